//! Turns a suspected fault into a confirmed one, by running the kernel.

mod explain;
mod explore;
mod legality;
mod simplify;
mod simulation;

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use crate::concrete::{
    Cast, Conflict, End, Fault, FaultKind, Goal, Harm, Interpreter, LARGEST_GROUP, Launch, Moment, Outcome, Plan, Time,
};
use crate::ir::SiteId;
use crate::report::Code;
use crate::suspicion::{Guess, Suspicion};
use crate::{CheckOptions, Program, ir};
use legality::Rules;

/// The steps that one kernel may cost in all.
const BUDGET: u64 = 150_000_000;
/// The part of it that may go to runs that confirm nothing.
const FRUITLESS_BUDGET: u64 = 12_000_000;
/// What one run may cost while nothing says that it will meet the fault.
const LONG_RUN: u64 = 2_000_000;
/// What a replay may cost even when the fruitless budget is spent.
const SHORT_RUN: u64 = 20_000;

/// A fault that a run met.
#[derive(Clone, Debug)]
pub struct Confirmed {
    /// The kind of fault and its sites. Those of a race are in ascending order.
    pub suspicion: Suspicion,
    run: Arc<Run>,
    fault: Fault,
}

impl Confirmed {
    /// The object that the fault touches, if any.
    pub fn object(&self) -> Option<ir::ObjectId> {
        match &self.fault.kind {
            FaultKind::Conflict(conflict) => Some(conflict.object),
            FaultKind::OutOfBounds(miss) => Some(miss.object),
            _ => None,
        }
    }

    /// The two accesses, if the fault is a race.
    pub fn conflict(&self) -> Option<&Conflict> {
        if let FaultKind::Conflict(conflict) = &self.fault.kind { Some(conflict) } else { None }
    }

    /// The faults that this run meets in `edited`, the same kernel with more barriers. A long run is
    /// not repeated, and gives none.
    pub fn faults_in(&self, edited: &ir::Kernel) -> Vec<(Code, [SiteId; 2])> {
        let Run { launch, plan, outcome, .. } = &*self.run;
        if outcome.steps > LONG_RUN
            || (edited.objects.len(), edited.inputs.len()) != (launch.buffers.len(), launch.inputs.len())
        {
            return Vec::new();
        }
        let plan = Plan { steps: 2 * outcome.steps + SHORT_RUN, goal: None, ..plan.clone() };
        let faults = Interpreter::new(edited).run(launch, &plan).faults;
        faults.iter().filter_map(|fault| Some((fault.code()?, fault.sites))).collect()
    }
}

/// One run, which can be repeated.
#[derive(Debug)]
struct Run {
    launch: Launch,
    plan: Plan,
    outcome: Outcome,
    /// A close look at the events of its faults, which takes a second run.
    moments: OnceLock<BTreeMap<Time, Moment>>,
    /// How far the whole launch reaches into each object, which takes a third.
    whole_extents: OnceLock<Vec<u64>>,
}

impl Run {
    fn new(interpreter: &Interpreter<'_>, launch: Launch, plan: Plan) -> Arc<Self> {
        let outcome = interpreter.run(&launch, &plan);
        Arc::new(Self { launch, plan, outcome, moments: OnceLock::new(), whole_extents: OnceLock::new() })
    }
}

/// Looks for runs of one kernel that meet a fault, within one step budget.
pub struct Search<'a> {
    program: &'a Program,
    kernel: &'a ir::Kernel,
    options: &'a CheckOptions,
    interpreter: OnceCell<Interpreter<'a>>,
    rules: OnceCell<Rules<'a>>,
    spent: u64,
    spent_in_vain: u64,
    confirmed: Vec<Confirmed>,
    /// The keys of `confirmed`.
    known: BTreeSet<(Code, [SiteId; 2])>,
    synchronised: BTreeSet<[SiteId; 2]>,
    /// The goals that have had their one run of whole groups beyond the fruitless budget.
    indulged: BTreeSet<(Code, [SiteId; 2])>,
    /// Earlier runs, by a hash of launch and plan. Many suspicions lead to the same runs.
    runs: BTreeMap<u64, Arc<Run>>,
}

