//! The sparse matrix that whitens every row, which the likelihood's selection of blocks never forms.

use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::sparse::{Band, Sparse};
use crate::numeric::{linalg, parallel};
use crate::process::kernel::Kernel;
use ndarray::s;

/// `W`, with `W'W` near the inverse of the covariance. `None` if that cannot be factored.
pub(crate) fn whitening(rows: &Sites, kernel: &Kernel) -> Option<Sparse> {
    let band = |block: Block| {
        let members = &block.members;
        let mut sides = linalg::zeros(members.len(), block.targets);
        sides.slice_mut(s![members.len() - block.targets.., ..]).diag_mut().fill(1.0);
        let solved = linalg::solve_upper(&block.factor(rows, kernel)?, sides);

        let mut rising: Vec<usize> = (0..members.len()).collect();
        rising.sort_unstable_by_key(|&member| members[member]);
        let mut values = Vec::with_capacity(solved.len());
        solved.columns().into_iter().for_each(|row| values.extend(rising.iter().map(|&member| row[member])));
        Some(Band { columns: rising.iter().map(|&member| members[member]).collect(), values })
    };
    let bands =
        parallel::map(Blocking::EVERY.blocks_of(rows, &kernel.space), band).into_iter().collect::<Option<_>>()?;
    Some(Sparse::new(rows.len(), bands))
}
