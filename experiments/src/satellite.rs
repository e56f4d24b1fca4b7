//! Filling the cloud gaps of a land-surface temperature image: the task of Heaton et al. (2019).

use crate::Options;
use crate::functions::{coverage, generator, normal, rmse, uniform};
use crate::report::{Origin, Report};
use anyhow::Result;
use hiernet::figure::{ColourScale, Field, Figure, Panel, Projection};
use hiernet::ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};
use hiernet::text::TextTable;
use hiernet::{Dataset, Multiscale, Reader};
use std::path::PathBuf;

pub const MODIS: Origin = Origin::Real("NASA MODIS land-surface temperature, as prepared by Heaton et al. (2019)");

/// Pixels to fit, and pixels under the clouds that serve only to score.
pub struct Image {
    pub train: Dataset,
    pub test: Dataset,
    pub origin: Origin,
}

/// A field of waves at many lengths, with round clouds.
fn simulated(seed: u64) -> Result<Image> {
    let rng = &mut generator(seed, 7);
    let waves: Vec<[f64; 4]> = (0..120)
        .map(|k| 1.025f64.powi(k))
        .map(|rate| [rate * normal(rng), rate * normal(rng), 6.3 * uniform(rng), 0.8 / rate])
        .collect();
    let clouds: Vec<[f64; 3]> =
        (0..9).map(|_| [3.0 * uniform(rng), 2.0 * uniform(rng), 0.1 + 0.2 * uniform(rng)]).collect();
    let x = Array2::from_shape_fn((120 * 80, 2), |(i, a)| [i / 80, i % 80][a] as f64 / 40.0);
    let y = x.rows().into_iter().map(|p| {
        45.0 + 0.7 * normal(rng) + waves.iter().map(|w| w[3] * (w[0] * p[0] + w[1] * p[1] + w[2]).sin()).sum::<f64>()
    });
    let all = Dataset::new(&x, y.collect::<Array1<f64>>())?.with_names(["lon", "lat"], "temp")?;
    let hidden = |p: ArrayView1<f64>| clouds.iter().any(|cloud| (p[0] - cloud[0]).hypot(p[1] - cloud[1]) < cloud[2]);
    Ok(Image { train: all.filter(|p, _| !hidden(p))?, test: all.filter(|p, _| hidden(p))?, origin: Origin::Simulated })
}

pub fn image(train: Option<PathBuf>, test: Option<PathBuf>, seed: u64) -> Result<Image> {
    match train.zip(test) {
        Some((train, test)) => {
            Ok(Image { train: Reader::new().dataset(train)?, test: Reader::new().dataset(test)?, origin: MODIS })
        }
        None => simulated(seed),
    }
}

/// The pixel grid that holds the points.
struct Raster {
    axes: [Vec<f64>; 2],
}

impl Raster {
    fn new(points: ArrayView2<f64>) -> Self {
        let distinct = |axis: usize| {
            let mut values = points.column(axis).to_vec();
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        Self { axes: [distinct(0), distinct(1)] }
    }

    fn map(&self, points: ArrayView2<f64>, values: ArrayView1<f64>, colours: ColourScale) -> Panel {
        let mut grid = Array2::from_elem((self.axes[0].len(), self.axes[1].len()), f64::NAN);
        for (point, &value) in points.rows().into_iter().zip(values) {
            grid[[0, 1].map(|a| self.axes[a].partition_point(|&v| v < point[a]))] = value;
        }
        let [x, y] = self.axes.each_ref().map(|axis| (axis[0], axis[axis.len() - 1]));
        Panel::new().projection(Projection::fitting(x, y)).heat(Field::new(x, y, grid), colours)
    }
}

pub fn study(options: &Options, report: &mut Report) -> Result<()> {
    report.section("satellite", "Cloud gaps in a satellite image");
    let Image { train, test, origin } =
        image(options.file("satellite/train.csv"), options.file("satellite/test.csv"), options.seed)?;
    let fit = Multiscale::new().fit(&train)?;
    let (hidden, truth) = (fit.model().prediction_interval(test.x(), 0.95)?, test.y().to_owned());
    let (error, covered) = (rmse(&hidden.mean, &truth), coverage(&hidden, &truth));
    let mut table = TextTable::new([
        "pixels fitted",
        "pixels hidden",
        "centres",
        "test RMSE",
        "coverage of 95% prediction intervals",
    ]);
    table.push([
        train.len().to_string(),
        test.len().to_string(),
        fit.summary().centres.to_string(),
        format!("{error:.2}"),
        format!("{covered:.3}"),
    ]);
    report.table(
        "satellite",
        "The multiscale method with its default settings, scored under the clouds.",
        origin,
        &table,
    )?;
    report.verdict(
        origin,
        &format!(
            "Under the clouds the RMSE is {error:.2}, and 95% prediction intervals cover {:.1}% of the pixels.",
            100.0 * covered
        ),
    )?;
    fit.summary().warnings.iter().try_for_each(|warning| report.paragraph(&format!("The fit warns: {warning}.")))?;

    let (points, seen) = (concatenate![Axis(0), train.x(), test.x()], concatenate![Axis(0), train.y(), test.y()]);
    let raster = Raster::new(points.view());
    anyhow::ensure!(
        raster.axes[0].len() * raster.axes[1].len() <= 10 * points.nrows(),
        "the satellite files must hold the pixels of one regular grid"
    );
    let (mean, sd) = (train.y().mean().unwrap_or(0.0), train.y().std(0.0));
    let degrees = ColourScale::new("temperature (°C)").range(mean - 2.8 * sd, mean + 2.2 * sd);
    let panels = [
        raster.map(train.x(), train.y(), degrees.clone()).title("pixels fitted"),
        raster.map(points.view(), fit.model().predict(&points)?.view(), degrees.clone()).title("fit"),
        raster.map(points.view(), seen.view(), degrees).title("all pixels, with the hidden ones"),
        raster
            .map(test.x(), hidden.std_error.view(), ColourScale::new("standard error (°C)").warm())
            .title("prediction error expected in the gaps"),
    ];
    report.figure(
        "satellite",
        "The image with its clouds, the fit, the truth, and the uncertainty.",
        origin,
        Figure::new(panels),
    );
    Ok(())
}
