//! What a run met.

use std::collections::BTreeMap;

use super::value::DATA;
use crate::ir::{LabelId, ObjectId, Scalar, Scope, SiteId, VariableId, WorkItem};
use crate::report::Code;

/// Counts the accesses and faults of a run. A second run of the same plan counts alike.
pub type Time = u32;

/// The result of one run.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Why the run ended.
    pub end: End,
    /// One fault for each kind and pair of sites, oldest first. None if the run is [`End::Void`].
    pub faults: Vec<Fault>,
    /// What the run cost.
    pub steps: u64,
    /// What it had cost when it met its goal.
    pub steps_to_goal: Option<u64>,
    /// Whether a work-item stopped at a value that one left out of the run might have changed.
    pub needs_whole_groups: bool,
    /// Whether an access missed its object, be that a fault or not.
    pub strayed: bool,
    /// The marks of every address and of every branch's condition.
    pub(crate) influences: u8,
    /// For each object, the byte just past the last one touched.
    pub extents: Vec<u64>,
    /// Each barrier that a group passed, if the plan keeps states.
    pub barriers: Vec<BarrierState>,
    /// The final content of each global buffer of stated length, if the plan keeps states. A byte is
    /// `None` where a device might hold another.
    pub buffers: BTreeMap<ObjectId, Vec<Option<u8>>>,
    pub(crate) moments: BTreeMap<Time, Moment>,
}

impl Outcome {
    /// Whether other content in memory could change which accesses happen.
    pub(crate) fn follows_data(&self) -> bool {
        self.influences & DATA != 0
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Every work-item finished.
    Finished,
    /// Some work-item could not go on: it diverged, or met what is unknown or not modelled.
    Stuck,
    /// The steps or the memory ran out, or the goal was met.
    Cut,
    /// An assumption failed, so the run does not count.
    Void,
}

/// The paper's σ: one group as it passes a barrier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BarrierState {
    /// The group's ids.
    pub group: [u64; 3],
    /// How many barriers the group passed before.
    pub index: u32,
    /// The barrier.
    pub site: SiteId,
    /// How many work-items arrived.
    pub arrivals: u64,
    /// Each local object of known length. A byte is `None` if it is unwritten or unknown.
    pub local_memory: BTreeMap<ObjectId, Vec<Option<u8>>>,
}

/// Something that went wrong, or nearly did.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The sites of a race, in ascending order, or else one site twice.
    pub sites: [SiteId; 2],
    /// What happened.
    pub kind: FaultKind,
    /// Whether it came after a group-wide command that only part of a group ran.
    pub speculative: bool,
}

/// What went wrong.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum FaultKind {
    Conflict(Conflict),
    Divergence(Divergence),
    OutOfBounds(OutOfBounds),
    Assertion(Event),
}

/// One work-item at one time.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Event {
    pub item: WorkItem,
    pub site: SiteId,
    pub time: Time,
}

/// Two unordered accesses to one byte, of which at least one writes.
#[derive(Clone, Debug)]
pub struct Conflict {
    /// The object.
    pub object: ObjectId,
    /// The first byte that both touch and, if there is one, on which they disagree.
    pub offset: i64,
    /// The earlier access and the later one.
    pub accesses: [Access; 2],
    /// What the aligned word there holds for a read that goes first, if that is known.
    pub word_before: Option<u32>,
    /// Why nothing orders them.
    pub gap: Gap,
    /// What comes of it.
    pub harm: Harm,
}

/// One side of a [`Conflict`].
#[derive(Clone, Copy, Debug)]
pub struct Access {
    /// For an async copy, the work-item is just the first of the group.
    pub event: Event,
    /// Whether it writes.
    pub writes: bool,
    /// The scope of an atomic.
    pub atomic: Option<Scope>,
    /// Whether an async copy does it.
    pub is_copy: bool,
}

/// What comes of a [`Conflict`], from the least telling to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Harm {
    /// The values are not known.
    Undecided,
    /// The values agree.
    Benign,
    /// The values differ, but a lock or a release/acquire pair may order the accesses.
    Synchronised,
    /// The values differ.
    Harmful,
}

