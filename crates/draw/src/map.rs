//! Maps of the variables of a grid.

use crate::colours::ColourScale;
use crate::field::Field;
use crate::panel::{Coordinates, Panel};
use crate::projection::{POLE, Projection, TURN};
use crate::style::{Colour, Style};
use crate::{clip, label};
use hiernet_data::column::Column;
use hiernet_data::crs::GridMapping;
use hiernet_data::error::{Error, Result};
use hiernet_data::place::Towards;
use hiernet_data::units;
use hiernet_data::variable::{Variable, named};
use ndarray::{Array1, Array2, ArrayView2, Ix2};

/// Each cell takes several pixels of a map with fewer than this along an axis, so that its edges stay sharp.
const PIXELS: usize = 600;

/// A projected map that is wider than this many metres gets a graticule. On a smaller one, eastings say more.
const WIDE: f64 = 5e5;

/// One axis of a map.
struct Edge {
    column: Column,
    ends: (f64, f64),
    /// The cell that each of some even steps between the ends falls in.
    cells: Vec<usize>,
}

impl Edge {
    fn new(grid: &[Variable], name: &str, size: usize) -> Self {
        let coordinate = named(grid, name).ok().filter(|variable| variable.values.shape() == [size]);
        let column: Column = coordinate.map_or_else(|| name.into(), Variable::column);
        let mut places: Vec<f64> = coordinate.map_or_else(
            || (0..size).map(|i| i as f64).collect(),
            |variable| variable.values.iter().copied().collect(),
        );
        if column.is_longitude() {
            // A file's longitudes may run on across the date line, as 179, −179.
            (1..size).for_each(|i| places[i] = clip::onward(places[i], places[i - 1]));
        }
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
        let sorted: Vec<f64> = order.iter().map(|&cell| places[cell]).collect();
        let (low, high) = (1.5 * sorted[0] - 0.5 * sorted[1], 1.5 * sorted[size - 1] - 0.5 * sorted[size - 2]);
        let count = size * PIXELS.div_ceil(size);
        let half_pixel = (high - low) / (2 * count) as f64;
        let ends = (low + half_pixel, high - half_pixel);
        let borders: Vec<f64> = sorted.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
        let steps = Array1::linspace(ends.0, ends.1, count);
        let cells = steps.iter().map(|place| order[borders.partition_point(|border| border < place)]).collect();
        Self { column, ends, cells }
    }
}

/// Whether a map of this width and height would be too thin to read, as that of a transect is.
fn is_thin(width: f64, height: f64) -> bool {
    /// The most that one side of a map may be over the other.
    const THINNEST: f64 = 20.0;
    !(1.0 / THINNEST..=THINNEST).contains(&(width / height))
}

/// The same of a true map of these longitudes and latitudes.
pub(crate) fn is_sliver([across, up]: [(f64, f64); 2]) -> bool {
    is_thin((across.1 - across.0) * up.0.midpoint(up.1).to_radians().cos(), up.1 - up.0)
}

/// Whether two columns with these ranges are longitude and latitude in degrees, over an area that can be projected.
pub fn are_degrees([x, y]: [&Column; 2], [across, up]: [(f64, f64); 2]) -> bool {
    /// The cells at a pole, and at both ends of a turn, may reach this many degrees past it.
    const OVERHANG: f64 = 15.0;
    let is_other = |unit: &str| unit.starts_with("rad") || units::metres(unit).is_some();
    let fit = across.1 - across.0 <= TURN + 2.0 * OVERHANG && up.1.max(-up.0) <= POLE + OVERHANG;
    x.is_longitude() && y.is_latitude() && fit && !is_sliver([across, up]) && !x.unit().is_some_and(is_other)
}

/// An empty map of longitudes and latitudes over these ranges.
pub fn of_degrees([across, up]: [(f64, f64); 2]) -> Panel {
    Panel::new().projection(Projection::fitting(across, (up.0.max(-POLE), up.1.min(POLE))))
}

