//! Where a record's fields lie, as clang puts them, and how types are named in messages.

use super::{AddressSpace, Field, Qualified, RecordId, Symbol, Type, TypeId, Types, Unit};

/// A field as it is declared.
pub(super) struct DeclaredField {
    pub name: Option<Symbol>,
    pub ty: Qualified,
    /// The alignment that a typedef gives the field's type.
    pub type_align: Option<u64>,
    pub packing: Packing,
}

/// The `packed` and `aligned` attributes of a field or a record.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Packing {
    pub is_packed: bool,
    pub align: Option<u64>,
}

impl Types {
    /// Completes `id`. `most_align` is what `#pragma pack` allows.
    pub(super) fn lay_out(
        &mut self,
        id: RecordId,
        declared: &[DeclaredField],
        packing: Packing,
        most_align: Option<u64>,
    ) {
        let mut record = std::mem::take(&mut self.records[id]);
        record.align = packing.align.unwrap_or(1);
        record.has_custom_layout = packing.align.is_some();
        for field in declared {
            let natural = self.align(field.ty.id);
            let least =
                if packing.is_packed || field.packing.is_packed { 1 } else { field.type_align.unwrap_or(natural) };
            let align = least.max(field.packing.align.unwrap_or(1)).min(most_align.unwrap_or(u64::MAX));
            let offset = if record.is_union { 0 } else { record.bytes.next_multiple_of(align) };
            record.bytes = record.bytes.max(offset + self.bytes(field.ty.id));
            record.align = record.align.max(align);
            record.has_custom_layout |= align != natural;
            record.depth = record.depth.max(self.depth(field.ty.id) + 1);
            record.fields.push(Field { name: field.name, ty: field.ty, offset, align });
        }
        record.bytes = record.bytes.next_multiple_of(record.align);
        record.is_complete = true;
        self.records[id] = record;
    }

    /// How many levels a walk over this type's parts or pointees has.
    pub(super) fn depth(&self, id: TypeId) -> u32 {
        match self[id] {
            Type::Array(element, _) => self.depth(element) + 1,
            Type::Pointer(pointee) if !matches!(self[pointee.id], Type::Record(_)) => self.depth(pointee.id) + 1,
            Type::Record(record) => self.records[record].depth,
            _ => 0,
        }
    }
}

impl AddressSpace {
    /// The qualifier, without its underscores.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Private => "private",
            Self::Local => "local",
            Self::Global => "global",
            Self::Constant => "constant",
            Self::Generic => "generic",
        }
    }
}

impl Unit {
    /// A type's name for a message.
    pub(crate) fn describe(&self, id: TypeId) -> String {
        match self.types[id] {
            Type::Void => "void".to_owned(),
            Type::Scalar(scalar) => scalar.name().to_owned(),
            Type::Vector(scalar, count) => format!("{}{count}", scalar.name()),
            Type::Pointer(pointee) => format!("{} {} *", pointee.space.name(), self.describe(pointee.id)),
            Type::Array(element, length) => {
                let mut text = self.describe(element);
                let length = length.map(|length| length.to_string()).unwrap_or_default();
                text.insert_str(text.find('[').unwrap_or(text.len()), &format!("[{length}]"));
                text
            }
            Type::Record(record) => {
                let record = &self.types.records[record];
                let name = record.name.map_or("{...}", |name| self.names.text(name));
                format!("{} {name}", if record.is_union { "union" } else { "struct" })
            }
            Type::Atomic(scalar) => format!("atomic_{}", scalar.name()),
            Type::AtomicFlag => "atomic_flag".to_owned(),
            Type::Image(name, _) | Type::Opaque(name) => name.to_owned(),
            Type::Sampler => "sampler_t".to_owned(),
            Type::Event => "event_t".to_owned(),
            Type::Block(_) => "block".to_owned(),
        }
    }
}
