//! Tables as their producers publish them: several in a file, with notes, built dates and blank cells.

use crate::reading::{read, read_with, with_file};
use crate::support::*;
use chrono::{Datelike, NaiveDate, NaiveDateTime, TimeDelta, Timelike};
use hiernet::{Dataset, DateOrder, Reader};

type Row = (NaiveDateTime, f64);

/// A series that starts on a random day, and goes on by weeks and hours.
fn series(random: &mut Random, rows: usize) -> Vec<Row> {
    let mut time = NaiveDate::from_yo_opt(1975 + random.below(40) as i32, 1 + random.below(365) as u32).unwrap().into();
    let mut row = |_| {
        time += TimeDelta::days(9 + random.below(20) as i64) + TimeDelta::minutes(15 * random.below(96) as i64);
        (time, (random.below(2000) as f64 - 500.0) / 4.0)
    };
    (0..rows).map(&mut row).collect()
}

fn lines(rows: &[Row], line: impl Fn(&Row) -> String) -> String {
    rows.iter().map(|row| line(row) + "\n").collect()
}

fn iso(rows: &[Row], separator: &str) -> String {
    lines(rows, |(time, y)| format!("{}{separator}{y}", time.format("%FT%T")))
}

#[track_caller]
fn assert_holds(outcome: hiernet::Result<Dataset>, rows: &[Row], text: &str) -> Dataset {
    let data = outcome.unwrap_or_else(|error| panic!("{error} in\n{text:.2000}"));
    let found: Vec<(f64, f64)> = data.x().iter().map(|days| (days * 86_400.0).round()).zip(data.y().to_vec()).collect();
    let expected: Vec<(f64, f64)> = rows.iter().map(|(time, y)| (time.and_utc().timestamp() as f64, *y)).collect();
    assert!(found == expected, "{} rows for {}, with {:?}, in\n{text:.2000}", found.len(), rows.len(), data.notes());
    data
}

fn says(data: &Dataset, words: &str) -> bool {
    data.notes().iter().any(|note| note.contains(words))
}

#[test]
fn random_files_of_several_tables_read_back() {
    let mut random = Random::new(1);
    for _ in 0..300 {
        let (separator, mark) = ([",", ";", "\t", "   "][random.below(4)], ["", "# ", "% "][random.below(3)]);
        let (header, count) = (format!("{mark}date{separator}level\n"), 1 + random.below(3));
        let first = series(&mut random, 40);
        let mut table = |k: usize| {
            first[random.below(5)..20 + random.below(20)].iter().map(|row| (row.0, row.1 + k as f64)).collect()
        };
        let tables: Vec<Vec<Row>> = (0..count).map(&mut table).collect();
        let mut text = String::new();
        for (k, rows) in tables.iter().enumerate() {
            let (page, rest) = rows.split_at(4 + random.below(8));
            text += &format!(
                "{mark}{}\n{header}",
                [format!("Table {k}"), format!("The gauge at site {k}, as of 2020")][random.below(2)]
            );
            text += &[iso(page, separator), ["", "\n", &header][random.below(3)].into(), iso(rest, separator)].concat();
            text += &["".into(), format!("Total{separator}123.5\n"), "\nSource: a simulation, 2020\n".into()]
                [random.below(3)];
            text += "\n";
        }
        for (k, rows) in tables.iter().enumerate() {
            let data = assert_holds(read_with(Reader::new().table_number(k + 1).y(["level"]), &text), rows, &text);
            assert_eq!(says(&data, &format!("holds {count} tables")), count > 1, "{text}");
        }
        assert_refused(read_with(Reader::new().table_number(count + 1), &text), &["no table", "--table"]);
    }
}

#[test]
fn tables_are_told_apart_across_the_seams_of_a_large_file() {
    let table = |rows: usize| (0..rows).fold("x,y\n".to_owned(), |text, i| text + &format!("{i},{}.5\n", i % 7));
    // The first table ends just before, on and just after the end of the first four megabytes.
    for rows in [390_000, 391_395, 391_400, 391_405] {
        let text = format!("{}\nThe second table\n{}Total,12\n", table(rows), table(50));
        let [first, second] = [1, 2].map(|number| read_with(Reader::new().table_number(number), &text).unwrap());
        assert!(
            (first.len(), second.len()) == (rows, 50) && says(&first, "2 tables") && says(&second, "totals or notes")
        );
    }
}

