//! The flags that say what to check and under which settings.

use std::path::{Path, PathBuf};

use clap::{ArgMatches, Args, FromArgMatches};
use kernrace_build::internal::{
    ConfigChoice, Input, Jobs, Layer, Outcome, Preprocessor, Request, Subject, parse_code, parse_standard, sizes,
};
use kernrace_core::report::{Code, Error, Level};
use kernrace_core::{Extent, Grid, Standard};

use crate::terminal::Progress;

/// Under this name, clap takes a list of sizes as one value.
type Sizes = Vec<Extent>;

#[derive(Args)]
pub(crate) struct Selection {
    /// Files or folders [default: the project of the nearest kernrace.toml, else the current folder]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Check only this kernel (repeatable)
    #[arg(long, value_name = "NAME")]
    kernel: Vec<String>,
    /// Read settings from this kernrace.toml or Cargo.toml
    #[arg(long, value_name = "FILE", conflicts_with = "no_config")]
    config: Option<PathBuf>,
    /// Read no configuration file
    #[arg(long)]
    no_config: bool,
    /// Neither read nor write the cache
    #[arg(long)]
    no_cache: bool,
    /// Keep the cache here [default: KERNRACE_CACHE_DIR, else the user's cache folder]
    #[arg(long, value_name = "DIR")]
    cache_dir: Option<PathBuf>,
    /// Check this many kernels at once [default: one per processor]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Also show each verdict, accepted findings, benign races and what each barrier is for
    #[arg(short, long)]
    pub verbose: bool,

    /// Join the files, in this order, into one program
    #[arg(long, requires = "paths", help_heading = "Source")]
    join: bool,
    /// Put this file in front of each program (repeatable)
    #[arg(long, value_name = "FILE", help_heading = "Source")]
    prelude: Vec<PathBuf>,
    #[command(flatten, next_help_heading = "Source")]
    source: Source,
    #[command(flatten, next_help_heading = "Launch")]
    launch: Launch,
    /// Check just these faults; the verdict speaks of these alone
    #[arg(long, value_name = "CODE,...", value_delimiter = ',', value_parser = parse_code, help_heading = "Levels")]
    only: Vec<Code>,
    #[command(flatten)]
    levels: Levels,
}

/// The flags that a driver would be given.
#[derive(Args)]
pub(crate) struct Source {
    /// Define a macro (repeatable)
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// Search this folder for includes (repeatable)
    #[arg(short = 'I', long, value_name = "DIR")]
    include_dir: Vec<PathBuf>,
    /// Take -D, -U, -I and -cl-std from a clBuildProgram option string
    #[arg(long, value_name = "STRING", allow_hyphen_values = true)]
    options: Vec<String>,
    /// The version of OpenCL C: CL1.2, CL2.0 or CL3.0 [default: CL1.2]
    #[arg(long, value_name = "VERSION", value_parser = parse_standard)]
    cl_std: Option<Standard>,
    /// The width of size_t [default: 64]
    #[arg(long, value_name = "BITS", value_parser = ["32", "64"])]
    address_bits: Option<String>,
    /// Who expands macros: builtin, or cc for the C compiler [default: builtin]
    #[arg(long, value_name = "NAME", value_parser = Preprocessor::parse)]
    preprocessor: Option<Preprocessor>,
}

#[derive(Args)]
struct Launch {
    /// Work-items of a group, as 16,16; a dimension may be `any`, `32..=256` or `64|128`
    #[arg(long, value_name = "SIZES", value_parser = sizes::parse_sizes)]
    local_size: Option<Sizes>,
    /// Work-items of the whole launch
    #[arg(long, value_name = "SIZES", value_parser = sizes::parse_sizes, conflicts_with = "num_groups")]
    global_size: Option<Sizes>,
    /// Groups of the whole launch
    #[arg(long, value_name = "SIZES", value_parser = sizes::parse_sizes)]
    num_groups: Option<Sizes>,
    /// The global offset [default: 0]
    #[arg(long, value_name = "SIZES", value_parser = sizes::parse_offsets)]
    global_offset: Option<Sizes>,
    /// This many consecutive work-items run in lock-step [default: none do]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    sub_group_size: Option<u32>,
    /// A condition over scalar arguments, get_*_size(), size(buf), distinct(buf), all(buf, lo, hi)
    /// and pow2(x) (repeatable)
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    require: Vec<String>,
}

