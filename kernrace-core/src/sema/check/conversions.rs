//! Conversions, implied and written.

use super::Checker;
use crate::Standard;
use crate::primitives::Scalar;
use crate::sema::{AddressSpace, ExprId, ExprKind, Problem, Qualified, Result, Type, TypeId, Types, fail};
use crate::source::Span;

/// C's integer promotions.
pub(super) fn promoted(scalar: Scalar) -> Scalar {
    if !scalar.is_float() && scalar.bytes() < 4 { Scalar::I32 } else { scalar }
}

/// C's usual arithmetic conversions. [`Scalar`] lists the types by rising rank.
pub(super) fn common(left: Scalar, right: Scalar) -> Scalar {
    promoted(left).max(promoted(right))
}

/// Whether every place in `inner` is in `outer` too.
pub(super) fn encloses(outer: AddressSpace, inner: AddressSpace) -> bool {
    outer == inner || outer == AddressSpace::Generic && inner != AddressSpace::Constant
}

impl Checker {
    /// Reads a place, and turns an array into a pointer.
    pub fn value(&mut self, expr: ExprId) -> Result<ExprId> {
        let (ty, span) = (self.unit.exprs[expr].ty, self.span(expr));
        match self.unit.types[ty.id] {
            Type::Array(element, _) => {
                let pointer = self.pointer_to(Qualified { id: element, ..ty });
                self.add(ExprKind::Decay(expr), pointer, span)
            }
            _ if !self.unit.is_place(expr) => Ok(expr),
            Type::Void | Type::Record(_) if !self.unit.types.is_complete(ty.id) => {
                fail(span, format!("cannot read a value of the incomplete type {}", self.describe(expr)))
            }
            _ => self.add(ExprKind::Load(expr), ty.id, span),
        }
    }

    /// A value that is tested against zero.
    pub fn condition(&mut self, expr: ExprId) -> Result<ExprId> {
        let value = self.value(expr)?;
        match self.type_of(value) {
            Type::Scalar(_) | Type::Pointer(_) | Type::Opaque(_) => Ok(value),
            other => {
                let message = format!("a condition must be a scalar, not {}", self.describe(value));
                let problem = Problem::new(self.span(value), message);
                Err(if matches!(other, Type::Vector(..)) { problem.with_help("use `any` or `all`") } else { problem })
            }
        }
    }

    /// The value of an integer scalar.
    pub fn integer(&mut self, expr: ExprId, what: &str) -> Result<ExprId> {
        let value = self.value(expr)?;
        match self.type_of(value) {
            Type::Scalar(scalar) if !scalar.is_float() => Ok(value),
            _ => fail(self.span(value), format!("{what} must be an integer, not {}", self.describe(value))),
        }
    }

    pub fn promote(&mut self, value: ExprId) -> Result<ExprId> {
        match self.type_of(value) {
            Type::Scalar(scalar) => self.convert(value, Types::scalar(promoted(scalar))),
            _ => Ok(value),
        }
    }

    /// Converts an operand to the type that it is computed in. There `true` is 1, also in a vector.
    pub(super) fn convert_operand(&mut self, value: ExprId, to: TypeId) -> Result<ExprId> {
        let is_spread = self.type_id(value) == Types::BOOL && matches!(self.unit.types[to], Type::Vector(..));
        let value = if is_spread { self.promote(value)? } else { value };
        self.convert(value, to)
    }

    pub(super) fn is_null(&self, value: ExprId) -> bool {
        self.unit.constant(value) == Some(0)
    }

    /// Whether an assignment converts `value` to `to`. As in compilers, pointers convert to other
    /// pointers of their address space, and to and from integers.
    pub(super) fn converts(&self, value: ExprId, to: TypeId) -> bool {
        match (self.type_of(value), self.unit.types[to]) {
            (from, to) if from == to => true,
            (Type::Scalar(_), Type::Scalar(_) | Type::Vector(..) | Type::Atomic(_) | Type::AtomicFlag) => true,
            (Type::Scalar(other), Type::Pointer(_) | Type::Sampler) | (Type::Pointer(_), Type::Scalar(other)) => {
                !other.is_float()
            }
            (Type::Scalar(_), Type::Event | Type::Opaque(_)) => self.is_null(value),
            (Type::Pointer(from), Type::Pointer(to)) => encloses(to.space, from.space) || self.is_null(value),
            (Type::Image(from, _), Type::Image(to, _)) => from == to,
            (Type::Block(_), Type::Block(_)) => true,
            _ => false,
        }
    }

