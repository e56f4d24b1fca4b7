//! The long-run rates of a grid's cells, and of their total.

use super::grids::{IceGrid, ORIGIN};

use crate::report::Report;
use anyhow::{Context, Result};

use hiernet::text::{TextTable, significant};
use hiernet::{CellFits, Find, Multiscale, Total};

/// The kilograms of water in a gigatonne, and the cubic metres.
const GIGATONNE: (f64, f64) = (1e12, 1e9);

/// A summer of great melt is a real loss, and must not be taken out of a rate as a step.
pub(super) fn without_steps() -> Multiscale {
    Multiscale::new().find(&[Find::Cycles, Find::Outliers, Find::Noise, Find::Roughness])
}

/// Each cell's rate, with its error.
fn rates(fits: &CellFits) -> Result<Vec<(f64, f64)>> {
    let (values, errors) = (&fits.grid.variable("rate")?.values, &fits.grid.variable("rate_error")?.values);
    Ok(values.iter().copied().zip(errors.iter().copied()).collect())
}

/// The cells whose rate is within twice its error of zero.
fn doubtful(fits: &CellFits) -> Result<Vec<usize>> {
    let is_doubtful = |(cell, (value, error)): (usize, (f64, f64))| (value.abs() < 2.0 * error).then_some(cell);
    Ok(rates(fits)?.into_iter().enumerate().filter_map(is_doubtful).collect())
}

pub(super) fn study(report: &mut Report, subjects: &[(&IceGrid, &CellFits)]) -> Result<()> {
    let (mut table, mut sentences) = (TextTable::new(["series", "rate", "error", "unit"]), Vec::new());
    for (grid, fits) in subjects {
        let mut push = |name: &str, (value, error): (f64, f64), unit: &str| {
            table.push([name.into(), significant(value, 3), significant(error, 2), unit.into()]);
        };
        let (by_cell, unit) = (rates(fits)?, fits.grid.variable("rate")?.text("units").unwrap_or_default());
        for site in grid.sites {
            push(site.0, by_cell[grid.nearest(site)?], unit);
        }
        let Total { rate: total, warnings, .. } =
            fits.total.as_ref().with_context(|| format!("{} has no total", grid.name))?;
        let gigatonne = if total.unit.starts_with("kg") { GIGATONNE.0 } else { GIGATONNE.1 };
        let (value, error) = (total.value / gigatonne, total.error / gigatonne);
        push(&format!("{}, all cells", grid.name), (value, error), "Gt/year");
        sentences.push(format!(
            "{}: the cells together change by {value:.0} ± {error:.0} Gt a year, under {} noise. The rate of {} of the {} is within twice its error of zero.{}",
            grid.name,
            total.noise.kind.name(),
            doubtful(fits)?.len(),
            fits.fitted,
            warnings.iter().map(|warning| format!(" Warning for the total: {warning}.")).collect::<String>()
        ));
    }
    let caption = "Long-run rates, with one standard error. The West Antarctic grid was filtered at 300 km by its producer, so its total is no mass balance.";
    report.table("cells-rates", caption, ORIGIN, &table)?;
    report.verdict(ORIGIN, &sentences.join(" "))
}
