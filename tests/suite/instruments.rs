//! Simulated tables in the layouts of instruments and agencies, and text of every layout with damage done to it.

use crate::formats::{ESRI, fixture};
use crate::reading::{forms, read, read_with, with_file};
use crate::support::*;
use hiernet::{Dataset, Reader};

const ROWS: usize = 24;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|i| line(i) + "\n").collect()
}

/// The gamma ray is twice the depth, bar one that is missing.
fn well_log(rows: usize, between: &str) -> String {
    let wrap = if between.contains('\n') { "YES" } else { "NO" };
    let header = format!(
        "# simulated\n~Version\n VERS. 2.0 :\n WRAP. {wrap} :\n~Well\n NULL.  -999.25 : none\n~Curve\n#MNEM.UNIT\n DEPT.M : depth\n CALI.IN : an 8.5 \" hole\n GR  .GAPI 45 310 : gamma ray\n~Parameter\n BHT.DEGC 35.5 : at the bottom\n~A DEPT CALI GR\n"
    );
    header + &lines(rows, |i| format!("{i}.0{between}8.5 {}", if i == 3 { -999.25 } else { 2.0 * i as f64 }))
}

/// The temperature is twice the pressure, bar one that is bad and one in a scan that is.
fn cast() -> String {
    let header = "* Sea-Bird SBE 9 Data File:\n** Ship: none\n# name 0 = prDM: Pressure [db]\n# name 1 = t090C: Temperature [ITS-90, deg C]\n# name 2 = flag: flag\n# bad_flag = -9.990e-29\n# file_type = ascii\n*END*\n";
    let field = |value: usize, is_bad: bool| if is_bad { "-9.990e-29".into() } else { value.to_string() };
    header.to_owned() + &lines(ROWS, |i| format!("{i:11}{:>11}{:>11}", field(2 * i, i == 3), field(0, i == 5)))
}

fn station() -> String {
    let value = |i: usize| [format!("{i}.5 "), format!("{i}.5*"), "--- ".into(), format!("{i}.5#")][i % 4].clone();
    let remark = |i: usize| if i + 2 >= ROWS { "  Provisional" } else { "" };
    "Simulated\n   yyyy  mm   tmax\n              degC\n".to_owned()
        + &lines(ROWS, |i| format!("{:7}{:4}{:>8}{}", 2000 + i / 12, 1 + i % 12, value(i), remark(i)))
}

/// Rows at six in the morning.
fn logger(header: &str, clock: &str) -> String {
    format!("{header}\n{}", lines(ROWS, |i| format!("1970-01-{:02}{clock},{i}", i + 1)))
}

fn stacked(between: &str, row: impl Fn(usize, usize) -> String) -> String {
    [0, 1].map(|run| lines(ROWS, |i| row(run, i))).join(between)
}

#[track_caller]
fn assert_doubles(data: &Dataset, rows: usize) {
    assert!(data.len() == rows && data.dimension() == 1 && 2.0 * &data.x().column(0) == data.y());
}

#[test]
fn a_header_declares_names_units_and_the_missing_value() {
    // The longest crosses the seams between batches.
    for (rows, between) in [(ROWS, " "), (ROWS, "\r\n "), (600_000, "\n ")] {
        let data = read_with(Reader::new().y(["GR"]), well_log(rows, between)).unwrap();
        assert_doubles(&data, rows - 1);
        assert_eq!([data.layout().x[0].label(), data.layout().y.label()], ["DEPT (M)", "GR (GAPI)"]);
    }
    let data = read(cast()).unwrap();
    assert_doubles(&data, ROWS - 2);
    assert_eq!(data.layout().y.label(), "t090C (deg C)");

    let log = well_log(ROWS, " ");
    assert_refused(read(&log), &["not clear", "-x DEPT -y CALI"]);
    assert_refused(read(log.replace("VERS. 2.0", "VERS. 3.0")), &["line 3", "version 3"]);
    assert_refused(read(&log[..log.find("~Parameter").unwrap()]), &["cut short"]);
    assert_refused(read(cast().replace("ascii", "binary")), &["binary", "ASCII"]);
    assert_refused(read(b"LASF\0\0\0\0"), &["point cloud"]);
}

