//! Calls of built-ins, and the rules of those that a signature cannot describe.

use super::Checker;
use crate::primitives::{ImageProperty, Scalar};
use crate::sema::builtins::Signature;
use crate::sema::scope::Meaning;
use crate::sema::{
    Access, AddressSpace, AtomicFunction, Builtin, ExprId, ExprKind, FloatFunction, IntegerFunction, Qualified,
    RequirementFunction, Result, Symbol, Type, TypeId, Types, fail, image_dimensions,
};
use crate::source::Span;

/// A call whose arguments are values, and are converted in place.
struct Call<'a> {
    name: Symbol,
    arguments: &'a mut [ExprId],
    span: Span,
}

/// The result type, or `None` if no overload fits.
type Outcome = Result<Option<TypeId>>;

impl Checker {
    pub fn call_builtin(
        &mut self,
        name: Symbol,
        builtin: Builtin,
        signature: Signature,
        mut arguments: Vec<ExprId>,
        span: Span,
    ) -> Result<ExprId> {
        let ty = if signature.is_empty() {
            self.own_rule(builtin, &mut Call { name, arguments: &mut arguments, span })?
        } else {
            let ty = self.apply_signature(name, signature, &mut arguments, span)?;
            let is_cross = builtin == Builtin::Float(FloatFunction::Cross);
            let is_scalar_only = matches!(builtin, Builtin::SumFits | Builtin::Identity | Builtin::Pair(_));
            match arguments.first().map(|first| self.type_of(*first)) {
                Some(Type::Vector(_, 3 | 4)) if is_cross => Some(ty),
                Some(Type::Vector(..)) if is_scalar_only => None,
                _ => Some(ty).filter(|_| !is_cross),
            }
        };
        let ty = ty.ok_or_else(|| self.no_overload(name, &arguments, span))?;
        self.add(ExprKind::Builtin { name, builtin, arguments }, ty, span)
    }

    fn count(&self, call: &Call<'_>, least: usize, most: usize) -> Result<()> {
        self.check_count(call.name, call.arguments, least, most, call.span)
    }

    fn pass(&mut self, call: &mut Call<'_>, position: usize, ty: TypeId) -> Result<()> {
        call.arguments[position] = self.convert(call.arguments[position], ty)?;
        Ok(())
    }

    fn lanes(&self, expr: ExprId) -> Option<(Scalar, u8)> {
        self.unit.types.lanes(self.type_id(expr))
    }

    fn own_rule(&mut self, builtin: Builtin, call: &mut Call<'_>) -> Outcome {
        match builtin {
            Builtin::Convert { to, lanes, .. } | Builtin::Reinterpret { to, lanes } => {
                self.conversion_call(builtin, to, lanes, call)
            }
            Builtin::Integer(IntegerFunction::Select) => self.select(call),
            Builtin::Integer(function) => self.shuffle(if function == IntegerFunction::Shuffle { 1 } else { 2 }, call),
            Builtin::VectorLoad { lanes, is_half, .. } => self.vector_load(lanes, is_half, call),
            Builtin::VectorStore { lanes, is_half, .. } => self.vector_store(lanes, is_half, call),
            Builtin::Atomic { function, is_c11 } => self.atomic(function, is_c11, call),
            Builtin::AtomicInit => self.atomic(AtomicFunction::Store, false, call),
            Builtin::AsyncCopy { is_strided } => self.async_copy(is_strided, call),
            Builtin::Wait => {
                self.count(call, 2, 2)?;
                self.pass(call, 0, Types::INT)?;
                let event = self.unit.types.intern(Type::Event);
                call.arguments[1] = self.retyped_pointer(call.arguments[1], event)?;
                Ok(Some(Types::VOID))
            }
            Builtin::Prefetch => {
                self.count(call, 2, 2)?;
                self.pointee(call.arguments[0])?;
                self.pass(call, 1, self.unit.size_type()).map(|()| Some(Types::VOID))
            }
            Builtin::Printf => {
                self.count(call, 1, usize::MAX)?;
                self.pointee(call.arguments[0]).map(|_| Some(Types::INT))
            }
            Builtin::ToSpace(space) => {
                self.count(call, 1, 1)?;
                Ok(Some(self.pointer_to(Qualified { space, ..self.pointee(call.arguments[0])? })))
            }
            Builtin::Unsupported(None) => Ok(Some(Types::VOID)),
            Builtin::Unsupported(Some("")) => Ok(call.arguments.first().map(|first| self.type_id(*first))),
            Builtin::Unsupported(Some(result)) => {
                let name = self.unit.names.intern(result);
                Ok(match crate::sema::builtins::meaning(name, &mut self.unit) {
                    Meaning::Type(written) => Some(written.ty.id),
                    _ => None,
                })
            }
            Builtin::Requirement(function) => self.requirement(function, call),
            _ => self.image(builtin, call),
        }
    }

