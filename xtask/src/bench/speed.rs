//! The time of a check, beside clang's and beside that of a cached check.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use super::{Bench, measure};
use crate::shell;

pub fn gallery() -> Result<Vec<PathBuf>> {
    shell::files(&shell::root().join("kernels"), "cl")
}

/// The time that clang needs to parse a file.
pub fn clang_seconds(file: &Path) -> Result<f64> {
    let mut clang = Command::new("clang");
    measure::seconds(clang.args(["-x", "cl", "-cl-std=CL1.2", "-w", "-fsyntax-only"]).arg(file), 0)
}

fn median(times: &[f64]) -> f64 {
    let mut sorted = times.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

pub(super) fn beside_clang(bench: &mut Bench) -> Result<()> {
    let (mut ours, mut clang, mut megabytes) = (Vec::new(), Vec::new(), 0.0f64);
    for file in gallery()? {
        let cost = measure::cost(bench.check().arg(&file), 0)?;
        ours.push(cost.seconds);
        megabytes = megabytes.max(cost.megabytes);
        clang.push(clang_seconds(&file)?);
    }
    let mut slowest_faulty = 0.0f64;
    for file in shell::files(&shell::root().join("kernels/faulty"), "cl")? {
        let cost = measure::cost(bench.check().arg(&file), 1)?;
        slowest_faulty = slowest_faulty.max(cost.seconds);
        megabytes = megabytes.max(cost.megabytes);
    }
    let slowest = ours.iter().copied().fold(0.0, f64::max);
    bench.ratio("the gallery beside clang, in total", (ours.iter().sum(), clang.iter().sum()), 1.0);
    bench.ratio("its median file", (median(&ours), median(&clang)), 0.25);
    bench.ratio("its slowest file, beside clang's median", (slowest, median(&clang)), 30.0);
    bench.ratio("the slowest faulty twin, with witness and fix", (slowest_faulty, median(&clang)), 30.0);
    bench.row("peak memory on any of these", megabytes, " MB", Some(200.0), "");

    shell::write(&bench.scratch.path().join("empty.cl"), "")?;
    let empty = measure::seconds(bench.check().arg("empty.cl"), 0)?;
    let from = format!("`true` takes {:.2} ms", measure::seconds(&mut Command::new("true"), 0)? * 1e3);
    bench.row("a whole process on an empty file", empty * 1e3, " ms", None, &from);
    Ok(())
}

/// Writes `count` files into `folder`, which are the gallery's over and over, with its settings.
pub fn write_project(folder: &Path, count: usize) -> Result<()> {
    for (number, file) in gallery()?.iter().cycle().take(count).enumerate() {
        shell::write(&folder.join(format!("{number}.cl")), format!("// {number}\n{}", fs::read_to_string(file)?))?;
    }
    shell::write(&folder.join("kernrace.toml"), fs::read(shell::root().join("kernels/kernrace.toml"))?)
}

pub(super) fn cache(bench: &mut Bench) -> Result<()> {
    let (project, cache) = (bench.scratch.path().join("cached"), bench.scratch.path().join("cache"));
    write_project(&project, 300)?;
    let check = || {
        let mut command = Command::new(&bench.kernrace);
        command.args(["check", "--statistics", "--cache-dir"]).arg(&cache).current_dir(&project);
        command
    };
    let cold = measure::best_of(|| {
        if cache.exists() {
            fs::remove_dir_all(&cache)?;
        }
        measure::once(&mut check(), 0)
    })?;
    let warm = measure::seconds(&mut check(), 0)?;

    let edited = project.join("7.cl");
    shell::write(&edited, fs::read_to_string(&edited)? + "// edited\n")?;
    let statistics = String::from_utf8(check().output()?.stderr)?;
    let rechecked = statistics.split(' ').next().and_then(|count| count.parse::<u32>().ok());
    ensure!(rechecked.is_some_and(|count| count > 0), "an edit went unnoticed: {statistics}");

    let from = format!("{:.1} ms against {:.0} ms", warm * 1e3, cold * 1e3);
    bench.row("300 unchanged files, beside the cold run", warm / cold * 100.0, "%", Some(5.0), &from);
    bench.row("files checked again after one edit", rechecked.unwrap_or_default().into(), "", Some(1.0), "");
    Ok(())
}
