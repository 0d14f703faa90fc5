//! Statements, other than `goto` and `switch`.

use super::{Binding, Lowerer};
use crate::ir::{Command, LabelId, VariableId};
use crate::sema::{self, ExprKind, Result, StmtId, StmtKind};
use crate::source::Span;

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
        let holds = self.condition(condition)?;
        let fails = self.not(holds);
        self.exit_if(fails, label, self.unit.exprs[condition].span)
    }

    fn add_counters(&self, id: sema::ExprId, counters: &mut Vec<VariableId>) {
        let kind = &self.unit.exprs[id].kind;
        if let ExprKind::Variable(variable) = kind
            && let Binding::Scalars(scalars) = &self.bindings[variable.index()]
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
