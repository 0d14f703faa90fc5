//! The paper's thread-local steps.

use super::arithmetic::{compare, compare_integers, convert, integer, select, unary};
use super::code::{Jump, Op};
use super::float;
use super::machine::{Item, Machine, State};
use super::outcome::{End, FaultKind};
use super::value::{ABSENT, COUNTER, DOUBT, INPUT, SIGNAL, UNKNOWN, Value, offset};
use crate::ir::{Binary, Scalar};
use crate::report::Code;

/// What a work-item does after an access.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Then {
    GoesOn,
    /// It lets the others run.
    Yields,
    /// It cannot go on, because of a value with these marks.
    Sticks(u8),
}

impl Machine<'_> {
    /// Runs `item` for about `slice` steps, or until it waits. In lock-step it stops ahead of each
    /// access and back edge but the one that it starts at.
    pub(super) fn advance(&mut self, item: &mut Item, slice: u64) {
        if item.registers.is_empty() {
            self.start(item);
        }
        let ops = &self.code.ops[..];
        let pause = self.steps + slice;
        let mut may_act = true;
        loop {
            let first = item.next;
            self.compute(item, pause);
            self.outcome.influences |= item.steered;
            let op = &ops[item.next];
            if self.launch.lock_step && matches!(op, Op::Memory(_) | Op::Repeat { .. }) {
                if !may_act || item.next != first {
                    return;
                }
                may_act = false;
            }
            self.steps += 1;
            let then = match *op {
                Op::Memory(ref access) => self.access(item, access),
                Op::Repeat { counter, to } => {
                    item.registers[counter as usize].bits += 1;
                    item.next = to as usize;
                    if self.launch.lock_step && self.steps <= self.limit { continue } else { return }
                }
                Op::Meeting(_) => return item.state = State::Waiting,
                Op::Finish => return self.finish(item),
                _ => self.act(item, op),
            };
            if let Then::Sticks(marks) = then {
                return self.stick(item, marks);
            }
            item.next += 1;
            if then == Then::Yields || self.steps > self.limit {
                return;
            }
        }
    }

    /// Runs the ops that touch only registers, up to the first back edge after `pause`.
    fn compute(&mut self, item: &mut Item, pause: u64) {
        let (ops, registers) = (&self.code.ops[..], &mut item.registers[..]);
        let pause = if self.launch.lock_step { 0 } else { pause.min(self.limit) };
        let (mut next, mut steps) = (item.next, self.steps);
        macro_rules! get {
            ($register:expr) => {
                registers[$register as usize]
            };
        }
        loop {
            steps += 1;
            match ops[next] {
                Op::Move { to, from } => get!(to) = get!(from),
                Op::Add { width, to, left, right } => get!(to) = integer(Binary::Add, width, get!(left), get!(right)),
                Op::Integer { operator, width, to, left, right } => {
                    get!(to) = integer(operator, width, get!(left), get!(right));
                }
                Op::Float { operator, ty, to, left, right } => {
                    get!(to) = float::binary(operator, ty, get!(left), get!(right));
                }
                Op::Unary { operator, ty, to, from } => get!(to) = unary(operator, ty, get!(from)),
                Op::CompareIntegers { comparison, width, signals, to, left, right } => {
                    let (left, right) = (get!(left), get!(right));
                    let holds = compare_integers(comparison, width, left.bits, right.bits);
                    // A counter that has reached a bound may say that the others are done. One below it does not.
                    let (marks, greater) = (left.marks | right.marks, if holds { right } else { left });
                    let signal = if signals { marks } else { greater.marks } & COUNTER != 0;
                    get!(to) = Value { bits: holds as u64, marks: if signal { marks | SIGNAL } else { marks } };
                }
                Op::CompareFloats { comparison, ty, to, left, right } => {
                    get!(to) = compare(comparison, ty, get!(left), get!(right));
                }
                Op::Select { to, condition, then, otherwise } => {
                    get!(to) = select(get!(condition), get!(then), get!(otherwise));
                }
                Op::Resize { source, target, to, from } => {
                    get!(to) = Value { bits: target.truncate(source.extend(get!(from).bits)), marks: get!(from).marks };
                }
                Op::Convert { source, target, to, from } => get!(to) = convert(source, target, get!(from)),
                Op::Offset { to, pointer, index, stride } => get!(to) = offset(get!(pointer), get!(index), stride),
                Op::Math(ref call) => {
                    let mut operands = [(Scalar::Bool, Value::UNKNOWN); 3];
                    for (slot, (ty, register)) in operands.iter_mut().zip(&call.operands) {
                        *slot = (*ty, get!(*register));
                    }
                    get!(call.to) = float::math(call.function, call.ty, &operands[..call.operands.len().min(3)]);
                    steps += 8;
                }
                Op::Branch { condition, when, jump } => {
                    let condition = get!(condition);
                    if condition.marks & DOUBT != 0 {
                        break;
                    }
                    item.steered |= condition.marks;
                    if (condition.bits != 0) == when {
                        next = take(&mut item.jumps, next, jump);
                        continue;
                    }
                }
                Op::Jump(jump) => {
                    next = take(&mut item.jumps, next, jump);
                    continue;
                }
                Op::Repeat { counter, to } if steps < pause => {
                    get!(counter).bits += 1;
                    next = to as usize;
                    continue;
                }
                _ => break,
            }
            next += 1;
        }
        (item.next, self.steps) = (next, steps);
    }

    /// Runs one of the rarer ops.
    fn act(&mut self, item: &mut Item, op: &Op) -> Then {
        match *op {
            Op::Forget(object) => item.private.get_mut(&object.index()).into_iter().for_each(Vec::clear),
            Op::Fence(site) => self.actors[item.actor as usize].last_fence = Some(site),
            Op::Branch { condition, .. } => return Then::Sticks(item.registers[condition as usize].marks),
            Op::Assume(condition) => {
                let condition = item.registers[condition as usize];
                if condition.marks & ABSENT != 0 {
                    return Then::Sticks(ABSENT);
                }
                if condition.known() != Some(1) {
                    self.outcome.end = End::Void;
                    self.halt();
                }
            }
            Op::Assert(condition, site) => {
                let condition = item.registers[condition as usize];
                self.outcome.needs_whole_groups |= condition.marks & ABSENT != 0;
                if condition.known() == Some(0) && self.known_fault(Code::Assertion, [site; 2]).is_none() {
                    let event = self.event(item, site);
                    self.report([site; 2], FaultKind::Assertion(event));
                }
            }
            _ => return Then::Sticks(UNKNOWN),
        }
        Then::GoesOn
    }

    pub(super) fn stick(&mut self, item: &mut Item, marks: u8) {
        item.state = State::Stuck;
        self.outcome.needs_whole_groups |= marks & ABSENT != 0;
    }

    fn start(&mut self, item: &mut Item) {
        let ids = self.actors[item.actor as usize].item;
        item.registers = self.code.registers.clone();
        for &(register, input) in &self.code.inputs {
            item.registers[register as usize] = Value { bits: self.launch.inputs[input.index()], marks: INPUT };
        }
        for &(register, query, dimension, ty) in &self.code.queries {
            item.registers[register as usize] =
                Value::exact(ty.bits_of(self.launch.query(query, dimension, ids).into()));
        }
        self.steps += 16 + item.registers.len() as u64 / 8;
        self.private_bytes += size_of_val(&item.registers[..]);
        self.check_room();
    }

    fn finish(&mut self, item: &mut Item) {
        item.state = State::Finished;
        self.private_bytes -= size_of_val(&std::mem::take(&mut item.registers)[..]);
        self.private_bytes -=
            std::mem::take(&mut item.private).values().map(|bytes| 2 * bytes.capacity()).sum::<usize>();
    }
}

#[inline(always)]
fn take(log: &mut Option<Vec<(usize, Jump)>>, from: usize, jump: Jump) -> usize {
    if let Some(log) = log {
        log.retain(|taken| taken.0 != from);
        log.push((from, jump));
    }
    jump.to as usize
}
