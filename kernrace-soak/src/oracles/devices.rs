//! Holds the interpreter against other implementations of OpenCL.

use std::fmt::Write;

use fastrand::Rng;
use kernrace_core::concrete::{Cast, End, FaultKind, Fill, Harm, Interpreter, Launch, Outcome, Plan};
use kernrace_core::ir::{Command, Kernel, ParameterKind};
use kernrace_core::report::{Certainty, Code};
use kernrace_runtime::{Mode, Settings, sim};

use super::files::Files;
use super::{CANNOT_RUN, Disagreement, Tally, describe};
use crate::case::{Case, KERNEL};

/// The `uint`s in every buffer.
const LENGTH: usize = 1024;
const STEPS: u64 = 1_000_000;

/// What another implementation saw.
pub(crate) struct Observation {
    races: bool,
    /// Whether it sees two writes meet, but keeps too few values to see that they differ.
    writes_meet: bool,
    diverges: bool,
    /// Each buffer's `uint`s, in the order of the parameters.
    buffers: Vec<Vec<u32>>,
}

/// Runs a launch in which the interpreter does or does not see a race.
pub(crate) type Device = fn(&Files, bool) -> Result<Observation, String>;

/// Both must see a race or neither, the same for divergence, and without either the same results.
pub(crate) fn check(case: &Case, tally: &mut Tally, device: Device) -> Result<(), Disagreement> {
    let Some((program, kernel)) = case.compile() else { return Ok(()) };
    let Some((launch, text, outcome)) = comparable_launch(case, &kernel) else {
        tally.count("skipped: no sampled launch is well defined");
        return Ok(());
    };
    let races = meets(&outcome, Code::DataRace);
    let seen = device(&Files { source: program.standalone_source(), launch: text }, races);
    let seen = seen.map_err(|error| Disagreement::new(CANNOT_RUN, error))?;
    let differ = |kind, ours: bool| {
        Disagreement::new(kind, format!("the interpreter says {ours}; {}", describe(&kernel, &launch)))
    };
    let diverges = meets(&outcome, Code::BarrierDivergence);
    // A race may decide who diverges.
    if diverges != seen.diverges && !races {
        return Err(differ("they differ on divergence", diverges));
    }
    if diverges || seen.diverges {
        tally.count("agreed: divergence");
        return Ok(());
    }
    if races && !seen.races && seen.writes_meet {
        tally.count("agreed that writes meet, but only the interpreter sees their values differ");
        return Ok(());
    }
    if races != seen.races {
        return Err(differ("they differ on races", races));
    }
    if races || has_atomics(&kernel) {
        tally.count(if races { "agreed: race" } else { "agreed: no race" });
        return Ok(());
    }
    for ((id, ours), theirs) in outcome.buffers.iter().zip(&seen.buffers) {
        let theirs = theirs.iter().flat_map(|word| word.to_le_bytes());
        if let Some(byte) = ours.iter().zip(theirs).position(|(ours, theirs)| ours.is_some_and(|ours| ours != theirs)) {
            let place = format!("{}[{}]; {}", kernel.objects[*id].name, byte / 4, describe(&kernel, &launch));
            return Err(Disagreement::new("they differ on a result", place));
        }
    }
    if seen.buffers.len() != outcome.buffers.len() || seen.buffers.iter().any(|buffer| buffer.len() != LENGTH) {
        return Err(Disagreement::new(CANNOT_RUN, "its results are incomplete"));
    }
    tally.count("agreed: no race, same results");
    Ok(())
}

fn meets(outcome: &Outcome, code: Code) -> bool {
    outcome.faults.iter().any(|fault| fault.code() == Some(code))
}

/// What an atomic returns depends on the schedule.
fn has_atomics(kernel: &Kernel) -> bool {
    let mut found = false;
    Command::walk(&kernel.body, &mut |command| found |= matches!(command, Command::Atomic(_)));
    found
}

/// A launch that ends and stays in bounds, with its `.sim` text and its run. Tools differ in whether
/// they report a harmless read, so a launch whose only conflicts are of that kind is passed over.
fn comparable_launch(case: &Case, kernel: &Kernel) -> Option<(Launch, String, Outcome)> {
    let interpreter = Interpreter::new(kernel);
    let mut rng = case.sampler();
    (0..8).find_map(|_| {
        let mut launch = case.home_launch(kernel, &mut rng);
        let text = simulation(kernel, &mut launch, &mut rng);
        let [outcome, reversed] = [false, true].map(|reversed| {
            let mut plan = Plan::new(Cast::Everyone, STEPS);
            (plan.keep_states, plan.reversed) = (true, reversed);
            let mut launch = launch.clone();
            for buffer in launch.buffers.iter_mut().filter(|buffer| buffer.bytes.is_none()) {
                buffer.fill = if reversed { Fill::Varied(1) } else { Fill::constant(0) };
            }
            interpreter.run(&launch, &plan)
        });
        let is_clear = |outcome: &Outcome| {
            let is_vague = outcome.faults.iter().any(|fault| match &fault.kind {
                FaultKind::Conflict(conflict) => {
                    let plain_writes = conflict.accesses.iter().all(|access| access.writes && access.atomic.is_none());
                    !(conflict.harm == Harm::Benign && plain_writes)
                }
                _ => false,
            });
            let ends =
                outcome.end == End::Finished || (outcome.end == End::Stuck && meets(outcome, Code::BarrierDivergence));
            ends && !outcome.strayed && (meets(outcome, Code::DataRace) || !is_vague)
        };
        let agree = [Code::DataRace, Code::BarrierDivergence]
            .iter()
            .all(|code| meets(&outcome, *code) == meets(&reversed, *code));
        // Results that follow uninitialised local memory differ between the two runs.
        let is_settled = meets(&outcome, Code::DataRace) || has_atomics(kernel) || outcome.buffers == reversed.buffers;
        (is_settled && is_clear(&outcome) && is_clear(&reversed) && agree).then_some((launch, text, outcome))
    })
}

