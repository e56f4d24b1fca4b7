//! Predictions at the nodes of a grid, as variables with their coordinates.

use super::Model;
use super::query::Query;
use super::region::MAX_GRID_POINTS;
use crate::grid::Grid;
use crate::process::derivative::Derivative;
use hiernet_data::column::{Column, ColumnKind};
use hiernet_data::convert::IntoPoints;
use hiernet_data::error::{Result, ensure};
use hiernet_data::variable::Variable;
use ndarray::{Array1, ArrayD};

/// Points make a grid if they fill at least one node in this many, or the grid is small.
const SPARSEST: usize = 20;
const SMALL_GRID: usize = 10_000;

/// The names and the long names of the mean of `y`, its standard error and its bounds.
pub(crate) fn band_names(y: &str, query: &Query) -> [(&'static str, String); 4] {
    let interval = format!("{}% {} interval", (1e8 * query.level).round() / 1e6, query.interval.name());
    [
        ("mean", y.to_owned()),
        ("std_error", format!("standard error of {y}")),
        ("lower", format!("lower end of the {interval}")),
        ("upper", format!("upper end of the {interval}")),
    ]
}

/// A name that NetCDF allows, and that is not taken.
fn plain_name(column: &Column, taken: &[String]) -> String {
    let is_path = column.name().chars().all(|c| c.is_alphanumeric() || "/_".contains(c));
    let name = if is_path { hiernet_data::variable::leaf(column.name()) } else { column.name() };
    let name: String = name.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    let mut name = name.trim_matches('_').to_owned();
    while name.is_empty() || taken.contains(&name) {
        name.push('x');
    }
    name
}

fn distinct_count(points: ndarray::ArrayView2<f64>) -> usize {
    crate::numeric::geometry::distinct(points).0.len()
}

impl Model {
    fn coordinate(&self, axis: usize, name: &str, nodes: Vec<f64>) -> Variable {
        let column = &self.summary.layout.x[axis];
        let on_sphere = [("longitude", "degrees_east"), ("latitude", "degrees_north")]
            .get(axis)
            .filter(|_| self.summary.wrapping.sphere);
        let variable = Variable::coordinate(name, column, nodes.into());
        on_sphere
            .into_iter()
            .fold(variable, |variable, (name, unit)| variable.with("standard_name", *name).with("units", *unit))
    }

    /// The answer to a query at points that lie on a grid, such as those of [`region`](Self::region): the variables
    /// `mean`, `std_error`, `lower` and `upper`, and a coordinate for each x column. The first column changes
    /// fastest, as maps have it, and a node without a point is missing. A mean-only model gives `mean` alone.
    ///
    /// # Errors
    /// As [`query`](Self::query), or if the points are scattered.
    pub fn gridded(&self, x: impl IntoPoints, query: &Query) -> Result<Grid> {
        let (points, whole) = (self.checked(x)? + 0.0, &self.summary.layout);
        let (x, layout) = (points.slice(ndarray::s![.., ..self.dimension()]), &whole.leading(self.dimension()));
        let distinct = |column: ndarray::ArrayView1<f64>| {
            let mut nodes = column.to_vec();
            nodes.sort_by(f64::total_cmp);
            nodes.dedup();
            nodes
        };
        let nodes: Vec<Vec<f64>> = x.columns().into_iter().map(distinct).collect();
        let size = nodes.iter().fold(1usize, |size, along| size.saturating_mul(along.len()));
        ensure!(
            (1..=SMALL_GRID.max(SPARSEST * x.nrows()).min(MAX_GRID_POINTS)).contains(&size),
            Data,
            "the points do not lie on a grid; give one (--region or --grid), or write CSV"
        );
        let layers: Vec<Array1<f64>> = match self.has_intervals() {
            true => self.query(&points, query).map(|band| vec![band.mean, band.std_error, band.lower, band.upper])?,
            false => vec![self.means(&points, query)?],
        };
        let (mut quantity, mut unit) = (layout.y.long_name().to_owned(), layout.y.unit().map(String::from));
        for column in
            query.derivative.map(Derivative::columns).unwrap_or_default().into_iter().map(|axis| &whole.x[axis])
        {
            let per = if column.kind() == ColumnKind::Date { Some("day") } else { column.unit() };
            quantity += &format!(" per {}", per.unwrap_or(column.name()));
            unit = unit.zip(per).map(|(unit, per)| format!("{unit}/{per}"));
        }
        let bands = band_names(&quantity, query);
        let mut names: Vec<String> = bands.iter().map(|band| band.0.to_owned()).collect();
        layout.x.iter().for_each(|column| names.push(plain_name(column, &names)));
        let names = names.split_off(bands.len());

        let shape: Vec<usize> = nodes.iter().rev().map(Vec::len).collect();
        let position = |point: ndarray::ArrayView1<f64>| {
            let steps = nodes.iter().zip(point).rev();
            steps.fold(0, |index, (along, x)| index * along.len() + along.partition_point(|node| node < x))
        };
        let positions: Vec<usize> = x.rows().into_iter().map(position).collect();
        ensure!(
            !whole.has_groups_or_covariates() || distinct_count(x) == distinct_count(points.view()),
            Data,
            "a node of the grid comes with several groups or values of a covariate; give it one, or write CSV"
        );
        let variable = |((name, long_name), layer): ((&str, String), Array1<f64>)| {
            let mut values = vec![f64::NAN; size];
            positions.iter().zip(layer).for_each(|(&position, value)| values[position] = value);
            let values = ArrayD::from_shape_vec(shape.clone(), values).expect("a value for each node");
            let variable = Variable::new(name, names.iter().rev(), values).with("long_name", long_name);
            unit.iter().fold(variable, |variable, unit| variable.with("units", unit))
        };
        let variables: Vec<Variable> = bands.into_iter().zip(layers).map(variable).collect();
        let coordinates = nodes.into_iter().enumerate().map(|(axis, nodes)| self.coordinate(axis, &names[axis], nodes));
        Ok(Grid::new(coordinates.chain(variables)))
    }
}
