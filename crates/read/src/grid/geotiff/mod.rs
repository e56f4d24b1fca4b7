//! GeoTIFF, read as GDAL reads it: with its masks, and with the side files that overrule or complete it.

mod keys;
mod metadata;
mod pixels;
pub(super) mod write;

use super::raster::{Band, Raster, Side};
use super::store::Store;
use crate::input::{Input, damaged, guarded};
use hiernet_data::crs::GridMapping;
use hiernet_data::error::{Error, Result, ensure};
use keys::Keys;
use metadata::Metadata;
use pixels::{Page, Tiff};
use std::cell::RefCell;
use tiff::tags::Tag;

/// GDAL's tag of XML.
const METADATA: Tag = Tag::Unknown(42_112);
/// The values of `ExtraSamples` that mean opacity, and that of `SampleFormat` for floats.
const ALPHA: [u16; 2] = [1, 2];
const FLOATS: u32 = 3;
/// The endings of a world file.
const WORLD_FILES: [&str; 4] = ["tfw", "tifw", "tiffw", "wld"];

/// GDAL's affine transform: x at the outer corner, its steps along a row and down a column, and then the same for y.
type Transform = [f64; 6];

struct Image {
    label: String,
    file: Tiff,
    page: Page,
    metadata: Metadata,
    /// The side file `.msk`.
    mask_file: Option<Tiff>,
}

fn six_numbers(text: &str) -> Option<[f64; 6]> {
    let words = text.split([',', ' ', '\t', '\r', '\n']).filter(|word| !word.is_empty());
    words.map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
}

fn world_file(input: &Input) -> Result<Option<Transform>> {
    let Some((name, bytes)) = input.side_file(|path| WORLD_FILES.map(|ending| path.with_extension(ending)).into())?
    else {
        return Ok(None);
    };
    let numbers = six_numbers(&String::from_utf8_lossy(&bytes));
    let [dx, y_along, x_down, dy, x, y] = numbers.ok_or_else(|| damaged(&name, "it does not hold six numbers"))?;
    Ok(Some([x - (dx + x_down) / 2.0, dx, x_down, y - (y_along + dy) / 2.0, y_along, dy]))
}

impl Image {
    fn keys(&mut self) -> Keys {
        let (directory, doubles) =
            (self.file.shorts(Tag::GeoKeyDirectoryTag), self.file.numbers(Tag::GeoDoubleParamsTag));
        Keys::read(&directory, &doubles, self.file.text(Tag::GeoAsciiParamsTag))
    }

