//! The paper's global steps: whose turn it is.

use std::collections::BTreeMap;

use super::Cast;
use super::launch::{delinear, linear};
use super::machine::{Actor, Item, Machine, State};
use super::outcome::End;
use crate::ir::WorkItem;

/// The largest group that can be run whole.
pub(crate) const LARGEST_GROUP: u64 = 1 << 14;

/// Turns start short, so that a race early in a long loop shows early.
const FIRST_SLICE: u64 = 256;
const LONGEST_SLICE: u64 = 4096;

/// The work-items of one group that take part in the run.
pub(crate) struct Group {
    pub ids: [u64; 3],
    /// In the order of their linear ids.
    pub items: Vec<Item>,
    /// The event and the actor of each copy that has not been waited for.
    pub copies: Vec<(u64, u32)>,
    pub events: u64,
    pub barriers: u32,
}

impl Machine<'_> {
    /// Gives every running work-item a turn, round after round, so that none starves.
    pub(super) fn run(&mut self) {
        /// A whole launch starts a further group after this many steps, in case the running one waits
        /// for it. The more are running, the longer it holds back.
        const PATIENCE: u64 = 200_000;
        let mut groups = self.first_groups();
        let mut unstarted = if matches!(self.plan.cast, Cast::Everyone) { 0..self.launch.group_count() } else { 0..0 };
        let (mut slice, mut last_start) = (FIRST_SLICE, 0);
        while self.steps <= self.limit {
            if self.steps - last_start >= PATIENCE * (groups.len() as u64).pow(2) {
                last_start = self.steps;
                let next = if self.plan.reversed { unstarted.next_back() } else { unstarted.next() };
                groups.extend(next.map(|next| self.whole_group(delinear(next, self.launch.num_groups))));
            }
            if groups.is_empty() {
                return;
            }
            groups.retain_mut(|group| self.round(group, slice));
            slice = (slice * 2).min(LONGEST_SLICE);
        }
        if self.outcome.end != End::Void {
            self.outcome.end = End::Cut;
        }
    }

    fn first_groups(&mut self) -> Vec<Group> {
        let mut lanes: BTreeMap<[u64; 3], Vec<u64>> = BTreeMap::new();
        let mut groups: Vec<_> = match &self.plan.cast {
            Cast::Everyone => Vec::new(),
            Cast::Groups(groups) => groups.iter().map(|ids| self.whole_group(*ids)).collect(),
            Cast::Items(items) => {
                for item in items {
                    lanes.entry(item.group).or_default().push(linear(item.local, self.launch.local_size));
                }
                lanes.into_iter().map(|(ids, lanes)| self.group(ids, lanes)).collect()
            }
        };
        if self.plan.reversed {
            groups.reverse();
        }
        groups
    }

    fn whole_group(&mut self, ids: [u64; 3]) -> Group {
        if self.launch.group_size() > LARGEST_GROUP {
            self.halt();
            return self.group(ids, vec![0]);
        }
        self.group(ids, (0..self.launch.group_size()).collect())
    }

    fn group(&mut self, ids: [u64; 3], mut lanes: Vec<u64>) -> Group {
        lanes.sort_unstable();
        lanes.dedup();
        // In lock-step every command is one that the others of the sub-group have to reach.
        self.speculative |= self.launch.lock_step && (lanes.len() as u64) < self.launch.group_size();
        self.steps += 16 * lanes.len() as u64;
        let group = self.actors.iter().rev().find(|actor| !actor.is_copy).map_or(1, |actor| actor.group + 1);
        let items = lanes.into_iter().map(|lane| {
            let item = WorkItem { group: ids, local: delinear(lane, self.launch.local_size) };
            self.actors.push(Actor { item, group, sub_group: lane / self.launch.sub_group_size, ..Actor::default() });
            Item {
                actor: self.actors.len() as u32 - 1,
                lane,
                next: 0,
                state: State::Running,
                registers: Vec::new(),
                private: BTreeMap::new(),
                steered: 0,
                last_poll: (usize::MAX, 0, 0),
                jumps: self.plan.watched.iter().any(|event| event.item == item).then(Vec::new),
            }
        });
        Group { ids, items: items.collect(), copies: Vec::new(), events: 0, barriers: 0 }
    }

    /// Gives each work-item of a group one turn. Says whether any can take another.
    fn round(&mut self, group: &mut Group, slice: u64) -> bool {
        let count = group.items.len();
        self.steps += count as u64;
        if self.launch.lock_step {
            let width = self.launch.sub_group_size;
            for lanes in group.items.chunk_by_mut(|one, other| one.lane / width == other.lane / width) {
                self.advance_together(lanes, slice);
            }
        } else {
            for turn in 0..count {
                let item = &mut group.items[if self.plan.reversed { count - 1 - turn } else { turn }];
                if item.state == State::Running && self.steps <= self.limit {
                    self.advance(item, slice);
                }
            }
        }
        if self.outcome.end == End::Void {
            return false;
        }
        self.hold_meetings(group);
        let goes_on = group.items.iter().any(|item| item.state == State::Running);
        if !goes_on && group.items.iter().any(|item| item.state != State::Finished) {
            self.outcome.end = End::Stuck;
        }
        goes_on
    }

    /// Runs a sub-group in lock-step. Those furthest behind go first, so branches join again.
    fn advance_together(&mut self, lanes: &mut [Item], slice: u64) {
        let pause = self.steps + slice * lanes.len() as u64;
        while self.steps <= pause.min(self.limit) {
            if lanes.iter().any(|item| item.state == State::Stuck) {
                return lanes.iter_mut().for_each(|item| item.state = State::Stuck);
            }
            let running = lanes.iter().filter(|item| item.state == State::Running);
            let Some(behind) = running.map(|item| item.next).min() else { return };
            self.beat = self.time;
            self.steps += lanes.len() as u64;
            for item in lanes.iter_mut().filter(|item| item.state == State::Running && item.next == behind) {
                self.advance(item, slice);
            }
        }
    }
}
