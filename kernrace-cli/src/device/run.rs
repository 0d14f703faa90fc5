//! `kernrace run`.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use kernrace_build::internal::{Diagnostic, Human, printable, short, text};
use kernrace_core::report::{Error, Level, SCHEMA};
use kernrace_runtime::sim::{Dump, Simulation};
use kernrace_runtime::{BarrierStates, DeviceName, LaunchReport, Mode, Outcome, Remark, Settings, Trace};
use serde_json::json;

use super::{Choice, located, plain, table};
use crate::terminal::{self, Colour, Stream};
use crate::{Status, outputs};

#[derive(clap::Args)]
#[command(args_override_self = true)]
pub(crate) struct Arguments {
    /// The launch, in Oclgrind's simulator format
    #[arg(value_name = "FILE.sim")]
    file: PathBuf,
    /// What to instrument
    #[arg(long, default_value = "all")]
    observe: Observe,
    #[command(flatten)]
    choice: Choice,
    /// The options of clBuildProgram, such as "-DTILE=16 -I include"
    #[arg(long, visible_alias = "options", value_name = "STRING", allow_hyphen_values = true, default_value = "")]
    build_options: String,
    /// How to write the answer
    #[arg(long, default_value = "human", help_heading = "Output")]
    format: Format,
    /// Write each group's barrier states here, as JSON
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    trace: Option<PathBuf>,
    /// Put the bytes of local memory in the trace, and not only their digest
    #[arg(long, requires = "trace", help_heading = "Output")]
    trace_contents: bool,
    /// Show only faults and the last line
    #[arg(short, long, help_heading = "Output")]
    quiet: bool,
    /// Also show benign and accepted races
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Observe {
    /// Every access and every barrier
    All,
    /// Whatever the analyzer has not proved for this launch
    Unproved,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// Diagnostics with their source
    Human,
    /// The full report
    Json,
}

struct Done {
    report: LaunchReport,
    dumps: Vec<Dump>,
    device: DeviceName,
}

pub(crate) fn run(arguments: &Arguments, colour: Colour) -> Result<Status, Error> {
    let done = launch(arguments);
    if arguments.format == Format::Json {
        terminal::print(&format!("{:#}\n", as_json(&done)))?;
    }
    let done = match done {
        Err(error) if arguments.format == Format::Json => {
            terminal::remark(&(short(&Diagnostic::of_error(&error, Level::Error)) + "\n"));
            return Ok(Status::Unusable);
        }
        other => other?,
    };
    if arguments.format == Format::Human {
        terminal::print(&for_people(arguments, &done, colour))?;
    }
    Ok(if done.report.outcome == Outcome::Fault { Status::Findings } else { Status::Clean })
}

fn launch(arguments: &Arguments) -> Result<Done, Error> {
    let file = arguments.file.to_string_lossy();
    let description = text::read(&arguments.file)
        .map_err(|error| Error::new(format!("cannot read {file}: {}", text::cause(&error))))?;
    let simulation = Simulation::parse(&description).map_err(|error| located(&file, error))?;

    // Oclgrind looks in the current folder, and people expect it to look beside the file.
    let name = PathBuf::from(simulation.program().replace('\\', "/"));
    let beside = arguments.file.parent().unwrap_or(Path::new("")).join(&name);
    let program = if beside.exists() || !name.exists() { beside } else { name };
    let source = text::read(&program).map_err(|error| {
        located(&file, simulation.program_error(format!("cannot read {}: {}", program.display(), text::cause(&error))))
    })?;
    arguments.trace.as_deref().map_or(Ok(()), refuse_foreign_file)?;

    let has_table = arguments.format == Format::Human && arguments.observe == Observe::All && !arguments.quiet;
    let states = match arguments.trace {
        Some(_) if arguments.trace_contents => BarrierStates::Contents,
        None if !has_table => BarrierStates::Off,
        _ => BarrierStates::Digests,
    };
    let mode = if arguments.observe == Observe::All { Mode::All } else { Mode::Unproved };
    let settings = Settings::new().mode(mode).barrier_states(states).source_name(program.to_string_lossy());
    let (device, name) = arguments.choice.device()?;
    let prepared = super::prepare(&simulation, &file, (&source, &arguments.build_options), device, settings)?;
    let (report, _) = prepared.launch().map_err(plain)?;
    if let Some(path) = &arguments.trace {
        let trace = report.trace.as_ref().ok_or_else(|| {
            let gaps: Vec<_> = report.gaps.iter().map(Remark::to_string).collect();
            Error::new(format!("there is no trace: {}", gaps.join("; ")))
        })?;
        fs::write(path, Trace::to_json(trace) + "\n").map_err(|error| outputs::unwritable(path, &error))?;
    }
    Ok(Done { report, dumps: prepared.dumps().map_err(plain)?, device: name })
}

/// A slip of the hand must not replace a kernel with a trace.
fn refuse_foreign_file(path: &Path) -> Result<(), Error> {
    let mut start = Vec::new();
    let is_read = path.is_file() && fs::File::open(path).and_then(|file| file.take(32).read_to_end(&mut start)).is_ok();
    let start = String::from_utf8_lossy(&start);
    if !is_read || start.is_empty() || (start.starts_with("{\"schema\":") && start.contains("\"kernel\"")) {
        return Ok(());
    }
    Err(Error::new(format!("{} is not a trace, so it is not overwritten", path.display())))
}

fn as_json(done: &Result<Done, Error>) -> serde_json::Value {
    let Done { report, dumps, device } = match done {
        Ok(done) => done,
        Err(error) => return json!({ "schema": SCHEMA, "kernels": [], "errors": [error] }),
    };
    let dump =
        |dump: &Dump| json!({ "name": dump.name, "bytes": dump.bytes.len(), "values": Vec::from_iter(dump.values()) });
    let mut kernel = json!(report);
    kernel["preconditions"] = json!([]);
    kernel["dumps"] = dumps.iter().map(dump).collect();
    json!({ "schema": SCHEMA, "device": device, "kernels": [kernel], "errors": [] })
}

fn for_people(arguments: &Arguments, Done { report, dumps, device }: &Done, colour: Colour) -> String {
    let remark = |level, remark: &Remark| {
        let (message, log) = remark.message.split_once('\n').unwrap_or((&remark.message, ""));
        let mut diagnostic = Diagnostic::new(level, None, message, remark.site.clone().into_iter().collect());
        diagnostic.notes = log.lines().map(String::from).collect();
        diagnostic
    };
    let bug = report.contradiction.iter().map(|message| format!("BUG IN KERNRACE: {message}"));
    let mut all: Vec<_> = bug.map(|message| Diagnostic::new(Level::Error, None, message, Vec::new())).collect();
    all.extend(report.violations.iter().map(|violation| remark(Level::Error, violation)));
    let shown = report.findings.iter().filter(|finding| arguments.verbose || finding.level != Level::Allow);
    all.extend(shown.map(Diagnostic::of_finding));
    all.extend(report.gaps.iter().map(|gap| remark(Level::Warning, gap)));

    let mut human = Human::new(colour.is_on(Stream::Output), &Default::default());
    let mut text: String = all.iter().map(|diagnostic| human.render(diagnostic) + "\n").collect();
    if !arguments.quiet {
        text.insert_str(0, &dumps.iter().map(Dump::text).collect::<String>());
        text.extend(report.trace.as_ref().map(table::barrier_states));
        for check in &report.cross_check {
            let place = check.sites.first().map_or(String::new(), |site| format!(" at {site}"));
            text += &printable(&format!("the analyzer's {}{place}: {}", check.code.name(), check.status));
            text.push('\n');
        }
    }
    let how =
        if report.instrumented || report.outcome != Outcome::Clean { "" } else { ", proved and not instrumented" };
    text + &printable(&format!("{}: {}{how} ({device})", report.name, report.outcome)) + "\n"
}
