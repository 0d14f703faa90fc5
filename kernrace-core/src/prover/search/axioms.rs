//! The linear facts about an atom, which are added as soon as it appears.

use super::Search;
use crate::prover::linear::Reasons;
use crate::prover::term::{BitOperation, INFINITY, Node, Term};

impl Search<'_> {
    pub(super) fn add_axioms(&mut self, atom: Term) -> Result<(), Reasons> {
        match self.terms.node(atom).clone() {
            Node::Quotient(dividend, divisor) | Node::Remainder(dividend, divisor) => {
                if self.wraps_rarely(dividend, divisor) { Ok(()) } else { self.add_division(atom, dividend, divisor) }
            }
            Node::Product(factors) => self.add_product_bounds(atom, &factors),
            Node::Select(condition, then, otherwise) => self.add_choice_bounds(atom, condition, then, otherwise),
            Node::Bits(operation, a, b) => self.add_bit_bounds(atom, operation, a, b),
            _ => Ok(()),
        }
    }

    /// A sign extension is better split in two than given a coefficient of 2^64.
    pub(super) fn wraps_rarely(&self, dividend: Term, divisor: Term) -> bool {
        let divisor = self.terms.as_constant(divisor).filter(|divisor| *divisor > 1 << 40);
        divisor.is_some_and(|divisor| self.terms.range(dividend).divided(divisor).width() <= 2)
    }

    /// `Σ coefficient * term + constant` is zero or not negative. It bypasses the term constructors,
    /// which would fold what ranges already tell them but the linear solver does not know yet.
    fn axiom(&mut self, constant: i128, parts: &[(Term, i128)], equation: bool) -> Result<(), Reasons> {
        let polynomial = self.terms.sum(constant, parts);
        self.constrain(polynomial, equation, 0)
    }

    fn add_division(&mut self, atom: Term, dividend: Term, divisor: Term) -> Result<(), Reasons> {
        let is_quotient = matches!(self.terms.node(atom), Node::Quotient(..));
        let quotient = if is_quotient { atom } else { self.terms.quotient(dividend, divisor) };
        let whole = self.terms.multiply(quotient, divisor);
        if let Some(divisor) = self.terms.as_constant(divisor) {
            if !is_quotient {
                return self.axiom(0, &[(whole, 1), (atom, 1), (dividend, -1)], true);
            }
            self.axiom(0, &[(dividend, 1), (whole, -1)], false)?;
            return self.axiom(divisor - 1, &[(dividend, -1), (whole, 1)], false);
        }
        let terms = &mut *self.terms;
        let remainder = if is_quotient { terms.remainder(dividend, divisor) } else { atom };
        let rebuilt = terms.add(whole, remainder);
        let divides = [terms.equal(rebuilt, dividend), terms.less(remainder, divisor)];
        let (positive, divides, zero) = (terms.less(Term::ZERO, divisor), terms.all(&divides), terms.is_zero(atom));
        let (natural, bounded) =
            (terms.non_negative(dividend), [terms.non_negative(atom), terms.at_most(atom, dividend)]);
        let bounded = terms.all(&bounded);
        let facts = [terms.implies(positive, divides), terms.or(positive, zero), terms.implies(natural, bounded)];
        facts.into_iter().try_for_each(|fact| self.assert(fact, 0))
    }

    /// McCormick's bounds: the product of two distances from a bound is not negative.
    fn add_product_bounds(&mut self, product: Term, factors: &[Term]) -> Result<(), Reasons> {
        let (x, y) = (factors[0], self.terms.monomial(factors[1..].to_vec()));
        let (x_range, y_range) = (self.terms.range(x), self.terms.range(y));
        for (a, a_sign) in [(x_range.low, 1), (x_range.high, -1)] {
            for (b, b_sign) in [(y_range.low, 1), (y_range.high, -1)] {
                // Large coefficients slow the linear solver down, and seldom decide anything.
                if a.abs().max(b.abs()) <= 1 << 12 {
                    let sign = a_sign * b_sign;
                    self.axiom(sign * a * b, &[(product, sign), (x, -sign * b), (y, -sign * a)], false)?;
                }
            }
        }
        Ok(())
    }

    /// A minimum is below both of its operands, and a maximum above.
    fn add_choice_bounds(&mut self, choice: Term, condition: Term, then: Term, otherwise: Term) -> Result<(), Reasons> {
        let Node::NonNegative(tested) = *self.terms.node(condition) else { return Ok(()) };
        let difference = self.terms.subtract(then, otherwise);
        let step = self.terms.content(difference);
        for sign in [1, -1] {
            let gap = self.terms.sum(0, &[(difference, sign), (tested, -step)]);
            if step < INFINITY && self.terms.as_constant(gap).is_some_and(|gap| (0..=step).contains(&gap)) {
                self.axiom(0, &[(choice, sign), (then, -sign)], false)?;
                self.axiom(0, &[(choice, sign), (otherwise, -sign)], false)?;
            }
        }
        Ok(())
    }

    fn add_bit_bounds(&mut self, atom: Term, operation: BitOperation, a: Term, b: Term) -> Result<(), Reasons> {
        if let Some(mask) = self.terms.as_constant(b)
            && (mask ^ (mask >> 1)).unsigned_abs().count_ones() <= 8
        {
            let both = self.terms.masked(a, mask);
            let value = self.terms.bits_from_and(operation, a, b, both);
            return self.axiom(0, &[(atom, 1), (value, -1)], true);
        }
        let natural = [a, b].map(|operand| self.terms.range(operand).low >= 0);
        for (operand, other, natural_operand, natural_other) in
            [(a, b, natural[0], natural[1]), (b, a, natural[1], natural[0])]
        {
            match operation {
                BitOperation::And if natural_operand => self.axiom(0, &[(operand, 1), (atom, -1)], false)?,
                BitOperation::Or if natural_other => self.axiom(0, &[(atom, 1), (operand, -1)], false)?,
                BitOperation::Xor if natural_other => self.axiom(0, &[(atom, 1), (other, 1), (operand, -1)], false)?,
                _ => {}
            }
        }
        if operation != BitOperation::And && (natural[0] || natural[1]) {
            self.axiom(0, &[(a, 1), (b, 1), (atom, -1)], false)?;
        }
        Ok(())
    }
}
