//! The lines that start with `#`.

use super::macros::Entry;
use super::{Pragma, Preprocessor, Result};
use crate::syntax::{Kind, Token, literal, sym};
use crate::{SourceFile, limits};

/// The header that makes annotations vanish for a driver.
const OWN_HEADER: (&str, &str) = ("kernrace.h", include_str!("../../../include/kernrace.h"));

/// An `#if` whose `#endif` is still to come.
pub(super) struct Conditional {
    pub keyword: Token,
    has_else: bool,
}

impl Preprocessor<'_> {
    fn next_in_line(&mut self) -> Token {
        self.open.last_mut().map_or(Token::END, |file| file.lexer.next(&mut self.names, true))
    }

    fn rest_of_line(&mut self) -> Result<Vec<Token>> {
        let mut tokens = Vec::new();
        loop {
            let token = self.next_in_line();
            if token.is_end() {
                return self.spend(token, tokens.len()).map(|()| tokens);
            } else if tokens.len() == limits::TOKENS {
                return self.fail(token, format!("the directive exceeds the limit of {} tokens", limits::TOKENS));
            }
            tokens.push(token);
        }
    }

    /// Runs the directive whose `#` has been read.
    pub(super) fn directive(&mut self) -> Result<()> {
        let keyword = self.next_in_line();
        if matches!(self.names.text(keyword.symbol), "include" | "include_next" | "import") {
            return self.include(keyword);
        }
        let mut line = self.rest_of_line()?;
        match self.names.text(keyword.symbol) {
            "" | "warning" | "ident" | "sccs" => Ok(()),
            "define" => self.define(keyword, &line),
            "undef" => {
                let name = self.macro_name(keyword, &line)?;
                *self.macros.entry(name.symbol) = Entry::Undefined;
                Ok(())
            }
            "if" | "ifdef" | "ifndef" => {
                let holds = self.branch_condition(keyword, line)?;
                if let Some(file) = self.open.last_mut() {
                    file.conditionals.push(Conditional { keyword, has_else: false });
                }
                if holds { Ok(()) } else { self.skip_branches(true) }
            }
            "elif" | "elifdef" | "elifndef" | "else" => {
                self.next_branch(keyword)?;
                self.skip_branches(false)
            }
            "endif" => match self.open.last_mut().and_then(|file| file.conditionals.pop()) {
                Some(_) => Ok(()),
                None => self.fail(keyword, "`#endif` without `#if`"),
            },
            "error" => self.fail(keyword, format!("#error {}", self.spell(&line)).trim_end()),
            "pragma" => self.pragma(line),
            "line" => {
                let line = self.expand_all(line)?;
                self.line_marker(keyword, &line)
            }
            _ if keyword.kind == Kind::Number => {
                line.insert(0, keyword);
                self.line_marker(keyword, &line)
            }
            other => self.fail(keyword, format!("`#{other}` is not a directive")),
        }
    }

    fn branch_condition(&mut self, keyword: Token, line: Vec<Token>) -> Result<bool> {
        let must_be_defined = match self.names.text(keyword.symbol) {
            "else" => return Ok(true),
            "if" | "elif" => return self.condition(keyword, line),
            text => !text.ends_with("ndef"),
        };
        let name = self.macro_name(keyword, &line)?;
        Ok(self.lookup(name.symbol).is_some() == must_be_defined)
    }

    fn next_branch(&mut self, keyword: Token) -> Result<()> {
        let other = match self.open.last_mut().and_then(|file| file.conditionals.last_mut()) {
            None => "without `#if`",
            Some(conditional) if conditional.has_else => "after `#else`",
            Some(conditional) => {
                conditional.has_else = keyword.is(sym::ELSE);
                return Ok(());
            }
        };
        self.fail(keyword, format!("`#{}` {other}", self.names.text(keyword.symbol)))
    }

    /// Skips to the innermost conditional's end, or with `may_enter` to a branch that holds.
    fn skip_branches(&mut self, may_enter: bool) -> Result<()> {
        let mut depth = 0_usize;
        while self.open.last_mut().is_some_and(|file| file.lexer.skip_to_directive()) {
            let keyword = self.next_in_line();
            match self.names.text(keyword.symbol) {
                "if" | "ifdef" | "ifndef" => depth += 1,
                "endif" if depth > 0 => depth -= 1,
                "endif" => {
                    self.open.last_mut().map(|file| file.conditionals.pop());
                    return self.rest_of_line().map(drop);
                }
                "elif" | "elifdef" | "elifndef" | "else" if depth == 0 => {
                    self.next_branch(keyword)?;
                    if may_enter {
                        let line = self.rest_of_line()?;
                        if self.branch_condition(keyword, line)? {
                            return Ok(());
                        }
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn line_marker(&mut self, keyword: Token, line: &[Token]) -> Result<()> {
        let Some(number) = line.first().and_then(|number| self.names.text(number.symbol).parse().ok()) else {
            return self.fail(*line.first().unwrap_or(&keyword), "expected a line number");
        };
        let name = match line.get(1) {
            Some(name) if name.kind != Kind::String => return self.fail(*name, "expected a file name in quotes"),
            Some(name) if self.names.length(name.symbol) > limits::NAME_BYTES => {
                return self.fail(*name, format!("the file name exceeds the limit of {} bytes", limits::NAME_BYTES));
            }
            name => name.map(|name| String::from_utf8_lossy(&literal::unquote(self.names.text(name.symbol))).into()),
        };
        if let Some(file) = self.open.last_mut() {
            self.map.add_marker(file.lexer.here(), number, name);
        }
        Ok(())
    }

    pub(super) fn pragma(&mut self, mut line: Vec<Token>) -> Result<()> {
        match line.first().map_or("", |first| self.names.text(first.symbol)) {
            "once" => {
                self.read_once.extend(self.open.last().map(|file| file.name.clone()));
                return Ok(());
            }
            "push_macro" | "pop_macro" => {
                self.save_or_restore_macro(&line);
                return Ok(());
            }
            // Their operands may be macros, which a printed program no longer has.
            "unroll" | "pack" | "clang" => {
                let operands = line.split_off(1);
                line.extend(self.expand_all(operands)?);
            }
            _ => {}
        }
        let text = self.spell(&line);
        self.spend(*line.first().unwrap_or(&Token::END), text.len() / 4)?;
        self.pragmas.push(Pragma { position: self.output.len() as u32, text });
        Ok(())
    }

    fn save_or_restore_macro(&mut self, line: &[Token]) {
        let [action, _, name, _] = line else { return };
        let name = self.names.text(name.symbol).trim_matches('"').to_owned();
        let name = self.names.intern(&name);
        if self.names.text(action.symbol) == "push_macro" {
            let entry = self.lookup(name).map_or(Entry::Undefined, Entry::Defined);
            self.saved_macros.push((name, entry));
        } else if let Some(position) = self.saved_macros.iter().rposition(|saved| saved.0 == name) {
            *self.macros.entry(name) = self.saved_macros.remove(position).1;
        }
    }

    /// The file that `tokens` name after expansion, and whether in angle brackets.
    pub(super) fn spelled_header(&self, tokens: &[Token]) -> Option<(String, bool)> {
        let text = self.spell(tokens);
        let inside = |open, close| Some(text.strip_prefix(open)?.strip_suffix(close)?.to_owned());
        inside('"', '"').map(|name| (name, false)).or_else(|| Some((inside('<', '>')?, true)))
    }

    pub(super) fn find_header(&self, name: &str, is_angled: bool) -> std::result::Result<Option<SourceFile>, String> {
        let includer = self.open.last().map_or("", |file| &file.name);
        let mut found = self.includes.find(name, is_angled, includer)?;
        if found.is_none() && name.contains('\\') {
            found = self.includes.find(&name.replace("\\\\", "/").replace('\\', "/"), is_angled, includer)?;
        }
        Ok(found.or_else(|| (name == OWN_HEADER.0).then(|| SourceFile::new(OWN_HEADER.0, OWN_HEADER.1))))
    }

    fn include(&mut self, keyword: Token) -> Result<()> {
        let written = self.open.last_mut().and_then(|file| file.lexer.header_name());
        let line = self.rest_of_line()?;
        let (name, is_angled, place) = match written {
            Some(written) => written,
            None => {
                let place = *line.first().unwrap_or(&keyword);
                let line = self.expand_all(line)?;
                match self.spelled_header(&line) {
                    Some((name, is_angled)) => (name, is_angled, place),
                    None => return self.fail(place, "expected a file name in quotes or angle brackets"),
                }
            }
        };
        if self.open.len() > limits::INCLUDE_DEPTH {
            let message = format!("`#include` exceeds the nesting limit of {}", limits::INCLUDE_DEPTH);
            return Err(Box::new(
                self.error(place, message).with_help("a file that includes itself needs an include guard"),
            ));
        } else if self.map.file_count() > limits::INCLUDES {
            return self.fail(place, format!("the program exceeds the limit of {} included files", limits::INCLUDES));
        }
        match self.find_header(&name, is_angled) {
            Ok(Some(file)) if self.read_once.contains(&file.name) => Ok(()),
            Ok(Some(file)) => self.enter(file, place),
            Ok(None) => {
                let error = self.error(place, format!("cannot find the included file `{name}`"));
                Err(Box::new(error.with_help("name its folder with `-I`")))
            }
            Err(reason) => self.fail(place, format!("cannot read the included file `{name}`: {reason}")),
        }
    }
}
