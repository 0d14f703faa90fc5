//! Sums and products in polynomial normal form.

use super::{Node, Range, Term, Terms, gcd};

/// No coefficient is larger, so a few can be added without overflow.
const LARGEST_COEFFICIENT: i128 = 1 << 110;
/// A product with more summands or factors is left uninterpreted.
const MOST_SUMMANDS: usize = 96;
const MOST_FACTORS: usize = 6;

fn bounded(value: Option<i128>) -> Option<i128> {
    value.filter(|value| value.unsigned_abs() <= LARGEST_COEFFICIENT as u128)
}

impl Terms {
    /// The constant and the multiples of atoms that make up `term`.
    pub fn summands(&self, term: Term) -> (i128, Vec<(Term, i128)>) {
        match self.node(term) {
            Node::Constant(value) => (*value, Vec::new()),
            Node::Sum(constant, parts) => (*constant, parts.to_vec()),
            _ => (0, vec![(term, 1)]),
        }
    }

    /// The greatest common divisor of the coefficients, without the constant.
    pub fn content(&self, term: Term) -> i128 {
        match self.node(term) {
            Node::Constant(_) => 0,
            Node::Sum(_, parts) => parts.iter().fold(0, |common, part| gcd(common, part.1)),
            _ => 1,
        }
    }

    /// The factors of an atom.
    pub fn factors(&self, atom: Term) -> Vec<Term> {
        match self.node(atom) {
            Node::Product(factors) => factors.to_vec(),
            _ => vec![atom],
        }
    }

    pub(super) fn range_of_sum(&self, constant: i128, parts: &[(Term, i128)]) -> Range {
        let mut range = Range::point(constant);
        for &(atom, coefficient) in parts {
            range = range.plus(self.range(atom).scaled(coefficient));
        }
        range
    }

    /// A sum of distinct, sorted atoms with coefficients that are neither zero nor too large.
    pub fn sorted_sum(&mut self, constant: i128, parts: &[(Term, i128)]) -> Term {
        match parts {
            [] => self.constant(constant),
            [(atom, 1)] if constant == 0 => *atom,
            _ => self.make(Node::Sum(constant, parts.into()), self.range_of_sum(constant, parts)),
        }
    }

    /// `constant` plus multiples of any terms.
    pub fn sum(&mut self, constant: i128, parts: &[(Term, i128)]) -> Term {
        if let Some((constant, flat)) = self.flatten(constant, parts) {
            return self.sorted_sum(constant, &flat);
        }
        let mut arguments = vec![self.constant(constant)];
        for &(term, coefficient) in parts {
            arguments.extend([term, self.constant(coefficient)]);
        }
        // Chained, so that the function keeps one arity.
        let chain = |total: Term, pair: &[Term]| self.apply(self.large_sum, &[total, pair[0], pair[1]]);
        arguments[1..].chunks(2).fold(arguments[0], chain)
    }

    /// Fails if a coefficient grows too large.
    pub(super) fn flatten(&self, mut constant: i128, parts: &[(Term, i128)]) -> Option<(i128, Vec<(Term, i128)>)> {
        let mut flat: Vec<(Term, i128)> = Vec::with_capacity(parts.len() + 4);
        for &(term, factor) in parts {
            match self.node(term) {
                Node::Constant(value) => constant = constant.checked_add(value.checked_mul(factor)?)?,
                Node::Sum(value, inner) => {
                    constant = constant.checked_add(value.checked_mul(factor)?)?;
                    for &(atom, coefficient) in inner.iter() {
                        accumulate(&mut flat, atom, coefficient.checked_mul(factor)?)?;
                    }
                }
                _ => accumulate(&mut flat, term, factor)?,
            }
        }
        Some((bounded(Some(constant))?, flat))
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        match (a, b) {
            (Term::ZERO, other) | (other, Term::ZERO) => other,
            _ => self.sum(0, &[(a, 1), (b, 1)]),
        }
    }

    pub fn subtract(&mut self, a: Term, b: Term) -> Term {
        if b == Term::ZERO { a } else { self.sum(0, &[(a, 1), (b, -1)]) }
    }

    pub fn offset(&mut self, term: Term, constant: i128) -> Term {
        if constant == 0 { term } else { self.sum(constant, &[(term, 1)]) }
    }

