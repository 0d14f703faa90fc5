//! The command language: the paper's commands plus atomics, in structured control flow.
//!
//! Calls are inlined and vectors are split into their components, so every value is one
//! [`Scalar`]. A private scalar or vector whose address is never taken lives in [`Variable`]s.
//! Everything else lives in an [`Object`], addressed by byte offset, little-endian.

mod command;
mod expr;
mod object;
mod print;
mod validate;

pub use command::*;
pub use expr::*;
pub use object::*;

pub use crate::arena::{Arena, Handle};
pub use crate::primitives::*;
use crate::source::Span;

/// Names a [`Variable`].
pub type VariableId = Handle<Variable>;
/// Names an [`Input`].
pub type InputId = Handle<Input>;
/// Names a [`Site`].
pub type SiteId = Handle<Site>;
/// Names a [`Call`].
pub type CallId = Handle<Call>;
/// Names a [`Label`].
pub type LabelId = Handle<Label>;

/// One kernel, with all that it calls.
#[derive(Clone, Debug, Default)]
pub struct Kernel {
    /// The kernel's name.
    pub name: String,
    /// Where that name is defined.
    pub span: Span,
    /// The parameters, in order.
    pub parameters: Vec<Parameter>,
    /// The `reqd_work_group_size` attribute.
    pub required_local_size: Option<[u64; 3]>,
    /// How many dimensions the kernel queries, at least 1. Requirements do not count.
    pub queried_dimensions: u8,
    /// What the user requires of launches and arguments. `__requires` is a command instead.
    pub requirements: Vec<Requirement>,
    /// What each work-item runs.
    pub body: Vec<Command>,
    /// The expressions.
    pub exprs: Arena<Expr>,
    /// The private scalars.
    pub variables: Arena<Variable>,
    /// The scalars of the arguments that are passed by value.
    pub inputs: Arena<Input>,
    /// The memory that the kernel can name.
    pub objects: Arena<Object>,
    /// The places of commands.
    pub sites: Arena<Site>,
    /// The inlined calls.
    pub calls: Arena<Call>,
    /// The blocks and loops.
    pub labels: Arena<Label>,
}

/// A parameter of a kernel.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// What the host passes.
    pub kind: ParameterKind,
}

/// What the host passes for a parameter.
#[derive(Clone, Debug)]
pub enum ParameterKind {
    /// A scalar, vector or struct, whose scalars are [`Input`]s.
    Value(Shape),
    /// A pointer to the start of this object.
    Buffer(ObjectId),
    /// This image.
    Image(ObjectId),
    /// A sampler, whose bits are a `uint` [`Input`].
    Sampler,
    /// A pipe or a queue. Its uses are [`Command::Unsupported`].
    Opaque,
}

/// One scalar of an argument that is passed by value. Inputs do not overlap.
#[derive(Clone, Debug)]
pub struct Input {
    /// OpenCL C for it in the kernel's scope, such as `n`, `size.x` or `grid.step[1]`.
    pub name: String,
    /// Its type, never a pointer.
    pub ty: Scalar,
    /// The position in [`Kernel::parameters`].
    pub parameter: usize,
    /// The byte offset in the argument.
    pub offset: u64,
}

/// A private scalar. It is assigned or havocked before it is read.
#[derive(Clone, Debug)]
pub struct Variable {
    /// The name in the source, such as `i` or `position.x`. Temporaries have none.
    pub name: Option<String>,
    /// Its type.
    pub ty: Scalar,
}

/// The place of one command. Each inlined copy has a site of its own, with the same span.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// The access, call or condition itself.
    pub span: Span,
    /// The inlined call that it stands in.
    pub call: Option<CallId>,
}

/// An inlined call.
#[derive(Clone, Debug)]
pub struct Call {
    /// The function called.
    pub callee: String,
    /// The call expression, and the call that it stands in.
    pub site: Site,
}

/// The name of one block or loop.
#[derive(Clone, Debug)]
pub struct Label {
    /// The head of the loop, or the construct that the block stands for.
    pub span: Span,
    /// The named variables that a loop's condition or step mentions, to describe an iteration.
    pub counters: Vec<VariableId>,
}

/// One thing that the user requires. A stated `a && b` is two requirements.
#[derive(Clone, Debug)]
pub struct Requirement {
    /// As the user wrote it.
    pub text: String,
    /// What it means. Its expressions use no variable and no id of a work-item or group.
    pub kind: RequirementKind,
}

/// The meaning of a [`Requirement`].
#[derive(Clone, Debug)]
pub enum RequirementKind {
    /// This `Bool` is true.
    Holds(ExprId),
    /// At launch, no two elements of this buffer of integers are equal.
    Distinct(ObjectId),
    /// At launch, every integer of this buffer is within bounds.
    All {
        /// A buffer of integers or of integer vectors.
        buffer: ObjectId,
        /// The least value allowed, an `I64`.
        low: ExprId,
        /// The greatest value allowed, an `I64`.
        high: ExprId,
    },
}
