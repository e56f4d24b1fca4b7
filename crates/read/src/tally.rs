//! Keeping or dropping each row, and counting what deserves a note.

use crate::selection::Selection;
use hiernet_data::column::ColumnKind;
use hiernet_data::dataset::{LARGEST, Weighting};
use hiernet_data::dates::{self, DateOrder};

/// The two least and the two greatest distinct values of a column.
#[derive(Clone, Copy, Debug)]
struct Extremes {
    low: [f64; 2],
    high: [f64; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub rows: usize,
    dropped: usize,
    /// For each column, the dropped rows in which it is missing.
    missing: Vec<usize>,
    gaps: usize,
    /// The comments that have the shape of a row, and the rows whose weight or sigma is out of range.
    pub commented: Lines,
    unweighted: Lines,
    /// The rows in which a number has a mark after it.
    pub marked: Lines,
    extremes: Vec<Extremes>,
}

/// A count of lines or rows, with the numbers of the first few.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lines {
    count: usize,
    first: Vec<usize>,
}

impl Lines {
    const LISTED: usize = 8;

    pub fn add(&mut self, number: usize) {
        self.join(&Self { count: 1, first: vec![number] });
    }

    fn join(&mut self, later: &Self) {
        self.count += later.count;
        self.first.extend(later.first.iter().take(Self::LISTED - self.first.len()));
    }

    fn phrase(&self, noun: &str) -> String {
        let numbers: Vec<String> = self.first.iter().map(|number| format!("{number}")).collect();
        let more = if self.count > numbers.len() {
            format!(" and {} more", self.count - numbers.len())
        } else {
            String::new()
        };
        format!("{noun}{} {}{more}", if self.count > 1 { "s" } else { "" }, numbers.join(", "))
    }
}

impl Extremes {
    /// Whether the value is no new extreme, which also makes it finite and in range.
    #[inline(always)]
    fn holds(&self, value: f64) -> bool {
        (value >= self.low[1] || value == self.low[0]) && (value <= self.high[1] || value == self.high[0])
    }

    fn see(&mut self, value: f64) {
        if value < self.low[1] && value != self.low[0] {
            self.low = [value.min(self.low[0]), value.max(self.low[0])];
        }
        if value > self.high[1] && value != self.high[0] {
            self.high = [value.max(self.high[0]), value.min(self.high[0])];
        }
    }

    /// An extreme that is spelled like a fill value and lies far from the rest.
    fn likely_fill(&self) -> Option<f64> {
        let spelled = |value: f64| {
            let digits: String = format!("{}", value.abs() as f32).chars().filter(char::is_ascii_digit).collect();
            let nines = digits.len() >= if value > 0.0 && value < 90.0 { 3 } else { 2 }
                && value.abs() > 9.0
                && digits.bytes().all(|digit| digit == b'9');
            nines || value.abs() >= 1e19 || [-32768.0, -32767.0, 32767.0, 65535.0, -8888.0, -7777.0].contains(&value)
        };
        let ends = [(self.low, self.high), (self.high, self.low)];
        let apart = |(end, other): &([f64; 2], [f64; 2])| {
            (end[0] - end[1]).abs() > if end[0].abs() < 1e19 { 0.2 } else { 1e3 } * (end[1] - other[1]).abs()
        };
        ends.iter()
            .filter(|(end, _)| end[1].is_finite() && spelled(end[0]))
            .find(|ends| apart(ends))
            .map(|(end, _)| end[0])
    }
}

impl Tally {
    pub fn new(selection: &Selection) -> Self {
        let none = Extremes { low: [f64::INFINITY; 2], high: [f64::NEG_INFINITY; 2] };
        Self {
            rows: 0,
            dropped: 0,
            missing: vec![0; selection.described.len()],
            marked: Lines::default(),
            gaps: 0,
            commented: Lines::default(),
            unweighted: Lines::default(),
            extremes: vec![none; selection.described.len()],
        }
    }

    /// Whether these rows hold nothing new or doubtful, in which case they are counted and all kept.
    pub fn admit_all(&mut self, values: &[f64], fills: &[f64]) -> bool {
        let width = self.extremes.len();

        // The limits are repeated over a run of rows, so that the comparisons vectorise.
        let limits =
            |side: fn(&Extremes) -> f64| self.extremes.iter().map(side).cycle().take(64 * width).collect::<Vec<_>>();
        let (lows, highs) = (limits(|extremes| extremes.low[1]), limits(|extremes| extremes.high[1]));
        let inside = |run: &[f64]| {
            run.iter()
                .zip(&lows)
                .zip(&highs)
                .fold(true, |all, ((value, low), high)| all & (value >= low) & (value <= high))
        };
        let plain = fills.iter().all(|fill| !values.contains(fill)) && values.chunks(lows.len()).all(inside);
        self.rows += if plain { values.len() / width } else { 0 };
        plain
    }

