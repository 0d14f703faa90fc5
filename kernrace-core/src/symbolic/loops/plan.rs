//! Probes a loop's body once, with unknown values, to decide how to execute it.

use super::classify::Probed;
use super::recurrence::{Carried, Recurrence, feeding};
use crate::ir::{Command, ObjectId, Scalar, Space};
use crate::prover::{Node, Range, Substitution, Tags, Term, Terms};
use crate::symbolic::execute::{Executor, type_range};
use crate::symbolic::flow::LoopSummary;
use crate::symbolic::state::State;
use crate::symbolic::tags::{DATA, ITEM, ITERATION, OWNER};

/// No loop runs longer on any device.
pub const MOST_ITERATIONS: i128 = 1 << 62;
/// Unrolling may add this many commands to a loop nest.
const MOST_UNROLLED: usize = 4000;
/// A variable that halves or doubles is done after this many passes.
const MOST_PASSES: usize = 34;
/// That many passes of a loop whose every test is open, such as a halving of the group size.
const MOST_OPEN_PASSES: usize = 13;

pub struct Plan {
    pub variables: Vec<Carried>,
    /// The bytes that the loop may write in each private object.
    pub clobbered: Vec<(ObjectId, Range)>,
    /// The number of the iteration that the loop is left in, at the latest.
    pub last_iteration: i128,
    /// How often the body should simply be repeated, if that is best.
    pub passes: Option<usize>,
}

/// A condition of the form `room - step * iteration >= 0`, as `room` and `step`.
pub fn countdown(terms: &mut Terms, condition: Term, iteration: Term) -> Option<(Term, Term)> {
    let polynomial = match *terms.node(condition) {
        Node::NonNegative(polynomial) => polynomial,
        Node::Not(inner) => match *terms.node(inner) {
            Node::NonNegative(polynomial) => terms.sum(-1, &[(polynomial, -1)]),
            _ => return None,
        },
        _ => return None,
    };
    let (slope, room) = terms.factor_out(polynomial, iteration);
    let step = terms.scale(slope, -1);
    (terms.range(step).low >= 1).then_some((room, step))
}

