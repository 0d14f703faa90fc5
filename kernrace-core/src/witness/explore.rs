//! Which runs to try around a guess, cheapest first.

use std::collections::BTreeSet;

use super::{LONG_RUN, Search, goal_of};
use crate::concrete::{Cast, End, Fill, Goal, LARGEST_GROUP, Launch, PLAIN_SAMPLER, Plan, delinear, linear, scramble};
use crate::ir::{ExprKind, Input, InputId, ParameterKind, WorkItem, float_bits};
use crate::suspicion::{Guess, Suspicion};

/// What one exploration may spend on runs that confirm nothing.
const EXPLORATION: u64 = 4_000_000;
/// What one of its runs may cost.
const TRIAL: u64 = 500_000;
/// How many random variations follow the systematic ones.
const RANDOM_TRIALS: u32 = 48;

/// How many kinds of content [`pattern`] knows.
const PATTERNS: u64 = 12;

/// Content of one kind. Buffers with different seeds differ, unless the kind is a constant.
fn pattern(kind: u64, seed: u64, launch: &Launch) -> Fill {
    let random = |low, high| Fill::Random { low, high, seed };
    let size = launch.global_size()[0].min(1 << 20) as i64;
    match kind % PATTERNS {
        0 => Fill::Varied(1 + seed % 64),
        1 => random(0, 4),
        2 => Fill::constant(0),
        3 => Fill::constant(1),
        4 => random(0, 256),
        5 => Fill::Ramp { start: 0, step: 1 },
        6 => random(-100, 100),
        7 => Fill::Ramp { start: 0, step: 2 * launch.group_size().min(1024) as i64 + 1 },
        8 => random(0, 2),
        9 => Fill::Ramp { start: size - 1, step: -1 },
        10 => random(0, 1 << 31),
        _ => Fill::constant(-1),
    }
}

/// Gives every buffer content of one kind.
pub(super) fn refill(launch: &mut Launch, kind: u64) {
    for object in 0..launch.buffers.len() {
        launch.buffers[object].fill = pattern(kind, 3 * object as u64, launch);
    }
}

/// `items`, moved into `launch` if they lie outside, and never fewer than two if it has two.
pub(super) fn items_in(launch: &Launch, items: &[WorkItem]) -> Vec<WorkItem> {
    let within = |ids: [u64; 3], sizes: [u64; 3]| [0, 1, 2].map(|at| ids[at].min(sizes[at] - 1));
    let moved = items.iter().map(|item| WorkItem {
        group: within(item.group, launch.num_groups),
        local: within(item.local, launch.local_size),
    });
    let mut items: Vec<_> = moved.collect();
    items.dedup();
    if items.len() < 2 {
        let mut next = items.first().copied().unwrap_or_default();
        items = vec![next];
        let (ids, sizes) = if launch.group_size() > 1 {
            (&mut next.local, launch.local_size)
        } else {
            (&mut next.group, launch.num_groups)
        };
        *ids = delinear(linear(*ids, sizes).wrapping_add(1), sizes);
        items.push(next);
    }
    items
}

/// One exploration.
struct Explorer<'s, 'a> {
    search: &'s mut Search<'a>,
    goal: Goal,
    /// It ends when the search has spent this much in vain.
    allowance: u64,
    dice: u64,
    /// Whether any run so far followed the content of memory, or met the goal's sites in some way.
    data_matters: bool,
}

impl Search<'_> {
    /// Runs variations of this guess, and says whether the suspicion is now confirmed.
    pub fn explore(&mut self, guess: &Guess, suspicion: &Suspicion) -> bool {
        if !self.replay(guess, suspicion) {
            let allowance = self.spent_in_vain + self.affordable(EXPLORATION);
            let launch = self.launch_of(guess);
            Explorer { search: self, goal: goal_of(suspicion), allowance, dice: 0, data_matters: false }
                .explore(guess, launch);
        }
        self.is_confirmed(suspicion)
    }

    /// The launch of a guess. What it leaves free gets small values that differ from each other.
    pub(super) fn launch_of(&self, guess: &Guess) -> Launch {
        let mut launch = Launch::new(self.kernel, &[1], &[1]);
        launch.dimensions = self.rules().dimensions() as u8;
        launch.local_size = guess.local_size.map(|size| size.max(1));
        launch.num_groups = guess.num_groups.map(|count| count.max(1));
        launch.global_offset = guess.global_offset;
        launch.images = guess.images.clone();
        let stated_width = self.options.assumptions.sub_group_size.map(u64::from);
        launch.lock_step = stated_width.is_some_and(|width| width > 1);
        launch.sub_group_size = stated_width.or(Some(guess.sub_group_size)).filter(|width| *width > 0).unwrap_or(32);
        for (id, input) in self.kernel.inputs.iter() {
            launch.inputs[id.index()] = self.number(input, 2 + id.index() as i64 % 8);
        }
        guess.inputs.iter().for_each(|(id, bits)| launch.inputs[id.index()] = *bits);
        for (object, count) in &guess.sizes {
            launch.buffers[object.index()].bytes =
                Some(count.saturating_mul(self.kernel.objects[*object].shape.bytes()));
        }
        for cell in guess.cells.iter().filter(|cell| (0..1 << 48).contains(&cell.offset)) {
            launch.buffers[cell.object.index()].set(cell.offset, cell.ty, cell.bits);
        }
        refill(&mut launch, 0);
        launch
    }

    /// The bits of `number` for an input. A sampler has no use for numbers.
    fn number(&self, input: &Input, number: i64) -> u64 {
        match self.kernel.parameters[input.parameter].kind {
            ParameterKind::Sampler => PLAIN_SAMPLER,
            _ if input.ty.is_float() => float_bits(input.ty, number as f64 / 4.0),
            _ => input.ty.bits_of(number.into()),
        }
    }
}

