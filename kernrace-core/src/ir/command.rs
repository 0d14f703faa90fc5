//! What a work-item does.

use super::{Combiner, ExprId, ImageProperty, LabelId, ObjectId, Scalar, Scope, SiteId, VariableId};

/// The bit of a barrier's flags that orders local memory.
pub const LOCAL_FENCE: u64 = 1;
/// The bit of a barrier's flags that orders global memory.
pub const GLOBAL_FENCE: u64 = 2;
/// The bit of a barrier's flags that orders images.
pub const IMAGE_FENCE: u64 = 4;

/// One step of a work-item. A command evaluates all its expressions before it assigns anything.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Command {
    /// `target := value`.
    Assign { target: VariableId, value: ExprId },
    /// Gives a variable any value: a declaration without an initializer.
    Havoc { target: VariableId },
    /// Gives a private object any content: a declaration without an initializer.
    Forget { object: ObjectId },
    /// Reads consecutive scalars of one type, one per target. A `ghost` load stands in an
    /// annotation: a device does not run it, so it is no fault.
    Load { targets: Vec<VariableId>, address: ExprId, ghost: bool, site: SiteId },
    /// Writes consecutive scalars of one type.
    Store { address: ExprId, values: Vec<ExprId>, site: SiteId },
    /// Reads, writes or updates one scalar indivisibly.
    Atomic(Atomic),
    /// Waits for the whole `scope`, a group or a sub-group. It orders that scope's accesses to
    /// the memory that `fences`, a `U32`, names.
    Barrier { fences: ExprId, scope: Scope, site: SiteId },
    /// `mem_fence` and its kin, which order nothing between work-items.
    Fence { site: SiteId },
    /// A group-wide copy, which touches its source and its target until its wait.
    AsyncCopy(AsyncCopy),
    /// Group-wide: completes the copies of one event, a `U64`. It is no barrier.
    Wait { event: ExprId, site: SiteId },
    /// A `work_group_*` or `sub_group_*` function of one scalar per work-item. All of the `scope`
    /// must reach it together, and it orders no memory.
    Collective { target: VariableId, operation: Collective, value: ExprId, scope: Scope, site: SiteId },
    /// Reads the components of a texel. Without a `sampler`, a `U32`, coordinates are `I32`.
    ImageRead {
        targets: Vec<VariableId>,
        image: ExprId,
        sampler: Option<ExprId>,
        coordinates: Vec<ExprId>,
        site: SiteId,
    },
    /// Writes a whole texel at one to three `I32` coordinates. An image is a pointer to its object.
    ImageWrite { image: ExprId, coordinates: Vec<ExprId>, values: Vec<ExprId>, site: SiteId },
    /// Reads a property, the same for the whole launch. Sizes are at least 1.
    ImageQuery { target: VariableId, image: ExprId, property: ImageProperty },
    /// `__assume`, and `__requires` in a kernel: runs in which this is false do not count.
    Assume { condition: ExprId, site: SiteId },
    /// `__assert`, and `__requires` in a helper: a fault if false.
    Assert { condition: ExprId, site: SiteId },
    /// Runs one branch. The site is the condition.
    If { condition: ExprId, then: Vec<Command>, otherwise: Vec<Command>, site: SiteId },
    /// Runs `body` once. `continue`, `return`, `switch` and forward `goto` are exits from blocks.
    Block { label: LabelId, body: Vec<Command> },
    /// Runs `body` again and again, until an exit.
    Loop { label: LabelId, body: Vec<Command> },
    /// Goes on after the enclosing block or loop with this label. The site is the `break`,
    /// `continue`, `return` or `goto`, or the loop's condition.
    Exit { label: LabelId, site: SiteId },
    /// Something that is not modelled. No kernel that can reach it is proved.
    Unsupported { what: String, site: SiteId },
}

