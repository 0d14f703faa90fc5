//! Finds data races in OpenCL C kernels: source text and assumptions in, report out.
//!
//! This crate does no I/O. Most users want `kernrace-build` or the `kernrace` command instead.
//!
//! ```
//! use kernrace_core::report::Verdict;
//! use kernrace_core::{CheckOptions, CompileOptions, NoIncludes, Program, SourceFile};
//!
//! let text = "kernel void fill(global int *out, int width) {
//!     int x = get_global_id(0), y = get_global_id(1);
//!     out[y * width + x] = x;
//! }";
//! let program = Program::compile(&[SourceFile::new("fill.cl", text)], &CompileOptions::default(), &NoIncludes).unwrap();
//! let mut options = CheckOptions::default();
//! let report = program.check("fill", &options).unwrap();
//! assert_eq!(report.verdict, Verdict::Conditional);
//! assert_eq!(report.preconditions, ["width >= get_global_size(0)"]);
//!
//! options.assumptions.requires = report.preconditions;
//! assert_eq!(program.check("fill", &options).unwrap().verdict, Verdict::Verified);
//! ```

#[doc(hidden)]
pub mod admission;
mod allow_comment;
mod arena;
mod assumptions;
mod checks;
#[doc(hidden)]
pub mod concrete;
mod fixes;
#[doc(hidden)]
pub mod ir;
mod launch_space;
mod limits;
mod lower;
mod options;
mod primitives;
mod program;
mod prover;
pub mod report;
#[doc(hidden)]
pub mod sema;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
pub mod stack;
mod suspicion;
mod symbolic;
mod syntax;
mod verdict;
mod witness;

pub use allow_comment::AllowComment;
pub use assumptions::{Assumptions, Extent, Grid};
#[doc(hidden)]
pub use options::split_build_options;
pub use options::{CheckOptions, CompileOptions, Standard};
pub use program::Program;
pub use source::{Includes, NoIncludes, SourceFile};
#[doc(hidden)]
pub use syntax::predefined_macro;
