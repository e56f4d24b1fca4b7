//! Sums of components, groups and covariates, and the change over a polygon.

use crate::dense;
use crate::support::*;
use hiernet::ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use hiernet::{Dataset, Find, Found, Model, Multiscale, Part, Polygons, Query, Scales};

/// A level for each station, a swing for each time, and a slow wave that crosses them, with noise of 0.3.
fn stations(count: usize, times: usize) -> Dataset {
    let mut random = Random::new(count as u64);
    let (places, levels, swings) = (random.points(count, 2), random.normals(count), random.normals(times));
    let x = Array2::from_shape_fn(
        (count * times, 3),
        |(i, a)| if a < 2 { places[[i / times, a]] } else { (i % times) as f64 },
    );
    let truth = |i: usize| 2.0 * levels[i / times] + swings[i % times] + (4.0 * x[[i, 0]] + x[[i, 2]] / 4.0).sin();
    let y = Array1::from_shape_fn(x.nrows(), truth) + 0.3 * random.normals(x.nrows());
    Dataset::new(x, y).unwrap().with_names(["east", "north", "day"], "level").unwrap()
}

/// Each subject has a level and a tilt about `sin(6 age)`, and noise of 0.1. The first result holds the levels.
fn subjects(count: usize, each: usize) -> (Array1<f64>, Dataset) {
    let mut random = Random::new(each as u64);
    let (age, levels, tilts) = (random.points(count * each, 1), random.normals(count), random.normals(count));
    let truth = |i: usize| (6.0 * age[[i, 0]]).sin() + levels[i / each] + tilts[i / each] * (age[[i, 0]] - 0.5);
    let y = Array1::from_shape_fn(age.nrows(), truth) + 0.1 * random.normals(age.nrows());
    let names = (0..count * each).map(|row| format!("s{}", row / each));
    (levels, Dataset::new(age, y).unwrap().with_groups("subject", names).unwrap())
}

fn fit(data: &Dataset) -> Model {
    Multiscale::new().fit(data).unwrap().into_model()
}

fn components(model: &Model) -> Vec<Vec<usize>> {
    let axes = |found: &Found| if let Found::Component { axes, .. } = found { Some(axes.clone()) } else { None };
    model.summary().found.iter().filter_map(axes).collect()
}

fn square(low: f64, high: f64) -> Vec<(f64, f64)> {
    vec![(low, low), (high, low), (high, high), (low, high)]
}

