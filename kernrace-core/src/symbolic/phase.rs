//! Which barrier interval a work-item is in.
//!
//! An interval is named by the barrier that opened it, with that barrier's iteration numbers. All
//! work-items of a group agree on it unless they diverge, which is checked separately.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::prover::{Substitution, Term, Terms};

const MOST_CONDITIONS: usize = 40;

/// The start of the kernel, one barrier of the unrolled program, or the head of a loop whose
/// barriers have not all been seen yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Opener(pub usize);

impl Opener {
    pub const LAUNCH: Self = Self(0);
}

/// One way in which the current interval may have begun.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Start {
    pub opener: Opener,
    /// The iteration in which the opener ran, for each loop around it.
    pub iterations: Rc<[Term]>,
    /// What holds if it began this way. It need not rule out the other ways.
    pub when: Term,
}

/// All ways in which the current interval may have begun.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Phase(pub Rc<[Start]>);

impl Phase {
    pub fn opened_by(opener: Opener, iterations: &[Term]) -> Self {
        Self(Rc::new([Start { opener, iterations: iterations.into(), when: Term::TRUE }]))
    }

    pub fn from_starts(terms: &mut Terms, starts: impl IntoIterator<Item = Start>) -> Self {
        let (mut distinct, mut positions): (Vec<Start>, _) = (Vec::new(), FxHashMap::default());
        for start in starts.into_iter().filter(|start| start.when != Term::FALSE) {
            let position = *positions.entry((start.opener, start.iterations.clone())).or_insert(distinct.len());
            match distinct.get_mut(position) {
                Some(same) => same.when = terms.or(same.when, start.when),
                None => distinct.push(start),
            }
        }
        // A long run of conditional barriers would make each condition as long as the run.
        if distinct.len() > MOST_CONDITIONS {
            distinct.iter_mut().for_each(|start| start.when = Term::TRUE);
        }
        Self(distinct.into())
    }

    /// The starts, each only if `condition` holds too.
    pub fn given(&self, terms: &mut Terms, condition: Term) -> Vec<Start> {
        if self.0.len() > MOST_CONDITIONS && condition != Term::FALSE {
            return self.0.to_vec();
        }
        self.0.iter().map(|start| Start { when: terms.and(start.when, condition), ..start.clone() }).collect()
    }

    pub fn select(terms: &mut Terms, condition: Term, then: &Self, otherwise: &Self) -> Self {
        if then == otherwise {
            return then.clone();
        }
        let failed = terms.not(condition);
        let starts = [then.given(terms, condition), otherwise.given(terms, failed)].concat();
        Self::from_starts(terms, starts)
    }

    pub fn substituted(&self, terms: &mut Terms, substitution: &mut Substitution) -> Self {
        let mut starts = self.0.to_vec();
        for start in &mut starts {
            start.iterations = start.iterations.iter().map(|number| terms.substitute(*number, substitution)).collect();
            start.when = terms.substitute(start.when, substitution);
        }
        Self::from_starts(terms, starts)
    }

    /// Replaces the placeholder `head` by the starts that it stands for.
    pub fn resolved(&self, terms: &mut Terms, head: Opener, meaning: &Self) -> Self {
        if self.0.iter().all(|start| start.opener != head) {
            return self.clone();
        }
        let mut starts = Vec::new();
        for start in self.0.iter() {
            starts.extend(if start.opener == head { meaning.given(terms, start.when) } else { vec![start.clone()] });
        }
        Self::from_starts(terms, starts)
    }

    /// What holds if two work-items are in the same interval.
    pub fn coincides(&self, terms: &mut Terms, other: &Self) -> Term {
        let mut ways = Vec::new();
        for own in self.0.iter() {
            for theirs in other.0.iter().filter(|theirs| theirs.opener == own.opener) {
                let mut same: Vec<Term> =
                    own.iterations.iter().zip(theirs.iterations.iter()).map(|(a, b)| terms.equal(*a, *b)).collect();
                same.extend([own.when, theirs.when]);
                ways.push(terms.all(&same));
            }
        }
        terms.any(&ways)
    }
}
