//! Workflow commands, which GitHub Actions shows as annotations.

use kernrace_build::internal::{Diagnostic, printable};
use kernrace_core::report::Level;

pub(super) fn annotation(diagnostic: &Diagnostic) -> String {
    let command = if diagnostic.level == Level::Allow { "notice" } else { diagnostic.severity() };
    let mut properties = Vec::new();
    if let Some(site) = diagnostic.sites.first() {
        let at = &site.location;
        properties.push(format!("file={},line={},endLine={}", property(&at.file), at.line, at.end_line));
        // GitHub takes columns only within one line, and the last one inclusively.
        if at.line == at.end_line {
            properties.push(format!("col={},endColumn={}", at.column, at.end_column.saturating_sub(1).max(at.column)));
        }
    }
    properties.push(diagnostic.code.map_or("title=kernrace".into(), |code| format!("title=kernrace ({code})")));
    let lines: Vec<_> = [diagnostic.message.clone()].into_iter().chain(diagnostic.details()).collect();
    format!("::{command} {}::{}", properties.join(","), data(&lines.join("\n")))
}

fn data(text: &str) -> String {
    printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")).into_owned()
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
