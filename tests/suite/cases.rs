//! What fits claim of the simulated cases and the real sets under `HIERNET_DATA`.

use crate::support::*;
use hiernet::ndarray::Array1;
use hiernet::{Dataset, Found, Model, Multiscale, Reader, Response};

fn read_with(reader: &Reader, name: &str) -> Dataset {
    let folder = std::env::var_os("HIERNET_DATA").expect("HIERNET_DATA should name the data folder");
    reader.dataset(std::path::Path::new(&folder).join(format!("{name}.csv"))).unwrap()
}

fn read(name: &str) -> Dataset {
    read_with(&Reader::new(), name)
}

struct Case {
    model: Model,
    truth: Dataset,
}

impl Case {
    fn new(name: &str, response: Response) -> Self {
        let model = Multiscale::new().response(response).fit(&read(&format!("cases/{name}"))).unwrap().into_model();
        Self { model, truth: read(&format!("cases/{name}.truth")) }
    }

    fn real(name: &str) -> Self {
        Self::new(name, Response::Real)
    }

    fn errors(&self) -> Array1<f64> {
        self.model.predict(self.truth.x()).unwrap() - self.truth.y()
    }

    fn cover(&self) -> f64 {
        coverage(&self.model.interval(self.truth.x(), 0.95).unwrap(), &self.truth.y().to_owned())
    }

    fn warns_of(&self, flag: &str) -> bool {
        self.model.summary().warnings.iter().any(|warning| warning.contains(flag))
    }
}

/// Each step's place, size and error in size.
fn steps(model: &Model) -> Vec<[f64; 3]> {
    let step = |found: &Found| {
        if let Found::Step { place, size, size_error, .. } = *found { Some([place, size, size_error]) } else { None }
    };
    model.summary().found.iter().filter_map(step).collect()
}

fn periods(model: &Model) -> Vec<f64> {
    model
        .summary()
        .found
        .iter()
        .filter_map(|found| if let Found::Cycle { period, .. } = found { Some(*period) } else { None })
        .collect()
}

/// The y of each row that was left out.
fn outliers(model: &Model) -> Vec<f64> {
    let listed = |found: &Found| {
        if let Found::Outliers { rows, .. } = found { rows.iter().map(|row| row.y).collect() } else { Vec::new() }
    };
    model.summary().found.iter().flat_map(listed).collect()
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn rain_keeps_its_wet_days_and_its_mean() {
    let case = Case::real("rain");
    assert!(outliers(&case.model).is_empty() && (case.errors().sum() / case.truth.y().sum()).abs() < 0.05);
    let band = case.model.prediction_interval(case.truth.x(), 0.95).unwrap();
    assert!((&band.upper - &band.mean).sum() > 3.0 * (&band.mean - &band.lower).sum());
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn floods_are_followed_to_their_tops() {
    let case = Case::real("floods");
    assert!(outliers(&case.model).is_empty() && rms(&case.errors()) <= 0.8);
    let mut rows: Vec<(f64, f64)> = case.truth.y().into_iter().copied().zip(case.errors()).collect();
    rows.sort_by(|a, b| b.0.total_cmp(&a.0));
    assert!(rows[..10].iter().all(|(truth, error)| error.abs() <= 0.07 * truth), "{:?}", &rows[..10]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn peaks_are_roughness_and_no_steps() {
    let case = Case::real("peaks");
    assert!(matches!(case.model.summary().found[..], [Found::Roughness { .. }]) && rms(&case.errors()) <= 0.075);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_band_of_summers_holds_the_winters() {
    assert!(Case::real("summers").cover() >= 0.85);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn a_star_that_is_seen_nightly_gets_its_own_period() {
    let periods = periods(&Case::real("nightly").model);
    assert!(matches!(periods[..], [period] if (period / 0.5668 - 1.0).abs() < 0.001), "{periods:?}");
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn doses_that_span_decades_are_taken_in_logarithms() {
    let case = Case::real("decades");
    assert!(case.model.summary().logarithmic == [0] && rms(&case.errors()) <= 0.009);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn a_quake_is_one_step_whose_error_allows_for_the_creep() {
    let steps = steps(&Case::real("quake").model);
    assert!(matches!(steps[..], [[_, size, error]] if (size - 30.0).abs() <= 2.5 * error), "{steps:?}");
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn a_share_has_no_steps_and_stays_from_0_to_1() {
    let (real, case) = (Case::real("share"), Case::new("share", Response::Fraction));
    assert!(steps(&real.model).is_empty() && real.warns_of("--response fraction"));
    assert!(steps(&case.model).is_empty() && !case.warns_of("--response") && case.cover() >= 0.85);
    let band = case.model.prediction_interval(case.truth.x(), 0.95).unwrap();
    assert!(band.lower.iter().chain(&band.upper).all(|bound| (0.0..=1.0).contains(bound)));
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_wind_is_followed_through_north() {
    let case = Case::new("wind", Response::Degrees);
    assert!(rms(&case.errors().mapv(|error| (error + 180.0).rem_euclid(360.0) - 180.0)) <= 4.0);
    assert!(steps(&case.model).is_empty() && Case::real("wind").warns_of("--response degrees"));
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn replicates_that_share_an_error_are_no_cycle() {
    let case = Case::real("replicates");
    assert!(
        case.model.summary().found.is_empty() && case.model.summary().shared_error.is_some() && case.cover() >= 0.85
    );
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn a_station_is_followed_through_the_year_that_it_lacks() {
    let case = Case::real("stations");
    assert!(rms(&case.errors()) <= 0.25 && case.cover() >= 0.88, "{} and {}", rms(&case.errors()), case.cover());
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn the_band_of_subjects_holds_their_common_curve() {
    let model = Multiscale::new().fit(&read_with(&Reader::new().groups("subject"), "cases/subjects")).unwrap();
    assert!(Case { model: model.into_model(), truth: read("cases/subjects.truth") }.cover() >= 0.88);
}

fn league(name: &str) -> Model {
    Multiscale::new().fit(&read(&format!("league/{name}/train"))).unwrap().into_model()
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn weather_peaks_floods_and_a_release_are_data() {
    let models = ["river", "pm25", "xrd", "sunspots", "covid", "sealevel"].map(league);
    assert!(models.iter().map(|model| steps(model).len()).sum::<usize>() <= 3);
    assert!(outliers(&models[0]).is_empty() && outliers(&league("joker")).iter().all(|&dose| dose < 180.0));
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn an_earthquake_and_the_beds_of_a_well_are_steps() {
    assert!(steps(&league("gnss")).iter().any(|step| (step[0] - 2011.19).abs() < 0.01));
    let well = league("well_log");
    for place in [1070.0, 1686.0, 1867.0, 2047.0, 2409.0, 2469.0, 2531.0, 2591.0] {
        assert!(steps(&well).iter().any(|step| (step[0] - place).abs() < 5.0), "{place}");
    }
    assert!(well.predict([1215.0, 2777.0, 3957.0]).unwrap().iter().all(|&spike| spike < 90_000.0));
}
