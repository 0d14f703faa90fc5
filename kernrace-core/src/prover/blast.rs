//! The fallback for masks and true wrap-around: terms as circuits, solved by a SAT library.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

use super::linear::Failure;
use super::term::{BitOperation, Node, Range, Term, Terms};
use super::{Model, Steps};

/// Steps charged for a learnt clause and for a gate, so that a step takes about as long everywhere.
const STEPS_PER_CONFLICT: usize = 40;
const STEPS_PER_GATE: usize = 2;

/// Two's complement, lowest bit first. The last bit repeats for ever.
type Word = Vec<Lit>;

struct ConflictLimit(usize);

impl Callbacks for ConflictLimit {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.0 = self.0.saturating_sub(usize::from(kind == ClauseKind::Learnt));
    }

    fn stop(&self) -> bool {
        self.0 == 0
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    And,
    Xor,
}

struct Circuit<'a> {
    terms: &'a Terms,
    steps: &'a mut Steps,
    solver: Solver<ConflictLimit>,
    one: Lit,
    gates: FxHashMap<(Gate, Lit, Lit), Lit>,
    words: FxHashMap<Term, Word>,
    unknowns: Vec<Term>,
}

/// Finds a model of `formula`. Every word is wide enough for its term's range, so nothing overflows.
pub fn satisfy(terms: &Terms, formula: Term, steps: &mut Steps) -> Result<Model, Failure> {
    let conflicts = steps.left() / STEPS_PER_CONFLICT;
    let mut solver = Solver::new(SolverOpts::default(), ConflictLimit(conflicts));
    let one = Lit::new(solver.new_var_default(), true);
    let (gates, words) = (FxHashMap::default(), FxHashMap::default());
    let mut circuit = Circuit { terms, steps, solver, one, gates, words, unknowns: Vec::new() };
    circuit.require(&[one]);
    let holds = circuit.word(formula)?[0];
    circuit.require(&[holds]);
    let answer = circuit.solver.solve_limited(&[]);
    circuit.steps.spend(circuit.solver.num_conflicts() as usize * STEPS_PER_CONFLICT);
    if answer == lbool::FALSE {
        return Err(Failure::Refuted(0));
    }
    if answer != lbool::TRUE {
        return Err(Failure::GaveUp);
    }
    let value = |word: &Word| {
        let set = |bit: &Lit| i128::from(circuit.solver.value_lit(*bit) == lbool::TRUE);
        word.iter().rev().fold(-word.last().map_or(0, set), |value, bit| value * 2 + set(bit))
    };
    let mut model = Model::new(circuit.unknowns.iter().map(|term| (*term, value(&circuit.words[term]))));
    // Other applications to the same values must find these.
    circuit.unknowns.iter().for_each(|unknown| _ = model.representative(terms, *unknown));
    Ok(model)
}

fn bit(word: &[Lit], index: usize) -> Lit {
    word[index.min(word.len() - 1)]
}