/// `--deny`, `--warn` and `--allow` in the order in which they are given, so that the last one wins.
struct Levels(Vec<(Subject, Level)>);

const LEVEL_FLAGS: [(&str, Level, &str); 3] = [
    ("deny", Level::Error, "Make a code, `conditional` or `unproved` an error"),
    ("warn", Level::Warning, "Make it a warning"),
    ("allow", Level::Allow, "Accept it in silence"),
];

impl Args for Levels {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(LEVEL_FLAGS.map(|(name, _, help)| {
            let flag = clap::Arg::new(name).long(name).value_name("CODE").help(help).help_heading("Levels");
            flag.action(clap::ArgAction::Append).value_delimiter(',').value_parser(Subject::parse)
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Levels {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut given = Vec::new();
        for (name, level, _) in LEVEL_FLAGS {
            let subjects = matches.get_many::<Subject>(name).into_iter().flatten().map(|&subject| (subject, level));
            given.extend(matches.indices_of(name).into_iter().flatten().zip(subjects));
        }
        given.sort_by_key(|(index, _)| *index);
        Ok(Self(given.into_iter().map(|(_, level)| level).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|levels| *self = levels)
    }
}

impl Source {
    pub fn layer(&self) -> Result<Layer, Error> {
        let mut layer = Layer::default();
        let compile = &mut layer.compile;
        let blame = |flag: &'static str| move |cause: String| Error::new(format!("in {flag}: {cause}"));
        compile.include_dirs.clone_from(&self.include_dir);
        for options in &self.options {
            compile.add_options(options, Path::new("")).map_err(blame("--options"))?;
        }
        for define in &self.define {
            compile.define_flag(define).map_err(blame("-D"))?;
        }
        compile.standard = self.cl_std.or(compile.standard);
        compile.narrow_size_t = self.address_bits.as_ref().map(|bits| bits == "32");
        compile.preprocessor = self.preprocessor;
        Ok(layer)
    }
}

impl Selection {
    /// What the flags ask for.
    pub fn request(&self) -> Result<Request, Error> {
        let mut flags = self.source.layer()?;
        flags.compile.prelude_files.extend(self.prelude.iter().cloned());
        let launch = &self.launch;
        flags.local_size.clone_from(&launch.local_size);
        launch.global_size.iter().for_each(|size| flags.set_grid(Grid::GlobalSize, size.clone()));
        launch.num_groups.iter().for_each(|groups| flags.set_grid(Grid::NumGroups, groups.clone()));
        flags.global_offset.clone_from(&launch.global_offset);
        flags.sub_group_size = launch.sub_group_size;
        flags.requires.clone_from(&launch.require);
        flags.only = (!self.only.is_empty()).then(|| self.only.clone());
        flags.levels.clone_from(&self.levels.0);

        let mut request = Request::default();
        request.flags = flags;
        request.inputs = match self.join {
            true => vec![Input::Program(self.paths.clone())],
            false => self.paths.iter().cloned().map(Input::Path).collect(),
        };
        request.config = match &self.config {
            Some(file) => ConfigChoice::File(file.clone()),
            None if self.no_config => ConfigChoice::None,
            None => ConfigChoice::Nearest,
        };
        request.kernels.clone_from(&self.kernel);
        request.verbose = self.verbose;
        request.cache = if self.no_cache { None } else { self.cache_dir.clone().or_else(default_cache) };
        request.jobs = self.jobs.map_or(Jobs::Automatic, |jobs| Jobs::AtMost(jobs.into()));
        Ok(request)
    }
}

/// Runs a request, with progress on a terminal.
pub(crate) fn carry_out(request: &Request) -> Outcome {
    let progress = Progress::start();
    request.run(&|done, total| progress.update(done, total))
}

/// Outside the project, so that nothing is written where build systems watch.
fn default_cache() -> Option<PathBuf> {
    let folder = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let shared =
        || folder("XDG_CACHE_HOME").or_else(|| folder("LOCALAPPDATA")).or_else(|| Some(folder("HOME")?.join(".cache")));
    folder("KERNRACE_CACHE_DIR").or_else(|| Some(shared()?.join("kernrace")))
}
