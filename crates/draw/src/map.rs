//! Maps of the variables of a grid.

use crate::panel::{ColourScale, Field, Panel};
use crate::style::{Colour, Style};
use hiernet_data::column::Column;
use hiernet_data::error::{Error, Result};
use hiernet_data::variable::{Variable, named};
use ndarray::{Array1, Array2, ArrayView2, Ix2};

/// Each cell takes several pixels of a map with fewer than this along an axis, so that its edges stay sharp.
const PIXELS: usize = 600;
/// A dot has a size in points of this over the cells along the longer axis, so that it leaves its cell in sight, but no
/// more than the second figure.
const DOT_SIZE: (f64, f64) = (30.0, 1.5);

/// One axis of a map.
struct Edge {
    column: Column,
    ends: (f64, f64),
    /// The cell that each of some even steps between the ends falls in.
    cells: Vec<usize>,
    /// The middle of each cell.
    places: Vec<f64>,
}

impl Edge {
    fn new(grid: &[Variable], name: &str, size: usize) -> Self {
        let coordinate = named(grid, name).ok().filter(|variable| variable.values.shape() == [size]);
        let places: Vec<f64> = coordinate.map_or_else(
            || (0..size).map(|i| i as f64).collect(),
            |variable| variable.values.iter().copied().collect(),
        );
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
        Self { column: coordinate.map_or_else(|| name.into(), Variable::column), ends, cells, places }
    }
}

/// Dots the cells whose value is within twice its error of zero. Both arrays have a row for each cell along `up`.
fn with_doubts(panel: Panel, values: ArrayView2<f64>, errors: ArrayView2<f64>, [across, up]: [&Edge; 2]) -> Panel {
    let doubtful = values.indexed_iter().filter(|&(cell, value)| value.abs() < 2.0 * errors[cell]);
    let (x, y): (Vec<f64>, Vec<f64>) =
        doubtful.map(|((row, column), _)| (across.places[column], up.places[row])).unzip();
    let size = (DOT_SIZE.0 / values.nrows().max(values.ncols()) as f64).min(DOT_SIZE.1);
    let style = Style::new(Colour::BLACK).size(size).label("within twice its error of zero");
    if x.is_empty() { panel } else { panel.points(x, y, style) }
}

/// A heat map of a variable of two dimensions, in its true shape if their units allow. If the grid has its error too,
/// as `NAME_error`, cells that are within twice that of zero are dotted.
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
    if across.column.is_latitude() {
        (across, up, values, errors) = (up, across, values.reversed_axes(), errors.map(ArrayView2::reversed_axes));
    }
    let cells =
        Array2::from_shape_fn((across.cells.len(), up.cells.len()), |(i, j)| values[[up.cells[j], across.cells[i]]]);
    let (column, panel) = (variable.column(), Panel::new().columns(&across.column, &up.column));
    let colours = ColourScale::new(column.unit().unwrap_or_default());
    let panel = panel.title(column.long_name()).heat(Field::new(across.ends, up.ends, cells), colours);
    let panel = errors.into_iter().fold(panel, |panel, errors| with_doubts(panel, values, errors, [&across, &up]));
    Ok(match (across.column.unit(), up.column.unit()) {
        _ if across.column.is_longitude() && up.column.is_latitude() => panel.true_at(up.ends.0.midpoint(up.ends.1)),
        (Some(first), Some(second)) if first == second => panel.equal_units(),
        _ => panel,
    })
}
