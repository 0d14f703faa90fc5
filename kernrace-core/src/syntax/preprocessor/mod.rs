//! The C preprocessor, with the GNU extensions that kernels use.

mod condition;
mod directive;
mod expand;
mod macros;
mod predefined;

use std::sync::Arc;

use super::lexer::{Lexer, Remark};
use super::{Kind, Names, SourceMap, Symbol, Token, literal, sym};
use crate::report::Error;
use crate::{CompileOptions, Includes, NoIncludes, SourceFile, limits};
use expand::Context;
pub(crate) use macros::Macros;
pub(crate) use predefined::device_constant;
pub use predefined::predefined_macro;

type Result<T> = std::result::Result<T, Box<Error>>;

/// A `#pragma` line or a `_Pragma` operator.
#[derive(Clone, Debug)]
pub(crate) struct Pragma {
    /// The token that follows it.
    pub position: u32,
    pub text: String,
}

/// A program after preprocessing.
#[derive(Debug)]
pub(crate) struct Preprocessed {
    /// The last one is [`Kind::End`].
    pub tokens: Vec<Token>,
    pub pragmas: Vec<Pragma>,
    /// For each comment that starts with `kernrace:`: the rest of it, its place and the line that it
    /// speaks of.
    pub remarks: Vec<(String, crate::report::Location, u32)>,
    pub names: Names,
    pub map: SourceMap,
    /// The macros at the end.
    pub macros: Macros,
}

/// Reads `files` one after the other.
pub(crate) fn preprocess(
    files: &[SourceFile],
    options: &CompileOptions,
    includes: &dyn Includes,
) -> Result<Preprocessed> {
    let mut preprocessor = Preprocessor::new(Names::default(), Macros::new(options.standard), includes);
    for (name, body) in &options.defines {
        preprocessor.define_option(name, body)?;
    }
    preprocessor.output.reserve(files.iter().map(|file| file.text.len() / 4).sum::<usize>().min(1 << 16));
    preprocessor.queued.extend(files.iter().rev().cloned());
    preprocessor.run()
}

/// Expands `macros` in one line of text. Its errors have no place.
pub(crate) fn preprocess_fragment(text: &str, names: Names, macros: Macros) -> Result<Preprocessed> {
    let mut preprocessor = Preprocessor::new(names, macros, &NoIncludes);
    let text = Arc::from(text);
    let start = preprocessor.map.add_file(None, &text);
    let tokens = preprocessor.lex_from(&text, start);
    preprocessor.output = preprocessor.expand_all(tokens)?;
    preprocessor.run()
}

/// A file that is being read.
struct OpenFile {
    name: String,
    lexer: Lexer,
    /// The `#if`s that it has not closed yet.
    conditionals: Vec<directive::Conditional>,
}

struct Preprocessor<'a> {
    names: Names,
    macros: Macros,
    map: SourceMap,
    includes: &'a dyn Includes,
    /// The files of the program that have not been opened yet, last first.
    queued: Vec<SourceFile>,
    /// The innermost is last.
    open: Vec<OpenFile>,
    /// The files that said `#pragma once`.
    read_once: Vec<String>,
    /// What `#pragma push_macro` has kept.
    saved_macros: Vec<(Symbol, macros::Entry)>,
    /// The expansions being read. They come before the open files.
    contexts: Vec<Context>,
    /// A token that was read too early.
    unread: Option<Token>,
    /// Whether `defined` is an operator here.
    in_condition: bool,
    nesting: u32,
    expanded_tokens: usize,
    counter: u32,
    output: Vec<Token>,
    pragmas: Vec<Pragma>,
    remarks: Vec<Remark>,
}

impl<'a> Preprocessor<'a> {
    fn new(names: Names, macros: Macros, includes: &'a dyn Includes) -> Self {
        Self {
            names,
            macros,
            map: SourceMap::default(),
            includes,
            queued: Vec::new(),
            open: Vec::new(),
            read_once: Vec::new(),
            saved_macros: Vec::new(),
            contexts: Vec::new(),
            unread: None,
            in_condition: false,
            nesting: 0,
            expanded_tokens: 0,
            counter: 0,
            output: Vec::new(),
            pragmas: Vec::new(),
            remarks: Vec::new(),
        }
    }

    fn run(mut self) -> Result<Preprocessed> {
        let mut bytes = 0;
        loop {
            let token = self.next_expanded()?;
            let length = self.names.length(token.symbol);
            bytes += length;
            if token.is_end() {
                break;
            } else if length > limits::NAME_BYTES && matches!(token.kind, Kind::Name | Kind::Number) {
                return self.fail(token, format!("the word exceeds the limit of {} bytes", limits::NAME_BYTES));
            } else if bytes > limits::FILE_BYTES {
                return self
                    .fail(token, format!("the expanded program exceeds the limit of {} MB", limits::FILE_BYTES >> 20));
            } else if token.is(sym::PRAGMA) {
                self.pragma_operator(token)?;
            } else if self.output.len() < limits::TOKENS {
                self.output.push(token);
            } else {
                return self.fail(token, format!("the program exceeds the limit of {} tokens", limits::TOKENS));
            }
        }
        let last = self.output.last().copied().unwrap_or(Token::END);
        self.output.push(Token { symbol: sym::EMPTY, kind: Kind::End, ..last });
        let Self { output: tokens, pragmas, mut remarks, names, map, macros, .. } = self;
        remarks.sort_by_key(|remark| remark.start);
        let place =
            |remark: Remark| Some((remark.text, map.location((remark.start, remark.end))?, map.line(remark.target).1));
        let remarks = remarks.into_iter().filter_map(place).collect();
        Ok(Preprocessed { tokens, pragmas, remarks, names, map, macros })
    }

