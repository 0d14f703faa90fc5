//! Initializers, with designators and with braces left out.

use std::collections::BTreeMap;

use super::Parser;
use crate::sema::{ExprId, ExprKind, Result, Type, TypeId, fail};
use crate::source::Span;
use crate::syntax::{Kind, sym};

/// How many elements one `[first ... last]` may name.
const MOST_IN_RANGE: u64 = 1 << 16;

/// What has been given for an object so far.
enum Node {
    Whole(ExprId),
    /// By position.
    Parts(BTreeMap<u64, Node>),
}

/// The way from the braces' own object to one of its parts: each aggregate, and a position in it.
type Path = Vec<(TypeId, u64)>;

impl Parser<'_> {
    /// A value of type `ty`, or of the array that completes it.
    pub(super) fn initializer(&mut self, ty: TypeId) -> Result<ExprId> {
        if self.at(sym::OPEN_BRACE) {
            return self.nested(|this| this.braced(ty));
        }
        let expr = self.assignment()?;
        self.fitted(expr, ty)
    }

    fn is_text_for(&self, expr: ExprId, ty: TypeId) -> bool {
        matches!(self.check.unit.exprs[expr].kind, ExprKind::String(_)) && self.is_text_array(ty)
    }

    fn is_text_array(&self, ty: TypeId) -> bool {
        let types = &self.check.unit.types;
        matches!(types[ty], Type::Array(element, _) if matches!(types[element], Type::Scalar(scalar) if scalar.bits() == 8))
    }

    fn fitted(&mut self, expr: ExprId, ty: TypeId) -> Result<ExprId> {
        let (Type::Array(element, length), Type::Array(_, own)) = (self.check.unit.types[ty], self.check.type_of(expr))
        else {
            return self.check.convert(expr, ty);
        };
        if !self.is_text_for(expr, ty) {
            return fail(self.check.span(expr), "an array's initializer needs braces");
        }
        self.check.unit.exprs[expr].ty.id = self.check.unit.types.intern(Type::Array(element, length.or(own)));
        Ok(expr)
    }

    /// How many parts of an aggregate a list fills, or `None` for another type.
    fn part_count(&self, ty: TypeId) -> Option<u64> {
        match self.check.unit.types[ty] {
            Type::Array(_, length) => Some(length.unwrap_or(u64::MAX)),
            Type::Record(record) => Some(self.check.unit.types.records[record].fields.len() as u64),
            _ => None,
        }
    }

    fn is_union(&self, ty: TypeId) -> bool {
        matches!(self.check.unit.types[ty], Type::Record(record) if self.check.unit.types.records[record].is_union)
    }

    /// Whether another item of the list follows. If not, it reads the `}`.
    fn next_item(&mut self, is_first: bool) -> Result<bool> {
        if (is_first || self.eat(sym::COMMA)) && !self.at(sym::CLOSE_BRACE) {
            return Ok(true);
        }
        self.expect(sym::CLOSE_BRACE).map(|()| false)
    }

    fn braced(&mut self, ty: TypeId) -> Result<ExprId> {
        let start = self.position;
        self.advance();
        if let Type::Vector(scalar, _) = self.check.unit.types[ty] {
            let mut parts = Vec::new();
            while self.next_item(parts.is_empty())? {
                let is_braced = self.at(sym::OPEN_BRACE);
                parts.push(if is_braced {
                    self.initializer(crate::sema::Types::scalar(scalar))?
                } else {
                    self.assignment()?
                });
            }
            return self.check.vector_literal(ty, parts, true, self.since(start));
        }
        let is_text = self.token.kind == Kind::String && !self.peek(1).is(sym::OPEN_BRACKET) && self.is_text_array(ty);
        if self.part_count(ty).is_none() || is_text {
            let mut value = None;
            while self.next_item(value.is_none())? {
                value = value.or(Some(self.initializer(ty)?));
            }
            return value.map_or_else(|| self.check.constant(ty, 0, self.since(start)), Ok);
        }
        let (mut root, mut path) = (Node::Parts(BTreeMap::new()), vec![(ty, 0)]);
        while self.next_item(self.position == start + 1)? {
            self.item(&mut root, &mut path)?;
        }
        self.finish(root, ty, self.since(start))
    }

    fn item(&mut self, root: &mut Node, path: &mut Path) -> Result<()> {
        let range = self.designators(path)?;
        if self.part_count(path[0].0).is_some_and(|count| path[0].1 >= count) {
            // Compilers drop what is too much, with a warning.
            return if self.at(sym::OPEN_BRACE) {
                self.skip_brackets(sym::OPEN_BRACE, sym::CLOSE_BRACE)
            } else {
                self.assignment().map(drop)
            };
        }
        let value = if self.at(sym::OPEN_BRACE) {
            self.initializer(self.type_at(path))?
        } else {
            let expr = self.assignment()?;
            let is_whole = |this: &Self, ty| {
                this.is_text_for(expr, ty)
                    || this.check.type_id(expr) == ty && matches!(this.check.type_of(expr), Type::Record(_))
            };
            while self.part_count(self.type_at(path)).is_some_and(|count| count > 0)
                && !is_whole(self, self.type_at(path))
            {
                path.push((self.type_at(path), 0));
            }
            self.fitted(expr, self.type_at(path))?
        };
        self.set(root, path, value)?;
        if let Some((level, last)) = range {
            let span = self.check.span(value);
            let Some(bits) = self.check.unit.constant(value) else {
                return fail(span, "a range of elements takes a constant scalar");
            };
            while path[level].1 < last {
                path[level].1 += 1;
                let copy = self.check.constant(self.check.type_id(value), bits, span)?;
                self.set(root, path, copy)?;
            }
        }
        while let Some((ty, position)) = path.pop() {
            let count = self.part_count(ty).unwrap_or(0);
            let next = if self.is_union(ty) { count } else { position + 1 };
            if next < count || path.is_empty() {
                path.push((ty, next));
                break;
            }
        }
        Ok(())
    }

    fn type_at(&self, path: &Path) -> TypeId {
        let (ty, position) = path[path.len() - 1];
        self.check.unit.types.part(ty, position).0
    }

    /// Points `path` at what the designators name, if any stand here. For `[first ... last]` it
    /// returns that step's level in the path, and `last`.
    fn designators(&mut self, path: &mut Path) -> Result<Option<(usize, u64)>> {
        let is_old_style = self.at_identifier() && self.peek(1).is(sym::COLON);
        if !self.at(sym::DOT) && !self.at(sym::OPEN_BRACKET) && !is_old_style {
            return Ok(None);
        }
        let (mut ty, mut range) = (path[0].0, None);
        path.clear();
        while self.at(sym::DOT) || self.at(sym::OPEN_BRACKET) || path.is_empty() {
            let start = self.position;
            if self.eat(sym::OPEN_BRACKET) {
                let first = self.element_designator(ty)?;
                if self.eat(sym::ELLIPSIS) {
                    let last = self.element_designator(ty)?;
                    if last < first || last - first >= MOST_IN_RANGE || range.replace((path.len(), last)).is_some() {
                        return fail(
                            self.since(start),
                            format!("a designator can have one range, of 1 to {MOST_IN_RANGE} elements"),
                        );
                    }
                }
                self.expect(sym::CLOSE_BRACKET)?;
                path.push((ty, first));
                ty = self.type_at(path);
            } else {
                self.eat(sym::DOT);
                for position in self.field_designator(ty)? {
                    path.push((ty, position.into()));
                    ty = self.type_at(path);
                }
            }
        }
        self.eat(if is_old_style { sym::COLON } else { sym::ASSIGN });
        Ok(range)
    }

    fn element_designator(&mut self, array: TypeId) -> Result<u64> {
        let start = self.position;
        match (self.check.unit.types[array], u64::try_from(self.integer_constant("a designator")?)) {
            (Type::Array(element, length), Ok(index)) if length.is_none_or(|length| index < length) => {
                self.check.check_size(element, index.saturating_add(1), self.since(start)).map(|()| index)
            }
            _ => fail(self.since(start), format!("`{}` has no such element", self.check.unit.describe(array))),
        }
    }

    /// Reads a field's name, and returns the positions that lead to it.
    pub(super) fn field_designator(&mut self, ty: TypeId) -> Result<Vec<u32>> {
        let name = self.identifier()?;
        match self.check.unit.types[ty] {
            Type::Record(record) => self.check.field_path(record, name),
            _ => None,
        }
        .map_or_else(
            || {
                fail(
                    self.previous(),
                    format!("`{}` has no field `{}`", self.check.unit.describe(ty), self.check.text(name)),
                )
            },
            Ok,
        )
    }

    fn set(&self, mut node: &mut Node, path: &Path, value: ExprId) -> Result<()> {
        for &(ty, position) in path {
            if let Node::Whole(earlier) = *node {
                let ExprKind::Aggregate(parts) = &self.check.unit.exprs[earlier].kind else {
                    return fail(
                        self.check.span(value),
                        "this overrides a part of an earlier value, which is not supported",
                    );
                };
                *node = Node::Parts(parts.iter().map(|part| (part.0, Node::Whole(part.1))).collect());
            }
            let Node::Parts(parts) = node else { break };
            if self.is_union(ty) {
                parts.retain(|own, _| *own == position);
            }
            node = parts.entry(position).or_insert(Node::Parts(BTreeMap::new()));
        }
        *node = Node::Whole(value);
        Ok(())
    }

    fn finish(&mut self, node: Node, mut ty: TypeId, span: Span) -> Result<ExprId> {
        let parts = match node {
            Node::Whole(value) => return Ok(value),
            Node::Parts(parts) => parts,
        };
        if let Type::Array(element, None) = self.check.unit.types[ty] {
            let length = parts.last_key_value().map_or(0, |last| last.0 + 1);
            self.check.check_size(element, length, span)?;
            ty = self.check.unit.types.intern(Type::Array(element, Some(length)));
        }
        let mut values = Vec::with_capacity(parts.len());
        for (position, part) in parts {
            let part_type = self.check.unit.types.part(ty, position).0;
            if !self.check.unit.types.is_complete(part_type) {
                return fail(span, "a flexible array member cannot have an initializer");
            }
            values.push((position, self.finish(part, part_type, span)?));
        }
        self.check.add(ExprKind::Aggregate(values), ty, span)
    }
}
