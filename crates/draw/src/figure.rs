//! A figure: panels in a grid, on a page of some size.

use crate::colours::{ColourScale, Colours};
use crate::panel::Panel;
use crate::style::{Colour, Style};
use hiernet_data::outline::Outline;

/// The size of a figure on the page. Without a height, one is chosen to suit the panels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Size {
    /// In points.
    pub(crate) width: f64,
    pub(crate) height: Option<f64>,
}

const POINTS_PER_MM: f64 = 72.0 / 25.4;

impl Size {
    /// One column of a journal: 89 mm.
    pub const SINGLE_COLUMN: Self = Self { width: 89.0 * POINTS_PER_MM, height: None };
    /// The full width of a journal page: 183 mm.
    pub const DOUBLE_COLUMN: Self = Self { width: 183.0 * POINTS_PER_MM, height: None };

    /// A width and height in millimetres.
    pub fn mm(width: f64, height: f64) -> Self {
        Self { width: width * POINTS_PER_MM, height: Some(height * POINTS_PER_MM) }
    }

    /// A width and height in inches.
    pub fn inches(width: f64, height: f64) -> Self {
        Self { width: width * 72.0, height: Some(height * 72.0) }
    }
}

/// Panels in a grid, with one legend below them. It shows itself in a notebook.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    pub(crate) panels: Vec<Panel>,
    pub(crate) columns: Option<usize>,
    pub(crate) size: Size,
    pub(crate) font_size: f64,
    pub(crate) dpi: f64,
    pub(crate) title: String,
    /// What was asked of maps, in a figure that has none.
    pub(crate) unmet: Vec<&'static str>,
}

impl Figure {
    /// Panels in rows of up to four, at double-column width, with 8-point text and 300 dpi.
    /// Several panels are lettered (a), (b) and so on.
    pub fn new(panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels = panels.into_iter().collect();
        Self {
            panels,
            columns: None,
            size: Size::DOUBLE_COLUMN,
            font_size: 8.0,
            dpi: 300.0,
            title: String::new(),
            unmet: Vec::new(),
        }
    }

    pub(crate) fn panels_in_a_row(&self) -> usize {
        /// A map with its labels and its colour bar needs this many font sizes of width.
        const MAP_WIDTH: f64 = 16.0;
        let count = self.panels.len();
        let usual = match count {
            4 => 2,
            5 | 6 | 9 => 3,
            _ => count.min(4),
        };
        // Maps go into more rows rather than become slivers, but over two are not put in one tall column.
        let can_grow = self.size.height.is_none() && self.panels.iter().all(Panel::is_map);
        let room = ((self.size.width / (MAP_WIDTH * self.font_size)) as usize).max(if count > 2 { 2 } else { 1 });
        self.columns.unwrap_or(if can_grow { usual.min(room) } else { usual }).min(count)
    }

    /// The number of panels in a row.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: Some(columns), ..self }
    }

    /// The size on the page.
    pub fn size(self, size: Size) -> Self {
        Self { size, ..self }
    }

    /// The size of the text, in points.
    pub fn font_size(self, points: f64) -> Self {
        Self { font_size: points, ..self }
    }

    /// The resolution of a PNG, in dots per inch.
    pub fn dpi(self, dpi: f64) -> Self {
        Self { dpi, ..self }
    }

    /// A title above the panels.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Labels the x axis of every panel.
    pub fn x_label(self, label: &str) -> Self {
        self.map_panels(|panel| panel.x_label(label))
    }

    /// Labels the y axis of every panel.
    pub fn y_label(self, label: &str) -> Self {
        self.map_panels(|panel| panel.y_label(label))
    }

    /// Draws coasts or borders on every map. They are in the map's own coordinates, or in longitude and latitude if
    /// the map's projection is known.
    pub fn outline(mut self, outline: &Outline) -> Self {
        self.unmet.extend((!self.panels.iter().any(Panel::is_map)).then_some("an outline"));
        self.map_panels(|panel| if panel.is_map() { panel.outline(outline, Style::new(Colour::BLACK)) } else { panel })
    }

    /// The colour map of the first quantity that is shown in colour, in every panel that shows it.
    pub fn colours(self, colours: Colours) -> Self {
        self.recoloured("a colour map", |scale| scale.colours(colours))
    }

    /// The values at the ends of that quantity's colour bar.
    pub fn range(mut self, low: f64, high: f64) -> Self {
        if let Some(panel) = self.panels.first_mut().filter(|_| !(low < high && (high - low).is_finite())) {
            panel.fault = Some(format!("the colours run from {low} to {high}; give two numbers, the lower first"));
        }
        self.recoloured("a range of colours", |scale| scale.range(low, high))
    }

    /// The label of that colour bar.
    pub fn colour_label(self, label: &str) -> Self {
        self.recoloured("the label of a colour bar", |scale| scale.labelled(label))
    }

    fn recoloured(mut self, setting: &'static str, change: impl Fn(ColourScale) -> ColourScale) -> Self {
        let scales: Vec<&mut ColourScale> = self.panels.iter_mut().flat_map(Panel::colour_scales).collect();
        match scales.first().map(|first| (**first).clone()) {
            Some(first) => {
                let alike = scales.into_iter().filter(|scale| scale.shares_bar(&first));
                alike.for_each(|scale| *scale = change(scale.clone()));
            }
            None => self.unmet.push(setting),
        }
        self
    }

    /// Gives the maps that have the same label and colours one range. Neighbours with one range share a colour bar.
    pub fn share_colours(mut self) -> Self {
        let all: Vec<ColourScale> = self.panels.iter().filter_map(Panel::colour_bar).cloned().collect();
        for scale in self.panels.iter_mut().flat_map(Panel::colour_scales) {
            *scale = all.iter().filter(|other| other.is_like(scale)).fold(scale.clone(), ColourScale::joined);
        }
        self
    }

    /// Changes every panel, for instance to add a curve or set a range.
    pub fn map_panels(self, change: impl FnMut(Panel) -> Panel) -> Self {
        Self { panels: self.panels.into_iter().map(change).collect(), ..self }
    }

    /// The panels, to be used in another figure.
    pub fn into_panels(self) -> Vec<Panel> {
        self.panels
    }
}
