//! Turns a suspected fault into a confirmed one, by running the kernel.

mod guess;

pub use guess::*;
