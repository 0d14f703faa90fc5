//! What OpenCL C declares by itself, looked up by name when a program first uses it.

mod kinds;

pub use kinds::*;
