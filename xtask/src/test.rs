//! `cargo xtask test`: all that has to pass before a change lands.

use anyhow::Result;

use crate::{shell, tools};

pub fn run() -> Result<()> {
    tools::install()?;
    let steps: [&[&str]; 5] = [
        &["fmt", "--all", "--check"],
        &["clippy", "--locked", "--workspace", "--all-targets", "--all-features", "--", "-D", "warnings"],
        &["check", "--locked", "--workspace"],
        &["doc", "--locked", "--workspace", "--no-deps", "--lib"],
        &["test", "--locked", "--workspace", "--all-features", "--no-fail-fast"],
    ];
    steps.into_iter().try_for_each(|step| shell::run(shell::cargo().args(step).env("RUSTDOCFLAGS", "-D warnings")))
}
