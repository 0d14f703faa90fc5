//! The assertions on the way to one case of the search.

use rustc_hash::FxHashMap;

use crate::prover::linear::{Reasons, System};
use crate::prover::term::Term;

/// That a polynomial is zero, or that it is not negative.
#[derive(Clone, Copy)]
pub struct Constraint {
    pub polynomial: Term,
    pub is_equation: bool,
    pub reasons: Reasons,
}

/// What has been asserted on the way to one case.
#[derive(Default)]
pub struct Branch {
    pub system: System,
    /// The atom behind each variable of the system.
    pub atoms: Vec<Term>,
    pub variables: FxHashMap<Term, usize>,
    /// Each asserted condition.
    pub asserted: FxHashMap<Term, Reasons>,
    /// Each asserted disjunction, as the conjunction that it negates.
    pub clauses: Vec<(Term, Reasons)>,
    pub constraints: Vec<Constraint>,
    /// The operands for which a value has been tried.
    pub pinned: Vec<Term>,
    /// The keys of `asserted`, oldest first.
    trail: Vec<Term>,
}

/// An earlier state of a branch.
pub struct Mark {
    system: System,
    clauses: Vec<(Term, Reasons)>,
    atoms: usize,
    constraints: usize,
    pinned: usize,
    trail: usize,
}

impl Branch {
    pub fn note(&mut self, condition: Term, reasons: Reasons) {
        if let std::collections::hash_map::Entry::Vacant(entry) = self.asserted.entry(condition) {
            entry.insert(reasons);
            self.trail.push(condition);
        }
    }

    pub fn mark(&self) -> Mark {
        Mark {
            system: self.system.clone(),
            clauses: self.clauses.clone(),
            atoms: self.atoms.len(),
            constraints: self.constraints.len(),
            pinned: self.pinned.len(),
            trail: self.trail.len(),
        }
    }

    /// Takes back everything since `mark`, and returns the linear part as it had become.
    pub fn rewind(&mut self, mark: Mark) -> System {
        self.atoms.drain(mark.atoms..).for_each(|atom| _ = self.variables.remove(&atom));
        self.trail.drain(mark.trail..).for_each(|condition| _ = self.asserted.remove(&condition));
        self.constraints.truncate(mark.constraints);
        self.pinned.truncate(mark.pinned);
        self.clauses = mark.clauses;
        std::mem::replace(&mut self.system, mark.system)
    }
}
