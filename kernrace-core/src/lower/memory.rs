//! Loads, stores and copies.

use super::layout::{Leaf, MOST_SCALARS, stored};
use super::{Lowerer, Value};
use crate::ir::{Binary, Command, Comparison, ExprId, Scalar};
use crate::sema::{Result, Type, TypeId, Types};
use crate::source::Span;

/// An address, and the access that is blamed for what happens there.
pub(super) type Side = (ExprId, Span);

/// Where the run of adjacent scalars of one type ends that starts at `start`.
fn run_end(leaves: &[Leaf], start: usize) -> usize {
    let mut end = start + 1;
    while end < leaves.len()
        && leaves[end].ty == leaves[start].ty
        && leaves[end].offset == leaves[end - 1].offset + leaves[start].ty.bytes()
    {
        end += 1;
    }
    end
}

impl Lowerer<'_> {
    /// Calls `access` with the address and the positions of each run of `leaves`.
    fn for_each_run(
        &mut self,
        mut address: ExprId,
        leaves: &[Leaf],
        mut access: impl FnMut(&mut Self, ExprId, std::ops::Range<usize>),
    ) {
        let mut start = 0;
        while start < leaves.len() {
            let end = run_end(leaves, start);
            if end < leaves.len() {
                address = self.share(address);
            }
            let first = self.offset_bytes(address, leaves[start].offset);
            access(self, first, start..end);
            start = end;
        }
    }

    pub(super) fn load(&mut self, address: ExprId, leaves: &[Leaf], span: Span) -> Value {
        let mut value = Vec::with_capacity(leaves.len());
        self.for_each_run(address, leaves, |this, address, run| {
            let mut targets = Vec::with_capacity(run.len());
            for leaf in &leaves[run] {
                let (target, read) = this.variable(stored(leaf.ty), None);
                targets.push(target);
                value.push(this.convert(leaf.ty, read));
            }
            let site = this.site(span);
            this.emit(Command::Load { targets, address, ghost: this.is_ghost, site });
        });
        value
    }

    pub(super) fn store(&mut self, address: ExprId, leaves: &[Leaf], value: &[ExprId], span: Span) {
        self.for_each_run(address, leaves, |this, address, run| {
            let ty = stored(leaves[run.start].ty);
            let values = value[run].iter().map(|part| this.convert(ty, *part)).collect();
            let site = this.site(span);
            this.emit(Command::Store { address, values, site });
        });
    }

    pub(super) fn zeros(&mut self, leaves: &[Leaf]) -> Value {
        leaves.iter().map(|leaf| self.constant(leaf.ty, 0)).collect()
    }

    /// Copies an object of type `ty`. Without a source it writes zeros.
    pub(super) fn copy(&mut self, target: Side, source: Option<Side>, ty: TypeId) -> Result<()> {
        if self.is_small(ty) {
            let leaves = self.leaves(ty);
            self.copy_leaves(target, source, &leaves);
            return Ok(());
        }
        let types = &self.unit.types;
        let (target, source) = self.share_sides(target, source);
        self.nested(target.1, |this| match types[ty] {
            Type::Array(element, length) => this.copy_elements(target, source, element, length.unwrap_or(0)),
            Type::Record(record) if types.records[record].is_union => {
                let unit = Scalar::integer(types.align(ty).min(4), false);
                this.copy_elements(target, source, Types::scalar(unit), types.bytes(ty) / unit.bytes())?;
                match this.main_member(record).map(|member| types.part(ty, member).0) {
                    Some(member) if this.layout(member).has_pointer => this.copy(target, source, member),
                    _ => Ok(()),
                }
            }
            Type::Record(record) => types.records[record].fields.iter().try_for_each(|field| {
                let mut moved = |side: Side| (this.offset_bytes(side.0, field.offset), side.1);
                let (target, source) = (moved(target), source.map(moved));
                this.copy(target, source, field.ty.id)
            }),
            _ => Ok(()),
        })
    }

    fn share_sides(&mut self, target: Side, source: Option<Side>) -> (Side, Option<Side>) {
        let mut shared = |side: Side| (self.share(side.0), side.1);
        (shared(target), source.map(shared))
    }

    fn copy_leaves(&mut self, target: Side, source: Option<Side>, leaves: &[Leaf]) {
        let value = match source {
            Some((address, span)) => self.load(address, leaves, span),
            None => self.zeros(leaves),
        };
        self.store(target.0, leaves, &value, target.1);
    }

    /// Copies `count` consecutive objects of type `element`.
    pub(super) fn copy_elements(
        &mut self,
        target: Side,
        source: Option<Side>,
        element: TypeId,
        count: u64,
    ) -> Result<()> {
        let (stride, scalars) = (self.unit.types.bytes(element), self.layout(element).count * count);
        if scalars == 0 {
            return Ok(());
        } else if scalars <= MOST_SCALARS {
            let one = self.leaves(element);
            let moved = |index: u64| {
                one.iter().map(move |leaf| Leaf {
                    offset: leaf.offset + index * stride,
                    ty: leaf.ty,
                    suffix: String::new(),
                })
            };
            self.copy_leaves(target, source, &(0..count).flat_map(moved).collect::<Vec<_>>());
            return Ok(());
        }
        let (target, source) = self.share_sides(target, source);
        let count = self.constant(Scalar::I64, count);
        self.repeat(count, target.1, |this, index| {
            let mut moved = |side: Side| (this.offset(side.0, index, stride as i64), side.1);
            let (target, source) = (moved(target), source.map(moved));
            this.copy(target, source, element)
        })
    }

    /// A loop that gives `body` each index below `count`, an integer that does not change.
    pub(super) fn repeat(
        &mut self,
        count: ExprId,
        span: Span,
        body: impl FnOnce(&mut Self, ExprId) -> Result<()>,
    ) -> Result<()> {
        let ty = self.type_of(count);
        let ((target, index), zero) = (self.variable(ty, None), self.constant(ty, 0));
        self.emit(Command::Assign { target, value: zero });
        let (label, start) = (self.label(span), self.out.len());
        let is_done = self.compare(Comparison::LessOrEqual, count, index);
        self.exit_if(is_done, label, span)?;
        body(self, index)?;
        let value = self.binary_with(Binary::Add, index, 1);
        self.emit(Command::Assign { target, value });
        self.close_loop(label, start);
        Ok(())
    }
}
