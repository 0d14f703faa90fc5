//! Makes IR expressions, folding what is constant and keeping conditions as `Bool`.

use super::{Lowerer, Value};
use crate::ir::{
    Binary, Command, Comparison, Expr, ExprId, ExprKind, Math, Scalar, Unary, Variable, VariableId, float_bits, fold,
};
use crate::limits;

/// What is known of an IR expression.
#[derive(Clone, Copy, Default)]
pub(super) struct Facts {
    /// 0 if it has no operands.
    pub depth: u16,
    /// Whether evaluating it assumes that nothing overflows, or may divide by zero.
    pub is_partial: bool,
    /// Whether it reads a variable that a later side effect could assign.
    pub is_changeable: bool,
}

impl Lowerer<'_> {
    pub(super) fn add(&mut self, ty: Scalar, kind: ExprKind) -> ExprId {
        let may_overflow = matches!(ty, Scalar::I32 | Scalar::I64);
        let is_partial = match kind {
            ExprKind::Binary(Binary::Divide | Binary::Remainder, _, divisor) => {
                ty.is_integer() && self.constant_of(divisor).is_none_or(|bits| ty.value_of(bits) <= 0)
            }
            ExprKind::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..)
            | ExprKind::Unary(Unary::Negate, _) => may_overflow,
            ExprKind::Binary(Binary::Multiply24, ..) => true,
            _ => false,
        };
        let mut facts = Facts { depth: 0, is_partial, is_changeable: false };
        kind.for_each_operand(|operand| {
            let operand = self.facts[operand.index()];
            facts.depth = if operand.depth >= facts.depth { operand.depth + 1 } else { facts.depth };
            facts.is_partial |= operand.is_partial;
            facts.is_changeable |= operand.is_changeable;
        });
        self.facts.push(facts);
        let id = self.kernel.exprs.push(Expr { ty, kind });
        if facts.depth < limits::IR_EXPRESSION_DEPTH { id } else { self.temporary(id) }
    }

    #[inline(always)]
    pub(super) fn type_of(&self, expr: ExprId) -> Scalar {
        self.kernel.exprs[expr].ty
    }

    #[inline(always)]
    fn kind(&self, expr: ExprId) -> &ExprKind {
        &self.kernel.exprs[expr].kind
    }

    pub(super) fn constant(&mut self, ty: Scalar, bits: u64) -> ExprId {
        self.facts.push(Facts::default());
        self.kernel.exprs.push(Expr { ty, kind: ExprKind::Constant(bits) })
    }

    /// `value` as an integer or a float of type `ty`.
    pub(super) fn number(&mut self, ty: Scalar, value: i128) -> ExprId {
        self.constant(ty, if ty.is_float() { float_bits(ty, value as f64) } else { ty.bits_of(value) })
    }

    pub(super) fn boolean(&mut self, value: bool) -> ExprId {
        self.constant(Scalar::Bool, value.into())
    }

    #[inline]
    pub(super) fn constant_of(&self, expr: ExprId) -> Option<u64> {
        if let ExprKind::Constant(bits) = self.kind(expr) { Some(*bits) } else { None }
    }

    pub(super) fn variable_of(&self, expr: ExprId) -> Option<VariableId> {
        if let ExprKind::Variable(variable) = self.kind(expr) { Some(*variable) } else { None }
    }

    /// A new variable, and the expression that reads it. One without a name has its value for good
    /// by the time that the expression is used.
    pub(super) fn variable(&mut self, ty: Scalar, name: Option<String>) -> (VariableId, ExprId) {
        self.steps += name.as_ref().map_or(0, String::len) / 8;
        self.facts.push(Facts { is_changeable: name.is_some(), ..Facts::default() });
        let variable = self.kernel.variables.push(Variable { name, ty });
        (variable, self.kernel.exprs.push(Expr { ty, kind: ExprKind::Variable(variable) }))
    }

    fn temporary(&mut self, value: ExprId) -> ExprId {
        let (target, read) = self.variable(self.type_of(value), None);
        self.emit(Command::Assign { target, value });
        read
    }

    /// Any value of type `ty`.
    pub(super) fn unknown(&mut self, ty: Scalar) -> ExprId {
        let (target, read) = self.variable(ty, None);
        self.emit(Command::Havoc { target });
        read
    }

    /// `expr` in a form that may be used more than once.
    pub(super) fn share(&mut self, expr: ExprId) -> ExprId {
        if self.facts[expr.index()].depth == 0 || self.is_requirement { expr } else { self.temporary(expr) }
    }

    pub(super) fn share_all(&mut self, value: &mut Value) {
        for part in value {
            *part = self.share(*part);
        }
    }

    /// `expr` in a form that later assignments do not change.
    pub(super) fn freeze(&mut self, expr: ExprId) -> ExprId {
        if self.facts[expr.index()].is_changeable { self.temporary(expr) } else { expr }
    }

    pub(super) fn freeze_all(&mut self, value: &mut Value) {
        for part in value {
            *part = self.freeze(*part);
        }
    }

    /// Both of the above.
    pub(super) fn keep(&mut self, expr: ExprId) -> ExprId {
        let frozen = self.freeze(expr);
        self.share(frozen)
    }

    /// The `Bool` of which the integer `expr` is the 0 or 1, if it is one.
    fn as_bool(&mut self, expr: ExprId) -> Option<ExprId> {
        match *self.kind(expr) {
            _ if !self.type_of(expr).is_integer() => None,
            ExprKind::Convert(operand) if self.type_of(operand) == Scalar::Bool => Some(operand),
            ExprKind::Constant(bits @ (0 | 1)) => Some(self.constant(Scalar::Bool, bits)),
            _ => None,
        }
    }

    /// Whether `expr` is not zero.
    pub(super) fn truth(&mut self, expr: ExprId) -> ExprId {
        match (self.type_of(expr), self.kind(expr)) {
            (Scalar::Bool, _) => expr,
            (_, &ExprKind::Convert(operand)) if self.type_of(operand) == Scalar::Bool => operand,
            (ty, _) => {
                let zero = self.constant(ty, 0);
                self.compare(Comparison::NotEqual, expr, zero)
            }
        }
    }

    pub(super) fn not(&mut self, expr: ExprId) -> ExprId {
        self.unary(Unary::Not, expr)
    }

    pub(super) fn unary(&mut self, op: Unary, operand: ExprId) -> ExprId {
        let ty = self.type_of(operand);
        let kind = match (op, self.kind(operand)) {
            (_, &ExprKind::Constant(bits)) => ExprKind::Constant(fold::unary(op, ty, bits)),
            (Unary::Not, &ExprKind::Unary(Unary::Not, inner)) => return inner,
            (Unary::Not, &ExprKind::Compare(comparison, left, right)) => match comparison {
                Comparison::Equal => ExprKind::Compare(Comparison::NotEqual, left, right),
                Comparison::NotEqual => ExprKind::Compare(Comparison::Equal, left, right),
                _ if self.type_of(left).is_float() => ExprKind::Unary(op, operand),
                Comparison::Less => ExprKind::Compare(Comparison::LessOrEqual, right, left),
                Comparison::LessOrEqual => ExprKind::Compare(Comparison::Less, right, left),
            },
            _ => ExprKind::Unary(op, operand),
        };
        self.add(ty, kind)
    }

    pub(super) fn binary(&mut self, op: Binary, left: ExprId, right: ExprId) -> ExprId {
        use Binary::*;
        let ty = self.type_of(left);
        match (op, self.constant_of(left), self.constant_of(right)) {
            (_, Some(left), Some(right)) => {
                if let Some(bits) = fold::binary(op, ty, left, right) {
                    return self.constant(ty, bits);
                }
            }
            _ if ty.is_float() => {}
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, _, Some(0)) | (Multiply | Divide, _, Some(1)) => {
                return left;
            }
            (Add | Or | Xor, Some(0), _) | (Multiply, Some(1), _) => return right,
            (And, Some(1), _) | (And, _, Some(0)) | (Or, _, Some(1)) if ty == Scalar::Bool => return right,
            (And, _, Some(1)) | (And, Some(0), _) | (Or, Some(1), _) if ty == Scalar::Bool => return left,
            (And | Or | Xor, ..) => {
                if let (Some(left), Some(right)) = (self.as_bool(left), self.as_bool(right)) {
                    let result = self.binary(op, left, right);
                    return self.convert(ty, result);
                }
            }
            _ => {}
        }
        self.add(ty, ExprKind::Binary(op, left, right))
    }

    /// `left op value`, with `value` as a constant of its type.
    pub(super) fn binary_with(&mut self, op: Binary, left: ExprId, value: i128) -> ExprId {
        let right = self.number(self.type_of(left), value);
        self.binary(op, left, right)
    }

    pub(super) fn compare(&mut self, op: Comparison, left: ExprId, right: ExprId) -> ExprId {
        let ty = self.type_of(left);
        let (other, holds): (ExprId, &dyn Fn(u64) -> bool) = match (self.constant_of(left), self.constant_of(right)) {
            (Some(left), Some(right)) => return self.boolean(fold::compare(op, ty, left, right)),
            (None, Some(bits)) => (left, &move |other| fold::compare(op, ty, other, bits)),
            (Some(bits), None) => (right, &move |other| fold::compare(op, ty, bits, other)),
            (None, None) => return self.add(Scalar::Bool, ExprKind::Compare(op, left, right)),
        };
        // A constant against one of two constants is the condition that chooses.
        let choice = match *self.kind(other) {
            ExprKind::Convert(operand) if self.type_of(operand) == Scalar::Bool && ty.is_integer() => {
                Some((operand, 1, 0))
            }
            ExprKind::Select(condition, then, otherwise) => {
                self.constant_of(then).zip(self.constant_of(otherwise)).map(|bits| (condition, bits.0, bits.1))
            }
            _ => None,
        };
        match choice.map(|(condition, then, otherwise)| (condition, holds(then), holds(otherwise))) {
            Some((condition, true, false)) => condition,
            Some((condition, false, true)) => self.not(condition),
            Some((_, always, _)) => self.boolean(always),
            None => self.add(Scalar::Bool, ExprKind::Compare(op, left, right)),
        }
    }

    /// `left op value`, with `value` as a constant of its type.
    pub(super) fn compare_with(&mut self, op: Comparison, left: ExprId, value: i128) -> ExprId {
        let right = self.number(self.type_of(left), value);
        self.compare(op, left, right)
    }

    /// Only the chosen operand counts as evaluated.
    pub(super) fn select(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId) -> ExprId {
        if let Some(bits) = self.constant_of(condition) {
            return if bits != 0 { then } else { otherwise };
        }
        let ty = self.type_of(then);
        let is_total = |this: &Self, expr: ExprId| ty == Scalar::Bool && !this.facts[expr.index()].is_partial;
        match (self.constant_of(then), self.constant_of(otherwise)) {
            (Some(first), Some(second)) if first == second => then,
            (Some(0), Some(1)) if ty == Scalar::Bool => self.not(condition),
            (_, Some(0)) if is_total(self, then) => self.binary(Binary::And, condition, then),
            (Some(1), _) if is_total(self, otherwise) => self.binary(Binary::Or, condition, otherwise),
            _ => match (self.as_bool(then), self.as_bool(otherwise)) {
                (Some(then), Some(otherwise)) => {
                    let result = self.select(condition, then, otherwise);
                    self.convert(ty, result)
                }
                _ => self.add(ty, ExprKind::Select(condition, then, otherwise)),
            },
        }
    }

    /// C's conversion between any two scalar types.
    pub(super) fn convert(&mut self, to: Scalar, operand: ExprId) -> ExprId {
        let from = self.type_of(operand);
        if from == to {
            return operand;
        } else if to == Scalar::Bool {
            return self.truth(operand);
        } else if (from == Scalar::Pointer || to == Scalar::Pointer) && from != Scalar::U64 && to != Scalar::U64 {
            let bits = self.convert(Scalar::U64, operand);
            return self.convert(to, bits);
        }
        match *self.kind(operand) {
            ExprKind::Constant(bits) if to != Scalar::Pointer || bits == 0 => {
                if let Some(bits) = fold::convert(from, to, bits) {
                    return self.constant(to, bits);
                }
            }
            ExprKind::Convert(inner) if self.is_needless_stop(self.type_of(inner), from, to) => {
                return self.convert(to, inner);
            }
            _ => {}
        }
        self.add(to, ExprKind::Convert(operand))
    }

    /// Whether converting by way of `middle` is the same as converting directly.
    fn is_needless_stop(&self, from: Scalar, middle: Scalar, to: Scalar) -> bool {
        let is_whole = (from.is_integer() || from == Scalar::Bool) && middle.is_integer() && to.is_integer();
        let keeps_value = || middle.range().0 <= from.range().0 && from.range().1 <= middle.range().1;
        from == to && from.bytes() == 8 && (from == Scalar::Pointer || middle == Scalar::Pointer)
            || is_whole && (to.bits() <= middle.bits() || keeps_value())
    }

    /// The same bits as another type of the same size.
    pub(super) fn reinterpret(&mut self, to: Scalar, operand: ExprId) -> ExprId {
        let from = self.type_of(operand);
        match *self.kind(operand) {
            _ if from == to || !from.is_float() && !to.is_float() => self.convert(to, operand),
            ExprKind::Constant(bits) => self.constant(to, bits),
            ExprKind::Reinterpret(inner) => self.reinterpret(to, inner),
            _ => self.add(to, ExprKind::Reinterpret(operand)),
        }
    }

    /// The bits of `operand`, as an unsigned integer.
    pub(super) fn bits(&mut self, operand: ExprId) -> ExprId {
        self.reinterpret(Scalar::integer(self.type_of(operand).bytes(), false), operand)
    }

    /// `function` of `operands`, with the type of the first.
    pub(super) fn math(&mut self, function: Math, operands: &[ExprId]) -> ExprId {
        self.add(self.type_of(operands[0]), ExprKind::Math(function, operands.to_vec()))
    }

    /// `pointer` moved by `index * stride` bytes. The index is any integer.
    pub(super) fn offset(&mut self, pointer: ExprId, mut index: ExprId, stride: i64) -> ExprId {
        if self.unit.narrow_size_t && self.type_of(index) != Scalar::I32 {
            index = self.convert(Scalar::I32, index);
        }
        let index = self.convert(Scalar::I64, index);
        if stride == 0 || self.constant_of(index) == Some(0) {
            return pointer;
        }
        self.add(Scalar::Pointer, ExprKind::Offset { pointer, index, stride })
    }

    pub(super) fn offset_bytes(&mut self, pointer: ExprId, bytes: u64) -> ExprId {
        if bytes == 0 {
            return pointer;
        }
        let index = self.constant(Scalar::I64, bytes);
        self.add(Scalar::Pointer, ExprKind::Offset { pointer, index, stride: 1 })
    }
}
