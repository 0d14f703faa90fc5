//! SARIF 2.1.0, which code scanning services read.

use std::collections::BTreeMap;
use std::path::Path;

use kernrace_build::internal::{Diagnostic, Outcome, Subject};
use kernrace_core::report::{Fix, Location};
use serde_json::{Value, json};

use crate::explain;

pub(super) fn log(outcome: &Outcome, all: &[Diagnostic]) -> Value {
    let rules: Vec<_> = Subject::all()
        .map(|subject| {
            json!({
                "id": subject.name(),
                "shortDescription": { "text": explain::headline(subject) },
                "help": { "text": explain::plain_text(subject), "markdown": explain::markdown(subject) },
            })
        })
        .collect();
    // What has no code is about the input or the run, not about a kernel's behaviour.
    let (results, notifications): (Vec<_>, Vec<_>) = all.iter().partition(|diagnostic| diagnostic.code.is_some());
    json!({
        "$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "kernrace", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "invocations": [{
                "executionSuccessful": outcome.errors.is_empty(),
                "toolExecutionNotifications": notifications.into_iter().map(notification).collect::<Vec<_>>(),
            }],
            "columnKind": "unicodeCodePoints",
            "results": results.into_iter().map(result).collect::<Vec<_>>(),
        }],
    })
}

fn notification(diagnostic: &Diagnostic) -> Value {
    let lines: Vec<_> = [diagnostic.message.clone()].into_iter().chain(diagnostic.details()).collect();
    let locations: Vec<_> = diagnostic.sites.iter().take(1).map(|site| place(&site.location, &site.label)).collect();
    json!({ "level": diagnostic.severity(), "message": message(&lines.join("\n")), "locations": locations })
}

fn result(diagnostic: &Diagnostic) -> Value {
    let mut result = notification(diagnostic);
    result["ruleId"] = diagnostic.code.into();
    let others = diagnostic.sites.iter().skip(1).chain(&diagnostic.further).map(|site| (&site.location, &site.label));
    let notes = diagnostic.sites.iter().flat_map(|site| &site.notes).map(|note| (&note.location, &note.message));
    let related = others.chain(notes).enumerate().map(|(id, (location, words))| {
        let mut related = place(location, words);
        related["id"] = id.into();
        related
    });
    result["relatedLocations"] = related.collect();
    if let Some(proved) = diagnostic.fix.as_ref().filter(|fix| !fix.edits.is_empty()) {
        result["fixes"] = json!([fix(proved)]);
    }
    result
}

fn fix(fix: &Fix) -> Value {
    let mut by_file: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for edit in &fix.edits {
        let replacement =
            json!({ "deletedRegion": region(&edit.location), "insertedContent": { "text": edit.replacement } });
        by_file.entry(&edit.location.file).or_default().push(replacement);
    }
    let changes =
        by_file.into_iter().map(|(file, edits)| json!({ "artifactLocation": artifact(file), "replacements": edits }));
    json!({ "description": message(&fix.message), "artifactChanges": changes.collect::<Vec<_>>() })
}

/// Viewers read `[words](target)` in a message as a link.
fn message(text: &str) -> Value {
    json!({ "text": text.replace("](", "] (") })
}

fn place(location: &Location, words: &str) -> Value {
    let mut place =
        json!({ "physicalLocation": { "artifactLocation": artifact(&location.file), "region": region(location) } });
    if !words.is_empty() {
        place["message"] = message(words);
    }
    place
}

fn region(at: &Location) -> Value {
    let [line, column, end_line, end_column] =
        [at.line, at.column, at.end_line, at.end_column].map(|count| count.max(1));
    json!({ "startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column })
}

fn artifact(file: &str) -> Value {
    let is_absolute = Path::new(file).is_absolute();
    let mut uri = String::from(match is_absolute {
        true if file.starts_with('/') => "file://",
        true => "file:///",
        false => "",
    });
    for byte in file.bytes() {
        match byte {
            b'\\' if cfg!(windows) => uri.push('/'),
            b':' if is_absolute => uri.push(':'),
            _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => uri.push(char::from(byte)),
            _ => uri += &format!("%{byte:02X}"),
        }
    }
    json!({ "uri": uri })
}
