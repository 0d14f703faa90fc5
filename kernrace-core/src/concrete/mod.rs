//! The interpreter: the paper's concrete semantics, which decides what is a real fault.
//!
//! A run is a prefix of a schedule that a device could take. Where a device is free to compute
//! another value, as after a signed overflow, the value is marked, and no fault rests on it: a
//! work-item that would branch on it stops there. Locks are not modelled, so a conflict that one
//! might order is [`Harm::Synchronised`] and no race.

mod access;
mod arithmetic;
mod code;
mod compile;
mod content;
mod effects;
mod float;
mod image;
mod launch;
mod machine;
mod meeting;
mod memory;
mod outcome;
mod races;
mod schedule;
mod targets;
mod thread;
mod value;

use std::collections::BTreeMap;

pub use content::{Buffer, Fill};
pub(crate) use content::{only_scalar, scalar_at};
pub(crate) use image::{PLAIN_SAMPLER, TEXEL_BYTES, axes as image_axes};
pub use launch::Launch;
pub(crate) use launch::{delinear, linear};
pub use outcome::*;
pub(crate) use schedule::LARGEST_GROUP;
pub(crate) use targets::Targets;
pub(crate) use value::{Value, scramble};

use crate::ir::{Kernel, ObjectId, SiteId, Space, WorkItem};
use crate::report::Code;
use effects::Effects;
use machine::Machine;

/// A kernel that is ready to run, any number of times.
pub struct Interpreter<'a> {
    kernel: &'a Kernel,
    code: code::Code,
    pub(crate) effects: Effects,
}

/// Who takes part in a run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cast {
    /// The whole launch.
    Everyone,
    /// These groups, which differ from each other.
    Groups(Vec<[u64; 3]>),
    /// These work-items. What they meet after a group-wide command is [`Fault::speculative`].
    Items(Vec<WorkItem>),
}

/// A fault at which a run may stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Goal {
    /// Its kind.
    pub code: Code,
    /// Its sites, as in [`Fault::sites`].
    pub sites: [SiteId; 2],
}

/// How a launch is run.
#[derive(Clone, Debug)]
pub struct Plan {
    /// Who takes part.
    pub cast: Cast,
    /// The budget. A step is about one operator.
    pub steps: u64,
    /// Gives the last work-item the first turn.
    pub reversed: bool,
    /// Ends a turn after each atomic.
    pub switch_at_atomics: bool,
    /// Ends the run soon after this fault.
    pub goal: Option<Goal>,
    /// Keeps the barrier states and the final buffers.
    pub keep_states: bool,
    /// Events of an earlier run of this plan to look at closely, in the order of their times.
    pub(crate) watched: Vec<Event>,
}

impl Plan {
    /// Runs `cast` for at most about `steps`.
    pub fn new(cast: Cast, steps: u64) -> Self {
        Self {
            cast,
            steps,
            reversed: false,
            switch_at_atomics: false,
            goal: None,
            keep_states: false,
            watched: Vec::new(),
        }
    }
}

impl<'a> Interpreter<'a> {
    /// Compiles `kernel`.
    pub fn new(kernel: &'a Kernel) -> Self {
        let effects = Effects::new(kernel);
        Self { kernel, code: compile::compile(kernel, &effects), effects }
    }

    /// Runs one launch. The same launch and plan always give the same outcome.
    pub fn run(&self, launch: &Launch, plan: &Plan) -> Outcome {
        let mut machine = Machine {
            kernel: self.kernel,
            code: &self.code,
            effects: &self.effects,
            launch,
            plan,
            memory: memory::Memory::default(),
            actors: Vec::new(),
            steps: 256 + 4 * self.kernel.objects.len() as u64,
            // Every tick of the 32-bit clock costs at least one step.
            limit: plan.steps.min(u64::from(Time::MAX / 2)),
            time: 0,
            beat: 0,
            private_bytes: 0,
            speculative: false,
            has_copies: false,
            outcome: Outcome {
                end: End::Finished,
                faults: Vec::new(),
                steps: 0,
                steps_to_goal: None,
                needs_whole_groups: false,
                strayed: false,
                influences: 0,
                extents: vec![0; self.kernel.objects.len()],
                barriers: Vec::new(),
                buffers: BTreeMap::new(),
                moments: BTreeMap::new(),
            },
            fault_index: BTreeMap::new(),
        };
        machine.run();
        if machine.outcome.end == End::Void {
            machine.outcome.faults.clear();
        } else if plan.keep_states {
            machine.outcome.buffers = machine.contents(Space::Global, 0);
        }
        Outcome { steps: machine.steps, ..machine.outcome }
    }
}

impl Machine<'_> {
    /// The bytes of each object in `space` whose length is known.
    fn contents(&self, space: Space, owner: u32) -> BTreeMap<ObjectId, Vec<Option<u8>>> {
        let regions = self.effects.regions.iter().enumerate().filter(|(_, region)| region.space == space);
        let contents = regions.filter_map(|(index, region)| {
            let length = region.declared.or(self.launch.buffers[index].bytes)?;
            Some((ObjectId::new(index), self.content(ObjectId::new(index), owner, length)))
        });
        contents.collect()
    }
}
