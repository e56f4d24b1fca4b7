//! Cubes and maps, through the command.

use crate::command::Folder;
use crate::rates::{ar1, rate_of};
use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Array3, Axis, s};
use hiernet::{Cells, Column, ColumnKind, Dataset, Grid, Multiscale, Paper, Reader, Variable};
use std::f64::consts::TAU;

/// 2 x 3 cells of 96 months, with time in the middle. Cell `i` rises by `i` a year, with a season of 2. The second is
/// masked, the third has one value, and the fourth lacks a year.
fn write_cube(folder: &Folder) -> Array3<f64> {
    let years = Array1::from_shape_fn(96, |month| month as f64 / 12.0);
    let truth =
        Array3::from_shape_fn((2, 96, 3), |(j, t, i)| (3 * j + i) as f64 * years[t] + 2.0 * (TAU * years[t]).sin());
    let mut values = &truth + 0.2 * Random::new(1).normals(truth.len()).into_shape_with_order(truth.dim()).unwrap();
    for (j, months, i) in [(0, 0..96, 1), (0, 1..96, 2), (1, 36..48, 0)] {
        values.slice_mut(s![j, months, i]).fill(f64::NAN);
    }
    let variables = [
        Variable::coordinate("time", &Column::new("time", ColumnKind::Date), 12_000.0 + 365.25 * years),
        Variable::coordinate("lat", &"lat".into(), vec![70.0, 60.0].into()),
        Variable::coordinate("lon", &"lon".into(), vec![10.0, 20.0, 30.0].into()),
        Variable::new("h", ["lat", "time", "lon"], values.into_dyn()).with("units", "m"),
    ];
    Grid::new(variables).save(folder.0.path().join("cube.nc")).unwrap();
    truth
}

#[test]
fn every_cell_is_fitted_masked_or_counted() {
    let folder = Folder::new();
    let truth = write_cube(&folder);
    let read = |name: &str| Reader::new().y([name]).dataset(folder.0.path().join("out.nc")).unwrap();
    for (flags, values) in
        [("--method paper", 372), ("--plot maps.svg", 372), ("--spacing year", 32), ("--fill-gaps", 384)]
    {
        let run = folder.succeed(&format!("cells cube.nc -o out.nc {flags}"));
        assert!(
            run.out.contains("4 fitted, 1 masked, 1 failed") && run.err.contains("number 2"),
            "{}{}",
            run.out,
            run.err
        );
        assert_eq!((read("mean").len(), read("std_error").len()), (values, values), "{flags}");
        assert_near(&read("rate").y().to_owned(), &vec![0.0, 3.0, 4.0, 5.0].into(), 0.05);
        assert_near(&read("amplitude").y().to_owned(), &Array1::from_elem(4, 2.0), 0.15);
    }
    assert!(
        read("rate").layout().y.unit() == Some("m/year")
            && read("rate_error").y().iter().all(|error| (0.005..0.02).contains(error))
    );
    let filled = Reader::new().y(["mean"]).cube(folder.0.path().join("out.nc")).unwrap().series(3).unwrap();
    assert_near(&filled.y().to_owned(), &truth.slice(s![1, .., 0]).to_owned(), 0.2);
}

/// 2 x 3 cells of 120 months in kg/m^2, under a random walk that they share. Cell `i` rises by `i` a year.
fn wandering_cube(folder: &Folder, time: Column, year: f64, places: Vec<Variable>) -> hiernet::Cube {
    let (years, mut random) = (Array1::range(0.0, 120.0, 1.0) / 12.0, Random::new(2));
    let shared = 0.3 * ar1(&mut random, 120, 1.0) + 2.0 * (TAU * &years).sin();
    let values = Array3::from_shape_fn((120, 2, 3), |(t, j, i)| (3 * j + i) as f64 * years[t] + shared[t]);
    let values = values + 0.05 * random.normals(720).into_shape_with_order((120, 2, 3)).unwrap();
    let [rows, columns] = [0, 1].map(|axis| places[axis].name.as_str());
    let own = [
        Variable::new("mass", ["time", rows, columns], values.into_dyn()).with("units", "kg/m^2"),
        Variable::coordinate("time", &time, year * years),
    ];
    Grid::new(places.into_iter().chain(own)).save(folder.0.path().join("cube.nc")).unwrap();
    Reader::new().y(["mass"]).cube(folder.0.path().join("cube.nc")).unwrap()
}

