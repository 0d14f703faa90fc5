//! Prints preprocessed tokens as text that needs no other file.

use super::{Names, Pragma, SourceMap, Token};
use crate::source::Span;

/// Replaces some tokens when printing. An empty span inserts.
#[derive(Clone, Debug)]
pub(crate) struct Edit {
    pub span: Span,
    pub text: &'static str,
}

/// Keeps the source's line breaks and pragmas. `edits` are sorted by start, outermost first.
pub(crate) fn print_tokens(
    tokens: &[Token],
    pragmas: &[Pragma],
    edits: &[Edit],
    map: &SourceMap,
    names: &Names,
) -> String {
    let mut text = String::new();
    let (mut pragmas, mut edits) = (pragmas.iter().peekable(), edits.iter().peekable());
    let (mut index, mut line, mut previous) = (0, ("", 0), None);
    while let Some(token) = tokens.get(index) {
        while let Some(pragma) = pragmas.next_if(|pragma| pragma.position as usize <= index) {
            end_line(&mut text);
            text.extend(["#pragma ", &pragma.text, "\n"]);
        }
        if token.is_end() {
            break;
        }
        let here = map.line(map.visible(token).0);
        if here.0 != line.0 || here.1 > line.1 {
            end_line(&mut text);
            line = here;
        }
        while edits.next_if(|edit| (edit.span.start as usize) < index).is_some() {}
        // Only tokens that were written side by side are sure not to run together.
        let touches = previous == Some((token.at, token.expansion)) && token.expansion == 0;
        if !(touches || text.is_empty() || text.ends_with('\n')) {
            text.push(' ');
        }
        if let Some(edit) = edits.next_if(|edit| edit.span.start as usize == index) {
            text.push_str(edit.text);
            (index, previous) = (edit.span.end as usize, None);
        } else {
            text.push_str(names.text(token.symbol));
            (index, previous) = (index + 1, Some((token.at + u32::from(token.length), token.expansion)));
        }
    }
    end_line(&mut text);
    text
}

fn end_line(text: &mut String) {
    if !text.is_empty() && !text.ends_with('\n') {
        text.push('\n');
    }
}
