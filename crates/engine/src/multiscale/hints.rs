//! Noticing a y that calls for another response.

use crate::model::Fit;
use crate::process::response::{Response, TURN};

/// A y from 0 to 1 looks like a fraction if it comes this near to an end, and spans the second figure.
const FRACTION: (f64, f64) = (0.1, 0.2);
/// A y looks like a direction if it comes within this many degrees of both ends of a turn, and passes neither.
const NEAR_NORTH: f64 = 15.0;

/// The fit with a note, if it took y as real and y has bounds that suggest otherwise.
pub(super) fn with_hint(mut fit: Fit, (low, high): (f64, f64)) -> Fit {
    let summary = &mut fit.model.summary;
    let fills_turn =
        |start: f64| (start..start + NEAR_NORTH).contains(&low) && (0.0..NEAR_NORTH).contains(&(start + TURN - high));
    let name = summary.layout.y.name();
    let hint = if summary.response != Response::Real {
        None
    } else if low >= 0.0 && high <= 1.0 && low.min(1.0 - high) < FRACTION.0 && high - low > FRACTION.1 {
        Some(format!(
            "'{name}' lies from 0 to 1; if it is a share, fit it as one (--response fraction), so that the bounds stay in that range"
        ))
    } else if fills_turn(0.0) || fills_turn(-TURN / 2.0) {
        Some(format!(
            "'{name}' fills a turn of 360; if it is a direction, fit it as one (--response degrees), or each pass through the end of the turn counts as a jump"
        ))
    } else {
        None
    };
    summary.warnings.extend(hint);
    fit
}
