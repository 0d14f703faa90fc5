//! Holds a launch against the assumptions and preconditions of a proof.

use std::sync::{Arc, OnceLock};

use kernrace_core::admission::{self, Facts};
use kernrace_core::concrete::Launch;
use kernrace_core::ir::{self, ImageProperty, ParameterKind};
use kernrace_core::report::KernelReport;
use kernrace_core::{Assumptions, CheckOptions};

use super::Model;
use super::arguments::{Bound, Passed};
use crate::driver::{Context, Queue, Raw};
use crate::report::Remark;
use crate::{Error, Mode, Result};

/// A report, and the kernel with its requirements and preconditions.
struct Contract {
    report: Arc<KernelReport>,
    kernel: ir::Kernel,
    /// How many of the requirements the user stated. The analyzer inferred the rest.
    stated: usize,
}

/// One for each variant in the application's report, or else one that is inferred.
#[derive(Default)]
pub(super) struct Contracts(OnceLock<Result<Vec<Contract>>>);

/// How a launch stands to what was proved before it was known.
pub(super) struct Terms {
    pub report: Option<Arc<KernelReport>>,
    pub violations: Vec<Remark>,
}

impl Contract {
    fn new(model: &Model, report: Arc<KernelReport>) -> Result<Self> {
        let mut kernel = model.lowered.clone();
        let mut require = |texts: &[String]| {
            for text in texts {
                model.program.require(&mut kernel, text).map_err(|error| {
                    let cause = error.message;
                    Error::Usage(format!(
                        "the report is not of this `{}`: it requires `{text}`, but {cause}",
                        report.name
                    ))
                })?;
            }
            Ok::<_, Error>(kernel.requirements.len())
        };
        let stated = require(&report.assumptions.requires)?;
        require(&report.preconditions)?;
        Ok(Self { report, kernel, stated })
    }
}

fn contracts(model: &Model, mode: Mode) -> Result<Vec<Contract>> {
    let mut reports = model.stated.clone();
    // The other modes analyse the very launch, which needs no precondition.
    if reports.is_empty() && mode == Mode::Check {
        let mut options = CheckOptions::default();
        options.suggest_fixes = false;
        let report = model.program.check(&model.lowered.name, &options);
        reports.push(Arc::new(report.map_err(|error| Error::Usage(error.to_string()))?));
    }
    reports.into_iter().map(|report| Contract::new(model, report)).collect()
}

/// The launch is within its terms if it keeps to those of any variant.
pub(super) fn hold(
    model: &Model,
    bound: &Bound,
    mode: Mode,
    context: &Context,
    queue: &Queue,
    after: &[Raw],
) -> Result<Terms> {
    let contracts = model.contracts.0.get_or_init(|| contracts(model, mode)).as_ref().map_err(Error::clone)?;
    let launch = concrete(&model.lowered, bound);
    let content = |object: ir::ObjectId| {
        let is_it = |parameter: &ir::Parameter| matches!(parameter.kind, ParameterKind::Buffer(own) if own == object);
        match model.lowered.parameters.iter().position(is_it).map(|position| &bound.passed[position]) {
            Some(&Passed::Buffer(handle, region)) if region.is_host_readable => {
                queue.read(handle, region.bytes as usize, after).map(Some)
            }
            Some(&Passed::Buffer(handle, region)) => {
                queue.read_hidden(context, handle, region.bytes as usize, after).map(Some)
            }
            _ => Ok(None),
        }
    };
    let has_local_size = !bound.range.local.is_empty();
    let in_source = admission::broken_annotations(&model.lowered, Facts { launch: &launch, has_local_size });
    let annotations = in_source.into_iter().map(|(site, cause)| {
        Remark::new(format!("the kernel requires this, but {cause}"), Some(model.program.site(&model.lowered, site)))
    });
    let annotations: Vec<Remark> = annotations.collect();

    let mut best = Terms { report: None, violations: Vec::new() };
    for contract in contracts {
        let launch = concrete(&contract.kernel, bound);
        let facts = Facts { launch: &launch, has_local_size };
        let mut broken = standing(model, bound, &contract.report.assumptions, facts);
        for (index, requirement) in contract.kernel.requirements.iter().enumerate() {
            if let Some(cause) = admission::broken_requirement(&contract.kernel, requirement, facts, &content)? {
                let origin = if index < contract.stated { "requirement" } else { "precondition" };
                broken.push(format!("the {origin} `{}` does not hold: {cause}", requirement.text));
            }
        }
        if best.report.is_none() || broken.len() < best.violations.len() {
            let violations = broken.into_iter().map(|message| Remark::new(message, None)).collect();
            best = Terms { report: Some(contract.report.clone()), violations };
        }
    }
    best.violations.extend(annotations);
    Ok(best)
}

fn standing(model: &Model, bound: &Bound, assumptions: &Assumptions, facts: Facts) -> Vec<String> {
    let mut broken = admission::broken_sizes(&model.lowered, assumptions, facts);
    if !bound.is_uniform() {
        broken.push("the proof assumes that the global size is a multiple of the local size".into());
    }
    for &(first, second) in &bound.overlaps {
        let [first, second] = [first, second].map(|position| &model.lowered.parameters[position].name);
        broken.push(format!("the proof assumes that buffers do not overlap, but `{first}` and `{second}` do"));
    }
    broken
}

fn concrete(kernel: &ir::Kernel, bound: &Bound) -> Launch {
    let mut launch = Launch::new(kernel, &bound.local_size(), &bound.global_size());
    launch.global_offset = [0, 1, 2].map(|dimension| bound.offset(dimension));
    for (position, (parameter, passed)) in kernel.parameters.iter().zip(&bound.passed).enumerate() {
        match (&parameter.kind, passed) {
            (_, Passed::Value(bytes)) => launch.set_argument(kernel, position, bytes),
            (ParameterKind::Buffer(object), _) => launch.buffers[object.index()].bytes = passed.length(),
            (ParameterKind::Image(object), Passed::Image(_, extents)) => {
                let names =
                    [ImageProperty::Width, ImageProperty::Height, ImageProperty::Depth, ImageProperty::ArraySize];
                launch.images.extend(names.into_iter().zip(*extents).map(|(name, extent)| (*object, name, extent)));
            }
            _ => {}
        }
    }
    launch
}
