//! The sizes of a launch and the ids of its one generic work-item.

use super::tags::{GROUP, ITEM, LAUNCH, LAYOUT};
use crate::ir::{Kernel, Query};
use crate::launch_space::{Axis, LaunchSpace, MOST_IN_GROUP, MOST_IN_LAUNCH};
use crate::prover::{Range, Tags, Term, Terms};
use crate::{Assumptions, Extent};

const WIDEST_SUB_GROUP: i128 = 128;

/// What requirements have revealed about one size, to be built into the next launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub range: Range,
    pub power_of_two: bool,
}

/// The local size, the number of groups and the global size of each dimension.
pub type Sizes = [[Size; 3]; 3];

pub const UNKNOWN_SIZES: Sizes = [[Size { range: Range::ALL, power_of_two: false }; 3]; 3];

/// One dimension of a launch.
#[derive(Clone, Copy, Debug)]
pub struct Dimension {
    pub local_size: Term,
    pub num_groups: Term,
    pub global_size: Term,
    pub offset: Term,
    pub local_id: Term,
    pub group_id: Term,
    /// The global id without the offset. It is a symbol of its own if the local size is unknown,
    /// so that a kernel that ignores groups stays linear.
    pub position: Term,
    /// What relates these, for terms that have the dimension's `LAYOUT` tag.
    layout: Term,
}

pub struct Launch {
    pub count: u8,
    pub dimensions: [Dimension; 3],
    pub sub_group_size: Term,
    /// The symbols that name a group.
    pub group_ids: Vec<Term>,
    /// The symbols that name a work-item, which begin with those of its group.
    pub item_ids: Vec<Term>,
    /// What holds of every launch, apart from the layout.
    limits: Term,
    group_limit: Term,
}

fn range_of(extent: &Extent, least: i128, most: u64) -> Range {
    match extent {
        Extent::Any => Range::new(least, most.into()),
        Extent::Exactly(value) => Range::point(i128::from(*value)),
        Extent::Between(low, high) => Range::new(i128::from(*low).max(least), i128::from(*high)),
        Extent::OneOf(values) => {
            values.iter().map(|value| Range::point(i128::from(*value))).reduce(Range::hull).unwrap_or(Range::new(1, 0))
        }
    }
}

fn product(terms: &mut Terms, dimensions: &[Dimension; 3], size: fn(&Dimension) -> Term) -> Term {
    dimensions.iter().fold(Term::ONE, |total, dimension| terms.multiply(total, size(dimension)))
}

/// Builds sizes and collects what must hold of them.
struct Builder<'a> {
    terms: &'a mut Terms,
    limits: Vec<Term>,
}

impl Builder<'_> {
    fn size(&mut self, Size { range, power_of_two }: Size, tags: Tags) -> Term {
        if range.low > range.high {
            self.limits.push(Term::FALSE);
            return Term::ONE;
        }
        if !power_of_two || range.low == range.high {
            return self.terms.symbol(range, tags | LAUNCH);
        }
        let exponents = Range::new(range.low.max(1).ilog2().into(), range.high.max(1).ilog2().into());
        let exponent = self.terms.symbol(exponents, tags | LAUNCH);
        let power = self.terms.power_of_two(exponent);
        self.limits.push(self.terms.within(power, range));
        power
    }

    fn restrict(&mut self, size: Term, extent: &Extent) {
        if let Extent::OneOf(values) = extent {
            let cases: Vec<Term> =
                values.iter().map(|value| self.terms.within(size, Range::point(i128::from(*value)))).collect();
            self.limits.push(self.terms.any(&cases));
        }
    }

    fn axis(&mut self, axis: &Axis, [local, groups, global]: [Size; 3], layout_tag: Tags) -> Dimension {
        let narrowed = |learned: Size, stated: &Extent, most: u64| Size {
            range: range_of(stated, 1, most).meet(learned.range).meet(Range::new(1, u64::MAX.into())),
            ..learned
        };
        let most = if axis.is_open() { MOST_IN_LAUNCH } else { u64::MAX };
        let sizes = [
            narrowed(local, &axis.local_size, MOST_IN_GROUP),
            narrowed(groups, &axis.num_groups, most),
            narrowed(global, &axis.global_size, most),
        ];
        let offset = self.size(Size { range: range_of(&axis.offset, 0, MOST_IN_LAUNCH), power_of_two: false }, 0);
        let dimension = self.dimension(sizes, offset, layout_tag);
        self.restrict(dimension.local_size, &axis.local_size);
        self.restrict(dimension.num_groups, &axis.num_groups);
        self.restrict(dimension.global_size, &axis.global_size);
        self.restrict(offset, &axis.offset);
        dimension
    }

    fn dimension(&mut self, [local, groups, global]: [Size; 3], offset: Term, layout_tag: Tags) -> Dimension {
        let local_size =
            self.size(Size { range: local.range.meet(Range::new(1, global.range.high)), ..local }, layout_tag);
        let local = self.terms.range(local_size);
        let enough = Range::new((global.range.low + local.high - 1) / local.high, global.range.high / local.low);
        let num_groups = self.size(Size { range: groups.range.meet(enough), ..groups }, layout_tag);
        let local_id = self.terms.symbol(Range::new(0, local.high - 1), ITEM | LAUNCH | layout_tag);
        let group_id =
            self.terms.symbol(Range::new(0, self.terms.range(num_groups).high - 1), GROUP | LAUNCH | layout_tag);
        let (whole, start) = (self.terms.multiply(num_groups, local_size), self.terms.multiply(group_id, local_size));
        let (mut global_size, mut position) = (whole, self.terms.add(start, local_id));
        let mut layout = vec![self.terms.less(local_id, local_size), self.terms.less(group_id, num_groups)];
        if local.low < local.high && num_groups != Term::ONE {
            global_size = self.size(Size { range: global.range.meet(self.terms.range(whole)), ..global }, 0);
            let free = self.terms.symbol(Range::new(0, self.terms.range(global_size).high - 1), ITEM | GROUP | LAUNCH);
            layout.extend([self.terms.equal(global_size, whole), self.terms.equal(free, position)]);
            position = free;
            self.limits.push(self.terms.less(position, global_size));
        } else {
            self.limits.append(&mut layout);
            self.limits.push(self.terms.within(global_size, global.range));
        }
        let layout = self.terms.all(&layout);
        Dimension { local_size, num_groups, global_size, offset, local_id, group_id, position, layout }
    }
}

