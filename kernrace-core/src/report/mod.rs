//! What a check answers. These types are the JSON report, to which fields are only ever added.

mod finding;
mod site;
mod witness;

use serde::{Deserialize, Serialize};

#[doc(hidden)]
pub use finding::plain_name;
pub use finding::{Certainty, Code, Edit, Finding, Fix, Level};
pub use site::{Location, Note, Site};
pub use witness::{LoopIteration, NamedValue, Participant, Simulation, Witness};

use crate::Assumptions;

/// The version of the JSON format.
pub const SCHEMA: u32 = 1;

/// The answer for a set of files.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the JSON format.
    pub schema: u32,
    /// One entry per kernel and variant, in source order.
    pub kernels: Vec<KernelReport>,
    /// Input that could not be used.
    pub errors: Vec<Error>,
}

impl Default for Report {
    fn default() -> Self {
        Self { schema: SCHEMA, kernels: Vec::new(), errors: Vec::new() }
    }
}

/// The answer for one kernel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KernelReport {
    /// The kernel's name.
    pub name: String,
    /// Where that name is defined.
    #[serde(flatten)]
    pub location: Location,
    /// What was established.
    pub verdict: Verdict,
    /// For [`Verdict::Conditional`], the requirements under which the kernel is proved.
    pub preconditions: Vec<String>,
    /// The faults found or suspected.
    pub findings: Vec<Finding>,
    /// What stands in the way of a proof, apart from the findings.
    #[serde(default)]
    pub obstacles: Vec<Obstacle>,
    /// The launches and arguments that the verdict speaks of.
    #[serde(default)]
    pub assumptions: Assumptions,
    /// What each barrier is for, if that was asked.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub barriers: Vec<BarrierPurpose>,
    /// What is doubtful about the assumptions. A project's report lists these with its other warnings instead.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// What was established about a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// Proved free of every checked fault.
    Verified,
    /// Proved under the inferred preconditions. Without them there is a fault.
    Conditional,
    /// The interpreter ran a witness and met a fault.
    Defect,
    /// Neither proof nor witness.
    Unproved,
}

/// Why a kernel is [`Verdict::Unproved`], where no single fault is suspected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Obstacle {
    /// The kind of cause.
    pub cause: Cause,
    /// The cause in a sentence.
    pub message: String,
    /// Where it arose.
    pub site: Site,
}

/// Why neither a proof nor a witness was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// A step budget ran out.
    Budget,
    /// The kernel uses a construct that is not modelled.
    Unsupported,
    /// An over-approximation admits a fault that no run showed.
    LostPrecision,
    /// The assumptions contradict each other, or leave a single work-item.
    Assumptions,
    /// kernrace itself failed.
    Internal,
}

/// What one barrier is for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BarrierPurpose {
    /// The barrier.
    pub site: Site,
    /// False if the kernel is proved without this barrier.
    pub needed: bool,
    /// Its purpose in a sentence.
    pub message: String,
    /// The accesses that it keeps apart.
    pub prevents: Vec<Site>,
}

/// Input that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Error {
    /// What is wrong.
    pub message: String,
    /// Where, if the cause has a place in a file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub site: Option<Box<Site>>,
    /// What to do about it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
}

impl Error {
    /// An error without a place.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), site: None, help: None }
    }

    /// Gives the error its place.
    #[must_use]
    pub fn at(mut self, site: Site) -> Self {
        self.site = Some(Box::new(site));
        self
    }

    /// Says what to do about the error.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some(site) = &self.site {
            write!(formatter, "{}: ", site.location)?;
        }
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