/// An indivisible access to one scalar.
#[derive(Clone, Debug)]
pub struct Atomic {
    /// Receives the value that the cell had.
    pub target: Option<VariableId>,
    /// The cell.
    pub address: ExprId,
    /// The type of the cell and of the operands.
    pub ty: Scalar,
    /// What happens to the cell.
    pub operation: AtomicOperation,
    /// Two atomics are exempt from racing only if each one's scope holds both work-items.
    pub scope: Scope,
    /// Whether its memory order may be stronger than relaxed.
    pub ordered: bool,
    /// The call.
    pub site: SiteId,
}

/// What an [`Atomic`] does to its cell.
#[derive(Clone, Copy, Debug)]
pub enum AtomicOperation {
    /// Nothing.
    Load,
    /// Stores the operand.
    Exchange(ExprId),
    /// Stores the second operand if the cell's bits are those of the first.
    CompareExchange(ExprId, ExprId),
    /// Combines the cell with the operand.
    Update(Combiner, ExprId),
}

/// `async_work_group_copy` or its strided form. All work-items must pass the same arguments.
#[derive(Clone, Debug)]
pub struct AsyncCopy {
    /// Receives the event, a `U64`: `event` if that is not 0, else a new one.
    pub target: VariableId,
    /// The first element written.
    pub destination: ExprId,
    /// The first element read.
    pub source: ExprId,
    /// The size of one element.
    pub element_bytes: u64,
    /// How many elements are copied, a `U64`.
    pub count: ExprId,
    /// Elements from one written to the next, a `U64`.
    pub destination_stride: ExprId,
    /// Elements from one read to the next, a `U64`.
    pub source_stride: ExprId,
    /// An event to join, or 0.
    pub event: ExprId,
    /// The call.
    pub site: SiteId,
}

impl AsyncCopy {
    /// The arguments that all work-items must agree on, in the order of the fields.
    pub(crate) fn operands(&self) -> [ExprId; 6] {
        [self.destination, self.source, self.count, self.destination_stride, self.source_stride, self.event]
    }
}

/// What a [`Command::Collective`] computes. Ids are linear within the scope, as `U64`.
#[derive(Clone, Copy, Debug)]
pub enum Collective {
    /// Combines all values. `all` and `any` are `And` and `Or` over 0 and 1.
    Reduce(Combiner),
    /// Combines the values up to this work-item's own.
    InclusiveScan(Combiner),
    /// Combines the values before this work-item's own.
    ExclusiveScan(Combiner),
    /// The value of the work-item with this id, on which all must agree.
    Broadcast(ExprId),
    /// The value of the work-item with this id, which each chooses for itself.
    Shuffle(ExprId),
}

impl Command {
    /// The site of a command that may write memory.
    pub(crate) fn write_site(&self) -> Option<SiteId> {
        match self {
            Self::Store { site, .. }
            | Self::ImageWrite { site, .. }
            | Self::Atomic(Atomic { site, .. })
            | Self::AsyncCopy(AsyncCopy { site, .. }) => Some(*site),
            _ => None,
        }
    }

    /// The site of a command that touches memory.
    pub(crate) fn access_site(&self) -> Option<SiteId> {
        match self {
            Self::Load { site, .. } | Self::ImageRead { site, .. } => Some(*site),
            _ => self.write_site(),
        }
    }

    /// The site of a command at which a fault can show.
    pub(crate) fn fault_site(&self) -> Option<SiteId> {
        match self {
            Self::Barrier { site, .. }
            | Self::Wait { site, .. }
            | Self::Collective { site, .. }
            | Self::Assert { site, .. } => Some(*site),
            _ => self.access_site(),
        }
    }

    /// Calls `visit` with each of `commands` and each command nested in them, in source order.
    pub fn walk<'a>(commands: &'a [Self], visit: &mut impl FnMut(&'a Self)) {
        for command in commands {
            visit(command);
            match command {
                Self::If { then, otherwise, .. } => {
                    Self::walk(then, visit);
                    Self::walk(otherwise, visit);
                }
                Self::Block { body, .. } | Self::Loop { body, .. } => Self::walk(body, visit),
                _ => {}
            }
        }
    }
}
