//! From a line and its noise to a model, with its summary and its warnings.

use super::Line;
use crate::evidence::Extent;
use crate::find::assemble::{aliases, listed};
use crate::find::described;
use crate::find::regression::{Regression, breakdown};
use crate::find::series::Surveyed;
use crate::find::terms::EXPECTED_GAIN;
use crate::model::{Found, Model, Outcome, Rate, RateNoise, ScaleShare, Scales, Summary};
use crate::model::{Scatter, autocorrelation};
use crate::numeric::linalg;
use crate::process::derivative::Derivative;
use crate::process::kernel::Kernel;
use crate::process::part::{Part, Shown};
use crate::process::response::Response;
use crate::process::term::{Term, Trend};
use crate::solve::dense::DensePosterior;
use crate::solve::kalman::products;
use crate::solve::{Added, Posterior};
use hiernet_data::column::Column;

use hiernet_data::error::Result;
use hiernet_data::source::Chunk;
use ndarray::{Array1, Array2, Axis, concatenate, s};

/// With fewer rows than this, a random walk often passes for noise that forgets, whose error is far smaller.
const FEW_ROWS: usize = 50;
/// The stated sigmas are in doubt if the scatter is less than this part of them, and chance cannot explain that.
const OVERSTATED: f64 = 0.7;

/// A column's unit, or one that ends its name as in `height (mm)`, or else the name.
fn unit_of(column: &Column) -> &str {
    let bracketed = |[open, close]: [char; 2]| Some(column.name().strip_suffix(close)?.split_once(open)?.1);
    let in_name = || [['(', ')'], ['[', ']']].into_iter().find_map(bracketed).filter(|unit| !unit.is_empty());
    column.unit().or_else(in_name).unwrap_or(column.name())
}

/// The generalised least squares for the line, once the terms are taken out.
struct LeastSquares {
    /// That of its two coefficients, in units of the white noise's variance.
    covariance: Array2<f64>,
    /// Its coefficients for the rows, and then for each column of the terms.
    coefficients: Array2<f64>,
    residuals: Array1<f64>,
}