#[test]
fn estimates_are_kept_and_limits_are_not_dropped() {
    let data = read(station()).unwrap();
    assert!(data.y().iter().copied().eq((0..ROWS).filter(|i| i % 4 != 2).map(|i| i as f64 + 0.5)));
    assert!(data.notes().iter().any(|note| note.contains("kept 12 number(s)")));
    assert_eq!(read_with(Reader::new().missing("*"), station()).unwrap().len(), ROWS / 2);

    for limit in ["<0.5", "> 100", "BDL"] {
        let text = "t,y\n".to_owned() + &lines(ROWS, |i| format!("{i},{}", if i == 7 { limit } else { "1.5" }));
        assert_refused(read(&text), &["line 9", "detection limit", "bias"]);
        assert!(read_with(Reader::new().missing(limit), text).unwrap().notes()[0].contains("biases"));
    }
    for (name, is_measured) in [("Cd", true), ("Se_ppm", true), ("flow_cd", false), ("se", false), ("qc", false)] {
        let data = read(format!("t,Zn,{name}\n") + &lines(ROWS, |i| format!("{i},{}.5,{}", i % 5, i % 3))).unwrap();
        assert_eq!(data.layout().y.name() == name, is_measured, "{name}");
    }
}

#[test]
fn a_zone_in_the_header_gives_utc() {
    for (header, clock, hour, name) in [
        ("\"Date Time, GMT-04:00\",y", " 06:00", 10.0, "Date Time, UTC"),
        ("time (utc+1),y", " 06:00", 5.0, "time (UTC)"),
        ("time (EDT),y", " 06:00", 10.0, "time (UTC)"),
        ("day,time UTC+5:30,y", ",06:00", 0.5, "day+time UTC"),
        ("time,y\nUTC-5,m", " 06:00", 11.0, "time"),
        ("# Time zone: UTC+2\ntime,y", " 06:00", 4.0, "time"),
        ("time (CET),y", "T06:00Z", 6.0, "time (UTC)"),
        ("time (CST),y", " 06:00", 6.0, "time (CST)"),
        ("day (EST),y", "", 0.0, "day (EST)"),
    ] {
        let (text, near) = (logger(header, clock), |days: f64| (24.0 * days - hour).abs() < 1e-9);
        let data = read(&text).unwrap();
        assert!(near(data.x()[[0, 0]]) && data.layout().x[0].name() == name, "{header}: {data:?}");
        assert_eq!(data.notes().iter().any(|note| note.contains("warning")), header.contains("CST"));
        let check = |table: hiernet::Table| {
            assert!(near(table.values[[0, 0]]), "{header}");
            Ok(())
        };
        with_file(&text, |path| Reader::new().points(path, data.layout(), check)).unwrap();
    }
}

#[test]
fn a_logger_file_that_a_spreadsheet_saved_keeps_its_header() {
    let rows = lines(ROWS, |i| format!("{},1970-01-{:02} 08:00,{}", i + 1, i + 1, i % 5));
    let data = read(format!("Plot Title: pond,,\n#,\"Date Time, GMT-04:00\",Temp\n{rows}")).unwrap();
    assert_eq!((data.x().row(0).to_vec(), data.layout().y.name()), (vec![0.5], "Temp"));
}

#[test]
fn points_for_a_model_in_local_time_stay_in_it() {
    let mut layout = hiernet::Layout::new(1);
    layout.x[0] = hiernet::Column::new("time (EST)", hiernet::ColumnKind::Date);
    let mut first = None;
    let visit = |table: hiernet::Table| {
        first = Some(table.values[[0, 0]]);
        Ok(())
    };
    with_file(logger("time (EST),y", " 06:00"), |path| Reader::new().points(path, &layout, visit)).unwrap();
    assert_eq!(first, Some(0.25));
}

