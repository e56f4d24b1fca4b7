//! Colours, line patterns and markers.

/// Red, green and blue. The named colours are Okabe and Ito's, which colour-blind readers can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub u8, pub u8, pub u8);

#[allow(missing_docs, reason = "the names say it")]
impl Colour {
    pub const BLUE: Self = Self(0, 114, 178);
    pub const VERMILION: Self = Self(213, 94, 0);
    pub const GREEN: Self = Self(0, 158, 115);
    pub const ORANGE: Self = Self(230, 159, 0);
    pub const PURPLE: Self = Self(204, 121, 167);
    pub const SKY: Self = Self(86, 180, 233);
    pub const BLACK: Self = Self(0, 0, 0);
    pub const GREY: Self = Self(120, 120, 120);
    pub const PALE: Self = Self(215, 215, 215);
    pub const WHITE: Self = Self(255, 255, 255);
}

/// The pattern of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum Dash {
    Solid,
    Dashed,
    DashDot,
}

impl Dash {
    /// The pattern for the series of this number, which tells it from its neighbours in grey.
    pub fn series(index: usize) -> Self {
        [Self::Solid, Self::Dashed, Self::DashDot][index % 3]
    }
}

/// The shape of a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum Marker {
    Dot,
    Ring,
    Star,
}

/// How a layer is drawn, and its name in the legend.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Style {
    pub(crate) colour: Colour,
    pub(crate) opacity: f64,
    pub(crate) size: Option<f64>,
    pub(crate) dash: Dash,
    pub(crate) marker: Marker,
    pub(crate) label: String,
}

impl Style {
    /// Solid, opaque, and left out of the legend.
    pub fn new(colour: Colour) -> Self {
        Self { colour, opacity: 1.0, size: None, dash: Dash::Solid, marker: Marker::Dot, label: String::new() }
    }

    /// The colour for the series of this number.
    pub fn series(index: usize) -> Self {
        Self::new(
            [Colour::BLUE, Colour::VERMILION, Colour::GREEN, Colour::ORANGE, Colour::PURPLE, Colour::SKY][index % 6],
        )
    }

    /// From 0 (invisible) to 1.
    pub fn opacity(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    /// The width of a line or the radius of a marker, in points.
    pub fn size(self, points: f64) -> Self {
        Self { size: Some(points), ..self }
    }

    /// The pattern of a line.
    pub fn dash(self, dash: Dash) -> Self {
        Self { dash, ..self }
    }

    /// The shape of a point.
    pub fn marker(self, marker: Marker) -> Self {
        Self { marker, ..self }
    }

    /// The name in the legend.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub(crate) fn width(&self) -> f64 {
        self.size.unwrap_or(1.1)
    }

    pub(crate) fn radius(&self) -> f64 {
        self.size.unwrap_or(if self.marker == Marker::Dot { 1.2 } else { 3.0 })
    }
}
