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
    let mut attempt = Attempt::new(kernel, options, limits);
    let (mut pair, trace) = attempt.execute(&attempt.first_focus());
    let gaps = gaps_of(&mut pair, &trace);
    if gaps.iter().any(|gap| gap.cause == Cause::Assumptions) {
        return Proof { gaps, steps_spent: limits.steps - pair.theory.prover.steps.left(), ..Proof::default() };
    }
    let doubted = attempt.check_addresses(pair, trace);
    let all_examined = !doubted.contains(&true) || attempt.check_values(doubted);
    attempt.conclude(gaps, all_examined)
}

/// What the executions of one attempt share.
struct Attempt<'a> {
    kernel: &'a Kernel,
    options: &'a CheckOptions,
    limits: Limits,
    points_to: PointsTo<'a>,
    /// For each object, whether work-items share it and may write it.
    is_contested: Vec<bool>,
    suspects: Suspects,
    steps: Steps,
    cut_short: bool,
    needed_enumeration: bool,
    queries: Vec<(String, bool)>,
}

impl<'a> Attempt<'a> {
    fn new(kernel: &'a Kernel, options: &'a CheckOptions, limits: Limits) -> Self {
        let points_to = PointsTo::new(kernel);
        let is_contested = kernel
            .objects
            .iter()
            .map(|(id, object)| points_to.written[id.index()] && matches!(object.space, Space::Local | Space::Global))
            .collect();
        Self {
            kernel,
            options,
            limits,
            points_to,
            is_contested,
            suspects: Suspects { list: Vec::new(), most: limits.suspects, detail: limits.detail, steps_waived: 0 },
            steps: Steps::new(limits.steps),
            cut_short: false,
            needed_enumeration: false,
            queries: Vec::new(),
        }
    }

    fn wants(&self, code: Code) -> bool {
        self.options.codes.contains(&code)
    }

    fn has_lock_step(&self) -> bool {
        self.options.assumptions.sub_group_size.is_some_and(|size| size > 1)
    }

    fn first_focus(&self) -> Focus {
        let watched = self.kernel.objects.iter().map(|(id, object)| {
            let has_bounds = !matches!(object.origin, Origin::Image { .. });
            self.is_contested[id.index()] || (self.wants(Code::OutOfBounds) && has_bounds)
        });
        Focus {
            watched: watched.collect(),
            valued: vec![false; self.kernel.objects.len()],
            assertions: self.wants(Code::Assertion),
            iterations: self.limits.iterations,
            passages: false,
        }
    }

    fn execute(&self, focus: &Focus) -> (Pair, Trace) {
        let mut prover = Prover::new(self.steps);
        prover.only_refutes = self.limits.detail == Detail::None;
        prover.transcript = (self.limits.detail == Detail::Transcript).then(Vec::new);
        let (mut theory, trace) = execute(&self.points_to, self.kernel, &self.options.assumptions, focus, prover);
        bound_tickets(self.kernel, &mut theory, &trace);
        (Pair::new(theory), trace)
    }

    /// Takes over what an execution and its queries have spent.
    fn account_for(&mut self, pair: Pair, trace: &Trace) {
        let prover = pair.theory.prover;
        self.steps = prover.steps;
        self.cut_short |= trace.cut_short;
        self.needed_enumeration |= prover.needed_enumeration;
        self.queries.extend(prover.transcript.into_iter().flatten());
    }

    /// Checks the first execution. Says for each object whether a race on it is still in doubt.
    fn check_addresses(&mut self, mut pair: Pair, trace: Trace) -> Vec<bool> {
        let kernel = self.kernel;
        divergence::check(kernel, &mut pair, &trace.rendezvous, &mut self.suspects);
        safety::check_assertions(kernel, &mut pair, &trace.assertions, &mut self.suspects);
        if self.wants(Code::OutOfBounds) {
            safety::check_bounds(kernel, &mut pair, &trace.accesses, &mut self.suspects);
        }
        let wants_races = self.wants(Code::DataRace) || self.wants(Code::BenignRace);
        let mut no_race = NoRace::new(kernel, &mut pair, &trace, self.has_lock_step());
        let doubted = kernel.objects.iter().zip(by_object(kernel, &trace)).map(|((object, _), accesses)| {
            // What a work-item reads is only known if nobody races to change it.
            let matters = self.is_contested[object.index()] && (wants_races || trace.steering[object.index()]);
            matters && !self.suspects.is_full() && !no_race.holds_for(object, &accesses)
        });
        let doubted = doubted.collect();
        self.account_for(pair, &trace);
        doubted
    }

    /// Executes again, with the values of the `doubted` objects. Says whether each that stays in doubt has a suspect.
    fn check_values(&mut self, doubted: Vec<bool>) -> bool {
        let focus = Focus { watched: self.is_contested.clone(), valued: doubted, ..self.first_focus() };
        let (mut pair, trace) = self.execute(&focus);
        let (kernel, wants_benign) = (self.kernel, self.wants(Code::BenignRace));
        let mut no_race =
            NoRace::new(kernel, &mut pair, &trace, self.has_lock_step()).reporting_to(&mut self.suspects, wants_benign);
        let mut remaining = Vec::new();
        for ((object, _), accesses) in kernel.objects.iter().zip(by_object(kernel, &trace)) {
            remaining.extend((focus.valued[object.index()] && !no_race.holds_for(object, &accesses)).then_some(object));
        }
        self.account_for(pair, &trace);
        remaining.iter().all(|object| {
            self.suspects.list.iter().any(|suspect| {
                suspect.object == Some(*object) && matches!(suspect.suspicion.code, Code::DataRace | Code::Assertion)
            })
        })
    }

    fn conclude(self, mut gaps: Vec<Gap>, all_examined: bool) -> Proof {
        let Self { limits, suspects, steps, needed_enumeration, queries, .. } = self;
        let out_of_budget = self.cut_short || steps.left() == 0;
        if out_of_budget && suspects.steps_waived == 0 {
            let message = "the kernel is too large or too hard for the step budget".into();
            gaps.push(Gap { cause: Cause::Budget, message, site: None });
        }
        Proof {
            is_exhaustive: all_examined && !out_of_budget && !suspects.is_full() && limits.iterations.is_none(),
            steps_spent: limits.steps - steps.left() - suspects.steps_waived,
            suspects: suspects.list,
            gaps,
            needed_enumeration,
            queries,
        }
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
