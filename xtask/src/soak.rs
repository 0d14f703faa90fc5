//! `cargo xtask soak`, which runs `kernrace-soak` in an optimized build.

use std::ffi::OsString;

use crate::shell;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub fn run(Arguments { arguments }: &Arguments) -> anyhow::Result<()> {
    shell::run(shell::cargo().args(["run", "--quiet", "--release", "-p", "kernrace-soak", "--"]).args(arguments))
}