fn axis(name: &str, unit: &str, values: &[f64]) -> Variable {
    Variable::coordinate(name, &Column::from(name).with_unit(unit), values.to_vec().into())
}

#[test]
fn each_cell_and_the_total_have_the_rate_of_their_series() {
    let (folder, dates) = (Folder::new(), Column::new("time", ColumnKind::Date));
    let flat = vec![axis("y", "km", &[5.0, 3.0]), axis("x", "km", &[0.0, 1.0, 3.0])];
    let given = Array2::from_shape_fn((2, 3), |(j, i)| (1 + i + 10 * j) as f64);
    let stated = Variable::new("area", ["x", "y"], given.t().to_owned().into_dyn()).with("units", "m2");
    let globe = vec![axis("lat", "degrees_north", &[30.0, 90.0]), axis("lon", "degrees_east", &[240.0, 0.0, 120.0])];
    let third_of_hemisphere = 5.100_656e14 / 6.0;
    let bands = [0.75f64.sqrt(), 1.0 - 0.75f64.sqrt()].map(|share| [share * third_of_hemisphere; 3]).concat();
    for (places, areas, unit) in [
        ([flat.clone(), vec![stated]].concat(), given.iter().copied().collect(), "kg per year"),
        (flat, [2e6, 3e6, 4e6].repeat(2), "kg per year"),
        (globe, bands, "kg per year"),
        (vec![axis("row", "1", &[0.0, 1.0]), axis("column", "1", &[0.0, 1.0, 5.0])], vec![1.0; 6], "kg/m^2 per year"),
    ] {
        let cube = wandering_cube(&folder, dates.clone(), 365.25, places);
        let mut sum = Array1::zeros(120);
        let fits = [Multiscale::new().cells(&cube, &Cells::new()), Paper::new().cells(&cube, &Cells::new())]
            .map(Result::unwrap);
        for (cell, area) in areas.into_iter().enumerate() {
            let own = Multiscale::new().rate(true).fit(&cube.series(cell).unwrap()).unwrap();
            for fits in &fits {
                let of = |name: &str| fits.grid.variable(name).unwrap().values[[cell / 3, cell % 3]];
                assert_eq!((of("rate"), of("rate_error")), (rate_of(&own).value, rate_of(&own).error));
            }
            sum.scaled_add(area, &own.data().unwrap().y());
        }
        let summed = Dataset::new(cube.times(), sum).unwrap().with_names([dates.clone()], "mass").unwrap();
        let (own, total) = (Multiscale::new().rate(true).fit(&summed).unwrap(), &fits[0].total.as_ref().unwrap().rate);
        let ratios = vec![total.value / rate_of(&own).value, total.error / rate_of(&own).error];
        assert_near(&ratios.into(), &Array1::ones(2), 1e-5);
        assert_eq!((&total.unit[..], fits[0].grid.variable("total_rate").unwrap().values.sum()), (unit, total.value));
    }
    let run = folder.succeed("cells cube.nc -o out.nc --plot maps.svg");
    assert!(run.out.contains("rate of the total") && run.out.contains("areas are unknown"), "{}", run.out);
    let object: serde_json::Value =
        serde_json::from_str(&folder.succeed("cells cube.nc -o out.nc --json").out).unwrap();
    assert!(
        (object["total_rate"]["value"].as_f64().unwrap() - 15.0).abs()
            < 3.0 * object["total_rate"]["error"].as_f64().unwrap()
    );
    assert!(std::fs::read_to_string(folder.0.path().join("maps.svg")).unwrap().contains("twice its error"));
}

