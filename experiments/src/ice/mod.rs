//! The ice-sheet study: Table 2 and Figures 5 and 6, then the gap and the rate of loss.

mod cell_maps;
mod cells;
mod gap;
pub mod grids;
pub mod gsfc;
mod maps;
mod rates;
pub mod series;

pub use gsfc::CellChoice;

use crate::report::{Origin, Report};
use crate::{Options, download, published};
use anyhow::{Result, ensure};
use gsfc::Cell;
use hiernet::figure::{ColourScale, Figure};
use hiernet::text::TextTable;
use hiernet::{Dataset, Paper, PaperFit};
use maps::{Atlas, Mark};

/// Table 2: the convergence scale, the compression and the order of each of the paper's series.
const PUBLISHED: [(usize, f64, usize); 4] = [(10, 0.00, 2), (9, 0.22, 2), (1, 0.91, 1), (9, 0.22, 1)];
/// Cells of the kinds that the paper describes: Summit, Jakobshavn, Dome A and Pine Island.
const DEFAULT_CELLS: [usize; 4] = [187, 98, 989, 688];

/// Table 2 and Figure 6 for some series.
fn compare(report: &mut Report, name: &str, origin: Origin, series: &[(String, &PaperFit)]) -> Result<()> {
    let header = [
        "series",
        "epochs",
        "scale t",
        "published t",
        "compression",
        "published compression",
        "order",
        "published order",
    ];
    let (mut table, mut panels) = (TextTable::new(header), Vec::new());
    for (i, (title, fit)) in series.iter().enumerate() {
        let (summary, theirs) = (fit.summary(), PUBLISHED.get(i));
        let cell = |text: Option<String>| text.unwrap_or_default();
        table.push([
            title.clone(),
            summary.n.to_string(),
            summary.scale.to_string(),
            cell(theirs.map(|row| row.0.to_string())),
            format!("{:.2}", summary.compression),
            cell(theirs.map(|row| format!("{:.2}", row.1))),
            published::orders(&fit.table()[summary.scale]),
            cell(theirs.map(|row| row.2.to_string())),
        ]);
        panels.extend(
            fit.plot()?.into_panels().into_iter().map(|panel| panel.title(format!("{title}, t = {}", summary.scale))),
        );
    }
    report.table(
        &format!("{name}-table2"),
        "Table 2. The published values are for the paper's own four cells, in order.",
        origin,
        &table,
    )?;
    let pairs = || series.iter().map(|(_, fit)| fit).zip(PUBLISHED);
    let same_scale = pairs().filter(|(fit, theirs)| fit.summary().scale == theirs.0).count();
    let same_ratio = pairs()
        .filter(|(fit, theirs)| fit.table().get(theirs.0).is_some_and(|row| (row.compression - theirs.1).abs() < 0.01))
        .count();
    let total = pairs().count();
    report.verdict(origin, &format!(
        "At the published scale, the compression (which depends on the epochs alone) is the published one for {same_ratio} of {total} series. \
         The convergence scale agrees for {same_scale}; it need not, since the paper does not name its cells."
    ))?;
    report.figure(
        &format!("figure6-{name}-series"),
        "Figure 6. Each series at its convergence scale.",
        origin,
        Figure::new(panels),
    );
    Ok(())
}

