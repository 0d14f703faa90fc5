//! Splits a place into a pointer and the bytes that it names from there.

use kernrace_core::sema::{AddressSpace, ExprId, ExprKind, Type, TypeId, Unit};

/// Beyond this many runs, the padding of an aggregate counts as part of it.
const MAX_RUNS: usize = 16;

/// Consecutive bytes of an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Run {
    /// The offset from the pointer.
    pub memory: u64,
    /// The offset in the value that is stored.
    pub value: u64,
    pub bytes: u64,
}

/// A place as a path from a root that has an address.
#[derive(Clone, Debug)]
pub(super) struct Place {
    /// A place that is neither a member nor a swizzle.
    pub root: ExprId,
    /// The members and swizzles, as OpenCL C.
    pub path: String,
    pub runs: Vec<Run>,
}

impl Place {
    pub fn of(unit: &Unit, place: ExprId) -> Self {
        let (mut root, mut path, mut offset) = (place, String::new(), 0);
        let mut lanes: Option<Vec<u8>> = None;
        loop {
            match unit.exprs[root].kind {
                ExprKind::Member { base, field } => {
                    path.insert_str(0, &format!(".f{field}"));
                    offset += unit.types.part(unit.exprs[base].ty.id, field.into()).1;
                    root = base;
                }
                ExprKind::Swizzle { base, lanes: ref chosen } => {
                    path.insert_str(0, &swizzle(unit, base, chosen));
                    let pick = |lane: &u8| chosen.get(usize::from(*lane)).copied().unwrap_or(chosen[0]);
                    lanes = Some(lanes.map_or_else(|| chosen.to_vec(), |outer| outer.iter().map(pick).collect()));
                    root = base;
                }
                _ => break,
            }
        }
        let ty = unit.exprs[place].ty.id;
        let mut runs = Vec::new();
        match (lanes, unit.types.lanes(ty)) {
            (Some(lanes), Some((scalar, _))) => {
                let bytes = scalar.bytes();
                for (position, lane) in (0..).zip(lanes) {
                    append(&mut runs, Run { memory: offset + bytes * u64::from(lane), value: bytes * position, bytes });
                }
            }
            _ => runs = runs_of(unit, ty).into_iter().map(|run| Run { memory: offset + run.memory, ..run }).collect(),
        }
        Self { root, path, runs }
    }
}

/// How the components `lanes` of the vector `base` are selected.
pub(super) fn swizzle(unit: &Unit, base: ExprId, lanes: &[u8]) -> String {
    match (unit.types[unit.exprs[base].ty.id], lanes) {
        (Type::Vector(_, 3), [2, 3]) => ".hi".into(),
        (Type::Vector(_, 3), [1, 3]) => ".odd".into(),
        (Type::Vector(_, 3), [3]) => ".hi.y".into(),
        _ => lanes.iter().fold(".s".to_owned(), |text, lane| format!("{text}{lane:x}")),
    }
}

/// The bytes of a value that are not padding.
pub(super) fn runs_of(unit: &Unit, ty: TypeId) -> Vec<Run> {
    let whole = |bytes| vec![Run { memory: 0, value: 0, bytes }];
    let parts = match unit.types[ty] {
        Type::Vector(scalar, lanes) => return whole(scalar.bytes() * u64::from(lanes)),
        Type::Record(record) if !unit.types.records[record].is_union => unit.types.records[record].fields.len() as u64,
        Type::Array(element, Some(length)) if runs_of(unit, element) != whole(unit.types.bytes(element)) => length,
        _ => return whole(unit.types.bytes(ty)),
    };
    let mut runs = Vec::new();
    for index in 0..parts {
        let (part, offset) = unit.types.part(ty, index);
        for run in runs_of(unit, part) {
            append(&mut runs, Run { memory: offset + run.memory, value: offset + run.value, bytes: run.bytes });
        }
        if runs.len() > MAX_RUNS {
            break;
        }
    }
    if runs.is_empty() || runs.len() > MAX_RUNS { whole(unit.types.bytes(ty)) } else { runs }
}

fn append(runs: &mut Vec<Run>, run: Run) {
    match runs.last_mut() {
        Some(last) if last.memory + last.bytes == run.memory && last.value + last.bytes == run.value => {
            last.bytes += run.bytes;
        }
        _ if run.bytes > 0 => runs.push(run),
        _ => {}
    }
}

/// Whether a place that no other work-item can write is within its variable for certain.
pub(super) fn needs_no_check(unit: &Unit, place: ExprId) -> bool {
    let expr = &unit.exprs[place];
    match expr.kind {
        ExprKind::Variable(_) => matches!(expr.ty.space, AddressSpace::Private | AddressSpace::Constant),
        ExprKind::Member { base, .. } | ExprKind::Swizzle { base, .. } | ExprKind::Lane { base, .. } => {
            needs_no_check(unit, base)
        }
        ExprKind::Index { pointer, index } => match unit.exprs[pointer].kind {
            ExprKind::Decay(array) => {
                let Type::Array(_, Some(length)) = unit.types[unit.exprs[array].ty.id] else { return false };
                let is_negative = |bits| {
                    unit.types.representation(unit.exprs[index].ty.id).is_some_and(|scalar| scalar.value_of(bits) < 0)
                };
                unit.constant(index).is_some_and(|bits| bits < length && !is_negative(bits))
                    && needs_no_check(unit, array)
            }
            _ => false,
        },
        ExprKind::Deref(_) => false,
        _ => true,
    }
}
