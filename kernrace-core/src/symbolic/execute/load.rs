//! The value that a work-item finds in a cell.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::memory::Place;
use super::{Executor, type_range};
use crate::ir::{self, ObjectId, Origin, RequirementKind, Scalar, Shape, Space};
use crate::prover::{Function, Node, Range, Substitution, Term};
use crate::symbolic::facts::Generic;
use crate::symbolic::heap::{Content, Version, VersionKind};
use crate::symbolic::state::State;
use crate::symbolic::tags::{DATA, GROUP, ITEM};

/// How many updates one read looks at, and how many of them may be undecided.
const MOST_UPDATES: usize = 600;
const MOST_CHOICES: usize = 20;
/// How many nodes of a chain are searched for the writers of an interval.
const MOST_PUBLISHED: usize = 16;
/// Each barrier can multiply the size of a value that neighbours keep combining.
const DEEPEST_PUBLISHED: u16 = 10;
const MOST_STATED_ENTRIES: u64 = 32;
const MOST_DISTINCT_ENTRIES: u64 = 4096;

/// One read on its way down a chain.
struct Reading {
    object: ObjectId,
    offset: Term,
    ty: Scalar,
    /// If set, stands for whatever was there before the current interval's writes.
    underneath: Option<Term>,
    updates: usize,
    choices: usize,
    seen: FxHashMap<*const Content, Term>,
}

