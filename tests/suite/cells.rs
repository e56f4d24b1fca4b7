//! Cubes and maps, through the command.

use crate::command::Folder;
use crate::support::*;
use hiernet::ndarray::{Array1, Array3, s};
use hiernet::{Cells, Column, ColumnKind, Grid, Multiscale, Reader, Variable};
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
}
