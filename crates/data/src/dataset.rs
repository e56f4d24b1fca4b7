//! Checked rows of x and y, with optional weights.

use crate::column::Column;
use crate::convert::{IntoPoints, IntoValues};
use crate::error::{Result, ensure};
use crate::groups::Groups;
pub use crate::layout::{Layout, MAX_DIMENSION, Weighting};
use crate::origin::{Numbering, Origin};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use std::sync::Arc;

/// Values up to this size, and spreads down to its inverse, can be squared and summed safely.
pub const LARGEST: f64 = 1e100;

/// Observations `y` at points `x`. Every value is finite. Cloning is cheap.
///
/// ```
/// # use hiernet_data::dataset::Dataset;
/// let data = Dataset::new([0.0, 1.0, 2.0], vec![0.1, 0.9, 2.2])?.with_names(["depth"], "age")?;
/// assert_eq!((data.len(), data.dimension()), (3, 1));
/// # Ok::<(), hiernet_data::error::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Dataset {
    x: Arc<Array2<f64>>,
    y: Arc<Array1<f64>>,
    weights: Option<Arc<Array1<f64>>>,
    layout: Layout,
    notes: Vec<String>,
    groups: Option<Arc<Groups>>,
    numbering: Option<Arc<Numbering>>,
}

/// Refuses values that are not finite or too large to square. `width` is the number of values a row.
pub fn check_values<'a>(what: &str, values: impl IntoIterator<Item = &'a f64>, width: usize) -> Result<()> {
    for (i, value) in values.into_iter().enumerate() {
        ensure!(value.is_finite(), Data, "{what} is {value} in row {}; drop that row or correct it", i / width + 1);
        ensure!(
            value.abs() <= LARGEST,
            Data,
            "{what} is {value:e} in row {}, past the limit of {LARGEST:e}; use a larger unit, or drop the row if that is a fill value",
            i / width + 1
        );
    }
    Ok(())
}

impl Dataset {
    /// Rows of `x` with one `y` each. Rows may come in any order and x may repeat.
    ///
    /// # Errors
    /// If the lengths differ, there are no rows, or a value is not finite.
    pub fn new(x: impl IntoPoints, y: impl IntoValues) -> Result<Self> {
        let (x, y) = (x.into_points(), y.into_values());
        ensure!(
            x.nrows() == y.len(),
            Data,
            "x has {} rows but y has {} values; give one y for each row of x",
            x.nrows(),
            y.len()
        );
        ensure!(!y.is_empty(), Data, "the data set has no rows; give at least three");
        let layout = Layout::new(x.ncols());
        layout.check()?;
        check_values("x", &x, x.ncols())?;
        check_values("y", &y, 1)?;
        Ok(Self {
            x: Arc::new(x),
            y: Arc::new(y),
            weights: None,
            layout,
            notes: Vec::new(),
            groups: None,
            numbering: None,
        })
    }

    /// Sets the known standard deviation of each row's noise. The fit then takes the noise as given.
    ///
    /// # Errors
    /// Unless there is one positive, finite value for each row.
    pub fn with_sigma(self, sigma: impl IntoValues) -> Result<Self> {
        let sigma = sigma.into_values();
        self.check_positive("sigma", &sigma, 1e-50)?;
        Ok(self.weighted(sigma.mapv(|s| s.powi(-2)), Weighting::Known))
    }

    /// Sets relative weights: a row of weight 2 has half the noise variance of a row of weight 1.
    ///
    /// # Errors
    /// Unless there is one positive, finite value for each row.
    pub fn with_weights(self, weights: impl IntoValues) -> Result<Self> {
        let weights = weights.into_values();
        self.check_positive("the weight", &weights, LARGEST.recip())?;
        Ok(self.weighted(weights, Weighting::Relative))
    }

