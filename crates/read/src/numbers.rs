//! Numbers as they are spelled in files.

/// Whether a field is one of the usual marks for a missing value.
pub(crate) fn is_missing(text: &str) -> bool {
    ["", "--", "---", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "nat", "null"]
        .iter()
        .any(|mark| text.eq_ignore_ascii_case(mark))
        || text.bytes().all(|byte| byte == b'*')
}

/// Reads a number whose decimal mark is `decimal`. It may have a Unicode minus, a Fortran exponent
/// and digits grouped in threes.
pub(crate) fn parse(text: &str, decimal: char) -> Option<f64> {
    let text = text.replace(['\u{2212}', '\u{2013}'], "-");
    let digits = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E', 'd', 'D']).unwrap_or(digits.len()));
    let other_mark = if decimal == '.' { ',' } else { '.' };
    let groups: Vec<&str> =
        whole.split([other_mark, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}']).collect();
    let grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if (groups.len() > 1 && (!grouped || !(rest.is_empty() || rest.starts_with(decimal)))) || rest.contains(other_mark)
    {
        return None;
    }
    let sign = &text[..text.len() - digits.len()];
    fast_float2::parse(format!("{sign}{}{}", groups.concat(), rest.replace(decimal, ".").replace(['d', 'D'], "e"))).ok()
}

/// Whether a field is a number under either decimal mark.
pub(crate) fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok() || parse(text, '.').is_some() || parse(text, ',').is_some()
}

/// A number without the `*` or `#` by which weather services mark an estimate or another instrument's reading.
pub(crate) fn unmarked(text: &str) -> &str {
    text.strip_suffix(['*', '#']).unwrap_or(text)
}

/// Whether a field says that a value is past a limit of detection, as `<0.5` and `BDL` do.
pub(crate) fn is_censored(text: &str) -> bool {
    const WORDS: [&str; 7] = ["nd", "n.d.", "bdl", "b.d.l.", "lod", "loq", "trace"];
    text.starts_with(['<', '>', '≤', '≥']) || WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Whether a field starts as a number does, like `12%` or `<0.5`. Such a column is meant as numbers,
/// and it is better to refuse it than to leave it out.
pub(crate) fn looks_numeric(text: &str) -> bool {
    text.trim_start_matches(['-', '+', '\u{2212}', '.', '<', '>', '$', '€', '£', '(', '\'', '=', '"', ' '])
        .starts_with(|c: char| c.is_ascii_digit())
}

/// What a column's fields say of its decimal mark.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    /// How many fields can be read only with a point, and only with a comma.
    pub point: usize,
    pub comma: usize,
    /// The first field that reads both ways, such as `1,234`, with its line.
    pub doubtful: Option<(usize, String)>,
}

impl Marks {
    pub fn see(&mut self, line: usize, text: &str) {
        match text.contains(['.', ',']).then(|| (parse(text, '.'), parse(text, ','))) {
            Some((Some(_), None)) => self.point += 1,
            Some((None, Some(_))) => self.comma += 1,
            Some((Some(_), Some(_))) if self.doubtful.is_none() => self.doubtful = Some((line, text.to_owned())),
            _ => {}
        }
    }

    /// The mark that most fields need, if any needs one.
    pub fn settled(&self) -> Option<char> {
        (self.point + self.comma > 0).then_some(if self.comma > self.point { ',' } else { '.' })
    }
}
