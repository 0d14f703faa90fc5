//! Text in, preprocessed tokens out.

mod symbol;

pub use symbol::{Names, Symbol};
