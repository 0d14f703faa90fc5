//! Holds the prover's answers against Z3's.

use std::io::Write;
use std::process::Command;

use kernrace_core::{CheckOptions, Program};

use super::{Disagreement, Tally};
use crate::case::{Case, KERNEL};

/// Z3's own step budget for one query, so that a run does not depend on the machine.
const RESOURCE_LIMIT: u32 = 400_000;
/// How many queries of one generated kernel are asked, for each kind of launch.
const MOST_QUERIES: usize = 12;

pub(crate) fn check(case: &Case, tally: &mut Tally) -> Result<(), Disagreement> {
    let Some((program, _)) = case.compile() else { return Ok(()) };
    let mut options = CheckOptions::default();
    compare_with_z3(&program, KERNEL, &options, MOST_QUERIES, tally)?;
    options.assumptions = case.sizes();
    compare_with_z3(&program, KERNEL, &options, MOST_QUERIES, tally)
}

/// Asks Z3 up to `most` of the queries that a proof of `kernel` decides, spread evenly over them.
pub fn compare_with_z3(
    program: &Program,
    kernel: &str,
    options: &CheckOptions,
    most: usize,
    tally: &mut Tally,
) -> Result<(), Disagreement> {
    let queries =
        program.queries(kernel, options).map_err(|error| Disagreement::new("the proof failed", error.to_string()))?;
    let asked: Vec<_> = queries.iter().step_by(queries.len().div_ceil(most).max(1)).collect();
    let script: String =
        asked.iter().map(|query| format!("(set-option :rlimit {RESOURCE_LIMIT})\n{}(reset)\n", query.0)).collect();
    let output = run_z3(&script).map_err(|error| Disagreement::new("Z3 does not run", error.to_string()))?;
    let answers: Vec<&str> = output.lines().filter(|line| ["sat", "unsat", "unknown"].contains(line)).collect();
    let rejects =
        |line: &str| line.starts_with("(error") && !line.contains("resource limit") && !line.contains("canceled");
    if answers.len() != asked.len() || output.lines().any(rejects) {
        return Err(Disagreement::new("Z3 rejects a query", output));
    }
    for ((query, has_model), answer) in asked.into_iter().zip(answers) {
        match (answer, has_model) {
            ("unknown", _) => tally.count("Z3 gave no answer"),
            ("sat", true) | ("unsat", false) => tally.count(format!("agreed: {answer}")),
            _ => return Err(Disagreement::new("Z3 disagrees", format!("Z3 says {answer} to\n{query}"))),
        }
    }
    Ok(())
}

fn run_z3(script: &str) -> std::io::Result<String> {
    let mut file = tempfile::Builder::new().suffix(".smt2").tempfile()?;
    file.write_all(script.as_bytes())?;
    // Z3 does not count all of its work, so each query has a time limit too.
    let output = Command::new("z3").arg("-t:2000").arg(file.path()).output()?;
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
