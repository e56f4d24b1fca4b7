//! The settings of the multiscale method.

use crate::estimate::sum::Sum;
use crate::model::{Fidelity, Wanted};
use crate::process::response::Response;
use crate::process::wrapping::Wrapping;
use crate::reduce::Order;
use hiernet_data::error::{Result, ensure};
use hiernet_data::progress::Observer;

/// The most centres that the dense solver works with, unless more are allowed, and then in any case.
pub(crate) const DEFAULT_CAP: usize = 3000;
const HIGHEST_CAP: usize = 12_000;
/// A dense fit is trimmed by no more than this tolerance. A greater one is met by ranking the centres that are left.
const MOST_TRIMMED: f64 = 0.02;
/// The most cycles and steps that are given, or that a search goes on to.
pub(crate) const MOST_TERMS: usize = 100;

/// How the noise of one row relates to that of the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Independent.
    #[default]
    Independent,
    /// For a time series: correlation `rho^(lag / median step)`, with `rho` estimated.
    Ar1,
    /// The same with `rho` given, from 0 to 0.99.
    Ar1Fixed(f64),
}

/// A kind of structure that a fit looks for. It is added only when the data clearly call for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Find {
    /// Cycles, along a single x column or a column of dates.
    Cycles,
    /// Jumps in level, along a single x column.
    Steps,
    /// Rare rows that stand apart from the fit, from their neighbours and from the tail of the noise.
    Outliers,
    /// Noise that changes along x, or scatter beyond a stated sigma.
    Noise,
    /// Features drawn out in an oblique direction, in two or three x columns.
    Grain,
    /// Fine detail that is confined to some places, and x columns that are better taken in logarithms.
    Roughness,
    /// A sum of simpler functions: of place and of time, or of each column of a table.
    Components,
}

/// The components that a fit has chosen.
#[derive(Clone, Debug)]
pub(crate) struct Components {
    pub sum: Sum,
    /// The x column that was taken as the time.
    pub time: Option<usize>,
    /// Whether it plainly has too much detail for the dense solver.
    pub is_detailed: bool,
    /// Whether it was chosen without some rows that lie very far out.
    pub has_gross_rows: bool,
    /// Whether one ladder with roughness and changing noise, which a sum lacks, could still do better.
    pub may_lose: bool,
}

impl Find {
    /// Every kind, which is the default.
    pub const ALL: &[Self] =
        &[Self::Cycles, Self::Steps, Self::Outliers, Self::Noise, Self::Grain, Self::Roughness, Self::Components];
    /// No kind, which gives the plain model.
    pub const NONE: &[Self] = &[];
}

/// What `hiernet::Multiscale` has been told, which describes each public field, and what a fit has chosen so far.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the builder describes them")]
pub struct Settings {
    pub tolerance: Option<f64>,
    pub max_centres: Option<usize>,
    pub max_error: Option<f64>,
    pub even_centres: bool,
    /// Whether a local model would be of no use.
    pub(crate) is_dense_only: bool,
    /// Whether the model is only queried and then dropped, so that nothing is gained by quantising it for a file.
    pub(crate) is_transient: bool,
    pub common_unit: bool,
    pub wrapping: Wrapping,
    /// See [`Space::logarithms`](crate::process::space::Space::logarithms). The fit chooses them.
    pub(crate) logarithms: Vec<(usize, f64)>,
    /// The fit chooses these too. Absent for a single ladder.
    pub(crate) components: Option<Box<Components>>,
    pub noise: Noise,
    pub find: Vec<Find>,
    pub periods: Vec<f64>,
    pub steps: Vec<f64>,
    pub response: Response,
    pub rate: bool,
    pub observer: Observer,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: None,
            max_centres: None,
            max_error: None,
            even_centres: false,
            is_dense_only: false,
            is_transient: false,
            common_unit: false,
            wrapping: Wrapping::default(),
            logarithms: Vec::new(),
            components: None,
            noise: Noise::Independent,
            find: Find::ALL.into(),
            periods: Vec::new(),
            steps: Vec::new(),
            response: Response::Real,
            rate: false,
            observer: Observer::default(),
        }
    }
}

