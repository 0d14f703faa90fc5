//! Text in, preprocessed tokens out.

mod lexer;
pub(crate) mod literal;
mod map;
mod preprocessor;
mod print;
mod symbol;
mod token;

pub(crate) use map::SourceMap;
pub use preprocessor::predefined_macro;
pub(crate) use preprocessor::{Macros, Pragma, Preprocessed, device_constant, preprocess, preprocess_fragment};
pub(crate) use print::{Edit, print_tokens};
pub(crate) use symbol::sym;
pub use symbol::{Names, Symbol};
pub(crate) use token::{Kind, Token};
