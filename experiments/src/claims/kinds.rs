//! The kinds of data that are simulated. Each draw has a shape of its own.

use super::draw::{Draw, Planted, Rng, Waves, between, even, scattered, white};
use super::sums;
use crate::functions::{normal, uniform};
use hiernet::ndarray::{Array1, Array2, Axis};
use hiernet::{Multiscale, Noise, Response, Result};
use std::cell::Cell;
use std::f64::consts::TAU;

pub(super) const YEAR: f64 = 365.25;

pub struct Kind {
    pub name: &'static str,
    pub draw: fn(&mut Rng) -> Result<Draw>,
}

const fn kind(name: &'static str, draw: fn(&mut Rng) -> Result<Draw>) -> Kind {
    Kind { name, draw }
}

pub const KINDS: &[Kind] = &[
    kind("white", |rng| on_smooth(rng, white(0.2))),
    kind("student", student),
    kind("lognormal", lognormal),
    kind("ar1", |rng| Ok(Draw { truth: None, ..autoregressive(rng, 0.7, 0.15)? })),
    kind("ar1-told", |rng| Ok(Draw { method: Multiscale::new().noise(Noise::Ar1), ..autoregressive(rng, 0.6, 0.15)? })),
    kind("walk", |rng| Draw { truth: None, ..autoregressive(rng, 1.0, 0.08)? }.dated()),
    kind("floods", floods),
    kind("peaks", peaks),
    kind("decades", decades),
    kind("share", share),
    kind("fraction", |rng| Ok(Draw { method: Multiscale::new().response(Response::Fraction), ..share(rng)? })),
    kind("wind", wind),
    kind("replicates", replicates),
    kind("contours", contours),
    kind("hill", hill),
    kind("rain", rain),
    kind("summers", summers),
    kind("nightly", nightly),
    kind("two-years", two_years),
    kind("quake", quake),
    kind("cycle", |rng| planted(rng, 0.3, 0.0)),
    kind("step", |rng| planted(rng, 0.0, 1.2)),
    kind("small-step", |rng| planted(rng, 0.0, 0.7)),
    kind("outliers", |rng| spiked(planted(rng, 0.0, 0.0)?, 9, (1.5, 6.0), rng)),
    kind("one-outlier", |rng| spiked(planted(rng, 0.0, 0.0)?, 1, (1.4, 2.4), rng)),
    kind("all-three", |rng| spiked(planted(rng, 0.6, 1.2)?, 9, (1.5, 6.0), rng)),
    kind("changing-noise", changing_noise),
    kind("grain-2d", |rng| grain(rng, 2)),
    kind("grain-3d", |rng| grain(rng, 3)),
    kind("stations", sums::stations),
    kind("subjects", sums::subjects),
    kind("covariate", sums::covariate),
    kind("additive", sums::additive),
    kind("moving", sums::moving),
];

/// A curve on 0 to 10 that turns about once.
fn smooth(rng: &mut Rng) -> impl Fn(f64) -> f64 + use<> {
    let (speed, phase, slope) = (between(rng, 0.5, 1.0), TAU * uniform(rng), between(rng, -0.3, 0.3));
    move |t| (speed * t + phase).sin() + slope * t
}

fn on_smooth(rng: &mut Rng, observe: impl Fn(&mut Rng, &[f64], f64) -> f64) -> Result<Draw> {
    let (rows, function) = (between(rng, 200.0, 900.0) as usize, smooth(rng));
    Draw::series(rng, even(rows, 0.0, 10.0), function, observe)
}

/// Three to six degrees of freedom.
fn student(rng: &mut Rng) -> Result<Draw> {
    let df = between(rng, 3.0, 7.0).floor();
    on_smooth(rng, move |rng, _, mean| {
        let squares: f64 = (0..df as usize).map(|_| normal(rng).powi(2)).sum();
        mean + 0.15 * normal(rng) / (squares / df).sqrt()
    })
}

fn lognormal(rng: &mut Rng) -> Result<Draw> {
    let sd = between(rng, 0.5, 1.0);
    on_smooth(rng, move |rng, _, mean| mean + 0.2 * ((sd * normal(rng)).exp() - (sd * sd / 2.0).exp()))
}