impl Launch {
    pub fn new(terms: &mut Terms, kernel: &Kernel, assumptions: &Assumptions, learned: &Sizes) -> Self {
        let space = LaunchSpace::of(kernel, assumptions);
        let mut builder = Builder { terms, limits: Vec::new() };
        let dimensions = [0, 1, 2].map(|at| builder.axis(&space.axes[at], learned[at], LAYOUT << at));
        let Builder { terms, mut limits } = builder;
        let mut at_most = |most: u64, size: fn(&Dimension) -> Term| {
            let total = product(terms, &dimensions, size);
            terms.within(total, Range::new(Range::ALL.low, most.into()))
        };
        limits.extend(space.most_in_launch().map(|most| at_most(most, |dimension| dimension.global_size)));
        let group_limit =
            space.most_in_group().map_or(Term::TRUE, |most| at_most(most, |dimension| dimension.local_size));

        let is_symbol = |terms: &Terms, id: &Term| matches!(terms.node(*id), crate::prover::Node::Symbol(_));
        let group_ids: Vec<Term> =
            dimensions.iter().map(|dimension| dimension.group_id).filter(|id| is_symbol(terms, id)).collect();
        let mut item_ids = group_ids.clone();
        for id in dimensions.iter().flat_map(|dimension| [dimension.local_id, dimension.position]) {
            if is_symbol(terms, &id) && !item_ids.contains(&id) {
                item_ids.push(id);
            }
        }
        let widths =
            assumptions.sub_group_size.map_or(Range::new(1, WIDEST_SUB_GROUP), |size| Range::point(size.max(1).into()));
        let (sub_group_size, limits) = (terms.symbol(widths, LAUNCH), terms.all(&limits));
        Self { count: space.dimensions as u8, dimensions, sub_group_size, group_ids, item_ids, limits, group_limit }
    }

    pub fn query(&self, terms: &mut Terms, query: Query, dimension: u8) -> Term {
        let dimension = &self.dimensions[usize::from(dimension)];
        match query {
            Query::LocalId => dimension.local_id,
            Query::GroupId => dimension.group_id,
            Query::GlobalId => terms.add(dimension.position, dimension.offset),
            Query::LocalSize => dimension.local_size,
            Query::NumGroups => dimension.num_groups,
            Query::GlobalSize => dimension.global_size,
            Query::GlobalOffset => dimension.offset,
            Query::WorkDim => terms.constant(self.count.into()),
            Query::SubGroupSize => self.sub_group_size,
        }
    }

    /// What holds of the launch and the work-item, as far as a formula with `tags` can tell.
    pub fn facts(&self, terms: &mut Terms, tags: Tags) -> Term {
        let mut facts = vec![self.limits];
        for (index, dimension) in self.dimensions.iter().enumerate() {
            if tags & (LAYOUT << index) != 0 {
                facts.extend([dimension.layout, self.group_limit]);
            }
        }
        terms.all(&facts)
    }

    /// The product of one size over all dimensions.
    pub fn total(&self, terms: &mut Terms, size: fn(&Dimension) -> Term) -> Term {
        product(terms, &self.dimensions, size)
    }

    /// The work-item's sub-group within its group.
    pub fn sub_group_id(&self, terms: &mut Terms) -> Term {
        let linear = self.dimensions.iter().rev().fold(Term::ZERO, |outer, dimension| {
            let rows = terms.multiply(outer, dimension.local_size);
            terms.add(rows, dimension.local_id)
        });
        terms.quotient(linear, self.sub_group_size)
    }

    /// The ids of the work-item of the same group that has these local ids.
    pub fn neighbour(&self, terms: &mut Terms, local_ids: [Term; 3]) -> Vec<(Term, Term)> {
        let mut pairs = Vec::new();
        for (dimension, local_id) in self.dimensions.iter().zip(local_ids) {
            let position = terms.sum(0, &[(dimension.position, 1), (dimension.local_id, -1), (local_id, 1)]);
            pairs.extend([(dimension.local_id, local_id), (dimension.position, position)]);
        }
        pairs.retain(|pair| self.item_ids.contains(&pair.0) && !self.group_ids.contains(&pair.0));
        pairs
    }
}
