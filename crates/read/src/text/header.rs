//! Telling titles, names and units from the first row of data.

use super::dialect::content;
use super::fixed::Fixed;
use super::records::Splitter;
use crate::heading::{Content, Field, same_name};
use crate::numbers;
use crate::reader::Reader;
use hiernet_data::error::{Result, ensure};

/// A line near the top of a file.
pub(super) struct Line<'a> {
    pub number: usize,
    pub text: &'a [u8],
    pub fields: Vec<String>,
}

pub(super) struct Top<'a> {
    pub label: &'a str,
    pub reader: &'a Reader,
    pub delimiter: u8,
    pub fixed: &'a Option<Fixed>,
    pub contents: &'a [Content],
    /// The first lines that are not comments.
    pub lines: &'a [Line<'a>],
    /// The comments above them that hold any words, without their marks.
    pub comments: Vec<&'a [u8]>,
    /// Names that the caller is looking for.
    pub expected: Vec<&'a str>,
}

pub(super) struct Header {
    pub fields: Vec<Field>,
    /// The number of the first line that is data.
    pub first_line: usize,
    pub notes: Vec<String>,
}

fn is_unit(text: &str) -> bool {
    const UNITS: &str = "- 1 m km cm mm nm um s ms h hr min d day days yr year years a kg g mg gt k c degc deg degree degrees \
                         pa hpa kpa v mv w hz j n mol ppm ppb l ml rad unit units unitless none arb au count counts utc sec ft degf mo dy mn \
                         celsius kelvin meters metres seconds minutes hours percent psu mbar dbar volts ts rn";
    // As in `degrees_north` and `kg m-2`.
    let is_plain = |word: &str| {
        let word = word.split_once('-').filter(|(_, power)| power.parse::<u8>().is_ok()).map_or(word, |parts| parts.0);
        UNITS.split(' ').any(|unit| word.eq_ignore_ascii_case(unit))
    };
    let (first, rest) = text.split_once([' ', '_']).unwrap_or((text, ""));
    let goes_on = |word: &str| is_plain(word) || ["", "north", "east", "true"].contains(&word);
    // The row below the names of a USGS table gives each column's width and kind, as in `14n`.
    let is_format = text.strip_suffix(['s', 'd', 'n']).is_some_and(|width| width.parse::<u8>().is_ok());
    is_format
        || text.starts_with(['(', '['])
        || text.contains(['/', '^', '%', '°', 'µ'])
        || (is_plain(first) && (rest.starts_with("since ") || rest.split([' ', '_']).all(goes_on)))
}

fn like_units(names: &[String]) -> bool {
    2 * names.iter().filter(|name| is_unit(name) || name.is_empty()).count() >= names.len()
}

/// A line of names without a word such as `Data:` in front.
fn without_lead_in(text: &[u8]) -> &[u8] {
    const LEAD_INS: [&str; 7] = ["data", "columns", "column names", "fields", "variables", "names", "format"];
    let Some(colon) = text.iter().position(|&byte| byte == b':') else { return text };
    let is_lead_in = LEAD_INS.iter().any(|word| text[..colon].trim_ascii().eq_ignore_ascii_case(word.as_bytes()));
    if is_lead_in { &text[colon + 1..] } else { text }
}

