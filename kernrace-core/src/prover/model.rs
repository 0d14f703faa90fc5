//! Values for terms.

use rustc_hash::FxHashMap;

use super::term::{Function, Node, Term, Terms};

/// Gives every term a value. A term without a value of its own is computed from its operands, and
/// an unknown takes the value nearest to zero.
#[derive(Clone, Debug, Default)]
pub struct Model {
    values: FxHashMap<Term, i128>,
    /// The first application met for each function and argument values.
    applications: FxHashMap<(Function, Vec<i128>), Term>,
}

impl Model {
    pub fn new(values: impl IntoIterator<Item = (Term, i128)>) -> Self {
        Self { values: values.into_iter().collect(), applications: FxHashMap::default() }
    }

    pub fn set(&mut self, term: Term, value: i128) {
        self.values.insert(term, value);
    }

    /// The value of `term`, if it has been given or asked for.
    pub fn known(&self, term: Term) -> Option<i128> {
        self.values.get(&term).copied()
    }

    pub fn holds(&mut self, terms: &Terms, condition: Term) -> bool {
        self.value(terms, condition) != 0
    }

    pub fn value(&mut self, terms: &Terms, term: Term) -> i128 {
        if let Some(value) = terms.as_constant(term).or_else(|| self.known(term)) {
            return value;
        }
        let value = self.computed(terms, term);
        self.values.insert(term, value);
        value
    }

    /// The first application of the same function to the same values, which may be `term` itself.
    pub fn representative(&mut self, terms: &Terms, term: Term) -> Term {
        let Node::Apply(function, arguments) = terms.node(term) else { return term };
        let arguments = arguments.iter().map(|argument| self.value(terms, *argument)).collect();
        *self.applications.entry((*function, arguments)).or_insert(term)
    }

    /// What the operation of `term` gives on the values of its operands.
    pub fn computed(&mut self, terms: &Terms, term: Term) -> i128 {
        let mut of = |operand: &Term| self.value(terms, *operand);
        match terms.node(term) {
            Node::Constant(value) => *value,
            Node::Symbol(_) => self.known(term).unwrap_or(terms.range(term).nearest(0)),
            Node::Sum(constant, parts) => {
                parts.iter().fold(*constant, |total, part| total.wrapping_add(of(&part.0).wrapping_mul(part.1)))
            }
            Node::Product(factors) => factors.iter().fold(1, |product: i128, factor| product.wrapping_mul(of(factor))),
            Node::Quotient(_, divisor) | Node::Remainder(_, divisor) if of(divisor) <= 0 => 0,
            Node::Quotient(dividend, divisor) => of(dividend).div_euclid(of(divisor)),
            Node::Remainder(dividend, divisor) => of(dividend).rem_euclid(of(divisor)),
            Node::Power(exponent) => 1 << of(exponent).clamp(0, 64),
            Node::Bits(operation, a, b) => operation.on(of(a), of(b)),
            Node::Select(condition, then, otherwise) => {
                let chosen = if of(condition) != 0 { then } else { otherwise };
                of(chosen)
            }
            Node::NonNegative(operand) => i128::from(of(operand) >= 0),
            Node::IsZero(operand) | Node::Not(operand) => i128::from(of(operand) == 0),
            Node::All(conjuncts) => i128::from(conjuncts.iter().all(|conjunct| of(conjunct) != 0)),
            Node::Apply(..) => {
                let first = self.representative(terms, term);
                self.known(first).unwrap_or(terms.range(first).nearest(0))
            }
        }
    }
}
