//! The area of each cell of a cube.

use crate::process::response::nearest_turn;
use hiernet_data::cube::Cube;
use hiernet_data::variable::Variable;
use ndarray::Array1;

/// The radius in metres of the sphere that has the Earth's area.
const EARTH_RADIUS: f64 = 6_371_007.0;

pub(super) struct Areas {
    pub values: Array1<f64>,
    /// Empty if every cell counts as 1.
    pub unit: String,
    /// How they weight the cells, as a phrase.
    pub origin: String,
}

/// A variable's value at each cell, if it varies along none but the dimensions of the cells.
fn by_cell(cube: &Cube, variable: &Variable) -> Option<Array1<f64>> {
    let of_cells =
        || cube.dimensions.iter().enumerate().filter(|(axis, _)| *axis != cube.time_axis).map(|(_, one)| one);
    let stride_and_size = |name: &String| {
        let mut from_own = of_cells().skip_while(|dimension| dimension.0 != *name).map(|dimension| dimension.1);
        from_own.next().map(|size| (from_own.product::<usize>(), size))
    };
    let axes: Vec<(usize, usize)> = variable.dimensions.iter().map(stride_and_size).collect::<Option<_>>()?;
    let at = |cell: usize| {
        let index: Vec<usize> = axes.iter().map(|(stride, size)| cell / stride % size).collect();
        variable.values.get(&index[..]).copied()
    };
    (0..cube.cells()).map(at).collect()
}

/// The length in metres of each cell along a coordinate of places, which reaches half way to its neighbours. Those
/// along a longitude and a latitude multiply to the area on a sphere.
fn lengths(coordinate: &Variable) -> Option<Variable> {
    let (column, places) = (coordinate.column(), coordinate.values.as_slice().filter(|places| places.len() > 1)?);
    let is_named = |axis: &str| coordinate.name.eq_ignore_ascii_case(axis) || coordinate.text("axis") == Some(axis);
    let metres = match column.unit().filter(|_| is_named("X") || is_named("Y")) {
        Some("m" | "metre" | "metres" | "meter" | "meters") => Some(1.0),
        Some("km") => Some(1e3),
        _ => None,
    };
    let gap = |i: usize| {
        let gap = places[i + 1] - places[i];
        if column.is_longitude() { nearest_turn(gap, 0.0) } else { gap }
    };
    let length = |i: usize| {
        let (before, after) = (gap(i.saturating_sub(1)) / 2.0, gap(i.min(places.len() - 2)) / 2.0);
        let height = |degrees: f64| EARTH_RADIUS * degrees.clamp(-90.0, 90.0).to_radians().sin();
        match metres {
            Some(metres) => Some(metres * (before + after)),
            None if column.is_latitude() => Some(height(places[i] + after) - height(places[i] - before)),
            None => column.is_longitude().then(|| EARTH_RADIUS * (before + after).to_radians()),
        }
    };
    let lengths: Array1<f64> = (0..places.len()).map(length).collect::<Option<_>>()?;
    Some(Variable::new(&coordinate.name, &coordinate.dimensions, lengths.abs().into_dyn()))
}

impl Areas {
    /// Those that the file gives, or else that two of its coordinates imply, or else 1 for every cell.
    pub fn of(cube: &Cube) -> Self {
        let is_area = |variable: &&Variable| {
            variable.text("standard_name") == Some("cell_area")
                || ["area", "cell_area"].contains(&variable.name.to_lowercase().as_str())
        };
        let given = |variable: &Variable| {
            let (unit, origin) = (variable.text("units").unwrap_or(&variable.name), format!("by '{}'", variable.name));
            Some(Self { values: by_cell(cube, variable)?, unit: unit.into(), origin })
        };
        let implied = || {
            let coordinates = cube.companions.iter().filter(|variable| variable.dimensions == [variable.name.clone()]);
            let [first, second] = &coordinates.filter_map(lengths).collect::<Vec<_>>()[..] else { return None };
            let origin = format!("by the areas that '{}' and '{}' imply", first.name, second.name);
            Some(Self { values: by_cell(cube, first)? * by_cell(cube, second)?, unit: "m^2".into(), origin })
        };
        let equal = || Self {
            values: Array1::ones(cube.cells()),
            unit: String::new(),
            origin: "alike, since their areas are unknown".into(),
        };
        cube.companions.iter().filter(is_area).find_map(given).or_else(implied).unwrap_or_else(equal)
    }

    /// The unit of a value times an area.
    pub fn unit_of_total(&self, of_value: &str) -> String {
        let is_square_metres = ["m^2", "m2", "m**2", "m²"].contains(&self.unit.as_str());
        let mut endings = ["/m^2", "/m2", "/m²", " m-2", " m^-2", " m**-2"].into_iter().filter(|_| is_square_metres);
        match endings.find_map(|ending| of_value.strip_suffix(ending)) {
            Some(amount) => amount.into(),
            None if is_square_metres && of_value == "m" => "m^3".into(),
            None => format!("{of_value} {}", self.unit).trim().into(),
        }
    }
}
