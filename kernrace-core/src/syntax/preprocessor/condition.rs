//! The expressions of `#if`.

use super::{Preprocessor, Result, device_constant};
use crate::limits;
use crate::syntax::literal::{self, Number};
use crate::syntax::{Kind, Token, sym};

/// Every integer in `#if` has 64 bits.
#[derive(Clone, Copy)]
struct Value {
    bits: i64,
    is_unsigned: bool,
}

impl Value {
    fn signed(bits: impl Into<i64>) -> Self {
        Self { bits: bits.into(), is_unsigned: false }
    }

    fn wide(self, is_unsigned: bool) -> i128 {
        if is_unsigned { i128::from(self.bits as u64) } else { i128::from(self.bits) }
    }
}

struct Evaluator<'a> {
    preprocessor: &'a Preprocessor<'a>,
    /// The last one is [`Kind::End`].
    tokens: &'a [Token],
    depth: u32,
}

impl Preprocessor<'_> {
    pub(super) fn condition(&mut self, keyword: Token, line: Vec<Token>) -> Result<bool> {
        let end = Token { symbol: sym::EMPTY, kind: Kind::End, ..*line.last().unwrap_or(&keyword) };
        self.in_condition = true;
        let mut tokens = self.expand_all(line)?;
        self.in_condition = false;
        tokens.push(end);
        let mut evaluator = Evaluator { preprocessor: self, tokens: &tokens, depth: 0 };
        let value = evaluator.binary(0, true)?;
        match evaluator.tokens[0] {
            next if next.is_end() => Ok(value.bits != 0),
            next => self.fail(next, format!("unexpected `{}` in the condition", self.names.text(next.symbol))),
        }
    }

    pub(super) fn defined_operator(&mut self, keyword: Token) -> Result<Token> {
        let first = self.next_unexpanded()?;
        let name = if first.is(sym::OPEN_PAREN) { self.next_unexpanded()? } else { first };
        if !name.is_name() || first.is(sym::OPEN_PAREN) && !self.next_unexpanded()?.is(sym::CLOSE_PAREN) {
            return self.fail(keyword, "`defined` takes the name of a macro");
        }
        Ok(truth(self.lookup(name.symbol).is_some(), keyword))
    }

    /// `__has_include(...)` and its kin.
    pub(super) fn feature_test(&mut self, keyword: Token) -> Result<Token> {
        let mut operand = Vec::new();
        let is_open = self.next_unexpanded()?.is(sym::OPEN_PAREN);
        loop {
            let token = self.next_unexpanded()?;
            if !is_open || token.is_end() {
                return self.fail(keyword, format!("`{}` takes one operand", self.names.text(keyword.symbol)));
            } else if token.is(sym::CLOSE_PAREN) {
                break;
            }
            operand.push(token);
        }
        let holds = match self.names.text(keyword.symbol) {
            "__has_include" => {
                let operand = if self.spelled_header(&operand).is_some() { operand } else { self.expand_all(operand)? };
                let header = self.spelled_header(&operand);
                header.is_some_and(|(name, is_angled)| !matches!(self.find_header(&name, is_angled), Ok(None)))
            }
            "__has_attribute" => matches!(
                self.spell(&operand).trim_matches('_'),
                "aligned" | "packed" | "overloadable" | "ext_vector_type" | "always_inline" | "reqd_work_group_size"
            ),
            _ => false,
        };
        Ok(truth(holds, keyword))
    }
}

fn truth(holds: bool, place: Token) -> Token {
    Token { symbol: if holds { sym::ONE } else { sym::ZERO }, kind: Kind::Number, ..place }
}