fn autoregressive(rng: &mut Rng, rho: f64, innovation: f64) -> Result<Draw> {
    let (function, noise) = (smooth(rng), Cell::new(0.0));
    let observe = |rng: &mut Rng, _: &[f64], mean: f64| {
        noise.set(rho * noise.get() + innovation * normal(rng));
        mean + noise.get()
    };
    Ok(Draw::series(rng, even(500, 0.0, 998.0), |t| function(t / 100.0), observe)?.with_rows_held_out())
}

/// Sudden rises that recede over days, measured to 3%.
fn floods(rng: &mut Rng) -> Result<Draw> {
    let (count, recession) = (between(rng, 12.0, 30.0) as usize, between(rng, 3.0, 8.0));
    let events: Vec<(f64, f64)> =
        (0..count).map(|_| (between(rng, 0.0, 900.0), (2.6 + 0.7 * normal(rng)).exp())).collect();
    let flow = |t: f64| {
        let begun = events.iter().filter(|event| event.0 <= t);
        4.0 + begun.map(|(start, size)| size * ((start - t) / recession).exp()).sum::<f64>()
    };
    Draw::series(rng, even(900, 0.0, 899.0), flow, |rng, _, mean| mean + (0.03 * mean).hypot(0.2) * normal(rng))?
        .dated()
}

/// Narrow lines on a slow background.
fn peaks(rng: &mut Rng) -> Result<Draw> {
    let (background, count) = (smooth(rng), between(rng, 3.0, 9.0) as usize);
    let lines: Vec<[f64; 3]> =
        (0..count).map(|_| [between(rng, 0.3, 9.7), between(rng, 0.02, 0.06), between(rng, 2.0, 12.0)]).collect();
    let line = |t: f64, [place, width, height]: &[f64; 3]| height / (1.0 + ((t - place) / width).powi(2));
    let spectrum = |t: f64| 0.5 * background(t) + lines.iter().map(|one| line(t, one)).sum::<f64>();
    Draw::series(rng, even(1000, 0.0, 10.0), spectrum, white(0.15))
}

/// A response to doses that are even in their logarithm.
fn decades(rng: &mut Rng) -> Result<Draw> {
    let [low, high] = [between(rng, -3.0, 0.0), between(rng, 2.0, 5.0)].map(f64::exp);
    let response = |dose: f64| 0.3 * dose / (dose + low) + 0.7 * dose / (dose + high);
    Draw::series(rng, even(200, -5.0, 7.0).exp(), response, white(0.02))
}

/// A logistic rise, seen in a few dozen trials each week.
fn share(rng: &mut Rng) -> Result<Draw> {
    let (middle, width, trials) =
        (between(rng, 70.0, 130.0), between(rng, 8.0, 18.0), between(rng, 30.0, 120.0).floor());
    let observe = |rng: &mut Rng, _: &[f64], chance: f64| {
        (0..trials as usize).filter(|_| uniform(rng) < chance).count() as f64 / trials
    };
    Draw::series(rng, even(200, 0.0, 199.0), |t| 1.0 / (1.0 + ((middle - t) / width).exp()), observe)
}

/// A direction that wanders through north.
fn wind(rng: &mut Rng) -> Result<Draw> {
    let (wander, swing, sd) = (smooth(rng), between(rng, 60.0, 200.0), between(rng, 5.0, 25.0));
    let observe = |rng: &mut Rng, _: &[f64], mean: f64| (mean + sd * normal(rng)).rem_euclid(360.0);
    let drawn = Draw::series(rng, even(400, 0.0, 10.0), |t| swing * wander(t), observe)?;
    Ok(Draw { method: Multiscale::new().response(Response::Degrees), ..drawn })
}

/// Readings in batches that share an error. They are judged between the batches.
fn replicates(rng: &mut Rng) -> Result<Draw> {
    let (batches, each, function) = (between(rng, 20.0, 50.0) as usize, between(rng, 4.0, 10.0) as usize, smooth(rng));
    let x = Array2::from_shape_fn((batches * each, 1), |(row, _)| (row / each) as f64);
    let batch = Cell::new((f64::NAN, 0.0));
    let observe = |rng: &mut Rng, point: &[f64], mean: f64| {
        if batch.get().0 != point[0] {
            batch.set((point[0], 0.25 * normal(rng)));
        }
        mean + batch.get().1 + 0.06 * normal(rng)
    };
    let at = even(batches - 1, 0.5, batches as f64 - 1.5);
    Draw::new(rng, (x, at), |point| function(10.0 * point[0] / batches as f64), observe)
}

