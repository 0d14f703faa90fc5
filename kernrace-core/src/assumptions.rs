//! What the user states about a kernel's launches and arguments.

use serde::{Deserialize, Serialize};

/// The most work-items in one dimension, with its offset.
const MOST_IDS: u128 = 1 << 62;

/// The values that one dimension of a launch may take.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Extent {
    /// Nothing is known.
    Any,
    /// This value.
    Exactly(u64),
    /// Any value from the first to the second, both included.
    Between(u64, u64),
    /// Any of these values.
    OneOf(Vec<u64>),
}

impl Extent {
    fn least(&self) -> u64 {
        match self {
            Self::Any => 0,
            Self::Exactly(least) | Self::Between(least, _) => *least,
            Self::OneOf(values) => values.iter().copied().min().unwrap_or(0),
        }
    }

    /// Whether the dimension may be `value`.
    pub fn allows(&self, value: u64) -> bool {
        match self {
            Self::Any => true,
            Self::Exactly(only) => value == *only,
            Self::Between(low, high) => (*low..=*high).contains(&value),
            Self::OneOf(values) => values.contains(&value),
        }
    }
}

/// How large the whole launch is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Grid {
    /// Nothing is known.
    #[default]
    Any,
    /// Work-items in each dimension.
    GlobalSize(Vec<Extent>),
    /// Work-groups in each dimension.
    NumGroups(Vec<Extent>),
}

impl Grid {
    /// What is stated of each dimension, whichever size that is.
    pub(crate) fn extents(&self) -> &[Extent] {
        match self {
            Self::Any => &[],
            Self::GlobalSize(extents) | Self::NumGroups(extents) => extents,
        }
    }
}

/// The launches and arguments that a verdict speaks of.
///
/// The longest stated list of sizes gives the number of dimensions, and a shorter one is 1 in the
/// rest. With no list, the kernel has as many dimensions as it queries. A size that is not stated
/// keeps a group within 1024 work-items and the launch below 2^31. A global size is always a
/// multiple of the local size. `reqd_work_group_size` holds unless the stated local size excludes it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Assumptions {
    /// Work-items of a group in each dimension. Empty leaves the choice to the driver.
    pub local_size: Vec<Extent>,
    /// The size of the whole launch.
    pub grid: Grid,
    /// The global offset in each dimension, 0 where not given.
    pub global_offset: Vec<Extent>,
    /// OpenCL C conditions over scalar arguments and `get_*_size()`, plus `size(buf)`,
    /// `distinct(buf)`, `all(buf, lo, hi)` and `pow2(x)`.
    pub requires: Vec<String>,
    /// This many consecutive work-items of a group run in lock-step.
    pub sub_group_size: Option<u32>,
}

/// Rejects stated sizes that describe no launch.
pub(crate) fn validate(assumptions: &Assumptions) -> Result<(), String> {
    let counts_groups = matches!(assumptions.grid, Grid::NumGroups(_));
    let (grid_name, grid) =
        (if counts_groups { "number of groups" } else { "global size" }, assumptions.grid.extents());
    for (name, extents, least) in [
        ("local size", &assumptions.local_size[..], 1),
        (grid_name, grid, 1),
        ("global offset", &assumptions.global_offset, 0),
    ] {
        if extents.len() > 3 {
            return Err(format!("the {name} has {} dimensions, but a launch has at most 3", extents.len()));
        }
        let allows_any = |extent: &Extent| match extent {
            Extent::Any => true,
            Extent::Exactly(value) => *value >= least,
            Extent::Between(low, high) => *high >= least.max(*low),
            Extent::OneOf(values) => values.iter().any(|value| *value >= least),
        };
        if let Some(dimension) = extents.iter().position(|extent| !allows_any(extent)) {
            return Err(format!("the {name} allows no usable value in dimension {dimension}"));
        }
    }
    for dimension in 0..3 {
        let least = |extents: &[Extent], otherwise: u64| {
            u128::from(extents.get(dimension).map_or(otherwise, |extent| extent.least().max(otherwise)))
        };
        let (local, count) = (least(&assumptions.local_size, 1), least(grid, 1));
        let size = if counts_groups { local * count } else { local.max(count) };
        if size.saturating_add(least(&assumptions.global_offset, 0)) > MOST_IDS {
            return Err(format!(
                "the launch is too large: with its offset, dimension {dimension} has ids beyond the limit of 2^62"
            ));
        }
    }
    for (dimension, sizes) in assumptions.local_size.iter().zip(grid).enumerate() {
        if let (Grid::GlobalSize(_), (Extent::Exactly(local), Extent::Exactly(global))) = (&assumptions.grid, sizes)
            && global % local != 0
        {
            return Err(format!(
                "the global size {global} is not a multiple of the local size {local} in dimension {dimension}"
            ));
        }
    }
    Ok(())
}
