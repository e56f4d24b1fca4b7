//! Dimensions that are reached through another: ragged arrays and compression by gathering, as in sections 9.3 and
//! 8.2 of the CF conventions.

use super::store::{Dimension, Entry, Store};
use crate::array::{Spread, checked_size};
use crate::input::damaged;
use hiernet_data::error::Result;

#[derive(Clone, Copy)]
enum Rule {
    /// The variable counts the samples of each instance, which follow one another.
    Counts,
    /// It gives the instance of each sample.
    Instances,
    /// It gives each sample's position in a full array, in which a step along the target takes so many.
    Gathered(usize),
}

/// A variable that places each step along one dimension on another.
#[derive(Clone)]
struct Link<'a> {
    sample: &'a Dimension,
    target: &'a Dimension,
    variable: &'a Entry,
    rule: Rule,
}

/// The axis of a variable from which a dimension is reached, and the links on the way.
type Route<'a> = (usize, Vec<Link<'a>>);

impl Store {
    pub(super) fn dimension(&self, name: &str) -> Option<&Dimension> {
        self.dimensions.iter().find(|dimension| dimension.0 == name)
    }

    fn links(&self) -> Vec<Link<'_>> {
        let mut links = Vec::new();
        for variable in self.numeric() {
            let [own] = &variable.dimensions[..] else { continue };
            let named = |key: &str| variable.list(key).map(|name| self.dimension(name)).collect::<Option<Vec<_>>>();
            let link = |sample, target, rule| Link { sample, target, variable, rule };
            links.extend(named("sample_dimension").into_iter().flatten().map(|sample| link(sample, own, Rule::Counts)));
            let instances = named("instance_dimension").into_iter().flatten();
            links.extend(instances.map(|target| link(own, target, Rule::Instances)));
            let mut stride = 1usize;
            for target in named("compress").into_iter().flatten().rev() {
                links.push(link(own, target, Rule::Gathered(stride)));
                stride = stride.saturating_mul(target.1);
            }
        }
        links
    }

    /// Whether a dimension holds the samples of several stations, profiles or tracks.
    pub(super) fn is_ragged(&self, dimension: &Dimension) -> bool {
        self.links().iter().any(|link| link.sample == dimension && !matches!(link.rule, Rule::Gathered(_)))
    }

    /// How each dimension of `entry` is reached from `whole`, if that takes any link. CF has two at most: to
    /// a profile, and on to its station.
    fn routes(&self, entry: &Entry, whole: &Entry) -> Option<Vec<Route<'_>>> {
        let links = self.links();
        let axis = |dimension: &Dimension| whole.dimensions.iter().position(|other| other == dimension);
        let into = |target: &Dimension| links.iter().filter(|link| link.target == target).collect::<Vec<_>>();
        let route = |dimension: &Dimension| {
            let by_one = || into(dimension).into_iter().find_map(|last| Some((axis(last.sample)?, vec![last.clone()])));
            let by_two = || {
                let mut pairs = into(dimension)
                    .into_iter()
                    .flat_map(|last| into(last.sample).into_iter().map(move |first| vec![first.clone(), last.clone()]));
                pairs.find_map(|pair| Some((axis(pair[0].sample)?, pair)))
            };
            axis(dimension).map(|axis| (axis, Vec::new())).or_else(by_one).or_else(by_two)
        };
        let routes: Vec<Route> = entry.dimensions.iter().map(route).collect::<Option<_>>()?;
        routes.iter().any(|route| !route.1.is_empty()).then_some(routes)
    }

    /// The axes of `whole` along which `entry` varies, if it takes links to reach it.
    pub(super) fn linked_axes(&self, entry: &Entry, whole: &Entry) -> Option<Vec<usize>> {
        Some(self.routes(entry, whole)?.into_iter().map(|route| route.0).collect())
    }

    /// The position along the target of each sample. It is NaN for room that was never filled.
    fn targets(&self, link: &Link) -> Result<Vec<f64>> {
        let (values, samples, size) = (self.values(link.variable)?, link.sample.1, link.target.1 as f64);
        checked_size(&self.label, &format!("dimension '{}'", link.sample.0), &[samples])?;
        let stated = || values.iter().filter(|value| !value.is_nan());
        let is_sound = stated().all(|&value| value >= 0.0 && value.fract() == 0.0)
            && match link.rule {
                Rule::Counts => stated().sum::<f64>() <= samples as f64,
                Rule::Instances => stated().all(|&instance| instance < size),
                Rule::Gathered(stride) => stride > 0 && size > 0.0,
            };
        if !is_sound {
            return Err(damaged(&self.label, format!("'{}' points past its dimension", link.variable.path)));
        }
        Ok(match link.rule {
            Rule::Counts => {
                let runs =
                    values.iter().enumerate().flat_map(|(i, &count)| std::iter::repeat_n(i as f64, count as usize));
                runs.chain(std::iter::repeat(f64::NAN)).take(samples).collect()
            }
            Rule::Instances => values,
            Rule::Gathered(stride) => values.iter().map(|packed| (packed / stride as f64).floor() % size).collect(),
        })
    }

    /// The `values` of `entry` at each cell of `whole`, if it takes links to reach them.
    pub(super) fn through_links(&self, values: &[f64], entry: &Entry, whole: &Entry) -> Result<Option<Vec<f64>>> {
        let Some(routes) = self.routes(entry, whole) else {
            return Ok(None);
        };
        let (shape, cells) = (whole.shape(), self.size(whole)?);
        let pick = |from: &[f64], at: f64| if at.is_nan() { at } else { from[at as usize] };
        let mut along = Vec::new();
        for (axis, links) in routes {
            let mut positions: Vec<f64> = (0..shape[axis]).map(|i| i as f64).collect();
            for link in &links {
                let targets = self.targets(link)?;
                positions.iter_mut().for_each(|at| *at = pick(&targets, *at));
            }
            along.push(Spread::over(positions, &[axis], &shape));
        }
        let place = |cell: usize| {
            along.iter().zip(&entry.dimensions).fold(0.0, |place, (along, own)| place * own.1 as f64 + along.at(cell))
        };
        Ok(Some((0..cells).map(|cell| pick(values, place(cell))).collect()))
    }
}
