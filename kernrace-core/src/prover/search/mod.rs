//! Word-level search: solve the linear part, then split on whatever its solution gets wrong.
//!
//! Each atom is a variable of the linear solver. Disjunctions and the meaning of atoms are checked
//! against the solution and added only when it violates them, so irrelevant parts of a formula cost
//! little. Every constraint carries the splits that it rests on, and a refutation that does not rest
//! on a split skips that split's other cases.

mod axioms;
mod branch;
mod products;
mod refine;

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use branch::{Branch, Constraint};

use super::linear::{self, Bounds, Failure, Precision, Reasons, Row};
use super::term::{Node, Term, Terms};
use super::{Model, Steps};

/// Alternatives of which one holds, given the reasons.
#[derive(Clone)]
struct Split {
    cases: Vec<Term>,
    reasons: Reasons,
}

pub struct Search<'a> {
    terms: &'a mut Terms,
    steps: &'a mut Steps,
    branch: Branch,
    /// The last solution of a linear part, the best guess if the search gives up.
    pub guess: Option<Model>,
    /// Whether the search gave up on an operation that is easier bit by bit.
    pub wants_bits: bool,
    /// Whether to stop rather than try the values of a wide operand one by one.
    pub avoids_enumeration: bool,
    radix_lemmas: FxHashMap<Term, Vec<products::RadixLemma>>,
    formula: Term,
    /// The polynomials of the formula's own inequalities, in both directions, once they are needed.
    stated: Option<FxHashSet<Term>>,
}

impl<'a> Search<'a> {
    pub fn new(terms: &'a mut Terms, steps: &'a mut Steps) -> Self {
        let (branch, radix_lemmas) = (Branch::default(), FxHashMap::default());
        Self {
            terms,
            steps,
            branch,
            guess: None,
            wants_bits: false,
            avoids_enumeration: false,
            radix_lemmas,
            formula: Term::TRUE,
            stated: None,
        }
    }

    /// Finds a model of `formula`.
    pub fn satisfy(&mut self, formula: Term) -> Result<Model, Failure> {
        (self.branch, self.formula, self.stated) = (Branch::default(), formula, None);
        self.assert(formula, 0)?;
        self.assert_unit_clauses()?;
        self.assert_forced_digits()?;
        self.explore(0)
    }

    fn explore(&mut self, depth: u32) -> Result<Model, Failure> {
        loop {
            self.assert_unit_clauses()?;
            self.branch.system.settle()?;
            if !self.steps.spend(self.branch.atoms.len() + self.branch.clauses.len()) {
                return Err(Failure::GaveUp);
            }
            let Split { cases, mut reasons } = match self.next_split(Precision::Rough)? {
                ControlFlow::Break(model) => return Ok(model),
                ControlFlow::Continue(split) => split,
            };
            let Some((last, others)) = cases.split_last() else { return Err(reasons.into()) };
            for &case in others {
                let this_split: Reasons = 1u128.checked_shl(depth).ok_or(Failure::GaveUp)?;
                let saved = self.branch.mark();
                let outcome =
                    self.assert(case, this_split).map_err(Failure::from).and_then(|()| self.explore(depth + 1));
                self.branch.rewind(saved);
                match outcome {
                    Err(Failure::Refuted(why)) if why & this_split != 0 => {
                        reasons |= why & !this_split;
                        self.exclude(case, why & !this_split)?;
                    }
                    decided => return decided,
                }
            }
            self.assert(*last, reasons)?;
        }
    }

    /// Solves the linear part, and finds what its solution violates. If that is nothing, it is a model.
    fn next_split(&mut self, precision: Precision) -> Result<ControlFlow<Model, Split>, Failure> {
        let values = linear::solve(self.branch.system.clone(), precision, self.steps)?;
        let is_exact = self.branch.system.is_satisfied_by(&values);
        self.branch.system.prefer(&values);
        let mut model = Model::new(self.branch.atoms.iter().copied().zip(self.branch.system.preferred_values()));
        let split = match self.violated_clause(&mut model) {
            Some(split) => Ok(Some(split)),
            None if is_exact => self.refinement(&mut model),
            None if precision == Precision::Exact => Err(Failure::GaveUp),
            // Rough values only choose among splits that are finite in number.
            None => match self.open_choice(&mut model) {
                Some(split) => Ok(Some(split)),
                None => return self.next_split(Precision::Exact),
            },
        };
        if let Ok(None) = split {
            return Ok(ControlFlow::Break(model));
        }
        self.guess = Some(model);
        split?.map(ControlFlow::Continue).ok_or(Failure::GaveUp)
    }

