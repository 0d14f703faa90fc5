//! Commands that a whole group or sub-group runs together, and divergence at them.

use super::access::Touch;
use super::arithmetic::{combine, identity};
use super::code::{Meeting, Op, Purpose, Register};
use super::machine::{Actor, Item, Machine, PassedBarrier, State};
use super::outcome::{BarrierState, Divergence, FaultKind, Instead};
use super::schedule::Group;
use super::value::{ABSENT, DOUBT, RELAYED, SIGNAL, UNKNOWN, Value, split};
use crate::ir::{Collective, GLOBAL_FENCE, IMAGE_FENCE, LOCAL_FENCE, ObjectId, Scalar, Scope, SiteId, Space};

impl<'a> Machine<'a> {
    /// Lets every set that is complete go on, and stops those that never will be.
    pub(super) fn hold_meetings(&mut self, group: &mut Group) {
        let (width, size) = (self.launch.sub_group_size, self.launch.group_size());
        let mut items = std::mem::take(&mut group.items);
        if self.effects.has_sub_group_commands {
            for lanes in items.chunk_by_mut(|one, other| one.lane / width == other.lane / width) {
                let expected = width.min(size - lanes[0].lane / width * width);
                self.hold_meeting(group, lanes, Scope::SubGroup, expected);
            }
        }
        self.hold_meeting(group, &mut items, Scope::Group, size);
        group.items = items;
    }

    fn meeting_of(&self, item: &Item) -> Option<&'a Meeting> {
        match &self.code.ops[item.next] {
            Op::Meeting(meeting) if item.state == State::Waiting => Some(meeting),
            _ => None,
        }
    }

    fn hold_meeting(&mut self, group: &mut Group, items: &mut [Item], scope: Scope, expected: u64) {
        let waiting = |item: &Item| self.meeting_of(item).filter(|meeting| meeting.scope == scope);
        let Some((first, meeting)) = items.iter().enumerate().find_map(|(at, item)| Some((at, waiting(item)?))) else {
            return;
        };
        let mut complete = true;
        for other in 0..items.len() {
            let instead = match self.meeting_of(&items[other]) {
                Some(_) if items[other].next == items[first].next => {
                    disagreement(meeting, &items[first], &items[other])
                }
                Some(elsewhere) if elsewhere.scope >= scope => Some(Instead::WaitsElsewhere),
                None if items[other].state == State::Finished => Some(Instead::Finishes),
                _ => {
                    complete = false;
                    None
                }
            };
            if let Some(instead) = instead {
                self.diverge(&items[first], &items[other], instead);
                if instead == Instead::WaitsElsewhere {
                    self.diverge(&items[other], &items[first], instead);
                }
                return items.iter_mut().for_each(|item| item.state = State::Stuck);
            }
        }
        if complete {
            self.meet(group, items, meeting, items.len() as u64 == expected);
        }
    }

    fn diverge(&mut self, waiting: &Item, other: &Item, instead: Instead) {
        let Some(meeting) = self.meeting_of(waiting) else { return };
        let elsewhere = self.meeting_of(other).unwrap_or(meeting);
        let divergence = Divergence {
            waiting: self.event(waiting, meeting.site),
            other: self.event(other, elsewhere.site),
            instead,
            scope: meeting.scope,
            to_blame: meeting.depth >= elsewhere.depth,
        };
        let detour = self.detour(other, waiting.next);
        if let Some(moment) = self.outcome.moments.get_mut(&divergence.other.time) {
            moment.detour = detour;
        }
        if self.known_fault(crate::report::Code::BarrierDivergence, [meeting.site; 2]).is_none() {
            self.report([meeting.site; 2], FaultKind::Divergence(divergence));
        }
    }

    fn meet(&mut self, group: &mut Group, items: &mut [Item], meeting: &Meeting, whole: bool) {
        let fences = if let Purpose::Barrier { fences } = meeting.purpose { Some(fences) } else { None };
        let (mut marks, mut steered) = (0, 0);
        for item in items.iter() {
            meeting.agreed.iter().chain(&fences).for_each(|operand| marks |= item.registers[*operand as usize].marks);
            steered |= item.steered;
        }
        if marks & DOUBT != 0 {
            return items.iter_mut().for_each(|item| self.stick(item, marks));
        }
        self.speculative |= !whole;
        self.steps += 4 * items.len() as u64;
        match meeting.purpose {
            Purpose::Barrier { fences } => self.barrier(group, items, meeting, fences),
            Purpose::Copy { to, element_bytes } => {
                let Some(event) = self.copy(group, &mut items[0], meeting, element_bytes, steered) else {
                    return items.iter_mut().for_each(|item| self.stick(item, UNKNOWN));
                };
                items.iter_mut().for_each(|item| item.registers[to as usize] = Value::exact(event));
            }
            Purpose::Wait => {
                let event = items[0].registers[meeting.agreed[0] as usize].bits;
                for (_, actor) in group.copies.extract_if(.., |copy| copy.0 == event) {
                    self.actors[actor as usize].fenced = [self.time; 3];
                }
            }
            Purpose::Collective { operation, ty, to, value, lane } => {
                let results = collective(items, operation, ty, value, lane);
                for (item, result) in items.iter_mut().zip(results) {
                    item.registers[to as usize] = if whole {
                        Value { marks: result.marks | RELAYED, ..result }
                    } else {
                        Value { bits: 0, marks: ABSENT }
                    };
                }
            }
        }
        for item in items {
            // One work-item may have taken a lock for all.
            item.steered |= steered & SIGNAL;
            (item.state, item.next) = (State::Running, item.next + 1);
        }
    }

    fn barrier(&mut self, group: &mut Group, items: &[Item], meeting: &Meeting, fences: Register) {
        // OpenCL 1.2 has no flag for images, and counts them as global memory.
        const FLAGS: [u64; 3] = [LOCAL_FENCE, GLOBAL_FENCE, GLOBAL_FENCE | IMAGE_FENCE];
        let (time, site, scope) = (self.time, meeting.site, meeting.scope);
        for item in items {
            let (actor, flags) = (&mut self.actors[item.actor as usize], item.registers[fences as usize].bits);
            let fenced = if scope == Scope::Group { &mut actor.fenced } else { &mut actor.sub_group_fenced };
            for domain in 0..3 {
                fenced[domain] = if flags & FLAGS[domain] == 0 { fenced[domain] } else { time };
            }
            actor.last_barrier = Some(PassedBarrier { time, site, flags, scope });
        }
        if scope == Scope::Group {
            if self.plan.keep_states {
                self.keep_state(group, items, site);
            }
            group.barriers += 1;
        }
    }

    fn keep_state(&mut self, group: &Group, items: &[Item], site: SiteId) {
        let local_memory = self.contents(Space::Local, self.actors[items[0].actor as usize].group);
        self.steps += local_memory.values().map(|bytes| bytes.len() as u64).sum::<u64>();
        let (index, arrivals) = (group.barriers, items.len() as u64);
        self.outcome.barriers.push(BarrierState { group: group.ids, index, site, arrivals, local_memory });
    }

    /// Does the whole copy now, as an actor of its own that only a wait orders. Gives its event.
    fn copy(&mut self, group: &mut Group, item: &mut Item, meeting: &Meeting, bytes: u64, steered: u8) -> Option<u64> {
        let operands: Vec<_> = meeting.agreed.iter().map(|operand| item.registers[*operand as usize]).collect();
        let [destination, source, count, destination_stride, source_stride, event] = operands[..] else { return None };
        let marks = operands.iter().fold(0, |marks, operand| marks | operand.marks);
        let (actor, time) = (self.actors.len() as u32, self.tick());
        let caller = self.actors[item.actor as usize];
        self.actors.push(Actor { item: caller.item, group: caller.group, is_copy: true, ..Actor::default() });
        self.has_copies = true;
        self.observe(item, time);
        let side = |pointer: Value| {
            let (object, start) = split(pointer.bits);
            let (site, object) = (meeting.site, (object < self.effects.regions.len()).then(|| ObjectId::new(object))?);
            Some((
                Touch { object, site, actor, time, atomic: None, ghost: false, address_marks: marks, steered },
                start,
            ))
        };
        let ((reader, from), (writer, to)) = (side(source)?, side(destination)?);
        let unit = [Scalar::U8, Scalar::U16, Scalar::U32][bytes.trailing_zeros().min(2) as usize];
        for element in 0..count.bits {
            let place = |start: i64, stride: Value| {
                let distance = element.checked_mul(stride.bits)?.checked_mul(bytes).filter(|far| *far < 1 << 48)?;
                Some(start + distance as i64)
            };
            let (from, to) = (place(from, source_stride)?, place(to, destination_stride)?);
            for part in (0..bytes as i64).step_by(unit.bytes() as usize) {
                let value = self.load(item, &reader, from + part, unit);
                self.store(item, &writer, to + part, unit, value);
            }
            self.steps += 1;
            if self.steps > self.limit {
                return None;
            }
        }
        group.events += u64::from(event.bits == 0);
        let event = if event.bits == 0 { group.events } else { event.bits };
        group.copies.push((event, actor));
        Some(event)
    }
}

