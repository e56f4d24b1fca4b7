//! The embedded font, DejaVu Sans, which has Greek and the usual mathematical signs.

use std::sync::LazyLock;
use ttf_parser::{Face, GlyphId, OutlineBuilder};

/// Font units in one em.
pub(crate) const EM: f64 = 2048.0;
/// The height of capitals and digits, in ems.
pub(crate) const CAP_HEIGHT: f64 = 0.73;

pub(crate) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font"));

/// One character of a text, as it is set.
pub(crate) struct Glyph {
    #[cfg_attr(not(feature = "pdf"), expect(dead_code, reason = "only PDF maps glyphs back to text"))]
    pub character: char,
    /// Its number in the font: that of a box if the font lacks the character.
    pub id: u16,
    /// Where it starts along the text, in font units.
    pub start: f64,
}

/// How far a glyph moves the pen, in font units.
pub(crate) fn advance(id: u16) -> f64 {
    f64::from(FACE.glyph_hor_advance(GlyphId(id)).unwrap_or(0))
}

pub(crate) fn glyphs(text: &str) -> impl Iterator<Item = Glyph> {
    text.chars().filter(|c| !c.is_control()).scan(0.0, |pen, character| {
        let glyph = Glyph { character, id: FACE.glyph_index(character).unwrap_or_default().0, start: *pen };
        *pen += advance(glyph.id);
        Some(glyph)
    })
}

/// Whether the font can draw a character.
pub(crate) fn has(c: char) -> bool {
    c.is_control() || FACE.glyph_index(c).is_some()
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    glyphs(text).map(|glyph| advance(glyph.id)).sum::<f64>() * size / EM
}

/// Traces a glyph, in font units with y upwards.
pub(crate) fn outline(id: u16, pen: &mut dyn OutlineBuilder) {
    FACE.outline_glyph(GlyphId(id), pen);
}
