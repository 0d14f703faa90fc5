//! Expressions. Where C leaves the order of evaluation open, it is clang's.

use super::places::Place;
use super::{Lowerer, Value};
use crate::ir::{Binary, Command, Comparison, ExprId, Scalar, Unary, float_bits};
use crate::sema::{self, BinaryOp, ExprKind, Operation, Result, Type, TypeId, Types, UnaryOp};
use crate::source::Span;

impl Lowerer<'_> {
    pub(super) fn scalar(&mut self, id: sema::ExprId) -> Result<ExprId> {
        Ok(self.value(id)?[0])
    }

    pub(super) fn condition(&mut self, id: sema::ExprId) -> Result<ExprId> {
        let value = self.scalar(id)?;
        Ok(self.truth(value))
    }

    /// Evaluates from left to right. A side effect does not change the values before it.
    pub(super) fn values(&mut self, ids: &[sema::ExprId]) -> Result<Vec<Value>> {
        let mut values: Vec<Value> = Vec::with_capacity(ids.len());
        let mut frozen = 0;
        for id in ids {
            if self.unit.exprs[*id].has_effects {
                values[frozen..].iter_mut().for_each(|earlier| self.freeze_all(earlier));
                frozen = values.len();
            }
            values.push(self.value(*id)?);
        }
        Ok(values)
    }

    /// Evaluates an expression whose value is not needed.
    pub(super) fn effect(&mut self, id: sema::ExprId) -> Result<()> {
        let expr = &self.unit.exprs[id];
        self.nested(expr.span, |this| match expr.kind {
            ExprKind::Assign { .. } | ExprKind::Compound { .. } | ExprKind::Step { .. } => {
                this.assignment(expr, false).map(drop)
            }
            ExprKind::Comma(first, second) => this.effect(first).and_then(|()| this.effect(second)),
            ExprKind::Convert { operand, .. } => this.effect(operand),
            _ => this.value(id).map(drop),
        })
    }

    pub(super) fn value(&mut self, id: sema::ExprId) -> Result<Value> {
        let expr = &self.unit.exprs[id];
        self.nested(expr.span, |this| this.compute(id, expr))
    }

    fn compute(&mut self, id: sema::ExprId, expr: &sema::Expr) -> Result<Value> {
        let (unit, ty, span) = (self.unit, expr.ty.id, expr.span);
        let scalar = unit.types.representation(ty).unwrap_or(Scalar::U8);
        match expr.kind {
            ExprKind::Integer(bits) | ExprKind::Named { bits, .. } => Ok(vec![self.constant(scalar, bits)]),
            ExprKind::Float(value) => Ok(vec![self.constant(scalar, float_bits(scalar, value))]),
            ExprKind::String(ref bytes) => self.text(bytes, ty, span),
            ExprKind::Load(place) => match unit.constant(id).filter(|_| scalar != Scalar::Pointer) {
                Some(bits) => Ok(vec![self.constant(scalar, bits)]),
                None => self.read_place(place),
            },
            ExprKind::Variable(_) | ExprKind::Literal(_) | ExprKind::Deref(_) | ExprKind::Index { .. } => {
                self.read_place(id)
            }
            ExprKind::Member { .. } | ExprKind::Swizzle { .. } | ExprKind::Lane { .. } => self.read_place(id),
            ExprKind::AddressOf(place) | ExprKind::Decay(place) => Ok(vec![self.address(place)?]),
            ExprKind::Convert { operand, .. } => self.conversion(id, operand),
            ExprKind::Unary(op, operand) => self.unary_operator(op, operand, ty),
            ExprKind::Binary(op, left, right) => self.binary_operator(op, left, right, ty),
            ExprKind::Conditional { condition, then, otherwise } => self.conditional(condition, [then, otherwise]),
            ExprKind::Comma(first, second) => self.effect(first).and_then(|()| self.value(second)),
            ExprKind::Assign { .. } | ExprKind::Compound { .. } | ExprKind::Step { .. } => self.assignment(expr, true),
            ExprKind::Vector(ref parts) => self.values(parts).map(|parts| parts.concat()),
            ExprKind::Aggregate(ref parts) => self.aggregate(parts, ty),
            ExprKind::Call { function, ref arguments } => self.call(function, arguments, span),
            ExprKind::Builtin { name, builtin, ref arguments } => self.builtin(name, builtin, arguments, expr),
            ExprKind::Statements { block, value } => {
                self.statement(block)?;
                // The declarations that the value needs may have been skipped as unreachable.
                match value.filter(|_| !self.is_unreachable()) {
                    Some(value) => self.value(value),
                    None => Ok(self.unknown_value(ty, span)),
                }
            }
            ExprKind::Annotation { kind, condition } => self.annotation(kind, condition, span).map(|()| Vec::new()),
            ExprKind::Hint => Ok(Vec::new()),
            ExprKind::Unsupported(what) => {
                self.unsupported(what, span);
                Ok(self.unknown_value(ty, span))
            }
        }
    }

    fn read_place(&mut self, id: sema::ExprId) -> Result<Value> {
        let (expr, place) = (&self.unit.exprs[id], self.place(id)?);
        self.read(place, expr.ty.id, expr.span)
    }

    fn conversion(&mut self, id: sema::ExprId, operand: sema::ExprId) -> Result<Value> {
        let unit = self.unit;
        let (from, to) = (unit.exprs[operand].ty.id, unit.exprs[id].ty.id);
        match (unit.types[from], unit.types[to], unit.types.representation(to)) {
            (_, Type::Void, _) => self.effect(operand).map(|()| Vec::new()),
            (Type::Scalar(_), Type::Vector(_, count), _) => {
                let component = self.scalar(operand)?;
                Ok(vec![self.share(component); count.into()])
            }
            (from, _, Some(to)) => {
                // A hand-written `offsetof` is a number, and points to nothing.
                let offset = matches!(from, Type::Pointer(_)).then(|| unit.constant(id)).flatten();
                if let Some(bits) = offset.filter(|_| to != Scalar::Pointer) {
                    return Ok(vec![self.constant(to, bits)]);
                }
                let mut value = self.value(operand)?;
                value[0] = self.convert(to, value[0]);
                Ok(value)
            }
            _ => self.value(operand),
        }
    }

    /// A `Bool` as a comparison's result of type `ty`: 1 for a scalar, all ones in a vector.
    pub(super) fn truth_value(&mut self, holds: ExprId, ty: TypeId) -> ExprId {
        match self.unit.types[ty] {
            Type::Vector(scalar, _) => {
                let (ones, zero) = (self.number(scalar, -1), self.number(scalar, 0));
                self.select(holds, ones, zero)
            }
            _ => self.convert(Scalar::I32, holds),
        }
    }

    /// Whether the highest bit of an integer is set.
    pub(super) fn top_bit(&mut self, value: ExprId) -> ExprId {
        let signed = self.convert(Scalar::integer(self.type_of(value).bytes(), true), value);
        self.compare_with(Comparison::Less, signed, 0)
    }

    fn unary_operator(&mut self, op: UnaryOp, operand: sema::ExprId, ty: TypeId) -> Result<Value> {
        let mut value = self.value(operand)?;
        for part in &mut value {
            *part = match op {
                UnaryOp::Negate => self.unary(Unary::Negate, *part),
                UnaryOp::Complement => self.not(*part),
                UnaryOp::Not => {
                    let holds = self.truth(*part);
                    let fails = self.not(holds);
                    self.truth_value(fails, ty)
                }
            };
        }
        Ok(value)
    }

    fn binary_operator(&mut self, op: BinaryOp, left: sema::ExprId, right: sema::ExprId, ty: TypeId) -> Result<Value> {
        let unit = self.unit;
        if matches!(op, BinaryOp::And | BinaryOp::Or) && ty == Types::INT {
            let holds = self.short_circuit(op == BinaryOp::And, left, right)?;
            return Ok(vec![self.convert(Scalar::I32, holds)]);
        }
        let mut first = self.value(left)?;
        if unit.exprs[right].has_effects {
            self.freeze_all(&mut first);
        }
        let second = self.value(right)?;
        Ok(self.operate(op, first, second, unit.exprs[left].ty.id, ty))
    }

    /// Applies `op` to operands of which the left has the type `operand`.
    fn operate(&mut self, op: BinaryOp, mut left: Value, mut right: Value, operand: TypeId, result: TypeId) -> Value {
        if right.len() < left.len() {
            right = vec![self.share(right[0]); left.len()];
        }
        for lane in 0..left.len() {
            let (first, second) = (left[lane], right[lane]);
            let holds = match op.operation() {
                Operation::Arithmetic(op) => {
                    left[lane] = self.arithmetic(op, first, second, operand);
                    continue;
                }
                Operation::Compare(comparison, false) => self.compare(comparison, first, second),
                Operation::Compare(comparison, true) => self.compare(comparison, second, first),
                Operation::And | Operation::Or => {
                    let (first, second) = (self.truth(first), self.truth(second));
                    self.binary(if op == BinaryOp::And { Binary::And } else { Binary::Or }, first, second)
                }
            };
            left[lane] = self.truth_value(holds, result);
        }
        left
    }

    fn arithmetic(&mut self, op: Binary, left: ExprId, right: ExprId, operand: TypeId) -> ExprId {
        let Type::Pointer(pointee) = self.unit.types[operand] else {
            let right = self.convert(self.type_of(left), right);
            return self.binary(op, left, right);
        };
        let stride = self.unit.types.bytes(pointee.id) as i64;
        if self.type_of(right) != Scalar::Pointer {
            return self.offset(left, right, if op == Binary::Add { stride } else { -stride });
        }
        let (left, right) = (self.convert(Scalar::U64, left), self.convert(Scalar::U64, right));
        let bytes = self.binary(Binary::Subtract, left, right);
        let bytes = self.convert(self.unit.signed_size(), bytes);
        self.binary_with(Binary::Divide, bytes, stride.into())
    }

    fn short_circuit(&mut self, is_and: bool, left: sema::ExprId, right: sema::ExprId) -> Result<ExprId> {
        let (first, span) = (self.condition(left)?, self.unit.exprs[left].span);
        let evaluates = |is_then| is_then == is_and;
        let holds = self.choose(first, span, &|this, is_then| {
            Ok(vec![if evaluates(is_then) { this.condition(right)? } else { this.boolean(!is_and) }])
        })?;
        Ok(holds[0])
    }

    fn conditional(&mut self, condition: sema::ExprId, arms: [sema::ExprId; 2]) -> Result<Value> {
        let tested = &self.unit.exprs[condition];
        if let Type::Vector(..) = self.unit.types[tested.ty.id] {
            let parts = self.values(&[condition, arms[0], arms[1]])?;
            let mut pick = |lane: usize| {
                let holds = self.top_bit(parts[0][lane]);
                self.select(holds, parts[1][lane], parts[2][lane])
            };
            return Ok((0..parts[0].len()).map(&mut pick).collect());
        }
        let holds = self.condition(condition)?;
        self.choose(holds, tested.span, &|this, is_then| this.value(arms[usize::from(!is_then)]))
    }

    /// The value of one of two arms: a `Select` if neither needs a command, else an `If`.
    fn choose(
        &mut self,
        mut condition: ExprId,
        span: Span,
        arm: &dyn Fn(&mut Self, bool) -> Result<Value>,
    ) -> Result<Value> {
        if let Some(bits) = self.constant_of(condition) {
            return arm(self, bits != 0);
        }
        let (mut then, first) = self.capture(|this| arm(this, true))?;
        let (mut otherwise, second) = self.capture(|this| arm(this, false))?;
        if then.is_empty() && otherwise.is_empty() {
            if first.len() > 1 {
                condition = self.share(condition);
            }
            return Ok(first
                .into_iter()
                .zip(second)
                .map(|(first, second)| self.select(condition, first, second))
                .collect());
        }
        let mut result = Vec::with_capacity(first.len());
        for (first, second) in first.into_iter().zip(second) {
            let (target, read) = self.variable(self.type_of(first), None);
            for (commands, value) in [(&mut then, first), (&mut otherwise, second)] {
                if !matches!(commands.last(), Some(Command::Exit { .. })) {
                    commands.push(Command::Assign { target, value });
                }
            }
            result.push(read);
        }
        self.branch(condition, then, otherwise, span);
        Ok(result)
    }

    /// Writes the value of `source` to what `target` evaluates, and returns that value if `is_used`.
    pub(super) fn assign_from(
        &mut self,
        target: impl FnOnce(&mut Self) -> Result<Place>,
        is_used: bool,
        source: sema::ExprId,
        span: Span,
    ) -> Result<Value> {
        let unit = self.unit;
        let ty = unit.exprs[source].ty.id;
        if let ExprKind::Load(origin) = unit.exprs[source].kind
            && !is_used
            && !self.is_small(ty)
        {
            let address = self.address(origin)?;
            let (origin, place) = ((self.freeze(address), unit.exprs[origin].span), target(self)?);
            let address = self.address_of(place, ty, span);
            return self.copy((address, span), Some(origin), ty).map(|()| Vec::new());
        }
        let mut value = self.value(source)?;
        let (commands, place) = self.capture(target)?;
        if commands.iter().any(|command| !matches!(command, Command::Load { .. })) {
            self.freeze_all(&mut value);
        }
        commands.into_iter().for_each(|command| self.emit(command));
        self.write_and_keep(place, ty, value, is_used, span)
    }

    fn write_and_keep(
        &mut self,
        place: Place,
        ty: TypeId,
        mut value: Value,
        is_used: bool,
        span: Span,
    ) -> Result<Value> {
        let kept = match &place {
            _ if !is_used => Vec::new(),
            Place::Scalars(targets) => targets.clone(),
            _ => {
                self.share_all(&mut value);
                value.clone()
            }
        };
        self.write(place, ty, value, span).map(|()| kept)
    }

    fn assignment(&mut self, expr: &sema::Expr, is_used: bool) -> Result<Value> {
        let (unit, ty) = (self.unit, expr.ty.id);
        let (op, target, mut operand, computed_as) = match expr.kind {
            ExprKind::Assign { place, value } => {
                return self.assign_from(|this| this.place(place), is_used, value, unit.exprs[place].span);
            }
            ExprKind::Compound { op, place, value, computed_as } => (op, place, self.value(value)?, computed_as),
            ExprKind::Step { place, is_increment, .. } => {
                let lane = unit.types.lanes(ty).map_or(Scalar::I32, |lanes| lanes.0);
                let is_narrow =
                    matches!(unit.types[ty], Type::Scalar(scalar) if !scalar.is_float() && scalar.bytes() < 4);
                let one = self.number(if is_narrow { Scalar::I32 } else { lane }, 1);
                (
                    if is_increment { BinaryOp::Add } else { BinaryOp::Subtract },
                    place,
                    vec![one],
                    if is_narrow { Types::INT } else { ty },
                )
            }
            _ => return Ok(Vec::new()),
        };
        let span = unit.exprs[target].span;
        if unit.exprs[target].has_effects {
            self.freeze_all(&mut operand);
        }
        let place = self.place(target)?;
        let place = self.share_place(place);
        let mut old = self.read(place.clone(), ty, span)?;
        let yields_old = is_used && matches!(expr.kind, ExprKind::Step { is_postfix: true, .. });
        if yields_old {
            old.iter_mut().for_each(|part| *part = self.keep(*part));
        }
        let widened = self.converted(old.clone(), computed_as);
        let new = self.operate(op, widened, operand, computed_as, computed_as);
        let new = self.converted(new, ty);
        let kept = self.write_and_keep(place, ty, new, is_used && !yields_old, span)?;
        Ok(if yields_old { old } else { kept })
    }

    fn converted(&mut self, mut value: Value, ty: TypeId) -> Value {
        if let Type::Scalar(scalar) = self.unit.types[ty] {
            value[0] = self.convert(scalar, value[0]);
        }
        value
    }
}
