//! Candidate conditions, read off the terms of a suspected fault.

use super::condition::{Bound, Condition, Polynomial, Quantity};
use crate::ir::{Handle, Kernel};
use crate::prover::{Node, Range, Term};
use crate::symbolic::tags::{DATA, ITERATION, OWNER};
use crate::symbolic::{Theory, countdown};

/// Two accesses this close are neighbours that need a barrier, not parts of a layout.
const SMALLEST_SECTION: i128 = 16;

/// The terms that a suspected fault is about.
#[derive(Clone, Debug, Default)]
pub struct Subject {
    /// The offset, in bytes, and the guard of each access.
    pub accesses: Vec<(Term, Term)>,
    /// The last offset that is in bounds.
    pub last_offset: Option<Term>,
    /// The size of an access.
    pub bytes: i128,
}

/// What might rule a suspected fault out.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub quantities: Vec<Influence>,
    /// The most natural first.
    pub conditions: Vec<Condition>,
}

/// A quantity that a suspected fault depends on.
#[derive(Clone, Copy, Debug)]
pub struct Influence {
    pub quantity: Quantity,
    pub range: Range,
    /// Whether it multiplies or divides an index.
    pub scales: bool,
}

/// A part of an index that counts from 0: an id or an iteration number.
struct Digit {
    /// How far one step moves the access.
    stride: Term,
    /// Numbers that the digit stays below.
    counts: Vec<Term>,
    /// The digit moves the access only every so many steps.
    per: i128,
}

struct Reader<'a> {
    theory: &'a mut Theory,
    layouts: Vec<Condition>,
    others: Vec<Condition>,
}

pub fn hints(kernel: &Kernel, theory: &mut Theory, subject: &Subject, formula: Term) -> Hints {
    let mut reader = Reader { theory, layouts: Vec::new(), others: Vec::new() };
    let mut indices: Vec<(Term, Vec<Digit>)> = Vec::new();
    for &(offset, guard) in &subject.accesses {
        for index in reader.unwrapped(offset, 3) {
            indices.push(reader.digits(index, guard));
        }
    }
    for (base, digits) in &indices {
        for (other_base, other_digits) in &indices {
            let gap = reader.theory.terms.subtract(*base, *other_base);
            let gap = reader.magnitude(gap);
            for digit in digits {
                other_digits.iter().for_each(|other| reader.fit(digit, other.stride, 2));
                reader.fit(digit, gap, SMALLEST_SECTION);
            }
        }
        if let Some(last) = subject.last_offset {
            let length = reader.theory.terms.offset(last, subject.bytes);
            digits.iter().for_each(|digit| reader.fit(digit, length, 2));
        }
    }
    for &(offset, guard) in subject.accesses.iter().filter(|_| subject.last_offset.is_some()) {
        reader.unwrapped(offset, 3).into_iter().for_each(|index| reader.keep_inside(index, guard, subject.last_offset));
    }
    let quantities = reader.scan(kernel, subject, formula);

    let Reader { mut layouts, others, .. } = reader;
    // The weakest bound that helps is the best.
    layouts.sort_by_key(|condition| match condition {
        Condition::NotNegative(polynomial) => {
            (polynomial.0.iter().map(|part| part.1.len()).sum(), -polynomial.constant())
        }
        _ => (0usize, 0),
    });
    let exact = layouts.iter().filter_map(|condition| match condition {
        Condition::NotNegative(polynomial)
            if condition.quantities().iter().any(|size| matches!(size, Quantity::LocalSize(_))) =>
        {
            Some(Condition::Zero(polynomial.clone()))
        }
        _ => None,
    });
    let mut conditions: Vec<Condition> = Vec::new();
    for condition in layouts.iter().cloned().chain(others).chain(exact.rev()) {
        if !conditions.contains(&condition) {
            conditions.push(condition);
        }
    }
    Hints { quantities, conditions }
}

