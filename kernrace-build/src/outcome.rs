//! What a run has found, with all levels applied.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use kernrace_core::report::{Error, KernelReport, Level, Report, SCHEMA};
use serde::Serialize;
use serde::ser::SerializeStruct;

use crate::sources::Inputs;

/// What a run has found. It serializes as a [`Report`] with some more fields.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// One entry per kernel and variant.
    pub kernels: Vec<Checked>,
    /// Input that could not be used.
    pub errors: Vec<Error>,
    /// Input that is used, but probably not as it was meant.
    pub warnings: Vec<Error>,
    /// The files that programs are made of, without includes.
    pub files: BTreeSet<PathBuf>,
    /// The configuration files that programs are checked under.
    pub configurations: BTreeSet<PathBuf>,
    /// How many programs there are.
    pub programs: usize,
    /// How many of them the cache answered for.
    pub from_cache: usize,
    /// What the answer depends on.
    pub inputs: Inputs,
    /// Source that is in no file, by name.
    pub texts: BTreeMap<String, Arc<str>>,
}

/// The answer for one kernel and variant.
#[derive(Clone, Debug, Serialize)]
pub struct Checked {
    /// The core's report.
    #[serde(flatten)]
    pub report: KernelReport,
    /// What the variant changes, unless this is the base.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
    /// The level of its obstacles, or of its being conditional.
    #[serde(skip)]
    pub verdict_level: Level,
    /// For a conditional kernel, where its requirements are configured.
    #[serde(skip)]
    pub place: Option<Place>,
}

/// The table of the configuration in which a kernel's requirements belong.
#[derive(Clone, Debug)]
pub struct Place {
    /// The configuration file, which may not exist yet.
    pub file: String,
    /// The table's header, such as `[kernel.scan]`.
    pub header: String,
    /// Whether they belong in one of that table's variants.
    pub is_variant: bool,
    /// What is required there now, if the table exists.
    pub requires: Option<Vec<String>>,
}

impl Outcome {
    /// The public part.
    pub fn report(&self) -> Report {
        let mut report = Report::default();
        report.kernels = self.kernels.iter().map(|kernel| kernel.report.clone()).collect();
        report.errors.clone_from(&self.errors);
        report
    }
}

impl Serialize for Outcome {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Report", 4)?;
        fields.serialize_field("schema", &SCHEMA)?;
        fields.serialize_field("kernels", &self.kernels)?;
        fields.serialize_field("errors", &self.errors)?;
        fields.serialize_field("warnings", &self.warnings)?;
        fields.end()
    }
}
