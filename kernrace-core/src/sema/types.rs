//! The types of OpenCL C. Typedefs are resolved, and an enum is its integer type.

use std::collections::HashMap;
use std::ops::Index;

use super::Symbol;
use crate::arena::{Arena, Handle};
use crate::primitives::Scalar;

/// Names a [`Type`]. Equal types have equal ids.
pub type TypeId = Handle<Type>;
/// Names a [`Record`].
pub type RecordId = Handle<Record>;

/// A type without its outermost qualifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// `void`.
    Void,
    /// `bool`, an integer or a float. `size_t` is `ulong`, or `uint` where it is narrow.
    Scalar(Scalar),
    /// A vector with this many components.
    Vector(Scalar, u8),
    /// A pointer to this.
    Pointer(Qualified),
    /// An array, whose qualifiers are those of its elements. `None` is `[]`.
    Array(TypeId, Option<u64>),
    /// A struct or a union.
    Record(RecordId),
    /// `atomic_int` and its kin.
    Atomic(Scalar),
    /// `atomic_flag`, which is stored as an `int`.
    AtomicFlag,
    /// An image, by its type's name, such as `image2d_t`.
    Image(&'static str, Access),
    /// `sampler_t`.
    Sampler,
    /// `event_t`.
    Event,
    /// A block that returns this. Its uses are not modelled.
    Block(TypeId),
    /// A pipe, a queue or the like, by its type's name. Its uses are not modelled.
    Opaque(&'static str),
}

/// What a kernel may do with an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Access {
    ReadOnly,
    WriteOnly,
    ReadWrite,
}

/// Where a place lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum AddressSpace {
    Private,
    Local,
    Global,
    Constant,
    /// Any but `Constant`: what an unqualified pointer points to since OpenCL C 2.0.
    Generic,
}

/// A type with its qualifiers. Those of a value that is no place mean nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Qualified {
    /// The type itself.
    pub id: TypeId,
    /// The address space, stated or implied.
    pub space: AddressSpace,
    /// `const`.
    pub is_const: bool,
    /// `volatile`.
    pub is_volatile: bool,
    /// `restrict`.
    pub is_restrict: bool,
}

impl Qualified {
    /// The private, unqualified `id`.
    pub const fn plain(id: TypeId) -> Self {
        Self { id, space: AddressSpace::Private, is_const: false, is_volatile: false, is_restrict: false }
    }
}

/// A struct or a union.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// Its tag. Records of different scopes may share one.
    pub name: Option<Symbol>,
    /// Whether it is a union.
    pub is_union: bool,
    /// Whether its fields have been given.
    pub is_complete: bool,
    /// The fields, in order.
    pub fields: Vec<Field>,
    /// The size, with padding.
    pub bytes: u64,
    /// The alignment.
    pub align: u64,
    /// Whether attributes or `#pragma pack` took part in its layout. Declaring it `packed` and
    /// `aligned(align)`, and each field `aligned(field.align)`, gives the same layout.
    pub has_custom_layout: bool,
    /// How many records deep it is.
    pub(crate) depth: u32,
}

/// A field of a [`Record`].
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// Its name. An anonymous struct or union has none.
    pub name: Option<Symbol>,
    /// Its type.
    pub ty: Qualified,
    /// Its byte offset.
    pub offset: u64,
    /// Its alignment in this record.
    pub align: u64,
}

const SCALARS: [Scalar; 12] = {
    use Scalar::*;
    [Bool, I8, U8, I16, U16, I32, U32, I64, U64, F16, F32, F64]
};

/// Every type of a program.
#[derive(Clone, Debug)]
pub struct Types {
    list: Arena<Type>,
    ids: HashMap<Type, TypeId>,
    /// The structs and unions.
    pub records: Arena<Record>,
}

impl Default for Types {
    fn default() -> Self {
        let mut list = Arena::default();
        for scalar in SCALARS {
            list.push(Type::Scalar(scalar));
        }
        list.push(Type::Void);
        Self { list, ids: HashMap::new(), records: Arena::default() }
    }
}

impl Index<TypeId> for Types {
    type Output = Type;
    #[inline(always)]
    fn index(&self, id: TypeId) -> &Type {
        &self.list[id]
    }
}

impl Types {
    /// `void`.
    pub const VOID: TypeId = Handle::new(SCALARS.len());
    /// `bool`.
    pub const BOOL: TypeId = Self::scalar(Scalar::Bool);
    /// `int`.
    pub const INT: TypeId = Self::scalar(Scalar::I32);
    /// `uint`.
    pub const UINT: TypeId = Self::scalar(Scalar::U32);

