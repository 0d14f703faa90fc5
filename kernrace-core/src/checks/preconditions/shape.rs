//! Candidate conditions that the kernel's declarations and queries suggest.

use super::condition::{Condition, Quantity};
use crate::ir::{Command, ExprKind, Kernel, Origin, Query, Shape, Space};
use crate::suspicion::Guess;

pub struct KernelShape {
    /// The queries that the kernel makes, with their dimensions.
    queries: Vec<(Query, usize)>,
    has_barrier: bool,
    /// The lengths of its local arrays, longest first.
    lengths: Vec<i128>,
}

impl KernelShape {
    pub fn of(kernel: &Kernel) -> Self {
        let query = |kind: &ExprKind| {
            if let ExprKind::Query(query, dimension) = *kind { Some((query, usize::from(dimension))) } else { None }
        };
        let (mut has_barrier, mut lengths) = (false, Vec::new());
        Command::walk(&kernel.body, &mut |command| has_barrier |= matches!(command, Command::Barrier { .. }));
        for (_, object) in kernel
            .objects
            .iter()
            .filter(|object| object.1.space == Space::Local && matches!(object.1.origin, Origin::Declared(_)))
        {
            let mut shape = &object.shape;
            while let Shape::Array(element, length) = shape {
                lengths.extend(Some(i128::from(*length)).filter(|length| (2..=1024).contains(length)));
                shape = element;
            }
        }
        lengths.sort_unstable_by(|a, b| b.cmp(a));
        lengths.dedup();
        Self { queries: kernel.exprs.iter().filter_map(|expr| query(&expr.1.kind)).collect(), has_barrier, lengths }
    }

    /// A size of 1 in a dimension where the two work-items of `guess` differ, and that the kernel
    /// shows no sign of expecting more in.
    pub fn unused_dimensions(&self, guess: &Guess) -> Vec<Condition> {
        let [a, b] = guess.work_items[..] else { return Vec::new() };
        let mut conditions = Vec::new();
        for dimension in 0..3 {
            let [local, group, global] = [Query::LocalId, Query::GroupId, Query::GlobalId]
                .map(|query| self.queries.contains(&(query, dimension)));
            let (other_item, other_group) =
                (a.local[dimension] != b.local[dimension], a.group[dimension] != b.group[dimension]);
            let groups_elsewhere = self.queries.iter().any(|query| query.0 == Query::LocalId && query.1 != dimension);
            let size = if !(local || group || global) && (other_item || other_group) {
                Quantity::GlobalSize(dimension)
            } else if other_group && !group && !global {
                Quantity::NumGroups(dimension)
            } else if other_item && !local && (!global || (groups_elsewhere && a.group == b.group)) {
                Quantity::LocalSize(dimension)
            } else {
                continue;
            };
            conditions.push(Condition::exactly(size, 1));
        }
        conditions
    }

    /// A single group for a kernel that synchronises and never asks for its group, and the length
    /// of a local array as the size of the group.
    pub fn last_resorts(&self, guess: &Guess) -> Vec<Condition> {
        let mut conditions = Vec::new();
        for dimension in 0..usize::from(guess.dimensions) {
            let other_group = matches!(guess.work_items[..], [a, b] if a.group[dimension] != b.group[dimension]);
            if other_group && self.has_barrier && !self.queries.contains(&(Query::GroupId, dimension)) {
                conditions.push(Condition::exactly(Quantity::NumGroups(dimension), 1));
            }
        }
        for make in [Condition::at_most, Condition::exactly] {
            for dimension in (0..3).filter(|dimension| self.queries.contains(&(Query::LocalId, *dimension))) {
                conditions.extend(self.lengths.iter().map(|length| make(Quantity::LocalSize(dimension), *length)));
            }
        }
        conditions
    }
}
