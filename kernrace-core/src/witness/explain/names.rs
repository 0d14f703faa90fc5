//! The source's names for memory, values and work-items.

use crate::concrete::{Buffer, Fill, Launch, TEXEL_BYTES, image_axes, scalar_at};
use crate::ir::{Kernel, ObjectId, Origin, Scalar, Shape, WorkItem, float_value};

/// A scalar as OpenCL C would write it.
pub(crate) fn number(ty: Scalar, bits: u64) -> String {
    match ty {
        Scalar::F64 => format!("{:?}", float_value(ty, bits)),
        Scalar::F32 | Scalar::F16 => format!("{:?}", float_value(ty, bits) as f32),
        Scalar::Pointer => "a pointer".into(),
        _ => ty.value_of(bits).to_string(),
    }
}

/// `3`, or `(3, 0)` in a launch of two dimensions.
pub(super) fn ids(launch: &Launch, ids: [u64; 3]) -> String {
    let used: Vec<_> = ids[..launch.dimensions.into()].iter().map(u64::to_string).collect();
    if let [only] = &used[..] { only.clone() } else { format!("({})", used.join(", ")) }
}

/// A work-item by its global id.
pub(super) fn item(launch: &Launch, item: WorkItem) -> String {
    format!("work-item {}", ids(launch, launch.global_id(item)))
}

/// The same, with its local id and group where those differ.
pub(super) fn item_in_full(launch: &Launch, who: WorkItem) -> String {
    match launch.global_id(who) == who.local {
        true => item(launch, who),
        false => {
            format!("{} (local id {} in group {})", item(launch, who), ids(launch, who.local), ids(launch, who.group))
        }
    }
}

/// The scalar that holds a byte, such as `p[2].pos.x`. In a union, one of type `seen_as` is preferred.
pub(super) fn element(kernel: &Kernel, launch: &Launch, id: ObjectId, offset: i64, seen_as: Option<Scalar>) -> String {
    let object = &kernel.objects[id];
    let mut name = object.name.clone();
    let row = match (&object.origin, &object.shape) {
        (Origin::Image { .. }, _) => {
            let mut texel = (offset / TEXEL_BYTES) as u64;
            let coordinates = image_axes(kernel, id).iter().map(|axis| {
                let size = launch.image_property(id, *axis).max(1);
                let coordinate = texel % size;
                texel /= size;
                coordinate.to_string()
            });
            return format!("{name}({})", coordinates.collect::<Vec<_>>().join(", "));
        }
        (Origin::Buffer, shape) => shape,
        (_, Shape::Array(element, _)) => element,
        (_, shape) if (0..shape.bytes() as i64).contains(&offset) => {
            descend(&mut name, shape, offset as u64, seen_as);
            return name;
        }
        (_, shape) => {
            name = format!("(&{name})");
            shape
        }
    };
    let size = row.bytes().max(1) as i64;
    name += &format!("[{}]", offset.div_euclid(size));
    descend(&mut name, row, offset.rem_euclid(size) as u64, seen_as);
    name
}

fn descend(name: &mut String, shape: &Shape, offset: u64, seen_as: Option<Scalar>) {
    match shape {
        Shape::Scalar(_) => {}
        Shape::Vector(ty, count) => match offset / ty.bytes() {
            lane if lane >= u64::from(*count) => {}
            lane if *count <= 4 => *name += [".x", ".y", ".z", ".w"][lane as usize],
            lane => *name += &format!(".s{lane:x}"),
        },
        Shape::Array(element, _) => {
            let size = element.bytes().max(1);
            *name += &format!("[{}]", offset / size);
            descend(name, element, offset % size, seen_as);
        }
        Shape::Record(record) => {
            let fields = record
                .fields
                .iter()
                .filter(|field| (field.offset..field.offset + field.shape.bytes()).contains(&offset));
            let best = fields.min_by_key(|field| {
                scalar_at(&field.shape, (offset - field.offset) as i64).map(|scalar| scalar.0) != seen_as
            });
            if let Some(field) = best {
                if !field.name.is_empty() {
                    *name += &format!(".{}", field.name);
                }
                descend(name, &field.shape, offset - field.offset, seen_as);
            }
        }
    }
}

/// What a buffer holds at launch, in a few words.
pub(super) fn content(kernel: &Kernel, launch: &Launch, id: ObjectId) -> String {
    /// How many chosen cells are listed.
    const LISTED: usize = 4;
    let (shape, buffer) = (&kernel.objects[id].shape, &launch.buffers[id.index()]);
    let mut cells: Vec<_> = buffer.overrides.keys().filter_map(|offset| scalar_at(shape, *offset)).collect();
    cells.dedup();
    let show = |buffer: &Buffer, (ty, start): (Scalar, i64)| number(ty, buffer.read(shape, start, ty.bytes()));
    let plain = Buffer { overrides: Default::default(), ..buffer.clone() };
    let scalars =
        (0..shape.bytes().min(256) as i64 * 4).filter_map(|at| scalar_at(shape, at).filter(|scalar| scalar.1 == at));
    let first: Vec<_> = scalars.take(4).map(|scalar| show(&plain, scalar)).collect();
    let pattern = match (&buffer.fill, first.first()) {
        (Fill::Ramp { step: 0, .. }, Some(only)) => format!("all {only}"),
        _ => first.join(", ") + ", ...",
    };
    let chosen = cells.iter().take(LISTED).map(|&(ty, start)| {
        format!("{} = {}", element(kernel, launch, id, start, Some(ty)), show(buffer, (ty, start)))
    });
    match chosen.collect::<Vec<_>>().join(", ") {
        chosen if chosen.is_empty() => pattern,
        chosen => format!("{pattern} but for {chosen}{}", if cells.len() > LISTED { " and others" } else { "" }),
    }
}
