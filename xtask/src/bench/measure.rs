//! The time and the memory of whole processes.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    /// The peak of resident memory.
    pub megabytes: f64,
}

/// The seconds of one run. It has to end with `status`, so that a failure cannot pass as speed.
pub fn once(command: &mut Command, status: i32) -> Result<f64> {
    let start = Instant::now();
    let ended = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
    let seconds = start.elapsed().as_secs_f64();
    let ended = ended.with_context(|| format!("cannot start {command:?}"))?;
    ensure!(ended.code() == Some(status), "{command:?} ended with {ended}, and {status} is expected");
    Ok(seconds)
}

/// The fastest of 5 to 25 runs, which is the one that other work disturbed least.
pub fn best_of(mut run: impl FnMut() -> Result<f64>) -> Result<f64> {
    let (start, mut best) = (Instant::now(), f64::INFINITY);
    for _ in (0..25).take_while(|&count| count < 5 || start.elapsed().as_secs_f64() < 0.5) {
        best = best.min(run()?);
    }
    Ok(best)
}

pub fn seconds(command: &mut Command, status: i32) -> Result<f64> {
    best_of(|| once(command, status))
}

/// A child's peak starts at the size of its parent, so the small GNU `time` is the parent here.
pub fn cost(command: &mut Command, status: i32) -> Result<Cost> {
    let mut time = Command::new("time");
    time.args(["--format", "%M"]).arg(command.get_program()).args(command.get_args());
    let done = time.current_dir(command.get_current_dir().unwrap_or(".".as_ref())).output();
    let remarks = String::from_utf8(done.context("cannot start GNU `time`")?.stderr)?;
    let kibibytes: f64 = remarks.lines().last().unwrap_or_default().parse().context("`time` gave no size")?;
    Ok(Cost { seconds: seconds(command, status)?, megabytes: kibibytes * 1024.0 / 1e6 })
}
