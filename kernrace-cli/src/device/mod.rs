//! The commands that need an OpenCL driver. Its library is loaded only when one of them runs.

pub(crate) mod confirm;
pub(crate) mod run;
mod table;

use kernrace_build::internal::{printable, text};
use kernrace_core::report::{Error, Location, Site};
use kernrace_runtime::sim::{Device, Options, Prepared, RunError, Simulation, SyntaxError};
use kernrace_runtime::{DeviceName, Settings};

use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Choice {
    /// A number from `kernrace devices`, or part of a name [default: KERNRACE_DEVICE, else the first GPU, else the first]
    #[arg(long, value_name = "DEVICE")]
    device: Option<String>,
}

impl Choice {
    fn device(&self) -> Result<(Device, DeviceName), Error> {
        let device = kernrace_runtime::choose_device(self.device.as_deref()).map_err(plain)?;
        Ok((device, DeviceName::of(&device).map_err(plain)?))
    }
}

/// `kernrace devices`.
pub(crate) fn list() -> Result<Status, Error> {
    let default = kernrace_runtime::choose_device(None).map_err(plain);
    let all = kernrace_runtime::devices().map_err(plain)?;
    if all.is_empty() {
        return default.map(|_| Status::Clean);
    }
    let line = |(position, (device, name)): (usize, &(Device, DeviceName))| {
        let mark = if default.as_ref().is_ok_and(|default| default.id() == device.id()) { " (default)" } else { "" };
        format!("{position}  {}{mark}\n", printable(&name.to_string()))
    };
    terminal::print(&all.iter().enumerate().map(line).collect::<String>()).map(|()| Status::Clean)
}

/// A driver's log has many lines, which only a help may have.
fn plain(error: kernrace_runtime::Error) -> Error {
    let text = error.to_string();
    match text.split_once(":\n") {
        Some((message, log)) => Error::new(message).with_help(format!("its log says:\n{log}")),
        None => Error::new(text),
    }
}

fn located(file: &str, error: SyntaxError) -> Error {
    let location = Location::new(file, (error.line, error.columns.start), (error.line, error.columns.end));
    Error::new(error.message).at(Site::new(location))
}

/// Puts the buffers of the simulation in `file` on a device.
fn prepare(
    simulation: &Simulation,
    file: &str,
    (source, build_options): (&str, &str),
    device: Device,
    settings: Settings,
) -> Result<Prepared, Error> {
    simulation.prepare(Options { device, source, build_options, settings, reader: text::read }).map_err(|error| {
        match error {
            RunError::File(error) => located(file, error),
            RunError::Program(error) => error,
            RunError::Launch(error) => plain(error),
        }
    })
}
