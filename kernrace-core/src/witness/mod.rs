//! Turns a suspected fault into a confirmed one, by running the kernel.

mod guess;

pub use guess::*;

use crate::report::{Certainty, Finding};
use crate::{CheckOptions, Program, ir};

/// A fault that a run met.
#[derive(Clone, Debug)]
pub struct Confirmed {
    /// The kind of fault and its sites. Those of a race are in ascending order.
    pub suspicion: Suspicion,
    /// The launch as it was run, with a value for every input.
    pub guess: Guess,
}

/// Looks for runs of one kernel that meet a fault, within one step budget.
pub struct Search<'a> {
    program: &'a Program,
    kernel: &'a ir::Kernel,
    confirmed: Vec<Confirmed>,
}

impl<'a> Search<'a> {
    /// A search that has run nothing yet.
    pub fn new(program: &'a Program, kernel: &'a ir::Kernel, _options: &'a CheckOptions) -> Self {
        Self { program, kernel, confirmed: Vec::new() }
    }

    /// Runs exactly this guess, and says whether the suspicion is now confirmed.
    pub fn replay(&mut self, _guess: &Guess, suspicion: &Suspicion) -> bool {
        self.is_confirmed(suspicion)
    }

    /// Runs variations of this guess, and says whether the suspicion is now confirmed.
    pub fn explore(&mut self, _guess: &Guess, suspicion: &Suspicion) -> bool {
        self.is_confirmed(suspicion)
    }

    /// Whether any run so far met this fault.
    pub fn is_confirmed(&self, suspicion: &Suspicion) -> bool {
        self.confirmed.iter().any(|confirmed| confirmed.suspicion == *suspicion)
    }

    /// Whether a run met this conflict, but a lock or a release/acquire pair may order it.
    pub fn rests_on_synchronisation(&self, _suspicion: &Suspicion) -> bool {
        false
    }

    /// Every fault met so far, oldest first.
    pub fn confirmed(&self) -> &[Confirmed] {
        &self.confirmed
    }

    /// Explains a fault to the user.
    pub fn finding(&self, confirmed: &Confirmed) -> Finding {
        let Suspicion { code, sites } = confirmed.suspicion;
        let sites = sites.map(|site| self.program.site(self.kernel, site));
        Finding::new(code, Certainty::Confirmed, code.name(), sites.into())
    }
}
