//! The core from the outside: source text in, answers out.

mod fixes;
mod front;
mod interpreter;
mod proofs;
mod stages;
mod witnesses;
