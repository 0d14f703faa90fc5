//! What one launch showed.

use std::fmt;

use kernrace_core::report::{Code, Finding, Level, Location, Site, Verdict};
use serde::Serialize;

use crate::{Mode, Trace};

/// What one launch showed. As JSON it is a kernel of `kernrace run`, to which fields are only added.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LaunchReport {
    /// The kernel's name.
    pub name: String,
    /// Where that name is defined.
    #[serde(flatten)]
    pub location: Location,
    /// How closely the launch was watched.
    pub mode: Mode,
    /// What it all comes to.
    pub outcome: Outcome,
    /// Whether the kernel was enqueued. A violation keeps it back, unless faults are only logged.
    pub launched: bool,
    /// Whether the instrumented kernel ran, and not the plain one.
    pub instrumented: bool,
    /// The faults that the device saw.
    pub findings: Vec<Finding>,
    /// The assumptions and preconditions that this launch breaks.
    pub violations: Vec<Remark>,
    /// What was neither watched nor proved.
    pub gaps: Vec<Remark>,
    /// The analyzer's verdict that the launch was compared with.
    pub static_verdict: Option<Verdict>,
    /// What became of each of the analyzer's findings.
    pub cross_check: Vec<CrossCheck>,
    /// Set if the device saw a race or a divergence in a kernel that was proved for this launch.
    /// That is a bug in kernrace.
    pub contradiction: Option<String>,
    /// The bytes of global memory that the shadow took.
    pub shadow_bytes: u64,
    /// The barrier states, if they were asked for.
    #[serde(skip)]
    pub trace: Option<Trace>,
}

/// What a launch comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// Everything was watched or proved, and no fault showed.
    Clean,
    /// There is a violation, or a finding at error level.
    Fault,
    /// No fault is certain, but there is a gap or a possible one.
    Incomplete,
    /// The mode is [`Mode::Off`].
    Unwatched,
}

/// A sentence about a launch, with its place in the source if it has one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Remark {
    /// The sentence.
    pub message: String,
    /// The place.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub site: Option<Site>,
}

impl Remark {
    pub(crate) fn new(message: impl Into<String>, site: Option<Site>) -> Self {
        Self { message: message.into(), site }
    }
}

/// What became of one of the analyzer's findings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CrossCheck {
    /// The kind of fault.
    pub code: Code,
    /// The finding's message.
    pub message: String,
    /// The finding's places.
    pub sites: Vec<Location>,
    /// What the device saw of it.
    pub status: Sighting,
}

/// What a device saw of one of the analyzer's findings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sighting {
    /// The fault happened.
    Observed,
    /// Work-items came to each of its places, and the fault did not happen.
    ReachedWithoutConflict,
    /// No work-item came to one of its places.
    NotReached,
}

impl fmt::Display for Sighting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Observed => "observed",
            Self::ReachedWithoutConflict => "reached without conflict",
            Self::NotReached => "not reached",
        })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Clean => "clean",
            Self::Fault => "fault",
            Self::Incomplete => "incomplete",
            Self::Unwatched => "unwatched",
        })
    }
}

impl LaunchReport {
    pub(crate) fn new(name: &str, mode: Mode) -> Self {
        Self {
            name: name.into(),
            location: Location::default(),
            mode,
            outcome: Outcome::Unwatched,
            launched: false,
            instrumented: false,
            findings: Vec::new(),
            violations: Vec::new(),
            gaps: Vec::new(),
            static_verdict: None,
            cross_check: Vec::new(),
            contradiction: None,
            shadow_bytes: 0,
            trace: None,
        }
    }

    /// Sets the outcome from the rest.
    pub(crate) fn conclude(&mut self) {
        let worst = self.findings.iter().map(|finding| finding.level).max();
        self.outcome = match worst {
            _ if self.mode == Mode::Off => Outcome::Unwatched,
            _ if !self.violations.is_empty() || self.contradiction.is_some() => Outcome::Fault,
            Some(Level::Error) => Outcome::Fault,
            Some(Level::Warning) => Outcome::Incomplete,
            _ if !self.gaps.is_empty() => Outcome::Incomplete,
            _ => Outcome::Clean,
        };
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.site.iter().try_for_each(|site| write!(formatter, "{}: ", site.location))?;
        formatter.write_str(&self.message)
    }
}

impl fmt::Display for LaunchReport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kept_back = if self.launched { "" } else { ", not launched" };
        write!(formatter, "kernel `{}`: {}{kept_back}", self.name, self.outcome)?;
        self.contradiction.iter().try_for_each(|message| write!(formatter, "\nBUG IN KERNRACE: {message}"))?;
        self.violations.iter().try_for_each(|violation| write!(formatter, "\nerror: {violation}"))?;
        for finding in self.findings.iter().filter(|finding| finding.level != Level::Allow) {
            let level = if finding.level == Level::Error { "error" } else { "warning" };
            write!(formatter, "\n{level}[{}]: {}", finding.code.name(), finding.message)?;
            for site in &finding.sites {
                write!(formatter, "\n  {}: {}", site.location, site.label)?;
                site.notes
                    .iter()
                    .try_for_each(|note| write!(formatter, "\n    {}: {}", note.location, note.message))?;
            }
            finding.notes.iter().try_for_each(|note| write!(formatter, "\n  note: {note}"))?;
        }
        self.gaps.iter().try_for_each(|gap| write!(formatter, "\nwarning: {gap}"))?;
        let mut checks = self.cross_check.iter();
        checks
            .try_for_each(|check| write!(formatter, "\nthe analyzer's finding is {}: {}", check.status, check.message))
    }
}
