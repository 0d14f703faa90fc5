//! The `kernrace` command.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use kernrace_build::{sizes, text};
use kernrace_core::report::{Code, Error, Level, Report, Verdict};
use kernrace_core::{CheckOptions, CompileOptions, Grid, Includes, Program, SourceFile, Standard};

#[derive(Parser)]
enum Command {
    /// Checks kernels
    Check(Check),
}

#[derive(clap::Args)]
struct Check {
    paths: Vec<PathBuf>,
    #[arg(long)]
    kernel: Vec<String>,
    #[arg(short = 'D')]
    define: Vec<String>,
    #[arg(short = 'I')]
    include: Vec<PathBuf>,
    #[arg(long)]
    cl_std: Option<String>,
    #[arg(long)]
    local_size: Option<String>,
    #[arg(long)]
    global_size: Option<String>,
    #[arg(long)]
    num_groups: Option<String>,
    #[arg(long)]
    global_offset: Option<String>,
    #[arg(long)]
    sub_group_size: Option<u32>,
    #[arg(long)]
    require: Vec<String>,
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    #[arg(long)]
    format: Option<String>,
    #[arg(long)]
    emit_sim: Option<PathBuf>,
    #[arg(long)]
    no_config: bool,
    #[arg(long)]
    no_cache: bool,
    #[arg(short)]
    verbose: bool,
}

impl Includes for Check {
    fn find(&self, name: &str, _: bool, includer: &str) -> Result<Option<SourceFile>, String> {
        let folders = Path::new(includer).parent().into_iter().chain(self.include.iter().map(PathBuf::as_path));
        folders.map(|folder| folder.join(name)).find(|path| path.is_file()).map(|path| read(&path)).transpose()
    }
}

fn read(path: &Path) -> Result<SourceFile, String> {
    let text = text::read(path).map_err(|error| format!("{}: {}", path.display(), text::cause(&error)))?;
    Ok(SourceFile::new(path.to_string_lossy(), text))
}

fn check(args: &Check) -> Result<Report, Box<dyn std::error::Error>> {
    let mut compile = CompileOptions::default();
    for define in &args.define {
        let (name, body) = define.split_once('=').unwrap_or((define, "1"));
        compile.defines.push((name.into(), body.into()));
    }
    compile.standard = match args.cl_std.as_deref() {
        Some("CL2.0") => Standard::Cl20,
        Some("CL3.0") => Standard::Cl30,
        _ => Standard::Cl12,
    };
    let mut options = CheckOptions::default();
    let launch = &mut options.assumptions;
    launch.local_size = args.local_size.as_deref().map(sizes::parse_sizes).transpose()?.unwrap_or_default();
    launch.global_offset = args.global_offset.as_deref().map(sizes::parse_offsets).transpose()?.unwrap_or_default();
    launch.grid = match (&args.global_size, &args.num_groups) {
        (Some(size), _) => Grid::GlobalSize(sizes::parse_sizes(size)?),
        (_, Some(groups)) => Grid::NumGroups(sizes::parse_sizes(groups)?),
        _ => Grid::Any,
    };
    launch.requires = args.require.clone();
    launch.sub_group_size = args.sub_group_size;
    if !args.only.is_empty() {
        options.codes = Code::ALL.iter().copied().filter(|code| args.only.iter().any(|n| n == code.name())).collect();
    } else if args.verbose {
        options.codes = Code::ALL.to_vec();
    }
    options.explain_barriers = args.verbose;
    options.simulations = args.emit_sim.is_some();

    let mut report = Report::default();
    for path in &args.paths {
        match Program::compile(&[read(path).map_err(Error::new)?], &compile, args) {
            Err(errors) => report.errors.extend(errors),
            Ok(program) => {
                for name in program.kernel_names() {
                    if args.kernel.is_empty() || args.kernel.iter().any(|wanted| wanted == name) {
                        match program.check(name, &options) {
                            Ok(kernel) => report.kernels.push(kernel),
                            Err(error) => report.errors.push(error),
                        }
                    }
                }
            }
        }
    }
    if let Some(folder) = &args.emit_sim {
        std::fs::create_dir_all(folder)?;
        let findings = report.kernels.iter().flat_map(|kernel| &kernel.findings);
        for (number, simulation) in findings.filter_map(|finding| finding.simulation.as_ref()).enumerate() {
            std::fs::write(folder.join(format!("{number}.cl")), &simulation.source)?;
            std::fs::write(folder.join(format!("{number}.sim")), format!("{number}.cl\n{}", simulation.launch))?;
        }
    }
    Ok(report)
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let Command::Check(args) = Command::parse();
    let report = check(&args)?;
    println!("{}", serde_json::to_string_pretty(&report)?);
    report.errors.iter().for_each(|error| eprintln!("error: {error}"));
    let defects = report.kernels.iter().filter(|kernel| kernel.verdict == Verdict::Defect);
    let failed = defects.flat_map(|kernel| &kernel.findings).any(|finding| finding.level == Level::Error);
    Ok(ExitCode::from(if report.errors.is_empty() { u8::from(failed) } else { 2 }))
}
