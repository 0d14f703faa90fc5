//! Work-item functions, and those that a whole group calls together.

use super::Call;
use crate::ir::Binary::{Add, And, Divide, Min, Multiply, Remainder, Subtract, Xor};
use crate::ir::{Collective, Combiner, Command, Comparison, ExprId, ExprKind, Math, Query, Scalar, Scope};
use crate::lower::{Lowerer, Value};
use crate::sema::{CollectiveFunction, DerivedQuery, PairFunction};

/// The scope that the value of a `memory_scope` stands for.
pub(super) fn memory_scope(value: u64) -> Option<Scope> {
    [Scope::WorkItem, Scope::Group, Scope::Device, Scope::Device, Scope::SubGroup].get(value as usize).copied()
}

impl Lowerer<'_> {
    fn ask(&mut self, query: Query, dimension: u8) -> ExprId {
        self.add(Scalar::U64, ExprKind::Query(query, dimension))
    }

    pub(super) fn query(&mut self, query: Query, call: &Call) -> ExprId {
        let Some(dimension) = call.arguments.first().map(|argument| self.share(argument[0])) else {
            let answer = self.ask(query, 0);
            return self.convert(call.scalar, answer);
        };
        let is_size = matches!(query, Query::LocalSize | Query::NumGroups | Query::GlobalSize);
        let (mut answer, known) = (self.constant(Scalar::U64, is_size.into()), self.constant_of(dimension));
        for candidate in (0..3).rev().filter(|candidate| known.is_none_or(|known| known == u64::from(*candidate))) {
            let (is_it, own) =
                (self.compare_with(Comparison::Equal, dimension, candidate.into()), self.ask(query, candidate));
            answer = self.select(is_it, own, answer);
            if !self.is_requirement {
                self.kernel.queried_dimensions = self.kernel.queried_dimensions.max(candidate + 1);
            }
        }
        self.convert(call.scalar, answer)
    }

    /// `(z * size(1) + y) * size(0) + x`, for as many of them as are given.
    fn linear(&mut self, ids: &[ExprId], size: Query) -> ExprId {
        let mut linear = ids[ids.len() - 1];
        for dimension in (0..ids.len() - 1).rev() {
            let size = self.ask(size, dimension as u8);
            linear = self.binary(Multiply, linear, size);
            linear = self.binary(Add, linear, ids[dimension]);
        }
        linear
    }

    fn group_size(&mut self) -> ExprId {
        let [x, y, z] = [0, 1, 2].map(|dimension| self.ask(Query::LocalSize, dimension));
        let plane = self.binary(Multiply, x, y);
        self.binary(Multiply, plane, z)
    }

    pub(super) fn derived_query(&mut self, query: DerivedQuery, ty: Scalar) -> ExprId {
        let answer = match query {
            DerivedQuery::LocalLinearId => {
                let ids = [0, 1, 2].map(|dimension| self.ask(Query::LocalId, dimension));
                self.linear(&ids, Query::LocalSize)
            }
            DerivedQuery::GlobalLinearId => {
                let ids = [0, 1, 2].map(|dimension| {
                    let (id, offset) = (self.ask(Query::GlobalId, dimension), self.ask(Query::GlobalOffset, dimension));
                    self.binary(Subtract, id, offset)
                });
                self.linear(&ids, Query::GlobalSize)
            }
            DerivedQuery::SubGroupId | DerivedQuery::SubGroupLocalId => {
                let (id, width) =
                    (self.derived_query(DerivedQuery::LocalLinearId, Scalar::U64), self.ask(Query::SubGroupSize, 0));
                self.binary(if query == DerivedQuery::SubGroupId { Divide } else { Remainder }, id, width)
            }
            DerivedQuery::NumSubGroups => {
                let (size, width) = (self.group_size(), self.ask(Query::SubGroupSize, 0));
                let last = self.binary_with(Subtract, size, 1);
                let last = self.binary(Divide, last, width);
                self.binary_with(Add, last, 1)
            }
            DerivedQuery::SubGroupSize => {
                let (id, width) =
                    (self.derived_query(DerivedQuery::SubGroupId, Scalar::U64), self.ask(Query::SubGroupSize, 0));
                let (size, before) = (self.group_size(), self.binary(Multiply, id, width));
                let left = self.binary(Subtract, size, before);
                self.binary(Min, width, left)
            }
        };
        self.convert(ty, answer)
    }

    pub(super) fn pair_function(&mut self, function: PairFunction, operand: ExprId) -> ExprId {
        if function == PairFunction::Other {
            return self.math(Math::OtherWorkItem, &[operand]);
        }
        let own = self.share(operand);
        let other = self.math(Math::OtherWorkItem, &[own]);
        let holds = match function {
            PairFunction::Uniform | PairFunction::Distinct => self.compare(Comparison::Equal, own, other),
            _ => {
                let (own, other) = (self.truth(own), self.truth(other));
                self.binary(And, own, other)
            }
        };
        let holds =
            if matches!(function, PairFunction::Distinct | PairFunction::Exclusive) { self.not(holds) } else { holds };
        self.convert(Scalar::I32, holds)
    }

    /// `None` if its memory scope may be narrower than the work-items that it holds.
    pub(super) fn barrier(&mut self, scope: Scope, call: &Call) -> Option<Value> {
        if call.arguments.len() > 1 && memory_scope(self.constant_of(call.at(1))?)? < scope {
            return None;
        }
        let site = self.site(call.span);
        self.emit(Command::Barrier { fences: call.at(0), scope, site });
        Some(Vec::new())
    }

    pub(super) fn collective(&mut self, scope: Scope, function: CollectiveFunction, call: &Call) -> Value {
        use CollectiveFunction as F;
        let mut values = call.arguments[0].clone();
        let operation = match function {
            F::All | F::Any => {
                let holds = self.truth(values[0]);
                values[0] = self.convert(Scalar::I32, holds);
                Collective::Reduce(if function == F::All { Combiner::And } else { Combiner::Or })
            }
            F::Reduce(combiner) => Collective::Reduce(combiner),
            F::InclusiveScan(combiner) => Collective::InclusiveScan(combiner),
            F::ExclusiveScan(combiner) => Collective::ExclusiveScan(combiner),
            F::Broadcast | F::Shuffle => {
                let ids: Value = call.arguments[1..].iter().map(|id| self.convert(Scalar::U64, id[0])).collect();
                let id = self.linear(&ids, Query::LocalSize);
                (if function == F::Shuffle { Collective::Shuffle } else { Collective::Broadcast })(self.share(id))
            }
            F::ShuffleXor | F::ShuffleUp | F::ShuffleDown => {
                let op = [(F::ShuffleUp, Subtract), (F::ShuffleDown, Add)]
                    .into_iter()
                    .find(|pair| pair.0 == function)
                    .map_or(Xor, |pair| pair.1);
                let (own, operand) = (
                    self.derived_query(DerivedQuery::SubGroupLocalId, Scalar::U64),
                    self.convert(Scalar::U64, call.at(1)),
                );
                let id = self.binary(op, own, operand);
                Collective::Shuffle(self.share(id))
            }
        };
        for value in &mut values {
            let ((target, result), site) = (self.variable(call.scalar, None), self.site(call.span));
            self.emit(Command::Collective { target, operation, value: *value, scope, site });
            *value = result;
        }
        values
    }
}
