//! Tables whose columns are aligned with spaces, and whose rows may have blank cells or stop short.

use super::encoding::decode;
use crate::numbers;
use std::ops::Range;

/// The bytes of a line that each column takes.
#[derive(Clone, Debug)]
pub(super) struct Fixed(Vec<Range<usize>>);

/// Where the words of a line lie, up to any remark.
fn words(line: &[u8]) -> impl Iterator<Item = Range<usize>> + '_ {
    let spans = line.split(u8::is_ascii_whitespace).scan(0, |start, word| {
        *start += word.len() + 1;
        Some(*start - word.len() - 1..*start - 1)
    });
    spans.filter(|span| !span.is_empty()).take_while(|span| &line[span.clone()] != b"#")
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}

impl Fixed {
    /// The columns between the places that are blank in all these rows. `None` unless the rows are plainly aligned.
    pub fn of(rows: &[&[u8]]) -> Option<Self> {
        let is_padded = rows.iter().any(|row| memchr::memmem::find(row.trim_ascii(), b"  ").is_some());
        if !is_padded || rows.iter().any(|row| row.contains(&b'\t') || row.contains(&b'"')) {
            return None;
        }
        // For each byte: whether any row uses it, and whether for a word that is no value.
        let mut used = vec![(false, false); rows.iter().map(|row| row.len()).max()?];
        for row in rows {
            for span in words(row) {
                let word = decode(&row[span.clone()]);
                let is_text = !numbers::looks_numeric(&word) && !numbers::is_missing(&word);
                if !word.starts_with('*') {
                    used[span].iter_mut().for_each(|byte| *byte = (true, byte.1 || is_text));
                }
            }
        }
        let (mut columns, mut start) = (Vec::<(Range<usize>, bool)>::new(), 0);
        for run in used.chunk_by(|a, b| a.0 == b.0) {
            let (span, is_text) = (start..start + run.len(), run.iter().any(|byte| byte.1));
            start = span.end;
            // A time belongs to the date before it, and words a space apart to one another.
            let is_time = || rows.iter().any(|row| row.get(span.clone()).is_some_and(|cell| cell.contains(&b':')));
            match columns.last_mut() {
                _ if !run[0].0 => {}
                Some((last, was_text)) if last.end + 1 == span.start && ((*was_text && is_text) || is_time()) => {
                    last.end = span.end
                }
                _ => columns.push((span, is_text)),
            }
        }
        let holds_one_value = |(span, is_text): &(Range<usize>, bool)| {
            let values = |row: &[u8]| {
                words(row).filter(|word| overlap(word, span) && !row[word.clone()].contains(&b':')).count()
            };
            *is_text || rows.iter().all(|row| values(row) <= 1)
        };
        (columns.len() > 1 && columns.iter().all(holds_one_value))
            .then(|| Self(columns.into_iter().map(|column| column.0).collect()))
    }

    /// Fills `cells` with where each column's text lies. It is left empty if a word lies in no column or in two.
    pub fn split(&self, line: &[u8], cells: &mut Vec<Range<usize>>) {
        cells.resize(self.0.len(), 0..0);
        for word in words(line).filter(|word| line[word.clone()].iter().any(|&byte| byte != b'*')) {
            let j = self.0.partition_point(|column| column.end <= word.start);
            let touches = |j: usize| self.0.get(j).is_some_and(|column| overlap(column, &word));
            if !touches(j) || touches(j + 1) {
                return cells.clear();
            }
            cells[j] = if cells[j].is_empty() { word } else { cells[j].start..word.end };
        }
    }

    /// The words of a header, each with the column nearest to it.
    pub fn names(&self, line: &[u8]) -> Vec<String> {
        let mut names = vec![String::new(); self.0.len()];
        for word in words(line) {
            let shared =
                |column: &Range<usize>| column.end.min(word.end) as isize - column.start.max(word.start) as isize;
            let name = &mut names[(0..self.0.len()).max_by_key(|&j| shared(&self.0[j])).unwrap_or_default()];
            *name = format!("{name} {}", decode(&line[word])).trim().to_owned();
        }
        names
    }
}
