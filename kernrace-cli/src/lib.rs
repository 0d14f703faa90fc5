//! The `kernrace` command as a library, for a workspace's own `xtask`.
//!
//! ```
//! use std::process::ExitCode;
//!
//! assert_eq!(kernrace::run(["explain", "data-race"]), ExitCode::SUCCESS);
//! assert_eq!(kernrace::run(["check", "no-such-file.cl"]), ExitCode::from(2));
//! ```

mod check;
mod device;
mod explain;
mod formats;
mod init;
mod outputs;
mod selection;
mod terminal;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use kernrace_build::internal::{Diagnostic, Human, Outcome};
use kernrace_core::report::{Error, Level};

use terminal::{Colour, Stream};

/// Finds data races in OpenCL C kernels
#[derive(Parser)]
#[command(name = "kernrace", bin_name = "kernrace", version)]
#[command(
    after_help = "Exit status: 0 nothing at error level, 1 a finding at error level, 2 unusable input or arguments"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    color: Colour,
}

#[derive(Subcommand)]
enum Command {
    /// Check kernels for races, barrier divergence and accesses out of bounds
    Check(Box<check::Arguments>),
    /// Make one launch on a device, and watch it for faults
    Run(device::run::Arguments),
    /// Check kernels, then launch the witness of each finding on a device
    Confirm(Box<device::confirm::Arguments>),
    /// List the OpenCL devices
    Devices,
    /// Say what a code or a verdict means, with examples
    Explain(explain::Arguments),
    /// Write a kernrace.toml for the kernels below the current folder
    Init(init::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a command ended, which is its exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Clean = 0,
    Findings = 1,
    Unusable = 2,
}

impl Status {
    /// How a check ends that had this `outcome`, and showed these `diagnostics`.
    fn of(outcome: &Outcome, diagnostics: &[Diagnostic]) -> Self {
        if !outcome.errors.is_empty() {
            Self::Unusable
        } else if diagnostics.iter().any(|diagnostic| diagnostic.level == Level::Error) {
            Self::Findings
        } else {
            Self::Clean
        }
    }
}

/// Runs `kernrace` with `arguments`, which do not include the program's name.
///
/// It writes to standard output and standard error as the command does, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let arguments = std::iter::once("kernrace".into()).chain(arguments.into_iter().map(Into::<OsString>::into));
    let Arguments { command, color } = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => {
            // A closed pipe changes nothing about the status.
            let _ = error.print();
            return if error.use_stderr() { ExitCode::from(Status::Unusable as u8) } else { ExitCode::SUCCESS };
        }
    };
    let status = match command {
        Command::Check(arguments) => check::run(&arguments, color),
        Command::Run(arguments) => device::run::run(&arguments, color),
        Command::Confirm(arguments) => device::confirm::run(&arguments, color),
        Command::Devices => device::list(),
        Command::Explain(arguments) => explain::run(&arguments),
        Command::Init(arguments) => init::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "kernrace", &mut script);
            terminal::print(&String::from_utf8_lossy(&script)).map(|()| Status::Clean)
        }
    };
    ExitCode::from(status.unwrap_or_else(|error| complain(&error, color)) as u8)
}

/// Shows why a command could not go on.
fn complain(error: &Error, colour: Colour) -> Status {
    let mut human = Human::new(colour.is_on(Stream::Error), &Default::default());
    terminal::remark(&human.render(&Diagnostic::of_error(error, Level::Error)));
    Status::Unusable
}
