//! The operators of the command language, on [`Value`]s.

use super::float;
use super::value::{DOUBT, UNKNOWN, Value};
use crate::ir::{Binary, Combiner, Comparison, Rounding, Scalar, Unary, canonical_bits, float_value};

/// A type with the facts that integer operators need, worked out once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Width {
    /// The bits of a `u64` above the value.
    spare: u8,
    signed: bool,
}

impl Width {
    pub const fn of(ty: Scalar) -> Self {
        Self { spare: (64 - ty.bits()) as u8, signed: ty.is_signed() }
    }

    #[inline(always)]
    pub const fn truncate(self, bits: u64) -> u64 {
        bits << self.spare >> self.spare
    }

    /// The value in 64 bits, with its sign.
    #[inline(always)]
    pub const fn extend(self, bits: u64) -> u64 {
        if self.signed { ((bits << self.spare) as i64 >> self.spare) as u64 } else { bits }
    }

    #[inline(always)]
    const fn less(self, left: u64, right: u64) -> bool {
        if self.signed { ((left << self.spare) as i64) < (right << self.spare) as i64 } else { left < right }
    }

    const fn fits_24_bits(self, extended: u64) -> bool {
        extended.wrapping_add(if self.signed { 1 << 23 } else { 0 }) < 1 << 24
    }
}

/// An operator on integers or on `Bool`s.
#[inline(always)]
pub(crate) fn integer(operator: Binary, width: Width, left: Value, right: Value) -> Value {
    let mut marks = left.marks | right.marks;
    let (a, b) = (width.extend(left.bits) as i64, width.extend(right.bits) as i64);
    let (result, overflowed) = match operator {
        Binary::Add => a.overflowing_add(b),
        Binary::Subtract => a.overflowing_sub(b),
        Binary::Multiply => a.overflowing_mul(b),
        Binary::Multiply24 => {
            if !(width.fits_24_bits(a as u64) && width.fits_24_bits(b as u64)) {
                marks |= UNKNOWN;
            }
            a.overflowing_mul(b)
        }
        Binary::Divide | Binary::Remainder if b == 0 => return Value { bits: 0, marks: marks | UNKNOWN },
        Binary::Divide if width.signed => a.overflowing_div(b),
        Binary::Remainder if width.signed => a.overflowing_rem(b),
        Binary::Divide => return Value { bits: left.bits / right.bits, marks },
        Binary::Remainder => return Value { bits: left.bits % right.bits, marks },
        Binary::And => return bitwise(left.bits & right.bits, 0, left, right),
        Binary::Or => return bitwise(left.bits | right.bits, width.truncate(u64::MAX), left, right),
        Binary::Xor => return Value { bits: left.bits ^ right.bits, marks },
        Binary::ShiftLeft | Binary::ShiftRight => {
            let count = right.bits & u64::from(63 - width.spare);
            let shifted = match operator {
                Binary::ShiftLeft => left.bits << count,
                _ if width.signed => (a >> count) as u64,
                _ => left.bits >> count,
            };
            return Value { bits: width.truncate(shifted), marks };
        }
        Binary::Min | Binary::Max => {
            let first = width.less(left.bits, right.bits) == matches!(operator, Binary::Min);
            return Value { bits: if first { left.bits } else { right.bits }, marks };
        }
    };
    let bits = width.truncate(result as u64);
    if width.signed && width.spare <= 32 && (overflowed || width.extend(bits) != result as u64) {
        marks |= UNKNOWN;
    }
    Value { bits, marks }
}

/// A certain operand that is `absorbing` settles the result, so `false && x` is never in doubt.
#[inline(always)]
fn bitwise(bits: u64, absorbing: u64, left: Value, right: Value) -> Value {
    let settled =
        (left.bits == absorbing && left.marks & DOUBT == 0) || (right.bits == absorbing && right.marks & DOUBT == 0);
    let marks = left.marks | right.marks;
    Value { bits, marks: if settled { marks & !DOUBT } else { marks } }
}