    pub fn scale(&mut self, term: Term, factor: i128) -> Term {
        if factor == 1 { term } else { self.sum(0, &[(term, factor)]) }
    }

    pub fn multiply(&mut self, a: Term, b: Term) -> Term {
        if let Some(factor) = self.as_constant(a) {
            return self.scale(b, factor);
        }
        if let Some(factor) = self.as_constant(b) {
            return self.scale(a, factor);
        }
        self.expand(a, b).unwrap_or_else(|| {
            let product = self.apply(self.large_product, &[a.min(b), a.max(b)]);
            self.narrow(product, self.range(a).times(self.range(b)));
            product
        })
    }

    fn expand(&mut self, a: Term, b: Term) -> Option<Term> {
        let ((a_constant, a_parts), (b_constant, b_parts)) = (self.summands(a), self.summands(b));
        if a_parts.len() * b_parts.len() > MOST_SUMMANDS {
            return None;
        }
        let mut parts = vec![(b, a_constant)];
        for &(left, left_coefficient) in &a_parts {
            parts.push((left, left_coefficient.checked_mul(b_constant)?));
            for &(right, right_coefficient) in &b_parts {
                let mut factors = self.factors(left);
                factors.extend(self.factors(right));
                if factors.len() > MOST_FACTORS {
                    return None;
                }
                parts.push((self.monomial(factors), left_coefficient.checked_mul(right_coefficient)?));
            }
        }
        let (constant, flat) = self.flatten(0, &parts)?;
        Some(self.sorted_sum(constant, &flat))
    }

    /// The product of atoms that are not products.
    pub fn monomial(&mut self, mut factors: Vec<Term>) -> Term {
        factors.sort_unstable();
        factors.dedup_by(|a, b| a == b && self.range(*a) == Range::BOOLEAN);
        match factors[..] {
            [] => Term::ONE,
            [only] => only,
            _ => {
                let mut range = factors.iter().fold(Range::point(1), |range, factor| range.times(self.range(*factor)));
                if factors.len() == 2 && factors[0] == factors[1] {
                    range.low = range.low.max(0);
                }
                self.make(Node::Product(factors.into()), range)
            }
        }
    }

    /// Writes `term` as `cofactor * factor + rest`, where no summand of `rest` has that factor.
    pub fn factor_out(&mut self, term: Term, factor: Term) -> (Term, Term) {
        let (constant, parts) = self.summands(term);
        let (mut with, mut without) = (Vec::new(), Vec::new());
        for (atom, coefficient) in parts {
            let mut factors = self.factors(atom);
            match factors.iter().position(|other| *other == factor) {
                Some(position) => {
                    factors.remove(position);
                    with.push((self.monomial(factors), coefficient));
                }
                None => without.push((atom, coefficient)),
            }
        }
        (self.sum(0, &with), self.sorted_sum(constant, &without))
    }

    /// `term / divisor`, if that divides the constant and every coefficient.
    pub fn exact_quotient(&mut self, term: Term, divisor: i128) -> Option<Term> {
        let (constant, mut parts) = self.summands(term);
        if constant % divisor != 0 || parts.iter().any(|part| part.1 % divisor != 0) {
            return None;
        }
        parts.iter_mut().for_each(|part| part.1 /= divisor);
        Some(self.sorted_sum(constant / divisor, &parts))
    }

    /// Two to the power of `exponent`, clamped to `0..=64`.
    pub fn power_of_two(&mut self, exponent: Term) -> Term {
        let range = self.range(exponent);
        self.make(Node::Power(exponent), Range::new(1 << range.low.clamp(0, 64), 1 << range.high.clamp(0, 64)))
    }
}

/// Adds a multiple of `atom` to a sorted list.
fn accumulate(parts: &mut Vec<(Term, i128)>, atom: Term, coefficient: i128) -> Option<()> {
    let mut position = parts.len();
    while position > 0 && parts[position - 1].0.0 > atom.0 {
        position -= 1;
    }
    if position > 0 && parts[position - 1].0.0 == atom.0 {
        match bounded(parts[position - 1].1.checked_add(coefficient))? {
            0 => drop(parts.remove(position - 1)),
            total => parts[position - 1].1 = total,
        }
    } else if coefficient != 0 {
        parts.insert(position, (atom, bounded(Some(coefficient))?));
    }
    Some(())
}
