//! Units as a journal sets them, from their spelling in the CF conventions and UDUNITS.

const PREFIXES: [&str; 12] = ["", "k", "c", "m", "d", "h", "M", "G", "u", "µ", "n", "kilo"];
/// Those that are commonly squared or cubed. After any other, a digit is more likely part of a formula, as in CO2.
const SQUARED: [&str; 7] = ["m", "s", "ft", "meter", "metre", "meters", "metres"];
/// Those, with the ones above, by which some words in brackets are known to be a unit.
const OTHERS: [&str; 18] =
    ["g", "K", "mol", "W", "J", "Pa", "L", "l", "Hz", "sr", "yr", "year", "a", "day", "d", "h", "hr", "min"];

fn is_among(symbols: &[&str], name: &str) -> bool {
    PREFIXES.iter().filter_map(|prefix| name.strip_prefix(prefix)).any(|symbol| symbols.contains(&symbol))
}

/// Digits and a minus sign, raised.
pub(crate) fn raised(exponent: &str) -> String {
    let raise = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    exponent.chars().map(raise).collect()
}

/// The name and the exponent of a factor such as `m-2`, `m^2` or `m2`.
fn power(factor: &str) -> Option<(&str, &str)> {
    let (name, rest) = factor.split_at(factor.find(|c: char| !c.is_alphabetic() && c != '_')?);
    let exponent = rest.strip_prefix('^').unwrap_or(rest);
    let is_power = match rest.as_bytes() {
        [b'^' | b'-', b'1'..=b'9'] | [b'^', b'-', b'1'..=b'9'] => !name.is_empty(),
        [b'2'..=b'4'] => is_among(&SQUARED, name),
        _ => false,
    };
    is_power.then_some((name, exponent))
}

fn symbol(name: &str) -> &str {
    let scale = ["degrees", "degree", "deg"].iter().find_map(|word| name.strip_prefix(word));
    match scale.map(|scale| scale.trim_start_matches('_')) {
        Some("C" | "Celsius" | "celsius") => "°C",
        Some("F" | "Fahrenheit") => "°F",
        Some("east" | "E") => "°E",
        Some("north" | "N") => "°N",
        _ => name,
    }
}

/// Each factor of a unit, with the character that ends it.
fn factors(unit: &str) -> impl Iterator<Item = (&str, &str)> {
    const BETWEEN: [char; 6] = [' ', '/', '.', '*', '(', ')'];
    unit.split_inclusive(BETWEEN).map(|piece| piece.split_at(piece.trim_end_matches(BETWEEN).len()))
}

/// A unit with its exponents raised and its degrees as signs.
pub(crate) fn set(unit: &str) -> String {
    let factor = |(factor, end): (&str, &str)| match power(factor) {
        Some((name, exponent)) => format!("{}{}{end}", symbol(name), raised(exponent)),
        None => format!("{}{end}", symbol(factor)),
    };
    let spelled = unit.replace("**", "^");
    let set: String = factors(&spelled).map(factor).collect();
    if set == spelled { unit.into() } else { set }
}

/// Text in which each unit in brackets, as in `flux (kg m-2)`, is set.
pub(crate) fn set_in_brackets(text: &str) -> String {
    let is_known = |(name, _): (&str, &str)| is_among(&SQUARED, name) || is_among(&OTHERS, name);
    let word = |piece: &str| match piece.split_once(')') {
        Some((unit, rest)) if factors(unit).filter_map(|factor| power(factor.0)).all(is_known) => {
            format!("{}){rest}", set(unit))
        }
        _ => piece.to_owned(),
    };
    let mut pieces = text.split(" (");
    let first = pieces.next().map(String::from);
    first.into_iter().chain(pieces.map(word)).collect::<Vec<_>>().join(" (")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exponents_are_raised_and_nothing_else_is() {
        let units = [
            ("kg m-2 s-1", "kg m⁻² s⁻¹"),
            ("kg/m^2/year", "kg/m²/year"),
            ("m**2 s**-2", "m² s⁻²"),
            ("km3/(m2 day)", "km³/(m² day)"),
            ("degC-1", "°C⁻¹"),
            ("kg CO2 m-2", "kg CO2 m⁻²"),
        ];
        for (spelled, expected) in units {
            assert_eq!(set(spelled), expected);
        }
        for plain in ["1e-3", "days since 2002-1-1", "mmH2O", "Bq Cs-137", "N2", "a**b"] {
            assert_eq!(set(plain), plain);
        }
        assert_eq!(set_in_brackets("flux (kg m-2) in plot m-2 (run-1)"), "flux (kg m⁻²) in plot m-2 (run-1)");
    }
}
