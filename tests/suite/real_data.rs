//! Published and reference values on the real files under `HIERNET_DATA`.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, s};
use hiernet::{Dataset, Found, Model, Multiscale, Paper, PaperFit, Reader, Response, Search};
use std::path::PathBuf;

const GREENLAND: &str = "ice/jpl/greenland_mass_200204_202112.txt";

fn file(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("HIERNET_DATA").expect("HIERNET_DATA should name the data folder")).join(name)
}

fn read(name: &str, x: &[usize], y: usize) -> Dataset {
    Reader::new().x(x).y([y]).dataset(file(name)).unwrap()
}

fn ranks(fit: &PaperFit) -> Vec<usize> {
    fit.table().iter().map(|row| row.rank).collect()
}

/// The sketch moves the cost at scale 10 by about 1.1%, so one seed in ten passes 2% there. The
/// published costs are therefore held against the median over seeds, and each seed against 4%.
#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn schwefel_reproduces_table_1() {
    let data = read("paper/schwefel.csv", &[1], 3);
    let published =
        [4.99e-2, 3.26e-2, 2.22e-2, 1.83e-2, 1.13e-2, 1.09e-2, 1.10e-2, 1.06e-2, 1.07e-2, 1.10e-2, 1.13e-2, 1.13e-2];
    let fits: Vec<PaperFit> = (0..21).map(|seed| Paper::new().seed(seed).fit(&data).unwrap()).collect();
    for (seed, fit) in (0..).zip(&fits) {
        assert_eq!(ranks(fit), [11, 13, 16, 20, 26, 35, 46, 63, 86, 119, 164, 200]);
        assert_eq!(fit.summary().scale, 6);
        assert_eq!(Paper::new().seed(seed).search(Search::Local).fit(&data).unwrap().summary().scale, 7);
    }
    for (scale, published) in published.into_iter().enumerate() {
        let mut ratios: Vec<f64> = fits.iter().map(|fit| fit.table()[scale].cost / published).collect();
        ratios.sort_by(f64::total_cmp);
        assert!(
            ratios[0] > 0.94 && ratios[10] <= 1.02 && ratios[20] <= if scale == 10 { 1.04 } else { 1.02 },
            "scale {scale}: {ratios:?}"
        );
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_surface_reproduces_table_1_and_multiscale_fits_it_closely() {
    let data = read("paper/surface.csv", &[1, 2], 4);
    let fit = Paper::new().fit(&data).unwrap();
    assert_eq!(ranks(&fit), [51, 72, 108, 164, 269, 453, 792, 1404, 2301, 2500]);
    let published = [4.30e-2, 4.35e-2, 2.60e-2, 1.59e-2, 1.19e-2, 3.58e-3, 3.04e-3, 2.90e-3, 2.92e-3, 3.10e-3];
    for (row, published) in fit.table().iter().zip(published) {
        assert!((0.95..=1.02).contains(&(row.cost / published)), "{row:?}");
    }
    assert!([7, 8].contains(&fit.summary().scale));
    let truth = read("paper/surface.csv", &[1, 2], 3);
    assert!(rms(&(Multiscale::new().fit(&data).unwrap().model().predict(data.x()).unwrap() - truth.y())) <= 0.0215);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_gsfc_epochs_give_the_ranks_behind_table_2() {
    let data = read("ice/gsfc/time.txt", &[3], 7);
    assert_eq!(ranks(&Paper::new().fit(&data).unwrap()), [11, 13, 16, 21, 26, 35, 46, 63, 85, 116, 148]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn years_cut_out_of_greenland_are_bridged() {
    let data = read(GREENLAND, &[1], 2);
    let (mut errors, mut covered) = (Vec::new(), 0.0);
    for year in [2005.0, 2007.0, 2009.0, 2011.0, 2013.0] {
        let [rest, cut] = [false, true].map(|inside| data.filter(|x, _| (x[0].floor() == year) == inside).unwrap());
        let band = Multiscale::new().fit(&rest).unwrap().model().prediction_interval(cut.x(), 0.95).unwrap();
        covered += coverage(&band, &cut.y().to_owned()) * cut.len() as f64;
        errors.extend(band.mean - cut.y());
    }
    let (covered, error) = (covered / errors.len() as f64, rms(&errors.into()));
    println!("pooled RMSE {error:.1} Gt, coverage {covered:.3}");
    assert!(error < 45.0 && covered >= 0.9, "{error} Gt, covering {covered}");
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_gap_between_missions_is_bridged_or_warned_of() {
    let data = read(GREENLAND, &[1], 2);
    let band = Multiscale::new().fit(&data).unwrap().model().interval([2017.95], 0.95).unwrap();
    assert!((band.mean[0] + 4073.0).abs() < 200.0);
    assert!(!Paper::new().fit(&data).unwrap().model().interval([2017.95], 0.95).unwrap().warnings.is_empty());
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn every_table_reads_as_it_is() {
    let tables = [
        ("paper/schwefel.csv", (200, 3)),
        ("paper/surface.csv", (2500, 4)),
        ("ice/gsfc/time.txt", (148, 8)),
        ("ice/gsfc/mascon.txt", (41_168, 9)),
        (GREENLAND, (204, 3)),
        ("ice/jpl/antarctica_mass_200204_202112.txt", (204, 3)),
        ("satellite/train.csv", (105_569, 3)),
        ("satellite/test.csv", (42_740, 3)),
    ];
    for (name, shape) in tables {
        let path = file(name);
        assert_eq!(Reader::new().table(path).unwrap().values.dim(), shape, "{name}");
    }
    let basins = Reader::new()
        .x([7])
        .y([8])
        .sigma(9)
        .by(4)
        .series(file("ice/basins/groh_imbie3_ais_tudr_gravimetry_timeseries.csv"))
        .unwrap();
    assert!(basins.len() == 30 && basins.iter().all(|(_, data)| data.len() == 202) && basins[24].0 == "25+26");
}

/// The model of one of the small cases, which must come within `limit` of the truth, and the table of that truth.
#[track_caller]
fn case(name: &str, reader: Reader, method: Multiscale, limit: f64) -> (Model, Array2<f64>) {
    let model = method.fit(&reader.dataset(file(&format!("cases/{name}.csv"))).unwrap()).unwrap().into_model();
    let truth = Reader::new().table(file(&format!("cases/{name}.truth.csv"))).unwrap().values;
    let error = rms(&(model.predict(truth.slice(s![.., ..model.dimension()])).unwrap() - truth.slice(s![.., -1])));
    assert!(error <= limit, "{name}: {error}");
    (model, truth)
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_cases_of_outliers_grain_and_passes_meet_their_limits() {
    case("outliers", Reader::new(), Multiscale::new(), 0.03);
    case("oblique", Reader::new(), Multiscale::new(), 0.032);
    case("passes", Reader::new().offsets("pass"), Multiscale::new(), 0.025);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_case_of_a_step_meets_its_limits() {
    let found = case("step", Reader::new(), Multiscale::new(), 0.25).0.summary().found.clone();
    assert!(found.iter().any(|found| matches!(found, Found::Step { place, .. } if (place - 2019.51).abs() < 0.02)));
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_cases_of_noise_and_counts_meet_their_limits() {
    let model = case("extra-scatter", Reader::new().sigma("sigma"), Multiscale::new(), 0.05).0;
    assert!(matches!(model.summary().found[..], [Found::ExtraScatter { sd, .. }] if (sd / 0.2 - 1.0).abs() < 0.15));

    let (model, truth) = case("changing-noise", Reader::new(), Multiscale::new(), 0.078);
    let ratios: Array1<f64> = model.noise(truth.column(0)).unwrap() / truth.column(1);
    assert!(10 * ratios.iter().filter(|ratio| (*ratio - 1.0).abs() < 0.3).count() >= 9 * ratios.len());

    let (model, truth) = case("counts", Reader::new(), Multiscale::new().response(Response::Counts), 1.3);
    assert!(model.interval(truth.column(0), 0.95).unwrap().lower.iter().all(|&bound| bound >= 0.0));
}
