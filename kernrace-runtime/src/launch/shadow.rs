//! Launches the rewritten kernel, with its shadow, its log and its trace.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use kernrace_core::report::KernelReport;
use kernrace_core::sema::AddressSpace;
use kernrace_core::source::Span;
use kernrace_core::stack::with_room;

use super::arguments::{Bound, Passed};
use super::scratch::Scratch;
use super::states::TraceShape;
use super::{Model, Program, Request, lock};
use crate::driver::{self, Argument, Event, Memory, Queue};
use crate::report::Remark;
use crate::rewrite::{self, ENTRY_NAME, Layout, LogShape, Origin, Survey};
use crate::{BarrierStates, Error, Result};

/// A cell is two words, in two planes.
const CELL_BYTES: u64 = 8;
/// The environment variable that names a file for the rewritten source.
const DUMP: &str = "KERNRACE_DUMP";

/// A rewritten kernel that the driver has built.
pub(super) struct Variant {
    pub layout: Layout,
    pub causes: Vec<Span>,
    kernel: Mutex<driver::Kernel>,
}

/// The rewritten forms of one kernel so far, or why one cannot be had.
#[derive(Default)]
pub(super) struct Variants(Mutex<HashMap<Layout, Result<Arc<Variant>, Remark>>>);

/// An instrumented launch that has been enqueued.
pub(super) struct Watch {
    pub event: Event,
    pub variant: Arc<Variant>,
    pub log: Scratch,
    pub trace: Option<(Scratch, TraceShape)>,
    pub cells: Vec<Scratch>,
    pub shadow_bytes: u64,
    /// The length of each of the survey's objects.
    pub lengths: Vec<u64>,
    /// What this launch cannot watch.
    pub gaps: Vec<Remark>,
    /// Some drivers do not keep a buffer alive for the kernel that uses it.
    pub _table: Memory,
}

/// What an instrumented launch is made from.
pub(super) struct Plan<'a> {
    pub model: &'a Model,
    pub bound: &'a Bound,
    /// For each object, whether races in it are looked for.
    pub wanted: Vec<bool>,
    /// The report whose findings are followed.
    pub basis: Option<&'a KernelReport>,
    pub states: BarrierStates,
}

/// Where the cells of each object start, and how many there are outside and inside local memory.
struct Cells {
    firsts: Vec<u64>,
    global: u64,
    local: u64,
}

impl Cells {
    /// What the rewritten kernel reads its layout from.
    fn table(&self, lengths: &[u64], trace: Option<TraceShape>) -> Vec<u8> {
        let mut table = vec![0, self.global, self.local];
        table.extend(trace.map_or([0; 3], |shape| [shape.groups, shape.barriers, shape.words]));
        table.extend(lengths.iter().zip(&self.firsts).flat_map(|(&length, &first)| [length, first]));
        table.into_iter().flat_map(u64::to_le_bytes).collect()
    }
}

