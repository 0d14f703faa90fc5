//! Comparisons, connectives and choice.

use super::{INFINITY, Node, Range, Term, Terms};

/// How deep a comparison is pushed into choices between constants.
const LIFTING_DEPTH: u16 = 12;

impl Terms {
    /// Whether `term` can stand as a condition.
    pub fn is_truth(&self, term: Term) -> bool {
        term.0 <= 1 || matches!(self.node(term), Node::NonNegative(_) | Node::IsZero(_) | Node::Not(_) | Node::All(_))
    }

    pub fn non_negative(&mut self, term: Term) -> Term {
        let range = self.range(term);
        if range.low >= 0 || range.high < 0 {
            return if range.low >= 0 { Term::TRUE } else { Term::FALSE };
        }
        if let Some(lifted) = self.lift(term, Self::non_negative) {
            return lifted;
        }
        let common = self.content(term);
        let (constant, mut parts) = self.summands(term);
        let constant = constant.div_euclid(common);
        let flip = parts[0].1 < 0;
        parts.iter_mut().for_each(|part| part.1 /= if flip { -common } else { common });
        let normal = self.sorted_sum(if flip { -1 - constant } else { constant }, &parts);
        let atom = match self.as_constant(normal) {
            Some(_) => self.non_negative(normal),
            None => self.intern(Node::NonNegative(normal), Range::BOOLEAN),
        };
        if flip { self.not(atom) } else { atom }
    }

    pub fn is_zero(&mut self, term: Term) -> Term {
        let range = self.range(term);
        if range.low > 0 || range.high < 0 {
            return Term::FALSE;
        }
        if range.low == range.high {
            return Term::TRUE;
        }
        if let Some(lifted) = self.lift(term, Self::is_zero) {
            return lifted;
        }
        let sign = self.summands(term).1[0].1.signum();
        match self.exact_quotient(term, self.content(term) * sign) {
            None => Term::FALSE,
            Some(normal) if self.as_constant(normal).is_some() => self.is_zero(normal),
            Some(normal) => self.intern(Node::IsZero(normal), Range::BOOLEAN),
        }
    }

    /// Applies `test` to each case of a term whose one atom is a truth value or a choice of a constant.
    fn lift(&mut self, term: Term, test: fn(&mut Self, Term) -> Term) -> Option<Term> {
        let (constant, atom, coefficient) = match self.node(term) {
            Node::Sum(constant, parts) if parts.len() == 1 => (*constant, parts[0].0, parts[0].1),
            Node::Sum(..) => return None,
            _ => (0, term, 1),
        };
        let (condition, then, otherwise) = match *self.node(atom) {
            _ if self.is_truth(atom) => (atom, Term::ONE, Term::ZERO),
            Node::Select(condition, then, otherwise)
                if self.depth(then).max(self.depth(otherwise)) < LIFTING_DEPTH
                    && (self.as_constant(then).is_some() || self.as_constant(otherwise).is_some()) =>
            {
                (condition, then, otherwise)
            }
            _ => return None,
        };
        let [then, otherwise] = [then, otherwise].map(|case| {
            let case = self.sum(constant, &[(case, coefficient)]);
            test(self, case)
        });
        Some(self.select(condition, then, otherwise))
    }

    /// `term == value` as it stands. [`Self::equal`] would look inside a choice, and say nothing of
    /// the choice itself.
    pub fn pinned(&mut self, term: Term, value: i128) -> Term {
        let difference = self.offset(term, -value);
        match self.as_constant(difference) {
            Some(_) => self.is_zero(difference),
            None => self.intern(Node::IsZero(difference), Range::BOOLEAN),
        }
    }

    /// `term >= 0` as it stands, for the same reason as [`Self::pinned`].
    pub fn bounded_below(&mut self, term: Term) -> Term {
        match self.range(term).high {
            ..0 => Term::FALSE,
            _ if self.as_constant(term).is_some() => Term::TRUE,
            _ => self.intern(Node::NonNegative(term), Range::BOOLEAN),
        }
    }

    pub fn is_nonzero(&mut self, term: Term) -> Term {
        let zero = self.is_zero(term);
        self.not(zero)
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        if a == b {
            return Term::TRUE;
        }
        let difference = self.subtract(a, b);
        self.is_zero(difference)
    }

