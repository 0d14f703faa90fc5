//! The integer built-ins, as primitive operations. None makes a signed operation overflow unless
//! the source's would.

use super::Call;
use crate::ir::Binary::{self, Add, And, Max, Min, Multiply, Or, ShiftLeft, ShiftRight, Subtract};
use crate::ir::{Comparison, ExprId, Math, Scalar, Unary};
use crate::lower::{Lowerer, Value};
use crate::sema::IntegerFunction;

impl Lowerer<'_> {
    pub(super) fn integer_function(&mut self, function: IntegerFunction, call: &mut Call) -> Value {
        use IntegerFunction as F;
        if !matches!(
            function,
            F::Min | F::Max | F::Clamp | F::Mul24 | F::Mad24 | F::Select | F::Any | F::All | F::Upsample
        ) {
            self.share_arguments(call);
        }
        let is_vector = call.arguments[0].len() > 1;
        match function {
            F::Any | F::All => {
                let mut holds = self.boolean(function == F::All);
                for part in &call.arguments[0] {
                    let is_set = self.top_bit(*part);
                    holds = self.binary(if function == F::All { And } else { Or }, holds, is_set);
                }
                vec![self.convert(Scalar::I32, holds)]
            }
            F::Shuffle | F::Shuffle2 => {
                let (mask, sources) = (call.arguments.pop().unwrap_or_default(), call.arguments.concat());
                mask.into_iter().map(|index| self.pick(&sources, index)).collect()
            }
            F::IsPow2 => {
                let holds = self.has_one_bit_at_most(call.at(0));
                vec![self.convert(Scalar::I32, holds)]
            }
            _ => self.each_lane(call, |this, operands| this.integer_lane(function, operands, is_vector)),
        }
    }

    fn integer_lane(&mut self, function: IntegerFunction, operands: &[ExprId], is_vector: bool) -> ExprId {
        use IntegerFunction as F;
        let [a, b, c] = [0, 1, 2].map(|position| *operands.get(position).unwrap_or(&operands[0]));
        let ty = self.type_of(a);
        match function {
            F::Min => self.extreme(Min, a, b),
            F::Max => self.extreme(Max, a, b),
            F::Clamp => self.clamp(a, b, c),
            F::Abs if !ty.is_signed() => a,
            F::Abs => {
                let zero = self.number(ty, 0);
                self.distance(a, zero)
            }
            F::AbsDiff => self.distance(a, b),
            F::AddSat => self.saturating(Add, a, b),
            F::SubSat => self.saturating(Subtract, a, b),
            F::Hadd | F::Rhadd => self.average(a, b, function == F::Rhadd),
            F::Mul24 => self.binary(Binary::Multiply24, a, b),
            F::Mad24 => {
                let product = self.binary(Binary::Multiply24, a, b);
                self.binary(Add, product, c)
            }
            F::MadHi => {
                let high = self.math(Math::MulHi, &[a, b]);
                self.wrapping(Add, high, c)
            }
            F::MadSat => self.saturating_product(a, b, c),
            F::Rotate => {
                let (value, count) = (self.bits(a), self.bits(b));
                let left = self.binary(ShiftLeft, value, count);
                let (value, count) = (self.bits(a), self.bits(b));
                let back = self.unary(Unary::Negate, count);
                let right = self.binary(ShiftRight, value, back);
                let rotated = self.binary(Or, left, right);
                self.convert(ty, rotated)
            }
            F::Upsample => self.joined(Scalar::integer(ty.bytes() * 2, ty.is_signed()), a, b),
            F::Select => {
                let holds = if is_vector { self.top_bit(c) } else { self.truth(c) };
                self.select(holds, b, a)
            }
            F::Bitselect => {
                let (first, second, mask, again) = (self.bits(a), self.bits(b), self.bits(c), self.bits(c));
                let inverse = self.not(again);
                let (kept, taken) = (self.binary(And, first, inverse), self.binary(And, second, mask));
                let bits = self.binary(Or, kept, taken);
                self.reinterpret(ty, bits)
            }
            F::Align(unit) => {
                let (both, count) =
                    (self.joined(Scalar::U64, a, b), self.binary_with(And, c, 32 / i128::from(unit) - 1));
                let count = self.binary_with(Multiply, count, unit.into());
                let count = self.convert(Scalar::U64, count);
                let moved = self.binary(ShiftRight, both, count);
                self.convert(ty, moved)
            }
            F::ExtractBits => self.extract_bits(a, b, c),
            _ => {
                let mask = self.binary_with(Subtract, b, 1);
                self.binary(And, a, mask)
            }
        }
    }

    /// `op` is `Min` or `Max`.
    fn extreme(&mut self, op: Binary, a: ExprId, b: ExprId) -> ExprId {
        if !self.type_of(a).is_float() {
            return self.binary(op, a, b);
        }
        self.math(if op == Min { Math::Fmin } else { Math::Fmax }, &[a, b])
    }

    pub(super) fn clamp(&mut self, value: ExprId, low: ExprId, high: ExprId) -> ExprId {
        let raised = self.extreme(Max, value, low);
        self.extreme(Min, raised, high)
    }

    /// `a op b` on their bits, as their type.
    fn wrapping(&mut self, op: Binary, a: ExprId, b: ExprId) -> ExprId {
        let (ty, a, b) = (self.type_of(a), self.bits(a), self.bits(b));
        let result = self.binary(op, a, b);
        self.convert(ty, result)
    }

    /// `|a - b|`, unsigned.
    fn distance(&mut self, a: ExprId, b: ExprId) -> ExprId {
        let is_below = self.compare(Comparison::Less, a, b);
        let [up, down] = [(b, a), (a, b)].map(|(first, second)| {
            let (first, second) = (self.bits(first), self.bits(second));
            self.binary(Subtract, first, second)
        });
        self.select(is_below, up, down)
    }

    /// `high` above the bits of `low`, which is unsigned.
    fn joined(&mut self, ty: Scalar, high: ExprId, low: ExprId) -> ExprId {
        let (high, low) = (self.convert(ty, high), self.convert(ty, low));
        let high = self.binary_with(ShiftLeft, high, i128::from(ty.bits() / 2));
        self.binary(Or, high, low)
    }

    /// `a + b` or `a - b`, with `a` first moved to where the result fits.
    fn saturating(&mut self, op: Binary, a: ExprId, b: ExprId) -> ExprId {
        let ty = self.type_of(a);
        let bounded = |this: &mut Self, keep: Binary| {
            let limit = this.number(ty, if keep == Min { ty.range().1 } else { ty.range().0 });
            let limit = this.binary(if op == Add { Subtract } else { Add }, limit, b);
            let moved = this.binary(keep, a, limit);
            this.binary(op, moved, b)
        };
        let (usual, opposite) = if op == Add { (Min, Max) } else { (Max, Min) };
        let for_positive = bounded(self, usual);
        if !ty.is_signed() {
            return for_positive;
        }
        let (is_negative, for_negative) = (self.compare_with(Comparison::Less, b, 0), bounded(self, opposite));
        self.select(is_negative, for_negative, for_positive)
    }

    fn average(&mut self, a: ExprId, b: ExprId, rounds_up: bool) -> ExprId {
        let ty = self.type_of(a);
        if ty.bytes() < 8 {
            let (a, b) = (self.convert(Scalar::I64, a), self.convert(Scalar::I64, b));
            let sum = self.binary(Add, a, b);
            let sum = self.binary_with(Add, sum, rounds_up.into());
            let half = self.binary_with(ShiftRight, sum, 1);
            return self.convert(ty, half);
        }
        let (first, second) = (self.binary_with(ShiftRight, a, 1), self.binary_with(ShiftRight, b, 1));
        let (sum, carry) = (self.binary(Add, first, second), self.binary(if rounds_up { Or } else { And }, a, b));
        let carry = self.binary_with(And, carry, 1);
        self.binary(Add, sum, carry)
    }

    /// `a * b + c`, saturated.
    fn saturating_product(&mut self, a: ExprId, b: ExprId, c: ExprId) -> ExprId {
        let ty = self.type_of(a);
        if ty.bytes() < 8 {
            let [a, b, c] = [a, b, c].map(|operand| self.convert(Scalar::integer(8, ty.is_signed()), operand));
            let product = self.binary(Multiply, a, b);
            let sum = self.binary(Add, product, c);
            return self.saturate(ty, sum);
        }
        // In two words. The result fits if the high one only repeats the sign of the low one.
        let sign_word = |this: &mut Self, word| {
            if ty.is_signed() { this.binary_with(ShiftRight, word, 63) } else { this.number(ty, 0) }
        };
        let low = self.wrapping(Multiply, a, b);
        let low = self.wrapping(Add, low, c);
        let low = self.share(low);
        let (low_bits, added_bits) = (self.bits(low), self.bits(c));
        let carry = self.compare(Comparison::Less, low_bits, added_bits);
        let (high, extension, carry) = (self.math(Math::MulHi, &[a, b]), sign_word(self, c), self.convert(ty, carry));
        let high = self.wrapping(Add, high, extension);
        let high = self.wrapping(Add, high, carry);
        let (high, expected) = (self.share(high), sign_word(self, low));
        let (fits, is_negative) =
            (self.compare(Comparison::Equal, high, expected), self.compare_with(Comparison::Less, high, 0));
        let (least, greatest) = (self.number(ty, ty.range().0), self.number(ty, ty.range().1));
        let limit = self.select(is_negative, least, greatest);
        self.select(fits, low, limit)
    }

    /// `width` bits of `value` from `offset` on, extended as its type is. Both count modulo 32.
    fn extract_bits(&mut self, value: ExprId, offset: ExprId, width: ExprId) -> ExprId {
        let ty = self.type_of(value);
        let (offset, width) = (self.convert(ty, offset), self.binary_with(And, width, 31));
        let (moved, width) = (self.binary(ShiftRight, value, offset), self.convert(ty, width));
        let width = self.share(width);
        let spare = self.unary(Unary::Negate, width);
        let spare = self.share(spare);
        let raised = self.binary(ShiftLeft, moved, spare);
        let (field, is_empty) =
            (self.binary(ShiftRight, raised, spare), self.compare_with(Comparison::Equal, width, 0));
        let zero = self.number(ty, 0);
        self.select(is_empty, zero, field)
    }

    /// The one of `sources` that the low bits of `index` name.
    fn pick(&mut self, sources: &[ExprId], index: ExprId) -> ExprId {
        let index = self.binary_with(And, index, sources.len() as i128 - 1);
        let (index, mut picked) = (self.share(index), sources[0]);
        for (position, source) in (1..).zip(&sources[1..]) {
            let is_it = self.compare_with(Comparison::Equal, index, position);
            picked = self.select(is_it, *source, picked);
        }
        picked
    }

    /// With `assumes`, the sum of the arguments, assumed to fit. Else whether their unsigned sum fits.
    pub(super) fn checked_sum(&mut self, assumes: bool, call: &Call) -> ExprId {
        if assumes && call.scalar.is_signed() {
            return self.binary(Add, call.at(0), call.at(1));
        }
        let (mut sum, mut fits) = (self.bits(call.at(0)), self.boolean(true));
        for argument in &call.arguments[1..] {
            let term = self.bits(argument[0]);
            let (so_far, term) = (self.share(sum), self.share(term));
            let greatest = self.number(self.type_of(term), -1);
            let room = self.binary(Subtract, greatest, term);
            let has_room = self.compare(Comparison::LessOrEqual, so_far, room);
            (sum, fits) = (self.binary(Add, so_far, term), self.binary(And, fits, has_room));
        }
        if !assumes {
            return self.convert(Scalar::I32, fits);
        }
        self.assume(fits, call.span);
        sum
    }
}