/// The paper's study on GSFC's own cells, and every ice cell for the maps.
fn cells_study(
    options: &Options,
    report: &mut Report,
    atlas: &Atlas,
    cells: &[Cell],
    series: &[Dataset],
) -> Result<()> {
    report.section("gsfc", "Ice sheets: the GSFC cells");
    let defaults = DEFAULT_CELLS.map(CellChoice::Id);
    let choices = if options.cell.is_empty() { &defaults[..] } else { &options.cell };
    let chosen = choices.iter().map(|choice| choice.find(cells)).collect::<Result<Vec<usize>>>()?;
    let ice: Vec<usize> = (0..cells.len()).filter(|&i| cells[i].sheet.is_some()).collect();
    let wanted: Vec<Dataset> = chosen.iter().chain(&ice).map(|&i| series[i].clone()).collect();
    let fits = Paper::new().seed(options.seed).fit_many(&wanted)?;
    let (picked, all) = fits.split_at(chosen.len());

    let titled: Vec<(String, &PaperFit)> = chosen
        .iter()
        .zip(picked)
        .map(|(&i, fit)| (format!("cell {} at {}", i + 1, cells[i].position()), fit))
        .collect();
    compare(report, "gsfc", gsfc::ORIGIN, &titled)?;
    let mark = |&i: &usize| {
        Some(Mark {
            title: format!("cell {}", i + 1),
            sheet: cells[i].sheet?,
            place: Some((cells[i].latitude, cells[i].longitude)),
        })
    };
    let marks: Vec<Mark> = chosen.iter().filter_map(mark).collect();
    report.figure(
        "figure5-gsfc-locations",
        "Figure 5. Where the cells lie.",
        gsfc::ORIGIN,
        atlas.locations(cells, &marks),
    );
    let values =
        |value: fn(&PaperFit) -> f64| ice.iter().zip(all).map(|(&i, fit)| (cells[i], value(fit))).collect::<Vec<_>>();
    let finest = all.first().map_or(1, |fit| fit.table().len() - 1) as f64;
    let scales = maps::coloured(
        &values(|fit| fit.summary().scale as f64),
        &ColourScale::new("convergence scale").range(0.0, finest),
    );
    let ratios = maps::coloured(
        &values(|fit| fit.summary().compression),
        &ColourScale::new("compression").range(0.0, 1.0).warm(),
    );
    report.figure(
        "gsfc-maps",
        &format!("All {} ice cells.", ice.len()),
        gsfc::ORIGIN,
        atlas.figure(scales.into_iter().chain(ratios)),
    );
    Ok(())
}

pub fn study(options: &Options, report: &mut Report) -> Result<()> {
    let real_cells = options.file(download::MASCONS.path).map(|path| gsfc::cells(&path)).transpose()?;
    let solution =
        options.file(download::EPOCHS.path).zip(options.file(download::SOLUTION.path)).zip(real_cells.as_ref());
    ensure!(
        solution.is_some() || options.cell.is_empty(),
        "--cell needs time.txt, mascon.txt and solution.txt in ice/gsfc of the data folder; add them, or try --download"
    );

    let atlas = &Atlas::new(options)?;
    cells::study(options, report, atlas, real_cells.as_deref())?;
    report.section("ice", "Ice sheets: whole sheets and basins");
    let (series, origin) = series::four(options)?;
    report.paragraph("The same study on two whole sheets and two basins, over January 2003 to July 2016.")?;
    let windows = series
        .iter()
        .map(|one| one.data.filter(|x, _| series::PAPER_YEARS.contains(&x[0])))
        .collect::<hiernet::Result<Vec<_>>>()?;
    let fits = Paper::new().seed(options.seed).fit_many(&windows)?;
    compare(report, "ice", origin, &series.iter().map(|one| one.name.to_owned()).zip(&fits).collect::<Vec<_>>())?;

    let (cells, map_origin) =
        real_cells.clone().map_or_else(|| (gsfc::simulated_cells(), Origin::Simulated), |cells| (cells, gsfc::ORIGIN));
    let marks: Vec<Mark> =
        series.iter().map(|one| Mark { title: one.name.into(), sheet: one.sheet, place: one.middle }).collect();
    report.figure("figure5-ice-locations", "Figure 5. Where the series come from, on the mascon cells in polar projection. Rings mark roughly the middle of a basin.", map_origin, atlas.locations(&cells, &marks));

    if let Some(((epochs, path), cells)) = solution {
        cells_study(options, report, atlas, cells, &gsfc::solution(&epochs, &path, cells.len())?)?;
    }
    gap::study(options, report, &series[0].data, origin)
}
