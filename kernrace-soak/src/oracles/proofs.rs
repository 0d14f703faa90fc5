//! Holds the analyzer's verdicts against runs of the interpreter.

use fastrand::Rng;
use kernrace_core::concrete::{Cast, Fault, Interpreter, Launch, Plan};
use kernrace_core::ir::{Input, Kernel, RequirementKind};
use kernrace_core::report::{Cause, Code, Verdict};
use kernrace_core::{Assumptions, CheckOptions, Program};

use super::{Disagreement, Tally};
use crate::case::{Case, KERNEL, STEPS};

/// How many launches of each kind a kernel is run with.
const SAMPLES: usize = 20;
/// Proofs of kernels this small take far fewer steps, but a failed attempt would use all that it may.
const PROOF_STEPS: usize = 150_000;

const CODES: [Code; 4] = [Code::DataRace, Code::BarrierDivergence, Code::OutOfBounds, Code::Assertion];

/// A launch, and the faults that it met.
#[derive(Clone)]
struct Sample {
    launch: Launch,
    faults: Vec<Fault>,
}

impl Sample {
    fn new(interpreter: &Interpreter<'_>, launch: Launch, rng: &mut Rng) -> Self {
        let mut plan = Plan::new(Cast::Everyone, STEPS);
        (plan.reversed, plan.switch_at_atomics) = (rng.bool(), rng.bool());
        let mut faults = interpreter.run(&launch, &plan).faults;
        faults.retain(|fault| fault.code().is_some_and(|code| CODES.contains(&code)));
        Self { launch, faults }
    }
}

fn first_of_each_code(samples: &[Sample]) -> Vec<(Code, &Sample)> {
    let first = |code| samples.iter().find(|sample| sample.faults.iter().any(|fault| fault.code() == Some(code)));
    CODES.into_iter().filter_map(|code| Some((code, first(code)?))).collect()
}

struct Trial<'a> {
    case: &'a Case,
    program: &'a Program,
    kernel: &'a Kernel,
    tally: &'a mut Tally,
}

/// No fault that a run meets may be proved absent: not with the launch stated, not with the
/// arguments stated too, and not with nothing stated.
pub(crate) fn check_proofs(case: &Case, tally: &mut Tally) -> Result<(), Disagreement> {
    let Some((program, kernel)) = case.compile() else { return Ok(()) };
    let (home, any) = samples(case, &kernel);
    let mut trial = Trial { case, program: &program, kernel: &kernel, tally };
    trial.stated(&home)?;
    for (code, sample) in first_of_each_code(&any) {
        trial.tally.count(format!("nothing stated, {} met: not proved", code.name()));
        trial.refute("nothing stated", &Assumptions::default(), code, sample)?;
    }
    Ok(())
}

/// No run within an inferred precondition may meet a fault.
pub(crate) fn check_preconditions(case: &Case, tally: &mut Tally) -> Result<(), Disagreement> {
    let Some((program, kernel)) = case.compile() else { return Ok(()) };
    let (_, any) = samples(case, &kernel);
    let codes: Vec<_> = first_of_each_code(&any).iter().map(|first| first.0).collect();
    if codes.is_empty() || codes.contains(&Code::Assertion) {
        tally.count("skipped: no fault met, or an assertion that is made to fail");
        return Ok(());
    }
    let fails = |cause: &str| Disagreement::new("the check fails", cause);
    let report = program.check(KERNEL, &CheckOptions::default()).map_err(|error| fails(&error.message))?;
    if let Some(obstacle) = report.obstacles.iter().find(|obstacle| obstacle.cause == Cause::Internal) {
        return Err(fails(&obstacle.message));
    }
    tally.count(format!("a fault met, nothing stated: {:?}", report.verdict));
    match report.verdict {
        Verdict::Verified | Verdict::Conditional => {
            Trial { case, program: &program, kernel: &kernel, tally }.holds_under(&report.preconditions, &any)
        }
        _ => Ok(()),
    }
}

/// Runs of the kernel's own launch, and runs of all that "nothing stated" covers.
fn samples(case: &Case, kernel: &Kernel) -> (Vec<Sample>, Vec<Sample>) {
    let (interpreter, mut rng) = (Interpreter::new(kernel), case.sampler());
    let home: Vec<_> =
        (0..SAMPLES).map(|_| Sample::new(&interpreter, case.home_launch(kernel, &mut rng), &mut rng)).collect();
    let mut any = if case.is_ordinary(kernel) { home.clone() } else { Vec::new() };
    any.extend((0..SAMPLES).map(|_| Sample::new(&interpreter, case.other_launch(kernel, &mut rng), &mut rng)));
    (home, any)
}

