//! Grids and binary tables. `tests/fixtures/formats/write.py` makes the files with other libraries.

use crate::reading::read_with;
use crate::support::*;
use hiernet::Reader;
use std::path::PathBuf;

pub fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/formats").join(name)
}

/// What the fixtures hold at a longitude and a latitude, on their first day.
fn depth(lon: f64, lat: f64) -> f64 {
    60.0 - lat + (lon - 350.0) / 10.0
}

/// What `baseline.tif` leaves to the files beside it.
pub const WORLD_FILE: &str = "10\r\n0\r\n0\r\n-10\r\n350\r\n60\r\n";
pub const SIDE_FILE: &str = r#"<PAMDataset><Metadata><MDI key="a">b</MDI></Metadata><PAMRasterBand band="2"><NoDataValue>0</NoDataValue><Offset>99</Offset></PAMRasterBand></PAMDataset>"#;
pub const ESRI: &str = "NCOLS 4\r\nNROWS 3\r\nXLLCORNER 345\r\nYLLCORNER 35\r\nCELLSIZE 10\r\nNODATA_value -1\r\n100 101 102 103\r\n110 111\r\n112 113\r\n120 121 122 -1\r\n";

#[test]
fn netcdf_is_unpacked_masked_and_dated_in_any_order() {
    for name in ["classic.nc", "offset.nc", "four.nc"] {
        for variable in ["packed", "nan", "missing", "ranged", "unfilled"] {
            let data = Reader::new().y([variable]).dataset(fixture(name)).unwrap();
            assert_eq!((data.len(), data.layout().y.label()), (23, "snow depth (m)".into()), "{name} {variable}");
            for (x, y) in data.x().rows().into_iter().zip(data.y()) {
                let time = data.layout().x[2].format(x[2]);
                let day = ["2020-02-28T06:00:00", "2020-03-01T06:00:00"].iter().position(|day| *day == time);
                assert_eq!(day.map(|day| 100.0 * day as f64 + depth(x[0], x[1])), Some(*y), "{name} {variable} {time}");
            }
        }
        let cube = Reader::new().y(["packed"]).cube(fixture(name)).unwrap();
        let lengths: Vec<usize> = (0..cube.cells()).map(|cell| cube.series(cell).unwrap().len()).collect();
        assert!(lengths[..11] == [2; 11] && lengths[11] == 1 && cube.series(0).unwrap().y().to_vec() == [0.0, 100.0]);
    }
}

#[test]
fn maps_give_the_middle_of_each_cell() {
    let tiffs = ["strips.tif", "tiles.tif", "sparse.tif"].map(|name| std::fs::read(fixture(name)).unwrap());
    let centred = ESRI.replace("XLLCORNER 345", "xllcenter 350").replace("YLLCORNER 35", "yllcenter 40");
    for bytes in tiffs.into_iter().chain([ESRI.into(), centred.into()]) {
        let data = read_with(Reader::new(), bytes).unwrap();
        assert_eq!(data.len(), 11);
        assert!(data.x().rows().into_iter().zip(data.y()).all(|(x, y)| *y == 100.0 + depth(x[0], x[1])));
    }
}

#[test]
fn a_band_is_read_with_its_mask_and_its_side_files() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(fixture("baseline.tif"), folder.path().join("a.tif")).unwrap();
    std::fs::write(folder.path().join("a.tif.aux.xml"), SIDE_FILE).unwrap();
    std::fs::write(folder.path().join("a.TFW"), WORLD_FILE).unwrap();
    for (path, band) in
        [(fixture("masked.tif"), "snow & ice"), (fixture("masked.tif"), "2"), (folder.path().join("a.tif"), "band2")]
    {
        let data = Reader::new().y([band]).dataset(path).unwrap();
        assert!(data.len() == 11 && data.notes().len() == 1, "{band}: {:?}", data.notes());
        assert!(data.x().rows().into_iter().zip(data.y()).all(|(x, y)| *y == 100.0 + depth(x[0], x[1])));
    }
    assert_refused(Reader::new().dataset(fixture("masked.tif")), &["-y", "snow & ice"]);
    assert_refused(Reader::new().table_number(2).dataset(fixture("masked.tif")), &["no page 2"]);
}

