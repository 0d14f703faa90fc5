//! Closed forms for the variables that a loop carries.

use crate::ir::Scalar;
use crate::prover::{Range, Substitution, Tags, Term, Terms};
use crate::symbolic::execute::expression::truncated;
use crate::symbolic::execute::{Executor, type_range};
use crate::symbolic::tags::{HOST, ITERATION};
use crate::symbolic::trace::FirstValue;

/// How a variable changes from one iteration to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Recurrence {
    /// It adds `step`. If it `wraps`, that is modulo the size of its type.
    Affine {
        step: Term,
        wraps: bool,
    },
    Doubling {
        shift: i128,
        wraps: bool,
    },
    /// It adds `step` modulo `modulus`, like the index of a ring buffer.
    Cyclic {
        step: Term,
        modulus: Term,
    },
    /// It `truncates` towards zero, or rounds down.
    Halving {
        shift: i128,
        truncates: bool,
    },
    /// It alternates between its first value and this one.
    Alternating(Term),
    /// It is computed from the previous values of variables that are not trailing.
    Trailing,
    /// It adds `step` a number of times in `times`.
    Drifting {
        step: Term,
        times: Range,
        wraps: bool,
    },
    /// It stays in `range`, and these conditions on its `head` hold.
    Unknown {
        range: Range,
        invariants: Vec<Term>,
    },
}

/// A variable that a loop carries, as a probe of the body saw it.
#[derive(Clone, Debug)]
pub struct Carried {
    pub slot: usize,
    pub ty: Scalar,
    /// The object's address, if this is a pointer into a known object. The rest speaks of the offset.
    pub base: Term,
    pub start: Term,
    /// Stands for the value at the head of the loop.
    pub head: Term,
    /// The value at the end of the body.
    pub next: Term,
    pub owner: Tags,
    pub recurrence: Recurrence,
}

impl Carried {
    pub fn is_opaque(&self) -> bool {
        matches!(self.recurrence, Recurrence::Drifting { .. } | Recurrence::Unknown { .. })
    }

    pub fn is_unsolved(&self) -> bool {
        matches!(self.recurrence, Recurrence::Unknown { .. })
    }

    pub fn has_arithmetic(&self) -> bool {
        self.ty.is_integer() || self.ty == Scalar::Pointer
    }

    /// The value in `iteration`, if it has a closed form.
    pub fn closed_form(&self, terms: &mut Terms, iteration: Term) -> Option<Term> {
        let (exact, wraps) = match self.recurrence {
            Recurrence::Affine { step, wraps } => {
                let moved = terms.multiply(iteration, step);
                (terms.add(self.start, moved), wraps)
            }
            Recurrence::Doubling { shift, wraps } => {
                let power = power(terms, iteration, shift);
                (terms.multiply(self.start, power), wraps)
            }
            Recurrence::Halving { shift, truncates } => {
                let power = power(terms, iteration, shift);
                return Some(if truncates {
                    truncated(terms, self.start, power, Terms::quotient)
                } else {
                    terms.quotient(self.start, power)
                });
            }
            Recurrence::Cyclic { step, modulus } => {
                let moved = terms.multiply(iteration, step);
                let exact = terms.add(self.start, moved);
                let (first, reduced) = (terms.is_zero(iteration), terms.remainder(exact, modulus));
                let starts_inside = terms.remainder(self.start, modulus) == self.start;
                return Some(if starts_inside { reduced } else { terms.select(first, self.start, reduced) });
            }
            Recurrence::Alternating(second) => {
                let parity = terms.remainder_by(iteration, 2);
                let even = terms.is_zero(parity);
                return Some(terms.select(even, self.start, second));
            }
            _ => return None,
        };
        Some(if wraps { terms.wrap(exact, type_range(self.ty)) } else { exact })
    }
}

/// The variables whose heads occur in `root`, or in the next value of one that does.
pub fn feeding<'v>(terms: &Terms, root: Term, variables: &'v [Carried]) -> Vec<&'v Carried> {
    let (mut found, mut users): (Vec<&Carried>, _) = (Vec::new(), vec![root]);
    while let Some(user) = users.pop() {
        terms.walk(&[user], |part| {
            let is_new = |own: &&Carried| own.head == part && found.iter().all(|known| known.slot != own.slot);
            if let Some(own) = variables.iter().find(is_new) {
                found.push(own);
                users.push(own.next);
            }
            terms.tags(part) & ITERATION != 0
        });
    }
    found
}

