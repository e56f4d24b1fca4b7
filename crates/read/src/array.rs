//! Numbers whose rows can be read in any order: saved arrays, parsed text, and the variables of a grid.

use crate::binary::Binary;
use crate::input::unreadable;
use crate::selection::{Reading, Selection};
use crate::table::Tags;
use crate::tally::Tally;
use hiernet_data::error::{Error, Result, ensure};
use std::ops::Range;

/// The most values that are unpacked from one variable, or from the columns of one table.
pub(crate) const MAX_UNPACKED_VALUES: usize = 200_000_000;
/// From 2^53 on, a double cannot tell one integer from the next.
pub(crate) const EXACT_INTEGERS: f64 = 9_007_199_254_740_992.0;

/// The number of values in an array of this declared shape, unless that is past the limit.
pub(crate) fn checked_size(label: &str, what: &str, shape: &[usize]) -> Result<usize> {
    let size = shape.iter().map(|&size| size as f64).product::<f64>();
    let sizes: Vec<String> = shape.iter().map(usize::to_string).collect();
    ensure!(
        size <= MAX_UNPACKED_VALUES as f64 && shape.iter().all(|&size| size <= MAX_UNPACKED_VALUES),
        Limit,
        "{label}: {what} has {} values, past the limit of {MAX_UNPACKED_VALUES}; cut out a part of it",
        sizes.join(" x ")
    );
    Ok(size as usize)
}

/// A column in memory, whose values may repeat as a coordinate's do over the cells of a grid.
#[derive(Debug, Default)]
pub(crate) struct Spread {
    pub values: Vec<f64>,
    /// For each of its axes, the outermost first: the rows between two steps along it, and its size.
    pub axes: Vec<(usize, usize)>,
    /// For a column of text, the word that each value stands for.
    pub words: Vec<String>,
}

impl Spread {
    /// One value for each row.
    pub fn plain(values: Vec<f64>) -> Self {
        Self { axes: vec![(1, values.len())], values, words: Vec::new() }
    }

    /// Values that lie along these `axes` of a grid of this `shape`.
    pub fn over(values: Vec<f64>, axes: &[usize], shape: &[usize]) -> Self {
        let axes = axes.iter().map(|&axis| (shape[axis + 1..].iter().product(), shape[axis])).collect();
        Self { values, axes, words: Vec::new() }
    }

    pub fn at(&self, row: usize) -> f64 {
        self.values[self.axes.iter().fold(0, |index, &(period, size)| index * size + row / period % size)]
    }
}

#[derive(Debug)]
pub(crate) enum Array {
    Binary(Binary),
    Columns { rows: usize, columns: Vec<Spread> },
}

impl Array {
    pub fn rows(&self) -> usize {
        match self {
            Self::Binary(Binary { rows, .. }) | Self::Columns { rows, .. } => *rows,
        }
    }

    /// The values that are read for each row.
    fn width(&self, selection: &Selection) -> usize {
        if let Self::Binary(binary) = self { binary.columns } else { selection.sources.len() }
    }

    /// Whether a fill value may have been rounded to single precision.
    fn may_be_single(&self) -> bool {
        !matches!(self, Self::Binary(binary) if binary.element.0 != 4)
    }

    fn label(&self, column: usize, code: f64) -> String {
        let word =
            if let Self::Columns { columns, .. } = self { columns[column].words.get(code as usize) } else { None };
        word.cloned().unwrap_or_else(|| code.to_string())
    }

    fn gather(
        &self,
        rows: Range<usize>,
        chosen: &[usize],
        bytes: &mut Vec<u8>,
        out: &mut Vec<f64>,
    ) -> std::io::Result<()> {
        match self {
            Self::Binary(binary) => binary.gather(rows, chosen, bytes, out)?,
            Self::Columns { columns, .. } => {
                out.clear();
                out.extend(rows.flat_map(|row| chosen.iter().map(move |&j| columns[j].at(row))));
            }
        }
        Ok(())
    }

    /// Hands `visit` the complete rows among `rows`, with their tags and their tally.
    pub fn scan(&self, rows: Range<usize>, selection: &Selection, label: &str, visit: &mut Visitor) -> Result<()> {
        let (read, width, labels) = (selection.sources.len(), selection.described.len(), selection.labels.len());
        if let Self::Columns { columns, .. } = self {
            for source in selection.sources.iter().filter(|source| source.reading != Reading::Date) {
                ensure!(
                    columns[source.position].words.is_empty(),
                    Data,
                    "{label}: column '{}' holds text; choose another",
                    source.name
                );
            }
        }
        let positions: Vec<usize> = selection.sources.iter().map(|source| source.position).collect();
        let rounded = |&fill: &f64| if self.may_be_single() { [fill, f64::from(fill as f32)] } else { [fill; 2] };
        let fills: Vec<Vec<f64>> =
            selection.sources.iter().map(|source| source.fills.iter().flat_map(rounded).collect()).collect();
        let (mut bytes, mut values, mut groups, mut tally) =
            (Vec::new(), Vec::new(), Vec::new(), Tally::new(selection));
        let (step, is_plain) =
            ((65_536 / self.width(selection)).clamp(16, 8192), labels == 0 && !selection.builds_dates());
        for start in rows.clone().step_by(step) {
            let (block, mut tags) = (start..(start + step).min(rows.end), Tags::default());
            self.gather(block.clone(), &positions, &mut bytes, &mut values).map_err(unreadable(label))?;
            if labels > 0 {
                self.gather(block.clone(), &selection.labels, &mut bytes, &mut groups).map_err(unreadable(label))?;
                ensure!(
                    !groups.iter().any(|code| code.abs() >= EXACT_INTEGERS),
                    Data,
                    "{label}: labels of 2^53 or more cannot be told apart as these numbers; save them as text"
                );
            }
            if is_plain && tally.admit_all(&values, &fills.concat()) {
                tags.numbering.push(start + 1, block.len());
            } else {
                let mut kept = 0;
                for (i, row) in block.enumerate() {
                    let (here, own_groups) = (&mut values[i * read..][..read], &groups[i * labels..][..labels]);
                    let refusal = |why: String| Error::Data(format!("{label}, row {}: {why}", row + 1));
                    here.iter_mut()
                        .zip(&fills)
                        .filter(|(value, fills)| fills.contains(value))
                        .for_each(|(value, _)| *value = f64::NAN);
                    if selection.builds_dates() {
                        selection.build_dates(here).map_err(refusal)?;
                    }
                    if tally
                        .admit(&here[..width], own_groups.iter().all(|group| !group.is_nan()), selection, row + 1)
                        .map_err(refusal)?
                    {
                        values.copy_within(i * read..i * read + width, kept * width);
                        tags.labels
                            .extend(own_groups.iter().zip(&selection.labels).map(|(&code, &j)| self.label(j, code)));
                        tags.numbering.push(row + 1, 1);
                        kept += 1;
                    }
                }
                values.truncate(kept * width);
            }
            Tally::check_weights([&tally], selection, label, "row")?;
            visit(&mut values, tags, &tally.take())?;
        }
        Ok(())
    }
}

pub(crate) type Visitor<'a> = dyn FnMut(&mut [f64], Tags, &Tally) -> Result<()> + 'a;
