//! A counter that only grows, or only shrinks, hands out distinct slots.

use rustc_hash::FxHashMap;

use super::NoRace;
use crate::checks::pair::Relation;
use crate::ir::{Kernel, Scope, Space};
use crate::prover::{Node, Range, Term, Terms, gcd};
use crate::symbolic::{Access, Change, Manner, Theory, Ticket, Trace};

const MOST_BOUNDED: usize = 32;

/// What is known of the cell of one atomic addition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Counter {
    /// It may go back, or come round again.
    Erratic,
    /// It moves one way for the whole launch.
    Steady { sign: i128 },
    /// It moves one way within the addition's barrier interval.
    SteadyInInterval { sign: i128 },
}

/// The counter of each ticket, by the position of its access.
#[derive(Default)]
pub struct Counters(FxHashMap<usize, Counter>);

/// One run of an atomic addition whose result an access depends on.
struct Draw<'t> {
    access: &'t Access,
    counter: Counter,
    value: Term,
    guard: Term,
    offset: Term,
    step: Term,
    /// The work-item and the iterations.
    identity: Vec<Term>,
    /// Whether it happens in the same interval as the access that depends on it.
    is_recent: bool,
}

/// States the values that a local counter can hand out: from what it held when the interval began, up
/// to all that the group adds in that interval. That keeps a queue's slots in bounds.
pub fn bound_tickets(kernel: &Kernel, theory: &mut Theory, trace: &Trace) {
    for ticket in trace.tickets.iter().take(MOST_BOUNDED) {
        let draw = &trace.accesses[ticket.access];
        let (Some(opening), Manner::Atomic(_, Change::Add(own_step))) = (ticket.opening, draw.manner) else { continue };
        let rivals = trace
            .accesses
            .iter()
            .filter(|other| other.writes && may_overlap(&theory.terms, draw, other) && may_share_interval(draw, other));
        let additions: Option<Vec<_>> =
            rivals.map(|other| step_of(&theory.terms, draw, other, 1).map(|step| (other, step))).collect();
        let Some(additions) = additions.filter(|_| kernel.objects[draw.object].space == Space::Local) else { continue };
        let mut most = opening;
        for (addition, step) in additions {
            // A loop in whose current iteration the interval began does not repeat within it.
            let shared = addition
                .phase
                .0
                .iter()
                .map(|start| {
                    start.iterations.iter().zip(addition.point.iterations.iter()).take_while(|(a, b)| a == b).count()
                })
                .min();
            let mut total = theory.launch.total(&mut theory.terms, |dimension| dimension.local_size);
            for &number in &addition.point.iterations[shared.unwrap_or(0)..] {
                // The last iteration often only finds that the loop is over.
                let last = theory.terms.range(number).high;
                let earlier = theory.terms.within(number, Range::new(0, last - 1));
                let count = last + i128::from(!theory.shows(addition.point.guard, earlier, addition.point.order));
                total = theory.terms.scale(total, count);
            }
            most = theory.terms.sum(0, &[(most, 1), (total, step)]);
        }
        let (terms, value) = (&mut theory.terms, ticket.value.application);
        if terms.range(most).high <= terms.range(value).high {
            let after = terms.add(value, own_step);
            let bounds = [terms.at_most(opening, value), terms.at_most(after, most)];
            let bounds = terms.all(&bounds);
            let fact = terms.implies(draw.point.guard, bounds);
            theory.facts.define_function(terms, ticket.value.clone(), fact);
        }
    }
}

fn may_overlap(terms: &Terms, a: &Access, b: &Access) -> bool {
    let [own, other] =
        [a, b].map(|access| terms.range(access.offset).plus(Range::new(0, i128::from(access.bytes) - 1)));
    a.object == b.object && own.low <= other.high && other.low <= own.high
}

fn may_share_interval(a: &Access, b: &Access) -> bool {
    a.phase.0.iter().any(|own| b.phase.0.iter().any(|other| own.opener == other.opener))
}

