//! `hiernet plot`.

use crate::args::{self, FigureArgs, PlotArgs, set};
use crate::{console, outputs};
use hiernet::figure::{Chart, Figure, Format};
use hiernet::stream::{Source, sample};
use hiernet::{Column, Dataset, Error, Model, Reader, Result};
use std::path::Path;

/// Past this many rows, a figure shows a random sample.
pub const MAX_SHOWN_ROWS: usize = 1_000_000;

pub fn chart(args: &FigureArgs) -> Chart {
    match args.chart {
        None | Some(args::Chart::Fit) => Chart::Fit,
        Some(args::Chart::Surface) => Chart::Surface,
        Some(args::Chart::Derivative) => Chart::Derivative,
        Some(args::Chart::Scales) => Chart::Scales,
        Some(args::Chart::Table) => Chart::Table,
        Some(args::Chart::Components) => Chart::Components,
        Some(args::Chart::Parts) => Chart::Parts,
        Some(args::Chart::Residuals) => Chart::Residuals,
        Some(args::Chart::Reduction) => Chart::Reduction,
    }
}

/// Checks the flags for the figure of a fit, before any work is done.
pub fn check(args: &args::FitArgs) -> Result<()> {
    match &args.plot {
        Some(path) => Format::of(path).map(drop),
        None if args.figure != Default::default() => {
            console::usage("the figure's flags need a figure; add --plot FILE")
        }
        None => Ok(()),
    }
}

pub fn save(mut figure: Figure, args: &FigureArgs, path: &Path) -> Result<()> {
    figure = set(figure, args.size, Figure::size);
    figure = set(figure, args.font_size, Figure::font_size);
    figure = set(figure, args.dpi, Figure::dpi);
    figure = set(figure, args.title.as_deref(), Figure::title);
    figure = set(figure, args.x_label.as_deref(), Figure::x_label);
    figure = set(figure, args.y_label.as_deref(), Figure::y_label);
    console::warnings(&figure.warnings());
    figure.save(path)
}

fn read(args: &PlotArgs, path: &Path, model: &Model) -> Result<Dataset> {
    let layout = &model.summary().layout;
    let x = if args.x.is_empty() {
        layout.coordinates().iter().map(|column| column.name().to_owned()).collect()
    } else {
        args.x.clone()
    };
    let reader = args.reading.reader().in_zone_of(layout).x(x).y([args.y.as_deref().unwrap_or(layout.y.name())]);
    let reader = reader.covariates(layout.x[layout.covariates()].iter().map(Column::name));
    let reader = set(reader, layout.groups().map(|column| layout.x[column].name()), Reader::groups);
    let files = set(reader, args.sigma.as_ref(), Reader::sigma).files([path])?;
    if files.layout().x.iter().zip(&layout.x).any(|(found, fitted)| found.kind() != fitted.kind()) {
        return Err(Error::Data(format!(
            "{}: one of the model and the data has dates where the other has numbers; give the data that were fitted",
            path.display()
        )));
    }
    let data = sample(&files, MAX_SHOWN_ROWS)?;
    console::notes(&files.notes());
    Ok(data)
}

pub fn run(args: &PlotArgs) -> Result<()> {
    Format::of(&args.output)?;
    outputs::check(
        std::slice::from_ref(&args.output),
        &args.data.iter().chain([&args.model]).cloned().collect::<Vec<_>>(),
    )?;
    let model = Model::load(&args.model)?;
    let data = args.data.as_ref().map(|path| read(args, path, &model)).transpose()?;
    save(Figure::of(&model, data.as_ref(), chart(&args.figure))?, &args.figure, &args.output)
}
