//! Writes a witness in Oclgrind's simulator format.

use std::fmt::Write;

use super::{Run, Search};
use crate::concrete::{Cast, End, Launch, Plan, only_scalar};
use crate::ir::{ObjectId, ParameterKind, Scalar, Space, float_value};
use crate::report::Simulation;

/// What a run may cost that only measures buffers.
const MEASURING: u64 = 30_000_000;
/// The most bytes that a simulation allocates for one buffer.
const LARGEST_BUFFER: u64 = 1 << 30;
/// The most scalars that it spells out for one buffer.
const LONGEST_LIST: u64 = 1 << 22;

impl Search<'_> {
    /// The format has no images, samplers or global offset, so not every run has a simulation.
    pub(super) fn simulation(&self, run: &Run) -> Option<Simulation> {
        let launch = &run.launch;
        if launch.global_offset != [0; 3] {
            return None;
        }
        let sizes = |sizes: [u64; 3]| sizes.map(|size| size.to_string()).join(" ");
        let mut text =
            format!("{}\n{}\n{}\n\n", self.kernel.name, sizes(launch.global_size()), sizes(launch.local_size));
        let extents = run.whole_extents.get_or_init(|| self.whole_extents(run));
        for (position, parameter) in self.kernel.parameters.iter().enumerate() {
            let argument = match &parameter.kind {
                ParameterKind::Value(shape) => self.value_argument(launch, position, shape.bytes(), only_scalar(shape)),
                ParameterKind::Buffer(id) => self.buffer_argument(run, *id, extents[id.index()])?,
                _ => return None,
            };
            let _ = writeln!(text, "# {}\n{argument}", parameter.name);
        }
        Some(Simulation { source: self.program.standalone_source(), launch: text })
    }

    /// How far the whole launch reaches into each object. Of a long one, only the corners are run.
    fn whole_extents(&self, run: &Run) -> Vec<u64> {
        let mut extents = run.outcome.extents.clone();
        let last = run.launch.num_groups.map(|count| count - 1);
        for cast in [Cast::Everyone, Cast::Groups(vec![last]), Cast::Groups(vec![[last[0], 0, 0]])] {
            let outcome = self.interpreter().run(&run.launch, &Plan::new(cast, MEASURING));
            for (extent, reached) in extents.iter_mut().zip(outcome.extents) {
                *extent = if reached <= LARGEST_BUFFER { reached.max(*extent) } else { *extent };
            }
            if outcome.end != End::Cut {
                break;
            }
        }
        extents
    }

    fn value_argument(&self, launch: &Launch, position: usize, size: u64, ty: Option<Scalar>) -> String {
        let mut bytes = vec![0; size as usize + 8];
        for (id, input) in self.kernel.inputs.iter().filter(|(_, input)| input.parameter == position) {
            let width = input.ty.bytes() as usize;
            bytes[input.offset as usize..][..width].copy_from_slice(&launch.inputs[id.index()].to_le_bytes()[..width]);
        }
        let ty = ty.unwrap_or(Scalar::U8);
        let scalars: Vec<_> = bytes[..size as usize].chunks(ty.bytes() as usize).map(|bytes| ty.read(bytes)).collect();
        list(size, ty, &scalars)
    }

    fn buffer_argument(&self, run: &Run, id: ObjectId, extent: u64) -> Option<String> {
        let (object, buffer) = (&self.kernel.objects[id], &run.launch.buffers[id.index()]);
        let element = object.shape.bytes().max(1);
        let size = buffer.bytes.unwrap_or(extent.next_multiple_of(element)).max(element);
        let ty = only_scalar(&object.shape).unwrap_or(if element % 4 == 0 { Scalar::U32 } else { Scalar::U8 });
        let count = size / ty.bytes();
        if size > LARGEST_BUFFER {
            return None;
        }
        if object.space == Space::Local {
            return Some(format!("<size={size}>"));
        }
        if !self.interpreter().effects.regions[id.index()].read {
            return Some(format!("<size={size} uchar fill=0>"));
        }
        let scalar = |index: u64| buffer.read(&object.shape, (index * ty.bytes()) as i64, ty.bytes());
        (count <= LONGEST_LIST).then(|| list(size, ty, &(0..count).map(scalar).collect::<Vec<_>>()))
    }
}

/// One argument. Floats that text cannot carry exactly are given as their bits.
fn list(size: u64, ty: Scalar, scalars: &[u64]) -> String {
    let is_plain = |bits: &u64| {
        let number = float_value(ty, *bits);
        *bits == 0 || (1e-30..1e30).contains(&number.abs())
    };
    let ty = match ty {
        Scalar::F32 if !scalars.iter().all(is_plain) => Scalar::U32,
        Scalar::F64 if !scalars.iter().all(is_plain) => Scalar::U64,
        Scalar::F16 => Scalar::U16,
        Scalar::Bool => Scalar::U8,
        Scalar::Pointer => Scalar::U64,
        _ => ty,
    };
    let name = ty.name();
    let show = |bits: &u64| super::explain::number(ty, *bits);
    match scalars {
        [only] => format!("<size={size} {name}> {}", show(only)),
        [first, ..] if scalars.iter().all(|bits| bits == first) => format!("<size={size} {name} fill={}>", show(first)),
        _ => {
            let rows = scalars.chunks(16).map(|row| row.iter().map(show).collect::<Vec<_>>().join(" "));
            format!("<size={size} {name}>\n{}", rows.collect::<Vec<_>>().join("\n"))
        }
    }
}
