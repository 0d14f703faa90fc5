//! Finds out how each variable of a loop changes, from one probe of its body.

use super::recurrence::{Carried, Recurrence};
use crate::ir::Scalar;
use crate::prover::{Node, Range, Substitution, Term, Terms, gcd};
use crate::symbolic::execute::expression::truncated;
use crate::symbolic::execute::{Executor, type_range};
use crate::symbolic::tags::{DATA, OWNER};

/// What a probe found of a loop, beside its variables.
pub struct Probed {
    /// When the probe began: older terms do not change in the loop.
    pub moment: u32,
    /// The probe's iteration number.
    pub iteration: Term,
    /// What holds at the end of the body, on the way to the next iteration.
    pub continues: Term,
    /// What holds on entry.
    pub entered: Term,
}

impl Executor<'_> {
    /// Finds the recurrence of each variable, from the most exact kind to the least.
    pub(super) fn classify(&mut self, variables: &mut [Carried], probed: &Probed) {
        let terms = &mut self.theory.terms;
        let mut unchanged =
            Substitution::of(variables.iter().filter(|own| own.next == own.head).map(|own| (own.head, own.start)));
        let mut first = Substitution::of(variables.iter().map(|own| (own.head, own.start)));
        let seconds: Vec<Term> = variables.iter().map(|own| terms.substitute(own.next, &mut first)).collect();
        for own in variables.iter_mut() {
            if own.next == own.head {
                own.recurrence = Recurrence::Affine { step: Term::ZERO, wraps: false };
            } else if own.has_arithmetic() && terms.mentions(own.next, own.head) {
                let next = terms.substitute(own.next, &mut unchanged);
                let affine =
                    own.changes(terms, next).into_iter().find(|change| terms.is_older(change.0, probed.moment));
                let found = affine.map(|(step, wraps)| Recurrence::Affine { step, wraps });
                let found = found.or_else(|| own.cyclic(terms, next, probed.moment));
                let found = found.or_else(|| (terms.depth(next) < 8).then(|| own.geometric(terms, next)).flatten());
                own.recurrence = found.unwrap_or(own.recurrence.clone());
            }
        }
        find_alternating(terms, variables, &seconds, probed.moment);
        for index in 0..variables.len() {
            let own = &variables[index];
            if !own.is_unsolved() || own.ty.is_float() {
                continue;
            }
            let follows_others = variables.iter().all(|other| {
                !(other.is_unsolved() || other.recurrence == Recurrence::Trailing)
                    || !terms.mentions(own.next, other.head)
            });
            if follows_others
                && terms.is_older(seconds[index], probed.moment)
                && is_pure(terms, own.next, variables, probed.moment)
            {
                variables[index].recurrence = Recurrence::Trailing;
            } else if own.has_arithmetic() {
                let next = terms.substitute(own.next, &mut unchanged);
                let range = terms.range(own.start).hull(terms.range(own.next)).meet(type_range(own.ty));
                let bounded = Recurrence::Unknown {
                    range: if range.low <= range.high { range } else { type_range(own.ty) },
                    invariants: Vec::new(),
                };
                let narrow = range.width() < type_range(own.ty).width() / 4;
                variables[index].recurrence =
                    own.drift(terms, next, probed.moment).filter(|_| !narrow).unwrap_or(bounded);
            }
        }
        self.rule_out_wrapping(variables, probed);
        if self.probing == 0 {
            self.find_invariants(variables, probed);
        }
    }

    /// A counter that cannot leave its type on the way to the next iteration never wraps.
    fn rule_out_wrapping(&mut self, variables: &mut [Carried], probed: &Probed) {
        let premise = self.theory.terms.and(probed.entered, probed.continues);
        for own in variables {
            let terms = &mut self.theory.terms;
            let (exact, wraps) = match &mut own.recurrence {
                Recurrence::Affine { step, wraps: wraps @ true } => (terms.add(own.head, *step), wraps),
                Recurrence::Doubling { shift, wraps: wraps @ true } => (terms.scale(own.head, 1 << *shift), wraps),
                _ => continue,
            };
            if terms.mentions(probed.continues, own.head) {
                let fits = terms.within(exact, type_range(own.ty));
                *wraps = !self.theory.shows(premise, fits, self.order);
            }
        }
    }

    /// Keeps the guesses about each unsolved variable that one iteration preserves.
    fn find_invariants(&mut self, variables: &mut [Carried], probed: &Probed) {
        let terms = &mut self.theory.terms;
        let worth_it =
            |terms: &Terms, own: &Carried| own.is_unsolved() && own.has_arithmetic() && terms.depth(own.next) < 14;
        if !variables.iter().any(|own| worth_it(terms, own)) {
            return;
        }
        let mut known = vec![probed.entered, probed.continues];
        for own in variables.iter() {
            known.extend(own.closed_form(terms, probed.iteration).map(|value| terms.equal(own.head, value)));
        }
        for own in variables.iter_mut().take(8) {
            let terms = &mut self.theory.terms;
            if !worth_it(terms, own)
                || terms.tags(own.start) & (DATA | OWNER) == DATA | OWNER && terms.tags(own.next) & DATA != 0
            {
                continue;
            }
            let guesses =
                [terms.at_most(own.start, own.head), terms.at_most(own.head, own.start), terms.non_negative(own.head)];
            for guess in guesses.into_iter().filter(|guess| *guess != Term::TRUE) {
                let terms = &mut self.theory.terms;
                let (at_first, afterwards) =
                    (terms.replace(guess, own.head, own.start), terms.replace(guess, own.head, own.next));
                let premise = terms.all(&[&known[..], &[guess]].concat());
                if self.theory.shows(probed.entered, at_first, self.order)
                    && self.theory.shows(premise, afterwards, self.order)
                    && let Recurrence::Unknown { invariants, .. } = &mut own.recurrence
                {
                    invariants.push(guess);
                    known.push(guess);
                }
            }
        }
    }
}

