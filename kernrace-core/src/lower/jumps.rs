//! `goto` in structured control flow.
//!
//! A jump belongs to the innermost block that holds it and its label. Forwards it exits a block that
//! ends at the label, and backwards it repeats a loop that starts there. Only a jump into a nested
//! statement or into such a loop needs more: it sets a variable to the label's position and goes to
//! the start of what holds the label. While that variable is not 0 the work-item is *seeking*: it
//! skips statements and takes the branches that lead to the label.

use std::collections::{BTreeMap, BTreeSet};

use super::Lowerer;
use crate::ir::{Binary, Command, Comparison, ExprId, LabelId, Scalar};
use crate::sema::{self, Result, StmtId, StmtKind};
use crate::source::Span;

#[derive(Default)]
pub(super) struct Gotos {
    /// By the position of a `goto`: what it exits, and the label that it seeks afterwards.
    routes: BTreeMap<u32, (LabelId, Option<u32>)>,
    /// The positions of the labels that are reached by seeking.
    sought: BTreeSet<u32>,
    /// The variable, inside the outermost block that needs it.
    seeking: Option<ExprId>,
}

/// The blocks and loops of one statement list, by the positions of its statements.
#[derive(Default)]
struct Regions {
    /// By the statement before which each ends: its first statement, and its label.
    blocks: BTreeMap<usize, (usize, LabelId)>,
    /// By first statement: the last one, and the label of the block whose exit repeats the loop.
    loops: BTreeMap<usize, (usize, LabelId)>,
}

impl<'a> Lowerer<'a> {
    /// Whether a label in `span` is reached by seeking.
    pub(super) fn is_sought(&self, span: Span) -> bool {
        !self.frame.gotos.sought.is_empty() && self.frame.gotos.sought.range(span.start..span.end).next().is_some()
    }

