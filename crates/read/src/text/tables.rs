//! Telling apart the tables of one file, and a table from the headers repeated in it and the notes below it.
//!
//! A table is a run of rows. Whatever is not clearly something else stays in it, so that the parser refuses it by name.

use super::look::{self, Look, comment};
use super::records::{Batch, Record};
use super::restart;
use hiernet_data::error::{Result, ensure};
use rayon::prelude::*;
use std::ops::Range;

/// A table has at least this many rows. The first needs the second figure, or a quarter of the rows of the longest,
/// since settings above the data can look like a short one.
const LEAST_ROWS: (usize, usize) = (3, 10);
/// This many rows tell whether a table is sorted, and this many lines above one may be its header.
const RECENT: usize = 8;
const HEAD_LINES: usize = 3;
/// A break in the rows this near to the end of a batch waits for the next one.
const LOOKAHEAD_BYTES: usize = 1 << 16;
/// The most rows of totals, and the most lines below a table.
const MOST_TOTALS: usize = 5;
const MOST_FOOTER: usize = 200;
/// In a table of up to this many columns, a lone number could well be a row with gaps.
const WIDEST_NEAR_LONE: usize = 3;

/// How the rows after a break relate to those before it.
#[derive(Clone, Copy, PartialEq)]
enum Sequel {
    Continues,
    Restarts,
    Unsorted,
}

/// What is known of the table being read.
#[derive(Default)]
struct Current {
    /// The lines just above it, in single spacing, and the last comment there.
    head: Vec<Vec<u8>>,
    comment: Vec<u8>,
    /// The fields and the values of a row.
    width: usize,
    values: usize,
    starts_with_value: bool,
    /// The keys of its last rows in earlier batches.
    recent: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Tables {
    /// The one that is wanted, and the number begun, both from 1.
    wanted: usize,
    count: usize,
    /// `None` if the file has no clear run of rows, and is then taken whole.
    current: Option<Current>,
    /// Which characters after a `#` make the start of a row a label, if any do.
    labels: Option<fn(&u8) -> bool>,
    /// The line of the first row of the wanted table.
    pub first_row: usize,
    /// Whether the rows run on across comments and blank lines.
    is_pooled: bool,
    /// The line of the first table that only a comment or a blank line sets off.
    first_restart: Option<usize>,
    repeats: usize,
    footer: Option<(usize, usize)>,
}

fn spaced(line: &[u8]) -> Vec<u8> {
    look::words(line).collect::<Vec<_>>().join(&b' ')
}

fn is_names(line: &[u8]) -> bool {
    look::values(line) == 0 && look::names(line) >= 2
}

fn is_page_mark(line: &[u8]) -> bool {
    line.contains(&0x0c) || look::words(line).any(|word| word.eq_ignore_ascii_case(b"page"))
}

impl Batch {
    /// The first record from here on that is no row, or else that is a later row below a blank line. Blank lines
    /// between all rows are no breaks.
    fn next_break(&self, from: usize) -> Option<usize> {
        let is_set_off = |i: usize| i > from && self.follows_blank(i) && !self.follows_blank(i - 1);
        (from..self.records.len()).find(|&i| self.records[i].look != Look::Row || is_set_off(i))
    }

    fn next_row(&self, from: usize) -> usize {
        (from..self.records.len()).find(|&i| self.records[i].look == Look::Row).unwrap_or(self.records.len())
    }

    /// The rows from here to the next line of text.
    fn run(&self, from: usize) -> impl Iterator<Item = usize> + '_ {
        let untitled = (from..self.records.len()).take_while(|&i| self.records[i].look != Look::Text);
        untitled.filter(|&i| self.records[i].look == Look::Row)
    }

    /// The keys of the last rows in a range, the latest last.
    fn keys(&self, range: Range<usize>) -> Vec<f64> {
        let rows = range.rev().filter(|&i| self.records[i].look == Look::Row).take(RECENT);
        rows.filter_map(|i| look::key(self.line(i))).collect::<Vec<_>>().into_iter().rev().collect()
    }

    /// The first row of the first table.
    fn first_table(&self) -> Option<usize> {
        let (mut runs, mut start) = (Vec::new(), self.next_row(0));
        while start < self.records.len() {
            let (count, last) = self.run(start).fold((0, start), |(count, _), i| (count + 1, i));
            runs.push((start, count));
            start = self.next_row(last + 1);
        }
        let longest = runs.iter().map(|run| run.1).max()?;
        // A short run counts too if the line above it comes again as the top of the next page.
        let is_page = |pair: &[(usize, usize)]| {
            let above = |run: usize| pair[run].0.checked_sub(1).filter(|&i| self.records[i].look == Look::Text);
            above(0).zip(above(1)).is_some_and(|(first, second)| self.line(first) == self.line(second))
        };
        let is_long = |rows: usize| rows >= LEAST_ROWS.0 && (rows >= LEAST_ROWS.1 || 4 * rows >= longest);
        (0..runs.len()).find(|&k| is_long(runs[k].1) || runs.get(k..k + 2).is_some_and(is_page)).map(|k| runs[k].0)
    }

