//! What is known about unknowns, and which of it a query needs.
//!
//! Every fact holds in a real run, in which each function has the value that it had there and each
//! iteration number names an iteration that ran.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tags::ITERATION;
use crate::prover::{Function, Node, Substitution, Term, Terms};

/// Leaving facts out is sound, and nested loops could bring in very many.
const MOST_INSTANCES: usize = 48;

/// A function, applied to the symbols that its facts are written in.
#[derive(Clone, Debug)]
pub struct Generic {
    pub application: Term,
    /// How many arguments, at the end, are iteration numbers.
    pub iterations: usize,
}

impl Generic {
    /// Turns what holds of the generic application into what holds of `application`, given the
    /// returned condition: nothing is known about iterations before the first.
    pub fn instance(&self, terms: &mut Terms, application: Term) -> (Substitution, Term) {
        let (Node::Apply(_, parameters), Node::Apply(_, arguments)) =
            (terms.node(self.application).clone(), terms.node(application).clone())
        else {
            return (Substitution::default(), Term::FALSE);
        };
        let ran: Vec<Term> =
            arguments[arguments.len() - self.iterations..].iter().map(|number| terms.non_negative(*number)).collect();
        (Substitution::of(parameters.iter().copied().zip(arguments.iter().copied())), terms.all(&ran))
    }
}

/// What holds of a work-item from some command on.
#[derive(Clone, Copy)]
struct Passed {
    /// That command's number.
    order: usize,
    /// An atom without which the fact is of no use.
    subject: Option<Term>,
    fact: Term,
}

#[derive(Default)]
pub struct Facts {
    functions: FxHashMap<Function, (Generic, Term)>,
    symbols: FxHashMap<Term, Term>,
    passed: Vec<Passed>,
    instances: FxHashMap<Term, Term>,
}

impl Facts {
    /// States `fact` of a function for all arguments.
    pub fn define_function(&mut self, terms: &Terms, generic: Generic, fact: Term) {
        if let Node::Apply(function, _) = terms.node(generic.application) {
            self.functions.insert(*function, (generic, fact));
        }
    }

    pub fn define_symbol(&mut self, symbol: Term, fact: Term) {
        self.symbols.insert(symbol, fact);
    }

    /// States `fact` for all that follows the command numbered `order`.
    pub fn pass(&mut self, order: usize, subject: Option<Term>, fact: Term) {
        if fact != Term::TRUE && self.passed.last().is_none_or(|last| last.fact != fact) {
            self.passed.push(Passed { order, subject, fact });
        }
    }

    /// Drops what was passed after the command numbered `order`.
    pub fn forget_after(&mut self, order: usize) {
        self.passed.truncate(self.passed.partition_point(|passed| passed.order <= order));
    }

    /// What the kernel and the user assume outside loops.
    pub fn assumed(&self, terms: &mut Terms) -> Term {
        let stated =
            self.passed.iter().filter(|passed| passed.subject.is_none() && terms.tags(passed.fact) & ITERATION == 0);
        let stated: Vec<Term> = stated.map(|passed| passed.fact).collect();
        terms.all(&stated)
    }

    /// What is known about the parts of `roots` when a work-item reaches the command numbered `order`.
    pub fn about(&mut self, terms: &mut Terms, roots: &[Term], order: usize) -> Term {
        let passed = &self.passed[..self.passed.partition_point(|passed| passed.order <= order)];
        let mut found: Vec<Term> =
            passed.iter().filter(|passed| passed.subject.is_none()).map(|passed| passed.fact).collect();
        if self.functions.is_empty() && self.symbols.is_empty() && found.len() == passed.len() {
            return terms.all(&found);
        }
        let mut waiting: FxHashMap<Term, Vec<Term>> = FxHashMap::default();
        for &Passed { subject, fact, .. } in passed.iter().rev().take(4 * MOST_INSTANCES) {
            if let Some(subject) = subject {
                waiting.entry(subject).or_default().push(fact);
            }
        }
        let most = found.len() + MOST_INSTANCES;
        // Breadth first, so that the limit cuts off the most remote facts.
        let mut pending: VecDeque<Term> = roots.iter().chain(&found).copied().collect();
        let mut seen = FxHashSet::default();
        while let Some(term) = pending.pop_front().filter(|_| found.len() < most) {
            if terms.tags(term) == 0 || !seen.insert(term) {
                continue;
            }
            terms.node(term).for_each_operand(|operand| pending.push_front(operand));
            let known = found.len();
            found.extend(waiting.remove(&term).unwrap_or_default().into_iter().take(4));
            match terms.node(term) {
                Node::Symbol(_) => found.extend(self.symbols.get(&term)),
                Node::Apply(function, _) => {
                    if let Some((generic, fact)) = self.functions.get(function) {
                        found.push(*self.instances.entry(term).or_insert_with(|| {
                            let (mut substitution, ran) = generic.instance(terms, term);
                            let fact = terms.substitute(*fact, &mut substitution);
                            terms.implies(ran, fact)
                        }));
                    }
                }
                _ => {}
            }
            pending.extend(&found[known..]);
        }
        terms.all(&found)
    }
}