impl Plan<'_> {
    /// The inner error says why only the plain kernel can run.
    pub fn launch(&self, program: &Program, queue: &Queue, request: &Request) -> Result<Result<Watch, Remark>> {
        let (model, range) = (self.model, &self.bound.range);
        let survey = match &model.survey {
            Ok(_) if !self.bound.is_uniform() => {
                return Ok(Err(Remark::new("nothing is watched, because the groups differ in size", None)));
            }
            Ok(survey) => survey,
            Err(gap) => return Ok(Err(gap.clone())),
        };
        let group_size = product(&range.local);
        let (groups, largest) = (product(&range.global) / group_size, model.device().largest_group);
        if group_size > largest {
            return Err(Error::Usage(format!(
                "the device runs groups of up to {largest} work-items, not {group_size}"
            )));
        }
        let mut gaps: Vec<Remark> = survey.gaps.iter().map(|gap| model.remark(gap)).collect();
        let mut layout =
            Layout::new(survey, &self.request(survey, group_size, groups, &mut gaps)).map_err(Error::NoRoom)?;

        let lengths = self.lengths(survey);
        let cells = self.cells(survey, &layout, &lengths);
        layout.spills = self.must_spill(survey, &lengths, cells.local)?;
        let global_bytes = self.within_limit(cells.global.saturating_mul(CELL_BYTES), "the shadow of global memory")?;
        let spilled = if layout.spills { cells.local.saturating_mul(CELL_BYTES).saturating_mul(groups) } else { 0 };
        let spilled_bytes =
            self.within_limit(spilled, "the shadow of local memory, which local memory has no room for,")?;
        let variant = match self.variant(program, survey, layout)? {
            Ok(variant) => variant,
            Err(gap) => return Ok(Err(gap)),
        };

        let mut prepared = Vec::new();
        let mut cleared = |bytes: u64, cleared: u64, what: &str| {
            let scratch = program.spares.take(program, bytes.next_multiple_of(128), what)?;
            if cleared > 0 {
                prepared.push(queue.clear(&scratch.memory, cleared.next_multiple_of(128) as usize)?);
            }
            Ok::<_, Error>(scratch)
        };
        let log_bytes = 4 * LogShape::new(survey, &variant.layout).words as u64;
        let log = cleared(log_bytes, log_bytes, "the log")?;
        // Where the second plane holds only displaced accesses, it is written before it is read.
        let in_use = if variant.layout.nests { global_bytes } else { global_bytes / 2 };
        let global = (global_bytes > 0).then(|| cleared(global_bytes, in_use, "the shadow")).transpose()?;
        let spill = (spilled_bytes > 0).then(|| cleared(spilled_bytes, 0, "the shadow")).transpose()?;
        let shape = (self.states != BarrierStates::Off)
            .then(|| TraceShape::new(survey, &lengths, self.states, group_size, groups));
        let trace = shape
            .map(|shape| Ok::<_, Error>((cleared(shape.bytes(), shape.bytes(), "the trace")?, shape)))
            .transpose()?;

        let table = program.context.buffer_of(0, &cells.table(&lengths, shape))?;

        // Some drivers mishandle a null buffer, so the log stands in for those that are not used.
        let handle = |scratch: Option<&Scratch>| Argument::handle(scratch.unwrap_or(&log).memory.raw());
        let local = match variant.layout.spills {
            true => handle(spill.as_ref()),
            false => Argument::Local((cells.local * CELL_BYTES).max(4) as usize),
        };
        let own = [
            handle(None),
            Argument::handle(table.raw()),
            handle(global.as_ref()),
            local,
            handle(trace.as_ref().map(|it| &it.0)),
        ];
        let after: Vec<_> = request.after.iter().copied().chain(prepared.iter().map(Event::handle)).collect();
        let event = self.enqueue(&variant, queue, request.arguments.iter().chain(&own), &after)?;
        let (cells, shadow_bytes) = (global.into_iter().chain(spill).collect(), global_bytes + spilled_bytes);
        Ok(Ok(Watch { event, variant, log, trace, cells, shadow_bytes, lengths, gaps, _table: table }))
    }

    fn enqueue<'a>(
        &self,
        variant: &Variant,
        queue: &Queue,
        arguments: impl Iterator<Item = &'a Argument>,
        after: &[driver::Raw],
    ) -> Result<Event> {
        let (mut kernel, range) = (lock(&variant.kernel), &self.bound.range);
        arguments.enumerate().try_for_each(|(position, argument)| kernel.set(position, argument))?;
        let group_size = product(&range.local);
        queue.launch(&mut kernel, range, after).map_err(|error| match kernel.largest_group(self.model.device().id) {
            // Rusticl understates this limit, so it counts only once a launch has failed.
            Ok(largest) if group_size > largest => Error::NoRoom(format!(
                "instrumented, the kernel runs in groups of up to {largest} work-items and not {group_size}: {error}"
            )),
            _ => error,
        })
    }

    /// The length of each of the survey's objects.
    fn lengths(&self, survey: &Survey) -> Vec<u64> {
        let length = |object: &rewrite::Object| match object.origin {
            Origin::Buffer(position) | Origin::Image(position) => self.bound.passed[position].length().unwrap_or(0),
            Origin::Declared(_) => self.model.unit().types.bytes(object.ty),
        };
        survey.objects.iter().map(length).collect()
    }

    fn request(&self, survey: &Survey, group_size: u64, groups: u64, gaps: &mut Vec<Remark>) -> rewrite::Request {
        let (model, buffer) = (self.model, |position| survey.object_of(Origin::Buffer(position)));
        let name = |position: usize| &model.lowered.parameters[position].name;
        let mut request = rewrite::Request {
            wanted: self.wanted.clone(),
            group_size,
            groups,
            states: self.states,
            quirks: model.device().quirks,
            ..rewrite::Request::default()
        };
        for &(first, second) in &self.bound.overlaps {
            let offset = |position: usize| self.bound.passed[position].region().map_or(0, |region| region.offset);
            match buffer(first).zip(buffer(second)) {
                Some(pair) if offset(first) % 4 == offset(second) % 4 => request.overlaps.push(pair),
                _ => {
                    let message = format!(
                        "races between `{}` and `{}`, which overlap, are not watched",
                        name(first),
                        name(second)
                    );
                    gaps.push(Remark::new(message, None));
                }
            }
        }
        for (position, _) in self.bound.passed.iter().enumerate().filter(|(_, it)| matches!(it, Passed::Shared)) {
            request.unbounded.extend(buffer(position));
            gaps.push(Remark::new(
                format!("`{}` is shared virtual memory, which is not watched", name(position)),
                None,
            ));
        }
        let sites = self.basis.iter().flat_map(|report| &report.findings).flat_map(|finding| &finding.sites);
        request.watched = sites.flat_map(|site| model.sites_at(survey, &site.location)).collect();
        request.watched.sort_unstable();
        request.watched.dedup();
        request
    }

    fn cells(&self, survey: &Survey, layout: &Layout, lengths: &[u64]) -> Cells {
        let (fixed, local) = layout.fixed_local_cells(self.model.unit(), survey);
        let mut cells = Cells { firsts: fixed.iter().map(|first| first.unwrap_or(0)).collect(), global: 0, local };
        let mut buffers = Vec::new();
        for (index, (object, slot)) in survey.objects.iter().zip(&layout.slots).enumerate() {
            let count = lengths[index].div_ceil(1 << slot.shift);
            let (total, count) = match object.origin {
                _ if !slot.is_shadowed || fixed[index].is_some() => continue,
                Origin::Buffer(_) if object.space == AddressSpace::Local => (&mut cells.local, count),
                Origin::Buffer(position) => {
                    buffers.extend(self.bound.passed[position].region().map(|region| (slot, region, index)));
                    continue;
                }
                // The hashes of its texels follow an image's cells.
                Origin::Image(_) => (&mut cells.global, 2 * lengths[index]),
                Origin::Declared(_) => (&mut cells.global, count),
            };
            cells.firsts[index] = *total;
            *total += count;
        }
        // Buffers that overlap are of one class, and share their cells.
        buffers.sort_by_key(|(slot, region, _)| (slot.class, region.root, region.offset));
        let (mut span, mut first) = (None::<(usize, driver::Region)>, 0);
        for (slot, region, index) in buffers {
            let joined = span.filter(|span| span.0 == slot.class && span.1.overlaps(region)).map(|span| span.1);
            if joined.is_none() {
                first = cells.global;
            }
            let mut whole = joined.unwrap_or(region);
            whole.bytes = whole.bytes.max(region.offset + region.bytes - whole.offset);
            cells.firsts[index] = first + ((region.offset - whole.offset) >> slot.shift);
            cells.global = first + whole.bytes.div_ceil(1 << slot.shift);
            span = Some((slot.class, whole));
        }
        cells
    }

    /// Whether the cells of local memory must lie in global memory.
    fn must_spill(&self, survey: &Survey, lengths: &[u64], cells: u64) -> Result<bool> {
        let locals = || survey.objects.iter().zip(lengths).filter(|(object, _)| object.space == AddressSpace::Local);
        let (own, room) = (locals().map(|(_, bytes)| bytes).sum::<u64>(), self.model.device().local_bytes);
        if own > room {
            return Err(Error::Usage(format!(
                "the kernel needs {own} bytes of local memory, and the device has {room}"
            )));
        }
        let scratch = survey.scratch_bytes();
        if own + scratch > room {
            return Err(Error::NoRoom(format!(
                "watching this kernel's barriers needs {scratch} bytes of local memory, and it leaves {}",
                room - own
            )));
        }
        // A driver may align each object as it would a `long16`.
        Ok(own + scratch + 128 * (locals().count() as u64 + 2) + cells * CELL_BYTES > room)
    }

    fn within_limit(&self, bytes: u64, what: &str) -> Result<u64> {
        let limit = self.model.device().largest_buffer;
        if bytes <= limit {
            return Ok(bytes);
        }
        Err(Error::NoRoom(format!(
            "{what} needs {bytes} bytes, and the device's largest buffer has {limit}: \
             launch with less data, or in the mode `unproved` or `check`"
        )))
    }

    fn variant(&self, program: &Program, survey: &Survey, layout: Layout) -> Result<Result<Arc<Variant>, Remark>> {
        let model = self.model;
        let mut variants = lock(&model.variants.0);
        if let Some(known) = variants.get(&layout) {
            return Ok(known.clone());
        }
        let bug = |what: String| {
            Remark::new(format!("nothing is watched, and this is a bug in kernrace to report: {what}"), None)
        };
        let built = match with_room(|| rewrite::print(model.unit(), survey, &layout)) {
            Ok(rewritten) => {
                if let Some(file) = std::env::var_os(DUMP) {
                    let failed = |error| Error::Usage(format!("the file that {DUMP} names cannot be written: {error}"));
                    std::fs::write(file, &rewritten.source).map_err(failed)?;
                }
                match program.context.build(&rewritten.source, &format!("-w{}", model.options), &[model.device().id]) {
                    Ok(built) => {
                        let kernel = Mutex::new(built.kernel(ENTRY_NAME)?);
                        Ok(Arc::new(Variant { layout: layout.clone(), causes: rewritten.causes, kernel }))
                    }
                    // If the driver rejects the user's own text too, that log is the one to show.
                    Err(Error::Build(log)) => {
                        program.plain().map(|_| Err(bug(format!("the driver rejects the rewritten kernel:\n{log}"))))?
                    }
                    Err(error) => return Err(error),
                }
            }
            Err(panic) => Err(bug(panic)),
        };
        Ok(variants.entry(layout).insert_entry(built).get().clone())
    }
}

fn product(sizes: &[usize]) -> u64 {
    sizes.iter().fold(1, |product, &size| product.saturating_mul(size as u64))
}
