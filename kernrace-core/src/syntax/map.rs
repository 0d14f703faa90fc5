//! From tokens back to what the user wrote.
//!
//! All files share one range of offsets. A file that is included twice is in it twice.

use std::sync::{Arc, OnceLock};

use super::{Names, Symbol, Token};
use crate::report::{Location, Note, Site};

/// How many macro definitions a site names.
const MOST_NOTES: usize = 8;

/// The offsets of a first byte and of the byte after the last.
pub(super) type Stretch = (u32, u32);

#[derive(Debug)]
struct File {
    /// `None` for text that the user cannot open, such as a `-D` option.
    name: Option<Arc<str>>,
    text: Arc<str>,
    start: u32,
    index: OnceLock<TextIndex>,
    markers: Vec<Marker>,
}

/// Positions in one file's text.
#[derive(Debug)]
struct TextIndex {
    line_starts: Vec<u32>,
    /// The bytes that take no column: all but the first of a character, and a byte-order mark.
    continuations: Vec<u32>,
}

/// A `#line` directive.
#[derive(Debug)]
struct Marker {
    /// The end of the directive's line.
    at: u32,
    /// The number of the next line.
    line: u32,
    name: Option<Arc<str>>,
}

/// One use of a macro.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expansion {
    pub name: Symbol,
    /// The offset of the name in its `#define`.
    pub definition: u32,
    /// The outermost use that leads here.
    pub site: Stretch,
    /// The expansion whose body names the macro, or 0.
    pub parent: u32,
}

#[derive(Debug, Default)]
pub(crate) struct SourceMap {
    files: Vec<File>,
    /// The first is number 1.
    expansions: Vec<Expansion>,
    /// The macro calls that are written in a file, sorted by start and by end once that is needed.
    calls: OnceLock<[Vec<Stretch>; 2]>,
}

impl File {
    fn index(&self) -> &TextIndex {
        self.index.get_or_init(|| {
            let (bytes, mut at) = (self.text.as_bytes(), 0);
            let mut index = TextIndex { line_starts: vec![0], continuations: Vec::new() };
            if self.text.starts_with('\u{feff}') {
                index.continuations.push(0);
            }
            while at < bytes.len() {
                match bytes[at] {
                    b'\n' => index.line_starts.push(at as u32 + 1),
                    b'\r' if bytes.get(at + 1) != Some(&b'\n') => index.line_starts.push(at as u32 + 1),
                    0x80..0xc0 => index.continuations.push(at as u32),
                    _ => {}
                }
                at += 1;
            }
            index
        })
    }

    /// The index of the line that holds the byte at `offset`, and where in the text that line starts.
    fn line(&self, offset: u32) -> (u32, u32) {
        let starts = &self.index().line_starts;
        let line = starts.partition_point(|start| *start <= offset - self.start) - 1;
        (line as u32, starts[line])
    }

    /// The file name and the line number that the user sees.
    fn presumed(&self, offset: u32) -> (Option<&Arc<str>>, u32) {
        let (index, _) = self.line(offset);
        match self.markers[..self.markers.partition_point(|marker| marker.at < offset)].last() {
            Some(marker) => {
                (marker.name.as_ref(), marker.line.saturating_add(index.saturating_sub(self.line(marker.at).0 + 1)))
            }
            None => (self.name.as_ref(), index + 1),
        }
    }

    fn column(&self, offset: u32) -> u32 {
        let continuations = &self.index().continuations;
        let characters = |end: u32| end - continuations.partition_point(|byte| *byte < end) as u32;
        characters(offset - self.start) - characters(self.line(offset).1) + 1
    }

    fn end(&self) -> u32 {
        self.start + self.text.len() as u32
    }
}

impl SourceMap {
    /// How many offsets are in use.
    pub(super) fn bytes(&self) -> usize {
        self.files.last().map_or(0, |file| file.end() as usize)
    }

    pub(super) fn file_count(&self) -> usize {
        self.files.len()
    }

    /// Returns the offset of the file's first byte, which is never 0.
    pub(super) fn add_file(&mut self, name: Option<&str>, text: &Arc<str>) -> u32 {
        let (name, start) = (name.map(Arc::from), self.bytes() as u32 + 1);
        self.files.push(File { name, text: Arc::clone(text), start, index: OnceLock::new(), markers: Vec::new() });
        start
    }

