//! The executor, and the commands that steer it.

mod assume;
pub(super) mod expression;
mod group;
mod load;
mod memory;
mod published;
mod versions;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Focus;
use super::facts::{Facts, Generic};
use super::flow::{PointsTo, Slice};
use super::heap::Content;
use super::launch::{Launch, Sizes, UNKNOWN_SIZES};
use super::state::State;
use super::tags::{ARGUMENT, CONTENT, DATA, GROUP, HOST, ITEM};
use super::trace::{GuardedPassage, Passage, Point, Theory, Trace};
use crate::Assumptions;
use crate::ir::{Command, Kernel, LabelId, ObjectId, Scalar, SiteId, VariableId};
use crate::prover::{Function, Prover, Range, Tags, Term, Terms};
use expression::Operation;

/// Execution stops at terms of this size, which take about 60 MB.
const MOST_TERMS: usize = 300_000;
/// A deeper value is forgotten, which bounds every recursion over terms.
const DEEPEST_VALUE: u16 = 120;

pub(super) struct Executor<'a> {
    pub kernel: &'a Kernel,
    pub points_to: &'a PointsTo<'a>,
    pub focus: &'a Focus,
    pub slice: &'a Slice,
    pub theory: Theory,
    pub trace: Trace,
    /// The states that have left for the end of an enclosing block or loop.
    pub exits: Vec<(LabelId, State)>,
    /// The iteration numbers of the enclosing loops that are not unrolled.
    pub iterations: Rc<[Term]>,
    /// The number of the current command in the unrolled program.
    pub order: usize,
    /// How many enclosing loops are only being probed.
    pub probing: usize,
    /// How often the enclosing unrolled loops repeat the current command.
    pub repeats: usize,
    /// The bytes that have been written in private objects.
    pub private_writes: Vec<(ObjectId, Range)>,
    /// Whether work-items can order their accesses without a barrier.
    lock_step: bool,
    addresses: Vec<Option<Term>>,
    operations: FxHashMap<Operation, Function>,
    /// The content of each object at launch, and its place in a state if it is tracked.
    initial: Vec<(Rc<Content>, Option<usize>)>,
    learned: Sizes,
    image_fences: Option<u64>,
}

pub fn type_range(ty: Scalar) -> Range {
    let (low, high) = if ty == Scalar::Pointer { Scalar::I64.range() } else { ty.range() };
    Range::new(low, high)
}

/// Runs the generic work-item of `kernel`.
pub fn execute(
    points_to: &PointsTo<'_>,
    kernel: &Kernel,
    assumptions: &Assumptions,
    focus: &Focus,
    mut prover: Prover,
) -> (Theory, Trace) {
    let slice = Slice::new(kernel, points_to, focus);
    let (mut sizes, mut restarts) = (UNKNOWN_SIZES, 0);
    loop {
        let mut terms = Terms::default();
        let launch = Launch::new(&mut terms, kernel, assumptions, &sizes);
        let inputs = kernel.inputs.iter().map(|(_, input)| terms.symbol(type_range(input.ty), ARGUMENT)).collect();
        let (facts, buffer_contents) = (Facts::default(), FxHashMap::default());
        let theory = Theory {
            terms,
            prover,
            launch,
            facts,
            inputs,
            sizes: Vec::new(),
            image_properties: Vec::new(),
            partner_ids: Vec::new(),
            first_values: Vec::new(),
            buffer_contents,
        };
        let mut executor = Executor {
            kernel,
            points_to,
            focus,
            slice: &slice,
            theory,
            trace: Trace::default(),
            exits: Vec::new(),
            iterations: Rc::new([]),
            order: 0,
            probing: 0,
            repeats: 1,
            private_writes: Vec::new(),
            lock_step: assumptions.sub_group_size.is_some_and(|size| size > 1),
            addresses: vec![None; kernel.objects.len()],
            operations: FxHashMap::default(),
            initial: Vec::new(),
            learned: sizes,
            image_fences: None,
        };
        let mut state = State::at_launch(slice.slot_count, executor.initial_contents());
        executor.assume_requirements(&mut state);
        // Ids take their ranges from the sizes, so news about a size is worth a fresh start.
        if executor.learned == sizes || restarts == 2 {
            executor.run(&kernel.body, state);
        }
        if executor.learned == sizes || restarts == 2 {
            executor.trace.steering = kernel.objects.iter().map(|(object, _)| slice.needs_content(object)).collect();
            return (executor.theory, executor.trace);
        }
        (sizes, prover, restarts) = (executor.learned, executor.theory.prover.for_other_terms(), restarts + 1);
    }
}

