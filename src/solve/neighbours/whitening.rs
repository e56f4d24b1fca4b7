//! The sparse matrix that whitens every row, which the likelihood's selection of blocks never forms.

use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::sparse::{Band, Sparse};
use crate::numeric::tree::Tree;
use crate::numeric::{linalg, parallel};
use crate::process::kernel::Kernel;
use ndarray::{Axis, s};

/// Small blocks, since the matrix holds a number for each member of each row's block.
const EVERY_BLOCK: Blocking = Blocking { targets: 16, given: 32, each_level: usize::MAX, spread: 0 };

/// `W`, with `W'W` near the inverse of the covariance. `None` if that cannot be factored.
pub(crate) fn whitening(rows: &Sites, kernel: &Kernel) -> Option<Sparse> {
    let mut tree = Tree::new(kernel.space.places(rows.x.view(), rows.x.row(0)).view());
    let order = tree.thinning().order;
    tree.relabel(&order);
    let band = |block: Block| {
        let members: Vec<usize> = block.members.iter().map(|&label| order[label]).collect();
        let x = rows.x.select(Axis(0), &members);
        let mut covariance = kernel.covariance(x.view());
        rows.correlation.add_to(&mut covariance, x.view(), &rows.noise.select(Axis(0), &members));
        let mut sides = linalg::zeros(members.len(), block.targets);
        sides.slice_mut(s![members.len() - block.targets.., ..]).diag_mut().fill(1.0);
        let solved = linalg::solve_upper(&linalg::cholesky(covariance)?, sides);

        let mut rising: Vec<usize> = (0..members.len()).collect();
        rising.sort_unstable_by_key(|&member| members[member]);
        let mut values = Vec::with_capacity(solved.len());
        solved.columns().into_iter().for_each(|row| values.extend(rising.iter().map(|&member| row[member])));
        Some(Band { columns: rising.iter().map(|&member| members[member]).collect(), values })
    };
    let bands = parallel::map(EVERY_BLOCK.blocks(tree), band).into_iter().collect::<Option<_>>()?;
    Some(Sparse::new(rows.len(), bands))
}
