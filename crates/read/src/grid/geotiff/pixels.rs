//! The images in a TIFF file, and their pixels as they are stored.

use crate::array::checked_size;
use crate::input::damaged;
use hiernet_data::error::{Error, Result, ensure};
use std::io::Cursor;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{ByteOrder, Tag};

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
const REMEDY: &str = "write it again as `gdal_translate -co COMPRESS=DEFLATE` does";

/// The bits of `NewSubfileType` that mark an overview and a mask.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;
/// The photometric interpretations of plain values, and of colours that only a JPEG decoder can undo.
const PLAIN: u8 = 1;
const YCBCR: u32 = 6;
/// The planar configuration in which each band has strips or tiles of its own.
const BY_BAND: u32 = 2;

pub(super) struct Tiff {
    label: String,
    decoder: Decoder<Cursor<Vec<u8>>>,
}

/// An image at full size, and any mask of it, by their positions in the file.
#[derive(Clone, Copy)]
pub(super) struct Page {
    pub image: usize,
    pub mask: Option<usize>,
}

fn failure(label: &str) -> impl Fn(tiff::TiffError) -> Error + '_ {
    move |cause| match cause {
        tiff::TiffError::UnsupportedError(what) => Error::Data(format!("{label}: {what}; {REMEDY}")),
        other => damaged(label, other),
    }
}

fn doubles(stored: &DecodingResult) -> Vec<f64> {
    macro_rules! doubles {
        ($($kind:ident),*) => {
            match stored {
                $(DecodingResult::$kind(all) => all.iter().map(|&value| value as f64).collect(),)*
                DecodingResult::F16(all) => all.iter().map(|value| value.to_f64()).collect(),
                DecodingResult::F64(all) => all.clone(),
            }
        };
    }
    doubles!(U8, U16, U32, U64, I8, I16, I32, I64, F32)
}

impl Tiff {
    pub fn new(bytes: Vec<u8>, label: &str) -> Result<Self> {
        // Sizes are checked here, before any piece is read.
        let mut limits = Limits::default();
        limits.decoding_buffer_size = 8 * crate::array::MAX_UNPACKED_VALUES;
        let decoder = Decoder::new(Cursor::new(bytes)).map_err(failure(label))?.with_limits(limits);
        Ok(Self { label: label.into(), decoder })
    }

    /// The first number of a tag of the current image.
    pub fn setting(&mut self, tag: Tag) -> Option<u32> {
        self.decoder.get_tag_u32_vec(tag).ok()?.first().copied()
    }

    pub fn shorts(&mut self, tag: Tag) -> Vec<u16> {
        self.decoder.get_tag_u16_vec(tag).unwrap_or_default()
    }

    pub fn numbers(&mut self, tag: Tag) -> Vec<f64> {
        self.decoder.get_tag_f64_vec(tag).unwrap_or_default()
    }

    pub fn text(&mut self, tag: Tag) -> String {
        self.decoder.get_tag_ascii_string(tag).unwrap_or_default()
    }

    pub fn samples(&mut self) -> usize {
        self.setting(Tag::SamplesPerPixel).unwrap_or(1) as usize
    }

    /// The width and the height of the current image.
    pub fn size(&mut self) -> Result<[usize; 2]> {
        let (width, height) = self.decoder.dimensions().map_err(failure(&self.label))?;
        checked_size(&self.label, "the image", &[height as usize, width as usize])?;
        Ok([width as usize, height as usize])
    }

    /// Its pages, without their overviews. A mask follows its image.
    pub fn pages(&mut self) -> Result<Vec<Page>> {
        let mut pages = vec![Page { image: 0, mask: None }];
        for image in 1.. {
            if !self.decoder.more_images() {
                break;
            }
            self.decoder.next_image().map_err(failure(&self.label))?;
            match self.setting(Tag::NewSubfileType).unwrap_or(0) & (OVERVIEW | MASK) {
                0 => pages.push(Page { image, mask: None }),
                MASK => pages.last_mut().into_iter().for_each(|page| page.mask = page.mask.or(Some(image))),
                _ => {}
            }
        }
        Ok(pages)
    }

