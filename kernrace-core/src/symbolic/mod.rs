//! Symbolic execution of one generic work-item (sections 5 and 6 of the paper).
//!
//! States merge at joins and loops get a symbolic iteration number, so the cost follows the size of
//! the code. The result is a [`Trace`] of guarded accesses, which `checks` renames for two work-items.

mod execute;
mod facts;
mod flow;
mod heap;
mod launch;
mod loops;
mod phase;
mod state;
pub mod tags;
mod trace;

pub use execute::execute;
pub use flow::PointsTo;
pub use launch::Dimension;
pub use loops::countdown;
pub use phase::{Opener, Phase, Start};
pub use trace::{Access, Agreement, Change, Manner, Passage, Point, Rendezvous, Theory, Ticket, Trace};

/// What one execution must record. Whatever cannot influence that is skipped.
#[derive(Clone, Debug)]
pub struct Focus {
    /// For each object, whether its accesses are recorded.
    pub watched: Vec<bool>,
    /// For each object, whether the values that are read and written are recorded too.
    pub valued: Vec<bool>,
    pub assertions: bool,
    /// If set, only this many iterations of each loop run. That is no proof, but gives exact models.
    pub iterations: Option<usize>,
    /// Records where work-items may pass, and ignores the kernel's own assumptions.
    pub passages: bool,
}
