//! How much of its plane, or of the Earth, a panel shows.

use crate::clip;
use crate::panel::{Coordinates, Layer, Panel};
use crate::shape::{Point, bounds, ring};
use crate::ticks::widened;
use crate::view::View;
use hiernet_data::bounds::range;

impl Layer {
    /// The points that the axes must take in.
    fn points(&self) -> Box<dyn Iterator<Item = Point> + '_> {
        match self {
            Self::Line(points, _) | Self::Points(points, _) => Box::new(points.iter().copied()),
            Self::Areas(outlines, _) => Box::new(outlines.iter().flatten().copied()),
            Self::Tiles(tiles, _) => Box::new(tiles.iter().flat_map(|tile| &tile.0).copied()),
            Self::Note(at, _) => Box::new([*at].into_iter()),
            Self::Rule(y, _) => Box::new([(f64::NAN, *y)].into_iter()),
            _ => Box::new([].into_iter()),
        }
    }
}

impl Panel {
    /// The box of its first heat map or surface.
    fn field_box(&self) -> Option<[(f64, f64); 2]> {
        self.layers.iter().find_map(|layer| match layer {
            Layer::Heat(field, _) | Layer::Surface(field, _) => Some([field.x, field.y]),
            _ => None,
        })
    }

    /// The range of the x axis (0) or the y axis (1), as it is drawn.
    pub(crate) fn range(&self, which: usize) -> (f64, f64) {
        let axis = [&self.x, &self.y][which];
        if let Some((low, high)) = axis.range {
            return widened((axis.drawn(low), axis.drawn(high)));
        }
        if let Some(field) = self.field_box() {
            return widened(field[which]);
        }
        let values = self.layers.iter().flat_map(Layer::points).map(|(x, y)| axis.drawn([x, y][which]));
        let (low, high) = widened(range(values.filter(|value| value.is_finite())));
        let pad = (high - low) * if which == 0 { 0.025 } else { 0.05 };
        (low - pad, high + pad)
    }

    /// What it shows of the Earth, if that is known.
    pub(crate) fn view(&self) -> Option<View<'_>> {
        let projection = match &self.coordinates {
            Coordinates::Plane => return None,
            Coordinates::Projected { projection, .. } => {
                return Some(View::of_ranges(projection, [self.range(0), self.range(1)]));
            }
            Coordinates::Degrees(projection) => projection,
        };
        let points = self.layers.iter().flat_map(Layer::points).filter(|(x, y)| (x + y).is_finite());
        let (points, field): (Vec<Point>, _) = (points.collect(), self.field_box());
        if field.is_none() && self.x.range.is_none() && self.y.range.is_none() {
            return Some(View::of_places(projection, &points, false));
        }
        let [x, y] = field.unwrap_or_else(|| bounds(points).map(widened));
        let edge = ring([self.x.range.unwrap_or(x), self.y.range.unwrap_or(y)]);
        Some(View::of_places(projection, &clip::bent(&edge).collect::<Vec<_>>(), true))
    }
}
