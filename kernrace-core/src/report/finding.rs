//! One fault, found or suspected.

use serde::{Deserialize, Serialize};

use super::{Cause, Location, Simulation, Site, Witness};

/// A kind of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Code {
    /// Two work-items touch one byte, one writes, and nothing orders them.
    DataRace,
    /// Such a conflict that cannot change a result.
    BenignRace,
    /// Work-items of a group do not reach a group-wide call together.
    BarrierDivergence,
    /// An access lies outside an array of known length.
    OutOfBounds,
    /// An `__assert` fails.
    Assertion,
}

impl Code {
    /// Every code.
    pub const ALL: &[Self] =
        &[Self::DataRace, Self::BenignRace, Self::BarrierDivergence, Self::OutOfBounds, Self::Assertion];

    /// The name that users write, such as `data-race`.
    pub fn name(self) -> &'static str {
        match self {
            Self::DataRace => "data-race",
            Self::BenignRace => "benign-race",
            Self::BarrierDivergence => "barrier-divergence",
            Self::OutOfBounds => "out-of-bounds",
            Self::Assertion => "assertion",
        }
    }
}

/// The [name](Code::name) that a user means, who may type either case and `_` for `-`.
pub fn plain_name(typed: &str) -> String {
    typed.trim().to_lowercase().replace('_', "-")
}

/// Whether a fault was seen to happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Certainty {
    /// A run met the fault.
    Confirmed,
    /// It could not be ruled out.
    Possible,
}

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Level {
    /// Accepted, and shown only on request.
    Allow,
    /// Shown, without failing the check.
    Warning,
    /// Fails the check.
    Error,
}

/// One fault, found or suspected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The kind of fault.
    pub code: Code,
    /// Whether it was seen to happen.
    pub certainty: Certainty,
    /// How much it matters.
    pub level: Level,
    /// The fault in one line.
    pub message: String,
    /// Where it happens. A race has its two accesses first, and then any others of the same bug.
    pub sites: Vec<Site>,
    /// Sentences that explain the fault, such as why nothing orders two accesses.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// What would help.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    /// An edit that is proved to remove the fault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fix: Option<Fix>,
    /// Why a possible fault was neither ruled out nor confirmed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// The run that met a confirmed fault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
    /// That run for Oclgrind, if it was asked for.
    #[serde(skip)]
    pub simulation: Option<Simulation>,
}

impl Finding {
    /// A finding at the default level for its code and certainty.
    pub fn new(code: Code, certainty: Certainty, message: impl Into<String>, sites: Vec<Site>) -> Self {
        let level = match (code, certainty) {
            (Code::BenignRace, _) => Level::Allow,
            (_, Certainty::Confirmed) => Level::Error,
            (_, Certainty::Possible) => Level::Warning,
        };
        Self {
            code,
            certainty,
            level,
            message: message.into(),
            sites,
            notes: Vec::new(),
            help: None,
            fix: None,
            cause: None,
            witness: None,
            simulation: None,
        }
    }
}

/// A change to the source that is proved to remove a fault.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fix {
    /// The change in a sentence.
    pub message: String,
    /// The edits, which do not overlap.
    pub edits: Vec<Edit>,
}

/// Replaces a stretch of a file, which is empty for an insertion.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Edit {
    /// What is replaced.
    #[serde(flatten)]
    pub location: Location,
    /// The new text.
    pub replacement: String,
}