    fn is_hashed_row(&self, record: &Record, labels: fn(&u8) -> bool) -> bool {
        let line = self.text(record);
        matches!(line, [b'#', next, ..] if labels(next)) && Look::of_words(line) == Look::Row
    }
}

impl Current {
    /// For the table whose lines start at `top`, and its rows at `first`.
    fn new(batch: &Batch, top: usize, first: usize) -> Self {
        let above = |wanted: fn(Look) -> bool| {
            (top..first).rev().filter(move |&i| wanted(batch.records[i].look)).map(|i| batch.line(i))
        };
        let head = above(|look| look != Look::Comment).take(HEAD_LINES).filter(|line| !look::starts_with_value(line));
        let comment = above(|look| look == Look::Comment).filter_map(comment).find(|line| is_names(line));
        let row = batch.line(batch.run(first).take(LEAST_ROWS.0).last().unwrap_or(first));
        Self {
            head: head.map(spaced).collect(),
            comment: comment.map(spaced).unwrap_or_default(),
            width: look::width(row),
            values: look::values(row),
            starts_with_value: look::starts_with_value(row),
            recent: Vec::new(),
        }
    }

    fn knows(&self, line: &[u8]) -> bool {
        self.head.contains(&spaced(line))
    }

    fn sequel(&self, keys: Vec<f64>, next: Option<f64>) -> Sequel {
        let keys = if keys.len() < LEAST_ROWS.0 { [&self.recent[..], &keys].concat() } else { keys };
        let (Some(next), [first, .., last]) = (next, &keys[..]) else { return Sequel::Unsorted };
        let sign = if last < first { -1.0 } else { 1.0 };
        match keys.is_sorted_by(|a, b| sign * a <= sign * b) {
            true if sign * next >= sign * last => Sequel::Continues,
            true => Sequel::Restarts,
            false => Sequel::Unsorted,
        }
    }

    /// Whether the lines of a `gap` start another table. This one's rows in the batch begin at `first`.
    fn ends_at(&self, batch: &Batch, first: usize, gap: &Range<usize>) -> bool {
        let lines = |wanted: Look| gap.clone().filter(move |&i| batch.records[i].look == wanted).map(|i| batch.line(i));
        let has_words = lines(Look::Text)
            .chain(lines(Look::Comment).filter_map(comment))
            .any(|line| is_names(line) || self.knows(line));
        let Some(row) = has_words.then(|| batch.run(gap.end).nth(LEAST_ROWS.0 - 1)).flatten() else { return false };
        let width = look::width(batch.line(row));
        let sequel = self.sequel(batch.keys(first..gap.start), look::key(batch.line(gap.end)));
        let (is_apart, differs) = ((gap.start..=gap.end).any(|i| batch.follows_blank(i)), width != self.width);
        let starts_over = differs || sequel == Sequel::Restarts;
        let (known, fresh): (Vec<&[u8]>, Vec<&[u8]>) = lines(Look::Text).partition(|line| self.knows(line));
        let is_header = |line: &[u8]| is_names(line) && look::width(line) == width;
        let has_title = lines(Look::Partial).any(|line| !look::starts_with_value(line) && is_apart);
        match (&known[..], &fresh[..]) {
            ([], []) => {
                let repeats_header =
                    |line: &[u8]| !self.comment.is_empty() && (spaced(line) == self.comment || is_header(line));
                lines(Look::Comment).filter_map(comment).any(repeats_header)
                    && (starts_over || (is_apart && sequel == Sequel::Unsorted))
            }
            (_, []) if !has_title => is_apart && starts_over,
            ([_, ..], _) => sequel != Sequel::Continues || !gap.clone().any(|i| is_page_mark(batch.line(i))),
            ([], [line]) if !has_title => {
                (is_apart && (starts_over || is_header(line)))
                    || (starts_over && is_header(line) && look::names(line) >= width)
            }
            ([], _) => is_apart || differs,
        }
    }

