//! Picks the overload of a built-in that has a [`Signature`].

use super::Checker;
use super::conversions::{common, promoted};
use crate::primitives::Scalar;
use crate::sema::builtins::Signature;
use crate::sema::{AddressSpace, ExprId, Problem, Qualified, Result, Symbol, Type, TypeId, Types, fail};
use crate::source::Span;

/// 0 for no conversion, 1 for a promotion and 2 for any other, as in C++.
pub(super) fn scalar_cost(from: Scalar, to: Scalar) -> u32 {
    let is_promotion = promoted(from) == to || from.is_float() && to > from;
    if from == to { 0 } else { 2 - u32::from(is_promotion) }
}

fn domain(letter: u8) -> &'static [Scalar] {
    use Scalar::*;
    match letter {
        b'F' => &[F32, F64, F16],
        b'S' => &[F32],
        b'W' => &[I32, U32],
        b'U' => &[U32],
        b'I' => &[I32, U32, I64, U64, I8, U8, I16, U16],
        _ => &[I32, U32, I64, U64, I8, U8, I16, U16, F32, F64, F16],
    }
}

/// The candidate that suits every one of `given` best. Where compilers find that ambiguous, some
/// drivers convert as an operator would, and so does this.
fn best_scalar(candidates: &[Scalar], given: &[Scalar]) -> Scalar {
    let is_no_worse = |one, other| given.iter().all(|from| scalar_cost(*from, one) <= scalar_cost(*from, other));
    let best = candidates.iter().copied().find(|one| candidates.iter().all(|other| is_no_worse(*one, *other)));
    let usual = || given.iter().copied().reduce(common).filter(|usual| candidates.contains(usual));
    let total = |to: &Scalar| given.iter().map(|from| scalar_cost(*from, *to)).sum::<u32>();
    best.or_else(usual).or_else(|| candidates.iter().copied().min_by_key(total)).unwrap_or(Scalar::I32)
}

impl Checker {
    pub(super) fn no_overload(&self, name: Symbol, arguments: &[ExprId], span: Span) -> Box<Problem> {
        let types: Vec<String> = arguments.iter().map(|argument| self.unit.describe(self.type_id(*argument))).collect();
        Problem::new(span, format!("no overload of `{}` takes `({})`", self.text(name), types.join(", ")))
    }

    /// Converts `arguments` to the parameters of the best overload, and returns its result type.
    pub(super) fn apply_signature(
        &mut self,
        name: Symbol,
        signature: Signature,
        arguments: &mut [ExprId],
        span: Span,
    ) -> Result<TypeId> {
        let [domain_letter, result, b':', letters @ ..] = signature.as_bytes() else {
            return Err(self.no_overload(name, arguments, span));
        };
        let least = letters.iter().position(|letter| *letter == b'|').unwrap_or(letters.len());
        self.check_count(name, arguments, least, letters.len() - usize::from(least < letters.len()), span)?;
        let letter = |position: usize| letters[position + usize::from(position >= least)];

        let (mut scalars, mut fixed, mut lanes) = (Vec::new(), None, 1);
        for (position, argument) in arguments.iter().enumerate() {
            let ty =
                self.unit.types.pointee(self.type_id(*argument)).map_or(self.type_id(*argument), |pointee| pointee.id);
            match (letter(position), self.unit.types.lanes(ty)) {
                (b'g', Some((scalar, 1))) => scalars.push(scalar),
                (b'u', Some((scalar, count))) if position == 0 => (fixed, lanes) = (Some(scalar), count),
                (b'g' | b'p', Some((scalar, count))) => (fixed, lanes) = (fixed.or(Some(scalar)), lanes.max(count)),
                (b'i' | b'u' | b'q', Some((_, count))) => lanes = lanes.max(count),
                _ => {}
            }
        }
        let candidates = domain(*domain_letter);
        let scalar = match fixed {
            Some(scalar) => scalar,
            None if scalars.is_empty() => candidates[0],
            None => best_scalar(candidates, &scalars),
        };
        let has_result = !matches!((result, scalar.bytes()), (b'w', 8) | (b'n', 1));
        if !has_result || !domain(if *domain_letter == b'S' { b'F' } else { *domain_letter }).contains(&scalar) {
            return Err(self.no_overload(name, arguments, span));
        }
        for position in 0..arguments.len() {
            let ty = self.lettered_type(letter(position), scalar, lanes);
            let is_pointer = matches!(self.type_of(arguments[position]), Type::Pointer(_));
            arguments[position] = match letter(position) {
                b'p' | b'q' if is_pointer => self.written_pointer(arguments[position], ty)?,
                b'p' | b'q' => return Err(self.no_overload(name, arguments, span)),
                _ if !is_pointer && self.converts(arguments[position], ty) => {
                    self.convert_operand(arguments[position], ty)?
                }
                _ => return Err(self.no_overload(name, arguments, span)),
            };
        }
        Ok(self.lettered_type(*result, scalar, lanes))
    }

    /// For the letters of pointers, what they point to.
    fn lettered_type(&mut self, letter: u8, scalar: Scalar, lanes: u8) -> TypeId {
        let component = match letter {
            b'g' | b'p' => scalar,
            b'i' | b'q' => Scalar::I32,
            b'f' => Scalar::F32,
            b'u' | b's' => Scalar::integer(scalar.bytes(), letter == b's'),
            b'd' => return Types::scalar(Scalar::integer(4, scalar.is_signed())),
            b'w' => Scalar::integer(scalar.bytes() * 2, scalar.is_signed()),
            b'n' => [Scalar::F16, Scalar::F32, Scalar::F64][scalar.bytes() as usize / 4],
            b'r' if lanes > 1 => Scalar::integer(scalar.bytes(), true),
            b'r' | b'I' => return Types::INT,
            b'e' => return Types::scalar(scalar),
            b'U' => return Types::UINT,
            b'Z' => return self.unit.size_type(),
            _ => return Types::VOID,
        };
        self.unit.types.numeric(component, lanes)
    }

    /// What the argument `pointer` points to.
    pub(super) fn pointee(&self, pointer: ExprId) -> Result<Qualified> {
        match self.type_of(pointer) {
            Type::Pointer(pointee) => Ok(pointee),
            _ => fail(self.span(pointer), format!("expected a pointer, found {}", self.describe(pointer))),
        }
    }

    /// `pointer` as a pointer to `id`, in its own address space.
    pub(super) fn retyped_pointer(&mut self, pointer: ExprId, id: TypeId) -> Result<ExprId> {
        let ty = self.pointer_to(Qualified { id, ..self.pointee(pointer)? });
        self.convert(pointer, ty)
    }

    /// The same, for a pointer that a built-in writes through.
    pub(super) fn written_pointer(&mut self, pointer: ExprId, id: TypeId) -> Result<ExprId> {
        if self.pointee(pointer)?.space == AddressSpace::Constant {
            return fail(self.span(pointer), "cannot write to constant memory");
        }
        self.retyped_pointer(pointer, id)
    }
}
