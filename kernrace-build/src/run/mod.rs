//! One run: `plan` finds the programs, `analyse` hands them to the core, `assemble` judges the answers.

mod analyse;
mod assemble;
mod cache;
mod jobserver;
mod levels;
mod plan;
mod pool;
mod project;

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use kernrace_core::report::{Error, KernelReport};

use crate::config::layer::Layer;
use crate::config::{KernelTable, Table};
use crate::outcome::Outcome;
use analyse::{Analysis, Job};
use cache::Cache;
use plan::Plan;
pub use pool::Jobs;
use pool::lock;
use project::Variant;

/// Something to check.
#[derive(Clone, Debug)]
pub enum Input {
    /// A file or a folder.
    Path(PathBuf),
    /// Files that the host joins into one program.
    Program(Vec<PathBuf>),
    /// A name and a program's text.
    Text(String, String),
}

/// Where settings are read from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum ConfigChoice {
    /// The nearest configuration at or above each input.
    #[default]
    Nearest,
    /// This file.
    File(PathBuf),
    /// Nowhere.
    None,
}

/// What to check, and how.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// What to check. With none, it is the current project.
    pub inputs: Vec<Input>,
    /// Where settings are read from.
    pub config: ConfigChoice,
    /// Settings that override all others.
    pub flags: Layer,
    /// If not empty, the only kernels to check.
    pub kernels: Vec<String>,
    /// Also looks for benign races and for the purposes of barriers.
    pub verbose: bool,
    /// Attaches a simulation to each confirmed finding, which the cache does not keep.
    pub simulations: bool,
    /// The cache's folder.
    pub cache: Option<PathBuf>,
    /// How many kernels are checked at once.
    pub jobs: Jobs,
    /// What a build script adds to the configuration's top level.
    pub(crate) script: Table,
    pub(crate) script_kernels: Vec<KernelTable>,
    /// Keeps to the Cargo package in the current folder.
    pub(crate) is_package: bool,
}

enum Task {
    Program(usize),
    Kernel(Arc<Pending>, usize, Box<Job>),
}

type Answer = Result<(Variant, KernelReport), Error>;

/// A program whose kernels are being checked.
struct Pending {
    unit: usize,
    analysis: Analysis,
    answers: Mutex<Vec<Option<Answer>>>,
}

impl Request {
    /// Checks everything, and tells `progress` how many of how many programs are done.
    pub fn run(&self, progress: &(dyn Fn(usize, usize) + Sync)) -> Outcome {
        let plan = Plan::new(self);
        let units = &plan.units;
        let cache = self.cache.as_deref().filter(|_| !self.simulations).map(|folder| Cache::new(folder, self));
        let finished = Mutex::new(Vec::with_capacity(units.len()));
        let from_cache = AtomicUsize::new(0);

        let finish = |unit: usize, analysis: Analysis| {
            let mut finished = lock(&finished);
            finished.push((unit, analysis));
            progress(finished.len(), units.len());
        };
        // Whoever lets go of a program last has seen all of its kernels checked.
        let let_go = |pending: Arc<Pending>| {
            let Some(Pending { unit, mut analysis, answers }) = Arc::into_inner(pending) else { return };
            for answer in lock(&answers).drain(..).flatten() {
                match answer {
                    Ok(kernel) => analysis.kernels.push(kernel),
                    Err(error) => analysis.check_errors.push(error),
                }
            }
            cache.iter().for_each(|cache| cache.store(&units[unit], &analysis));
            finish(unit, analysis);
        };
        pool::run((0..units.len()).map(Task::Program).collect(), self.jobs, |task| match task {
            Task::Program(unit) => {
                if let Some(analysis) = cache.as_ref().and_then(|cache| cache.load(&units[unit])) {
                    from_cache.fetch_add(1, Ordering::Relaxed);
                    finish(unit, analysis);
                    return Vec::new();
                }
                let (analysis, jobs) = analyse::prepare(&units[unit], self);
                let pending = Arc::new(Pending { unit, analysis, answers: Mutex::new(vec![None; jobs.len()]) });
                let tasks = jobs
                    .into_iter()
                    .enumerate()
                    .map(|(index, job)| Task::Kernel(pending.clone(), index, Box::new(job)));
                let tasks = tasks.collect();
                let_go(pending);
                tasks
            }
            Task::Kernel(pending, index, job) => {
                let answer = job.run(&units[pending.unit]);
                lock(&pending.answers)[index] = Some(answer);
                let_go(pending);
                progress(lock(&finished).len(), units.len());
                Vec::new()
            }
        });
        cache.iter().for_each(Cache::prune);

        let mut finished = std::mem::take(&mut *lock(&finished));
        finished.sort_by_key(|(unit, _)| *unit);
        let mut outcome = assemble::assemble(self, plan, finished.into_iter().map(|(_, analysis)| analysis).collect());
        outcome.from_cache = from_cache.into_inner();
        outcome
    }
}
