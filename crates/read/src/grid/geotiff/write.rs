//! A map as a GeoTIFF, with a band of doubles for each of its variables.

use super::METADATA;
use super::keys::{Keys, registered};
use hiernet_data::crs::{GridMapping, wkt};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::place::Towards;
use hiernet_data::units;
use hiernet_data::variable::{Variable, named};
use ndarray::{ArrayView2, Axis};
use quick_xml::escape::escape;
use std::io::Cursor;
use tiff::encoder::TiffEncoder;
use tiff::tags::{Tag, Type};

/// A strip holds about so many pixels.
const STRIP: usize = 1 << 15;
/// Nodes are even if each is within this part of a step of its place. Coordinates in single precision need as much.
const EVEN: f64 = 1e-2;
/// Longitudes and latitudes that state no system are taken to be on WGS 84.
const WGS84: u32 = 4326;
const REMEDY: &str = "or write NetCDF (.nc)";

/// One side of the map.
struct Side<'a> {
    coordinate: &'a Variable,
    /// Its place among the dimensions of a band.
    axis: usize,
    least: f64,
    step: f64,
    falls: bool,
}

impl<'a> Side<'a> {
    fn new(coordinate: &'a Variable, axis: usize) -> Result<Self> {
        let nodes: Vec<f64> = coordinate.values.iter().copied().collect();
        let (first, last) = (nodes.first().copied().unwrap_or(0.0), nodes.last().copied().unwrap_or(0.0));
        let step = (last - first) / (nodes.len() as f64 - 1.0);
        let is_even = nodes.iter().enumerate().all(|(i, node)| ((node - first) / step - i as f64).abs() < EVEN);
        ensure!(
            nodes.len() > 1 && is_even,
            Setting,
            "a GeoTIFF needs two or more even steps along '{}'; give --grid or --region, {REMEDY}",
            coordinate.name
        );
        Ok(Self { coordinate, axis, least: first.min(last), step: step.abs(), falls: step < 0.0 })
    }

    fn count(&self) -> usize {
        self.coordinate.values.len()
    }
}

/// The sides that rise to the east and to the north: those that say so, or else the inner dimension and the outer.
fn sides<'a>(variables: &'a [Variable], band: &Variable) -> Result<[Side<'a>; 2]> {
    let coordinates = band.dimensions.iter().map(|name| named(variables, name)).collect::<Result<Vec<_>>>()?;
    let long: Vec<usize> = (0..coordinates.len()).filter(|&axis| coordinates[axis].values.len() > 1).collect();
    let is_time = |&axis: &usize| coordinates[axis].column().year().is_some();
    ensure!(
        !long.iter().any(is_time),
        Setting,
        "a GeoTIFF holds one map, at one time; give --region with that time at both ends, {REMEDY}"
    );
    ensure!(
        long.len() == 2,
        Setting,
        "a GeoTIFF holds one map, but {} x column(s) vary; give --region with two that do and one value of any other, {REMEDY}",
        long.len()
    );
    let (outer, inner) = (long[0], long[1]);
    let rises = |axis: usize, towards| coordinates[axis].column().towards() == Some(towards);
    let is_turned = rises(outer, Towards::East) || rises(inner, Towards::North);
    let [east, north] = if is_turned { [outer, inner] } else { [inner, outer] };
    Ok([Side::new(coordinates[east], east)?, Side::new(coordinates[north], north)?])
}

/// The keys of the map's system, and the factor that puts its coordinates in that system's unit.
fn system(variables: &[Variable], band: &Variable, [east, north]: &[Side; 2]) -> Result<((Vec<u16>, String), f64)> {
    let columns = [east, north].map(|side| side.coordinate.column());
    let stated = band.text("grid_mapping").and_then(|name| named(variables, name).ok());
    let Some(mapping) = stated.and_then(|variable| GridMapping::of(&variable.name, &variable.attributes)) else {
        let code = (columns[0].is_longitude() && columns[1].is_latitude()).then_some(WGS84);
        return Ok((Keys::write(code, code.and_then(registered)), 1.0));
    };
    let (unit, code) = (columns[0].unit().and_then(units::metres), mapping.epsg());
    let definition = code.and_then(registered).map(String::from).or_else(|| mapping.wkt(unit.unwrap_or(1.0)));
    ensure!(
        code.is_some() || definition.is_some(),
        Data,
        "the grid mapping '{}' cannot be stated in a GeoTIFF; give it a crs_wkt attribute, {REMEDY}",
        mapping.method().unwrap_or(&mapping.name)
    );
    let factor = unit.zip(definition.as_deref().and_then(wkt::metres)).map_or(1.0, |(own, wanted)| own / wanted);
    Ok((Keys::write(code, definition.as_deref()), factor))
}

/// GDAL's XML: the names and the units of the bands, and the value of each coordinate that does not vary.
fn metadata(variables: &[Variable], bands: &[&Variable]) -> String {
    let item = |name: &str, rest: &str, text: &str| {
        format!("<Item name=\"{}\"{rest}>{}</Item>", escape(name), escape(escape(text)))
    };
    let mut items = String::new();
    for (sample, band) in bands.iter().enumerate() {
        let of_band = |role: &str| format!(" sample=\"{sample}\"{role}");
        items += &item("DESCRIPTION", &of_band(" role=\"description\""), &band.name);
        items.extend(band.text("units").map(|unit| item("UNITTYPE", &of_band(" role=\"unittype\""), unit)));
        items.extend(band.text("long_name").map(|name| item("long_name", &of_band(""), name)));
    }
    for fixed in variables.iter().filter(|one| one.values.len() == 1 && bands[0].dimensions.contains(&one.name)) {
        items += &item(&fixed.name, "", &fixed.values.sum().to_string());
        for key in ["units", "calendar"] {
            items.extend(fixed.text(key).map(|text| item(&format!("{}#{key}", fixed.name), "", text)));
        }
    }
    format!("<GDALMetadata>{items}</GDALMetadata>\0")
}

