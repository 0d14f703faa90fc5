//! A symbolic heap: the pure part and the spatial part of one generic work-item.

use std::rc::Rc;

use super::heap::Content;
use super::phase::{Opener, Phase};
use crate::ir::{Object, Origin, Space};
use crate::prover::{Term, Terms};

/// Local memory, global memory and images each have their own intervals, and again for sub-groups.
pub const TRACKS: usize = 6;
pub const SUB_GROUP_TRACKS: usize = 3;

/// The kind of interval that orders accesses to `object`.
pub fn track_of(object: &Object) -> usize {
    match (&object.origin, object.space) {
        (Origin::Image { .. }, _) => 2,
        (_, Space::Local) => 0,
        _ => 1,
    }
}

/// An async copy that may not have been waited for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pending {
    /// The number of the command that began it.
    pub copy: usize,
    /// The iterations in which it began, as far as they are known, from the outermost loop.
    pub iterations: Rc<[Term]>,
    pub event: Term,
    pub when: Term,
}

#[derive(Clone)]
pub struct State {
    /// The branch conditions that lead here, outermost first.
    pub path: Vec<Term>,
    /// The value of each variable that matters, if it has been assigned.
    pub values: Vec<Option<Term>>,
    /// The content of each object that matters.
    pub contents: Vec<Rc<Content>>,
    /// The contents when the current interval of local memory began, if all ways here agree on them.
    pub opening_contents: Option<Rc<[Rc<Content>]>>,
    pub phases: Rc<[Phase; TRACKS]>,
    pub pending: Vec<Pending>,
}

impl State {
    pub fn at_launch(variables: usize, contents: Vec<Rc<Content>>) -> Self {
        let start = Phase::opened_by(Opener::LAUNCH, &[]);
        let phases = Rc::new(std::array::from_fn(|_| start.clone()));
        Self {
            path: Vec::new(),
            values: vec![None; variables],
            contents,
            opening_contents: None,
            phases,
            pending: Vec::new(),
        }
    }

    /// The state of a work-item that came one of two ways, which exclude each other.
    pub fn merged(mut self, other: Self, terms: &mut Terms) -> Self {
        let shared = self.path.iter().zip(&other.path).take_while(|(a, b)| a == b).count();
        let (own, theirs) = (terms.all(&self.path[shared..]), terms.all(&other.path[shared..]));
        // The first conditions that differ are nearly always opposites, and tell the ways apart.
        let (here, elsewhere) = match (self.path.get(shared), other.path.get(shared)) {
            (Some(&a), Some(&b)) if terms.not(a) == b => (a, b),
            _ if terms.depth(own) <= terms.depth(theirs) => (own, terms.not(own)),
            _ => (terms.not(theirs), theirs),
        };
        let either = if (own, theirs) == (here, elsewhere) {
            Term::TRUE
        } else if own == here && terms.conjuncts(theirs).contains(&elsewhere) {
            let rest: Vec<Term> =
                terms.conjuncts(theirs).into_iter().filter(|conjunct| *conjunct != elsewhere).collect();
            let rest = terms.all(&rest);
            terms.or(own, rest)
        } else {
            terms.or(own, theirs)
        };
        self.path.truncate(shared);
        self.path.extend((either != Term::TRUE).then_some(either));

        for index in 0..self.values.len() {
            self.values[index] = match (self.values[index], other.values[index]) {
                (Some(a), Some(b)) if a != b => Some(terms.select(here, a, b)),
                (None, value) | (value, _) => value,
            };
        }
        for (content, theirs) in self.contents.iter_mut().zip(other.contents) {
            if !Rc::ptr_eq(content, &theirs) {
                *content = Content::chosen(here, content.clone(), theirs);
            }
        }
        self.opening_contents.take_if(|own| !other.opening_contents.is_some_and(|theirs| Rc::ptr_eq(own, &theirs)));
        if !Rc::ptr_eq(&self.phases, &other.phases) {
            self.phases = Rc::new(std::array::from_fn(|track| {
                Phase::select(terms, here, &self.phases[track], &other.phases[track])
            }));
        }
        let mut others = other.pending;
        for copy in &mut self.pending {
            let twin = others.iter().position(|other| Pending { when: copy.when, ..other.clone() } == *copy);
            copy.when = terms.select(here, copy.when, twin.map_or(Term::FALSE, |index| others.remove(index).when));
        }
        self.pending.extend(others.into_iter().map(|copy| Pending { when: terms.and(elsewhere, copy.when), ..copy }));
        self
    }
}
