//! Round ticks and their labels.

use crate::{font, units};
use chrono::{Datelike, NaiveDate};
use hiernet_data::column::Column;

/// Ticks in the axis's drawn coordinate, which on a logarithmic axis is the power of ten.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ticks {
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
    /// The axis's label, with any offset or factor that the tick labels leave out.
    pub label: String,
}

/// What the user has asked of one axis.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Axis {
    pub label: String,
    pub range: Option<(f64, f64)>,
    pub log: bool,
    pub whole: bool,
    pub dates: bool,
}

impl Axis {
    /// The coordinate at which a value is drawn.
    pub fn drawn(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }
}

/// A range that has some length, even if the values had none.
pub(crate) fn widened((low, high): (f64, f64)) -> (f64, f64) {
    if !(low <= high && (high - low).is_finite()) {
        (0.0, 1.0)
    } else if high - low <= 1e-14 * high.abs() + 1e-300 {
        let pad = if high.abs() > 1e-290 { 0.05 * high.abs() } else { 1.0 };
        (low - pad, high + pad)
    } else {
        (low, high)
    }
}

fn power(exponent: i32) -> String {
    format!("10{}", units::raised(&exponent.to_string()))
}

fn decimal(value: f64, places: i32) -> String {
    format!("{:.*}", places.max(0) as usize, value + 0.0).replace('-', "−")
}

pub(crate) fn multiples(step: f64, (low, high): (f64, f64)) -> impl Iterator<Item = f64> {
    ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64).map(move |k| k as f64 * step)
}

fn linear(axis: &Axis, (low, high): (f64, f64), most: usize) -> Ticks {
    let least = ((high - low) / most as f64).max(if axis.whole { 1.0 } else { 0.0 });
    let decade = least.log10().floor() as i32;
    let steps =
        [(1.0, 0), (2.0, 0), (5.0, 0), (1.0, 1)].map(|(digit, up)| (digit * 10f64.powi(decade + up), decade + up));
    let (step, place) = steps.into_iter().find(|step| step.0 >= least * 0.999).unwrap_or(steps[3]);
    let mut label = axis.label.clone();
    // Far from zero, the shared leading digits go into the label; so does a large power of ten.
    let coarse = 10f64.powi(place + 2);
    let offset = if low.abs().min(high.abs()) > 1e6 * step { (low / coarse).floor() * coarse } else { 0.0 };
    if offset != 0.0 {
        let digits = (offset.abs() / coarse).log10().floor() as usize;
        let rounded: f64 = format!("{:.digits$e}", offset.abs()).parse().unwrap_or(offset.abs());
        let shown =
            [format!("{rounded}"), format!("{rounded:e}")].into_iter().min_by_key(String::len).unwrap_or_default();
        label = format!("{label} {} {shown}", if offset > 0.0 { '−' } else { '+' });
    }
    let size = (low - offset).abs().max((high - offset).abs()).log10().floor() as i32;
    let exponent = if (-3..6).contains(&size) { 0 } else { size };
    if exponent != 0 {
        label = format!("{label} (×{})", power(exponent));
    }
    let major = multiples(step, (low - offset, high - offset))
        .map(|v| (v + offset, decimal(v / 10f64.powi(exponent), exponent - place)))
        .collect();
    Ticks { major, minor: Vec::new(), label }
}

fn logarithmic(axis: &Axis, (low, high): (f64, f64), most: usize) -> Ticks {
    if high - low < 0.8 {
        let mut ticks = linear(axis, (10f64.powf(low), 10f64.powf(high)), most);
        ticks.major.iter_mut().for_each(|tick| tick.0 = tick.0.log10());
        return ticks;
    }
    let inside = |digits: &'static [f64]| {
        let all = (low.floor() as i32..=high.ceil() as i32)
            .flat_map(move |k| digits.iter().map(move |&digit| (f64::from(k) + digit.log10(), digit, k)));
        all.filter(|tick| (low - 1e-9..=high + 1e-9).contains(&tick.0))
    };
    let step = ((high - low) / most as f64).ceil().max(1.0);
    let major = if high - low < 2.0 && most >= 4 {
        let name = |digit: f64, k: i32| {
            if (-3..4).contains(&k) { decimal(digit * 10f64.powi(k), -k) } else { format!("{digit}×{}", power(k)) }
        };
        inside(&[1.0, 2.0, 5.0]).map(|(at, digit, k)| (at, name(digit, k))).collect()
    } else {
        multiples(step, (low, high)).map(|k| (k, power(k as i32))).collect()
    };
    let digits: &[f64] = if high - low < 7.0 {
        &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0]
    } else if high - low < 40.0 {
        &[1.0]
    } else {
        &[]
    };
    Ticks { major, minor: inside(digits).map(|tick| tick.0).collect(), label: axis.label.clone() }
}