/// The values of a band in rows from the north, each from the west.
fn upright<'a>(band: &'a Variable, [east, north]: &[Side; 2]) -> Option<ArrayView2<'a, f64>> {
    let mut values = band.values.view();
    for axis in (0..values.ndim()).rev().filter(|axis| ![east.axis, north.axis].contains(axis)) {
        values = values.remove_axis(Axis(axis));
    }
    let values: ArrayView2<f64> = values.into_dimensionality().ok()?;
    let mut values = if east.axis < north.axis { values.reversed_axes() } else { values };
    let backwards = [!north.falls, east.falls];
    (0..2).filter(|&axis| backwards[axis]).for_each(|axis| values.invert_axis(Axis(axis)));
    (values.dim() == (north.count(), east.count())).then_some(values)
}

struct Picture<'a> {
    bands: Vec<ArrayView2<'a, f64>>,
    /// The north-western corner, and the sides of a pixel.
    corner: [f64; 2],
    pixel: [f64; 2],
    keys: (Vec<u16>, String),
    metadata: String,
}

impl Picture<'_> {
    fn encode(&self) -> tiff::TiffResult<Vec<u8>> {
        let ((height, width), count) = (self.bands[0].dim(), self.bands.len());
        let (mut bytes, rows) = (Cursor::new(Vec::new()), STRIP.div_ceil(width));
        let mut encoder = TiffEncoder::new(&mut bytes)?;
        let (mut image, mut offsets, mut lengths) = (encoder.image_directory()?, Vec::<u32>::new(), Vec::<u32>::new());
        for strip in self.bands.iter().flat_map(|band| band.axis_chunks_iter(Axis(0), rows)) {
            offsets.push(image.write_data(&strip.iter().copied().collect::<Vec<f64>>()[..])?.try_into()?);
            lengths.push((8 * strip.len()).try_into()?);
        }
        for (tag, numbers) in [
            (Tag::ImageWidth, vec![width.try_into()?]),
            (Tag::ImageLength, vec![height.try_into()?]),
            (Tag::RowsPerStrip, vec![rows.try_into()?]),
            (Tag::StripOffsets, offsets),
            (Tag::StripByteCounts, lengths),
        ] {
            image.write_tag(tag, &numbers[..])?;
        }
        // Plain doubles, not compressed, one band after another.
        let shorts = [
            (Tag::SamplesPerPixel, vec![count.try_into()?]),
            (Tag::BitsPerSample, vec![64u16; count]),
            (Tag::SampleFormat, vec![3; count]),
            (Tag::Compression, vec![1]),
            (Tag::PhotometricInterpretation, vec![1]),
            (Tag::PlanarConfiguration, vec![2]),
            (Tag::ExtraSamples, vec![0; count - 1]),
            (Tag::GeoKeyDirectoryTag, self.keys.0.clone()),
        ];
        for (tag, numbers) in shorts.into_iter().filter(|(_, numbers)| !numbers.is_empty()) {
            image.write_tag(tag, &numbers[..])?;
        }
        image.write_tag(Tag::ModelPixelScaleTag, &[self.pixel[0], self.pixel[1], 0.0][..])?;
        image.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, self.corner[0], self.corner[1], 0.0][..])?;
        image.write_tag(Tag::GdalNodata, "nan")?;
        if !self.keys.1.is_empty() {
            image.write_tag(Tag::GeoAsciiParamsTag, self.keys.1.as_str())?;
        }
        // The encoder's own text is ASCII alone, but GDAL's is UTF-8.
        let entry = image.write_entry_bytes(Type::ASCII, self.metadata.as_bytes())?;
        image.extend_from(&[(METADATA, entry)].into_iter().collect());
        image.finish()?;
        Ok(bytes.into_inner())
    }
}

/// The bytes of a GeoTIFF whose bands are the variables on the dimensions of the first that has several.
pub(crate) fn to_geotiff(variables: &[Variable]) -> Result<Vec<u8>> {
    let no_map =
        || Error::Setting("a GeoTIFF holds a map, which needs two x columns; write CSV or NetCDF (.nc)".into());
    let first = variables.iter().find(|variable| variable.dimensions.len() > 1).ok_or_else(no_map)?;
    let bands: Vec<&Variable> = variables.iter().filter(|variable| variable.dimensions == first.dimensions).collect();
    let sides = sides(variables, first)?;
    let (keys, factor) = system(variables, first, &sides)?;
    let [east, north] = &sides;
    let unsound = |cause: String| {
        Error::Data(format!("the grid cannot be written as a GeoTIFF ({cause}); check its shapes, {REMEDY}"))
    };
    let upright = |band| upright(band, &sides).ok_or_else(|| unsound("a variable and its coordinates differ".into()));
    let picture = Picture {
        bands: bands.iter().copied().map(upright).collect::<Result<_>>()?,
        corner: [east.least - east.step / 2.0, north.least + north.step * (north.count() as f64 - 0.5)]
            .map(|at| at * factor),
        pixel: [east.step * factor, north.step * factor],
        keys,
        metadata: metadata(variables, &bands),
    };
    picture.encode().map_err(|cause| unsound(cause.to_string()))
}
