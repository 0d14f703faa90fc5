//! Checks the promises that the IR's documentation makes to later stages.

use super::{
    AtomicOperation, Binary, Collective, Command, ExprId, ExprKind, Kernel, LabelId, RequirementKind, Scalar, Unary,
    VariableId,
};
use crate::limits;

type Result = std::result::Result<(), String>;

/// By variable, whether every path has given it a value. `None` where no path leads.
type Assigned = Option<Vec<bool>>;

struct Validator<'a> {
    kernel: &'a Kernel,
    is_used: Vec<bool>,
    assigned: Assigned,
    /// The enclosing blocks and loops, each with what is assigned at all of its exits so far.
    open: Vec<(LabelId, Assigned)>,
}

fn ensure(holds: bool, rule: &str) -> Result {
    if holds { Ok(()) } else { Err(rule.to_owned()) }
}

fn merge(first: Assigned, second: Assigned) -> Assigned {
    match (first, second) {
        (Some(first), Some(second)) => Some(first.iter().zip(second).map(|(first, second)| *first && second).collect()),
        (first, second) => first.or(second),
    }
}

impl Kernel {
    /// Says which rule the kernel breaks, if any. Its time grows with branches times variables, so
    /// it is for tests.
    pub fn validate(&self) -> Result {
        let assigned = Some(vec![false; self.variables.len()]);
        let mut validator =
            Validator { kernel: self, is_used: vec![false; self.exprs.len()], assigned, open: Vec::new() };
        for requirement in &self.requirements {
            match requirement.kind {
                RequirementKind::Holds(condition) => validator.expect(&[condition], Scalar::Bool)?,
                RequirementKind::All { low, high, .. } => validator.expect(&[low, high], Scalar::I64)?,
                RequirementKind::Distinct(_) => {}
            }
        }
        validator.commands(&self.body)
    }
}