/// Gives every buffer a length and a content, and writes the launch as a `.sim` file.
fn simulation(kernel: &Kernel, launch: &mut Launch, rng: &mut Rng) -> String {
    let sizes = |sizes: [u64; 3]| sizes.map(|size| size.to_string()).join(" ");
    let mut text = format!("{KERNEL}\n{}\n{}\n", sizes(launch.global_size()), sizes(launch.local_size));
    for (position, parameter) in kernel.parameters.iter().enumerate() {
        let words: Vec<u32> = match parameter.kind {
            ParameterKind::Buffer(_) => {
                let greatest = [0, 3, 3, 300, u32::MAX][rng.usize(..5)];
                (0..LENGTH).map(|_| rng.u32(..=greatest)).collect()
            }
            _ => kernel
                .inputs
                .iter()
                .filter(|(_, input)| input.parameter == position)
                .map(|(id, _)| launch.inputs[id.index()] as u32)
                .collect(),
        };
        launch.set_argument(kernel, position, &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
        let _ = writeln!(text, "<size={} uint{}>", 4 * words.len(), if words.len() == LENGTH { " dump" } else { "" });
        text.extend(words.iter().map(|word| format!("{word}\n")));
    }
    text
}

/// Oclgrind compares only each work-item's last write to a byte, so it may take a race for harmless.
pub(crate) fn oclgrind(files: &Files, races: bool) -> Result<Observation, String> {
    let seen = observe_oclgrind(files, &[])?;
    Ok(Observation {
        writes_meet: races && !seen.races && observe_oclgrind(files, &["--uniform-writes"])?.races,
        ..seen
    })
}

fn observe_oclgrind(files: &Files, flags: &[&str]) -> Result<Observation, String> {
    let output = files.run_oclgrind(flags)?;
    let log = String::from_utf8_lossy(&output.stderr);
    let mut seen = Observation {
        races: log.contains("data race"),
        writes_meet: false,
        diverges: log.contains("divergence"),
        buffers: Vec::new(),
    };
    if !(output.status.success() && !log.contains("FATAL") || seen.races || seen.diverges) {
        return Err(format!("oclgrind-kernel: {}\n{log}", output.status));
    }
    for dump in String::from_utf8_lossy(&output.stdout).split("Argument '").skip(1) {
        seen.buffers.push(dump.lines().filter_map(|line| line.split_once("] = ")?.1.trim().parse().ok()).collect());
    }
    Ok(seen)
}

/// Runs on the runtime's default device, with everything observed.
pub(crate) fn runtime(files: &Files, _: bool) -> Result<Observation, String> {
    let text = files.sim();
    let options = sim::Options {
        device: kernrace_runtime::choose_device(None).map_err(|error| error.to_string())?,
        source: &files.source,
        // A compiler may assume that pointers to different types do not meet, and the generated casts break that.
        build_options: if files.source.replace(' ', "").contains("*)") { "-w -cl-opt-disable" } else { "-w" },
        settings: Settings::new().mode(Mode::All),
        reader: |path| std::fs::read_to_string(path),
    };
    let simulation = sim::Simulation::parse(&text).map_err(|error| format!("{error:?}"))?;
    let prepared = simulation.prepare(options).map_err(|error| format!("{error:?}"))?;
    let (report, _) = prepared.launch().map_err(|error| error.to_string())?;
    if let Some(remark) = report.contradiction.as_ref().or(report.gaps.first().map(|gap| &gap.message)) {
        return Err(remark.clone());
    }
    let saw =
        |code| report.findings.iter().any(|finding| (finding.code, finding.certainty) == (code, Certainty::Confirmed));
    let dumps = prepared.dumps().map_err(|error| error.to_string())?;
    let words = |dump: &sim::Dump| dump.bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect();
    Ok(Observation {
        races: saw(Code::DataRace),
        writes_meet: saw(Code::BenignRace),
        diverges: saw(Code::BarrierDivergence),
        buffers: dumps.iter().map(words).collect(),
    })
}
