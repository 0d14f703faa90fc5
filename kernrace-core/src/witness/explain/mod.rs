//! Turns a confirmed fault into a finding that explains itself.

mod names;
mod origins;
mod others;
mod race;

use std::collections::BTreeMap;

pub(super) use names::number;

use super::{Confirmed, Run, Search};
use crate::concrete::{Event, FaultKind, Fill, Launch, Moment, Plan, Time, only_scalar};
use crate::ir::{Kernel, Origin, ParameterKind, Scalar, SiteId, Space};
use crate::report::{Finding, LoopIteration, NamedValue, Participant, Site, Witness};

/// All that is known about one confirmed fault.
struct Story<'s, 'a> {
    search: &'s Search<'a>,
    kernel: &'a Kernel,
    run: &'s Run,
    launch: &'s Launch,
    moments: &'s BTreeMap<Time, Moment>,
    witness: Witness,
    /// Whether the content of memory led a work-item to the fault.
    follows_data: bool,
}

impl Search<'_> {
    /// Explains a fault to the user.
    pub fn finding(&self, confirmed: &Confirmed) -> Finding {
        let (run, fault) = self.simplified(confirmed);
        let run = &*run;
        let moments = run.moments.get_or_init(|| {
            let mut watched: Vec<_> = run.outcome.faults.iter().flat_map(|fault| fault.events()).collect();
            watched.sort_by_key(|event| event.time);
            self.interpreter().run(&run.launch, &Plan { watched, ..run.plan.clone() }).moments
        });
        let mut story = Story {
            search: self,
            kernel: self.kernel,
            run,
            launch: &run.launch,
            moments,
            witness: Witness::default(),
            follows_data: false,
        };
        let mut finding = match &fault.kind {
            FaultKind::Conflict(conflict) => story.race(conflict),
            FaultKind::Divergence(divergence) => story.divergence(divergence),
            FaultKind::OutOfBounds(miss) => story.out_of_bounds(miss),
            FaultKind::Assertion(event) => story.assertion(*event),
        };
        finding.notes.extend(story.setting());
        finding.witness = Some(story.witness);
        if self.options.simulations {
            finding.simulation = self.simulation(run);
        }
        finding
    }
}

impl Story<'_, '_> {
    fn site(&self, site: SiteId) -> Site {
        self.search.program.site(self.kernel, site)
    }

    /// "line 7", with the file's name if that is not the one of `seen_from`.
    fn line(&self, site: SiteId, seen_from: SiteId) -> String {
        match (self.site(site).location, self.site(seen_from).location) {
            (there, here) if there.file == here.file => format!("line {}", there.line),
            (there, _) => format!("line {} of {}", there.line, there.file),
        }
    }

    /// The type of an access, and the bits of its scalar that covers `offset`.
    fn scalar(&self, event: Event, offset: i64) -> Option<(Scalar, Option<u64>)> {
        let (start, ty, values) = self.moments.get(&event.time)?.access.as_ref()?;
        let lane = usize::try_from((offset - start) / ty.bytes() as i64).ok();
        Some((*ty, lane.and_then(|lane| *values.get(lane)?)))
    }

    /// Adds a work-item to the witness. Gives its place in loops, as the end of a label.
    fn take_part(&mut self, event: Event, value: Option<String>) -> String {
        self.follows_data |= self.moments.get(&event.time).is_some_and(|moment| moment.follows_data);
        let iterations = self.moments.get(&event.time).map_or(&[][..], |moment| &moment.loops);
        let loops = iterations.iter().map(|each| {
            let counters = each.counters.iter().filter_map(|&(id, bits)| {
                let variable = &self.kernel.variables[id];
                let name = variable.name.clone().filter(|_| variable.ty != Scalar::Pointer)?;
                Some(NamedValue { name, value: number(variable.ty, bits) })
            });
            let location = self.search.program.locate(self.kernel.labels[each.label].span).location;
            LoopIteration { location, iteration: each.completed + 1, counters: counters.collect() }
        });
        let loops: Vec<_> = loops.collect();
        let mut counters: Vec<String> = Vec::new();
        for counter in loops.iter().flat_map(|each| &each.counters).map(equation) {
            // Arguments are listed with the launch.
            let is_argument = self.arguments().iter().any(|argument| equation(argument) == counter);
            if !is_argument && !counters.contains(&counter) {
                counters.push(counter);
            }
        }
        let numbers: Vec<_> = loops.iter().map(|each| each.iteration.to_string()).collect();
        let when = match (&numbers[..], counters.join(", ")) {
            ([], _) => String::new(),
            ([only], counters) if counters.is_empty() => format!(" in iteration {only}"),
            ([only], counters) => format!(" in iteration {only} ({counters})"),
            (_, counters) if counters.is_empty() => {
                format!(" in iterations {} of the nested loops", numbers.join(", "))
            }
            (_, counters) => format!(" when {counters}"),
        };
        let [global_id, local_id, group_id] =
            [self.launch.global_id(event.item), event.item.local, event.item.group].map(|ids| self.used(ids));
        self.witness.work_items.push(Participant { global_id, local_id, group_id, value, loops });
        when
    }

