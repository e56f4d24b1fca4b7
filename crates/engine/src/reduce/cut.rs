//! The fit on the fewest leading centres of a ranking that keep within some limits.

use super::cells::{Cells, Effort};
use super::rank::{Curve, MOST_OF_SUM, Order, Ranking};
use super::rebuild::Rebuild;
use super::target::Target;
use super::variances::{matched, pooled};
use crate::process::noise::Correlation;
use crate::process::term::Terms;
use crate::solve::Function;
use crate::solve::dense::DensePosterior;
use crate::solve::neighbours::{LocalPosterior, Neighbourhood, Observations};
use hiernet_data::error::{Error, Result};
use ndarray::{Array1, Array2};

/// Past this many centres a reduced model is local, since its factor would take over a quarter of a second.
pub(crate) const MOST_DENSE_CENTRES: usize = 3000;
/// Ranking goes on to this part of the error that is allowed, since its own measure of it is approximate.
const MARGIN: f64 = 0.85;
/// The fewest centres are found to within this part of their number.
const NEARLY: f64 = 0.01;
/// Values are corrected against the model itself if its error is this many times that of the patches.
const WORTH_CORRECTING: f64 = 1.02;
const MOST_CORRECTIONS: usize = 3;

/// What a reduced fit must keep within. The cap on centres overrules the others.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub centres: usize,
    /// The root mean square change in the fit, in units of y. With 0, as many centres are kept as may be.
    pub error: f64,
    pub variance: Option<Variance>,
}

/// The full fit's mean variance over the data, in units of the noise's, and the factor by which it may grow.
#[derive(Clone, Copy)]
pub(crate) struct Variance {
    pub full: f64,
    pub growth: f64,
}

/// A fit to be reduced.
pub(crate) struct Full<'a> {
    /// The fit at its centres, and at the points of its data if those are others.
    pub centres: Target,
    pub rows: Option<Target>,
    /// The process with its affine terms alone, if it is dense.
    pub plain: Option<&'a DensePosterior>,
}

/// A reduced fit, less the trend of the full one.
pub(crate) struct Cut {
    /// Positions among the centres of the full fit, most informative first.
    pub selected: Vec<usize>,
    pub x: Array2<f64>,
    /// Independent observations there.
    pub values: Array1<f64>,
    pub variances: Array1<f64>,
    /// The process given them, if they are few enough for a dense one.
    pub dense: Option<DensePosterior>,
    /// See [`Seen::Gains`](crate::solve::Seen::Gains).
    pub gains: Array1<f64>,
    pub error: f64,
    /// It ends before this fit's own number of centres.
    pub curve: Curve,
}

/// Some leading centres with their best values, by patches.
struct Trial<'a> {
    centres: Target,
    cells: Cells,
    variances: Array1<f64>,
    rebuild: Rebuild<'a>,
    values: Array1<f64>,
    error: f64,
}

fn breakdown() -> Error {
    Error::breakdown("the reduction")
}

impl Trial<'_> {
    /// The process given some values, if it is dense, and its mean at `x`.
    fn mean(&self, values: &Array1<f64>, x: &Array2<f64>) -> Result<(Option<DensePosterior>, Array1<f64>)> {
        let Target { kernel, affine, x: centres, .. } = &self.centres;
        if centres.nrows() <= MOST_DENSE_CENTRES {
            let dense = DensePosterior::on_points(kernel, affine, centres, &self.variances, values.view())
                .ok_or_else(breakdown)?;
            let mean = dense.expansion.mean(x.view(), None);
            return Ok((Some(dense), mean));
        }
        let observations = Observations {
            x: centres.clone(),
            values: values.clone(),
            noise: self.variances.clone(),
            correlation: Correlation::Independent,
        };
        let neighbourhood = Neighbourhood::for_detail(&kernel.space, 1.0);
        Ok((
            None,
            LocalPosterior::unordered(kernel.clone(), affine.zero(), observations)
                .within(neighbourhood)
                .mean(x.view(), None),
        ))
    }

    /// For each column of some terms, the slope of its mean over each cell on its value at the centre.
    fn gains(&self, terms: &Terms, rows: &Target) -> Array1<f64> {
        let mass = self.cells.sums(rows.mass.view());
        let of_term = |term| {
            let [all, own] =
                [rows, &self.centres].map(|target| Terms(vec![Clone::clone(term)]).features(target.x.view(), None));
            let gain = |j: usize| {
                let slope = self.cells.sums((&all.column(j) * &rows.mass).view()).dot(&own.column(j))
                    / own.column(j).pow2().dot(&mass);
                if slope.is_finite() { slope.clamp(0.0, 1.0) } else { 0.0 }
            };
            (0..own.ncols()).map(gain).collect::<Vec<_>>()
        };
        terms.0.iter().flat_map(of_term).collect()
    }
}

