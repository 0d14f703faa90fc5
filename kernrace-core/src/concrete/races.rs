//! Compares each access with the history of its word.

use super::machine::{Actor, Machine};
use super::memory::{NONE, Record};
use super::outcome::{Access, Conflict, Event, FaultKind, Gap, Harm};
use crate::ir::{ObjectId, Scope};

/// How many accesses of one site a word remembers. Two work-items times two values show any race,
/// as long as the right ones are kept.
const REMEMBERED: u32 = 4;

/// Which of a barrier's flags orders a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Domain {
    Local,
    Global,
    Image,
}

/// A word of shared memory, and where it lies.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub word: usize,
    pub object: ObjectId,
    pub offset: i64,
    pub domain: Domain,
}

impl Machine<'_> {
    /// Notes a read. `read.anyway` is worked out here.
    pub(super) fn note_read(&mut self, place: Place, mut read: Record) {
        let writes = self.memory.words[place.word].newest[1];
        if self.has_unordered(writes, &read, place.domain) {
            self.work_out_anyway(place, &mut read);
            self.compare(place, writes, true, &read, false);
        }
        self.remember(place, read, false);
    }

    pub(super) fn note_write(&mut self, place: Place, write: Record) {
        let [reads, writes] = self.memory.words[place.word].newest;
        self.compare(place, writes, true, &write, true);
        self.compare(place, reads, false, &write, true);
        self.remember(place, write, true);
    }

    /// Whether some schedule could run `later` first.
    #[inline]
    fn unordered(&self, earlier: &Record, later: &Record, domain: Domain) -> bool {
        if earlier.actor == later.actor {
            return false;
        }
        let (first, second) = (&self.actors[earlier.actor as usize], &self.actors[later.actor as usize]);
        if first.group != second.group {
            return true;
        }
        if earlier.time <= first.fenced[domain as usize] {
            return false;
        }
        if first.is_copy || second.is_copy {
            let together = if self.launch.lock_step { self.launch.sub_group_size } else { 1 };
            return first.is_copy || self.launch.group_size() > together;
        }
        if first.sub_group != second.sub_group {
            return true;
        }
        earlier.time > first.sub_group_fenced[domain as usize] && (!self.launch.lock_step || earlier.time > self.beat)
    }

    fn has_unordered(&mut self, mut next: u32, later: &Record, domain: Domain) -> bool {
        while next != NONE {
            self.steps += 1;
            let earlier = &self.memory.records[next as usize];
            if earlier.mask & later.mask != 0 && self.unordered(earlier, later, domain) {
                return true;
            }
            next = earlier.older;
        }
        false
    }

    /// Finds, byte by byte, the last write that is ordered before `read`.
    fn work_out_anyway(&self, place: Place, read: &mut Record) {
        let word = &self.memory.words[place.word];
        let reader = &self.actors[read.actor as usize];
        let (least, greatest) = word.lost_actors;
        let lost_own = (least..=greatest).contains(&read.actor);
        let lost_in_group = word.lost_time > 0 && self.may_share_group(least, greatest, reader);
        let domain = place.domain as usize;
        let ordering = match self.launch.lock_step || reader.is_copy || self.has_copies {
            true => read.time,
            false => reader.fenced[domain].max(reader.sub_group_fenced[domain]),
        };
        (read.anyway, read.anyway_sure) = (0, 0);
        for byte in [0xff, 0xff00, 0xff_0000, 0xff00_0000u32] {
            let (mut time, mut bits, mut sure) = (0, word.initial, u32::MAX);
            let mut next = if read.mask & byte == 0 { continue } else { word.newest[1] };
            while next != NONE {
                let write = &self.memory.records[next as usize];
                if write.mask & byte != 0 && write.time > time && !self.unordered(write, read, place.domain) {
                    (time, bits, sure) = (write.time, write.bits, write.sure);
                }
                next = write.older;
            }
            let may_be_lost = word.lost_time > time && (lost_own || (lost_in_group && ordering > time));
            read.anyway |= bits & byte;
            read.anyway_sure |= if may_be_lost || self.speculative { 0 } else { sure & byte };
        }
    }

    /// The work-items of a group are numbered in a row, and groups in the order in which they start.
    fn may_share_group(&self, least: u32, greatest: u32, reader: &Actor) -> bool {
        self.has_copies
            || (self.actors[least as usize].group..=self.actors[greatest as usize].group).contains(&reader.group)
    }

    fn compare(&mut self, place: Place, mut next: u32, earlier_writes: bool, later: &Record, later_writes: bool) {
        while next != NONE {
            let earlier = self.memory.records[next as usize];
            next = earlier.older;
            self.steps += 1;
            if earlier.mask & later.mask != 0
                && !self.are_atomic_to_each_other(&earlier, later)
                && self.unordered(&earlier, later, place.domain)
            {
                self.conflict(place, [(&earlier, earlier_writes), (later, later_writes)]);
            }
        }
    }

    fn are_atomic_to_each_other(&self, earlier: &Record, later: &Record) -> bool {
        let (Some(one), Some(other)) = (earlier.atomic, later.atomic) else { return false };
        let (first, second) = (&self.actors[earlier.actor as usize], &self.actors[later.actor as usize]);
        match one.min(other) {
            Scope::WorkItem => false,
            Scope::SubGroup => first.group == second.group && first.sub_group == second.sub_group,
            Scope::Group => first.group == second.group,
            Scope::Device => true,
        }
    }

    fn conflict(&mut self, place: Place, pair: [(&Record, bool); 2]) {
        let [(earlier, _), (later, later_writes)] = pair;
        let (write, other) = if later_writes { (later, earlier) } else { (earlier, later) };
        let both = earlier.mask & later.mask;
        // A write's `anyway` is its own value.
        let differing = both
            & write.sure
            & ((write.bits ^ other.bits) & other.sure | (write.bits ^ other.anyway) & other.anyway_sure);
        let harm = match differing {
            0 if both & write.sure & other.sure & other.anyway_sure == both => Harm::Benign,
            0 => Harm::Undecided,
            _ if self.may_be_synchronised(pair) => Harm::Synchronised,
            _ => Harm::Harmful,
        };
        let sites = [earlier.site.min(later.site), earlier.site.max(later.site)];
        self.steps += 4;
        if self.known_harm(sites).is_some_and(|known| known >= harm) {
            return;
        }
        let accesses = pair.map(|(record, writes)| {
            let actor = &self.actors[record.actor as usize];
            let event = Event { item: actor.item, site: record.site, time: record.time };
            Access { event, writes, atomic: record.atomic, is_copy: actor.is_copy }
        });
        let offset = place.offset + i64::from(if differing == 0 { both } else { differing }.trailing_zeros() / 8);
        let word_before = (other.anyway_sure == other.mask).then_some(other.anyway);
        let gap = self.gap(earlier, later);
        self.report(
            sites,
            FaultKind::Conflict(Conflict { object: place.object, offset, accesses, word_before, gap, harm }),
        );
    }

    /// Locks and flags have initial values that the host arranges and we do not know, so this asks
    /// whether either access could be the guarded one, and not which order this run took.
    fn may_be_synchronised(&self, pair: [(&Record, bool); 2]) -> bool {
        let effects = self.effects;
        let guarded = |(one, one_writes): (&Record, bool), (other, _): (&Record, bool)| {
            let retries = |record: &Record| effects.in_retry_loop[record.site.index()];
            let waits = effects.polls[one.site.index()] || (retries(one) && retries(other));
            (one.signalled && effects.precedes_release[other.site.index()])
                || (!one_writes && one.atomic.is_none() && other.atomic.is_some() && waits)
        };
        guarded(pair[0], pair[1]) || guarded(pair[1], pair[0])
    }

    fn gap(&self, earlier: &Record, later: &Record) -> Gap {
        let (first, second) = (&self.actors[earlier.actor as usize], &self.actors[later.actor as usize]);
        // Sites are numbered in the order of the text.
        let between = earlier.site.min(later.site)..earlier.site.max(later.site);
        let fence = [first.last_fence, second.last_fence].into_iter().flatten().find(|site| between.contains(site));
        match first.last_barrier.filter(|barrier| barrier.time >= earlier.time) {
            _ if earlier.atomic.is_some() && later.atomic.is_some() => Gap::AtomicScope,
            _ if first.group != second.group => Gap::Groups,
            _ if first.is_copy => Gap::PendingCopy,
            _ if self.launch.lock_step && !second.is_copy && first.sub_group == second.sub_group => Gap::SameCommand,
            Some(barrier) if barrier.scope < Scope::Group && first.sub_group != second.sub_group => {
                Gap::SubGroupBarrier(barrier.site)
            }
            Some(barrier) => Gap::Flags(barrier.site, barrier.flags),
            None => fence.map_or(Gap::NoBarrier, Gap::Fence),
        }
    }

    /// Adds `new` to its word's history, in place of an access of the same site if that says less.
    fn remember(&mut self, place: Place, mut new: Record, writes: bool) {
        let group = self.actors[new.actor as usize].group;
        let (mut alike, mut least_useful, mut least_use) = (0, NONE, u32::MAX);
        let mut next = self.memory.words[place.word].newest[writes as usize];
        while next != NONE {
            let old = &self.memory.records[next as usize];
            self.steps += 1;
            if old.site == new.site && old.mask == new.mask {
                let actor = &self.actors[old.actor as usize];
                let same_value = old.bits == new.bits && old.sure == new.sure && old.anyway == new.anyway;
                let passed = actor.group == group && old.time <= actor.fenced[place.domain as usize];
                let own = old.actor == new.actor;
                let usefulness = 4 * (actor.group != group) as u32 + 2 * !same_value as u32 + !(passed || own) as u32;
                // An ordered write still says what a later read gets anyway, so it is not overwritten early.
                if !writes && (usefulness == 0 || (passed && place.domain == Domain::Local)) {
                    (alike, least_useful) = (REMEMBERED, next);
                    break;
                }
                alike += 1;
                let older = usefulness == least_use && old.time < self.memory.records[least_useful as usize].time;
                if usefulness < least_use || older {
                    (least_useful, least_use) = (next, usefulness);
                }
            }
            next = old.older;
        }
        let word = &mut self.memory.words[place.word];
        if alike < REMEMBERED {
            new.older = std::mem::replace(&mut word.newest[writes as usize], self.memory.records.len() as u32);
            return self.memory.records.push(new);
        }
        let old = &mut self.memory.records[least_useful as usize];
        if writes {
            word.lost_time = word.lost_time.max(old.time);
            word.lost_actors = (word.lost_actors.0.min(old.actor), word.lost_actors.1.max(old.actor));
        }
        *old = Record { older: old.older, ..new };
    }
}
