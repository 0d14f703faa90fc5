//! Pure expressions.

use super::{Binary, Comparison, Handle, InputId, Math, ObjectId, Query, Scalar, Unary, VariableId};

/// Names an [`Expr`].
pub type ExprId = Handle<Expr>;

/// A value that is computed without touching memory, when the command that uses it runs.
///
/// Expressions are trees of bounded depth: a node with operands has one user. A value that is
/// needed twice goes through a variable.
#[derive(Clone, Debug)]
pub struct Expr {
    /// The type of the result.
    pub ty: Scalar,
    /// How it is computed.
    pub kind: ExprKind,
}

/// How an [`Expr`] is computed.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// These bits, zero-extended.
    Constant(u64),
    /// The variable's current value.
    Variable(VariableId),
    /// What the host passed.
    Input(InputId),
    /// A fact of the launch in dimension 0, 1 or 2. The dimension is 0 where none applies.
    Query(Query, u8),
    /// A pointer to the start of an object.
    AddressOf(ObjectId),
    /// The paper's `size`: how many elements a buffer has, as an `I64`. Only in requirements.
    Size(ObjectId),
    /// A pointer moved by `index * stride` bytes, within the same object.
    Offset {
        /// The pointer.
        pointer: ExprId,
        /// An `I64`.
        index: ExprId,
        /// Bytes per step, negative to move backwards.
        stride: i64,
    },
    /// The operand has the result's type.
    Unary(Unary, ExprId),
    /// Both operands have the result's type.
    Binary(Binary, ExprId, ExprId),
    /// Both operands have one type, and the result is a `Bool`. Floats compare as in IEEE 754.
    Compare(Comparison, ExprId, ExprId),
    /// The second operand if the first, a `Bool`, is true, else the third. Only the chosen one
    /// counts as evaluated.
    Select(ExprId, ExprId, ExprId),
    /// C's conversion: integers truncate or extend, a float is cut towards zero to give an integer
    /// and rounds to nearest even otherwise. A `Bool` gives 0 or 1, and is never the result. A
    /// pointer converts only to and from `U64`.
    Convert(ExprId),
    /// The same bits as another type of the same size. Neither is a `Bool` or a pointer.
    Reinterpret(ExprId),
    /// A function of its operands alone, which proofs leave uninterpreted.
    Math(Math, Vec<ExprId>),
}

impl ExprKind {
    /// Calls `visit` with each operand, in order.
    pub fn for_each_operand(&self, mut visit: impl FnMut(ExprId)) {
        match self {
            Self::Constant(_)
            | Self::Variable(_)
            | Self::Input(_)
            | Self::Query(..)
            | Self::AddressOf(_)
            | Self::Size(_) => {}
            Self::Unary(_, only) | Self::Convert(only) | Self::Reinterpret(only) => visit(*only),
            Self::Offset { pointer: first, index: second, .. }
            | Self::Binary(_, first, second)
            | Self::Compare(_, first, second) => [*first, *second].into_iter().for_each(visit),
            Self::Select(condition, then, otherwise) => [*condition, *then, *otherwise].into_iter().for_each(visit),
            Self::Math(_, operands) => operands.iter().copied().for_each(visit),
        }
    }
}