fn calendar(axis: &Axis, range: (f64, f64), most: usize) -> Option<Ticks> {
    let (first, last) = (Column::calendar(range.0)?, Column::calendar(range.1)?);
    let least = (range.1 - range.0) / most as f64;
    let (places, spelling): (Vec<f64>, _) = if least > 14.0 {
        let months = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12_000]
            .into_iter()
            .find(|&months| f64::from(months) * 30.44 >= least)?;
        let starts = (first.year() * 12..=last.year() * 12 + 11).filter(|month| month % months == 0);
        let days = starts
            .filter_map(|month| NaiveDate::from_ymd_opt(month.div_euclid(12), month.rem_euclid(12) as u32 + 1, 1))
            .map(|day| Column::days(day.into()));
        (days.filter(|day| (range.0..=range.1).contains(day)).collect(), if months < 12 { "%Y-%m" } else { "%Y" })
    } else {
        let seconds = [
            1e-3, 1e-2, 0.1, 1.0, 2.0, 5.0, 15.0, 30.0, 60.0, 120.0, 300.0, 900.0, 1800.0, 3600.0, 7200.0, 10_800.0,
            21_600.0, 43_200.0,
        ];
        let step =
            seconds.map(|s| s / 86_400.0).into_iter().chain([1.0, 2.0, 4.0, 7.0, 14.0]).find(|&step| step >= least)?;
        let spelling = match step * 86_400.0 {
            ..0.9 => "%H:%M:%S%.3f",
            ..59.0 => "%H:%M:%S",
            ..86_000.0 if first.date() == last.date() => "%H:%M",
            ..86_000.0 => "%m-%d %H:%M",
            _ => "%Y-%m-%d",
        };
        (multiples(step, range).collect(), spelling)
    };
    // A hair is added so that rounding cannot put a tick in the second before.
    let major = places
        .into_iter()
        .filter_map(|at| Some((at, Column::calendar(at + 1e-9)?.format(spelling).to_string())))
        .collect();
    let label =
        if spelling.starts_with("%Y") { axis.label.clone() } else { format!("{} (from {})", axis.label, first.date()) };
    Some(Ticks { major, minor: Vec::new(), label })
}

impl Ticks {
    /// As many ticks as sit comfortably on an axis of `length` points, with labels side by side if `across`.
    pub fn new(axis: &Axis, range: (f64, f64), length: f64, size: f64, across: bool) -> Self {
        let with = |most: usize| match axis {
            Axis { log: true, .. } => logarithmic(axis, range, most),
            Axis { dates: true, .. } => calendar(axis, range, most).unwrap_or_else(|| linear(axis, range, most)),
            _ => linear(axis, range, most),
        };
        let clear = |ticks: &Self| {
            let room = |pair: &[(f64, String)]| (pair[1].0 - pair[0].0) / (range.1 - range.0) * length;
            ticks
                .major
                .windows(2)
                .all(|pair| room(pair) >= if across { ticks.widest(size) + 0.6 * size } else { 1.25 * size })
        };
        let comfortable =
            ((length / size / if across { 3.2 } else { 2.2 }) as usize).clamp(4, if axis.whole { 14 } else { 10 });
        (2..=comfortable).rev().map(with).find(clear).unwrap_or_else(|| with(1))
    }

    pub fn widest(&self, size: f64) -> f64 {
        self.major.iter().map(|tick| font::width(&tick.1, size)).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, range: (f64, f64)) -> (Vec<String>, String) {
        let ticks = Ticks::new(&Axis { label: "x".into(), ..axis }, range, 170.0, 8.0, true);
        (ticks.major.into_iter().map(|tick| tick.1).collect(), ticks.label)
    }

    #[test]
    fn ticks_are_round_at_any_size_and_offset() {
        assert_eq!(labels(Axis::default(), (-1.03, 1.03)).0, ["−1.0", "−0.5", "0.0", "0.5", "1.0"]);
        assert_eq!(
            labels(Axis::default(), (0.0, 3e-12)),
            (["0.0", "0.5", "1.0", "1.5", "2.0", "2.5", "3.0"].map(String::from).to_vec(), "x (×10⁻¹²)".into())
        );
        assert_eq!(labels(Axis::default(), (1.7e9, 1.7e9 + 100.0)).1, "x − 1.7e9");
        assert_eq!(labels(Axis { log: true, ..Axis::default() }, (-12.0, 0.0)).0[0], "10⁻¹²");
        assert_eq!(
            labels(Axis { dates: true, ..Axis::default() }, (12_000.0, 19_000.0)).0,
            ["2005", "2010", "2015", "2020"]
        );
    }
}
