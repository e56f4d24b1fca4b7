//! What one panel shows.

use crate::colours::ColourScale;
use crate::field::Field;
use crate::label;
use crate::projection::Projection;
use crate::shape::Point;
use crate::style::Style;
use crate::ticks::Axis;
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::outline::Outline;
use hiernet_data::prediction::Prediction;
use hiernet_data::text::TextTable;
use std::borrow::Borrow;

/// What the x and the y of a panel's layers are.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Coordinates {
    #[default]
    Plane,
    /// Longitude and latitude, to be projected.
    Degrees(Projection),
    /// Projected already. A graticule may take the place of the axes.
    Projected { projection: Projection, has_graticule: bool },
}

#[derive(Clone, Debug)]
pub(crate) enum Layer {
    Line(Vec<Point>, Style),
    Points(Vec<Point>, Style),
    /// Filled outlines.
    Areas(Vec<Vec<Point>>, Style),
    /// A line across the panel at this y.
    Rule(f64, Style),
    /// A line up the panel at this x.
    Upright(f64, Style),
    Note(Point, String),
    Heat(Field, ColourScale),
    Tiles(Vec<(Vec<Point>, f64)>, ColourScale),
    Surface(Field, ColourScale),
    Veil(Field, Style),
    Hatch(Field, Style),
    Outline(Outline, Style),
    Table(TextTable),
}

/// One set of axes. Layers are drawn in the order in which they are added.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Panel {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) layers: Vec<Layer>,
    pub(crate) coordinates: Coordinates,
    /// The length of a unit of y over that of a unit of x, if it is fixed.
    pub(crate) unit_ratio: Option<f64>,
    pub(crate) bare: bool,
    /// Why the panel cannot be drawn, reported when the figure is.
    pub(crate) fault: Option<String>,
}

/// Any run of numbers, by value or by reference.
pub trait Values: IntoIterator<Item: Borrow<f64>> {}
impl<T: IntoIterator<Item: Borrow<f64>>> Values for T {}

fn numbers(values: impl Values) -> Vec<f64> {
    values.into_iter().map(|value| *value.borrow()).collect()
}

impl Panel {
    /// An empty panel.
    pub fn new() -> Self {
        Self::default()
    }

    /// The title above the panel.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The label of the x axis.
    pub fn x_label(mut self, label: impl Into<String>) -> Self {
        self.x.label = label.into();
        self
    }

    /// The label of the y axis.
    pub fn y_label(mut self, label: impl Into<String>) -> Self {
        self.y.label = label.into();
        self
    }

    /// Names both axes after columns, and shows dates as dates.
    pub fn columns(mut self, x: &Column, y: &Column) -> Self {
        (self.x.dates, self.y.dates) = (x.kind() == ColumnKind::Date, y.kind() == ColumnKind::Date);
        self.x_label(label::of_column(x)).y_label(label::of_column(y))
    }

    /// Fixes the ends of the x axis.
    pub fn x_range(mut self, low: f64, high: f64) -> Self {
        self.x.range = Some((low, high));
        self
    }

    /// Fixes the ends of the y axis.
    pub fn y_range(mut self, low: f64, high: f64) -> Self {
        self.y.range = Some((low, high));
        self
    }

