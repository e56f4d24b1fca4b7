//! Colour maps, and how values are spread over one.

use crate::style::Colour;
use crate::ticks::widened;
use hiernet_data::bounds::range;

/// Values count as signed if they reach at least this part as far on one side of zero as on the other. Sea
/// temperatures from −2 to 30 °C do not.
const LESSER_SIDE: f64 = 0.1;

/// A colour map. Readers who are colour-blind can follow each, the cyclic one excepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Colours {
    /// From dark blue to yellow.
    Viridis,
    /// From black through red to white.
    Magma,
    /// From dark blue through grey to yellow.
    Cividis,
    /// From white to black.
    Grey,
    /// Diverging: blue below zero and red above it.
    BlueRed,
    /// Diverging: red below zero and blue above it, as for a loss of ice.
    RedBlue,
    /// Diverging: brown below zero and green above it, as for rain.
    BrownGreen,
    /// The same colour at both ends, for directions.
    Cyclic,
}

impl Colours {
    fn is_diverging(self) -> bool {
        matches!(self, Self::BlueRed | Self::RedBlue | Self::BrownGreen)
    }

    fn at(self, fraction: f64) -> Colour {
        let (gradient, fraction) = match self {
            Self::Viridis => (colorous::VIRIDIS, fraction),
            Self::Magma => (colorous::MAGMA, fraction),
            Self::Cividis => (colorous::CIVIDIS, fraction),
            Self::Grey => (colorous::GREYS, fraction),
            Self::BlueRed => (colorous::RED_BLUE, 1.0 - fraction),
            Self::RedBlue => (colorous::RED_BLUE, fraction),
            Self::BrownGreen => (colorous::BROWN_GREEN, fraction),
            Self::Cyclic => (colorous::RAINBOW, fraction),
        };
        let colour = gradient.eval_continuous(fraction);
        Colour(colour.r, colour.g, colour.b)
    }
}

/// How values become colours, and the label of the colour bar.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ColourScale {
    pub(crate) label: String,
    colours: Colours,
    range: Option<(f64, f64)>,
    /// The least and the greatest of the values.
    pub(crate) seen: (f64, f64),
}

impl ColourScale {
    /// Viridis over the range of the values.
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), colours: Colours::Viridis, range: None, seen: range([]) }
    }

    /// Fixes the values at the two ends. The colour bar is pointed at an end that some values pass.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// Another colour map. A diverging one is centred on zero, unless a [`range`](Self::range) leaves zero out.
    pub fn colours(self, colours: Colours) -> Self {
        Self { colours, ..self }
    }

    /// Magma in place of viridis, to set a second quantity apart.
    pub fn warm(self) -> Self {
        self.colours(Colours::Magma)
    }

    /// Blue below zero and red above it, for a rate, a change or an anomaly.
    pub fn signed(self) -> Self {
        self.colours(Colours::BlueRed)
    }

    /// [`signed`](Self::signed), if these values lie well to both sides of zero.
    #[doc(hidden)]
    pub fn signed_if_needed<'a>(self, values: impl IntoIterator<Item = &'a f64>) -> Self {
        let (low, high) = range(values.into_iter().copied().filter(|value| value.is_finite()));
        if high.min(-low) > LESSER_SIDE * high.max(-low).abs() { self.signed() } else { self }
    }

    pub(crate) fn labelled(self, label: &str) -> Self {
        Self { label: label.into(), ..self }
    }

    /// The same scale, for these values.
    pub(crate) fn over(self, values: impl IntoIterator<Item = f64>) -> Self {
        Self { seen: range(values.into_iter().filter(|value| value.is_finite())), ..self }
    }

    /// Whether both show one quantity, as far as their labels and colours tell.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.label == other.label && self.colours == other.colours
    }

    /// Whether one colour bar serves for both.
    pub(crate) fn shares_bar(&self, other: &Self) -> bool {
        self.is_like(other) && self.limits() == other.limits()
    }

    /// The same scale, for the values of another too.
    pub(crate) fn joined(self, other: &Self) -> Self {
        Self { seen: (self.seen.0.min(other.seen.0), self.seen.1.max(other.seen.1)), ..self }
    }

    pub(crate) fn limits(&self) -> (f64, f64) {
        let reach = self.seen.1.max(-self.seen.0);
        widened(self.range.unwrap_or(if self.colours.is_diverging() { (-reach, reach) } else { self.seen }))
    }

    fn is_centred(&self) -> bool {
        let (low, high) = self.limits();
        self.colours.is_diverging() && low <= 0.0 && high >= 0.0
    }

    /// The levels below zero that get a contour, each with an ink that shows on its colour.
    pub(crate) fn contours(&self) -> Vec<(f64, Colour)> {
        let (low, high) = self.limits();
        let levels = [(0.15, Colour::BLACK), (0.4, Colour::BLACK), (0.7, Colour::WHITE)];
        let levels = levels.into_iter().map(|(part, ink)| (-part * high.max(-low), ink));
        levels.filter(|&(level, _)| self.is_centred() && level > low).collect()
    }

    pub(crate) fn colour(&self, value: f64) -> Colour {
        let (low, high) = self.limits();
        let value = value.max(low).min(high);
        self.colours.at(if self.is_centred() {
            0.5 + 0.5 * value / high.max(-low)
        } else {
            (value - low) / (high - low)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_has_the_middle_colour_of_a_diverging_map() {
        let rates = [-8.0, 1.0, f64::NAN];
        let scale = ColourScale::new("").signed_if_needed(&rates).over(rates);
        assert_eq!(scale.limits(), (-8.0, 8.0));
        for scale in [scale.clone(), scale.clone().range(-5.0, 1.0)] {
            let [below, zero, above] = [-1.0, 0.0, 1.0].map(|value| scale.colour(value));
            assert!(zero.0.min(zero.2) > 235 && below.2 > below.0 && above.0 > above.2);
        }
        assert_eq!(scale.colours(Colours::Viridis).limits(), (-8.0, 1.0));
        for unsigned in [[-2.0, 30.0], [-9.0, -3.0], [0.0, 0.0]] {
            assert_eq!(ColourScale::new("").signed_if_needed(&unsigned).colours, Colours::Viridis);
        }
    }
}