    /// The id of a scalar type other than `Pointer`.
    #[inline(always)]
    pub const fn scalar(scalar: Scalar) -> TypeId {
        Handle::new(scalar as usize)
    }

    pub(crate) fn intern(&mut self, ty: Type) -> TypeId {
        match ty {
            Type::Void => Self::VOID,
            Type::Scalar(scalar) => Self::scalar(scalar),
            _ => *self.ids.entry(ty).or_insert_with(|| self.list.push(ty)),
        }
    }

    /// A vector, or for one lane the scalar.
    pub(crate) fn numeric(&mut self, scalar: Scalar, lanes: u8) -> TypeId {
        if lanes == 1 { Self::scalar(scalar) } else { self.intern(Type::Vector(scalar, lanes)) }
    }

    /// The component type and count of a scalar or a vector.
    pub fn lanes(&self, id: TypeId) -> Option<(Scalar, u8)> {
        match self[id] {
            Type::Scalar(scalar) => Some((scalar, 1)),
            Type::Vector(scalar, count) => Some((scalar, count)),
            _ => None,
        }
    }

    /// What a pointer points to.
    pub fn pointee(&self, id: TypeId) -> Option<Qualified> {
        if let Type::Pointer(pointee) = self[id] { Some(pointee) } else { None }
    }

    /// The one scalar that holds a value of this type, if one does.
    pub fn representation(&self, id: TypeId) -> Option<Scalar> {
        match self[id] {
            Type::Scalar(scalar) | Type::Atomic(scalar) => Some(scalar),
            Type::AtomicFlag => Some(Scalar::I32),
            Type::Pointer(_) | Type::Image(..) => Some(Scalar::Pointer),
            Type::Sampler => Some(Scalar::U32),
            Type::Event | Type::Block(_) | Type::Opaque(_) => Some(Scalar::U64),
            Type::Void | Type::Vector(..) | Type::Array(..) | Type::Record(_) => None,
        }
    }

    /// `sizeof`. As in GNU C it is 1 for `void`, and it is 0 for an incomplete type.
    pub fn bytes(&self, id: TypeId) -> u64 {
        match self[id] {
            Type::Vector(scalar, count) => scalar.bytes() * u64::from(count.next_power_of_two()),
            Type::Array(element, length) => self.bytes(element) * length.unwrap_or(0),
            Type::Record(record) => self.records[record].bytes,
            _ => self.representation(id).map_or(1, Scalar::bytes),
        }
    }

    /// `_Alignof`.
    pub fn align(&self, id: TypeId) -> u64 {
        match self[id] {
            Type::Array(element, _) => self.align(element),
            Type::Record(record) => self.records[record].align.max(1),
            _ => self.bytes(id),
        }
    }

    /// Whether objects of this type can exist.
    pub fn is_complete(&self, id: TypeId) -> bool {
        match self[id] {
            Type::Void | Type::Array(_, None) => false,
            Type::Record(record) => self.records[record].is_complete,
            _ => true,
        }
    }

    /// The type and the byte offset of an element, a field or a component.
    pub fn part(&self, id: TypeId, index: u64) -> (TypeId, u64) {
        match self[id] {
            Type::Array(element, _) => (element, self.bytes(element) * index),
            Type::Vector(scalar, _) => (Self::scalar(scalar), scalar.bytes() * index),
            Type::Record(record) => {
                let field = &self.records[record].fields[index as usize];
                (field.ty.id, field.offset)
            }
            _ => (id, 0),
        }
    }
}

/// Reads the name of a scalar or vector type from the start of `text`, and returns the rest too.
pub(crate) fn numeric_type_prefix(text: &str) -> Option<(Scalar, u8, &str)> {
    let letters = text.bytes().take_while(u8::is_ascii_lowercase).count();
    let scalar = *SCALARS[1..].iter().find(|scalar| scalar.name() == &text[..letters])?;
    let (lanes, rest) = lane_count_prefix(&text[letters..]);
    Some((scalar, lanes, rest))
}

/// Reads a vector's length from the start of `text`, 1 if there is none, and returns the rest too.
pub(crate) fn lane_count_prefix(text: &str) -> (u8, &str) {
    match text.as_bytes() {
        [b'1', b'6', ..] => (16, &text[2..]),
        [digit @ (b'2' | b'3' | b'4' | b'8'), ..] => (digit - b'0', &text[1..]),
        _ => (1, text),
    }
}
