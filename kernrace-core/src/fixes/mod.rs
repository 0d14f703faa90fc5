//! What barriers would do for a kernel, and what its own barriers do.
//!
//! A fix is made on a copy of the typed tree, which is lowered and proved like any other. So an
//! edit in a helper counts at every call, as it will once the user makes it.

mod change;
mod places;
mod purposes;

pub(crate) use purposes::explain_barriers;

use crate::checks::{Limits, prove};
use crate::concrete::{Conflict, Gap};
use crate::ir::{Kernel, SiteId, Space};
use crate::report::{Code, Finding, Fix};
use crate::source::Span;
use crate::witness::Confirmed;
use crate::{CheckOptions, Program, lower};
use change::{Change, Flag};

/// What the proofs of one kernel's fixes may cost together.
const STEPS: usize = 1_500_000;
/// How many edited kernels are made for one kernel.
const MOST_TRIES: usize = 12;
/// How many changes one fix may make.
const MOST_CHANGES: usize = 3;

struct Fixer<'a> {
    program: &'a Program,
    kernel: &'a Kernel,
    options: CheckOptions,
    steps: usize,
    tries: usize,
}

/// Gives each confirmed race a proved fix, where a barrier is one.
pub(crate) fn add_fixes(
    program: &Program,
    kernel: &Kernel,
    options: &CheckOptions,
    bugs: Vec<(Finding, Vec<&Confirmed>)>,
) -> Vec<Finding> {
    let codes = vec![Code::DataRace, Code::BarrierDivergence];
    let tries = if options.suggest_fixes { MOST_TRIES } else { 0 };
    let mut fixer = Fixer { program, kernel, options: CheckOptions { codes, ..options.clone() }, steps: STEPS, tries };
    let fixed = bugs.into_iter().map(|(mut finding, races)| {
        if finding.code == Code::DataRace {
            finding.fix = fixer.fix(&races, &[], 0);
            finding.help.take_if(|_| finding.fix.is_some());
        }
        finding
    });
    fixed.collect()
}

impl Fixer<'_> {
    /// Adds to `made` a change for `races[open]`, and then more for the races that it leaves.
    fn fix(&mut self, races: &[&Confirmed], made: &[Change], open: usize) -> Option<Fix> {
        if self.tries == 0 || made.len() == MOST_CHANGES {
            return None;
        }
        let mut partial = Vec::new();
        for change in self.candidates(races[open].conflict()?).into_iter().filter(|change| !made.contains(change)) {
            let changes = [made, &[change]].concat();
            match self.open_race(races, &changes) {
                Some(None) => return Some(change::describe(&changes)),
                Some(Some(open)) => partial.push((changes, open)),
                None => {}
            }
        }
        partial.into_iter().find_map(|(changes, open)| self.fix(races, &changes, open))
    }

    fn candidates(&self, conflict: &Conflict) -> Vec<Change> {
        let flag = if self.kernel.objects[conflict.object].space == Space::Local { Flag::Local } else { Flag::Global };
        let span = |site: SiteId| self.kernel.sites[site].span;
        let nearest = match conflict.gap {
            Gap::Flags(barrier, _) => Change::add_flag(self.program, span(barrier), flag),
            Gap::Fence(fence) => Change::replace_fence(self.program, span(fence), flag),
            Gap::NoBarrier | Gap::SubGroupBarrier(_) => None,
            Gap::Groups | Gap::PendingCopy | Gap::AtomicScope | Gap::SameCommand => return Vec::new(),
        };
        let places = places::between(self.program, self.kernel, conflict.accesses.map(|access| access.event.site));
        nearest
            .into_iter()
            .chain(places.into_iter().filter_map(|place| Change::insert(self.program, place, flag)))
            .collect()
    }

    /// Which of `races` the changes leave, if any. `None` rejects them: the kernel may diverge, or
    /// there is no proof.
    fn open_race(&mut self, races: &[&Confirmed], changes: &[Change]) -> Option<Option<usize>> {
        self.tries = self.tries.checked_sub(1)?;
        let edited = self.edited(changes)?;
        let spans = |kernel: &Kernel, sites: [SiteId; 2]| -> [Span; 2] {
            let [one, other] = sites.map(|site| kernel.sites[site].span);
            [one.min(other), one.max(other)]
        };
        let first_open = |faults: Vec<(Code, [SiteId; 2])>| {
            let remains = |race: &&Confirmed| {
                let wanted = spans(self.kernel, race.suspicion.sites);
                faults.iter().any(|fault| fault.0 == Code::DataRace && spans(&edited, fault.1) == wanted)
            };
            faults.iter().all(|fault| fault.0 != Code::BarrierDivergence).then(|| races.iter().position(remains))
        };
        // Most wrong changes fail on the witness, which costs far less than a proof.
        if let Some(open) = first_open(races[0].faults_in(&edited))? {
            return Some(Some(open));
        }
        let proof = prove(&edited, &self.options, Limits { steps: self.steps, ..Limits::default() });
        self.steps = self.steps.saturating_sub(proof.steps_spent);
        let open =
            first_open(proof.faults().map(|suspect| (suspect.suspicion.code, suspect.suspicion.sites)).collect())?;
        if self.steps == 0 {
            self.tries = 0;
        }
        (open.is_some() || (proof.is_exhaustive && proof.gaps.is_empty())).then_some(open)
    }

    fn edited(&self, changes: &[Change]) -> Option<Kernel> {
        let mut unit = self.program.unit().clone();
        changes.iter().for_each(|change| change.make(&mut unit));
        let mut edited = lower::kernel(&unit, places::function_of(&unit, self.kernel)?).ok()?;
        for requirement in &self.kernel.requirements {
            self.program.require(&mut edited, &requirement.text).ok()?;
        }
        Some(edited)
    }
}
