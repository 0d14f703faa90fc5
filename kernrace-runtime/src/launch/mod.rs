//! Programs, kernels and launches, as both wrappers share them.

mod arguments;
mod contract;
mod cross_check;
mod describe;
mod log;
mod model;
mod pending;
mod proof;
mod scratch;
mod shadow;
mod states;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use kernrace_core::SourceFile;

#[cfg(feature = "ocl")]
pub(crate) use arguments::check_count;
pub(crate) use model::Model;
pub use pending::Pending;

use crate::driver::{self, Argument, Context, DeviceFacts, Queue, Range, Raw};
use crate::report::{LaunchReport, Remark};
use crate::settings::Resolved;
use crate::source::{Reader, Source};
use crate::{BarrierStates, Error, Mode, OnFault, Result, Settings};
use arguments::Bound;
use model::Compiled;
use pending::Watched;
use proof::Analysis;

/// A panic in one launch leaves nothing half done that another relies on.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A program's source, and all that has been made of it.
pub(crate) struct Program {
    pub context: Context,
    source: Source,
    settings: Resolved,
    devices: Vec<Raw>,
    plain: OnceLock<Result<driver::Program>>,
    compiled: Mutex<HashMap<Raw, Arc<Compiled>>>,
    spares: scratch::Spares,
}

impl Program {
    /// Builds nothing yet. With no `devices` the program is for all of the context.
    pub fn new(
        context: Raw,
        devices: Vec<Raw>,
        text: &str,
        options: &str,
        settings: Settings,
        reader: Reader,
    ) -> Result<Arc<Self>> {
        let settings = settings.resolve()?;
        Ok(Arc::new(Self {
            context: Context::retain(context)?,
            source: Source { file: SourceFile::new(&settings.name, text), options: options.into(), reader },
            settings,
            devices,
            plain: OnceLock::new(),
            compiled: Mutex::default(),
            spares: scratch::Spares::default(),
        }))
    }

    /// The program as the driver builds it from the user's own text.
    pub fn plain(&self) -> Result<&driver::Program> {
        let build = || {
            let text = &self.source.file.text;
            let own = || self.context.build(text, &self.source.options, &self.devices);
            // An application's source must build without kernrace too, but the command's may have bare annotations.
            let Some(&device) = self.devices.first().filter(|_| self.settings.is_standalone) else { return own() };
            let Ok((program, options)) = &self.compiled(device)?.program else { return own() };
            let stripped = || self.context.build(&program.standalone_source(), options, &self.devices);
            match ["__requires", "__assume", "__assert", "invariant"].iter().any(|word| text.contains(word)) {
                true => stripped().or_else(|_| own()),
                false => own().or_else(|error| stripped().map_err(|_| error)),
            }
        };
        self.plain.get_or_init(build).as_ref().map_err(Error::clone)
    }

    fn compiled(&self, device: Raw) -> Result<Arc<Compiled>> {
        let mut all = lock(&self.compiled);
        if let Some(compiled) = all.get(&device) {
            return Ok(compiled.clone());
        }
        let compiled = Arc::new(Compiled::new(&self.source, &self.context, DeviceFacts::of(device)?));
        all.insert(device, compiled.clone());
        Ok(compiled)
    }
}

/// One launch, as the application asks for it.
pub(crate) struct Request<'a> {
    pub queue: Raw,
    pub arguments: &'a [Argument],
    pub range: Range,
    /// The events that the kernel waits for.
    pub after: &'a [Raw],
}

/// A kernel of a [`Program`]. Any number of threads may launch it at once.
pub(crate) struct Kernel {
    pub program: Arc<Program>,
    pub name: String,
    plain: Mutex<Option<driver::Kernel>>,
    models: Mutex<HashMap<Raw, Result<Arc<Model>, Remark>>>,
    /// What has been written to standard error.
    logged: Mutex<HashSet<String>>,
}

impl Kernel {
    pub fn new(program: &Arc<Program>, name: &str) -> Arc<Self> {
        let (plain, models, logged) = Default::default();
        Arc::new(Self { program: program.clone(), name: name.into(), plain, models, logged })
    }

    /// Runs `work` on the driver's kernel of the user's own text, which no other thread uses meanwhile.
    pub fn with_plain<T>(&self, work: impl FnOnce(&mut driver::Kernel) -> Result<T>) -> Result<T> {
        match &mut *lock(&self.plain) {
            Some(kernel) => work(kernel),
            empty => work(empty.insert(self.program.plain()?.kernel(&self.name)?)),
        }
    }

