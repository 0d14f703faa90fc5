//! Memory, and how the source lays it out.

use std::sync::Arc;

use super::{Handle, Scalar};
use crate::source::Span;

/// Names an [`Object`].
pub type ObjectId = Handle<Object>;

/// A piece of memory that overlaps no other.
#[derive(Clone, Debug)]
pub struct Object {
    /// The name in the source.
    pub name: String,
    /// Where it is declared.
    pub span: Span,
    /// Who shares it.
    pub space: Space,
    /// The layout of a declared object, or of one element of a buffer.
    pub shape: Shape,
    /// Where it comes from.
    pub origin: Origin,
}

/// An address space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    /// Each work-item has its own.
    Private,
    /// Each group has its own.
    Local,
    /// One for the launch. Images live here too.
    Global,
    /// One for the launch, never written.
    Constant,
}

/// Where an [`Object`] comes from.
#[derive(Clone, Debug)]
pub enum Origin {
    /// A pointer argument. The host chooses its length.
    Buffer,
    /// A declaration, as long as its shape. In the `Constant` space it has its initial content
    /// for ever; in the `Global` space an earlier launch may have changed it.
    Declared(Option<Arc<Content>>),
    /// An image argument.
    Image {
        /// The type's name, such as `image2d_t`.
        type_name: &'static str,
        /// Whether it is `write_only` or `read_write`.
        writable: bool,
    },
}

/// What an initializer at program scope, a constant table or a string literal puts in an object.
#[derive(Clone, Debug, Default)]
pub struct Content {
    /// The first bytes of the object. The rest are zero.
    pub bytes: Vec<u8>,
    /// Pointers among them: where each is stored, its target and the byte offset in that target.
    pub pointers: Vec<(u64, ObjectId, i64)>,
}

/// A source type's layout, which gives a byte offset its name.
#[derive(Clone, Debug)]
pub enum Shape {
    /// One scalar. A `void` buffer has `U8` elements.
    Scalar(Scalar),
    /// A vector with this many components. Three take the room of four.
    Vector(Scalar, u8),
    /// An array of this length.
    Array(Arc<Shape>, u64),
    /// A struct or a union.
    Record(Arc<Record>),
}

/// The layout of a struct or a union.
#[derive(Clone, Debug)]
pub struct Record {
    /// The size, with padding.
    pub bytes: u64,
    /// The fields, in order.
    pub fields: Vec<Field>,
}

/// A field of a [`Record`].
#[derive(Clone, Debug)]
pub struct Field {
    /// Its name, empty for an anonymous struct or union.
    pub name: String,
    /// Its byte offset.
    pub offset: u64,
    /// Its layout.
    pub shape: Shape,
}

impl Shape {
    /// The size, with padding.
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Scalar(scalar) => scalar.bytes(),
            Self::Vector(scalar, count) => scalar.bytes() * u64::from(count.next_power_of_two()),
            Self::Array(element, length) => element.bytes() * length,
            Self::Record(record) => record.bytes,
        }
    }
}