/// An empty map of two other columns over these ranges, in its true shape if their units allow.
pub fn of_plane([x, y]: [&Column; 2], [across, up]: [(f64, f64); 2], mapping: Option<&GridMapping>) -> Panel {
    let (width, height, mut panel) = (across.1 - across.0, up.1 - up.0, Panel::new().columns(x, y));
    let is_place = x.towards() == Some(Towards::East) && y.towards() == Some(Towards::North);
    if let Some(unit) = x.unit().map_or(Some(1.0), units::metres).filter(|_| is_place)
        && let Some(projection) = mapping.and_then(|mapping| Projection::of_file(mapping, unit))
    {
        let has_graticule = width.max(height) * unit > WIDE && !is_thin(width, height);
        panel = if has_graticule { Panel::new() } else { panel };
        panel.coordinates = Coordinates::Projected { projection, has_graticule };
    }
    if x.unit().is_some() && x.unit() == y.unit() && !is_thin(width, height) { panel.equal_units() } else { panel }
}

/// The coordinate system that a variable names, or else the first in its grid.
fn mapping(grid: &[Variable], variable: &Variable) -> Option<GridMapping> {
    let own = variable.text("grid_mapping").and_then(|name| named(grid, name).ok());
    let scalars = grid.iter().filter(|other| other.dimensions.is_empty());
    own.into_iter().chain(scalars).find_map(|holder| GridMapping::of(&holder.name, &holder.attributes))
}

/// A heat map of a variable of two dimensions, projected or in its true shape if their units allow. If the grid has its
/// error too, as `NAME_error`, the colours diverge from zero, and cells that are within twice that of zero are hatched.
///
/// # Errors
/// If there is no such variable.
pub fn map(grid: &[Variable], name: &str) -> Result<Panel> {
    let variable = named(grid, name)?;
    let values = variable
        .values
        .view()
        .into_dimensionality::<Ix2>()
        .ok()
        .filter(|values| values.nrows().min(values.ncols()) > 1);
    let (Some(mut values), [rows, columns]) = (values, &variable.dimensions[..]) else {
        return Err(Error::Setting(format!("'{name}' is no map of two dimensions, so it cannot be drawn")));
    };
    let (mut across, mut up) = (Edge::new(grid, columns, values.ncols()), Edge::new(grid, rows, values.nrows()));
    let errors = named(grid, &format!("{name}_error")).ok().filter(|errors| errors.dimensions == variable.dimensions);
    let mut errors = errors.and_then(|errors| errors.values.view().into_dimensionality::<Ix2>().ok());
    errors.take_if(|errors| errors.dim() != values.dim());
    if across.column.is_latitude()
        || (across.column.towards(), up.column.towards()) == (Some(Towards::North), Some(Towards::East))
    {
        (across, up, values, errors) = (up, across, values.reversed_axes(), errors.map(ArrayView2::reversed_axes));
    }
    let field = |of_cell: &dyn Fn([usize; 2]) -> f64| {
        let shape = (across.cells.len(), up.cells.len());
        Field::new(across.ends, up.ends, Array2::from_shape_fn(shape, |(i, j)| of_cell([up.cells[j], across.cells[i]])))
    };
    let (columns, ranges) = ([&across.column, &up.column], [across.ends, up.ends]);
    let panel = if are_degrees(columns, ranges) {
        of_degrees(ranges)
    } else {
        of_plane(columns, ranges, mapping(grid, variable).as_ref())
    };
    let column = variable.column();
    let colours = ColourScale::new(label::of_unit(column.unit().filter(|&unit| unit != "1").unwrap_or_default()));
    let colours = match errors {
        Some(_) => colours.signed(),
        None if name.ends_with("_error") => colours.warm(),
        None => colours.signed_if_needed(values),
    };
    let panel = panel.title(label::verbatim(column.long_name())).heat(field(&|cell| values[cell]), colours);
    let doubts = errors.map(|errors| field(&|cell| if values[cell].abs() < 2.0 * errors[cell] { 1.0 } else { -1.0 }));
    let style = Style::new(Colour::BLACK).label("within twice its error of zero");
    Ok(match doubts.filter(|doubts| doubts.values.iter().any(|&doubt| doubt > 0.0)) {
        Some(doubts) => panel.hatch(doubts, style),
        None => panel,
    })
}
