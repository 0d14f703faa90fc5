//! The interface for build scripts.

mod cargo;
mod settings;
mod watch;

use std::path::{Path, PathBuf};

use kernrace_core::report::{self, Level, Report};

use crate::config::KernelTable;
use crate::outcome::Outcome;
use crate::render::{Diagnostic, Human, diagnostics, summary};
use crate::run::{ConfigChoice, Input, Request};
use crate::sources::text;
use cargo::{Cargo, Mode};
pub use settings::{Settings, Sizes};

/// Says in a build script what to check, and under which settings.
///
/// Without [`dir`](Self::dir), [`file`](Self::file), [`program`](Self::program) or
/// [`source`](Self::source), it checks the `sources` of the configuration, or else the whole package.
/// Its settings override the top level of the configuration, and yield to the tables for a program
/// or a kernel. Relative paths start at the package's folder.
///
/// ```
/// # std::env::set_current_dir("tests/package").unwrap();
/// use kernrace_build::{Build, Settings};
///
/// Build::new()
///     .dir("kernels")
///     .define("TILE", "16")
///     .kernel("fill", Settings::new().local_size([16, 16]).require("width >= get_global_size(0)"))
///     .check();
/// ```
#[derive(Clone, Debug, Default)]
pub struct Build {
    request: Request,
    settings: Settings,
}

impl Build {
    /// A check of the whole package, as its configuration describes it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Checks the `.cl` files and the kernels in Rust strings below a folder.
    pub fn dir(&mut self, folder: impl AsRef<Path>) -> &mut Self {
        self.file(folder)
    }

    /// Checks one file, whatever its extension. In a `.rs` file, these are the kernels in its strings.
    pub fn file(&mut self, file: impl AsRef<Path>) -> &mut Self {
        self.request.inputs.push(Input::Path(file.as_ref().into()));
        self
    }

    /// Checks files that the host joins, in this order, into one program. They are not checked alone.
    pub fn program(&mut self, files: impl IntoIterator<Item = impl AsRef<Path>>) -> &mut Self {
        let files: Vec<PathBuf> = files.into_iter().map(|file| file.as_ref().into()).collect();
        if files.is_empty() {
            self.settings.mistakes.push("`program` is given no file".into());
        }
        self.request.inputs.push(Input::Program(files));
        self
    }

    /// Checks a program that the build script has generated. Diagnostics show it as `name`.
    pub fn source(&mut self, name: impl Into<String>, text: impl Into<String>) -> &mut Self {
        let name = name.into();
        match text::decode(text.into().into_bytes()) {
            Ok(text) => self.request.inputs.push(Input::Text(name, text)),
            Err(cause) => self.settings.mistakes.push(format!("cannot read {name}: {cause}")),
        }
        self
    }

    /// Reads this configuration file, and no other.
    pub fn config(&mut self, file: impl AsRef<Path>) -> &mut Self {
        self.request.config = ConfigChoice::File(file.as_ref().into());
        self
    }

    /// Reads no configuration file.
    pub fn no_config(&mut self) -> &mut Self {
        self.request.config = ConfigChoice::None;
        self
    }

    /// Gives one kernel settings of its own, as a `[kernel.NAME]` table does.
    pub fn kernel(&mut self, name: &str, settings: &Settings) -> &mut Self {
        self.settings.mistakes.extend(settings.mistakes.iter().cloned());
        self.request.script_kernels.push(KernelTable::new(name, Path::new(""), settings.table.clone(), None));
        self
    }

    fn settings(&mut self) -> &mut Settings {
        &mut self.settings
    }

    settings::setters!();

    /// Checks the kernels. A finding at error level, or unusable input, fails the build once the
    /// build script has ended.
    ///
    /// # Panics
    ///
    /// Outside a build script, it panics where it would fail the build.
    pub fn check(&self) {
        if let Err(error) = self.try_check() {
            assert!(Cargo::from_environment().is_present(), "{error}");
            cargo::show(&error.failures, &error.texts);
        }
    }

    /// Checks the kernels and shows the warnings, but leaves errors to the caller.
    ///
    /// ```
    /// let racy = "kernel void last(global int *out) { out[0] = get_global_id(0); }";
    /// let error = kernrace_build::Build::new().source("last.cl", racy).try_check().unwrap_err();
    /// assert_eq!(error.report().kernels[0].verdict, kernrace_build::report::Verdict::Defect);
    /// ```
    pub fn try_check(&self) -> Result<Report, Error> {
        let cargo = Cargo::from_environment();
        let mut mistakes: Vec<_> = self.settings.mistakes.iter().map(report::Error::new).collect();
        let mode = cargo.mode().unwrap_or_else(|error| {
            mistakes.push(error);
            Mode::On
        });
        let mut outcome = match mode {
            Mode::Off => Outcome::default(),
            _ if !mistakes.is_empty() => Outcome { errors: mistakes, ..Outcome::default() },
            _ => {
                let mut request = self.request.clone();
                request.script = self.settings.table.clone();
                request.is_package = true;
                request.cache = cargo.cache_folder();
                request.run(&|_, _| {})
            }
        };
        outcome.errors.extend(cargo.record(&outcome).err());

        let mut all = diagnostics(&outcome, false);
        if mode == Mode::Warn {
            all.iter_mut().for_each(|diagnostic| diagnostic.level = Level::Warning);
        }
        let (failures, warnings): (Vec<_>, Vec<_>) = all.into_iter().partition(|own| own.level == Level::Error);
        cargo::show(&warnings, &outcome.texts);
        if failures.is_empty() {
            return Ok(outcome.report());
        }
        Err(Error { report: Box::new(outcome.report()), summary: summary(&outcome), failures, texts: outcome.texts })
    }
}

/// A check that met a finding at error level, or unusable input. It displays as the diagnostics.
#[derive(Clone)]
pub struct Error {
    report: Box<Report>,
    summary: String,
    failures: Vec<Diagnostic>,
    texts: std::collections::BTreeMap<String, std::sync::Arc<str>>,
}

impl Error {
    /// The answers for all kernels, and the input that could not be used.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut human = Human::new(false, &self.texts);
        self.failures.iter().try_for_each(|failure| writeln!(formatter, "{}", human.render(failure)))?;
        formatter.write_str(&self.summary)
    }
}

// `unwrap` and a `main` that returns the error show this form.
impl std::fmt::Debug for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for Error {}
