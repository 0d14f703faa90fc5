//! `kernrace explain`. The pages beside this file are also the manual's reference, and the tests
//! check each example for the verdict that its fence names.

use kernrace_build::internal::Subject;
use kernrace_core::report::{Code, Error};

use crate::{Status, terminal};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A code such as data-race, or `conditional` or `unproved` [default: list them]
    #[arg(value_parser = Subject::parse)]
    code: Option<Subject>,
    /// Write Markdown; without a code, the whole reference
    #[arg(long)]
    markdown: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Error> {
    let section = |subject: Subject| format!("## `{}`\n\n{}", subject.name(), markdown(subject));
    terminal::print(&match (arguments.code, arguments.markdown) {
        (Some(subject), false) => plain_text(subject),
        (Some(subject), true) => section(subject),
        (None, false) => Subject::all().map(|own| format!("{:20}{}\n", own.name(), headline(own))).collect(),
        (None, true) => Subject::all()
            .map(section)
            .fold(include_str!("introduction.md").into(), |page: String, own| page + "\n" + &own),
    })?;
    Ok(Status::Clean)
}

pub(crate) fn markdown(subject: Subject) -> &'static str {
    match subject {
        Subject::Code(Code::DataRace) => include_str!("data-race.md"),
        Subject::Code(Code::BenignRace) => include_str!("benign-race.md"),
        Subject::Code(Code::BarrierDivergence) => include_str!("barrier-divergence.md"),
        Subject::Code(Code::OutOfBounds) => include_str!("out-of-bounds.md"),
        Subject::Code(Code::Assertion) => include_str!("assertion.md"),
        Subject::Code(_) => "This version of the command has no page on it.\n",
        Subject::Conditional => include_str!("conditional.md"),
        Subject::Unproved => include_str!("unproved.md"),
    }
}

pub(crate) fn headline(subject: Subject) -> &'static str {
    markdown(subject).lines().next().unwrap_or_default()
}

/// The page with its examples indented in place of fenced.
pub(crate) fn plain_text(subject: Subject) -> String {
    let mut text = format!("{}: ", subject.name());
    let mut is_example = false;
    for line in markdown(subject).lines() {
        if line.starts_with("```") {
            is_example = !is_example;
        } else {
            text.extend([if is_example && !line.is_empty() { "    " } else { "" }, line, "\n"]);
        }
    }
    text
}
