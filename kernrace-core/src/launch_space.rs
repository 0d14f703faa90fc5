//! The sizes of the launches that a verdict speaks of.
//!
//! Proofs assume these sizes, witnesses keep to them, and the runtime holds real launches against them.

use crate::ir::Kernel;
use crate::{Assumptions, Extent, Grid};

/// The most work-items of a group whose size is left open.
pub const MOST_IN_GROUP: u64 = 1024;
/// The most work-items of a launch whose size is left open, and the greatest open offset.
pub const MOST_IN_LAUNCH: u64 = (1 << 31) - 1;

/// What the assumptions and the kernel's attribute allow in one dimension.
#[derive(Clone, Debug)]
pub struct Axis {
    pub local_size: Extent,
    pub num_groups: Extent,
    pub global_size: Extent,
    pub offset: Extent,
}

impl Axis {
    /// Whether nothing bounds the size of the launch.
    pub fn is_open(&self) -> bool {
        self.num_groups == Extent::Any && self.global_size == Extent::Any
    }
}

#[derive(Clone, Debug)]
pub struct LaunchSpace {
    /// How many dimensions a launch has. The other axes hold one work-item.
    pub dimensions: usize,
    pub axes: [Axis; 3],
}

impl LaunchSpace {
    pub fn of(kernel: &Kernel, assumptions: &Assumptions) -> Self {
        let (num_groups, global_size): (&[Extent], &[Extent]) = match &assumptions.grid {
            Grid::Any => (&[], &[]),
            Grid::GlobalSize(extents) => (&[], extents),
            Grid::NumGroups(extents) => (extents, &[]),
        };
        let stated = assumptions.local_size.len().max(assumptions.grid.extents().len());
        let required_size = kernel.required_local_size.filter(|_| overridden_size(kernel, assumptions).is_none());
        let required = required_size.and_then(|sizes| sizes.iter().rposition(|size| *size > 1));
        let dimensions = if stated == 0 { kernel.queried_dimensions.into() } else { stated };
        let dimensions = dimensions.max(required.map_or(1, |last| last + 1)).min(3);
        let axes = [0, 1, 2].map(|at| {
            let size = |stated: &[Extent]| match stated.get(at) {
                Some(extent) => extent.clone(),
                None if stated.is_empty() && at < dimensions => Extent::Any,
                None => Extent::Exactly(1),
            };
            let required = required_size.map(|sizes| Extent::Exactly(sizes[at]));
            let offset = assumptions.global_offset.get(at).filter(|_| at < dimensions);
            Axis {
                local_size: required.unwrap_or_else(|| size(&assumptions.local_size)),
                num_groups: size(num_groups),
                global_size: size(global_size),
                offset: offset.cloned().unwrap_or(Extent::Exactly(0)),
            }
        });
        Self { dimensions, axes }
    }

    /// The most work-items that a group may have, unless the axes alone say that.
    pub fn most_in_group(&self) -> Option<u64> {
        self.axes.iter().any(|axis| axis.local_size == Extent::Any).then_some(MOST_IN_GROUP)
    }

    /// The most work-items that a launch may have, unless the axes alone say that.
    pub fn most_in_launch(&self) -> Option<u64> {
        self.axes.iter().any(Axis::is_open).then_some(MOST_IN_LAUNCH)
    }
}

/// The kernel's `reqd_work_group_size`, if the stated local size excludes it. The stated one then counts.
pub fn overridden_size(kernel: &Kernel, assumptions: &Assumptions) -> Option<[u64; 3]> {
    let stated = &assumptions.local_size;
    let is_open = stated.iter().all(|extent| *extent == Extent::Any);
    let allows = |size: &[u64; 3]| (0..3).all(|at| stated.get(at).unwrap_or(&Extent::Exactly(1)).allows(size[at]));
    kernel.required_local_size.filter(|size| !is_open && !allows(size))
}
