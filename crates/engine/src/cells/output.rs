//! The fits to the cells of a cube, gathered as a grid.

use super::cell::Cell;
use super::total::Total;
use crate::model::{Query, Rate, band_names};
use hiernet_data::cube::Cube;
use hiernet_data::variable::Variable;
use ndarray::{Array1, ArrayD, arr0};

pub(super) struct Output<'a> {
    cube: &'a Cube,
    /// The epochs, if they are not the cube's own.
    even_times: Option<Array1<f64>>,
    shape: Vec<usize>,
    bands: [Vec<f64>; 4],
    maps: [Vec<f64>; 6],
}

/// The rate of the total and its error, as variables of no dimension.
fn of_total(total: &Total, per: Option<&str>) -> [Variable; 2] {
    let unit = per.zip(total.series.layout().y.unit()).map(|(per, unit)| format!("{unit}/{per}"));
    let figures = [
        ("total_rate", "long-run rate of the area-weighted total", total.rate.value),
        ("total_rate_error", "standard error of the rate of the total", total.rate.error),
    ];
    figures.map(|(name, long_name, value)| {
        let variable = Variable::new(name, Vec::<String>::new(), arr0(value).into_dyn()).with("long_name", long_name);
        unit.iter().fold(variable, |variable, unit| variable.with("units", unit))
    })
}

impl<'a> Output<'a> {
    pub fn new(cube: &'a Cube, even_times: Option<Array1<f64>>) -> Self {
        let mut shape: Vec<usize> = cube.dimensions.iter().map(|dimension| dimension.1).collect();
        shape[cube.time_axis] = even_times.as_ref().unwrap_or(&cube.times).len();
        let bands = std::array::from_fn(|_| vec![f64::NAN; shape.iter().product()]);
        Self { cube, even_times, shape, bands, maps: std::array::from_fn(|_| vec![f64::NAN; cube.cells()]) }
    }

    /// The band of `fitted` is at these epochs.
    pub fn put(&mut self, cell: usize, epochs: &[usize], fitted: Cell, rate: Option<&Rate>) {
        let (count, inner) =
            (self.shape[self.cube.time_axis], self.shape[self.cube.time_axis + 1..].iter().product::<usize>());
        let band = fitted.band;
        for (all, own) in self.bands.iter_mut().zip([band.mean, band.std_error, band.lower, band.upper]) {
            epochs
                .iter()
                .zip(own)
                .for_each(|(epoch, value)| all[(cell / inner * count + epoch) * inner + cell % inner] = value);
        }
        let figures = rate.map_or([f64::NAN; 2], |rate| [rate.value, rate.error]).into_iter().chain(fitted.figures);
        self.maps.iter_mut().zip(figures).for_each(|(map, figure)| map[cell] = figure);
    }

    /// `per` is the unit of time in a rate, if it is known.
    pub fn finish(self, query: &Query, per: Option<&str>, total: Option<&Total>) -> Vec<Variable> {
        let Self { cube, even_times, shape, bands, maps } = self;
        let names: Vec<&str> = cube.dimensions.iter().map(|dimension| dimension.0.as_str()).collect();
        let (y, unit, time) = (cube.y.long_name(), cube.y.unit().map(String::from), names[cube.time_axis]);
        let (mut map_names, mut map_shape) = (names.clone(), shape.clone());
        let _ = (map_names.remove(cube.time_axis), map_shape.remove(cube.time_axis));

        let mut companions = cube.companions.clone();
        if let Some(times) = even_times {
            companions.retain(|variable| variable.dimensions.iter().all(|name| name != time));
            companions.push(Variable::coordinate(time, &cube.time, times));
        }
        let is_place = |variable: &&Variable| {
            let is_angle = variable.column().angle().is_some() && !variable.dimensions.is_empty();
            let is_listed = is_angle || cube.auxiliaries.contains(&variable.name);
            let is_of_cells = variable.dimensions.iter().all(|name| map_names.contains(&name.as_str()));
            is_listed && is_of_cells && !names.contains(&variable.name.as_str())
        };
        let places: Vec<&str> = companions.iter().filter(is_place).map(|variable| variable.name.as_str()).collect();

        let variable =
            |name: &str, long_name: String, unit: Option<String>, (names, shape): (&[&str], &[usize]), values| {
                let values = ArrayD::from_shape_vec(shape, values).expect("a value for each cell");
                let attributes = [
                    ("long_name", Some(long_name)),
                    ("units", unit),
                    ("coordinates", Some(places.join(" ")).filter(|names| !names.is_empty())),
                    ("grid_mapping", cube.grid_mapping.clone()),
                ];
                let given = attributes.into_iter().filter_map(|(key, text)| Some((key, text?)));
                given.fold(Variable::new(name, names, values), |variable, (key, text)| variable.with(key, text))
            };

        let rate_unit = per.map(|per| format!("{}/{per}", unit.as_deref().unwrap_or("1")));
        let described = [
            ("rate", "long-run rate", rate_unit.clone()),
            ("rate_error", "standard error of the rate", rate_unit),
            ("amplitude", "yearly amplitude", unit.clone()),
            ("scale", "convergence scale", None),
            ("compression", "compression", None),
            ("sigma", "standard deviation of the noise", unit.clone()),
        ];
        let mut variables = Vec::new();
        for ((name, long_name), values) in band_names(y, query).into_iter().zip(bands) {
            variables.push(variable(name, long_name, unit.clone(), (&names, &shape), values));
        }
        for ((name, long_name, unit), values) in described.into_iter().zip(maps) {
            variables.push(variable(name, long_name.into(), unit, (&map_names, &map_shape), values));
        }
        variables.extend(total.into_iter().flat_map(|total| of_total(total, per)));
        for companion in &companions {
            if variables.iter().all(|variable| variable.name != companion.name) {
                variables.push(companion.clone());
            }
        }
        variables
    }
}
