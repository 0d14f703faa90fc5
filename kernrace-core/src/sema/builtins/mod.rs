//! What OpenCL C declares by itself, looked up by name when a program first uses it.

mod functions;
mod kinds;
mod names;

pub(super) use functions::{Signature, function};
pub use kinds::*;
pub(super) use names::{Special, meaning};
