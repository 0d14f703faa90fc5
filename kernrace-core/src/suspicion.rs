//! What `checks` hands to `witness`: a fault that was not ruled out, and what may lead to it.

use crate::ir::{ImageProperty, InputId, ObjectId, Scalar, SiteId, WorkItem};
use crate::report::Code;

/// A fault that the proof could not rule out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suspicion {
    /// The kind of fault.
    pub code: Code,
    /// The two accesses of a race. Any other fault names its one site twice.
    pub sites: [SiteId; 2],
}

/// A solver's model. It is only a guess until it has been replayed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Guess {
    /// How many dimensions the launch has.
    pub dimensions: u8,
    /// Work-items of a group in each dimension.
    pub local_size: [u64; 3],
    /// Groups in each dimension.
    pub num_groups: [u64; 3],
    /// The global offset in each dimension.
    pub global_offset: [u64; 3],
    /// The width of a sub-group.
    pub sub_group_size: u64,
    /// The bits of the arguments that the model or a requirement speaks of. Others are free.
    pub inputs: Vec<(InputId, u64)>,
    /// The element counts of the buffers whose `size` is stated.
    pub sizes: Vec<(ObjectId, u64)>,
    /// The properties of images that the model speaks of.
    pub images: Vec<(ObjectId, ImageProperty, u64)>,
    /// What the model needs in buffers at launch.
    pub cells: Vec<Cell>,
    /// The work-items expected to meet the fault: one or two.
    pub work_items: Vec<WorkItem>,
}

/// One scalar of a buffer at launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// The buffer.
    pub object: ObjectId,
    /// The byte offset.
    pub offset: i64,
    /// The type that the kernel reads there.
    pub ty: Scalar,
    /// The value's bits.
    pub bits: u64,
}