impl<'a> Search<'a> {
    /// A search that has run nothing yet.
    pub fn new(program: &'a Program, kernel: &'a ir::Kernel, options: &'a CheckOptions) -> Self {
        Self {
            program,
            kernel,
            options,
            interpreter: OnceCell::new(),
            rules: OnceCell::new(),
            spent: 0,
            spent_in_vain: 0,
            confirmed: Vec::new(),
            known: BTreeSet::new(),
            synchronised: BTreeSet::new(),
            indulged: BTreeSet::new(),
            runs: BTreeMap::new(),
        }
    }

    /// Runs exactly this guess, and says whether the suspicion is now confirmed.
    pub fn replay(&mut self, guess: &Guess, suspicion: &Suspicion) -> bool {
        if !self.is_confirmed(suspicion) {
            let mut launch = self.launch_of(guess);
            if self.rules().admit(&mut launch, false) {
                let cast = Cast::Items(explore::items_in(&launch, &guess.work_items));
                let steps = self.affordable(LONG_RUN).max(SHORT_RUN);
                self.attempt(&launch, Plan { goal: Some(goal_of(suspicion)), ..Plan::new(cast, steps) });
            }
        }
        self.is_confirmed(suspicion)
    }

    /// Whether any run so far met this fault.
    pub fn is_confirmed(&self, suspicion: &Suspicion) -> bool {
        self.has_met(goal_of(suspicion))
    }

    /// Whether a run met this conflict, but a lock or a release/acquire pair may order it.
    pub fn rests_on_synchronisation(&self, suspicion: &Suspicion) -> bool {
        self.synchronised.contains(&goal_of(suspicion).sites) && !self.is_confirmed(suspicion)
    }

    /// Every fault met so far, oldest first.
    pub fn confirmed(&self) -> &[Confirmed] {
        &self.confirmed
    }

