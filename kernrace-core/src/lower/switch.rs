//! `switch`, as branches on its value.

use super::Lowerer;
use crate::ir::{Binary, Command, Comparison, ExprId, LabelId, Scalar};
use crate::sema::{self, Result, StmtId, StmtKind, Unit};
use crate::source::Span;

/// With more arms than this, they follow one another and do not nest.
const MOST_NESTED_ARMS: usize = 32;

/// Some labels of a `switch`, and the statements up to the next one.
struct Arm<'a> {
    labels: &'a [StmtId],
    statements: &'a [StmtId],
}

fn is_case(unit: &Unit, id: StmtId) -> bool {
    matches!(unit.stmts[id].kind, StmtKind::Case { .. } | StmtKind::Default)
}

fn falls_through(unit: &Unit, statements: &[StmtId]) -> bool {
    match statements.last().map(|last| &unit.stmts[*last].kind) {
        Some(StmtKind::Break | StmtKind::Continue | StmtKind::Return(_) | StmtKind::Goto(_)) => false,
        Some(StmtKind::Block(inner)) => falls_through(unit, inner),
        _ => true,
    }
}

fn arms<'a>(unit: &Unit, mut statements: &'a [StmtId]) -> Vec<Arm<'a>> {
    let mut arms = Vec::new();
    while !statements.is_empty() {
        let (labels, rest) = statements.split_at(statements.iter().take_while(|id| is_case(unit, **id)).count());
        let (own, rest) = rest.split_at(rest.iter().take_while(|id| !is_case(unit, **id)).count());
        arms.extend((!labels.is_empty()).then_some(Arm { labels, statements: own }));
        statements = rest;
    }
    arms
}

impl Lowerer<'_> {
    pub(super) fn switch(&mut self, value: sema::ExprId, body: StmtId, cases: &[StmtId]) -> Result<()> {
        let (unit, span) = (self.unit, self.unit.exprs[value].span);
        let StmtKind::Block(statements) = &unit.stmts[body].kind else { return Ok(()) };
        let (end, start) = (self.label(span), self.out.len());
        if self.has_jumps(body) || statements.iter().filter(|id| is_case(unit, **id)).count() < cases.len() {
            self.switch_by_seeking(value, body, cases, end)?;
        } else {
            let value = self.scalar(value)?;
            let value = self.keep(value);
            self.declare_all_early(statements)?;
            let outer = self.frame.on_break.replace(end);
            self.switch_by_arms(value, &arms(unit, statements), cases, end, span)?;
            self.frame.on_break = outer;
        }
        self.close_block(end, start);
        Ok(())
    }

    /// Whether `value` is one of the `case`s among `labels`.
    fn matches_any(&mut self, value: ExprId, labels: &[StmtId]) -> ExprId {
        let mut any = self.boolean(false);
        for label in labels {
            let matches = match self.unit.stmts[*label].kind {
                StmtKind::Case { low, high } if low == high => self.compare_with(Comparison::Equal, value, low),
                StmtKind::Case { low, high } => {
                    let low = self.number(self.type_of(value), low);
                    let is_above = self.compare(Comparison::LessOrEqual, low, value);
                    let is_below = self.compare_with(Comparison::LessOrEqual, value, high);
                    self.binary(Binary::And, is_above, is_below)
                }
                _ => continue,
            };
            any = self.binary(Binary::Or, any, matches);
        }
        any
    }

    fn has_default(&self, labels: &[StmtId]) -> bool {
        labels.iter().any(|label| matches!(self.unit.stmts[*label].kind, StmtKind::Default))
    }

    /// The commands of an arm. Its final `break` is not needed, as no later arm runs after it.
    fn arm(&mut self, arm: &Arm<'_>, end: LabelId) -> Result<Vec<Command>> {
        let (mut commands, ()) =
            self.capture(|this| arm.statements.iter().try_for_each(|id| this.late_statement(*id)))?;
        if !falls_through(self.unit, arm.statements) {
            self.exits[end.index()] -= super::drop_final_exits(&mut commands, end);
        }
        Ok(commands)
    }

    fn switch_by_arms(
        &mut self,
        value: ExprId,
        arms: &[Arm<'_>],
        cases: &[StmtId],
        end: LabelId,
        span: Span,
    ) -> Result<()> {
        let unit = self.unit;
        let are_apart = arms.iter().rev().skip(1).all(|arm| !falls_through(unit, arm.statements));
        if are_apart && arms.len() <= MOST_NESTED_ARMS && self.constant_of(value).is_none() {
            let (mut chosen, mut rest) = (Vec::new(), Vec::new());
            for arm in arms {
                match self.has_default(arm.labels) {
                    true => rest = self.arm(arm, end)?,
                    false => chosen.push((self.matches_any(value, arm.labels), self.arm(arm, end)?)),
                }
            }
            for (condition, then) in chosen.into_iter().rev() {
                (rest, ()) = self.capture(|this| {
                    this.branch(condition, then, rest, span);
                    Ok(())
                })?;
            }
            rest.into_iter().for_each(|command| self.emit(command));
            return Ok(());
        }
        let mut has_fallen = self.boolean(false);
        for arm in arms {
            let mut runs = self.matches_any(value, arm.labels);
            if self.has_default(arm.labels) {
                let any = self.matches_any(value, cases);
                let none = self.not(any);
                runs = self.binary(Binary::Or, runs, none);
            }
            runs = self.binary(Binary::Or, has_fallen, runs);
            has_fallen = self.boolean(false);
            if falls_through(unit, arm.statements) {
                runs = self.share(runs);
                has_fallen = runs;
            }
            if self.constant_of(runs) != Some(0) {
                let commands = self.arm(arm, end)?;
                self.branch(runs, commands, Vec::new(), span);
            }
        }
        Ok(())
    }

    /// For cases inside other statements, or a body that a `goto` jumps in.
    fn switch_by_seeking(&mut self, value: sema::ExprId, body: StmtId, cases: &[StmtId], end: LabelId) -> Result<()> {
        let (unit, span) = (self.unit, self.unit.exprs[value].span);
        let position = |case: &StmtId| unit.stmts[*case].span.start;
        self.with_sought(&cases.iter().map(position).collect::<Vec<_>>(), span, |this| {
            this.unless_seeking(unit.stmts[body].span, |this| {
                let value = this.scalar(value)?;
                let value = this.keep(value);
                let default = cases.iter().find(|case| this.has_default(&[**case]));
                let mut target = this.constant(Scalar::U32, default.map_or(0, position).into());
                for case in cases {
                    let (matches, own) =
                        (this.matches_any(value, &[*case]), this.constant(Scalar::U32, position(case).into()));
                    target = this.select(matches, own, target);
                }
                let target = this.share(target);
                let has_no_case = this.compare_with(Comparison::Equal, target, 0);
                this.exit_if(has_no_case, end, span)?;
                this.seek(target, span);
                Ok(())
            })?;
            let outer = this.frame.on_break.replace(end);
            this.statement(body)?;
            this.frame.on_break = outer;
            Ok(())
        })
    }
}
