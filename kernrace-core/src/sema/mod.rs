//! Tokens in, typed tree out.

mod builtins;
mod tree;
mod types;

pub use builtins::*;
pub use tree::*;
pub use types::*;

pub use crate::syntax::{Names, Symbol};
