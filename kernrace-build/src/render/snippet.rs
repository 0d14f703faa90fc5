//! Labelled excerpts of source.

use kernrace_core::report::Site;

use super::{is_unprintable, printable};

/// Sites further apart than this many lines get an excerpt each.
const NEAR: u32 = 4;
/// Longer lines are generated ones, and no help to a reader.
const WIDEST_LINE: usize = 400;

struct Excerpt {
    /// The first site's file, line and column.
    place: String,
    /// How many lines of the file come before `lines`.
    first: usize,
    lines: Vec<String>,
    labels: Vec<Label>,
}

/// What the sites at one stretch of an excerpt's line say.
struct Label {
    line: usize,
    bytes: std::ops::Range<usize>,
    words: Vec<String>,
}

/// Groups the sites that fit into one excerpt, in the order of the source.
pub(super) fn neighbourhoods(sites: &[Site]) -> Vec<Vec<&Site>> {
    let mut sorted: Vec<_> = sites.iter().collect();
    sorted.sort_by_key(|site| &site.location);
    let is_near = |first: &&Site, second: &&Site| {
        first.location.file == second.location.file && second.location.line - first.location.line <= NEAR
    };
    sorted.chunk_by(is_near).map(<[_]>::to_vec).collect()
}

/// A line of source with a stand-in for each character that a terminal would obey.
pub(super) fn clean(line: &str) -> String {
    line.chars().map(|letter| if letter != '\t' && is_unprintable(letter) { '\u{FFFD}' } else { letter }).collect()
}

/// Draws the lines around `sites`. Where that cannot be done, it lists their places.
pub(super) fn render(sites: &[&Site], source: &[String], colour: bool) -> String {
    excerpt(sites, source, colour).unwrap_or_else(|| {
        let line = |site: &&Site| {
            let separator = if site.label.is_empty() { "" } else { ": " };
            format!("  at {}\n", printable(&format!("{}{separator}{}", site.location, site.label)))
        };
        sites.iter().map(line).collect()
    })
}

fn excerpt(sites: &[&Site], source: &[String], colour: bool) -> Option<String> {
    let first = (sites.first()?.location.line as usize).saturating_sub(2);
    // What follows the file's last line end is no line, unless a site is there.
    let length = source.len() - usize::from(source.last()?.is_empty());
    let last = sites.last()?.location.line as usize;
    let last = last + usize::from(last < length);
    let shown: Vec<_> = source.get(first..last)?.iter().map(|line| clean(line)).collect();
    if shown.iter().any(|line| line.len() > WIDEST_LINE) {
        return None;
    }
    let mut labels: Vec<Label> = Vec::new();
    for site in sites {
        let at = &site.location;
        let index = (at.line as usize).checked_sub(first + 1)?;
        let line = shown.get(index)?;

        let offset =
            |column: u32| line.char_indices().nth(column.saturating_sub(1) as usize).map_or(line.len(), |(at, _)| at);
        // Of a stretch over several lines, the first says enough.
        let end = if at.end_line == at.line { offset(at.end_column) } else { line.len() };
        let bytes = offset(at.column)..end.max(offset(at.column));
        let words = (!site.label.is_empty()).then(|| printable(&site.label).into_owned());
        match labels.iter_mut().find(|label| label.line == index && label.bytes == bytes) {
            Some(label) => label.words.extend(words),
            None => labels.push(Label { line: index, bytes, words: words.into_iter().collect() }),
        }
    }
    let place = printable(&sites[0].location.to_string()).into_owned();
    draw(&Excerpt { place, first, lines: shown, labels }, colour)
}

#[cfg(feature = "miette")]
fn draw(excerpt: &Excerpt, colour: bool) -> Option<String> {
    use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, ThemeStyles};

    let labels = excerpt.labels.iter().map(|label| {
        let line_start = excerpt.first + excerpt.lines[..label.line].iter().map(|line| line.len() + 1).sum::<usize>();
        let words = (!label.words.is_empty()).then(|| label.words.join("\n"));
        LabeledSpan::new(words, line_start + label.bytes.start, label.bytes.len())
    });
    // miette counts columns in bytes, so the place is given as the source's name.
    let text = "\n".repeat(excerpt.first) + &excerpt.lines.join("\n") + "\n";
    let report = miette::Report::new(MietteDiagnostic::new("").with_labels(labels));
    let report = report.with_source_code(NamedSource::new(&excerpt.place, text));
    let styles = if colour { ThemeStyles::ansi() } else { ThemeStyles::none() };
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme { styles, ..GraphicalTheme::unicode_nocolor() });
    let mut drawn = String::new();
    handler
        .without_primary_span_start()
        .without_syntax_highlighting()
        .render_report(&mut drawn, report.as_ref())
        .ok()?;
    // The first line is miette's own heading.
    Some(drawn.lines().skip(1).flat_map(|line| [line.trim_end(), "\n"]).collect())
}

/// Cargo shows a build script's output without colour, and miette would add a quarter to the time
/// that this crate takes to compile.
#[cfg(not(feature = "miette"))]
fn draw(excerpt: &Excerpt, _colour: bool) -> Option<String> {
    let width = (excerpt.first + excerpt.lines.len()).to_string().len();
    let expanded = |text: &str| text.replace('\t', "    ");
    let mut drawn = vec![format!(" {:width$} ╭─[{}]", "", excerpt.place)];
    for (index, line) in excerpt.lines.iter().enumerate() {
        drawn.push(format!(" {:width$} │ {}", excerpt.first + index + 1, expanded(line)));
        for label in excerpt.labels.iter().filter(|label| label.line == index) {
            let [indent, length] =
                [0..label.bytes.start, label.bytes.clone()].map(|bytes| expanded(&line[bytes]).chars().count());
            let (mut rule, mut words) = ("─".repeat(length.max(1)), label.words.iter());
            let first = words.next().map_or("", String::as_str);
            for words in std::iter::once(first).chain(words.map(String::as_str)) {
                drawn.push(format!(" {:width$} · {:indent$}{rule} {words}", "", ""));
                rule = " ".repeat(length.max(1));
            }
        }
    }
    drawn.push(format!(" {:width$} ╰────", ""));
    Some(drawn.iter().flat_map(|line| [line.trim_end(), "\n"]).collect())
}
