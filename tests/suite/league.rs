//! The held-out error and the cover of the default fit to each real data set of the league.

use crate::support::*;
use hiernet::{Multiscale, Reader};
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// What 95% prediction intervals may cover. The smaller sets hold out about 50 rows, which measure it to about 0.03.
const COVER: RangeInclusive<f64> = 0.88..=0.985;

/// Each set's greatest RMSE, and its cover. No RMSE may be over 5% above the one in docs/performance.md, nor above the
/// best rival's there if hiernet leads.
const BOUNDS: [(&str, f64, RangeInclusive<f64>); 26] = [
    ("meuse", 301.8, COVER),
    ("lidar", 0.08435, COVER),
    ("joker", 79.61, COVER),
    ("yacht", 0.5671, COVER),
    ("concrete", 4.097, COVER),
    ("covid", 5918.0, COVER),
    ("wine", 0.5967, COVER),
    ("co2_weekly", 0.489, COVER),
    ("sunspots", 13.36, COVER),
    ("river", 974.4, COVER),
    ("well_log", 2501.0, COVER),
    ("icecore", 0.5658, COVER),
    ("gnss", 1.53, COVER),
    ("sealevel", 0.08099, COVER),
    ("xrd", 10.68, COVER),
    ("pm25", 35.78, COVER),
    ("kin8nm", 0.07486, COVER),
    ("tide", 0.1582, COVER),
    ("power", 2.57, COVER),
    ("battery", 0.000129, COVER),
    ("ozone", 7.9, 0.93..=0.97),
    ("load", 348.1, COVER),
    ("colorado", 0.9955, 0.93..=0.97),
    ("argo", 1.536, COVER),
    ("bed", 21.82, COVER),
    ("satellite", 1.595, 0.9..=0.985),
];

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn every_set_is_predicted_within_its_bounds() {
    let data = PathBuf::from(std::env::var_os("HIERNET_DATA").expect("HIERNET_DATA should name the data folder"));
    let fault = |(name, most, cover): (&str, f64, RangeInclusive<f64>)| {
        let folder = if name == "satellite" { data.join(name) } else { data.join("league").join(name) };
        let [train, test] = ["train.csv", "test.csv"].map(|file| Reader::new().dataset(folder.join(file)).unwrap());
        let band = Multiscale::new().fit(&train).unwrap().model().prediction_interval(test.x(), 0.95).unwrap();
        let (error, covered) = (rms(&(&band.mean - &test.y())), coverage(&band, &test.y().to_owned()));
        let is_within = error <= most && cover.contains(&covered);
        (!is_within).then(|| format!("{name}: RMSE {error} against {most}, cover {covered} against {cover:?}"))
    };
    let faults: Vec<String> = BOUNDS.into_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}
