//! Names work-items, elements and values as the user knows them.

use std::fmt::Write;

use kernrace_core::ir::Scalar;
use kernrace_core::report::{Participant, Site, Witness};
use kernrace_core::sema::{Type, TypeId};

use super::Model;
use super::arguments::Bound;
use crate::rewrite::{Layout, Origin, Survey};

/// One instrumented launch.
pub(super) struct Scene<'a> {
    pub model: &'a Model,
    pub survey: &'a Survey,
    pub layout: &'a Layout,
    pub bound: &'a Bound,
    pub lengths: &'a [u64],
}

/// A work-item, as far as it is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Who {
    pub group: u64,
    pub lid: Option<u64>,
}

fn unfold(mut linear: u64, sizes: impl Iterator<Item = u64>) -> Vec<u64> {
    let digit = |size: u64| {
        let digit = linear % size.max(1);
        linear /= size.max(1);
        digit
    };
    sizes.map(digit).collect()
}

impl Scene<'_> {
    pub fn group_id(&self, group: u64) -> Vec<u64> {
        let range = &self.bound.range;
        unfold(group, range.global.iter().zip(&range.local).map(|(global, local)| (global / local) as u64))
    }

    /// The work-item with this number on the device.
    pub fn who(&self, item: u64) -> Who {
        Who { group: item >> self.layout.lid_bits, lid: Some(item & ((1 << self.layout.lid_bits) - 1)) }
    }

    pub fn participant(&self, who: Who, value: Option<String>) -> Participant {
        let mut participant = Participant::default();
        participant.group_id = self.group_id(who.group);
        participant.value = value;
        if let Some(lid) = who.lid {
            let sizes = self.bound.local_size();
            participant.local_id = unfold(lid, sizes.iter().copied());
            let id =
                |at: usize| participant.group_id[at] * sizes[at] + participant.local_id[at] + self.bound.offset(at);
            participant.global_id = (0..sizes.len()).map(id).collect();
        }
        participant
    }

    /// An id without the last dimensions in which the launch has one work-item.
    fn id(&self, id: &[u64]) -> String {
        let shown = self.bound.range.global.iter().rposition(|&size| size > 1).unwrap_or(0) + 1;
        match &id[..shown] {
            [only] => only.to_string(),
            several => format!("({})", several.iter().map(u64::to_string).collect::<Vec<_>>().join(", ")),
        }
    }

    pub fn group_name(&self, group: u64) -> String {
        format!("group {}", self.id(&self.group_id(group)))
    }

    pub fn name(&self, who: Who) -> String {
        match who.lid {
            Some(_) => format!("work-item {}", self.id(&self.participant(who, None).global_id)),
            None => format!("a work-item of {}", self.group_name(who.group)),
        }
    }

    pub fn witness(&self, element: Option<String>, work_items: Vec<Participant>) -> Witness {
        let mut witness = Witness::default();
        (witness.local_size, witness.global_size) = (self.bound.local_size(), self.bound.global_size());
        witness.global_offset = self.bound.range.offset.iter().map(|&offset| offset as u64).collect();
        (witness.element, witness.work_items) = (element, work_items);
        witness
    }

    pub fn site(&self, site: usize, label: impl Into<String>) -> Site {
        let site = &self.survey.sites[site];
        self.model.site(self.survey, site.span, site.function).labelled(label)
    }

    /// What lies at a byte offset of an object, such as `tile[3][0]` or `bodies[2].mass`.
    pub fn element(&self, object: usize, at: u64) -> String {
        let (object, types) = (&self.survey.objects[object], &self.model.unit().types);
        let mut name = object.name.clone();
        let mut at = at as i64;
        let index = |name: &mut String, at: &mut i64, element: TypeId| {
            let bytes = types.bytes(element).max(1) as i64;
            let _ = write!(name, "[{}]", at.div_euclid(bytes));
            *at = at.rem_euclid(bytes);
        };
        let mut ty = object.ty;
        match object.origin {
            Origin::Buffer(_) => index(&mut name, &mut at, ty),
            Origin::Image(_) => {
                let [x, y, z] = [43, 22, 1].map(|shift| at << shift >> 43);
                return if z == 0 { format!("{name}[{x}, {y}]") } else { format!("{name}[{x}, {y}, {z}]") };
            }
            Origin::Declared(_) => {}
        }
        loop {
            match types[ty] {
                Type::Array(element, _) => {
                    index(&mut name, &mut at, element);
                    ty = element;
                }
                Type::Record(record) if !types.records[record].is_union => {
                    let holds = |offset: u64, ty| (offset as i64..(offset + types.bytes(ty)) as i64).contains(&at);
                    let fields = &types.records[record].fields;
                    let Some(field) = fields.iter().find(|field| holds(field.offset, field.ty.id)) else { break };
                    field
                        .name
                        .into_iter()
                        .for_each(|field| _ = write!(name, ".{}", self.model.unit().names.text(field)));
                    (at, ty) = (at - field.offset as i64, field.ty.id);
                }
                Type::Vector(scalar, lanes) if (0..types.bytes(ty) as i64).contains(&at) => {
                    let lane = at as usize / scalar.bytes() as usize;
                    return if lanes <= 4 {
                        format!("{name}.{}", ["x", "y", "z", "w"][lane])
                    } else {
                        format!("{name}.s{lane:x}")
                    };
                }
                _ => break,
            }
        }
        let is_inside = (0..types.bytes(ty) as i64).contains(&at) && !matches!(types[ty], Type::Record(_));
        if is_inside || at == 0 { name } else { format!("byte {at} of {name}") }
    }

    /// How long an object is, in its own terms.
    pub fn extent(&self, index: usize) -> String {
        let (object, types) = (&self.survey.objects[index], &self.model.unit().types);
        let (count, unit) = match (object.origin, types[object.ty]) {
            (Origin::Image(_), _) => (self.lengths[index], "texel"),
            (Origin::Buffer(_), _) => (self.lengths[index] / types.bytes(object.ty).max(1), "element"),
            (_, Type::Array(_, Some(length))) => (length, "element"),
            _ => (self.lengths[index], "byte"),
        };
        format!("`{}` has {count} {unit}{}", object.name, if count == 1 { "" } else { "s" })
    }

    /// The value in a cell that a site writes, if the cell holds a whole one.
    pub fn value(&self, site: usize, object: usize, bits: u32) -> Option<String> {
        match self.survey.sites[site].scalar.filter(|scalar| scalar.bytes() == 1 << self.layout.slots[object].shift)? {
            Scalar::F32 => Some(format!("{:?}", f32::from_bits(bits))),
            Scalar::F16 => None,
            integer => Some(integer.value_of(bits.into()).to_string()),
        }
    }
}
