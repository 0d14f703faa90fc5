//! What a term depends on.

use crate::prover::Tags;

/// It may differ between work-items of a group.
pub const ITEM: Tags = 1;
/// It may differ between groups.
pub const GROUP: Tags = 1 << 1;
/// It mentions an iteration number, or another index that each access chooses for itself.
pub const ITERATION: Tags = 1 << 2;
/// It mentions an argument.
pub const ARGUMENT: Tags = 1 << 3;
/// It mentions an uninterpreted value.
pub const DATA: Tags = 1 << 4;
/// It mentions the address of an object.
pub const POINTER: Tags = 1 << 5;
/// It mentions a size or an id of the launch.
pub const LAUNCH: Tags = 1 << 6;
/// It mentions how a dimension is cut into groups. Dimensions 1 and 2 have the next two bits.
pub const LAYOUT: Tags = 1 << 7;

/// It mentions what was in memory, or another value that does not follow from ids and arguments.
pub const CONTENT: Tags = 1 << 10;

/// The tags of what the launch alone does not decide.
pub const HOST: Tags = ARGUMENT | CONTENT | POINTER;
/// The tags that say who shares a value.
pub const OWNER: Tags = ITEM | GROUP;
