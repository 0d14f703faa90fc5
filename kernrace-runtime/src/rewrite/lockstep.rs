//! Prints the code around barriers so that all work-items of a group pass through it together.
//!
//! A work-item that the kernel sends elsewhere sleeps: `kr->skip` names the point at which it
//! resumes, and until then it does nothing but vote. A loop repeats while any work-item is awake in
//! it. So a barrier is never reached by only some, and its vote tells whether the plain kernel's
//! would have been. Disagreement about a branch that leads to no barrier is no fault.

use std::fmt::Write;

use kernrace_core::sema::{BinaryOp, ExprId, ExprKind, StmtId, StmtKind, Type, TypeId, Types, VariableId};
use kernrace_core::source::Span;

use super::printer::Printer;
use super::reach::{is_group_call, is_static};
use super::stmt::case;
use super::walk::{Node, subtree};

impl Printer<'_> {
    pub fn lockstep_function(&mut self, result: TypeId, body: StmtId) {
        for stmt in self.nested(body) {
            if let StmtKind::Label(label) = self.unit.stmts[stmt].kind {
                let resumption = self.resumption();
                self.frame.labels.insert(label, resumption);
            }
        }
        if result != Types::VOID {
            let (ty, zero) = (self.types.name(result), self.types.zero(result));
            let _ = writeln!(self.frame.declarations, "{ty} kr_result = {zero};");
        }
        let end = self.resumption();
        self.frame.on_return = Some(end);
        self.together(body);
        self.wake(end);
        self.line(if result == Types::VOID { "" } else { "return kr_result;" });
    }

    fn resumption(&mut self) -> u32 {
        self.resumptions += 1;
        self.resumptions
    }

    /// The statement that puts a work-item to sleep because of what stands at `cause`.
    pub fn sleep(&mut self, resumption: u32, cause: Span) -> String {
        self.causes.push(cause);
        format!("kr->skip = {:#x}u;", (self.causes.len() as u32 & 0x7fff) << 16 | resumption)
    }

    fn sleep_if(&mut self, condition: &str, resumption: u32, cause: Span) {
        let sleep = self.sleep(resumption, cause);
        self.line(format!("if (!kr->skip && {condition})\n    {sleep}"));
    }

    fn wake(&mut self, resumption: u32) {
        self.line(format!("kr_wake(kr, {resumption});"));
    }

    /// Prints code that only the work-items which are awake run.
    fn awake(&mut self, print: impl FnOnce(&mut Self)) {
        let serial = self.next_serial();
        let outer = std::mem::replace(&mut self.frame.exit, (serial, false));
        self.line("if (!kr->skip) {");
        print(self);
        self.line("}");
        if std::mem::replace(&mut self.frame.exit, outer).1 {
            self.line(format!("kr_exit_{serial}:;"));
        }
    }

    fn nested(&self, stmt: StmtId) -> Vec<StmtId> {
        let nodes = subtree(self.unit, Node::Stmt(stmt));
        nodes.into_iter().filter_map(|node| if let Node::Stmt(stmt) = node { Some(stmt) } else { None }).collect()
    }

    /// The points within `stmt` at which a `goto` or a `switch` outside it may resume.
    fn entries(&self, stmt: StmtId) -> Vec<u32> {
        if self.frame.labels.is_empty() && self.frame.cases.is_empty() {
            return Vec::new();
        }
        let entry = |stmt| match self.unit.stmts[stmt].kind {
            StmtKind::Label(label) => self.frame.labels.get(&label).copied(),
            _ => self.frame.cases.get(&stmt).copied(),
        };
        self.nested(stmt).into_iter().filter_map(entry).collect()
    }

    fn syncs(&self, expr: ExprId) -> bool {
        self.survey.reach.syncing.contains(&Node::Expr(expr))
    }

    fn together(&mut self, id: StmtId) {
        let stmt = &self.unit.stmts[id];
        let is_plain = !self.survey.reach.syncing.contains(&Node::Stmt(id)) && self.entries(id).is_empty();
        match stmt.kind {
            StmtKind::Declare(variable) => self.declare(variable),
            _ if is_plain => self.awake(|this| this.stmt(id)),
            StmtKind::Block(ref all) => self.block(all),
            StmtKind::If { condition, then, otherwise } => {
                let (other, end, span) = (self.resumption(), self.resumption(), self.unit.exprs[condition].span);
                self.sleep_unless(condition, other);
                self.together(then);
                if let Some(otherwise) = otherwise {
                    self.sleep_if("true", end, span);
                    self.wake(other);
                    self.together(otherwise);
                }
                self.wake(if otherwise.is_some() { end } else { other });
            }
            StmtKind::Loop { condition, step, body, .. } => self.repeat(condition, body, step, None),
            StmtKind::DoWhile { body, condition, .. } => self.repeat(None, body, None, Some(condition)),
            StmtKind::Switch { value, body, ref cases } => self.switch(value, body, cases),
            StmtKind::Case { .. } | StmtKind::Default | StmtKind::Label(_) => {
                self.entries(id).into_iter().for_each(|entry| self.wake(entry));
            }
            StmtKind::Expr(value) | StmtKind::Return(Some(value)) => {
                self.lift(value);
                self.awake(|this| this.stmt(id));
            }
            _ => self.awake(|this| this.stmt(id)),
        }
    }

    /// A block in which a `goto` leads backwards is repeated for those that took it.
    fn block(&mut self, all: &[StmtId]) {
        let (mut passed, mut backwards) = (Vec::new(), Vec::new());
        for &stmt in all.iter().filter(|_| !self.frame.labels.is_empty()) {
            passed.extend(self.entries(stmt));
            backwards.extend(self.nested(stmt).into_iter().filter_map(|inner| match self.unit.stmts[inner].kind {
                StmtKind::Goto(label) => self.frame.labels.get(&label).filter(|it| passed.contains(*it)).copied(),
                _ => None,
            }));
        }
        if backwards.is_empty() {
            return all.iter().for_each(|&stmt| self.together(stmt));
        }
        let end = self.resumption();
        self.line("do {");
        all.iter().for_each(|&stmt| self.together(stmt));
        self.line(format!("if (!kr->skip)\n    kr->skip = {end};"));
        let goes_back: Vec<_> = backwards.iter().map(|label| format!("(kr->skip & 0xffff) == {label}")).collect();
        self.line(format!("}} while (kr_vote(kr, {}) & 1);", goes_back.join(" || ")));
        self.wake(end);
    }

    fn sleep_unless(&mut self, condition: ExprId, resumption: u32) {
        self.lift(condition);
        self.awake(|this| {
            let (holds, sleep) = (this.expr(condition), this.sleep(resumption, this.unit.exprs[condition].span));
            this.line(format!("if (!{holds})\n    {sleep}"));
        });
    }

    fn repeat(&mut self, before: Option<ExprId>, body: StmtId, step: Option<ExprId>, after: Option<ExprId>) {
        let (next, end) = (self.resumption(), self.resumption());
        let outer = (self.frame.on_break.replace(end), self.frame.on_continue.replace(next));
        // The vote comes last, because drivers cope best with barriers that no exit can skip.
        self.line("do {");
        before.into_iter().for_each(|condition| self.sleep_unless(condition, end));
        self.together(body);
        self.wake(next);
        step.into_iter().for_each(|step| self.discard(step));
        after.into_iter().for_each(|condition| self.sleep_unless(condition, end));
        self.line("} while (kr_vote(kr, !kr->skip) & 1);");
        self.wake(end);
        (self.frame.on_break, self.frame.on_continue) = outer;
    }

    fn switch(&mut self, value: ExprId, body: StmtId, cases: &[StmtId]) {
        let (end, span) = (self.resumption(), self.unit.exprs[value].span);
        self.lift(value);
        self.awake(|this| {
            let head = format!("switch ({}) {{", this.expr(value));
            this.line(head);
            for &stmt in cases {
                let resumption = this.resumption();
                this.frame.cases.insert(stmt, resumption);
                let label = match this.unit.stmts[stmt].kind {
                    StmtKind::Case { low, high } => case(low, high),
                    _ => "default:".into(),
                };
                let sleep = this.sleep(resumption, span);
                this.line(format!("{label} {sleep} break;"));
            }
            this.line("}");
        });
        self.sleep_if("true", end, span);
        let outer = self.frame.on_break.replace(end);
        self.together(body);
        self.frame.on_break = outer;
        self.wake(end);
    }

    /// The variable moves to the start of the function, so that sleepers have it too.
    fn declare(&mut self, id: VariableId) {
        let variable = &self.unit.variables[id];
        let (name, ty) = (self.variable_name(id), self.unit.types[variable.ty.id]);
        if is_static(self.unit, id) {
            return;
        }
        let declaration = if ty == Type::Sampler { self.definition(id) } else { self.declarator(id) + ";" };
        let _ = writeln!(self.frame.declarations, "{declaration}");
        self.register(id);
        let Some(value) = variable.initializer.filter(|_| ty != Type::Sampler) else { return };
        self.lift(value);
        self.awake(|this| {
            let first = format!("{} kr_first = {};", this.types.name(variable.ty.id), this.expr(value));
            this.line(first);
            this.line(match ty {
                Type::Array(..) => format!(
                    "for (uint i = 0; i < sizeof {name}; i++)\n    \
                     ((__private uchar *)&{name})[i] = ((__private uchar *)&kr_first)[i];"
                ),
                _ => format!("{name} = kr_first;"),
            });
        });
    }

    fn discard(&mut self, value: ExprId) {
        self.lift(value);
        self.awake(|this| {
            let text = this.expr(value);
            this.line(text + ";");
        });
    }

    /// Evaluates the group-wide calls within an expression as statements that all work-items run,
    /// and whatever must come before them. What is left can be printed for those that are awake.
    fn lift(&mut self, id: ExprId) {
        let expr = &self.unit.exprs[id];
        let is_scalar = |operand| !matches!(self.type_of(operand), Type::Vector(..));
        match expr.kind {
            _ if !self.syncs(id) => {}
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) if is_scalar(id) => {
                let (result, end) = (self.zeroed_temporary(Types::INT), self.resumption());
                self.assign_awake(&format!("{result} = !!"), left);
                let is_decided = if op == BinaryOp::And { format!("!{result}") } else { result.clone() };
                self.sleep_if(&is_decided, end, self.unit.exprs[left].span);
                self.assign_awake(&format!("{result} = !!"), right);
                self.wake(end);
                self.frame.evaluated.insert(id, result);
            }
            ExprKind::Conditional { condition, then, otherwise } if is_scalar(condition) => {
                let (target, other, end) = (self.result_of(id), self.resumption(), self.resumption());
                self.sleep_unless(condition, other);
                self.assign_awake(&target, then);
                self.sleep_if("true", end, self.unit.exprs[condition].span);
                self.wake(other);
                self.assign_awake(&target, otherwise);
                self.wake(end);
            }
            ExprKind::Comma(first, second) => {
                self.discard(first);
                self.frame.evaluated.insert(first, "(void)0".into());
                self.lift(second);
            }
            ExprKind::Statements { block, value } => {
                let target = self.result_of(id);
                match &self.unit.stmts[block].kind {
                    StmtKind::Block(all) => self.block(all),
                    _ => self.together(block),
                }
                value.into_iter().for_each(|value| self.assign_awake(&target, value));
            }
            ExprKind::Literal(variable) => {
                self.unit.variables[variable].initializer.into_iter().for_each(|value| self.lift(value));
            }
            _ => self.lift_operands(id),
        }
    }

    fn lift_operands(&mut self, id: ExprId) {
        let kind = &self.unit.exprs[id].kind;
        let is_call = match *kind {
            ExprKind::Call { function, .. } => self.survey.reach.syncs(self.unit, function),
            ExprKind::Builtin { builtin, .. } => is_group_call(builtin),
            _ => false,
        };
        let mut operands = Vec::new();
        kind.for_each_operand(|operand| operands.push(operand));
        let last = operands.iter().rposition(|&operand| self.syncs(operand));
        for (position, operand) in operands.into_iter().enumerate() {
            self.lift(operand);
            if (is_call || last > Some(position)) && self.unit.constant(operand).is_none() {
                self.awake(|this| {
                    let mut steps = Vec::new();
                    this.evaluate_ahead(operand, true, &mut steps);
                    this.line(steps.join(", ") + ";");
                });
            }
        }
        if is_call {
            let call = self.expr(id);
            let target = self.result_of(id);
            self.line(format!("{target}{call};"));
        }
    }

    /// Makes a temporary stand for an expression, and returns the start of an assignment to it.
    fn result_of(&mut self, id: ExprId) -> String {
        let ty = self.unit.exprs[id].ty.id;
        let name = if ty == Types::VOID { "((void)0)".into() } else { self.zeroed_temporary(ty) };
        let target = if ty == Types::VOID { String::new() } else { format!("{name} = ") };
        self.frame.evaluated.insert(id, name);
        target
    }

    fn assign_awake(&mut self, target: &str, value: ExprId) {
        self.lift(value);
        self.awake(|this| {
            let text = this.expr(value);
            this.line(format!("{target}{text};"));
        });
    }
}