impl Carried {
    /// The change in one iteration: exact, and modulo the size of the type if that differs.
    fn changes(&self, terms: &mut Terms, next: Term) -> Vec<(Term, bool)> {
        let exact = terms.subtract(next, self.head);
        let mut changes = vec![(exact, false)];
        if self.ty != Scalar::Pointer {
            changes.push((unwrapped(terms, exact, 1 << self.ty.bits(), 5), true));
        }
        changes
    }

    fn cyclic(&self, terms: &mut Terms, next: Term, moment: u32) -> Option<Recurrence> {
        // C's remainder of a value that never turns negative takes its first case.
        let (reduced, is_signed) = match *terms.node(next) {
            Node::Select(_, natural, _) => (natural, true),
            _ => (next, false),
        };
        let Node::Remainder(moved, modulus) = *terms.node(reduced) else { return None };
        let mut step = terms.subtract(moved, self.head);
        if is_signed {
            step = terms.remainder(step, modulus);
            let moved = terms.add(self.head, step);
            if terms.range(self.start).low < 0 || truncated(terms, moved, modulus, Terms::remainder) != next {
                return None;
            }
        }
        let is_fixed = terms.is_older(step, moment) && terms.is_older(modulus, moment) && terms.range(modulus).low >= 1;
        is_fixed.then_some(Recurrence::Cyclic { step, modulus })
    }

    fn geometric(&self, terms: &mut Terms, next: Term) -> Option<Recurrence> {
        for shift in 1..=8 {
            let (factor, larger) = (terms.constant(1 << shift), terms.scale(self.head, 1 << shift));
            let forms = [
                (larger, Recurrence::Doubling { shift, wraps: false }),
                (terms.wrap(larger, type_range(self.ty)), Recurrence::Doubling { shift, wraps: true }),
                (terms.quotient(self.head, factor), Recurrence::Halving { shift, truncates: false }),
                (truncated(terms, self.head, factor, Terms::quotient), Recurrence::Halving { shift, truncates: true }),
            ];
            if let Some(form) = forms.into_iter().find(|form| form.0 == next) {
                return Some(form.1);
            }
        }
        None
    }

