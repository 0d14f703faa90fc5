//! Quotients, remainders and wrap-around.

use super::{Node, Range, Term, Terms, gcd};

/// The residue of `value` that is nearest to zero.
fn least_residue(value: i128, modulus: i128) -> i128 {
    let residue = value.rem_euclid(modulus);
    if residue * 2 > modulus { residue - modulus } else { residue }
}

impl Terms {
    /// `dividend / divisor`, rounded down. It is 0 unless the divisor is positive.
    pub fn quotient(&mut self, dividend: Term, divisor: Term) -> Term {
        if let Some(divisor) = self.as_constant(divisor) {
            return self.quotient_by(dividend, divisor);
        }
        let (a, b) = (self.range(dividend), self.range(divisor));
        if b.high <= 0 || (a.low >= 0 && a.high < b.low) {
            return Term::ZERO;
        }
        if let Some((cofactor, rest)) = self.multiples_of(dividend, divisor) {
            let rest = self.quotient(rest, divisor);
            return self.add(cofactor, rest);
        }
        let mut range = a.divided(b.low.max(1)).hull(a.divided(b.high));
        if b.low <= 0 || !b.is_finite() {
            range = range.hull(Range::point(0));
        }
        self.make(Node::Quotient(dividend, divisor), range)
    }

    /// What [`Self::quotient`] leaves over. It is 0 unless the divisor is positive.
    pub fn remainder(&mut self, dividend: Term, divisor: Term) -> Term {
        if let Some(divisor) = self.as_constant(divisor) {
            return self.remainder_by(dividend, divisor);
        }
        let (a, b) = (self.range(dividend), self.range(divisor));
        if b.high <= 0 {
            return Term::ZERO;
        }
        if a.low >= 0 && a.high < b.low {
            return dividend;
        }
        if let Some((_, rest)) = self.multiples_of(dividend, divisor) {
            return self.remainder(rest, divisor);
        }
        let high = if b.is_finite() { b.high - 1 } else { Range::ALL.high };
        self.make(Node::Remainder(dividend, divisor), Range::new(0, if a.low >= 0 { high.min(a.high) } else { high }))
    }

    /// Splits off the summands that have a positive atom `divisor` as a factor, if there are any.
    fn multiples_of(&mut self, dividend: Term, divisor: Term) -> Option<(Term, Term)> {
        if self.range(divisor).low < 1 || matches!(self.node(divisor), Node::Sum(..) | Node::Product(_)) {
            return None;
        }
        Some(self.factor_out(dividend, divisor)).filter(|split| split.0 != Term::ZERO)
    }

    pub fn quotient_by(&mut self, dividend: Term, divisor: i128) -> Term {
        if divisor <= 1 {
            return if divisor == 1 { dividend } else { Term::ZERO };
        }
        let whole_range = self.range(dividend).divided(divisor);
        if whole_range.low == whole_range.high {
            return self.constant(whole_range.low);
        }
        let (constant, parts) = self.summands(dividend);
        let (mut whole, rest): (Vec<_>, Vec<_>) = parts.into_iter().partition(|part| part.1 % divisor == 0);
        whole.iter_mut().for_each(|part| part.1 /= divisor);
        whole.push((self.reduced_quotient(constant.rem_euclid(divisor), rest, divisor), 1));
        self.sum(constant.div_euclid(divisor), &whole)
    }

    /// A quotient in which the divisor divides no coefficient.
    fn reduced_quotient(&mut self, constant: i128, mut parts: Vec<(Term, i128)>, divisor: i128) -> Term {
        let common = parts.iter().fold(divisor, |common, part| gcd(common, part.1));
        parts.iter_mut().for_each(|part| part.1 /= common);
        let (constant, divisor) = (constant / common, divisor / common);
        // One sign for the first atom makes rounding up and the mirrored rounding down the same term.
        if parts.first().is_some_and(|first| first.1 < 0) {
            parts.iter_mut().for_each(|part| part.1 = -part.1);
            let mirrored = self.reduced_quotient(divisor - 1 - constant, parts, divisor);
            return self.scale(mirrored, -1);
        }
        if let [(atom, 1)] = parts[..]
            && let Node::Quotient(inner, first) = *self.node(atom)
            && let Some(first) = self.as_constant(first)
            && let Some(both) = first.checked_mul(divisor).filter(|both| *both <= 1 << 100)
        {
            let inner = self.offset(inner, constant * first);
            return self.quotient_by(inner, both);
        }
        let (dividend, divisor_term) = (self.sorted_sum(constant, &parts), self.constant(divisor));
        self.make(Node::Quotient(dividend, divisor_term), self.range(dividend).divided(divisor))
    }

    pub fn remainder_by(&mut self, dividend: Term, modulus: i128) -> Term {
        if modulus <= 1 {
            return Term::ZERO;
        }
        if let Some(shifted) = self.within_one_period(dividend, modulus) {
            return shifted;
        }
        let reduced = self.congruent(dividend, modulus);
        if let Some(shifted) = self.within_one_period(reduced, modulus) {
            return shifted;
        }
        let common = gcd(self.content(reduced), modulus);
        if common > 1 {
            let (constant, mut parts) = self.summands(reduced);
            parts.iter_mut().for_each(|part| part.1 /= common);
            let inner = self.sorted_sum(constant.div_euclid(common), &parts);
            let inner = self.remainder_by(inner, modulus / common);
            return self.sum(constant.rem_euclid(common), &[(inner, common)]);
        }
        let modulus_term = self.constant(modulus);
        self.make(Node::Remainder(reduced, modulus_term), Range::new(0, modulus - 1))
    }

    fn within_one_period(&mut self, term: Term, modulus: i128) -> Option<Term> {
        let periods = self.range(term).divided(modulus);
        (periods.low == periods.high).then(|| self.offset(term, -periods.low * modulus))
    }

    /// A term that is congruent to `term`, with small coefficients and no needless remainder.
    pub fn congruent(&mut self, term: Term, modulus: i128) -> Term {
        let (constant, mut parts) = self.summands(term);
        for part in &mut parts {
            part.1 = least_residue(part.1, modulus);
            let needed = modulus / gcd(part.1, modulus);
            let unwrapped = |terms: &Self, factor: Term| match *terms.node(factor) {
                Node::Remainder(inner, by) if terms.as_constant(by).is_some_and(|by| by % needed == 0) => inner,
                _ => factor,
            };
            part.0 = match self.node(part.0).clone() {
                Node::Product(factors) if factors.iter().any(|factor| unwrapped(self, *factor) != *factor) => {
                    factors.iter().fold(Term::ONE, |product, factor| self.multiply(product, unwrapped(self, *factor)))
                }
                _ => unwrapped(self, part.0),
            };
        }
        let Some((constant, mut parts)) = self.flatten(constant, &parts) else { return term };
        parts.iter_mut().for_each(|part| part.1 = least_residue(part.1, modulus));
        parts.retain(|part| part.1 != 0);
        self.sorted_sum(least_residue(constant, modulus), &parts)
    }

    /// The member of `range`, whose size is a power of two, that is congruent to `term`.
    pub fn wrap(&mut self, term: Term, range: Range) -> Term {
        if self.range(term).is_within(range) {
            return term;
        }
        let shifted = self.offset(term, -range.low);
        let wrapped = self.remainder_by(shifted, range.width() + 1);
        self.offset(wrapped, range.low)
    }
}