    pub fn differ(&mut self, a: Term, b: Term) -> Term {
        let equal = self.equal(a, b);
        self.not(equal)
    }

    pub fn at_most(&mut self, a: Term, b: Term) -> Term {
        self.apart(a, b, 0)
    }

    pub fn less(&mut self, a: Term, b: Term) -> Term {
        self.apart(a, b, 1)
    }

    /// `a + gap <= b`.
    fn apart(&mut self, a: Term, b: Term, gap: i128) -> Term {
        // The operands' own ranges can be narrower than that of their difference.
        let room = self.range(b).plus(self.range(a).scaled(-1));
        if room.low >= gap || room.high < gap {
            return if room.low >= gap { Term::TRUE } else { Term::FALSE };
        }
        let difference = self.sum(-gap, &[(b, 1), (a, -1)]);
        self.non_negative(difference)
    }

    /// Whether `term` lies in `range`. It is an equation if divisibility leaves one value.
    pub fn within(&mut self, term: Term, range: Range) -> Term {
        if self.range(term).is_within(range) {
            return Term::TRUE;
        }
        let (step, constant) = (self.content(term), self.summands(term).0);
        if step > 0 && range.is_finite() {
            let first = range.low + (constant - range.low).rem_euclid(step);
            if first + step > range.high {
                let difference = self.offset(term, -first);
                return if first > range.high { Term::FALSE } else { self.is_zero(difference) };
            }
        }
        let mut sides = Vec::new();
        for (bound, sign) in [(range.low, 1), (range.high, -1)] {
            if bound.abs() < INFINITY {
                let room = self.sum(-bound * sign, &[(term, sign)]);
                sides.push(self.non_negative(room));
            }
        }
        self.all(&sides)
    }

    pub fn not(&mut self, condition: Term) -> Term {
        match (condition, self.node(condition)) {
            (Term::TRUE, _) => Term::FALSE,
            (Term::FALSE, _) => Term::TRUE,
            (_, Node::Not(inner)) => *inner,
            _ => self.intern(Node::Not(condition), Range::BOOLEAN),
        }
    }

    /// The conditions of which `condition` is the conjunction.
    pub fn conjuncts(&self, condition: Term) -> Vec<Term> {
        match self.node(condition) {
            _ if condition == Term::TRUE => Vec::new(),
            Node::All(conjuncts) => conjuncts.to_vec(),
            _ => vec![condition],
        }
    }

    pub fn all(&mut self, conditions: &[Term]) -> Term {
        let mut flat = Vec::with_capacity(conditions.len());
        for &condition in conditions {
            match self.node(condition) {
                Node::Constant(0) => return Term::FALSE,
                Node::Constant(_) => {}
                Node::All(inner) => flat.extend_from_slice(inner),
                _ => flat.push(condition),
            }
        }
        if flat.len() > 1 {
            flat.sort_unstable();
            flat.dedup();
        }
        for &conjunct in &flat {
            if let Node::Not(inner) = *self.node(conjunct) {
                let holds = |part: &Term| flat.binary_search(part).is_ok();
                if holds(&inner) || matches!(self.node(inner), Node::All(parts) if parts.iter().all(holds)) {
                    return Term::FALSE;
                }
            }
        }
        match flat[..] {
            [] => Term::TRUE,
            [only] => only,
            _ => self.intern(Node::All(flat.into()), Range::BOOLEAN),
        }
    }

    pub fn any(&mut self, conditions: &[Term]) -> Term {
        let negated: Vec<Term> = conditions.iter().map(|condition| self.not(*condition)).collect();
        let none = self.all(&negated);
        self.not(none)
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        match (a, b) {
            (Term::TRUE, other) | (other, Term::TRUE) => other,
            _ => self.all(&[a, b]),
        }
    }

    pub fn or(&mut self, a: Term, b: Term) -> Term {
        self.any(&[a, b])
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let failed = self.not(premise);
        self.or(failed, conclusion)
    }

