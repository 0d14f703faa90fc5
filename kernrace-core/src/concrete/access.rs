//! Loads, stores and atomics.

use super::arithmetic::combine;
use super::code::{Action, MemoryOp, Update};
use super::content::initial;
use super::machine::{Actor, Item, Machine};
use super::memory::{NONE, Record, in_every_byte};
use super::outcome::{Event, FaultKind, OutOfBounds, Time};
use super::races::{Domain, Place};
use super::thread::Then;
use super::value::{ABSENT, DATA, DOUBT, INPUT, OFFSET_LIMIT, RELAYED, SIGNAL, UNKNOWN, Value, address_of, split};
use crate::ir::{Combiner, ObjectId, Scalar, Scope, SiteId, Space};
use crate::report::Code;

/// A run ends when its memory, shadow and work-items take this many bytes.
const ROOM: usize = 64 << 20;

/// Who touches which object, and how.
#[derive(Clone, Copy)]
pub(crate) struct Touch {
    pub object: ObjectId,
    pub site: SiteId,
    pub actor: u32,
    pub time: Time,
    pub atomic: Option<Scope>,
    /// A ghost's read leaves no trace.
    pub ghost: bool,
    /// The marks of the address, and of all that steered the actor here.
    pub address_marks: u8,
    pub steered: u8,
}

