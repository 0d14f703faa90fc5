//! The words at the start of a declaration.

use super::Parser;
use super::attributes::Attributes;
use crate::Standard;
use crate::primitives::Scalar;
use crate::sema::check::StorageClass;
use crate::sema::scope::{Meaning, Written};
use crate::sema::{Access, AddressSpace, Problem, Result, Type, Types, fail};
use crate::syntax::{Token, sym};

#[derive(Debug)]
pub(super) struct Specifiers {
    pub ty: Written,
    pub class: StorageClass,
    pub is_kernel: bool,
    /// `__auto_type`: the initializer gives the type.
    pub is_inferred: bool,
    pub attributes: Attributes,
}

/// The keywords that make up an integer type.
#[derive(Default)]
struct IntegerWords {
    bytes: Option<u64>,
    is_unsigned: bool,
    is_given: bool,
}

impl Parser<'_> {
    /// Whether `token` starts a type, and so a declaration.
    pub(super) fn starts_type(&mut self, token: Token) -> bool {
        if !token.is_name() || token.symbol.is_keyword() {
            return token.symbol.is_specifier();
        }
        matches!(self.check.meaning(token.symbol), Meaning::Type(_)) || self.is_soft_keyword(token)
    }

    /// Whether `token` is one of the words that older programs may use as names.
    fn is_soft_keyword(&mut self, token: Token) -> bool {
        match token.symbol {
            sym::GENERIC | sym::PIPE => self.check.standard >= Standard::Cl20,
            sym::TYPEOF => matches!(self.check.meaning(token.symbol), Meaning::Undeclared),
            _ => false,
        }
    }

    /// Applies the qualifier that stands here, if one does.
    pub(super) fn qualifier(&mut self, written: &mut Written) -> Result<bool> {
        let mut space = None;
        match self.token.symbol {
            sym::CONST | sym::CONST_2 | sym::CONST_3 => written.ty.is_const = true,
            sym::VOLATILE | sym::VOLATILE_2 | sym::VOLATILE_3 => written.ty.is_volatile = true,
            sym::RESTRICT | sym::RESTRICT_2 | sym::RESTRICT_3 => written.ty.is_restrict = true,
            sym::GLOBAL | sym::GLOBAL_2 => space = Some(AddressSpace::Global),
            sym::LOCAL | sym::LOCAL_2 => space = Some(AddressSpace::Local),
            sym::CONSTANT | sym::CONSTANT_2 => space = Some(AddressSpace::Constant),
            sym::PRIVATE | sym::PRIVATE_2 => space = Some(AddressSpace::Private),
            sym::GENERIC if self.check.standard < Standard::Cl20 => return Ok(false),
            sym::GENERIC | sym::GENERIC_2 => space = Some(AddressSpace::Generic),
            _ => return Ok(false),
        }
        if let Some(space) = space {
            if written.has_space && written.ty.space != space {
                return fail(self.here(), "a type can be in one address space only");
            }
            (written.ty.space, written.has_space) = (space, true);
        }
        self.advance();
        Ok(true)
    }

    /// As in old C, the type is `int` if the words name none.
    pub(super) fn specifiers(&mut self) -> Result<Specifiers> {
        let start = self.position;
        let (ty, attributes) = (Written::plain(Types::INT), Attributes::default());
        let mut all = Specifiers { ty, class: StorageClass::None, is_kernel: false, is_inferred: false, attributes };
        let (mut named, mut words) = (None, IntegerWords::default());
        let (mut access, mut is_pipe, mut is_atomic) = (None, false, false);
        while self.token.is_name() {
            if self.qualifier(&mut all.ty)? {
                continue;
            }
            match self.token.symbol {
                sym::TYPEDEF => all.class = StorageClass::Typedef,
                sym::STATIC => all.class = StorageClass::Static,
                sym::EXTERN => all.class = StorageClass::Extern,
                sym::KERNEL | sym::KERNEL_2 => all.is_kernel = true,
                sym::AUTO
                | sym::REGISTER
                | sym::INLINE
                | sym::INLINE_2
                | sym::INLINE_3
                | sym::NORETURN
                | sym::EXTENSION => {}
                sym::READ_ONLY | sym::READ_ONLY_2 => access = Some(Access::ReadOnly),
                sym::WRITE_ONLY | sym::WRITE_ONLY_2 => access = Some(Access::WriteOnly),
                sym::READ_WRITE | sym::READ_WRITE_2 => access = Some(Access::ReadWrite),
                sym::PIPE if self.check.standard >= Standard::Cl20 => is_pipe = true,
                sym::ATOMIC if !self.peek(1).is(sym::OPEN_PAREN) => is_atomic = true,
                sym::AUTO_TYPE => (all.is_inferred, words.is_given) = (true, true),
                sym::INT | sym::SIGNED | sym::SIGNED_2 | sym::SIGNED_3 => words.is_given = true,
                sym::UNSIGNED => (words.is_unsigned, words.is_given) = (true, true),
                sym::CHAR => (words.bytes, words.is_given) = (Some(1), true),
                sym::SHORT => (words.bytes, words.is_given) = (Some(2), true),
                sym::LONG => (words.bytes, words.is_given) = (Some(8), true),
                sym::ATTRIBUTE | sym::ATTRIBUTE_2 => {
                    self.attributes(&mut all.attributes)?;
                    continue;
                }
                sym::ALIGNAS => {
                    self.advance();
                    all.attributes.packing.align = all.attributes.packing.align.max(Some(self.alignment()?));
                    continue;
                }
                symbol => {
                    let has_type = named.is_some() || words.is_given;
                    if has_type && symbol.is_specifier() {
                        return fail(self.here(), "the declaration already has a type");
                    } else if has_type {
                        break;
                    }
                    is_atomic |= symbol == sym::ATOMIC;
                    named = self.named_type()?;
                    if named.is_none() {
                        break;
                    }
                    continue;
                }
            }
            self.advance();
        }
        let base = match named {
            Some(_) if words.is_given => return fail(self.since(start), "these words do not make a type"),
            Some(named) => named,
            None if !words.is_given && self.at_unknown_type(start) => return Err(self.unknown_type()),
            None => Written::plain(Types::scalar(Scalar::integer(words.bytes.unwrap_or(4), !words.is_unsigned))),
        };
        let types = &mut self.check.unit.types;
        let id = match (types[base.ty.id], access) {
            _ if is_pipe => types.intern(Type::Opaque("pipe")),
            (Type::Image(name, _), Some(access)) => types.intern(Type::Image(name, access)),
            (Type::Scalar(scalar), _) if is_atomic && scalar != Scalar::Bool => types.intern(Type::Atomic(scalar)),
            _ => base.ty.id,
        };
        let ty = &mut all.ty;
        ty.ty = crate::sema::Qualified {
            id: self.vectorized(id, &mut all.attributes)?,
            space: ty.or_in(base.ty.space).space,
            is_const: ty.ty.is_const || base.ty.is_const,
            is_volatile: ty.ty.is_volatile || base.ty.is_volatile,
            is_restrict: ty.ty.is_restrict || base.ty.is_restrict,
        };
        (ty.has_space, ty.align) = (ty.has_space || base.has_space, base.align);
        Ok(all)
    }

    /// Whether what stands here, after the words from `start` on, was meant as a type.
    fn at_unknown_type(&self, start: usize) -> bool {
        let next = self.peek(1);
        let is_function = self.at_identifier() && next.is(sym::OPEN_PAREN) && self.check.scopes.is_program_scope();
        self.position == start && !is_function || self.at_identifier() && (next.is_name() || next.is(sym::STAR))
    }

    pub(super) fn unknown_type(&self) -> Box<Problem> {
        if !self.at_identifier() {
            return self.expected("a declaration");
        }
        let text = self.check.text(self.token.symbol);
        let help = match self.token.symbol {
            sym::GENERIC | sym::PIPE => Some("it is a keyword with `--cl-std CL2.0`".to_owned()),
            name => self.check.undeclared(name, self.here()).help,
        };
        Box::new(Problem { span: self.here(), message: format!("`{text}` is not a type"), help })
    }

    /// Reads a type that is more than integer keywords, if one stands here.
    fn named_type(&mut self) -> Result<Option<Written>> {
        let symbol = self.token.symbol;
        let id = match symbol {
            sym::VOID => Types::VOID,
            sym::BOOL | sym::BOOL_2 => Types::BOOL,
            sym::HALF | sym::HALF_2 => Types::scalar(Scalar::F16),
            sym::FLOAT => Types::scalar(Scalar::F32),
            sym::DOUBLE => Types::scalar(Scalar::F64),
            sym::STRUCT | sym::UNION => return self.nested(Self::record).map(|id| Some(Written::plain(id))),
            sym::ENUM => return self.nested(Self::enumeration).map(|id| Some(Written::plain(id))),
            sym::TYPEOF_2 | sym::TYPEOF_3 | sym::ATOMIC => return self.nested(Self::type_of).map(Some),
            sym::TYPEOF if self.is_soft_keyword(self.token) => return self.nested(Self::type_of).map(Some),
            name if name.is_keyword() => return Ok(None),
            name => {
                let Meaning::Type(written) = self.check.meaning(name) else { return Ok(None) };
                self.advance();
                return Ok(Some(written));
            }
        };
        self.advance();
        Ok(Some(Written::plain(id)))
    }

    fn type_of(&mut self) -> Result<Written> {
        self.advance();
        if self.at_parenthesized_type() {
            return self.parenthesized_type();
        }
        self.expect(sym::OPEN_PAREN)?;
        let expr = self.unevaluated(Self::expression)?;
        self.expect(sym::CLOSE_PAREN)?;
        // A copy of an element is meant to be private, wherever the element lies.
        let ty = crate::sema::Qualified { space: AddressSpace::Private, ..self.check.unit.exprs[expr].ty };
        Ok(Written { ty, has_space: false, align: None })
    }
}
