//! Tokens.

use super::{Symbol, sym};

/// What sort of token it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// An identifier or a keyword.
    Name,
    Number,
    Character,
    String,
    Punctuator,
    /// A stray character, or a quote that is never closed.
    Other,
    /// In a macro's body: the parameter whose position is in [`Token::expansion`].
    Parameter,
    /// The end of the input, or of a directive's line.
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    /// The spelling.
    pub symbol: Symbol,
    /// Where it is written, as an offset in the source map.
    pub at: u32,
    /// The macro expansion whose body it comes from, or 0. An argument's tokens keep their own.
    pub expansion: u32,
    /// How many bytes it takes where it is written.
    pub length: u16,
    pub kind: Kind,
    pub flags: u8,
}

impl Token {
    /// Nothing but blanks and comments precede it on its line.
    pub const STARTS_LINE: u8 = 1;
    pub const FOLLOWS_SPACE: u8 = 2;
    /// It named a macro while that was being expanded, and so is never expanded.
    pub const SPENT: u8 = 4;

    pub const END: Self = Self { symbol: sym::EMPTY, at: 0, expansion: 0, length: 0, kind: Kind::End, flags: 0 };

    #[inline(always)]
    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// Compares spellings without a call, which counts in unoptimized builds.
    #[inline(always)]
    pub fn is(&self, symbol: Symbol) -> bool {
        self.symbol.index() == symbol.index()
    }

    #[inline(always)]
    pub fn is_end(&self) -> bool {
        matches!(self.kind, Kind::End)
    }

    #[inline(always)]
    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Name)
    }
}
