//! The simulated files in `readings` of the data folder. Its README gives the right answers, which are those of the
//! libraries that wrote the files.

use crate::command::Folder;
use crate::support::*;
use hiernet::{Dataset, Reader, Result};
use std::path::PathBuf;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("HIERNET_DATA").unwrap()).join("readings").join(name)
}

/// `x` and `y` are empty where the reader is to find them.
fn reader(x: &str, y: &str) -> Reader {
    Reader::new().x(x.split_whitespace()).y(y.split_whitespace())
}

fn read(name: &str, x: &str, y: &str) -> Result<Dataset> {
    reader(x, y).dataset(path(name))
}

/// The name and the ends of each x column, as in `depth 5.0..148.0`.
fn extent(data: &Dataset) -> String {
    let x = data.x();
    let spans = data.layout().x.iter().zip(x.columns()).map(|(column, values)| {
        let [low, high] = [f64::min, f64::max].map(|end| column.format(values.iter().copied().reduce(end).unwrap()));
        format!("{} {low}..{high}", column.name())
    });
    spans.collect::<Vec<_>>().join(", ")
}

/// The README gives six digits.
#[track_caller]
fn assert_holds(data: &Dataset, rows: usize, mean: f64, name: &str) {
    let found = data.y().mean().unwrap();
    assert!(data.len() == rows && (found / mean - 1.0).abs() < 5e-6, "{name}: {} rows, mean {found}", data.len());
}

