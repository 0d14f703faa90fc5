//! What kernrace knows of one kernel on one device, whatever the launch.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use kernrace_core::report::{KernelReport, Location, Note, Report, Site};
use kernrace_core::sema::{FunctionId, Unit};
use kernrace_core::source::Span;
use kernrace_core::stack::with_room;
use kernrace_core::{Program, ir};

use super::contract::Contracts;
use super::proof::Proofs;
use super::shadow::Variants;
use crate::driver::{Context, DeviceFacts};
use crate::report::Remark;
use crate::rewrite::{Gap, Survey};
use crate::source::Source;

/// A program as the front end reads it for one device.
pub(super) struct Compiled {
    device: DeviceFacts,
    /// With the options for building its rewritten form.
    pub program: Result<(Arc<Program>, String), Remark>,
}

impl Compiled {
    pub fn new(source: &Source, context: &Context, device: DeviceFacts) -> Self {
        let program = match source.compile(context, &device) {
            _ if !device.is_little_endian => Err(Remark::new("nothing is watched on a big-endian device", None)),
            Ok((program, options)) => Ok((Arc::new(program), options)),
            Err(error) => Err(unreadable(error)),
        };
        Self { device, program }
    }
}

fn unreadable(error: kernrace_core::report::Error) -> Remark {
    let message = format!("nothing is watched, because kernrace cannot read the program: {}", error.message);
    Remark::new(message, error.site.map(|site| *site))
}

/// One kernel on one device.
pub(crate) struct Model {
    compiled: Arc<Compiled>,
    pub program: Arc<Program>,
    /// The options for building the rewritten program.
    pub options: String,
    pub function: FunctionId,
    pub location: Location,
    /// The kernel in the command language, with no requirement.
    pub lowered: ir::Kernel,
    /// What the rewriter knows, or why it cannot rewrite the kernel.
    pub(super) survey: Result<Survey, Remark>,
    /// What the application's report says of the kernel, for each variant.
    pub(super) stated: Vec<Arc<KernelReport>>,
    pub(super) contracts: Contracts,
    pub(super) proofs: Proofs,
    pub(super) variants: Variants,
    locations: OnceLock<Vec<Location>>,
}

impl Model {
    pub(super) fn new(compiled: Arc<Compiled>, name: &str, report: Option<&Report>) -> Result<Self, Remark> {
        let (program, options) = compiled.program.clone()?;
        let lowered = program.lower(name).map_err(unreadable)?;
        let unit = program.unit();
        let function = unit.kernels().find(|&kernel| unit.names.text(unit.functions[kernel].name) == name);
        let function = function.ok_or_else(|| Remark::new(format!("kernrace finds no kernel `{name}`"), None))?;
        let refuse = |why: &str, site| Remark::new(format!("nothing is watched, because {why}"), site);
        let survey = match with_room(|| Survey::of(unit, function)) {
            Ok(survey) => survey.map_err(|gap| refuse(&gap.message, Some(program.locate(gap.span)))),
            Err(panic) => Err(refuse(&format!("kernrace failed, which is a bug to report: {panic}"), None)),
        };
        let location = program.locate(lowered.span).location;
        let mut stated: Vec<_> =
            report.iter().flat_map(|it| &it.kernels).filter(|kernel| kernel.name == name).collect();
        // Several programs of a project may have a kernel of this name.
        let is_in_file = |kernel: &KernelReport| Path::new(&location.file).ends_with(&kernel.location.file);
        let is_in_place = |kernel: &KernelReport| is_same_place(&kernel.location, &location);
        for is_this in [&is_in_file as &dyn Fn(&KernelReport) -> bool, &is_in_place] {
            if stated.iter().any(|kernel| is_this(kernel)) {
                stated.retain(|kernel| is_this(kernel));
            }
        }
        let (contracts, proofs, variants, locations) = Default::default();
        Ok(Self {
            location,
            stated: stated.into_iter().cloned().map(Arc::new).collect(),
            compiled,
            program,
            options,
            function,
            lowered,
            survey,
            contracts,
            proofs,
            variants,
            locations,
        })
    }

    pub fn device(&self) -> &DeviceFacts {
        &self.compiled.device
    }

    pub fn unit(&self) -> &Unit {
        self.program.unit()
    }

    pub(super) fn remark(&self, gap: &Gap) -> Remark {
        Remark::new(&gap.message, Some(self.program.locate(gap.span)))
    }

    /// Where the user sees something in `function`, with the calls that must lead there.
    pub(super) fn site(&self, survey: &Survey, span: Span, function: FunctionId) -> Site {
        let (unit, mut site) = (self.unit(), self.program.locate(span));
        for (callee, call) in survey.calls_to(unit, function) {
            let message = format!("`{}` is called here", unit.names.text(unit.functions[callee].name));
            site.notes.push(Note::new(message, self.program.locate(call).location));
        }
        site
    }

    /// The survey's sites that stand where a report says.
    pub(super) fn sites_at(&self, survey: &Survey, location: &Location) -> Vec<usize> {
        let locate = || survey.sites.iter().map(|site| self.program.locate(site.span).location).collect();
        let all = self.locations.get_or_init(locate);
        let find = |is_there: &dyn Fn(&Location) -> bool| (0..all.len()).filter(|&site| is_there(&all[site])).collect();
        // A report from the build script knows the file by another name.
        let is_known = all.iter().any(|own| own.file == location.file);
        find(&|own| (!is_known || own.file == location.file) && is_same_place(own, location))
    }
}

/// Whether two stretches are the same, whatever their files are called.
pub(super) fn is_same_place(first: &Location, second: &Location) -> bool {
    (first.line, first.column, first.end_line, first.end_column)
        == (second.line, second.column, second.end_line, second.end_column)
}
