//! Finds an atom whose value in a linear solution contradicts its meaning, and a split that mends it.

use super::{Search, Split};
use crate::prover::Model;
use crate::prover::linear::Failure;
use crate::prover::term::{BitOperation, Node, Range, Term};

/// An operand with at most this many values is tried value by value before anything cleverer.
const FEW_VALUES: i128 = 2;
/// Trying more values than this one by one finds models, but hardly ever a proof.
const MANY_VALUES: i128 = 64;

impl Search<'_> {
    /// The atoms whose value is not what their operands give, oldest first.
    fn wrong_atoms(&self, model: &mut Model) -> Vec<Term> {
        let mut atoms = self.branch.atoms.clone();
        atoms.sort_unstable();
        atoms.retain(|atom| model.computed(self.terms, *atom) != model.value(self.terms, *atom));
        atoms
    }

    /// The cases of a choice that has the wrong value, and has not been split yet. Outer ones come
    /// first: what they do not choose need not be right.
    pub(super) fn open_choice(&mut self, model: &mut Model) -> Option<Split> {
        self.wrong_atoms(model).into_iter().rev().find_map(|atom| {
            let cases = self.cases_of(atom, model)?;
            cases.iter().all(|case| !self.branch.asserted.contains_key(case)).then_some(Split { cases, reasons: 0 })
        })
    }

    /// `None` says that `model` respects the meaning of every atom.
    pub(super) fn refinement(&mut self, model: &mut Model) -> Result<Option<Split>, Failure> {
        if let Some(split) = self.open_choice(model) {
            return Ok(Some(split));
        }
        let (mut atoms, wrong) = (self.branch.atoms.clone(), self.wrong_atoms(model));
        atoms.sort_unstable();
        if let Some(lemma) = self.violated_pair_lemma(&atoms, model) {
            return Ok(Some(Split { cases: vec![lemma], reasons: 0 }));
        }
        if wrong.is_empty() {
            return Ok(None);
        }
        let mut operands: Vec<(i128, Term)> = wrong
            .iter()
            .flat_map(|atom| self.pinnable(*atom))
            .map(|operand| (self.choices(operand), operand))
            .collect();
        operands.sort_unstable();
        operands.dedup();
        let mut may_try_lemma = true;
        for (choices, operand) in operands {
            if choices > FEW_VALUES
                && std::mem::take(&mut may_try_lemma)
                && let Some(split) = self.product_lemma(model)
            {
                return Ok(Some(split));
            }
            if choices > MANY_VALUES {
                self.wants_bits |= wrong.iter().any(|atom| matches!(self.terms.node(*atom), Node::Bits(..)));
                if self.avoids_enumeration {
                    break;
                }
            }
            // An operand that has its value already leaves the fault with another.
            let cases = self.pin(operand, choices, model);
            if cases.iter().all(|case| !self.branch.asserted.contains_key(case) && *case != Term::TRUE) {
                self.branch.pinned.push(operand);
                return Ok(Some(Split { cases, reasons: 0 }));
            }
        }
        Err(Failure::GaveUp)
    }

    /// The cases of an atom that is linear in each of them.
    fn cases_of(&mut self, atom: Term, model: &mut Model) -> Option<Vec<Term>> {
        let alternatives = match *self.terms.node(atom) {
            Node::Select(condition, then, otherwise) => {
                [(condition, then), (self.terms.not(condition), otherwise)].to_vec()
            }
            _ if self.terms.is_truth(atom) => {
                // A comparison of the atom itself would fold back into the condition.
                let (value, failed) = (model.value(self.terms, atom), self.terms.not(atom));
                let cases = [(atom, 1), (failed, 0)].map(|(condition, value)| {
                    let fixed = self.terms.pinned(atom, value);
                    self.terms.and(condition, fixed)
                });
                return Some(if value == 1 { cases.to_vec() } else { vec![cases[1], cases[0]] });
            }
            Node::Quotient(dividend, divisor) | Node::Remainder(dividend, divisor)
                if self.wraps_rarely(dividend, divisor) =>
            {
                let modulus = self.terms.as_constant(divisor)?;
                let is_quotient = matches!(self.terms.node(atom), Node::Quotient(..));
                let periods = self.terms.range(dividend).divided(modulus);
                let mut periods: Vec<i128> = (periods.low..=periods.high).collect();
                periods.sort_by_key(|period| period.abs());
                let case = |period: i128| {
                    let rest = self.terms.offset(dividend, -period * modulus);
                    let value = if is_quotient { self.terms.constant(period) } else { rest };
                    (self.terms.within(rest, Range::new(0, modulus - 1)), value)
                };
                periods.into_iter().map(case).collect()
            }
            _ => return None,
        };
        let mut cases: Vec<(bool, Term)> = Vec::new();
        for (condition, value) in alternatives {
            let difference = self.terms.subtract(atom, value);
            let equal = self.terms.pinned(difference, 0);
            cases.push((!model.holds(self.terms, condition), self.terms.and(condition, equal)));
        }
        cases.sort_by_key(|case| case.0);
        Some(cases.into_iter().map(|case| case.1).filter(|case| *case != Term::FALSE).collect())
    }

    /// Equal operands give equal results, and for some operations the converse holds too.
    fn violated_pair_lemma(&mut self, atoms: &[Term], model: &mut Model) -> Option<Term> {
        for (index, &atom) in atoms.iter().enumerate() {
            let node = self.terms.node(atom).clone();
            let others: Vec<Term> = match node {
                Node::Apply(function, _) if !self.terms.is_injective(function) => {
                    vec![model.representative(self.terms, atom)]
                }
                Node::Apply(..) => {
                    atoms[..index].iter().copied().chain([model.representative(self.terms, atom)]).collect()
                }
                Node::Power(_) | Node::Bits(..) => atoms[..index].to_vec(),
                Node::Quotient(_, by) | Node::Remainder(_, by) if self.terms.as_constant(by).is_none() => {
                    atoms[..index].to_vec()
                }
                _ => continue,
            };
            for other in others.into_iter().filter(|other| *other != atom) {
                let lemmas = self.pair_lemmas(atom, &node, other);
                if let Some(lemma) = lemmas.into_iter().find(|lemma| !model.holds(self.terms, *lemma)) {
                    return Some(lemma);
                }
            }
        }
        None
    }

    fn pair_lemmas(&mut self, atom: Term, node: &Node, other: Term) -> Vec<Term> {
        let terms = &mut *self.terms;
        let (operands, converse): (Vec<(Term, Term)>, bool) = match (node, terms.node(other).clone()) {
            (Node::Apply(f, left), Node::Apply(g, right)) if *f == g => {
                (left.iter().copied().zip(right.iter().copied()).collect(), terms.is_injective(g))
            }
            (&Node::Power(a), Node::Power(b)) => (vec![(a, b)], false),
            (&Node::Bits(BitOperation::Xor, a, b), Node::Bits(BitOperation::Xor, c, d)) => {
                // Of an exclusive or's operands and result, any two give the third.
                let (left, mut lemmas) = ([a, b, atom], Vec::new());
                for right in [[c, d, other], [d, c, other], [other, d, c], [other, c, d], [c, other, d], [d, other, c]]
                {
                    if left[0] == right[0] || left[1] == right[1] {
                        let varied = usize::from(left[0] == right[0]);
                        let (operands, results) =
                            (terms.equal(left[varied], right[varied]), terms.equal(atom, right[2]));
                        lemmas.extend([terms.implies(operands, results), terms.implies(results, operands)]);
                    }
                }
                return lemmas;
            }
            (&Node::Bits(first, a, b), Node::Bits(second, c, d)) if first == second => {
                (if a == d || b == c { vec![(a, d), (b, c)] } else { vec![(a, c), (b, d)] }, false)
            }
            (&Node::Quotient(a, b), Node::Quotient(c, d)) | (&Node::Remainder(a, b), Node::Remainder(c, d)) => {
                (vec![(a, c), (b, d)], false)
            }
            _ => return Vec::new(),
        };
        let same: Vec<Term> = operands.into_iter().map(|(a, b)| terms.equal(a, b)).collect();
        let (same, results) = (terms.all(&same), terms.equal(atom, other));
        let mut lemmas = vec![terms.implies(same, results)];
        lemmas.extend(converse.then(|| terms.implies(results, same)));
        lemmas
    }

    /// The operands of an atom that make it simpler once they are constants.
    fn pinnable(&self, atom: Term) -> Vec<Term> {
        let operands = match *self.terms.node(atom) {
            Node::Product(ref factors) => factors.to_vec(),
            Node::Bits(_, a, b) => vec![a, b],
            Node::Quotient(_, divisor) | Node::Remainder(_, divisor) => vec![divisor],
            Node::Power(_) => vec![atom],
            _ => Vec::new(),
        };
        operands.into_iter().filter(|operand| self.terms.as_constant(*operand).is_none()).collect()
    }

    /// About how many values `operand` can still take.
    fn choices(&self, operand: Term) -> i128 {
        let count = |atom: Term| {
            let bounds = self.branch.variables.get(&atom).map(|variable| self.branch.system.bounds[*variable].range);
            let range = bounds.unwrap_or(self.terms.range(atom));
            match self.terms.node(atom) {
                Node::Power(_) => i128::from(range.low.leading_zeros() - range.high.leading_zeros()) + 1,
                _ => range.width().saturating_add(1),
            }
        };
        self.terms.summands(operand).1.into_iter().fold(1, |total, part| total.saturating_mul(count(part.0)))
    }

    /// `operand` has its value in the model, or lies below or above it.
    fn pin(&mut self, operand: Term, choices: i128, model: &mut Model) -> Vec<Term> {
        let terms = &mut *self.terms;
        let mut sides = [Vec::new(), Vec::new(), Vec::new()];
        let mut value = model.value(terms, operand);
        // Small values have failed, and what needs large ones, such as wrap-around, likes powers of two.
        let tries = self.branch.pinned.iter().filter(|known| **known == operand).count();
        if choices > MANY_VALUES && tries >= 2 && (1..1 << 64).contains(&value) {
            let bounds = self.branch.variables.get(&operand).map(|variable| self.branch.system.bounds[*variable].range);
            value = bounds.unwrap_or(terms.range(operand)).nearest(4 << value.ilog2());
        }
        let mut neighbours = [value - 1, value + 1];
        if let Node::Power(exponent) = *terms.node(operand) {
            let power = i128::from(value.max(1).ilog2());
            value = 1 << power;
            neighbours = [value / 2, value * 2];
            let (low, high) =
                (if power == 0 { Range::ALL.low } else { power }, if power == 64 { Range::ALL.high } else { power });
            let ranges = [
                Range::new(low, high),
                Range { high: power - 1, ..Range::ALL },
                Range { low: power + 1, ..Range::ALL },
            ];
            for (side, range) in sides.iter_mut().zip(ranges) {
                side.push(terms.within(exponent, range));
            }
        }
        let constant = terms.constant(value);
        sides[0].push(terms.pinned(operand, value));
        for (side, neighbour, sign) in [(1, neighbours[0], -1), (2, neighbours[1], 1)] {
            let beyond = terms.sum(-sign * neighbour, &[(operand, sign)]);
            sides[side].push(terms.bounded_below(beyond));
        }
        for &atom in &self.branch.atoms {
            let node = terms.node(atom).clone();
            let mut operands = Vec::new();
            node.for_each_operand(|inner| operands.push(inner));
            let simplifies = match node {
                Node::Product(_) | Node::Bits(..) => operands.contains(&operand),
                Node::Quotient(_, divisor) | Node::Remainder(_, divisor) => divisor == operand,
                _ => false,
            };
            if simplifies {
                operands.iter_mut().filter(|inner| **inner == operand).for_each(|inner| *inner = constant);
                let simpler = terms.rebuild(&node, &operands);
                let difference = terms.subtract(atom, simpler);
                sides[0].push(terms.pinned(difference, 0));
            }
        }
        sides.swap(1, if tries >= 2 { 2 } else { 1 });
        sides.iter().map(|side| terms.all(side)).filter(|case| *case != Term::FALSE).collect()
    }
}
