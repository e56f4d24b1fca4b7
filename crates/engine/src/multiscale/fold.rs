//! Giving each place one name before a fit with columns that wrap, so that rows from every turn pool.

use crate::numeric::geometry;
use crate::process::wrapping::Wrapping;
use hiernet_data::dataset::{Dataset, Layout};
use hiernet_data::error::{Error, Result, ensure};
use hiernet_data::origin::Origin;
use hiernet_data::source::{Chunk, Source};
use hiernet_data::units;

fn check(wrapping: &Wrapping, layout: &Layout, bounds: &[(f64, f64)]) -> Result<()> {
    let first = &layout.x[0];
    ensure!(
        !(wrapping.sphere && first.is_latitude()),
        Setting,
        "the sphere takes longitude first, but the first x column is '{}'; name them in that order (-x)",
        first.name()
    );
    for column in layout.x.iter().take(2).filter(|_| wrapping.sphere) {
        let is_other =
            |unit: &&str| *unit == "1" || units::metres(unit).is_some() || unit.to_lowercase().starts_with("rad");
        let holds = column
            .year()
            .map(|_| "times".to_owned())
            .or(column.unit().filter(is_other).map(|unit| format!("values in units of '{unit}'")));
        if let Some(holds) = holds {
            return Err(Error::Setting(format!(
                "the sphere takes longitude and latitude in degrees as the first two x columns, but '{}' holds {holds}; name others (-x), or drop --sphere",
                column.name()
            )));
        }
    }
    wrapping.check_bounds(bounds)
}

pub(super) fn folded(wrapping: &Wrapping, data: &Dataset) -> Result<Dataset> {
    let bounds = geometry::bounds(data.x());
    check(wrapping, data.layout(), &bounds)?;
    Ok(data.clone().with_x(wrapping.folded(data.x(), &bounds)))
}

/// The same for rows that come in chunks.
pub(super) struct Folded<'a> {
    source: &'a dyn Source,
    wrapping: &'a Wrapping,
    bounds: Vec<(f64, f64)>,
}

impl<'a> Folded<'a> {
    pub fn new(wrapping: &'a Wrapping, source: &'a dyn Source, bounds: Vec<(f64, f64)>) -> Result<Self> {
        check(wrapping, &source.layout(), &bounds)?;
        Ok(Self { source, wrapping, bounds })
    }
}

impl Source for Folded<'_> {
    fn layout(&self) -> Layout {
        self.source.layout()
    }

    fn read(&self, share: usize, shares: usize, visit: &mut dyn FnMut(Chunk) -> Result<()>) -> Result<()> {
        self.source.read(share, shares, &mut |chunk| {
            let x = self.wrapping.folded(chunk.x, &self.bounds);
            visit(Chunk {
                x: x.view(),
                y: chunk.y.view(),
                weights: chunk.weights.as_ref().map(|weights| weights.view()),
            })
        })
    }

    fn origins(&self, positions: &[usize]) -> Result<Vec<Origin>> {
        self.source.origins(positions)
    }
}
