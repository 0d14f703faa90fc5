//! Places: what can be read, written or pointed to.

use super::Checker;
use crate::sema::{AddressSpace, ExprId, ExprKind, Problem, Qualified, RecordId, Result, Symbol, Type, Types, fail};
use crate::source::Span;

impl Checker {
    pub fn string(&mut self, bytes: Vec<u8>, span: Span) -> Result<ExprId> {
        let id = self
            .unit
            .types
            .intern(Type::Array(Types::scalar(crate::primitives::Scalar::I8), Some(bytes.len() as u64 + 1)));
        self.add_qualified(
            ExprKind::String(bytes.into()),
            Qualified { space: AddressSpace::Constant, ..Qualified::plain(id) },
            span,
        )
    }

    pub fn dereference(&mut self, operand: ExprId, span: Span) -> Result<ExprId> {
        let pointer = self.value(operand)?;
        match self.type_of(pointer) {
            Type::Pointer(pointee) => self.add_qualified(ExprKind::Deref(pointer), pointee, span),
            _ => fail(span, format!("expected a pointer, found {}", self.describe(pointer))),
        }
    }

    pub fn address_of(&mut self, place: ExprId, span: Span) -> Result<ExprId> {
        if matches!(self.unit.exprs[place].kind, ExprKind::Swizzle { .. } | ExprKind::Lane { .. }) {
            return fail(span, "cannot take the address of a vector's component");
        } else if !self.unit.is_place(place) {
            return fail(span, "cannot take the address of a temporary value");
        }
        let pointer = self.pointer_to(self.unit.exprs[place].ty);
        self.add(ExprKind::AddressOf(place), pointer, span)
    }

    pub fn index(&mut self, base: ExprId, index: ExprId, span: Span) -> Result<ExprId> {
        if let Type::Vector(scalar, count) = self.type_of(base) {
            let index = self.integer(index, "an index")?;
            let kind = match self.unit.constant_integer(index) {
                Some(lane) if (0..count.into()).contains(&lane) => {
                    ExprKind::Swizzle { base, lanes: [lane as u8].into() }
                }
                _ => ExprKind::Lane { base, index },
            };
            return self.add_qualified(kind, Qualified { id: Types::scalar(scalar), ..self.unit.exprs[base].ty }, span);
        }
        let (first, second) = (self.value(base)?, self.value(index)?);
        let (pointer, index, pointee) = match (self.type_of(first), self.type_of(second)) {
            (Type::Pointer(pointee), _) => (first, second, pointee),
            (_, Type::Pointer(pointee)) => (second, first, pointee),
            _ => return fail(span, format!("cannot index {}", self.describe(first))),
        };
        let index = self.integer(index, "an index")?;
        self.check_stride(pointer, span)?;
        self.add_qualified(ExprKind::Index { pointer, index }, pointee, span)
    }

    /// Fails if `pointer` cannot be moved, as what it points to has no size.
    pub(super) fn check_stride(&self, pointer: ExprId, span: Span) -> Result<()> {
        match self.type_of(pointer) {
            Type::Pointer(pointee) if pointee.id != Types::VOID && !self.unit.types.is_complete(pointee.id) => {
                fail(span, format!("the size of `{}` is not known here", self.unit.describe(pointee.id)))
            }
            _ => Ok(()),
        }
    }

    /// The positions that lead to a field, through anonymous structs and unions.
    pub fn field_path(&self, record: RecordId, name: Symbol) -> Option<Vec<u32>> {
        for (position, field) in self.unit.types.records[record].fields.iter().enumerate() {
            let inner = match (field.name, self.unit.types[field.ty.id]) {
                (Some(own), _) if own == name => Some(Vec::new()),
                (None, Type::Record(inner)) => self.field_path(inner, name),
                _ => None,
            };
            if let Some(mut path) = inner {
                path.insert(0, position as u32);
                return Some(path);
            }
        }
        None
    }

    pub fn member(&mut self, mut base: ExprId, name: Symbol, span: Span) -> Result<ExprId> {
        let mut ty = self.unit.exprs[base].ty;
        let missing = |this: &Self, what| {
            Problem::new(span, format!("{} has no {what} `{}`", this.describe(base), this.text(name)))
        };
        let path = match self.unit.types[ty.id] {
            Type::Vector(scalar, count) => {
                let lanes = swizzle(self.text(name), count).ok_or_else(|| missing(self, "component"))?;
                ty.id = self.unit.types.numeric(scalar, lanes.len() as u8);
                return self.add_qualified(ExprKind::Swizzle { base, lanes: lanes.into() }, ty, span);
            }
            Type::Record(record) => self.field_path(record, name).ok_or_else(|| missing(self, "field"))?,
            Type::Pointer(_) => return Err(missing(self, "field").with_help("use `->` with a pointer")),
            _ => return Err(missing(self, "field")),
        };
        for field in path {
            if let Type::Record(record) = self.unit.types[ty.id] {
                let own = self.unit.types.records[record].fields[field as usize].ty;
                ty = Qualified {
                    space: ty.space,
                    is_const: ty.is_const || own.is_const,
                    is_volatile: ty.is_volatile || own.is_volatile,
                    ..own
                };
            }
            base = self.add_qualified(ExprKind::Member { base, field }, ty, span)?;
        }
        Ok(base)
    }

    pub(super) fn check_writable(&self, place: ExprId) -> Result<()> {
        let expr = &self.unit.exprs[place];
        let repeats = |lanes: &[u8]| (1..lanes.len()).any(|at| lanes[..at].contains(&lanes[at]));
        let what = match (&expr.kind, self.unit.types[expr.ty.id]) {
            _ if !self.unit.is_place(place) => "a temporary value",
            _ if expr.ty.space == AddressSpace::Constant => "constant memory",
            _ if expr.ty.is_const => "something that is `const`",
            (_, Type::Array(..)) => "a whole array",
            _ if !self.unit.types.is_complete(expr.ty.id) => "something of an incomplete type",
            (ExprKind::Swizzle { lanes, .. }, _) if repeats(lanes) => "one component twice",
            _ => return Ok(()),
        };
        fail(expr.span, format!("cannot assign to {what}"))
    }
}

/// The components that `name` selects from a vector of `count`.
fn swizzle(name: &str, count: u8) -> Option<Vec<u8>> {
    let room = count.next_power_of_two();
    let lanes: Vec<u8> = match name.as_bytes() {
        b"lo" => return Some((0..room / 2).collect()),
        b"hi" => return Some((room / 2..room).collect()),
        b"even" => return Some((0..room).step_by(2).collect()),
        b"odd" => return Some((1..room).step_by(2).collect()),
        [b's' | b'S', digits @ ..] => {
            digits.iter().map(|digit| Some(char::from(*digit).to_digit(16)? as u8)).collect::<Option<_>>()?
        }
        letters => {
            let set = if b"rgba".contains(letters.first()?) { b"rgba" } else { b"xyzw" };
            letters.iter().map(|letter| Some(set.iter().position(|own| own == letter)? as u8)).collect::<Option<_>>()?
        }
    };
    (matches!(lanes.len(), 1..=4 | 8 | 16) && lanes.iter().all(|lane| *lane < count)).then_some(lanes)
}
