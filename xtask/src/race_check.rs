//! `cargo xtask race-check`, which needs nothing but Rust.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use crate::{device, shell};

#[derive(clap::Args)]
pub struct Arguments {
    /// Paths and flags for `kernrace check` [default: kernels]. With --device or --device=NAME, a device runs them too
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub fn run(Arguments { mut arguments }: Arguments) -> ExitCode {
    let device = device::take_flag(&mut arguments);
    let is_path = |argument: &OsString| Path::new(argument).exists();
    let starts_with_flag = arguments.first().is_none_or(|first| first.as_encoded_bytes().starts_with(b"-"));
    if starts_with_flag && !arguments.iter().any(is_path) {
        let is_at_root = std::env::current_dir().is_ok_and(|folder| folder == shell::root());
        arguments.insert(0, if is_at_root { "kernels".into() } else { shell::root().join("kernels").into() });
    }
    if let Some(device) = device {
        return device::run(&arguments, &device);
    }
    kernrace::run(["check".into()].into_iter().chain(arguments))
}
