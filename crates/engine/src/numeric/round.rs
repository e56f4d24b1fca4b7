//! Rounding that leaves few bits to store.

/// The greatest power of two that is at most `value`, or 0 if that is not a normal number.
pub fn power_of_two_below(value: f64) -> f64 {
    if value.is_normal() { f64::from_bits(value.to_bits() & 0x7ff << 52) } else { 0.0 }
}

/// The nearest multiple of `step`, which is a power of two. A step of 0 changes nothing.
pub fn to_step(value: f64, step: f64) -> f64 {
    let rounded = (value / step).round() * step + 0.0;
    if rounded.is_finite() { rounded } else { value }
}

/// The nearest number with this many bits after its first.
pub fn to_bits(value: f64, bits: i32) -> f64 {
    to_step(value, power_of_two_below(value.abs()) * 2f64.powi(-bits))
}

/// The nearest number with this many decimal digits.
pub fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
