//! The Python literal in which a `.npy` file describes its array.

/// Named fields nest brackets this deep, and fields of fields a few more. Past that the parser would risk its stack.
const DEEPEST: usize = 16;

#[derive(Debug, PartialEq)]
pub(super) enum Literal {
    Text(String),
    /// A number, `True` or `False`.
    Word(String),
    /// A list or a tuple.
    List(Vec<Literal>),
    /// Keys and values in turn.
    Dictionary(Vec<Literal>),
}

/// Takes a string off the front of `rest`, which starts after its opening quote.
fn text(rest: &mut &str, quote: char) -> Option<String> {
    let (mut text, mut letters) = (String::new(), rest.chars());
    loop {
        match letters.next()? {
            letter if letter == quote => break,
            '\\' => text.push(escaped(&mut letters)?),
            letter => text.push(letter),
        }
    }
    *rest = letters.as_str();
    Some(text)
}

fn escaped(letters: &mut std::str::Chars) -> Option<char> {
    let digits = match letters.next()? {
        'x' => 2,
        'u' => 4,
        'U' => 8,
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        itself => return Some(itself),
    };
    char::from_u32(u32::from_str_radix(&letters.take(digits).collect::<String>(), 16).ok()?)
}

/// Takes items off the front of `rest`, up to their closing bracket.
fn items(rest: &mut &str, close: char, depth: usize) -> Option<Vec<Literal>> {
    let mut items = Vec::new();
    loop {
        *rest = rest.trim_start_matches([' ', ',', ':']);
        if let Some(after) = rest.strip_prefix(close) {
            *rest = after;
            return Some(items);
        }
        items.push(literal(rest, depth + 1)?);
    }
}

fn literal(rest: &mut &str, depth: usize) -> Option<Literal> {
    let (word, after) = rest.split_at(rest.find(|letter: char| !letter.is_ascii_alphanumeric())?);
    // Python 2 put a `u` before some strings.
    if !word.is_empty() && word != "u" {
        *rest = after;
        return Some(Literal::Word(word.into()));
    }
    let (opening, after) = after.split_at_checked(1).filter(|_| depth <= DEEPEST)?;
    *rest = after;
    match opening {
        "'" => text(rest, '\'').map(Literal::Text),
        "\"" => text(rest, '"').map(Literal::Text),
        "(" => items(rest, ')', depth).map(Literal::List),
        "[" => items(rest, ']', depth).map(Literal::List),
        "{" => items(rest, '}', depth).map(Literal::Dictionary),
        _ => None,
    }
}

impl Literal {
    pub fn parse(text: &str) -> Option<Self> {
        literal(&mut text.trim_start(), 0)
    }

    /// The value of a key in a dictionary.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Dictionary(items) = self else { return None };
        items.as_chunks().0.iter().find(|[name, _]| *name == Self::Text(key.into())).map(|[_, value]| value)
    }

    pub fn flag(&self) -> Option<bool> {
        let Self::Word(word) = self else { return None };
        ["True", "False"].contains(&word.as_str()).then(|| word == "True")
    }

    /// A tuple of sizes. Python 2 put an `L` after each. They are doubles so that no claim can overflow.
    pub fn sizes(&self) -> Option<Vec<f64>> {
        let Self::List(items) = self else { return None };
        let size = |item: &Self| match item {
            Self::Word(word) => word.trim_end_matches('L').parse::<u128>().ok().map(|size| size as f64),
            _ => None,
        };
        items.iter().map(size).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Literal::{self, List, Text};

    #[test]
    fn headers_of_python_2_and_3_are_read() {
        let text =
            r#"{'descr': [(u'a', '<f8'), ("it's \xb5, (m)", '<i4')], 'fortran_order': True, 'shape': (3L,), }  "#;
        let header = Literal::parse(text).unwrap();
        let field = |name: &str, kind: &str| List(vec![Text(name.into()), Text(kind.into())]);
        assert_eq!(header.get("descr"), Some(&List(vec![field("a", "<f8"), field("it's µ, (m)", "<i4")])));
        assert_eq!(header.get("fortran_order").unwrap().flag(), Some(true));
        assert_eq!(header.get("shape").unwrap().sizes(), Some(vec![3.0]));
        let whole = text.trim_end();
        assert!((0..whole.len()).all(|end| Literal::parse(&whole[..end]).is_none()));
        assert_eq!(Literal::parse(&"[".repeat(100_000)), None);
    }
}
