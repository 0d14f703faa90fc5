//! The comments by which a source accepts a finding.

use crate::report::Location;

/// A `// kernrace: allow(CODE, ...) reason` comment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AllowComment {
    /// What stands between the parentheses, split at commas.
    pub codes: Vec<String>,
    /// The rest of the comment, trimmed.
    pub reason: String,
    /// The comment.
    pub location: Location,
    /// The line that it speaks of: its own if code precedes it, else the next line with code.
    pub target_line: u32,
}

impl AllowComment {
    /// Reads what follows `kernrace:`. One without its parentheses has no codes.
    pub(crate) fn read((text, location, target_line): (String, Location, u32)) -> Option<Self> {
        let rest = text.strip_prefix("allow")?.trim_start();
        let (codes, reason) = rest.strip_prefix('(').and_then(|rest| rest.split_once(')')).unwrap_or(("", rest));
        let codes = codes.split(',').map(str::trim).filter(|code| !code.is_empty()).map(str::to_owned).collect();
        Some(Self { codes, reason: reason.trim().to_owned(), location, target_line })
    }
}
