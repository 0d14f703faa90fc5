//! Generates kernels from seeds, and holds kernrace's answers against things that do not share its
//! mistakes. A kernel on which two parties disagree is shrunk before it is shown.

mod case;
mod extra;
mod generator;
mod grammar;
mod oracles;
mod text;

pub use case::Case;
pub use generator::Generator;
pub use oracles::{Disagreement, Oracle, Tally, compare_with_z3};