impl Executor<'_> {
    pub(super) fn plan(&mut self, summary: &LoopSummary, body: &[Command], state: &State) -> Plan {
        let variables = summary.variables.iter().filter_map(|variable| self.carried(*variable, state)).collect();
        let clobbered = summary.objects.iter().map(|object| (*object, Range::ALL)).collect();
        let mut plan = Plan { variables, clobbered, last_iteration: MOST_ITERATIONS, passes: None };
        // Each level of probing doubles the work, so the depths of a nest are left unknown.
        if self.probing + summary.height > 2 && self.probing > 0 {
            plan.variables.iter_mut().for_each(|own| own.owner = OWNER);
            return plan;
        }
        for round in 0.. {
            let order = self.order;
            let Some(probed) = self.probe(&mut plan, summary, body, state) else {
                self.theory.facts.forget_after(order);
                plan.passes = Some(1);
                break;
            };
            self.classify(&mut plan.variables, &probed);
            self.theory.facts.forget_after(order);
            // A variable is shared by the group only if the probe that assumed so confirms it.
            let mut raised = false;
            for own in &mut plan.variables {
                let owner = own.owner | widened(self.theory.terms.tags(own.next));
                raised |= owner != own.owner;
                own.owner = owner;
            }
            if raised && round == 2 {
                plan.variables.iter_mut().for_each(|own| own.owner = OWNER);
            }
            if !raised || plan.variables.iter().all(|own| !own.is_opaque() || own.owner == OWNER) {
                self.count_passes(&mut plan, summary, &probed);
                break;
            }
        }
        plan
    }

    fn carried(&mut self, variable: crate::ir::VariableId, state: &State) -> Option<Carried> {
        let (slot, ty) = (self.slice.slot(variable)?, self.kernel.variables[variable].ty);
        let value = state.values[slot].unwrap_or_else(|| self.unknown(type_range(ty), ITEM));
        let (targets, mut base, mut start) = (self.points_to.of_variable(variable.index()), Term::ZERO, value);
        if let (Scalar::Pointer, [only], false) = (ty, &targets.objects[..], targets.wild) {
            base = self.address_of(*only);
            start = self.theory.terms.subtract(value, base);
        }
        let (owner, recurrence) = (
            widened(self.theory.terms.tags(start)),
            Recurrence::Unknown { range: type_range(ty), invariants: Vec::new() },
        );
        Some(Carried { slot, ty, base, start, head: start, next: start, owner, recurrence })
    }

    /// Fails if the body never reaches its end. Nothing that it records is kept.
    fn probe(&mut self, plan: &mut Plan, summary: &LoopSummary, body: &[Command], entry: &State) -> Option<Probed> {
        let (mut state, entered, moment) = (entry.clone(), self.guard(entry), self.theory.terms.now());
        let iteration = self.theory.terms.symbol(Range::new(0, MOST_ITERATIONS), ITERATION);
        let outer = self.enter_iteration(iteration);
        for own in &mut plan.variables {
            own.head = self.theory.terms.symbol(type_range(own.ty), own.owner | ITERATION);
            own.recurrence = Recurrence::Unknown { range: type_range(own.ty), invariants: Vec::new() };
            state.values[own.slot] = Some(self.theory.terms.add(own.base, own.head));
        }
        let everything: Vec<_> = summary.objects.iter().map(|object| (*object, Range::ALL)).collect();
        self.forget_memory(&everything, summary.has_barrier, &mut state);

        let (kept, exits, writes) = (std::mem::take(&mut self.trace), self.exits.len(), self.private_writes.len());
        self.probing += 1;
        let end = self.run(body, state);
        self.probing -= 1;
        let cut_short = std::mem::replace(&mut self.trace, kept).cut_short;
        self.trace.cut_short |= cut_short;
        self.exits.truncate(exits);
        self.iterations = outer;
        let writes = self.private_writes.split_off(writes);
        for (object, range) in
            plan.clobbered.iter_mut().filter(|entry| self.kernel.objects[entry.0].space == Space::Private)
        {
            *range = writes
                .iter()
                .filter(|write| write.0 == *object)
                .map(|write| write.1)
                .reduce(Range::hull)
                .unwrap_or(Range::ALL);
        }

        let (end, terms) = (end?, &mut self.theory.terms);
        for own in &mut plan.variables {
            own.next = end.values[own.slot].map_or(own.head, |value| terms.subtract(value, own.base));
        }
        Some(Probed { moment, iteration, continues: terms.all(&end.path[entry.path.len()..]), entered })
    }

    /// Bounds the trip count, and chooses unrolling where that is short and knows more.
    fn count_passes(&mut self, plan: &mut Plan, summary: &LoopSummary, probed: &Probed) {
        let terms = &mut self.theory.terms;
        let affine = |own: &Carried| matches!(own.recurrence, Recurrence::Affine { .. });
        let mut closed = Vec::new();
        for own in plan.variables.iter().filter(|own| affine(own)) {
            closed.extend(own.closed_form(terms, probed.iteration).map(|value| (own.head, value)));
        }
        let continues = terms.substitute(probed.continues, &mut Substitution::of(closed));
        let mut decided = false;
        for condition in terms.conjuncts(continues) {
            if let Some((room, step)) = countdown(terms, condition, probed.iteration) {
                let last = (terms.range(room).high.div_euclid(terms.range(step).low) + 1).max(0);
                plan.last_iteration = plan.last_iteration.min(last);
                decided |= terms.as_constant(room).is_some();
            }
        }
        if continues == Term::FALSE {
            plan.last_iteration = 0;
        }
        let irregular = |terms: &Terms, own: &Carried| match own.recurrence {
            _ if terms.tags(own.start) & DATA != 0 && !terms.mentions(probed.continues, own.head) => false,
            Recurrence::Doubling { .. } | Recurrence::Halving { .. } => true,
            Recurrence::Unknown { .. } => {
                !own.ty.is_float() && terms.tags(own.next) & DATA == 0 && terms.mentions(own.next, own.head)
            }
            _ => false,
        };
        if plan.variables.iter().any(|own| irregular(terms, own) && terms.mentions(probed.continues, own.head))
            && let Some((last, all_decided)) = simulate(terms, &plan.variables, probed)
            && last as i128 <= plan.last_iteration
        {
            (plan.last_iteration, decided) = (last as i128, all_decided);
        }

        let passes = usize::try_from(plan.last_iteration + 1).unwrap_or(usize::MAX);
        let writes =
            |space: fn(Space) -> bool| summary.objects.iter().any(|object| space(self.kernel.objects[*object].space));
        let most = if self.probing > 0 {
            1
        } else if plan.variables.iter().any(|own| irregular(terms, own)) {
            if decided { MOST_PASSES } else { MOST_OPEN_PASSES }
        } else if decided && writes(|space| space == Space::Private) {
            MOST_PASSES
        } else if decided && writes(|space| space != Space::Private) {
            5
        } else {
            2
        };
        let affordable = passes.saturating_mul(summary.size).saturating_mul(self.repeats) <= MOST_UNROLLED;
        plan.passes = (passes == 1 || (passes <= most && affordable)).then_some(passes);
    }
}

/// What differs between work-items differs between groups too.
fn widened(tags: Tags) -> Tags {
    if tags & ITEM != 0 { OWNER } else { tags & OWNER }
}

/// Follows the loop's condition from the first iteration on. Returns the iteration in which it surely
/// fails, and whether every test had a known outcome.
fn simulate(terms: &mut Terms, variables: &[Carried], probed: &Probed) -> Option<(usize, bool)> {
    let steering = feeding(terms, probed.continues, variables);
    let (mut values, mut decided): (Vec<Term>, _) = (steering.iter().map(|own| own.start).collect(), true);
    for pass in 0..2 * MOST_PASSES {
        let (number, following) = (terms.constant(pass as i128), terms.constant(pass as i128 + 1));
        let pairs = steering.iter().map(|own| own.head).zip(values.iter().copied());
        let mut current = Substitution::of(pairs.chain([(probed.iteration, number)]));
        match terms.substitute(probed.continues, &mut current) {
            Term::FALSE => return Some((pass, decided)),
            outcome => decided &= outcome == Term::TRUE,
        }
        for (own, value) in steering.iter().zip(&mut values) {
            *value = own.closed_form(terms, following).unwrap_or_else(|| terms.substitute(own.next, &mut current));
            if terms.depth(*value) > terms.depth(own.start) + 12 {
                return None;
            }
        }
    }
    None
}