impl Explorer<'_, '_> {
    /// `None` says that the goal is met or the allowance spent.
    fn explore(&mut self, guess: &Guess, base: Launch) -> Option<()> {
        let items = items_in(&base, &guess.work_items);
        let free: Vec<_> = {
            let inputs = self.search.kernel.inputs.iter();
            inputs.map(|(id, _)| id).filter(|id| guess.inputs.iter().all(|known| known.0 != *id)).collect()
        };
        let was_cut = self.try_items(&base, &items, TRIAL)?;
        self.try_schedules(&base, &items)?;
        self.try_patterns(&base, &items, 1..5)?;
        let size = base.global_size().into_iter().max().unwrap_or(1).min(1 << 20) as i64;
        for number in [size, 1, 4 * size + 3] {
            self.try_items(&self.with_inputs(&base, &free, number), &items, TRIAL / 2)?;
        }
        // A model is fond of zeros, which tend to make racing values equal.
        let zeros: Vec<_> = guess.inputs.iter().filter(|input| input.1 == 0).map(|input| input.0).collect();
        let all: Vec<_> = self.search.kernel.inputs.iter().map(|(id, _)| id).collect();
        for (inputs, number) in [(&zeros, 3), (&all, 5)] {
            self.try_items(&self.with_inputs(&base, inputs, number), &items, TRIAL / 2)?;
        }
        for local in [4, 16] {
            let mut small = base.clone();
            self.resize(&mut small, local, 2);
            self.try_groups(&small, &items, TRIAL / 2)?;
        }
        self.try_groups(&base, &items, 2 * TRIAL)?;
        self.try_patterns(&base, &items, 5..PATTERNS)?;
        if was_cut {
            // The guess's own loops may be needlessly long.
            for number in [2 * base.group_size().min(1024) as i64, size] {
                self.try_items(&self.with_inputs(&base, &all, number), &items, TRIAL)?;
            }
        }
        let numbers = self.telling_numbers(&base);
        for _ in 0..RANDOM_TRIALS {
            self.try_at_random(&base, &items, &numbers)?;
        }
        None
    }

    /// Says whether the run was cut short.
    fn try_plan(&mut self, launch: &Launch, mut plan: Plan) -> Option<bool> {
        plan.steps = plan.steps.min(self.allowance.saturating_sub(self.search.spent_in_vain));
        if self.search.has_met(self.goal) || plan.steps == 0 {
            return None;
        }
        let mut launch = launch.clone();
        self.search.spent_in_vain += 256;
        if !self.search.rules().admit(&mut launch, true) {
            return Some(false);
        }
        let run = self.search.attempt(&launch, Plan { goal: Some(self.goal), ..plan })?;
        self.data_matters |=
            run.outcome.follows_data() || run.outcome.faults.iter().any(|fault| fault.sites == self.goal.sites);
        Some(run.outcome.end == End::Cut)
    }

    fn try_items(&mut self, launch: &Launch, items: &[WorkItem], steps: u64) -> Option<bool> {
        self.try_plan(launch, Plan::new(Cast::Items(items_in(launch, items)), steps))
    }

    /// Runs the groups of `items` whole, unless even starting them costs too much.
    fn try_groups(&mut self, launch: &Launch, items: &[WorkItem], steps: u64) -> Option<bool> {
        let groups: BTreeSet<_> = items_in(launch, items).iter().map(|item| item.group).collect();
        if launch.group_size() > LARGEST_GROUP.min(steps / 128) {
            return self.try_items(launch, items, steps);
        }
        let reversed = self.dice % 4 == 3;
        self.try_plan(launch, Plan { reversed, ..Plan::new(Cast::Groups(groups.into_iter().collect()), steps) })
    }

    /// The order of turns decides what a racing read or an atomic gets.
    fn try_schedules(&mut self, launch: &Launch, items: &[WorkItem]) -> Option<()> {
        let plan = Plan::new(Cast::Items(items.to_vec()), TRIAL / 2);
        self.try_plan(launch, Plan { reversed: true, ..plan.clone() })?;
        if self.search.interpreter().effects.has_atomics {
            self.try_plan(launch, Plan { switch_at_atomics: true, ..plan })?;
        }
        Some(())
    }

