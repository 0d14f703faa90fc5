//! Commands that touch memory.

use std::rc::Rc;

use super::expression::Operation;
use super::{Executor, type_range};
use crate::ir::{
    Atomic, AtomicOperation, Combiner, ExprId, Handle, ImageProperty, ObjectId, Scalar, SiteId, Space, VariableId,
};
use crate::prover::{Node, Range, Term};
use crate::symbolic::heap::Content;
use crate::symbolic::state::{SUB_GROUP_TRACKS, State, track_of};
use crate::symbolic::tags::{ARGUMENT, GROUP, ITEM, POINTER};
use crate::symbolic::trace::{Access, Change, Manner, Ticket};

/// A pointer that is chosen in more ways than this counts as unknown.
const MOST_PLACES: usize = 32;

/// Where a pointer points if `when` holds.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub when: Term,
    pub object: ObjectId,
    pub offset: Term,
}

impl Executor<'_> {
    /// The places that `pointer` stands for, if it is a choice among addresses plus offsets.
    pub fn places(&mut self, pointer: Term, when: Term, found: &mut Vec<Place>) -> Option<()> {
        let terms = &mut self.theory.terms;
        if when == Term::FALSE {
            return Some(());
        }
        let is_base = |atom: Term| terms.tags(atom) & POINTER != 0 && matches!(terms.node(atom), Node::Symbol(_));
        let (_, parts) = terms.summands(pointer);
        if let Some(&(base, _)) = parts.iter().find(|part| part.1 == 1 && is_base(part.0)) {
            if parts.iter().filter(|part| is_base(part.0)).count() > 1 || found.len() == MOST_PLACES {
                return None;
            }
            let object = Handle::new(self.addresses.iter().position(|address| *address == Some(base))?);
            found.push(Place { when, object, offset: terms.subtract(pointer, base) });
            return Some(());
        }
        let (choice, condition, cases) = parts.iter().find_map(|&(atom, coefficient)| match *terms.node(atom) {
            Node::Select(condition, then, otherwise)
                if coefficient == 1 && (terms.tags(then) | terms.tags(otherwise)) & POINTER != 0 =>
            {
                Some((atom, condition, [then, otherwise]))
            }
            _ => None,
        })?;
        for (case, chosen) in cases.into_iter().zip([condition, terms.not(condition)]) {
            let terms = &mut self.theory.terms;
            let (pointer, when) = (terms.sum(0, &[(pointer, 1), (choice, -1), (case, 1)]), terms.and(when, chosen));
            // Nothing is reached through a null pointer.
            if case != Term::ZERO || terms.tags(pointer) & POINTER != 0 {
                self.places(pointer, when, found)?;
            }
        }
        Some(())
    }

    /// Every place that `address` may point to.
    pub(super) fn resolve(&mut self, address: ExprId, site: SiteId, state: &mut State) -> Vec<Place> {
        let (pointer, mut places) = (self.evaluate(address, state), Vec::new());
        if self.places(pointer, Term::TRUE, &mut places).is_some() {
            return places;
        }
        let targets = self.points_to.of(address);
        if targets.wild {
            self.unsupported("a pointer whose target is unknown", site, Term::TRUE, state);
        }
        let owner = self.theory.terms.tags(pointer);
        let (choice, offset) = (
            self.unknown(Range::new(0, targets.objects.len() as i128 - 1).hull(Range::point(0)), owner),
            self.unknown(type_range(Scalar::I64), owner),
        );
        let place = |(index, object): (usize, ObjectId)| Place {
            when: self.theory.terms.within(choice, Range::point(index as i128)),
            object,
            offset,
        };
        targets.objects.into_iter().enumerate().map(place).collect()
    }

    /// Records an access if its object is watched, and returns it for its details to be filled in.
    pub(super) fn record(
        &mut self,
        place: Place,
        bytes: u64,
        writes: bool,
        site: SiteId,
        state: &State,
    ) -> Option<&mut Access> {
        let object = &self.kernel.objects[place.object];
        if writes && object.space == Space::Private {
            let range = self.theory.terms.range(place.offset).plus(Range::new(0, i128::from(bytes) - 1));
            self.private_writes.push((place.object, range));
        }
        if !self.focus.watched[place.object.index()] {
            return None;
        }
        let track = track_of(object);
        let point = self.point(site, place.when, state);
        self.trace.accesses.push(Access {
            point,
            object: place.object,
            offset: place.offset,
            row: [Term::ZERO; 2],
            bytes,
            writes,
            manner: Manner::Plain,
            values: None,
            phase: state.phases[track].clone(),
            sub_group_phase: state.phases[SUB_GROUP_TRACKS + track].clone(),
            pending: state.pending.clone(),
        });
        self.trace.accesses.last_mut()
    }

    pub(super) fn load(
        &mut self,
        targets: &[VariableId],
        address: ExprId,
        ghost: bool,
        site: SiteId,
        state: &mut State,
    ) {
        let Some(first) = targets.first().filter(|_| self.slice.needs_site(site)) else { return };
        let ty = self.kernel.variables[*first].ty;
        let mut results: Vec<Option<Term>> = vec![None; targets.len()];
        for place in self.resolve(address, site, state) {
            let valued = self.focus.valued[place.object.index()];
            let mut values = Vec::new();
            for (lane, result) in
                results.iter_mut().enumerate().filter(|lane| valued || self.slice.slot(targets[lane.0]).is_some())
            {
                let offset = self.theory.terms.offset(place.offset, lane as i128 * i128::from(ty.bytes()));
                let value = self.read(place.object, offset, ty, state);
                *result =
                    Some(result.map_or(value, |otherwise| self.theory.terms.select(place.when, value, otherwise)));
                values.push(value);
            }
            if (!ghost || self.slice.has_assertions)
                && let Some(access) = self.record(place, ty.bytes() * targets.len() as u64, false, site, state)
            {
                access.manner = if ghost { Manner::Ghost } else { Manner::Plain };
                access.values = valued.then_some((ty, values));
            }
        }
        for (target, result) in targets.iter().zip(results) {
            match result {
                Some(value) => self.assign(*target, value, state),
                None => self.havoc(*target, ITEM, state),
            }
        }
    }

    pub(super) fn store(&mut self, address: ExprId, values: &[ExprId], site: SiteId, state: &mut State) {
        let Some(first) = values.first().filter(|_| self.slice.needs_site(site)) else { return };
        let ty = self.kernel.exprs[*first].ty;
        let bytes = ty.bytes() * values.len() as u64;
        let places = self.resolve(address, site, state);
        let tracked = places.iter().any(|place| self.slice.needs_content(place.object));
        let values = if tracked { self.stored(values, state) } else { Vec::new() };
        for place in places {
            if let Some(slot) = self.content_slot(place.object) {
                let mut content = state.contents[slot].clone();
                for (lane, &value) in values.iter().enumerate() {
                    let offset = self.theory.terms.offset(place.offset, lane as i128 * i128::from(ty.bytes()));
                    content = Rc::new(Content::Written { offset, ty, value, before: content });
                }
                let before = state.contents[slot].clone();
                state.contents[slot] =
                    if place.when == Term::TRUE { content } else { Content::chosen(place.when, content, before) };
            }
            let valued = self.focus.valued[place.object.index()];
            if let Some(access) = self.record(place, bytes, true, site, state) {
                access.values = valued.then(|| (ty, values.clone()));
            }
        }
    }

    fn stored(&mut self, values: &[ExprId], state: &mut State) -> Vec<Term> {
        let stored = |value: &ExprId| {
            let term = self.evaluate(*value, state);
            self.tamed(term, self.kernel.exprs[*value].ty)
        };
        values.iter().map(stored).collect()
    }

    pub(super) fn atomic(&mut self, atomic: &Atomic, state: &mut State) {
        if !self.slice.needs_site(atomic.site) {
            return;
        }
        let places = self.resolve(atomic.address, atomic.site, state);
        let result = self.unknown(type_range(atomic.ty), ITEM);
        for place in places {
            let change = match atomic.operation {
                AtomicOperation::Load => Change::None,
                AtomicOperation::Update(combiner @ (Combiner::Add | Combiner::Subtract), operand)
                    if atomic.ty.is_integer() && self.slice.needs_content(place.object) =>
                {
                    let step = self.evaluate(operand, state);
                    Change::Add(self.theory.terms.scale(step, if combiner == Combiner::Add { 1 } else { -1 }))
                }
                _ => Change::Other,
            };
            if let Some(access) = self.record(place, atomic.ty.bytes(), change != Change::None, atomic.site, state) {
                access.manner = Manner::Atomic(atomic.scope, change);
                if matches!(change, Change::Add(_)) && atomic.target.is_some() {
                    let opening = self.read_opening(place, atomic.ty, state);
                    self.trace.tickets.push(Ticket {
                        value: self.generic(result),
                        access: self.trace.accesses.len() - 1,
                        opening,
                    });
                }
            }
            if change != Change::None {
                self.overwrite(place.object, state);
            }
        }
        atomic.target.into_iter().for_each(|target| self.assign(target, result, state));
    }

    /// Records an access to the texel at `coordinates`, and returns it for its values to be filled in.
    fn record_texel(
        &mut self,
        place: Place,
        coordinates: &[Term],
        writes: bool,
        site: SiteId,
        state: &State,
    ) -> Option<&mut Access> {
        let at = |index: usize| coordinates.get(index).copied().unwrap_or(Term::ZERO);
        let access = self.record(Place { offset: at(0), ..place }, 1, writes, site, state)?;
        access.row = [at(1), at(2)];
        Some(access)
    }

    pub(super) fn write_image(
        &mut self,
        image: ExprId,
        coordinates: &[ExprId],
        values: &[ExprId],
        site: SiteId,
        state: &mut State,
    ) {
        if !self.slice.needs_site(site) {
            return;
        }
        let coordinates = self.stored(coordinates, state);
        for place in self.resolve(image, site, state) {
            let ty = values
                .first()
                .filter(|_| self.focus.valued[place.object.index()])
                .map(|first| self.kernel.exprs[*first].ty);
            let values = ty.map(|ty| (ty, self.stored(values, state)));
            if let Some(access) = self.record_texel(place, &coordinates, true, site, state) {
                access.values = values;
            }
        }
    }

    pub(super) fn read_image(
        &mut self,
        targets: &[VariableId],
        image: ExprId,
        sampler: Option<ExprId>,
        coordinates: &[ExprId],
        site: SiteId,
        state: &mut State,
    ) {
        if !self.slice.needs_site(site) {
            return;
        }
        let mut operands = self.stored(coordinates, state);
        let mut constant = true;
        for place in self.resolve(image, site, state) {
            constant &= !self.points_to.written[place.object.index()];
            // A sampler may reach any texel.
            let touched = match sampler {
                Some(_) => (0..3).map(|_| self.unknown(type_range(Scalar::I32), ITEM)).collect(),
                None => operands.clone(),
            };
            self.record_texel(place, &touched, false, site, state);
        }
        operands.extend([Some(image), sampler].into_iter().flatten().map(|operand| self.evaluate(operand, state)));
        let coordinate_type = coordinates.first().map_or(Scalar::I32, |first| self.kernel.exprs[*first].ty);
        for (lane, &target) in targets.iter().enumerate() {
            let ty = self.kernel.variables[target].ty;
            let texel = match constant {
                true => self.uninterpreted(
                    Operation::Texel(lane, coordinate_type, ty, operands.len()),
                    type_range(ty),
                    &operands,
                ),
                false => self.unknown(type_range(ty), ITEM),
            };
            self.assign(target, texel, state);
        }
    }

    pub(super) fn query_image(
        &mut self,
        target: VariableId,
        image: ExprId,
        property: ImageProperty,
        state: &mut State,
    ) {
        if self.slice.slot(target).is_none() {
            return;
        }
        let (image, mut places) = (self.evaluate(image, state), Vec::new());
        let (Some(()), [place]) = (self.places(image, Term::TRUE, &mut places), &places[..]) else {
            return self.havoc(target, self.theory.terms.tags(image) | GROUP, state);
        };
        let known = self.theory.image_properties.iter().find(|(key, _)| *key == (place.object, property));
        let value = known.map(|&(_, value)| value).unwrap_or_else(|| {
            let value = self.theory.terms.symbol(Range::new(1, i32::MAX.into()), ARGUMENT);
            self.theory.terms.make_ageless(value);
            self.theory.image_properties.push(((place.object, property), value));
            value
        });
        self.assign(target, value, state);
    }
}
