//! The parts of the model.

pub(crate) mod kernel;