    /// Whether a line at the end of the table could be one of its rows.
    fn could_hold(&self, record: &Record, line: &[u8]) -> bool {
        let fits = look::width(line) == self.width && look::values(line) > 0;
        match (self.starts_with_value, look::starts_with_value(line)) {
            (_, true) => fits || look::names(line) < 2,
            (true, false) => fits && look::names(line) < self.width.max(2) && !line.contains(&b':'),
            (false, false) => fits || record.look == Look::Row,
        }
    }

    /// Where the rows in a range end, and their totals and notes begin.
    fn end(&self, batch: &Batch, range: Range<usize>) -> usize {
        let lines = || range.clone().rev().filter(|&i| batch.records[i].look != Look::Comment);
        let is_total = |i: &usize| look::is_total(batch.line(*i), self.values, self.starts_with_value);
        // Where earlier rows start with such words too, they are labels.
        let has_totals = !lines()
            .skip_while(|i| !is_total(i) && range.end - i < MOST_FOOTER)
            .skip(MOST_TOTALS)
            .take(RECENT)
            .any(|i| is_total(&i));
        // A lone number above the notes, such as a fill value, is one of them. A row that was cut off has none below.
        let is_lone = |i: usize| {
            self.width > WIDEST_NEAR_LONE
                && look::width(batch.line(i)) == 1
                && i + 1 < range.end
                && batch.records[i + 1].look == Look::Text
        };
        let is_row = |i: &usize| {
            self.could_hold(&batch.records[*i], batch.line(*i)) && !(has_totals && is_total(i)) && !is_lone(*i)
        };
        lines().take(MOST_FOOTER).find(is_row).map_or(range.end, |last| last + 1)
    }
}

impl Tables {
    /// For the table of this number, from 1, or with 0 for a first table that no comment or blank line ends.
    pub fn new(number: Option<usize>) -> Self {
        Self { wanted: number.unwrap_or(1).max(1), is_pooled: number == Some(0), ..Self::default() }
    }

    /// For a file whose every line is known to belong to one table.
    pub fn single(number: Option<usize>) -> Self {
        Self { count: 1, ..Self::new(number) }
    }

    fn classify(&mut self, batch: &mut Batch) {
        let Batch { bytes, records, .. } = batch;
        records
            .par_iter_mut()
            .with_min_len(4096)
            .for_each(|record| record.look = Look::of(&bytes[record.span.clone()]));
        records.retain(|record| record.look != Look::Blank);
        if self.count == 0 {
            // Beside other labels, `#S2` may be a row that was switched off, but `#12` is not.
            let mut rows = batch.records.iter().rev().filter(|record| record.look == Look::Row).take(RECENT).peekable();
            let labels = if rows.peek().is_some() { u8::is_ascii_digit } else { u8::is_ascii_alphanumeric };
            let is_labelled = rows.all(|row| !look::starts_with_value(batch.text(row)));
            let mut comments = batch.records.iter().filter(|record| record.look == Look::Comment);
            self.labels = (is_labelled && comments.any(|record| batch.is_hashed_row(record, labels))).then_some(labels);
        }
        for i in 0..batch.records.len() {
            let is_data = |other: usize| {
                batch
                    .records
                    .get(other)
                    .is_some_and(|record| matches!(record.look, Look::Row | Look::Partial | Look::Comment))
            };
            let is_alone = || {
                (i == 0 || !is_data(i - 1) || batch.follows_blank(i)) && (!is_data(i + 1) || batch.follows_blank(i + 1))
            };
            match batch.records[i].look {
                Look::Comment if self.labels.is_some_and(|labels| batch.is_hashed_row(&batch.records[i], labels)) => {
                    batch.records[i].look = Look::Row
                }
                // A title with numbers in it stands alone.
                Look::Row if is_alone() && !look::starts_with_value(batch.line(i)) => {
                    batch.records[i].look = Look::Text
                }
                _ => {}
            }
        }
    }

    /// Drops the totals and notes from a range of records that ends a table.
    fn close(&mut self, current: &Current, batch: &Batch, range: Range<usize>, dropped: &mut Vec<Range<usize>>) {
        let below = (current.end(batch, range.clone())..range.end).filter(|&i| batch.records[i].look != Look::Comment);
        for i in below.filter(|_| self.count == self.wanted) {
            let line = batch.records[i].line;
            self.footer = Some((self.footer.map_or(line, |footer| footer.0), line));
            dropped.push(i..i + 1);
        }
    }

