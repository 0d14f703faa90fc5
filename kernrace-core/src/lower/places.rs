//! Places, and how they are read and written.

use super::layout::Leaf;
use super::usage::{constant_index, without_qualifiers};
use super::{Binding, Lowerer, Value};
use crate::ir::{Command, ExprId, Scalar};
use crate::sema::{self, ExprKind, Result, Type, TypeId};
use crate::source::Span;

#[derive(Clone)]
pub(super) enum Place {
    /// Variables, or the scalars of a value that cannot be assigned.
    Scalars(Value),
    /// An address.
    Memory(ExprId),
    /// Some components of the vector at an address.
    Lanes(ExprId, Scalar, Vec<u8>),
}

impl Lowerer<'_> {
    /// Also takes a value that is no place, such as a call's result.
    pub(super) fn place(&mut self, id: sema::ExprId) -> Result<Place> {
        let unit = self.unit;
        let expr = &unit.exprs[id];
        self.nested(expr.span, |this| match expr.kind {
            ExprKind::Variable(variable) => this.variable_place(variable, expr.span),
            ExprKind::Literal(variable) => {
                this.declare(variable)?;
                this.variable_place(variable, expr.span)
            }
            ExprKind::String(ref bytes) => Ok(Place::Memory(this.string(bytes, expr.ty.id, expr.span))),
            ExprKind::Deref(pointer) => {
                let first = this.pointed(pointer)?;
                Ok(this.element(first, expr.ty.id, 0, expr.span))
            }
            ExprKind::Index { pointer, index } => this.indexed(pointer, index, expr),
            ExprKind::Member { base, field } => this.member(base, field),
            ExprKind::Swizzle { base, ref lanes } => this.swizzle(base, lanes),
            ExprKind::Lane { base, index } => {
                if matches!(unit.exprs[base].kind, ExprKind::Swizzle { .. }) && unit.is_place(base) {
                    this.unsupported("a variable index into a swizzle", expr.span);
                }
                let vector = this.address(base)?;
                Ok(Place::Memory(this.moved(vector, index, expr.ty.id)?))
            }
            _ => {
                let value = this.value(id)?;
                Ok(this.place_of(value, expr.ty.id))
            }
        })
    }

    /// A value as something to read from.
    pub(super) fn place_of(&mut self, value: Value, ty: TypeId) -> Place {
        if self.is_small(ty) { Place::Scalars(value) } else { Place::Memory(value[0]) }
    }

    /// Where `pointer` points. As scalars, that is all the elements from there on.
    pub(super) fn pointed(&mut self, pointer: sema::ExprId) -> Result<Place> {
        let unit = self.unit;
        let pointer = without_qualifiers(unit, pointer);
        match unit.exprs[pointer].kind {
            ExprKind::AddressOf(place) | ExprKind::Decay(place) => return self.place(place),
            ExprKind::Load(place) => {
                if let ExprKind::Variable(variable) = unit.exprs[place].kind
                    && let Binding::Alias(scalars) = &self.bindings[variable]
                {
                    return Ok(Place::Scalars(scalars.to_vec()));
                }
            }
            _ => {}
        }
        self.scalar(pointer).map(Place::Memory)
    }

    /// The element at `index` of those that start at `first`.
    pub(super) fn element(&mut self, first: Place, ty: TypeId, index: u32, span: Span) -> Place {
        match first {
            Place::Scalars(scalars) => {
                let count = self.leaves(ty).len();
                match scalars.get(index as usize * count..(index as usize + 1) * count) {
                    Some(element) => Place::Scalars(element.to_vec()),
                    None => {
                        self.unsupported("an index outside a temporary array", span);
                        Place::Memory(self.temporary_object(ty, span))
                    }
                }
            }
            Place::Memory(pointer) | Place::Lanes(pointer, ..) => {
                let index = self.constant(Scalar::I32, index.into());
                Place::Memory(self.offset(pointer, index, self.unit.types.bytes(ty) as i64))
            }
        }
    }

    fn indexed(&mut self, pointer: sema::ExprId, index: sema::ExprId, whole: &sema::Expr) -> Result<Place> {
        if let Some(index) = constant_index(self.unit, index) {
            let first = self.pointed(pointer)?;
            return Ok(self.element(first, whole.ty.id, index, whole.span));
        }
        let pointer = self.scalar(pointer)?;
        self.moved(pointer, index, whole.ty.id).map(Place::Memory)
    }

    fn moved(&mut self, mut pointer: ExprId, index: sema::ExprId, element: TypeId) -> Result<ExprId> {
        if self.unit.exprs[index].has_effects {
            pointer = self.freeze(pointer);
        }
        let index = self.scalar(index)?;
        Ok(self.offset(pointer, index, self.unit.types.bytes(element) as i64))
    }

    fn member(&mut self, base: sema::ExprId, field: u32) -> Result<Place> {
        let (types, whole) = (&self.unit.types, &self.unit.exprs[base]);
        let is_union = matches!(types[whole.ty.id], Type::Record(record) if types.records[record].is_union);
        Ok(match self.place(base)? {
            Place::Scalars(scalars) if !is_union => {
                Place::Scalars(scalars[self.leaf_range(whole.ty.id, field.into())].to_vec())
            }
            place => {
                let address = self.address_of(place, whole.ty.id, whole.span);
                Place::Memory(self.offset_bytes(address, types.part(whole.ty.id, field.into()).1))
            }
        })
    }

    fn swizzle(&mut self, base: sema::ExprId, lanes: &[u8]) -> Result<Place> {
        let scalar = self.unit.types.lanes(self.unit.exprs[base].ty.id).map_or(Scalar::U8, |lanes| lanes.0);
        Ok(match self.place(base)? {
            Place::Memory(address) => Place::Lanes(address, scalar, lanes.to_vec()),
            Place::Lanes(address, _, outer) if lanes.iter().all(|lane| usize::from(*lane) < outer.len()) => {
                Place::Lanes(address, scalar, lanes.iter().map(|lane| outer[*lane as usize]).collect())
            }
            Place::Lanes(address, ..) => {
                self.unsupported("the fourth component of a swizzle of three", self.unit.exprs[base].span);
                Place::Lanes(address, scalar, lanes.to_vec())
            }
            Place::Scalars(mut scalars) => {
                let mut picked = Vec::with_capacity(lanes.len());
                for (position, lane) in lanes.iter().enumerate() {
                    picked.push(match scalars.get_mut(*lane as usize) {
                        Some(own) if lanes[position + 1..].contains(lane) => {
                            *own = self.share(*own);
                            *own
                        }
                        Some(own) => *own,
                        None => self.unknown(scalar),
                    });
                }
                Place::Scalars(picked)
            }
        })
    }

    pub(super) fn address(&mut self, place: sema::ExprId) -> Result<ExprId> {
        let (expr, place) = (&self.unit.exprs[place], self.place(place)?);
        Ok(self.address_of(place, expr.ty.id, expr.span))
    }

    /// Scalars get a copy in memory. Only those that are never assigned get here, by [`super::usage`].
    pub(super) fn address_of(&mut self, place: Place, ty: TypeId, span: Span) -> ExprId {
        match place {
            Place::Memory(address) | Place::Lanes(address, ..) => address,
            Place::Scalars(scalars) => {
                let (address, leaves) = (self.temporary_object(ty, span), self.leaves(ty));
                self.store(address, &leaves, &scalars, span);
                address
            }
        }
    }

    /// `place` in a form that may be both read and written.
    pub(super) fn share_place(&mut self, place: Place) -> Place {
        match place {
            Place::Scalars(_) => place,
            Place::Memory(address) => Place::Memory(self.share(address)),
            Place::Lanes(address, scalar, lanes) => Place::Lanes(self.share(address), scalar, lanes),
        }
    }

    pub(super) fn read(&mut self, place: Place, ty: TypeId, span: Span) -> Result<Value> {
        if !self.is_small(ty) {
            let (source, copy) = (self.address_of(place, ty, span), self.temporary_object(ty, span));
            self.copy((copy, span), Some((source, span)), ty)?;
            return Ok(vec![copy]);
        }
        Ok(match place {
            Place::Scalars(scalars) => scalars,
            Place::Memory(address) => {
                let leaves = self.leaves(ty);
                self.load(address, &leaves, span)
            }
            Place::Lanes(address, scalar, lanes) => {
                let mut distinct = lanes.clone();
                distinct.sort_unstable();
                distinct.dedup();
                let loaded = self.load(address, &lane_leaves(scalar, distinct.iter().copied()), span);
                lanes.iter().map(|lane| loaded[distinct.partition_point(|other| other < lane)]).collect()
            }
        })
    }

    pub(super) fn write(&mut self, place: Place, ty: TypeId, value: Value, span: Span) -> Result<()> {
        match place {
            Place::Scalars(targets) => self.assign(&targets, value, span),
            Place::Memory(address) if !self.is_small(ty) => self.copy((address, span), Some((value[0], span)), ty)?,
            Place::Memory(address) => {
                let leaves = self.leaves(ty);
                self.store(address, &leaves, &value, span);
            }
            Place::Lanes(address, scalar, lanes) => {
                let mut pairs: Vec<(u8, ExprId)> = lanes.into_iter().zip(value).collect();
                pairs.sort_by_key(|pair| pair.0);
                let value: Value = pairs.iter().map(|pair| pair.1).collect();
                self.store(address, &lane_leaves(scalar, pairs.iter().map(|pair| pair.0)), &value, span);
            }
        }
        Ok(())
    }

    /// Assigns all of `targets` at once.
    pub(super) fn assign(&mut self, targets: &[ExprId], mut value: Value, span: Span) {
        if targets.len() != value.len() {
            return self.unsupported("an assignment to a temporary value", span);
        }
        for position in 1..value.len() {
            if self.reads_any(value[position], &targets[..position]) {
                value[position] = self.freeze(value[position]);
            }
        }
        for position in 0..targets.len() {
            match self.variable_of(targets[position]) {
                Some(target) => self.emit(Command::Assign { target, value: value[position] }),
                None => self.unsupported("an assignment to a temporary value", span),
            }
        }
    }

    /// Whether `expr` reads one of `variables`. Each variable has one expression that reads it.
    fn reads_any(&self, expr: ExprId, variables: &[ExprId]) -> bool {
        let facts = self.facts[expr.index()];
        let mut does = facts.is_changeable && facts.depth == 0 && variables.contains(&expr);
        if facts.is_changeable {
            self.kernel.exprs[expr].kind.for_each_operand(|operand| does = does || self.reads_any(operand, variables));
        }
        does
    }
}

pub(super) fn lane_leaves(ty: Scalar, lanes: impl Iterator<Item = u8>) -> Vec<Leaf> {
    lanes.map(|lane| Leaf { offset: u64::from(lane) * ty.bytes(), ty, suffix: String::new() }).collect()
}