impl Validator<'_> {
    fn expect(&mut self, exprs: &[ExprId], ty: Scalar) -> Result {
        exprs.iter().try_for_each(|&expr| {
            let outcome = self
                .expr(expr, 0)
                .and_then(|()| ensure(self.kernel.exprs[expr].ty == ty, "a command's operand has another type"));
            outcome.map_err(|rule| format!("{rule}, in `{}`", self.kernel.expr_text(expr)))
        })
    }

    /// Checks operands that have one type, and returns it.
    fn alike(&mut self, exprs: &[ExprId]) -> std::result::Result<Scalar, String> {
        let ty = self.kernel.exprs[*exprs.first().ok_or("a command has no operands")?].ty;
        self.expect(exprs, ty).and_then(|()| ensure(ty != Scalar::Bool, "a `Bool` is kept in memory")).map(|()| ty)
    }

    fn expr(&mut self, id: ExprId, depth: u16) -> Result {
        let kernel = self.kernel;
        let (expr, type_of) = (&kernel.exprs[id], |id: ExprId| kernel.exprs[id].ty);
        let (ty, mut operands) = (expr.ty, Vec::new());
        expr.kind.for_each_operand(|operand| operands.push(operand));
        ensure(depth <= limits::IR_EXPRESSION_DEPTH, "an expression is too deep")?;
        ensure(
            operands.is_empty() || !std::mem::replace(&mut self.is_used[id.index()], true),
            "an expression has two users",
        )?;
        let is_number = |ty: Scalar| ty.is_integer() || ty.is_float();
        let is_typed = match expr.kind {
            ExprKind::Constant(bits) => bits == ty.bits_of(bits.into()) && (ty != Scalar::Pointer || bits == 0),
            ExprKind::Variable(variable) => {
                ensure(
                    self.assigned.as_ref().is_none_or(|assigned| assigned[variable.index()]),
                    "a variable is read before it has a value",
                )?;
                kernel.variables[variable].ty == ty
            }
            ExprKind::Input(input) => kernel.inputs[input].ty == ty && is_number(ty),
            ExprKind::Query(_, dimension) => dimension < 3 && ty == Scalar::U64,
            ExprKind::AddressOf(_) => ty == Scalar::Pointer,
            ExprKind::Size(_) => ty == Scalar::I64,
            ExprKind::Offset { pointer, index, .. } => {
                ty == Scalar::Pointer && type_of(pointer) == ty && type_of(index) == Scalar::I64
            }
            ExprKind::Unary(Unary::Negate, operand) => type_of(operand) == ty && is_number(ty),
            ExprKind::Unary(Unary::Not, operand) => type_of(operand) == ty && (ty.is_integer() || ty == Scalar::Bool),
            ExprKind::Binary(op, left, right) => {
                let is_allowed = match op {
                    Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide => is_number(ty),
                    Binary::And | Binary::Or | Binary::Xor => ty.is_integer() || ty == Scalar::Bool,
                    _ => ty.is_integer(),
                };
                is_allowed && type_of(left) == ty && type_of(right) == ty
            }
            ExprKind::Compare(_, left, right) => ty == Scalar::Bool && type_of(left) == type_of(right),
            ExprKind::Select(condition, then, otherwise) => {
                type_of(condition) == Scalar::Bool && type_of(then) == ty && type_of(otherwise) == ty
            }
            ExprKind::Convert(operand) => match (type_of(operand), ty) {
                (Scalar::Pointer, other) | (other, Scalar::Pointer) => other == Scalar::U64,
                _ => ty != Scalar::Bool,
            },
            ExprKind::Reinterpret(operand) => {
                is_number(ty) && is_number(type_of(operand)) && type_of(operand).bytes() == ty.bytes()
            }
            ExprKind::Math(..) => is_number(ty) && operands.iter().all(|operand| is_number(type_of(*operand))),
        };
        ensure(is_typed, "an expression's types do not fit")?;
        operands.into_iter().try_for_each(|operand| self.expr(operand, depth + 1))
    }

    fn assign(&mut self, targets: &[VariableId], ty: Scalar) -> Result {
        for target in targets {
            ensure(self.kernel.variables[*target].ty == ty, "a variable gets a value of another type")?;
            self.assigned.iter_mut().for_each(|assigned| assigned[target.index()] = true);
        }
        Ok(())
    }

    fn assign_loaded(&mut self, targets: &[VariableId]) -> Result {
        let ty = self.kernel.variables[*targets.first().ok_or("a read has no targets")?].ty;
        ensure(ty != Scalar::Bool, "a `Bool` is kept in memory").and_then(|()| self.assign(targets, ty))
    }

    fn commands(&mut self, commands: &[Command]) -> Result {
        commands.iter().try_for_each(|command| self.command(command))
    }

    fn command(&mut self, command: &Command) -> Result {
        match *command {
            Command::Assign { target, value } => {
                let ty = self.kernel.variables[target].ty;
                self.expect(&[value], ty).and_then(|()| self.assign(&[target], ty))
            }
            Command::Havoc { target } => self.assign(&[target], self.kernel.variables[target].ty),
            Command::Forget { object } => {
                ensure(self.kernel.objects[object].space == super::Space::Private, "shared memory is forgotten")
            }
            Command::Load { ref targets, address, .. } => {
                self.expect(&[address], Scalar::Pointer).and_then(|()| self.assign_loaded(targets))
            }
            Command::Store { address, ref values, .. } => {
                self.expect(&[address], Scalar::Pointer).and_then(|()| self.alike(values).map(drop))
            }
            Command::Atomic(ref atomic) => {
                self.expect(&[atomic.address], Scalar::Pointer)?;
                match atomic.operation {
                    AtomicOperation::Load => {}
                    AtomicOperation::Exchange(value) | AtomicOperation::Update(_, value) => {
                        self.expect(&[value], atomic.ty)?
                    }
                    AtomicOperation::CompareExchange(old, new) => self.expect(&[old, new], atomic.ty)?,
                }
                self.assign(atomic.target.as_slice(), atomic.ty)
            }
            Command::Barrier { fences, .. } => self.expect(&[fences], Scalar::U32),
            Command::AsyncCopy(ref copy) => {
                self.expect(&[copy.destination, copy.source], Scalar::Pointer)?;
                self.expect(&[copy.count, copy.destination_stride, copy.source_stride, copy.event], Scalar::U64)?;
                self.assign(&[copy.target], Scalar::U64)
            }
            Command::Wait { event, .. } => self.expect(&[event], Scalar::U64),
            Command::Collective { target, operation, value, .. } => {
                if let Collective::Broadcast(id) | Collective::Shuffle(id) = operation {
                    self.expect(&[id], Scalar::U64)?;
                }
                self.alike(&[value]).and_then(|ty| self.assign(&[target], ty))
            }
            Command::ImageRead { ref targets, image, sampler, ref coordinates, .. } => {
                self.expect(&[image], Scalar::Pointer)?;
                self.expect(sampler.as_slice(), Scalar::U32)?;
                ensure(
                    self.alike(coordinates)? == Scalar::I32 || sampler.is_some(),
                    "coordinates without a sampler are not `I32`",
                )?;
                self.assign_loaded(targets)
            }
            Command::ImageWrite { image, ref coordinates, ref values, .. } => {
                self.expect(&[image], Scalar::Pointer)?;
                self.expect(coordinates, Scalar::I32).and_then(|()| self.alike(values).map(drop))
            }
            Command::ImageQuery { target, image, .. } => {
                self.expect(&[image], Scalar::Pointer).and_then(|()| self.assign(&[target], Scalar::I32))
            }
            Command::Assume { condition, .. } | Command::Assert { condition, .. } => {
                self.expect(&[condition], Scalar::Bool)
            }
            Command::If { condition, ref then, ref otherwise, .. } => {
                self.expect(&[condition], Scalar::Bool)?;
                let before = self.assigned.clone();
                self.commands(then)?;
                let after_then = std::mem::replace(&mut self.assigned, before);
                self.commands(otherwise)?;
                self.assigned = merge(self.assigned.take(), after_then);
                Ok(())
            }
            Command::Block { label, ref body } | Command::Loop { label, ref body } => {
                self.open.push((label, None));
                self.commands(body)?;
                let at_end = self.assigned.take().filter(|_| matches!(command, Command::Block { .. }));
                self.assigned = merge(at_end, self.open.pop().and_then(|open| open.1));
                Ok(())
            }
            Command::Exit { label, .. } => {
                let open =
                    self.open.iter_mut().rfind(|open| open.0 == label).ok_or("an exit is outside its block or loop")?;
                open.1 = merge(open.1.take(), self.assigned.take());
                Ok(())
            }
            Command::Fence { .. } | Command::Unsupported { .. } => Ok(()),
        }
    }
}
