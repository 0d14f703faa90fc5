//! Values, and the marks that say what each one rests on.

use crate::ir::ObjectId;

/// A real device might hold another value: signed overflow, division by zero, uninitialised data.
pub(crate) const UNKNOWN: u8 = 1;
/// A work-item that was left out of the run might have changed it.
pub(crate) const ABSENT: u8 = 2;
/// Nothing may be concluded from a value with one of these marks.
pub(crate) const DOUBT: u8 = UNKNOWN | ABSENT;
/// It depends on what memory held at launch.
pub(crate) const DATA: u8 = 4;
/// It depends on a scalar argument.
pub(crate) const INPUT: u8 = 8;
/// It may tell a work-item that a lock is taken or that data is ready.
pub(crate) const SIGNAL: u8 = 16;
/// It comes from an atomic counter, and is a [`SIGNAL`] only once it is tested like a ticket.
pub(crate) const COUNTER: u8 = 32;
/// It has passed through shared memory, or a `work_group_*` or `sub_group_*` function.
pub(crate) const RELAYED: u8 = 64;

/// The bits of one scalar, zero-extended, and the marks of all that went into them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Value {
    pub bits: u64,
    pub marks: u8,
}

impl Value {
    pub const UNKNOWN: Self = Self { bits: 0, marks: UNKNOWN };

    #[inline(always)]
    pub const fn exact(bits: u64) -> Self {
        Self { bits, marks: 0 }
    }

    /// The bits, unless they are in doubt.
    pub const fn known(self) -> Option<u64> {
        if self.marks & DOUBT == 0 { Some(self.bits) } else { None }
    }
}

/// Each object has this many bits of address space, with its start in the middle.
const OBJECT_BITS: u32 = 44;

/// No object reaches this offset.
pub(crate) const OFFSET_LIMIT: i64 = 1 << (OBJECT_BITS - 1);

/// The address of a byte of an object.
#[inline(always)]
pub(crate) const fn address_of(object: ObjectId, offset: i64) -> u64 {
    ((object.index() as u64 + 1) << OBJECT_BITS).wrapping_add(offset as u64)
}

/// The index of the object that an address lies in, and the offset there. Null is in no object.
#[inline(always)]
pub(crate) const fn split(address: u64) -> (usize, i64) {
    let slot = address.wrapping_add(OFFSET_LIMIT as u64) >> OBJECT_BITS;
    ((slot as usize).wrapping_sub(1), address.wrapping_sub(slot << OBJECT_BITS) as i64)
}

/// A pointer moved by `index * stride` bytes.
#[inline(always)]
pub(crate) fn offset(pointer: Value, index: Value, stride: i64) -> Value {
    let (distance, overflowed) = (index.bits as i64).overflowing_mul(stride);
    let bits = pointer.bits.wrapping_add(distance as u64);
    let escaped = overflowed || split(bits).0 != split(pointer.bits).0;
    Value { bits, marks: pointer.marks | index.marks | if escaped { UNKNOWN } else { 0 } }
}

/// Scatters the bits of `seed`, the same way on every machine.
#[inline(always)]
pub(crate) const fn scramble(seed: u64) -> u64 {
    let mixed = (seed ^ (seed >> 31)).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    mixed ^ (mixed >> 32)
}
