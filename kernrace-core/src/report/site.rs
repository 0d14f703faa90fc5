//! Places in the user's source.

use serde::{Deserialize, Serialize};

/// A stretch of a file. Lines and columns count from 1, columns in characters.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Location {
    /// The file's name, as it was given.
    pub file: String,
    /// The line of the first character.
    pub line: u32,
    /// The column of the first character.
    pub column: u32,
    /// The line on which the stretch ends.
    pub end_line: u32,
    /// The column just past the last character.
    pub end_column: u32,
}

impl Location {
    /// The stretch from `start` to just before `end`, each a line and a column.
    pub fn new(file: impl Into<String>, start: (u32, u32), end: (u32, u32)) -> Self {
        Self { file: file.into(), line: start.0, column: start.1, end_line: end.0, end_column: end.1 }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Where something happens: the access itself inside a helper, but the use of a macro.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Site {
    /// The place.
    #[serde(flatten)]
    pub location: Location,
    /// What happens there, such as "work-item 3 writes 7".
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub label: String,
    /// The macro definitions and the calls that lead there, innermost first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Note>,
}

impl Site {
    /// A site with no label and no notes.
    pub fn new(location: Location) -> Self {
        Self { location, ..Self::default() }
    }

    /// Says what happens at the site.
    #[must_use]
    pub fn labelled(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }
}

/// A related place.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Note {
    /// How the place is related.
    pub message: String,
    /// The place.
    #[serde(flatten)]
    pub location: Location,
}

impl Note {
    /// A note about `location`.
    pub fn new(message: impl Into<String>, location: Location) -> Self {
        Self { message: message.into(), location }
    }
}
