//! `cargo xtask race-check --device`: the witnesses and the sample launches, on a real driver.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::shell;

/// Takes `--device` or `--device=NAME` out of `arguments`, and returns the flags that choose that device.
pub fn take_flag(arguments: &mut Vec<OsString>) -> Option<Vec<OsString>> {
    let is_flag = |argument: &OsString| argument == "--device" || argument.as_encoded_bytes().starts_with(b"--device=");
    let flag = arguments.remove(arguments.iter().position(is_flag)?);
    Some(if flag == "--device" { Vec::new() } else { vec![flag] })
}

/// Checks as `arguments` say and confirms each finding, then runs the `.sim` file beside each kernel.
pub fn run(arguments: &[OsString], device: &[OsString]) -> ExitCode {
    let mut statuses = vec![kernrace::run([&["confirm".into()], device, arguments].concat())];
    if statuses[0] != ExitCode::from(2) {
        for simulation in arguments.iter().flat_map(|argument| simulations(Path::new(argument))) {
            statuses.push(kernrace::run([&["run".into(), "--quiet".into(), simulation.into()], device].concat()));
        }
    }
    [2, 1].map(ExitCode::from).into_iter().find(|status| statuses.contains(status)).unwrap_or(ExitCode::SUCCESS)
}

fn simulations(path: &Path) -> Vec<PathBuf> {
    let beside =
        || Some(path.with_extension("sim")).filter(|file| path.is_file() && file.is_file()).into_iter().collect();
    shell::files(path, "sim").unwrap_or_else(|_| beside())
}
