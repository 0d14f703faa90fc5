//! Holds `defect` against Oclgrind: it has to meet the same kind of fault in the emitted simulation.

use kernrace_core::CheckOptions;
use kernrace_core::report::{Certainty, Code};

use super::files::{Files, TIMED_OUT};
use super::{CANNOT_RUN, Disagreement, Tally};
use crate::case::{Case, KERNEL};

/// Oclgrind shadows every byte, so it needs minutes for buffers of a few megabytes.
const LARGEST_BUFFER: u64 = 1 << 20;

pub(crate) fn check(case: &Case, tally: &mut Tally) -> Result<(), Disagreement> {
    let Some((program, _)) = case.compile() else { return Ok(()) };
    let mut options = CheckOptions::default();
    (options.assumptions, options.simulations) = (case.stated(), true);
    (options.infer_preconditions, options.suggest_fixes) = (false, false);
    // Oclgrind reports a race only when a group ends or waits, so the loops have to be short.
    options.assumptions.requires = vec!["n > -300 && n < 300 && m < 300".into()];
    let report =
        program.check(KERNEL, &options).map_err(|error| Disagreement::new("the check fails", error.message))?;
    // After one fault, the two may well go different ways.
    let faults: Vec<_> = report.findings.iter().filter(|finding| finding.certainty == Certainty::Confirmed).collect();
    let [finding] = faults[..] else {
        tally.count(if faults.is_empty() { "no confirmed finding" } else { "skipped: several findings" });
        return Ok(());
    };
    let is_small = |launch: &str| {
        let mut sizes = launch.split("<size=").filter_map(|rest| rest.split([' ', '>']).next()?.parse::<u64>().ok());
        sizes.all(|size| size <= LARGEST_BUFFER)
    };
    let Some(simulation) = finding.simulation.clone().filter(|simulation| is_small(&simulation.launch)) else {
        tally.count("skipped: a buffer is too large");
        return Ok(());
    };
    // Oclgrind compares only each work-item's last write to a byte, so it is told to compare none.
    let output = Files { source: simulation.source, launch: simulation.launch }.run_oclgrind(&["--uniform-writes"]);
    let output = output.map_err(|error| Disagreement::new(CANNOT_RUN, error))?;
    let sign = match finding.code {
        Code::DataRace => "data race",
        Code::BarrierDivergence => "divergence",
        Code::OutOfBounds => "Invalid",
        _ => {
            tally.count("skipped: Oclgrind has no assertions");
            return Ok(());
        }
    };
    match String::from_utf8_lossy(&output.stderr).contains(sign) {
        true => tally.count(format!("{} reproduced", finding.code.name())),
        false if output.status.code() == Some(TIMED_OUT) => tally.count("skipped: the launch does not end"),
        false => {
            let details = format!("{}; {}", finding.message, finding.notes.join("; "));
            return Err(Disagreement::new("Oclgrind does not meet the fault", details));
        }
    }
    Ok(())
}
