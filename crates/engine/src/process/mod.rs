//! The parts of the model `y = linear terms + process + noise` over a space. Nothing here fits anything.

pub(crate) mod component;
pub(crate) mod cycle;
pub(crate) mod derivative;
pub(crate) mod field;
pub(crate) mod gaussians;
pub(crate) mod kernel;
mod lattice;
pub(crate) mod need;
pub(crate) mod noise;
pub(crate) mod part;
pub(crate) mod response;
pub(crate) mod roughness;
pub(crate) mod sensitivity;
pub(crate) mod shape;
pub(crate) mod space;
pub(crate) mod step;
pub(crate) mod term;
pub(crate) mod wander;
pub(crate) mod wrapping;
