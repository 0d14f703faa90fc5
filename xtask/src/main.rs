//! This repository's chores, run as `cargo xtask COMMAND`.

mod bench;
mod device;
mod package;
mod race_check;
mod shell;
mod soak;
mod test;
mod tools;

use std::process::ExitCode;

use clap::Parser;

/// This repository's chores
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Check the gallery of kernels, or the given paths
    RaceCheck(race_check::Arguments),
    /// Install missing test tools, and run the format check, the lints and all tests
    Test,
    /// Measure speed, growth, memory and build cost against their targets
    Bench(bench::Arguments),
    /// Hold generated kernels against the interpreter, Oclgrind or a device
    #[command(disable_help_flag = true)]
    Soak(soak::Arguments),
    /// Package the published crates, and try installing them outside the checkout
    Package,
    /// Write docs/reference.md from the pages of `kernrace explain`
    Reference,
}

fn main() -> ExitCode {
    let done = match Command::parse() {
        Command::RaceCheck(arguments) => return race_check::run(arguments),
        Command::Test => test::run(),
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Soak(arguments) => soak::run(&arguments),
        Command::Package => package::run(),
        Command::Reference => reference(),
    };
    done.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn reference() -> anyhow::Result<()> {
    let page = shell::output(shell::cargo().args(["run", "--quiet", "-p", "kernrace", "--", "explain", "--markdown"]))?;
    Ok(std::fs::write(shell::root().join("docs/reference.md"), page)?)
}
