//! The scalars that a type is made of.

use std::rc::Rc;
use std::sync::Arc;

use super::Lowerer;
use crate::ir::{self, Scalar, Shape};
use crate::sema::{RecordId, Type, TypeId};

/// A value with more scalars than this stays in memory.
pub(super) const MOST_SCALARS: u64 = 64;

/// Keeps the names of a large type's scalars from filling the memory.
const LONGEST_SUFFIX: usize = 256;

/// One scalar of a type.
#[derive(Clone)]
pub(super) struct Leaf {
    pub offset: u64,
    pub ty: Scalar,
    /// What names it after the name of the whole, such as `.size.x`.
    pub suffix: String,
}

#[derive(Clone, Default)]
pub(super) struct Layout {
    /// How many scalars there are, or for a union at most.
    pub count: u64,
    pub has_union: bool,
    pub has_pointer: bool,
    leaves: Option<Rc<[Leaf]>>,
}

/// How a scalar is kept in memory.
pub(super) fn stored(ty: Scalar) -> Scalar {
    if ty == Scalar::Bool { Scalar::U8 } else { ty }
}

impl Lowerer<'_> {
    pub(super) fn layout(&mut self, id: TypeId) -> Layout {
        if let Some(layout) = self.layouts.get(&id) {
            return layout.clone();
        }
        let types = &self.unit.types;
        let mut layout = Layout::default();
        match types[id] {
            Type::Void => {}
            Type::Vector(_, count) => layout.count = count.into(),
            Type::Array(element, length) => {
                layout = Layout { leaves: None, ..self.layout(element) };
                layout.count *= length.unwrap_or(0);
            }
            Type::Record(record) => {
                for field in &types.records[record].fields {
                    let field = self.layout(field.ty.id);
                    layout.count += field.count;
                    layout.has_union |= field.has_union;
                    layout.has_pointer |= field.has_pointer;
                }
                if types.records[record].is_union {
                    let main = self.main_member(record).map(|member| types.part(id, member).0);
                    let uncovered = types.bytes(id) - main.map_or(0, |main| self.covered_bytes(main));
                    (layout.count, layout.has_union) =
                        (main.map_or(0, |main| self.layout(main).count) + uncovered, true);
                }
            }
            _ => (layout.count, layout.has_pointer) = (1, types.representation(id) == Some(Scalar::Pointer)),
        }
        self.layouts.insert(id, layout.clone());
        layout
    }

    /// How many bytes of a type its scalars are sure to cover.
    fn covered_bytes(&mut self, id: TypeId) -> u64 {
        if self.is_small(id) {
            return self.leaves(id).iter().map(|leaf| leaf.ty.bytes()).sum();
        }
        self.layout(id).count.min(self.unit.types.bytes(id))
    }

    /// The member as which a union is copied: a pointer must stay one.
    pub(super) fn main_member(&mut self, record: RecordId) -> Option<u64> {
        let types = &self.unit.types;
        let fields = types.records[record].fields.iter().enumerate().rev();
        let best = fields.max_by_key(|(_, field)| (self.layout(field.ty.id).has_pointer, types.bytes(field.ty.id)));
        best.map(|(position, _)| position as u64)
    }

    /// Whether a value of this type is a list of scalars.
    #[inline]
    pub(super) fn is_small(&mut self, id: TypeId) -> bool {
        !matches!(self.unit.types[id], Type::Array(..) | Type::Record(_)) || self.layout(id).count <= MOST_SCALARS
    }

    /// The scalars by rising offset. The caller has made sure that there are not too many.
    pub(super) fn leaves(&mut self, id: TypeId) -> Rc<[Leaf]> {
        let layout = self.layout(id);
        if let Some(leaves) = layout.leaves {
            return leaves;
        }
        let unit = self.unit;
        let mut leaves = Vec::new();
        match unit.types[id] {
            _ if layout.count == 0 => {}
            Type::Vector(_, count) => (0..count).for_each(|lane| {
                let name = if count <= 4 {
                    format!(".{}", ["x", "y", "z", "w"][lane as usize])
                } else {
                    format!(".s{lane:x}")
                };
                self.add_leaves(&mut leaves, id, lane.into(), &name);
            }),
            Type::Array(_, length) => {
                (0..length.unwrap_or(0))
                    .for_each(|index| self.add_leaves(&mut leaves, id, index, &format!("[{index}]")));
            }
            Type::Record(record_id) => {
                let record = &unit.types.records[record_id];
                let only = if record.is_union { self.main_member(record_id) } else { None };
                for (position, field) in
                    (0..).zip(&record.fields).filter(|field| only.is_none_or(|only| only == field.0))
                {
                    let name = field.name.map(|name| format!(".{}", unit.names.text(name))).unwrap_or_default();
                    self.add_leaves(&mut leaves, id, position, &name);
                }
                if record.is_union {
                    leaves = fill_gaps(leaves, record.bytes);
                }
            }
            _ => leaves.extend(unit.types.representation(id).map(|ty| Leaf { offset: 0, ty, suffix: String::new() })),
        }
        let leaves: Rc<[Leaf]> = leaves.into();
        self.layouts.insert(id, Layout { leaves: Some(Rc::clone(&leaves)), ..layout });
        leaves
    }

    fn add_leaves(&mut self, leaves: &mut Vec<Leaf>, whole: TypeId, position: u64, name: &str) {
        let (part, offset) = self.unit.types.part(whole, position);
        let moved = |leaf: &Leaf| Leaf {
            offset: offset + leaf.offset,
            ty: leaf.ty,
            suffix: if name.len() + leaf.suffix.len() > LONGEST_SUFFIX {
                ".…".to_owned()
            } else {
                format!("{name}{}", leaf.suffix)
            },
        };
        leaves.extend(self.leaves(part).iter().map(moved));
    }

    /// Which of the scalars of `whole`, not a union, belong to the part at `position`.
    pub(super) fn leaf_range(&mut self, whole: TypeId, position: u64) -> std::ops::Range<usize> {
        let (part, offset) = self.unit.types.part(whole, position);
        let (leaves, end) = (self.leaves(whole), offset + self.unit.types.bytes(part));
        leaves.partition_point(|leaf| leaf.offset < offset)..leaves.partition_point(|leaf| leaf.offset < end)
    }

    pub(super) fn shape(&mut self, id: TypeId) -> Shape {
        let unit = self.unit;
        match unit.types[id] {
            Type::Vector(scalar, count) => Shape::Vector(scalar, count),
            Type::Array(element, length) => Shape::Array(Arc::new(self.shape(element)), length.unwrap_or(0)),
            Type::Record(record) => {
                if let Some(shape) = self.shapes.get(&id) {
                    return shape.clone();
                }
                let record = &unit.types.records[record];
                let fields = record.fields.iter().map(|field| ir::Field {
                    name: field.name.map_or("", |name| unit.names.text(name)).to_owned(),
                    offset: field.offset,
                    shape: self.shape(field.ty.id),
                });
                let shape = Shape::Record(Arc::new(ir::Record { bytes: record.bytes, fields: fields.collect() }));
                self.shapes.insert(id, shape.clone());
                shape
            }
            _ => Shape::Scalar(unit.types.representation(id).map_or(Scalar::U8, stored)),
        }
    }
}

/// One member's scalars, and a byte for whatever else another member might use.
fn fill_gaps(member: Vec<Leaf>, bytes: u64) -> Vec<Leaf> {
    let byte = |offset| Leaf { offset, ty: Scalar::U8, suffix: format!(" (byte {offset})") };
    let (mut leaves, mut covered) = (Vec::new(), 0);
    for leaf in member {
        leaves.extend((covered..leaf.offset).map(byte));
        covered = leaf.offset + leaf.ty.bytes();
        leaves.push(Leaf { ty: stored(leaf.ty), ..leaf });
    }
    leaves.extend((covered..bytes).map(byte));
    leaves
}
