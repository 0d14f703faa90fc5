//! Leads locations back from the text that the core read to the text that the user wrote.

use std::collections::BTreeMap;
use std::sync::Arc;

use kernrace_core::report::{KernelReport, Location, Site};

use super::external;
use super::rust_strings::{Literal, Position};

/// How one program's text differs from its files.
#[derive(Debug, Default)]
pub(crate) struct Relocation {
    /// By file and line, what was written and what the C preprocessor made of it.
    expanded: BTreeMap<(String, u32), (Vec<char>, Vec<char>)>,
    /// Rust literals, by the name under which the core knows them.
    literals: BTreeMap<String, LiteralLines>,
}

#[derive(Debug)]
struct LiteralLines {
    file: String,
    first_line: u32,
    /// For each line of the value, where its characters and its end are written.
    lines: Vec<Vec<Position>>,
}

impl Relocation {
    /// Notes that the core reads `literal` of `file` as `name`, starting on the literal's own line.
    pub fn add_literal(&mut self, name: String, file: String, literal: &Literal) {
        let mut lines = vec![Vec::new()];
        for (letter, &position) in literal.text.chars().chain(['\0']).zip(&literal.positions) {
            lines.last_mut().into_iter().for_each(|line| line.push(position));
            if letter == '\n' {
                lines.push(Vec::new());
            }
        }
        self.literals.insert(name, LiteralLines { file, first_line: literal.positions[0].0, lines });
    }

    /// Notes that the core reads `expanded`, which the C preprocessor made of `sources`.
    pub fn add_expansion(&mut self, sources: &BTreeMap<String, Arc<str>>, expanded: &str) {
        let written: BTreeMap<_, Vec<_>> = sources.iter().map(|(name, text)| (name, text.lines().collect())).collect();
        let (mut name, mut number) = (String::new(), 0);
        for line in expanded.lines() {
            if let Some(marker) = external::line_marker(line) {
                (name, number) = marker;
                continue;
            }
            let original = written.get(&name).and_then(|lines| lines.get((number as usize).checked_sub(1)?));
            if let Some(original) = original.filter(|_| !line.trim().is_empty()) {
                let pair = || (original.chars().collect(), line.chars().collect());
                self.expanded.entry((name.clone(), number)).or_insert_with(pair);
            }
            number = number.saturating_add(1);
        }
    }

    pub fn kernel(&self, kernel: &mut KernelReport) {
        self.location(&mut kernel.location);
        for finding in &mut kernel.findings {
            finding.sites.iter_mut().for_each(|site| self.site(site));
            let work_items = finding.witness.iter_mut().flat_map(|witness| &mut witness.work_items);
            work_items.flat_map(|item| &mut item.loops).for_each(|turn| self.location(&mut turn.location));
            // An edit to an expanded macro cannot be made in the file.
            finding.fix.take_if(|fix| fix.edits.iter().any(|edit| self.is_in_expansion(&edit.location)));
            finding.fix.iter_mut().flat_map(|fix| &mut fix.edits).for_each(|edit| self.location(&mut edit.location));
        }
        kernel.obstacles.iter_mut().for_each(|obstacle| self.site(&mut obstacle.site));
        for barrier in &mut kernel.barriers {
            barrier.prevents.iter_mut().chain([&mut barrier.site]).for_each(|site| self.site(site));
        }
    }

    pub fn site(&self, site: &mut Site) {
        self.location(&mut site.location);
        site.notes.iter_mut().for_each(|note| self.location(&mut note.location));
    }

    pub fn location(&self, location: &mut Location) {
        if !self.expanded.is_empty() {
            let column = |line, column, is_end| match self.expanded.get(&(location.file.clone(), line)) {
                Some((written, expanded)) => written_column(written, expanded, column, is_end),
                None => column,
            };
            (location.column, location.end_column) =
                (column(location.line, location.column, false), column(location.end_line, location.end_column, true));
        }
        if let Some(literal) = self.literals.get(&location.file) {
            let start = literal.position(location.line, location.column);
            let end = literal.position(location.end_line, location.end_column);
            *location = Location::new(&literal.file, start, end);
        }
    }

    fn is_in_expansion(&self, location: &Location) -> bool {
        let line = self.expanded.get(&(location.file.clone(), location.line));
        line.is_some_and(|(written, expanded)| {
            !solid(written).map(|at| written[at]).eq(solid(expanded).map(|at| expanded[at]))
        })
    }
}

impl LiteralLines {
    fn position(&self, line: u32, column: u32) -> Position {
        let line = &self.lines[(line.saturating_sub(self.first_line) as usize).min(self.lines.len() - 1)];
        line[(column.saturating_sub(1) as usize).min(line.len() - 1)]
    }
}

/// The indices of the characters that are not spaces.
fn solid(line: &[char]) -> impl Iterator<Item = usize> {
    (0..line.len()).filter(|&at| !line[at].is_whitespace())
}

/// The preprocessor changes spacing and expands macros. What precedes the first expansion of a line
/// or follows the last is matched exactly, and anything else is widened to the stretch between.
fn written_column(written: &[char], expanded: &[char], column: u32, is_end: bool) -> u32 {
    let (ours, theirs): (Vec<_>, Vec<_>) = (solid(written).collect(), solid(expanded).collect());
    if ours.is_empty() || theirs.is_empty() {
        return column;
    }
    let same = |(own, other): &(&usize, &usize)| written[**own] == expanded[**other];
    let prefix = ours.iter().zip(&theirs).take_while(same).count();
    let suffix = ours[prefix..].iter().rev().zip(theirs[prefix..].iter().rev()).take_while(same).count();
    let before = theirs.partition_point(|&at| at + 1 < column as usize);
    let index = if is_end { before.saturating_sub(1) } else { before };
    let own = if index < prefix {
        index
    } else if index + suffix >= theirs.len() {
        index + ours.len() - theirs.len()
    } else if is_end {
        (ours.len() - suffix).saturating_sub(1)
    } else {
        prefix
    };
    ours.get(own).map_or(written.len(), |&at| at + usize::from(is_end)) as u32 + 1
}
