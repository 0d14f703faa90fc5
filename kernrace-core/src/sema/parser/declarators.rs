//! Declarators: the stars, brackets and parameter lists around a name.

use super::Parser;
use super::attributes::Attributes;
use super::specifiers::Specifiers;
use crate::sema::check::FunctionHead;
use crate::sema::scope::{Meaning, Written};
use crate::sema::{Qualified, Result, Symbol, Type, Types, fail};
use crate::source::Span;
use crate::syntax::sym;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    Required,
    Optional,
    Absent,
}

pub(super) struct Declarator {
    /// Empty if there is none.
    pub name: Symbol,
    pub span: Span,
    /// For a function, its result.
    pub ty: Written,
    pub head: Option<FunctionHead>,
    /// Its own and those of the specifiers.
    pub attributes: Attributes,
}

/// One step from the specifiers' type to the declared one.
enum Derivation {
    /// With the pointer's own qualifiers.
    Pointer(Written),
    Block,
    Array(Option<u64>),
    Function(FunctionHead),
}

impl Parser<'_> {
    pub(super) fn declarator(&mut self, specifiers: &Specifiers, naming: Naming) -> Result<Declarator> {
        let attributes = specifiers.attributes.clone();
        let mut declarator =
            Declarator { name: sym::EMPTY, span: self.here(), ty: specifiers.ty, head: None, attributes };
        let derivations = self.derivations(&mut declarator, naming)?;
        if self.at(sym::ASM_2) || self.at(sym::ASM_3) {
            self.advance();
            self.skip_brackets(sym::OPEN_PAREN, sym::CLOSE_PAREN)?;
        }
        self.attributes(&mut declarator.attributes)?;
        declarator.ty.ty.id = self.vectorized(declarator.ty.ty.id, &mut declarator.attributes)?;
        for derivation in derivations {
            self.derive(&mut declarator, derivation)?;
        }
        Ok(declarator)
    }

    fn derive(&mut self, declarator: &mut Declarator, derivation: Derivation) -> Result<()> {
        let (inner, span) = (declarator.ty, declarator.span);
        match (derivation, declarator.head.take()) {
            (Derivation::Block, Some(_)) => {
                declarator.ty = Written::plain(self.check.unit.types.intern(Type::Block(inner.ty.id)))
            }
            (Derivation::Block, None) => return fail(span, "a block needs a parameter list"),
            (_, Some(_)) => return fail(span, "OpenCL C has no function pointers"),
            (Derivation::Pointer(own), None) => {
                self.check.check_size(inner.ty.id, 0, span)?;
                let id = self.check.pointer_to(inner.or_in(self.check.default_space()));
                declarator.ty = Written { ty: Qualified { id, ..own.ty }, ..own };
            }
            (Derivation::Array(length), None) => {
                self.check.check_complete(inner.ty.id, span)?;
                self.check.check_size(inner.ty.id, length.unwrap_or(1), span)?;
                declarator.ty.ty.id = self.check.unit.types.intern(Type::Array(inner.ty.id, length));
            }
            (Derivation::Function(_), None) if matches!(self.check.unit.types[inner.ty.id], Type::Array(..)) => {
                return fail(span, "a function cannot return an array");
            }
            (Derivation::Function(head), None) => declarator.head = Some(head),
        }
        Ok(())
    }

    /// Reads the name too. The steps come in the order in which they apply.
    fn derivations(&mut self, declarator: &mut Declarator, naming: Naming) -> Result<Vec<Derivation>> {
        let mut steps = Vec::new();
        self.attributes(&mut declarator.attributes)?;
        while self.at(sym::STAR) || self.at(sym::CARET) {
            let is_block = self.advance().is(sym::CARET);
            let mut own = Written::plain(Types::VOID);
            while self.qualifier(&mut own)? || self.at_attribute() {
                self.attributes(&mut declarator.attributes)?;
            }
            steps.push(if is_block { Derivation::Block } else { Derivation::Pointer(own) });
        }
        let mut inner = Vec::new();
        if naming != Naming::Absent && self.at_identifier() {
            (declarator.span, declarator.name) = (self.here(), self.advance().symbol);
        } else if self.at(sym::OPEN_PAREN) && (naming == Naming::Required || self.at_nested_declarator()) {
            self.advance();
            inner = self.nested(|this| this.derivations(declarator, naming))?;
            self.expect(sym::CLOSE_PAREN)?;
        } else if naming == Naming::Required {
            return Err(self.expected("a name"));
        }
        let first_suffix = steps.len();
        loop {
            if self.eat(sym::OPEN_BRACKET) {
                steps.push(Derivation::Array(
                    self.array_length(naming == Naming::Optional && steps.len() == first_suffix && inner.is_empty())?,
                ));
            } else if self.eat(sym::OPEN_PAREN) {
                steps.push(Derivation::Function(self.nested(Self::parameters)?));
            } else {
                break;
            }
        }
        steps[first_suffix..].reverse();
        steps.append(&mut inner);
        Ok(steps)
    }

    /// Whether this `(` holds a declarator, not parameters.
    fn at_nested_declarator(&mut self) -> bool {
        let next = self.peek(1);
        !next.is(sym::CLOSE_PAREN) && !self.starts_type(next)
    }

    /// Reads from after `[`. A length that `decays` away need not be constant.
    fn array_length(&mut self, decays: bool) -> Result<Option<u64>> {
        while self.eat(sym::STATIC) || self.qualifier(&mut Written::plain(Types::VOID))? {}
        if self.eat(sym::CLOSE_BRACKET) {
            return Ok(None);
        }
        let expr = self.assignment()?;
        let value = self.check.integer(expr, "an array's length")?;
        self.expect(sym::CLOSE_BRACKET)?;
        match self.check.unit.constant_integer(value).map(u64::try_from) {
            Some(Ok(length)) => Ok(Some(length)),
            None if decays => Ok(None),
            None => fail(self.check.span(expr), "an array's length must be constant in OpenCL C"),
            Some(Err(_)) => fail(self.check.span(expr), "an array's length cannot be negative"),
        }
    }

    /// Reads from after `(`.
    fn parameters(&mut self) -> Result<FunctionHead> {
        let mut head = FunctionHead::default();
        self.check.scopes.open();
        while !self.at(sym::CLOSE_PAREN) || !head.parameters.is_empty() {
            if self.eat(sym::ELLIPSIS) {
                head.is_variadic = true;
                break;
            }
            let specifiers = self.specifiers()?;
            let parameter = self.declarator(&specifiers, Naming::Optional)?;
            if parameter.head.is_some() {
                return fail(parameter.span, "OpenCL C has no function pointers");
            } else if parameter.ty.ty.id == Types::VOID && head.parameters.is_empty() && parameter.name == sym::EMPTY {
                break;
            }
            let id = self.check.parameter(parameter.name, parameter.span, parameter.ty);
            self.check.scopes.names.declare(parameter.name, Meaning::Variable(id));
            head.parameters.push(id);
            if !self.eat(sym::COMMA) {
                break;
            }
        }
        self.check.scopes.close();
        self.expect(sym::CLOSE_PAREN)?;
        Ok(head)
    }

    pub(super) fn type_name(&mut self) -> Result<Written> {
        let specifiers = self.specifiers()?;
        let declarator = self.declarator(&specifiers, Naming::Absent)?;
        if declarator.head.is_some() {
            fail(declarator.span, "expected the type of a value")
        } else {
            Ok(declarator.ty)
        }
    }

    pub(super) fn at_parenthesized_type(&mut self) -> bool {
        self.at(sym::OPEN_PAREN) && self.starts_type(self.peek(1))
    }

    pub(super) fn parenthesized_type(&mut self) -> Result<Written> {
        self.expect(sym::OPEN_PAREN)?;
        let ty = self.nested(Self::type_name)?;
        self.expect(sym::CLOSE_PAREN)?;
        Ok(ty)
    }
}
