//! Translates the command language into register code.

use std::collections::BTreeMap;

use super::arithmetic::Width;
use super::code::{Action, Call, Code, Jump, Loop, Meeting, MemoryOp, Op, Purpose, Register, Update};
use super::effects::Effects;
use super::value::{COUNTER, SIGNAL, Value, address_of};
use crate::ir::{
    Atomic, AtomicOperation, Binary, Collective, Command, Comparison, ExprId, ExprKind, Kernel, LabelId, Math, Query,
    Scalar, Scope, SiteId, VariableId,
};

pub(crate) fn compile(kernel: &Kernel, effects: &Effects) -> Code {
    let mut compiler = Compiler {
        kernel,
        effects,
        // The register after the variables' stays unknown.
        code: Code { registers: vec![Value::UNKNOWN; kernel.variables.len() + 1], ..Code::default() },
        constants: BTreeMap::new(),
        scratch: Vec::new(),
        scratch_used: 0,
        exits: vec![Vec::new(); kernel.labels.len()],
        depth: 0,
    };
    compiler.commands(&kernel.body);
    compiler.code.ops.push(Op::Finish);
    compiler.code
}

struct Compiler<'a> {
    kernel: &'a Kernel,
    effects: &'a Effects,
    code: Code,
    constants: BTreeMap<u64, Register>,
    /// Registers for parts of expressions, which every command uses afresh.
    scratch: Vec<Register>,
    scratch_used: usize,
    /// For each label, the jumps that wait for its end.
    exits: Vec<Vec<usize>>,
    depth: u32,
}

fn register(variable: VariableId) -> Register {
    variable.index() as Register
}

