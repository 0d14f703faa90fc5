//! Names for types. Every derived type gets a `typedef`, so that no declarator is ever nested.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use kernrace_core::ir::Scalar;
use kernrace_core::sema::{Access, AddressSpace, RecordId, Type, TypeId, Unit};

pub(super) fn space_name(space: AddressSpace) -> &'static str {
    match space {
        AddressSpace::Private => "__private",
        AddressSpace::Local => "__local",
        AddressSpace::Global => "__global",
        AddressSpace::Constant => "__constant",
        AddressSpace::Generic => "",
    }
}

/// Collects the definitions of the types that are named.
pub(super) struct TypeNames<'a> {
    unit: &'a Unit,
    lacks_doubles: bool,
    names: HashMap<TypeId, String>,
    declared: Vec<RecordId>,
    defined: HashSet<RecordId>,
    definitions: String,
}

impl<'a> TypeNames<'a> {
    pub fn new(unit: &'a Unit, lacks_doubles: bool) -> Self {
        let (names, declared, defined, definitions) = Default::default();
        Self { unit, lacks_doubles, names, declared, defined, definitions }
    }

    /// A driver without `double` reads a literal such as `0.5` as a `float`.
    pub fn scalar(&self, scalar: Scalar) -> &'static str {
        (if scalar == Scalar::F64 && self.lacks_doubles { Scalar::F32 } else { scalar }).name()
    }

    pub fn name(&mut self, id: TypeId) -> String {
        if let Some(name) = self.names.get(&id) {
            return name.clone();
        }
        let alias = format!("kr_type_{}", id.index());
        let name = match self.unit.types[id] {
            Type::Void | Type::Block(_) => "void".into(),
            Type::Scalar(scalar) => self.scalar(scalar).into(),
            Type::Vector(scalar, lanes) => format!("{}{lanes}", self.scalar(scalar)),
            Type::Atomic(scalar) => format!("atomic_{}", scalar.name()),
            Type::AtomicFlag => "atomic_flag".into(),
            Type::Image(name, Access::ReadOnly) => format!("__read_only {name}"),
            Type::Image(name, Access::WriteOnly) => format!("__write_only {name}"),
            Type::Image(name, Access::ReadWrite) => format!("__read_write {name}"),
            Type::Sampler => "sampler_t".into(),
            // The library carries out asynchronous copies itself, and numbers their events.
            Type::Event => "uint".into(),
            Type::Opaque(name) => name.into(),
            Type::Record(record) => {
                self.define(record);
                self.declare(record)
            }
            Type::Pointer(pointee) => {
                let target = match self.unit.types[pointee.id] {
                    Type::Record(record) => self.declare(record),
                    _ => self.name(pointee.id),
                };
                let volatile = if pointee.is_volatile { " volatile" } else { "" };
                let _ =
                    writeln!(self.definitions, "typedef {target}{volatile} {} *{alias};", space_name(pointee.space));
                alias
            }
            Type::Array(element, length) => {
                let (element, length) = (self.name(element), length.map_or(String::new(), |length| length.to_string()));
                let _ = writeln!(self.definitions, "typedef {element} {alias}[{length}];");
                alias
            }
        };
        self.names.insert(id, name.clone());
        name
    }

    /// A value of this type with no bit set.
    pub fn zero(&mut self, id: TypeId) -> String {
        match self.unit.types[id] {
            Type::Record(_) => format!("(({}){{0}})", self.name(id)),
            _ => format!("(({})(0))", self.name(id)),
        }
    }

    fn declare(&mut self, id: RecordId) -> String {
        let keyword = if self.unit.types.records[id].is_union { "union" } else { "struct" };
        let name = format!("{keyword} kr_record_{}", id.index());
        if !self.declared.contains(&id) {
            self.declared.push(id);
            let _ = writeln!(self.definitions, "{name};");
        }
        name
    }

    fn define(&mut self, id: RecordId) {
        let record = &self.unit.types.records[id];
        if !record.is_complete || !self.defined.insert(id) {
            return;
        }
        let aligned = |prefix: &str, align: u64| match record.has_custom_layout {
            true => format!(" __attribute__(({prefix}aligned({align})))"),
            false => String::new(),
        };
        // Rusticl misplaces the fields of packed records, so only those that need it are.
        let is_packed = record.fields.iter().any(|field| field.align < self.unit.types.align(field.ty.id));
        let mut text = format!("{} {{\n", self.declare(id));
        for (index, field) in record.fields.iter().enumerate() {
            let volatile = if field.ty.is_volatile { " volatile" } else { "" };
            let _ = writeln!(text, "    {}{volatile} f{index}{};", self.name(field.ty.id), aligned("", field.align));
        }
        let _ =
            writeln!(self.definitions, "{text}}}{};", aligned(if is_packed { "packed, " } else { "" }, record.align));
    }

    /// The definitions, with those of the records that only pointers have named so far.
    pub fn finish(mut self) -> String {
        let mut next = 0;
        while let Some(&record) = self.declared.get(next) {
            self.define(record);
            next += 1;
        }
        self.definitions
    }
}
