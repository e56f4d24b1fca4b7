//! Maps of the ice sheets, in polar stereographic projection and with their coasts.

use super::gsfc::{Cell, Sheet};
use crate::{Options, download};
use anyhow::Result;
use hiernet::figure::{Colour, ColourScale, Figure, Marker, Panel, Projection, Size, Style};
use hiernet::{Outline, Reader};

/// A longitude and a latitude.
pub type Place = (f64, f64);

/// The meridian that runs straight down a map of Greenland.
const GREENLAND_MERIDIAN: f64 = -42.0;

/// A named latitude and longitude on an ice sheet, or the whole of it.
pub struct Mark {
    pub title: String,
    pub sheet: Sheet,
    pub place: Option<(f64, f64)>,
}

/// What the maps are drawn with: Natural Earth's coasts, if the data folder has them.
pub struct Atlas {
    coast: Option<Outline>,
}

impl Sheet {
    /// An empty map of it.
    pub fn map(self) -> Panel {
        Panel::new().projection(match self {
            Self::Greenland => Projection::arctic(GREENLAND_MERIDIAN),
            Self::Antarctica => Projection::antarctic(),
        })
    }
}

fn corners(cell: &Cell) -> Vec<Place> {
    let corner = |(east, north): Place| {
        (cell.longitude + east * cell.width / 2.0, (cell.latitude + north * cell.height / 2.0).clamp(-90.0, 90.0))
    };
    // The middle of each side tells which way round the globe a wide cell goes.
    [(-1.0, -1.0), (0.0, -1.0), (1.0, -1.0), (1.0, 1.0), (0.0, 1.0), (-1.0, 1.0)].map(corner).into()
}

impl Atlas {
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self { coast: options.file(download::COAST.path).map(|path| Reader::new().outline(path)).transpose()? })
    }

    /// Maps in small type, with the coasts.
    pub fn figure(&self, panels: impl IntoIterator<Item = Panel>) -> Figure {
        self.coast.iter().fold(Figure::new(panels).font_size(7.0), Figure::outline)
    }

    /// A panel for each mark.
    pub fn locations(&self, cells: &[Cell], marks: &[Mark]) -> Figure {
        let panel = |&Mark { ref title, sheet, place }: &Mark| {
            let ice = cells.iter().filter(|cell| cell.sheet == Some(sheet)).map(corners).collect();
            let fill = if place.is_some() {
                Style::new(Colour::PALE).label("ice cells")
            } else {
                Style::new(Colour::SKY).label("a whole sheet")
            };
            let ring = Style::new(Colour::VERMILION).marker(Marker::Ring).size(3.5).label("place of the series");
            sheet.map().title(title).areas(ice, fill).points(place.map(|at| at.1), place.map(|at| at.0), ring)
        };
        if marks.is_empty() {
            return Figure::new([Panel::new().bare().note(0.0, 0.0, "No chosen cell lies on an ice sheet.")]);
        }
        self.figure(marks.iter().map(panel))
            .columns(4)
            .size(Size::mm(183.0, 10.0 + 45.0 * marks.len().div_ceil(4) as f64))
    }
}

/// Both ice sheets, each cell coloured by its value.
pub fn coloured(values: &[(Cell, f64)], colours: &ColourScale) -> [Panel; 2] {
    [(Sheet::Greenland, "Greenland"), (Sheet::Antarctica, "Antarctica")].map(|(sheet, name)| {
        let own = values.iter().filter(|(cell, _)| cell.sheet == Some(sheet));
        sheet.map().title(name).tiles(own.map(|(cell, value)| (corners(cell), *value)).collect(), colours.clone())
    })
}