impl Reading {
    fn new(object: ObjectId, offset: Term, ty: Scalar) -> Self {
        Self { object, offset, ty, underneath: None, updates: 0, choices: 0, seen: FxHashMap::default() }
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

    /// Ends the interval for an object: the work-item now sees what the others wrote.
    pub(super) fn publish(&mut self, object: ObjectId, state: &mut State) {
        let Some(slot) = self.content_slot(object) else { return };
        let (written, version) = (state.contents[slot].clone(), self.new_version(object));
        state.contents[slot] = match written.writes(MOST_PUBLISHED) {
            Some(writes) if writes.is_empty() => written,
            Some(writes) if writes.iter().any(|write| write.0.is_some()) => {
                Rc::new(Content::Published { written, version })
            }
            _ => Rc::new(Content::Unknown { version, settled: true }),
        };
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
    fn read_content(&mut self, mut content: &Rc<Content>, reading: &mut Reading) -> Option<Term> {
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
                    let underneath = Some(self.read_version(version, reading));
                    break self.read_content(
                        written,
                        &mut Reading { underneath, ..Reading::new(reading.object, reading.offset, reading.ty) },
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
            || (ty.bytes() == 8
                && terms.tags(value) & crate::symbolic::tags::POINTER != 0
                && [ty, stored].contains(&Scalar::Pointer))
        {
            return Some(value);
        }
        let shifted = terms.quotient_by(value, 1 << (8 * shift));
        Some(terms.wrap(shifted, type_range(ty)))
    }

    fn read_version(&mut self, version: &Version, reading: &Reading) -> Term {
        let object = &self.kernel.objects[reading.object];
        let initial = version.kind == VersionKind::AtLaunch;
        if reading.ty == Scalar::Pointer && object.space == Space::Private && version.kind != VersionKind::Later {
            return Term::ZERO;
        }
        let table = match &object.origin {
            Origin::Declared(Some(table)) if object.space == Space::Constant => Some(&**table),
            _ => None,
        };
        if let Some(value) = table.and_then(|table| self.read_table(table, reading)) {
            return value;
        }
        let known = version.functions.borrow().iter().find(|known| known.0 == reading.ty).map(|known| known.1);
        let function = known.unwrap_or_else(|| {
            let range =
                table.filter(|_| initial).and_then(|table| table_range(table, object.shape.bytes(), reading.ty));
            let function = self.theory.terms.function(range.unwrap_or(type_range(reading.ty)), DATA);
            self.theory.terms.backdate(function, version.born);
            version.functions.borrow_mut().push((reading.ty, function));
            if matches!(object.origin, Origin::Buffer) && object.space != Space::Local {
                self.theory.buffer_contents.insert(function, (reading.object, reading.ty));
            }
            function
        });
        // What is required of elements says nothing of bytes that straddle two.
        let aligned = self.theory.terms.exact_quotient(reading.offset, reading.ty.bytes().into()).is_some();
        if initial && !aligned {
            return self.read_version(&self.new_version(reading.object), reading);
        }
        if initial && known.is_none() {
            match table {
                Some(table) => self.describe_table(function, table, reading),
                None => self.describe_buffer(function, reading),
            }
        }
        self.theory.terms.apply(function, &[&version.arguments[..], &[reading.offset]].concat())
    }

    fn read_table(&mut self, table: &ir::Content, reading: &Reading) -> Option<Term> {
        let offset = u64::try_from(self.theory.terms.as_constant(reading.offset)?).ok()?;
        if let Some(&(_, target, inside)) =
            table.pointers.iter().find(|pointer| pointer.0 == offset && reading.ty == Scalar::Pointer)
        {
            let base = self.address_of(target);
            return Some(self.theory.terms.offset(base, inside.into()));
        }
        let inside = offset + reading.ty.bytes() <= self.kernel.objects[reading.object].shape.bytes();
        (inside && table.pointers.is_empty())
            .then(|| self.theory.terms.constant(table_entry(table, offset, reading.ty)))
    }

    /// States the entries of a small table, and that those of any table differ if they do.
    fn describe_table(&mut self, function: Function, table: &ir::Content, reading: &Reading) {
        let (width, terms) = (reading.ty.bytes(), &mut self.theory.terms);
        let count = self.kernel.objects[reading.object].shape.bytes() / width;
        if count > MOST_DISTINCT_ENTRIES || !table.pointers.is_empty() {
            return;
        }
        let entries: Vec<i128> = (0..count).map(|index| table_entry(table, index * width, reading.ty)).collect();
        if entries.iter().collect::<rustc_hash::FxHashSet<_>>().len() == entries.len() {
            terms.make_injective(function);
        }
        if count <= MOST_STATED_ENTRIES {
            let offset = terms.symbol(type_range(Scalar::I64), DATA);
            let (application, mut cases) = (terms.apply(function, &[offset]), Vec::new());
            for (index, entry) in (0..count).zip(entries) {
                let (here, has_entry) = (
                    terms.within(offset, Range::point((index * width).into())),
                    terms.within(application, Range::point(entry)),
                );
                cases.push(terms.implies(here, has_entry));
            }
            let fact = terms.all(&cases);
            self.theory.facts.define_function(terms, Generic { application, iterations: 0 }, fact);
        }
    }

    /// States `distinct` and `all` of the function that gives a buffer's elements at launch.
    fn describe_buffer(&mut self, function: Function, reading: &Reading) {
        let kernel = self.kernel;
        let (Shape::Scalar(element) | Shape::Vector(element, _)) = kernel.objects[reading.object].shape else { return };
        if element != reading.ty {
            return;
        }
        let mut nowhere = State::at_launch(self.slice.slot_count, Vec::new());
        let mut bounds = Vec::new();
        for requirement in &kernel.requirements {
            match requirement.kind {
                RequirementKind::Distinct(buffer)
                    if buffer == reading.object && matches!(kernel.objects[buffer].shape, Shape::Scalar(_)) =>
                {
                    self.theory.terms.make_injective(function);
                }
                RequirementKind::All { buffer, low, high } if buffer == reading.object => {
                    bounds.push((self.evaluate(low, &mut nowhere), self.evaluate(high, &mut nowhere)));
                }
                _ => {}
            }
        }
        let terms = &mut self.theory.terms;
        for &(low, high) in &bounds {
            terms.narrow_results(function, Range::new(terms.range(low).low, terms.range(high).high));
        }
        if !bounds.is_empty() {
            let offset = terms.symbol(type_range(Scalar::I64), DATA);
            let application = terms.apply(function, &[offset]);
            let sides: Vec<Term> = bounds
                .iter()
                .flat_map(|&(low, high)| [terms.at_most(low, application), terms.at_most(application, high)])
                .collect();
            let fact = terms.all(&sides);
            self.theory.facts.define_function(terms, Generic { application, iterations: 0 }, fact);
        }
    }

    /// Guesses who wrote the cell, and asks that work-item's chain. A wrong guess finds no write there.
    fn read_published(&mut self, written: &Rc<Content>, version: &Version, reading: &Reading) -> Term {
        let mut value = self.read_version(version, reading);
        let terms = &mut self.theory.terms;
        // The placeholder has the alignment of the real offset, so that overlaps are equations.
        let alignment =
            crate::prover::gcd(crate::prover::gcd(terms.content(reading.offset), terms.summands(reading.offset).0), 8);
        let (cell, underneath) =
            (terms.symbol(type_range(Scalar::I64), DATA), terms.symbol(type_range(reading.ty), DATA));
        let (offset, index) = (terms.scale(cell, alignment), terms.quotient_by(reading.offset, alignment));
        let mut pattern = Reading { underneath: Some(underneath), ..Reading::new(reading.object, offset, reading.ty) };
        let pattern = self.read_content(written, &mut pattern);
        let Some(pattern) = pattern.filter(|pattern| self.theory.terms.depth(*pattern) <= DEEPEST_PUBLISHED) else {
            return value;
        };
        let mut writers = Vec::new();
        for (offset, conditions) in written.writes(MOST_PUBLISHED).unwrap_or_default() {
            let writer = offset.and_then(|offset| self.writer(offset, &conditions, reading.offset));
            writers.extend(writer.filter(|writer| !writers.contains(writer)));
        }
        for writer in writers.into_iter().take(4) {
            let mut pairs = self.theory.launch.neighbour(&mut self.theory.terms, writer);
            pairs.extend([(cell, index), (underneath, value)]);
            value = self.theory.terms.substitute(pattern, &mut Substitution::of(pairs));
        }
        value
    }

    /// The local ids for which a store to `written` probably hits `target`. They always name a work-item.
    fn writer(&mut self, written: Term, conditions: &[Term], target: Term) -> Option<[Term; 3]> {
        let (terms, launch) = (&mut self.theory.terms, &self.theory.launch);
        let at_origin = launch.neighbour(terms, [Term::ZERO; 3]);
        let origin = terms.substitute(written, &mut Substitution::of(at_origin));
        let spread = terms.subtract(written, origin);
        let (constant, parts) = terms.summands(spread);
        let mut strides = Vec::new();
        for &(atom, stride) in &parts {
            strides.push((stride, launch.dimensions.iter().position(|dimension| dimension.local_id == atom)?));
        }
        strides.sort_by_key(|stride| -stride.0.abs());
        let mut ids = [Term::ZERO; 3];
        // A store by one work-item names it in its condition.
        for conjunct in conditions.iter().flat_map(|condition| terms.conjuncts(*condition)).collect::<Vec<_>>() {
            let Node::IsZero(difference) = *terms.node(conjunct) else { continue };
            for (id, dimension) in ids.iter_mut().zip(&launch.dimensions).filter(|pair| pair.1.local_id != Term::ZERO) {
                let candidates = [1, -1].map(|sign| terms.sum(0, &[(dimension.local_id, 1), (difference, sign)]));
                *id = candidates.into_iter().find(|candidate| terms.tags(*candidate) & ITEM == 0).unwrap_or(*id);
            }
        }
        let mut rest = terms.sum(-constant, &[(target, 1), (origin, -1)]);
        for (stride, dimension) in strides {
            let signed = terms.scale(rest, stride.signum());
            ids[dimension] = terms.quotient_by(signed, stride.abs());
            let left = terms.remainder_by(signed, stride.abs());
            rest = terms.scale(left, stride.signum());
        }
        for (id, dimension) in ids.iter_mut().zip(&launch.dimensions) {
            let exists = [terms.non_negative(*id), terms.less(*id, dimension.local_size)];
            let exists = if *id == dimension.local_id { Term::TRUE } else { terms.all(&exists) };
            *id = terms.select(exists, *id, Term::ZERO);
        }
        Some(ids)
    }
}

fn table_entry(table: &ir::Content, offset: u64, ty: Scalar) -> i128 {
    let byte = |index: u64| u64::from(table.bytes.get((offset + index) as usize).copied().unwrap_or(0));
    ty.value_of((0..ty.bytes()).fold(0, |bits, index| bits | byte(index) << (8 * index)))
}

/// The range of a table's aligned entries. A read outside the table is a fault of its own.
fn table_range(table: &ir::Content, bytes: u64, ty: Scalar) -> Option<Range> {
    let listed = bytes.min(table.bytes.len() as u64 + 2 * ty.bytes()) / ty.bytes();
    let entries = (0..listed).map(|index| Range::point(table_entry(table, index * ty.bytes(), ty)));
    entries.reduce(Range::hull).filter(|_| table.pointers.is_empty())
}
