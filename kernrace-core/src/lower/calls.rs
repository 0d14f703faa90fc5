//! Inlines calls, and lowers annotations.

use super::places::Place;
use super::{Binding, Frame, Lowerer, Value};
use crate::ir::{self, Binary, Call, Command, ExprId, ObjectId, Site};
use crate::sema::{self, Annotation, BinaryOp, ExprKind, FunctionId, Result, StmtId, StmtKind, Type, TypeId};
use crate::source::Span;

/// An argument that has been evaluated.
enum Argument {
    Value(Value),
    /// The caller's scalars that a pointer stands for.
    Alias(Value),
}

impl Lowerer<'_> {
    pub(super) fn call(&mut self, id: FunctionId, arguments: &[sema::ExprId], span: Span) -> Result<Value> {
        let unit = self.unit;
        let function = &unit.functions[id];
        let callee = unit.names.text(function.name).to_owned();
        self.steps += 8 + callee.len() / 8;
        if !self.usage.has_seen(id) {
            return sema::fail(span, format!("`{callee}` cannot be called before the kernel runs"));
        } else if function.body.is_none() {
            self.values(arguments)?;
            self.unsupported(format!("a call of the undefined function `{callee}`"), span);
            return Ok(self.unknown_value(function.result, span));
        }
        let mut evaluated = Vec::with_capacity(arguments.len());
        for (position, argument) in arguments.iter().enumerate() {
            if unit.exprs[*argument].has_effects {
                for earlier in &mut evaluated {
                    if let Argument::Value(value) = earlier {
                        self.freeze_all(value);
                    }
                }
            }
            evaluated.push(self.argument(*argument, function.parameters.get(position).copied())?);
        }
        let call = Some(self.kernel.calls.push(Call { callee, site: Site { span, call: self.frame.call } }));
        let caller = std::mem::replace(&mut self.frame, Frame { call, ..Frame::default() });
        for (parameter, argument) in function.parameters.iter().zip(evaluated) {
            match argument {
                Argument::Value(value) => self.bind(*parameter, value)?,
                Argument::Alias(scalars) => self.bindings[*parameter] = Binding::Alias(scalars.into()),
            }
        }
        let result = self.body(id)?;
        self.frame = caller;
        Ok(result)
    }

    fn argument(&mut self, argument: sema::ExprId, parameter: Option<sema::VariableId>) -> Result<Argument> {
        let is_pointer = matches!(self.unit.types[self.unit.exprs[argument].ty.id], Type::Pointer(_));
        let Some(reach) = parameter.filter(|_| is_pointer).and_then(|parameter| self.usage.of(parameter).alias_reach())
        else {
            return self.value(argument).map(Argument::Value);
        };
        Ok(match self.pointed(argument)? {
            Place::Scalars(mut scalars) => {
                if reach > 0 {
                    self.share_all(&mut scalars);
                }
                Argument::Alias(scalars)
            }
            Place::Memory(address) | Place::Lanes(address, ..) => Argument::Value(vec![address]),
        })
    }

    /// Runs a function whose frame is the current one and whose parameters are bound.
    pub(super) fn body(&mut self, id: FunctionId) -> Result<Value> {
        let unit = self.unit;
        let function = &unit.functions[id];
        let Some(body) = function.body else { return Ok(Vec::new()) };
        let (label, start) = (self.label(function.span), self.out.len());
        (self.frame.jumps, self.frame.on_return) = (&function.jumps, Some(label));
        self.frame.result_type = Some(function.result);
        match final_return(unit, body) {
            Some((before, value, span)) if function.jumps.is_empty() => {
                self.plain_list(before)?;
                if !self.is_unreachable() {
                    let value = self.value(value)?;
                    // The only `return` needs no variable for its value.
                    if self.exits[label.index()] == 0 {
                        return Ok(value);
                    }
                    self.set_result(value, function.result, span)?;
                }
            }
            _ => {
                self.statement(body)?;
                let result = self.result(function.result, function.span);
                self.havoc(&result);
            }
        }
        self.close_block(label, start);
        Ok(self.result(function.result, function.span))
    }

    fn result(&mut self, ty: TypeId, span: Span) -> Value {
        let result = self.frame.result.take().unwrap_or_else(|| self.temporaries(ty, span));
        self.frame.result.insert(result).clone()
    }

    fn set_result(&mut self, value: Value, ty: TypeId, span: Span) -> Result<()> {
        let result = self.result(ty, span);
        let place = self.place_of(result, ty);
        self.write(place, ty, value, span)
    }

    pub(super) fn return_statement(&mut self, value: Option<sema::ExprId>, span: Span) -> Result<()> {
        let ty = self.frame.result_type.unwrap_or(sema::Types::VOID);
        match value {
            Some(value) => {
                let value = self.value(value)?;
                self.set_result(value, ty, span)?;
            }
            None => {
                let result = self.result(ty, span);
                self.havoc(&result);
            }
        }
        self.frame.on_return.into_iter().for_each(|label| self.exit(label, span));
        Ok(())
    }

    pub(super) fn annotation(&mut self, kind: Annotation, condition: sema::ExprId, span: Span) -> Result<()> {
        let is_assumed = kind == Annotation::Assume || kind == Annotation::Requires && self.frame.call.is_none();
        if is_assumed && let ExprKind::Binary(BinaryOp::And, left, right) = self.unit.exprs[condition].kind {
            return self.nested(span, |this| {
                this.annotation(kind, left, span).and_then(|()| this.annotation(kind, right, span))
            });
        }
        let (start, first_variable, first_object) =
            (self.out.len(), self.kernel.variables.len(), self.kernel.objects.len());
        let was_ghost = std::mem::replace(&mut self.is_ghost, true);
        let first_label = self.kernel.labels.len();
        let first_expr = self.kernel.exprs.len();
        let is_read = !matches!(self.unit.exprs[condition].kind, ExprKind::Hint);
        let holds = if is_read { self.condition(condition)? } else { self.open_question(true) };
        self.is_ghost = was_ghost;

        // A device does not run an annotation, so it must change nothing that was there before it.
        let mut has_effect = false;
        Command::walk(&self.out[start..], &mut |command| {
            has_effect |= match command {
                Command::Assign { target, .. } => target.index() < first_variable,
                Command::Exit { label, .. } => label.index() < first_label,
                Command::Store { address, .. } => !self.base_object(*address).is_some_and(|object| {
                    object.index() >= first_object && self.kernel.objects[object].space == ir::Space::Private
                }),
                Command::Atomic(_) | Command::Barrier { .. } | Command::AsyncCopy(_) | Command::Wait { .. } => true,
                Command::ImageWrite { .. } | Command::Collective { .. } => true,
                _ => false,
            }
        });
        if has_effect {
            let site = self.site(span);
            self.out.insert(start, Command::Unsupported { what: "a side effect in an annotation".to_owned(), site });
        }
        if is_assumed {
            self.assume(holds, span);
        } else if self.constant_of(holds) != Some(1) {
            let holds = if self.speaks_of_pairs(first_expr) { self.open_question(true) } else { holds };
            let site = self.site(span);
            self.emit(Command::Assert { condition: holds, site });
        }
        Ok(())
    }

    /// Whether an expression from the one at `first` on asks about another work-item. Only a called
    /// kernel's `__requires` can do so without being assumed, and it is then left open.
    fn speaks_of_pairs(&self, first: usize) -> bool {
        let is_other = |index| {
            matches!(self.kernel.exprs[ExprId::new(index)].kind, ir::ExprKind::Math(ir::Math::OtherWorkItem, _))
        };
        (first..self.kernel.exprs.len()).any(is_other)
    }

    pub(super) fn assume(&mut self, condition: ExprId, span: Span) {
        match self.kernel.exprs[condition].kind {
            ir::ExprKind::Constant(1) => {}
            ir::ExprKind::Binary(Binary::And, left, right) => {
                self.assume(left, span);
                self.assume(right, span);
            }
            _ => {
                let site = self.site(span);
                self.emit(Command::Assume { condition, site });
            }
        }
    }

    /// The object that `pointer` is in, where its expression names one.
    pub(super) fn base_object(&self, pointer: ExprId) -> Option<ObjectId> {
        match self.kernel.exprs[pointer].kind {
            ir::ExprKind::AddressOf(object) => Some(object),
            ir::ExprKind::Offset { pointer, .. } => self.base_object(pointer),
            _ => None,
        }
    }
}

/// The statements before a function's last, if that returns a value, and the value and its place.
fn final_return(unit: &sema::Unit, body: StmtId) -> Option<(&[StmtId], sema::ExprId, Span)> {
    let StmtKind::Block(statements) = &unit.stmts[body].kind else { return None };
    let (last, before) = statements.split_last()?;
    let StmtKind::Return(Some(value)) = unit.stmts[*last].kind else { return None };
    Some((before, value, unit.stmts[*last].span))
}