    fn used(&self, sizes: [u64; 3]) -> Vec<u64> {
        sizes[..self.launch.dimensions.into()].to_vec()
    }

    fn arguments(&self) -> Vec<NamedValue> {
        let inputs = self.kernel.inputs.iter().filter_map(|(id, input)| {
            let is_value = matches!(self.kernel.parameters[input.parameter].kind, ParameterKind::Value(_));
            is_value.then(|| NamedValue {
                name: input.name.clone(),
                value: number(input.ty, self.launch.inputs[id.index()]),
            })
        });
        let sizes = self.kernel.objects.iter().filter_map(|(id, object)| {
            let count = self.launch.buffers[id.index()].bytes? / object.shape.bytes().max(1);
            Some(NamedValue { name: format!("size({})", object.name), value: count.to_string() })
        });
        inputs.chain(sizes).collect()
    }

    /// Completes the witness, and says in a sentence or two how the kernel was launched.
    fn setting(&mut self) -> Vec<String> {
        /// How many arguments or buffers a note lists.
        const LISTED: usize = 12;
        let launch = self.launch;
        let read = self.kernel.objects.iter().filter(|(id, object)| {
            let was_read =
                self.search.interpreter().effects.regions[id.index()].read && self.run.outcome.extents[id.index()] > 0;
            was_read && matches!(object.origin, Origin::Buffer) && object.space != Space::Local
        });
        let mut telling = Vec::new();
        for (id, object) in read {
            let (buffer, value) = (&launch.buffers[id.index()], names::content(self.kernel, launch, id));
            // Floats that could be any others are not what led to the fault.
            let is_arbitrary = matches!(buffer.fill, Fill::Varied(_)) && buffer.overrides.is_empty();
            if self.follows_data && !(is_arbitrary && only_scalar(&object.shape).is_some_and(Scalar::is_float)) {
                telling.push(format!("`{}` holds {value}", object.name));
            }
            self.witness.contents.push(NamedValue { name: object.name.clone(), value });
        }
        self.witness.arguments = self.arguments();
        self.witness.local_size = self.used(launch.local_size);
        self.witness.global_size = self.used(launch.global_size());
        let mut parts = vec![
            format!("global size {}", names::ids(launch, launch.global_size())),
            format!("local size {}", names::ids(launch, launch.local_size)),
        ];
        if launch.global_offset != [0; 3] {
            self.witness.global_offset = self.used(launch.global_offset);
            parts.push(format!("global offset {}", names::ids(launch, launch.global_offset)));
        }
        if self.search.interpreter().effects.has_sub_group_commands {
            parts.push(format!("sub-groups of {}", launch.sub_group_size));
        }
        parts.extend(self.witness.arguments.iter().take(LISTED).map(equation));
        parts.extend((self.witness.arguments.len() > LISTED).then(|| "...".into()));
        let mut notes = vec![format!("seen with {}", parts.join(", "))];
        if (1..=LISTED / 2).contains(&telling.len()) {
            notes.push(format!("at launch, {}", telling.join("; ")));
        }
        notes
    }
}

fn equation(named: &NamedValue) -> String {
    format!("{} = {}", named.name, named.value)
}
