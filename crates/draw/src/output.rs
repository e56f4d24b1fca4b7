//! A figure as a file.

use crate::axes::Axes;
use crate::figure::Figure;
use crate::panel::Layer;
use crate::shape::Shape;
use crate::{flatten, font, layout, overlay, raster, svg};
use base64::prelude::{BASE64_STANDARD, Engine};
use hiernet_data::atomic::write_atomically;
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::notebook::show;
use std::path::Path;

const MAX_PIXELS: f64 = 2e8;

/// A kind of figure file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum Format {
    Svg,
    Png,
    Pdf,
}

impl Format {
    /// The format that a file's ending calls for.
    ///
    /// # Errors
    /// Unless it ends in `.svg`, `.png` or `.pdf`.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
            Some("svg") => Ok(Self::Svg),
            Some("png") => Ok(Self::Png),
            Some("pdf") => Ok(Self::Pdf),
            _ => Err(Error::Setting(format!("{}: a figure's name must end in .svg, .png or .pdf", path.display()))),
        }
    }
}

impl Figure {
    /// What will not show as it should: characters that the embedded font lacks, which are drawn as boxes, an outline
    /// that misses its maps, and settings for maps where there are none.
    pub fn warnings(&self) -> Vec<String> {
        let unmet = self.unmet.iter().map(|setting| {
            format!("{setting} is for a map, and this figure has none; for a model of two or more x columns, try --chart map")
        });
        let astray = self.has_outline_astray().then(|| {
            "no part of the outline lies on the map; give it in the map's own coordinates, with x or longitude first".into()
        });
        unmet.chain(astray).chain(self.lacking_characters()).collect()
    }

    fn has_outline_astray(&self) -> bool {
        let mut are_seen = Vec::new();
        for panel in self.panels.iter().filter(|panel| panel.fault.is_none()) {
            for layer in &panel.layers {
                let Layer::Outline(outline, _) = layer else { continue };
                are_seen.push(!overlay::outline_in(&Axes::new(panel, self.font_size), outline).is_empty());
            }
        }
        !are_seen.is_empty() && !are_seen.contains(&true)
    }

    fn lacking_characters(&self) -> Option<String> {
        let shapes = layout::draw(self).map(|drawn| drawn.0).unwrap_or_default();
        let texts =
            shapes.iter().filter_map(|shape| if let Shape::Text { text, .. } = shape { Some(text) } else { None });
        let lacking: std::collections::BTreeSet<char> =
            texts.flat_map(|text| text.chars()).filter(|&c| !font::has(c)).collect();
        let warning = format!(
            "the font lacks the characters '{}', which the figure shows as boxes; give other labels (--x-label, --y-label) or rename the columns",
            lacking.iter().collect::<String>()
        );
        (!lacking.is_empty()).then_some(warning)
    }

    /// The figure as SVG, with the outlines of its letters inside. Dense surfaces and scatter are embedded pictures.
    ///
    /// # Errors
    /// If a size is out of range or too small for the panels, or a layer is malformed.
    pub fn svg(&self) -> Result<String> {
        let (shapes, size) = layout::draw(self)?;
        svg::document(&flatten::flattened(shapes, size, self.dpi), size)
    }

    /// The figure as PNG.
    ///
    /// # Errors
    /// As [`svg`](Self::svg), or if the resolution is under 10 dpi or gives over 200 million pixels.
    pub fn png(&self) -> Result<Vec<u8>> {
        let (shapes, size) = layout::draw(self)?;
        let scale = self.dpi / 72.0;
        let [width, height] = [size.0, size.1].map(|points| (points * scale).round());
        ensure!(
            self.dpi >= 10.0 && width * height <= MAX_PIXELS,
            Setting,
            "the resolution is {} dpi; give at least 10, and no more than makes {MAX_PIXELS:e} pixels",
            self.dpi
        );
        let mut pixmap = tiny_skia::Pixmap::new(width as u32, height as u32)
            .ok_or_else(|| Error::Figure("the figure has no pixels; give a larger size or resolution".into()))?;
        pixmap.fill(tiny_skia::Color::WHITE);
        raster::paint(&mut pixmap, &shapes, (0.0, 0.0), scale);
        let rgb: Vec<u8> = pixmap.data().chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect();
        raster::encode_png((width as usize, height as usize), png::ColorType::Rgb, &rgb, Some(self.dpi))
    }

    /// The figure as vector PDF, with its font embedded.
    ///
    /// # Errors
    /// As [`svg`](Self::svg), or in a build without the `plot` feature.
    pub fn pdf(&self) -> Result<Vec<u8>> {
        #[cfg(feature = "pdf")]
        {
            let (shapes, size) = layout::draw(self)?;
            crate::pdf::document(&flatten::flattened(shapes, size, self.dpi), size)
        }
        #[cfg(not(feature = "pdf"))]
        Err(Error::Setting("PDF needs hiernet's `plot` feature; turn it on, or save as SVG or PNG".into()))
    }

    /// Writes the figure in the format of the file's ending.
    ///
    /// # Errors
    /// If the ending is unknown, the figure cannot be drawn or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let bytes = match Format::of(&path)? {
            Format::Svg => self.svg()?.into_bytes(),
            Format::Png => self.png()?,
            Format::Pdf => self.pdf()?,
        };
        write_atomically(path, &bytes)
    }

    /// Shows the figure in a notebook, as a PNG so that it also shows on GitHub.
    pub fn evcxr_display(&self) {
        self.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        match self.clone().dpi(self.dpi.min(130.0)).png() {
            Ok(png) => show("image/png", &BASE64_STANDARD.encode(png)),
            Err(error) => show("text/plain", &format!("The figure cannot be shown: {error}")),
        }
    }
}
