//! Operators.

use super::Checker;
use super::conversions::{common, encloses};
use crate::primitives::Scalar;
use crate::sema::{
    BinaryOp, ExprId, ExprKind, Operation, Problem, Qualified, Result, StmtKind, Storage, Type, TypeId, Types, UnaryOp,
    Variable, fail,
};
use crate::source::Span;

impl Checker {
    /// The type of a comparison of two values of type `ty`.
    pub(super) fn truth_type(&mut self, ty: TypeId) -> TypeId {
        match self.unit.types[ty] {
            Type::Vector(scalar, count) => self.unit.types.numeric(Scalar::integer(scalar.bytes(), true), count),
            _ => Types::INT,
        }
    }

    /// `None` is unary plus.
    pub fn unary(&mut self, op: Option<UnaryOp>, operand: ExprId, span: Span) -> Result<ExprId> {
        let value = self.value(operand)?;
        match (op, self.unit.types.lanes(self.type_id(value))) {
            (Some(UnaryOp::Not), lanes) => {
                let value = if lanes.is_some() { value } else { self.condition(value)? };
                let ty = self.truth_type(self.type_id(value));
                self.add(ExprKind::Unary(UnaryOp::Not, value), ty, span)
            }
            (None, Some(_)) => self.promote(value),
            (Some(op), Some((scalar, _))) if op == UnaryOp::Negate || !scalar.is_float() => {
                let value = self.promote(value)?;
                self.add(ExprKind::Unary(op, value), self.type_id(value), span)
            }
            _ => fail(span, format!("this operator cannot be applied to {}", self.describe(value))),
        }
    }

    /// The type to which two numbers or vectors are converted. Like drivers without `double`, it
    /// lets a scalar of higher rank go with a vector.
    fn common_type(&self, left: TypeId, right: TypeId) -> Option<TypeId> {
        match (self.unit.types[left], self.unit.types[right]) {
            (Type::Scalar(left), Type::Scalar(right)) => Some(Types::scalar(common(left, right))),
            (Type::Vector(..), Type::Vector(..)) => (left == right).then_some(left),
            (Type::Vector(lane, _), Type::Scalar(scalar)) => (lane.is_float() || !scalar.is_float()).then_some(left),
            (Type::Scalar(_), Type::Vector(..)) => self.common_type(right, left),
            _ => None,
        }
    }

    /// The type to which two pointers, or a pointer and an integer, are converted.
    fn common_pointer(&self, left: ExprId, right: ExprId) -> Option<TypeId> {
        let chosen = match (self.type_of(left), self.type_of(right)) {
            (Type::Pointer(_), Type::Pointer(_)) if self.is_null(right) => left,
            (Type::Pointer(_), Type::Pointer(_)) if self.is_null(left) => right,
            (Type::Pointer(a), Type::Pointer(b)) if a.space == b.space && b.id == Types::VOID => right,
            (Type::Pointer(a), Type::Pointer(b)) if encloses(a.space, b.space) => left,
            (Type::Pointer(a), Type::Pointer(b)) if encloses(b.space, a.space) => right,
            (Type::Pointer(_) | Type::Opaque(_), Type::Scalar(_)) => left,
            (Type::Scalar(_), Type::Pointer(_) | Type::Opaque(_)) => right,
            (Type::Opaque(a), Type::Opaque(b)) if a == b => left,
            _ => return None,
        };
        Some(self.type_id(chosen))
    }

