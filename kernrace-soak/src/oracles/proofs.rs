//! Holds the analyzer's verdicts against runs of the interpreter.

use fastrand::Rng;
use kernrace_core::concrete::{Cast, Fault, Interpreter, Launch, Plan};
use kernrace_core::ir::{Kernel, RequirementKind};
use kernrace_core::report::{Cause, Code, KernelReport, Verdict};
use kernrace_core::{Assumptions, CheckOptions, Extent, Grid, Program};

use super::{Disagreement, Tally};
use crate::case::{Case, KERNEL};

/// How many launches of each kind a kernel is run with, and for how many steps.
const SAMPLES: usize = 10;
const STEPS: u64 = 150_000;

const CODES: [Code; 4] = [Code::DataRace, Code::BarrierDivergence, Code::OutOfBounds, Code::Assertion];

/// A launch, and the faults that it met.
struct Sample {
    launch: Launch,
    faults: Vec<Fault>,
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
    let mut rng = Rng::with_seed(!case.seed);
    let sample = |launch: Launch, rng: &mut Rng| {
        let mut plan = Plan::new(Cast::Everyone, STEPS);
        (plan.reversed, plan.switch_at_atomics) = (rng.bool(), rng.bool());
        let mut faults = interpreter.run(&launch, &plan).faults;
        faults.retain(|fault| fault.code().is_some_and(|code| CODES.contains(&code)));
        Sample { launch, faults }
    };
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
        let exactly = |sizes: &[u64]| sizes.iter().copied().map(Extent::Exactly).collect();
        let mut assumptions = Assumptions::default();
        assumptions.local_size = exactly(&self.case.local_size);
        assumptions.grid = Grid::GlobalSize(exactly(&self.case.global_size));
        let mut is_faulty = false;
        // One code at a time, so that a finding of one kind cannot hide a wrong proof of another.
        for code in CODES {
            let shows = |sample: &&Sample| sample.faults.iter().any(|fault| fault.code() == Some(code));
            let Some(sample) = samples.iter().find(shows) else { continue };
            is_faulty = true;
            let verdict = self.refute("launch stated", &assumptions, code, sample)?;
            self.tally.count(format!("{} met, launch stated: {verdict:?}", code.name()));
            let mut pinned = assumptions.clone();
            let inputs = self.kernel.inputs.iter().zip(&sample.launch.inputs);
            pinned.requires =
                inputs.map(|((_, input), bits)| format!("{} == {}L", input.name, input.ty.value_of(*bits))).collect();
            self.refute("launch and arguments stated", &pinned, code, sample)?;
        }
        self.tally.count(if is_faulty { "kernels with a fault met" } else { "kernels with no fault met" });
        // These cannot show a wrong proof. A share of them shows that the analyzer proves anything.
        if !is_faulty && self.case.seed.is_multiple_of(4) {
            let verdict = self.report(&assumptions, &CODES, false)?.verdict;
            self.tally.count(format!("no fault met (every fourth), launch stated: {verdict:?}"));
        }
        Ok(())
    }

    fn unstated(&mut self, samples: &[Sample]) -> Result<(), Disagreement> {
        let mut faulty = samples.iter().filter(|sample| !sample.faults.is_empty()).peekable();
        let Some(first) = faulty.peek() else { return Ok(()) };
        let code = first.faults[0].family();
        let infers = self.case.seed.is_multiple_of(2);
        let report =
            self.report(&Assumptions::default(), if infers { &CODES } else { std::slice::from_ref(&code) }, infers)?;
        self.tally.count(format!("fault met, nothing stated: {:?}", report.verdict));
        if !matches!(report.verdict, Verdict::Verified | Verdict::Conditional) {
            return Ok(());
        }
        let mut kernel = self.kernel.clone();
        for text in &report.preconditions {
            let unreadable =
                |error| Disagreement::new("a precondition cannot be required", format!("`{text}`: {error}"));
            self.program.require(&mut kernel, text).map_err(unreadable)?;
        }
        let is_covered = |sample: &&Sample| {
            let mut conditions = kernel.requirements.iter();
            conditions.all(|each| matches!(each.kind, RequirementKind::Holds(condition) if sample.launch.satisfies(&kernel, condition)))
        };
        match faulty.find(is_covered) {
            Some(sample) => {
                Err(self.wrong_proof(&format!("under {:?}", report.preconditions), sample.faults[0].family(), sample))
            }
            None => Ok(()),
        }
    }

    fn refute(
        &self,
        setting: &str,
        assumptions: &Assumptions,
        code: Code,
        sample: &Sample,
    ) -> Result<Verdict, Disagreement> {
        match self.report(assumptions, &[code], false)?.verdict {
            Verdict::Verified => Err(self.wrong_proof(setting, code, sample)),
            verdict => Ok(verdict),
        }
    }

    fn report(&self, assumptions: &Assumptions, codes: &[Code], infers: bool) -> Result<KernelReport, Disagreement> {
        let mut options = CheckOptions::default();
        (options.assumptions, options.codes) = (assumptions.clone(), codes.to_vec());
        (options.infer_preconditions, options.suggest_fixes) = (infers, false);
        let report = self.program.check(KERNEL, &options);
        let report = report.map_err(|error| Disagreement::new("the check is refused", error.to_string()))?;
        match report.obstacles.iter().find(|obstacle| obstacle.cause == Cause::Internal) {
            Some(obstacle) => {
                Err(Disagreement::new("the check fails", format!("{} with {assumptions:?}", obstacle.message)))
            }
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