    /// A counter that moves by a bounded amount, or in one direction.
    fn drift(&self, terms: &mut Terms, next: Term, moment: u32) -> Option<Recurrence> {
        self.changes(terms, next).into_iter().find_map(|(change, wraps)| {
            if let Node::Select(_, then, otherwise) = *terms.node(change)
                && let (step, Term::ZERO) | (Term::ZERO, step) = (then, otherwise)
                && terms.is_older(step, moment)
            {
                return Some(Recurrence::Drifting { step, times: Range::BOOLEAN, wraps });
            }
            let (range, stride) = (terms.range(change), stride(terms, change).max(1));
            let small = range.width() / stride < 1 << self.ty.bits().saturating_sub(8).min(20);
            let one_way = !wraps && (range.low >= 0 || range.high <= 0) && !terms.mentions(change, self.head);
            let keeps_residue = stride > 1 && range.is_finite();
            let mentions_itself = terms.summands(change).1.iter().any(|part| part.0 == self.head);
            (!mentions_itself && (small || one_way || keeps_residue)).then(|| Recurrence::Drifting {
                step: terms.constant(stride),
                times: range.divided(stride),
                wraps,
            })
        })
    }
}

/// A term that is congruent to `term`, without the remainders inside its choices either.
fn unwrapped(terms: &mut Terms, term: Term, modulus: i128, depth: usize) -> Term {
    let plain = terms.congruent(term, modulus);
    let (constant, mut parts) = terms.summands(plain);
    for part in parts.iter_mut().take(if depth > 0 { 4 } else { 0 }) {
        if let Node::Select(condition, then, otherwise) = *terms.node(part.0) {
            let [then, otherwise] = [then, otherwise].map(|case| unwrapped(terms, case, modulus, depth - 1));
            part.0 = terms.select(condition, then, otherwise);
        }
    }
    terms.sum(constant, &parts)
}

/// A number that divides every value of `term`.
fn stride(terms: &Terms, term: Term) -> i128 {
    let (constant, parts) = terms.summands(term);
    parts.into_iter().fold(constant.abs(), |common, (atom, coefficient)| match *terms.node(atom) {
        Node::Select(_, then, otherwise) if terms.depth(atom) < 12 => gcd(
            common,
            coefficient.checked_mul(gcd(stride(terms, then), stride(terms, otherwise))).unwrap_or(coefficient),
        ),
        _ => gcd(common, coefficient),
    })
}

/// Whether `term` is made of the heads and of what is older than the loop, and nothing else.
fn is_pure(terms: &Terms, term: Term, variables: &[Carried], moment: u32) -> bool {
    let mut pure = true;
    terms.walk(&[term], |part| {
        let old = terms.is_older(part, moment);
        pure &= old
            || match terms.node(part) {
                Node::Symbol(_) => variables.iter().any(|own| own.head == part),
                Node::Apply(function, _) => terms.existed(*function, moment),
                _ => true,
            };
        pure && !old
    });
    pure
}

/// Finds the variables that are back at their start after two iterations, such as ping-pong buffers.
fn find_alternating(terms: &mut Terms, variables: &mut [Carried], seconds: &[Term], moment: u32) {
    let unchanged = |own: &Carried| own.next == own.head;
    let mut members: Vec<usize> = (0..variables.len())
        .filter(|index| {
            (variables[*index].is_unsolved() || unchanged(&variables[*index]))
                && terms.depth(variables[*index].next) < 8
        })
        .filter(|index| is_pure(terms, variables[*index].next, variables, moment))
        .collect();
    loop {
        let mut second = Substitution::of(members.iter().map(|index| (variables[*index].head, seconds[*index])));
        let mut first = Substitution::of(members.iter().map(|index| (variables[*index].head, variables[*index].start)));
        let before = members.len();
        members.retain(|index| {
            let own = &variables[*index];
            terms.substitute(own.next, &mut second) == own.start
                && terms.substitute(own.next, &mut first) == seconds[*index]
        });
        if members.len() == before {
            break;
        }
    }
    for index in members {
        if variables[index].is_unsolved() {
            variables[index].recurrence = Recurrence::Alternating(seconds[index]);
        }
    }
}