    /// Notes a refuted case, where that needs no further split.
    fn exclude(&mut self, case: Term, reasons: Reasons) -> Result<(), Reasons> {
        let negation = self.terms.not(case);
        if matches!(self.terms.node(case), Node::IsZero(_) | Node::All(_)) {
            self.branch.note(negation, reasons);
            return Ok(());
        }
        self.assert(negation, reasons)
    }

    fn assert(&mut self, condition: Term, reasons: Reasons) -> Result<(), Reasons> {
        if condition == Term::FALSE {
            return Err(reasons);
        }
        if condition == Term::TRUE || self.branch.asserted.contains_key(&condition) {
            return Ok(());
        }
        self.branch.note(condition, reasons);
        match self.terms.node(condition).clone() {
            Node::All(conjuncts) => conjuncts.iter().try_for_each(|conjunct| self.assert(*conjunct, reasons)),
            Node::NonNegative(polynomial) => self.constrain(polynomial, false, reasons),
            Node::IsZero(polynomial) => self.constrain(polynomial, true, reasons),
            Node::Not(inner) => match (self.branch.asserted.get(&inner), self.terms.node(inner)) {
                (Some(other), _) => Err(reasons | other),
                (_, &Node::NonNegative(polynomial)) => {
                    let negative = self.terms.sum(-1, &[(polynomial, -1)]);
                    self.constrain(negative, false, reasons)
                }
                _ => {
                    self.branch.clauses.push((inner, reasons));
                    Ok(())
                }
            },
            other => unreachable!("{other:?} is no condition"),
        }
    }

    /// Adds `polynomial == 0` or `polynomial >= 0`, and the axioms of its new atoms.
    fn constrain(&mut self, polynomial: Term, equation: bool, reasons: Reasons) -> Result<(), Reasons> {
        let (constant, summands) = self.terms.summands(polynomial);
        let known = self.branch.atoms.len();
        let mut parts: Vec<_> =
            summands.into_iter().map(|(atom, coefficient)| (self.variable(atom), coefficient)).collect();
        parts.sort_unstable();
        let added = known..self.branch.atoms.len();
        self.branch.constraints.push(Constraint { polynomial, is_equation: equation, reasons });
        self.branch.system.add(Row::new(constant, parts.into(), equation, reasons))?;
        added.into_iter().try_for_each(|variable| self.add_axioms(self.branch.atoms[variable]))
    }

    fn variable(&mut self, atom: Term) -> usize {
        let branch = &mut self.branch;
        *branch.variables.entry(atom).or_insert_with(|| {
            branch.atoms.push(atom);
            branch.system.bounds.push(Bounds::given(self.terms.range(atom)));
            branch.atoms.len() - 1
        })
    }

    /// The cases of a clause that no assertion contradicts outright.
    fn open_cases(&mut self, (negated, mut reasons): (Term, Reasons)) -> Split {
        let mut cases = Vec::new();
        match self.terms.node(negated).clone() {
            Node::IsZero(polynomial) => {
                for sign in [-1, 1] {
                    let beyond = self.terms.sum(-1, &[(polynomial, sign)]);
                    cases.push(self.terms.non_negative(beyond));
                }
                cases.retain(|case| *case != Term::FALSE);
            }
            _ => {
                for conjunct in self.terms.conjuncts(negated) {
                    match self.branch.asserted.get(&conjunct) {
                        Some(why) => reasons |= why,
                        None => cases.push(self.terms.not(conjunct)),
                    }
                }
            }
        }
        Split { cases, reasons }
    }

    fn assert_unit_clauses(&mut self) -> Result<(), Reasons> {
        let mut index = 0;
        while let Some(&clause) = self.branch.clauses.get(index) {
            let Node::All(conjuncts) = self.terms.node(clause.0) else {
                index += 1;
                continue;
            };
            if conjuncts.iter().filter(|conjunct| !self.branch.asserted.contains_key(conjunct)).count() > 1 {
                index += 1;
                continue;
            }
            self.branch.clauses.remove(index);
            let Split { cases, reasons } = self.open_cases(clause);
            self.assert(cases.first().copied().unwrap_or(Term::FALSE), reasons)?;
        }
        Ok(())
    }

    /// Takes out the violated clause that has the fewest cases.
    fn violated_clause(&mut self, model: &mut Model) -> Option<Split> {
        let mut best: Option<(usize, Split)> = None;
        for index in 0..self.branch.clauses.len() {
            let clause = self.branch.clauses[index];
            if model.holds(self.terms, clause.0) {
                let split = self.open_cases(clause);
                if best.as_ref().is_none_or(|best| split.cases.len() < best.1.cases.len()) {
                    best = Some((index, split));
                }
            }
        }
        let (index, split) = best?;
        self.branch.clauses.remove(index);
        Some(split)
    }
}
