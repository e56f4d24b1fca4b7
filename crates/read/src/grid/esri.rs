//! ESRI's ASCII grids: a few lines of names and numbers, then the cells from the north-west corner.

use super::raster::{Band, Raster, Side};
use super::store::Store;
use crate::array::checked_size;
use crate::input::{Input, damaged};
use crate::numbers;
use hiernet_data::crs::GridMapping;
use hiernet_data::error::{Result, ensure};
use std::collections::HashMap;

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];
/// The fill value of a header that gives none, as ESRI defines the format.
const DEFAULT_FILL: f64 = -9999.0;

fn words(text: &str) -> std::str::SplitAsciiWhitespace<'_> {
    text.trim_start_matches('\u{feff}').split_ascii_whitespace()
}

fn number(word: &str) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| numbers::parse(word, ','))
}

pub(super) fn recognises(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start).to_lowercase();
    let words: Vec<&str> = words(&text).take(4).collect();
    matches!(words[..], [first, size, second, _] if KEYS.contains(&first) && KEYS.contains(&second) && number(size).is_some())
}

pub(super) fn open(mut input: Input) -> Result<Store> {
    let (bytes, label) = (input.bytes()?, input.label.clone());
    let text = String::from_utf8_lossy(&bytes);
    let (mut words, mut header) = (words(&text).peekable(), HashMap::new());
    while let Some(key) = words.next_if(|word| KEYS.contains(&word.to_lowercase().as_str())) {
        let value = words.next().and_then(number).ok_or_else(|| damaged(&label, format!("{key} is no number")))?;
        header.insert(key.to_lowercase(), value);
    }
    let given = |key: &str| header.get(key).copied();
    let lacking = |key: &str| damaged(&label, format!("its header has no sound {key}"));
    let size = |key: &str| given(key).filter(|size| *size >= 1.0 && size.fract() == 0.0).ok_or_else(|| lacking(key));
    let (columns, rows) = (size("ncols")? as usize, size("nrows")? as usize);
    let count = checked_size(&label, "the grid", &[rows, columns])?;

    let fill = given("nodata_value").unwrap_or(DEFAULT_FILL);
    let cell = |word: &str| {
        let value = number(word).ok_or_else(|| damaged(&label, format!("'{word:.40}' is no number")))?;
        Ok(if fill as f32 == value as f32 { f64::NAN } else { value })
    };
    let values = words.map(cell).collect::<Result<Vec<f64>>>()?;
    ensure!(
        values.len() == count,
        Data,
        "{label}: the header promises {rows} rows of {columns} cells, but there are {} cells, so the file is damaged or cut short; save or fetch it again",
        values.len()
    );
    let side = |axis: &str, count: usize| {
        let step = given("cellsize")
            .or(given(&format!("d{axis}")))
            .filter(|step| *step > 0.0)
            .ok_or_else(|| lacking("cellsize"))?;
        let from_corner = given(&format!("{axis}llcorner")).map(|corner| corner + step / 2.0);
        let first =
            given(&format!("{axis}llcenter")).or(from_corner).ok_or_else(|| lacking(&format!("{axis}llcorner")))?;
        let (first, step) = if axis == "y" { (first + step * (count - 1) as f64, -step) } else { (first, step) };
        Ok::<_, hiernet_data::error::Error>(Side { count, first, step })
    };
    let (sides, mut notes) = ([side("x", columns)?, side("y", rows)?], Vec::new());
    let system = system(&input, &mut notes)?;
    let is_geographic = system.as_ref().is_some_and(GridMapping::is_geographic);
    let raster = Raster { sides, names: ["x", "y"], is_geographic, system, bands: vec![Band::default()] };
    Ok(Store { notes, ..raster.into_store(label, move |_| Ok(values.clone())) })
}

/// The coordinate system in the side file `.prj`.
fn system(input: &Input, notes: &mut Vec<String>) -> Result<Option<GridMapping>> {
    let Some((name, bytes)) = input.side_file(|path| vec![path.with_extension("prj")])? else { return Ok(None) };
    let text = String::from_utf8_lossy(&bytes);
    let text = text.trim_start_matches('\u{feff}').trim();
    if !text.ends_with(']') {
        notes.push(format!("warning: {name} is not well-known text, so outputs will lack the coordinate system"));
        return Ok(None);
    }
    Ok(Some(GridMapping::of_wkt(text)))
}