    fn try_patterns(&mut self, base: &Launch, items: &[WorkItem], kinds: std::ops::Range<u64>) -> Option<()> {
        let mut launch = base.clone();
        for kind in kinds {
            if self.data_matters {
                refill(&mut launch, kind);
                self.try_items(&launch, items, TRIAL / 2)?;
            }
        }
        Some(())
    }

    fn try_at_random(&mut self, base: &Launch, items: &[WorkItem], numbers: &[i64]) -> Option<bool> {
        let mut launch = base.clone();
        if self.roll(2) == 0 {
            let (local, groups) = (1 << (1 + self.roll(8)), 1 + self.roll(4));
            self.resize(&mut launch, local, groups);
        }
        let changes = if launch.inputs.is_empty() { 0 } else { self.roll(3) + self.roll(launch.inputs.len() as u64) };
        for _ in 0..changes {
            let input = InputId::new(self.roll(launch.inputs.len() as u64) as usize);
            let number = numbers[self.roll(numbers.len() as u64) as usize];
            launch.inputs[input.index()] = self.search.number(&self.search.kernel.inputs[input], number);
        }
        let (keeps_cells, common) = (self.roll(2) == 0, self.roll(PATTERNS));
        for object in 0..launch.buffers.len() {
            let (seed, number) = (self.roll(1 << 16), numbers[self.roll(numbers.len() as u64) as usize]);
            launch.buffers[object].fill = match self.roll(8) {
                0 => Fill::constant(number),
                1 => Fill::Random { low: 0, high: number.max(2), seed },
                2..5 => pattern(self.roll(PATTERNS), seed, &launch),
                _ => pattern(common, seed, &launch),
            };
            launch.buffers[object].overrides.retain(|_, _| keeps_cells);
        }
        let mut items = items_in(&launch, items);
        if self.roll(2) == 0 {
            let spans_groups = items[0].group != items[1].group;
            items[0].group = self.pick(launch.num_groups);
            items[1].group = if spans_groups { self.pick(launch.num_groups) } else { items[0].group };
        }
        if launch.group_size() <= 64 || self.roll(3) == 0 {
            return self.try_groups(&launch, &items, TRIAL);
        }
        for _ in 0..self.roll(8) {
            items.push(WorkItem { local: self.pick(launch.local_size), ..items[self.roll(2) as usize] });
        }
        let steps = if self.roll(8) == 0 { LONG_RUN } else { TRIAL / 2 };
        self.try_items(&launch, &items, steps)
    }

    fn with_inputs(&self, base: &Launch, inputs: &[InputId], number: i64) -> Launch {
        let mut launch = base.clone();
        for id in inputs.iter().filter(|id| self.search.kernel.inputs[**id].ty.is_integer()) {
            launch.inputs[id.index()] = self.search.number(&self.search.kernel.inputs[*id], number);
        }
        launch
    }

    /// Gives each dimension that is in use these sizes, as far as the assumptions allow.
    fn resize(&self, launch: &mut Launch, local: u64, groups: u64) {
        for at in 0..usize::from(launch.dimensions) {
            let (old_local, old_groups) = (launch.local_size[at], launch.num_groups[at]);
            let local = if at > 0 && old_local == 1 { 1 } else { local };
            let same_total = (launch.global_size()[at] / local).max(1);
            for sizes in [(local, groups), (old_local, groups), (local, same_total), (old_local, old_groups)] {
                (launch.local_size[at], launch.num_groups[at]) = sizes;
                if self.search.rules().admit(&mut launch.clone(), true) {
                    break;
                }
            }
        }
    }

    /// Numbers at which behaviour tends to change: sizes, and the kernel's own constants.
    fn telling_numbers(&self, launch: &Launch) -> Vec<i64> {
        let mut numbers = BTreeSet::new();
        let constants = self.search.kernel.exprs.iter().filter_map(|(_, expr)| match expr.kind {
            ExprKind::Constant(bits) if expr.ty.is_integer() && bits > 8 => Some(bits),
            _ => None,
        });
        let sizes = launch.local_size.into_iter().chain(launch.global_size());
        for number in sizes.chain(constants).filter(|number| *number < 1 << 30).map(|number| number as i64) {
            if numbers.len() < 48 {
                numbers.extend([number - 1, number, number + 1, 2 * number]);
            }
        }
        let usual = [0, 1, 2, 3, 4, 7, 8, 16, 100, 1024, -1];
        numbers.into_iter().chain(usual).chain(usual).collect()
    }

    /// Ids below `sizes`, mostly at the edges.
    fn pick(&mut self, sizes: [u64; 3]) -> [u64; 3] {
        sizes.map(|size| [0, 0, 1 % size, size - 1, size / 2, self.roll(size)][self.roll(6) as usize])
    }

    fn roll(&mut self, sides: u64) -> u64 {
        self.dice += 1;
        scramble(self.dice) % sides
    }
}