#[test]
fn a_model_keeps_its_system_and_writes_a_geotiff() {
    let data = Reader::new().y([2]).dataset(fixture("masked.tif")).unwrap();
    let (folder, fit) = (tempfile::tempdir().unwrap(), hiernet::Multiscale::new().fit(&data).unwrap());
    fit.model().save(folder.path().join("model")).unwrap();
    let model = hiernet::Model::load(folder.path().join("model")).unwrap();
    let save = |points, name: &str| model.gridded(points, &hiernet::Query::new())?.save(folder.path().join(name));
    for name in ["map.tif", "map.nc"] {
        save(model.grid(4).unwrap(), name).unwrap();
        let map = Reader::new().y(["mean"]).dataset(folder.path().join(name)).unwrap();
        assert_eq!((map.layout().x[0].grid_mapping().unwrap().epsg(), map.layout().y.unit()), (Some(4326), Some("m")));
        assert_near(&map.y().to_owned(), &model.predict(map.x()).unwrap(), 1e-9);
    }
    let uneven = hiernet::ndarray::array![[350.0, 40.0], [351.0, 40.0], [360.0, 50.0]];
    assert_refused(save(uneven, "map.tif"), &["even steps along 'lon'", ".nc"]);
}

#[test]
fn files_in_different_systems_are_not_mixed() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b, plain] = [("a", 32_633), ("b", 32_634), ("plain", 0)].map(|(name, code)| {
        let system = format!(r#"PROJCS["UTM",UNIT["metre",1],AUTHORITY["EPSG","{code}"]]"#);
        std::fs::write(folder.path().join(name).with_extension(if code > 0 { "prj" } else { "txt" }), system).unwrap();
        std::fs::write(folder.path().join(name).with_extension("asc"), ESRI).unwrap();
        folder.path().join(name).with_extension("asc")
    });
    assert!(Reader::new().files([&a, &plain]).is_ok());
    assert_refused(Reader::new().files([&a, &b]), &["EPSG:32634, not EPSG:32633"]);
    let data = Reader::new().dataset(&a).unwrap();
    assert_refused(Reader::new().points(&b, data.layout(), |_| Ok(())), &["EPSG:32634, not EPSG:32633"]);
    assert_refused(hiernet::Multiscale::new().sphere(true).fit(&data), &["degrees", "units of 'm'"]);
    assert_refused(Reader::new().sphere(true).y(["v"]).dataset(fixture("roomy.h5")), &["only counts cells"]);
}

#[test]
fn ragged_profiles_are_placed_and_parted_by_their_stations() {
    for name in ["profiles.nc", "profiles-cdf5.nc"] {
        let data = Reader::new().dataset(fixture(name)).unwrap();
        let profiles = [3, 4, 5, 6].into_iter().enumerate().flat_map(|(profile, size)| vec![profile as f64; size]);
        let places: Vec<[f64; 3]> = profiles.map(|day| [2.0 - day % 2.0, 6.0 - day % 2.0, day]).collect();
        assert_eq!(data.x(), hiernet::ndarray::Array2::from(places), "{name}");
        for (by, labels) in [("name", ["cde", "ab"]), ("id", ["1152921504606846977", "1152921504606846976"])] {
            let series = Reader::new().by(by).series(fixture(name)).unwrap();
            let found: Vec<_> = series.iter().map(|(label, data)| (label.as_str(), data.x().dim())).collect();
            assert_eq!(found, [(labels[0], (8, 1)), (labels[1], (10, 1))], "{name}");
        }
    }
}

