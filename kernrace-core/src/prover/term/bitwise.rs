//! Bitwise operations, as arithmetic where that is possible.

use super::{BitOperation, Node, Range, Term, Terms, gcd};

impl BitOperation {
    pub fn on(self, a: i128, b: i128) -> i128 {
        match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
        }
    }
}

/// The runs of ones in a mask that is not negative, each from its first bit to past its last.
fn runs(mut mask: i128) -> Vec<(u32, u32)> {
    let mut runs = Vec::new();
    while mask != 0 {
        let start = mask.trailing_zeros();
        let end = start + (mask >> start).trailing_ones();
        runs.push((start, end));
        mask = mask >> end << end;
    }
    runs
}

impl Terms {
    pub fn bits(&mut self, operation: BitOperation, a: Term, b: Term) -> Term {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(a), Some(b)) => return self.constant(operation.on(a, b)),
            (Some(_), None) => return self.bits(operation, b, a),
            _ if a == b => return if operation == BitOperation::Xor { Term::ZERO } else { a },
            _ => {}
        }
        if self.is_truth(a) && self.is_truth(b) {
            return match operation {
                BitOperation::And => self.and(a, b),
                BitOperation::Or => self.or(a, b),
                BitOperation::Xor => {
                    let not_b = self.not(b);
                    self.select(a, not_b, b)
                }
            };
        }
        let range = self.range_of_bits(operation, a, b);
        if let Some(both) = self.simple_and(a, b).or_else(|| self.simple_and(b, a))
            && (operation == BitOperation::And || self.as_constant(both).is_some() || both == a)
        {
            let result = self.bits_from_and(operation, a, b, both);
            self.narrow(result, range);
            return result;
        }
        if operation == BitOperation::Xor {
            for (outer, other) in [(a, b), (b, a)] {
                match *self.node(outer) {
                    Node::Bits(BitOperation::Xor, x, y) if x == other => return y,
                    Node::Bits(BitOperation::Xor, x, y) if y == other => return x,
                    _ => {}
                }
            }
        }
        let (a, b) = if self.as_constant(b).is_some() { (a, b) } else { (a.min(b), a.max(b)) };
        self.make(Node::Bits(operation, a, b), range)
    }

    /// The result of `operation`, given `both`, the bits that `a` and `b` share.
    pub fn bits_from_and(&mut self, operation: BitOperation, a: Term, b: Term, both: Term) -> Term {
        match operation {
            BitOperation::And => both,
            BitOperation::Or => self.sum(0, &[(a, 1), (b, 1), (both, -1)]),
            BitOperation::Xor => self.sum(0, &[(a, 1), (b, 1), (both, -2)]),
        }
    }

    /// `value & mask` as a short sum, if the mask's shape allows it.
    fn simple_and(&mut self, value: Term, mask: Term) -> Option<Term> {
        if let Some(mask) = self.as_constant(mask) {
            let fields = runs(if mask < 0 { !mask } else { mask }).len();
            return (fields <= 2).then(|| self.masked(value, mask));
        }
        let (constant, parts) = self.summands(mask);
        let alignment = gcd(self.content(mask), constant);
        let range = self.range(value);
        if range.low >= 0 && range.high < alignment & -alignment {
            return Some(Term::ZERO);
        }
        let [(atom, coefficient)] = parts[..] else { return None };
        if !matches!(self.node(atom), Node::Power(_)) || coefficient.unsigned_abs().count_ones() != 1 {
            return None;
        }
        let power = self.scale(atom, coefficient.abs());
        match (constant, coefficient > 0) {
            (-1, true) => Some(self.remainder(value, power)),
            (0, false) => {
                let low = self.remainder(value, power);
                Some(self.subtract(value, low))
            }
            _ => None,
        }
    }

    /// `value & mask` as a sum of bit fields.
    pub fn masked(&mut self, value: Term, mask: i128) -> Term {
        let range = self.range(value);
        let mut fields = Vec::new();
        for (start, end) in runs(if mask < 0 { !mask } else { mask }) {
            let shifted = self.quotient_by(value, 1 << start);
            fields.push((self.remainder_by(shifted, 1 << (end - start)), 1 << start));
        }
        let kept = self.sum(0, &fields);
        let result = if mask < 0 { self.subtract(value, kept) } else { kept };
        if range.low >= 0 {
            self.narrow(result, Range::new(0, range.high));
        }
        result
    }

    fn range_of_bits(&self, operation: BitOperation, a: Term, b: Term) -> Range {
        let (a, b) = (self.range(a), self.range(b));
        let both = a.hull(b);
        match operation {
            BitOperation::And if a.low >= 0 && b.low >= 0 => Range::new(0, a.high.min(b.high)),
            BitOperation::And if a.low >= 0 => Range::new(0, a.high),
            BitOperation::And if b.low >= 0 => Range::new(0, b.high),
            _ if !both.is_finite() => Range::ALL,
            _ => {
                let limit = 1 << both.magnitude_bits();
                Range::new(if both.low >= 0 { 0 } else { -limit }, limit - 1)
            }
        }
    }
}