    /// The middle of each column and each row of pixels. `None` if nothing places them.
    fn sides(&mut self, keys: &Keys, input: &Input) -> Result<Option<[Side; 2]>> {
        let tags = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag];
        let ([scale, tie, matrix], [columns, rows]) = (tags.map(|tag| self.file.numbers(tag)), self.file.size()?);
        let own = match (&scale[..], &tie[..], &matrix[..]) {
            (&[dx, dy, ..], &[i, j, _, x, y, ..], _) => Some([x - i * dx, dx, 0.0, y + j * dy, 0.0, -dy]),
            (_, _, &[dx, x_down, _, x, y_along, dy, _, y, ..]) => Some([x, dx, x_down, y, y_along, dy]),
            _ => None,
        };
        let (transform, middle) = match (self.metadata.text(None, "GeoTransform").and_then(six_numbers), own) {
            (None, Some(_)) => (own, if keys.is_of_points() { 0.0 } else { 0.5 }),
            (None, None) => (world_file(input)?, 0.5),
            (stated, _) => (stated, 0.5),
        };
        let side = |count, edge: f64, step: f64| Side { count, first: edge + middle * step, step };
        match transform {
            Some([x, dx, 0.0, y, 0.0, dy]) => Ok(Some([side(columns, x, dx), side(rows, y, dy)])),
            None if tie.is_empty() => Ok(None),
            _ => Err(Error::Data(format!(
                "{}: the image is turned or warped; put north up, as gdalwarp does",
                self.label
            ))),
        }
    }

    /// The band that gives the opacity of a grey or a coloured image.
    fn alpha(&mut self) -> Option<usize> {
        let is_last_alpha = self.file.shorts(Tag::ExtraSamples).last().is_some_and(|extra| ALPHA.contains(extra));
        let (samples, is_float) = (self.file.samples(), self.file.setting(Tag::SampleFormat) == Some(FLOATS));
        (is_last_alpha && matches!(samples, 2 | 4) && !is_float).then(|| samples - 1)
    }

    /// For each pixel of a band, 0 if it is to be left out.
    fn mask(&mut self, band: usize) -> Result<Option<Vec<f64>>> {
        let (size, alpha) = (self.file.size()?, self.alpha());
        let (file, image) = match (self.page.mask, &mut self.mask_file) {
            (Some(image), _) => (&mut self.file, image),
            (None, Some(file)) => (file, 0),
            (None, None) => return alpha.map(|alpha| self.file.band(alpha, 0.0)).transpose(),
        };
        file.go_to(image)?;
        if file.size()? != size {
            return Err(damaged(&self.label, "its mask is of another size"));
        }
        let own = band.min(file.samples().saturating_sub(1));
        file.band(own, 0.0).map(Some)
    }

    /// A band with its fill value and its mask applied, and then its scale and offset.
    fn values(&mut self, band: usize) -> Result<Vec<f64>> {
        self.file.go_to(self.page.image)?;
        let stated = self.metadata.number(band, "NoDataValue").or(self.file.text(Tag::GdalNodata).trim().parse().ok());
        let format = [Tag::SampleFormat, Tag::BitsPerSample].map(|tag| self.file.setting(tag));
        let fill = stated.map(|fill| if format == [Some(FLOATS), Some(32)] { f64::from(fill as f32) } else { fill });
        let [scale, offset] = ["Scale", "Offset"].map(|name| self.metadata.number(band, name));
        let mut values = self.file.band(band, fill.unwrap_or(0.0))?;
        let mask = self.mask(band)?.unwrap_or_default();
        for (i, value) in values.iter_mut().enumerate() {
            let is_missing = Some(*value) == fill || mask.get(i) == Some(&0.0);
            *value = if is_missing { f64::NAN } else { *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0) };
        }
        Ok(values)
    }

    fn raster(&mut self, input: &Input, notes: &mut Vec<String>) -> Result<Raster> {
        let keys = self.keys();
        let stated = self.metadata.text(None, "SRS").map(GridMapping::of_wkt);
        let system = stated.or_else(|| keys.system());
        if system.is_none() && keys.has_system() {
            notes.push(
                "warning: its coordinate system has no EPSG code and is none of CF's, so outputs will lack it".into(),
            );
        }
        let sides = self.sides(&keys, input)?;
        if sides.is_none() {
            notes.push("warning: the image has no map coordinates, so x and y count its pixels".into());
        }
        let system = system.filter(|_| sides.is_some());
        let is_geographic =
            sides.is_some() && (keys.is_geographic() || system.as_ref().is_some_and(GridMapping::is_geographic));
        let count = self.alpha().unwrap_or(self.file.samples());
        crate::heading::check_width(&self.label, count)?;
        let of_band = |band: usize, name: &str| self.metadata.text(Some(band), name).map(String::from);
        let bands =
            (0..count).map(|band| Band { description: of_band(band, "Description"), unit: of_band(band, "UnitType") });
        Ok(Raster {
            bands: bands.collect(),
            sides: sides.unwrap_or(self.file.size()?.map(|count| Side { count, first: 0.0, step: 1.0 })),
            names: if keys.is_geographic() { ["lon", "lat"] } else { ["x", "y"] },
            is_geographic,
            system,
        })
    }
}

/// Opens a page, counted from 1. The side files are those of the first.
pub(super) fn open(mut input: Input, number: Option<usize>) -> Result<Store> {
    let (bytes, label, mut notes) = (input.bytes()?, input.label.clone(), Vec::new());
    let (raster, image) = guarded(&label, || {
        let mut file = Tiff::new(bytes, &label)?;
        let (pages, wanted) = (file.pages()?, number.unwrap_or(1));
        let count = pages.len();
        ensure!(
            (1..=count).contains(&wanted),
            Data,
            "{label}: there is no page {wanted}; give --table from 1 to {count}"
        );
        if count > 1 {
            notes.push(format!("the file holds {count} pages, and page {wanted} was read; --table N picks another"));
        }
        let (page, mut metadata) = (pages[wanted - 1], Metadata::default());
        file.go_to(page.image)?;
        metadata.read(&file.text(METADATA)).map_err(|cause| damaged(&label, cause))?;
        let beside = |ending: &str| match wanted {
            1 => input.side_file(|path| vec![path.with_added_extension(ending)]),
            _ => Ok(None),
        };
        if let Some((name, bytes)) = beside("aux.xml")? {
            metadata.read(&String::from_utf8_lossy(&bytes)).map_err(|cause| damaged(&name, cause))?;
        }
        let mask_file = beside("msk")?.map(|(name, bytes)| Tiff::new(bytes, &name)).transpose()?;
        let mut image = Image { label: label.clone(), file, page, metadata, mask_file };
        Ok((image.raster(&input, &mut notes)?, RefCell::new(image)))
    })?;
    let store = raster.into_store(label.clone(), move |band| guarded(&label, || image.borrow_mut().values(band)));
    Ok(Store { notes, ..store })
}
