//! Decides each kernel's verdict: it asks the prover, and then the interpreter.

mod confirm;
mod divergence;
mod findings;
mod pair;
mod preconditions;
mod proof;
mod races;
mod safety;
mod suspects;

use findings::Reporter;
use preconditions::Inference;
pub(crate) use proof::{Limits, Proof, prove};

use crate::ir::Kernel;
use crate::report::{Cause, Certainty, Error, KernelReport, Level, Obstacle, Verdict};
use crate::witness::Search;
use crate::{Assumptions, CheckOptions, Extent, Grid, Program, fixes, stack};

impl Program {
    /// Checks one kernel. Fails if there is no such kernel, or if the assumptions are malformed.
    pub fn check(&self, kernel: &str, options: &CheckOptions) -> Result<KernelReport, Error> {
        let lowered = self.lower_under(kernel, &options.assumptions)?;
        let judged = stack::with_room(|| {
            let mut report = self.judge(&lowered, options);
            if options.explain_barriers {
                report.barriers = fixes::explain_barriers(self, &lowered, options, &report.preconditions);
            }
            report
        });
        Ok(judged.unwrap_or_else(|panic| {
            let message = format!("kernrace failed on this kernel ({panic}); please report that, with the source");
            let obstacles = vec![Obstacle { cause: Cause::Internal, message, site: self.locate(lowered.span) }];
            KernelReport { obstacles, ..self.blank_report(&lowered, options, Verdict::Unproved) }
        }))
    }

    /// Whether [`Self::check`] finds a proof within `steps`. It looks for no witness and no precondition.
    #[doc(hidden)]
    pub fn proves(&self, kernel: &str, options: &CheckOptions, steps: usize) -> Result<bool, Error> {
        let lowered = self.lower_under(kernel, &options.assumptions)?;
        let limits = Limits { steps, suspects: 1, ..Limits::default() };
        stack::with_room(|| prove(&lowered, options, limits).holds()).map_err(Error::new)
    }

    fn lower_under(&self, kernel: &str, assumptions: &Assumptions) -> Result<Kernel, Error> {
        let mut lowered = self.lower(kernel)?;
        validate(assumptions).map_err(|message| Error::new(message).at(self.locate(lowered.span)))?;
        for requirement in &assumptions.requires {
            self.require(&mut lowered, requirement)?;
        }
        Ok(lowered)
    }

    fn blank_report(&self, kernel: &Kernel, options: &CheckOptions, verdict: Verdict) -> KernelReport {
        KernelReport {
            name: kernel.name.clone(),
            location: self.locate(kernel.span).location,
            verdict,
            preconditions: Vec::new(),
            findings: Vec::new(),
            obstacles: Vec::new(),
            assumptions: options.assumptions.clone(),
            barriers: Vec::new(),
        }
    }

    fn judge(&self, kernel: &Kernel, options: &CheckOptions) -> KernelReport {
        let proof = prove(kernel, options, Limits { hints: options.infer_preconditions, ..Limits::default() });
        let may_infer =
            options.infer_preconditions && !proof.holds() && proof.gaps.iter().all(|gap| gap.cause == Cause::Budget);
        match may_infer.then(|| preconditions::infer(self, kernel, options, &proof)) {
            Some(Inference::Proved(preconditions)) => {
                let report = self.report(kernel, &CheckOptions { suggest_fixes: false, ..options.clone() }, &proof);
                as_warnings(KernelReport {
                    verdict: Verdict::Conditional,
                    preconditions,
                    obstacles: Vec::new(),
                    ..report
                })
            }
            Some(Inference::Insufficient(natural)) if !natural.is_empty() => {
                self.judge_under(kernel, options, &proof, &natural)
            }
            _ => self.report(kernel, options, &proof),
        }
    }

    /// Judges a kernel that is not proved even under its `natural` requirements. A fault that those
    /// exclude, such as a race for a width of 0, is true but would only distract from the one that remains.
    fn judge_under(&self, kernel: &Kernel, options: &CheckOptions, proof: &Proof, natural: &[String]) -> KernelReport {
        let mut narrowed = kernel.clone();
        if natural.iter().any(|text| self.require(&mut narrowed, text).is_err()) {
            return self.report(kernel, options, proof);
        }
        let remaining = prove(&narrowed, options, Limits::default());
        let mut report = self.report(&narrowed, options, &remaining);
        if report.verdict == Verdict::Verified {
            let faults = self.report(kernel, options, proof);
            return as_warnings(KernelReport {
                verdict: Verdict::Conditional,
                preconditions: natural.to_vec(),
                obstacles: Vec::new(),
                ..faults
            });
        }
        let note =
            format!("this was checked for launches with `{}`; others may have further faults", natural.join(" && "));
        report
            .findings
            .iter_mut()
            .filter(|finding| finding.certainty == Certainty::Possible)
            .for_each(|finding| finding.notes.push(note.clone()));
        report
    }

    /// Looks for witnesses of what `proof` suspects, and reports both.
    fn report(&self, kernel: &Kernel, options: &CheckOptions, proof: &Proof) -> KernelReport {
        let mut report =
            self.blank_report(kernel, options, if proof.holds() { Verdict::Verified } else { Verdict::Unproved });
        if proof.holds() && proof.suspects.is_empty() {
            return report;
        }
        let (mut search, reporter) = (Search::new(self, kernel, options), Reporter { program: self, kernel, options });
        confirm::confirm(&mut search, kernel, options, proof);
        if confirm::has_fault(&search) {
            report.verdict = Verdict::Defect;
        }
        report.findings = fixes::add_fixes(self, kernel, options, reporter.confirmed(&search));
        report.findings.extend(reporter.possible(&search, proof));
        report.findings.sort_by_key(|finding| finding.sites.iter().map(|site| site.location.clone()).min());
        report.obstacles = reporter.obstacles(proof);
        report
    }
}

/// The faults of a conditional kernel need a launch that its preconditions exclude.
fn as_warnings(mut report: KernelReport) -> KernelReport {
    report.findings.iter_mut().for_each(|finding| finding.level = finding.level.min(Level::Warning));
    report
}

/// Rejects stated sizes that describe no launch.
fn validate(assumptions: &Assumptions) -> Result<(), String> {
    let (grid_name, grid): (_, &[Extent]) = match &assumptions.grid {
        Grid::Any => ("", &[]),
        Grid::GlobalSize(extents) => ("global size", extents),
        Grid::NumGroups(extents) => ("number of groups", extents),
    };
    for (name, extents, least) in [
        ("local size", &assumptions.local_size[..], 1),
        (grid_name, grid, 1),
        ("global offset", &assumptions.global_offset, 0),
    ] {
        if extents.len() > 3 {
            return Err(format!("the {name} has {} dimensions, but a launch has at most 3", extents.len()));
        }
        let allows_any = |extent: &Extent| match extent {
            Extent::Any => true,
            Extent::Exactly(value) => *value >= least,
            Extent::Between(low, high) => *high >= least.max(*low),
            Extent::OneOf(values) => values.iter().any(|value| *value >= least),
        };
        if let Some(dimension) = extents.iter().position(|extent| !allows_any(extent)) {
            return Err(format!("the {name} allows no usable value in dimension {dimension}"));
        }
    }
    for (dimension, sizes) in assumptions.local_size.iter().zip(grid).enumerate() {
        if let (Grid::GlobalSize(_), (Extent::Exactly(local), Extent::Exactly(global))) = (&assumptions.grid, sizes)
            && global % local != 0
        {
            return Err(format!(
                "the global size {global} is not a multiple of the local size {local} in dimension {dimension}"
            ));
        }
    }
    Ok(())
}
