//! `convert_*` and `as_*`.

use crate::ir::{Binary, ExprId, ExprKind, Math, Rounding, Scalar};
use crate::lower::{Lowerer, Value};

impl Lowerer<'_> {
    pub(super) fn convert_with(
        &mut self,
        to: Scalar,
        saturate: bool,
        rounding: Option<Rounding>,
        operand: ExprId,
    ) -> ExprId {
        let from = self.type_of(operand);
        if from.is_integer() && to.is_integer() {
            return if saturate { self.saturate(to, operand) } else { self.convert(to, operand) };
        }
        let usual = if to.is_float() { Rounding::NearestEven } else { Rounding::TowardZero };
        let is_exact = from.is_float() && to >= from;
        match rounding.unwrap_or(usual) {
            rounding if is_exact || rounding == usual && !saturate => self.convert(to, operand),
            rounding => self.add(to, ExprKind::Math(Math::Convert { rounding, saturate }, vec![operand])),
        }
    }

    /// The value of the integer type `to` that is nearest to the integer `operand`.
    pub(super) fn saturate(&mut self, to: Scalar, mut operand: ExprId) -> ExprId {
        let (own, wanted) = (self.type_of(operand).range(), to.range());
        if own.0 < wanted.0 {
            operand = self.binary_with(Binary::Max, operand, wanted.0);
        }
        if own.1 > wanted.1 {
            operand = self.binary_with(Binary::Min, operand, wanted.1);
        }
        self.convert(to, operand)
    }

    /// The bytes of `value`, little-endian, as `lanes` components of type `to`.
    pub(super) fn reinterpret_all(&mut self, to: Scalar, lanes: u8, mut value: Value) -> Value {
        if let from @ (Scalar::Bool | Scalar::Pointer) = self.type_of(value[0]) {
            value[0] = self.convert(Scalar::integer(from.bytes(), false), value[0]);
        }
        let from = self.type_of(value[0]);
        if value.len() == 3 && lanes != 3 {
            value.push(self.unknown(from));
        }
        let (unsigned, mut result) = (Scalar::integer(to.bytes(), false), Vec::new());
        for lane in 0..u64::from(lanes) {
            let (first, skipped) = ((lane * to.bytes() / from.bytes()) as usize, lane * to.bytes() % from.bytes());
            let bits = if from.bytes() == to.bytes() {
                value[first]
            } else if from.bytes() > to.bytes() {
                value[first] = self.share(value[first]);
                let bits = self.bits(value[first]);
                let bits = self.binary_with(Binary::ShiftRight, bits, i128::from(skipped) * 8);
                self.convert(unsigned, bits)
            } else {
                let mut joined = self.constant(unsigned, 0);
                for (position, part) in (0..).zip(&value[first..first + (to.bytes() / from.bytes()) as usize]) {
                    let bits = self.bits(*part);
                    let bits = self.convert(unsigned, bits);
                    let bits = self.binary_with(Binary::ShiftLeft, bits, position * i128::from(from.bits()));
                    joined = self.binary(Binary::Or, joined, bits);
                }
                joined
            };
            result.push(self.reinterpret(to, bits));
        }
        result
    }
}
