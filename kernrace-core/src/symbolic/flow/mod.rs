//! What is known of a kernel before it is executed: where pointers lead, and which parts matter.

mod slice;
mod targets;

pub use slice::{LoopSummary, Slice};
pub use targets::PointsTo;

use crate::ir::{Command, VariableId};

/// Calls `visit` with each variable that `command` itself assigns.
fn for_each_target(command: &Command, mut visit: impl FnMut(VariableId)) {
    match command {
        Command::Assign { target, .. }
        | Command::Havoc { target }
        | Command::Collective { target, .. }
        | Command::ImageQuery { target, .. } => visit(*target),
        Command::Load { targets, .. } | Command::ImageRead { targets, .. } => targets.iter().copied().for_each(visit),
        Command::Atomic(atomic) => atomic.target.into_iter().for_each(visit),
        Command::AsyncCopy(copy) => visit(copy.target),
        _ => {}
    }
}
