//! Putting the structure back into a model that was fitted to working rows.

use super::aliases::Window;
use super::cycles::{Clock, unseen_harmonics};
use super::described;
use super::regression::{Estimate, Regression, breakdown};
use super::structure::{Structure, Working};
use super::survey::Survey;
use super::tails::Misses;
use crate::evidence::Extent;
use crate::model::{Found, Model, NoiseShape, Offset, Outlier, Scales, Scatter};
use crate::numeric::stats::quantile;
use crate::numeric::tail::{Sizes, Tail};
use crate::numeric::tree::Tree;
use crate::process::cycle::Cycle;
use crate::process::response::{Response, nearest_turn};
use crate::process::term::{Term, Trend};
use crate::solve::dense::DensePosterior;
use crate::solve::neighbours::LocalPosterior;
use crate::solve::{Added, Fitted, Function};
use hiernet_data::dataset::{Dataset, Layout, Weighting};
use hiernet_data::error::Result;
use hiernet_data::origin::Origin;
use hiernet_data::source::Chunk;
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// The most outliers that a summary lists.
pub(super) const MOST_LISTED: usize = 10_000;

/// The errors count as heavy-tailed if that gains this much deviance.
const HEAVY: f64 = 4.0;

/// A fit that follows nearly every row still has its size from all of them, so its t intervals get this share of the
/// rows as degrees of freedom, up to the second figure.
const LEAST_DF: (f64, f64) = (0.1, 60.0);

/// How well a fit predicts each of its rows from the others.
#[derive(Clone, Copy)]
pub(crate) struct Skill {
    /// Minus twice the mean log density of those errors, up to a constant.
    pub deviance: f64,
    /// Whether they could be normal.
    pub is_normal: bool,
}

/// What the last survey says of a structure that stands.
pub(super) struct Findings {
    /// With the coefficients of that survey, and those of the one before, which the working rows lack.
    pub structure: Structure,
    taken_out: Array1<f64>,
    response: Response,
    layout: Layout,
    estimate: Estimate,
    factor: Array2<f64>,
    /// The rows that were fitted, and at each the fit to each of the terms' columns.
    smooth: (Array2<f64>, Array2<f64>),
    /// The degrees of freedom of the terms and the offsets.
    freedom: f64,
    /// The variance of each offset, in units of the noise's.
    offset_variances: Array1<f64>,
    /// Its `from_offsets` and `dispersion` are in units of the noise variance.
    scatter: Scatter,
    /// For each term, the periods that tie with its own.
    aliases: Vec<Vec<f64>>,
    /// That of the standardised leave-one-out errors.
    tail: Option<Tail>,
    pub skill: Skill,
}

/// The `lift` at which `exp(residual - lift * noise)` has a mean of 1, by Newton's method on its logarithm.
fn lift(residuals: &Array1<f64>, noise: &Array1<f64>) -> f64 {
    const STEPS: usize = 8;
    let centred = residuals - residuals.mean().unwrap_or_default();
    let lift = (0..STEPS).fold(0.0, |lift: f64, _| {
        let ratios = (&centred - lift * noise).exp();
        lift + (ratios.sum() / ratios.len() as f64).ln() * ratios.sum() / ratios.dot(noise)
    });
    if lift.is_finite() { lift.max(0.0) } else { 0.0 }
}

/// The shape of the rows' leave-one-out errors, if it is far from normal.
pub(super) fn noise_shape(regression: &Regression) -> Option<NoiseShape> {
    let (survey, information) = (regression.survey, regression.row_information());
    let share = quantile(&mut (&information * &survey.rows.noise).to_vec(), 0.5).min(1.0);
    let is_measured = survey.rows.correlation.is_independent() && regression.variance() > survey.negligible;
    NoiseShape::new(&regression.errors(), share).filter(|_| is_measured)
}

/// For each term, the periods that fit as well as its own.
pub(super) fn aliases(regression: &Regression, layout: &Layout) -> Result<Vec<Vec<f64>>> {
    let window = std::cell::OnceCell::new();
    let of_term = |(position, term): (usize, &Term)| {
        let Term::Cycle(cycle @ Cycle { slips: true, .. }) = term else { return Ok(Vec::new()) };
        let clock = Clock::new(regression.survey, cycle.axis, &layout.x[cycle.axis]);
        clock.map_or(Ok(Vec::new()), |clock| {
            window.get_or_init(|| Window::new(regression.survey, clock)).ties(regression, position)
        })
    };
    regression.terms.0.iter().enumerate().map(of_term).collect()
}

/// The first of these rows of the data, as the summary lists them. Their origins are filled in later.
pub(super) fn listed(data: &Dataset, outliers: &[usize]) -> Vec<Outlier> {
    let outlier = |&row: &usize| Outlier { origin: Origin::default(), x: data.x().row(row).to_vec(), y: data.y()[row] };
    outliers.iter().take(MOST_LISTED).map(outlier).collect()
}

