//! Requirements and `__assume`. What they say of a single unknown goes straight into its range.

use super::Executor;
use crate::ir::{Binary, ExprId, ExprKind, RequirementKind, Scalar};
use crate::prover::{BitOperation, Node, Range, Substitution, Term};
use crate::symbolic::state::State;
use crate::symbolic::tags::{ARGUMENT, DATA, ITERATION, OWNER, POINTER};

impl Executor<'_> {
    pub(super) fn assume_requirements(&mut self, state: &mut State) {
        for requirement in &self.kernel.requirements {
            if let RequirementKind::Holds(condition) = requirement.kind {
                self.assume(condition, state);
            }
        }
    }

    pub(super) fn assume(&mut self, condition: ExprId, state: &mut State) {
        let exprs = &self.kernel.exprs;
        // One conjunct after the other, so that each is read in the light of those before.
        match exprs[condition].kind {
            ExprKind::Select(first, second, no) if matches!(exprs[no].kind, ExprKind::Constant(0)) => {
                return [first, second].into_iter().for_each(|conjunct| self.assume(conjunct, state));
            }
            ExprKind::Binary(Binary::And, first, second) if exprs[condition].ty == Scalar::Bool => {
                return [first, second].into_iter().for_each(|conjunct| self.assume(conjunct, state));
            }
            _ => {}
        }
        let (condition, guard) = (self.evaluate(condition, state), self.guard(state));
        let always = guard == Term::TRUE && self.iterations.is_empty();
        for conjunct in self.theory.terms.conjuncts(condition) {
            let shared = self.theory.terms.tags(conjunct) & (OWNER | ITERATION | DATA | POINTER) == 0;
            if !(always && shared && self.learn(conjunct, state)) {
                let fact = self.theory.terms.implies(guard, conjunct);
                self.theory.facts.pass(self.order, None, fact);
            }
        }
    }

    /// Uses what `condition` says of the launch or the arguments. Returns whether nothing is left of it.
    fn learn(&mut self, condition: Term, state: &mut State) -> bool {
        let terms = &mut self.theory.terms;
        let (polynomial, allowed) = match *terms.node(condition) {
            Node::NonNegative(polynomial) => (polynomial, Range { low: 0, ..Range::ALL }),
            Node::IsZero(polynomial) => (polynomial, Range::point(0)),
            Node::Not(inner) => match *terms.node(inner) {
                Node::NonNegative(polynomial) => (polynomial, Range { high: -1, ..Range::ALL }),
                Node::IsZero(polynomial) if terms.range(polynomial).low == 0 => {
                    (polynomial, Range { low: 1, ..Range::ALL })
                }
                _ => return false,
            },
            _ => return false,
        };
        let parts = terms.summands(polynomial).1;
        if let (Node::Bits(BitOperation::And, a, b), true) =
            (terms.node(polynomial).clone(), allowed == Range::point(0))
        {
            return [(a, b), (b, a)].into_iter().any(|(value, below)| self.learn_power_of_two(value, below, state));
        }
        let mut absorbed = false;
        for &(atom, coefficient) in &parts {
            let terms = &mut self.theory.terms;
            let rest = terms.sum(0, &[(polynomial, 1), (atom, -coefficient)]);
            let multiples = allowed.plus(terms.range(rest).scaled(-1)).scaled(coefficient.signum());
            let step = coefficient.abs();
            let range = Range { low: -multiples.scaled(-1).divided(step).high, high: multiples.divided(step).high }
                .meet(terms.range(atom));
            if range.low > range.high {
                return false;
            }
            self.note_size(atom, range, false);
            let terms = &mut self.theory.terms;
            // An `int` that is small as a `size_t` is not negative, and so needs no conversion.
            if let Node::Remainder(signed, modulus) = *terms.node(atom)
                && matches!(terms.node(signed), Node::Symbol(_))
                && terms.as_constant(modulus).is_some_and(|modulus| {
                    terms.range(signed).high < modulus && terms.range(signed).low + modulus > range.high
                })
                && terms.range(signed).high >= 0
            {
                terms.narrow(signed, Range { low: 0, ..Range::ALL });
                let plain = terms.sum(0, &[(rest, 1), (signed, coefficient)]);
                let plain = terms.within(plain, allowed);
                self.learn(plain, state);
                return false;
            }
            if !matches!(terms.node(atom), Node::Symbol(_)) {
                continue;
            }
            terms.narrow(atom, range);
            absorbed = parts.len() == 1;
            if range.low == range.high {
                let value = terms.constant(range.low);
                self.bind(atom, value, state);
            } else if allowed == Range::point(0)
                && step == 1
                && terms.tags(atom) == ARGUMENT
                && terms.tags(rest) & ARGUMENT == 0
            {
                let value = terms.scale(rest, -coefficient);
                self.bind(atom, value, state);
            }
        }
        absorbed
    }

    /// Handles `value & below == 0` where `below` is one less.
    fn learn_power_of_two(&mut self, value: Term, below: Term, state: &mut State) -> bool {
        let terms = &mut self.theory.terms;
        let range = terms.range(value);
        if terms.subtract(value, below) != Term::ONE || range.low < 1 || range.high > 1 << 64 {
            return false;
        }
        let exponent = terms.symbol(Range::new(range.low.ilog2().into(), range.high.ilog2().into()), terms.tags(value));
        let power = terms.power_of_two(exponent);
        let fact = terms.equal(value, power);
        self.theory.facts.pass(self.order, None, fact);
        self.note_size(value, range, true);
        if matches!(self.theory.terms.node(value), Node::Symbol(_)) {
            self.bind(value, power, state);
        }
        true
    }

    fn note_size(&mut self, atom: Term, range: Range, power_of_two: bool) {
        for (dimension, learned) in self.theory.launch.dimensions.iter().zip(&mut self.learned) {
            let sizes = [dimension.local_size, dimension.num_groups, dimension.global_size];
            for (_, size) in sizes.into_iter().zip(learned).filter(|(size, _)| *size == atom) {
                if range != self.theory.terms.range(atom) {
                    size.range = size.range.meet(range);
                }
                size.power_of_two |= power_of_two;
            }
        }
    }

    /// Writes `value` for `symbol` from now on.
    fn bind(&mut self, symbol: Term, value: Term, state: &mut State) {
        let mut substitution = Substitution::of([(symbol, value)]);
        let theory = &mut self.theory;
        let sizes = theory.sizes.iter_mut().map(|size| &mut size.1);
        for term in theory.inputs.iter_mut().chain(state.values.iter_mut().flatten()).chain(sizes) {
            *term = theory.terms.substitute(*term, &mut substitution);
        }
    }
}
