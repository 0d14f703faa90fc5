//! All that is read from Cargo and said to it.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use kernrace_core::report::{Error, Level};

use super::watch;
use crate::outcome::Outcome;
use crate::render::{Diagnostic, Human, printable, summary};
use crate::sources::{paths, text};

const SWITCH: &str = "KERNRACE_BUILD";
const REPORT: &str = "kernrace-report.json";

/// A build script may check several times, and the report in `OUT_DIR` holds all of it.
static RECORDED: LazyLock<Mutex<Outcome>> = LazyLock::new(Mutex::default);

/// How much a build checks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Off,
    Warn,
    On,
}

/// The build that runs this script, if one does.
pub(super) struct Cargo {
    out_dir: Option<PathBuf>,
}

fn directive(name: &str, value: &str) {
    // Cargo is gone if this fails, and nobody is left to tell.
    let _ = writeln!(std::io::stdout(), "cargo::{name}={value}");
}

/// Reads a variable, and has the script rerun when it changes.
fn variable(name: &str) -> Option<String> {
    directive("rerun-if-env-changed", name);
    std::env::var_os(name).map(|value| value.to_string_lossy().into_owned()).filter(|value| !value.is_empty())
}

impl Cargo {
    pub fn from_environment() -> Self {
        // Tests of a package with a build script see `OUT_DIR` too, but not `NUM_JOBS`.
        Self { out_dir: std::env::var_os("NUM_JOBS").and(std::env::var_os("OUT_DIR")).map(PathBuf::from) }
    }

    pub fn is_present(&self) -> bool {
        self.out_dir.is_some()
    }

    pub fn cache_folder(&self) -> Option<PathBuf> {
        self.out_dir.as_ref().map(|out_dir| out_dir.join("kernrace/cache"))
    }

    pub fn mode(&self) -> Result<Mode, Error> {
        match variable(SWITCH).map(|value| value.trim().to_lowercase()).as_deref() {
            Some("off" | "0" | "false") => Ok(Mode::Off),
            Some("warn") => Ok(Mode::Warn),
            Some("on" | "1" | "true") => Ok(Mode::On),
            Some(other) => Err(Error::new(format!("{SWITCH} is `{other}`: expected `off`, `warn` or `on`"))),
            None if variable("DOCS_RS").is_some() || (self.is_present() && is_downloaded()) => Ok(Mode::Off),
            None => Ok(Mode::On),
        }
    }

    /// Leaves the report in `OUT_DIR`, and tells Cargo what the outcome depends on.
    pub fn record(&self, outcome: &Outcome) -> Result<(), Error> {
        let Some(out_dir) = &self.out_dir else { return Ok(()) };
        for path in watch::paths(&outcome.inputs, out_dir) {
            directive("rerun-if-changed", &path);
        }
        if outcome.inputs.uses_cc {
            ["CC", "HOST_CC", "CFLAGS", "HOST_CFLAGS"].into_iter().for_each(|name| drop(variable(name)));
        }
        let (fresh, all) = (outcome.programs - outcome.from_cache, outcome.programs);
        let _ = writeln!(std::io::stdout(), "kernrace: {}; {fresh} of {all} programs analysed anew", summary(outcome));

        let mut recorded = RECORDED.lock().unwrap_or_else(PoisonError::into_inner);
        recorded.kernels.extend(outcome.kernels.iter().cloned());
        recorded.errors.extend(outcome.errors.iter().cloned());
        recorded.warnings.extend(outcome.warnings.iter().cloned());
        let file = out_dir.join(REPORT);
        serde_json::to_vec(&*recorded)
            .map_err(std::io::Error::from)
            .and_then(|json| std::fs::write(&file, json))
            .map_err(|error| Error::new(format!("cannot write {}: {}", paths::name(&file), text::cause(&error))))
    }
}

/// Whether the package came from a registry, a git dependency or a vendor folder.
fn is_downloaded() -> bool {
    let Some(package) = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from) else { return false };
    let has = |folder: &Path, marker: &str| folder.join(marker).exists();
    has(&package, ".cargo-checksum.json") || package.ancestors().any(|folder| has(folder, ".cargo-ok"))
}

/// Shows diagnostics in the output of `cargo build`. One at error level fails the build.
pub(super) fn show(diagnostics: &[Diagnostic], texts: &BTreeMap<String, Arc<str>>) {
    let mut human = Human::new(false, texts);
    for diagnostic in diagnostics {
        let name = if diagnostic.level == Level::Error { "error" } else { "warning" };
        let code = diagnostic.code.map(|code| format!(" [{code}]")).unwrap_or_default();
        directive(name, &format!("{}{code}", printable(&diagnostic.message)));
        human.body(diagnostic).lines().for_each(|line| directive(name, line));
    }
}