/// Heights digitised along contour lines, and judged between them.
fn contours(rng: &mut Rng) -> Result<Draw> {
    const INTERVAL: f64 = 0.6;
    let terrain = Waves::new(rng, 300, |rng| {
        let size = 3.0 * uniform(rng).max(0.01).powf(-0.4);
        vec![size * normal(rng), size * normal(rng)]
    });
    let is_on_a_line = |point: &Vec<f64>| (terrain.at(point) / INTERVAL).rem_euclid(1.0) < 0.02;
    let points: Vec<Vec<f64>> =
        std::iter::repeat_with(|| vec![uniform(rng), uniform(rng)]).filter(is_on_a_line).take(700).collect();
    let (x, at) = (Array2::from_shape_fn((700, 2), |(i, a)| points[i][a]), scattered(rng, 300, 2, 1.0));
    let drawn = Draw::new(rng, (x, at), |point| terrain.at(point), white(0.0))?;
    let heights = (&drawn.data.y() / INTERVAL).floor() * INTERVAL + 0.01 * INTERVAL;
    Ok(Draw { data: hiernet::Dataset::new(drawn.data.x(), heights)?, ..drawn })
}

/// One narrow hill on a gentle slope, in two dimensions.
fn hill(rng: &mut Rng) -> Result<Draw> {
    let (top, width) = ([between(rng, 0.2, 0.8), between(rng, 0.2, 0.8)], between(rng, 0.04, 0.08));
    let height =
        |p: &[f64]| (2.0 * p[0] + p[1]).sin() + 4.0 * (-((p[0] - top[0]).hypot(p[1] - top[1]) / width).powi(2)).exp();
    let points = (scattered(rng, 700, 2, 1.0), scattered(rng, 400, 2, 1.0));
    Draw::new(rng, points, height, white(0.1))
}

/// Mostly zeros, with skewed amounts and a wet season.
fn rain(rng: &mut Rng) -> Result<Draw> {
    const WET_DAY: f64 = 7.0;
    let (mean, phase, skew) = (between(rng, 1.4, 3.0), TAU * uniform(rng), between(rng, 1.0, 1.5));
    let observe = |rng: &mut Rng, _: &[f64], mean: f64| {
        let amount = (-uniform(rng).ln()).powf(skew) / statrs::function::gamma::gamma(1.0 + skew);
        if uniform(rng) < mean / WET_DAY { WET_DAY * amount } else { 0.0 }
    };
    let drawn =
        Draw::series(rng, even(2200, 0.0, 2199.0), |t| mean * (1.0 + 0.6 * (TAU * t / YEAR + phase).sin()), observe)?;
    Draw { planted: Planted { cycle: Some((YEAR, 0.6 * mean)), ..Planted::default() }, ..drawn }.dated()
}

/// A wave with two harmonics, of a fundamental whose amplitude is 1.
fn wave(rng: &mut Rng, period: f64) -> impl Fn(f64) -> f64 + use<> {
    let harmonics = [(1.0, 1.0), (2.0, between(rng, 0.1, 0.4)), (3.0, between(rng, 0.0, 0.15))];
    let harmonics = harmonics.map(|(order, size)| (order, size, TAU * uniform(rng)));
    move |t| harmonics.iter().map(|(order, size, phase)| size * (order * TAU * t / period + phase).sin()).sum()
}

fn with_cycle(drawn: Draw, period: f64, amplitude: f64) -> Draw {
    Draw { planted: Planted { cycle: Some((period, amplitude)), ..Planted::default() }, ..drawn }
}

/// A yearly cycle that is seen in three months of each year, and judged in all twelve.
fn summers(rng: &mut Rng) -> Result<Draw> {
    let (season, days) = (wave(rng, YEAR), Array1::range(0.0, 8.0 * YEAR, 2.0));
    let x: Array1<f64> = days.into_iter().filter(|day| day % YEAR < 91.0).collect();
    let points = (x.insert_axis(Axis(1)), even(300, 0.0, 7.0 * YEAR));
    with_cycle(Draw::new(rng, points, |t| 10.0 * season(t[0]), white(0.7))?, YEAR, 10.0).dated()
}