    pub fn select(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        if condition == Term::TRUE || then == otherwise {
            return then;
        }
        if condition == Term::FALSE {
            return otherwise;
        }
        if let Node::Not(inner) = *self.node(condition) {
            return self.select(inner, otherwise, then);
        }
        if self.is_truth(then) && self.is_truth(otherwise) {
            return self.select_truth(condition, then, otherwise);
        }
        let cases = (self.given(then, condition, true), self.given(otherwise, condition, false));
        if cases != (then, otherwise) {
            return self.select(condition, cases.0, cases.1);
        }
        let range = self.range_of_choice(condition, then, otherwise);
        let ((then_constant, mut then_parts), (base, mut other_parts)) =
            (self.summands(then), self.summands(otherwise));
        let mut shared: Vec<_> = then_parts.iter().filter(|part| other_parts.contains(part)).copied().collect();
        if shared.is_empty() && then_parts.len() + other_parts.len() > 0 {
            return self.make(Node::Select(condition, then, otherwise), range);
        }
        // What both cases share is no choice, which keeps a pointer's base and a counter in view.
        then_parts.retain(|part| !shared.contains(part));
        other_parts.retain(|part| !shared.contains(part));
        if then_parts.is_empty() && other_parts.is_empty() {
            shared.push((condition, then_constant - base));
        } else {
            let (then, otherwise) =
                (self.sorted_sum(then_constant - base, &then_parts), self.sorted_sum(0, &other_parts));
            shared.push((self.select(condition, then, otherwise), 1));
        }
        let result = self.sum(base, &shared);
        self.narrow(result, range);
        result
    }

    /// `term` without the choices among its summands that follow from the `outcome` of `condition`.
    fn given(&mut self, term: Term, condition: Term, outcome: bool) -> Term {
        let decided = |atom: Term| match *self.node(atom) {
            Node::Select(inner, then, otherwise) => {
                self.follows(inner, condition, outcome).map(|first| if first { then } else { otherwise })
            }
            _ => None,
        };
        match self.node(term) {
            Node::Sum(constant, parts) if parts.iter().any(|part| decided(part.0).is_some()) => {
                let (constant, parts): (_, Vec<_>) =
                    (*constant, parts.iter().map(|part| (decided(part.0).unwrap_or(part.0), part.1)).collect());
                self.sum(constant, &parts)
            }
            _ => decided(term).unwrap_or(term),
        }
    }

    /// The truth of `inner`, if it differs from `condition` only in a constant and so follows from it.
    fn follows(&self, inner: Term, condition: Term, outcome: bool) -> Option<bool> {
        if inner == condition {
            return Some(outcome);
        }
        let (&Node::NonNegative(asked), &Node::NonNegative(known)) = (self.node(inner), self.node(condition)) else {
            return None;
        };
        let (asked, known) = (self.summands(asked), self.summands(known));
        (asked.1 == known.1 && (asked.0 >= known.0) == outcome).then_some(outcome)
    }

    fn select_truth(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let failed = self.not(condition);
        match (then, otherwise) {
            (Term::TRUE, _) => self.or(condition, otherwise),
            (_, Term::TRUE) => self.or(failed, then),
            _ => {
                let cases = [self.and(condition, then), self.and(failed, otherwise)];
                self.any(&cases)
            }
        }
    }

    /// Uses the condition to bound each case, which gives `min`, `max` and `abs` their ranges.
    fn range_of_choice(&self, condition: Term, then: Term, otherwise: Term) -> Range {
        let (mut first, mut second) = (self.range(then), self.range(otherwise));
        if let Node::NonNegative(tested) = *self.node(condition) {
            let shifted = |case: Term, sign: i128| match self.flatten(0, &[(case, 1), (tested, sign)]) {
                Some((constant, parts)) => self.range_of_sum(constant, &parts),
                None => Range::ALL,
            };
            first = first.meet(Range::new(shifted(then, -1).low, shifted(then, 1).high));
            let low = shifted(otherwise, 1).plus(Range::point(1)).low;
            second = second.meet(Range::new(low, shifted(otherwise, -1).plus(Range::point(-1)).high));
        }
        match (first.low <= first.high, second.low <= second.high) {
            (true, false) => first,
            (false, true) => second,
            _ => first.hull(second),
        }
    }

    pub fn min(&mut self, a: Term, b: Term) -> Term {
        let first = self.at_most(a, b);
        self.select(first, a, b)
    }

    pub fn max(&mut self, a: Term, b: Term) -> Term {
        let second = self.at_most(a, b);
        self.select(second, b, a)
    }
}