impl Full<'_> {
    fn rows(&self) -> &Target {
        self.rows.as_ref().unwrap_or(&self.centres)
    }

    /// The most centres that a cut can have.
    fn most(&self) -> usize {
        if self.centres.kernel.is_sum() { MOST_OF_SUM.min(self.centres.len()) } else { self.centres.len() }
    }

    fn trial(&self, selected: &[usize], effort: Effort) -> Result<Trial<'_>> {
        let (centres, rows) = (self.centres.select(selected, 1), self.rows());
        let cells = Cells::new(&centres, rows);
        let mut variances = pooled(&centres, rows, &cells);
        if let (Some(plain), Effort::Careful) = (self.plain, effort) {
            variances = matched(plain, &centres.x, variances);
        }
        let rebuild =
            Rebuild::new(&centres, &variances, rows, &cells, &cells.patches(&centres, effort)).ok_or_else(breakdown)?;
        let values = rebuild.values(&centres.values);
        let error = rows.rms(&rebuild.errors(&values));
        Ok(Trial { centres, cells, variances, rebuild, values, error })
    }

    /// The error of ever more leading centres, below `count`.
    pub fn curve(&self, ranking: &Ranking, count: usize) -> Result<Curve> {
        /// A ranking that measured nothing is measured at sizes this many times apart.
        const STEP: f64 = 1.5;
        let mut curve: Curve = ranking.curve.iter().copied().filter(|point| point.0 < count).collect();
        let after = |size: usize| (STEP * size as f64).ceil() as usize;
        let mut size = curve.last().map_or(self.centres.affine.len() + 1, |last| after(last.0));
        while size < count.min(self.most()) {
            let effort = if self.plain.is_some() { Effort::Careful } else { Effort::Quick };
            curve.push((size, self.trial(&ranking.order[..size], effort)?.error));
            size = after(size);
        }
        Ok(curve)
    }

    /// By bisection, about the fewest leading centres whose trial keeps within the limits, or else `most`.
    fn fewest(&self, ranking: &Ranking, limits: Limits, most: usize) -> Result<usize> {
        // Patches know less than the whole fit, so they are held to their own variance on all the centres if that is more.
        let most_variance = match limits.variance {
            Some(Variance { full, growth }) => {
                growth * full.max(self.trial(&ranking.order[..self.most()], Effort::Careful)?.rebuild.variance())
            }
            None => f64::INFINITY,
        };
        let passes = |size: usize| {
            let trial = self.trial(&ranking.order[..size], Effort::Careful)?;
            let variance =
                trial.rebuild.variance() + trial.error.powi(2) / self.centres.noise_variance.max(f64::MIN_POSITIVE);
            Ok(trial.error <= limits.error && (variance <= most_variance || limits.variance.is_none()))
        };
        let too_few = ranking.curve.iter().take_while(|point| point.1 > limits.error / MARGIN).last();
        let mut low = too_few.map_or(self.centres.affine.len(), |point| point.0).min(most - 1);
        let mut high = (2 * low).min(most);
        while high < most && !passes(high)? {
            (low, high) = (high, (2 * high).min(most));
        }
        while high - low > ((NEARLY * low as f64) as usize).max(1) {
            let middle = low.midpoint(high);
            (low, high) = if passes(middle)? { (low, middle) } else { (middle, high) };
        }
        Ok(high)
    }

    /// The fit on these centres, with its error measured on the model itself.
    fn on(&self, selected: &[usize], terms: &Terms) -> Result<Cut> {
        let (trial, rows) = (self.trial(selected, Effort::Careful)?, self.rows());
        let (mut dense, mean) = trial.mean(&trial.values, &rows.x)?;
        let (mut values, mut errors) = (trial.values.clone(), &rows.values - mean);
        for _ in 0..MOST_CORRECTIONS {
            if rows.rms(&errors) <= WORTH_CORRECTING * trial.error {
                break;
            }
            let corrected = &values + trial.rebuild.correction(&errors);
            let (process, mean) = trial.mean(&corrected, &rows.x)?;
            let left = &rows.values - mean;
            let gain = rows.rms(&errors) / rows.rms(&left);
            if gain > 1.0 {
                (dense, values, errors) = (process, corrected, left);
            }
            if gain <= WORTH_CORRECTING {
                break;
            }
        }
        let (gains, error) = (trial.gains(terms, rows), rows.rms(&errors));
        Ok(Cut {
            selected: selected.into(),
            x: trial.centres.x,
            values,
            variances: trial.variances,
            dense,
            gains,
            error,
            curve: Curve::new(),
        })
    }

    /// `terms` are those that were added to the trend. `None` if every centre is needed.
    pub fn cut(&self, by: Order, limits: Limits, terms: &Terms) -> Result<Option<Cut>> {
        let (all, most) = (self.centres.len(), limits.centres.min(self.most()));
        let enough = if limits.variance.is_some() { 0.0 } else { MARGIN * limits.error };
        let ranking = Ranking::new(&self.centres, by, most, enough);
        let mut count = if limits.error > 0.0 { self.fewest(&ranking, limits, most)? } else { most };
        let mut step = NEARLY;
        while count < all {
            let cut = self.on(&ranking.order[..count], terms)?;
            if (count == most && limits.centres < all) || cut.error <= limits.error {
                return Ok(Some(Cut { curve: self.curve(&ranking, count)?, ..cut }));
            } else if count == most {
                break;
            }
            step *= 2.0;
            count = (count + 1 + (step * count as f64) as usize).min(most);
        }
        Ok(None)
    }
}
