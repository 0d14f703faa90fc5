//! `cargo xtask bench`: every figure is a ratio within one run, or a size, beside its target.

mod builds;
mod device;
mod growth;
mod measure;
mod speed;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::{shell, tools};

const TABLE_HEAD: &str = "| measurement | figure | target | from |\n| --- | --- | --- | --- |\n";

#[derive(clap::Args)]
pub struct Arguments {
    /// What to measure [default: everything]
    sections: Vec<Section>,
    /// Measure this executable, and not a fresh release build
    #[arg(long, value_name = "FILE")]
    kernrace: Option<PathBuf>,
    /// Put the tables into docs/performance.md
    #[arg(long)]
    record: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// The gallery beside clang, and the cost of a process
    Speed,
    /// Time and memory as launches, kernels and projects grow
    Growth,
    /// A run on which nothing has changed
    Cache,
    /// A build script's check, and the cost of compiling kernrace-build
    Build,
    /// Instrumented launches beside plain ones, on the device that KERNRACE_DEVICE names
    Device,
}

/// What the sections share.
struct Bench {
    kernrace: PathBuf,
    scratch: tempfile::TempDir,
    /// The rows of the current section.
    table: String,
    missed: Vec<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    tools::install()?;
    let kernrace = match &arguments.kernrace {
        Some(given) => std::path::absolute(given)?,
        None => {
            shell::run(shell::cargo().args(["build", "--release", "-p", "kernrace"]))?;
            shell::target()?.join("release/kernrace")
        }
    };
    let mut bench = Bench { kernrace, scratch: tempfile::tempdir()?, table: String::new(), missed: Vec::new() };
    for section in Section::value_variants() {
        if arguments.sections.is_empty() || arguments.sections.contains(section) {
            let name = section.to_possible_value().context("a section has a name")?.get_name().to_owned();
            bench.table = format!("`cargo xtask bench {name}`, on {}:\n\n{TABLE_HEAD}", machine());
            print!("\n{}", bench.table);
            match section {
                Section::Speed => speed::beside_clang(&mut bench)?,
                Section::Growth => growth::run(&mut bench)?,
                Section::Cache => speed::cache(&mut bench)?,
                Section::Device => device::run(&mut bench)?,
                Section::Build => builds::run(&mut bench)?,
            }
            if arguments.record {
                record(&name, &bench.table)?;
            }
        }
    }
    ensure!(bench.missed.is_empty(), "targets are missed:\n  {}", bench.missed.join("\n  "));
    Ok(())
}

/// Replaces what stands between the section's two comments in the manual.
fn record(section: &str, table: &str) -> Result<()> {
    let file = shell::root().join("docs/performance.md");
    let page = std::fs::read_to_string(&file)?;
    let (start, end) = (format!("<!-- {section} -->\n"), "<!-- end -->");
    let (before, rest) = page.split_once(&start).with_context(|| format!("the page has no table for {section}"))?;
    let (_, after) = rest.split_once(end).context("a table of the page has no end")?;
    shell::write(&file, format!("{before}{start}{table}\n{end}{after}"))
}

fn machine() -> String {
    let processors = std::thread::available_parallelism().map_or(1, usize::from);
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": ")).map(|(_, name)| name);
    format!("{processors} cores of {}", model.unwrap_or(std::env::consts::ARCH))
}

impl Bench {
    /// `kernrace check` in the scratch folder, with no cache.
    fn check(&self) -> Command {
        let mut command = Command::new(&self.kernrace);
        command.args(["check", "--no-cache"]).current_dir(self.scratch.path());
        command
    }

    /// Prints one row of the table.
    fn row(&mut self, name: &str, figure: f64, unit: &str, most: Option<f64>, from: &str) {
        let is_missed = most.is_some_and(|most| figure > most);
        let target = most.map(|most| format!("at most {most}{unit}")).unwrap_or_default();
        let digits = if figure < 10.0 { 2 } else { 1 };
        let mark = if is_missed { " (missed)" } else { "" };
        let row = format!("| {name} | {figure:.digits$}{unit}{mark} | {target} | {from} |\n");
        print!("{row}");
        self.table += &row;
        self.missed.extend(is_missed.then(|| name.to_owned()));
    }

    /// Prints a row for the ratio of two times in seconds.
    fn ratio(&mut self, name: &str, (ours, base): (f64, f64), most: f64) {
        let shown = |time: f64| if time < 1.0 { format!("{:.1} ms", time * 1e3) } else { format!("{time:.1} s") };
        self.row(name, ours / base, "×", Some(most), &format!("{} against {}", shown(ours), shown(base)));
    }
}