    fn error(&self, token: Token, message: impl Into<String>) -> Error {
        match self.map.site(&[token], &self.names) {
            Some(site) => Error::new(message).at(site),
            None => Error::new(message),
        }
    }

    fn fail<T>(&self, token: Token, message: impl Into<String>) -> Result<T> {
        Err(Box::new(self.error(token, message)))
    }

    /// The tokens of text that stands in no file.
    fn lex_all(&mut self, text: &str) -> Vec<Token> {
        self.lex_from(&Arc::from(text), 0).into_iter().map(|token| Token { at: 0, length: 0, ..token }).collect()
    }

    fn lex_from(&mut self, text: &Arc<str>, start: u32) -> Vec<Token> {
        let mut lexer = Lexer::new(text, start);
        std::iter::from_fn(|| Some(lexer.next(&mut self.names, false)).filter(|token| !token.is_end())).collect()
    }

    /// The spellings of `tokens`, with one space where the source has any.
    fn spell(&self, tokens: &[Token]) -> String {
        let mut text = String::new();
        for token in tokens {
            if token.has(Token::FOLLOWS_SPACE) && !text.is_empty() {
                text.push(' ');
            }
            text.push_str(self.names.text(token.symbol));
            // A macro may repeat a long string. No caller can use a text of this length.
            if text.len() / 4 > limits::EXPANDED_TOKENS {
                break;
            }
        }
        text
    }

    /// Starts to read `file`, which `cause` names.
    fn enter(&mut self, file: SourceFile, cause: Token) -> Result<()> {
        let name = file.name;
        if file.text.len() > limits::FILE_BYTES {
            return self.fail(cause, format!("{name} exceeds the limit of {} MB for a file", limits::FILE_BYTES >> 20));
        } else if self.map.bytes() + file.text.len() > limits::PROGRAM_BYTES {
            let limit = limits::PROGRAM_BYTES >> 20;
            return self.fail(cause, format!("with {name}, the program exceeds the limit of {limit} MB"));
        }
        let lexer = Lexer::new(&file.text, self.map.add_file(Some(&name), &file.text));
        self.open.push(OpenFile { name, lexer, conditionals: Vec::new() });
        Ok(())
    }

    fn leave(&mut self) -> Result<()> {
        let Some(file) = self.open.pop() else { return Ok(()) };
        self.remarks.extend(file.lexer.remarks);
        if let Some(remark) = self.remarks.get(limits::REMARKS) {
            let message = format!("the program exceeds the limit of {} `kernrace:` comments", limits::REMARKS);
            return self.fail(Token { at: remark.start, length: 2, ..Token::END }, message);
        }
        if let Some(at) = file.lexer.open_comment {
            return self.fail(Token { at, length: 2, ..Token::END }, "this comment is never closed");
        }
        match file.conditionals.last() {
            Some(conditional) => self.fail(conditional.keyword, "this conditional has no `#endif`"),
            None => Ok(()),
        }
    }

    /// The next token of the files, after running the directives before it.
    fn next_from_files(&mut self) -> Result<Token> {
        loop {
            let Some(file) = self.open.last_mut() else {
                match self.queued.pop() {
                    Some(file) => self.enter(file, Token::END)?,
                    None => return Ok(Token::END),
                }
                continue;
            };
            let token = file.lexer.next(&mut self.names, false);
            if token.is_end() {
                self.leave()?;
            } else if token.is(sym::HASH) && token.has(Token::STARTS_LINE) {
                self.directive()?;
            } else {
                return Ok(token);
            }
        }
    }

    fn pragma_operator(&mut self, keyword: Token) -> Result<()> {
        let (open, string, close) = (self.next_expanded()?, self.next_expanded()?, self.next_expanded()?);
        if !open.is(sym::OPEN_PAREN) || string.kind != Kind::String || !close.is(sym::CLOSE_PAREN) {
            return self.fail(keyword, "`_Pragma` takes one string in parentheses");
        }
        self.spend(keyword, self.names.length(string.symbol))?;
        let tokens = self.lex_all(&String::from_utf8_lossy(&literal::unquote(self.names.text(string.symbol))));
        let placed =
            |token: Token| Token { at: string.at, length: string.length, expansion: string.expansion, ..token };
        self.pragma(tokens.into_iter().map(placed).collect())
    }
}
