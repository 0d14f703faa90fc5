//! The built-ins that touch memory: vector loads and stores, atomics, async copies and images.

use super::Call;
use super::group::memory_scope;
use crate::ir::{
    AsyncCopy, Atomic, AtomicOperation, Binary, Combiner, Command, Comparison, ExprId, ImageProperty, Scalar, Scope,
};
use crate::lower::places::{Place, lane_leaves};
use crate::lower::storage::space;
use crate::lower::usage::builtin_reach;
use crate::lower::{Lowerer, Value, layout};
use crate::sema::{self, AddressSpace, AtomicFunction, Builtin, Qualified, Result, Type, Types, image_dimensions};
use crate::source::Span;

impl Lowerer<'_> {
    /// What the argument `pointer` points to.
    fn pointee(&self, pointer: sema::ExprId) -> Qualified {
        self.unit.types.pointee(self.unit.exprs[pointer].ty.id).unwrap_or(Qualified::plain(Types::VOID))
    }

    fn pointee_scalar(&self, pointer: sema::ExprId) -> Scalar {
        self.unit.types.representation(self.pointee(pointer).id).unwrap_or(Scalar::U8)
    }

    /// `None` if this form of the call is not modelled.
    pub(super) fn memory_function(
        &mut self,
        builtin: Builtin,
        arguments: &[sema::ExprId],
        call: &Call,
    ) -> Result<Option<Value>> {
        Ok(Some(match builtin {
            Builtin::VectorLoad { lanes, stride, .. } => {
                let element = self.pointee_scalar(arguments[1]);
                let address = self.offset(call.at(1), call.at(0), i64::from(stride) * element.bytes() as i64);
                let loaded = self.load(address, &lane_leaves(element, 0..lanes), call.span);
                loaded.into_iter().map(|part| self.convert(call.scalar, part)).collect()
            }
            Builtin::VectorStore { lanes, stride, rounding, .. } => {
                let element = self.pointee_scalar(arguments[2]);
                let address = self.offset(call.at(2), call.at(1), i64::from(stride) * element.bytes() as i64);
                let data: Value =
                    call.arguments[0].iter().map(|part| self.convert_with(element, false, rounding, *part)).collect();
                self.store(address, &lane_leaves(element, 0..lanes), &data, call.span);
                Vec::new()
            }
            Builtin::AtomicInit => {
                self.write(Place::Memory(call.at(0)), self.pointee(arguments[0]).id, vec![call.at(1)], call.span)?;
                Vec::new()
            }
            Builtin::AsyncCopy { is_strided } => vec![self.async_copy(is_strided, self.pointee(arguments[0]), call)],
            Builtin::ToSpace(wanted) => {
                let own = match self.pointee(super::super::usage::without_qualifiers(self.unit, arguments[0])).space {
                    AddressSpace::Generic => {
                        self.base_object(call.at(0)).map(|object| self.kernel.objects[object].space)
                    }
                    named => Some(space(named)),
                };
                // A `const` table lies in the constant space for us, wherever the source puts it.
                let own = own.filter(|own| *own != crate::ir::Space::Constant);
                return Ok(own.map(|own| {
                    vec![if own == space(wanted) { call.at(0) } else { self.constant(Scalar::Pointer, 0) }]
                }));
            }
            _ => {
                let Type::Image(kind, _) = self.unit.types[self.unit.exprs[arguments[0]].ty.id] else {
                    return Ok(None);
                };
                return Ok(self.image_function(builtin, kind, call));
            }
        }))
    }

    fn async_copy(&mut self, is_strided: bool, written: Qualified, call: &Call) -> ExprId {
        let (one, count) = (self.constant(Scalar::U64, 1), self.convert(Scalar::U64, call.at(2)));
        let stride = if is_strided { self.convert(Scalar::U64, call.at(3)) } else { one };
        let (destination_stride, source_stride) =
            if written.space == AddressSpace::Global { (stride, one) } else { (one, stride) };
        let ((target, event), site) = (self.variable(Scalar::U64, None), self.site(call.span));
        self.emit(Command::AsyncCopy(AsyncCopy {
            target,
            destination: call.at(0),
            source: call.at(1),
            element_bytes: self.unit.types.bytes(written.id),
            count,
            destination_stride,
            source_stride,
            event: call.at(call.arguments.len() - 1),
            site,
        }));
        event
    }

    pub(super) fn wait(&mut self, arguments: &[sema::ExprId], span: Span) -> Result<()> {
        let ty = self.pointee(arguments[1]).id;
        let wait_for = |this: &mut Self, place| {
            let (event, site) = (this.read(place, ty, span)?[0], this.site(span));
            this.emit(Command::Wait { event, site });
            Ok(())
        };
        if let Some(count) = builtin_reach(self.unit, Builtin::Wait, arguments, 1)
            .filter(|count| u64::from(*count) <= layout::MOST_SCALARS)
        {
            let first = self.pointed(arguments[1])?;
            let first = self.share_place(first);
            return (0..count).try_for_each(|index| {
                let place = self.element(first.clone(), ty, index, span);
                wait_for(self, place)
            });
        }
        let values = self.values(arguments)?;
        let (count, events) = (self.keep(values[0][0]), self.keep(values[1][0]));
        self.repeat(count, span, |this, index| {
            let address = this.offset(events, index, Scalar::U64.bytes() as i64);
            wait_for(this, Place::Memory(address))
        })
    }

    pub(super) fn atomic(
        &mut self,
        function: AtomicFunction,
        is_c11: bool,
        arguments: &[sema::ExprId],
        span: Span,
    ) -> Result<Value> {
        use AtomicFunction as F;
        let (ty, has_effects) =
            (self.pointee_scalar(arguments[0]), arguments.iter().any(|id| self.unit.exprs[*id].has_effects));
        let (mut values, mut expected) = (Vec::new(), None);
        for (position, argument) in arguments.iter().enumerate() {
            if is_c11 && matches!(function, F::CompareExchange { .. }) && position == 1 {
                let first = self.pointed(*argument)?;
                let place = self.element(first, Types::scalar(ty), 0, span);
                let place = if let Place::Memory(address) = place { Place::Memory(self.keep(address)) } else { place };
                expected = Some(place);
                values.push(values[0]);
            } else {
                let value = self.scalar(*argument)?;
                values.push(if has_effects { self.freeze(value) } else { value });
            }
        }
        if let Some(place) = &expected {
            let value = self.read(place.clone(), Types::scalar(ty), span)?[0];
            values[1] = self.keep(value);
        }
        let operation = match function {
            F::Load => AtomicOperation::Load,
            F::Store | F::Exchange => AtomicOperation::Exchange(values[1]),
            F::CompareExchange { .. } => AtomicOperation::CompareExchange(values[1], values[2]),
            F::Update(combiner) => AtomicOperation::Update(combiner, values[1]),
            F::Increment => AtomicOperation::Update(Combiner::Add, self.number(ty, 1)),
            F::Decrement => AtomicOperation::Update(Combiner::Subtract, self.number(ty, 1)),
            F::TestAndSet | F::Clear => AtomicOperation::Exchange(self.number(ty, (function == F::TestAndSet).into())),
        };
        let rest = &values[1 + function.operands()..];
        let (orders, scope) = rest.split_at(rest.len().min(function.orders()));
        let ordered = is_c11 && (orders.is_empty() || orders.iter().any(|order| self.constant_of(*order) != Some(0)));
        let scope = scope.first().map_or(Some(Scope::Device), |scope| self.constant_of(*scope).and_then(memory_scope));
        if scope.is_none() {
            self.unsupported("an atomic whose scope is not a constant", span);
        }
        let (old, site) =
            ((!matches!(function, F::Store | F::Clear)).then(|| self.variable(ty, None)), self.site(span));
        let (target, scope) = (old.map(|old| old.0), scope.unwrap_or(Scope::Device));
        self.emit(Command::Atomic(Atomic { target, address: values[0], ty, operation, scope, ordered, site }));
        let Some((_, old)) = old else { return Ok(Vec::new()) };
        let Some(place) = expected else {
            return Ok(vec![if function == F::TestAndSet { self.truth(old) } else { old }]);
        };
        let (found, wanted) = (self.bits(old), self.bits(values[1]));
        let mut has_failed = self.compare(Comparison::NotEqual, found, wanted);
        if function == (F::CompareExchange { is_weak: true }) {
            let is_spurious = self.open_question(false);
            has_failed = self.binary(Binary::Or, has_failed, is_spurious);
        }
        let has_failed = self.share(has_failed);
        self.when(has_failed, span, |this| this.write(place, Types::scalar(ty), vec![old], span))?;
        Ok(vec![self.not(has_failed)])
    }

    /// `None` for mipmaps and multisampling.
    fn image_function(&mut self, builtin: Builtin, kind: &str, call: &Call) -> Option<Value> {
        let (count, dimensions) = (call.arguments.len(), image_dimensions(kind).into());
        let coordinates = |position: usize| call.arguments[position][..dimensions].to_vec();
        match builtin {
            Builtin::ImageRead(_) | Builtin::ImageWrite(_) if count > 3 || kind.contains("msaa") => None,
            Builtin::ImageRead(scalar) => {
                let lanes = self.unit.types.lanes(call.ty)?.1;
                let (targets, texel) = (0..lanes).map(|_| self.variable(scalar, None)).unzip();
                let (sampler, site) = ((count == 3).then(|| call.at(1)), self.site(call.span));
                self.emit(Command::ImageRead {
                    targets,
                    image: call.at(0),
                    sampler,
                    coordinates: coordinates(count - 1),
                    site,
                });
                Some(texel)
            }
            Builtin::ImageWrite(_) => {
                let (values, site) = (call.arguments[2].clone(), self.site(call.span));
                self.emit(Command::ImageWrite { image: call.at(0), coordinates: coordinates(1), values, site });
                Some(Vec::new())
            }
            Builtin::ImageQuery(property) => Some(vec![self.image_query(call.at(0), property, call.scalar)]),
            _ => {
                let (image, sizes) =
                    (self.share(call.at(0)), [ImageProperty::Width, ImageProperty::Height, ImageProperty::Depth]);
                let is_solid = kind == "image3d_t";
                let mut size: Value = sizes[..2 + usize::from(is_solid)]
                    .iter()
                    .map(|size| self.image_query(image, *size, Scalar::I32))
                    .collect();
                size.extend(is_solid.then(|| self.number(Scalar::I32, 0)));
                Some(size)
            }
        }
    }

    fn image_query(&mut self, image: ExprId, property: ImageProperty, ty: Scalar) -> ExprId {
        let (target, answer) = self.variable(Scalar::I32, None);
        self.emit(Command::ImageQuery { target, image, property });
        self.convert(ty, answer)
    }
}
