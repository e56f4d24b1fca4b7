//! The parts of the model `y = linear terms + process + noise` over a space. Nothing here fits anything.

pub(crate) mod kernel;
pub(crate) mod noise;
pub(crate) mod shape;
pub(crate) mod space;
pub(crate) mod term;
