//! Arithmetic that knows nothing of models: linear algebra, vector loops, statistics and geometry.

pub(crate) mod envelope;
pub(crate) mod geometry;
pub(crate) mod lanes;
pub(crate) mod parallel;
pub(crate) mod round;
pub(crate) mod simd;
pub(crate) mod span;
pub(crate) mod sparse;
pub(crate) mod spectrum;
pub(crate) mod stats;
pub(crate) mod tail;
pub(crate) mod tree;

pub(crate) use hiernet_linalg as linalg;