#[test]
fn a_gap_in_one_cell_leaves_no_jump_in_the_total_and_a_short_record_no_rate() {
    let (folder, months) = (Folder::new(), Column::from("time").with_unit("months"));
    let mut cube =
        wandering_cube(&folder, months, 12.0, vec![axis("y", "m", &[0.0, 1.0]), axis("x", "m", &[0.0, 1.0, 2.0])]);
    let whole = Multiscale::new().cells(&cube, &Cells::new()).unwrap().total.unwrap();
    assert!((whole.rate.value - 15.0).abs() < 3.0 * whole.rate.error && whole.rate.seasons, "{}", whole.rate);
    cube.values.slice_mut(s![5, 100..110]).fill(f64::NAN);
    cube.values.slice_mut(s![1.., 50]).fill(f64::NAN);
    let gappy = Multiscale::new().cells(&cube, &Cells::new()).unwrap().total.unwrap();
    let kept: Vec<usize> = (0..120).filter(|&epoch| epoch != 50).collect();
    // The fifth cell stands at about 45 in its gap.
    assert_near(&gappy.series.y().to_owned(), &whole.series.y().select(Axis(0), &kept), 5.0);

    let short = Multiscale::new().cells(&cube.filter(|month| month < 8.5), &Cells::new()).unwrap();
    assert!(short.fitted == 6 && short.total.is_none() && short.warnings[0].contains("6 cell(s) have no rate"));
    assert!(short.grid.variable("rate").unwrap().values.iter().all(|rate| rate.is_nan()));
}

#[test]
fn a_region_is_written_as_a_grid_a_table_or_its_mean() {
    let folder = Folder::new();
    let data = sample(150, 2, 1);
    let points = data.x();
    let rows =
        points.rows().into_iter().zip(data.y()).map(|(x, y)| format!("{},{},{y}\n", 300.0 * x[0] - 150.0, 60.0 * x[1]));
    folder.write("map.csv", "lon,lat,水位\n".to_owned() + &rows.collect::<String>());
    let flat = folder.succeed("fit map.csv --plot map.svg");
    assert!(flat.err.contains("--sphere") && flat.err.contains("font lacks the characters '位水'"), "{}", flat.err);
    folder.succeed("fit map.csv --sphere -o m.json");
    let (model, region) = (folder.model("m.json"), "predict m.json --region -30/30/10/20 --spacing 10");
    folder.succeed(&format!("{region} -o map.nc"));
    let map = Reader::new().y(["mean"]).dataset(folder.0.path().join("map.nc")).unwrap();
    assert!(
        map.len() == 14 && map.x().row(1).to_vec() == [-20.0, 10.0] && map.layout().x[0].unit() == Some("degrees_east")
    );
    assert_near(&map.y().to_owned(), &model.predict(map.x()).unwrap(), 1e-12);
    folder.succeed(&format!("{region} --derivative lon,2 -o map.csv"));
    let table = Reader::new().x([1, 2]).y(["mean"]).dataset(folder.0.path().join("map.csv")).unwrap();
    assert_near(&table.y().to_owned(), &model.second_derivative(table.x(), 0, 1, 0.95).unwrap().mean, 1e-12);
    let average = folder.succeed("predict m.json --at map.nc --average").out;
    let mean: f64 = average.lines().nth(1).unwrap().split(',').next().unwrap().parse().unwrap();
    let areas = map.x().column(1).to_radians().cos();
    assert!(average.lines().count() == 2 && (mean - areas.dot(&map.y()) / areas.sum()).abs() < 1e-12);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn greenland_keeps_its_trend() {
    let folder = std::path::PathBuf::from(std::env::var_os("HIERNET_DATA").unwrap());
    let cube = Reader::new().y(["dm"]).cube(folder.join("ice/grids/GIS_GMB_grid.nc")).unwrap();
    let fits = Multiscale::new().cells(&cube, &Cells::new()).unwrap();
    let masses = &fits.grid.variable("mean").unwrap().values * &cube.companion("area").unwrap().values;
    let gigatonnes: Array1<f64> =
        masses.outer_iter().map(|map| map.iter().filter(|mass| !mass.is_nan()).sum::<f64>() / 1e12).collect();
    let years = (&cube.times() - cube.times().mean().unwrap()) / 365.25;
    let trend = years.dot(&gigatonnes) / years.dot(&years);
    assert!(fits.fitted == 724 && (trend / -251.0 - 1.0).abs() < 0.01, "{trend}");
    let total = fits.total.unwrap();
    assert_near(&(&total.series.y() / 1e12), &gigatonnes, 200.0);
    assert!(
        (total.rate.value / 1e12 - trend).abs() < 2.0 * total.rate.error / 1e12 && total.cells == 724,
        "{}",
        total.rate
    );
}
