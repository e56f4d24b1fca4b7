//! The long-run rate of a cube's series.

use crate::find::Line;
use crate::fit::settings::{Noise, Settings};
use crate::model::{Model, Rate};
use crate::process::response::Response;
use crate::process::wrapping::Wrapping;
use hiernet_data::bounds::range;
use hiernet_data::cube::Cube;
use hiernet_data::dataset::Dataset;
use hiernet_data::error::Result;
use ndarray::Array1;

/// Times in this range with no unit are taken for decimal years.
const YEARS: (f64, f64) = (1500.0, 2500.0);

/// How the rates of one cube are fitted and stated.
pub(super) struct Rates {
    pub settings: Settings,
    /// The length of a year in the unit of the cube's time, if that is known.
    pub year: Option<f64>,
    /// The unit of time in a rate, if it is known, and its length in that of a series' own rate.
    pub per: Option<String>,
    length: f64,
}

impl Rates {
    /// With the steps, the periods and the search of the settings that smooth the cells. A rate is in y's own unit.
    pub fn new(cube: &Cube, smoothing: &Settings) -> Self {
        let (own, (first, last)) = (cube.time.year(), range(cube.times.iter().copied()));
        let unit = cube.time.unit().and_then(|unit| unit.split(' ').next());
        let year = match unit.unwrap_or_default().to_lowercase().trim_end_matches('s') {
            _ if own.is_some() => own,
            "year" | "yr" | "a" | "decimal" => Some(1.0),
            "month" => Some(12.0),
            "" if first >= YEARS.0 && last <= YEARS.1 => Some(1.0),
            _ => None,
        };
        let settings = Settings {
            response: if smoothing.response.is_linear() { smoothing.response } else { Response::Real },
            rate: true,
            noise: Noise::Independent,
            wrapping: Wrapping::default(),
            observer: Default::default(),
            ..smoothing.clone()
        };
        let length = year.filter(|_| own.is_none()).unwrap_or(1.0);
        Self { settings, year, per: year.map(|_| "year").or(unit).map(String::from), length }
    }

    pub fn line(&self, data: &Dataset) -> Result<Line<'_>> {
        Line::fit(&self.settings, data, self.year)
    }

    /// The rate of one cell's series, and its line with its terms at every epoch of the cube.
    pub fn of_cell(&self, data: &Dataset, cube: &Cube) -> Result<(Rate, Array1<f64>)> {
        let model = self.line(data)?.untested_model()?;
        Ok((self.stated(&model), model.predict(&cube.times)?))
    }

    /// The rate of a model of a [`line`](Self::line), with its value and its error per year if years are known.
    pub fn stated(&self, model: &Model) -> Rate {
        let rate = model.summary().rate.clone().expect("the model of a line has a rate");
        Rate { value: self.length * rate.value, error: self.length * rate.error, ..rate }
    }
}
