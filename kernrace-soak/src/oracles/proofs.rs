//! Holds the analyzer's verdicts against runs of the interpreter.

use fastrand::Rng;
use kernrace_core::concrete::{Cast, Fault, Interpreter, Launch, Plan};
use kernrace_core::ir::{Input, Kernel, RequirementKind};
use kernrace_core::report::{Cause, Code, KernelReport, Verdict};
use kernrace_core::{Assumptions, CheckOptions, Program};

use super::{Disagreement, Tally};
use crate::case::{Case, KERNEL, STEPS};

/// How many launches of each kind a kernel is run with.
const SAMPLES: usize = 20;
/// Proofs of kernels this small take far fewer steps, but a failed attempt would use all that it may.
const PROOF_STEPS: usize = 150_000;
/// A whole check costs many times a proof, so one kernel in this many gets each kind of it.
const WHOLE_CHECKS: u64 = 32;

const CODES: [Code; 4] = [Code::DataRace, Code::BarrierDivergence, Code::OutOfBounds, Code::Assertion];

/// A launch, and the faults that it met.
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

fn options(assumptions: &Assumptions, codes: &[Code]) -> CheckOptions {
    let mut options = CheckOptions::default();
    (options.assumptions, options.codes, options.infer_preconditions) = (assumptions.clone(), codes.to_vec(), false);
    options
}

struct Trial<'a> {
    case: &'a Case,
    program: &'a Program,
    kernel: &'a Kernel,
    tally: &'a mut Tally,
}

/// No fault that a run meets may be proved absent: not with the launch stated, not with the
/// arguments stated too, not with nothing stated, and not under an inferred precondition.
pub(crate) fn check(case: &Case, tally: &mut Tally) -> Result<(), Disagreement> {
    let Some((program, kernel)) = case.compile() else { return Ok(()) };
    let interpreter = Interpreter::new(&kernel);
    let mut rng = case.sampler();
    let sample = |launch: Launch, rng: &mut Rng| Sample::new(&interpreter, launch, rng);
    let mut samples: Vec<_> = (0..SAMPLES).map(|_| sample(case.home_launch(&kernel, &mut rng), &mut rng)).collect();
    let mut trial = Trial { case, program: &program, kernel: &kernel, tally };
    trial.stated(&samples)?;
    // With fewer dimensions queried than launched, "nothing stated" does not cover the home launch.
    samples.retain(|_| usize::from(kernel.queried_dimensions) == case.local_size.len());
    samples.extend((0..SAMPLES).map(|_| sample(case.other_launch(&kernel, &mut rng), &mut rng)));
    trial.unstated(&samples)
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
            pinned.requires = inputs.map(pin).collect();
            self.refute("launch and arguments stated", &pinned, code, sample)?;
        }
        let kind = if first_of_each_code(samples).is_empty() { "no fault met" } else { "a fault met" };
        self.tally.count(format!("kernels with {kind} at their own launch"));
        // These show that the analyzer proves anything, and that the search finds what the samples found.
        if self.case.seed % WHOLE_CHECKS == 1 {
            let verdict = self.report(&assumptions)?.verdict;
            self.tally.count(format!("whole check, launch stated, {kind}: {verdict:?}"));
        }
        Ok(())
    }

    fn unstated(&mut self, samples: &[Sample]) -> Result<(), Disagreement> {
        for (code, sample) in first_of_each_code(samples) {
            self.tally.count(format!("nothing stated, {} met: not proved", code.name()));
            self.refute("nothing stated", &Assumptions::default(), code, sample)?;
        }
        if self.case.seed % WHOLE_CHECKS != 0 || first_of_each_code(samples).is_empty() {
            return Ok(());
        }
        let mut options = options(&Assumptions::default(), &CODES);
        options.infer_preconditions = true;
        let report = self.checked(&options)?;
        self.tally.count(format!("whole check, nothing stated, a fault met: {:?}", report.verdict));
        if report.verdict == Verdict::Conditional { self.holds_under(&report.preconditions, samples) } else { Ok(()) }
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
        match self.program.proves(KERNEL, &options(assumptions, &[code]), PROOF_STEPS) {
            Ok(false) => Ok(()),
            Ok(true) => Err(self.wrong_proof(setting, code, sample)),
            Err(error) => Err(Disagreement::new("the check fails", format!("{error}, with {assumptions:?}"))),
        }
    }

    fn report(&self, assumptions: &Assumptions) -> Result<KernelReport, Disagreement> {
        self.checked(&options(assumptions, &CODES))
    }

    fn checked(&self, options: &CheckOptions) -> Result<KernelReport, Disagreement> {
        let fails =
            |cause: &str| Disagreement::new("the check fails", format!("{cause}, with {:?}", options.assumptions));
        let report = self.program.check(KERNEL, options).map_err(|error| fails(&error.message))?;
        match report.obstacles.iter().find(|obstacle| obstacle.cause == Cause::Internal) {
            Some(obstacle) => Err(fails(&obstacle.message)),
            None => Ok(report),
        }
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