    /// What kernrace knows of the kernel on a device, or why it cannot read it.
    pub fn model(&self, device: Raw) -> Result<Result<Arc<Model>, Remark>> {
        let mut models = lock(&self.models);
        if let Some(model) = models.get(&device) {
            return Ok(model.clone());
        }
        let model = Model::new(self.program.compiled(device)?, &self.name, self.program.settings.report.as_deref());
        Ok(models.entry(device).insert_entry(model.map(Arc::new)).get().clone())
    }

    /// Checks and enqueues a launch. It waits only where a requirement speaks of a buffer's content.
    pub fn start(self: &Arc<Self>, request: Request) -> Result<Pending> {
        let settings = &self.program.settings;
        arguments::check_range(&request.range)?;
        let queue = Queue::retain(request.queue)?;
        let mut report = LaunchReport::new(&self.name, settings.mode);
        let model = match settings.mode {
            Mode::Off => None,
            _ => self.model(queue.device()?)?.map_err(|gap| report.gaps.push(gap)).ok(),
        };
        let Some(model) = model else {
            let event = self.launch_plain(&queue, &request, &request.range)?;
            return Ok(Pending::plain(self, event, report));
        };
        report.location = model.location.clone();

        let mut bound = Bound::new(&model, &request)?;
        if settings.mode != Mode::Check {
            bound.choose_local_size(&model, || self.with_plain(|kernel| kernel.largest_group(model.device().id)))?;
        }
        let terms = contract::hold(&model, &bound, settings.mode, &self.program.context, &queue, request.after)?;
        report.violations = terms.violations;
        if !report.violations.is_empty() && settings.on_fault != OnFault::Log {
            return Err(self.react(report).err().unwrap_or_else(|| Error::Usage("the launch was refused".into())));
        }

        let mut basis = terms.report;
        let mut wanted = None;
        if settings.mode == Mode::Check {
            report.gaps.extend(basis.as_deref().and_then(proof::shortfall));
        } else {
            let needs_proof = settings.mode == Mode::Unproved || basis.is_none();
            let exact = needs_proof.then(|| model.proofs.of(&model, &bound)).flatten();
            let trusted = exact.as_deref().filter(|_| settings.mode == Mode::Unproved && bound.is_ordinary());
            let runs_plain = trusted.is_some_and(Analysis::is_proof) && settings.states == BarrierStates::Off;
            wanted = (!runs_plain).then(|| proof::wanted(&model, trusted));
            basis = basis.or(exact.map(|exact| exact.report.clone()));
        }
        report.static_verdict = basis.as_ref().map(|basis| basis.verdict);

        if let Some(wanted) = wanted {
            let plan =
                shadow::Plan { model: &model, bound: &bound, wanted, basis: basis.as_deref(), states: settings.states };
            match plan.launch(&self.program, &queue, &request)? {
                Ok(watch) => {
                    queue.flush()?;
                    return Ok(Pending::watched(self, Watched { queue, watch, model, bound, basis }, report));
                }
                Err(gap) => report.gaps.push(gap),
            }
        }
        let event = self.launch_plain(&queue, &request, &bound.range)?;
        Ok(Pending::plain(self, event, report))
    }

    fn launch_plain(&self, queue: &Queue, request: &Request, range: &Range) -> Result<driver::Event> {
        self.with_plain(|kernel| {
            arguments::check_count(&self.name, kernel.parameter_count()?, request.arguments.len())?;
            request.arguments.iter().enumerate().try_for_each(|(position, argument)| kernel.set(position, argument))?;
            queue.launch(kernel, range, request.after)
        })
    }

    /// Concludes a report, and does what the settings say about it.
    fn react(&self, mut report: LaunchReport) -> Result<LaunchReport> {
        report.conclude();
        match (report.outcome, self.program.settings.on_fault) {
            (crate::Outcome::Clean | crate::Outcome::Unwatched, _) => {}
            (crate::Outcome::Fault, OnFault::Error) => return Err(Error::Fault(Box::new(report))),
            (crate::Outcome::Fault, OnFault::Panic) => panic!("kernrace: {report}"),
            _ if self.program.settings.is_standalone => {}
            _ => {
                // Work-items and values differ from launch to launch, and places do not.
                let sites = report.findings.iter().flat_map(|finding| &finding.sites).map(|site| &site.location);
                let remarks = report.violations.iter().chain(&report.gaps).map(|remark| &remark.message);
                let key = format!("{:?}{:?}", Vec::from_iter(sites), Vec::from_iter(remarks));
                if lock(&self.logged).insert(key) {
                    eprintln!("kernrace: {report}");
                }
            }
        }
        Ok(report)
    }
}
