//! Calls of the program's own functions.

use super::Checker;
use super::overloads::scalar_cost;
use crate::sema::scope::Meaning;
use crate::sema::{ExprId, ExprKind, FunctionId, Result, Symbol, Type, TypeId, builtins, fail};
use crate::source::Span;

impl Checker {
    /// `name(arguments)`, where `name` stands at `name_span`.
    pub fn call(&mut self, name: Symbol, name_span: Span, mut arguments: Vec<ExprId>, span: Span) -> Result<ExprId> {
        for argument in &mut arguments {
            *argument = self.value(*argument)?;
        }
        match self.meaning(name) {
            Meaning::Builtin(builtin, signature) => self.call_builtin(name, builtin, signature, arguments, span),
            Meaning::Functions => self.call_overload(name, arguments, span),
            Meaning::Variable(id) => match self.unit.types[self.unit.variables[id].ty.id] {
                Type::Block(result) => self.add(ExprKind::Unsupported("a call of a block"), result, span),
                _ => fail(name_span, format!("`{}` is a variable here, and cannot be called", self.text(name))),
            },
            Meaning::Undeclared => Err(self.undeclared(name, name_span)),
            _ => fail(name_span, format!("`{}` is not a function", self.text(name))),
        }
    }

    fn call_overload(&mut self, name: Symbol, mut arguments: Vec<ExprId>, span: Span) -> Result<ExprId> {
        let candidates = self.overloads.get(&name).map_or(&[][..], Vec::as_slice);
        let best = candidates.iter().filter_map(|id| Some((self.call_cost(*id, &arguments)?, *id))).min();
        // A program may add overloads to a built-in, or declare one again.
        let prefers_builtin = best.is_none_or(|(cost, id)| cost > 0 && self.unit.functions[id].is_overloadable);
        let fallback = best.map(|best| best.1).or(candidates.first().copied().filter(|_| candidates.len() == 1));
        if prefers_builtin && let Some((builtin, signature)) = builtins::function(self.text(name)) {
            match self.call_builtin(name, builtin, signature, arguments.clone(), span) {
                Ok(call) if best.is_none_or(|best| self.cost_of(call, &arguments) <= best.0) => return Ok(call),
                _ => {}
            }
        }
        let Some(function) = fallback else { return Err(self.no_overload(name, &arguments, span)) };
        let callee = &self.unit.functions[function];
        let (count, result) = (callee.parameters.len(), callee.result);
        self.check_count(name, &arguments, count, if callee.is_variadic { usize::MAX } else { count }, span)?;
        for (position, argument) in arguments.iter_mut().enumerate().take(count) {
            let ty = self.unit.variables[self.unit.functions[function].parameters[position]].ty.id;
            self.check_complete(ty, span)?;
            *argument = self.convert(*argument, ty)?;
        }
        if !matches!(self.unit.types[result], Type::Void) {
            self.check_complete(result, span)?;
        }
        if let Some(caller) = self.function {
            self.unit.functions[caller].calls.push((function, span));
        }
        self.add(ExprKind::Call { function, arguments }, result, span)
    }

    /// How far the arguments of a built-in's `call` are from those `written`.
    fn cost_of(&self, call: ExprId, written: &[ExprId]) -> u32 {
        let ExprKind::Builtin { arguments, .. } = &self.unit.exprs[call].kind else { return 0 };
        written.iter().zip(arguments).filter_map(|(from, to)| self.argument_cost(*from, self.type_id(*to))).sum()
    }

    fn call_cost(&self, id: FunctionId, arguments: &[ExprId]) -> Option<u32> {
        let function = &self.unit.functions[id];
        let count = function.parameters.len();
        if arguments.len() < count || arguments.len() > count && !function.is_variadic {
            return None;
        }
        let pairs = arguments.iter().zip(&function.parameters);
        pairs.map(|(argument, parameter)| self.argument_cost(*argument, self.unit.variables[*parameter].ty.id)).sum()
    }

    fn argument_cost(&self, argument: ExprId, to: TypeId) -> Option<u32> {
        self.converts(argument, to).then(|| match (self.type_of(argument), self.unit.types[to]) {
            (from, to) if from == to => 0,
            (Type::Scalar(from), Type::Scalar(to)) => 4 * scalar_cost(from, to),
            (Type::Scalar(from), Type::Vector(to, _)) => 12 + scalar_cost(from, to),
            (Type::Pointer(from), Type::Pointer(to)) if from.id == to.id && from.is_const <= to.is_const => {
                1 + u32::from(from.space != to.space)
            }
            (Type::Pointer(_), Type::Pointer(to)) if self.unit.types[to.id] == Type::Void => 8,
            _ => 64,
        })
    }

    pub(super) fn check_count(
        &self,
        name: Symbol,
        arguments: &[ExprId],
        least: usize,
        most: usize,
        span: Span,
    ) -> Result<()> {
        let (bound, count) = match arguments.len() {
            given if (least..=most).contains(&given) => return Ok(()),
            _ if least == most => ("", least),
            given if given < least => ("at least ", least),
            _ => ("at most ", most),
        };
        let plural = if count == 1 { "" } else { "s" };
        fail(span, format!("`{}` takes {bound}{count} argument{plural}, not {}", self.text(name), arguments.len()))
    }
}