impl Settings {
    /// Checks the settings without fitting.
    pub fn check(&self) -> Result<()> {
        if let Some(tolerance) = self.tolerance {
            ensure!(
                tolerance >= 0.0 && tolerance.is_finite(),
                Setting,
                "the tolerance is {tolerance}; give a number of standard errors, 0 or more"
            );
        }
        ensure!(self.max_centres.is_none_or(|most| most >= 3), Setting, "the most centres must be 3 or more");
        if let Some(error) = self.max_error {
            ensure!(
                error >= 0.0 && error.is_finite(),
                Setting,
                "the greatest error is {error}; give a size in the unit of y, 0 or more"
            );
        }
        ensure!(
            !matches!(self.noise, Noise::Ar1Fixed(rho) if !(0.0..=0.99).contains(&rho)),
            Setting,
            "the AR(1) correlation must be from 0 to 0.99"
        );
        self.wrapping.check(hiernet_data::dataset::MAX_DIMENSION)?;
        ensure!(
            self.noise == Noise::Independent || self.wrapping.is_flat(),
            Setting,
            "AR(1) noise runs along a time that does not wrap; drop it, or give the period as that of a cycle (--period)"
        );
        for period in &self.periods {
            ensure!(*period > 0.0 && period.is_finite(), Setting, "a period is {period}; give a length above 0");
        }
        for place in &self.steps {
            ensure!(place.is_finite(), Setting, "a step is at {place}; give a place among the data");
        }
        ensure!(
            self.periods.len().max(self.steps.len()) <= MOST_TERMS,
            Setting,
            "there are over {MOST_TERMS} periods or steps; give fewer, or fit the series in parts"
        );
        if self.rate { self.check_rate() } else { Ok(()) }
    }

    fn check_rate(&self) -> Result<()> {
        ensure!(
            self.noise == Noise::Independent,
            Setting,
            "a rate finds its own kind of noise, AR(1) among them; drop the AR(1) setting (--ar1)"
        );
        ensure!(
            self.wrapping.is_flat(),
            Setting,
            "a rate runs along a time that does not wrap; drop --wrap and --sphere, or give the period as that of a cycle (--period)"
        );
        ensure!(
            !self.response.is_reweighted(),
            Setting,
            "a rate is not fitted to counts or a fraction as such; drop the response (--response) for the rate in y's own unit"
        );
        ensure!(
            self.max_centres.is_none() && self.max_error.is_none(),
            Setting,
            "the model of a rate is a line, with no centres to drop; leave out --max-centres and --max-error"
        );
        Ok(())
    }

    pub(crate) fn finds(&self, kind: Find) -> bool {
        self.find.contains(&kind)
    }

    /// Whether the model must differ from the plain one, whatever the data show.
    pub(crate) fn is_told_of_structure(&self) -> bool {
        !(self.periods.is_empty() && self.steps.is_empty() && self.response == Response::Real)
    }

    pub(crate) fn working_cap(&self) -> usize {
        self.max_centres.unwrap_or(0).clamp(DEFAULT_CAP, HIGHEST_CAP)
    }

    pub(crate) fn trimming_tolerance(&self) -> f64 {
        self.tolerance.map_or(MOST_TRIMMED, |tolerance| tolerance.min(MOST_TRIMMED))
    }

    /// How much of the fit its model keeps, before any cut that is [wanted](Self::wanted).
    pub(crate) fn fidelity(&self) -> Fidelity {
        match self.tolerance {
            Some(0.0) => Fidelity::Exact,
            None if self.wanted().is_none() => Fidelity::Usual,
            _ => Fidelity::Close,
        }
    }

    /// The size or the error that the user has asked for, if any.
    pub(crate) fn wanted(&self) -> Option<Wanted> {
        let tolerance = self.tolerance.filter(|&tolerance| tolerance > MOST_TRIMMED);
        let order = if self.even_centres { Order::Position } else { Order::Information };
        let is_asked = self.max_centres.is_some() || self.max_error.or(tolerance).is_some();
        is_asked.then_some(Wanted { centres: self.max_centres, error: self.max_error, tolerance, order })
    }
}
