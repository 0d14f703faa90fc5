//! The core from the outside: source text in, answers out.

mod front;
mod interpreter;
