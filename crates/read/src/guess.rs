//! The columns to fit when the user names none, or only some.

use crate::heading::{Content, Field, Heading};
use hiernet_data::column::Column;
use hiernet_data::error::{Error, Result};

const UNCERTAINTIES: [&str; 14] = [
    "err",
    "error",
    "errors",
    "sigma",
    "sig",
    "sd",
    "std",
    "stdev",
    "stddev",
    "stderr",
    "se",
    "unc",
    "uncert",
    "uncertainty",
];
/// The end of an interval is named by one of the first, alone or with one of the second.
const ENDS: [&str; 2] = ["lower", "upper"];
const BOUNDS: [&str; 4] = ["bound", "limit", "confidence", "ci"];
/// Beside a time, a rising column with such a name only numbers the rows.
const COUNTERS: [&str; 7] = ["#", "record", "row", "rownames", "index", "id", "no"];
const FLAGS: [&str; 5] = ["flag", "flags", "qflag", "status", "missing"];
/// These name a flag only if it holds whole numbers, since `qc` is cloud water too. The USGS ends a code's name in `_cd`.
const SHORT_FLAGS: [&str; 2] = ["qc", "qa"];
const CODE: &str = "_cd";
/// In this case it is an element, and no standard error.
const SELENIUM: &str = "Se";
/// A constant so named says where the rows come from.
const IDENTIFIERS: [&str; 4] = ["id", "no", "site", "station"];
const TIMES: [&str; 9] = ["decimal", "mjd", "year", "yearad", "yr", "time", "timestamp", "date", "age"];
const PLACES: [&str; 6] = ["x", "y", "z", "easting", "northing", "depth"];
/// Beside a time, this many columns of measurements are a record of many things, and no table for a regression.
const MANY_MEASUREMENTS: usize = 6;
/// Among this many x columns, two that rise together are two ways to tell the time.
const MANY_COLUMNS: usize = 4;
const LEAST_RISES: usize = 10;

impl Field {
    /// Whether a word of its name is one of these.
    fn is_called(&self, names: &[&str]) -> bool {
        self.name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| names.contains(&word))
    }

    fn is_flag(&self) -> bool {
        let is_short =
            self.is_called(&SHORT_FLAGS) || self.name.ends_with(CODE) || self.name.ends_with(&CODE.to_uppercase());
        self.is_called(&FLAGS) || (is_short && self.sample.iter().all(|value| value.fract() == 0.0))
    }

    fn is_uncertainty(&self) -> bool {
        let mut words = self.name.split(|c: char| !c.is_alphabetic());
        words.any(|word| word != SELENIUM && UNCERTAINTIES.contains(&word.to_lowercase().as_str()))
            && self.sample.iter().filter(|&&value| value < 0.0).count() <= self.sample.len() / 4
    }

    fn is_bound(&self) -> bool {
        let name = self.name.to_lowercase();
        let is_bare = ENDS.contains(&name.trim_matches(|c: char| !c.is_alphabetic()));
        is_bare || (self.is_called(&ENDS) && self.is_called(&BOUNDS))
    }

    fn is_counter(&self) -> bool {
        COUNTERS.contains(&self.name.to_lowercase().as_str()) && self.rises()
    }

    fn is_aside(&self) -> bool {
        self.is_uncertainty() || self.is_bound() || self.is_flag() || (self.is_constant && self.is_called(&IDENTIFIERS))
    }

    fn is_place(&self) -> bool {
        let column = Column::from(self.name.as_str());
        column.is_longitude() || column.is_latitude() || PLACES.contains(&self.name.to_lowercase().as_str())
    }

    fn rises(&self) -> bool {
        self.sample.is_sorted() && self.sample.windows(2).filter(|pair| pair[0] < pair[1]).count() >= LEAST_RISES
    }

    fn is_time(&self) -> bool {
        self.content != Content::Numbers || (self.is_called(&TIMES) && self.rises())
    }
}

/// The x and the y columns, and what to say of them.
pub(crate) struct Guess {
    pub x: Vec<usize>,
    pub y: Vec<usize>,
    pub notes: Vec<String>,
}

impl Heading {
    fn y_among(&self, free: &[usize], has_x: bool) -> Option<usize> {
        let numbers = || free.iter().copied().filter(|&j| self.fields[j].content == Content::Numbers);
        let is_x =
            |j: usize| self.fields[j].name.trim_end_matches(|c: char| c.is_ascii_digit()).eq_ignore_ascii_case("x");
        let is_y = |j: usize| self.fields[j].name.eq_ignore_ascii_case("y");
        if let [first, rest @ ..] = free
            && is_y(*first)
            && !rest.is_empty()
            && rest.iter().all(|&j| is_x(j))
        {
            return Some(*first);
        }
        let leaves_x = |j: usize| has_x || free[0] != j;
        let varies = |&j: &usize| (!self.fields[j].is_constant || is_y(j)) && leaves_x(j);
        numbers().rfind(varies).or_else(|| numbers().next_back())
    }

