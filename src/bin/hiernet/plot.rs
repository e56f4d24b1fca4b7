//! `hiernet plot`.

use crate::args::{self, FigureArgs, PlotArgs, set};
use crate::{console, outputs};
use hiernet::figure::{Chart, Colours, Figure, Format};
use hiernet::stream::{Source, sample};
use hiernet::{Column, Dataset, Error, Model, Outline, Reader, Result};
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
        Some(args::Chart::Map) => Chart::Map,
    }
}

fn colours(name: args::Colours) -> Colours {
    match name {
        args::Colours::Viridis => Colours::Viridis,
        args::Colours::Magma => Colours::Magma,
        args::Colours::Cividis => Colours::Cividis,
        args::Colours::Grey => Colours::Grey,
        args::Colours::BlueRed => Colours::BlueRed,
        args::Colours::RedBlue => Colours::RedBlue,
        args::Colours::BrownGreen => Colours::BrownGreen,
        args::Colours::Cyclic => Colours::Cyclic,
    }
}

/// The flags of a figure, checked and with their outline read before any work is done.
pub struct Look<'a> {
    args: &'a FigureArgs,
    outline: Option<Outline>,
}

impl<'a> Look<'a> {
    /// For a figure at this path, if one is wanted.
    pub fn new(args: &'a FigureArgs, path: Option<&Path>) -> Result<Self> {
        if path.map(Format::of).transpose()?.is_none() && *args != FigureArgs::default() {
            return console::usage("the figure's flags need a figure; add --plot FILE");
        }
        Ok(Self { args, outline: args.outline.as_ref().map(|path| Reader::new().outline(path)).transpose()? })
    }

    pub fn save(&self, mut figure: Figure, path: &Path) -> Result<()> {
        let args = self.args;
        figure = set(figure, args.size, Figure::size);
        figure = set(figure, args.font_size, Figure::font_size);
        figure = set(figure, args.dpi, Figure::dpi);
        figure = set(figure, args.title.as_deref(), Figure::title);
        figure = set(figure, args.x_label.as_deref(), Figure::x_label);
        figure = set(figure, args.y_label.as_deref(), Figure::y_label);
        figure = set(figure, self.outline.as_ref(), Figure::outline);
        figure = set(figure, args.colours.map(colours), Figure::colours);
        figure = set(figure, args.range, |figure, (low, high)| figure.range(low, high));
        figure = set(figure, args.colour_label.as_deref(), Figure::colour_label);
        console::warnings(&figure.warnings());
        figure.save(path)
    }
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
    let look = Look::new(&args.figure, Some(&args.output))?;
    outputs::check(
        std::slice::from_ref(&args.output),
        &args.data.iter().chain([&args.model]).chain(&args.figure.outline).cloned().collect::<Vec<_>>(),
    )?;
    let model = Model::load(&args.model)?;
    let data = args.data.as_ref().map(|path| read(args, path, &model)).transpose()?;
    look.save(Figure::of(&model, data.as_ref(), chart(&args.figure))?, &args.output)
}
