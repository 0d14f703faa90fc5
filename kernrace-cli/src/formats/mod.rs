//! The ways to write an answer. A format for machines has standard output to itself.

mod github;
mod sarif;

use kernrace_build::internal::{Diagnostic, Human, Outcome, short, summary};
use kernrace_core::report::Error;

use crate::terminal::{self, Colour, Stream};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Diagnostics with their source
    Human,
    /// file:line:column: level: message
    Short,
    /// The full report
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations for GitHub Actions
    Github,
}

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub colour: Colour,
    pub verbose: bool,
    pub quiet: bool,
}

const STANDING_ASSUMPTIONS: &str = "\
note: every verdict assumes that
  - buffer arguments do not overlap
  - signed arithmetic does not overflow, and the operands of mul24 and mad24 fit in 24 bits
  - the global offset is 0 and size_t has 64 bits, unless configured
  - where no size is stated, a group has at most 1024 work-items and a launch fewer than 2^31

";

pub(crate) fn write(format: Format, outcome: &Outcome, all: &[Diagnostic], style: Style) -> Result<(), Error> {
    let last_line = if style.quiet { String::new() } else { summary(outcome) + "\n" };
    let lines = |line: fn(&Diagnostic) -> String| all.iter().map(|diagnostic| line(diagnostic) + "\n").collect();
    let text = match format {
        Format::Human => {
            let mut human = Human::new(style.colour.is_on(Stream::Output), &outcome.texts);
            let body: String = all.iter().map(|diagnostic| human.render(diagnostic) + "\n").collect();
            return terminal::print(&(body + if style.verbose { STANDING_ASSUMPTIONS } else { "" } + &last_line));
        }
        Format::Short => lines(short),
        Format::Github => lines(github::annotation),
        Format::Json => json(serde_json::to_string_pretty(outcome))?,
        Format::Sarif => json(serde_json::to_string_pretty(&sarif::log(outcome, all)))?,
    };
    terminal::print(&text)?;
    if matches!(format, Format::Json | Format::Sarif) {
        // Standard output probably goes to a file, where nobody would see why the run failed.
        let errors =
            outcome.errors.iter().map(|error| Diagnostic::of_error(error, kernrace_core::report::Level::Error));
        terminal::remark(&errors.map(|error| short(&error) + "\n").collect::<String>());
    }
    terminal::remark(&last_line);
    Ok(())
}

fn json(text: serde_json::Result<String>) -> Result<String, Error> {
    text.map(|text| text + "\n").map_err(|error| Error::new(format!("cannot write the report: {error}")))
}
