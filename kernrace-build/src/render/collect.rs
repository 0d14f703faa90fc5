//! Turns an outcome into diagnostics: one for each bug, however many kernels meet it.

use std::collections::BTreeMap;

use kernrace_core::report::{Cause, Certainty, Code, Finding, KernelReport, Level, Site, Verdict};
use kernrace_core::{Assumptions, Grid};

use super::Diagnostic;
use crate::config::{sizes, toml_string};
use crate::outcome::{Checked, Outcome, Place};

/// All that there is to say, in order. Notes and accepted findings are included only if `verbose`.
pub fn diagnostics(outcome: &Outcome, verbose: bool) -> Vec<Diagnostic> {
    let mut all: Vec<Diagnostic> = Vec::new();
    let mut bugs = BTreeMap::new();
    for kernel in &outcome.kernels {
        for diagnostic in of_kernel(kernel, verbose) {
            if diagnostic.level == Level::Allow && !verbose {
                continue;
            }
            // What names its kernel in the message is about that kernel alone.
            if diagnostic.kernels.is_empty() {
                all.push(diagnostic);
                continue;
            }
            let mut places: Vec<_> = diagnostic.sites.iter().map(|site| site.location.clone()).collect();
            places.sort();
            let first = *bugs.entry((diagnostic.code, diagnostic.level, places)).or_insert(all.len());
            match all.get_mut(first) {
                Some(first) if !first.kernels.contains(&diagnostic.kernels[0]) => {
                    first.kernels.extend(diagnostic.kernels)
                }
                _ => all.push(diagnostic),
            }
        }
    }
    all.extend(outcome.warnings.iter().map(|warning| Diagnostic::of_error(warning, Level::Warning)));
    all.extend(outcome.errors.iter().map(|error| Diagnostic::of_error(error, Level::Error)));
    all
}

fn of_kernel(kernel: &Checked, verbose: bool) -> Vec<Diagnostic> {
    let report = &kernel.report;
    let title = match &kernel.variant {
        Some(variant) => format!("`{}` with {variant}", report.name),
        None => format!("`{}`", report.name),
    };
    let mut all = Vec::new();
    if verbose {
        all.push(verdict_note(report, &title));
    }
    let mut findings: Vec<_> = report.findings.iter().collect();
    if let Some(place) = &kernel.place {
        let (avoided, benign): (Vec<_>, _) = findings.into_iter().partition(|finding| finding.code != Code::BenignRace);
        all.push(conditional(kernel, place, &title, &avoided));
        findings = benign;
    }
    for finding in findings {
        let mut diagnostic = Diagnostic { kernels: vec![title.clone()], ..Diagnostic::of_finding(finding) };
        if finding.certainty == Certainty::Possible && finding.code != Code::BenignRace {
            diagnostic.notes.push(format!("this is unproved: {}", doubt(finding.cause)));
        }
        all.push(diagnostic);
    }
    for obstacle in &report.obstacles {
        let message = format!("{title} is unproved: {}", obstacle.message);
        all.push(Diagnostic::new(kernel.verdict_level, Some("unproved"), message, vec![obstacle.site.clone()]));
    }
    if report.verdict == Verdict::Unproved && report.obstacles.is_empty() && report.findings.is_empty() {
        let site = Site::new(report.location.clone());
        all.push(Diagnostic::new(kernel.verdict_level, Some("unproved"), format!("{title} is unproved"), vec![site]));
    }
    for barrier in report.barriers.iter().filter(|_| verbose) {
        let label = if barrier.needed { "this barrier" } else { "this barrier can go" };
        let sites = [barrier.site.clone().labelled(label)].into_iter().chain(barrier.prevents.clone()).collect();
        let message = format!("the barrier on line {} of {title}: {}", barrier.site.location.line, barrier.message);
        all.push(Diagnostic::new(Level::Allow, None, message, sites));
    }
    all
}

fn doubt(cause: Option<Cause>) -> &'static str {
    match cause {
        Some(Cause::Budget) => "the step budget ran out before it was ruled out or confirmed",
        Some(Cause::Unsupported) => "it depends on a construct that kernrace does not model",
        _ => "it could not be ruled out, and no run that was tried shows it",
    }
}

/// The precondition, the fault that it avoids, and the configuration that states it.
fn conditional(kernel: &Checked, place: &Place, title: &str, avoided: &[&Finding]) -> Diagnostic {
    let report = &kernel.report;
    let conditions: Vec<_> = report.preconditions.iter().map(|condition| format!("`{condition}`")).collect();
    let only_races = avoided.iter().all(|finding| finding.code == Code::DataRace);
    let message = format!(
        "{title} is {} provided that {}",
        if only_races { "race-free" } else { "safe" },
        conditions.join(" and ")
    );
    let site = Site::new(report.location.clone());
    let mut diagnostic = Diagnostic::new(kernel.verdict_level, Some("conditional"), message, vec![site]);

    // `max_by_key` takes the last of equals, and the first finding is wanted.
    if let Some(shown) = avoided.iter().rev().max_by_key(|finding| finding.level) {
        diagnostic.level = shown.level;
        diagnostic.sites = Diagnostic::of_finding(shown).sites;
        diagnostic.notes.push(format!("otherwise: {}", shown.message));
        diagnostic.notes.extend(shown.notes.iter().cloned());
        if avoided.len() > 1 {
            diagnostic.notes.push(format!("the same precondition rules out {} more", avoided.len() - 1));
        }
    }
    let requires = place.requires.iter().flatten().chain(&report.preconditions).map(|text| toml_string(text));
    let line = format!("requires = [{}]", requires.collect::<Vec<_>>().join(", "));
    let (action, paste) = match &place.requires {
        None => ("add this to".into(), format!("{}\n{line}", place.header)),
        Some(_) if place.is_variant => (format!("set this in that variant of {} in", place.header), line),
        Some(_) => (format!("set this under {} in", place.header), line),
    };
    diagnostic.help = Some(format!("if every launch meets that, {action} {}:", place.file));
    diagnostic.paste = Some(paste);
    diagnostic
}

fn verdict_note(report: &KernelReport, title: &str) -> Diagnostic {
    let verdict = match report.verdict {
        Verdict::Verified => "is verified",
        Verdict::Conditional => "is conditional",
        Verdict::Defect => "has a defect",
        _ => "is unproved",
    };
    let message = format!("{title} {verdict}, for {}", launches(&report.assumptions));
    Diagnostic::new(Level::Allow, None, message, vec![Site::new(report.location.clone())])
}

fn launches(assumptions: &Assumptions) -> String {
    let mut parts = Vec::new();
    for (name, extents) in [("local size", &assumptions.local_size), ("global offset", &assumptions.global_offset)] {
        parts.extend((!extents.is_empty()).then(|| format!("{name} {}", sizes::display(extents))));
    }
    match &assumptions.grid {
        Grid::GlobalSize(size) => parts.push(format!("global size {}", sizes::display(size))),
        Grid::NumGroups(groups) => parts.push(format!("{} groups", sizes::display(groups))),
        _ => {}
    }
    parts.extend(assumptions.sub_group_size.map(|width| format!("sub-groups of {width} in lock-step")));
    parts.extend(assumptions.requires.iter().map(|text| format!("`{text}`")));
    if parts.is_empty() { "any launch".into() } else { parts.join(", ") }
}
