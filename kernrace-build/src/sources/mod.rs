//! From files, folders and strings to the text that the core compiles.

pub(crate) mod discover;
mod external;
pub(crate) mod loader;
pub(crate) mod paths;
mod relocate;
pub(crate) mod rust_strings;
pub mod text;

use std::collections::BTreeSet;
use std::path::PathBuf;

/// What an answer depends on, for build systems to watch.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// The files that were read.
    pub files: BTreeSet<PathBuf>,
    /// The files that were looked for in vain.
    pub missing: BTreeSet<PathBuf>,
    /// The folders in which a new file is expected.
    pub folders: BTreeSet<PathBuf>,
    /// Whether the C compiler was run.
    pub uses_cc: bool,
}