pub(crate) fn binary(operator: Binary, ty: Scalar, left: Value, right: Value) -> Value {
    if ty.is_float() { float::binary(operator, ty, left, right) } else { integer(operator, Width::of(ty), left, right) }
}

pub(crate) fn unary(operator: Unary, ty: Scalar, operand: Value) -> Value {
    match operator {
        Unary::Not => Value { bits: Width::of(ty).truncate(!operand.bits), ..operand },
        Unary::Negate if ty.is_float() => Value { bits: operand.bits ^ (1 << (ty.bits() - 1)), ..operand },
        Unary::Negate => integer(Binary::Subtract, Width::of(ty), Value::exact(0), operand),
    }
}

#[inline(always)]
pub(crate) fn compare_integers(comparison: Comparison, width: Width, left: u64, right: u64) -> bool {
    match comparison {
        Comparison::Equal => left == right,
        Comparison::NotEqual => left != right,
        Comparison::Less => width.less(left, right),
        Comparison::LessOrEqual => !width.less(right, left),
    }
}

pub(crate) fn compare(comparison: Comparison, ty: Scalar, left: Value, right: Value) -> Value {
    let holds = if ty.is_float() {
        let (a, b) = (float_value(ty, left.bits), float_value(ty, right.bits));
        match comparison {
            Comparison::Equal => a == b,
            Comparison::NotEqual => a != b,
            Comparison::Less => a < b,
            Comparison::LessOrEqual => a <= b,
        }
    } else {
        compare_integers(comparison, Width::of(ty), left.bits, right.bits)
    };
    Value { bits: holds as u64, marks: left.marks | right.marks }
}

#[inline(always)]
pub(crate) fn select(condition: Value, then: Value, otherwise: Value) -> Value {
    let chosen = if condition.bits != 0 { then } else { otherwise };
    Value { bits: chosen.bits, marks: chosen.marks | condition.marks }
}

/// C's conversion.
pub(crate) fn convert(from: Scalar, to: Scalar, operand: Value) -> Value {
    if from.is_float() || to.is_float() {
        let rounding = if to.is_float() { Rounding::NearestEven } else { Rounding::TowardZero };
        return float::convert(from, to, rounding, false, operand);
    }
    Value { bits: Width::of(to).truncate(Width::of(from).extend(operand.bits)), ..operand }
}

/// What an atomic or a collective makes of two values. Integers wrap.
pub(crate) fn combine(combiner: Combiner, ty: Scalar, left: Value, right: Value) -> Value {
    let operator = match combiner {
        Combiner::Add => Binary::Add,
        Combiner::Subtract => Binary::Subtract,
        Combiner::Multiply => Binary::Multiply,
        Combiner::Min => Binary::Min,
        Combiner::Max => Binary::Max,
        Combiner::And => Binary::And,
        Combiner::Or => Binary::Or,
        Combiner::Xor => Binary::Xor,
    };
    Value { bits: binary(operator, ty, left, right).bits, marks: left.marks | right.marks }
}

/// The value that `combiner` ignores.
pub(crate) fn identity(combiner: Combiner, ty: Scalar) -> Value {
    let (least, greatest) = ty.range();
    Value::exact(match combiner {
        Combiner::Multiply if ty.is_float() => canonical_bits(ty, 1.0),
        Combiner::Min if ty.is_float() => canonical_bits(ty, f64::INFINITY),
        Combiner::Max if ty.is_float() => canonical_bits(ty, f64::NEG_INFINITY),
        Combiner::Multiply => 1,
        Combiner::Min => ty.bits_of(greatest),
        Combiner::Max => ty.bits_of(least),
        Combiner::And => ty.bits_of(-1),
        Combiner::Add | Combiner::Subtract | Combiner::Or | Combiner::Xor => 0,
    })
}