/// Why nothing orders two accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    /// No barrier comes between them.
    NoBarrier,
    /// They are in different groups.
    Groups,
    /// This barrier comes between them, but with these flags.
    Flags(SiteId, u64),
    /// This barrier comes between them, but holds one sub-group only.
    SubGroupBarrier(SiteId),
    /// This fence comes between them.
    Fence(SiteId),
    /// The earlier one is a copy that has not been waited for.
    PendingCopy,
    /// Both are atomic, but a scope is too narrow.
    AtomicScope,
    /// Two work-items in lock-step run one command.
    SameCommand,
}

/// Work-items of one group or sub-group that do not reach a command together.
#[derive(Clone, Debug)]
pub struct Divergence {
    /// One that waits at the command.
    pub waiting: Event,
    /// One that does not, or not alike. Its site is that of `waiting` if it has finished.
    pub other: Event,
    /// What the other does instead.
    pub instead: Instead,
    /// The set that should have met.
    pub scope: Scope,
    /// False if the other waits at a more deeply nested command, which is the likelier culprit.
    pub to_blame: bool,
}

/// What a work-item does instead of joining the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instead {
    /// It finishes.
    Finishes,
    /// It waits at another command.
    WaitsElsewhere,
    /// It passes another value for this one of the operands that must agree.
    #[allow(missing_docs)]
    Disagrees { operand: usize, values: [u64; 2] },
}

/// An access outside its object.
#[derive(Clone, Debug)]
pub struct OutOfBounds {
    /// The access.
    pub event: Event,
    /// The object.
    pub object: ObjectId,
    /// The first byte of the first scalar that does not fit.
    pub offset: i64,
    /// The object's length. Without one, the offset is negative.
    pub length: Option<u64>,
    /// Whether it writes.
    pub writes: bool,
    /// Whether memory's content at launch had a say in the address or in the way there.
    pub follows_data: bool,
    /// Whether that content had a say in the address itself.
    pub index_from_data: bool,
    /// Whether a scalar argument, shared memory or a group function had a say in the address or in the way there.
    pub is_indirect: bool,
}

impl Fault {
    /// The kind of fault. Every conflict is a [`Code::DataRace`] here, whatever comes of it.
    pub fn family(&self) -> Code {
        match self.kind {
            FaultKind::Conflict(_) => Code::DataRace,
            FaultKind::Divergence(_) => Code::BarrierDivergence,
            FaultKind::OutOfBounds(_) => Code::OutOfBounds,
            FaultKind::Assertion(_) => Code::Assertion,
        }
    }

    /// The fault that this is beyond doubt, if it is not speculative.
    pub fn code(&self) -> Option<Code> {
        match &self.kind {
            FaultKind::Conflict(conflict) => match conflict.harm {
                Harm::Harmful => Some(Code::DataRace),
                Harm::Benign => Some(Code::BenignRace),
                Harm::Undecided | Harm::Synchronised => None,
            },
            FaultKind::OutOfBounds(miss) if miss.length.is_none() && (miss.follows_data || miss.is_indirect) => None,
            _ => Some(self.family()),
        }
    }

    /// The one or two events that make it up.
    pub fn events(&self) -> Vec<Event> {
        match &self.kind {
            FaultKind::Conflict(conflict) => conflict.accesses.map(|access| access.event).into(),
            FaultKind::Divergence(divergence) => vec![divergence.waiting, divergence.other],
            FaultKind::OutOfBounds(OutOfBounds { event, .. }) | FaultKind::Assertion(event) => vec![*event],
        }
    }
}

/// A close look at one [`Event`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Moment {
    /// The loops around it, outermost first.
    pub loops: Vec<Iteration>,
    /// Whether the content of memory had a say in its address or in the way there.
    pub follows_data: bool,
    /// The byte offset and the type of an access, and the scalars that it reads or leaves behind.
    pub access: Option<(i64, Scalar, Vec<Option<u64>>)>,
    /// For a work-item that misses a group-wide command: the branch or exit that took it past.
    pub detour: Option<Detour>,
}

#[derive(Clone, Debug)]
pub(crate) struct Iteration {
    pub label: LabelId,
    /// How many iterations came before.
    pub completed: u64,
    pub counters: Vec<(VariableId, u64)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Detour {
    pub site: SiteId,
    pub kind: DetourKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DetourKind {
    Branch,
    LeavesLoop,
    Returns,
}