    /// The types that the two operands of an arithmetic operator are converted to.
    fn operand_types(&self, op: BinaryOp, left: TypeId, right: TypeId) -> Option<(TypeId, TypeId)> {
        let types = &self.unit.types;
        let (other, other_count) = types.lanes(right)?;
        if let Type::Pointer(_) = types[left] {
            return (matches!(op, BinaryOp::Add | BinaryOp::Subtract) && !other.is_float() && other_count == 1)
                .then_some((left, right));
        }
        let (own, count) = types.lanes(left)?;
        let is_for_floats = matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Divide);
        if !is_for_floats && (own.is_float() || other.is_float()) {
            None
        } else if matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight) {
            (other_count == 1 || other_count == count)
                .then_some((self.common_type(left, left)?, self.common_type(right, right)?))
        } else {
            self.common_type(left, right).map(|ty| (ty, ty))
        }
    }

    fn wrong_operands(&self, op: &str, left: ExprId, right: ExprId, span: Span) -> Box<Problem> {
        Problem::new(span, format!("`{op}` cannot be applied to {} and {}", self.describe(left), self.describe(right)))
    }

    pub fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId, span: Span) -> Result<ExprId> {
        let (mut left, mut right) = (self.value(left)?, self.value(right)?);
        if op == BinaryOp::Add && matches!(self.type_of(right), Type::Pointer(_)) {
            (left, right) = (right, left);
        }
        let (own, other) = (self.type_id(left), self.type_id(right));
        let both = |ty: Option<TypeId>| ty.map(|ty| (ty, ty));
        let has_vector =
            matches!((self.type_of(left), self.type_of(right)), (Type::Vector(..), _) | (_, Type::Vector(..)));
        let mut result = None;
        let types = match op.operation() {
            Operation::And | Operation::Or if !has_vector => {
                let kind = ExprKind::Binary(op, self.condition(left)?, self.condition(right)?);
                return self.add(kind, Types::INT, span);
            }
            Operation::Compare(..) | Operation::And | Operation::Or => {
                let ty = self.common_type(own, other).or_else(|| self.common_pointer(left, right));
                result = ty.map(|ty| self.truth_type(ty));
                both(ty)
            }
            Operation::Arithmetic(_) => {
                self.check_stride(left, span)?;
                match (self.type_of(left), self.type_of(right)) {
                    (Type::Pointer(a), Type::Pointer(b)) if op == BinaryOp::Subtract && a.id == b.id => {
                        result = Some(Types::scalar(self.unit.signed_size()));
                        both(self.common_pointer(left, right))
                    }
                    _ => self.operand_types(op, own, other),
                }
            }
        };
        let (own, other) = types.ok_or_else(|| self.wrong_operands(op.text(), left, right, span))?;
        let kind = ExprKind::Binary(op, self.convert_operand(left, own)?, self.convert_operand(right, other)?);
        self.add(kind, result.unwrap_or(own), span)
    }

    pub fn assign(&mut self, op: Option<BinaryOp>, place: ExprId, value: ExprId, span: Span) -> Result<ExprId> {
        self.check_writable(place)?;
        let (ty, value) = (self.type_id(place), self.value(value)?);
        let Some(op) = op else {
            let value = self.convert(value, ty)?;
            return self.add(ExprKind::Assign { place, value }, self.type_id(value), span);
        };
        self.check_stride(place, span)?;
        let types = self.operand_types(op, ty, self.type_id(value));
        let types = types.filter(|types| types.0 == ty || matches!(self.unit.types[types.0], Type::Scalar(_)));
        let (computed_as, other) =
            types.ok_or_else(|| self.wrong_operands(&format!("{}=", op.text()), place, value, span))?;
        let value = self.convert_operand(value, other)?;
        self.add(ExprKind::Compound { op, place, value, computed_as }, ty, span)
    }

    pub fn step(&mut self, place: ExprId, is_increment: bool, is_postfix: bool, span: Span) -> Result<ExprId> {
        self.check_writable(place)?;
        self.check_stride(place, span)?;
        if !matches!(self.type_of(place), Type::Scalar(_) | Type::Vector(..) | Type::Pointer(_)) {
            return fail(span, format!("this operator cannot be applied to {}", self.describe(place)));
        }
        self.add(ExprKind::Step { place, is_increment, is_postfix }, self.type_id(place), span)
    }

    pub fn comma(&mut self, left: ExprId, right: ExprId, span: Span) -> Result<ExprId> {
        let (left, right) = (self.value(left)?, self.value(right)?);
        self.add(ExprKind::Comma(left, right), self.type_id(right), span)
    }

    pub fn conditional(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId, span: Span) -> Result<ExprId> {
        let (mut condition, then, otherwise) = (self.value(condition)?, self.value(then)?, self.value(otherwise)?);
        let (own, other) = (self.type_id(then), self.type_id(otherwise));
        let ty = if let Type::Vector(selector, count) = self.type_of(condition) {
            let ty = if own == other { Some(own) } else { self.common_type(own, other) };
            let lanes = ty.and_then(|ty| self.unit.types.lanes(ty));
            let lanes = lanes
                .filter(|lanes| !selector.is_float() && lanes.0 != Scalar::Bool && (lanes.1 == 1 || lanes.1 == count));
            lanes.map(|lanes| self.unit.types.numeric(lanes.0, count))
        } else {
            condition = self.condition(condition)?;
            if own == Types::VOID || other == Types::VOID {
                let then = self.cast(then, Types::VOID, span)?;
                let otherwise = self.cast(otherwise, Types::VOID, span)?;
                return self.add(ExprKind::Conditional { condition, then, otherwise }, Types::VOID, span);
            }
            let same = || self.converts(otherwise, own).then_some(own);
            self.common_type(own, other).or_else(|| self.common_pointer(then, otherwise)).or_else(same)
        };
        let ty = ty.ok_or_else(|| self.wrong_operands("?:", then, otherwise, span))?;
        let (then, otherwise) = (self.convert_operand(then, ty)?, self.convert_operand(otherwise, ty)?);
        self.add(ExprKind::Conditional { condition, then, otherwise }, ty, span)
    }

    /// GNU's `tested ?: otherwise`, as `({ T t = tested; t ? t : otherwise; })`.
    pub fn first_nonzero(&mut self, tested: ExprId, otherwise: ExprId, span: Span) -> Result<ExprId> {
        let tested = self.condition(tested)?;
        let (ty, place) = (Qualified::plain(self.type_id(tested)), self.span(tested));
        if let Some(bits) = self.unit.constant(tested) {
            let again = self.constant(ty.id, bits, place)?;
            return self.conditional(tested, again, otherwise, span);
        }
        let name = self.unit.names.intern("__kernrace_tested");
        let variable = Variable { initializer: Some(tested), ..Variable::new(name, place, ty, Storage::Block) };
        let variable = self.unit.variables.push(variable);
        let declaration = self.add_statement(StmtKind::Declare(variable), place);
        let block = self.add_statement(StmtKind::Block(vec![declaration]), span);
        let condition = self.add_qualified(ExprKind::Variable(variable), ty, place)?;
        let then = self.add_qualified(ExprKind::Variable(variable), ty, place)?;
        let value = self.conditional(condition, then, otherwise, span)?;
        let kind = ExprKind::Statements { block, value: Some(value) };
        self.add_enclosing(kind, self.unit.exprs[value].ty, span, tested.index())
    }
}