#[test]
fn dates_are_built_and_read_in_every_spelling() {
    let spellings = [
        ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M"),
        ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M"),
        ("Day,Month,Year,Time", "%d,%b,%Y,%R"),
        ("year,doy,hhmm", "%Y,%j,%H%M"),
        ("date,time", "%F,%T"),
        ("date", "%y/%m/%d %R"),
        ("date", "%d/%m/%y %R"),
        ("date", "%y%b%d %R"),
        ("date", "%d%b%Y %R"),
        ("date", "%Y%m%dT%H%M%SZ"),
        ("date", "%Y-%jT%T"),
        ("date", "%G-W%V-%uT%R"),
        ("date", "%F %R UTC"),
    ];
    let mut random = Random::new(2);
    for (names, spelling) in spellings.repeat(10) {
        let rows = series(&mut random, 40);
        let text = format!("{names},level\n{}", lines(&rows, |(time, y)| format!("{},{y}", time.format(spelling))));
        let layout = assert_holds(read(&text), &rows, &text).layout().clone();
        for points in [text, format!("when,level\n{}", iso(&rows, ","))] {
            let mut last = 0.0;
            let visit = |table: hiernet::Table| {
                last = table.values[[39, 0]];
                Ok(())
            };
            with_file(points, |path| Reader::new().points(path, &layout, visit)).unwrap();
            assert_eq!((last * 86_400.0).round(), rows[39].0.and_utc().timestamp() as f64);
        }
    }
    let rows = series(&mut random, 30);
    let summer = lines(&rows, |(time, y)| format!("{} CEST,{y}", (*time + TimeDelta::hours(2)).format("%F %R")));
    assert_holds(read(&summer), &rows, &summer);
    assert_refused(read(summer.replace("CEST", "IST")), &["zone 'IST'"]);
    let unnamed =
        lines(&rows, |(time, y)| format!("{} {} {} {} {y}", time.year(), time.ordinal(), time.hour(), time.minute()));
    assert_holds(read_with(Reader::new().x(["1+2+3+4"]), &unnamed), &rows, &unnamed);
    let packed = lines(&rows, |(time, y)| format!("{},{y}", time.format("%Y%m%d%H%M")));
    assert!(says(&read(&packed).unwrap(), "--date-order ymd"));
    assert_holds(read_with(Reader::new().date_order(DateOrder::YearFirst), &packed), &rows, &packed);
    assert_eq!(read("t,y\n1970-01-01 24:00,1\n1970-01-02 24:00:00,2\n").unwrap().x().column(0).to_vec(), [1.0, 2.0]);
    assert_eq!(
        read_with(Reader::new().x(["year", "month"]), "year,month,y\n2000,1,1\n2000,2,3\n").unwrap().dimension(),
        2
    );
    assert_refused(read("year,month,day,y\n2001,2,28,1\n2001,2,30,3\n"), &["line 3", "not a date"]);
    let twice = [rows.clone(), rows].concat();
    let text = lines(&twice, |(time, y)| format!("{},{y}", time.format("%d/%m/%y %R")));
    assert_holds(read(&text), &twice, &text);
    assert_eq!(read("t,y\n1970-Q1,1\n1970M02,2\n1970Q2,2\n").unwrap().x().column(0).to_vec(), [0.0, 31.0, 90.0]);
    for slip in ["18.00.00", "1990-S1", "2011-13-01"] {
        let error = read(format!("t,y\n{slip},1\n{slip},2\n")).unwrap_err().to_string();
        assert!(error.contains("2020-01-31") && !error.contains("--missing"), "{error}");
    }
    assert_refused(read("t,y\n11/01/03,1\n11/01/04,2\n11/01/05,2\n"), &["--date-order"]);
}

