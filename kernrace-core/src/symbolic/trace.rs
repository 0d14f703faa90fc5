//! What symbolic execution hands to the checks.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::facts::{Facts, Generic};
use super::launch::Launch;
use super::phase::Phase;
use super::state::Pending;
use crate::ir::{ImageProperty, LabelId, ObjectId, Scalar, Scope, SiteId};
use crate::prover::{Function, Prover, Substitution, Term, Terms};

/// The terms of one proof, and what is known about them.
pub struct Theory {
    pub terms: Terms,
    pub prover: Prover,
    pub launch: Launch,
    pub facts: Facts,
    /// The value of each input.
    pub inputs: Vec<Term>,
    /// The number of elements of each buffer whose size is stated.
    pub sizes: Vec<(ObjectId, Term)>,
    pub image_properties: Vec<((ObjectId, ImageProperty), Term)>,
    /// Each id, and the symbol for that id of the other work-item, if an assumption speaks of one.
    pub partner_ids: Vec<(Term, Term)>,
    pub first_values: Vec<FirstValue>,
    /// The functions from a byte offset, their last argument, to what a buffer holds there.
    pub buffer_contents: FxHashMap<Function, (ObjectId, Scalar)>,
}

/// What an unknown of a loop is in the first iteration.
pub struct FirstValue {
    /// The loop's iteration number.
    pub iteration: Term,
    pub unknown: Term,
    pub value: Term,
}

/// Where and when the generic work-item runs a command.
#[derive(Clone, Debug)]
pub struct Point {
    pub site: SiteId,
    /// It runs the command if this holds.
    pub guard: Term,
    /// The iteration number of each loop around it, outermost first.
    pub iterations: Rc<[Term]>,
    /// The command's number in the unrolled program.
    pub order: usize,
}

/// How an atomic changes its cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    None,
    /// It adds this, modulo the size of the type.
    Add(Term),
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    Plain,
    Atomic(Scope, Change),
    /// A read in an annotation. It is no fault, but its value is only known if no write races with it.
    Ghost,
    /// One element of an async copy.
    Copy,
}

/// A read or a write of an object.
#[derive(Clone, Debug)]
pub struct Access {
    pub point: Point,
    pub object: ObjectId,
    /// In bytes. For an image it is the first coordinate.
    pub offset: Term,
    /// The other coordinates of an image.
    pub row: [Term; 2],
    pub bytes: u64,
    pub writes: bool,
    pub manner: Manner,
    /// The scalars that are read or written, if they are tracked.
    pub values: Option<(Scalar, Vec<Term>)>,
    pub phase: Phase,
    pub sub_group_phase: Phase,
    pub pending: Vec<Pending>,
}

/// A command that a whole group or sub-group must reach together.
#[derive(Clone, Debug)]
pub struct Rendezvous {
    pub point: Point,
    pub scope: Scope,
    /// Arguments that must be the same for all.
    pub arguments: Vec<Term>,
    /// For each loop around it, whether a work-item that is in the loop goes on to the next iteration.
    pub loops: Vec<Agreement>,
}

/// A value that all work-items of a rendezvous must share.
#[derive(Clone, Copy, Debug)]
pub struct Agreement {
    /// What holds of those that compute it.
    pub premise: Term,
    pub value: Term,
    /// The number of the last command that they have run by then.
    pub order: usize,
}

/// The result of an atomic addition.
#[derive(Clone, Debug)]
pub struct Ticket {
    pub value: Generic,
    /// The position of the atomic among the accesses.
    pub access: usize,
    /// What a cell of local memory held when the interval began, if that is known.
    pub opening: Option<Term>,
}

/// A way that a work-item may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passage {
    Site(SiteId),
    /// Two work-items that differ in this dimension both reach the site. Only that of one is recorded.
    Together(SiteId, usize),
    Branch(SiteId, bool),
    /// To the end of a loop's body for the second time.
    Repeat(LabelId),
}

/// One instance of a passage.
#[derive(Clone, Copy, Debug)]
pub struct GuardedPassage {
    pub passage: Passage,
    /// It is taken if this holds.
    pub guard: Term,
    /// The number of its command.
    pub order: usize,
}

/// Everything that the generic work-item may do.
#[derive(Default)]
pub struct Trace {
    pub accesses: Vec<Access>,
    pub rendezvous: Vec<Rendezvous>,
    pub assertions: Vec<(Point, Term)>,
    pub tickets: Vec<Ticket>,
    /// Commands that are not modelled.
    pub unsupported: Vec<(Point, String)>,
    /// For each object, whether anything in the trace may depend on its content.
    pub steering: Vec<bool>,
    /// Whether execution stopped early, for want of budget.
    pub cut_short: bool,
    /// Recorded only if the focus asks for them.
    pub passages: Vec<GuardedPassage>,
}

impl Theory {
    /// `condition` with all that is known about it when a work-item reaches the command numbered `order`.
    pub fn informed(&mut self, condition: Term, order: usize) -> Term {
        let facts = self.facts.about(&mut self.terms, &[condition], order);
        let informed = self.terms.and(condition, facts);
        let tags = self.terms.tags(informed);
        let launch = self.launch.facts(&mut self.terms, tags);
        self.terms.and(informed, launch)
    }

    /// What `term` is in the first iteration of each of these loops.
    pub fn in_first_iterations(&mut self, term: Term, iterations: &[Term]) -> Term {
        iterations.iter().rev().fold(term, |term, &number| {
            let known = self
                .first_values
                .iter()
                .filter(|first| first.iteration == number)
                .map(|first| (first.unknown, first.value));
            self.terms.substitute(term, &mut Substitution::of(known.chain([(number, Term::ZERO)])))
        })
    }

    /// Whether `claim` is quickly seen to hold for one work-item, given `premise`.
    pub fn shows(&mut self, premise: Term, claim: Term, order: usize) -> bool {
        let failed = self.terms.not(claim);
        let counterexample = self.terms.and(premise, failed);
        if counterexample == Term::FALSE {
            return true;
        }
        let counterexample = self.informed(counterexample, order);
        self.prover.refutes(&mut self.terms, counterexample)
    }
}
