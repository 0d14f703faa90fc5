//! Work-items, and what they can ask the device.

/// The ids of one work-item.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WorkItem {
    /// Its group in each dimension.
    pub group: [u64; 3],
    /// Its place in that group.
    pub local: [u64; 3],
}

/// A set of work-items, from the smallest to the largest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Scope {
    WorkItem,
    SubGroup,
    Group,
    Device,
}

/// A work-item function of OpenCL C.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Query {
    LocalId,
    GroupId,
    GlobalId,
    LocalSize,
    NumGroups,
    GlobalSize,
    GlobalOffset,
    WorkDim,
    /// `get_max_sub_group_size`. Sub-groups are runs of this many consecutive linear local ids, so
    /// the other sub-group queries are arithmetic on it.
    SubGroupSize,
}

/// What `get_image_width` and its kin read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum ImageProperty {
    Width,
    Height,
    Depth,
    ArraySize,
    ChannelDataType,
    ChannelOrder,
}
