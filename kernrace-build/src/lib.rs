//! Checks a project's OpenCL C kernels for data races from its build script.
//!
//! One line in the `main` of `build.rs` finds the kernels, reads `kernrace.toml` if there is one,
//! and fails the build on a defect:
//!
//! ```
//! # std::env::set_current_dir("tests/package").unwrap();
//! kernrace_build::check();
//! ```
//!
//! [`Build`] states sources and settings in code.

mod config;
mod outcome;
mod render;
mod run;
mod script;
mod sources;

pub use kernrace_core::report;
pub use script::{Build, Error, Settings, Sizes};

/// Checks the package's kernels, and fails the build on a finding at error level.
///
/// This is short for `Build::new().check()`.
pub fn check() {
    Build::new().check();
}

/// Checks the package's kernels, and leaves it to the caller what a failure means.
///
/// This is short for `Build::new().try_check()`.
pub fn try_check() -> Result<report::Report, Error> {
    Build::new().try_check()
}

/// What the `kernrace` command shares with build scripts. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::config::layer::{Layer, Preprocessor, Subject, parse_code, parse_standard};
    pub use crate::config::{FILE_NAME, KEYS, Scope, closest, sizes, toml_key, toml_string};
    pub use crate::outcome::{Checked, Outcome};
    pub use crate::render::{Diagnostic, Human, diagnostics, printable, short, summary};
    pub use crate::run::{ConfigChoice, Input, Jobs, Request};
    pub use crate::sources::text;
}