    fn own_jumps(&self, block: StmtId) -> &'a [sema::Jump] {
        let jumps = self.frame.jumps;
        &jumps[jumps.partition_point(|jump| jump.within < block)..jumps.partition_point(|jump| jump.within <= block)]
    }

    pub(super) fn has_jumps(&self, block: StmtId) -> bool {
        !self.own_jumps(block).is_empty() || self.is_sought(self.unit.stmts[block].span)
    }

    pub(super) fn goto(&mut self, span: Span) {
        let Some(&(label, sought)) = self.frame.gotos.routes.get(&span.start) else {
            return self.unsupported("a `goto` in the value of a statement expression", span);
        };
        if let Some(position) = sought {
            let position = self.constant(Scalar::U32, position.into());
            self.seek(position, span);
        }
        self.exit(label, span);
    }

    pub(super) fn seek(&mut self, position: ExprId, span: Span) {
        self.frame.gotos.seeking.into_iter().for_each(|seeking| self.assign(&[seeking], vec![position], span));
    }

    /// Runs `work` with the labels at `positions` sought too.
    pub(super) fn with_sought(
        &mut self,
        positions: &[u32],
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (outer, was_sought) = (self.frame.gotos.seeking, self.frame.gotos.sought.clone());
        if outer.is_none() && !positions.is_empty() {
            self.frame.gotos.seeking = Some(self.variable(Scalar::U32, None).1);
            let zero = self.constant(Scalar::U32, 0);
            self.seek(zero, span);
        }
        self.frame.gotos.sought.extend(positions);
        self.steps += was_sought.len() / 16;
        work(self)?;
        (self.frame.gotos.seeking, self.frame.gotos.sought) = (outer, was_sought);
        Ok(())
    }

    pub(super) fn is_not_seeking(&mut self) -> ExprId {
        match self.frame.gotos.seeking {
            Some(seeking) => self.compare_with(Comparison::Equal, seeking, 0),
            None => self.boolean(true),
        }
    }

    /// Whether the label being sought is in `span`.
    fn seeks_within(&mut self, span: Span) -> ExprId {
        let Some(seeking) = self.frame.gotos.seeking.filter(|_| self.is_sought(span)) else {
            return self.boolean(false);
        };
        let start = self.constant(Scalar::U32, span.start.into());
        let is_after_start = self.compare(Comparison::LessOrEqual, start, seeking);
        let is_before_end = self.compare_with(Comparison::Less, seeking, span.end.into());
        self.binary(Binary::And, is_after_start, is_before_end)
    }

    /// Runs `work`, except on the way to a label in `span`.
    pub(super) fn unless_seeking(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if !self.is_sought(span) {
            return work(self);
        }
        let runs = self.is_not_seeking();
        self.when(runs, span, work)
    }

    /// The condition of an `if`, or while seeking, whether the label is in `then`.
    pub(super) fn condition_or_way(&mut self, condition: sema::ExprId, then: StmtId) -> Result<ExprId> {
        let ((target, holds), span) = (self.variable(Scalar::Bool, None), self.unit.exprs[condition].span);
        let value = self.seeks_within(self.unit.stmts[then].span);
        self.emit(Command::Assign { target, value });
        let runs = self.is_not_seeking();
        self.when(runs, span, |this| {
            this.condition(condition).map(|value| this.emit(Command::Assign { target, value }))
        })?;
        Ok(holds)
    }

    /// Gives storage to the variables that `statements` declare, as a jump may pass a declaration.
    pub(super) fn declare_all_early(&mut self, statements: &[StmtId]) -> Result<()> {
        statements.iter().try_for_each(|statement| match self.unit.stmts[*statement].kind {
            StmtKind::Declare(variable) => self.declare_early(variable),
            _ => Ok(()),
        })
    }

    /// One of the statements that [`Self::declare_all_early`] has seen.
    pub(super) fn late_statement(&mut self, id: StmtId) -> Result<()> {
        match self.unit.stmts[id].kind {
            _ if self.is_unreachable() => Ok(()),
            StmtKind::Declare(variable) => self.initialize_late(variable),
            _ => self.statement(id),
        }
    }

    /// Routes the jumps that belong to `block`. Also returns the labels that they seek.
    fn plan(&mut self, block: StmtId, statements: &[StmtId]) -> (Regions, Vec<u32>) {
        let stmts = &self.unit.stmts;
        let holder = |span: Span| statements.partition_point(|statement| stmts[*statement].span.end <= span.start);
        let jumps = self.own_jumps(block).iter().map(|jump| (jump, holder(jump.from), holder(jump.to)));
        let jumps: Vec<_> = jumps.filter(|(_, from, to)| *from < statements.len() && *to < statements.len()).collect();

        let mut regions = Regions::default();
        for &(jump, from, to) in jumps.iter().filter(|(_, from, to)| to <= from) {
            let region = regions.loops.entry(to).or_insert_with(|| (from, self.label(jump.to)));
            region.0 = region.0.max(from);
        }
        // Loops that overlap must nest, so the earlier one grows. Later ones have grown already.
        for first in regions.loops.keys().rev().copied().collect::<Vec<_>>() {
            let (last, label) = regions.loops[&first];
            let last = regions.loops.range(first..=last).fold(last, |last, (_, inner)| last.max(inner.0));
            regions.loops.insert(first, (last, label));
        }
        let mut sought = Vec::new();
        for (jump, from, to) in jumps {
            let mut must_seek = stmts[statements[to]].span != jump.to;
            let label = if to <= from {
                regions.loops[&to].1
            } else {
                let entered =
                    regions.loops.range(from + 1..to).find(|(_, region)| region.0 >= to).map(|(first, _)| *first);
                must_seek |= entered.is_some();
                let region = regions.blocks.entry(entered.unwrap_or(to)).or_insert_with(|| (from, self.label(jump.to)));
                region.0 = region.0.min(from);
                region.1
            };
            sought.extend(must_seek.then_some(jump.to.start));
            self.frame.gotos.routes.insert(jump.from.start, (label, must_seek.then_some(jump.to.start)));
        }
        (regions, sought)
    }

    pub(super) fn list_with_jumps(&mut self, block: StmtId, statements: &[StmtId]) -> Result<()> {
        let span = self.unit.stmts[block].span;
        self.declare_all_early(statements)?;
        let (regions, sought) = self.plan(block, statements);
        let levels = regions.blocks.len() + 2 * regions.loops.len();
        self.depth += levels;
        self.with_sought(&sought, span, |this| {
            // Where the commands of each statement start, or the block or loop that now holds them.
            let mut starts = Vec::with_capacity(statements.len());
            let wrapped = |starts: &mut Vec<usize>, first: usize| {
                let start = starts[first];
                starts[first..].fill(start);
                start
            };
            for (position, statement) in statements.iter().enumerate() {
                if let Some(&(first, label)) = regions.blocks.get(&position) {
                    this.close_block(label, wrapped(&mut starts, first));
                }
                starts.push(this.out.len());
                this.steps += regions.loops.len() / 16;
                this.passable_statement(*statement, span)?;
                for (&first, &(_, again)) in
                    regions.loops.range(..=position).rev().filter(|(_, region)| region.0 == position)
                {
                    this.close_backward_jumps(again, wrapped(&mut starts, first));
                }
            }
            Ok(())
        })?;
        self.depth -= levels;
        Ok(())
    }

    /// Makes a loop of the commands from `start` on, which an exit from `again` repeats.
    fn close_backward_jumps(&mut self, again: LabelId, start: usize) {
        if self.exits[again.index()] > 0 {
            let span = self.kernel.labels[again].span;
            let label = self.label(span);
            self.exit(label, span);
            self.close_block(again, start);
            self.close_loop(label, start);
        }
    }

    /// A statement of the block `list`, which a work-item may have to pass while it seeks.
    fn passable_statement(&mut self, id: StmtId, list: Span) -> Result<()> {
        let statement = &self.unit.stmts[id];
        let (span, may_pass) = (statement.span, self.is_sought(Span { start: statement.span.end, end: list.end }));
        if let StmtKind::Label(_) | StmtKind::Case { .. } | StmtKind::Default = statement.kind {
            if let Some(seeking) = self.frame.gotos.seeking.filter(|_| self.is_sought(span)) {
                let is_found = if may_pass {
                    self.compare_with(Comparison::Equal, seeking, span.start.into())
                } else {
                    self.boolean(true)
                };
                let zero = self.constant(Scalar::U32, 0);
                let position = self.select(is_found, zero, seeking);
                self.seek(position, span);
            }
            return Ok(());
        }
        if !may_pass {
            return self.late_statement(id);
        }
        let (is_running, is_on_the_way) = (self.is_not_seeking(), self.seeks_within(span));
        let runs = self.binary(Binary::Or, is_running, is_on_the_way);
        self.when(runs, span, |this| this.late_statement(id))
    }
}
