//! The axis along which cycles and steps run, and the checks on those that the user gives.

use crate::fit::settings::Settings;
use crate::numeric::geometry;
use crate::process::response::Response;
use crate::process::wrapping::Wrapping;
use hiernet_data::bounds::range;
use hiernet_data::column::ColumnKind;
use hiernet_data::dataset::{Dataset, Weighting};
use hiernet_data::error::{Error, Result, ensure};
use ndarray::Axis;

/// Some row must lie where the cosine of a given cycle's phase has fallen below this.
const TURNED: f64 = 0.9;
/// Past this many turns, rounding blurs the phase.
const MOST_TURNS: f64 = 1e9;

/// The x column along which cycles and steps run: the only one that varies, or else the only one of dates.
/// They would leave a seam in one that wraps.
pub(super) fn time_axis(data: &Dataset, wrapping: &Wrapping) -> Option<usize> {
    let bounds = geometry::bounds(data.x());
    let varying = || (0..data.layout().coordinates().len()).filter(|&axis| bounds[axis].1 > bounds[axis].0);
    let dated: Vec<usize> = varying().filter(|&axis| data.layout().x[axis].kind() == ColumnKind::Date).collect();
    match (&varying().collect::<Vec<_>>()[..], &dated[..]) {
        (&[axis], _) | (_, &[axis]) => Some(axis).filter(|&axis| !wrapping.bends(axis)),
        _ => None,
    }
}

/// Refuses given terms that the data cannot hold.
pub(super) fn check(settings: &Settings, data: &Dataset) -> Result<()> {
    ensure!(
        settings.response != Response::Counts || data.layout().weighting == Weighting::Equal,
        Setting,
        "counts set their own scatter, so they take no sigma or weights; drop those"
    );
    let columns = 2 * settings.periods.len() + settings.steps.len();
    if columns == 0 {
        return Ok(());
    }
    let refusal =
        "periods and steps run along a single x column or one of dates, which must not wrap; choose one x column";
    let axis = time_axis(data, &settings.wrapping).ok_or_else(|| Error::Setting(refusal.into()))?;
    let (column, times) = (&data.layout().x[axis], data.x().index_axis_move(Axis(1), axis));
    let (first, last) = range(times.iter().copied());
    let mut rows_before = Vec::new();
    for &place in &settings.steps {
        let before = times.iter().filter(|&&time| time < place).count();
        let [place, first, last] = [place, first, last].map(|x| column.format(x));
        ensure!(
            before > 0 && before < data.len(),
            Data,
            "the step at {place} has no rows on one side; give a place from {first} to {last}"
        );
        ensure!(
            !rows_before.contains(&before),
            Data,
            "no row lies between the step at {place} and another; give one of them"
        );
        rows_before.push(before);
    }
    for (i, &period) in settings.periods.iter().enumerate() {
        ensure!(!settings.periods[..i].contains(&period), Setting, "the period {period} is given twice; give it once");
        let turn = |time: &f64| (std::f64::consts::TAU * (time - first) / period).cos();
        ensure!(
            times.iter().any(|time| turn(time) < TURNED) && (last - first) / period < MOST_TURNS,
            Data,
            "the rows do not trace a cycle of period {period}: they see too little of it, or always one phase; give the period in the unit of '{}', which is days for dates",
            column.name()
        );
    }
    let least = columns + data.dimension() + 3;
    ensure!(
        data.len() >= least,
        Data,
        "{} rows are too few for these periods and steps; give at least {least}",
        data.len()
    );
    Ok(())
}