impl Evaluator<'_> {
    fn take(&mut self) -> Token {
        let token = self.tokens[0];
        self.tokens = &self.tokens[usize::from(!token.is_end())..];
        token
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Result<Value>) -> Result<Value> {
        if self.depth == limits::MACRO_NESTING {
            let message = format!("the condition exceeds the nesting limit of {}", limits::MACRO_NESTING);
            return self.preprocessor.fail(self.tokens[0], message);
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    /// Reads operators that bind at least as tightly as `least`. Without `counts`, the value is unused.
    fn binary(&mut self, least: u8, counts: bool) -> Result<Value> {
        let mut left = self.unary(counts)?;
        while let Some(power) = self.tokens[0].symbol.binding_power().filter(|power| *power >= least) {
            let operator = self.take();
            let counts = counts
                && match operator.symbol {
                    sym::AND => left.bits != 0,
                    sym::OR => left.bits == 0,
                    _ => true,
                };
            let right = self.nested(|this| this.binary(power + 1, counts))?;
            left = match apply(operator, left, right) {
                Some(value) => value,
                None if counts => return self.preprocessor.fail(operator, "division by zero in the condition"),
                None => left,
            };
        }
        if least > 0 || !self.tokens[0].is(sym::QUESTION) {
            return Ok(left);
        }
        let question = self.take();
        let then = self.nested(|this| this.binary(0, counts && left.bits != 0))?;
        if !self.take().is(sym::COLON) {
            return self.preprocessor.fail(question, "this `?` has no `:`");
        }
        let otherwise = self.nested(|this| this.binary(0, counts && left.bits == 0))?;
        let bits = if left.bits != 0 { then.bits } else { otherwise.bits };
        Ok(Value { bits, is_unsigned: then.is_unsigned || otherwise.is_unsigned })
    }

    fn unary(&mut self, counts: bool) -> Result<Value> {
        let token = self.take();
        match token.symbol {
            sym::PLUS | sym::MINUS | sym::TILDE | sym::BANG => {
                let value = self.nested(|this| this.unary(counts))?;
                Ok(match token.symbol {
                    sym::MINUS => Value { bits: value.bits.wrapping_neg(), ..value },
                    sym::TILDE => Value { bits: !value.bits, ..value },
                    sym::BANG => Value::signed(value.bits == 0),
                    _ => value,
                })
            }
            sym::OPEN_PAREN => {
                let value = self.nested(|this| this.binary(0, counts))?;
                if self.take().is(sym::CLOSE_PAREN) {
                    Ok(value)
                } else {
                    self.preprocessor.fail(token, "this `(` is never closed")
                }
            }
            _ => self.operand(token).or_else(|message| self.preprocessor.fail(token, message)),
        }
    }

    fn operand(&self, token: Token) -> std::result::Result<Value, String> {
        let text = self.preprocessor.names.text(token.symbol);
        match token.kind {
            Kind::Name if self.tokens[0].is(sym::OPEN_PAREN) => Err(format!("no macro is named `{text}`")),
            Kind::Name if token.is(sym::TRUE) => Ok(Value::signed(1)),
            Kind::Name => Ok(Value::signed(device_constant(text).map_or(0, |(ty, bits)| ty.value_of(bits) as i64))),
            Kind::Character => literal::character(text).map(Value::signed),
            Kind::Number => match literal::number(text)? {
                Number::Integer(bits, _) => {
                    Ok(Value { bits: bits as i64, is_unsigned: text.contains(['u', 'U']) || bits > i64::MAX as u64 })
                }
                Number::Float(..) => Err("a condition cannot hold a floating-point number".to_owned()),
            },
            _ => Err("expected a value in the condition".to_owned()),
        }
    }
}

/// `None` for a division by zero.
fn apply(operator: Token, left: Value, right: Value) -> Option<Value> {
    let is_shift = matches!(operator.symbol, sym::SHIFT_LEFT | sym::SHIFT_RIGHT);
    let is_unsigned = left.is_unsigned || right.is_unsigned && !is_shift;
    let (a, b) = (left.wide(is_unsigned), right.wide(is_unsigned));
    let bits = match operator.symbol {
        sym::PLUS => a + b,
        sym::MINUS => a - b,
        sym::STAR => a.wrapping_mul(b),
        sym::SLASH => a.checked_div(b)?,
        sym::PERCENT => a.checked_rem(b)?,
        sym::AMPERSAND => a & b,
        sym::BAR => a | b,
        sym::CARET => a ^ b,
        sym::SHIFT_LEFT => a << b.clamp(0, 64),
        sym::SHIFT_RIGHT => a >> b.clamp(0, 64),
        symbol => {
            return Some(Value::signed(match symbol {
                sym::LESS => a < b,
                sym::GREATER => a > b,
                sym::LESS_EQUAL => a <= b,
                sym::GREATER_EQUAL => a >= b,
                sym::EQUAL => a == b,
                sym::NOT_EQUAL => a != b,
                sym::AND => a != 0 && b != 0,
                _ => a != 0 || b != 0,
            }));
        }
    };
    Some(Value { bits: bits as i64, is_unsigned })
}
