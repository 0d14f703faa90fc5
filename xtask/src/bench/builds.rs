//! What `kernrace-build` adds to a Cargo build.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::{Bench, measure, speed};
use crate::shell;

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let [bare, serde, ours] = ["bare", "serde", "ours"].map(|name| bench.scratch.path().join(name));
    shell::new_package(&bare, "")?;
    shell::new_package(&serde, "[dependencies]\nserde = { version = \"1\", features = [\"derive\"] }\n")?;
    shell::new_checked_package(&ours, &format!("path = {:?}", shell::root().join("kernrace-build")))?;
    let gallery = speed::gallery()?;
    speed::write_project(&ours, gallery.len())?;

    let base = cold_build(&bare)?;
    let added = (cold_build(&ours)? - base, cold_build(&serde)? - base);
    let clang = gallery.iter().map(|file| speed::clang_seconds(file)).sum::<Result<f64>>()?;
    bench.ratio("the gallery from a build script, cold, beside clang", (cold_script(&ours)?, clang), 3.0);
    bench.ratio("compiling kernrace-build, beside serde with derive", added, 5.0);
    Ok(())
}

fn cold_build(package: &Path) -> Result<f64> {
    fs::copy(shell::root().join("Cargo.lock"), package.join("Cargo.lock"))?;
    shell::output(shell::cargo_in(package).args(["fetch", "--quiet"]))?;
    // Cargo compiles a path dependency incrementally, which costs more and which no download is.
    let mut build = shell::cargo_in(package);
    let start = Instant::now();
    shell::output(
        build.args(["build", "--offline", "--quiet"]).env("CARGO_INCREMENTAL", "0").env("RUSTC_WRAPPER", ""),
    )?;
    Ok(start.elapsed().as_secs_f64())
}

/// Runs the compiled build script, at Cargo's default opt-level 0, with an empty `OUT_DIR`.
fn cold_script(package: &Path) -> Result<f64> {
    let mut build = shell::cargo_in(package);
    let messages =
        shell::output(build.args(["build", "--quiet", "--message-format", "json"]).env("CARGO_INCREMENTAL", "0"))?;
    let messages = messages.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    let script = package.join("build.rs");
    let script = messages
        .filter(|message| message["target"]["src_path"].as_str() == script.to_str())
        .find_map(|message| message["filenames"][0].as_str().map(String::from))
        .context("Cargo names no build script")?;
    measure::best_of(|| {
        let out_dir = tempfile::tempdir()?;
        let mut run = Command::new(&script);
        let seconds = measure::once(run.current_dir(package).env("OUT_DIR", out_dir.path()).env("NUM_JOBS", "1"), 0)?;
        let report = fs::read_to_string(out_dir.path().join("kernrace-report.json"))?;
        ensure!(report.matches("\"verified\"").count() == speed::gallery()?.len(), "the gallery is not verified");
        Ok(seconds)
    })
}