impl Executor<'_> {
    /// Returns the state after `commands`, unless no work-item gets there.
    pub fn run(&mut self, commands: &[Command], mut state: State) -> Option<State> {
        for command in commands {
            self.order += 1;
            if !self.theory.prover.steps.spend(1) || self.theory.terms.size() > MOST_TERMS {
                self.trace.cut_short = true;
                return None;
            }
            match command {
                Command::If { condition, then, otherwise, site } if self.slice.needs_site(*site) => {
                    let condition = self.evaluate(*condition, &mut state);
                    if self.focus.passages {
                        let failed = self.theory.terms.not(condition);
                        self.note_passage(Passage::Branch(*site, true), condition, &state);
                        self.note_passage(Passage::Branch(*site, false), failed, &state);
                    }
                    state = self.branch(condition, then, otherwise, state)?;
                }
                Command::Block { label, body } | Command::Loop { label, body } if self.slice.needs_label(*label) => {
                    let (depth, earlier) = (state.path.len(), self.exits.len());
                    let end = match command {
                        Command::Block { .. } => self.run(body, state),
                        _ => self.run_loop(*label, body, state),
                    };
                    state = self.join_exits(*label, earlier, end)?;
                    if self.exits.len() == earlier && self.focus.iterations.is_none() {
                        state.path.truncate(depth);
                    }
                }
                Command::Exit { label, .. } if self.slice.needs_label(*label) => {
                    self.exits.push((*label, state));
                    return None;
                }
                _ => self.step(command, &mut state),
            }
        }
        Some(state)
    }

    /// Runs a command that goes on to the next.
    fn step(&mut self, command: &Command, state: &mut State) {
        match command {
            Command::Assign { target, value } => {
                if self.slice.slot(*target).is_some() {
                    let value = self.evaluate(*value, state);
                    self.assign(*target, value, state);
                }
            }
            Command::Havoc { target } => self.havoc(*target, ITEM, state),
            Command::Forget { object } => self.undefine(*object, state),
            Command::Load { targets, address, ghost, site } => self.load(targets, *address, *ghost, *site, state),
            Command::Store { address, values, site } => self.store(*address, values, *site, state),
            Command::Atomic(atomic) => self.atomic(atomic, state),
            Command::ImageRead { targets, image, sampler, coordinates, site } => {
                self.read_image(targets, *image, *sampler, coordinates, *site, state)
            }
            Command::ImageWrite { image, coordinates, values, site } => {
                self.write_image(*image, coordinates, values, *site, state)
            }
            Command::ImageQuery { target, image, property } => self.query_image(*target, *image, *property, state),
            Command::Barrier { fences, scope, site } => self.barrier(*fences, *scope, *site, state),
            Command::AsyncCopy(copy) => self.async_copy(copy, state),
            Command::Wait { event, site } => self.wait(*event, *site, state),
            Command::Collective { target, operation, value, scope, site } => {
                self.collective(*target, *operation, *value, *scope, *site, state)
            }
            Command::Assume { condition, .. } if !self.focus.passages => self.assume(*condition, state),
            Command::Assert { condition, site } if self.focus.assertions => {
                let condition = self.evaluate(*condition, state);
                let point = self.point(*site, Term::TRUE, state);
                self.trace.assertions.push((point, condition));
            }
            Command::Unsupported { what, site } => self.unsupported(what, *site, Term::TRUE, state),
            Command::Assume { .. } | Command::Assert { .. } | Command::Fence { .. } => {}
            // These are outside the slice.
            Command::If { .. } | Command::Block { .. } | Command::Loop { .. } | Command::Exit { .. } => {}
        }
    }

    fn branch(&mut self, condition: Term, then: &[Command], otherwise: &[Command], mut state: State) -> Option<State> {
        let failed = self.theory.terms.not(condition);
        if condition == Term::TRUE || state.path.contains(&condition) {
            return self.run(then, state);
        }
        if condition == Term::FALSE || state.path.contains(&failed) {
            return self.run(otherwise, state);
        }
        self.theory.prover.steps.spend((state.values.len() + state.path.len()) / 64);
        let mut other = state.clone();
        state.path.push(condition);
        other.path.push(failed);
        let (first, second) = (self.run(then, state), self.run(otherwise, other));
        self.join(first, second)
    }

    fn join(&mut self, first: Option<State>, second: Option<State>) -> Option<State> {
        match (first, second) {
            (Some(first), Some(second)) => Some(first.merged(second, &mut self.theory.terms)),
            (first, second) => first.or(second),
        }
    }

    /// Merges the exits to `label`, of those after the first `earlier`, into `end`.
    pub fn join_exits(&mut self, label: LabelId, earlier: usize, end: Option<State>) -> Option<State> {
        let arrived: Vec<_> = self.exits.extract_if(earlier.., |exit| exit.0 == label).collect();
        arrived.into_iter().rev().fold(end, |later, exit| self.join(Some(exit.1), later))
    }

    pub fn guard(&mut self, state: &State) -> Term {
        self.theory.terms.all(&state.path)
    }

    pub fn note_passage(&mut self, passage: Passage, condition: Term, state: &State) {
        if self.focus.passages {
            let guard = self.guard(state);
            let guard = self.theory.terms.and(guard, condition);
            self.trace.passages.push(GuardedPassage { passage, guard, order: self.order });
        }
    }

    /// The current command, which runs if `condition` holds too.
    fn point(&mut self, site: SiteId, condition: Term, state: &State) -> Point {
        self.note_passage(Passage::Site(site), condition, state);
        let guard = self.guard(state);
        Point {
            site,
            guard: self.theory.terms.and(guard, condition),
            iterations: self.iterations.clone(),
            order: self.order,
        }
    }

    fn unsupported(&mut self, what: &str, site: SiteId, condition: Term, state: &State) {
        let point = self.point(site, condition, state);
        self.trace.unsupported.push((point, what.to_owned()));
    }

    fn assign(&mut self, target: VariableId, value: Term, state: &mut State) {
        if let Some(slot) = self.slice.slot(target) {
            state.values[slot] = Some(self.tamed(value, self.kernel.variables[target].ty));
        }
    }

    /// `value`, or an unknown in its place if it has grown too deep.
    fn tamed(&mut self, value: Term, ty: Scalar) -> Term {
        let terms = &self.theory.terms;
        if terms.depth(value) <= DEEPEST_VALUE {
            return value;
        }
        let range = terms.range(value).meet(type_range(ty));
        self.derived(if range.low <= range.high { range } else { type_range(ty) }, terms.tags(value))
    }

    fn havoc(&mut self, target: VariableId, owner: Tags, state: &mut State) {
        if let Some(slot) = self.slice.slot(target) {
            state.values[slot] = Some(self.unknown(type_range(self.kernel.variables[target].ty), owner));
        }
    }

    /// The symbols that a value of `owner` depends on at the current command.
    pub fn coordinates(&self, owner: Tags) -> Vec<Term> {
        let launch = &self.theory.launch;
        let ids: &[Term] = match owner {
            _ if owner & ITEM != 0 => &launch.item_ids,
            _ if owner & GROUP != 0 => &launch.group_ids,
            _ => &[],
        };
        [ids, &self.iterations].concat()
    }

    /// Whatever value this command gives for one `owner` in the current iterations.
    pub fn unknown(&mut self, range: Range, owner: Tags) -> Term {
        self.derived(range, owner | CONTENT)
    }

    /// An [`Self::unknown`] that is computed from terms with `tags`, and from nothing else.
    pub fn derived(&mut self, range: Range, tags: Tags) -> Term {
        let (function, coordinates) = (self.theory.terms.function(range, DATA | (tags & HOST)), self.coordinates(tags));
        self.theory.terms.apply(function, &coordinates)
    }

    /// An [`Self::unknown`] of the current command, as the pattern for its other applications.
    pub fn generic(&self, application: Term) -> Generic {
        Generic { application, iterations: self.iterations.len() }
    }
}
