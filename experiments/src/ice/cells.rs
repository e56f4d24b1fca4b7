//! The paper's ice study on the cells of real grids: four of them, and then all.

use super::grids::{INTERIOR, IceGrid, ORIGIN, year};
use super::gsfc::Cell;
use super::maps::Atlas;
use super::rates::without_steps;
use super::series::PAPER_YEARS;
use super::{PUBLISHED, cell_maps, rates};
use crate::median;
use crate::report::Report;
use crate::{Options, published};
use anyhow::Result;
use hiernet::figure::{Figure, Size};
use hiernet::text::{TextTable, significant};
use hiernet::{CellFits, Cells, Cube, Grid, Multiscale, Paper};

const ZONES: [&str; 2] = ["interior", "margin"];
/// A series counts as strongly compressed if at least this part of its points is dropped.
const STRONG: f64 = 0.5;

/// A grid over the paper's years, with the fit to every cell by the paper's method and by the multiscale one.
struct Subject {
    grid: IceGrid,
    cube: Cube,
    paper: Grid,
    multiscale: CellFits,
}

/// A map of some fits, cell by cell.
fn by_cell(fits: &Grid, name: &str) -> Result<Vec<f64>> {
    Ok(fits.variable(name)?.values.iter().copied().collect())
}

/// Table 2 and Figures 5 and 6.
fn four_cells(options: &Options, report: &mut Report, atlas: &Atlas, subjects: &[Subject]) -> Result<()> {
    let header = [
        "series",
        "zone",
        "epochs",
        "scale t",
        "published t",
        "compression",
        "published compression",
        "order",
        "published order",
    ];
    let mut table = TextTable::new(header.into_iter().chain([
        "leave-one-out error",
        "multiscale: compression",
        "multiscale: leave-one-out error",
    ]));
    let mut series = Vec::new();
    for Subject { grid, cube, .. } in subjects {
        for (zone, &site) in grid.sites.iter().enumerate() {
            let (cell, theirs) = (grid.nearest(site)?, PUBLISHED[2 * grid.sheet as usize + zone]);
            let data = cube.series(cell)?;
            let (paper, multiscale) = (Paper::new().seed(options.seed).fit(&data)?, Multiscale::new().fit(&data)?);
            let (ours, other) = (paper.summary(), multiscale.summary());
            table.push([
                site.0.into(),
                format!("{} {}", grid.name, ZONES[zone]),
                ours.n.to_string(),
                ours.scale.to_string(),
                theirs.0.to_string(),
                format!("{:.2}", ours.compression),
                format!("{:.2}", theirs.1),
                published::orders(&paper.table()[ours.scale]),
                theirs.2.to_string(),
                significant(ours.leave_one_out, 3),
                format!("{:.2}", other.compression),
                significant(other.leave_one_out, 3),
            ]);
            let y = format!(
                "mass change ({})",
                data.layout().y.unit().map_or("", |unit| if unit == "m" { "m of water" } else { "kg/m²" })
            );
            for (fit, method) in [(&*paper, format!("t = {}", ours.scale)), (&multiscale, "multiscale".into())] {
                series.extend(
                    fit.plot()?
                        .into_panels()
                        .into_iter()
                        .map(|panel| panel.title(format!("{}, {method}", site.0)).y_label(&y)),
                );
            }
        }
    }
    report.table("cells-table2", "Table 2, on an interior and a margin cell of each sheet. The published values are for the paper's own cells, from another solution.", ORIGIN, &table)?;
    report.figure(
        "figure5-cells-locations",
        "Figure 5. Where the cells lie.",
        ORIGIN,
        cell_maps::locations(atlas, &subjects.iter().map(|one| &one.grid).collect::<Vec<_>>())?,
    );
    let size = Size::mm(183.0, 14.0 + 24.0 * series.len() as f64);
    report.figure(
        "figure6-cells-series",
        "Figure 6. Each cell at its convergence scale, and by the multiscale method.",
        ORIGIN,
        Figure::new(series).columns(2).size(size),
    );
    Ok(())
}