#[test]
fn matlab_gives_vectors_fields_and_the_columns_of_a_matrix() {
    for name in ["v6.mat", "v7.mat"] {
        let read = |x: &str, y: &str| Reader::new().x([x]).y([y]).dataset(fixture(name));
        for data in [read("t", "run/v").unwrap(), read("table1", "table2").unwrap()] {
            assert!(data.y().to_vec() == [0.0, 1.0, 4.0, 9.0, 16.0] && data.x().column(0).pow2() == data.y());
        }
        assert_refused(read("t", "waves"), &["complex"]);
    }
}

#[test]
fn periods_start_when_pandas_says() {
    for name in ["year", "quarter", "week", "minutes"] {
        let table = Reader::new().x([name.into(), format!("{name}_start")]).table(fixture("periods.parquet")).unwrap();
        assert_near(&table.values.column(0).to_owned(), &table.values.column(1).to_owned(), 1e-9);
    }
}

#[cfg(all(feature = "cli", target_os = "linux"))]
#[test]
fn small_files_that_unpack_past_a_limit_are_refused_in_500_mb() {
    use crate::command::{Folder, HIERNET};
    use crate::reading::gzip;
    let folder = Folder::new();
    folder.write("zeros.nc.gz", [gzip(b"CDF\x01"), gzip(&vec![0; 1 << 26]).repeat(33)].concat());
    folder.write("repeated.ods", std::fs::read(fixture("repeated.ods")).unwrap());
    for name in ["zeros.nc.gz", "repeated.ods"] {
        // Each thread reserves address space of its own.
        let line = format!("ulimit -v 488000; RAYON_NUM_THREADS=2 exec '{HIERNET}' fit {name}");
        let run = folder.execute(std::process::Command::new("sh").args(["-c", &line]));
        assert!(run.code == 1 && run.err.contains("past the limit"), "{name}: {}", run.err);
    }
}

#[test]
fn binary_tables_give_their_dates_and_gaps() {
    for name in ["snappy.parquet", "zstd.parquet", "table.ods", "table.xls", "fields.npy", "table.npz"] {
        let data = Reader::new().dataset(fixture(name)).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!((data.len(), data.dimension()), (7, 1), "{name}");
        assert_eq!(data.x().column(0).mapv(|day| (day - 18_262.0).powi(2)), data.y(), "{name}");
    }
    for name in ["snappy.parquet", "fields.npy"] {
        let series = Reader::new().by("site").series(fixture(name)).unwrap();
        assert_eq!(
            series.iter().map(|(site, data)| (site.as_str(), data.len())).collect::<Vec<_>>(),
            [("a", 4), ("b", 3)]
        );
    }
    let plain = Reader::new().x(["t"]).y(["/run/v"]).dataset(fixture("plain.h5")).unwrap();
    assert_eq!(plain.x().column(0).pow2(), plain.y());
    let squares = read_with(Reader::new(), npy("|u1", false, (4, 1), [0, 1, 4, 9])).unwrap();
    assert_eq!(squares.x().column(0).pow2(), squares.y());
}

#[test]
fn what_cannot_be_read_is_named() {
    let read = |y: &[&str], name: &str| Reader::new().y(y).dataset(fixture(name));
    assert_refused(read(&[], "classic.nc"), &["-y", "packed (time 2 x lat 3 x lon 4)  m, snow depth"]);
    assert_refused(read(&["rain"], "four.nc"), &["'rain'", "ranged"]);
    assert_refused(read(&[], "huge.nc"), &["1000000 x 1000000", "limit"]);
    assert_refused(read(&["run/lzf"], "plain.h5"), &["LZF", "deflate"]);
    assert_refused(read(&["wide"], "roomy.h5"), &["wide", "h5repack"]);
    let sound = read(&["v"], "roomy.h5").unwrap();
    assert!(sound.len() == 24 && sound.x().rows().into_iter().zip(sound.y()).all(|(x, y)| x[0] + 4.0 * x[1] == *y));
    assert_refused(read(&[], "lzma.tif"), &["LZMA"]);
    assert_refused(read(&[], "brotli.parquet"), &["brotli", "snappy"]);
    assert_refused(read_with(Reader::new(), &ESRI[..ESRI.len() - 9]), &["cut short"]);
    assert_refused(read_with(Reader::new(), ESRI.replace("NROWS 3", "NROWS 3000000000")), &["limit"]);
    assert!(read(&["nan"], "days360.nc").unwrap().notes()[0].contains("calendar '360_day'"));
}