fn disagreement(meeting: &Meeting, one: &Item, other: &Item) -> Option<Instead> {
    meeting.agreed.iter().enumerate().find_map(|(operand, register)| {
        let values = [one.registers[*register as usize].known()?, other.registers[*register as usize].known()?];
        (values[0] != values[1]).then_some(Instead::Disagrees { operand, values })
    })
}

/// Each work-item's result.
fn collective(items: &[Item], operation: Collective, ty: Scalar, value: Register, lane: Register) -> Vec<Value> {
    let values: Vec<_> = items.iter().map(|item| item.registers[value as usize]).collect();
    let (Collective::Reduce(combiner) | Collective::InclusiveScan(combiner) | Collective::ExclusiveScan(combiner)) =
        operation
    else {
        let pick = |item: &Item| {
            let lane = item.registers[lane as usize];
            let picked = usize::try_from(lane.bits).ok().and_then(|lane| values.get(lane)).unwrap_or(&Value::UNKNOWN);
            Value { bits: picked.bits, marks: picked.marks | lane.marks }
        };
        return items.iter().map(pick).collect();
    };
    let mut sums = vec![identity(combiner, ty), values[0]];
    for value in &values[1..] {
        sums.push(combine(combiner, ty, sums[sums.len() - 1], *value));
    }
    match operation {
        Collective::InclusiveScan(_) => sums[1..].to_vec(),
        Collective::ExclusiveScan(_) => sums[..items.len()].to_vec(),
        _ => vec![sums[items.len()]; items.len()],
    }
}