#[test]
fn no_value_slides_into_a_blank_cell() {
    let mut random = Random::new(3);
    for _ in 0..200 {
        let cell = |random: &mut Random| (random.below(5) > 0).then(|| (random.below(20_000) as f64 - 5000.0) / 8.0);
        let rows: Vec<[Option<f64>; 3]> = (0..40).map(|_| std::array::from_fn(|_| cell(&mut random))).collect();
        let (is_left, gap) = (random.below(2) == 0, ["", "****"][random.below(2)]);
        let line = |cells: Vec<String>| {
            let padded = cells.iter().map(|cell| if is_left { format!("{cell:<12}") } else { format!("{cell:>12}") });
            padded.collect::<String>().trim_end().to_owned() + "\n"
        };
        let row = |(i, row): (usize, &[Option<f64>; 3])| {
            line(
                [i.to_string()]
                    .into_iter()
                    .chain(row.map(|cell| cell.map_or(gap.into(), |value| value.to_string())))
                    .collect(),
            )
        };
        let text =
            line(["n", "a", "b", "c"].map(String::from).into()) + &rows.iter().enumerate().map(row).collect::<String>();
        for (j, name) in ["a", "b", "c"].into_iter().enumerate() {
            let data =
                read_with(Reader::new().x(["n"]).y([name]), &text).unwrap_or_else(|error| panic!("{error} in\n{text}"));
            assert_eq!(data.y().to_vec(), rows.iter().filter_map(|row| row[j]).collect::<Vec<_>>(), "{text}");
        }
    }
}

#[test]
fn names_are_found_above_units_and_after_a_lead_in() {
    let rows = series(&mut Random::new(4), 20);
    for (top, separator) in [
        ("#when  level\n#utc   ft\n", " "),
        ("Data:  when  level\n", " "),
        ("# columns: when,level\n", ","),
        ("# USGS\nwhen\tlevel\n20d\t14n\n", "\t"),
    ] {
        let text = top.to_owned() + &iso(&rows, separator);
        assert_holds(read_with(Reader::new().x(["when"]).y(["level"]), &text), &rows, &text);
    }
    for top in [
        "when,level\nUTC,degrees_north\n",
        "when,level\ndays since 1970,kg m-2\n",
        "TOA5,logger,7\nwhen,level\nTS,Deg C\n,Avg\n",
        "/* DATA DESCRIPTION:\nSize:,20 data points\n*/\nwhen,level\n",
    ] {
        let text = top.to_owned() + &iso(&rows, ",");
        assert_eq!(assert_holds(read(&text), &rows, &text).layout().y.name(), "level", "{top}");
    }
    assert_eq!(read("Data: y x\n5 1\n6 2\n8 3\n").unwrap().y().to_vec(), [5.0, 6.0, 8.0]);
}

#[test]
fn rows_that_start_with_a_hash_are_read_or_counted() {
    let rows = series(&mut Random::new(5), 20);
    for label in [|y: f64| if y > 0.0 { "#12" } else { "S1" }, |_| "#A7"] {
        let text = format!(
            "sample,date,level\n{}",
            lines(&rows, |(time, y)| format!("{},{},{y}", label(*y), time.format("%FT%T")))
        );
        assert_holds(read(&text), &rows, &text);
    }
    let text = format!(
        "date,level\n#SPILL!,3\n{}#{}# a remark\n{}",
        iso(&rows[..9], ","),
        iso(&rows[..1], ","),
        iso(&rows[9..], ",")
    );
    assert!(says(
        &assert_holds(read(&text), &rows, &text),
        "2 row(s) start with # and were left out as comments (lines 2, 12)"
    ));
}

#[test]
fn the_default_columns_are_the_measurements() {
    let rows = series(&mut Random::new(6), 20);
    let with = |names: &str, fields: &str| {
        format!("date,level,{names}\n{}", iso(&rows, ",").replace('\n', &format!(",{fields}\n")))
    };
    let text = with("level_err,qc,version", "0.3,0,2");
    assert!(says(&assert_holds(read(&text), &rows, &text), "--sigma 'level_err'"));
    assert!(says(&read_with(Reader::new().y(["version"]), &text).unwrap(), "in every row"));
    let bounded = format!(
        "date,RECORD,level,Lower confidence limit (2.5%),upper\n{}",
        lines(&rows, |(time, y)| format!(
            "{},{},{y},{},{}",
            time.format("%FT%T"),
            time.and_utc().timestamp(),
            y - 1.0,
            y + 1.0
        ))
    );
    assert_holds(read(&bounded), &rows, &bounded);
    let months = lines(&rows, |(time, y)| format!("{} {y} {y} {y}", time.and_utc().timestamp()));
    let january = || Reader::new().x(["1"]).y(["2"]);
    assert_eq!(read_with(january(), format!("{months}-99.99\nAn index of the sea\n")).unwrap().len(), 20);
    assert_refused(read_with(january(), format!("{months}19")), &["line 21"]);
    let wide = format!(
        "date,a,b,c,d,e,f\n{}",
        lines(&rows, |(time, y)| format!("{}{}", time.format("%FT%T"), format!(",{y}").repeat(6)))
    );
    assert_refused(read(&wide), &["-x date -y a"]);
    assert_holds(read_with(Reader::new().y(["c"]), &wide), &rows, &wide);
    assert_eq!(read("name,x,y\nAda,1,2\nBo,2,3\nCy,3,5\nMax,4,4\nTotal,10,14\n").unwrap().len(), 4);
    assert!(says(&read("1,0.5\n2,-9.99\n3,0.7\n4,0.1\n5,0.9\n").unwrap(), "--missing -9.99"));

    let sigmas = "x,y,s\n0,0,1\n1,1,0\n2,0,1\n3,3,0\n";
    assert_refused(read_with(Reader::new().sigma("s"), sigmas), &["lines 3, 5", "--missing 's=0'"]);
    assert_eq!(read_with(Reader::new().sigma("s").missing("s=0"), sigmas).unwrap().x().column(0).to_vec(), [0.0, 2.0]);
}