    /// Marks the current image as one of plain values. The decoder would otherwise invert those in which zero is
    /// white, drop the bands beyond a colour's, and refuse masks and palettes.
    fn mark_plain(&mut self) -> Option<()> {
        let (start, is_big) =
            (self.decoder.ifd_pointer()?.0 as usize, self.decoder.byte_order() == ByteOrder::BigEndian);
        let entries = self.decoder.image_ifd().directory().len();
        let bytes = self.decoder.inner().get_mut();
        let is_wide = bytes[2..4].contains(&43);
        let (count_size, entry_size, value_at) = if is_wide { (8, 20, 12) } else { (2, 12, 8) };
        let short = |value: u16| if is_big { value.to_be_bytes() } else { value.to_le_bytes() };
        let wanted = [short(Tag::PhotometricInterpretation.to_u16()), short(tiff::tags::Type::SHORT.to_u16())].concat();
        let mut all = bytes.get_mut(start + count_size..)?.chunks_exact_mut(entry_size).take(entries);
        all.find(|entry| entry.starts_with(&wanted))?[value_at..][..2].copy_from_slice(&short(PLAIN.into()));
        Some(())
    }

    /// Makes this image the current one, unless it cannot be read.
    pub fn go_to(&mut self, image: usize) -> Result<()> {
        let label = self.label.clone();
        self.decoder.seek_to_image(image).map_err(failure(&label))?;
        let compression = self.setting(Tag::Compression).unwrap_or(1);
        if let Some((_, name)) = COMPRESSIONS.iter().find(|known| u32::from(known.0) == compression) {
            return Err(Error::Data(format!("{label}: {name} compression is not supported; {REMEDY}")));
        }
        let colours = self.setting(Tag::PhotometricInterpretation).unwrap_or(PLAIN.into());
        let is_plain = colours == u32::from(PLAIN) || (colours != YCBCR && self.mark_plain().is_some());
        ensure!(is_plain, Data, "{label}: its kind of colours is not supported; {REMEDY}");
        let bits = self.setting(Tag::BitsPerSample).unwrap_or(1);
        let is_supported = matches!(bits, 8 | 16 | 32 | 64) || (bits == 1 && self.samples() == 1);
        ensure!(is_supported, Data, "{label}: pixels of {bits} bits are not supported; {REMEDY}");
        self.decoder.seek_to_image(image).map_err(failure(&label))
    }

    /// A band of the current image, row by row. GDAL leaves out a piece in which every pixel is `blank`.
    pub fn band(&mut self, band: usize, blank: f64) -> Result<Vec<f64>> {
        let (label, [width, height], samples) = (self.label.clone(), self.size()?, self.samples());
        let (bits, piece) = (self.setting(Tag::BitsPerSample).unwrap_or(1) as usize, self.decoder.chunk_dimensions());
        let is_by_band = self.setting(Tag::PlanarConfiguration) == Some(BY_BAND);
        let (wide, tall, stride) =
            (piece.0.max(1) as usize, piece.1.max(1) as usize, if is_by_band { 1 } else { samples });
        checked_size(&label, "a tile of the image", &[tall.min(height.max(LARGEST_TILE as usize)), wide, stride])?;

        let lengths = self.decoder.get_tag_u64_vec(Tag::TileByteCounts);
        let lengths =
            lengths.or_else(|_| self.decoder.get_tag_u64_vec(Tag::StripByteCounts)).map_err(failure(&label))?;
        let across = width.div_ceil(wide);
        let pieces = across * height.div_ceil(tall);
        if lengths.len() * stride != pieces * samples {
            return Err(damaged(&label, "its strips or tiles do not cover the image"));
        }
        let (first_piece, first_sample) = if is_by_band { (band * pieces, 0) } else { (0, band) };
        let row_bytes = (wide * stride * bits).div_ceil(8);
        let (mut values, mut stored) = (vec![blank; width * height], DecodingResult::U8(Vec::new()));
        for piece in (0..pieces).filter(|piece| lengths[first_piece + piece] > 0) {
            // With its padding a piece is unpacked in one go. Row by row, the decoder refuses some sound LZW streams.
            let index = (first_piece + piece) as u32;
            self.decoder.read_chunk_to_buffer(&mut stored, index, row_bytes).map_err(failure(&label))?;
            let found = match &stored {
                DecodingResult::U8(bytes) if bits == 1 => {
                    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| f64::from(byte >> bit & 1))).collect()
                }
                stored => doubles(stored),
            };
            let (left, top) = (piece % across * wide, piece / across * tall);
            let rows = values.chunks_mut(width).skip(top).take(tall).map(|row| &mut row[left..width.min(left + wide)]);
            for (row, found) in rows.zip(found.chunks(8 * row_bytes / bits)) {
                row.iter_mut()
                    .zip(found.iter().skip(first_sample).step_by(stride))
                    .for_each(|(value, found)| *value = *found);
            }
        }
        Ok(values)
    }
}