    /// The ranges of records that are no part of the wanted table. The rows of the current one begin at `first`.
    fn divide(&mut self, mut current: Current, batch: &mut Batch, mut first: usize) -> Vec<Range<usize>> {
        let (mut dropped, mut top, mut next) = (Vec::new(), 0, first);
        while let Some(start) = batch.next_break(next) {
            if !batch.is_last && start > 0 && batch.bytes.len() - batch.records[start].span.start < LOOKAHEAD_BYTES {
                // The rows above a break are needed to judge it.
                batch.hold_back(start.saturating_sub(RECENT).max(next + 1).min(start));
                break;
            }
            let gap = start..batch.next_row(start);
            next = gap.end;
            let is_comments = gap.clone().all(|i| batch.records[i].look == Look::Comment);
            let restarts =
                || current.sequel(batch.keys(first..gap.start), look::key(batch.line(gap.end))) == Sequel::Restarts;
            let is_parted = is_comments
                && batch.run(gap.end).nth(LEAST_ROWS.0 - 1).is_some()
                && restarts()
                && restart::is_another_table(batch, first, &gap);
            let is_headed = current.ends_at(batch, first, &gap);
            if (is_headed || is_parted) && !(is_comments && self.is_pooled) {
                self.first_restart = self.first_restart.or((!is_headed).then(|| batch.records[gap.end].line));
                let is_row = |i: &usize| {
                    batch.records[*i].look == Look::Partial && current.could_hold(&batch.records[*i], batch.line(*i))
                };
                let end = gap.clone().find(|i| !is_row(i) || batch.follows_blank(*i)).unwrap_or(gap.end);
                // If comments head the next table, any text before them is a note on this one.
                let comments = gap.clone().rev().take_while(|&i| batch.records[i].look == Look::Comment);
                let end = comments.filter(|&i| comment(batch.line(i)).is_some_and(is_names)).last().unwrap_or(end);
                self.close(&current, batch, first..end, &mut dropped);
                dropped.extend((self.count != self.wanted).then_some(top..end));
                (current, top, first, self.count) = (Current::new(batch, end, gap.end), end, gap.end, self.count + 1);
                if self.count == self.wanted {
                    self.first_row = batch.records[first].line;
                }
            } else if gap.clone().any(|i| batch.records[i].look == Look::Text && current.knows(batch.line(i)))
                && gap.end < batch.records.len()
            {
                // The top of a page.
                let is_header = |i: &usize| {
                    batch.records[*i].look != Look::Comment
                        && !look::starts_with_value(batch.line(*i))
                        && (current.knows(batch.line(*i)) || look::width(batch.line(*i)) != current.width)
                };
                dropped.extend(gap.filter(is_header).map(|i| i..i + 1));
                self.repeats += usize::from(self.count == self.wanted);
            }
        }
        let end = batch.records.len();
        if batch.is_last {
            self.close(&current, batch, first.min(end)..end, &mut dropped);
        }
        dropped.extend((self.count != self.wanted).then_some(top..end));
        self.current = Some(Current { recent: batch.keys(first.min(end)..end), ..current });
        dropped
    }

    /// Leaves in a batch only the records of the wanted table. Each batch of the file must come in turn.
    pub fn sift(&mut self, batch: &mut Batch) {
        self.classify(batch);
        let mut first = 0;
        if self.count == 0 {
            self.count = 1;
            let Some(row) = batch.first_table() else { return batch.records.retain(|_| self.wanted == 1) };
            (self.current, self.first_row, first) = (Some(Current::new(batch, 0, row)), batch.records[row].line, row);
        }
        let Some(current) = self.current.take() else { return batch.records.retain(|_| self.wanted == 1) };
        let dropped = self.divide(current, batch, first);
        if !dropped.is_empty() {
            dropped
                .into_iter()
                .for_each(|range| batch.records[range].iter_mut().for_each(|record| record.look = Look::Blank));
            batch.records.retain(|record| record.look != Look::Blank);
        }
    }

    pub fn check(&self, label: &str) -> Result<()> {
        let Self { wanted, count, .. } = self;
        ensure!(
            (1..=*count).contains(wanted),
            Data,
            "{label}: there is no table {wanted}; give --table from 1 to {count}"
        );
        Ok(())
    }

    /// What to tell once the whole file is read.
    pub fn notes(&self) -> Vec<String> {
        let Self { wanted, count, repeats, footer, .. } = *self;
        let lines =
            |(first, last)| if first == last { format!("line {first}") } else { format!("lines {first} to {last}") };

        let notes = [
(count > 1).then(|| format!("the file holds {count} tables, and table {wanted} was read; --table N picks another")),
self.first_restart.map(|line| format!("warning: the rows start again at line {line}, which was taken to begin another table; if it is more of the same, give --table 0")),
            (repeats > 0).then(|| format!("passed over the header where it is repeated, {repeats} time(s)")),
            footer.map(|footer| format!("passed over {} below the table, as totals or notes", lines(footer))),
        ];
        notes.into_iter().flatten().collect()
    }
}
