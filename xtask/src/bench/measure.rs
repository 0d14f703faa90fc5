//! The time and the memory of whole processes.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    /// The peak of resident memory.
    pub megabytes: f64,
}

/// Runs a command once. It has to end with `status`, so that a failure cannot pass as speed.
pub fn once(command: &mut Command, status: i32) -> Result<Cost> {
    let start = Instant::now();
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let usage = child.with_context(|| format!("cannot start {command:?}"))?.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(usage.status.code() == Some(status), "{command:?} ended with {}, and {status} is expected", usage.status);
    Ok(Cost { seconds, megabytes: usage.rusage.maxrss as f64 / 1e6 })
}

/// The fastest of several runs, which is the one that other work disturbed least.
pub fn best_of(mut run: impl FnMut() -> Result<Cost>) -> Result<Cost> {
    let (start, mut best) = (Instant::now(), run()?);
    for count in 1..25 {
        if count >= 5 && start.elapsed().as_secs_f64() > 0.5 {
            break;
        }
        let next = run()?;
        best = Cost { seconds: best.seconds.min(next.seconds), megabytes: best.megabytes.max(next.megabytes) };
    }
    Ok(best)
}

pub fn best(command: &mut Command, status: i32) -> Result<Cost> {
    best_of(|| once(command, status))
}