    fn check_positive(&self, what: &str, values: &Array1<f64>, least: f64) -> Result<()> {
        ensure!(
            values.len() == self.len(),
            Data,
            "{what} has {} values for {} rows; give one for each row",
            values.len(),
            self.len()
        );
        for (i, value) in values.iter().enumerate() {
            ensure!(
                (least..=least.recip()).contains(value),
                Data,
                "{what} is {value:?} in row {}; it must be positive (from {least:e} to {:e}), so correct that row or drop it",
                i + 1,
                least.recip()
            );
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn weighted(mut self, weights: Array1<f64>, weighting: Weighting) -> Self {
        self.weights = Some(Arc::new(weights));
        self.layout.weighting = weighting;
        self
    }

    /// Names the pass, track or instrument of each row. The multiscale method then gives each an
    /// offset of its own, and leaves the offsets out of its predictions. `column` is for the summary.
    ///
    /// # Errors
    /// Unless there is one label for each row, and from 2 to [`MAX_GROUPS`](crate::groups::MAX_GROUPS) groups.
    pub fn with_offsets<S: ToString>(mut self, column: &str, labels: impl IntoIterator<Item = S>) -> Result<Self> {
        self.groups = Some(Arc::new(self.grouped(column, labels)?));
        Ok(self)
    }

    fn grouped<S: ToString>(&self, column: &str, labels: impl IntoIterator<Item = S>) -> Result<Groups> {
        let labels: Vec<String> = labels.into_iter().map(|label| label.to_string()).collect();
        ensure!(
            labels.len() == self.len(),
            Data,
            "there are {} labels for {} rows; give one for each row",
            labels.len(),
            self.len()
        );
        Groups::new(column.into(), &labels)
    }

    /// Names the subject, station or batch of each row. The multiscale method then gives each a level and a curve of
    /// its own, about a common one. The groups become the last x column, as positions among their sorted names.
    ///
    /// # Errors
    /// As [`with_offsets`](Self::with_offsets), or if the rows have groups already.
    pub fn with_groups<S: ToString>(self, column: &str, labels: impl IntoIterator<Item = S>) -> Result<Self> {
        let (Groups { names, of_row, .. }, last) = (self.grouped(column, labels)?, self.dimension());
        self.with_column(last, Column::of_groups(column, names), of_row.into_iter().map(|group| group as f64).collect())
    }

    /// Adds a column that enters the multiscale method as a straight line, whose slope is reported. It follows the
    /// other x columns, bar any of groups.
    ///
    /// # Errors
    /// Unless there is one finite value for each row.
    pub fn with_covariate(self, column: impl Into<Column>, values: impl IntoValues) -> Result<Self> {
        let (column, values, position) = (column.into(), values.into_values(), self.layout.covariates().end);
        ensure!(
            values.len() == self.len(),
            Data,
            "the covariate '{}' has {} values for {} rows; give one for each row",
            column.name(),
            values.len(),
            self.len()
        );
        check_values("the covariate", &values, 1)?;
        self.with_column(position, column.into_covariate(), values)
    }

    fn with_column(mut self, position: usize, column: Column, values: Array1<f64>) -> Result<Self> {
        self.layout.x.insert(position, column);
        self.layout.check()?;
        let value =
            |(i, a): (usize, usize)| if a == position { values[i] } else { self.x[[i, a - usize::from(a > position)]] };
        let x = Array2::from_shape_fn((self.len(), self.layout.x.len()), value);
        Ok(self.with_x(x))
    }

    #[doc(hidden)]
    #[inline]
    pub fn groups(&self) -> Option<&Groups> {
        self.groups.as_deref()
    }

    /// The same rows with other values of y, and no groups.
    #[doc(hidden)]
    pub fn with_y(self, y: Array1<f64>) -> Self {
        Self { y: Arc::new(y), groups: None, ..self }
    }

    /// The same rows at other points.
    #[doc(hidden)]
    pub fn with_x(self, x: Array2<f64>) -> Self {
        Self { x: Arc::new(x), ..self }
    }

    #[doc(hidden)]
    pub fn with_numbering(self, numbering: Numbering) -> Self {
        Self { numbering: Some(Arc::new(numbering)), ..self }
    }

    pub(crate) fn origin(&self, row: usize) -> Origin {
        self.numbering.as_ref().map_or(Origin::of_row(row), |numbering| numbering.origin(row))
    }

    /// Names the columns, for tables, figures and model files.
    ///
    /// # Errors
    /// Unless there is one name for each x column. Covariates and groups may be left out, and keep theirs.
    pub fn with_names<C: Into<Column>>(mut self, x: impl IntoIterator<Item = C>, y: impl Into<Column>) -> Result<Self> {
        let mut x: Vec<Column> = x.into_iter().map(Into::into).collect();
        if x.len() == self.layout.coordinates().len() {
            x.extend_from_slice(&self.layout.x[x.len()..]);
        }
        ensure!(
            x.len() == self.dimension(),
            Setting,
            "{} names were given for {} x columns; give one for each",
            x.len(),
            self.dimension()
        );
        (self.layout.x, self.layout.y) = (x, y.into());
        self.layout.check().map(|()| self)
    }

    #[doc(hidden)]
    pub fn with_notes(mut self, notes: Vec<String>) -> Self {
        self.notes = notes;
        self
    }

    /// The rows for which `keep(x, y)` holds.
    ///
    /// # Errors
    /// If no row is left.
    pub fn filter(&self, keep: impl Fn(ArrayView1<f64>, f64) -> bool) -> Result<Self> {
        let rows: Vec<usize> = (0..self.len()).filter(|&i| keep(self.x.row(i), self.y[i])).collect();
        ensure!(!rows.is_empty(), Data, "the filter keeps none of the {} rows; loosen it", self.len());
        Ok(self.select(&rows))
    }

    /// The chosen rows, in that order.
    #[doc(hidden)]
    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            x: Arc::new(Array2::from_shape_fn((rows.len(), self.dimension()), |(i, a)| self.x[[rows[i], a]])),
            y: Arc::new(self.y.select(Axis(0), rows)),
            weights: self.weights.as_ref().map(|w| Arc::new(w.select(Axis(0), rows))),
            groups: self.groups.as_ref().map(|groups| Arc::new(groups.select(rows))),
            numbering: self.numbering.as_ref().map(|numbering| Arc::new(numbering.select(rows))),
            ..self.clone()
        }
    }

