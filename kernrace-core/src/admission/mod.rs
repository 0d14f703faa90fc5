//! Whether one launch is among those that a verdict speaks of. Each answer is a cause in words.

mod conditions;
mod sizes;

pub use conditions::{broken_annotations, broken_requirement};
pub use sizes::broken_sizes;
pub(crate) use sizes::departures;

use crate::concrete::Launch;

const LEFT_OPEN: &str = "the launch leaves the local size to the driver";

/// What the host knows of a launch.
#[derive(Clone, Copy, Debug)]
pub struct Facts<'a> {
    /// The sizes, the arguments and the lengths of the buffers.
    pub launch: &'a Launch,
    /// False if the driver chooses the local size.
    pub has_local_size: bool,
}