impl Machine<'_> {
    pub(super) fn access(&mut self, item: &mut Item, op: &MemoryOp) -> Then {
        let address = item.registers[op.address as usize];
        let (object, start) = split(address.bits);
        if address.marks & DOUBT != 0 || object >= self.effects.regions.len() {
            return self.stray(item, op, address.marks);
        }
        self.outcome.influences |= address.marks;
        // An index that was handed over by a signal guards what follows, as a branch does.
        item.steered |= address.marks & SIGNAL;
        let touch = Touch {
            object: ObjectId::new(object),
            site: op.site,
            actor: item.actor,
            time: self.tick(),
            atomic: None,
            ghost: matches!(op.action, Action::Load { ghost: true }),
            address_marks: address.marks,
            steered: item.steered,
        };
        let watched =
            self.observe(item, touch.time).map(|moment| moment.follows_data |= address.marks & DATA != 0).is_some();
        let size = op.ty.bytes() as i64;
        let mut then = Then::GoesOn;
        let mut stored = None;
        match op.action {
            Action::Load { .. } => {
                for lane in 0..op.values.len() {
                    let mut value = self.load(item, &touch, start + lane as i64 * size, op.ty);
                    value.marks |= if self.effects.polls[op.site.index()] { SIGNAL } else { 0 };
                    item.registers[op.values[lane] as usize] = value;
                }
            }
            Action::Store => {
                for lane in 0..op.values.len() {
                    self.store(
                        item,
                        &touch,
                        start + lane as i64 * size,
                        op.ty,
                        item.registers[op.values[lane] as usize],
                    );
                }
            }
            Action::Atomic { update, scope, marks } => {
                let touch = Touch { atomic: Some(scope), ..touch };
                (then, stored) = self.atomic(item, op, &touch, start, update, marks);
            }
            _ => return self.image_access(item, op, &touch, watched),
        }
        if watched {
            self.keep_values(item, op, touch.time, start, stored);
        }
        then
    }

    pub(super) fn keep_values(&mut self, item: &Item, op: &MemoryOp, time: Time, start: i64, stored: Option<Value>) {
        let values = op.values.iter().map(|register| stored.unwrap_or(item.registers[*register as usize]).known());
        self.outcome.moments.entry(time).or_default().access = Some((start, op.ty, values.collect()));
    }

    /// An access through an address that is in doubt. A load cannot change what others see.
    fn stray(&mut self, item: &mut Item, op: &MemoryOp, marks: u8) -> Then {
        self.outcome.needs_whole_groups |= marks & ABSENT != 0;
        self.outcome.strayed = true;
        if !matches!(op.action, Action::Load { .. }) {
            return Then::Sticks(marks);
        }
        op.values
            .iter()
            .for_each(|register| item.registers[*register as usize] = Value { bits: 0, marks: marks | UNKNOWN });
        Then::GoesOn
    }

    /// Says what the work-item does next, and what it stored.
    fn atomic(
        &mut self,
        item: &mut Item,
        op: &MemoryOp,
        touch: &Touch,
        start: i64,
        update: Update,
        mut marks: u8,
    ) -> (Then, Option<Value>) {
        let old = self.load(item, touch, start, op.ty);
        let operand = |register| item.registers[register as usize];
        let new = match update {
            Update::Keep => None,
            Update::Exchange(new) => Some(operand(new)),
            Update::CompareExchange(expected, new) => {
                let marks = old.marks | operand(expected).marks;
                if marks & DOUBT != 0 {
                    return (Then::Sticks(marks), None);
                }
                (old.bits == operand(expected).bits).then(|| operand(new))
            }
            Update::Combine(combiner, by) => {
                let new = combine(combiner, op.ty, old, operand(by));
                if new.bits == old.bits && !matches!(combiner, Combiner::Min | Combiner::Max) {
                    // Adding nothing is how OpenCL 1.2 spells an atomic load.
                    marks |= SIGNAL;
                }
                Some(new)
            }
        };
        if let Some(new) = new {
            self.store(item, touch, start, op.ty, new);
        }
        item.registers[op.values[0] as usize] = Value { bits: old.bits, marks: old.marks | marks };
        let mut yields = self.plan.switch_at_atomics;
        if new.is_none_or(|new| new.bits == old.bits) {
            let poll = (item.next, address_of(touch.object, start), old.bits);
            yields |= std::mem::replace(&mut item.last_poll, poll) == poll;
        }
        (if yields && !self.launch.lock_step { Then::Yields } else { Then::GoesOn }, new)
    }

    #[inline]
    pub(super) fn load(&mut self, item: &Item, touch: &Touch, offset: i64, ty: Scalar) -> Value {
        let bytes = ty.bytes();
        let (index, region) = (touch.object.index(), &self.effects.regions[touch.object.index()]);
        self.steps += 3;
        let mut value = if !self.is_inside(touch, offset, bytes, false) {
            Value::UNKNOWN
        } else if matches!(region.space, Space::Private) {
            load_private(item, index, offset as usize, bytes as usize)
        } else if region.written {
            self.load_shared(touch, offset, bytes)
        } else {
            let buffer = &self.launch.buffers[index];
            match region.plain {
                Some(plain)
                    if plain.bytes() == bytes && offset as u64 & (bytes - 1) == 0 && buffer.overrides.is_empty() =>
                {
                    Value { bits: buffer.scalar(plain, offset >> bytes.trailing_zeros()), marks: DATA }
                }
                _ => initial(&self.kernel.objects[touch.object], buffer, &region.element, offset, bytes),
            }
        };
        value.marks |= touch.address_marks;
        value
    }

    #[inline]
    pub(super) fn store(&mut self, item: &mut Item, touch: &Touch, offset: i64, ty: Scalar, value: Value) {
        let (bytes, region) = (ty.bytes(), &self.effects.regions[touch.object.index()]);
        self.steps += 3;
        if !self.is_inside(touch, offset, bytes, true) {
            return;
        }
        match region.space {
            Space::Private => self.store_private(item, touch.object.index(), offset as usize, bytes as usize, value),
            Space::Local | Space::Global if region.written => self.store_shared(touch, offset, bytes, value),
            // Only a forged pointer leads here, and what it does is undefined.
            _ => self.halt(),
        }
    }

    /// Checks the bounds. What misses its object is not done, and what it would read is unknown.
    #[inline]
    fn is_inside(&mut self, touch: &Touch, offset: i64, bytes: u64, writes: bool) -> bool {
        let index = touch.object.index();
        let (buffer, end) = (&self.launch.buffers[index], (offset as u64).wrapping_add(bytes));
        let length = match self.effects.regions[index].declared {
            None => buffer.bytes,
            declared => declared,
        };
        let is_fault = offset < 0 || matches!(length, Some(length) if end > length);
        if !is_fault && end < OFFSET_LIMIT as u64 && !matches!(buffer.longest, Some(longest) if end > longest) {
            let extent = &mut self.outcome.extents[index];
            *extent = if end > *extent { end } else { *extent };
            return true;
        }
        self.outcome.strayed = true;
        if is_fault && !touch.ghost {
            self.out_of_bounds(touch, offset, length, writes);
        }
        false
    }

    fn out_of_bounds(&mut self, touch: &Touch, offset: i64, length: Option<u64>, writes: bool) {
        let marks = touch.address_marks | touch.steered;
        let miss = OutOfBounds {
            event: Event { item: self.actors[touch.actor as usize].item, site: touch.site, time: touch.time },
            object: touch.object,
            offset,
            length,
            writes,
            follows_data: marks & DATA != 0,
            index_from_data: touch.address_marks & DATA != 0,
            is_indirect: marks & (INPUT | RELAYED) != 0,
        };
        let excuses =
            |miss: &OutOfBounds| (miss.length.is_none(), miss.index_from_data, miss.follows_data, miss.is_indirect);
        match self.known_fault(Code::OutOfBounds, [touch.site; 2]).map(|fault| &fault.kind) {
            Some(FaultKind::OutOfBounds(known)) if excuses(known) <= excuses(&miss) => {}
            _ => self.report([touch.site; 2], FaultKind::OutOfBounds(miss)),
        }
    }

    fn store_private(&mut self, item: &mut Item, object: usize, offset: usize, bytes: usize, value: Value) {
        if offset >= ROOM / 4 {
            return self.halt();
        }
        let content = item.private.entry(object).or_default();
        if content.len() < offset + bytes {
            let before = content.capacity();
            self.steps += (offset + bytes - content.len()) as u64 / 32;
            content.resize(offset + bytes, (0, UNKNOWN));
            self.private_bytes += 2 * (content.capacity() - before);
            self.check_room();
        }
        for byte in 0..bytes {
            content[offset + byte] = ((value.bits >> (8 * byte)) as u8, value.marks);
        }
    }

    pub(super) fn check_room(&mut self) {
        if self.memory.bytes() + self.private_bytes + self.actors.len() * size_of::<Actor>() > ROOM {
            self.halt();
        }
    }

    fn load_shared(&mut self, touch: &Touch, offset: i64, bytes: u64) -> Value {
        let mut value = Value { bits: 0, marks: RELAYED };
        let mut done = 0;
        while done < bytes {
            let (place, shift, mask) = self.piece(touch, offset + done as i64, bytes - done);
            let word = &self.memory.words[place.word];
            let marks = (word.marks | if self.speculative { in_every_byte(ABSENT) } else { 0 }) & mask;
            let bits = word.bits & mask;
            value.bits |= ((bits >> shift) as u64) << (8 * done);
            value.marks |= (marks | marks >> 8 | marks >> 16 | marks >> 24) as u8;
            if !touch.ghost {
                self.note_read(place, record(touch, mask, bits, marks));
            }
            done += mask.count_ones() as u64 / 8;
        }
        value
    }

    fn store_shared(&mut self, touch: &Touch, offset: i64, bytes: u64, value: Value) {
        let mut done = 0;
        while done < bytes {
            let (place, shift, mask) = self.piece(touch, offset + done as i64, bytes - done);
            let (bits, marks) =
                (((value.bits >> (8 * done)) as u32) << shift & mask, in_every_byte(value.marks) & mask);
            self.note_write(place, record(touch, mask, bits, marks));
            let word = &mut self.memory.words[place.word];
            (word.bits, word.marks) = (word.bits & !mask | bits, word.marks & !mask | marks);
            word.written |= mask;
            done += mask.count_ones() as u64 / 8;
        }
    }

    /// The word that holds the byte at `offset`, with the shift and the mask of up to `bytes` of it.
    #[inline]
    fn piece(&mut self, touch: &Touch, offset: i64, bytes: u64) -> (Place, u32, u32) {
        let (object, region) = (touch.object, &self.effects.regions[touch.object.index()]);
        let (start, shift) = (offset & !3, 8 * (offset & 3) as u32);
        let (domain, owner) = match region.space {
            Space::Local => (Domain::Local, self.actors[touch.actor as usize].group),
            _ => (if region.is_image { Domain::Image } else { Domain::Global }, 0),
        };
        self.steps += 6;
        let word = match self.memory.find(address_of(object, start), owner) {
            Some(word) => word,
            None => {
                let buffer = &self.launch.buffers[object.index()];
                let value = initial(&self.kernel.objects[object], buffer, &region.element, start, 4);
                self.steps += 16;
                self.memory.add(address_of(object, start), owner, value.bits as u32, value.marks)
            }
        };
        if self.memory.records.len() % 1024 == 1023 {
            self.check_room();
        }
        let mask = (u64::MAX >> (64 - 8 * bytes) << shift) as u32;
        (Place { word, object, offset: start, domain }, shift, mask)
    }

    /// The bytes of an object that are beyond doubt. `owner` is the group for local memory, else 0.
    pub(super) fn content(&self, object: ObjectId, owner: u32, length: u64) -> Vec<Option<u8>> {
        let (buffer, region) = (&self.launch.buffers[object.index()], &self.effects.regions[object.index()]);
        let byte = |offset: i64| {
            let shift = 8 * (offset & 3);
            let word = self.memory.find(address_of(object, offset & !3), owner).map(|word| &self.memory.words[word]);
            match word.filter(|word| word.written >> shift & 1 != 0) {
                Some(word) => Value { bits: (word.bits >> shift).into(), marks: (word.marks >> shift) as u8 },
                None if region.space == Space::Local => Value::UNKNOWN,
                None => initial(&self.kernel.objects[object], buffer, &region.element, offset, 1),
            }
        };
        (0..length as i64).map(|offset| byte(offset).known().map(|bits| bits as u8)).collect()
    }
}

fn load_private(item: &Item, object: usize, offset: usize, bytes: usize) -> Value {
    let Some(content) = item.private.get(&object).and_then(|content| content.get(offset..offset + bytes)) else {
        return Value::UNKNOWN;
    };
    let mut value = Value::exact(0);
    for (byte, marks) in content.iter().rev() {
        value = Value { bits: value.bits << 8 | *byte as u64, marks: value.marks | marks };
    }
    value
}

#[inline]
fn record(touch: &Touch, mask: u32, bits: u32, marks: u32) -> Record {
    const _: () = assert!(DOUBT == 3, "the next line folds the two lowest marks of each byte");
    let sure = mask & !(((marks | marks >> 1) & in_every_byte(1)) * 0xff);
    Record {
        older: NONE,
        site: touch.site,
        actor: touch.actor,
        time: touch.time,
        mask,
        bits,
        sure,
        anyway: bits,
        anyway_sure: sure,
        atomic: touch.atomic,
        signalled: touch.steered & SIGNAL != 0,
    }
}
