//! Asks the prover about the faults that a kernel may have. It runs no witness.

mod divergence;
mod pair;
mod preconditions;
mod proof;
mod races;
mod safety;
mod suspects;

pub(crate) use preconditions::{Inference, infer};
pub(crate) use proof::{Detail, Limits, Proof, prove};
pub(crate) use suspects::Suspect;
