//! A launch that has been enqueued, and whose report is still to come.

use std::sync::Arc;

use kernrace_core::report::KernelReport;

use super::arguments::Bound;
use super::describe::Scene;
use super::shadow::Watch;
use super::{Kernel, Model, cross_check, log};
use crate::driver::{Event, Queue, Raw};
use crate::rewrite::LogShape;
use crate::{LaunchReport, Result};

/// A launch that has been enqueued. Dropping it leaves the kernel running and its faults unread.
#[must_use = "faults are reported by `finish`"]
pub struct Pending {
    kernel: Arc<Kernel>,
    report: LaunchReport,
    run: Run,
}

enum Run {
    Plain(Event),
    Watched(Box<Watched>),
}

pub(super) struct Watched {
    pub queue: Queue,
    pub watch: Watch,
    pub model: Arc<Model>,
    pub bound: Bound,
    pub basis: Option<Arc<KernelReport>>,
}

impl Pending {
    pub(super) fn plain(kernel: &Arc<Kernel>, event: Event, report: LaunchReport) -> Self {
        Self { kernel: kernel.clone(), report: LaunchReport { launched: true, ..report }, run: Run::Plain(event) }
    }

    pub(super) fn watched(kernel: &Arc<Kernel>, watched: Watched, report: LaunchReport) -> Self {
        let report =
            LaunchReport { launched: true, instrumented: true, shadow_bytes: watched.watch.shadow_bytes, ..report };
        Self { kernel: kernel.clone(), report, run: Run::Watched(Box::new(watched)) }
    }

    pub(crate) fn kernel_event(&self) -> &Event {
        match &self.run {
            Run::Plain(event) => event,
            Run::Watched(watched) => &watched.watch.event,
        }
    }

    /// Returns the report, or does about a fault what the settings say.
    ///
    /// This waits for the kernel if it is instrumented, and otherwise does not.
    pub fn finish(self) -> Result<LaunchReport> {
        let Self { kernel, mut report, run } = self;
        if let Run::Watched(watched) = run {
            watched.collect(&mut report)?;
            let Watch { log, trace, cells, .. } = watched.watch;
            kernel.program.spares.give_back(cells.into_iter().chain([log]).chain(trace.map(|trace| trace.0)));
        }
        kernel.react(report)
    }
}

impl Watched {
    fn collect(&self, report: &mut LaunchReport) -> Result<()> {
        let Self { queue, watch, model, bound, basis } = self;
        let Ok(survey) = &model.survey else { return Ok(()) };
        let scene = Scene { model, survey, layout: &watch.variant.layout, bound, lengths: &watch.lengths };
        let read =
            |memory: &crate::driver::Memory, bytes| queue.read(Raw(memory.raw()), bytes, &[watch.event.handle()]);
        let shape = LogShape::new(survey, scene.layout);
        let words = log::words(&read(&watch.log.memory, 4 * shape.reported)?);
        watch.event.wait()?;

        report.gaps.extend(watch.gaps.iter().cloned());
        log::read(&scene, &watch.variant.causes, &words, report);
        basis.iter().for_each(|basis| cross_check::compare(&scene, basis, &words[shape.reached..], report));
        if let Some((scratch, shape)) = &watch.trace {
            report.trace = Some(shape.decode(&scene, &read(&scratch.memory, shape.bytes() as usize)?));
        }
        Ok(())
    }
}