impl Trial<'_> {
    fn stated(&mut self, samples: &[Sample]) -> Result<(), Disagreement> {
        let assumptions = self.case.stated();
        // One code at a time, so that a fault of one kind cannot hide a wrong proof about another.
        for (code, sample) in first_of_each_code(samples) {
            self.tally.count(format!("launch stated, {} met: not proved", code.name()));
            self.refute("launch stated", &assumptions, code, sample)?;
            let mut pinned = assumptions.clone();
            let inputs = self.kernel.inputs.iter().zip(&sample.launch.inputs);
            let pin =
                |((_, input), bits): ((_, &Input), &u64)| format!("{} == {}L", input.name, input.ty.value_of(*bits));
            pinned.requires.extend(inputs.map(pin));
            self.refute("launch and arguments stated", &pinned, code, sample)?;
        }
        let kind = if first_of_each_code(samples).is_empty() { "no fault met" } else { "a fault met" };
        self.tally.count(format!("kernels with {kind} at their own launch"));
        // These cannot show a wrong proof. A share of them shows that there are proofs at all.
        if first_of_each_code(samples).is_empty() && self.case.seed.is_multiple_of(8) {
            let is_proved = self.proves(&assumptions, &CODES)?;
            self.tally.count(format!(
                "every eighth with no fault met: {}",
                if is_proved { "verified" } else { "not proved" }
            ));
        }
        Ok(())
    }

    /// Few launches meet a precondition by chance, so many are drawn and only those are run.
    fn holds_under(&mut self, preconditions: &[String], samples: &[Sample]) -> Result<(), Disagreement> {
        let mut kernel = self.kernel.clone();
        for text in preconditions {
            let unreadable =
                |error| Disagreement::new("a precondition cannot be required", format!("`{text}`: {error}"));
            self.program.require(&mut kernel, text).map_err(unreadable)?;
        }
        let is_covered = |launch: &Launch| {
            let mut conditions = kernel.requirements.iter().map(|requirement| &requirement.kind);
            conditions
                .all(|kind| matches!(*kind, RequirementKind::Holds(condition) if launch.satisfies(&kernel, condition)))
        };
        let mut rng = Rng::with_seed(self.case.seed);
        let drawn = (0..50 * SAMPLES).map(|_| self.case.other_launch(&kernel, &mut rng)).filter(is_covered);
        let interpreter = Interpreter::new(self.kernel);
        let fresh: Vec<_> =
            drawn.take(SAMPLES).map(|launch| Sample::new(&interpreter, launch, &mut Rng::with_seed(0))).collect();
        for sample in samples.iter().filter(|sample| is_covered(&sample.launch)).chain(&fresh) {
            self.tally.count("launches run within a precondition");
            if let Some(fault) = sample.faults.first() {
                return Err(self.wrong_proof(&format!("under {preconditions:?}"), fault.family(), sample));
            }
        }
        Ok(())
    }

    fn refute(
        &self,
        setting: &str,
        assumptions: &Assumptions,
        code: Code,
        sample: &Sample,
    ) -> Result<(), Disagreement> {
        if self.proves(assumptions, &[code])? { Err(self.wrong_proof(setting, code, sample)) } else { Ok(()) }
    }

    fn proves(&self, assumptions: &Assumptions, codes: &[Code]) -> Result<bool, Disagreement> {
        let mut options = CheckOptions::default();
        (options.assumptions, options.codes) = (assumptions.clone(), codes.to_vec());
        let answer = self.program.proves(KERNEL, &options, PROOF_STEPS);
        answer.map_err(|error| Disagreement::new("the check fails", format!("{error}, with {assumptions:?}")))
    }

    fn wrong_proof(&self, setting: &str, code: Code, sample: &Sample) -> Disagreement {
        let Sample { launch, faults } = sample;
        let events = faults.iter().find(|fault| fault.code() == Some(code)).map_or_else(Vec::new, Fault::events);
        let events = events.iter().map(|event| {
            let line = self.program.site(self.kernel, event.site).location.line;
            format!("work-item {:?} on line {line}", launch.global_id(event.item))
        });
        let details = format!(
            "{setting}; {} by {}; {}",
            code.name(),
            events.collect::<Vec<_>>().join(" and "),
            super::describe(self.kernel, launch)
        );
        Disagreement::new("a fault is proved absent", details)
    }
}
