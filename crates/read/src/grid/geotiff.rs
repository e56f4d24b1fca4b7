//! GeoTIFF images of a single band.

use super::store::Store;
use crate::array::checked_size;
use crate::input::{Input, damaged, guarded};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::variable::Variable;
use ndarray::Array1;
use std::io::Cursor;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

/// The keys that say what the coordinates are, and the values that mean degrees, and values at points.
const GEOGRAPHIC: (f64, f64) = (1024.0, 2.0);
const AT_POINTS: (f64, f64) = (1025.0, 2.0);
/// GDAL's tag of XML, which holds any scale and offset.
const METADATA: u16 = 42_112;
/// The compressions that are met but not supported.
const COMPRESSIONS: [(u16, &str); 7] = [
    (6, "JPEG"),
    (7, "JPEG"),
    (34_712, "JPEG 2000"),
    (34_887, "LERC"),
    (34_925, "LZMA"),
    (50_001, "WebP"),
    (50_002, "JPEG XL"),
];
/// A strip may claim any number of rows, but no tile has more than this.
const LARGEST_TILE: u32 = 1 << 12;
const REMEDY: &str = "write it again as `gdal_translate -b 1 -co COMPRESS=DEFLATE` does";

type Image = Decoder<Cursor<Vec<u8>>>;

fn failure(label: &str) -> impl Fn(tiff::TiffError) -> Error + '_ {
    move |cause| match cause {
        tiff::TiffError::UnsupportedError(what) => Error::Data(format!("{label}: {what}; {REMEDY}")),
        other => damaged(label, other),
    }
}

fn numbers(image: &mut Image, tag: Tag) -> Vec<f64> {
    let shorts = |image: &mut Image| image.get_tag_u32_vec(tag).map(|all| all.into_iter().map(f64::from).collect());
    image.get_tag_f64_vec(tag).or_else(|_| shorts(image)).unwrap_or_default()
}

/// The coordinates of the middle of each column and each row of pixels.
fn axes(image: &mut Image, sizes: [usize; 2], label: &str, notes: &mut Vec<String>) -> Result<[Variable; 2]> {
    let keys = numbers(image, Tag::GeoKeyDirectoryTag);
    let holds =
        |(key, value): (f64, f64)| keys.chunks_exact(4).skip(1).any(|entry| entry[0] == key && entry[3] == value);
    let [scale, tie, matrix] =
        [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag].map(|tag| numbers(image, tag));
    let lines = match (&scale[..], &tie[..], &matrix[..]) {
        (&[dx, dy, ..], &[i, j, _, x, y, ..], _) => [(x - i * dx, dx), (y + j * dy, -dy)],
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => [(x, dx), (y, dy)],
        (_, [], []) => {
            notes.push("warning: the image has no map coordinates, so x and y count its pixels".into());
            [(-0.5, 1.0); 2]
        }
        _ => {
            return Err(Error::Data(format!("{label}: the image is turned or warped; put north up, as gdalwarp does")));
        }
    };
    let middle = if holds(AT_POINTS) { 0.0 } else { 0.5 };
    Ok([0, 1].map(|a| {
        let values = Array1::from_shape_fn(sizes[a], |i| lines[a].0 + lines[a].1 * (i as f64 + middle)).into_dyn();
        let (name, unit) = [("lon", "degrees_east"), ("lat", "degrees_north")][a];
        let plain = ["x", "y"][a];
        if holds(GEOGRAPHIC) {
            Variable::new(name, [name], values).with("units", unit)
        } else {
            Variable::new(plain, [plain], values)
        }
    }))
}

/// The values of a strip or a tile, with this one marked as missing.
fn masked(stored: &DecodingResult, fill: Option<f64>) -> Vec<f64> {
    let fill = if matches!(stored, DecodingResult::F32(_)) { fill.map(|fill| f64::from(fill as f32)) } else { fill };
    let mask = |value: f64| if Some(value) == fill { f64::NAN } else { value };
    macro_rules! masked {
        ($($kind:ident),*) => {
            match stored {
                $(DecodingResult::$kind(all) => all.iter().map(|&value| mask(value as f64)).collect(),)*
                DecodingResult::F16(all) => all.iter().map(|value| mask(value.to_f64())).collect(),
                DecodingResult::F64(all) => all.iter().map(|&value| mask(value)).collect(),
            }
        };
    }
    masked!(U8, U16, U32, U64, I8, I16, I32, I64, F32)
}