#[test]
fn a_workbook_gives_its_visible_table_with_its_times() {
    use rust_xlsxwriter::{Format, Workbook};
    let (mut book, [day, clock]) =
        (Workbook::new(), ["yyyy-mm-dd", "hh:mm"].map(|code| Format::new().set_num_format(code)));
    book.add_worksheet().write_row_matrix(0, 0, [[1, 2], [2, 3], [3, 5]]).unwrap().set_hidden(true);
    book.add_worksheet().write(0, 0, "version").unwrap().write(0, 1, 2).unwrap();
    let sheet = book.add_worksheet().set_active(true).write_row(0, 0, ["date", "time", "level"]).unwrap();
    for (i, serial) in (1..).zip([-1, 1, 59, 61]) {
        sheet
            .write_with_format(i, 0, serial, &day)
            .unwrap()
            .write_with_format(i, 1, f64::from(i) / 4.0, &clock)
            .unwrap();
        sheet.write(i, 2, 1.125 * f64::from(i)).unwrap();
    }
    let data = read_with(Reader::new().decimal(','), book.save_to_buffer().unwrap()).unwrap();
    let times: Vec<String> = data.x().iter().map(|&days| data.layout().x[0].format(days)).collect();
    assert_eq!(times, ["1899-12-29T06:00:00", "1900-01-01T12:00:00", "1900-02-28T18:00:00", "1900-03-02"]);
    assert_eq!(data.y().to_vec(), [1.125, 2.25, 3.375, 4.5]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs HIERNET_DATA")]
fn published_files_give_their_rows() {
    let folder = std::path::PathBuf::from(std::env::var_os("HIERNET_DATA").unwrap());
    let cases = [
        ("Land_and_Ocean_complete.txt", "year+month", "3", None, 2094, 0.00258166),
        ("46097h201908qc.txt", "1+2+3+4+5", "WVHT", Some("99.00"), 744, 1.19477),
        ("ENSO.dat", "x", "y", None, 168, 10.6417),
        ("edc3deuttemp2007.txt", "Age", "Temperature", None, 5788, -4.57759),
        ("law2006.txt", "5", "CO2spl", None, 2004, 281.856),
        ("GLB.Ts+dSST.txt", "Year", "J-D", None, 145, 7.29655),
        ("usgs_09506000_dv.rdb", "datetime", "4", None, 12647, 353.614),
        ("N_seaice_extent_daily_v3.0.csv", "Year+Month+Day", "Extent", None, 5000, 11.9539),
        ("co2_mm_mlo.txt", "3", "4", Some("-99.99"), 712, 353.308),
        ("LHAS.tenv3", "YYMMMDD", "13", None, 2900, 0.655342),
    ];
    for (name, x, y, fill, rows, mean) in cases {
        let data = fill
            .into_iter()
            .fold(Reader::new().x([x]).y([y]), Reader::missing)
            .dataset(folder.join("files").join(name))
            .unwrap();
        assert!(data.len() == rows && (data.y().mean().unwrap() / mean - 1.0).abs() < 1e-5, "{name}");
    }
    let clean = Reader::new().dataset(folder.join("awkward/clean.csv")).unwrap();
    for path in std::fs::read_dir(folder.join("awkward")).unwrap().map(|entry| entry.unwrap().path()) {
        let data = Reader::new().dataset(&path).unwrap();
        assert!(
            data.y() == clean.y() && (data.x() == clean.x() || says(&data, "--date-order ymd")),
            "{}",
            path.display()
        );
    }
}
