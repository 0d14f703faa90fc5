//! Gives each finding its level, from the settings and from the comments that accept findings.

use std::collections::{BTreeMap, BTreeSet};

use kernrace_core::report::{Certainty, Code, Error, KernelReport, Level, Location, Site, Verdict};

use super::analyse::Comment;
use crate::config::layer::{Layer, Subject};

/// Applies levels, and remembers which comments had a part in that.
#[derive(Default)]
pub(super) struct Judge {
    /// The comments that could have accepted something, by place and written code.
    candidates: BTreeMap<(Location, String), Comment>,
    /// Those that did, or of which it cannot be told.
    used: BTreeSet<(Location, String)>,
}

fn covers(comment: &Comment, location: &Location) -> bool {
    comment.location.file == location.file && (location.line..=location.end_line).contains(&comment.target_line)
}

/// Whether the comment is at the site, or at a call or macro that leads there.
fn reaches(comment: &Comment, site: &Site) -> bool {
    covers(comment, &site.location) || site.notes.iter().any(|note| covers(comment, &note.location))
}

impl Judge {
    /// Sets the levels of the kernel's findings, and gives the level of its verdict itself.
    pub fn apply(&mut self, kernel: &mut KernelReport, settings: &Layer, comments: &[Comment]) -> Level {
        let level_of = |subject| settings.level(subject).unwrap_or(Level::Warning);
        for finding in &mut kernel.findings {
            let code = Subject::Code(finding.code);
            let class = match (finding.code, kernel.verdict, finding.certainty) {
                (Code::BenignRace, ..) => code,
                (_, Verdict::Conditional, _) => Subject::Conditional,
                (_, _, Certainty::Confirmed) => code,
                _ => Subject::Unproved,
            };
            finding.level = match settings.level(code) {
                Some(Level::Allow) => Level::Allow,
                _ if class != code => level_of(class),
                set => set.unwrap_or(finding.level),
            };
            let is_there = |comment: &Comment| {
                covers(comment, &kernel.location) || finding.sites.iter().any(|site| reaches(comment, site))
            };
            if let Some(comment) = self.accepting(comments, &[code, class], is_there) {
                finding.level = Level::Allow;
                let reason = if comment.reason.is_empty() { "no reason is given" } else { &comment.reason };
                finding.notes.push(format!("accepted at {}: {reason}", comment.location));
            }
        }

        let subject = if kernel.verdict == Verdict::Conditional { Subject::Conditional } else { Subject::Unproved };
        let has_own_message = kernel.verdict == Verdict::Conditional || !kernel.obstacles.is_empty();
        if !has_own_message {
            return level_of(subject);
        }
        if !kernel.obstacles.is_empty() {
            // The analysis stopped early, so a comment may be about a finding that it did not reach.
            comments.iter().for_each(|comment| self.excuse(comment, |_| true));
        }
        let mut accepts = |site: Option<&Site>| {
            let is_there = |comment: &Comment| {
                covers(comment, &kernel.location) || site.is_some_and(|site| reaches(comment, site))
            };
            self.accepting(comments, &[subject], is_there).is_some()
        };
        let each_obstacle = !kernel.obstacles.is_empty() && kernel.obstacles.iter().all(|own| accepts(Some(&own.site)));
        if each_obstacle || accepts(None) { Level::Allow } else { level_of(subject) }
    }

    /// The first of the comments that are there and name one of `subjects`. All of them count as used.
    fn accepting<'c>(
        &mut self,
        comments: &'c [Comment],
        subjects: &[Subject],
        is_there: impl Fn(&Comment) -> bool,
    ) -> Option<&'c Comment> {
        let names_one = |code: &str| Subject::parse(code).is_ok_and(|subject| subjects.contains(&subject));
        let mut first = None;
        for comment in comments.iter().filter(|comment| is_there(comment)) {
            if comment.codes.iter().any(|code| names_one(code)) {
                self.excuse(comment, names_one);
                first = first.or(Some(comment));
            }
        }
        first
    }

    /// Keeps those of the comment's codes that `chosen` picks from being reported as stale.
    pub fn excuse(&mut self, comment: &Comment, chosen: impl Fn(&str) -> bool) {
        let codes = comment.codes.iter().filter(|code| chosen(code));
        self.used.extend(codes.map(|code| (comment.location.clone(), code.clone())));
    }

    pub fn consider(&mut self, comment: &Comment) {
        let codes = if comment.codes.is_empty() { &[String::new()][..] } else { &comment.codes };
        for code in codes {
            self.candidates.entry((comment.location.clone(), code.clone())).or_insert_with(|| comment.clone());
        }
    }

    /// A warning for each comment that is malformed or accepts nothing.
    pub fn warnings(&self) -> Vec<Error> {
        let mut warnings = Vec::new();
        for (key @ (location, code), comment) in &self.candidates {
            let warning = if code.is_empty() {
                Error::new("this `allow` names no code").with_help("write `// kernrace: allow(data-race) the reason`")
            } else if let Err(cause) = Subject::parse(code) {
                Error::new(cause)
            } else if !self.used.contains(key) {
                Error::new(format!("`allow({code})` matches no finding on line {}", comment.target_line))
                    .with_help("remove it, or move it to a line that the finding names")
            } else if comment.reason.is_empty() {
                Error::new("this `allow` gives no reason").with_help("say after the parenthesis why it is acceptable")
            } else {
                continue;
            };
            warnings.push(warning.at(Site::new(location.clone())));
        }
        warnings.dedup();
        warnings
    }
}
