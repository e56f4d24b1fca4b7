//! Naming rows by their place in the source, which the fit itself never knows.

use crate::model::{Fit, Found};
use crate::process::response::Response;
use hiernet_data::error::{Error, Result};
use hiernet_data::source::{Chunk, Source};
use rustc_hash::FxHashMap;

/// Hands `visit` each row, with its position in the source.
fn each_row(source: &dyn Source, mut visit: impl FnMut(usize, Chunk, usize)) -> Result<()> {
    let mut start = 0;
    source.read(0, 1, &mut |chunk| {
        (0..chunk.len()).for_each(|row| visit(start + row, chunk, row));
        start += chunk.len();
        Ok(())
    })
}

/// Refuses the first value that y cannot take.
pub(crate) fn check_response(response: Response, source: &dyn Source) -> Result<()> {
    let need = match response {
        Response::Real | Response::Degrees => return Ok(()),
        Response::Fraction => {
            "a fraction must be from 0 to 1; divide a percentage by 100, or correct that row or drop it"
        }
        Response::Positive => {
            "a positive response must be above 0; correct that row or drop it, or fit counts or a real response"
        }
        Response::Counts => {
            "a count must be a whole number, 0 or more; correct that row or drop it, or fit a positive or real response"
        }
    };
    let mut first = None;
    each_row(source, |position, chunk, row| {
        if first.is_none() && !response.admits(chunk.y[row]) {
            first = Some((position, chunk.y[row]));
        }
    })?;
    let Some((position, y)) = first else { return Ok(()) };
    let origin = source.origins(&[position])?.pop().unwrap_or_default();
    Err(Error::Data(format!("'{}' is {y} in {origin}, but {need}", source.layout().y.name())))
}

/// Gives each outlier of a fit its origin, and puts them in the order of the source.
pub(crate) fn name_outliers(mut fit: Fit, source: &dyn Source) -> Result<Fit> {
    for found in &mut fit.model.summary.found {
        let Found::Outliers { rows: listed, .. } = found else { continue };
        let mut unnamed = FxHashMap::<u64, Vec<_>>::default();
        listed.drain(..).for_each(|outlier| unnamed.entry(outlier.y.to_bits()).or_default().push(outlier));
        let mut positions = Vec::new();
        each_row(source, |position, chunk, row| {
            if let Some(alike) = unnamed.get_mut(&chunk.y[row].to_bits())
                && let Some(same) = alike.iter().position(|outlier| chunk.x.row(row).iter().eq(&outlier.x))
            {
                listed.push(alike.swap_remove(same));
                positions.push(position);
            }
        })?;
        listed.iter_mut().zip(source.origins(&positions)?).for_each(|(outlier, origin)| outlier.origin = origin);
        // Under MPI, the rest are in the files of other ranks.
        listed.extend(unnamed.into_values().flatten());
    }
    Ok(fit)
}