    fn interpreter(&self) -> &Interpreter<'a> {
        self.interpreter.get_or_init(|| Interpreter::new(self.kernel))
    }

    fn rules(&self) -> &Rules<'a> {
        self.rules.get_or_init(|| Rules::new(self.kernel, &self.options.assumptions))
    }

    fn has_met(&self, goal: Goal) -> bool {
        self.known.contains(&(goal.code, goal.sites))
    }

    fn has_fault(&self) -> bool {
        self.known.iter().any(|known| known.0 != Code::BenignRace)
    }

    /// How many of `wanted` steps a run may risk. Once the kernel has a fault, others are worth less.
    fn affordable(&self, wanted: u64) -> u64 {
        let budget = if self.has_fault() { FRUITLESS_BUDGET / 4 } else { FRUITLESS_BUDGET };
        wanted.min(budget.saturating_sub(self.spent_in_vain))
    }

    /// Runs a plan. If that took a few work-items past a barrier and looks promising, runs their
    /// whole groups too. Gives the last run.
    fn attempt(&mut self, launch: &Launch, plan: Plan) -> Option<Arc<Run>> {
        let scout = self.run(launch, plan.clone())?;
        let (Cast::Items(items), Some(goal)) = (&plan.cast, plan.goal) else { return Some(scout) };
        if self.has_met(goal) || launch.group_size() > LARGEST_GROUP || scout.outcome.end == End::Void {
            return Some(scout);
        }
        let family = if goal.code == Code::BenignRace { Code::DataRace } else { goal.code };
        let mut faults = scout.outcome.faults.iter();
        let sighted = faults.any(|fault| fault.speculative && (fault.family(), fault.sites) == (family, goal.sites));
        let groups: BTreeSet<_> = items.iter().map(|item| item.group).collect();
        // The others do about as much as the scouts did.
        let each = scout.outcome.steps_to_goal.unwrap_or(0) / items.len().max(1) as u64;
        let expected = each.saturating_mul(launch.group_size() * groups.len() as u64);
        let is_first = sighted && !self.has_fault() && self.indulged.insert((goal.code, goal.sites));
        let steps = match sighted {
            true if is_first => {
                BUDGET.saturating_sub(self.spent).min(expected.saturating_mul(4).saturating_add(LONG_RUN))
            }
            true => self.affordable(FRUITLESS_BUDGET).max(SHORT_RUN),
            false if scout.outcome.needs_whole_groups => self.affordable(plan.steps),
            false => return Some(scout),
        };
        if expected / 2 > steps {
            return Some(scout);
        }
        self.run(launch, Plan { cast: Cast::Groups(groups.into_iter().collect()), steps, ..plan }).or(Some(scout))
    }

    /// Runs a launch that the rules admit, and keeps what it meets.
    fn run(&mut self, launch: &Launch, mut plan: Plan) -> Option<Arc<Run>> {
        plan.steps = plan.steps.min(BUDGET.saturating_sub(self.spent));
        if plan.steps == 0 {
            return None;
        }
        let mut hasher = DefaultHasher::new();
        (launch, &plan.cast, plan.reversed, plan.switch_at_atomics).hash(&mut hasher);
        let key = hasher.finish();
        let covers = |run: &&Arc<Run>| run.outcome.end != End::Cut || run.outcome.steps >= plan.steps;
        let (goal, known) = (plan.goal, self.known.len());
        let (run, steps) = match self.runs.get(&key).filter(covers) {
            Some(run) => (run.clone(), 256),
            None => {
                let run = Run::new(self.interpreter(), launch.clone(), plan);
                (run.clone(), run.outcome.steps)
            }
        };
        self.runs.insert(key, run.clone());
        run.outcome.faults.iter().for_each(|fault| self.keep(&run, fault, goal));
        self.spent += steps;
        self.spent_in_vain += if self.known.len() == known { steps } else { 0 };
        Some(run)
    }

    fn keep(&mut self, run: &Arc<Run>, fault: &Fault, goal: Option<Goal>) {
        // No device runs a group that is too large for us, so there a few work-items stand for all.
        let stands_for_all = run.launch.group_size() > LARGEST_GROUP && !self.interpreter().effects.has_atomics;
        if fault.speculative && !stands_for_all {
            return;
        }
        let is_goal = goal == Some(Goal { code: fault.family(), sites: fault.sites });
        let code = match &fault.kind {
            FaultKind::Conflict(conflict) if conflict.harm == Harm::Synchronised => {
                self.synchronised.insert(fault.sites);
                None
            }
            FaultKind::Divergence(divergence) if !divergence.to_blame && !is_goal => None,
            // Only the proof knows whether the assumptions leave an argument any choice.
            FaultKind::OutOfBounds(miss) if is_goal && !miss.index_from_data => Some(Code::OutOfBounds),
            _ => fault.code(),
        };
        let Some(code) = code.filter(|code| self.options.codes.contains(code)) else { return };
        let is_outdone = code == Code::BenignRace && self.known.contains(&(Code::DataRace, fault.sites));
        if is_outdone || !self.known.insert((code, fault.sites)) {
            return;
        }
        if code == Code::DataRace && self.known.remove(&(Code::BenignRace, fault.sites)) {
            self.confirmed
                .retain(|other| (other.suspicion.code, other.suspicion.sites) != (Code::BenignRace, fault.sites));
        }
        let suspicion = Suspicion { code, sites: fault.sites };
        self.confirmed.push(Confirmed { suspicion, run: run.clone(), fault: fault.clone() });
    }
}

fn goal_of(suspicion: &Suspicion) -> Goal {
    let [one, other] = suspicion.sites;
    Goal { code: suspicion.code, sites: [one.min(other), one.max(other)] }
}