/// What the paper shows for the zone of this row of its Table 2, and the test of a cell's compression against that.
fn claim(row: usize) -> (&'static str, fn(f64) -> bool) {
    match row {
        0 => ("keeps every point", |compression| compression == 0.0),
        2 => ("drops at least half of its points", |compression| compression >= STRONG),
        _ => ("drops some points but under half", |compression| compression > 0.0 && compression < STRONG),
    }
}

fn verdict(report: &mut Report, subjects: &[Subject], mascons: &[Cell]) -> Result<()> {
    let mut table = TextTable::new([
        "zone",
        "cells",
        "median t",
        "median compression",
        "median season / noise",
        "the paper's series",
        "share like it",
    ]);
    let mut sentences = Vec::new();
    for Subject { grid, paper, multiscale, .. } in subjects {
        let (scales, compressions) = (by_cell(paper, "scale")?, by_cell(paper, "compression")?);
        let (amplitudes, sigmas) = (by_cell(&multiscale.grid, "amplitude")?, by_cell(&multiscale.grid, "sigma")?);
        let in_zone = |zone: bool| -> Vec<usize> {
            grid.ice()
                .filter(|&cell| scales[cell].is_finite() && grid.is_interior(cell, mascons) == Some(zone))
                .collect()
        };
        for (zone, cells) in [true, false].map(in_zone).into_iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
            let middle = |value: &dyn Fn(usize) -> f64| median(cells.iter().map(|&cell| value(cell)).collect());
            let (name, (words, holds)) =
                (format!("{} {}", grid.name, ZONES[zone]), claim(2 * grid.sheet as usize + zone));
            let share = cells.iter().filter(|&&cell| holds(compressions[cell])).count() as f64 / cells.len() as f64;
            table.push([
                name.clone(),
                cells.len().to_string(),
                middle(&|cell| scales[cell]).to_string(),
                format!("{:.2}", middle(&|cell| compressions[cell])),
                format!("{:.2}", middle(&|cell| amplitudes[cell] / sigmas[cell])),
                words.into(),
                format!("{share:.2}"),
            ]);
            let outcome = if share > 0.5 { "holds" } else { "fails" };
            sentences.push(format!(
                "{name}: the paper's series {words}, as {:.0}% of {} cells do, so as a rule this {outcome}.",
                100.0 * share,
                cells.len()
            ));
        }
    }
    report.table(
        "cells-claims",
        &format!("The paper's four series against all cells. Interior cells lie over {INTERIOR} km inside the ice sheet, as GSFC's cells outline it."),
        ORIGIN,
        &table,
    )?;
    report.verdict(ORIGIN, &sentences.join(" "))
}

/// `mascons` tell the interior from the margin, and without them there is no verdict.
pub fn study(options: &Options, report: &mut Report, atlas: &Atlas, mascons: Option<&[Cell]>) -> Result<()> {
    let mut subjects = Vec::new();
    for grid in IceGrid::all(options)? {
        let cube = grid.cube.filter(|days| PAPER_YEARS.contains(&year(days)));
        let paper = Paper::new().seed(options.seed).cells(&cube, &Cells::new())?.grid;
        subjects.push(Subject { paper, multiscale: without_steps().cells(&cube, &Cells::new())?, grid, cube });
    }
    if subjects.is_empty() {
        return Ok(());
    }
    report.section("cells", "Ice sheets: real cells");
    report.paragraph("Each series is that of one GRACE cell over the paper's years, January 2003 to July 2016.")?;
    four_cells(options, report, atlas, &subjects)?;
    let fits: Vec<_> = subjects.iter().map(|one| (&one.grid, &one.paper, &one.multiscale.grid)).collect();
    let caption = "Every cell: the convergence scale and the compression of the paper's method, the long-run rate, and the yearly amplitude of the multiscale method.";
    report.figure("cells-maps", caption, ORIGIN, cell_maps::all(atlas, &fits)?);
    rates::study(report, &subjects.iter().map(|one| (&one.grid, &one.multiscale)).collect::<Vec<_>>())?;
    mascons.map_or(Ok(()), |mascons| verdict(report, &subjects, mascons))
}
