//! The things that a generated kernel is held against.

mod devices;
mod files;
mod proofs;
mod witnesses;
mod z3;

use std::collections::BTreeMap;

use kernrace_core::concrete::Launch;
use kernrace_core::ir::Kernel;

pub use z3::compare_with_z3;

use crate::{Case, Generator};

const CANNOT_RUN: &str = "the device cannot run it";

/// Two parties that must agree on a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Oracle {
    /// The analyzer's proofs against the interpreter's faults.
    Proofs,
    /// The analyzer's inferred preconditions against the interpreter's faults.
    Preconditions,
    /// The interpreter's races and results against Oclgrind's.
    Oclgrind,
    /// The witness of each confirmed finding against Oclgrind.
    Witnesses,
    /// The interpreter's races and results against the runtime's on an OpenCL device.
    Device,
    /// The prover's answers against Z3's.
    Z3,
}

/// How two parties differ.
#[derive(Clone, Debug)]
pub struct Disagreement {
    /// The kind, which shrinking keeps.
    pub kind: &'static str,
    /// The launch, and what each party said.
    pub details: String,
}

impl Disagreement {
    fn new(kind: &'static str, details: impl Into<String>) -> Self {
        Self { kind, details: details.into() }
    }
}

/// How often each thing happened.
#[derive(Clone, Debug, Default)]
pub struct Tally(pub BTreeMap<String, u64>);

impl Tally {
    fn count(&mut self, what: impl Into<String>) {
        *self.0.entry(what.into()).or_default() += 1;
    }

    /// The total of all counts whose name contains `part`.
    pub fn total(&self, part: &str) -> u64 {
        self.0.iter().filter(|(name, _)| name.contains(part)).map(|(_, count)| count).sum()
    }
}

impl Oracle {
    /// Makes the kernels that suit this oracle.
    pub fn generator(self) -> Generator {
        match self {
            Self::Proofs | Self::Preconditions | Self::Z3 => Generator::for_proofs(),
            Self::Oclgrind | Self::Witnesses => Generator::for_oclgrind(),
            Self::Device => Generator::for_devices(),
        }
    }

    /// Tries one kernel.
    pub fn check(self, case: &Case, tally: &mut Tally) -> Result<(), Disagreement> {
        let checked = match self {
            Self::Proofs => proofs::check_proofs(case, tally),
            Self::Preconditions => proofs::check_preconditions(case, tally),
            Self::Z3 => z3::check(case, tally),
            Self::Oclgrind => devices::check(case, tally, devices::oclgrind),
            Self::Witnesses => witnesses::check(case, tally),
            Self::Device => devices::check(case, tally, devices::runtime),
        };
        match checked {
            // A mutation may leave a call that kernrace resolves and a compiler does not.
            Err(refusal) if refusal.kind == CANNOT_RUN && refusal.details.contains("is ambiguous") => {
                tally.count("skipped: an ambiguous call");
                Ok(())
            }
            checked => checked,
        }
    }

    /// Shrinks a kernel on which the parties disagree, and writes both down.
    pub fn explain(self, case: &Case, disagreement: Disagreement) -> String {
        let failure =
            |case: &Case| self.check(case, &mut Tally::default()).err().filter(|new| new.kind == disagreement.kind);
        // Any text that a device rejects would do for that kind.
        let small = case.shrunk(&|case| disagreement.kind != CANNOT_RUN && failure(case).is_some());
        let Disagreement { kind, details } = failure(&small).unwrap_or(disagreement);
        format!("seed {}: {kind}\n{details}\n{}", case.seed, small.source())
    }
}

fn describe(kernel: &Kernel, launch: &Launch) -> String {
    let used = usize::from(launch.dimensions);
    let mut text =
        format!("local size {:?}, global size {:?}", &launch.local_size[..used], &launch.global_size()[..used]);
    for ((_, input), bits) in kernel.inputs.iter().zip(&launch.inputs) {
        text += &format!(", {} = {}", input.name, input.ty.value_of(*bits));
    }
    text
}
