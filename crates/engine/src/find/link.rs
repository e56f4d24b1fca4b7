//! How rows become normal observations of the latent function.

use crate::fit::run;
use crate::fit::settings::Settings;
use crate::fit::setup::with_job;
use crate::model::Scatter;
use crate::numeric::tree::Tree;
use crate::process::noise::Correlation;
use crate::process::response::{Response, nearest_turn};
use hiernet_data::dataset::{Dataset, LARGEST, Weighting};
use hiernet_data::error::Result;
use hiernet_data::source::Chunk;
use ndarray::{Array1, Zip};

/// The first guess at the mean of a count is the count plus this, so that zeros have a logarithm.
const FIRST_RATE: f64 = 0.5;
/// That of a fraction is moved this part of the way to a half.
const FIRST_SHARE: f64 = 0.05;

pub(super) struct Link<'a> {
    pub response: Response,
    /// That of the rows as they were given.
    pub weighting: Weighting,
    pub scatter: &'a Scatter,
}

impl Link<'_> {
    /// What the linked rows' weights mean.
    pub fn weighting(&self) -> Weighting {
        match (self.response, self.weighting) {
            (Response::Counts, _) => Weighting::Known,
            (response, Weighting::Equal) if response == Response::Fraction || self.scatter.map.is_some() => {
                Weighting::Relative
            }
            (_, weighting) => weighting,
        }
    }

    /// Each row's value and weight. For counts and fractions they are those of a step of reweighted least squares from
    /// the function's values at the `anchors`. Directions are taken in the turn nearest to those.
    pub fn apply(&self, rows: Chunk, anchors: Option<&Array1<f64>>) -> (Array1<f64>, Array1<f64>) {
        let (response, stated): (_, Array1<f64>) =
            (self.response, (0..rows.len()).map(|row| rows.weight(row)).collect());
        let is_known = self.weighting == Weighting::Known;
        let (y, mut weights) = match (response, anchors) {
            (Response::Degrees, Some(anchors)) => {
                (Zip::from(&rows.y).and(anchors).map_collect(|&y, &near| nearest_turn(y, near)), stated)
            }
            (Response::Real | Response::Degrees, _) => (rows.y.to_owned(), stated),
            (Response::Positive, _) => (rows.y.ln(), if is_known { stated * rows.y.pow2() } else { stated }),
            (Response::Counts | Response::Fraction, _) => {
                let guess = |y: f64| {
                    response.link(if response == Response::Counts {
                        y + FIRST_RATE
                    } else {
                        y + FIRST_SHARE * (0.5 - y)
                    })
                };
                let anchors = anchors.cloned().unwrap_or_else(|| rows.y.mapv(guess));
                let steepness = anchors.mapv(|anchor| response.steepness(anchor));
                let y = (&rows.y - anchors.mapv(|anchor| response.mean(anchor))) / &steepness + anchors;
                (y, stated * if is_known { steepness.pow2() } else { steepness })
            }
        };
        if self.scatter.extra > 0.0 {
            weights.mapv_inplace(|weight| (weight.recip() + self.scatter.extra).recip());
        }
        (y, (weights / self.scatter.variance(rows.x)).clamp(LARGEST.recip(), LARGEST))
    }
}

/// The squared deviation of a count or a fraction from its mean, on the scale where its scatter is even. A few counts
/// where nearly none are expected are far less rare than a normal curve has it, so an outlier must pass this too.
/// `precision` is the row's linked weight over the variance of a weight of 1. `None` for other responses.
pub(super) fn surprise(response: Response, y: f64, linked: f64, precision: f64) -> Option<f64> {
    let (mean, angle) = (response.mean(linked), |share: f64| share.sqrt().asin());
    match response {
        Response::Counts => Some(4.0 * (y.sqrt() - mean.sqrt()).powi(2)),
        Response::Fraction => Some(4.0 * (angle(y) - angle(mean)).powi(2) * precision / response.steepness(linked)),
        _ => None,
    }
}

/// A smooth direction at each row, which runs on through north. It is that of fits to the sine and the cosine, and
/// takes the turn of the nearest row that came before it, in an order that leaves no gaps.
pub(super) fn headings(settings: &Settings, data: &Dataset) -> Result<Array1<f64>> {
    let plain = Settings { response: Response::Real, ..settings.clone() };
    let fitted = |part: fn(f64) -> f64| {
        let mut rows = data.clone().with_y(data.y().to_radians().mapv(part));
        if let Some(weights) = data.weights() {
            rows = rows.weighted(weights.to_owned(), Weighting::Relative);
        }
        with_job(&plain, &rows, Correlation::Independent, Default::default(), run::fit).map(|fit| fit.model)
    };
    let (east, north) = (fitted(f64::sin)?, fitted(f64::cos)?);
    let mut headings =
        Zip::from(&east.predict(data.x())?).and(&north.predict(data.x())?).map_collect(|e, n| e.atan2(*n).to_degrees());
    let space = &east.fitted.function().kernel().space;
    let links = match space.dimension() {
        1 => (1..data.len()).map(|row| (row, row - 1)).collect(),
        _ => Tree::new(space.places(data.x(), data.x().row(0)).view()).spanning(),
    };
    for (row, before) in links {
        headings[row] = nearest_turn(headings[row], headings[before]);
    }
    Ok(headings)
}
