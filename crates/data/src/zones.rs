//! Time zones, as times and the headers above them spell them.

/// The names of zones that mean one thing, with their hours ahead of UTC.
const ZONES: [(&str, i32); 25] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
    ("KST", 9),
    ("AEST", 10),
    ("AEDT", 11),
    ("NZST", 12),
    ("NZDT", 13),
    ("EDT", -4),
    ("EST", -5),
    ("MDT", -6),
    ("MST", -7),
    ("PDT", -7),
    ("PST", -8),
    ("AKDT", -8),
    ("AKST", -9),
    ("HST", -10),
];
/// Those that mean several things, such as Chicago's time and China's.
const AMBIGUOUS: [&str; 7] = ["CST", "CDT", "BST", "IST", "AST", "ADT", "SST"];
/// No zone is further from UTC, in hours.
const FURTHEST: i32 = 15;

/// The seconds by which a zone is ahead of UTC: `CET`, `-6`, `-600`, `+05:30` or `GMT-04:00`, in any case.
pub fn offset(zone: &str) -> Option<i32> {
    let zone = zone.trim().replace('\u{2212}', "-");
    let (name, rest) = zone.split_at(zone.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(zone.len()));
    let named = if name.is_empty() { 0 } else { ZONES.iter().find(|known| known.0.eq_ignore_ascii_case(name))?.1 };
    let digits = rest.trim().trim_start_matches(['+', '-']).trim();
    if digits.is_empty() {
        return (rest.is_empty() && !name.is_empty()).then_some(3600 * named);
    }
    let packed = || digits.split_at_checked(digits.len().checked_sub(2).filter(|&hours| hours > 0)?);
    let (hours, minutes) = digits.split_once(':').or_else(packed).unwrap_or((digits, "0"));
    let [hours, minutes] = [hours.parse::<u8>().ok()?, minutes.parse().ok()?].map(i32::from);
    let sign = if rest.contains('-') { -1 } else { 1 };
    (hours <= FURTHEST && minutes < 60).then_some(sign * (3600 * hours + 60 * minutes))
}

/// A zone that a header names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Zone {
    pub spelling: String,
    /// Its seconds ahead of UTC. `None` if it could be several.
    pub offset: Option<i32>,
}

impl Zone {
    /// The zone other than UTC in such as `Date Time, GMT-04:00` or `time (EST)`. Any name but those of UTC must be in
    /// capitals, since `est` and `west` are words too.
    pub fn within(text: &str) -> Option<Self> {
        let is_universal = |word: &str| ["UTC", "GMT"].iter().any(|name| word.eq_ignore_ascii_case(name));
        let is_name =
            |word: &&str| is_universal(word) || AMBIGUOUS.contains(word) || ZONES.iter().any(|zone| zone.0 == *word);
        let words = text.split(|c: char| !c.is_alphabetic());
        let names: Vec<&str> = words.filter(is_name).filter(|name| name.len() > 2).collect();
        let universal = names.iter().find(|name| is_universal(name));
        let name = *universal.or(names.first())?;
        let from_name = &text[text.find(name)?..];
        let after = &from_name[name.len()..];
        let is_signed = universal.is_some() && after.trim_start().starts_with(['+', '-', '\u{2212}']);
        let in_offset = |c: char| is_signed && (c.is_ascii_digit() || " +-\u{2212}:.".contains(c));
        let spelling = from_name[..from_name.len() - after.trim_start_matches(in_offset).len()]
            .trim_end_matches(|c: char| !c.is_alphanumeric());
        // Such as `EST/EDT` changes with the seasons.
        let offset = offset(spelling).filter(|_| universal.is_some() || names.len() == 1);
        (offset != Some(0)).then(|| Self { spelling: spelling.into(), offset })
    }
}
