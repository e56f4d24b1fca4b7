//! The kinds of data that are sums of components, and one that only looks as if it might be.

use super::draw::{Draw, Planted, Rng, Waves, between, even, scattered, white};
use crate::functions::{normal, uniform};
use hiernet::Result;
use hiernet::ndarray::{Array1, Array2, Axis, s};
use std::f64::consts::TAU;

fn with_components(drawn: Draw, components: &[&[usize]]) -> Draw {
    Draw {
        planted: Planted { components: components.iter().map(|axes| axes.to_vec()).collect(), ..Planted::default() },
        ..drawn
    }
}

/// A level for each station, under a season and weather that they share in part. Each lacks a year, where it is judged.
pub fn stations(rng: &mut Rng) -> Result<Draw> {
    const SIZE: (usize, usize) = (20, 60);
    let (places, gaps): (_, Vec<usize>) =
        (scattered(rng, SIZE.0, 2, 100.0), (0..SIZE.0).map(|station| station % (SIZE.1 / 12)).collect());
    let levels: Vec<f64> = (0..SIZE.0).map(|_| 4.0 * normal(rng)).collect();
    let (phase, reach) = (TAU * uniform(rng), between(rng, 30.0, 80.0));
    let months: Vec<(f64, Waves)> = (0..SIZE.1)
        .map(|_| (1.5 * normal(rng), Waves::new(rng, 40, |rng| vec![normal(rng) / reach, normal(rng) / reach])))
        .collect();
    let temperature = |point: &[f64]| {
        let (station, (anomaly, weather)) =
            (places.column(0).iter().position(|&east| east == point[0]), &months[point[2] as usize]);
        levels[station.unwrap_or_default()]
            + 2.0 * (TAU * point[2] / 12.0 + phase).sin()
            + anomaly
            + 0.6 * weather.at(point)
    };
    let all =
        Array2::from_shape_fn(
            (SIZE.0 * SIZE.1, 3),
            |(i, a)| if a < 2 { places[[i / SIZE.1, a]] } else { (i % SIZE.1) as f64 },
        );
    let (missing, read): (Vec<usize>, Vec<usize>) = (0..all.nrows()).partition(|i| i % SIZE.1 / 12 == gaps[i / SIZE.1]);
    let drawn = Draw::new(rng, (all.select(Axis(0), &read), all.select(Axis(0), &missing)), temperature, white(0.4))?;
    Ok(with_components(drawn, &[&[0, 1], &[2], &[0, 1, 2]]))
}

/// Each subject's curve about a common one. The fit is judged on that, and on new subjects.
pub fn subjects(rng: &mut Rng) -> Result<Draw> {
    const ROWS_EACH: usize = 30;
    let (count, middle, rise) = (between(rng, 8.0, 20.0) as usize, between(rng, 4.0, 8.0), between(rng, 6.0, 12.0));
    let common = move |age: f64| 4.0 + rise / (1.0 + (0.7 * (middle - age)).exp());
    let subject = |rng: &mut Rng| {
        let (level, curve) = (1.2 * normal(rng), Waves::new(rng, 30, |rng| vec![0.3 * normal(rng)]));
        move |age: f64| level + 0.8 * curve.at(&[age])
    };
    let points = (scattered(rng, count * ROWS_EACH, 1, 14.0), even(50, 0.5, 13.5));
    let drawn = Draw::new(rng, points, |age| common(age[0]), white(0.3))?;
    let subjects: Vec<_> = (0..count).map(|_| subject(rng)).collect();
    let own: Array1<f64> =
        drawn.data.x().iter().enumerate().map(|(row, &age)| subjects[row / ROWS_EACH](age)).collect();
    let fresh = &drawn.fresh + &drawn.at.column(0).mapv(|age| subject(rng)(age));
    let data = hiernet::Dataset::new(drawn.data.x(), own + drawn.data.y())?;
    Ok(Draw { data: data.with_groups("subject", (0..count * ROWS_EACH).map(|row| row / ROWS_EACH))?, fresh, ..drawn })
}

/// A map, and a covariate that follows another map in part, as elevation does.
pub fn covariate(rng: &mut Rng) -> Result<Draw> {
    let [map, terrain] =
        [4.0, 3.0].map(|rate| Waves::new(rng, 200, |rng| vec![rate * normal(rng), rate * normal(rng)]));
    let slope = between(rng, -2.0, 2.0);
    let [x, at] = [300, 150].map(|rows| {
        let mut points = scattered(rng, rows, 3, 1.0);
        points.rows_mut().into_iter().for_each(|mut point| point[2] += terrain.at(&[point[0], point[1]]));
        points
    });
    let drawn = Draw::new(rng, (x, at), |point| map.at(point) + slope * point[2], white(0.2))?;
    let data = hiernet::Dataset::new(drawn.data.x().slice(s![.., ..2]), drawn.data.y())?
        .with_covariate("elevation", drawn.data.x().column(2))?;
    Ok(Draw { data, planted: Planted { covariate: Some(slope), ..Planted::default() }, ..drawn })
}

/// A table whose function is a surface over two columns and a curve along a third. The fourth is idle.
pub fn additive(rng: &mut Rng) -> Result<Draw> {
    let (twist, wave) = (between(rng, 3.0, 6.0), between(rng, 6.0, 12.0));
    let points = (scattered(rng, 300, 4, 1.0), scattered(rng, 200, 4, 1.0));
    let drawn = Draw::new(rng, points, |x| 2.0 * (twist * x[0] * x[1]).sin() + (wave * x[2]).sin(), white(0.3))?;
    Ok(with_components(drawn, &[&[0, 1], &[2]]))
}

/// One field over place and time, with no fixed map.
pub fn moving(rng: &mut Rng) -> Result<Draw> {
    let field = Waves::new(rng, 1000, |rng| (0..3).map(|_| 4.0 * normal(rng)).collect());
    let points = (scattered(rng, 300, 3, 1.0), scattered(rng, 200, 3, 1.0));
    let drawn = Draw::new(rng, points, |point| field.at(point), white(0.2))?;
    Ok(Draw { data: drawn.data.with_names(["x", "y", "time"], "z")?, ..drawn })
}
