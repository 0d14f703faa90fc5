//! Decides each kernel's verdict: it asks the prover, and then the interpreter.

mod confirm;
mod findings;

use findings::Reporter;

use crate::assumptions::validate;
use crate::checks::{Detail, Inference, Limits, Proof, infer, prove};
use crate::ir::Kernel;
use crate::launch_space::overridden_size;
use crate::report::{Cause, Certainty, Code, Error, KernelReport, Level, Location, Obstacle, Verdict};
use crate::witness::Search;
use crate::{Assumptions, CheckOptions, Program, fixes, stack};

/// A proof that gave up after more steps than this is not repeated just to list further suspects.
const LONG_PROOF: usize = 400_000;

impl Program {
    /// Checks one kernel. Fails if there is no such kernel, or if the assumptions are malformed.
    pub fn check(&self, kernel: &str, options: &CheckOptions) -> Result<KernelReport, Error> {
        Ok(self.check_lowered(&self.lower_under(kernel, &options.assumptions)?, options))
    }

    fn check_lowered(&self, lowered: &Kernel, options: &CheckOptions) -> KernelReport {
        let judged = stack::with_room(|| {
            let mut report = self.judge(lowered, options);
            if options.explain_barriers {
                report.barriers = fixes::explain_barriers(self, lowered, options, &report.preconditions);
            }
            report
        });
        judged.unwrap_or_else(|panic| {
            let message = format!("kernrace failed on this kernel ({panic}); please report that, with the source");
            let obstacles = vec![Obstacle { cause: Cause::Internal, message, site: self.locate(lowered.span) }];
            KernelReport { obstacles, ..self.blank_report(lowered, options, Verdict::Unproved) }
        })
    }

    /// Whether [`Self::check`] finds a proof within `steps`. It looks for no witness and no precondition.
    #[doc(hidden)]
    pub fn proves(&self, kernel: &str, options: &CheckOptions, steps: usize) -> Result<bool, Error> {
        let lowered = self.lower_under(kernel, &options.assumptions)?;
        let limits = Limits { steps, suspects: 1, ..Limits::default() };
        stack::with_room(|| prove(&lowered, options, limits).holds()).map_err(Error::new)
    }

    /// The accesses of every race that is not ruled out, or `None` if the proof leaves more than these open.
    /// A report may show fewer, as it leaves out what is only noise beside a confirmed fault.
    #[doc(hidden)]
    pub fn doubted_accesses(&self, kernel: &str, options: &CheckOptions) -> Result<Option<Vec<Location>>, Error> {
        let lowered = self.lower_under(kernel, &options.assumptions)?;
        let proof = stack::with_room(|| prove(&lowered, options, Limits::default())).map_err(Error::new)?;
        let of_kind = |code: Code| proof.faults().filter(move |suspect| suspect.suspicion.code == code);
        // What is proved of races holds only if no barrier diverges.
        let is_complete = proof.is_exhaustive && proof.gaps.is_empty() && of_kind(Code::BarrierDivergence).count() == 0;
        let sites = of_kind(Code::DataRace).flat_map(|suspect| suspect.suspicion.sites);
        Ok(is_complete.then(|| sites.map(|site| self.locate(lowered.sites[site].span).location).collect()))
    }

    /// The queries that a proof of the kernel decides, as SMT-LIB 2, each with whether it has a model.
    #[doc(hidden)]
    pub fn queries(&self, kernel: &str, options: &CheckOptions) -> Result<Vec<(String, bool)>, Error> {
        let lowered = self.lower_under(kernel, &options.assumptions)?;
        let limits = Limits { suspects: 3, detail: Detail::Transcript, ..Limits::default() };
        stack::with_room(|| prove(&lowered, options, limits).queries).map_err(Error::new)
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
        let overridden = overridden_size(kernel, &options.assumptions).map(|[x, y, z]| {
            format!(
                "`{}` is checked at the stated local size, but a driver runs it only at its `reqd_work_group_size({x}, {y}, {z})`",
                kernel.name
            )
        });
        KernelReport {
            name: kernel.name.clone(),
            location: self.locate(kernel.span).location,
            verdict,
            preconditions: Vec::new(),
            findings: Vec::new(),
            obstacles: Vec::new(),
            assumptions: options.assumptions.clone(),
            barriers: Vec::new(),
            warnings: overridden.into_iter().collect(),
        }
    }

