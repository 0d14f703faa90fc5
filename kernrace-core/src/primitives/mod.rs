//! The scalar types and operations of OpenCL C, of which every stage speaks.

mod device;
mod float;
pub(crate) mod fold;
mod math;
mod operators;
mod scalar;

pub use device::*;
pub(crate) use float::*;
pub use math::*;
pub use operators::*;
pub use scalar::*;