impl Findings {
    pub fn new(
        data: &Dataset,
        response: Response,
        (structure, working): (&Structure, &Working),
        survey: &Survey,
    ) -> Result<Self> {
        let (mut regression, rows) = (Regression::new(survey, &structure.trend.terms.0)?, &survey.rows);
        let aliases = aliases(&regression, data.layout())?;
        let unseen: Vec<Term> =
            regression.terms.0.iter().filter_map(|term| unseen_harmonics(term, rows.x.view())).collect();
        if !unseen.is_empty() {
            regression.extend(unseen)?;
        }
        let (estimate, terms, offsets) = (regression.estimate(), &regression.terms, survey.offsets.as_ref());
        let places = structure.trend.steps().filter(|(step, _)| !step.is_known()).count();
        let residuals = || &regression.scores * &(&rows.noise / &regression.row_information()).sqrt();
        let typical_weight = |rows: &Dataset| Extent::of(Chunk::of(rows)).typical_weight();
        let steepness =
            |anchors: &Array1<f64>| anchors.mapv(|anchor| response.steepness(anchor).ln()).mean().map(f64::exp);
        let dispersion = match data.layout().weighting {
            _ if response != Response::Fraction => 0.0,
            Weighting::Known => structure.anchors.as_ref().and_then(steepness).unwrap_or_default(),
            _ => typical_weight(&working.fitted) / typical_weight(data),
        };
        let shape = structure
            .tails
            .as_ref()
            .map_or_else(|| noise_shape(&regression), |tails| Misses::shape(&regression, &tails.trust));
        let misses = Misses::new(&regression, structure.tails.as_ref().map(|tails| &tails.trust));
        let skill = Skill { deviance: misses.deviance(regression.variance()), is_normal: shape.is_none() };
        let scatter = Scatter {
            lift: if response == Response::Positive { lift(&residuals(), &rows.noise) } else { 0.0 },
            from_offsets: offsets.map_or(0.0, |offsets| offsets.variance_in_fit(&survey.precision)),
            shape: shape.filter(|_| !response.is_reweighted() && structure.shared == 0.0),
            dispersion,
            overlap: working.overlap,
            ..structure.scatter()
        };
        Ok(Self {
            structure: Structure { trend: regression.trend(), ..structure.clone() },
            taken_out: structure
                .trend
                .coefficients
                .iter()
                .copied()
                .chain(std::iter::repeat(0.0))
                .take(terms.len())
                .collect(),
            response,
            layout: data.layout().clone(),
            smooth: (rows.x.clone(), survey.precision.smooth(terms.features(rows.x.view(), None))),
            freedom: regression.degrees_of_freedom(&estimate).sum()
                + places as f64
                + offsets.map_or(0.0, |offsets| offsets.degrees_of_freedom()),
            offset_variances: offsets.map(|offsets| offsets.error_variances()).unwrap_or_default(),
            scatter,
            aliases,
            skill,
            tail: Sizes::new(regression.errors(), 0.0).map(|sizes| sizes.whole(HEAVY)),
            estimate,
            factor: regression.factor,
        })
    }

    /// The squared error that is as rare among these rows as this one is among normal errors.
    pub fn as_rare_as(&self, square: f64) -> f64 {
        let mut squares =
            std::iter::successors(Some(square), |square| Some(1.05 * square).filter(|square| square.is_finite()));
        squares
            .find(|larger| self.tail.is_none_or(|tail| tail.normal_square(larger.sqrt()) >= square))
            .unwrap_or(f64::MAX)
    }

    /// The terms' columns as the centres saw them, from the fit to them at the nearest row.
    fn seen_by(&self, dense: &DensePosterior) -> Result<Array2<f64>> {
        let ((rows, smooth), space) = (&self.smooth, &dense.expansion.kernel.space);
        let tree = Tree::new(space.places(rows.view(), rows.row(0)).view());
        let nearest = |place: ArrayView1<f64>| tree.nearest(place, 1, rows.nrows())[0].label;
        let nearest: Vec<usize> =
            space.places(dense.expansion.centres(), rows.row(0)).rows().into_iter().map(nearest).collect();
        dense.unsmoothed(smooth.select(Axis(0), &nearest)).ok_or_else(breakdown)
    }

    /// `taken_out` are the coefficients of the terms that the fitted rows lacked.
    fn with_terms(&self, fitted: Fitted, taken_out: &Array1<f64>) -> Result<Fitted> {
        let added = Added { trend: self.structure.trend.clone(), factor: self.factor.clone() };
        let rest = Trend { coefficients: &added.trend.coefficients - taken_out, ..added.trend.clone() };
        Ok(match &fitted {
            _ if added.trend.terms.0.is_empty() => fitted,
            Fitted::Dense(dense) => {
                let seen = self.seen_by(dense)?;
                DensePosterior::clone(dense).less(seen.dot(&rest.coefficients).view()).with_added(&added, seen).into()
            }
            Fitted::Local(local) => {
                let values = &local.coefficients() - rest.at(local.centres(), None);
                LocalPosterior::clone(local).with_values(values).with_added(added).into()
            }
            Fitted::Summed(summed) => summed.with_added(added, &rest).ok_or_else(breakdown)?.into(),
            _ => return Err(breakdown()),
        })
    }