impl Compiler<'_> {
    fn commands(&mut self, commands: &[Command]) {
        for command in commands {
            self.scratch_used = 0;
            self.command(command);
        }
    }

    fn command(&mut self, command: &Command) {
        let op = match *command {
            Command::Assign { target, value } => {
                let to = register(target);
                match self.compute(value, Some(to)) {
                    from if from == to => return,
                    from => Op::Move { to, from },
                }
            }
            Command::Havoc { target } => Op::Move { to: register(target), from: self.unknown() },
            Command::Forget { object } => Op::Forget(object),
            Command::Load { ref targets, address, ghost, site } => {
                self.read(site, address, targets, Action::Load { ghost })
            }
            Command::Store { address, ref values, site } => self.write(site, address, values, Action::Store),
            Command::Atomic(ref atomic) => self.atomic(atomic),
            Command::ImageRead { ref targets, image, sampler, ref coordinates, site } => {
                let sampler = sampler.map(|sampler| self.operand(sampler));
                let coordinates = self.typed(coordinates);
                self.read(site, image, targets, Action::ImageRead { sampler, coordinates })
            }
            Command::ImageWrite { image, ref coordinates, ref values, site } => {
                let coordinates = self.typed(coordinates);
                self.write(site, image, values, Action::ImageWrite { coordinates })
            }
            Command::ImageQuery { target, image, property } => {
                self.read(SiteId::new(0), image, &[target], Action::ImageQuery(property))
            }
            Command::Barrier { fences, scope, site } => {
                let fences = self.operand(fences);
                self.meeting(site, scope, &[], Purpose::Barrier { fences })
            }
            Command::AsyncCopy(ref copy) => {
                let agreed = copy.operands();
                let purpose = Purpose::Copy { to: register(copy.target), element_bytes: copy.element_bytes };
                self.meeting(copy.site, Scope::Group, &agreed, purpose)
            }
            Command::Wait { event, site } => self.meeting(site, Scope::Group, &[event], Purpose::Wait),
            Command::Collective { target, operation, value, scope, site } => {
                let (lane, agreed) = match operation {
                    Collective::Broadcast(lane) => (self.operand(lane), vec![lane]),
                    Collective::Shuffle(lane) => (self.operand(lane), Vec::new()),
                    _ => (self.unknown(), Vec::new()),
                };
                let (ty, value) = (self.kernel.exprs[value].ty, self.operand(value));
                self.meeting(
                    site,
                    scope,
                    &agreed,
                    Purpose::Collective { operation, ty, to: register(target), value, lane },
                )
            }
            Command::Fence { site } => Op::Fence(site),
            Command::Assume { condition, .. } => Op::Assume(self.operand(condition)),
            Command::Assert { condition, site } => Op::Assert(self.operand(condition), site),
            Command::Unsupported { .. } => Op::Unsupported,
            Command::If { condition, ref then, ref otherwise, site } => {
                return self.branch(condition, then, otherwise, site);
            }
            Command::Block { label, ref body } => {
                self.commands(body);
                return self.close(label);
            }
            Command::Loop { label, ref body } => return self.repeat(label, body),
            Command::Exit { label, site } => Op::Jump(self.exit(label, site)),
        };
        self.code.ops.push(op);
    }

    fn branch(&mut self, condition: ExprId, then: &[Command], otherwise: &[Command], site: SiteId) {
        let condition = self.operand(condition);
        if let (&[Command::Exit { label, site }], []) | ([], &[Command::Exit { label, site }]) = (then, otherwise) {
            let jump = self.exit(label, site);
            return self.code.ops.push(Op::Branch { condition, when: otherwise.is_empty(), jump });
        }
        let jump = Jump { to: 0, site, is_exit: false };
        let mut open = self.code.ops.len();
        self.code.ops.push(Op::Branch { condition, when: false, jump });
        self.depth += 1;
        self.commands(then);
        if !otherwise.is_empty() {
            self.code.ops.push(Op::Jump(jump));
            self.land(std::mem::replace(&mut open, self.code.ops.len() - 1));
            self.commands(otherwise);
        }
        self.depth -= 1;
        self.land(open);
    }

    fn repeat(&mut self, label: LabelId, body: &[Command]) {
        let (counter, zero) = (self.fresh(Value::UNKNOWN), self.constant(0));
        self.code.ops.push(Op::Move { to: counter, from: zero });
        let (index, start) = (self.code.loops.len(), self.code.ops.len());
        self.code.loops.push(Loop { label, ops: start..start, counter });
        self.depth += 1;
        self.commands(body);
        self.depth -= 1;
        self.code.ops.push(Op::Repeat { counter, to: start as u32 });
        self.code.loops[index].ops.end = self.code.ops.len();
        self.close(label);
    }

    /// The jump of the next op, which must leave `label`.
    fn exit(&mut self, label: LabelId, site: SiteId) -> Jump {
        self.exits[label.index()].push(self.code.ops.len());
        Jump { to: 0, site, is_exit: true }
    }

    fn close(&mut self, label: LabelId) {
        for exit in std::mem::take(&mut self.exits[label.index()]) {
            self.land(exit);
        }
    }

    /// Makes the jump at `op` lead to the next op.
    fn land(&mut self, op: usize) {
        let here = self.code.ops.len() as u32;
        if let Op::Branch { jump, .. } | Op::Jump(jump) = &mut self.code.ops[op] {
            jump.to = here;
        }
    }

    fn read(&mut self, site: SiteId, address: ExprId, targets: &[VariableId], action: Action) -> Op {
        let ty = targets.first().map_or(Scalar::U8, |first| self.kernel.variables[*first].ty);
        let values = targets.iter().copied().map(register).collect();
        Op::Memory(Box::new(MemoryOp { site, address: self.operand(address), ty, values, action }))
    }

    fn write(&mut self, site: SiteId, address: ExprId, values: &[ExprId], action: Action) -> Op {
        let ty = values.first().map_or(Scalar::U8, |first| self.kernel.exprs[*first].ty);
        let values = values.iter().map(|value| self.operand(*value)).collect();
        Op::Memory(Box::new(MemoryOp { site, address: self.operand(address), ty, values, action }))
    }

    fn atomic(&mut self, atomic: &Atomic) -> Op {
        let (update, marks) = match atomic.operation {
            AtomicOperation::Load => (Update::Keep, SIGNAL),
            AtomicOperation::Exchange(new) => (Update::Exchange(self.operand(new)), SIGNAL),
            AtomicOperation::CompareExchange(expected, new) => {
                (Update::CompareExchange(self.operand(expected), self.operand(new)), SIGNAL)
            }
            AtomicOperation::Update(combiner, operand) => (Update::Combine(combiner, self.operand(operand)), COUNTER),
        };
        Op::Memory(Box::new(MemoryOp {
            site: atomic.site,
            address: self.operand(atomic.address),
            ty: atomic.ty,
            values: vec![atomic.target.map_or_else(|| self.temporary(), register)],
            action: Action::Atomic { update, scope: atomic.scope, marks },
        }))
    }

    fn meeting(&mut self, site: SiteId, scope: Scope, agreed: &[ExprId], purpose: Purpose) -> Op {
        let agreed = agreed.iter().map(|operand| self.operand(*operand)).collect();
        let scope = scope.clamp(Scope::SubGroup, Scope::Group);
        Op::Meeting(Box::new(Meeting { site, scope, depth: self.depth, agreed, purpose }))
    }

    fn typed(&mut self, operands: &[ExprId]) -> Vec<(Scalar, Register)> {
        operands.iter().map(|operand| (self.kernel.exprs[*operand].ty, self.operand(*operand))).collect()
    }

    fn operand(&mut self, expr: ExprId) -> Register {
        self.compute(expr, None)
    }

    /// The register that holds the value of `expr`. That is `wanted` if an op has to compute it.
    fn compute(&mut self, expr: ExprId, wanted: Option<Register>) -> Register {
        let kernel = self.kernel;
        let ty = kernel.exprs[expr].ty;
        match kernel.exprs[expr].kind {
            ExprKind::Constant(bits) => self.constant(bits),
            ExprKind::AddressOf(object) => self.constant(address_of(object, 0)),
            ExprKind::Variable(variable) => register(variable),
            ExprKind::Size(_) => self.unknown(),
            ExprKind::Input(input) => match self.code.inputs.iter().find(|known| known.1 == input) {
                Some(known) => known.0,
                None => {
                    let register = self.fresh(Value::UNKNOWN);
                    self.code.inputs.push((register, input));
                    register
                }
            },
            ExprKind::Query(query, dimension) => self.query(query, dimension, ty),
            ExprKind::Reinterpret(operand) => self.compute(operand, wanted),
            ExprKind::Math(Math::Approximately, ref operands) if operands.len() == 1 => {
                self.compute(operands[0], wanted)
            }
            ExprKind::Math(Math::Usually, ref operands) => self.compute(operands[1], wanted),
            ExprKind::Convert(operand) if keeps_bits(kernel.exprs[operand].ty, ty) => self.compute(operand, wanted),
            _ => {
                let to = wanted.unwrap_or_else(|| self.temporary());
                let op = self.operation(expr, to);
                self.code.ops.push(op);
                to
            }
        }
    }

    fn operation(&mut self, expr: ExprId, to: Register) -> Op {
        let exprs = &self.kernel.exprs;
        let ty = exprs[expr].ty;
        match exprs[expr].kind {
            ExprKind::Offset { pointer, index, stride } => {
                Op::Offset { to, pointer: self.operand(pointer), index: self.operand(index), stride }
            }
            ExprKind::Unary(operator, from) => Op::Unary { operator, ty, to, from: self.operand(from) },
            ExprKind::Binary(operator, left, right) => {
                let (left, right, width) = (self.operand(left), self.operand(right), Width::of(ty));
                match operator {
                    _ if ty.is_float() => Op::Float { operator, ty, to, left, right },
                    Binary::Add => Op::Add { width, to, left, right },
                    _ => Op::Integer { operator, width, to, left, right },
                }
            }
            ExprKind::Compare(comparison, left, right) => {
                let (ty, left, right) = (exprs[left].ty, self.operand(left), self.operand(right));
                if ty.is_float() {
                    return Op::CompareFloats { comparison, ty, to, left, right };
                }
                let is_ticket = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
                let signals = is_ticket || self.effects.counters_may_signal;
                Op::CompareIntegers { comparison, width: Width::of(ty), signals, to, left, right }
            }
            ExprKind::Select(condition, then, otherwise) => {
                let condition = self.operand(condition);
                Op::Select { to, condition, then: self.operand(then), otherwise: self.operand(otherwise) }
            }
            ExprKind::Convert(from) => match (exprs[from].ty, self.operand(from)) {
                (source, from) if source.is_float() || ty.is_float() => Op::Convert { source, target: ty, to, from },
                (source, from) => Op::Resize { source: Width::of(source), target: Width::of(ty), to, from },
            },
            ExprKind::Math(function, ref operands) => {
                Op::Math(Box::new(Call { function, ty, to, operands: self.typed(operands) }))
            }
            _ => Op::Move { to, from: self.operand(expr) },
        }
    }

    fn query(&mut self, query: Query, dimension: u8, ty: Scalar) -> Register {
        if let Some(known) =
            self.code.queries.iter().find(|known| (known.1, known.2, known.3) == (query, dimension, ty))
        {
            return known.0;
        }
        let register = self.fresh(Value::UNKNOWN);
        self.code.queries.push((register, query, dimension, ty));
        register
    }

    fn constant(&mut self, bits: u64) -> Register {
        if let Some(known) = self.constants.get(&bits) {
            return *known;
        }
        let register = self.fresh(Value::exact(bits));
        self.constants.insert(bits, register);
        register
    }

    fn unknown(&self) -> Register {
        self.kernel.variables.len() as Register
    }

    fn temporary(&mut self) -> Register {
        if self.scratch_used == self.scratch.len() {
            let register = self.fresh(Value::UNKNOWN);
            self.scratch.push(register);
        }
        self.scratch_used += 1;
        self.scratch[self.scratch_used - 1]
    }

    fn fresh(&mut self, value: Value) -> Register {
        self.code.registers.push(value);
        self.code.registers.len() as Register - 1
    }
}

/// Whether a conversion leaves zero-extended bits as they are.
fn keeps_bits(from: Scalar, to: Scalar) -> bool {
    !from.is_float() && !to.is_float() && (from.bits() == to.bits() || (from.bits() < to.bits() && !from.is_signed()))
}