    /// Refuses to guess where any guess would be a poor one, and gives the x columns otherwise.
    fn x_among(&self, mut free: Vec<usize>, is_y_named: bool, y: &[usize]) -> Result<Vec<usize>> {
        let field = |j: &usize| &self.fields[*j];
        let time = free.iter().copied().find(|j| field(j).is_time());
        let is_built = time.is_some_and(|j| !field(&j).recipe.is_empty());
        // A decimal year beside the parts of the date says nothing new.
        free.retain(|j| !is_built || Some(*j) == time || !field(j).is_time());
        let is_measured = |j: &usize| Some(*j) != time && !field(j).is_place() && !field(j).is_constant;
        let measured = free.iter().filter(|j| is_measured(j)).count();
        let is_record = time.is_some() && (measured + 1 >= MANY_MEASUREMENTS || (is_built && measured > 0));
        if is_record && is_y_named {
            return Ok(free.iter().copied().filter(|j| Some(*j) == time || field(j).is_place()).collect());
        }
        let clocks = free.iter().filter(|j| field(j).rises() && !field(j).is_place()).count();
        if !is_y_named && (is_record || (free.len() >= MANY_COLUMNS && clocks > 1)) {
            let likely = free.iter().copied().find(|j| is_measured(j) && !field(j).rises()).unwrap_or(y[0]);
            return Err(self.unclear(&[&free, y].concat(), [time.unwrap_or(free[0]), likely]));
        }
        Ok(free)
    }

    /// Refuses to choose among an instrument's channels, if more are `free` than `x` and `y` still need.
    fn check_channels(&self, x: &[usize], y: &[usize], free: &[usize]) -> Result<()> {
        let wanted = usize::from(x.is_empty()) + usize::from(y.is_empty());
        if wanted > 0 && free.len() > wanted {
            let example = [*x.first().unwrap_or(&free[0]), *y.first().unwrap_or(&free[usize::from(x.is_empty())])];
            return Err(self.unclear(free, example));
        }
        Ok(())
    }

    /// The refusal to choose among some columns, with an x and a y as an example.
    fn unclear(&self, among: &[usize], example: [usize; 2]) -> Error {
        let is_unique = |j: usize| self.fields.iter().filter(|field| field.name == self.fields[j].name).count() == 1;
        let is_plain = |j: usize| self.fields[j].name.chars().all(|c| c.is_alphanumeric() || "_+-.".contains(c));
        let [x, y] = example
            .map(|j| if is_unique(j) && is_plain(j) { self.fields[j].name.clone() } else { (j + 1).to_string() });
        let (label, names) = (&self.label, self.names(among.iter().copied()));
        Error::Data(format!(
            "{label}: it is not clear what to fit among {names}; name the columns, as in -x {x} -y {y}"
        ))
    }

    /// Completes `x` and `y` from the columns that are `free`, which are in the order of the file.
    pub(crate) fn guess(
        &self,
        mut x: Vec<usize>,
        mut y: Vec<usize>,
        free: Vec<usize>,
        has_sigma: bool,
    ) -> Result<Guess> {
        let (is_y_named, wanted) = (!y.is_empty(), usize::from(x.is_empty()) + usize::from(y.is_empty()));
        let has_dates = free.iter().any(|&j| self.fields[j].content == Content::Dates);
        let is_aside = |field: &Field| (field.is_aside() && !field.is_index) || (has_dates && field.is_counter());
        let (mut aside, mut rest): (Vec<usize>, Vec<usize>) = free.iter().partition(|&&j| is_aside(&self.fields[j]));
        let lacks_y = y.is_empty() && rest.iter().all(|&j| self.fields[j].content != Content::Numbers);
        if self.has_paths || rest.len() < wanted || lacks_y {
            (aside, rest) = (Vec::new(), free);
        }
        if self.has_channels {
            if x.is_empty() {
                x.extend(rest.extract_if(.., |j| self.fields[*j].is_index));
            }
            self.check_channels(&x, &y, &rest)?;
        }
        if y.is_empty() {
            y.extend(self.y_among(&rest, !x.is_empty()));
            let is_passed = |j: &usize| y.first().is_some_and(|y| j > y) && self.fields[*j].is_constant;
            aside.extend(rest.iter().copied().filter(is_passed));
            rest.retain(|j| !y.contains(j) && !aside.contains(j));
        }
        if x.is_empty() && !rest.is_empty() {
            x = if self.has_paths || y.is_empty() { rest } else { self.x_among(rest, is_y_named, &y)? };
        }
        let mut notes = Vec::new();
        if wanted > 0 && !aside.is_empty() {
            let is_after_y = |j: &usize| self.fields[*j].is_uncertainty() && y.first().is_some_and(|y| j > y);
            let after_y: Vec<usize> = aside.iter().copied().filter(is_after_y).collect();
            let advice = after_y.first().filter(|_| !has_sigma).map(|&j| match after_y.len() == 1 || j == y[0] + 1 {
                true => format!("; if '{0}' is the standard deviation of y, give --sigma '{0}'", self.fields[j].name),
                false => "; if one is the standard deviation of y, name it with --sigma".into(),
            });
            notes.push(format!(
                "passed over {} (an uncertainty, a flag, a row number or a constant){}",
                self.names(aside.iter().copied()),
                advice.unwrap_or_default()
            ));
        }
        Ok(Guess { x, y, notes })
    }
}