    /// Numbers the lines after the one that ends at `at`.
    pub(super) fn add_marker(&mut self, at: u32, line: u32, name: Option<String>) {
        let index = self.files.partition_point(|file| file.start <= at) - 1;
        let file = &mut self.files[index];
        let name = name.map(Arc::from).or_else(|| file.markers.last().map_or(&file.name, |last| &last.name).clone());
        file.markers.push(Marker { at, line, name });
    }

    pub(super) fn add_expansion(&mut self, expansion: Expansion) -> u32 {
        self.expansions.push(expansion);
        self.expansions.len() as u32
    }

    fn file(&self, offset: u32) -> Option<&File> {
        self.files[..self.files.partition_point(|file| file.start <= offset)].last().filter(|file| offset <= file.end())
    }

    /// Where the user sees a token: itself, or the outermost use of the macro that it comes from.
    #[inline]
    pub(super) fn visible(&self, token: &Token) -> Stretch {
        match token.expansion {
            0 => (token.at, token.at + token.length as u32),
            number => self.expansions[number as usize - 1].site,
        }
    }

    /// The file name and the line number of `offset`, after `#line`.
    pub(super) fn line(&self, offset: u32) -> (&str, u32) {
        let (name, line) = self.file(offset).map_or((None, 0), |file| file.presumed(offset));
        (name.map_or("", |name| name), line)
    }

    pub(super) fn location(&self, (start, end): Stretch) -> Option<Location> {
        let file = self.file(start)?;
        let end = end.clamp(start, file.end());
        let ((name, line), (end_name, end_line)) = (file.presumed(start), file.presumed(end));
        let first = (line, file.column(start));
        let last = (end_line, file.column(end));
        Some(Location::new(&**name?, first, if name == end_name && last >= first { last } else { first }))
    }

    /// The text that `tokens` come from, with no macro call cut in two.
    fn stretch(&self, tokens: &[Token]) -> Option<Stretch> {
        let (mut start, mut end) = self.visible(tokens.first()?);
        let file = self.file(start)?;
        for token in tokens {
            let (first, last) = self.visible(token);
            if first >= file.start && last <= file.end() {
                (start, end) = (start.min(first), end.max(last));
            }
        }
        let [by_start, by_end] = self.calls.get_or_init(|| {
            let written = self.expansions.iter().filter(|expansion| expansion.parent == 0);
            let mut by_start: Vec<Stretch> = written.map(|expansion| expansion.site).collect();
            let mut by_end = by_start.clone();
            by_start.sort_unstable();
            by_end.sort_unstable_by_key(|call| call.1);
            [by_start, by_end]
        });
        let ending = by_end[by_end.partition_point(|call| call.1 <= start)..].iter().take_while(|call| call.1 <= end);
        let starting =
            by_start[by_start.partition_point(|call| call.0 < start)..].iter().take_while(|call| call.0 < end);
        Some((ending.fold(start, |start, call| start.min(call.0)), starting.fold(end, |end, call| end.max(call.1))))
    }

    /// Where the user sees `tokens`. If that is a macro's use, the definitions are notes.
    pub(crate) fn site(&self, tokens: &[Token], names: &Names) -> Option<Site> {
        let stretch = self.stretch(tokens)?;
        let mut site = Site::new(self.location(stretch)?);
        let ends = [tokens.last()?, tokens.first()?].into_iter();
        let mut inside = ends.filter(|token| token.expansion != 0 && self.visible(token) == stretch);
        let mut number = inside.next().map_or(0, |token| token.expansion);
        while number != 0 && site.notes.len() < MOST_NOTES {
            let Expansion { name, definition, parent, .. } = self.expansions[number as usize - 1];
            let name = names.text(name);
            if let Some(location) = self.location((definition, definition + name.len() as u32)) {
                site.notes.push(Note::new(format!("in the macro `{name}`, defined here"), location));
            }
            number = parent;
        }
        Some(site)
    }

    /// The text at the place that [`Self::site`] gives.
    pub(crate) fn snippet(&self, tokens: &[Token]) -> Option<&str> {
        let (start, end) = self.stretch(tokens)?;
        let file = self.file(start)?;
        file.text.get((start - file.start) as usize..(end - file.start) as usize)
    }
}
