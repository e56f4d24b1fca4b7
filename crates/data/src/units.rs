//! Units of length and of time, in their usual spellings.

/// The metres in each unit of length. The first name is the one that is written.
const LENGTHS: [(&[&str], f64); 4] = [
    (&["m", "metre", "meter"], 1.0),
    (&["km", "kilometre", "kilometer"], 1e3),
    (&["ft", "foot", "feet"], 0.3048),
    (&["US_survey_foot", "US_survey_feet"], 1200.0 / 3937.0),
];

/// How many of each unit of time make a day. Months and years have no fixed length.
const TIMES: [(&[&str], f64); 7] = [
    (&["day", "d"], 1.0),
    (&["hour", "hr", "h"], 24.0),
    (&["minute", "min"], 1440.0),
    (&["second", "sec", "s"], 86_400.0),
    (&["millisecond", "msec", "ms"], 86_400e3),
    (&["microsecond", "us"], 86_400e6),
    (&["nanosecond", "ns"], 86_400e9),
];

/// Whether a unit has this name, in the singular or the plural. A single letter has no plural: `ms` are no metres.
pub fn is_spelled(unit: &str, name: &str) -> bool {
    let singular = unit.strip_suffix(['s', 'S']).filter(|_| name.len() > 1);
    unit.eq_ignore_ascii_case(name) || singular.is_some_and(|unit| unit.eq_ignore_ascii_case(name))
}

fn size(units: &[(&[&str], f64)], unit: &str) -> Option<f64> {
    units.iter().find(|(names, _)| names.iter().any(|name| is_spelled(unit.trim(), name))).map(|known| known.1)
}

/// The metres in a unit of length.
pub fn metres(unit: &str) -> Option<f64> {
    size(&LENGTHS, unit)
}

/// The unit of so many metres.
pub fn length_named(metres: f64) -> Option<&'static str> {
    LENGTHS.iter().find(|known| (known.1 / metres - 1.0).abs() < 1e-9).map(|known| known.0[0])
}

/// How many of a unit of time make a day.
pub fn per_day(unit: &str) -> Option<f64> {
    size(&TIMES, unit)
}

/// The quotient of two units, as UDUNITS reads it.
pub fn quotient(unit: &str, per: &str) -> String {
    if per.contains([' ', '/', '*', '.']) { format!("{unit}/({per})") } else { format!("{unit}/{per}") }
}
