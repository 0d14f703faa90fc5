//! What watching a kernel costs on a device, beside a plain launch.

use anyhow::{Context, Result};
use serde_json::Value;

use super::Bench;
use crate::shell;

/// Each mode with its target. That of `off` is the noise between two plain launches.
const MODES: [(&str, f64); 3] = [("all", 10.0), ("unproved", 1.2), ("off", 1.1)];

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let output =
        shell::output(shell::cargo().args(["bench", "--quiet", "-p", "kernrace-runtime", "--bench", "overhead"]))?;
    let workloads = output.lines().map(serde_json::from_str).collect::<Result<Vec<Value>, _>>()?;
    let device = workloads.first().and_then(|first| first["device"].as_str()).context("no workload was measured")?;
    let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
    let name = |workload: &Value| workload["workload"].as_str().unwrap_or_default().to_owned();

    // Not every driver times its kernels.
    let is_timed = workloads.iter().all(|workload| number(&workload["plain"]["kernel"]) > 1e-6);
    let clocks = [("kernel", "kernel time"), ("launch", "whole launch")];
    for (clock, title) in clocks.into_iter().skip(usize::from(!is_timed)) {
        for (mode, target) in MODES {
            let ratio = |workload: &Value| number(&workload[mode][clock]) / number(&workload["plain"][clock]);
            let mean =
                (workloads.iter().map(|workload| ratio(workload).ln()).sum::<f64>() / workloads.len() as f64).exp();
            let each: Vec<_> = workloads.iter().map(|it| format!("{} {:.2}", name(it), ratio(it))).collect();
            let title = format!("`{mode}` against a plain launch, {title}, geometric mean");
            bench.row(&title, mean, "×", (clock == "kernel").then_some(target), &each.join(", "));
        }
    }
    let share = |workload: &Value| number(&workload["shadow_bytes"]) / number(&workload["written_bytes"]);
    let most = workloads.iter().map(share).fold(0.0, f64::max);
    bench.row("shadow against the written buffers, the most", most, "×", Some(2.0), device);
    Ok(())
}