#[test]
fn rows_that_start_again_are_another_table_unless_they_are_a_map() {
    let series = |run: usize, i: usize| format!("{i} {}", 100 * run + i % 7);
    for between in ["% adjusted\n", "\n# station 2\n", "\n\n"] {
        let text = stacked(between, series);
        let rows = [0, 1, 2].map(|table| read_with(Reader::new().table_number(table), &text).unwrap());
        assert_eq!(
            rows.each_ref().map(|data| (data.len(), data.y()[0])),
            [(2 * ROWS, 0.0), (ROWS, 0.0), (ROWS, 100.0)]
        );
        assert!(read(text).unwrap().notes().iter().any(|note| note.contains("warning") && note.contains("--table 0")));
    }
    let scans = stacked("\n# next line\n", |run, i| format!("{i} {run} {}", i % 7));
    let tracks = stacked("# next track\n", |run, i| format!("{i}.{run}1 {} {}", i + run, i % 7));
    let switched_off = stacked("# 3 4\n", series);
    let double_spaced = stacked("", series).replace('\n', "\r\r\n");
    let goes_on = stacked("\n# battery changed\n", |run, i| format!("{} {}", ROWS * run + i, i % 7));
    for text in [scans, tracks, switched_off, double_spaced, goes_on] {
        assert_eq!(read(&text).unwrap().len(), 2 * ROWS, "{text}");
    }
}

/// `HIERNET_MUTATIONS` sets how often each layout is damaged.
#[test]
fn damaged_text_of_every_layout_never_panics_or_gives_a_value_that_is_not_finite() {
    let rounds = std::env::var("HIERNET_MUTATIONS").map_or(300, |count| count.parse().unwrap());
    let pieces = ",|;|\"|\n|\r|\t| |#|*|~|.|:|=|[|]|<|nan|1e999|99999999999|2020-13-45T25:61|1/2/2020 1:|GMT+|−é|\0";
    let pieces: Vec<&[u8]> = pieces.split('|').map(str::as_bytes).collect();
    let prj = r#"PROJCS["p",GEOGCS["g",DATUM["d",SPHEROID["s",6378137,298.3]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["central_meridian",15],PARAMETER["false_easting",5e5],PARAMETER["false_northing",0],UNIT["metre",1],AUTHORITY["EPSG","32633"]]"#;

    let tables = [
        well_log(ROWS, " ").replace(" CALI.IN", "#").replace("8.5 ", ""),
        well_log(ROWS, "\n").replace(" CALI.IN", "#").replace("8.5 ", ""),
        cast(),
        station(),
        logger("\"Date Time, GMT-04:00\",y", " 06:00"),
        stacked("\n% adjusted\n", |run, i| format!("{i} {run}.{i}")),
        ESRI.into(),
    ];
    let tables = forms().into_iter().map(|form| form.1).chain(tables.map(String::into_bytes));
    // Each with the name of the file that is damaged, and of the one that is read.
    let side_files = [
        (prj, "grid.prj", "grid.asc"),
        (crate::formats::SIDE_FILE, "image.tif.aux.xml", "image.tif"),
        (crate::formats::WORLD_FILE, "image.tfw", "image.tif"),
    ];
    let layouts = tables
        .map(|bytes| (bytes, "table", "table"))
        .chain(side_files.map(|(text, side, own)| (text.into(), side, own)));

    let mut random = Random::new(1);
    for (layout, (bytes, damaged, name)) in layouts.enumerate() {
        let (folder, mut accepted) = (tempfile::tempdir().unwrap(), 0);
        std::fs::write(folder.path().join("grid.asc"), ESRI).unwrap();
        std::fs::copy(fixture("baseline.tif"), folder.path().join("image.tif")).unwrap();
        let reader = Reader::new().y((name == "image.tif").then_some(2));
        for round in 0..=rounds {
            let cut = if random.below(4) == 0 { random.below(bytes.len()) } else { bytes.len() };
            let text = if round == 0 { bytes.clone() } else { random.damage(&bytes[..cut], &pieces) };
            std::fs::write(folder.path().join(damaged), text).unwrap();
            if let Ok(data) = reader.dataset(folder.path().join(name)) {
                accepted += 1;
                assert!(data.x().iter().chain(data.y()).all(|value| value.is_finite()) && data.len() <= 2 * ROWS + 12);
            }
        }
        assert!(accepted > 0, "layout {layout}");
    }
}
