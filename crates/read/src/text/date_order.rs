//! Telling the order of day, month and year from a whole column of dates.

use hiernet_data::dates::{DateOrder, parse};

/// Dates count as sorted if they turn back at most once in this many steps.
const SORTED_RUN: usize = 20;

/// How a column's dates read in one order.
#[derive(Clone, Copy, Debug, Default)]
struct Reading {
    fails: bool,
    /// The steps from one date to a later one, and to an earlier one.
    rises: usize,
    falls: usize,
    last: Option<f64>,
}

/// What a column's dates say of their order.
#[derive(Clone, Debug, Default)]
pub(super) struct Orders {
    readings: [Reading; 3],
    /// The first date that needs an order, with its line.
    pub doubtful: Option<(usize, String)>,
}

impl Orders {
    pub fn see(&mut self, line: usize, text: &str) {
        if parse(text, None).is_some() {
            return;
        }
        let days =
            DateOrder::ALL.map(|order| parse(text, Some(order)).filter(|_| !self.readings[order as usize].fails));
        if days.iter().all(Option::is_none) {
            return;
        }
        self.doubtful.get_or_insert_with(|| (line, text.to_owned()));
        for (reading, day) in self.readings.iter_mut().zip(days) {
            let (rises, falls) =
                (reading.last.is_some() && day > reading.last, reading.last.is_some() && day < reading.last);
            *reading = Reading {
                fails: day.is_none(),
                rises: reading.rises + usize::from(rises),
                falls: reading.falls + usize::from(falls),
                last: day,
            };
        }
    }

    fn only(&self, holds: impl Fn(DateOrder, Reading) -> bool) -> Option<DateOrder> {
        let mut orders = DateOrder::ALL
            .into_iter()
            .zip(self.readings)
            .filter(|&(order, reading)| !reading.fails && holds(order, reading));
        orders.next().filter(|_| orders.next().is_none()).map(|found| found.0)
    }

    /// Whether one order alone reads every date.
    pub fn is_settled(&self) -> bool {
        self.only(|_, _| true).is_some()
    }

    /// That order, or else the only one in which the dates are sorted. Dates with points seldom start with a short year.
    pub fn best(&self) -> Option<DateOrder> {
        let has_points = self
            .doubtful
            .as_ref()
            .is_some_and(|(_, text)| text.split(' ').next().is_some_and(|day| day.matches('.').count() == 2));
        // A long table of several series turns back once for each, and a wrong order far more often.
        let turns = |reading: Reading| reading.rises.min(reading.falls);
        let fewest =
            self.readings.into_iter().filter(|reading| !reading.fails).min_by_key(|reading| turns(*reading))?;
        let is_sorted = SORTED_RUN * turns(fewest) <= fewest.rises + fewest.falls;
        let sorted = || self.only(|_, reading| is_sorted && turns(reading) <= 2 * turns(fewest));
        self.only(|_, _| true)
            .or_else(sorted)
            .or_else(|| self.only(|order, _| has_points && order != DateOrder::YearFirst))
    }
}