#[test]
fn changes_and_their_means_have_the_errors_of_the_whole_covariance() {
    let data = stations(14, 16);
    let model = Multiscale::new().tolerance(0.0).fit(&data).unwrap().into_model();
    assert_eq!(components(&model), [vec![0, 1], vec![2], vec![0, 1, 2]]);
    let Scales::Multiscale(scales) = &model.summary().scales else { panic!("a multiscale fit") };
    let kernel = |x: ArrayView2<f64>, z: ArrayView2<f64>| {
        scales.iter().fold(Array2::zeros((x.nrows(), z.nrows())), |sum, scale| {
            let lengths: Vec<f64> = scale.lengths.iter().map(|&l| if l > 0.0 { l } else { f64::INFINITY }).collect();
            sum + scale.variance * dense::gaussian(x, z, &lengths)
        })
    };
    let grid = model.region(&[(0.1, 0.9), (0.1, 0.9), (1.0, 13.0)], &[0.1, 0.1, 4.0]).unwrap();
    let ring = Polygons::new([vec![square(0.15, 0.85), square(0.35, 0.65)]]).unwrap();
    let at = model.within(&grid, &ring).unwrap();
    assert_eq!([at.nrows(), model.outside(&grid, &ring).unwrap().nrows()], [4 * 40, 4 * 41]);

    let (mut starts, count) = (at.clone(), at.nrows());
    starts.column_mut(2).fill(2.5);
    let noise = model.summary().sigma.powi(2) * Array2::<f64>::eye(data.len());
    let (mean, covariance) =
        dense::process(kernel, &noise, data.x(), &data.y().to_owned(), concatenate![Axis(0), at, starts].view());
    let differences = concatenate![Axis(1), Array2::<f64>::eye(count), -Array2::<f64>::eye(count)];
    let (mean, covariance) = (differences.dot(&mean), differences.dot(&covariance).dot(&differences.t()));

    let change = model.since(2.5).unwrap();
    let band = change.interval(&at, 0.95).unwrap();
    assert_near(&band.mean, &mean, 0.01);
    assert_near(&(band.std_error / covariance.diag().sqrt()), &Array1::ones(count), 0.01);
    let series = change.each(&at, 2, &Query::new()).unwrap();
    assert_eq!(series.iter().map(|(day, _)| *day).collect::<Vec<_>>(), [1.0, 5.0, 9.0, 13.0]);
    for (day, average) in series {
        let shares = at.column(2).mapv(|own| f64::from(own == day) / 40.0);
        assert!((average.mean - shares.dot(&mean)).abs() < 0.01);
        assert!((average.std_error / shares.dot(&covariance.dot(&shares)).sqrt() - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_sum_is_parted_saved_and_cut_for_few_stations_and_for_many() {
    for (count, times) in [(20, 24), (1100, 8)] {
        let data = stations(count, times);
        let (model, at) = (fit(&data), data.x().slice_move(s![..6 * times, ..]).to_owned());
        let summary = model.summary();
        assert!(components(&model).len() == summary.found.len() && (summary.sigma - 0.3).abs() < 0.03, "{summary}");

        let [fixed, changing] = [Part::Static, Part::Changing].map(|part| model.part([part]).unwrap());
        let (mean, levels) = (model.predict(&at).unwrap(), fixed.predict(&at).unwrap());
        assert_near(&(&levels + changing.predict(&at).unwrap()), &mean, 1e-8);
        assert!(levels.slice(s![..times]).std(0.0) < 1e-9 && levels.std(0.0) > 0.5);
        for view in [model.since(1.5).unwrap(), fixed, model.clone()] {
            let again = Model::from_json(&view.to_json()).unwrap();
            assert_eq!(view.interval(&at, 0.9).unwrap().upper, again.interval(&at, 0.9).unwrap().upper);
        }
        assert_near(&model.mean_only().predict(&at).unwrap(), &mean, 1e-9);

        let cut = Multiscale::new().max_centres(count + 60).fit(&data).unwrap().into_model();
        assert!(cut.summary().centres <= count + 60 && components(&cut) == components(&model));
        assert!(coverage(&cut.interval(&at, 0.95).unwrap(), &mean) > 0.9);
        assert!(rms(&(cut.predict(&at).unwrap() - &mean)) < 0.3 * mean.std(0.0));
        assert_reloads_and_differentiates(&cut, &at);
    }
}

#[test]
fn a_sum_is_sought_only_if_it_is_wanted() {
    let model = Multiscale::new().find(&[Find::Outliers]).fit(&stations(14, 16)).unwrap().into_model();
    assert!(components(&model).is_empty());
    assert_refused(model.part([Part::Static]), &["no sum", "--since"]);
    assert_refused(fit(&sample(100, 2, 1)).since(0.5), &["time"]);
}

#[test]
fn the_common_curve_doubts_the_groups_and_each_has_its_own() {
    for (count, each) in [(10, 30), (1200, 8)] {
        let (levels, data) = subjects(count, each);
        let (model, middle) = (fit(&data), [0.5]);
        assert!(matches!(model.summary().found[..], [Found::Groups { count: own, curves: true, .. }] if own == count));
        assert!((model.summary().sigma - 0.1).abs() < 0.015);
        let common = model.interval(middle, 0.95).unwrap();
        let of_mean = levels.std(1.0) / (count as f64).sqrt();
        assert!((0.7..1.4).contains(&(common.std_error[0] / of_mean)), "{} against {of_mean}", common.std_error[0]);
        // The 97.5% points of Student's t with 9 and 1199 degrees of freedom.
        let quantile = if count == 10 { 2.262 } else { 1.962 };
        assert!(((common.upper[0] - common.mean[0]) / common.std_error[0] - quantile).abs() < 0.001);
        assert!((common.mean[0] - 3f64.sin() - levels.mean().unwrap()).abs() < 0.05);
        assert!(model.prediction_interval(middle, 0.95).unwrap().std_error[0] > 0.7 * levels.std(1.0));

        let own = model.interval(model.in_group(middle, "s3").unwrap(), 0.95).unwrap();
        assert!(own.std_error[0] < 0.1 && (own.mean[0] - 3f64.sin() - levels[3]).abs() < 4.0 * own.std_error[0]);
        assert_reloads_and_differentiates(&model, &model.in_group([0.2, 0.7], "s3").unwrap());
        assert_refused(model.in_group(middle, "t3"), &["no group 't3'", "s0"]);
    }
}

#[test]
fn a_covariate_has_its_slope_and_the_error_of_least_squares() {
    // Beside a rough map the rows say less than they would beside a known one, as much less as they predict worse.
    for data in [sample(300, 1, 1), rough_sample(9000, 1)] {
        let (height, rows) = (Random::new(5).normals(data.len()), data.len() as f64);
        let lifted = Dataset::new(data.x(), &data.y() + 2.0 * &height).unwrap();
        let model = fit(&lifted.clone().with_covariate("height", &height).unwrap());
        let [Found::Covariate { coefficient, coefficient_error, .. }] = model.summary().found[..] else {
            panic!("{}", model.summary())
        };
        let ratio = coefficient_error / (model.summary().leave_one_out / rows.sqrt());
        assert!((coefficient - 2.0).abs() < 3.5 * coefficient_error && (0.75..1.15).contains(&ratio), "{ratio}");
        let constant = lifted.with_covariate("height", Array1::from_elem(data.len(), 5.0));
        assert_refused(constant.and_then(|data| Multiscale::new().fit(&data)), &["'height' is constant"]);
    }
}

#[test]
fn a_table_gets_a_ladder_for_the_columns_that_act_alone() {
    let mut random = Random::new(3);
    let truth = |x: &Array2<f64>| 2.0 * (5.0 * &x.column(0) * x.column(1)).sin() + (9.0 * &x.column(2)).sin();
    let (x, at) = (random.points(3000, 5), random.points(500, 5));
    let model = fit(&Dataset::new(&x, truth(&x) + 0.3 * random.normals(3000)).unwrap());
    assert!(components(&model).contains(&vec![2]) && components(&model).contains(&vec![0, 1]), "{}", model.summary());
    assert!(rms(&(model.predict(&at).unwrap() - truth(&at))) < 0.05);
}

#[cfg(feature = "cli")]
#[test]
fn the_command_gives_the_change_over_a_polygon_and_names_what_is_wrong() {
    let (folder, data) = (crate::command::Folder::new(), stations(14, 16));
    let row = |i: usize| {
        let x = data.x().row(i).to_owned();
        format!("{},{},{},{},s{},{}\n", x[0], x[1], x[2], data.y()[i], i / 16, (i * i % 17) as f64)
    };
    folder
        .write("s.csv", "east,north,day,level,name,load\n".to_owned() + &(0..data.len()).map(row).collect::<String>());
    folder.write("ring.csv", "east,north\n0.15,0.15\n0.85,0.15\n0.85,0.85\n0.15,0.85\n");
    let geometry =
        r#"{"type":"MultiPolygon","coordinates":[[[[0.15,0.15],[0.85,0.15],[0.85,0.85],[0.15,0.85],[0.15,0.15]]]]}"#;
    folder.write("ring.json", format!(r#"{{"type":"Feature","properties":null,"geometry":{geometry}}}"#));
    folder.succeed("fit s.csv -x east,north,day -y level -o m.json --plot m.png --chart scales --dpi 50");

    let ask =
        "predict m.json --region 0.1/0.9/0.1/0.9/1/13 --spacing 0.1/0.1/4 --since 5 --average --each day --within";
    let (model, printed) = (folder.model("m.json"), folder.succeed(&format!("{ask} ring.json")).out);
    let at = model.region(&[(0.2, 0.8), (0.2, 0.8), (13.0, 13.0)], &[0.1]).unwrap();
    let expected = model.since(5.0).unwrap().average(at, &Query::new()).unwrap();
    let rows: Vec<Array1<f64>> =
        printed.lines().skip(1).map(|line| line.split(',').flat_map(str::parse).collect()).collect();
    assert_near(&rows[1], &Array1::from(vec![5.0, 0.0, 0.0, 0.0, 0.0]), 0.0);
    assert_near(
        &rows[3],
        &Array1::from(vec![13.0, expected.mean, expected.std_error, expected.lower, expected.upper]),
        1e-6,
    );
    assert_eq!(folder.succeed(&format!("{ask} ring.csv")).out, printed);

    let grouped = folder.succeed("fit s.csv -x day,name -y level --covariate load -o g.json");
    assert!(grouped.err.contains("taken as groups") && grouped.out.contains("14 groups by name"));
    assert!(grouped.out.contains("for each unit of load"));
    let cases = [
        (ask, &geometry[..60], "broken"),
        (ask, r#"{"type":"FeatureCollection","features":[]}"#, "no polygon"),
        (ask, "east,north\n0.2,0.2\n0.4,0.4\n", "three"),
        (ask, "east,north\n5e5,4e6\n6e5,4e6\n6e5,5e6\n", "not in the model's coordinates"),
        ("predict g.json --at", "day,name,load\n1,t9,3\n", "no group 't9'"),
        ("predict g.json --at", "day,name\n1,s1\n", "covariate 'load' is missing"),
    ];
    for (line, text, cause) in cases {
        folder.write("bad.txt", text);
        let run = folder.run(&format!("{line} bad.txt"));
        assert!(run.code == 1 && run.err.contains(cause), "{cause}: {}", run.err);
    }
}
