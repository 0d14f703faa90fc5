//! Structs, unions and enums.

use super::Parser;
use super::attributes::Attributes;
use super::declarators::Naming;
use crate::limits;
use crate::primitives::Scalar;
use crate::sema::layout::DeclaredField;
use crate::sema::scope::{Meaning, Tag};
use crate::sema::{AddressSpace, Item, Qualified, Record, RecordId, Result, Symbol, Type, TypeId, Types, fail};
use crate::syntax::sym;

impl Parser<'_> {
    /// Reads from the keyword up to the body, and returns the tag's name with what it meant so far.
    fn tag(&mut self, attributes: &mut Attributes) -> Result<(Option<Symbol>, Tag)> {
        self.advance();
        self.attributes(attributes)?;
        if self.at(sym::OPEN_BRACE) {
            return Ok((None, Tag::Undeclared));
        }
        let name = self.identifier()?;
        let tags = &self.check.scopes.tags;
        let declares = self.at(sym::OPEN_BRACE) || self.at(sym::SEMICOLON);
        Ok((Some(name), if declares { tags.get_innermost(name).unwrap_or_default() } else { tags.get(name) }))
    }

    pub(super) fn record(&mut self) -> Result<TypeId> {
        let (start, is_union) = (self.position, self.at(sym::UNION));
        let mut attributes = Attributes::default();
        let (name, tag) = self.tag(&mut attributes)?;
        let records = &mut self.check.unit.types.records;
        let id = match tag {
            Tag::Record(id) if records[id].is_union == is_union => id,
            Tag::Undeclared => records.push(Record { name, is_union, ..Record::default() }),
            _ => return fail(self.previous(), "this tag names another kind of type"),
        };
        if let (Some(name), Tag::Undeclared) = (name, tag) {
            self.check.scopes.tags.declare(name, Tag::Record(id));
        }
        let (ty, head) = (self.check.unit.types.intern(Type::Record(id)), self.since(start));
        if self.at(sym::OPEN_BRACE) {
            let most_align = self.pack_in_force();
            let fields = self.fields()?;
            self.attributes(&mut attributes)?;
            if self.check.unit.types.is_complete(ty) {
                return fail(head, format!("`{}` is already defined", self.check.unit.describe(ty)));
            }
            self.check.unit.types.lay_out(id, &fields, attributes.packing, most_align);
            self.check.check_size(ty, 1, head)?;
            self.check.unit.items.push(Item::Record(id));
        }
        Ok(ty)
    }

    fn fields(&mut self) -> Result<Vec<DeclaredField>> {
        self.expect(sym::OPEN_BRACE)?;
        let (mut fields, mut names) = (Vec::new(), std::collections::HashSet::new());
        while !self.eat(sym::CLOSE_BRACE) {
            if self.eat(sym::SEMICOLON) || self.static_assertion()? {
                continue;
            }
            let (first_record, specifiers) = (self.check.unit.types.records.len(), self.specifiers()?);
            if self.eat(sym::SEMICOLON) {
                let types = &self.check.unit.types;
                let is_anonymous = |id: RecordId| id.index() >= first_record && types.records[id].name.is_none();
                if matches!(types[specifiers.ty.ty.id], Type::Record(id) if is_anonymous(id)) {
                    let (ty, packing) = (specifiers.ty.ty, specifiers.attributes.packing);
                    fields.push(DeclaredField { name: None, ty, type_align: None, packing });
                }
                continue;
            }
            loop {
                let field = self.declarator(&specifiers, Naming::Required)?;
                if self.at(sym::COLON) {
                    return fail(self.here(), "OpenCL C has no bit-fields");
                } else if field.head.is_some() {
                    return fail(field.span, "a field cannot be a function");
                } else if fields.len() >= limits::LIST_ITEMS {
                    return fail(field.span, format!("the type exceeds the limit of {} fields", limits::LIST_ITEMS));
                } else if !names.insert(field.name) {
                    return fail(field.span, format!("there already is a field `{}`", self.check.text(field.name)));
                } else if !matches!(self.check.unit.types[field.ty.ty.id], Type::Array(_, None)) {
                    self.check.check_complete(field.ty.ty.id, field.span)?;
                }
                let (ty, packing) =
                    (Qualified { space: AddressSpace::Private, ..field.ty.ty }, field.attributes.packing);
                fields.push(DeclaredField { name: Some(field.name), ty, type_align: field.ty.align, packing });
                if !self.eat(sym::COMMA) {
                    break;
                }
            }
            if !self.at(sym::CLOSE_BRACE) {
                self.expect(sym::SEMICOLON)?;
            }
        }
        Ok(fields)
    }

    /// The greatest alignment that `#pragma pack` allows here.
    fn pack_in_force(&mut self) -> Option<u64> {
        while let [pragma, rest @ ..] = self.pragmas
            && pragma.position as usize <= self.position
        {
            self.pragmas = rest;
            let Some(operands) = pragma.text.strip_prefix("pack").and_then(|rest| rest.trim().strip_prefix('(')) else {
                continue;
            };
            let mut align = *self.packs.last()?;
            for operand in operands.trim_end_matches(')').split(',').map(str::trim) {
                match (operand, operand.parse()) {
                    ("push", _) => self.packs.push(align),
                    ("pop", _) => {
                        self.packs.truncate((self.packs.len() - 1).max(1));
                        align = *self.packs.last()?;
                    }
                    ("", _) | (_, Ok(0)) => align = None,
                    (_, Ok(value @ (1 | 2 | 4 | 8 | 16))) => align = Some(value),
                    _ => {}
                }
            }
            *self.packs.last_mut()? = align;
        }
        *self.packs.last()?
    }

    /// As in clang, the type is the first of `uint`, `int`, `ulong` and `long` that holds every value.
    pub(super) fn enumeration(&mut self) -> Result<TypeId> {
        let mut attributes = Attributes::default();
        let (name, tag) = self.tag(&mut attributes)?;
        match (tag, self.at(sym::OPEN_BRACE)) {
            (Tag::Undeclared, true) => self.advance(),
            (Tag::Undeclared, false) => return Ok(Types::UINT),
            (Tag::Enum(id), false) => return Ok(id),
            _ => return fail(self.previous(), "this tag is already defined"),
        };
        let (mut next, mut least, mut greatest, mut large) = (0, 0, 0, Vec::new());
        while !self.at(sym::CLOSE_BRACE) {
            let (span, enumerator) = (self.here(), self.identifier()?);
            self.skip_attributes()?;
            let value = if self.eat(sym::ASSIGN) { self.integer_constant("an enumerator's value")? } else { next };
            (next, least, greatest) = (value + 1, value.min(least), value.max(greatest));
            let scalar = if i32::try_from(value).is_ok() { Scalar::I32 } else { holding(least, greatest, 4) };
            self.check.declare(enumerator, Meaning::Constant(Types::scalar(scalar), scalar.bits_of(value)), span)?;
            large.extend((scalar != Scalar::I32).then_some((enumerator, value)));
            if !self.eat(sym::COMMA) {
                break;
            }
        }
        self.expect(sym::CLOSE_BRACE)?;
        self.attributes(&mut attributes)?;
        let scalar = holding(least, greatest, if attributes.packing.is_packed { 1 } else { 4 });
        let id = Types::scalar(scalar);
        for (enumerator, value) in large {
            self.check.scopes.names.declare(enumerator, Meaning::Constant(id, scalar.bits_of(value)));
        }
        if let Some(name) = name {
            self.check.scopes.tags.declare(name, Tag::Enum(id));
        }
        Ok(id)
    }
}

/// The least integer type of at least `bytes` that holds both values.
fn holding(least: i128, greatest: i128, bytes: u64) -> Scalar {
    let scalar = Scalar::integer(bytes, least < 0);
    let range = scalar.range();
    if bytes == 8 || range.0 <= least && greatest <= range.1 { scalar } else { holding(least, greatest, bytes * 2) }
}