    /// Whether to keep a row, in which NaN is a missing value. The error says what is wrong with it.
    #[inline]
    pub fn admit(&mut self, row: &[f64], labelled: bool, selection: &Selection, number: usize) -> Result<bool, String> {
        self.rows += 1;
        if labelled && row.iter().zip(&self.extremes).all(|(&value, extremes)| extremes.holds(value)) {
            return Ok(true);
        }
        let ys = selection.dimension..selection.dimension + selection.series;
        let gaps = row[ys].iter().filter(|value| value.is_nan()).count();
        if !labelled
            || (gaps > 0 && gaps == selection.series)
            || row.iter().filter(|value| value.is_nan()).count() > gaps
        {
            self.dropped += 1;
            self.missing.iter_mut().zip(row).for_each(|(count, value)| *count += usize::from(value.is_nan()));
            return Ok(false);
        }
        self.gaps += gaps;
        for (j, &value) in row.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let name = selection.described[j].name();
            if value.abs() > LARGEST {
                return Err(format!(
                    "column '{name}' is {value:e}, not a finite number within {LARGEST:e}; correct it, or drop such rows with --missing {value:e}"
                ));
            } else if selection.weighting != Weighting::Equal && j + 1 == row.len() && !(1e-50..=1e50).contains(&value)
            {
                self.unweighted.add(number);
                return Ok(false);
            }
            self.extremes[j].see(value);
        }
        Ok(true)
    }

    /// Moves the counts to a new tally, and keeps the extremes so that later rows pass quickly.
    pub fn take(&mut self) -> Self {
        let taken = self.clone();
        (self.rows, self.dropped, self.gaps) = (0, 0, 0);
        (self.commented, self.marked) = Default::default();
        self.missing.fill(0);
        taken
    }

    /// Refuses the rows of these tallies whose weight or sigma is out of range. They are counted as this `noun`.
    pub fn check_weights<'a>(
        tallies: impl IntoIterator<Item = &'a Self>,
        selection: &Selection,
        label: &str,
        noun: &str,
    ) -> hiernet_data::error::Result<()> {
        let mut rows = Lines::default();
        tallies.into_iter().for_each(|tally| rows.join(&tally.unweighted));
        let name = selection.described.last().map_or("", |column| column.name());
        hiernet_data::error::ensure!(
            rows.count == 0,
            Data,
            "{label}, {}: a weight or sigma must be positive (from 1e-50 to 1e50), and '{name}' is not; correct those rows, drop them with such as --missing '{name}=0', or fit without that column",
            rows.phrase(noun)
        );
        Ok(())
    }

    pub fn add(&mut self, other: &Self) {
        self.commented.join(&other.commented);
        self.marked.join(&other.marked);
        self.missing.iter_mut().zip(&other.missing).for_each(|(mine, theirs)| *mine += theirs);
        (self.rows, self.dropped, self.gaps) =
            (self.rows + other.rows, self.dropped + other.dropped, self.gaps + other.gaps);
        for (mine, theirs) in self.extremes.iter_mut().zip(&other.extremes) {
            theirs
                .low
                .into_iter()
                .chain(theirs.high)
                .filter(|value| value.is_finite())
                .for_each(|value| mine.see(value));
        }
    }

    /// If no row is complete, why that is, and the remedy.
    pub fn emptiness(&self, selection: &Selection) -> Option<String> {
        let mut columns = selection.described.iter().zip(&self.missing);
        (self.dropped == self.rows).then(|| match columns.find(|&(_, &missing)| self.rows > 0 && missing == self.rows) {
            Some((column, _)) => format!(
                "column '{}' is empty, with a missing value in all {} rows; choose another (-x, -y), or check --missing",
                column.name(), self.rows
            ),
            None => "no row has a value in every chosen column; check the columns (-x, -y) and --missing".into(),
        })
    }

    pub fn notes(&self, selection: &Selection) -> Vec<String> {
        let mut notes = Vec::new();
        if self.dropped > 0 {
            notes.push(format!("dropped {} of {} rows with a missing value", self.dropped, self.rows));
        }
        if self.commented.count > 0 {
            let (count, lines) = (self.commented.count, self.commented.phrase("line"));
            notes.push(format!(
                "warning: {count} row(s) start with # and were left out as comments ({lines}); mend any that are data"
            ));
        }
        if self.marked.count > 0 {
            let (count, lines) = (self.marked.count, self.marked.phrase("line"));
            notes.push(format!("kept {count} number(s) that end in * or #, as estimates do ({lines}); --missing '*' or --missing '#' drops them"));
        }
        if self.gaps > 0 {
            notes.push(format!("dropped {} missing y value(s), each from its own series only", self.gaps));
        }
        for (j, (extremes, column)) in self
            .extremes
            .iter()
            .zip(&selection.described)
            .enumerate()
            .filter(|(_, (_, c))| c.kind() == ColumnKind::Number)
        {
            let compact_date =
                |v: &f64| v.fract() == 0.0 && dates::parse(&format!("{v}"), Some(DateOrder::YearFirst)).is_some();
            if let Some(fill) = extremes.likely_fill() {
                notes.push(format!("warning: column '{}' holds {fill:?}, far from its other values; if that is a fill value, name it with --missing {fill:?}", column.name()));
            } else if j < selection.dimension && extremes.low.iter().chain(&extremes.high).all(compact_date) {
                notes.push(format!("warning: column '{}' is read as numbers but looks like dates (as 20200131, 202001 or 202001311230); --date-order ymd reads it so", column.name()));
            } else if (selection.dimension..selection.dimension + selection.series).contains(&j)
                && extremes.low[0] == extremes.high[0]
            {
                notes.push(format!(
                    "warning: column '{}' is {:?} in every row, so there is nothing to fit; -y names another",
                    column.name(),
                    extremes.low[0]
                ));
            }
        }
        notes
    }
}
