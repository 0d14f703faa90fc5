//! One attempt to prove a kernel.
//!
//! A first execution tracks only addresses and control, which settles most kernels. The objects that
//! it leaves in doubt get a second one, with values and the prover's full effort.

use super::pair::{Pair, Relation};
use super::races::{NoRace, bound_tickets};
use super::suspects::{Gap, Suspect, Suspects};
use super::{divergence, safety};
use crate::CheckOptions;
use crate::ir::{Kernel, Origin, Space};
use crate::prover::{Effort, Prover, Steps, Tags, Term};
use crate::report::{Cause, Code};
use crate::symbolic::{Access, Focus, PointsTo, Trace, execute};

/// What one attempt may cost. A step takes about half a microsecond.
pub const PROOF_STEPS: usize = 3_000_000;

/// What is wanted of a suspected fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Detail {
    /// Only that there is one.
    None,
    #[default]
    Guesses,
    /// Also hints at a precondition.
    Hints,
    /// Guesses, and the text of every query.
    Transcript,
}

/// How far an attempt goes.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub steps: usize,
    /// It stops at this many suspected faults.
    pub suspects: usize,
    /// If set, loops are cut off after so many iterations. That proves nothing, but gives better guesses.
    pub iterations: Option<usize>,
    /// What is wanted of a fault that is not ruled out.
    pub detail: Detail,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: PROOF_STEPS, suspects: 24, iterations: None, detail: Detail::Guesses }
    }
}

/// What stands between a kernel and `verified`.
#[derive(Clone, Debug, Default)]
pub struct Proof {
    /// With divergence and races that the other answers rest on, even if they were not asked about.
    pub suspects: Vec<Suspect>,
    pub gaps: Vec<Gap>,
    /// Whether every fault that was not ruled out is among the suspects.
    pub is_exhaustive: bool,
    pub steps_spent: usize,
    /// Whether [`Detail::None`] might not have found this proof.
    pub needed_enumeration: bool,
    /// For [`Detail::Transcript`], each decided query as SMT-LIB, and whether it has a model.
    pub queries: Vec<(String, bool)>,
}

impl Proof {
    /// The suspects that spoil a proof.
    pub fn faults(&self) -> impl Iterator<Item = &Suspect> {
        self.suspects.iter().filter(|suspect| suspect.suspicion.code != Code::BenignRace)
    }

    pub fn holds(&self) -> bool {
        self.is_exhaustive && self.gaps.is_empty() && self.faults().next().is_none()
    }
}

