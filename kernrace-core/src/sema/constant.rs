//! Constant expressions. Like compilers, this folds more than C demands, such as `const` variables.

use super::{BinaryOp, ExprId, ExprKind, Types, UnaryOp, Unit};
use crate::primitives::{Binary, Comparison, Scalar, Unary, float_bits, fold};

/// What a [`BinaryOp`] on scalars is in the IR.
pub(crate) enum Operation {
    Arithmetic(Binary),
    /// With `true`, the operands are swapped.
    Compare(Comparison, bool),
    And,
    Or,
}

impl BinaryOp {
    pub(crate) const fn operation(self) -> Operation {
        Operation::Arithmetic(match self {
            Self::Add => Binary::Add,
            Self::Subtract => Binary::Subtract,
            Self::Multiply => Binary::Multiply,
            Self::Divide => Binary::Divide,
            Self::Remainder => Binary::Remainder,
            Self::BitAnd => Binary::And,
            Self::BitOr => Binary::Or,
            Self::BitXor => Binary::Xor,
            Self::ShiftLeft => Binary::ShiftLeft,
            Self::ShiftRight => Binary::ShiftRight,
            Self::Less => return Operation::Compare(Comparison::Less, false),
            Self::Greater => return Operation::Compare(Comparison::Less, true),
            Self::LessOrEqual => return Operation::Compare(Comparison::LessOrEqual, false),
            Self::GreaterOrEqual => return Operation::Compare(Comparison::LessOrEqual, true),
            Self::Equal => return Operation::Compare(Comparison::Equal, false),
            Self::NotEqual => return Operation::Compare(Comparison::NotEqual, false),
            Self::And => return Operation::And,
            Self::Or => return Operation::Or,
        })
    }
}

impl Unit {
    /// The bits of a scalar that is known before the program runs. A pointer is known only if it
    /// is made from a number.
    pub fn constant(&self, id: ExprId) -> Option<u64> {
        let expr = &self.exprs[id];
        let ty = self.types.representation(expr.ty.id)?;
        match expr.kind {
            ExprKind::Integer(bits) | ExprKind::Named { bits, .. } => Some(bits),
            ExprKind::Float(value) => Some(float_bits(ty, value)),
            ExprKind::Load(place) => match self.exprs[place].kind {
                ExprKind::Variable(variable) => self.variables[variable].value,
                _ => None,
            },
            ExprKind::AddressOf(place) | ExprKind::Decay(place) => self.constant_address(place),
            ExprKind::Convert { operand, .. } => self.constant_as(operand, ty),
            ExprKind::Unary(UnaryOp::Not, operand) => Some(self.constant_as(operand, Scalar::Bool)? ^ 1),
            ExprKind::Unary(UnaryOp::Negate, operand) => Some(fold::unary(Unary::Negate, ty, self.constant(operand)?)),
            ExprKind::Unary(UnaryOp::Complement, operand) => Some(fold::unary(Unary::Not, ty, self.constant(operand)?)),
            ExprKind::Binary(op, left, right) => self.constant_binary(op, left, right),
            ExprKind::Conditional { condition, then, otherwise } => {
                self.constant(if self.constant_as(condition, Scalar::Bool)? != 0 { then } else { otherwise })
            }
            _ => None,
        }
    }

    /// The value of a constant integer.
    pub(crate) fn constant_integer(&self, id: ExprId) -> Option<i128> {
        let (ty, _) = self.types.lanes(self.exprs[id].ty.id).filter(|lanes| !lanes.0.is_float())?;
        Some(ty.value_of(self.constant(id)?))
    }

    fn constant_as(&self, id: ExprId, to: Scalar) -> Option<u64> {
        fold::convert(self.types.representation(self.exprs[id].ty.id)?, to, self.constant(id)?)
    }

    fn constant_binary(&self, op: BinaryOp, left: ExprId, right: ExprId) -> Option<u64> {
        let left_type = self.exprs[left].ty.id;
        let ty = self.types.representation(left_type)?;
        match op.operation() {
            Operation::And if self.constant_as(left, Scalar::Bool)? == 0 => Some(0),
            Operation::Or if self.constant_as(left, Scalar::Bool)? != 0 => Some(1),
            Operation::And | Operation::Or => self.constant_as(right, Scalar::Bool),
            Operation::Compare(comparison, is_swapped) => {
                let (left, right) = if is_swapped { (right, left) } else { (left, right) };
                Some(u64::from(fold::compare(comparison, ty, self.constant(left)?, self.constant(right)?)))
            }
            Operation::Arithmetic(op) => {
                let (first, mut second) = (self.constant(left)?, self.constant_as(right, ty)?);
                if let Some(pointee) = self.types.pointee(left_type) {
                    let stride = self.types.bytes(pointee.id);
                    if self.types.pointee(self.exprs[right].ty.id).is_some() {
                        let distance = (first.wrapping_sub(second) as i64).checked_div(stride as i64)?;
                        return Some(self.signed_size().bits_of(distance.into()));
                    }
                    second = second.wrapping_mul(stride);
                }
                fold::binary(op, ty, first, second)
            }
        }
    }

    /// The address of a place behind a constant pointer, as in a hand-written `offsetof`.
    fn constant_address(&self, place: ExprId) -> Option<u64> {
        let Self { exprs, types, .. } = self;
        let (start, offset) = match exprs[place].kind {
            ExprKind::Deref(pointer) => (self.constant(pointer)?, 0),
            ExprKind::Index { pointer, index } => {
                let start = self.constant(pointer)?;
                (start, self.constant_as(index, Scalar::U64)?.wrapping_mul(types.bytes(exprs[place].ty.id)))
            }
            ExprKind::Member { base, field } => {
                (self.constant_address(base)?, types.part(exprs[base].ty.id, field.into()).1)
            }
            _ => return None,
        };
        Some(start.wrapping_add(offset))
    }

    /// `size_t`.
    pub(crate) fn size_type(&self) -> super::TypeId {
        Types::scalar(if self.narrow_size_t { Scalar::U32 } else { Scalar::U64 })
    }

    /// `ptrdiff_t`.
    pub(crate) fn signed_size(&self) -> Scalar {
        if self.narrow_size_t { Scalar::I32 } else { Scalar::I64 }
    }
}