fn folder_with(name: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, std::fs::read(path(name)).unwrap());
    folder
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn each_file_gives_its_rows_in_their_places() {
    const UTM: &str = "x 500015.0..500345.0, y 5199715.0..5199985.0";
    const DEGREES: &str = "u 10.0..60.0, v -20.0..20.0";
    #[rustfmt::skip]
    let cases = [
        ("non-coordinate.nc", "depth", "temp", 60, 12.3081, "depth 5.0..148.0"),
        ("mask.tif", "", "", 100, 102.978, UTM),
        ("side-file.tif", "", "", 114, 103.131, UTM),
        ("curvilinear.nc", "", "", 99, 13.6964, "longitude -40.0..-15.2, latitude 47.0..62.0"),
        ("degrees-e.nc", "", "", 99, 15.9054, DEGREES),
        ("degreese.nc", "", "", 99, 15.8811, DEGREES),
        ("standard-name.nc", "", "", 99, 15.882, DEGREES),
        ("hobo.csv", "", "", 60, 20.4112, "Date Time, UTC 2021-06-14T13:00:00..2021-06-17"),
        ("zone-600.nc", "", "", 40, 10.3369, "time 2020-01-01T06:00:00..2020-01-02T21:00:00"),
        ("well.las", "1", "3", 57, 72.9877, "DEPT 1500.0..1529.5"),
        ("well.las", "DEPT", "GR", 57, 72.9877, "DEPT 1500.0..1529.5"),
        ("cast.cnv", "1", "2", 57, 16.0536, "prDM 2.0..61.0"),
        ("cast.cnv", "prDM", "t090C", 57, 16.0536, "prDM 2.0..61.0"),
        ("named-index.parquet", "", "", 40, 10.4429, "depth 0.0..97.5"),
        ("period.parquet", "", "", 40, 10.4429, "month 2015-01-01..2018-04-01"),
        ("time-of-day.parquet", "", "", 40, 10.4429, "time 1970-01-01T06:00:00..1970-01-01T15:45:00"),
        ("twelve-bit.h5", "t", "counts", 40, 115.6, ""),
        ("gathered.nc", "", "soil", 50, 21.0047, "lon 0.0..9.0, lat 40.0..47.0"),
        ("valid-range.nc", "", "", 40, 0.8985, ""),
        ("saturated.h5", "t", "counts", 40, 60585.8, ""),
        ("cadmium.csv", "", "", 40, 3.15925, ""),
        ("float16.parquet", "", "", 40, 10.4437, ""),
        ("sea-ice.h5", "", "height_segment_height", 60, 0.313325, "delta_time 2019-04-08T23:06:40.143"),
        ("no-nodata.asc", "", "", 110, 103.185, ""),
        ("station.txt", "yyyy+mm", "tmax", 58, 12.969, "yyyy+mm 2015-01-01..2019-12-01"),
        ("range-index.parquet", "", "", 40, 10.4429, "year 1980.0..2019.0"),
        ("bands.tif", "", "red", 120, 102.994, UTM),
        ("bands.tif", "", "2", 120, 202.896, UTM),
        ("bands.tif", "", "nir", 120, 302.983, UTM),
        ("series.mat", "t", "level", 40, 10.4239, "t 0.0..39.0"),
        ("square.h5", "", "", 64, 8.48045, "0.0..7.0, dim_8 0.0..7.0"),
        ("link-cycle.h5", "t", "level", 40, 10.3928, ""),
    ];
    for (name, x, y, rows, mean, place) in cases {
        let data = read(name, x, y).unwrap_or_else(|error| panic!("{error}"));
        assert_holds(&data, rows, mean, name);
        assert!(extent(&data).contains(place), "{name}: {}", extent(&data));
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn pages_tables_and_stations_are_kept_apart() {
    for (name, rows, means) in
        [("pages.tif", 120, &[102.994, 202.896, 302.983][..]), ("stacked.txt", 40, &[10.3843, 20.3176])]
    {
        assert!(read(name, "", "").unwrap().notes().iter().any(|note| note.contains("--table")), "{name}");
        for (i, &mean) in means.iter().enumerate() {
            assert_holds(&Reader::new().table_number(i + 1).dataset(path(name)).unwrap(), rows, mean, name);
        }
    }
    let tracks = [("9007199254740992", 30, 10.4018), ("9007199254740993", 30, 15.3494)];
    let stations = [("101", 12, 10.6688), ("102", 20, 13.1645), ("103", 16, 16.4279)];
    for (name, reader, expected) in [
        ("big-ids.parquet", reader("x", "y").by("track"), &tracks[..]),
        ("big-ids.nc", reader("x", "y").by("track"), &tracks),
        ("ragged-contiguous.nc", reader("", "temp").by("station_id"), &stations),
        ("ragged-indexed.nc", reader("", "temp").by("station_id"), &stations),
    ] {
        let series = reader.series(path(name)).unwrap();
        assert_eq!(series.len(), expected.len(), "{name}");
        for &(label, rows, mean) in expected {
            assert_holds(&series.iter().find(|one| one.0 == label).unwrap().1, rows, mean, name);
        }
    }
    assert!(extent(&read("ragged-indexed.nc", "", "temp").unwrap()).starts_with("lon 4.0..7.0, lat 51.0..53.0, time"));
    assert!(reader("x", "y").offsets("track").dataset(path("big-ids.nc")).is_ok());
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn outputs_keep_the_system_the_calendar_and_the_units() {
    // The mapping that x is given is the one that the variable names, so it is read back as a user would find it.
    let code = |folder: &Folder| {
        let data = Reader::new().y(["mean"]).dataset(folder.0.path().join("out.nc")).unwrap();
        let (x, mapping) = (&data.layout().x[0], data.layout().x[0].grid_mapping().unwrap());
        (mapping.name.clone(), mapping.epsg().unwrap(), x.unit() == Some("m"))
    };
    for (name, expected) in [("utm.tif", 32_633), ("polar.nc", 3413)] {
        let folder = folder_with(name);
        folder.succeed(&format!("fit {name} -o m.json"));
        folder.succeed("predict m.json --grid 5 -o out.nc");
        assert_eq!(code(&folder), ("crs".into(), expected, true));
    }
    for (name, mapping, expected) in [("two-mappings.nc", "polar", 3413), ("wkt-only.nc", "spatial_ref", 3857)] {
        let folder = folder_with(name);
        folder.succeed(&format!("cells {name} -y dh -o out.nc"));
        assert_eq!(code(&folder), (mapping.into(), expected, true));
    }
    let cells = |name: &str, y: &str, wanted: hiernet::Cells| {
        hiernet::Multiscale::new().cells(&reader("", y).cube(path(name)).unwrap(), &wanted).unwrap().grid
    };
    let grid = cells("two-mappings.nc", "dh", hiernet::Cells::new());
    assert_eq!(grid.variable("mean").unwrap().text("coordinates"), Some("basin height"));
    assert_eq!(grid.variable("height").unwrap().values.sum(), 2.0);

    let grid = cells("360-day.nc", "", hiernet::Cells::new().spacing(720.0));
    let (time, rate) = (grid.variable("time").unwrap(), grid.variable("rate").unwrap());
    assert_eq!((time.text("calendar"), rate.text("units")), (Some("360_day"), Some("K/year")));
    assert!((rate.values.mean().unwrap() - 2.01).abs() < 0.01);

    let folder = folder_with("per-year.nc");
    folder.succeed("fit per-year.nc -o m.json");
    folder.succeed("predict m.json --grid 5 --derivative time --per year -o out.nc");
    let slope = Reader::new().y(["mean"]).dataset(folder.0.path().join("out.nc")).unwrap();
    assert!(slope.layout().y.unit() == Some("mm/day/year") && (slope.y().mean().unwrap() - 0.5).abs() < 0.02);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn names_and_refusals_mislead_no_one() {
    let folder = folder_with("x-named-mean.csv");
    folder.succeed("fit x-named-mean.csv -o m.json");
    assert!(folder.succeed("predict m.json --grid 3").out.starts_with("meanx,mean,std_error,lower,upper\n"));
    let run = folder_with("escape.csv").succeed("fit escape.csv");
    assert!(run.err.contains("level") && !(run.out + &run.err).contains('\x1b'));
    assert!(
        folder_with("curvilinear.nc").succeed("fit curvilinear.nc --sphere").err.contains("x = longitude, latitude")
    );

    assert_refused(read("virtual.h5", "t", "level"), &["virtual dataset", "h5repack"]);
    for (name, flags, words) in [
        ("detection-limit.csv", "", ["detection limit", "bias"]),
        ("category.csv", " -x site -y yield", ["'site' holds text, such as categories", "--offsets"]),
    ] {
        let run = folder_with(name).run(&format!("fit {name}{flags}"));
        assert!(
            run.code == 1 && words.iter().all(|word| run.err.contains(word)) && !run.err.contains("--missing"),
            "{}",
            run.err
        );
    }
    let run = folder_with("empty-column.csv").run("fit empty-column.csv -x day -y flow");
    assert!(run.code == 1 && run.err.contains("column 'flow' is empty"), "{}", run.err);
}
