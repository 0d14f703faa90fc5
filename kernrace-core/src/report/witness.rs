//! The concrete run behind a confirmed finding.

use serde::{Deserialize, Serialize};

/// A launch, its arguments and the work-items that meet a fault.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Witness {
    /// Work-items of a group in each dimension.
    pub local_size: Vec<u64>,
    /// Work-items in each dimension.
    pub global_size: Vec<u64>,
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
