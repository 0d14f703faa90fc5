//! `__attribute__((...))`.

use super::Parser;
use crate::sema::layout::Packing;
use crate::sema::{Result, Type, TypeId, fail};
use crate::source::Span;
use crate::syntax::sym;

/// What `aligned` means with no operand.
const DEFAULT_ALIGN: u64 = 16;

/// Ignoring one of these would change what the program does.
const REFUSED: [&str; 7] =
    ["mode", "cleanup", "alias", "address_space", "transparent_union", "enable_if", "matrix_type"];

#[derive(Clone, Debug, Default)]
pub(super) struct Attributes {
    pub packing: Packing,
    pub is_overloadable: bool,
    pub required_local_size: Option<[u64; 3]>,
    /// The operand of `ext_vector_type`, or with `true` that of `vector_size`, and its place.
    pub vector: Option<(u64, bool, Span)>,
    /// Those that change nothing for us, as text.
    pub others: Vec<String>,
}

impl Parser<'_> {
    pub(super) fn at_attribute(&self) -> bool {
        self.at(sym::ATTRIBUTE) || self.at(sym::ATTRIBUTE_2)
    }

    /// Adds the attributes that stand here, if any.
    pub(super) fn attributes(&mut self, attributes: &mut Attributes) -> Result<()> {
        while self.at_attribute() {
            self.advance();
            self.expect(sym::OPEN_PAREN)?;
            self.expect(sym::OPEN_PAREN)?;
            loop {
                if self.token.is_name() {
                    self.attribute(attributes)?;
                }
                if !self.eat(sym::COMMA) {
                    break;
                }
            }
            self.expect(sym::CLOSE_PAREN)?;
            self.expect(sym::CLOSE_PAREN)?;
        }
        Ok(())
    }

    pub(super) fn skip_attributes(&mut self) -> Result<()> {
        if self.at_attribute() { self.attributes(&mut Attributes::default()) } else { Ok(()) }
    }

    fn attribute(&mut self, attributes: &mut Attributes) -> Result<()> {
        let start = self.position;
        let name = self.advance().symbol;
        match self.check.text(name).trim_matches('_') {
            "packed" => attributes.packing.is_packed = true,
            "overloadable" => attributes.is_overloadable = true,
            "aligned" => {
                let align = if self.at(sym::OPEN_PAREN) { self.alignment()? } else { DEFAULT_ALIGN };
                attributes.packing.align = attributes.packing.align.max(Some(align));
            }
            "reqd_work_group_size" => attributes.required_local_size = Some(self.positive_operands()?),
            text @ ("ext_vector_type" | "vector_size") => {
                let is_in_bytes = text == "vector_size";
                let [operand] = self.positive_operands()?;
                attributes.vector = Some((operand, is_in_bytes, self.since(start)));
            }
            // The `opencl_` ones are address spaces.
            text if REFUSED.contains(&text) || text.starts_with("opencl_") && text != "opencl_unroll_hint" => {
                return fail(self.since(start), format!("the attribute `{text}` is not supported"));
            }
            _ => {
                if self.at(sym::OPEN_PAREN) {
                    self.skip_brackets(sym::OPEN_PAREN, sym::CLOSE_PAREN)?;
                }
                let mut text = String::new();
                for pair in self.tokens[start..=self.position].windows(2) {
                    text.push_str(self.check.text(pair[0].symbol));
                    text.push_str(if pair[0].is_name() && pair[1].is_name() { " " } else { "" });
                }
                attributes.others.push(text);
            }
        }
        Ok(())
    }

    /// The parenthesized operand of `aligned` or `_Alignas`.
    pub(super) fn alignment(&mut self) -> Result<u64> {
        if self.at_parenthesized_type() {
            let written = self.parenthesized_type()?;
            return Ok(written.align.unwrap_or(self.check.unit.types.align(written.ty.id)));
        }
        let start = self.position;
        match self.positive_operands()? {
            [align] if align.is_power_of_two() => Ok(align),
            _ => fail(self.since(start), "an alignment must be a power of two"),
        }
    }

    fn positive_operands<const COUNT: usize>(&mut self) -> Result<[u64; COUNT]> {
        let mut operands = [0; COUNT];
        for (position, operand) in operands.iter_mut().enumerate() {
            self.expect(if position == 0 { sym::OPEN_PAREN } else { sym::COMMA })?;
            let start = self.position;
            *operand = match self.integer_constant("the attribute's operand")? {
                value @ 1..=0xffff_ffff => value as u64,
                _ => return fail(self.since(start), "the attribute's operand must be positive and fit in 32 bits"),
            };
        }
        self.expect(sym::CLOSE_PAREN)?;
        Ok(operands)
    }

    /// `ty`, or the vector of it that `attributes` ask for.
    pub(super) fn vectorized(&mut self, ty: TypeId, attributes: &mut Attributes) -> Result<TypeId> {
        let Some((operand, is_in_bytes, span)) = attributes.vector.take() else { return Ok(ty) };
        let types = &mut self.check.unit.types;
        match (types[ty], if is_in_bytes { operand / types.bytes(ty).max(1) } else { operand }) {
            (Type::Scalar(scalar), count @ (2..=4 | 8 | 16)) if scalar.bits() > 1 => {
                Ok(types.numeric(scalar, count as u8))
            }
            _ => fail(span, "a vector has 2, 3, 4, 8 or 16 components, which are numbers"),
        }
    }
}
