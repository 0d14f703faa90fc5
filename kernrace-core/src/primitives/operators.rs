//! The operators on scalars.

/// An operation on one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// Minus, on integers and floats.
    Negate,
    /// Flips every bit of an integer, or a `Bool`.
    Not,
}

/// An operation on two values.
///
/// Unsigned integers and those narrower than 32 bits wrap. `I32` and `I64` are assumed not to
/// overflow in [`Add`](Self::Add), [`Subtract`](Self::Subtract), [`Multiply`](Self::Multiply),
/// [`Divide`](Self::Divide) and [`Unary::Negate`]; where the source makes no such promise, the
/// operation is done on the unsigned type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    /// On integers and floats.
    Add,
    /// On integers and floats.
    Subtract,
    /// On integers and floats.
    Multiply,
    /// `mul24`: the product if both operands fit in 24 bits, else up to the device. A signed operand
    /// or product that does not fit counts as an overflow.
    Multiply24,
    /// On floats, and on integers towards zero. Integer division by zero gives any value.
    Divide,
    /// On integers, with the sign of the dividend. Division by zero gives any value.
    Remainder,
    /// Bitwise, on integers and `Bool`.
    And,
    /// Bitwise, on integers and `Bool`.
    Or,
    /// Bitwise, on integers and `Bool`.
    Xor,
    /// The count is masked to the width, and the result wraps, also if signed.
    ShiftLeft,
    /// The count is masked to the width. Arithmetic if signed.
    ShiftRight,
    /// On integers.
    Min,
    /// On integers.
    Max,
}

/// A comparison. Swapping the operands gives `>` and `>=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
}

/// Makes one value of two. Integers wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Combiner {
    Add,
    Subtract,
    Multiply,
    Min,
    Max,
    And,
    Or,
    Xor,
}