/// Tries to rule out the faults that `options` names. It runs no witness.
pub fn prove(kernel: &Kernel, options: &CheckOptions, limits: Limits) -> Proof {
    let wants = |code: Code| options.codes.contains(&code);
    let points_to = PointsTo::new(kernel);
    let is_contested: Vec<bool> = kernel
        .objects
        .iter()
        .map(|(id, object)| points_to.written[id.index()] && matches!(object.space, Space::Local | Space::Global))
        .collect();
    let watched = kernel.objects.iter().map(|(id, object)| {
        is_contested[id.index()] || (wants(Code::OutOfBounds) && !matches!(object.origin, Origin::Image { .. }))
    });
    let mut focus = Focus {
        watched: watched.collect(),
        valued: vec![false; kernel.objects.len()],
        assertions: wants(Code::Assertion),
        iterations: limits.iterations,
        passages: false,
    };
    let run = |focus: &Focus, steps: Steps| {
        let mut prover = Prover::new(steps);
        (prover.only_refutes, prover.transcript) =
            (limits.detail == Detail::None, (limits.detail == Detail::Transcript).then(Vec::new));
        let (mut theory, trace) = execute(&points_to, kernel, &options.assumptions, focus, prover);
        bound_tickets(kernel, &mut theory, &trace);
        (theory, trace)
    };
    let (theory, trace) = run(&focus, Steps::new(limits.steps));
    let (mut pair, mut suspects) = (
        Pair::new(theory),
        Suspects { list: Vec::new(), most: limits.suspects, detail: limits.detail, steps_waived: 0 },
    );

    let mut gaps = gaps_of(&mut pair, &trace);
    if gaps.iter().any(|gap| gap.cause == Cause::Assumptions) {
        return Proof { gaps, steps_spent: limits.steps - pair.theory.prover.steps.left(), ..Proof::default() };
    }

    divergence::check(kernel, &mut pair, &trace.rendezvous, &mut suspects);
    safety::check_assertions(kernel, &mut pair, &trace.assertions, &mut suspects);
    if wants(Code::OutOfBounds) {
        safety::check_bounds(kernel, &mut pair, &trace.accesses, &mut suspects);
    }
    // What a work-item reads is only known if nobody races to change it.
    let wants_races = wants(Code::DataRace) || wants(Code::BenignRace);
    let lock_step = options.assumptions.sub_group_size.is_some_and(|size| size > 1);
    let mut no_race = NoRace::new(kernel, &mut pair, &trace, lock_step);
    for ((object, _), accesses) in kernel.objects.iter().zip(by_object(kernel, &trace)) {
        let matters = is_contested[object.index()] && (wants_races || trace.steering[object.index()]);
        focus.valued[object.index()] = matters && !suspects.is_full() && !no_race.holds_for(object, &accesses);
    }
    let (mut steps, mut cut_short) = (pair.theory.prover.steps, trace.cut_short);
    let (mut all_examined, mut needed_enumeration) = (true, pair.theory.prover.needed_enumeration);
    let mut queries = pair.theory.prover.transcript.take().unwrap_or_default();
    if focus.valued.contains(&true) {
        drop((pair, trace));
        focus.watched = is_contested;
        let (theory, trace) = run(&focus, steps);
        let mut pair = Pair::new(theory);

        let mut no_race =
            NoRace::new(kernel, &mut pair, &trace, lock_step).reporting_to(&mut suspects, wants(Code::BenignRace));
        let mut doubted = Vec::new();
        for ((object, _), accesses) in kernel.objects.iter().zip(by_object(kernel, &trace)) {
            doubted.extend((focus.valued[object.index()] && !no_race.holds_for(object, &accesses)).then_some(object));
        }
        all_examined = doubted.iter().all(|object| {
            suspects.list.iter().any(|suspect| {
                suspect.object == Some(*object) && matches!(suspect.suspicion.code, Code::DataRace | Code::Assertion)
            })
        });
        (steps, cut_short) = (pair.theory.prover.steps, cut_short || trace.cut_short);
        needed_enumeration |= pair.theory.prover.needed_enumeration;
        queries.extend(pair.theory.prover.transcript.into_iter().flatten());
    }
    let out_of_budget = cut_short || steps.left() == 0;
    if out_of_budget && suspects.steps_waived == 0 {
        gaps.push(Gap {
            cause: Cause::Budget,
            message: "the kernel is too large or too hard for the step budget".into(),
            site: None,
        });
    }
    let is_exhaustive = all_examined && !out_of_budget && !suspects.is_full() && limits.iterations.is_none();
    Proof {
        suspects: suspects.list,
        gaps,
        is_exhaustive,
        needed_enumeration,
        queries,
        steps_spent: limits.steps - steps.left() - suspects.steps_waived,
    }
}

fn by_object<'t>(kernel: &Kernel, trace: &'t Trace) -> Vec<Vec<&'t Access>> {
    let mut accesses = vec![Vec::new(); kernel.objects.len()];
    trace.accesses.iter().for_each(|access| accesses[access.object.index()].push(access));
    accesses
}

/// Assumptions that leave nothing to prove, and commands that are not modelled.
fn gaps_of(pair: &mut Pair, trace: &Trace) -> Vec<Gap> {
    let relation = Relation::Anywhere;
    let (assumed, distinct) = (pair.theory.facts.assumed(&mut pair.theory.terms), pair.distinct(relation));
    let both = [assumed, pair.rename(relation, assumed), distinct];
    let both = pair.theory.terms.all(&both);
    let is_plain = assumed == Term::TRUE && distinct != Term::FALSE && pair.launched(None, Term::TRUE, 0) == Term::TRUE;
    let both = pair.launched(Some(relation), both, if pair.theory.terms.tags(assumed) == 0 { 0 } else { Tags::MAX });
    if !is_plain && pair.decide(Some(relation), both, Effort::Glance).is_impossible() {
        let alone = pair.launched(None, assumed, Tags::MAX);
        let message = match pair.decide(None, alone, Effort::Glance).is_impossible() {
            true => "the assumptions contradict each other, so no launch is left to check",
            false => "the assumptions leave a single work-item, which cannot race",
        };
        return vec![Gap { cause: Cause::Assumptions, message: message.into(), site: None }];
    }
    let mut gaps: Vec<Gap> = Vec::new();
    for (point, what) in &trace.unsupported {
        if gaps.iter().all(|gap| gap.site != Some(point.site))
            && !pair.theory.shows(point.guard, Term::FALSE, point.order)
        {
            gaps.push(Gap {
                cause: Cause::Unsupported,
                message: format!("{what} is not modelled"),
                site: Some(point.site),
            });
        }
    }
    gaps
}