impl Circuit<'_> {
    fn require(&mut self, clause: &[Lit]) {
        self.solver.add_clause_reuse(&mut clause.to_vec());
    }

    fn fresh(&mut self) -> Lit {
        self.steps.spend(STEPS_PER_GATE);
        Lit::new(self.solver.new_var(lbool::FALSE, true), true)
    }

    fn gate(&mut self, gate: Gate, a: Lit, b: Lit) -> Lit {
        let (a, b, one) = (a.min(b), a.max(b), self.one);
        match gate {
            Gate::And if a == !one || a == !b => return !one,
            Gate::And if a == one || a == b => return b,
            Gate::Xor if a.var() == b.var() => return if a == b { !one } else { one },
            Gate::Xor if a.var() == one.var() => return if a == one { !b } else { b },
            _ => {}
        }
        if let Some(known) = self.gates.get(&(gate, a, b)) {
            return *known;
        }
        let out = self.fresh();
        match gate {
            Gate::And => {
                [&[!out, a][..], &[!out, b], &[out, !a, !b]].into_iter().for_each(|clause| self.require(clause))
            }
            Gate::Xor => [[!out, a, b], [!out, !a, !b], [out, !a, b], [out, a, !b]]
                .iter()
                .for_each(|clause| self.require(clause)),
        }
        self.gates.insert((gate, a, b), out);
        out
    }

    fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.gate(Gate::And, !a, !b)
    }

    fn constant(&self, value: i128) -> Word {
        let bits = 0..=Range::point(value).magnitude_bits();
        bits.map(|index| if (value >> index) & 1 == 1 { self.one } else { !self.one }).collect()
    }

    /// `a + b`, or `a - b`, cut to `width` bits.
    fn add(&mut self, a: &[Lit], b: &[Lit], subtract: bool, width: usize) -> Word {
        let mut carry = if subtract { self.one } else { !self.one };
        let mut next_bit = |index: usize| {
            let (a, b) = (bit(a, index), bit(b, index) ^ subtract);
            let half = self.gate(Gate::Xor, a, b);
            let (sum, both, passed) =
                (self.gate(Gate::Xor, half, carry), self.gate(Gate::And, a, b), self.gate(Gate::And, half, carry));
            carry = self.or(both, passed);
            sum
        };
        (0..width.min(a.len().max(b.len()) + 1)).map(&mut next_bit).collect()
    }

    fn multiply(&mut self, a: &[Lit], b: &[Lit], width: usize) -> Result<Word, Failure> {
        let mut total = vec![!self.one];
        for (shift, &digit) in b.iter().enumerate().take(width) {
            let mut row = vec![!self.one; shift];
            row.extend(a.iter().map(|bit| self.gate(Gate::And, *bit, digit)));
            total = self.add(&total, &row, shift + 1 == b.len(), width);
            if self.steps.left() == 0 {
                return Err(Failure::GaveUp);
            }
        }
        Ok(total)
    }

    fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        (0..a.len().max(b.len())).fold(self.one, |equal, index| {
            let differ = self.gate(Gate::Xor, bit(a, index), bit(b, index));
            self.gate(Gate::And, equal, !differ)
        })
    }

    fn less(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        bit(&self.add(a, b, true, usize::MAX), usize::MAX)
    }

    fn unknown(&mut self, range: Range) -> Word {
        let mut word: Word = (0..range.magnitude_bits()).map(|_| self.fresh()).collect();
        word.push(if range.low >= 0 { !self.one } else { self.fresh() });
        let (low, high) = (self.constant(range.low), self.constant(range.high));
        for outside in [self.less(&word, &low), self.less(&high, &word)] {
            self.require(&[!outside]);
        }
        word
    }

    fn word(&mut self, term: Term) -> Result<Word, Failure> {
        if let Some(word) = self.words.get(&term) {
            return Ok(word.clone());
        }
        let range = self.terms.range(term);
        if !range.is_finite() || self.steps.left() == 0 {
            return Err(Failure::GaveUp);
        }
        let width = range.magnitude_bits() as usize + 1;
        let mut word = self.build(term, width)?;
        word.truncate(width);
        if range.low >= 0 && word.len() == width {
            word[width - 1] = !self.one;
        }
        self.words.insert(term, word.clone());
        Ok(word)
    }

    fn build(&mut self, term: Term, width: usize) -> Result<Word, Failure> {
        let (terms, zero) = (self.terms, !self.one);
        Ok(match terms.node(term) {
            Node::Constant(value) => self.constant(*value),
            Node::Symbol(_) | Node::Apply(..) => return self.uninterpreted(term),
            Node::Sum(constant, parts) => {
                let mut total = self.constant(*constant);
                for &(atom, coefficient) in parts.iter() {
                    let (atom, factor) = (self.word(atom)?, self.constant(coefficient.abs()));
                    let multiple = self.multiply(&atom, &factor, width)?;
                    total = self.add(&total, &multiple, coefficient < 0, width);
                }
                total
            }
            Node::Product(factors) => {
                let mut product = self.constant(1);
                for factor in factors.iter() {
                    let factor = self.word(*factor)?;
                    product = self.multiply(&factor, &product, width)?;
                }
                product
            }
            Node::Quotient(dividend, divisor) => self.divide(*dividend, *divisor)?.0,
            Node::Remainder(dividend, divisor) => self.divide(*dividend, *divisor)?.1,
            Node::Power(exponent) => {
                let exponent = self.word(*exponent)?;
                let mut power = |index: i128| match index {
                    0 => self.less(&exponent, &self.constant(1)),
                    64 => !self.less(&exponent, &self.constant(64)),
                    _ => self.equal(&exponent, &self.constant(index)),
                };
                (0..width as i128 - 1).map(&mut power).chain([zero]).collect()
            }
            Node::Bits(operation, a, b) => {
                let (a, b) = (self.word(*a)?, self.word(*b)?);
                let combine = |index: usize| match operation {
                    BitOperation::And => self.gate(Gate::And, bit(&a, index), bit(&b, index)),
                    BitOperation::Or => self.or(bit(&a, index), bit(&b, index)),
                    BitOperation::Xor => self.gate(Gate::Xor, bit(&a, index), bit(&b, index)),
                };
                (0..width).map(combine).collect()
            }
            Node::Select(condition, then, otherwise) => {
                let (condition, then, otherwise) =
                    (self.word(*condition)?[0], self.word(*then)?, self.word(*otherwise)?);
                let choose = |index: usize| {
                    let cases = (
                        self.gate(Gate::And, condition, bit(&then, index)),
                        self.gate(Gate::And, !condition, bit(&otherwise, index)),
                    );
                    self.or(cases.0, cases.1)
                };
                (0..width).map(choose).collect()
            }
            Node::NonNegative(operand) => vec![!bit(&self.word(*operand)?, usize::MAX), zero],
            Node::IsZero(operand) => {
                let operand = self.word(*operand)?;
                vec![self.equal(&operand, &[zero]), zero]
            }
            Node::Not(operand) => vec![!self.word(*operand)?[0], zero],
            Node::All(conjuncts) => {
                let mut all = self.one;
                for conjunct in conjuncts.iter() {
                    let conjunct = self.word(*conjunct)?[0];
                    all = self.gate(Gate::And, all, conjunct);
                }
                vec![all, zero]
            }
        })
    }

    fn divide(&mut self, dividend: Term, divisor: Term) -> Result<(Word, Word), Failure> {
        let (a, zero) = (self.word(dividend)?, !self.one);
        if let Some(shift) =
            self.terms.as_constant(divisor).filter(|by| by.count_ones() == 1).map(|by| by.ilog2() as usize)
        {
            let low = (0..shift).map(|index| bit(&a, index)).chain([zero]).collect();
            return Ok((a[shift.min(a.len() - 1)..].to_vec(), low));
        }
        let (b, by) = (self.word(divisor)?, self.terms.range(divisor));
        let quotient = self.unknown(self.terms.range(dividend).divided(by.low.max(1)).hull(Range::new(-1, 0)));
        let remainder = self.unknown(Range::new(0, by.high.max(1) - 1));
        let whole = self.multiply(&quotient, &b, usize::MAX)?;
        let rebuilt = self.add(&whole, &remainder, false, usize::MAX);
        let positive = self.less(&[zero], &b);
        for fact in [self.equal(&rebuilt, &a), self.less(&remainder, &b)] {
            self.require(&[!positive, fact]);
        }
        for fact in [self.equal(&quotient, &[zero]), self.equal(&remainder, &[zero])] {
            self.require(&[positive, fact]);
        }
        Ok((quotient, remainder))
    }

    /// A free word, equal to those of earlier applications to equal arguments.
    fn uninterpreted(&mut self, term: Term) -> Result<Word, Failure> {
        let terms = self.terms;
        let word = self.unknown(terms.range(term));
        if let Node::Apply(function, arguments) = terms.node(term) {
            let arguments = arguments.iter().map(|argument| self.word(*argument)).collect::<Result<Vec<_>, _>>()?;
            for other in self.unknowns.clone() {
                let Node::Apply(same, others) = terms.node(other) else { continue };
                if same != function {
                    continue;
                }
                let mut equal = self.one;
                for (own, other) in arguments.iter().zip(others.iter()) {
                    let other = self.word(*other)?;
                    let pair = self.equal(own, &other);
                    equal = self.gate(Gate::And, equal, pair);
                }
                let results = self.equal(&word, &self.words[&other].clone());
                self.require(&[!equal, results]);
                if terms.is_injective(*function) {
                    self.require(&[equal, !results]);
                }
            }
        }
        self.unknowns.push(term);
        Ok(word)
    }
}
