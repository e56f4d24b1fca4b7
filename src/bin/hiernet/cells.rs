//! `hiernet cells`.

use crate::args::{CellsArgs, set};
use crate::console::{self, Bar, usage};
use crate::method::Method;
use crate::outputs;
use crate::plot::Look;
use hiernet::{Cells, Layout, Result, Total};
use serde_json::json;
use std::path::PathBuf;

const MAPS: [&str; 6] = ["rate", "rate_error", "amplitude", "scale", "compression", "sigma"];

pub fn run(args: &CellsArgs) -> Result<()> {
    let (fit, method) = (&args.fit, Method::new(&args.fit, |_| ())?);
    let ([path], Some(output), false, None) = (&fit.data[..], &fit.output, fit.mean_only, fit.figure.chart) else {
        return usage("cells takes one file and writes one grid, with neither --mean-only nor --chart");
    };
    if fit.multiscale.groups.is_some() || !fit.multiscale.covariate.is_empty() {
        return usage("each cell is one plain series; drop --groups and --covariate");
    }
    if output.extension().is_some_and(|ending| ["tif", "tiff"].iter().any(|tiff| ending.eq_ignore_ascii_case(tiff))) {
        return usage("a GeoTIFF holds no cube; end the name in .nc");
    }
    let look = Look::new(&fit.figure, fit.plot.as_deref())?;
    outputs::check(&fit.output.iter().chain(&fit.plot).cloned().collect::<Vec<PathBuf>>(), &fit.inputs())?;
    let (cube, bar) = (fit.reader().cube(path)?, Bar::new());
    console::notes(cube.notes());

    let spacing = args.spacing.as_ref().map(|text| cube.time().parse_length(text)).transpose()?;
    let wanted = Cells::new().fill_gaps(args.fill_gaps).level(args.level).interval(args.interval.into());
    let wanted = set(wanted, spacing, Cells::spacing).on_progress(bar.observer());
    let mut layout = Layout::new(1);
    layout.x[0] = cube.time().clone();
    let fits = match method.told(fit, &layout)? {
        Method::Multiscale(method) => method.cells(&cube, &wanted),
        Method::Paper(method) => method.cells(&cube, &wanted),
    }?;
    drop(bar);

    fits.grid.save(output)?;
    let (cells, fitted, masked, failed) = (cube.cells(), fits.fitted, fits.masked, fits.failed.len());
    if let Some((cell, why)) = fits.failed.first() {
        console::warnings(&[format!(
            "{failed} cell(s) could not be fitted, and are missing; in the first, number {cell} from 0, {why}"
        )]);
    }
    console::warnings(&fits.warnings);
    if let Some(path) = &fit.plot {
        look.save(fits.grid.plot(&MAPS)?, path)?;
    }
    if fit.json {
        let mut object = json!({"cells": cells, "fitted": fitted, "masked": masked, "failed": failed});
        object["total_rate"] = json!(fits.total.as_ref().map(|total| &total.rate));
        return console::print(&format!("{object}\n"));
    }
    let total = fits.total.map(|Total { rate, cells, weighted, .. }| {
        let noise = rate.noise.kind.name();
        format!(
            "rate of the total: {rate} (one standard error, under {noise} noise; {cells} cells, weighted {weighted})\n"
        )
    });
    console::print(&format!(
        "{cells} cells: {fitted} fitted, {masked} masked, {failed} failed\n{}",
        total.unwrap_or_default()
    ))
}