impl Reader<'_> {
    fn quantity(&self, atom: Term) -> Option<Quantity> {
        for (index, dimension) in self.theory.launch.dimensions.iter().enumerate() {
            let sizes = [
                (dimension.local_size, Quantity::LocalSize(index)),
                (dimension.global_size, Quantity::GlobalSize(index)),
                (dimension.num_groups, Quantity::NumGroups(index)),
            ];
            if let Some(size) = sizes.into_iter().find(|size| size.0 == atom) {
                return Some(size.1);
            }
        }
        self.theory.inputs.iter().position(|input| *input == atom).map(|index| Quantity::Input(Handle::new(index)))
    }

    /// `term` in the host's quantities, if it has no other unknown.
    fn polynomial(&self, term: Term) -> Option<Polynomial> {
        let terms = &self.theory.terms;
        let (constant, summands) = terms.summands(term);
        let mut parts = Vec::new();
        for (atom, mut coefficient) in summands {
            let mut factors =
                terms.factors(atom).into_iter().map(|factor| self.quantity(factor)).collect::<Option<Vec<_>>>()?;
            // With a known local size, the global size is a multiple of the number of groups.
            for factor in &mut factors {
                if let Quantity::NumGroups(index) = *factor
                    && let Some(size) = terms
                        .as_constant(self.theory.launch.dimensions[index].local_size)
                        .filter(|size| coefficient % size == 0)
                {
                    (*factor, coefficient) = (Quantity::GlobalSize(index), coefficient / size);
                }
            }
            factors.sort_unstable();
            parts.push((coefficient, factors));
        }
        parts.extend((constant != 0).then_some((constant, Vec::new())));
        parts.iter().all(|part| part.0.abs() < 1 << 62).then_some(Polynomial(parts))
    }

    /// What `term` would be without wrap-around, for a few of its choices.
    fn unwrapped(&mut self, term: Term, depth: usize) -> Vec<Term> {
        let terms = &mut self.theory.terms;
        let replaceable = terms.summands(term).1.into_iter().flat_map(|part| terms.factors(part.0)).find_map(|atom| {
            match *terms.node(atom) {
                Node::Remainder(inner, by) if terms.as_constant(by).is_some_and(|by| by >= 1 << 24) => {
                    Some((atom, vec![inner]))
                }
                Node::Select(_, then, otherwise) => Some((atom, vec![then, otherwise])),
                _ => None,
            }
        });
        let Some((atom, cases)) = replaceable.filter(|_| depth > 0) else { return vec![term] };
        let (cofactor, rest) = terms.factor_out(term, atom);
        let mut results = Vec::new();
        for case in cases {
            let part = self.theory.terms.multiply(cofactor, case);
            let whole = self.theory.terms.add(part, rest);
            results.extend(self.unwrapped(whole, depth - 1));
        }
        results.truncate(3);
        results
    }

    fn magnitude(&mut self, term: Term) -> Term {
        let (constant, parts) = self.theory.terms.summands(term);
        self.theory.terms.scale(term, parts.last().map_or(constant, |part| part.1).signum())
    }

    fn varying_atoms(&self, index: Term) -> Vec<Term> {
        let terms = &self.theory.terms;
        let mut atoms: Vec<Term> = terms.summands(index).1.into_iter().flat_map(|part| terms.factors(part.0)).collect();
        atoms.retain(|atom| terms.tags(*atom) & (OWNER | ITERATION) != 0);
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    /// Numbers that `atom` stays below: by the guard, and by its nature.
    fn counts(&mut self, atom: Term, guard: Term) -> Vec<Term> {
        let (terms, mut counts) = (&mut self.theory.terms, Vec::new());
        for condition in terms.conjuncts(guard) {
            if let Some((room, Term::ONE)) = countdown(terms, condition, atom)
                && terms.tags(room) & (OWNER | ITERATION | DATA) == 0
            {
                counts.push(terms.offset(room, 1));
            }
        }
        for dimension in &self.theory.launch.dimensions {
            let ids = [
                (dimension.local_id, dimension.local_size),
                (dimension.group_id, dimension.num_groups),
                (dimension.position, dimension.global_size),
            ];
            counts.extend(ids.into_iter().find(|id| id.0 == atom).map(|id| id.1));
        }
        let range = terms.range(atom);
        if counts.is_empty() && range.low >= 0 && range.high < 1 << 16 {
            counts.push(terms.constant(range.high + 1));
        }
        counts
    }

    /// Splits an index into what all share, and its digits.
    fn digits(&mut self, mut index: Term, guard: Term) -> (Term, Vec<Digit>) {
        let mut digits = Vec::new();
        for atom in self.varying_atoms(index).into_iter().take(8) {
            let (stride, rest) = self.theory.terms.factor_out(index, atom);
            index = rest;
            let (atom, per) = match *self.theory.terms.node(atom) {
                Node::Quotient(id, by) if self.theory.launch.item_ids.contains(&id) => {
                    self.theory.terms.as_constant(by).map_or((atom, 1), |by| (id, by))
                }
                _ => (atom, 1),
            };
            digits.push(Digit { stride: self.magnitude(stride), counts: self.counts(atom, guard), per });
        }
        (index, digits)
    }

    /// All values of `digit` fit in `room`, which leaves it at least `fewest` values.
    fn fit(&mut self, digit: &Digit, room: Term, fewest: i128) {
        for &count in digit.counts.iter().filter(|_| room != digit.stride) {
            let used = self.theory.terms.multiply(count, digit.stride);
            let spare = self.theory.terms.sum(0, &[(room, digit.per), (used, -1)]);
            self.offer(spare, fewest);
        }
    }

    /// Offers `spare >= 0`, unless it says nothing, or caps a quantity below `fewest`.
    fn offer(&mut self, spare: Term, fewest: i128) {
        let range = self.theory.terms.range(spare);
        let Some(spare) = self.polynomial(spare).filter(|_| range.low < 0 && range.high >= 0).map(Polynomial::reduced)
        else {
            return;
        };
        let can_grow = spare.0.iter().any(|part| part.0 > 0 && !part.1.is_empty());
        let is_whole_launch = matches!(spare.as_bound(), Some(Bound { quantity: Quantity::GlobalSize(_), .. }));
        let is_sensible = can_grow || spare.constant() >= if is_whole_launch { SMALLEST_SECTION } else { fewest };
        let is_trivial = spare.0.iter().all(|part| part.0 > 0 || (part.1.is_empty() && part.0 == -1));
        if is_sensible && !is_trivial && (1..=3).contains(&spare.0.iter().map(|part| part.1.len()).sum::<usize>()) {
            self.layouts.push(Condition::NotNegative(spare));
        }
    }

    /// The largest index is in bounds, and the smallest is not negative.
    fn keep_inside(&mut self, index: Term, guard: Term, last: Option<Term>) {
        let (mut rest, mut reach) = (index, [Term::ZERO; 2]);
        for atom in self.varying_atoms(index) {
            let (stride, without) = self.theory.terms.factor_out(rest, atom);
            let Some(&count) = self.counts(atom, guard).first() else { return };
            let (upwards, terms) = (self.magnitude(stride) == stride, &mut self.theory.terms);
            let steps = terms.offset(count, -1);
            let moved = terms.multiply(steps, stride);
            (rest, reach[usize::from(upwards)]) = (without, terms.add(reach[usize::from(upwards)], moved));
        }
        let terms = &mut self.theory.terms;
        let (lowest, spare) =
            (terms.add(rest, reach[0]), terms.sum(0, &[(last.unwrap_or(Term::ZERO), 1), (rest, -1), (reach[1], -1)]));
        [lowest, spare].into_iter().for_each(|spare| self.offer(spare, 2));
    }

    /// Finds the quantities of `formula`, and offers what their use in masks, shifts and divisions suggests.
    fn scan(&mut self, kernel: &Kernel, subject: &Subject, formula: Term) -> Vec<Influence> {
        let mut atoms = Vec::new();
        self.theory.terms.walk(&[formula], |term| {
            atoms.push(term);
            true
        });
        atoms.sort_unstable();
        let mut scaling = Vec::new();
        for &atom in &atoms {
            let terms = &self.theory.terms;
            let inside = |term: Term| {
                terms
                    .summands(term)
                    .1
                    .into_iter()
                    .flat_map(|part| terms.factors(part.0))
                    .filter_map(|factor| self.quantity(factor))
                    .collect::<Vec<_>>()
            };
            match *terms.node(atom) {
                Node::Product(_) => scaling.extend(inside(atom)),
                Node::Bits(_, a, b) => {
                    self.others.extend([inside(a), inside(b)].concat().into_iter().map(Condition::PowerOfTwo))
                }
                Node::Power(exponent) if self.quantity(atom).is_none() => {
                    let count = if let Node::Remainder(inner, _) = *terms.node(exponent) { inner } else { exponent };
                    self.others.extend(
                        inside(count)
                            .into_iter()
                            .filter(|count| count.is_input())
                            .map(|count| Condition::at_most(count, 16)),
                    );
                }
                Node::Quotient(dividend, divisor) | Node::Remainder(dividend, divisor) => {
                    scaling.extend(inside(divisor));
                    let narrow = terms.as_constant(divisor).filter(|by| *by < 1 << 24);
                    let (Some(whole), Some(by)) = (self.quantity(dividend), narrow) else {
                        let halved = self.quantity(dividend).filter(
                            |_| matches!(terms.node(divisor), Node::Power(count) if terms.tags(*count) == ITERATION),
                        );
                        self.others.extend(halved.map(Condition::PowerOfTwo));
                        // A narrow index, or a mask that is meant to hold every id.
                        let ids = self
                            .theory
                            .launch
                            .dimensions
                            .iter()
                            .enumerate()
                            .filter(|_| narrow.is_some_and(|by| by >= SMALLEST_SECTION));
                        for (index, dimension) in ids.collect::<Vec<_>>() {
                            let sizes = [
                                (dimension.local_id, Quantity::LocalSize(index)),
                                (dimension.position, Quantity::GlobalSize(index)),
                            ];
                            let size = sizes.into_iter().find(|size| terms.summands(dividend).1.contains(&(size.0, 1)));
                            self.others.extend(size.zip(narrow).map(|(size, by)| Condition::at_most(size.1, by)));
                        }
                        continue;
                    };
                    self.others.extend((by == 2).then_some(Condition::PowerOfTwo(whole)));
                    self.others
                        .push(Condition::Multiple(Polynomial::of(whole, 1, 0), Polynomial(vec![(by, Vec::new())])));
                }
                _ => {}
            }
        }
        subject.accesses.iter().for_each(|access| self.offer_whole_rounds(access.1));
        let usable =
            |quantity: &Quantity| !matches!(quantity, Quantity::Input(input) if !kernel.inputs[*input].ty.is_integer());
        let found = atoms.into_iter().filter_map(|atom| {
            self.quantity(atom).filter(usable).map(|quantity| (quantity, self.theory.terms.range(atom)))
        });
        let mut found: Vec<_> = found.filter(|own| own.0.is_input() && own.1.width() > 0).collect();
        for (index, dimension) in self.theory.launch.dimensions.iter().enumerate() {
            found.push((Quantity::GlobalSize(index), self.theory.terms.range(dimension.global_size)));
        }
        found
            .into_iter()
            .map(|(quantity, range)| Influence { quantity, range, scales: scaling.contains(&quantity) })
            .collect()
    }

    /// In `for (i = id; i < n; i += size)`, everybody takes as many rounds if `size` divides `n`. A
    /// constant step is the size that the author had in mind.
    fn offer_whole_rounds(&mut self, guard: Term) {
        for condition in self.theory.terms.conjuncts(guard) {
            for dimension in self.theory.launch.dimensions {
                let terms = &mut self.theory.terms;
                let Some((room, Term::ONE)) = countdown(terms, condition, dimension.local_id) else { continue };
                let [number] = self.varying_atoms(room)[..] else { continue };
                let terms = &mut self.theory.terms;
                let (step, last) = terms.factor_out(room, number);
                let (total, step) = (terms.offset(last, 1), terms.scale(step, -1));
                if terms.tags(number) == ITERATION && terms.as_constant(step).is_some() {
                    let spare = terms.subtract(step, dimension.local_size);
                    self.offer(spare, 2);
                } else if terms.tags(number) == ITERATION && step == dimension.local_size {
                    let positive = |polynomial: &Polynomial| polynomial.0.iter().all(|part| part.0 > 0);
                    let pair = self.polynomial(total).filter(positive).zip(self.polynomial(step));
                    self.others.extend(pair.map(|(total, step)| Condition::Multiple(total, step)));
                }
            }
        }
    }
}
