//! Maps of the ice sheets in polar stereographic projection.

use super::gsfc::{Cell, Sheet};
use hiernet::figure::{Colour, ColourScale, Figure, Marker, Panel, Style};

pub type Point = (f64, f64);

/// A whole ice sheet, or a latitude and longitude on it.
pub struct Mark {
    pub title: String,
    pub sheet: Sheet,
    pub place: Option<(f64, f64)>,
}

/// In degrees of arc at the pole. Greenland has 42°W straight down, and Antarctica 0° straight up.
pub fn project(sheet: Sheet, latitude: f64, longitude: f64) -> Point {
    let (pole, up, meridian) = if sheet == Sheet::Greenland { (90.0, -1.0, -42.0) } else { (-90.0, 1.0, 0.0) };
    let radius = (2.0 * ((pole - latitude).abs().to_radians() / 2.0).tan()).to_degrees();
    let (sin, cos) = (longitude - meridian).to_radians().sin_cos();
    (radius * sin, up * radius * cos)
}

fn outline(sheet: Sheet, cell: &Cell) -> Vec<Point> {
    let steps = (cell.width / 3.0).ceil().clamp(1.0, 120.0) as usize;
    let edge = |side: f64| {
        let latitude = (cell.latitude + side * cell.height / 2.0).clamp(-90.0, 90.0);
        (0..=steps).map(move |k| {
            project(sheet, latitude, cell.longitude + side * cell.width * (k as f64 / steps as f64 - 0.5))
        })
    };
    edge(-1.0).chain(edge(1.0)).collect()
}

fn line(panel: Panel, points: Vec<Point>) -> Panel {
    let (x, y): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    panel.line(x, y, Style::new(Colour::BLACK).opacity(0.3).size(0.3))
}

/// Parallels and meridians, with their labels clear of the ice.
pub fn graticule(mut panel: Panel, sheet: Sheet) -> Panel {
    let (parallels, meridians, longitudes): (&[f64], Vec<f64>, Point) = match sheet {
        Sheet::Greenland => (&[58.0, 70.0, 80.0], vec![-75.0, -60.0, -45.0, -30.0, -15.0], (-75.0, -15.0)),
        Sheet::Antarctica => (&[-60.0, -70.0, -80.0], (0..8).map(|k| 45.0 * f64::from(k)).collect(), (0.0, 360.0)),
    };
    let ends = (parallels[0], parallels[0].signum() * 85.0);
    for &latitude in parallels {
        panel = line(
            panel,
            (0..=180)
                .map(|k| project(sheet, latitude, longitudes.0 + (longitudes.1 - longitudes.0) * f64::from(k) / 180.0))
                .collect(),
        );
    }
    for longitude in meridians {
        panel = line(panel, vec![project(sheet, ends.0, longitude), project(sheet, ends.1, longitude)]);
    }
    let labels: &[(f64, f64, &str)] = match sheet {
        Sheet::Greenland => {
            &[(68.8, -4.5, "70°N"), (79.2, -93.0, "80°N"), (56.3, -60.0, "60°W"), (56.3, -30.0, "30°W")]
        }
        Sheet::Antarctica => &[
            (-57.3, 0.0, "0°"),
            (-57.3, 180.0, "180°"),
            (-53.5, 135.0, "135°E"),
            (-53.0, 225.0, "135°W"),
            (-67.0, 202.0, "70°S"),
        ],
    };
    let named = labels.iter().fold(panel, |panel, &(latitude, longitude, text)| {
        let (x, y) = project(sheet, latitude, longitude);
        panel.note(x, y, text)
    });
    let (x, y) =
        if sheet == Sheet::Greenland { ((-18.0, 17.0), (-36.0, -1.0)) } else { ((-34.0, 34.0), (-35.0, 35.0)) };
    named.bare().equal_units().x_range(x.0, x.1).y_range(y.0, y.1)
}

/// The same for the sector of West Antarctica.
pub fn west_graticule(panel: Panel) -> Panel {
    let place = |latitude: f64, longitude: f64| project(Sheet::Antarctica, latitude, longitude);
    let parallels =
        [-70.0, -80.0].map(|latitude| (210..=300).map(|east| place(latitude, f64::from(east))).collect::<Vec<_>>());
    let meridians = [210.0, 240.0, 270.0, 300.0].map(|east| vec![place(-70.0, east), place(-86.0, east)]);
    let lined = parallels.into_iter().chain(meridians).fold(panel, line);
    let labels = [(-68.6, 212.0, "150°W"), (-68.0, 302.0, "60°W"), (-78.6, 194.0, "80°S")];
    let named = labels.into_iter().fold(lined, |panel, (latitude, east, text)| {
        panel.note(place(latitude, east).0, place(latitude, east).1, text)
    });
    named.bare().equal_units().x_range(-22.0, 1.5).y_range(-20.0, 13.0)
}

/// A panel for each mark.
pub fn locations(cells: &[Cell], marks: &[Mark]) -> Figure {
    let panel = |&Mark { ref title, sheet, place }: &Mark| {
        let ice = cells.iter().filter(|cell| cell.sheet == Some(sheet)).map(|cell| outline(sheet, cell)).collect();
        let fill = if place.is_some() {
            Style::new(Colour::PALE).label("ice cells")
        } else {
            Style::new(Colour::SKY).label("a whole sheet")
        };
        let ring = Style::new(Colour::VERMILION).marker(Marker::Ring).size(3.5).label("place of the series");
        let spot = place.map(|(latitude, longitude)| project(sheet, latitude, longitude));
        graticule(Panel::new().title(title).areas(ice, fill), sheet).points(
            spot.map(|spot| spot.0),
            spot.map(|spot| spot.1),
            ring,
        )
    };
    let panels: Vec<Panel> = marks.iter().map(panel).collect();
    Figure::new(if panels.is_empty() {
        vec![Panel::new().bare().note(0.0, 0.0, "No chosen cell lies on an ice sheet.")]
    } else {
        panels
    })
    .columns(4)
    .font_size(7.0)
}

/// Both ice sheets, each cell coloured by its value.
pub fn coloured(values: &[(Cell, f64)], colours: &ColourScale) -> [Panel; 2] {
    [(Sheet::Greenland, "Greenland"), (Sheet::Antarctica, "Antarctica")].map(|(sheet, name)| {
        let tiles = values
            .iter()
            .filter(|(cell, _)| cell.sheet == Some(sheet))
            .map(|(cell, value)| (outline(sheet, cell), *value))
            .collect();
        graticule(Panel::new().title(name).tiles(tiles, colours.clone()), sheet)
    })
}
