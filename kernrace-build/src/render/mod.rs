//! One model of a diagnostic, and the formats for people that build scripts and the command share.

mod collect;
mod human;
mod snippet;

use std::borrow::Cow;

use kernrace_core::report::{Error, Finding, Fix, Level, Location, Site, Verdict};

use crate::outcome::Outcome;
pub use collect::diagnostics;
pub use human::Human;

/// One thing to tell the user. At [`Level::Allow`] it is a note.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// How much it matters.
    pub level: Level,
    /// A name that `kernrace explain` knows.
    pub code: Option<&'static str>,
    /// The matter in one line.
    pub message: String,
    /// The kernels that it concerns, each as `` `name` `` with its variant.
    pub kernels: Vec<String>,
    /// The places to show. The first is the main one.
    pub sites: Vec<Site>,
    /// More places of the same bug, which are named and not drawn.
    pub further: Vec<Site>,
    /// Explanations.
    pub notes: Vec<String>,
    /// What to do.
    pub help: Option<String>,
    /// Lines of configuration that the help speaks of.
    pub paste: Option<String>,
    /// An edit that is proved to remove the fault.
    pub fix: Option<Fix>,
}

impl Diagnostic {
    /// A diagnostic with nothing but a message.
    pub fn new(level: Level, code: Option<&'static str>, message: impl Into<String>, sites: Vec<Site>) -> Self {
        let (kernels, further, notes) = Default::default();
        Self {
            level,
            code,
            message: message.into(),
            kernels,
            sites,
            further,
            notes,
            help: None,
            paste: None,
            fix: None,
        }
    }

    /// Shows a finding as it is.
    pub fn of_finding(finding: &Finding) -> Self {
        let (drawn, further) = finding.sites.split_at(finding.sites.len().min(2));
        Self {
            further: further.to_vec(),
            notes: finding.notes.clone(),
            help: finding.help.clone(),
            fix: finding.fix.clone(),
            ..Self::new(finding.level, Some(finding.code.name()), &finding.message, drawn.to_vec())
        }
    }

    /// Shows a complaint about the input.
    pub fn of_error(error: &Error, level: Level) -> Self {
        let sites = error.site.as_deref().cloned().into_iter().collect();
        Self { help: error.help.clone(), ..Self::new(level, None, &error.message, sites) }
    }

    /// `error`, `warning` or `note`.
    pub fn severity(&self) -> &'static str {
        match self.level {
            Level::Error => "error",
            Level::Warning => "warning",
            _ => "note",
        }
    }

    /// What follows the message where no source is shown: labels, notes and help, one to a line.
    pub fn details(&self) -> Vec<String> {
        let labelled = self.sites.iter().filter(|site| !site.label.is_empty());
        let mut lines: Vec<_> = labelled.map(|site| format!("{}: {}", site.location, site.label)).collect();
        lines.extend(self.all_notes());
        lines.extend(self.fix.iter().map(|fix| format!("fix: {}", fix.message)));
        lines.extend(self.help.iter().map(|help| format!("help: {help}")));
        lines.extend(self.paste.clone());
        lines
    }

    /// The notes, with the calls, the macros, the further places and the kernels put into words.
    fn all_notes(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        for note in self.sites.iter().flat_map(|site| &site.notes) {
            let note = format!("{}: {}", note.location, note.message);
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        if !self.further.is_empty() {
            notes.push(format!("the same bug takes in {}", some_of(&places(&self.further))));
        }
        match &self.kernels[..] {
            [] => {}
            [only] => notes.push(format!("in kernel {only}")),
            several => notes.push(format!("in kernels {}", some_of(several))),
        }
        notes
    }
}

/// Each place once, and after the first without its file if that stays the same.
fn places<'a>(sites: impl IntoIterator<Item = &'a Site>) -> Vec<String> {
    let mut seen: Vec<&Location> = Vec::new();
    let mut places = Vec::new();
    for at in sites.into_iter().map(|site| &site.location) {
        if !seen.iter().any(|other| (&other.file, other.line, other.column) == (&at.file, at.line, at.column)) {
            let is_same_file = seen.last().is_some_and(|last| last.file == at.file);
            places.push(if is_same_file { format!("{}:{}", at.line, at.column) } else { at.to_string() });
            seen.push(at);
        }
    }
    places
}

fn some_of(items: &[String]) -> String {
    const SHOWN: usize = 4;
    if items.len() > SHOWN + 1 {
        format!("{} and {} more", items[..SHOWN].join(", "), items.len() - SHOWN)
    } else {
        items.join(", ")
    }
}

/// `text` with an escape for each character that could break a line or steer a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let escape =
        |letter: char| if is_unprintable(letter) { letter.escape_default().to_string() } else { letter.into() };
    text.chars().map(escape).collect::<String>().into()
}

fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// `file:line:column: level: message`, without a line end.
pub fn short(diagnostic: &Diagnostic) -> String {
    let mut line = diagnostic.sites.first().map_or("kernrace".into(), |site| site.location.to_string());
    // CI services take a line that starts with `::` as a command.
    if line.trim_start().starts_with("::") {
        line.insert_str(0, "./");
    }
    line += &format!(": {}: {}", diagnostic.severity(), diagnostic.message);
    let places = places(diagnostic.sites.iter().chain(&diagnostic.further));
    if places.len() > 1 {
        line += &format!(" (with {})", some_of(&places[1..]));
    }
    line.extend(diagnostic.code.map(|code| format!(" [{code}]")));
    printable(&line).into_owned()
}

/// The line that ends a run.
pub fn summary(outcome: &Outcome) -> String {
    let count = |number: usize, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
    let with = |verdict| outcome.kernels.iter().filter(|kernel| kernel.report.verdict == verdict).count();
    let mut parts = Vec::new();
    for (verdict, word) in
        [(Verdict::Verified, "verified"), (Verdict::Conditional, "conditional"), (Verdict::Unproved, "unproved")]
    {
        parts.extend((with(verdict) > 0).then(|| format!("{} {word}", with(verdict))));
    }
    let defects = outcome.kernels.iter().map(|kernel| &kernel.report).filter(|own| own.verdict == Verdict::Defect);
    match defects.filter(|own| own.findings.iter().all(|finding| finding.level == Level::Allow)).count() {
        _ if with(Verdict::Defect) == 0 => {}
        0 => parts.push(count(with(Verdict::Defect), "defect")),
        accepted => parts.push(format!("{} ({accepted} accepted)", count(with(Verdict::Defect), "defect"))),
    }
    parts
        .extend((!outcome.errors.is_empty()).then(|| format!("{} in the input", count(outcome.errors.len(), "error"))));
    let head = format!("checked {} in {}", count(outcome.kernels.len(), "kernel"), count(outcome.files.len(), "file"));
    if parts.is_empty() { head } else { format!("{head}: {}", parts.join(", ")) }
}
