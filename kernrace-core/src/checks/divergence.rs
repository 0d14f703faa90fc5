//! Barrier divergence: work-items of one group that do not reach a group-wide call together.

use super::pair::{Pair, Relation};
use super::preconditions::Subject;
use super::suspects::{Query, Suspects};
use crate::ir::{Kernel, Scope};
use crate::prover::{Effort, Term};
use crate::report::Code;
use crate::suspicion::Suspicion;
use crate::symbolic::tags::ITEM;
use crate::symbolic::{Agreement, Rendezvous};

const RELATION: Relation = Relation::SameIterations;

/// By induction over the iterations: two work-items that are in the same iterations both reach the
/// call or neither does, pass the same arguments, and agree on whether each loop goes on.
pub fn check(kernel: &Kernel, pair: &mut Pair, calls: &[Rendezvous], suspects: &mut Suspects) {
    for call in calls {
        let (guard, order, sites) = (call.point.guard, call.point.order, [call.point.site; 2]);
        let mut agreements = vec![Agreement { premise: Term::TRUE, value: guard, order }];
        agreements.extend(call.arguments.iter().map(|&value| Agreement { premise: guard, value, order }));
        agreements.extend(&call.loops);
        for Agreement { premise, value, order } in agreements {
            if pair.theory.terms.tags(value) & ITEM == 0 || !suspects.wants(Code::BarrierDivergence, sites) {
                continue;
            }
            let facts = pair.theory.facts.about(&mut pair.theory.terms, &[premise, value], order);
            let each = pair.theory.terms.and(premise, facts);
            let mut parts = vec![each, pair.rename(RELATION, each), pair.distinct(RELATION)];
            if pair.theory.terms.is_truth(value) {
                let other = pair.rename(RELATION, value);
                parts.extend([value, pair.theory.terms.not(other)]);
            } else {
                parts.push(pair.differs(RELATION, value));
            }
            if call.scope < Scope::Group {
                let apart = pair.other_sub_group(RELATION);
                parts.push(pair.theory.terms.not(apart));
            }
            let formula = pair.theory.terms.all(&parts);
            let answer = pair.decide(Some(RELATION), formula, Effort::Full);
            let suspicion = Suspicion { code: Code::BarrierDivergence, sites };
            let subject = Subject { accesses: vec![(Term::ZERO, guard)], ..Subject::default() };
            suspects.add(Query { kernel, pair, relation: Some(RELATION), formula, subject }, suspicion, None, answer);
        }
    }
}
