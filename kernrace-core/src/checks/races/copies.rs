//! Async copies within a group. The group as a whole makes the copy, so it also conflicts with the
//! accesses of the work-item that is being looked at.

use super::{NoRace, may_conflict};
use crate::checks::pair::Relation;
use crate::prover::Term;
use crate::report::Code;
use crate::symbolic::{Access, Manner};

const RELATION: Relation = Relation::SameGroup;

impl NoRace<'_> {
    /// `other` conflicts with `copy` if it comes earlier in the same interval, or before the wait.
    pub(super) fn check_copy(&mut self, copy: &Access, other: &Access) {
        let sites = [copy.point.site, other.point.site];
        if !may_conflict(copy, other, RELATION) {
            return;
        }
        if self.is_finished() || self.suspects.as_ref().is_some_and(|suspects| !suspects.wants(Code::DataRace, sites)) {
            self.doubted = true;
            return;
        }
        let mut unordered = Vec::new();
        for pending in other.pending.iter().filter(|pending| pending.copy == copy.point.order) {
            let mut same = vec![self.pair.rename(RELATION, pending.when)];
            for (&began, &own) in pending.iterations.iter().zip(copy.point.iterations.iter()) {
                let began = self.pair.rename(RELATION, began);
                same.push(self.pair.theory.terms.equal(began, own));
            }
            unordered.push(self.pair.theory.terms.all(&same));
        }
        if other.manner != Manner::Copy {
            let (earlier, phase) = (self.comes_before(other, copy), self.renamed_phase(RELATION, &other.phase));
            let together = copy.phase.coincides(&mut self.pair.theory.terms, &phase);
            unordered.push(self.pair.theory.terms.and(earlier, together));
        } else if other.point.order == copy.point.order && other.writes != copy.writes {
            // Its source and its target overlap.
            unordered.push(Term::TRUE);
        }
        let mut parts = vec![
            self.pair.theory.terms.any(&unordered),
            self.overlap(RELATION, [copy, other], [copy.offset, other.offset]),
        ];
        for (access, renamed) in [(copy, false), (other, true)] {
            let (theory, point) = (&mut self.pair.theory, &access.point);
            let mut roots = vec![point.guard, access.offset];
            roots.extend(access.phase.0.iter().flat_map(|start| start.iterations.iter().copied().chain([start.when])));
            let facts = theory.facts.about(&mut theory.terms, &roots, point.order);
            let own = theory.terms.and(point.guard, facts);
            parts.push(if renamed { self.pair.rename(RELATION, own) } else { own });
        }
        let formula = self.pair.theory.terms.all(&parts);
        self.decide(Code::DataRace, RELATION, [copy, other], [formula; 2]);
    }

    /// What holds if the second work-item's `access` precedes the first one's `copy` in program order.
    fn comes_before(&mut self, access: &Access, copy: &Access) -> Term {
        let shared: Vec<Term> = access
            .point
            .iterations
            .iter()
            .zip(copy.point.iterations.iter())
            .take_while(|(a, b)| a == b)
            .map(|pair| *pair.0)
            .collect();
        let in_one_iteration = if access.point.order < copy.point.order { Term::TRUE } else { Term::FALSE };
        shared.into_iter().rev().fold(in_one_iteration, |inner, number| {
            let (other, terms) = (self.pair.rename(RELATION, number), &mut self.pair.theory.terms);
            let (earlier, same) = (terms.less(other, number), terms.equal(other, number));
            let tied = terms.and(same, inner);
            terms.or(earlier, tied)
        })
    }
}
