//! What the user requires of a kernel's launches and arguments.

use super::{Binding, Lowerer, Value};
use crate::ir::{
    self, Binary, Command, Comparison, ExprId, ExprKind, ObjectId, ParameterKind, Query, Requirement, RequirementKind,
    Scalar,
};
use crate::limits;
use crate::sema::{self, BinaryOp, Builtin, RequirementFunction, Result, Unit, VariableId, fail};
use crate::source::Span;

/// How many nodes a requirement may have once nothing in it is shared.
const MOST_NODES: usize = 100_000;

/// Adds the conjuncts of `condition`, which `unit` holds and the user wrote as `text`, to `kernel`.
/// `parameters` are those of the kernel in `unit`.
pub(crate) fn requirement(
    unit: &Unit,
    parameters: &[VariableId],
    condition: sema::ExprId,
    kernel: &mut ir::Kernel,
    text: &str,
    written: &dyn Fn(Span) -> String,
) -> Result<()> {
    let mut lowerer = Lowerer::new(unit, kernel);
    lowerer.is_requirement = true;
    for (position, parameter) in parameters.iter().enumerate() {
        lowerer.bindings[*parameter] = match lowerer.kernel.parameters[position].kind {
            ParameterKind::Buffer(object) | ParameterKind::Image(object) => {
                Binding::Scalars([lowerer.add(Scalar::Pointer, ExprKind::AddressOf(object))].into())
            }
            ParameterKind::Value(_) | ParameterKind::Sampler => {
                let first = lowerer.kernel.inputs.iter().take_while(|(_, input)| input.parameter < position).count();
                Binding::Scalars(lowerer.read_inputs(first, unit.variables[*parameter].ty.id).into())
            }
            ParameterKind::Opaque => Binding::None,
        };
    }
    let (mut pending, mut requirements) = (vec![condition], Vec::new());
    while let Some(conjunct) = pending.pop() {
        let expr = &unit.exprs[conjunct];
        if let sema::ExprKind::Binary(BinaryOp::And, left, right) = expr.kind {
            pending.extend([right, left]);
            continue;
        }
        let text = if conjunct == condition { text.to_owned() } else { written(expr.span) };
        requirements.push(Requirement { text, kind: lowerer.conjunct(conjunct)? });
    }
    kernel.requirements.append(&mut requirements);
    Ok(())
}

impl Lowerer<'_> {
    fn conjunct(&mut self, id: sema::ExprId) -> Result<RequirementKind> {
        let expr = &self.unit.exprs[id];
        if expr.has_effects {
            return fail(expr.span, "a requirement cannot change anything; to compare, write `==`");
        }
        Ok(match expr.kind {
            sema::ExprKind::Builtin {
                builtin: Builtin::Requirement(RequirementFunction::Distinct),
                ref arguments,
                ..
            } => RequirementKind::Distinct(self.buffer(arguments[0])?),
            sema::ExprKind::Builtin {
                builtin: Builtin::Requirement(RequirementFunction::All), ref arguments, ..
            } => {
                let buffer = self.buffer(arguments[0])?;
                let (low, high) = (self.scalar(arguments[1])?, self.scalar(arguments[2])?);
                RequirementKind::All { buffer, low: self.closed(low, expr.span)?, high: self.closed(high, expr.span)? }
            }
            _ => {
                let holds = self.condition(id)?;
                RequirementKind::Holds(self.closed(holds, expr.span)?)
            }
        })
    }

    fn buffer(&mut self, id: sema::ExprId) -> Result<ObjectId> {
        let (expr, pointer) = (&self.unit.exprs[id], self.scalar(id)?);
        match (&expr.kind, &self.kernel.exprs[pointer].kind) {
            (sema::ExprKind::Load(_), ExprKind::AddressOf(object)) => Ok(*object),
            _ => fail(expr.span, "expected the name of one of the kernel's pointer parameters"),
        }
    }

    pub(super) fn requirement_function(
        &mut self,
        function: RequirementFunction,
        operand: sema::ExprId,
        span: Span,
    ) -> Result<Value> {
        match function {
            RequirementFunction::Size => {
                let buffer = self.buffer(operand)?;
                Ok(vec![self.add(Scalar::I64, ExprKind::Size(buffer))])
            }
            RequirementFunction::Pow2 => {
                let value = self.scalar(operand)?;
                let (zero, never) = (self.number(self.type_of(value), 0), self.boolean(false));
                let (is_positive, has_one_bit) =
                    (self.compare(Comparison::Less, zero, value), self.has_one_bit_at_most(value));
                let holds = self.select(is_positive, has_one_bit, never);
                Ok(vec![self.convert(Scalar::I32, holds)])
            }
            _ => fail(span, "`distinct` and `all` can only be joined to the rest with `&&`"),
        }
    }

    /// `(value & (value - 1)) == 0`, for a `value` that may be used twice.
    pub(super) fn has_one_bit_at_most(&mut self, value: ExprId) -> ExprId {
        let below = self.binary_with(Binary::Subtract, value, 1);
        let common = self.binary(Binary::And, value, below);
        self.compare_with(Comparison::Equal, common, 0)
    }

    /// Checks that `expr` depends on the launch alone, and copies it so that it is a tree.
    fn closed(&mut self, expr: ExprId, span: Span) -> Result<ExprId> {
        let mut reads_memory = false;
        Command::walk(&self.out, &mut |command| {
            reads_memory |= !matches!(command, Command::Assign { .. } | Command::If { .. })
        });
        if reads_memory {
            return fail(span, "a requirement can speak of a buffer only through `size`, `distinct` and `all`");
        } else if !self.out.is_empty() {
            return fail(span, format!("the requirement exceeds the depth limit of {}", limits::IR_EXPRESSION_DEPTH));
        }
        self.unshared(expr, self.facts.len() + MOST_NODES, span)
    }

    fn unshared(&mut self, expr: ExprId, end: usize, span: Span) -> Result<ExprId> {
        if self.facts.len() > end {
            return fail(span, format!("the requirement exceeds the limit of {MOST_NODES} operations"));
        }
        let ir::Expr { ty, mut kind } = self.kernel.exprs[expr].clone();
        let operands = match &mut kind {
            ExprKind::Query(Query::LocalId | Query::GroupId | Query::GlobalId, _) => {
                return fail(
                    span,
                    "a requirement holds for a whole launch, so it cannot use the id of a work-item or a group",
                );
            }
            ExprKind::Variable(_) | ExprKind::AddressOf(_) | ExprKind::Offset { .. } => {
                return fail(span, "a requirement can speak of a buffer only through `size`, `distinct` and `all`");
            }
            ExprKind::Constant(_) | ExprKind::Input(_) | ExprKind::Query(..) | ExprKind::Size(_) => return Ok(expr),
            ExprKind::Unary(_, only) | ExprKind::Convert(only) | ExprKind::Reinterpret(only) => vec![only],
            ExprKind::Binary(_, first, second) | ExprKind::Compare(_, first, second) => vec![first, second],
            ExprKind::Select(condition, then, otherwise) => vec![condition, then, otherwise],
            ExprKind::Math(_, operands) => operands.iter_mut().collect(),
        };
        for operand in operands {
            *operand = self.unshared(*operand, end, span)?;
        }
        Ok(self.add(ty, kind))
    }
}