/// The most that `other` moves the cell of `draw` by, if it is an addition in the direction of `sign`.
fn step_of(terms: &Terms, draw: &Access, other: &Access, sign: i128) -> Option<i128> {
    let Manner::Atomic(scope, Change::Add(step)) = other.manner else { return None };
    let is_aligned = |access: &Access| {
        gcd(terms.content(access.offset), terms.summands(access.offset).0) % i128::from(draw.bytes) == 0
    };
    let steps = terms.range(step).scaled(sign);
    (scope >= Scope::Group && other.bytes == draw.bytes && is_aligned(draw) && is_aligned(other) && steps.low >= 0)
        .then_some(steps.high)
}

impl<'a> NoRace<'a> {
    /// What holds of the tickets that the two accesses depend on.
    pub(super) fn tickets_differ(&mut self, relation: Relation, [a, b]: [&Access; 2]) -> Term {
        let (own, mut others) = (self.draws(a), self.draws(b));
        for draw in &mut others {
            for term in [&mut draw.value, &mut draw.guard, &mut draw.offset, &mut draw.step]
                .into_iter()
                .chain(&mut draw.identity)
            {
                *term = self.pair.rename(relation, *term);
            }
        }
        let mut lemmas = Vec::new();
        for first in &own {
            for second in others.iter().filter(|second| {
                (second.access.object, second.access.bytes) == (first.access.object, first.access.bytes)
            }) {
                lemmas.extend(self.slots_differ(relation, first, second));
            }
        }
        self.pair.theory.terms.all(&lemmas)
    }

    fn slots_differ(&mut self, relation: Relation, first: &Draw<'_>, second: &Draw<'_>) -> Option<Term> {
        let (groups, items) = (self.pair.theory.launch.group_ids.len(), self.pair.theory.launch.item_ids.len());
        let terms = &mut self.pair.theory.terms;
        let mut agree = |part: std::ops::Range<usize>| {
            let equal: Vec<Term> =
                part.map(|index| terms.equal(first.identity[index], second.identity[index])).collect();
            terms.all(&equal)
        };
        let one_command = first.access.point.order == second.access.point.order;
        let (same_group, same_item) = (agree(0..groups), agree(0..items));
        let same_iterations = if one_command { agree(items..first.identity.len()) } else { Term::FALSE };
        let is_local = self.kernel.objects[first.access.object].space == Space::Local;
        let mut premises = vec![first.guard, second.guard, terms.equal(first.offset, second.offset)];
        let same_draw = terms.and(same_item, same_iterations);
        premises.extend([terms.not(same_draw), if is_local { same_group } else { Term::TRUE }]);
        let sign = match (first.counter, second.counter) {
            (Counter::Steady { sign }, Counter::Steady { sign: same }) if sign == same => sign,
            (Counter::SteadyInInterval { sign }, Counter::SteadyInInterval { sign: same }) if sign == same => {
                // A reset in one group would race with any draw of another.
                let other_group = terms.not(same_group);
                if !(relation == Relation::SameGroup && first.is_recent && second.is_recent) {
                    premises.push(terms.or(other_group, same_iterations));
                }
                sign
            }
            _ => return None,
        };
        let modulus = 1i128 << (8 * first.access.bytes);
        let distance = terms.sum(0, &[(second.value, sign), (first.value, -sign)]);
        let (distance, least, most) = (
            terms.remainder_by(distance, modulus),
            terms.scale(first.step, sign),
            terms.sum(modulus, &[(second.step, -sign)]),
        );
        let apart = [terms.at_most(least, distance), terms.at_most(distance, most)];
        // A draw that adds nothing gets the same value as the next.
        premises.extend([terms.is_nonzero(first.step), terms.is_nonzero(second.step)]);
        let (premise, apart) = (terms.all(&premises), terms.all(&apart));
        Some(terms.implies(premise, apart))
    }