    /// The model of rows that lack the final terms, with its structure. The rows have this extent, and of them
    /// `count` are outliers and some are listed. Its values at the centres are still those of the working rows.
    pub fn complete(&self, model: Model, extent: &Extent, outliers: (usize, Vec<Outlier>)) -> Result<Model> {
        self.assemble(model, &self.structure.trend.coefficients, extent, outliers)
    }

    fn assemble(
        &self,
        mut model: Model,
        taken_out: &Array1<f64>,
        extent: &Extent,
        outliers: (usize, Vec<Outlier>),
    ) -> Result<Model> {
        model.fitted = self.with_terms(model.fitted, taken_out)?;
        let summary = &mut model.summary;
        // The fit took the terms as known, and so saw too little noise.
        let rows = summary.edf + summary.residual_df;
        let unseen = rows / (rows - self.freedom).max(1.0);
        let least =
            if self.structure.is_plain() { summary.residual_df.min(1.0) } else { (LEAST_DF.0 * rows).min(LEAST_DF.1) };
        let residual_df = (summary.residual_df - self.freedom).max(least);
        if summary.layout.weighting != Weighting::Known {
            summary.sigma *= unseen.sqrt();
            if let Scales::Multiscale(scales) = &mut summary.scales {
                scales.iter_mut().for_each(|scale| scale.variance *= unseen);
            }
        }
        (summary.edf, summary.residual_df) = (summary.edf + self.freedom, residual_df);
        summary.leave_one_out *= unseen;
        (summary.n, summary.bounds) = (extent.count, extent.bounds.clone());
        summary.compression = 1.0 - summary.centres as f64 / extent.count as f64;
        summary.layout = self.layout.clone();

        let (Structure { trend, grain, shared, .. }, variance) = (&self.structure, summary.sigma.powi(2));
        summary.found.extend(described::terms(trend, &self.estimate, &self.aliases, variance, &self.layout.x));
        summary.found.extend((outliers.0 > 0).then_some(Found::Outliers { count: outliers.0, rows: outliers.1 }));
        summary.found.extend(described::unevenness(&self.structure, summary.sigma));
        summary.found.extend(
            grain.as_ref().and_then(|grain| grain.found(&model.fitted.function().kernel().space, &extent.bounds)),
        );
        let Scatter { from_offsets, dispersion, overlap, .. } = self.scatter;
        model.scatter = Scatter {
            from_offsets: from_offsets * variance,
            dispersion: dispersion * variance,
            ..self.scatter.clone()
        };
        if *shared > 0.0 {
            summary.sigma /= (1.0 + overlap).sqrt();
            summary.leave_one_out =
                (summary.leave_one_out.powi(2) - overlap * summary.sigma.powi(2)).sqrt().max(summary.sigma);
            summary.shared_error = Some(summary.sigma * (shared / (1.0 + shared)).sqrt());
        }
        Ok(model)
    }

    /// The model of the last round's working rows with its structure, for the sorted rows in which that was found.
    pub fn complete_for(&self, model: Model, data: &Dataset) -> Result<Model> {
        let Structure { outliers, offsets, trend, .. } = &self.structure;
        let listed = listed(data, outliers);
        let mut model =
            self.assemble(model, &self.taken_out, &Extent::of(Chunk::of(data)), (outliers.len(), listed))?;
        if let (Some(offsets), Some(groups)) = (offsets, data.groups()) {
            let errors = self.offset_variances.sqrt() * model.summary.sigma;
            let offset = |(i, name): (usize, &String)| Offset {
                name: name.clone(),
                offset: offsets[i],
                offset_error: errors[i],
            };
            let (column, groups) = (groups.column.clone(), groups.names.iter().enumerate().map(offset).collect());
            model.summary.found.push(Found::Offsets { column, sd: offsets.std(0.0), groups });
        }
        if offsets.is_some() || trend.terms.len() > 0 || self.response != Response::Real || self.structure.shared > 0.0
        {
            model.values = model
                .fitted
                .function()
                .centres()
                .rows()
                .into_iter()
                .map(|centre| observed_at(centre, data, outliers, self.response))
                .collect();
        }
        Ok(model)
    }
}

/// The weighted mean of the sorted rows at a point, bar the outliers.
fn observed_at(point: ArrayView1<f64>, data: &Dataset, outliers: &[usize], response: Response) -> f64 {
    let (x, y, mut first, mut end) = (data.x(), data.y(), 0, data.len());
    while first < end {
        let middle = first.midpoint(end);
        (first, end) = if x.row(middle).iter().lt(point) { (middle + 1, end) } else { (first, middle) };
    }
    let rows = || {
        (first..data.len()).take_while(|&row| x.row(row) == point).filter(|row| outliers.binary_search(row).is_err())
    };
    let base = y[rows().next().unwrap_or(first.min(data.len() - 1))];
    let total: f64 = rows().map(|row| data.weight(row)).sum();
    let value = |row: usize| if response == Response::Degrees { nearest_turn(y[row], base) } else { y[row] };
    rows().fold(base, |mean, row| mean + data.weight(row) / total * (value(row) - base))
}