    fn conversion_call(&mut self, builtin: Builtin, to: Scalar, lanes: u8, call: &mut Call<'_>) -> Outcome {
        self.count(call, 1, 1)?;
        let (result, operand) = (self.unit.types.numeric(to, lanes), call.arguments[0]);
        if let Builtin::Reinterpret { .. } = builtin {
            let is_bits = self.lanes(operand).is_some() || matches!(self.type_of(operand), Type::Pointer(_));
            let types = &self.unit.types;
            return Ok(Some(result).filter(|_| is_bits && types.bytes(self.type_id(operand)) == types.bytes(result)));
        }
        let Some((from, _)) = self.lanes(operand).filter(|from| from.1 == 1 || from.1 == lanes) else {
            return Ok(None);
        };
        let ty = self.unit.types.numeric(if from == Scalar::Bool { Scalar::I32 } else { from }, lanes);
        self.pass(call, 0, ty).map(|()| Some(result))
    }

    fn select(&mut self, call: &mut Call<'_>) -> Outcome {
        self.count(call, 3, 3)?;
        let ty = self.apply_signature(call.name, "Ng:gg", &mut call.arguments[..2], call.span)?;
        let (Some((scalar, count)), Some((selector, selectors))) =
            (self.unit.types.lanes(ty), self.lanes(call.arguments[2]))
        else {
            return Ok(None);
        };
        let count = count.max(selectors);
        if selector.is_float() || selectors > 1 && selector.bytes() != scalar.bytes() {
            return Ok(None);
        }
        let bytes = if count == 1 { scalar.bytes().max(selector.bytes()) } else { scalar.bytes() };
        let mask = self.unit.types.numeric(Scalar::integer(bytes, selector.is_signed()), count);
        let ty = self.unit.types.numeric(scalar, count);
        for (position, ty) in [ty, ty, mask].into_iter().enumerate() {
            self.pass(call, position, ty)?;
        }
        Ok(Some(ty))
    }

    fn shuffle(&mut self, sources: usize, call: &mut Call<'_>) -> Outcome {
        self.count(call, sources + 1, sources + 1)?;
        self.pass(call, sources - 1, self.type_id(call.arguments[0]))?;
        Ok(match (self.type_of(call.arguments[0]), self.type_of(call.arguments[sources])) {
            (Type::Vector(scalar, count), Type::Vector(mask, lanes)) if count != 3 && mask.is_integer() => {
                Some(self.unit.types.numeric(scalar, lanes))
            }
            _ => None,
        })
    }

    /// The scalar that a `vload` or a `vstore` finds behind `pointer`.
    fn element(&self, pointer: ExprId) -> Result<Option<Scalar>> {
        Ok(match self.unit.types[self.pointee(pointer)?.id] {
            Type::Scalar(scalar) if scalar != Scalar::Bool => Some(scalar),
            _ => None,
        })
    }

    fn vector_load(&mut self, lanes: u8, is_half: bool, call: &mut Call<'_>) -> Outcome {
        self.count(call, 2, 2)?;
        self.pass(call, 0, self.unit.size_type())?;
        if is_half {
            call.arguments[1] = self.retyped_pointer(call.arguments[1], Types::scalar(Scalar::F16))?;
        }
        let scalar = if is_half { Some(Scalar::F32) } else { self.element(call.arguments[1])? };
        Ok(scalar.map(|scalar| self.unit.types.numeric(scalar, lanes)))
    }

    fn vector_store(&mut self, lanes: u8, is_half: bool, call: &mut Call<'_>) -> Outcome {
        self.count(call, 3, 3)?;
        let scalar = match self.lanes(call.arguments[0]) {
            Some((Scalar::F64, _)) if is_half => Some(Scalar::F64),
            Some(_) if is_half => Some(Scalar::F32),
            Some((scalar, 2..)) => Some(scalar),
            _ => self.element(call.arguments[2])?,
        };
        let Some(scalar) = scalar else { return Ok(None) };
        let data = self.unit.types.numeric(scalar, lanes);
        self.pass(call, 0, data)?;
        self.pass(call, 1, self.unit.size_type())?;
        call.arguments[2] =
            self.written_pointer(call.arguments[2], Types::scalar(if is_half { Scalar::F16 } else { scalar }))?;
        Ok(Some(Types::VOID))
    }

    fn atomic(&mut self, function: AtomicFunction, is_c11: bool, call: &mut Call<'_>) -> Outcome {
        let (operands, orders) = (1 + function.operands(), function.orders());
        self.count(call, operands, if is_c11 { operands + orders + 1 } else { operands })?;
        let cell = self.pointee(call.arguments[0])?.id;
        call.arguments[0] = self.written_pointer(call.arguments[0], cell)?;
        let scalar = match self.unit.types[cell] {
            Type::Scalar(scalar) | Type::Atomic(scalar) if scalar.bytes() > 1 => scalar,
            Type::AtomicFlag => Scalar::I32,
            _ => return Ok(None),
        };
        if scalar.is_float() && !function.takes_floats() {
            return Ok(None);
        }
        let compares = is_c11 && matches!(function, AtomicFunction::CompareExchange { .. });
        for position in 1..call.arguments.len() {
            match position {
                1 if compares => call.arguments[1] = self.written_pointer(call.arguments[1], Types::scalar(scalar))?,
                _ if position < operands => self.pass(call, position, Types::scalar(scalar))?,
                _ => call.arguments[position] = self.integer(call.arguments[position], "a memory order or scope")?,
            }
        }
        Ok(Some(match function {
            AtomicFunction::Store | AtomicFunction::Clear => Types::VOID,
            _ if compares || function == AtomicFunction::TestAndSet => Types::BOOL,
            _ => Types::scalar(scalar),
        }))
    }

