//! The concrete run behind a confirmed finding.

use serde::{Deserialize, Serialize};

use super::Location;

/// A launch, its arguments and the work-items that meet a fault.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Witness {
    /// Work-items of a group in each dimension.
    pub local_size: Vec<u64>,
    /// Work-items in each dimension.
    pub global_size: Vec<u64>,
    /// The global offset in each dimension. Empty if there is none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub global_offset: Vec<u64>,
    /// The scalar arguments, and each stated `size(buffer)`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<NamedValue>,
    /// What the buffers that the run read held at launch, in words.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub contents: Vec<NamedValue>,
    /// The memory at fault by its source name, such as `tile[3][0]`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub element: Option<String>,
    /// The one or two work-items at fault. Those of a race are in the order of the finding's sites.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub work_items: Vec<Participant>,
}

/// A name of the source, and its value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NamedValue {
    /// Such as `n` or `size.x`.
    pub name: String,
    /// As text, since JSON's numbers hold neither every `ulong` nor a NaN.
    pub value: String,
}

/// A work-item as it meets a fault.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Participant {
    /// Its global id in each dimension.
    pub global_id: Vec<u64>,
    /// Its local id in each dimension.
    pub local_id: Vec<u64>,
    /// Its group in each dimension.
    pub group_id: Vec<u64>,
    /// What it reads or writes, if that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
    /// The loops that it is in, outermost first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loops: Vec<LoopIteration>,
}

/// How far a work-item is into a loop.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LoopIteration {
    /// The loop's head.
    #[serde(flatten)]
    pub location: Location,
    /// The running iteration, counted from 1.
    pub iteration: u64,
    /// The variables that steer the loop.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub counters: Vec<NamedValue>,
}

/// A witness in Oclgrind's simulator format.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Simulation {
    /// The program, with nothing left to include or define.
    pub source: String,
    /// The `.sim` file without its first line, which must name the file that holds `source`.
    pub launch: String,
}
