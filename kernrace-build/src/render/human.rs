//! Diagnostics with their source, for a terminal or a build log.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use kernrace_core::report::{Edit, Level, Site};

use super::{Diagnostic, printable, snippet};
use crate::sources::text;

const RED: &str = "1;31";
const GREEN: &str = "32";
const YELLOW: &str = "1;33";
const CYAN: &str = "1;36";
const BOLD: &str = "1";

/// Renders diagnostics, and reads the files that they point into.
pub struct Human {
    colour: bool,
    /// The lines of each source. An unreadable one has none.
    sources: BTreeMap<String, Vec<String>>,
}

fn lines(text: &str) -> Vec<String> {
    text.split('\n').map(String::from).collect()
}

impl Human {
    /// A renderer that knows `texts` by their names, and takes any other name as a path.
    pub fn new(colour: bool, texts: &BTreeMap<String, Arc<str>>) -> Self {
        Self { colour, sources: texts.iter().map(|(name, text)| (name.clone(), lines(text))).collect() }
    }

    /// The whole diagnostic, with a line end.
    pub fn render(&mut self, diagnostic: &Diagnostic) -> String {
        let style = match diagnostic.level {
            Level::Error => RED,
            Level::Warning => YELLOW,
            _ => CYAN,
        };
        let code = diagnostic.code.map(|code| format!("[{code}]")).unwrap_or_default();
        let severity = self.paint(style, &format!("{}{code}", diagnostic.severity()));
        format!("{severity}: {}\n{}", self.paint(BOLD, &printable(&diagnostic.message)), self.body(diagnostic))
    }

    /// All that follows the first line.
    pub(crate) fn body(&mut self, diagnostic: &Diagnostic) -> String {
        let mut out = String::new();
        let colour = self.colour;
        for group in snippet::neighbourhoods(&diagnostic.sites) {
            out += &snippet::render(&group, self.source(&group[0].location.file), colour);
        }
        for note in diagnostic.all_notes() {
            out += &format!("  {}: {}\n", self.paint(BOLD, "note"), printable(&note));
        }
        if let Some(fix) = &diagnostic.fix {
            out += &format!("  {}: {}\n", self.paint(CYAN, "fix"), printable(&fix.message));
            for edit in &fix.edits {
                out += &self.edit(edit, diagnostic.sites.first());
            }
        }
        if let Some(help) = &diagnostic.help {
            let help: Vec<_> = help.lines().map(printable).collect();
            out += &format!("  {}: {}\n", self.paint(CYAN, "help"), help.join("\n        "));
        }
        for line in diagnostic.paste.iter().flat_map(|paste| paste.lines()) {
            out += &format!("        {}\n", self.paint(GREEN, &printable(line)));
        }
        out
    }

    /// An edit as the lines that go and the lines that come.
    fn edit(&mut self, edit: &Edit, main: Option<&Site>) -> String {
        let at = &edit.location;
        let source = self.source(&at.file);
        let Some(old @ ([first, ..], [.., last])) =
            source.get(at.line.saturating_sub(1) as usize..at.end_line as usize).map(|lines| (lines, lines))
        else {
            return format!("        {}: {}\n", printable(&at.to_string()), printable(edit.replacement.trim()));
        };
        let head: String = first.chars().take(at.column.saturating_sub(1) as usize).collect();
        let tail: String = last.chars().skip(at.end_column.saturating_sub(1) as usize).collect();
        let (old, new) = (old.0.to_vec(), lines(&format!("{head}{}{tail}", edit.replacement)));
        let before = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
        let after =
            old[before..].iter().rev().zip(new[before..].iter().rev()).take_while(|(old, new)| old == new).count();

        let mut out = String::new();
        if main.is_none_or(|site| site.location.file != at.file) {
            out += &format!("        in {}\n", printable(&at.file));
        }
        let width = (at.line as usize + new.len()).to_string().len();
        let mut show = |lines: &[String], range: std::ops::Range<usize>, sign: char, style: &str| {
            for index in range {
                let line = format!("{:width$} {sign} {}", at.line as usize + index, snippet::clean(&lines[index]));
                out += &format!("        {}\n", self.paint(style, line.trim_end()));
            }
        };
        show(&new, 0..before, '│', "");
        show(&old, before..old.len() - after, '-', RED);
        show(&new, before..new.len() - after, '+', GREEN);
        show(&new, new.len() - after..new.len(), '│', "");
        out
    }

    fn source(&mut self, name: &str) -> &[String] {
        self.sources.entry(name.into()).or_insert_with(|| {
            let path = Path::new(name);
            path.is_file().then(|| text::read(path).ok()).flatten().as_deref().map(lines).unwrap_or_default()
        })
    }

    fn paint(&self, style: &str, text: &str) -> String {
        if self.colour && !style.is_empty() { format!("\u{1B}[{style}m{text}\u{1B}[0m") } else { text.into() }
    }
}