/// The `HOST` tags of all that the values of `own` are computed from.
fn sources(terms: &Terms, own: &Carried, variables: &[Carried]) -> Tags {
    let tags = |own: &Carried| (terms.tags(own.start) | terms.tags(own.next)) & HOST;
    match tags(own) {
        0 => feeding(terms, own.next, variables).into_iter().fold(0, |all, other| all | tags(other)),
        direct => direct,
    }
}

fn power(terms: &mut Terms, iteration: Term, shift: i128) -> Term {
    let exponent = terms.scale(iteration, shift);
    terms.power_of_two(exponent)
}

impl Executor<'_> {
    /// The value of each variable in `iteration`, which must be the innermost iteration number, and
    /// what holds of them. Values without a closed form become functions of the iteration.
    pub(super) fn values_at_head(
        &mut self,
        variables: &[Carried],
        iteration: Term,
        entered: Term,
    ) -> (Vec<Term>, Term) {
        let (mut values, mut facts) = (Vec::new(), Vec::new());
        for own in variables {
            let value = match own.closed_form(&mut self.theory.terms, iteration) {
                Some(value) => value,
                None => {
                    self.opaque_value(own, own.owner | sources(&self.theory.terms, own, variables), iteration, entered)
                }
            };
            if own.ty.is_integer()
                && matches!(own.recurrence, Recurrence::Affine { step, .. } if step != Term::ZERO)
                && !own.ty.is_signed()
            {
                facts.push(self.theory.terms.within(value, type_range(own.ty)));
            }
            values.push(value);
        }
        let terms = &mut self.theory.terms;
        let mut heads = Substitution::of(variables.iter().map(|own| own.head).zip(values.iter().copied()));
        for (own, value) in variables.iter().zip(&mut values).filter(|pair| pair.0.recurrence == Recurrence::Trailing) {
            let (left_over, previous, first) =
                (terms.substitute(own.next, &mut heads), terms.offset(iteration, -1), terms.is_zero(iteration));
            let left_over = terms.replace(left_over, iteration, previous);
            let fits_first = terms.replace(left_over, iteration, Term::ZERO) == own.start && terms.depth(left_over) < 2;
            *value = if fits_first { left_over } else { terms.select(first, own.start, left_over) };
        }
        (values, terms.all(&facts))
    }

    fn opaque_value(&mut self, own: &Carried, tags: Tags, iteration: Term, entered: Term) -> Term {
        let iterations = self.theory.terms.range(iteration);
        let (unknown, at_first, value, fact) = match own.recurrence {
            Recurrence::Drifting { step, times, wraps } => {
                let count = self.derived(times.times(iterations), tags);
                let terms = &mut self.theory.terms;
                let mut bounds = Vec::new();
                for (bound, sign) in
                    [(times.low, 1), (times.high, -1)].into_iter().filter(|side| side.0.abs() < 1 << 24)
                {
                    let room = terms.sum(0, &[(count, sign), (iteration, -sign * bound)]);
                    bounds.push(terms.non_negative(room));
                }
                let (first, unmoved, moved) =
                    (terms.is_zero(iteration), terms.is_zero(count), terms.multiply(count, step));
                bounds.push(terms.implies(first, unmoved));
                let exact = terms.add(own.start, moved);
                (
                    count,
                    Term::ZERO,
                    if wraps { terms.wrap(exact, type_range(own.ty)) } else { exact },
                    terms.all(&bounds),
                )
            }
            Recurrence::Unknown { range, ref invariants } => {
                let value = self.derived(range, tags);
                let terms = &mut self.theory.terms;
                let (first, unmoved) = (terms.is_zero(iteration), terms.equal(value, own.start));
                let mut known: Vec<Term> =
                    invariants.iter().map(|invariant| terms.replace(*invariant, own.head, value)).collect();
                known.push(terms.implies(first, unmoved));
                (value, own.start, value, terms.all(&known))
            }
            // A trailing variable is filled in afterwards.
            _ => return own.start,
        };
        if self.probing == 0 && self.theory.terms.as_constant(unknown).is_none() {
            self.theory.first_values.push(FirstValue { iteration, unknown, value: at_first });
        }
        let fact = self.theory.terms.implies(entered, fact);
        self.theory.facts.define_function(&self.theory.terms, self.generic(unknown), fact);
        value
    }
}
