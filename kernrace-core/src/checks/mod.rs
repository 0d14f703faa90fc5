//! Decides each kernel's verdict.

use crate::report::{Cause, Error, KernelReport, Obstacle, Verdict};
use crate::{CheckOptions, Program};

impl Program {
    /// Checks one kernel. Fails if there is no such kernel, or if the assumptions are malformed.
    pub fn check(&self, kernel: &str, options: &CheckOptions) -> Result<KernelReport, Error> {
        let lowered = self.lower(kernel)?;
        let site = self.locate(lowered.span);
        Ok(KernelReport {
            name: lowered.name,
            location: site.location.clone(),
            verdict: Verdict::Unproved,
            preconditions: Vec::new(),
            findings: Vec::new(),
            obstacles: vec![Obstacle { cause: Cause::Unsupported, message: "no proof rule applies".into(), site }],
            assumptions: options.assumptions.clone(),
            barriers: Vec::new(),
        })
    }
}
