//! `cargo xtask package`: what a user gets who has no checkout. It tests the last commit, and takes minutes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell;

const LIBRARIES: [&str; 3] = ["kernrace-core", "kernrace-build", "kernrace-runtime"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn run() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let scratch = scratch.path();
    let git = format!("file://{}", shell::root().display());

    // Installing from the packages builds them all, which is what verifying them would do.
    let mut package = cargo(shell::root())?;
    package.args(["package", "--locked", "--no-verify"]);
    shell::run(package.args(LIBRARIES.iter().chain(&["kernrace"]).flat_map(|name| ["-p", name])))?;
    let unpack = |name: &str| -> Result<PathBuf> {
        let archive = target()?.join(format!("package/{name}-{VERSION}.crate"));
        shell::run(Command::new("tar").arg("-xzf").arg(archive).arg("-C").arg(scratch))?;
        Ok(scratch.join(format!("{name}-{VERSION}")))
    };

    // The packages name each other by version, which a registry would resolve.
    let mut from_package = install(scratch, "from-package")?;
    for name in LIBRARIES {
        from_package.arg("--config").arg(format!("patch.crates-io.{name}.path={:?}", unpack(name)?));
    }
    shell::run(from_package.arg("--path").arg(unpack("kernrace")?))?;
    try_command(&scratch.join("from-package"))?;

    shell::run(install(scratch, "from-git")?.args(["--locked", "--git", &git, "kernrace"]))?;
    try_command(&scratch.join("from-git"))?;

    try_build_script(&scratch.join("user"), &git)?;
    try_xtask(&scratch.join("workspace"))?;
    println!("the packages build, both installations work, and so do a user's build script and xtask");
    Ok(())
}

/// One target folder serves all steps, so that other people's crates are compiled once.
fn target() -> Result<PathBuf> {
    Ok(shell::target()?.join("package-check"))
}

fn cargo(folder: &Path) -> Result<Command> {
    let mut command = shell::cargo();
    command.current_dir(folder).env("CARGO_TARGET_DIR", target()?).env("CARGO_INCREMENTAL", "0");
    command.env("CARGO_PROFILE_DEV_DEBUG", "false");
    Ok(command)
}

fn install(scratch: &Path, name: &str) -> Result<Command> {
    let mut command = cargo(scratch)?;
    command.args(["install", "--debug", "--root"]).arg(scratch.join(name));
    Ok(command)
}

fn try_command(installation: &Path) -> Result<()> {
    for (folder, expected) in [("kernels", 0), ("kernels/faulty", 1)] {
        let mut check = Command::new(installation.join("bin/kernrace"));
        check.args(["check", "--no-cache", "--format", "short"]).arg(shell::root().join(folder));
        let status = check.current_dir(installation).output()?.status;
        ensure!(status.code() == Some(expected), "the installed kernrace ends with {status} on {folder}");
    }
    Ok(())
}

fn try_build_script(folder: &Path, git: &str) -> Result<()> {
    shell::new_checked_package(folder, &format!("git = {git:?}"))?;
    try_both_scans(folder, &["build"])
}

/// A Cargo command has to pass on a sound kernel, and to name the race of a faulty one.
fn try_both_scans(folder: &Path, arguments: &[&str]) -> Result<()> {
    for (source, passes) in [("kernels/scan.cl", true), ("kernels/faulty/scan.cl", false)] {
        shell::write(&folder.join("kernels/scan.cl"), fs::read(shell::root().join(source))?)?;
        let done = cargo(folder)?.args(arguments).output()?;
        let log = String::from_utf8_lossy(&done.stdout) + String::from_utf8_lossy(&done.stderr);
        ensure!(done.status.success() == passes && log.contains("[data-race]") != passes, "with {source}:\n{log}");
    }
    Ok(())
}

/// Makes a workspace of the files that the manual shows, each of which names itself in its first line.
fn try_xtask(folder: &Path) -> Result<()> {
    let page = fs::read_to_string(shell::root().join("docs/cargo.md"))?;
    let section = page.split("## `cargo xtask race-check`").last().unwrap_or_default();
    for (_, block) in section.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        let name = block.split_whitespace().nth(1).unwrap_or_default();
        shell::write(&folder.join(name), block.replace("../../kernrace", &shell::root().to_string_lossy()))?;
    }
    shell::write(&folder.join("Cargo.toml"), "[workspace]\nresolver = \"3\"\nmembers = [\"xtask\"]\n")?;
    try_both_scans(folder, &["xtask", "race-check"])
}
