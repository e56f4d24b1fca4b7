//! Predictions at the nodes of a grid, as variables with their coordinates.

use super::Model;
use super::query::Query;
use super::region::MAX_GRID_POINTS;
use crate::process::derivative::Derivative;
use hiernet_data::column::Column;
use hiernet_data::convert::IntoPoints;
use hiernet_data::crs::GridMapping;
use hiernet_data::error::{Result, ensure};
use hiernet_data::place::Towards;
use hiernet_data::units;
use hiernet_data::variable::Variable;
use ndarray::{Array1, ArrayD, ArrayView1};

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
    /// The x columns that rise to the east and to the north, if two make a map.
    pub(super) fn placed_axes(&self) -> Option<[usize; 2]> {
        let columns = self.summary.layout.coordinates();
        let east = columns.iter().position(|column| column.grid_mapping().is_some());
        let east = east.or_else(|| columns.iter().position(Column::is_longitude));
        let is_north = |column: &Column| {
            column.towards() == Some(Towards::North)
                && east.is_some_and(|east| columns[east].is_longitude() == column.is_latitude())
        };
        if self.summary.wrapping.sphere { Some([0, 1]) } else { Some([east?, columns.iter().position(is_north)?]) }
    }

    /// A coordinate, with what CF needs to place it if it is one of a map and its file did not say.
    fn coordinate(&self, axis: usize, name: &str, nodes: Vec<f64>) -> Variable {
        let (columns, map) = (&self.summary.layout.x, self.placed_axes());
        let variable = Variable::coordinate(name, &columns[axis], nodes.into());
        let Some((map, side)) = map.and_then(|map| Some((map, map.iter().position(|&own| own == axis)?))) else {
            return variable;
        };
        let (known, mapping) = (Towards::BOTH[side].spellings(), columns[map[0]].grid_mapping());
        let is_rotated = mapping.and_then(GridMapping::method) == Some("rotated_latitude_longitude");
        let standard_name = match variable.text("standard_name") {
            Some(stated) => stated,
            None if mapping.is_none_or(GridMapping::is_geographic) => known.angle,
            None => known.projected[usize::from(is_rotated)],
        };
        let is_degrees =
            standard_name == known.angle && variable.text("units").is_none_or(|unit| !unit.starts_with("rad"));
        let variable = variable.clone().with("standard_name", standard_name).with("axis", known.axis);
        if is_degrees { variable.with("units", known.degrees) } else { variable }
    }

    /// The name and the unit of what a query asks for.
    fn quantity(&self, query: &Query) -> (String, Option<String>) {
        let layout = &self.summary.layout;
        let (mut name, mut unit) = (layout.y.long_name().to_owned(), layout.y.unit().map(String::from));
        for column in
            query.derivative.map(Derivative::columns).unwrap_or_default().into_iter().map(|axis| &layout.x[axis])
        {
            let per = query.per.filter(|&per| column.length_of(per).is_some());
            let step = per.map(|per| per.name()).or(column.step_unit());
            name += &format!(" per {}", step.unwrap_or(column.name()));
            unit = unit.zip(step).map(|(unit, step)| units::quotient(&unit, step));
        }
        (name, unit)
    }

    /// The answer to a query at points that lie on a grid, as variables with their coordinates.
    pub fn gridded(&self, x: impl IntoPoints, query: &Query) -> Result<Vec<Variable>> {
        let (points, whole) = (self.checked(x)? + 0.0, &self.summary.layout);
        let (x, layout) = (points.slice(ndarray::s![.., ..self.dimension()]), &whole.leading(self.dimension()));
        let distinct = |(values, column): (ArrayView1<f64>, &Column)| {
            let mut nodes = values.to_vec();
            nodes.sort_by(f64::total_cmp);
            nodes.dedup();
            nodes.retain(|&node| column.in_calendar(node).is_some());
            nodes
        };
        let nodes: Vec<Vec<f64>> = x.columns().into_iter().zip(&layout.x).map(distinct).collect();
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
        let (quantity, unit) = self.quantity(query);
        let bands = band_names(&quantity, query);
        let mut names: Vec<String> = bands.iter().map(|band| band.0.to_owned()).collect();
        layout.x.iter().for_each(|column| names.push(plain_name(column, &names)));
        let system = self.placed_axes().and_then(|[east, _]| layout.x[east].grid_mapping()).map(|mapping| {
            let mut variable = Variable::of_mapping(mapping.clone());
            variable.name = plain_name(&variable.column(), &names);
            variable
        });
        let names = names.split_off(bands.len());

        let shape: Vec<usize> = nodes.iter().rev().map(Vec::len).collect();
        let position = |point: ArrayView1<f64>| {
            let mut steps = nodes.iter().zip(point).rev();
            steps.try_fold(0, |index, (along, x)| {
                Some(index * along.len() + along.binary_search_by(|node| node.total_cmp(x)).ok()?)
            })
        };
        let positions: Vec<Option<usize>> = x.rows().into_iter().map(position).collect();
        ensure!(
            !whole.has_groups_or_covariates() || distinct_count(x) == distinct_count(points.view()),
            Data,
            "a node of the grid comes with several groups or values of a covariate; give it one, or write CSV"
        );
        let variable = |((name, long_name), layer): ((&str, String), Array1<f64>)| {
            let mut values = vec![f64::NAN; size];
            for (position, value) in
                positions.iter().zip(layer).filter_map(|(position, value)| position.zip(Some(value)))
            {
                values[position] = value;
            }
            let values = ArrayD::from_shape_vec(shape.clone(), values).expect("a value for each node");
            let variable = Variable::new(name, names.iter().rev(), values).with("long_name", long_name);
            let variable = system.iter().fold(variable, |variable, system| variable.with("grid_mapping", &system.name));
            unit.iter().fold(variable, |variable, unit| variable.with("units", unit))
        };
        let variables: Vec<Variable> = bands.into_iter().zip(layers).map(variable).collect();
        let coordinates = nodes.into_iter().enumerate().map(|(axis, nodes)| self.coordinate(axis, &names[axis], nodes));
        Ok(coordinates.chain(variables).chain(system).collect())
    }
}
