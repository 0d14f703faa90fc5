//! Loops. A short one is unrolled if that knows more; any other runs its body once, for a symbolic
//! iteration number.

mod classify;
mod intervals;
mod plan;
mod recurrence;

use std::rc::Rc;

use plan::Plan;
pub use plan::countdown;

use super::execute::Executor;

use super::heap::Content;
use super::phase::{Opener, Phase};
use super::state::{Pending, SUB_GROUP_TRACKS, State, TRACKS, track_of};
use super::tags::{GROUP, ITEM, ITERATION};
use super::trace::Passage;
use crate::ir::{Command, LabelId, ObjectId, Space};
use crate::prover::{Node, Range, Substitution, Term};
use crate::symbolic::Agreement;

/// One symbolic pass over a loop's body.
struct Pass {
    iteration: Term,
    entered: Term,
    /// What holds if the next iteration begins.
    continues: Term,
    /// What holds at the head of any iteration that begins.
    reached: Term,
}

impl Executor<'_> {
    /// Runs a loop. Whoever leaves it is among the exits, so no state is returned.
    pub fn run_loop(&mut self, label: LabelId, body: &[Command], mut state: State) -> Option<State> {
        let summary = &self.slice.loops[&label];
        if self.probing == 0 {
            self.private_writes.clear();
        }
        let mut plan = self.plan(summary, body, &state);
        let exact = plan.variables.iter().all(|own| !own.is_opaque()) && summary.objects.is_empty();
        let bounded = self.focus.iterations.filter(|_| self.probing == 0 && self.repeats < 64 && !exact);
        if let Some(passes) = plan.passes.or(bounded) {
            let (repeats, exits) = (self.repeats, self.exits.len());
            self.repeats = repeats.saturating_mul(passes);
            let rest = (0..passes).try_fold(state, |state, pass| {
                let end = self.run(body, state)?;
                self.note_passage(Passage::Repeat(label), if pass > 0 { Term::TRUE } else { Term::FALSE }, &end);
                Some(end)
            });
            self.repeats = repeats;
            state = rest.filter(|_| bounded.is_none() || self.exits.len() == exits)?;
            plan = self.plan(summary, body, &state);
        }
        self.run_symbolically(label, &plan, body, state);
        None
    }

    /// Adds an iteration number to those of the enclosing loops, which it returns.
    fn enter_iteration(&mut self, iteration: Term) -> Rc<[Term]> {
        let inner = [&self.iterations[..], &[iteration]].concat().into();
        std::mem::replace(&mut self.iterations, inner)
    }

    /// Forgets what any number of iterations may have changed in memory.
    fn forget_memory(&mut self, clobbered: &[(ObjectId, Range)], has_barrier: bool, state: &mut State) {
        state.opening_contents.take_if(|_| has_barrier);
        for (object, declared) in self.kernel.objects.iter() {
            let Some(slot) = self.content_slot(object) else { continue };
            let (before, private) = (state.contents[slot].clone(), declared.space == Space::Private);
            let written = clobbered.iter().find(|entry| entry.0 == object);
            let content = match written {
                Some(&(_, range)) if private => Content::Clobbered { range, version: self.new_version(object), before },
                None if private || !has_barrier || before.is_settled() => continue,
                None => Content::Rebased { written: before, version: self.new_version(object) },
                Some(_) => Content::Unknown { version: self.new_version(object), settled: false },
            };
            state.contents[slot] = Rc::new(content);
        }
    }

    fn run_symbolically(&mut self, label: LabelId, plan: &Plan, body: &[Command], mut entry: State) {
        let summary = &self.slice.loops[&label];
        self.order += 1;
        let (head, entered) = (Opener(self.order), self.guard(&entry));
        let iteration = self.theory.terms.symbol(Range::new(0, plan.last_iteration.max(1)), ITERATION);
        let outer = self.enter_iteration(iteration);
        let (values, at_head) = self.values_at_head(&plan.variables, iteration, entered);
        let early_facts = self.theory.terms.implies(entered, at_head);
        self.theory.facts.define_symbol(iteration, early_facts);
        let mut state = entry.clone();
        for (own, value) in plan.variables.iter().zip(values) {
            state.values[own.slot] = Some(self.theory.terms.add(own.base, value));
        }
        self.forget_memory(&plan.clobbered, summary.has_barrier, &mut state);
        if summary.has_barrier {
            state.phases = Rc::new(std::array::from_fn(|_| Phase::opened_by(head, &self.iterations)));
        }

        let (accesses, rendezvous, exits) = (self.trace.accesses.len(), self.trace.rendezvous.len(), self.exits.len());
        let end = self.run(body, state);
        let continues = end.as_ref().map_or(Term::FALSE, |end| self.theory.terms.all(&end.path[entry.path.len()..]));
        let pass = Pass { iteration, entered, continues, reached: self.reached(iteration, continues, at_head) };
        let facts = self.theory.terms.implies(entered, pass.reached);
        self.theory.facts.define_symbol(iteration, facts);
        for call in &mut self.trace.rendezvous[rendezvous..] {
            call.loops.push(Agreement { premise: entered, value: continues, order: self.order });
        }
        if summary.has_barrier {
            let meanings: [Phase; TRACKS] = std::array::from_fn(|track| match &end {
                Some(end) => {
                    let owner = if track < SUB_GROUP_TRACKS { GROUP } else { ITEM };
                    self.phase_at_head(head, &entry.phases[track], &end.phases[track], iteration, owner)
                }
                None => entry.phases[track].clone(),
            });
            self.resolve_head(head, &meanings, accesses, exits);
        }
        if let Some(end) = &end {
            self.carry_copies(end, head, accesses, exits, &outer);
            let is_later = self.theory.terms.is_nonzero(iteration);
            self.note_passage(Passage::Repeat(label), is_later, end);
        }
        self.iterations = outer;
        self.forget_memory(&plan.clobbered, summary.has_barrier, &mut entry);
        self.leave(plan, &pass, &entry, exits);
    }

    /// What follows from all earlier iterations having gone on.
    fn reached(&mut self, iteration: Term, continues: Term, at_head: Term) -> Term {
        let terms = &mut self.theory.terms;
        let (first, previous) = (terms.is_zero(iteration), terms.offset(iteration, -1));
        let went_on = terms.replace(continues, iteration, previous);
        let mut facts = vec![at_head, terms.or(first, went_on)];
        // A loop that runs while `i != n` has not passed `n`.
        for condition in terms.conjuncts(continues) {
            let Node::Not(inner) = *terms.node(condition) else { continue };
            let Node::IsZero(distance) = *terms.node(inner) else { continue };
            let (slope, rest) = terms.factor_out(distance, iteration);
            let Some(slope) = terms.as_constant(slope).filter(|slope| *slope != 0 && !terms.mentions(rest, iteration))
            else {
                continue;
            };
            let (at_first, now) = (terms.scale(rest, -slope.signum()), terms.scale(distance, -slope.signum()));
            let misses = terms.remainder_by(at_first, slope.abs());
            let ways = [terms.is_nonzero(misses), terms.less(at_first, Term::ZERO), terms.non_negative(now)];
            facts.push(terms.any(&ways));
        }
        terms.all(&facts)
    }

    fn resolve_head(&mut self, head: Opener, meanings: &[Phase; TRACKS], accesses: usize, exits: usize) {
        let terms = &mut self.theory.terms;
        for access in &mut self.trace.accesses[accesses..] {
            let track = track_of(&self.kernel.objects[access.object]);
            access.phase = access.phase.resolved(terms, head, &meanings[track]);
            access.sub_group_phase = access.sub_group_phase.resolved(terms, head, &meanings[SUB_GROUP_TRACKS + track]);
        }
        for (_, exit) in &mut self.exits[exits..] {
            exit.phases =
                Rc::new(std::array::from_fn(|track| exit.phases[track].resolved(terms, head, &meanings[track])));
        }
    }

    /// A copy that outlives its iteration is taken never to end.
    fn carry_copies(&mut self, end: &State, head: Opener, accesses: usize, exits: usize, outer: &Rc<[Term]>) {
        let never = self.theory.terms.constant(-1);
        for left in end.pending.iter().filter(|copy| copy.copy > head.0) {
            let endless = Pending { copy: left.copy, iterations: outer.clone(), event: never, when: Term::TRUE };
            self.trace.accesses[accesses..].iter_mut().for_each(|access| access.pending.push(endless.clone()));
            self.exits[exits..].iter_mut().for_each(|exit| exit.1.pending.push(endless.clone()));
        }
    }

    /// Moves the states that left in the symbolic iteration to the iteration in which the loop ends.
    fn leave(&mut self, plan: &Plan, pass: &Pass, entry: &State, exits: usize) {
        let mut left = Vec::new();
        while let Some(&(label, _)) = self.exits.get(exits) {
            left.extend(self.join_exits(label, exits, None).map(|state| (label, state)));
        }
        let conditions: Vec<Term> =
            left.iter().map(|exit| self.theory.terms.all(&exit.1.path[entry.path.len()..])).collect();
        let last = self.last_iteration(pass, &conditions);
        let (terms, mut at_last) = (&mut self.theory.terms, Substitution::of([(pass.iteration, last)]));
        for ((label, mut state), condition) in left.into_iter().zip(conditions.iter()) {
            state.path.truncate(entry.path.len());
            if conditions.len() > 1 {
                state.path.push(terms.substitute(*condition, &mut at_last));
            }
            for own in &plan.variables {
                state.values[own.slot] = state.values[own.slot].map(|value| terms.substitute(value, &mut at_last));
            }
            (state.contents, state.opening_contents) = (entry.contents.clone(), entry.opening_contents.clone());
            if !Rc::ptr_eq(&state.phases, &entry.phases) {
                state.phases =
                    Rc::new(std::array::from_fn(|track| state.phases[track].substituted(terms, &mut at_last)));
            }
            for copy in &mut state.pending {
                copy.iterations =
                    copy.iterations.iter().map(|number| terms.substitute(*number, &mut at_last)).collect();
                (copy.event, copy.when) =
                    (terms.substitute(copy.event, &mut at_last), terms.substitute(copy.when, &mut at_last));
            }
            self.exits.push((label, state));
        }
    }

    /// The number of the iteration in which a work-item leaves, under one of `conditions`.
    fn last_iteration(&mut self, pass: &Pass, conditions: &[Term]) -> Term {
        let terms = &mut self.theory.terms;
        if let [only] = terms.conjuncts(pass.continues)[..]
            && let Some((room, step)) = countdown(terms, only, pass.iteration)
            && let Some(step) = terms.as_constant(step)
            && !terms.mentions(room, pass.iteration)
        {
            let beyond = terms.offset(room, step);
            let count = terms.quotient_by(beyond, step);
            return terms.max(count, Term::ZERO);
        }
        let (leaves, range) = (terms.any(conditions), terms.range(pass.iteration));
        let owner = terms.tags(pass.continues) | terms.tags(leaves);
        let last = self.derived(range, owner);
        let terms = &mut self.theory.terms;
        let known = terms.and(pass.reached, leaves);
        let known = terms.replace(known, pass.iteration, last);
        let fact = terms.implies(pass.entered, known);
        self.theory.facts.define_function(&self.theory.terms, self.generic(last), fact);
        last
    }
}
