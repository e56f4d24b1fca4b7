//! The passes over a source, on every core of every member of a team.

use super::cells::{Frame, Grid, MAX_GRID_DIMENSION, Pyramid};
use super::extent::Extent;
use super::sample::{Pick, Sample};
use super::store::Evidence;
use super::team::{Message, Team};
use crate::numeric::{geometry, parallel};
use hiernet_data::dataset::{Dataset, Layout};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::progress::Observer;
use hiernet_data::source::{Chunk, Source};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The most values that a method may load when it needs the rows one by one.
const MAX_LOADED_VALUES: usize = 30_000_000;
/// A pass has a share for each so many rows, within these bounds, so that merging them costs little beside reading.
const ROWS_PER_SHARE: usize = 1 << 19;
const SHARES: (usize, usize) = (2, 64);
/// The first has this many, as the rows are not yet counted and its sums are small.
const FIRST_SHARES: usize = 16;

/// The most rows that are fitted one by one; past it a summary is faster.
pub(crate) fn pointwise_limit(dimension: usize) -> usize {
    if dimension == MAX_GRID_DIMENSION { 50_000 } else { 20_000 }
}

/// A source whose first pass is done. Later passes give their result on the team's leader alone.
pub(crate) struct Passes<'a> {
    source: &'a dyn Source,
    observer: &'a Observer,
    pub team: &'a Team,
    pub layout: Layout,
    pub extent: Extent,
    /// A few of the rows, if the first pass was to pick them.
    glance: Option<Sample>,
}

/// Refuses a rank whose columns are not the leader's. Every rank must call it.
fn check_same_columns(layout: &Layout, team: &Team) -> Result<()> {
    if team.size() == 1 {
        return Ok(());
    }
    // A layout leaves out what it does not state, which JSON allows and the ranks' own encoding does not.
    let leaders: String = team.broadcast(Some(Ok(serde_json::json!(layout).to_string())))?;
    match layout.difference(&serde_json::from_str(&leaders).expect("the layout that the leader wrote")) {
        Some(why) => Err(Error::Data(format!("its files do not have the same columns as those of rank 0{why}"))),
        None => Ok(()),
    }
}

impl<'a> Passes<'a> {
    pub fn open(source: &'a dyn Source, team: &'a Team, observer: &'a Observer) -> Result<Self> {
        Self::open_with(source, team, observer, None)
    }

    /// The same, picking each row with this chance on the way, and keeping up to `most`.
    pub fn open_with(
        source: &'a dyn Source,
        team: &'a Team,
        observer: &'a Observer,
        glance: Option<(f64, usize)>,
    ) -> Result<Self> {
        let layout = source.layout();
        let same_columns = check_same_columns(&layout, team);
        team.agree(layout.check().and(same_columns))?;
        let empty = Extent::empty(layout.x.len());
        let mut passes = Self { source, observer, team, layout, extent: empty.clone(), glance: None };
        let start =
            || (empty.clone(), Sample::new(empty.bounds.len(), glance.map_or(0, |glance| glance.1), (0.0, 0.0)));
        let push = |(extent, sample): &mut (Extent, Sample), chunk: Chunk| {
            extent.add(&Extent::of(chunk));
            glance.iter().for_each(|&(chance, _)| sample.push_some(chunk, chance, Pick::ByValue, |_| false));
        };
        let merge = |(mut extent, sample): (Extent, Sample), other: (Extent, Sample)| {
            extent.add(&other.0);
            (extent, sample.merged(other.1))
        };
        let (extent, sample) = passes.fold("scanning", start, push, merge)?.unzip();
        (passes.extent, passes.glance) = (team.broadcast(extent.map(Ok))?, sample);
        let no_row = || source.emptiness().unwrap_or("the data have no complete row; give at least three".into());
        ensure!(passes.extent.count > 0, Data, "{}", no_row());
        Ok(passes)
    }

    /// The rows that the first pass picked, if they are a fair sample of at least about this many. Only the leader has them.
    pub fn glance(&self, least: usize) -> Option<Dataset> {
        self.glance.clone().filter(|sample| sample.is_fair(least))?.into_dataset(&self.layout).ok()
    }

