//! What a program's launches watch, and what they do about a fault.

use std::sync::Arc;

use kernrace_core::report::{Report, SCHEMA};
use serde::Serialize;

use crate::{Error, Result};

const VARIABLE: &str = "KERNRACE";

/// How closely a launch is watched. Each mode does what those before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// A plain launch. This is the default in release builds.
    Off,
    /// Holds the launch against the assumptions and preconditions of the proof.
    Check,
    /// Also instruments whatever is not proved for this launch.
    Unproved,
    /// Instruments everything. This is the default in debug builds.
    All,
}

/// What a launch does about a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnFault {
    /// Returns [`Error::Fault`]. This is the default.
    Error,
    /// Panics with the report.
    Panic,
    /// Writes the report to standard error and goes on. A kernel does not repeat a report.
    Log,
}

/// What an instrumented launch records at each barrier, in a [`Trace`](crate::Trace).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BarrierStates {
    /// Nothing.
    #[default]
    Off,
    /// Which barrier it is, who arrived, and a digest of local memory.
    Digests,
    /// Those, and the bytes of local memory.
    Contents,
}

/// How the kernels of one program are launched.
///
/// What is not set here is taken from the environment variable `KERNRACE`, which holds a mode, a
/// reaction or both, as in `KERNRACE=unproved,log`.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    mode: Option<Mode>,
    on_fault: Option<OnFault>,
    states: BarrierStates,
    report: Option<String>,
    name: Option<String>,
    is_standalone: bool,
}

impl Settings {
    /// Leaves everything to the environment and the defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how closely launches are watched.
    #[must_use]
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode: Some(mode), ..self }
    }

    /// Sets what a launch does about a fault.
    #[must_use]
    pub fn on_fault(self, on_fault: OnFault) -> Self {
        Self { on_fault: Some(on_fault), ..self }
    }

    /// Records barrier states. A launch in [`Mode::Unproved`] is then instrumented even if it is proved.
    #[must_use]
    pub fn barrier_states(self, states: BarrierStates) -> Self {
        Self { states, ..self }
    }

    /// Gives the JSON report of the build script or of `kernrace check`, as from
    /// [`include_report!`](crate::include_report). Without one, kernels are analysed at their first launch.
    #[must_use]
    pub fn report(self, json: impl Into<String>) -> Self {
        Self { report: Some(json.into()), ..self }
    }

    /// Names the source in reports. If it is a path, `#include "..."` also looks beside it.
    #[must_use]
    pub fn source_name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// For the command, which shows each report itself, and takes source with bare annotations.
    pub(crate) fn standalone(self) -> Self {
        Self { is_standalone: true, ..self }
    }

    pub(crate) fn resolve(self) -> Result<Resolved> {
        let is_complete = self.mode.is_some() && self.on_fault.is_some();
        let variable = std::env::var_os(VARIABLE).filter(|_| !is_complete).unwrap_or_default();
        let (mode, on_fault) = parse_variable(&variable.to_string_lossy())?;
        let mode = self.mode.or(mode).unwrap_or(if cfg!(debug_assertions) { Mode::All } else { Mode::Off });
        Ok(Resolved {
            mode,
            on_fault: self.on_fault.or(on_fault).unwrap_or(OnFault::Error),
            states: self.states,
            report: self.report.filter(|_| mode != Mode::Off).map(|json| parse_report(&json)).transpose()?,
            name: self.name.unwrap_or_else(|| "<source>".into()),
            is_standalone: self.is_standalone,
        })
    }
}

/// [`Settings`] with nothing left open.
#[derive(Clone, Debug)]
pub(crate) struct Resolved {
    pub mode: Mode,
    pub on_fault: OnFault,
    pub states: BarrierStates,
    pub report: Option<Arc<Report>>,
    pub name: String,
    pub is_standalone: bool,
}

fn parse_variable(value: &str) -> Result<(Option<Mode>, Option<OnFault>)> {
    let (mut mode, mut on_fault) = (None, None);
    for word in value.split([',', ' ']).filter(|word| !word.is_empty()) {
        match word.to_ascii_lowercase().as_str() {
            "off" => mode = Some(Mode::Off),
            "check" => mode = Some(Mode::Check),
            "unproved" => mode = Some(Mode::Unproved),
            "all" => mode = Some(Mode::All),
            "error" => on_fault = Some(OnFault::Error),
            "panic" => on_fault = Some(OnFault::Panic),
            "log" => on_fault = Some(OnFault::Log),
            _ => {
                return Err(Error::Usage(format!(
                    "{VARIABLE} holds `{word}`, which is none of off, check, unproved, all, error, panic and log"
                )));
            }
        }
    }
    Ok((mode, on_fault))
}

fn parse_report(json: &str) -> Result<Arc<Report>> {
    match serde_json::from_str::<Report>(json) {
        Ok(report) if report.schema == SCHEMA => Ok(Arc::new(report)),
        Ok(report) => Err(Error::Usage(format!("the report has schema {}, and only {SCHEMA} is known", report.schema))),
        Err(error) => Err(Error::Usage(format!("the report is not one of kernrace: {error}"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variable_holds_a_mode_and_a_reaction() {
        assert_eq!(parse_variable("").unwrap(), (None, None));
        assert_eq!(parse_variable("Unproved, log").unwrap(), (Some(Mode::Unproved), Some(OnFault::Log)));
        assert!(parse_variable("on").unwrap_err().to_string().contains("`on`"));
    }
}