    /// Converts as an assignment does.
    pub fn convert(&mut self, expr: ExprId, to: TypeId) -> Result<ExprId> {
        let value = self.value(expr)?;
        if self.type_id(value) == to {
            Ok(value)
        } else if self.converts(value, to) {
            self.conversion(value, to, self.span(value), false)
        } else {
            Err(self.mismatch(value, to, self.span(value)))
        }
    }

    fn conversion(&mut self, mut operand: ExprId, to: TypeId, span: Span, is_explicit: bool) -> Result<ExprId> {
        match (self.type_of(operand), self.unit.types[to]) {
            // Access qualifiers and block signatures make no difference to a value.
            (Type::Image(..), Type::Image(..)) | (Type::Block(_), Type::Block(_)) => return Ok(operand),
            (Type::Scalar(_), Type::Atomic(scalar)) => return self.convert(operand, Types::scalar(scalar)),
            (Type::Scalar(_), Type::AtomicFlag) => return self.convert(operand, Types::INT),
            // `true` fills a vector with ones, like a comparison of vectors.
            (Type::Scalar(Scalar::Bool), Type::Vector(scalar, _)) => {
                operand = self.convert(operand, Types::INT)?;
                operand = self.add(ExprKind::Unary(crate::sema::UnaryOp::Negate, operand), Types::INT, span)?;
                operand = self.convert(operand, Types::scalar(scalar))?;
            }
            (Type::Scalar(_), Type::Vector(scalar, _)) => operand = self.convert(operand, Types::scalar(scalar))?,
            _ => {}
        }
        self.add(ExprKind::Convert { operand, is_explicit }, to, span)
    }

    fn mismatch(&self, value: ExprId, to: TypeId, span: Span) -> Box<Problem> {
        let name = self.unit.describe(to);
        let problem = Problem::new(span, format!("cannot convert {} to `{name}`", self.describe(value)));
        match (self.type_of(value), self.unit.types[to]) {
            (Type::Vector(_, from), Type::Vector(_, to)) if from == to => {
                problem.with_help(format!("use `convert_{name}`"))
            }
            (Type::Pointer(from), Type::Pointer(to))
                if self.standard == Standard::Cl12
                    && to.space == AddressSpace::Private
                    && from.space != AddressSpace::Constant =>
            {
                problem.with_help(
                    "in OpenCL C 1.2 an unqualified pointer is private; for generic ones use `--cl-std CL2.0`",
                )
            }
            _ => problem,
        }
    }

    pub fn cast(&mut self, expr: ExprId, to: TypeId, span: Span) -> Result<ExprId> {
        let value = self.value(expr)?;
        let is_allowed = match (self.type_of(value), self.unit.types[to]) {
            (_, Type::Void) => true,
            (Type::Pointer(from), Type::Pointer(to)) if encloses(from.space, to.space) => true,
            _ => self.converts(value, to),
        };
        if is_allowed { self.conversion(value, to, span, true) } else { Err(self.mismatch(value, to, span)) }
    }

    /// `(float4)(a, b.xy, 1)`. With `pads`, as in braces, components that are not given are zero.
    pub fn vector_literal(&mut self, ty: TypeId, mut parts: Vec<ExprId>, pads: bool, span: Span) -> Result<ExprId> {
        let Type::Vector(scalar, count) = self.unit.types[ty] else { return fail(span, "expected a vector type") };
        if let ([only], false) = (&parts[..], pads) {
            // Unlike a cast, a literal takes `true` as 1.
            let only = self.value(*only)?;
            let only = if self.type_id(only) == Types::BOOL { self.promote(only)? } else { only };
            return self.cast(only, ty, span);
        }
        let mut given = 0;
        for part in &mut parts {
            let lanes = self.unit.types.lanes(self.type_id(*part)).map_or(1, |lanes| lanes.1);
            let part_type = self.unit.types.numeric(scalar, lanes);
            *part = self.convert(*part, part_type)?;
            given += usize::from(lanes);
        }
        while pads && given < count.into() {
            parts.push(self.constant(Types::scalar(scalar), 0, span)?);
            given += 1;
        }
        if given != count.into() {
            return fail(span, format!("`{}` has {count} components, not {given}", self.unit.describe(ty)));
        }
        self.add(ExprKind::Vector(parts), ty, span)
    }
}
