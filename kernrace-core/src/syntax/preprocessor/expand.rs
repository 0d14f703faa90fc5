//! Macro expansion. A macro is switched off while its expansion is being read.

use super::macros::{Entry, Macro};
use super::{Preprocessor, Result};
use crate::limits;
use crate::syntax::map::Expansion;
use crate::syntax::{Kind, Symbol, Token, literal, sym};

/// Tokens that are read before those of the file.
pub(super) struct Context {
    tokens: Vec<Token>,
    next: usize,
    /// The macro that they come from. Without one they are an input of their own, which ends.
    source: Option<Symbol>,
}

struct Argument {
    written: Vec<Token>,
    expanded: Option<Vec<Token>>,
}

/// One use of a macro.
struct Use<'a> {
    name: Token,
    definition: &'a Macro,
    arguments: Vec<Argument>,
    expansion: u32,
}

impl Preprocessor<'_> {
    pub(super) fn next_unexpanded(&mut self) -> Result<Token> {
        if let Some(token) = self.unread {
            self.unread = None;
            return Ok(token);
        }
        while let Some(context) = self.contexts.last_mut() {
            if context.next < context.tokens.len() {
                let mut token = context.tokens[context.next];
                context.next += 1;
                if token.is_name() && matches!(self.macros.entry(token.symbol), Entry::Active(_)) {
                    token.flags |= Token::SPENT;
                }
                return Ok(token);
            }
            let Some(name) = context.source else { return Ok(Token::END) };
            self.macros.set_active(name, false);
            self.contexts.pop();
        }
        self.next_from_files()
    }

    pub(super) fn next_expanded(&mut self) -> Result<Token> {
        loop {
            let name = self.next_unexpanded()?;
            if !name.is_name() || name.has(Token::SPENT) {
                return Ok(name);
            } else if self.in_condition && name.is(sym::DEFINED) {
                return self.defined_operator(name);
            }
            let Some(definition) = self.lookup(name.symbol) else { return Ok(name) };
            if definition.is_computed {
                return self.computed_macro(name);
            }
            let (mut arguments, mut last) = (Vec::new(), name);
            if let Some(count) = definition.parameters {
                let next = self.next_unexpanded()?;
                if !next.is(sym::OPEN_PAREN) {
                    self.unread = Some(next).filter(|next| !next.is_end());
                    return Ok(name);
                }
                (arguments, last) = self.arguments(name, count, definition.is_variadic)?;
            }
            let (start, end) = (self.map.visible(&name), self.map.visible(&last));
            let site = (start.0, start.1.max(end.1));
            let expansion = Expansion { name: name.symbol, definition: definition.at, site, parent: name.expansion };
            let expansion = self.map.add_expansion(expansion);
            self.spend(name, 2)?;
            let mut tokens =
                self.substitute(&mut Use { name, definition: &definition, arguments, expansion }, &definition.body)?;
            if let Some(first) = tokens.first_mut() {
                first.flags = first.flags & Token::SPENT | name.flags & Token::FOLLOWS_SPACE;
            }
            self.macros.set_active(name.symbol, true);
            self.contexts.push(Context { tokens, next: 0, source: Some(name.symbol) });
        }
    }

    /// Expands `tokens` as if nothing followed them.
    pub(super) fn expand_all(&mut self, tokens: Vec<Token>) -> Result<Vec<Token>> {
        if self.nesting == limits::MACRO_NESTING {
            let message = format!("macro calls exceed the nesting limit of {}", limits::MACRO_NESTING);
            return self.fail(*tokens.first().unwrap_or(&Token::END), message);
        }
        self.nesting += 1;
        self.spend(*tokens.first().unwrap_or(&Token::END), tokens.len())?;
        let mut expanded = Vec::new();
        self.contexts.push(Context { tokens, next: 0, source: None });
        loop {
            let token = self.next_expanded()?;
            if token.is_end() {
                break;
            }
            expanded.push(token);
        }
        self.contexts.pop();
        self.nesting -= 1;
        Ok(expanded)
    }

    pub(super) fn spend(&mut self, name: Token, tokens: usize) -> Result<()> {
        self.expanded_tokens += tokens;
        if self.expanded_tokens > limits::EXPANDED_TOKENS {
            return self.fail(name, format!("preprocessing exceeds the limit of {} tokens", limits::EXPANDED_TOKENS));
        }
        Ok(())
    }

    /// Reads the arguments after the opening parenthesis, and the closing one.
    fn arguments(&mut self, name: Token, count: usize, is_variadic: bool) -> Result<(Vec<Argument>, Token)> {
        let (mut arguments, mut written, mut depth) = (Vec::with_capacity(count), Vec::new(), 0_usize);
        let close = loop {
            let token = self.next_unexpanded()?;
            match token.symbol {
                sym::CLOSE_PAREN if depth == 0 => break token,
                sym::CLOSE_PAREN => depth -= 1,
                sym::OPEN_PAREN => depth += 1,
                sym::COMMA if depth == 0 && !(is_variadic && arguments.len() + 1 == count) => {
                    self.spend(name, 4)?;
                    arguments.push(Argument { written: std::mem::take(&mut written), expanded: None });
                    continue;
                }
                sym::EMPTY => {
                    let text = self.names.text(name.symbol);
                    return self.fail(name, format!("the arguments of the macro `{text}` are never closed"));
                }
                _ => {}
            }
            self.spend(name, 1)?;
            written.push(token);
        };
        if count > 0 || !arguments.is_empty() || !written.is_empty() {
            arguments.push(Argument { written, expanded: None });
        }
        if is_variadic && arguments.len() + 1 == count {
            arguments.push(Argument { written: Vec::new(), expanded: None });
        }
        if arguments.len() != count {
            let (text, least) = (self.names.text(name.symbol), if is_variadic { "at least " } else { "" });
            let count = count - usize::from(is_variadic);
            let (plural, given) = (if count == 1 { "" } else { "s" }, arguments.len());
            return self.fail(name, format!("the macro `{text}` takes {least}{count} argument{plural}, not {given}"));
        }
        Ok((arguments, close))
    }

    fn expanded_argument<'u>(&mut self, call: &'u mut Use<'_>, position: usize) -> Result<&'u [Token]> {
        let Argument { written, expanded } = &mut call.arguments[position];
        if expanded.is_none() {
            let mut has_macro = false;
            for token in written.iter() {
                has_macro |= token.is_name() && !matches!(self.macros.entry(token.symbol), Entry::Undefined);
            }
            if has_macro {
                *expanded = Some(self.expand_all(written.clone())?);
            }
        }
        Ok(expanded.as_ref().unwrap_or(written))
    }

    /// `body` with the arguments put in, and `#` and `##` applied.
    fn substitute(&mut self, call: &mut Use<'_>, body: &[Token]) -> Result<Vec<Token>> {
        let mut output: Vec<Token> = Vec::with_capacity(body.len() + 8);
        // Where the left operand of a coming `##` starts in the output, which tells if it is empty.
        let mut operand = 0;
        let (mut index, mut pastes) = (0, false);
        while index < body.len() {
            let token = body[index];
            index += 1;
            if token.is(sym::PASTE) {
                pastes = true;
                continue;
            }
            let start = output.len();
            if let Kind::Parameter = token.kind {
                let position = token.expansion as usize;
                if pastes || index < body.len() && body[index].is(sym::PASTE) {
                    output.extend_from_slice(&call.arguments[position].written);
                } else {
                    output.extend_from_slice(self.expanded_argument(call, position)?);
                }
                if let Some(first) = output.get_mut(start) {
                    first.flags = first.flags & Token::SPENT | token.flags & Token::FOLLOWS_SPACE;
                }
                // GNU's `, ## __VA_ARGS__` drops the comma before an empty list.
                let is_rest = call.definition.is_variadic && position + 1 == call.arguments.len();
                if pastes && is_rest && operand < start && output[start - 1].is(sym::COMMA) {
                    output.truncate(if output.len() == start { start - 1 } else { output.len() });
                    pastes = false;
                }
            } else if token.is(sym::HASH) && index < body.len() && body[index].kind == Kind::Parameter {
                let text = self.stringify(&call.arguments[body[index].expansion as usize].written);
                self.spend(call.name, text.len() / 4)?;
                let symbol = self.names.intern(&text);
                output.push(Token { symbol, kind: Kind::String, expansion: call.expansion, ..token });
                index += 1;
            } else if token.is(sym::VA_OPT)
                && call.definition.is_variadic
                && let Some(length) = optional_part(&body[index..])
            {
                if !self.expanded_argument(call, call.arguments.len() - 1)?.is_empty() {
                    output.extend(self.substitute(call, &body[index + 1..index + length - 1])?);
                }
                index += length;
            } else {
                output.push(Token { expansion: call.expansion, ..token });
            }
            self.spend(call.name, output.len().saturating_sub(start))?;
            if !pastes {
                operand = start.min(output.len());
            } else if operand < start && start < output.len() {
                self.paste(&mut output, start, call)?;
            }
            pastes = false;
        }
        Ok(output)
    }

    /// Joins the token at `right` to the one before it. Two that do not make one stay as they are.
    fn paste(&mut self, output: &mut Vec<Token>, right: usize, call: &Use<'_>) -> Result<()> {
        let left = output[right - 1];
        let text = [self.names.text(left.symbol), self.names.text(output[right].symbol)].concat();
        self.spend(call.name, text.len() / 4)?;
        let (symbol, kind) = if left.is_name() && output[right].is_name() {
            (self.names.intern(&text), Kind::Name)
        } else if let [only] = self.lex_all(&text)[..] {
            (only.symbol, only.kind)
        } else {
            return Ok(());
        };
        output[right - 1] =
            Token { symbol, kind, expansion: call.expansion, flags: left.flags & !Token::SPENT, ..left };
        output.remove(right);
        Ok(())
    }

    fn stringify(&self, tokens: &[Token]) -> String {
        let mut text = String::from('"');
        for (index, token) in tokens.iter().enumerate() {
            if index > 0 && token.has(Token::FOLLOWS_SPACE) {
                text.push(' ');
            }
            let spelling = self.names.text(token.symbol);
            if matches!(token.kind, Kind::String | Kind::Character | Kind::Other) && spelling != "\\" {
                let quoted = literal::quote(spelling);
                text.push_str(&quoted[1..quoted.len() - 1]);
            } else {
                text.push_str(spelling);
            }
            // The caller's budget refuses this, and many long strings could fill the memory first.
            if text.len() / 4 > limits::EXPANDED_TOKENS {
                break;
            }
        }
        text + "\""
    }

    fn computed_macro(&mut self, name: Token) -> Result<Token> {
        let (file, line) = self.map.line(self.map.visible(&name).1);
        let (text, kind) = match self.names.text(name.symbol) {
            "__LINE__" => (line.to_string(), Kind::Number),
            "__FILE__" => (literal::quote(file), Kind::String),
            "__COUNTER__" => {
                self.counter += 1;
                ((self.counter - 1).to_string(), Kind::Number)
            }
            _ => return self.feature_test(name),
        };
        Ok(Token { symbol: self.names.intern(&text), kind, ..name })
    }
}

/// The length of the parenthesized operand of `__VA_OPT__`, which cannot hold another.
fn optional_part(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        match token.symbol {
            sym::OPEN_PAREN => depth += 1,
            _ if depth == 0 || token.is(sym::VA_OPT) => return None,
            sym::CLOSE_PAREN if depth == 1 => return Some(index + 1),
            sym::CLOSE_PAREN => depth -= 1,
            _ => {}
        }
    }
    None
}
