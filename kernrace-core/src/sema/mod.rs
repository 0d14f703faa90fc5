//! Tokens in, typed tree out.
//!
//! C cannot be parsed without knowing what its names mean, so this is one pass: `parser` knows the
//! grammar and hands each construct to `check`, which knows the typing rules.

mod builtins;
mod check;
mod constant;
mod layout;
mod parser;
mod problem;
mod scope;
mod tree;
mod types;

pub use builtins::*;
pub(crate) use constant::Operation;
pub(crate) use parser::{Parsed, parse, parse_requirement};
pub(crate) use problem::{Problem, Result, fail};
pub(crate) use scope::Scopes;
pub use tree::*;
pub use types::*;

pub use crate::syntax::{Names, Symbol};
