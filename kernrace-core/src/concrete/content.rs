//! What memory holds at launch. It is computed on demand, so a buffer's length costs nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::value::{DATA, Value, address_of, scramble};
use crate::ir::{Content, Object, Origin, Scalar, Shape, Space, canonical_bits};

/// The content of one object at launch.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Buffer {
    /// The stated length. An access beyond it is a fault.
    pub bytes: Option<u64>,
    /// A length that the buffer cannot exceed. An access beyond it is no fault, but shows nothing.
    pub longest: Option<u64>,
    /// The pattern of its scalars.
    pub fill: Fill,
    /// Folds the pattern's integers into this range, both ends included.
    pub range: Option<(i128, i128)>,
    /// Single bytes that replace the pattern.
    pub overrides: BTreeMap<i64, u8>,
}

/// A pattern of scalars, each of the type that the source declares at its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fill {
    /// Scalar number `k` is `start + k * step`.
    #[allow(missing_docs)]
    Ramp { start: i64, step: i64 },
    /// Integers count up from the seed, and floats are scattered around 1, so that few are equal.
    Varied(u64),
    /// Scattered from `low` to just below `high`. Floats have fractions.
    #[allow(missing_docs)]
    Random { low: i64, high: i64, seed: u64 },
    /// These bytes, then zeros.
    Bytes(Arc<[u8]>),
}

impl Default for Fill {
    fn default() -> Self {
        Self::constant(0)
    }
}

impl Fill {
    /// The same number everywhere.
    pub const fn constant(start: i64) -> Self {
        Self::Ramp { start, step: 0 }
    }
}

impl Buffer {
    /// Makes the scalar at a byte offset hold `bits`.
    pub fn set(&mut self, offset: i64, ty: Scalar, bits: u64) {
        for byte in 0..ty.bytes() as i64 {
            self.overrides.insert(offset.saturating_add(byte), (bits >> (8 * byte)) as u8);
        }
    }

    /// The pattern's scalar number `index`.
    #[inline]
    pub(crate) fn scalar(&self, ty: Scalar, index: i64) -> u64 {
        let fraction = |seed: u64| (scramble(index as u64 ^ seed << 40) >> 52) as f64 / 4096.0;
        let whole = match self.fill {
            Fill::Ramp { start, step } => start.wrapping_add(index.wrapping_mul(step)),
            Fill::Varied(seed) if ty.is_float() => return canonical_bits(ty, 0.5 + fraction(seed)),
            Fill::Varied(seed) => index.wrapping_add(seed as i64),
            Fill::Random { low, high, seed } if ty.is_float() => {
                return canonical_bits(ty, low as f64 + fraction(seed) * (high as f64 - low as f64));
            }
            Fill::Random { low, high, seed } => {
                low.wrapping_add((scramble(index as u64 ^ seed << 40) % high.abs_diff(low).max(1)) as i64)
            }
            Fill::Bytes(ref bytes) => return gather(bytes, index * ty.bytes() as i64, ty.bytes()),
        };
        match self.range {
            _ if ty.is_float() => canonical_bits(ty, whole as f64),
            Some((low, high)) => ty.bits_of(low + (i128::from(whole) - low).rem_euclid(high - low + 1)),
            None => ty.bits_of(whole.into()),
        }
    }

    /// Up to eight bytes from `offset` on, in a buffer of `element`s.
    pub(crate) fn read(&self, element: &Shape, offset: i64, bytes: u64) -> u64 {
        let mut bits = 0;
        let mut done = 0;
        while done < bytes as i64 {
            let at = offset + done;
            let (ty, start) = match self.fill {
                Fill::Bytes(_) => (Scalar::U8, at),
                _ => scalar_at(element, at).unwrap_or((Scalar::U8, at)),
            };
            let size = ty.bytes() as i64;
            bits |= self.scalar(ty, start / size) >> (8 * (at - start)) << (8 * done);
            done += start + size - at;
        }
        if !self.overrides.is_empty() {
            for (at, byte) in self.overrides.range(offset..offset + bytes as i64) {
                let shift = 8 * (at - offset);
                bits = bits & !(0xff << shift) | u64::from(*byte) << shift;
            }
        }
        bits & (u64::MAX >> (64 - 8 * bytes))
    }
}

/// The scalar that covers a byte of a row of `shape`s, and where it starts. Padding has none.
pub(crate) fn scalar_at(shape: &Shape, offset: i64) -> Option<(Scalar, i64)> {
    match shape {
        Shape::Scalar(ty) | Shape::Vector(ty, _) => Some((*ty, offset & -(ty.bytes() as i64))),
        Shape::Array(element, _) => scalar_at(element, offset),
        Shape::Record(record) => {
            let within = offset.checked_rem_euclid(record.bytes as i64)? as u64;
            let mut fields = record.fields.iter();
            let field = fields.find(|field| (field.offset..field.offset + field.shape.bytes()).contains(&within))?;
            let inner = (within - field.offset) as i64;
            scalar_at(&field.shape, inner).map(|(ty, start)| (ty, offset - inner + start))
        }
    }
}

/// The type of all scalars of `shape`, if it holds no struct or union.
pub(crate) fn only_scalar(shape: &Shape) -> Option<Scalar> {
    match shape {
        Shape::Scalar(ty) | Shape::Vector(ty, _) => Some(*ty),
        Shape::Array(element, _) => only_scalar(element),
        Shape::Record(_) => None,
    }
}

/// Up to eight bytes of a shared object as the launch finds them. `element` lays out the pattern.
pub(crate) fn initial(object: &Object, buffer: &Buffer, element: &Shape, offset: i64, bytes: u64) -> Value {
    match (&object.origin, object.space) {
        (Origin::Declared(Some(content)), _) => Value::exact(declared(content, offset, bytes)),
        (Origin::Declared(None), Space::Global) => Value::exact(0),
        (Origin::Declared(None), Space::Constant) => Value::UNKNOWN,
        _ => Value { bits: buffer.read(element, offset, bytes), marks: DATA },
    }
}

fn declared(content: &Content, offset: i64, bytes: u64) -> u64 {
    let pointer = content.pointers.iter().find(|pointer| (pointer.0..pointer.0 + 8).contains(&(offset as u64)));
    match pointer {
        Some(&(at, target, moved)) => gather(&address_of(target, moved).to_le_bytes(), offset - at as i64, bytes),
        None => gather(&content.bytes, offset, bytes),
    }
}

fn gather(source: &[u8], offset: i64, bytes: u64) -> u64 {
    let mut bits = 0;
    for byte in 0..bytes as usize {
        bits |= u64::from(*source.get((offset as usize).wrapping_add(byte)).unwrap_or(&0)) << (8 * byte);
    }
    bits
}
