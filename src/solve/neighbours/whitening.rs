//! The sparse matrix that whitens every row, which the likelihood's selection of blocks never forms.

use super::layout::{Block, Blocking};
use crate::evidence::Sites;
use crate::numeric::parallel;
use crate::numeric::sparse::{Band, Sparse};
use crate::process::kernel::Kernel;

/// `W`, with `W'W` near the inverse of the covariance. `None` if that cannot be factored.
pub(crate) fn whitening(rows: &Sites, kernel: &Kernel) -> Option<Sparse> {
    let band = |block: Block| {
        let (members, solved) = (&block.members, block.whitening(rows, kernel)?);
        let mut rising: Vec<usize> = (0..members.len()).collect();
        rising.sort_unstable_by_key(|&member| members[member]);
        let mut values = Vec::with_capacity(solved.len());
        solved.columns().into_iter().for_each(|row| values.extend(rising.iter().map(|&member| row[member])));
        Some(Band { columns: rising.iter().map(|&member| members[member]).collect(), values })
    };
    let blocking = if kernel.is_sum() { Blocking::EVERY_OF_SUM } else { Blocking::EVERY };
    let bands = parallel::map(blocking.blocks_of(rows, kernel), band).into_iter().collect::<Option<_>>()?;
    Some(Sparse::new(rows.len(), bands))
}
