//! Giving each place one name before a fit with columns that wrap, so that rows from every turn pool.

use crate::numeric::geometry;
use crate::process::wrapping::Wrapping;
use hiernet_data::dataset::{Dataset, Layout};
use hiernet_data::error::Result;
use hiernet_data::origin::Origin;
use hiernet_data::source::{Chunk, Source};

fn check(wrapping: &Wrapping, layout: &Layout, bounds: &[(f64, f64)]) -> Result<()> {
    let first = &layout.x[0];
    hiernet_data::error::ensure!(
        !(wrapping.sphere && first.is_latitude()),
        Setting,
        "the sphere takes longitude first, but the first x column is '{}'; name them in that order (-x)",
        first.name()
    );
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
