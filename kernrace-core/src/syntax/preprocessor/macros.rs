//! The table of macros, and how a definition is read.

use std::sync::Arc;

use super::{Preprocessor, Result, predefined};
use crate::report::Error;
use crate::syntax::{Kind, Symbol, Token, sym};
use crate::{Standard, limits};

#[derive(Debug, Default)]
pub(super) struct Macro {
    /// The offset of the name in its `#define`, or 0.
    pub at: u32,
    /// How many parameters a function-like macro has, `...` included.
    pub parameters: Option<usize>,
    pub is_variadic: bool,
    pub body: Vec<Token>,
    /// Whether the preprocessor computes its value, as for `__LINE__`.
    pub is_computed: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Entry {
    /// Not asked for yet, so it may be predefined.
    #[default]
    Unknown,
    Undefined,
    Defined(Arc<Macro>),
    /// Being expanded.
    Active(Arc<Macro>),
}

#[derive(Clone, Debug)]
pub(crate) struct Macros {
    /// By symbol.
    entries: Vec<Entry>,
    standard: Standard,
}

impl Macros {
    pub(super) fn new(standard: Standard) -> Self {
        Self { entries: Vec::new(), standard }
    }

    #[inline(always)]
    pub(super) fn entry(&mut self, name: Symbol) -> &mut Entry {
        if name.index() >= self.entries.len() {
            self.entries.resize(name.index() + 256, Entry::Unknown);
        }
        &mut self.entries[name.index()]
    }

    pub(super) fn set_active(&mut self, name: Symbol, is_active: bool) {
        let entry = self.entry(name);
        *entry = match std::mem::take(entry) {
            Entry::Defined(definition) if is_active => Entry::Active(definition),
            Entry::Active(definition) if !is_active => Entry::Defined(definition),
            other => other,
        };
    }
}

impl Preprocessor<'_> {
    pub(super) fn lookup(&mut self, name: Symbol) -> Option<Arc<Macro>> {
        match self.macros.entry(name) {
            Entry::Undefined => None,
            Entry::Defined(definition) | Entry::Active(definition) => Some(Arc::clone(definition)),
            Entry::Unknown => {
                *self.macros.entry(name) = Entry::Undefined;
                let text = self.names.text(name);
                if predefined::is_computed(text) {
                    *self.macros.entry(name) =
                        Entry::Defined(Arc::new(Macro { is_computed: true, ..Macro::default() }));
                } else {
                    let line = format!("{text}{}", predefined::predefined_macro(text, self.macros.standard)?);
                    let tokens = self.lex_all(&line);
                    self.define(Token::END, &tokens).ok()?;
                }
                self.lookup(name)
            }
        }
    }

    /// Runs a `-D` option.
    pub(super) fn define_option(&mut self, name: &str, body: &str) -> Result<()> {
        let tokens = self.lex_all(&format!("{name} {body}"));
        let defined = self.define(Token::END, &tokens);
        defined.map_err(|error| Box::new(Error::new(format!("in the definition of `{name}`: {}", error.message))))
    }

    /// Runs `#define`, whose line goes on with `line`. Like drivers, it lets a macro be redefined.
    pub(super) fn define(&mut self, keyword: Token, line: &[Token]) -> Result<()> {
        let name = self.macro_name(keyword, line)?;
        let mut definition = Macro { at: name.at, ..Macro::default() };
        let (mut parameters, mut body) = (Vec::new(), &line[1..]);
        if body.first().is_some_and(|open| open.is(sym::OPEN_PAREN) && !open.has(Token::FOLLOWS_SPACE)) {
            let Some(close) = body.iter().position(|token| token.is(sym::CLOSE_PAREN)) else {
                return self.fail(body[0], "the macro's parameter list is never closed");
            };
            for item in body[1..close].split(|token| token.is(sym::COMMA)).filter(|_| close > 1) {
                let (parameter, is_variadic) = match item {
                    [dots] if dots.is(sym::ELLIPSIS) => (sym::VA_ARGS, true),
                    [name] if name.is_name() => (name.symbol, false),
                    [name, dots] if name.is_name() && dots.is(sym::ELLIPSIS) => (name.symbol, true),
                    _ => return self.fail(*item.first().unwrap_or(&body[0]), "expected the name of a macro parameter"),
                };
                if definition.is_variadic {
                    return self.fail(item[0], "`...` must be the macro's last parameter");
                } else if parameters.contains(&parameter) {
                    return self.fail(item[0], "the macro already has a parameter of this name");
                } else if parameters.len() == limits::LIST_ITEMS {
                    return self
                        .fail(item[0], format!("the macro exceeds the limit of {} parameters", limits::LIST_ITEMS));
                }
                definition.is_variadic = is_variadic;
                parameters.push(parameter);
            }
            definition.parameters = Some(parameters.len());
            body = &body[close + 1..];
        }
        definition.body = body.to_vec();
        for token in definition.body.iter_mut().filter(|token| token.is_name()) {
            if let Some(position) = parameters.iter().position(|parameter| token.is(*parameter)) {
                (token.kind, token.expansion) = (Kind::Parameter, position as u32);
            }
        }
        if let Some(paste) = [body.first(), body.last()].into_iter().flatten().find(|token| token.is(sym::PASTE)) {
            return self.fail(*paste, "`##` cannot stand at either end of a macro");
        }
        *self.macros.entry(name.symbol) = Entry::Defined(Arc::new(definition));
        Ok(())
    }

    pub(super) fn macro_name(&self, keyword: Token, line: &[Token]) -> Result<Token> {
        match line.first() {
            Some(name) if name.is_name() && !name.is(sym::DEFINED) => Ok(*name),
            other => self.fail(*other.unwrap_or(&keyword), "expected the name of a macro"),
        }
    }
}
