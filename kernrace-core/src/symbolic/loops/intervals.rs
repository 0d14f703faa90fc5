//! The barrier intervals that cross the head of a loop.

use crate::prover::{Range, Substitution, Tags, Term};
use crate::symbolic::execute::Executor;
use crate::symbolic::phase::{Opener, Phase};

impl Executor<'_> {
    /// The interval at the head of `iteration`, given those on entry and at the end of the body, where
    /// `head` stands for the interval at the head. It began before the loop, or in an earlier iteration.
    pub(super) fn phase_at_head(
        &mut self,
        head: Opener,
        entry: &Phase,
        end: &Phase,
        iteration: Term,
        owner: Tags,
    ) -> Phase {
        let (skipping, opened): (Vec<_>, Vec<_>) = end.0.iter().cloned().partition(|start| start.opener == head);
        if opened.is_empty() {
            return entry.clone();
        }
        let terms = &mut self.theory.terms;
        let (first, previous) = (terms.is_zero(iteration), terms.offset(iteration, -1));
        let (later, opened) = (terms.not(first), Phase(opened.into()));
        let (mut no_barrier_yet, mut last, mut is_last) = (first, previous, later);
        if let Some(skipping) = skipping.first() {
            // An iteration may pass without a barrier, so the last one that had any is unknown.
            let range = Range::new(0, (terms.range(iteration).high - 1).max(0));
            last = self.unknown(range, owner);
            let terms = &mut self.theory.terms;
            let (adjacent, following) = (terms.at_most(previous, last), terms.offset(last, 1));
            let following = terms.select(adjacent, last, following);
            let [in_first, in_previous, in_following] =
                [Term::ZERO, previous, following].map(|number| terms.replace(skipping.when, iteration, number));
            let (from_start, since_last) = (terms.and(in_first, in_previous), terms.and(in_following, in_previous));
            let (earlier, since_last) = (terms.less(last, iteration), terms.or(adjacent, since_last));
            (no_barrier_yet, is_last) = (terms.or(first, from_start), terms.and(earlier, since_last));
        }
        let terms = &mut self.theory.terms;
        let opened = opened.substituted(terms, &mut Substitution::of([(iteration, last)]));
        let starts = [entry.given(terms, no_barrier_yet), opened.given(terms, is_last)].concat();
        Phase::from_starts(terms, starts)
    }
}