#[test]
fn damaged_files_of_every_format_never_panic() {
    let (mut random, mut accepted) = (Random::new(1), 0);
    let mut files: Vec<PathBuf> = std::fs::read_dir(fixture("")).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    for path in files.iter().filter(|path| !path.ends_with("write.py")) {
        let y = [("nc", "packed"), ("h5", "run/v"), ("mat", "run/v"), ("tif", "1")]
            .into_iter()
            .find(|kind| path.extension().unwrap() == kind.0);
        let (reader, whole) = (Reader::new().y(y.map(|kind| kind.1)), std::fs::read(path).unwrap());
        for round in 0..200 {
            let mut bytes = whole.clone();
            match round % 4 {
                0 => bytes.truncate(random.below(whole.len())),
                1 => bytes = random.damage(&whole, &[b"\xff\xff\xff\x7f", b"\0"]),
                _ => (0..3).for_each(|_| bytes[random.below(whole.len())] = [0, 1, 0x7f, 0xff][random.below(4)]),
            }
            if let Ok(data) = read_with(reader.clone(), bytes) {
                accepted += 1;
                assert!(data.x().iter().chain(data.y()).all(|value| value.is_finite()), "{}", path.display());
            }
        }
    }
    assert!(accepted > 200);
}

/// The counts and the means are those of Python's netCDF4, h5py, tifffile and pyarrow. The last is of the product of
/// the value and all its coordinates, with dates in days since 1970, which tells whether they are paired rightly.
#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn real_files_give_what_other_readers_give() {
    let folder = PathBuf::from(std::env::var_os("HIERNET_DATA").unwrap());
    let cases: [(_, &[&str], _, _, [f64; 2]); 9] = [
        ("ice/grids/GIS_GMB_grid.nc", &[], "dm", 168692, [-2.7563085446e+02, -7.5690909393e+17]),
        ("ice/grids/grace_jpl_west_antarctica.nc", &[], "lwe_thickness", 238140, [-1.2282174570e-01, 4.1036510842e+07]),
        ("formats/eraint_uvz.nc", &[], "u", 694080, [6.9410478643e+00, -6.8541419666e+05]),
        ("formats/basin_mask.nc", &[], "basin", 1155196, [6.2225656945e+00, -3.1420152949e+07]),
        ("formats/6900388_prof.nc", &["PRES", "JULD"], "TEMP", 12378, [6.1055305401e+00, 3.3542972276e+07]),
        ("formats/ATL03_gt1l.h5", &[], "gt1l/heights/h_ph", 2909, [1.2080980392e+01, 2.1525914111e+05]),
        ("formats/srtm_colorado.asc", &[], "z", 20736, [2.7273904321e+03, -1.1552889198e+07]),
        ("formats/elev.tif", &[], "z", 4608, [3.4833658854e+02, 1.0531237906e+05]),
        (
            "formats/ca55-south.parquet",
            &["LONGITUDE", "LATITUDE"],
            "MAG_IGRF90",
            4434,
            [1.2397383852e+01, -9.1747850704e+02],
        ),
    ];
    for (name, x, y, rows, expected) in cases {
        let data = Reader::new().x(x).y([y]).dataset(folder.join(name)).unwrap();
        let means =
            [data.y().mean(), (data.x().map_axis(hiernet::ndarray::Axis(1), |x| x.product()) * data.y()).mean()];
        assert_eq!(data.len(), rows, "{name}");
        assert!(
            means.iter().zip(expected).all(|(mean, expected)| (mean.unwrap() / expected - 1.0).abs() < 1e-8),
            "{name}: {means:?}"
        );
    }
}
