//! Finds data races in OpenCL C kernels: source text and assumptions in, report out.
//!
//! This crate does no I/O. Most users want `kernrace-build` or the `kernrace` command instead.

#[doc(hidden)]
pub mod admission;
mod arena;
mod assumptions;
mod checks;
#[doc(hidden)]
pub mod concrete;
mod fixes;
#[doc(hidden)]
pub mod ir;
mod limits;
mod lower;
mod options;
mod program;
mod prover;
pub mod report;
#[doc(hidden)]
pub mod sema;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
pub mod stack;
mod symbolic;
mod syntax;
mod witness;

pub use assumptions::{Assumptions, Extent, Grid};
pub use options::{CheckOptions, CompileOptions, Standard};
pub use program::{AllowComment, Program};
pub use source::{Includes, NoIncludes, SourceFile};
#[doc(hidden)]
pub use syntax::predefined_macro;
