//! The flat register code that a kernel is compiled to before it runs.

use std::ops::Range;

use super::arithmetic::Width;
use super::value::Value;
use crate::ir::{
    Binary, Collective, Combiner, Comparison, ImageProperty, InputId, LabelId, Math, ObjectId, Query, Scalar, Scope,
    SiteId, Unary,
};

/// An index into a work-item's registers. A variable's register has the variable's index.
pub(crate) type Register = u32;

/// One kernel, ready to run.
#[derive(Default)]
pub(crate) struct Code {
    /// The last one is [`Op::Finish`].
    pub ops: Vec<Op>,
    /// The registers of a work-item that has not started, but for `inputs` and `queries`.
    pub registers: Vec<Value>,
    pub inputs: Vec<(Register, InputId)>,
    pub queries: Vec<(Register, Query, u8, Scalar)>,
    /// Outer loops come before inner ones.
    pub loops: Vec<Loop>,
}

pub(crate) struct Loop {
    pub label: LabelId,
    pub ops: Range<usize>,
    /// Holds how many iterations are complete.
    pub counter: Register,
}

/// Where a jump leads, and what it stands for.
#[derive(Clone, Copy)]
pub(crate) struct Jump {
    pub to: u32,
    pub site: SiteId,
    /// Whether it is an exit from a block or loop, and no mere way around a branch.
    pub is_exit: bool,
}

pub(crate) enum Op {
    Move {
        to: Register,
        from: Register,
    },
    Integer {
        operator: Binary,
        width: Width,
        to: Register,
        left: Register,
        right: Register,
    },
    /// The commonest integer operator, spared a second dispatch.
    Add {
        width: Width,
        to: Register,
        left: Register,
        right: Register,
    },
    Float {
        operator: Binary,
        ty: Scalar,
        to: Register,
        left: Register,
        right: Register,
    },
    Unary {
        operator: Unary,
        ty: Scalar,
        to: Register,
        from: Register,
    },
    /// `signals` says that either outcome turns a counter into a signal.
    CompareIntegers {
        comparison: Comparison,
        width: Width,
        signals: bool,
        to: Register,
        left: Register,
        right: Register,
    },
    CompareFloats {
        comparison: Comparison,
        ty: Scalar,
        to: Register,
        left: Register,
        right: Register,
    },
    Select {
        to: Register,
        condition: Register,
        then: Register,
        otherwise: Register,
    },
    Resize {
        source: Width,
        target: Width,
        to: Register,
        from: Register,
    },
    Convert {
        source: Scalar,
        target: Scalar,
        to: Register,
        from: Register,
    },
    Offset {
        to: Register,
        pointer: Register,
        index: Register,
        stride: i64,
    },
    Math(Box<Call>),
    /// Jumps if the condition is `when`.
    Branch {
        condition: Register,
        when: bool,
        jump: Jump,
    },
    Jump(Jump),
    /// A loop's back edge.
    Repeat {
        counter: Register,
        to: u32,
    },
    Forget(ObjectId),
    Memory(Box<MemoryOp>),
    Meeting(Box<Meeting>),
    Fence(SiteId),
    Assume(Register),
    Assert(Register, SiteId),
    Unsupported,
    Finish,
}

pub(crate) struct Call {
    pub function: Math,
    pub ty: Scalar,
    pub to: Register,
    pub operands: Vec<(Scalar, Register)>,
}

/// A command of one work-item that goes through a pointer.
pub(crate) struct MemoryOp {
    pub site: SiteId,
    pub address: Register,
    /// The type of each of `values`.
    pub ty: Scalar,
    /// What is read into or written from.
    pub values: Vec<Register>,
    pub action: Action,
}

pub(crate) enum Action {
    Load {
        ghost: bool,
    },
    Store,
    /// `marks` are given to the value read.
    Atomic {
        update: Update,
        scope: Scope,
        marks: u8,
    },
    ImageRead {
        sampler: Option<Register>,
        coordinates: Vec<(Scalar, Register)>,
    },
    ImageWrite {
        coordinates: Vec<(Scalar, Register)>,
    },
    ImageQuery(ImageProperty),
}

#[derive(Clone, Copy)]
pub(crate) enum Update {
    Keep,
    Exchange(Register),
    CompareExchange(Register, Register),
    Combine(Combiner, Register),
}

/// A command that all work-items of a group or sub-group run together.
pub(crate) struct Meeting {
    pub site: SiteId,
    pub scope: Scope,
    /// How many branches and loops enclose it.
    pub depth: u32,
    /// The operands on which all must agree.
    pub agreed: Vec<Register>,
    pub purpose: Purpose,
}

pub(crate) enum Purpose {
    Barrier {
        fences: Register,
    },
    /// Agreed: destination, source, count, destination stride, source stride and event.
    Copy {
        to: Register,
        element_bytes: u64,
    },
    /// Agreed: the event.
    Wait,
    /// `lane` is the id that a broadcast or a shuffle reads from.
    Collective {
        operation: Collective,
        ty: Scalar,
        to: Register,
        value: Register,
        lane: Register,
    },
}
