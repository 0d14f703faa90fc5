//! Decides whether a formula over the integers has a model. It knows nothing of kernels.
//!
//! `term` normalises, `search` splits cases over `linear`, and `blast` takes what is left to SAT.

mod blast;
mod equations;
mod linear;
mod model;
mod search;
mod smtlib;
mod term;
#[cfg(test)]
mod tests;

pub use model::Model;
use rustc_hash::FxHashMap;
pub use term::{BitOperation, Function, Node, Range, Substitution, Tags, Term, Terms, gcd};

use linear::Failure;
use search::Search;

/// A budget of work. It counts steps, so a verdict is the same on every machine.
#[derive(Clone, Copy, Debug)]
pub struct Steps(usize);

impl Steps {
    pub const fn new(steps: usize) -> Self {
        Self(steps)
    }

    pub const fn left(self) -> usize {
        self.0
    }

    /// Takes away all but `most` steps, and returns how many that is.
    pub fn cap(&mut self, most: usize) -> usize {
        let taken = self.0.saturating_sub(most);
        self.0 -= taken;
        taken
    }

    /// Returns whether anything is left.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.0 = self.0.saturating_sub(steps);
        self.0 > 0
    }
}

/// What is known about a formula.
#[derive(Clone, Debug)]
pub enum Answer {
    /// It has no model.
    Impossible,
    /// It has this model.
    Possible(Model),
    /// The budget ran out. These values satisfy a part of it.
    Unknown(Option<Model>),
}

impl Answer {
    pub fn is_impossible(&self) -> bool {
        matches!(self, Self::Impossible)
    }

    /// Gives the eliminated symbols their values.
    fn completed(mut self, terms: &Terms, eliminated: &[(Term, Term)]) -> Self {
        if let Self::Possible(model) | Self::Unknown(Some(model)) = &mut self {
            for &(symbol, term) in eliminated.iter().rev() {
                let value = model.value(terms, term);
                model.set(symbol, value);
            }
        }
        self
    }
}

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Only a quick refutation is of use.
    Glance,
    /// A verdict depends on the answer.
    Full,
}

/// These two bound the memory of one proof.
const MOST_TERMS: usize = 500_000;
const MOST_MODELS: usize = 2_000;

const GLANCE_STEPS: usize = 12_000;
const SEARCH_STEPS: usize = 200_000;
const ENUMERATION_STEPS: usize = 30_000;
const BLAST_STEPS: usize = 200_000;

/// Answers queries within one budget.
pub struct Prover {
    pub steps: Steps,
    /// Whether to give up once a formula looks satisfiable, rather than search for a model.
    pub only_refutes: bool,
    answers: FxHashMap<Term, (Effort, Answer)>,
    /// Whether a refutation needed what `only_refutes` leaves out.
    pub needed_enumeration: bool,
    /// How many terms have been paid for.
    terms_charged: usize,
    /// If present, receives each query as SMT-LIB, with whether it has a model.
    pub transcript: Option<Vec<(String, bool)>>,
}

impl Prover {
    pub fn new(steps: Steps) -> Self {
        Self {
            steps,
            only_refutes: false,
            needed_enumeration: false,
            terms_charged: 0,
            answers: FxHashMap::default(),
            transcript: None,
        }
    }

    /// The same budget and settings, without what it remembers of terms.
    pub fn for_other_terms(self) -> Self {
        Self { answers: FxHashMap::default(), terms_charged: 0, ..self }
    }

    /// Whether `formula` is quickly seen to have no model.
    pub fn refutes(&mut self, terms: &mut Terms, formula: Term) -> bool {
        self.decide(terms, formula, Effort::Glance).is_impossible()
    }

    pub fn decide(&mut self, terms: &mut Terms, formula: Term, effort: Effort) -> Answer {
        if formula == Term::FALSE {
            return Answer::Impossible;
        }
        self.steps.spend(terms.size() - std::mem::replace(&mut self.terms_charged, terms.size()));
        if terms.size() > MOST_TERMS {
            self.steps.cap(0);
        }
        match self.answers.get(&formula) {
            Some((tried, Answer::Unknown(_))) if *tried < effort => {}
            Some((_, answer)) => return answer.clone(),
            None => {}
        }
        let (reduced, eliminated) = equations::eliminate(terms, formula);
        let answer = self.solve(terms, reduced, effort).completed(terms, &eliminated);
        if let Some(transcript) = &mut self.transcript
            && !matches!(answer, Answer::Unknown(_))
        {
            transcript.push((smtlib::script(terms, formula), !answer.is_impossible()));
        }
        if answer.is_impossible() || self.answers.len() < MOST_MODELS {
            self.answers.insert(formula, (effort, answer.clone()));
        }
        answer
    }

    /// Runs `work` on a share of the budget.
    fn within<T>(&mut self, most: usize, work: impl FnOnce(&mut Steps) -> T) -> T {
        let granted = most.min(self.steps.left());
        let mut steps = Steps::new(granted);
        let result = work(&mut steps);
        self.steps.spend(granted - steps.left() + 1);
        result
    }

    fn solve(&mut self, terms: &mut Terms, formula: Term, effort: Effort) -> Answer {
        if formula == Term::FALSE {
            return Answer::Impossible;
        }
        let (mut guess, mut wants_bits) = (None, false);
        let mut search = |prover: &mut Self, terms: &mut Terms, most: usize, avoids_enumeration: bool| {
            prover.within(most, |steps| {
                let mut search = Search::new(terms, steps);
                search.avoids_enumeration = avoids_enumeration;
                let outcome = search.satisfy(formula);
                guess = search.guess.or(guess.take());
                wants_bits |= search.wants_bits;
                (outcome, steps.left() > 0)
            })
        };
        let (mut outcome, stopped_early) =
            search(self, terms, if effort == Effort::Full { SEARCH_STEPS } else { GLANCE_STEPS }, true);
        let gave_up = matches!(outcome, Err(Failure::GaveUp));
        if effort == Effort::Full && stopped_early && !self.only_refutes && matches!(outcome, Err(Failure::GaveUp)) {
            outcome = search(self, terms, ENUMERATION_STEPS, false).0;
        }
        if effort == Effort::Full && (wants_bits || !self.only_refutes) && matches!(outcome, Err(Failure::GaveUp)) {
            let most = if wants_bits { BLAST_STEPS } else { BLAST_STEPS / 10 };
            outcome = self.within(most, |steps| blast::satisfy(terms, formula, steps));
        }
        self.needed_enumeration |= gave_up && matches!(outcome, Err(Failure::Refuted(_)));
        match outcome {
            Ok(model) => Answer::Possible(model),
            Err(Failure::Refuted(_)) => Answer::Impossible,
            Err(Failure::GaveUp) => Answer::Unknown(guess),
        }
    }
}
