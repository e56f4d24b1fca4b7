//! One sample, saved in every way that people save tables.

use crate::support::*;
use hiernet::ndarray::{Array1, Array2, Axis, concatenate};
use hiernet::{ColumnKind, Dataset, DateOrder, Reader, Result};
use std::io::Write;

const ROWS: usize = 30;

fn truth() -> Array2<f64> {
    Array2::from_shape_fn((ROWS, 2), |(i, j)| if j == 0 { i as f64 / 4.0 } else { (i * i % 17) as f64 * 12.5 - 80.0 })
}

fn rows(line: impl Fn(usize, f64, f64) -> String) -> String {
    truth().rows().into_iter().enumerate().map(|(i, row)| line(i, row[0], row[1]) + "\n").collect()
}

fn joined(separator: &str) -> String {
    rows(|_, x, y| format!("{x:?}{separator}{y:?}"))
}

fn clean() -> String {
    format!("x,y\n{}", joined(","))
}

pub fn with_file<T>(bytes: impl AsRef<[u8]>, work: impl FnOnce(&std::path::Path) -> T) -> T {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    work(file.path())
}

pub fn read_with(reader: Reader, bytes: impl AsRef<[u8]>) -> Result<Dataset> {
    with_file(bytes, |path| reader.dataset(path))
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Dataset> {
    read_with(Reader::new(), bytes)
}

fn values(data: &Dataset) -> Array2<f64> {
    concatenate![Axis(1), data.x(), data.y().insert_axis(Axis(1))]
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn workbook() -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "About this file").unwrap();
    let sheet = book.add_worksheet().set_name("data").unwrap();
    sheet.write(0, 1, "A title").unwrap().write_row(2, 1, ["x", "y"]).unwrap();
    sheet.write_row_matrix(3, 1, truth().rows().into_iter().map(|row| row.to_vec())).unwrap();
    book.save_to_buffer().unwrap()
}

/// Each form, and whether it keeps the names x and y.
pub fn forms() -> Vec<(&'static str, Vec<u8>, bool)> {
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        (mark.to_owned() + &clean()).encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let named = [
        ("clean", clean()),
        ("semicolons", clean().replace(',', ";")),
        ("decimal commas", clean().replace(',', ";").replace('.', ",")),
        ("tabs and decimal commas", clean().replace(',', "\t").replace('.', ",")),
        ("quoted decimal commas", format!("x,y\n{}", rows(|_, x, y| format!("\"{x:?}\",\"{y:?}\"").replace('.', ",")))),
        ("aligned", format!("     x        y\n{}", rows(|_, x, y| format!("{x:6.2} {y:8.1}")))),
        ("spaces after commas", clean().replace(',', ", ")),
        ("mark", format!("\u{feff}{}", clean())),
        ("CRLF", clean().replace('\n', "\r\n")),
        ("CR", clean().replace('\n', "\r")),
        ("no last line end", clean().trim_end().to_owned()),
        ("title", format!("Run 7\nsaved 2020-01-01\n\n{}", clean())),
        ("settings above", format!("station,42\nheight,3.5\n{}", clean())),
        ("comments", format!("# one\n% two \"\nHDR three\n{}# end\n", clean())),
        ("end of header", format!("cells: 30\n1 2\nEND OF HEADER\nx y\n{}", joined(" "))),
        ("names in a comment", format!("# x y\n{}", joined(" "))),
        ("units", format!("x,y\ns,kg/m^2\n{}", joined(","))),
        ("empty rows", clean().replace("\n2.0,", "\n\n,\n  \n2.0,")),
        ("trailing separators", clean().replace('\n', ",,\n")),
        ("pandas index", format!(",x,y\n{}", rows(|i, x, y| format!("{},{x},{y}", 3 * i)))),
        ("pandas index read back", format!("Unnamed: 0,x,y\n{}", rows(|i, x, y| format!("{i},{x},{y}")))),
        ("write.csv", format!("\"\",\"x\",\"y\"\n{}", rows(|i, x, y| format!("\"{}\",{x},{y}", i + 1)))),
        ("write.table", format!("\"x\" \"y\"\n{}", rows(|i, x, y| format!("\"{}\" {x} {y}", i + 1)))),
        (
            "Fortran",
            format!("x y\n{}", rows(|_, x, y| format!("{x:.6e} {y:.6e}").replace('e', "D+").replace("+-", "-"))),
        ),
        ("Unicode minus", clean().replace('-', "\u{2212}")),
        ("remarks", format!("x,remark,y\n{}", rows(|_, x, y| format!("{x},\"cold, \"\"wet\"\"\nday\",{y}")))),
        ("Excel's hint", format!("sep=|\n{}", clean().replace(',', "|"))),
    ];
    let all = truth();
    let doubles = npy("<f8", false, all.dim(), all.iter().flat_map(|v| v.to_le_bytes()));
    let others = [
        ("no header", joined(",").into_bytes(), false),
        ("Windows-1252", [b"x,\xb0C\n", joined(",").as_bytes()].concat(), false),
        ("UTF-16", utf16(u16::to_le_bytes, "\u{feff}"), true),
        ("UTF-16 big-endian", utf16(u16::to_be_bytes, "\u{feff}"), true),
        ("UTF-16 without a mark", utf16(u16::to_le_bytes, ""), true),
        ("gzip", gzip(clean().as_bytes()), true),
        (
            "npy f32, by column",
            npy(">f4", true, all.dim(), all.t().iter().flat_map(|&v| (v as f32).to_be_bytes())),
            false,
        ),
        ("npy gzipped", gzip(&doubles), false),
        ("npy", doubles, false),
        ("xlsx", workbook(), true),
    ];
    named.into_iter().map(|(name, text)| (name, text.into_bytes(), true)).chain(others).collect()
}

