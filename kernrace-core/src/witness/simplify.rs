//! Makes a witness easier to read before it is shown.

use std::sync::Arc;

use super::explore::refill;
use super::{Confirmed, Run, Search};
use crate::concrete::{Cast, Fault, Launch, Plan};

/// What the runs for one witness may cost together.
const STEPS: u64 = 400_000;

impl Search<'_> {
    /// The same fault with plain content and fewer groups, as far as it still happens.
    pub(super) fn simplified(&self, confirmed: &Confirmed) -> (Arc<Run>, Fault) {
        let mut best = (confirmed.run.clone(), confirmed.fault.clone());
        let mut plain = best.0.launch.clone();
        refill(&mut plain, 0);
        let mut steps = STEPS;
        let mut try_with = |change: &dyn Fn(&mut Launch)| {
            let (run, fault) = &best;
            let mut launch = run.launch.clone();
            change(&mut launch);
            if 2 * run.outcome.steps > steps || !self.rules().admit(&mut launch, false) || launch == run.launch {
                return;
            }
            let other = Run::new(self.interpreter(), launch, Plan { steps: 2 * run.outcome.steps, ..run.plan.clone() });
            steps = steps.saturating_sub(other.outcome.steps);
            let is_same = |new: &&Fault| {
                (new.family(), new.code(), new.sites, new.speculative)
                    == (fault.family(), fault.code(), fault.sites, fault.speculative)
            };
            // A negative index without a code may owe itself to the content that has just changed.
            let same = other.outcome.faults.iter().find(is_same).filter(|same| same.code().is_some());
            if let Some(same) = same.filter(|_| other.outcome.strayed <= run.outcome.strayed) {
                best = (other.clone(), same.clone());
            }
        };
        for object in (0..plain.buffers.len()).filter(|object| confirmed.run.outcome.extents[*object] > 0) {
            try_with(&|launch| launch.buffers[object].overrides.clear());
            try_with(&|launch| launch.buffers[object].fill = plain.buffers[object].fill.clone());
        }
        let groups = match &confirmed.run.plan.cast {
            Cast::Items(items) => items.iter().map(|item| item.group).collect(),
            Cast::Groups(groups) => groups.clone(),
            Cast::Everyone => Vec::new(),
        };
        if let Some(last) = groups.into_iter().reduce(|one, other| [0, 1, 2].map(|at| one[at].max(other[at]))) {
            try_with(&|launch| launch.num_groups = last.map(|id| id + 1));
        }
        best
    }
}
