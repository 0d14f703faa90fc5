//! Statements, other than `goto` and `switch`.

use super::{Binding, Lowerer};
use crate::ir::{Command, ExprId, LabelId, VariableId};
use crate::limits;
use crate::sema::{self, BinaryOp, ExprKind, Result, StmtId, StmtKind};
use crate::source::Span;

/// How many operands of `&&` may become a branch of their own.
const MOST_TESTS: usize = 16;

/// A part of a condition.
struct Test {
    commands: Vec<Command>,
    holds: ExprId,
    span: Span,
}

impl Lowerer<'_> {
    pub(super) fn statement(&mut self, id: StmtId) -> Result<()> {
        let statement = &self.unit.stmts[id];
        let span = statement.span;
        self.nested(span, |this| match statement.kind {
            StmtKind::Expr(expr) => this.effect(expr),
            StmtKind::Declare(variable) => this.declare(variable),
            StmtKind::Block(ref statements) if this.has_jumps(id) => this.list_with_jumps(id, statements),
            StmtKind::Block(ref statements) => this.plain_list(statements),
            StmtKind::If { condition, then, otherwise } => this.if_statement(condition, then, otherwise, span),
            StmtKind::Loop { head, condition, step, body } => this.loop_statement(head, [condition, step, None], body),
            StmtKind::DoWhile { head, body, condition } => {
                this.loop_statement(head, [None, None, Some(condition)], body)
            }
            StmtKind::Switch { value, body, ref cases } => this.switch(value, body, cases),
            StmtKind::Return(value) => this.return_statement(value, span),
            StmtKind::Goto(_) => {
                this.goto(span);
                Ok(())
            }
            StmtKind::Break | StmtKind::Continue => {
                let label = if matches!(statement.kind, StmtKind::Break) {
                    this.frame.on_break
                } else {
                    this.frame.on_continue
                };
                label.into_iter().for_each(|label| this.exit(label, span));
                Ok(())
            }
            StmtKind::Case { .. } | StmtKind::Default | StmtKind::Label(_) => Ok(()),
        })
    }

    /// Statements that no jump leads into.
    pub(super) fn plain_list(&mut self, statements: &[StmtId]) -> Result<()> {
        for statement in statements {
            if self.is_unreachable() {
                break;
            }
            self.statement(*statement)?;
        }
        Ok(())
    }

    fn if_statement(
        &mut self,
        condition: sema::ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
        whole: Span,
    ) -> Result<()> {
        let span = self.unit.exprs[condition].span;
        if otherwise.is_none() && !self.is_sought(whole) {
            return self.if_without_else(condition, then);
        }
        let holds =
            if self.is_sought(whole) { self.condition_or_way(condition, then)? } else { self.condition(condition)? };
        if let Some(bits) = self.constant_of(holds) {
            return (if bits != 0 { Some(then) } else { otherwise }).map_or(Ok(()), |taken| self.statement(taken));
        }
        let (then, ()) = self.capture(|this| this.statement(then))?;
        let (otherwise, ()) = self.capture(|this| otherwise.map_or(Ok(()), |otherwise| this.statement(otherwise)))?;
        self.branch(holds, then, otherwise, span);
        Ok(())
    }

    /// `clauses` are the condition before the body, the step, and the condition after the body.
    fn loop_statement(&mut self, head: Span, clauses: [Option<sema::ExprId>; 3], body: StmtId) -> Result<()> {
        let [before, step, after] = clauses;
        let (label, start, span) = (self.label(head), self.out.len(), self.unit.stmts[body].span);
        let mut counters = Vec::new();
        clauses.into_iter().flatten().for_each(|clause| self.add_counters(clause, &mut counters));
        self.kernel.labels[label].counters = counters;

        if let Some(condition) = before {
            self.unless_seeking(span, |this| this.exit_unless(condition, label))?;
        }
        let (next, body_start) = (self.label(span), self.out.len());
        let outer = (self.frame.on_break.replace(label), self.frame.on_continue.replace(next));
        if !self.is_unreachable() {
            self.statement(body)?;
        }
        self.close_block(next, body_start);
        (self.frame.on_break, self.frame.on_continue) = outer;
        if let Some(step) = step {
            self.effect(step)?;
        }
        if let Some(condition) = after {
            self.exit_unless(condition, label)?;
        }
        // A body that never gets to its end, as in `do ... while (0)`, does not repeat.
        if self.out.len() > start && matches!(self.out.last(), Some(Command::Exit { .. })) {
            self.kernel.labels[label].counters.clear();
            self.close_block(label, start);
        } else {
            self.close_loop(label, start);
        }
        Ok(())
    }

    fn exit_unless(&mut self, condition: sema::ExprId, label: LabelId) -> Result<()> {
        for Test { commands, holds, span } in self.tests(condition)? {
            commands.into_iter().for_each(|command| self.emit(command));
            let fails = self.not(holds);
            self.exit_if(fails, label, span)?;
        }
        Ok(())
    }

    /// `if (a && b)` as one branch inside another, where `b` needs commands.
    fn if_without_else(&mut self, condition: sema::ExprId, then: StmtId) -> Result<()> {
        let tests = self.tests(condition)?;
        let is_dead = tests.last().is_some_and(|last| self.constant_of(last.holds) == Some(0));
        let (mut inner, ()) = self.capture(|this| if is_dead { Ok(()) } else { this.statement(then) })?;
        for Test { commands, holds, span } in tests.into_iter().rev() {
            (inner, ()) = self.capture(|this| {
                this.out.extend(commands);
                this.branch(holds, inner, Vec::new(), span);
                Ok(())
            })?;
        }
        self.out.append(&mut inner);
        Ok(())
    }

    /// The steps that decide `condition`, which holds if all do. Each runs only if those before it hold.
    fn tests(&mut self, condition: sema::ExprId) -> Result<Vec<Test>> {
        let (mut pending, mut tests) = (vec![condition], Vec::<Test>::new());
        while let Some(id) = pending.pop() {
            let expr = &self.unit.exprs[id];
            match expr.kind {
                ExprKind::Binary(BinaryOp::And, left, right) if pending.len() < MOST_TESTS => {
                    pending.extend([right, left])
                }
                ExprKind::Comma(left, right) if is_hints(self.unit, left) => pending.push(right),
                _ => {
                    let (commands, holds) = self.capture(|this| this.condition(id))?;
                    let depth = |expr: ExprId| self.facts[expr.index()].depth + 1;
                    match tests.last_mut() {
                        Some(last)
                            if commands.is_empty()
                                && depth(last.holds).max(depth(holds)) < limits::IR_EXPRESSION_DEPTH =>
                        {
                            let never = self.boolean(false);
                            (last.holds, last.span) = (self.select(last.holds, holds, never), last.span.to(expr.span));
                        }
                        _ => tests.push(Test { commands, holds, span: expr.span }),
                    }
                    if self.constant_of(holds) == Some(0) {
                        break;
                    }
                }
            }
        }
        // Only this span is sure to hold the operands' parentheses.
        if let [only] = &mut tests[..] {
            only.span = self.unit.exprs[condition].span;
        }
        Ok(tests)
    }

    fn add_counters(&self, id: sema::ExprId, counters: &mut Vec<VariableId>) {
        let kind = &self.unit.exprs[id].kind;
        if let ExprKind::Variable(variable) = kind
            && let Binding::Scalars(scalars) = &self.bindings[*variable]
            && self.usage.of(*variable).is_assigned
        {
            let new: Vec<_> = scalars
                .iter()
                .filter_map(|scalar| self.variable_of(*scalar))
                .filter(|own| !counters.contains(own))
                .collect();
            counters.extend(new);
        }
        kind.for_each_operand(|operand| self.add_counters(operand, counters));
    }
}

/// Whether `id` is only annotations that are ignored, as invariants before a loop's condition are.
fn is_hints(unit: &sema::Unit, mut id: sema::ExprId) -> bool {
    let is_hint = |id: sema::ExprId| matches!(unit.exprs[id].kind, ExprKind::Hint);
    while let ExprKind::Comma(left, right) = unit.exprs[id].kind
        && is_hint(right)
    {
        id = left;
    }
    is_hint(id)
}
