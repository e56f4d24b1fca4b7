//! The syntax of well-known text: elements such as `UNIT["metre",1,ID["EPSG",9001]]`.

/// No coordinate system nests its elements this deeply.
const DEEPEST: usize = 32;

pub(super) struct Element<'a> {
    pub keyword: &'a str,
    /// Its names, without their quotes, and its numbers.
    pub values: Vec<&'a str>,
    pub children: Vec<Self>,
}

impl<'a> Element<'a> {
    fn new(keyword: &'a str) -> Self {
        Self { keyword, values: Vec::new(), children: Vec::new() }
    }

    pub fn parse(text: &'a str) -> Option<Self> {
        let (mut open, mut start, mut is_quoted) = (Vec::<Self>::new(), 0, false);
        for (at, mark) in text.match_indices(['"', ',', '[', ']']) {
            is_quoted ^= mark == "\"";
            if is_quoted || mark == "\"" {
                continue;
            }
            let word = text[start..at].trim();
            start = at + 1;
            match mark {
                "[" if open.len() < DEEPEST => open.push(Self::new(word)),
                "[" => return None,
                _ => open.last_mut()?.values.extend((!word.is_empty()).then(|| word.trim_matches('"'))),
            }
            if mark == "]" {
                let closed = open.pop()?;
                let Some(parent) = open.last_mut() else { return Some(closed) };
                parent.children.push(closed);
            }
        }
        None
    }

    pub fn is(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    pub fn number(&self, position: usize) -> Option<f64> {
        self.values.get(position)?.parse().ok().filter(|value: &f64| value.is_finite())
    }

    pub fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    /// Itself or the first element within it that has one of these keywords.
    pub fn find(&self, keywords: &[&str]) -> Option<&Self> {
        if self.is(keywords) { Some(self) } else { self.children.iter().find_map(|child| child.find(keywords)) }
    }
}
