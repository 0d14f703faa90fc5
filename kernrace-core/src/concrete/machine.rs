//! The state of a run: the paper's thread states and its shared state.

use std::collections::BTreeMap;

use super::code::{Code, Jump};
use super::effects::Effects;
use super::launch::Launch;
use super::memory::Memory;
use super::outcome::{Detour, DetourKind, Event, Fault, FaultKind, Harm, Iteration, Moment, Outcome, Time};
use super::value::{DATA, Value};
use super::{Goal, Plan};
use crate::ir::{Kernel, Scope, SiteId, WorkItem};
use crate::report;

/// All that outlives a work-item.
pub(crate) struct Machine<'a> {
    pub kernel: &'a Kernel,
    pub code: &'a Code,
    pub effects: &'a Effects,
    pub launch: &'a Launch,
    pub plan: &'a Plan,
    pub memory: Memory,
    /// Every work-item and async copy that has started.
    pub actors: Vec<Actor>,
    pub steps: u64,
    /// The run ends once `steps` passes this.
    pub limit: u64,
    pub time: Time,
    /// In lock-step, the time at which the running command began.
    pub beat: Time,
    /// The room that work-items take.
    pub private_bytes: usize,
    /// Whether part of a group has gone past a point that all of it has to reach.
    pub speculative: bool,
    pub has_copies: bool,
    pub outcome: Outcome,
    /// Where in the outcome each fault stands.
    pub fault_index: BTreeMap<(report::Code, [SiteId; 2]), usize>,
}

/// Whoever touches memory: a work-item or an async copy.
#[derive(Clone, Copy, Default)]
pub(crate) struct Actor {
    pub item: WorkItem,
    /// Groups are numbered from 1, as they start.
    pub group: u32,
    pub sub_group: u64,
    pub is_copy: bool,
    /// For each domain: its accesses up to this time are ordered before all that its group does now.
    pub fenced: [Time; 3],
    /// The same for its sub-group.
    pub sub_group_fenced: [Time; 3],
    pub last_barrier: Option<PassedBarrier>,
    pub last_fence: Option<SiteId>,
}

#[derive(Clone, Copy)]
pub(crate) struct PassedBarrier {
    pub time: Time,
    pub site: SiteId,
    pub flags: u64,
    pub scope: Scope,
}

/// The paper's thread state.
pub(crate) struct Item {
    pub actor: u32,
    /// The linear local id.
    pub lane: u64,
    /// The index of the next op.
    pub next: usize,
    pub state: State,
    /// Empty before the first step and after the last.
    pub registers: Vec<Value>,
    /// For each private object that it wrote: bytes, each with its marks.
    pub private: BTreeMap<usize, Vec<(u8, u8)>>,
    /// The marks of all conditions that it has branched on.
    pub steered: u8,
    /// The op, address and value of its last atomic that changed nothing.
    pub last_poll: (usize, u64, u64),
    /// For a watched work-item: the last time that each jump was taken, newest last.
    pub jumps: Option<Vec<(usize, Jump)>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    Running,
    /// At a group-wide command: the paper's ⊡.
    Waiting,
    Finished,
    /// Nothing is known of what it does next.
    Stuck,
}

impl Machine<'_> {
    #[inline]
    pub fn tick(&mut self) -> Time {
        self.time += 1;
        self.time
    }

    /// Ends the run at the next opportunity.
    pub fn halt(&mut self) {
        self.limit = 0;
    }

    /// A new event of `item`, looked at closely if the plan asks for that.
    pub fn event(&mut self, item: &Item, site: SiteId) -> Event {
        let time = self.tick();
        self.observe(item, time);
        Event { item: self.actors[item.actor as usize].item, site, time }
    }

    /// Starts the moment for `time`, if the plan watches it.
    #[inline]
    pub fn observe(&mut self, item: &Item, time: Time) -> Option<&mut Moment> {
        if self.plan.watched.is_empty() || self.plan.watched.binary_search_by_key(&time, |event| event.time).is_err() {
            return None;
        }
        if self.plan.watched.last().is_some_and(|last| last.time == time) {
            self.halt();
        }
        let around = self.code.loops.iter().filter(|each| each.ops.contains(&item.next));
        let loops = around.map(|each| {
            let counters = self.kernel.labels[each.label].counters.iter();
            let counters = counters.filter_map(|id| Some((*id, item.registers[id.index()].known()?))).collect();
            Iteration { label: each.label, completed: item.registers[each.counter as usize].bits, counters }
        });
        let moment = Moment { loops: loops.collect(), follows_data: item.steered & DATA != 0, ..Moment::default() };
        Some(self.outcome.moments.entry(time).or_insert(moment))
    }

    /// The last jump that took a watched work-item past the op `missed`.
    pub fn detour(&self, item: &Item, missed: usize) -> Option<Detour> {
        item.jumps.as_ref()?.iter().rev().find_map(|&(from, jump)| {
            let to = jump.to as usize;
            let leaves = |ops: &std::ops::Range<usize>| ops.contains(&from) && ops.contains(&missed) && to >= ops.end;
            let kind = match self.code.loops.iter().find(|each| leaves(&each.ops)) {
                Some(_) => DetourKind::LeavesLoop,
                None if from > missed || to <= missed => return None,
                None if jump.is_exit && to + 1 == self.code.ops.len() => DetourKind::Returns,
                None => DetourKind::Branch,
            };
            Some(Detour { site: jump.site, kind })
        })
    }

    pub fn known_fault(&self, family: report::Code, sites: [SiteId; 2]) -> Option<&Fault> {
        self.fault_index.get(&(family, sites)).map(|index| &self.outcome.faults[*index])
    }

    pub fn known_harm(&self, sites: [SiteId; 2]) -> Option<Harm> {
        match &self.known_fault(report::Code::DataRace, sites)?.kind {
            FaultKind::Conflict(conflict) => Some(conflict.harm),
            _ => None,
        }
    }

    /// Records a fault, in place of any earlier one of its kind and sites.
    pub fn report(&mut self, sites: [SiteId; 2], kind: FaultKind) {
        /// What a run may still spend once its goal is met, on other faults and on assumptions.
        const GRACE: u64 = 20_000;
        let fault = Fault { sites, kind, speculative: self.speculative };
        let meets = |goal: Goal| match goal.sites == sites {
            true if fault.speculative => goal.code == fault.family(),
            true => Some(goal.code) == fault.code(),
            false => false,
        };
        if self.plan.goal.is_some_and(meets) {
            self.outcome.steps_to_goal.get_or_insert(self.steps);
            self.limit = self.limit.min(self.steps + GRACE);
        }
        let faults = &mut self.outcome.faults;
        let index = *self.fault_index.entry((fault.family(), sites)).or_insert(faults.len());
        if index == faults.len() { faults.push(fault) } else { faults[index] = fault }
    }
}