#[test]
fn every_form_gives_the_same_numbers_held_or_streamed() {
    for (name, bytes, named) in forms() {
        let data = read(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(values(&data), truth(), "{name}");
        let streamed =
            with_file(&bytes, |path| hiernet::stream::sample(&Reader::new().files([path]).unwrap(), 99).unwrap());
        assert_eq!(values(&streamed), truth(), "{name}");
        if named {
            assert_eq!(values(&read_with(Reader::new().x(["X"]).y(["Y"]), &bytes).unwrap()), truth(), "{name}");
        }
    }
    assert_eq!(read([b"x,\xb0C\n", joined(",").as_bytes()].concat()).unwrap().layout().y.name(), "°C");
}

#[test]
fn ambiguous_and_broken_files_name_the_line_and_the_remedy() {
    let cases: [(String, &[&str]); 13] = [
        (clean().replace("\n2.0,", "\ntwo,"), &["line 10", "'two'", "--missing"]),
        (clean().replace("\n0.0,-80.0", "\n0.0,oops"), &["line 2", "'oops'"]),
        (joined(",").replace("0.0,-80.0", "0.0,8O.0"), &["line 1", "'8O.0'"]),
        (clean().replace("\n2.0,", "\ninf,"), &["line 10", "finite"]),
        (clean().replace("\n2.0,", "\n2,0,"), &["line 10", "3 field"]),
        (clean() + "7.5", &["line 32", "1 field"]),
        (clean().replace("\n2.0,", "\n\"2.0,"), &["line 10", "quote"]),
        (clean().replace('.', ","), &["line 1", "--decimal"]),
        (clean().replace(',', ";").replace("\n2.0;", "\n2,0;"), &["line 10", "decimal mark"]),
        ("x\ty\n1\t1,250\n2\t2,500\n3\t980\n".into(), &["line 2", "--decimal"]),
        ("t,y\n01/02/2020,1\n01/03/2020,2\n01/04/2020,2\n".into(), &["line 2", "--date-order"]),
        (format!("x,y,z\n{}", rows(|_, x, y| format!("{x},{y},{y}%"))), &["line 2", "not a number"]),
        (String::new(), &["no rows"]),
    ];
    for (text, words) in cases {
        assert_refused(read(text), words);
    }
    assert_refused(read_with(Reader::new().y(["z"]), clean()), &["no column 'z'", "'x', 'y'"]);
    assert_refused(read_with(Reader::new().y(["a"]), clean().replace("x,y", "a,a")), &["both named"]);
    assert_refused(read_with(Reader::new().weights(3), "1,2,1\n2,3,0\n3,4,1\n"), &["line 2", "positive"]);
    assert_refused(read(&gzip(clean().as_bytes())[..60]), &["cut short"]);
    assert_refused(read(npy("<f8", false, (1 << 40, 2), [0; 16])), &["cut short"]);
    assert_refused(read(npy("<c16", false, (1, 1), [0; 16])), &["float32 or float64"]);
    let grouped = "x\ty\n1\t1,250\n2\t2,500\n3\t980\n";
    assert_eq!(read_with(Reader::new().decimal('.'), grouped).unwrap().y().to_vec(), [1250.0, 2500.0, 980.0]);
    assert_eq!(read_with(Reader::new().decimal(','), grouped).unwrap().y().to_vec(), [1.25, 2.5, 980.0]);
}

#[test]
fn limits_are_stated() {
    assert_refused(read("1,".repeat(700_000)), &["line 1", "limit"]);
    assert_refused(read(format!("{}\n", "1,".repeat(30_000)).repeat(3)), &["columns", "limit"]);
    assert_refused(read(format!("{}1\n", "1,".repeat(101)).repeat(3)), &["101 x columns", "limit"]);
}

#[test]
fn missing_values_are_dropped_and_counted() {
    let text = format!("x,y\n,1\n{}9,NA\n10,NaN\n11,\n12,-9999\n", joined(","));
    let data = read_with(Reader::new().missing(-9999), &text).unwrap();
    assert!(values(&data) == truth() && data.notes()[0].contains("dropped 5 of 35"));
    assert!(read(&text).unwrap().notes().iter().any(|note| note.contains("--missing -9999")));
    assert!(read(format!("x,y\n{}", rows(|i, x, _| format!("{x},{}", 999 - i)))).unwrap().notes().is_empty());
    let holed = truth().into_iter().chain([1.0, f64::NAN, 2.0, -999.9]);
    let data = read_with(
        Reader::new().missing(-999.9),
        npy("<f4", false, (ROWS + 2, 2), holed.flat_map(|v| (v as f32).to_le_bytes())),
    )
    .unwrap();
    assert!(values(&data) == truth() && data.notes()[0].contains("dropped 2 of 32"));
}

#[test]
fn dates_become_days_and_come_back() {
    let spellings = [
        "2020-01-D",
        "2020/1/D",
        "D/01/2020",
        "1/D/2020",
        "D.01.2020",
        "D-Jan-20",
        "\"January D, 2020\"",
        "D Jan 2020",
        "2020-01-DT00:00:00Z",
        "2020-01-D 02:30+02:30",
        "1/D/20 12:00 AM",
    ];
    let days = Array1::range(18_262.0, 18_292.0, 1.0);
    for spelling in spellings {
        let data = read(format!(
            "when,y\n{}",
            rows(|i, _, y| format!("{},{y}", spelling.replace('D', &format!("{:02}", i + 1))))
        ))
        .unwrap();
        assert_eq!((data.x().column(0), data.layout().x[0].kind()), (days.view(), ColumnKind::Date), "{spelling}");
    }
    let timed = read(format!("date time y\n{}", rows(|i, _, y| format!("2020-01-01 06:{i:02}:07.25 {y}")))).unwrap();
    assert_eq!(timed.layout().x[0].format(timed.x()[[3, 0]]), "2020-01-01T06:03:07.250");
    let compact = rows(|i, _, y| format!("{},{y}", 20_200_101 + i));
    assert!(read(&compact).unwrap().notes()[0].contains("--date-order ymd"));
    assert_eq!(read_with(Reader::new().date_order(DateOrder::YearFirst), compact).unwrap().x().column(0), days);

    let mut book = rust_xlsxwriter::Workbook::new();
    let (sheet, format) = (book.add_worksheet(), rust_xlsxwriter::Format::new().set_num_format("dd/mm/yyyy"));
    for i in 0..30 {
        sheet.write_with_format(i, 0, 43_831 + i, &format).unwrap().write(i, 1, i).unwrap();
    }
    assert_eq!(read(book.save_to_buffer().unwrap()).unwrap().x().column(0), days);
}

#[test]
fn several_series_come_from_columns_or_groups() {
    let text = format!(
        "site,x,a,b\n{}",
        rows(|i, x, y| format!("{},{x},{y},{}", ["north", "south"][i % 2], if i == 0 { "NA" } else { "1" }))
    );
    let sizes = |reader: Reader| {
        with_file(&text, |path| {
            reader
                .series(path)
                .unwrap()
                .into_iter()
                .map(|(name, data)| format!("{name}:{}", data.len()))
                .collect::<Vec<_>>()
        })
    };
    assert_eq!(sizes(Reader::new().y(["a", "b"])), ["a:30", "b:29"]);
    assert_eq!(sizes(Reader::new().x(["x"]).y(["a"]).by("site")), ["north:15", "south:15"]);
}

#[test]
fn rows_and_line_numbers_survive_the_seams_of_a_large_file() {
    let text: String = (0..450_000).map(|i| format!("{i},\"a\r\nb\",{}.5\r\n", i % 977)).collect();
    let data = read(&text).unwrap();
    assert!(
        data.len() == 450_000
            && (0..450_000).all(|i| (data.x()[[i, 0]], data.y()[i]) == (i as f64, (i % 977) as f64 + 0.5))
    );
    assert_refused(read(text + "1,a,b\r\n"), &["line 900001"]);
}