/// The pixels, of this many `bytes` each, with the fill value masked and any scale and offset applied.
fn pixels(image: &mut Image, [width, height]: [usize; 2], bytes: usize, label: &str) -> Result<Vec<f64>> {
    let fill = image.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse::<f64>().ok());
    let metadata = image.get_tag_ascii_string(Tag::Unknown(METADATA)).unwrap_or_default();
    let item =
        |role: &str| metadata.split_once(&format!("role=\"{role}\""))?.1.split(['>', '<']).nth(1)?.parse::<f64>().ok();
    let (scale, offset) = (item("scale").unwrap_or(1.0), item("offset").unwrap_or(0.0));
    let lengths = image.get_tag_u64_vec(Tag::TileByteCounts).or_else(|_| image.get_tag_u64_vec(Tag::StripByteCounts));
    let (lengths, piece) = (lengths.map_err(failure(label))?, image.chunk_dimensions());
    let (wide, tall) = (piece.0.max(1) as usize, piece.1.max(1) as usize);
    let across = width.div_ceil(wide);
    if lengths.len() != across * height.div_ceil(tall) {
        return Err(damaged(label, "its strips or tiles do not cover the image"));
    }
    let (mut values, mut stored) = (vec![0.0; width * height], DecodingResult::U8(Vec::new()));
    for (index, length) in lengths.into_iter().enumerate() {
        let (left, top) = (index % across * wide, index / across * tall);
        let rows = values.chunks_mut(width).skip(top).take(tall).map(|row| &mut row[left..width.min(left + wide)]);
        if length == 0 {
            // GDAL leaves out a piece that holds only the fill value, or only zeros if there is none.
            rows.for_each(|row| row.fill(if fill.is_some() { f64::NAN } else { offset }));
            continue;
        }
        // With its padding a piece is unpacked in one go. Row by row, the decoder refuses some sound LZW streams.
        image.read_chunk_to_buffer(&mut stored, index as u32, wide * bytes).map_err(failure(label))?;
        for (row, found) in rows.zip(masked(&stored, fill).chunks(wide)) {
            row.iter_mut().zip(found).for_each(|(value, found)| *value = found * scale + offset);
        }
    }
    Ok(values)
}

pub(super) fn open(mut input: Input) -> Result<Store> {
    let (bytes, label, mut notes) = (input.bytes()?, &input.label, Vec::new());
    guarded(label, || {
        let mut image = Decoder::new(Cursor::new(bytes)).map_err(failure(label))?;
        let (width, height) = image.dimensions().map_err(failure(label))?;
        let count = checked_size(label, "the image", &[height as usize, width as usize])?;
        let piece = image.chunk_dimensions();
        checked_size(
            label,
            "a tile of the image",
            &[piece.1.min(height.max(LARGEST_TILE)) as usize, piece.0 as usize],
        )?;
        let mut limits = Limits::default();
        limits.decoding_buffer_size = limits.decoding_buffer_size.max(8 * count);
        let mut image = image.with_limits(limits);
        let mut setting = |tag: Tag| image.get_tag_unsigned::<u16>(tag).unwrap_or(1);
        let (bands, compression) = (setting(Tag::SamplesPerPixel), setting(Tag::Compression));
        ensure!(bands == 1, Data, "{label}: the image has {bands} bands, and only one is read; {REMEDY}");
        if let Some((_, name)) = COMPRESSIONS.iter().find(|known| known.0 == compression) {
            return Err(Error::Data(format!("{label}: {name} compression is not supported; {REMEDY}")));
        }
        // The decoder would turn the values of such an image upside down.
        let is_inverted = setting(Tag::PhotometricInterpretation) == 0;
        ensure!(!is_inverted, Data, "{label}: an image in which zero is white is not supported; {REMEDY}");
        let (bits, sizes) = (setting(Tag::BitsPerSample), [width as usize, height as usize]);
        ensure!(matches!(bits, 8 | 16 | 32 | 64), Data, "{label}: pixels of {bits} bits are not supported; {REMEDY}");
        let values = pixels(&mut image, sizes, usize::from(bits / 8), label)?;
        let axes = axes(&mut image, sizes, label, &mut notes)?;
        Ok(Store { notes, ..Store::of_map(label.clone(), axes, values) })
    })
}