    fn async_copy(&mut self, is_strided: bool, call: &mut Call<'_>) -> Outcome {
        let last = 3 + usize::from(is_strided);
        self.count(call, last + 1, last + 1)?;
        let (destination, source) = (self.pointee(call.arguments[0])?, self.pointee(call.arguments[1])?);
        let is_between = |first, second| destination.space == first && source.space == second;
        let crosses = is_between(AddressSpace::Local, AddressSpace::Global)
            || is_between(AddressSpace::Global, AddressSpace::Local);
        if !crosses || self.unit.types.lanes(destination.id).is_none() {
            return Ok(None);
        }
        call.arguments[1] = self.retyped_pointer(call.arguments[1], destination.id)?;
        let event = self.unit.types.intern(Type::Event);
        for position in 2..=last {
            self.pass(call, position, if position == last { event } else { self.unit.size_type() })?;
        }
        Ok(Some(event))
    }

    fn image(&mut self, builtin: Builtin, call: &mut Call<'_>) -> Outcome {
        let Some(Type::Image(kind, access)) = call.arguments.first().map(|image| self.type_of(*image)) else {
            return Ok(None);
        };
        let texel_lanes = if kind.contains("depth") { 1 } else { 4 };
        match builtin {
            Builtin::ImageRead(_) if access == Access::WriteOnly => fail(call.span, "cannot read a `write_only` image"),
            Builtin::ImageWrite(_) if access == Access::ReadOnly => fail(call.span, "cannot write a `read_only` image"),
            Builtin::ImageRead(scalar) => {
                self.count(call, 2, 5)?;
                let has_sampler = call.arguments.len() > 2 && !kind.contains("msaa");
                if has_sampler {
                    let sampler = self.unit.types.intern(Type::Sampler);
                    self.pass(call, 1, sampler)?;
                }
                self.coordinates(kind, 1 + usize::from(has_sampler), has_sampler, call)?;
                Ok(Some(self.unit.types.numeric(scalar, texel_lanes)))
            }
            Builtin::ImageWrite(scalar) => {
                self.count(call, 3, 4)?;
                self.coordinates(kind, 1, false, call)?;
                let texel = self.unit.types.numeric(scalar, texel_lanes);
                self.pass(call, call.arguments.len() - 1, texel).map(|()| Some(Types::VOID))
            }
            _ => self.count(call, 1, 1).map(|()| {
                Some(match builtin {
                    Builtin::ImageSize => self.unit.types.numeric(Scalar::I32, if kind == "image3d_t" { 4 } else { 2 }),
                    Builtin::ImageQuery(ImageProperty::ArraySize) => self.unit.size_type(),
                    _ => Types::INT,
                })
            }),
        }
    }

    fn coordinates(&mut self, kind: &str, position: usize, may_be_float: bool, call: &mut Call<'_>) -> Result<()> {
        let is_float = may_be_float && self.lanes(call.arguments[position]).is_some_and(|lanes| lanes.0.is_float());
        let ty = self
            .unit
            .types
            .numeric(if is_float { Scalar::F32 } else { Scalar::I32 }, image_dimensions(kind).next_power_of_two());
        self.pass(call, position, ty)
    }

    fn requirement(&mut self, function: RequirementFunction, call: &mut Call<'_>) -> Outcome {
        let count = if function == RequirementFunction::All { 3 } else { 1 };
        self.count(call, count, count)?;
        if function == RequirementFunction::Pow2 {
            let operand = self.integer(call.arguments[0], "the operand of `pow2`")?;
            call.arguments[0] = self.promote(operand)?;
            return Ok(Some(Types::INT));
        }
        let name = self.text(call.name);
        let Some(element) = self.unit.types.pointee(self.type_id(call.arguments[0])) else {
            return fail(call.span, format!("`{name}` takes one of the kernel's pointer parameters"));
        };
        let lanes =
            self.unit.types.lanes(element.id).or(self.unit.types.representation(element.id).map(|scalar| (scalar, 1)));
        match (function, lanes) {
            (RequirementFunction::Size, _) => return Ok(Some(Types::scalar(Scalar::I64))),
            (RequirementFunction::All, Some((scalar, _))) | (_, Some((scalar, 1))) if scalar.is_integer() => {}
            _ => {
                return fail(
                    call.span,
                    format!("`{name}` takes a buffer of integers, not of `{}`", self.unit.describe(element.id)),
                );
            }
        }
        for position in 1..count {
            self.integer(call.arguments[position], "a bound")?;
            self.pass(call, position, Types::scalar(Scalar::I64))?;
        }
        Ok(Some(Types::INT))
    }
}