    /// One pass. The rows are folded in shares, which are merged in a fixed order. Neither depends on the threads.
    pub fn fold<T: Message + Send>(
        &self,
        stage: &'static str,
        empty: impl Fn() -> T + Sync,
        push: impl Fn(&mut T, Chunk) + Sync,
        merge: impl Fn(T, T) -> T,
    ) -> Result<Option<T>> {
        let by_rows =
            (self.extent.count / self.team.size() / ROWS_PER_SHARE).next_power_of_two().clamp(SHARES.0, SHARES.1);
        let (shares, done) = (if self.extent.count == 0 { FIRST_SHARES } else { by_rows }, AtomicUsize::new(0));
        let read = |share: usize| {
            let mut sum = empty();
            self.source.read(share, shares, &mut |chunk| {
                chunk.check(&self.layout)?;
                push(&mut sum, chunk);
                let rows = done.fetch_add(chunk.len(), Ordering::Relaxed) + chunk.len();
                self.observer.tell(stage, rows * self.team.size(), self.extent.count);
                Ok(())
            })?;
            Ok(sum)
        };
        // No more sums are held at once than there are threads.
        let threads = rayon::current_num_threads();
        let mut sums =
            (0..shares).step_by(threads).flat_map(|first| parallel::map(first..shares.min(first + threads), read));
        let mine = sums.next().unwrap_or_else(|| Ok(empty()));
        let mine = mine.and_then(|first: T| sums.try_fold(first, |sum, next| Ok(merge(sum, next?))));
        self.team.reduce(mine, merge)
    }

    fn empty_sample(&self, size: usize) -> Sample {
        Sample::new(self.layout.x.len(), size, self.extent.y_bounds)
    }

    /// Up to `size` rows at random.
    pub fn sample(&self, size: usize) -> Result<Option<Dataset>> {
        let sample = self.fold("sampling", || self.empty_sample(size), Sample::push, Sample::merged)?;
        let data = sample.map(|sample| sample.into_dataset(&self.layout)).transpose();
        self.team.agree(data)
    }

    /// About `size` rows, each as likely as any other even if many are alike. All of them if they are no more.
    pub fn thinned(&self, size: usize) -> Result<Option<Dataset>> {
        self.thinned_except(size, |_| false)
    }

    /// The same, with all the rows at some points besides.
    pub fn thinned_except(
        &self,
        size: usize,
        is_wanted: impl Fn(ndarray::ArrayView1<f64>) -> bool + Sync,
    ) -> Result<Option<Dataset>> {
        if size >= self.extent.count {
            return self.sample(self.extent.count);
        }
        let pass = |pick: Pick| {
            let push = |sample: &mut Sample, chunk: Chunk| {
                sample.push_some(chunk, size as f64 / self.extent.count as f64, pick, |row| is_wanted(chunk.x.row(row)))
            };
            self.fold("sampling", || self.empty_sample(2 * size), push, Sample::merged)
        };
        let mut sample = pass(Pick::ByValue)?;
        if !self.team.broadcast(sample.as_ref().map(|sample| Ok(sample.is_fair(size))))? {
            sample = pass(Pick::ByPosition)?;
        }
        self.team.agree(sample.map(|sample| sample.into_dataset(&self.layout)).transpose())
    }

    /// Every row. `why` names the reason and the remedy in case they are too many.
    pub fn load(&self, why: &str) -> Result<Option<Dataset>> {
        let (rows, most) = (self.extent.count, MAX_LOADED_VALUES / (self.layout.x.len() + 2));
        ensure!(rows <= most, Limit, "{rows} rows are past the limit of {most} that can be held in memory; {why}");
        self.sample(rows)
    }

    /// The rows as grid cells. When a few far rows stretch one axis more than another, the cells
    /// come out as slivers over the bulk, and the pass is repeated with cells of a better shape.
    pub fn cells(&self, centred: bool) -> Result<Option<Evidence>> {
        let bounds = &self.extent.bounds;
        let mut spans: Vec<f64> = bounds.iter().map(|(low, high)| high - low).collect();
        let mut retries = if bounds.len() > 1 { 6 } else { 0 };
        loop {
            let frame = Frame::new(bounds, &spans);
            let grid = self.fold("summarising", || Grid::new(frame.clone()), Grid::push, Grid::merged)?;
            let bulk = self.team.broadcast(grid.as_ref().map(|grid| {
                Ok(if retries > 0 { geometry::spans(grid.representatives().0.view()) } else { spans.clone() })
            }))?;
            if bulk.iter().zip(&spans).all(|(bulk, span)| 2.0 * bulk >= *span || *bulk == 0.0) {
                let shift = if centred { self.extent.y_middle() } else { 0.0 };
                let evidence =
                    |grid| Evidence::from_cells(self.layout.clone(), self.extent.clone(), Pyramid::new(grid), shift);
                return self.team.agree(grid.map(evidence).transpose());
            }
            spans = bulk.iter().zip(spans).map(|(&bulk, span)| if bulk > 0.0 { bulk } else { span }).collect();
            retries -= 1;
        }
    }
}

/// Up to `rows` rows of a source, at random but the same on every run, as for a figure.
///
/// # Errors
/// If the source fails or has no rows.
pub fn sample(source: &dyn Source, rows: usize) -> Result<Dataset> {
    let (team, observer) = (Team::alone(), Observer::default());
    let passes = Passes::open(source, &team, &observer)?;
    Ok(passes.sample(rows.min(passes.extent.count))?.expect("a team of one leads itself"))
}