/// A star of short period, seen on half the nights, at uneven hours.
fn nightly(rng: &mut Rng) -> Result<Draw> {
    let (period, hours) = (between(rng, 0.3, 0.9), between(rng, 3.0, 9.0));
    let star = wave(rng, period);
    let time = |night: i32| (uniform(rng) < 0.5).then(|| f64::from(night) + hours / 24.0 * uniform(rng));
    let points = ((0..400).filter_map(time).collect::<Array1<f64>>().insert_axis(Axis(1)), even(200, 100.0, 104.0));
    Ok(with_cycle(Draw::new(rng, points, |t| 0.4 * star(t[0]), white(0.04))?, period, 0.4))
}

/// A yearly cycle in two to three years of weekly rows.
fn two_years(rng: &mut Rng) -> Result<Draw> {
    let (weeks, season) = (between(rng, 106.0, 156.0).floor(), wave(rng, YEAR));
    let x = even(weeks as usize + 1, 0.0, 7.0 * weeks);
    with_cycle(Draw::series(rng, x, |t| season(t) + t / 1000.0, white(0.3))?, YEAR, 1.0).dated()
}

/// A step, and then a logarithmic creep.
fn quake(rng: &mut Rng) -> Result<Draw> {
    let (place, creep, days) =
        (between(rng, 300.0, 900.0).floor() - 0.5, between(rng, 3.0, 9.0), between(rng, 5.0, 40.0));
    let east = |t: f64| 0.01 * t + if t > place { 30.0 + creep * ((t - place) / days).ln_1p() } else { 0.0 };
    let drawn = Draw::series(rng, even(1300, 0.0, 1299.0), east, white(1.5))?;
    Draw { planted: Planted { step: Some((place, 30.0)), ..Planted::default() }, ..drawn }.dated()
}

/// A smooth series at random times, with a cycle and a step of these sizes.
fn planted(rng: &mut Rng, amplitude: f64, size: f64) -> Result<Draw> {
    let (period, place) = (between(rng, 0.3, 1.2), between(rng, 3.0, 7.0));
    let (function, cycle, x) = (smooth(rng), wave(rng, period), scattered(rng, 300, 1, 10.0));
    let whole = |t: f64| function(t) + amplitude * cycle(t) + size * f64::from(t > place);
    let (cycle, step) = ((amplitude > 0.0).then_some((period, amplitude)), (size > 0.0).then_some((place, size)));
    Ok(Draw { planted: Planted { step, cycle, ..Planted::default() }, ..Draw::series(rng, x, whole, white(0.2))? })
}

fn spiked(drawn: Draw, count: usize, (least, greatest): (f64, f64), rng: &mut Rng) -> Result<Draw> {
    let spikes: Vec<_> = (0..count).map(|row| (row, between(rng, least, greatest) * normal(rng).signum())).collect();
    drawn.with_outliers(&spikes)
}

fn changing_noise(rng: &mut Rng) -> Result<Draw> {
    let (least, ratio) = (0.1, between(rng, 3.0, 8.0));
    let sd = move |t: f64| least * ratio.powf(0.5 - 0.5 * (0.45 * t).cos());
    let drawn = on_smooth(rng, |rng, point, mean| mean + sd(point[0]) * normal(rng))?;
    Ok(Draw { planted: Planted { noise: Some((least, least * ratio)), ..Planted::default() }, ..drawn })
}

/// A random field that is drawn out along one direction, which in three dimensions rises out of the first plane.
fn grain(rng: &mut Rng, dimension: usize) -> Result<Draw> {
    let (degrees, ratio, rise) = (between(rng, 25.0, 65.0), between(rng, 3.0, 5.0), between(rng, 0.0, 0.9));
    let ((sin, cos), (up, level)) =
        (degrees.to_radians().sin_cos(), if dimension == 3 { rise.sin_cos() } else { (0.0, 1.0) });
    let axes = [[level * cos, level * sin, up], [-sin, cos, 0.0], [-up * cos, -up * sin, level]];
    let fastest = 24.0 / dimension as f64;
    let field = Waves::new(rng, 5000, |rng| {
        let along = [1.0 / ratio, 1.0, 0.7].map(|rate| fastest * rate * normal(rng));
        (0..dimension).map(|column| (0..dimension).map(|axis| along[axis] * axes[axis][column]).sum()).collect()
    });
    let points = (scattered(rng, 400, dimension, 1.0), scattered(rng, 200, dimension, 1.0));
    let drawn = Draw::new(rng, points, |point| field.at(point), white(0.1))?;
    Ok(Draw { planted: Planted { grain: Some((degrees, ratio)), ..Planted::default() }, ..drawn })
}
