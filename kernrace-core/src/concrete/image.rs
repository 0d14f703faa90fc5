//! Images, kept as rows of texels with four 32-bit channels.

use super::access::Touch;
use super::arithmetic::convert;
use super::code::{Action, MemoryOp, Register};
use super::machine::{Item, Machine};
use super::thread::Then;
use super::value::{DOUBT, INPUT, UNKNOWN, Value};
use crate::ir::{ImageProperty, Kernel, ObjectId, Origin, Scalar, canonical_bits, float_value};

pub(crate) const TEXEL_BYTES: i64 = 16;

const NORMALIZED: u64 = 1;
const ADDRESSING: u64 = 0xe;
const CLAMP_TO_EDGE: u64 = 2;
const CLAMP: u64 = 4;
const REPEAT: u64 = 6;
const MIRRORED_REPEAT: u64 = 8;
const LINEAR: u64 = 0x20;

/// The sampler that a kernel gets if nothing says otherwise: nearest texel, clamped to the edge.
pub(crate) const PLAIN_SAMPLER: u64 = 0x10 | CLAMP_TO_EDGE;

/// What each coordinate of an image counts.
pub(crate) fn axes(kernel: &Kernel, image: ObjectId) -> &'static [ImageProperty] {
    use ImageProperty::{ArraySize, Depth, Height, Width};
    let Origin::Image { type_name, .. } = kernel.objects[image].origin else { return &[] };
    match (type_name.as_bytes().get("image".len()), type_name.contains("array")) {
        (Some(b'1'), false) => &[Width],
        (Some(b'1'), true) => &[Width, ArraySize],
        (Some(b'2'), false) => &[Width, Height],
        (Some(b'2'), true) => &[Width, Height, ArraySize],
        _ => &[Width, Height, Depth],
    }
}

/// A texel that a read blends in: its byte offset, unless it is the border, and its weight.
type Tap = (Option<i64>, f64);

impl Machine<'_> {
    pub(super) fn image_access(&mut self, item: &mut Item, op: &MemoryOp, touch: &Touch, watched: bool) -> Then {
        let (sampler, coordinates, writes) = match op.action {
            Action::ImageRead { sampler, ref coordinates } => (sampler, coordinates, false),
            Action::ImageWrite { ref coordinates } => (None, coordinates, true),
            Action::ImageQuery(property) => {
                let bits = op.ty.bits_of(self.launch.image_property(touch.object, property).into());
                item.registers[op.values[0] as usize] = Value { bits, marks: INPUT };
                return Then::GoesOn;
            }
            _ => return Then::Sticks(UNKNOWN),
        };
        let sampler = sampler.map_or(Value::exact(0), |sampler| item.registers[sampler as usize]);
        let marks =
            coordinates.iter().fold(sampler.marks, |marks, (_, each)| marks | item.registers[*each as usize].marks);
        let taps = if marks & DOUBT == 0 { self.taps(item, touch.object, sampler.bits, coordinates) } else { None };
        // Depth images have one channel and half-precision ones are widened.
        let channel = if op.ty == Scalar::F16 { Scalar::F32 } else { op.ty };
        self.steps += 32;
        match taps.as_deref() {
            None if writes && marks & DOUBT != 0 => return Then::Sticks(marks),
            None if writes => self.outcome.strayed = true,
            None => {
                op.values.iter().for_each(|to| item.registers[*to as usize] = Value { bits: 0, marks: marks | UNKNOWN })
            }
            Some(&[(Some(texel), _)]) if writes => {
                for (register, offset) in op.values.iter().zip((texel..).step_by(4)) {
                    let value = convert(op.ty, channel, item.registers[*register as usize]);
                    self.store(item, touch, offset, channel, value);
                }
            }
            Some(taps) => {
                for (register, offset) in op.values.iter().zip((0..).step_by(4)) {
                    let value = convert(channel, op.ty, self.blend(item, touch, taps, offset, channel));
                    item.registers[*register as usize] = Value { marks: value.marks | marks, ..value };
                }
            }
        }
        if let (true, Some(&[(Some(texel), _), ..])) = (watched, taps.as_deref()) {
            self.keep_values(item, op, touch.time, texel, None);
        }
        Then::GoesOn
    }

    fn blend(&mut self, item: &Item, touch: &Touch, taps: &[Tap], channel: i64, ty: Scalar) -> Value {
        let mut read =
            |texel: Option<i64>| texel.map_or(Value::exact(0), |texel| self.load(item, touch, texel + channel, ty));
        if let [(texel, _)] = taps {
            return read(*texel);
        }
        let (mut sum, mut marks) = (0.0, if ty.is_float() { 0 } else { UNKNOWN });
        for (texel, weight) in taps {
            let value = read(*texel);
            sum += weight * float_value(Scalar::F32, value.bits);
            marks |= value.marks;
        }
        Value { bits: canonical_bits(Scalar::F32, sum), marks }
    }

    /// The texels at some coordinates, unless the result is undefined.
    fn taps(&self, item: &Item, image: ObjectId, sampler: u64, coordinates: &[(Scalar, Register)]) -> Option<Vec<Tap>> {
        let mut taps = vec![(Some(0), 1.0)];
        let mut pitch = TEXEL_BYTES;
        for (&axis, &(ty, register)) in axes(self.kernel, image).iter().zip(coordinates) {
            let size = i64::try_from(self.launch.image_property(image, axis)).ok().filter(|size| *size > 0)?;
            let next_pitch = pitch.checked_mul(size)?;
            let mut at = float_value(Scalar::F64, convert(ty, Scalar::F64, item.registers[register as usize]).bits);
            if !at.is_finite() || (!ty.is_float() && sampler & (NORMALIZED | LINEAR) != 0) {
                return None;
            }
            let mut picks = vec![(0.0, 1.0)];
            let mut addressing = sampler & ADDRESSING;
            if axis == ImageProperty::ArraySize {
                picks[0].0 = at.round_ties_even();
                addressing = if sampler == 0 { 0 } else { CLAMP_TO_EDGE };
            } else {
                at *= if sampler & NORMALIZED == 0 { 1.0 } else { size as f64 };
                picks[0].0 = at.floor();
                if sampler & LINEAR != 0 {
                    let below = (at - 0.5).floor();
                    picks = vec![(below, below + 1.5 - at), (below + 1.0, at - 0.5 - below)];
                }
            }
            let mut wider = Vec::new();
            for (index, share) in picks {
                let index = address(index as i64, size, addressing)?;
                let moved = |texel: Option<i64>| Some(texel? + index? * pitch);
                wider.extend(taps.iter().map(|(texel, weight)| (moved(*texel), weight * share)));
            }
            (taps, pitch) = (wider, next_pitch);
        }
        Some(taps)
    }
}

/// Where an index leads: nowhere defined, to the border colour, or to a texel.
fn address(index: i64, size: i64, addressing: u64) -> Option<Option<i64>> {
    Some(match addressing {
        _ if (0..size).contains(&index) => Some(index),
        CLAMP => None,
        CLAMP_TO_EDGE => Some(index.clamp(0, size - 1)),
        REPEAT => Some(index.rem_euclid(size)),
        MIRRORED_REPEAT => Some(index.rem_euclid(2 * size).min(2 * size - 1 - index.rem_euclid(2 * size))),
        _ => return None,
    })
}