impl Line<'_> {
    fn least_squares(&self, surveyed: &Surveyed, trend: &Trend) -> Option<LeastSquares> {
        let rows = &surveyed.survey.rows;
        let rest = &rows.y - &trend.at(rows.x.view(), None);
        let [own, others] = [&surveyed.baseline.terms, &trend.terms].map(|terms| terms.features(rows.x.view(), None));
        let columns = concatenate![Axis(1), own, rest.view().insert_axis(Axis(1)), others];
        let gram = products(rows, columns.view(), std::slice::from_ref(&self.noise.wander)).pop()?.gram;
        let covariance = linalg::inverse(&linalg::cholesky(linalg::copy(gram.slice(s![..2, ..2])))?);
        let coefficients = covariance.dot(&gram.slice(s![..2, 2..]));
        Some(LeastSquares { residuals: rest - own.dot(&coefficients.column(0)), covariance, coefficients })
    }

    /// The line and its terms, as a process with no scales whose variances are in units of `sigma^2`. Two centres at the
    /// ends of the record hold all that the rows say of the line.
    fn posterior(
        &self,
        surveyed: &Surveyed,
        regression: &Regression,
        line: &LeastSquares,
        sigma: f64,
    ) -> Option<DensePosterior> {
        let (rows, terms) = (&surveyed.survey.rows, &surveyed.baseline.terms);
        let centres = rows.x.select(Axis(0), &[0, rows.len() - 1]);
        let (ends, unit) = (terms.features(centres.view(), None), self.noise.white / sigma / sigma);
        let (fitted, covariance) = (ends.dot(&line.coefficients), unit * ends.dot(&line.covariance).dot(&ends.t()));
        let kernel = Kernel::new(self.space(), vec![0.0]);
        let mut posterior = DensePosterior::given(kernel, terms, centres, covariance, fitted.column(0))?;
        posterior.expansion.trend.coefficients += &surveyed.baseline.coefficients;
        let added = Added { trend: regression.trend(), factor: &regression.factor / unit.sqrt() };
        Some(posterior.with_added(&added, linalg::copy(fitted.slice(s![.., 1..]))))
    }

    /// The root mean square of a typical row's white noise and the wander together, about the fit.
    fn sigma(&self, surveyed: &Surveyed, regression: &Regression, residuals: &Array1<f64>) -> f64 {
        let (noise, rows) = (&surveyed.survey.rows.noise, residuals.len() as f64);
        let wander = residuals - noise * &regression.scores;
        (self.noise.white * (1.0 + surveyed.edf() / rows) + wander.dot(&wander) / rows).sqrt()
    }

    fn rate(&self, posterior: &DensePosterior, sigma: f64) -> Rate {
        let (layout, noise) = (self.data.layout(), &self.noise);
        let line = posterior.clone().only(&Shown { parts: vec![Part::Trend], time: None, covariates: 1..1 });
        let (slopes, variances) = line.moments(self.data.x().slice(s![..1, ..]), Some(Derivative::First(0)));
        let (per, length) = layout.x[0].year().map_or((unit_of(&layout.x[0]), 1.0), |year| ("year", year));
        let unit = match self.settings.response {
            Response::Positive => format!("ln {} per {per}", layout.y.name()),
            _ => format!("{} per {per}", unit_of(&layout.y)),
        };
        let wander = noise.wander.times(noise.white);
        let rungs = wander.rungs.iter().map(|rung| (rung.time, rung.variance.sqrt())).collect();
        Rate {
            value: length * slopes[0],
            error: length * sigma * variances[0].sqrt(),
            unit,
            seasons: self.seasons.is_some(),
            bends: false,
            noise: RateNoise { kind: noise.kind, white: noise.white.sqrt(), rungs, walk: wander.walk.sqrt() },
        }
    }

    /// The terms and the outliers. Seasons that nobody asked for are a finding only if they would have been found.
    fn found(&self, regression: &Regression) -> Result<Vec<Found>> {
        let (layout, estimate, outliers) = (self.data.layout(), regression.estimate(), &self.structure.outliers);
        let aliases = aliases(regression, layout)?;
        let mut found = described::terms(&regression.trend(), &estimate, &aliases, self.noise.white, &layout.x);
        for (term, columns) in regression.terms.placed() {
            if let Term::Cycle(cycle) = term
                && Some(cycle.frequency) == self.seasons
                && estimate.drop(columns) < EXPECTED_GAIN.0 * self.noise.white
            {
                found.retain(|one| !matches!(one, Found::Cycle { period, .. } if *period == cycle.frequency.recip()));
            }
        }
        let rows = listed(&self.data, outliers);
        found.extend((!outliers.is_empty()).then_some(Found::Outliers { count: outliers.len(), rows }));
        Ok(found)
    }

    fn warnings(&self, regression: &Regression) -> Vec<String> {
        let (survey, mut warnings) = (regression.survey, Vec::new());
        if survey.rows.len() < FEW_ROWS && !survey.is_exact() {
            warnings.push(format!(
                "{} rows can hardly tell noise that wanders from a rate, so the rate's error may be too small; use a longer record if there is one",
                survey.rows.len()
            ));
        }
        let freedom = survey.residual_df - regression.terms.len() as f64;
        let ratio = (regression.squares.max(0.0) / freedom / survey.variance).sqrt();
        if survey.is_known && ratio < OVERSTATED * (-3.0 / (2.0 * freedom).sqrt()).exp() {
            warnings.push(format!(
                "the scatter about the fit is {ratio:.2} times the stated sigma, so the rate's error may be too large; if the sigmas are only relative, give 1/sigma^2 as weights (--weights)"
            ));
        }
        for (step, _) in self.structure.trend.steps().filter(|(step, _)| step.creep.is_some()) {
            warnings.push(format!(
                "the level creeps on after the step near {}, as the ground does after an earthquake; that creep is fitted, and is no part of the rate, so compare with the rate of the rows before it",
                self.data.layout().x[0].format(step.places[step.places.len() - 1].0)
            ));
        }
        if !self.has_settled {
            warnings.push("the search for structure had not settled, so what it found may be incomplete; give the periods and steps that you know (--period, --step), or look for fewer kinds (--find)".into());
        }
        warnings
    }

    fn assembled(&self, surveyed: &Surveyed, regression: &Regression) -> Result<Model> {
        let (survey, inliers) = (&surveyed.survey, &surveyed.working.inliers);
        let line = self.least_squares(surveyed, &regression.trend()).ok_or_else(breakdown)?;
        let sigma = self.sigma(surveyed, regression, &line.residuals);
        let posterior = self.posterior(surveyed, regression, &line, sigma).ok_or_else(breakdown)?;

        let edf = surveyed.baseline.terms.len() as f64 + regression.degrees_of_freedom(&regression.estimate()).sum();
        let lengths = self.space().lengths();
        let idle = ScaleShare { scale: 0, lengths, variance: 0.0, amplitude: 0.0, edf: 0.0, probability: 1.0 };
        let outcome = Outcome {
            scale: 0,
            centres: posterior.expansion.centres.nrows(),
            sigma,
            edf,
            residual_df: inliers.len() as f64 - edf,
            rss: sigma * sigma * (self.data.len() as f64 - edf),
            scales: Scales::Multiscale(vec![idle]),
        };
        let summary = Summary {
            rate: Some(self.rate(&posterior, sigma)),
            found: self.found(regression)?,
            lag1: Some(autocorrelation(&line.residuals.to_vec(), 1)),
            response: self.settings.response,
            warnings: self.warnings(regression),
            ..Summary::new(self.data.layout(), &Extent::of(Chunk::of(&self.data)), outcome)
        };
        let observed = self.data.y().select(Axis(0), &[inliers[0], inliers[inliers.len() - 1]]);
        let mut model = Model::new(summary, posterior.into(), observed);
        model.scatter = Scatter {
            extra: if survey.is_known { sigma * sigma - survey.variance } else { 0.0 },
            lift: if self.settings.response == Response::Positive { sigma * sigma / 2.0 } else { 0.0 },
            ..Scatter::default()
        };
        Ok(model)
    }

    /// The model, with no test of whether a line suits the series.
    pub fn untested_model(&self) -> Result<Model> {
        let surveyed = self.surveyed(&self.noise.wander)?;
        self.assembled(&surveyed, &Regression::new(&surveyed.survey, &self.structure.trend.terms.0)?)
    }

    /// The model, with a warning if a line does not suit the series.
    pub fn model(&self) -> Result<Model> {
        let surveyed = self.surveyed(&self.noise.wander)?;
        let regression = Regression::new(&surveyed.survey, &self.structure.trend.terms.0)?;
        let mut model = self.assembled(&surveyed, &regression)?;
        if self.bends(&regression)? {
            model.summary.rate.iter_mut().for_each(|rate| rate.bends = true);
            model.summary.warnings.insert(0, "a straight line does not describe this series: it bends by more than its noise explains, so the rate is only an average over the record; fit shorter stretches, or drop --rate and ask for the derivative of the smoothed curve (predict --derivative)".into());
        }
        Ok(model)
    }
}