    fn judge(&self, kernel: &Kernel, options: &CheckOptions) -> KernelReport {
        if !options.infer_preconditions {
            return self.report(kernel, options, &prove(kernel, options, Limits::default()));
        }
        let first = prove(kernel, options, Limits { suspects: 1, detail: Detail::Hints, ..Limits::default() });
        if first.faults().next().is_none() {
            return self.report(kernel, options, &first);
        }
        let may_help = first.gaps.iter().all(|gap| gap.cause == Cause::Budget);
        let natural = match may_help.then(|| infer(self, kernel, options, &first)) {
            Some(Inference::Proved(preconditions)) => return self.conditional(kernel, options, &first, preconditions),
            Some(Inference::Insufficient(natural)) => natural,
            None => Vec::new(),
        };
        // A fault that the natural requirements exclude, such as a race for a width of 0, is true,
        // but would only distract from the one that remains.
        let mut narrowed = kernel.clone();
        let natural: Vec<String> =
            natural.into_iter().filter(|text| self.require(&mut narrowed, text).is_ok()).collect();
        if natural.is_empty()
            && first.faults().all(|suspect| suspect.cause == Cause::Budget)
            && first.steps_spent > LONG_PROOF
        {
            return self.report(kernel, options, &first);
        }
        let remaining = prove(&narrowed, options, Limits::default());
        if remaining.holds() && !natural.is_empty() {
            return self.conditional(kernel, options, &first, natural);
        }
        let mut report = self.report(&narrowed, options, &remaining);
        for finding in
            report.findings.iter_mut().filter(|finding| finding.certainty == Certainty::Possible && !natural.is_empty())
        {
            finding
                .notes
                .push("faults that need an unusual launch or extreme arguments are not shown beside this one".into());
        }
        report
    }

    /// The fault that `proof` suspects needs a launch that the preconditions exclude, so it is a warning.
    fn conditional(
        &self,
        kernel: &Kernel,
        options: &CheckOptions,
        proof: &Proof,
        preconditions: Vec<String>,
    ) -> KernelReport {
        let mut report = self.report(kernel, &CheckOptions { suggest_fixes: false, ..options.clone() }, proof);
        report.findings.iter_mut().for_each(|finding| finding.level = finding.level.min(Level::Warning));
        KernelReport { verdict: Verdict::Conditional, preconditions, obstacles: Vec::new(), ..report }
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
        report.findings =
            findings::merge_by_cause(fixes::add_fixes(self, kernel, options, reporter.confirmed(&search)));
        report.findings.extend(reporter.possible(&search, proof));
        report.findings.sort_by_key(|finding| finding.sites.iter().map(|site| site.location.clone()).min());
        report.obstacles = reporter.obstacles(proof);
        report
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CompileOptions, NoIncludes, SourceFile};

    #[test]
    fn a_panic_leaves_one_kernel_unproved() {
        let source = SourceFile::new("k.cl", "kernel void k(global int *a) { a[get_global_id(0)] = 1; }");
        let program = Program::compile(&[source], &CompileOptions::default(), &NoIncludes).unwrap();
        let damaged = Kernel { exprs: Default::default(), ..program.lower("k").unwrap() };
        let report = program.check_lowered(&damaged, &CheckOptions::default());
        assert_eq!((report.verdict, report.obstacles[0].cause), (Verdict::Unproved, Cause::Internal));
        assert!(report.obstacles[0].message.contains("please report"));
        assert_eq!(program.check("k", &CheckOptions::default()).unwrap().verdict, Verdict::Verified);
    }
}
