//! The value that a work-item finds in a cell.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::memory::Place;
use super::{Executor, type_range};
use crate::ir::{ObjectId, Scalar, Space};
use crate::prover::{Range, Term};
use crate::symbolic::heap::{Content, Version, VersionKind};
use crate::symbolic::state::State;
use crate::symbolic::tags::{GROUP, ITEM, POINTER};

/// How many updates one read looks at, and how many of them may be undecided.
const MOST_UPDATES: usize = 600;
const MOST_CHOICES: usize = 20;

/// One read on its way down a chain.
pub struct Reading {
    pub object: ObjectId,
    pub offset: Term,
    pub ty: Scalar,
    /// If set, stands for whatever was there before the current interval's writes.
    underneath: Option<Term>,
    updates: usize,
    choices: usize,
    seen: FxHashMap<*const Content, Term>,
}

impl Reading {
    pub fn new(object: ObjectId, offset: Term, ty: Scalar) -> Self {
        Self { object, offset, ty, underneath: None, updates: 0, choices: 0, seen: FxHashMap::default() }
    }

    /// Reads only the current interval's writes, and finds `underneath` where there is none.
    pub fn over(self, underneath: Term) -> Self {
        Self { underneath: Some(underneath), ..self }
    }
}

impl Executor<'_> {
    /// The contents at launch of the objects that a state tracks.
    pub(super) fn initial_contents(&mut self) -> Vec<Rc<Content>> {
        let mut tracked = Vec::new();
        for (id, object) in self.kernel.objects.iter() {
            let arguments = match object.space {
                Space::Private => self.coordinates(ITEM),
                Space::Local => self.coordinates(GROUP),
                Space::Global | Space::Constant => Vec::new(),
            };
            let version =
                Rc::new(Version { arguments, kind: VersionKind::AtLaunch, born: 0, functions: RefCell::default() });
            let content = Rc::new(Content::Unknown { version, settled: true });
            let changes = self.slice.needs_content(id) && self.points_to.written[id.index()];
            self.initial.push((content.clone(), changes.then_some(tracked.len())));
            tracked.extend(changes.then_some(content));
        }
        tracked
    }

    pub fn content_slot(&self, object: ObjectId) -> Option<usize> {
        self.initial[object.index()].1
    }

    /// Whatever `object` holds at the current command.
    pub fn new_version(&self, object: ObjectId) -> Rc<Version> {
        self.version_of_kind(object, VersionKind::Later)
    }

    fn version_of_kind(&self, object: ObjectId, kind: VersionKind) -> Rc<Version> {
        let owner = if self.kernel.objects[object].space == Space::Private { ITEM } else { GROUP };
        let born = self.theory.terms.now();
        Rc::new(Version { arguments: self.coordinates(owner), kind, born, functions: RefCell::default() })
    }

    /// Forgets what is known of an object's content.
    pub fn overwrite(&mut self, object: ObjectId, state: &mut State) {
        self.replace_content(object, VersionKind::Later, state);
    }

    pub(super) fn undefine(&mut self, object: ObjectId, state: &mut State) {
        self.replace_content(object, VersionKind::Undefined, state);
    }

    fn replace_content(&mut self, object: ObjectId, kind: VersionKind, state: &mut State) {
        if let Some(slot) = self.content_slot(object) {
            state.contents[slot] =
                Rc::new(Content::Unknown { version: self.version_of_kind(object, kind), settled: false });
            self.private_writes.push((object, Range::ALL));
        }
    }

    pub(super) fn read(&mut self, object: ObjectId, offset: Term, ty: Scalar, state: &State) -> Term {
        let content = match self.initial[object.index()] {
            (ref content, None) if self.slice.needs_content(object) || !self.points_to.written[object.index()] => {
                Some(content.clone())
            }
            // In lock-step, a neighbour may have written since the last command.
            (_, Some(slot)) if !self.lock_step || self.kernel.objects[object].space == Space::Private => {
                Some(state.contents[slot].clone())
            }
            _ => None,
        };
        let mut reading = Reading::new(object, offset, ty);
        let value = content.and_then(|content| self.read_content(&content, &mut reading));
        self.theory.prover.steps.spend(reading.updates / 8);
        let value = value.unwrap_or_else(|| self.read_version(&self.new_version(object), &reading));
        let range = self.theory.terms.range(value);
        if range.low == range.high { self.theory.terms.constant(range.low) } else { value }
    }

    /// What a cell of local memory held when the current interval began.
    pub(super) fn read_opening(&mut self, place: Place, ty: Scalar, state: &State) -> Option<Term> {
        let slot = self
            .content_slot(place.object)
            .filter(|_| self.kernel.objects[place.object].space == Space::Local && !self.lock_step)?;
        self.read_content(&state.opening_contents.as_ref()?[slot], &mut Reading::new(place.object, place.offset, ty))
    }

    /// Fails if the chain is too long, or a write covers only a part of the cell.
    pub(super) fn read_content(&mut self, mut content: &Rc<Content>, reading: &mut Reading) -> Option<Term> {
        let key = Rc::as_ptr(content);
        if let Some(value) = reading.seen.get(&key) {
            return Some(*value);
        }
        let bytes = i128::from(reading.ty.bytes());
        let value = loop {
            reading.updates += 1;
            if reading.updates > MOST_UPDATES || reading.choices > MOST_CHOICES {
                return None;
            }
            let terms = &mut self.theory.terms;
            match (&**content, reading.underneath) {
                (Content::Unknown { .. } | Content::Published { .. } | Content::Clobbered { .. }, Some(underneath)) => {
                    break underneath;
                }
                (Content::Unknown { version, .. }, None) => break self.read_version(version, reading),
                (Content::Published { written, version }, None) => {
                    break self.read_published(written, version, reading);
                }
                (Content::Rebased { written, .. }, Some(_)) => content = written,
                (Content::Rebased { written, version }, None) => {
                    let underneath = self.read_version(version, reading);
                    break self.read_content(
                        written,
                        &mut Reading::new(reading.object, reading.offset, reading.ty).over(underneath),
                    )?;
                }
                (Content::Clobbered { range, version, before }, None) => {
                    let touched = terms.range(reading.offset).plus(Range::new(0, bytes - 1)).meet(*range);
                    if touched.low <= touched.high {
                        break self.read_version(version, reading);
                    }
                    content = before;
                }
                (Content::Chosen { condition, then, otherwise }, _) => {
                    let (then, otherwise) = (self.read_content(then, reading)?, self.read_content(otherwise, reading)?);
                    reading.choices += usize::from(then != otherwise);
                    break self.theory.terms.select(*condition, then, otherwise);
                }
                (Content::Written { offset, ty, value, before }, _) => {
                    let distance = terms.subtract(reading.offset, *offset);
                    let overlaps = terms.within(distance, Range::new(1 - bytes, i128::from(ty.bytes()) - 1));
                    if overlaps == Term::FALSE {
                        content = before;
                        continue;
                    }
                    let value = self.part_of(*value, *ty, distance, overlaps, reading.ty)?;
                    if overlaps == Term::TRUE {
                        break value;
                    }
                    reading.choices += 1;
                    let otherwise = self.read_content(before, reading)?;
                    break self.theory.terms.select(overlaps, value, otherwise);
                }
            }
        };
        reading.seen.insert(key, value);
        Some(value)
    }

    /// What a read of `ty` finds `distance` bytes into a stored value, if it lies wholly within.
    fn part_of(&mut self, value: Term, stored: Scalar, distance: Term, overlaps: Term, ty: Scalar) -> Option<Term> {
        let terms = &mut self.theory.terms;
        let shift = match terms.as_constant(distance) {
            Some(bytes) => {
                Some(bytes).filter(|bytes| *bytes >= 0 && bytes + i128::from(ty.bytes()) <= stored.bytes().into())?
            }
            None => (ty.bytes() <= stored.bytes() && terms.is_zero(distance) == overlaps).then_some(0)?,
        };
        if ty == stored
            || (ty.bytes() == 8 && terms.tags(value) & POINTER != 0 && [ty, stored].contains(&Scalar::Pointer))
        {
            return Some(value);
        }
        let shifted = terms.quotient_by(value, 1 << (8 * shift));
        Some(terms.wrap(shifted, type_range(ty)))
    }
}
