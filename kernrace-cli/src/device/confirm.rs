//! `kernrace confirm`.

use kernrace_build::internal::diagnostics;
use kernrace_core::report::{Certainty, Error, Finding};
use kernrace_runtime::sim::{Device, Simulation};
use kernrace_runtime::{Mode, Settings};
use serde_json::json;

use super::{Choice, located, plain};
use crate::Status;
use crate::formats::{self, Format};
use crate::selection::{self, Selection};
use crate::terminal::{self, Colour};

#[derive(clap::Args)]
#[command(args_override_self = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    selection: Selection,
    /// How to write the answer
    #[arg(long, default_value = "human", help_heading = "Output")]
    format: Format,
}

/// What a device made of a witness.
enum Answer {
    Observed(String),
    NotObserved,
    NotLaunched(String),
}

pub(crate) fn run(arguments: &Arguments, colour: Colour) -> Result<Status, Error> {
    let (device, name) = arguments.choice.device()?;
    let mut request = arguments.selection.request()?;
    request.simulations = true;
    let mut outcome = selection::carry_out(&request);

    let mut answers = Vec::new();
    for (kernel, checked) in outcome.kernels.iter_mut().enumerate() {
        for (index, finding) in checked.report.findings.iter_mut().enumerate() {
            if finding.certainty != Certainty::Confirmed {
                continue;
            }
            let (status, detail) =
                match launch(finding, device).unwrap_or_else(|error| Answer::NotLaunched(error.message)) {
                    Answer::Observed(message) => ("observed", message),
                    Answer::NotObserved => ("not-observed", "the launch showed no such fault".into()),
                    Answer::NotLaunched(why) => ("not-launched", why),
                };
            finding.notes.push(format!("{} on the device: {detail}", status.replace('-', " ")));
            answers.push((kernel, index, status, detail));
        }
    }

    let verbose = arguments.selection.verbose;
    let all = diagnostics(&outcome, verbose);
    if arguments.format == Format::Json {
        let mut report = json!(outcome);
        report["device"] = json!(name);
        for (kernel, index, status, detail) in &answers {
            report["kernels"][kernel]["findings"][index]["device"] = json!({ "status": status, "message": detail });
        }
        terminal::print(&format!("{report:#}\n"))?;
    } else {
        formats::write(arguments.format, &outcome, &all, formats::Style { colour, verbose, quiet: false })?;
    }
    let observed = answers.iter().filter(|answer| answer.2 == "observed").count();
    let last_line = format!("{observed} of {} witnesses observed on the device ({name})\n", answers.len());
    if arguments.format == Format::Human {
        terminal::print(&last_line)?
    } else {
        terminal::remark(&last_line)
    };

    Ok(Status::of(&outcome, &all))
}

fn launch(finding: &Finding, device: Device) -> Result<Answer, Error> {
    const FILE: &str = "<witness>";
    let Some(witness) = &finding.simulation else {
        return Ok(Answer::NotLaunched("the simulator format cannot describe this witness".into()));
    };
    let description = format!("witness.cl\n{}", witness.launch);
    let simulation = Simulation::parse(&description).map_err(|error| located(FILE, error))?;
    let settings = Settings::new().mode(Mode::All).source_name(FILE);
    let (report, _) =
        super::prepare(&simulation, FILE, (&witness.source, ""), device, settings)?.launch().map_err(plain)?;

    // The witness has a source of its own, so its lines say nothing, but the names of its memory do.
    let memory = |finding: &Finding| {
        let element = finding.witness.as_ref()?.element.as_deref()?;
        element.split(['[', '.']).next()?.rsplit(' ').next().map(String::from)
    };
    let is_it = |seen: &&Finding| {
        seen.code == finding.code
            && seen.certainty == Certainty::Confirmed
            && memory(seen).zip(memory(finding)).is_none_or(|(seen, expected)| seen == expected)
    };
    Ok(match (report.findings.iter().find(is_it), report.gaps.first()) {
        (Some(seen), _) => Answer::Observed(seen.message.clone()),
        (None, Some(gap)) if !report.instrumented => Answer::NotLaunched(gap.message.clone()),
        (None, _) => Answer::NotObserved,
    })
}
