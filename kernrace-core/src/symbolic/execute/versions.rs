//! Content that no tracked write explains: unknown, or given by a table or a requirement.

use super::load::Reading;
use super::{Executor, type_range};
use crate::ir::{self, Origin, RequirementKind, Scalar, Shape, Space};
use crate::prover::{Function, Range, Term};
use crate::symbolic::facts::Generic;
use crate::symbolic::heap::{Version, VersionKind};
use crate::symbolic::state::State;
use crate::symbolic::tags::{CONTENT, DATA};

const MOST_STATED_ENTRIES: u64 = 32;
const MOST_DISTINCT_ENTRIES: u64 = 4096;

impl Executor<'_> {
    pub(super) fn read_version(&mut self, version: &Version, reading: &Reading) -> Term {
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
            let function = self.theory.terms.function(range.unwrap_or(type_range(reading.ty)), DATA | CONTENT);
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
}

fn table_entry(table: &ir::Content, offset: u64, ty: Scalar) -> i128 {
    ty.value_of(ty.read(table.bytes.get(offset as usize..).unwrap_or_default()))
}

/// The range of a table's aligned entries. A read outside the table is a fault of its own.
fn table_range(table: &ir::Content, bytes: u64, ty: Scalar) -> Option<Range> {
    let listed = bytes.min(table.bytes.len() as u64 + 2 * ty.bytes()) / ty.bytes();
    let entries = (0..listed).map(|index| Range::point(table_entry(table, index * ty.bytes(), ty)));
    entries.reduce(Range::hull).filter(|_| table.pointers.is_empty())
}
