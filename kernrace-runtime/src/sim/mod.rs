//! Oclgrind's simulator files, for the `kernrace` command. This may change in any release.

mod data;
mod parse;
mod run;

pub use data::{Data, Dump, Signature};
pub use opencl3::device::Device;
pub use parse::{Simulation, SyntaxError};
pub use run::{Options, Prepared, RunError};
