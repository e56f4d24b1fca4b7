//! Figure 5, and the maps of every cell's fit.

use super::grids::IceGrid;
use super::gsfc::Sheet;
use super::maps::Atlas;
use anyhow::Result;
use hiernet::Grid;
use hiernet::figure::{Colour, Colours, Figure, Marker, Panel, Size, Style};

/// The last scale that the paper's 148 epochs allow.
const FINEST: f64 = 10.0;
/// The kilograms in a cubic metre of water.
const WATER: f64 = 1000.0;
/// Longitudes and latitudes that take in the whole of Antarctica, and its west with the Peninsula, by which it is known.
const CONTINENT: [(f64, f64); 2] = [(-180.0, 180.0), (-90.0, -65.0)];
const WEST: [(f64, f64); 2] = [(-150.0, -45.0), (-90.0, -67.0)];

/// The map of a grid, over these longitudes and latitudes if it is Antarctic.
fn widened(panel: Panel, grid: &IceGrid, [(west, east), (south, north)]: [(f64, f64); 2]) -> Panel {
    if grid.sheet == Sheet::Antarctica { panel.x_range(west, east).y_range(south, north) } else { panel }
}

/// Figure 5: each grid's cells, with the two that are studied.
pub(super) fn locations(atlas: &Atlas, grids: &[&IceGrid]) -> Result<Figure> {
    let label = |zone: usize, kind: &str| {
        format!("{kind}: {}", grids.iter().map(|grid| grid.sites[zone].0).collect::<Vec<_>>().join(", "))
    };
    let styles = [
        Style::new(Colour::BLUE).marker(Marker::Ring).size(3.5).label(label(0, "interior")),
        Style::new(Colour::VERMILION).marker(Marker::Star).size(5.0).label(label(1, "margin")),
    ];
    let ice = |grid: &&IceGrid| {
        let cells = grid.ice().map(|cell| grid.corners(cell)).collect();
        let panel = grid.sheet.map().title(grid.name).areas(cells, Style::new(Colour::PALE).label("cells"));
        widened(panel, grid, CONTINENT)
    };
    // The marks go over the coasts.
    let mut panels = Vec::new();
    for (grid, mut panel) in grids.iter().zip(atlas.figure(grids.iter().map(ice)).into_panels()) {
        for (&site, style) in grid.sites.iter().zip(&styles) {
            let (latitude, longitude) = grid.place(grid.nearest(site)?);
            panel = panel.points([longitude], [latitude], style.clone());
        }
        panels.push(panel);
    }
    Ok(Figure::new(panels).size(Size::mm(150.0, 80.0)))
}

/// A grid's fits with their masses in kg m⁻², so that the sheets can be compared.
fn as_mass(fits: &Grid) -> Grid {
    let mut fits = fits.clone();
    for variable in &mut fits.variables {
        let unit = match variable.name.as_str() {
            "rate" | "rate_error" => "kg m-2 yr-1",
            "amplitude" => "kg m-2",
            _ => continue,
        };
        if variable.text("units").is_some_and(|unit| unit.starts_with('m')) {
            variable.values *= WATER;
        }
        *variable = variable.clone().with("units", unit);
    }
    fits
}

/// Four quantities, each over every grid, from its fits by the paper's method and by the multiscale one.
pub(super) fn all(atlas: &Atlas, subjects: &[(&IceGrid, &Grid, &Grid)]) -> Result<Figure> {
    let maps = |name: &str, title: &str| -> Result<Figure> {
        let map = |&(grid, paper, multiscale): &(&IceGrid, &Grid, &Grid)| -> Result<Panel> {
            let fits = if ["scale", "compression"].contains(&name) { paper } else { multiscale };
            let panel = as_mass(fits).map(name)?.title(title);
            Ok(widened(panel, grid, WEST))
        };
        Ok(Figure::new(subjects.iter().map(map).collect::<Result<Vec<_>>>()?).share_colours())
    };
    let quantities = [
        maps("scale", "scale t")?.range(0.0, FINEST),
        maps("compression", "compression")?.range(0.0, 1.0).colours(Colours::Magma),
        maps("rate", "long-run rate")?.colours(Colours::RedBlue),
        maps("amplitude", "season")?,
    ];
    Ok(atlas.figure(quantities.into_iter().flat_map(Figure::into_panels)).columns(4))
}