    fn draws(&mut self, user: &Access) -> Vec<Draw<'a>> {
        let (trace, terms) = (self.trace, &self.pair.theory.terms);
        let mut found: Vec<(Term, &Ticket)> = Vec::new();
        let function =
            |term: Term| if let Node::Apply(function, _) = terms.node(term) { Some(*function) } else { None };
        let roots = [user.offset, user.row[0], user.row[1], user.point.guard];
        terms.walk(if trace.tickets.is_empty() { &[] } else { &roots }, |term| {
            let drawn = trace
                .tickets
                .iter()
                .filter(|ticket| function(term).is_some() && function(term) == function(ticket.value.application));
            found.extend(drawn.map(|ticket| (term, ticket)));
            found.len() < 4
        });
        let mut draws = Vec::new();
        for (value, ticket) in found {
            let (access, counter) = (&trace.accesses[ticket.access], self.counter(ticket.access));
            let terms = &mut self.pair.theory.terms;
            let (Manner::Atomic(_, Change::Add(step)), Node::Apply(_, identity)) =
                (access.manner, terms.node(value).clone())
            else {
                continue;
            };
            let generic = value == ticket.value.application;
            let (mut instance, ran) = ticket.value.instance(terms, value);
            let [guard, offset, step] =
                [access.point.guard, access.offset, step].map(|term| terms.substitute(term, &mut instance));
            let is_recent = generic && access.phase == user.phase;
            draws.push(Draw {
                access,
                counter,
                value,
                guard: terms.and(guard, ran),
                offset,
                step,
                identity: identity.to_vec(),
                is_recent,
            });
        }
        draws
    }

    fn counter(&mut self, position: usize) -> Counter {
        if let Some(known) = self.counters.0.get(&position) {
            return *known;
        }
        let counter = [1, -1]
            .into_iter()
            .find_map(|sign| self.moves_one_way(&self.trace.accesses[position], sign))
            .unwrap_or(Counter::Erratic);
        self.counters.0.insert(position, counter);
        counter
    }

    fn moves_one_way(&mut self, draw: &'a Access, sign: i128) -> Option<Counter> {
        let (terms, is_local) = (&self.pair.theory.terms, self.kernel.objects[draw.object].space == Space::Local);
        let (mut additions, mut is_reset) = (Vec::new(), false);
        for other in self.trace.accesses.iter().filter(|other| other.writes && may_overlap(terms, draw, other)) {
            match (step_of(terms, draw, other, sign), other.manner) {
                (Some(step), _) => additions.push((other, step)),
                (None, Manner::Atomic(..)) if may_share_interval(draw, other) || !is_local => return None,
                _ if other.manner == Manner::Copy || self.lock_step || self.has_sub_group_barriers => return None,
                // Within the interval, a plain write is a race of its own.
                _ => is_reset = true,
            }
        }
        let share = (1i128 << (8 * draw.bytes)) / additions.len().max(1) as i128;
        for (addition, step) in additions {
            let theory = &mut self.pair.theory;
            let items = theory
                .launch
                .total(&mut theory.terms, if is_local { |size| size.local_size } else { |size| size.global_size });
            let mut total = theory.terms.scale(items, step);
            // The largest iteration number bounds one loop's count, but not each of a nest's at once.
            for (depth, &number) in addition.point.iterations.iter().enumerate() {
                let count = if depth == 0 {
                    theory.terms.offset(number, 1)
                } else {
                    theory.terms.constant(theory.terms.range(number).high + 1)
                };
                total = theory.terms.multiply(total, count);
            }
            let fits = theory.terms.within(total, Range { high: share, ..Range::ALL });
            if !theory.shows(addition.point.guard, fits, addition.point.order) {
                return None;
            }
        }
        Some(if is_reset { Counter::SteadyInInterval { sign } } else { Counter::Steady { sign } })
    }
}