    /// Makes the x axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.x.log = true;
        self
    }

    /// Makes the y axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.y.log = true;
        self
    }

    /// Puts the ticks of the x axis on whole numbers only.
    pub fn whole_x(mut self) -> Self {
        self.x.whole = true;
        self
    }

    /// Gives a unit the same length on both axes.
    pub fn equal_units(self) -> Self {
        Self { unit_ratio: Some(1.0), ..self }
    }

    /// Takes x and y as longitude and latitude, and gives a kilometre the same length on both at this latitude.
    pub fn true_at(self, latitude: f64) -> Self {
        /// Nearer a pole than this a map would be a sliver.
        const HIGHEST: f64 = 85.0;
        Self { unit_ratio: Some(latitude.abs().min(HIGHEST).to_radians().cos().recip()), ..self }
    }

    /// Takes x and y as longitude and latitude in degrees, the ranges too, and draws them in a projection, with a
    /// labelled graticule.
    pub fn projection(mut self, projection: Projection) -> Self {
        if !projection.is_valid() {
            self.fault = Some(format!("'{}' is no projection; give a place on the Earth", projection.definition()));
        }
        Self { coordinates: Coordinates::Degrees(projection), ..self }
    }

    /// Leaves out the frame, ticks and labels, as for a map.
    pub fn bare(self) -> Self {
        Self { bare: true, ..self }
    }

    fn with(mut self, layer: Layer) -> Self {
        if let Layer::Heat(field, _) | Layer::Surface(field, _) | Layer::Veil(field, _) | Layer::Hatch(field, _) =
            &layer
            && (field.values.nrows() < 2
                || field.values.ncols() < 2
                || !(field.x.0 < field.x.1 && field.y.0 < field.y.1))
        {
            self.fault = Some("a field needs at least 2 x 2 values and ranges that rise".into());
        }
        self.layers.push(layer);
        self
    }

    fn pairs(&mut self, x: &[f64], y: impl Values) -> Vec<Point> {
        let y = numbers(y);
        if x.len() != y.len() {
            self.fault =
                Some(format!("a layer has {} x values but {} y values; give one y for each x", x.len(), y.len()));
        }
        x.iter().copied().zip(y).collect()
    }

    /// A curve. It breaks at values that are not finite.
    pub fn line(mut self, x: impl Values, y: impl Values, style: Style) -> Self {
        let points = self.pairs(&numbers(x), y);
        self.with(Layer::Line(points, style))
    }

    /// Markers. Over 10,000 are drawn as an image, which keeps the file small.
    pub fn points(mut self, x: impl Values, y: impl Values, style: Style) -> Self {
        let points = self.pairs(&numbers(x), y);
        self.with(Layer::Points(points, style))
    }

    /// The area between two curves.
    pub fn band(mut self, x: impl Values, lower: impl Values, upper: impl Values, style: Style) -> Self {
        let x = numbers(x);
        let outline = self.pairs(&x, lower).into_iter().chain(self.pairs(&x, upper).into_iter().rev()).collect();
        self.with(Layer::Areas(vec![outline], style))
    }

    /// Adds a prediction along its first x column: the band in a tint of the style's colour, then the mean.
    pub fn prediction(self, prediction: &Prediction, style: Style) -> Self {
        let x = prediction.x.column(0);
        self.band(x, &prediction.lower, &prediction.upper, Style::new(style.colour).opacity(0.22)).line(
            x,
            &prediction.mean,
            style,
        )
    }

    /// Bars of this `width` from zero to each y.
    pub fn bars(mut self, x: impl Values, y: impl Values, width: f64, style: Style) -> Self {
        let bar = |(x, y): Point| {
            vec![(x - width / 2.0, 0.0), (x - width / 2.0, y), (x + width / 2.0, y), (x + width / 2.0, 0.0)]
        };
        let bars = self.pairs(&numbers(x), y).into_iter().map(bar).collect();
        self.with(Layer::Areas(bars, style))
    }

    /// Filled outlines.
    pub fn areas(self, outlines: Vec<Vec<(f64, f64)>>, style: Style) -> Self {
        self.with(Layer::Areas(outlines, style))
    }

    /// A line across the panel at this y.
    pub fn rule(self, y: f64, style: Style) -> Self {
        self.with(Layer::Rule(y, style))
    }

    /// A line up the whole panel at this x.
    pub fn upright(self, x: f64, style: Style) -> Self {
        self.with(Layer::Upright(x, style))
    }

    /// Text centred on a point.
    pub fn note(self, x: f64, y: f64, text: impl Into<String>) -> Self {
        self.with(Layer::Note((x, y), text.into()))
    }

    /// A heat map, with a colour bar.
    pub fn heat(self, field: Field, colours: ColourScale) -> Self {
        let colours = colours.over(field.values.iter().copied());
        self.with(Layer::Heat(field, colours))
    }

    /// Outlines coloured by a value each, with a colour bar.
    pub fn tiles(self, tiles: Vec<(Vec<(f64, f64)>, f64)>, colours: ColourScale) -> Self {
        let colours = colours.over(tiles.iter().map(|tile| tile.1));
        self.with(Layer::Tiles(tiles, colours))
    }

    /// Hatches where a field is above zero, as where the data say little.
    pub fn hatch(self, field: Field, style: Style) -> Self {
        self.with(Layer::Hatch(field, Style { size: style.size.or(Some(0.3)), ..style }))
    }

    /// Coasts or borders, in the map's own coordinates. They do not widen the axes.
    pub fn outline(self, outline: &Outline, style: Style) -> Self {
        self.with(Layer::Outline(outline.clone(), Style { size: style.size.or(Some(0.4)), ..style }))
    }

    /// A shaded surface in three dimensions. The colour scale's label and range serve the upright axis.
    pub fn surface(self, field: Field, colours: ColourScale) -> Self {
        let colours = colours.over(field.values.iter().copied());
        self.with(Layer::Surface(field, colours))
    }

    /// A translucent surface of one colour, to go with [`surface`](Self::surface).
    pub fn veil(self, field: Field, style: Style) -> Self {
        self.with(Layer::Veil(field, style))
    }

    /// A table in place of a plot.
    pub fn table(self, table: TextTable) -> Self {
        self.bare().with(Layer::Table(table))
    }

    /// The panel as one of many small ones: finer marks, and this range for any surface.
    #[doc(hidden)]
    pub fn small_multiple(mut self, low: f64, high: f64) -> Self {
        for layer in &mut self.layers {
            match layer {
                Layer::Points(_, style) => style.size = Some(0.62 * style.radius()),
                Layer::Line(_, style) => style.size = Some(0.9),
                Layer::Surface(_, colours) => *colours = ColourScale::new("").range(low, high),
                _ => {}
            }
        }
        self
    }

    pub(crate) fn is_solid(&self) -> bool {
        self.layers.iter().any(|layer| matches!(layer, Layer::Surface(..)))
    }

    pub(crate) fn has_graticule(&self) -> bool {
        matches!(self.coordinates, Coordinates::Degrees(_) | Coordinates::Projected { has_graticule: true, .. })
    }

    pub(crate) fn is_map(&self) -> bool {
        self.colour_bar().is_some() || self.coordinates != Coordinates::Plane
    }

    pub(crate) fn colour_scales(&mut self) -> impl Iterator<Item = &mut ColourScale> {
        self.layers.iter_mut().filter_map(|layer| match layer {
            Layer::Heat(_, colours) | Layer::Tiles(_, colours) | Layer::Surface(_, colours) => Some(colours),
            _ => None,
        })
    }

    pub(crate) fn colour_bar(&self) -> Option<&ColourScale> {
        self.layers.iter().find_map(|layer| match layer {
            Layer::Heat(_, colours) | Layer::Tiles(_, colours) => Some(colours),
            _ => None,
        })
    }
}
