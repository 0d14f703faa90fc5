//! Source files, and positions in them.

use std::sync::Arc;

/// A named piece of OpenCL C.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceFile {
    /// The name that reports show, usually a path.
    pub name: String,
    /// The decoded text.
    pub text: Arc<str>,
}

impl SourceFile {
    /// A file of that name and text.
    pub fn new(name: impl Into<String>, text: impl Into<Arc<str>>) -> Self {
        Self { name: name.into(), text: text.into() }
    }
}

/// Supplies the files that `#include` names.
pub trait Includes {
    /// Finds `name`, as written between the quotes or angle brackets in the file `includer`.
    ///
    /// `Ok(None)` says that there is no such file, and `Err` why an existing one is unusable.
    fn find(&self, name: &str, angled: bool, includer: &str) -> Result<Option<SourceFile>, String>;
}

/// Finds no file, for source that includes nothing.
#[derive(Clone, Copy, Debug)]
pub struct NoIncludes;

impl Includes for NoIncludes {
    fn find(&self, _: &str, _: bool, _: &str) -> Result<Option<SourceFile>, String> {
        Ok(None)
    }
}

/// A stretch of the preprocessed program, so each expansion of a macro has spans of its own. Spans
/// order as the compiler reads them, and the default one is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The first token.
    pub(crate) start: u32,
    /// The token after the last.
    pub(crate) end: u32,
}

impl Span {
    /// The least span that holds both.
    pub(crate) fn to(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// Whether `other` lies within this span.
    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}
