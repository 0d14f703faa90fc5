//! Sparse shared memory: the words that a run has touched, each with its history.

use super::outcome::Time;
use super::value::scramble;
use crate::ir::{Scope, SiteId};

/// Ends a list of [`Record`]s.
pub(crate) const NONE: u32 = u32::MAX;

/// Four aligned bytes. Masks have all eight bits of a byte set or clear.
#[derive(Clone, Copy)]
pub(crate) struct Word {
    address: u64,
    /// The group that owns local memory, and 0 for global memory.
    owner: u32,
    pub bits: u32,
    /// The marks of each byte.
    pub marks: u32,
    /// The content at launch.
    pub initial: u32,
    /// The mask of the bytes written since.
    pub written: u32,
    /// The newest read and the newest write.
    pub newest: [u32; 2],
    /// The time of the latest write that was dropped from the history, or 0.
    pub lost_time: Time,
    /// The least and the greatest actor of such writes.
    pub lost_actors: (u32, u32),
}

/// One access to one [`Word`].
#[derive(Clone, Copy)]
pub(crate) struct Record {
    pub older: u32,
    pub site: SiteId,
    pub actor: u32,
    pub time: Time,
    /// The bytes touched.
    pub mask: u32,
    /// What was written or read, and the bytes of it that are beyond doubt.
    pub bits: u32,
    pub sure: u32,
    /// What a read gets if no unordered write comes first, and the bytes of it that are known.
    pub anyway: u32,
    pub anyway_sure: u32,
    pub atomic: Option<Scope>,
    /// Whether a signal had steered the work-item by then.
    pub signalled: bool,
}

/// All words of local and global memory.
#[derive(Default)]
pub(crate) struct Memory {
    pub words: Vec<Word>,
    pub records: Vec<Record>,
    /// Indices into `words`, with open addressing. The length is a power of two.
    slots: Vec<u32>,
}

impl Memory {
    /// The slot that holds this word, or else the empty one where it belongs.
    #[inline]
    fn slot(&self, address: u64, owner: u32) -> usize {
        let (slots, words) = (&self.slots[..], &self.words[..]);
        // Neighbouring words share a cache line of slots.
        let mut slot = (scramble(address >> 4 ^ (owner as u64) << 20) << 2 | address >> 2 & 3) as usize;
        loop {
            slot &= slots.len() - 1;
            let index = slots[slot];
            if index == NONE || (words[index as usize].address == address && words[index as usize].owner == owner) {
                return slot;
            }
            slot += 1;
        }
    }

    #[inline]
    pub fn find(&self, address: u64, owner: u32) -> Option<usize> {
        let index = if self.slots.is_empty() { NONE } else { self.slots[self.slot(address, owner)] };
        if index == NONE { None } else { Some(index as usize) }
    }

    /// Adds a word that [`Self::find`] does not find.
    pub fn add(&mut self, address: u64, owner: u32, bits: u32, marks: u8) -> usize {
        if self.words.len() * 2 >= self.slots.len() {
            self.slots = vec![NONE; (self.slots.len() * 4).max(256)];
            for index in 0..self.words.len() {
                let slot = self.slot(self.words[index].address, self.words[index].owner);
                self.slots[slot] = index as u32;
            }
        }
        let slot = self.slot(address, owner);
        self.slots[slot] = self.words.len() as u32;
        self.words.push(Word {
            address,
            owner,
            bits,
            marks: in_every_byte(marks),
            initial: bits,
            written: 0,
            newest: [NONE; 2],
            lost_time: 0,
            lost_actors: (u32::MAX, 0),
        });
        self.words.len() - 1
    }

    /// About how much room this takes.
    pub fn bytes(&self) -> usize {
        self.words.len() * size_of::<Word>() + self.records.len() * size_of::<Record>() + self.slots.len() * 4
    }
}

#[inline(always)]
pub(crate) const fn in_every_byte(byte: u8) -> u32 {
    byte as u32 * 0x0101_0101
}
