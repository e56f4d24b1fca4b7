//! The groups into which some rows fall. Each round of a search asks again for those of the same rows.

use super::group::{Group, Members};
use super::layout::Blocking;
use crate::evidence::Sites;
use crate::process::kernel::Kernel;
use crate::process::space::Space;
use ndarray::Array2;
use std::cell::Cell;
use std::sync::Arc;

/// It remembers its last answer, with the places and the number of targets that this was for.
#[derive(Default)]
pub(crate) struct Grouping(Cell<Option<Answer>>);

type Answer = (Array2<f64>, usize, Arc<[Members]>);

impl Grouping {
    /// The members of each group, and the rows' places. About `most` of the rows are targets.
    pub(super) fn of(&self, rows: &Sites, space: &Space, most: usize) -> (Arc<[Members]>, Array2<f64>) {
        let (places, most) = (space.places(rows.x.view(), rows.x.row(0)), most.min(rows.len()));
        let known = self.0.take().filter(|last| last.0 == places && last.1 == most);
        let members = known.map_or_else(
            || {
                let blocking = Blocking { each_level: most / 8, spread: most, ..Blocking::EVERY };
                Group::members(&blocking.blocks_of(rows, &Kernel::new(space.clone(), Vec::new()))).into()
            },
            |last| last.2,
        );
        self.0.set(Some((places.clone(), most, members.clone())));
        (members, places)
    }
}