    /// The points, one a row.
    #[inline]
    pub fn x(&self) -> ArrayView2<'_, f64> {
        self.x.view()
    }

    /// The observations.
    #[inline]
    pub fn y(&self) -> ArrayView1<'_, f64> {
        self.y.view()
    }

    /// The weight of each row, if any were set; one over the variance where that is known.
    pub fn weights(&self) -> Option<ArrayView1<'_, f64>> {
        self.weights.as_ref().map(|w| w.view())
    }

    /// The names and kinds of the columns.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// What the reader has to say about the file: rows dropped, likely fill values.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The number of rows, which is never zero.
    #[allow(clippy::len_without_is_empty)]
    #[inline]
    pub fn len(&self) -> usize {
        self.y.len()
    }

    /// The number of x columns.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.x.ncols()
    }

    /// The rows' order by x, then y, then weight and group: the same whatever order they came in.
    #[doc(hidden)]
    pub fn sorted_order(&self) -> Vec<usize> {
        // Adding zero turns -0.0 into 0.0.
        let key = |i: usize| self.x.row(i).into_iter().map(|v| v + 0.0).chain([self.y[i], self.weight(i)]);
        let group = |i: usize| self.groups().map(|groups| groups.of_row[i]);
        let by_all = |i: usize, j: usize| {
            let by_value = key(i).zip(key(j)).map(|(a, b)| a.total_cmp(&b)).find(|o| o.is_ne());
            by_value.unwrap_or_else(|| group(i).cmp(&group(j)))
        };
        // The first column settles most comparisons, so it is kept at hand.
        let mut order: Vec<(f64, usize)> = self.x.column(0).iter().map(|x| x + 0.0).zip(0..).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| by_all(a.1, b.1)));
        order.into_iter().map(|(_, row)| row).collect()
    }

    #[doc(hidden)]
    #[inline]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |w| w[row])
    }
}