impl Top<'_> {
    fn value_columns(&self) -> impl DoubleEndedIterator<Item = usize> + '_ {
        (0..self.contents.len())
            .filter(|&j| matches!(self.contents[j], Content::Numbers | Content::Dates | Content::Clocks))
    }

    /// How many of a line's fields in value columns are values, and how many are other text.
    fn census(&self, line: &Line) -> (usize, usize) {
        let found =
            || self.value_columns().filter_map(|j| Some((self.contents[j], content(line.fields.get(j)?, self.reader))));
        let values = found().filter(|(expected, found)| expected == found).count();
        (values, found().filter(|(_, found)| *found != Content::Nothing).count() - values)
    }

    /// The number of fields up to the last value column.
    fn needed(&self) -> usize {
        self.value_columns().next_back().map_or(self.contents.len(), |j| j + 1)
    }

    fn fits(&self, fields: &[String]) -> bool {
        if self.delimiter == b' ' { fields.len() == self.contents.len() } else { fields.len() >= self.needed() }
    }

    /// The names in a line, if it has one for each column or for all but a column of row names.
    fn names(&self, text: &[u8], data: &[Line]) -> Option<Vec<String>> {
        let (whole, text) = (text, without_lead_in(text));
        let mut names = Splitter::new(self.delimiter).strings(text);
        if self.delimiter == b' ' {
            names.iter_mut().for_each(|name| name.truncate(name.trim_end_matches(',').len()));
        }
        if self.delimiter == b' ' && names.len() > self.contents.len() {
            // Names may hold single spaces; a date and its time may have a name each.
            let wide = super::encoding::decode(text).replace('\t', "  ");
            let spaced: Vec<String> =
                wide.split("  ").map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect();
            match self.contents.iter().position(|&content| content == Content::Dates) {
                _ if self.fits(&spaced) => names = spaced,
                Some(date) if names.len() == self.contents.len() + 1 => drop(names.remove(date + 1)),
                _ => {}
            }
        }
        if let Some(fixed) = self.fixed.as_ref().filter(|_| !self.fits(&names)) {
            names = Some(fixed.names(whole)).filter(|names| self.value_columns().all(|j| !names[j].is_empty()))?;
        }
        let quoted = data.iter().all(|line| line.text.trim_ascii_start().starts_with(b"\""));
        if names.len() + 1 == self.contents.len()
            && (quoted || self.counts_rows(data, true) || self.contents[0] == Content::Words)
        {
            names.insert(0, String::new());
        }
        let given = self.value_columns().filter(|&j| names.get(j).is_some_and(|name| !name.is_empty())).count();
        let enough = given + 1 >= self.value_columns().count()
            && given > 0
            && (names.len() == 1 || names[1..].iter().any(|name| !name.is_empty()));
        (self.fits(&names) && enough).then_some(names)
    }

    /// Whether the first column holds whole numbers from 0 up, as an index does even after rows were
    /// filtered or sorted; with `strictly`, that they also count up by one from 0 or 1.
    fn counts_rows(&self, data: &[Line], strictly: bool) -> bool {
        let numbers: Option<Vec<u64>> = data.iter().map(|line| line.fields.first()?.parse().ok()).collect();
        numbers.is_some_and(|n| {
            !n.is_empty()
                && (!strictly || (n[0] <= 1 && n.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]))))
        })
    }

    /// The position of the first line of data.
    fn first_row(&self) -> usize {
        let whole = |line: &Line| self.fits(&line.fields) && self.census(line) == (self.value_columns().count(), 0);
        let partly = |line: &Line| self.fits(&line.fields) && self.census(line).0 > 0;
        let found = self.lines.iter().position(whole).or_else(|| self.lines.iter().position(partly));
        let mut first = found.unwrap_or(usize::from(self.lines.len() > 1));
        // Rows just above may be data with gaps or slips, which must be counted or refused, not skipped.
        while let Some(above) = first.checked_sub(1).map(|i| &self.lines[i]) {
            let (values, words) = self.census(above);
            let under_names = self.lines[..first - 1]
                .iter()
                .any(|line| self.census(line).0 == 0 && self.names(line.text, &self.lines[first..]).is_some());
            let slips = self
                .value_columns()
                .filter_map(|j| above.fields.get(j))
                .all(|text| numbers::looks_numeric(text) || numbers::is_missing(text));
            let starts_with_value = self
                .value_columns()
                .next()
                .and_then(|j| above.fields.get(j))
                .is_some_and(|text| numbers::looks_numeric(text));
            let units = above.fields.iter().all(|text| is_unit(text) || text.is_empty()) && words > 0;
            let pandas = first == 1
                && above.fields.first().is_some_and(String::is_empty)
                && above.fields[1..].iter().enumerate().all(|(j, name)| *name == j.to_string());
            let is_data = match (values, words) {
                (0, 0) => self.fits(&above.fields),
                (0, _) => slips && under_names,
                _ => under_names || (self.fits(&above.fields) && (words == 0 || starts_with_value)),
            };
            if !is_data || units || pandas {
                break;
            }
            first -= 1;
        }
        first
    }

    /// The names in the last comment, or in the one before if the last holds units.
    fn commented_names(&self, data: &[Line]) -> Option<Vec<String>> {
        let are_words = |names: &Vec<String>| {
            // A single word is a title, even above two columns of which the first counts the rows.
            let is_title = matches!(&names[..], [first, _] if first.is_empty()) && self.contents[0] != Content::Words;
            self.reader.header.is_none() && !is_title && !names.iter().any(|name| numbers::is_number(name))
        };
        let mut lines = self.comments.iter().rev().map(|text| self.names(text, data).filter(are_words));
        let last = lines.next()??;
        let is_sought = last.iter().any(|name| self.expected.iter().any(|wanted| same_name(name, wanted)));
        let units = |names: &[String]| names.iter().filter(|name| is_unit(name)).count();
        let above =
            lines.next().flatten().filter(|above| like_units(&last) && units(above) < units(&last) && !is_sought);
        Some(above.unwrap_or(last))
    }

    pub fn header(&self) -> Result<Header> {
        let (label, mut notes) = (self.label, Vec::new());
        let first = match self.reader.header {
            Some(true) => self.first_row().max(1),
            Some(false) => 0,
            None => self.first_row(),
        };
        let (above, data) = self.lines.split_at(first);
        let mut candidates: Vec<(usize, Vec<String>)> =
            above.iter().filter_map(|line| Some((line.number, self.names(line.text, data)?))).collect();
        let sought =
            |names: &[String]| names.iter().any(|name| self.expected.iter().any(|wanted| same_name(name, wanted)));
        if let Some(wanted) = candidates.iter().rposition(|(_, names)| sought(names)) {
            candidates.truncate(wanted + 1);
        } else if candidates.len() > 1 {
            // Below the units, a logger may say how each column but the time was worked out.
            if matches!(&candidates[..], [_, .., (_, units), (_, last)] if like_units(units) && last[0].is_empty()) {
                candidates.pop();
            }
            candidates.pop_if(|(_, names)| like_units(names));
        }
        let chosen = candidates.pop();
        if let (None, Some(last), Some(row)) = (&chosen, above.last(), data.first()) {
            let count = last.fields.iter().filter(|field| !field.is_empty()).count();
            let lone_name = count == 1
                && !last.fields[0].contains(' ')
                && self.contents.len() == 2
                && self.delimiter == b','
                && self.reader.delimiter.is_none();
            let split_number =
                lone_name && data.iter().all(|line| numbers::parse(&super::encoding::decode(line.text), ',').is_some());
            ensure!(
                !split_number && (self.delimiter == b' ' || count < 2 || last.fields.len() >= self.needed()),
                Data,
                "{label}, line {}: there are {count} name(s) but line {} has {} fields; if commas are decimal marks, quote the numbers or give --delimiter and --decimal, and if the line is a title, --skip {}",
                last.number,
                row.number,
                row.fields.len(),
                last.number
            );
        }
        let passed: Vec<String> = above
            .iter()
            .map(|line| line.number)
            .filter(|&n| chosen.as_ref().is_none_or(|c| c.0 != n))
            .map(|n| n.to_string())
            .collect();
        if !passed.is_empty() {
            let list = if passed.len() > 4 {
                format!("{} to {}", passed[0], passed[passed.len() - 1])
            } else {
                passed.join(", ")
            };
            notes.push(format!("passed over line(s) {list} as a title or units"));
        }
        let names = chosen.map(|(_, names)| names).or_else(|| self.commented_names(data)).unwrap_or_default();
        let numbered = |line: &Line| {
            line.fields.len() > 1 && line.fields.iter().enumerate().all(|(j, text)| *text == j.to_string())
        };
        if names.is_empty()
            && self.reader.header.is_none()
            && data.first().is_some_and(numbered)
            && data.iter().skip(1).all(|line| line.text.contains(&b'.'))
        {
            notes.push(format!(
                "warning: line {} is read as data but could be pandas' column numbers; --header reads it so",
                data[0].number
            ));
        }

        let field = |j: usize| {
            let name = names.get(j).map_or("", |name| {
                name.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(name)
            });
            let nameless = !names.is_empty()
                && (name.is_empty() || name.starts_with("Unnamed: ") || ["...1", "#"].contains(&name));
            let index = nameless && if j == 0 { self.counts_rows(data, false) } else { name.starts_with("Unnamed: 0") };
            let content =
                if index { Content::Index } else { self.contents.get(j).copied().unwrap_or(Content::Nothing) };
            let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
            Field::new(if name.is_empty() { Field::unnamed(j) } else { name }, content)
        };
        let fields = (0..names.len().max(self.contents.len())).map(field).collect();
        Ok(Header { fields, first_line: data.first().map_or(usize::MAX, |line| line.number), notes })
    }
}
