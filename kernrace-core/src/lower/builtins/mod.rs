//! Calls of built-in functions.

mod conversions;
mod float;
mod group;
mod integer;
mod memory;

use super::{Lowerer, Value};
use crate::ir::{Command, ExprId, ExprKind, Math, Scalar};
use crate::sema::{self, Builtin, Result, Symbol, TypeId};
use crate::source::Span;

/// A call whose arguments have been evaluated.
struct Call {
    arguments: Vec<Value>,
    /// The result's type.
    ty: TypeId,
    /// The type of the result's components.
    scalar: Scalar,
    span: Span,
}

impl Call {
    /// The scalar argument at `position`.
    fn at(&self, position: usize) -> ExprId {
        self.arguments[position][0]
    }
}

impl Lowerer<'_> {
    pub(super) fn builtin(
        &mut self,
        name: Symbol,
        builtin: Builtin,
        arguments: &[sema::ExprId],
        expr: &sema::Expr,
    ) -> Result<Value> {
        let (unit, ty, span) = (self.unit, expr.ty.id, expr.span);
        // These do not need the value of every argument.
        match builtin {
            Builtin::Requirement(function) => return self.requirement_function(function, arguments[0], span),
            Builtin::TwoResults(function) => return self.two_results(function, arguments, expr),
            Builtin::Atomic { function, is_c11 } => return self.atomic(function, is_c11, arguments, span),
            Builtin::Wait => return self.wait(arguments, span).map(|()| Vec::new()),
            Builtin::Printf | Builtin::Prefetch => {
                let is_text = |id: sema::ExprId| matches!(unit.exprs[id].kind, sema::ExprKind::Decay(text) if matches!(unit.exprs[text].kind, sema::ExprKind::String(_)));
                arguments.iter().filter(|id| !is_text(**id)).try_for_each(|id| self.effect(*id))?;
                return Ok(self.unknown_value(ty, span));
            }
            _ => {}
        }
        let scalar = unit.types.lanes(ty).map_or(Scalar::U64, |lanes| lanes.0);
        let mut call = Call { arguments: self.values(arguments)?, ty, scalar, span };
        let modelled = match builtin {
            Builtin::Query(query) => Some(vec![self.query(query, &call)]),
            Builtin::Derived(query) => Some(vec![self.derived_query(query, scalar)]),
            Builtin::Math(function) => {
                Some(self.each_lane(&call, |this, operands| this.math_as(scalar, function, operands)))
            }
            Builtin::Approximate(function) => Some(self.each_lane(&call, |this, operands| {
                let exact = this.math(function, operands);
                this.approximately(exact)
            })),
            Builtin::Unknown(name) => Some(self.unknown_function(name, &call)),
            Builtin::Integer(function) => Some(self.integer_function(function, &mut call)),
            Builtin::ExactSum(_) | Builtin::SumFits => Some(vec![self.checked_sum(builtin != Builtin::SumFits, &call)]),
            Builtin::Float(function) => Some(self.float_function(function, &mut call)),
            Builtin::Convert { to, saturate, rounding, .. } => {
                Some(self.each_lane(&call, |this, operands| this.convert_with(to, saturate, rounding, operands[0])))
            }
            Builtin::Reinterpret { to, lanes } => Some(self.reinterpret_all(to, lanes, call.arguments.remove(0))),
            Builtin::Pair(function) => Some(vec![self.pair_function(function, call.at(0))]),
            Builtin::Identity => Some(call.arguments.remove(0)),
            Builtin::Barrier(scope) => self.barrier(scope, &call),
            Builtin::Fence => {
                let site = self.site(span);
                self.emit(Command::Fence { site });
                Some(Vec::new())
            }
            Builtin::Collective(scope, function) => Some(self.collective(scope, function, &call)),
            Builtin::Unsupported(_) => None,
            _ => self.memory_function(builtin, arguments, &call)?,
        };
        Ok(modelled.unwrap_or_else(|| {
            self.unsupported(format!("this call of `{}`", unit.names.text(name)), span);
            self.unknown_value(ty, span)
        }))
    }

    /// Applies `function` to each component of the arguments. A scalar goes with every component.
    fn each_lane(&mut self, call: &Call, mut function: impl FnMut(&mut Self, &[ExprId]) -> ExprId) -> Value {
        let count = call.arguments[0].len();
        let mut operands = Vec::with_capacity(call.arguments.len());
        for argument in &call.arguments {
            operands.push(if argument.len() < count { self.share(argument[0]) } else { argument[0] });
        }
        let mut result = Vec::with_capacity(count);
        for lane in 0..count {
            for (operand, argument) in operands.iter_mut().zip(&call.arguments).filter(|pair| pair.1.len() > 1) {
                *operand = argument[lane];
            }
            result.push(function(self, &operands));
        }
        result
    }

    /// Lets every argument be used more than once.
    fn share_arguments(&mut self, call: &mut Call) {
        call.arguments.iter_mut().for_each(|argument| self.share_all(argument));
    }

    fn math_as(&mut self, ty: Scalar, function: Math, operands: &[ExprId]) -> ExprId {
        if function == Math::Ilogb {
            return self.add(ty, ExprKind::Math(function, operands.to_vec()));
        }
        let result = self.math(function, operands);
        self.convert(ty, result)
    }

    fn approximately(&mut self, exact: ExprId) -> ExprId {
        self.math(Math::Approximately, &[exact])
    }

    fn unknown_function(&mut self, name: &'static str, call: &Call) -> Value {
        let apply = |this: &mut Self, operands: &[ExprId]| {
            this.add(call.scalar, ExprKind::Math(Math::Unknown(name), operands.to_vec()))
        };
        match self.unit.types.lanes(call.ty) {
            Some((_, 1)) => vec![apply(self, &call.arguments.concat())],
            _ => self.each_lane(call, apply),
        }
    }
}
