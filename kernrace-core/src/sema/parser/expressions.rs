//! Expressions.

use super::Parser;
use crate::primitives::{Scalar, float_bits};
use crate::sema::scope::{Meaning, Written};
use crate::sema::{
    AddressSpace, BinaryOp, Builtin, ExprId, ExprKind, Result, Storage, Symbol, Type, TypeId, Types, UnaryOp, Variable,
    fail,
};
use crate::syntax::literal::{self, Number};
use crate::syntax::{Kind, sym};

/// The operator of `a op b` or of `a op= b`.
fn binary_operator(symbol: Symbol) -> Option<BinaryOp> {
    Some(match symbol {
        sym::PLUS | sym::PLUS_ASSIGN => BinaryOp::Add,
        sym::MINUS | sym::MINUS_ASSIGN => BinaryOp::Subtract,
        sym::STAR | sym::STAR_ASSIGN => BinaryOp::Multiply,
        sym::SLASH | sym::SLASH_ASSIGN => BinaryOp::Divide,
        sym::PERCENT | sym::PERCENT_ASSIGN => BinaryOp::Remainder,
        sym::AMPERSAND | sym::AMPERSAND_ASSIGN => BinaryOp::BitAnd,
        sym::BAR | sym::BAR_ASSIGN => BinaryOp::BitOr,
        sym::CARET | sym::CARET_ASSIGN => BinaryOp::BitXor,
        sym::SHIFT_LEFT | sym::SHIFT_LEFT_ASSIGN => BinaryOp::ShiftLeft,
        sym::SHIFT_RIGHT | sym::SHIFT_RIGHT_ASSIGN => BinaryOp::ShiftRight,
        sym::LESS => BinaryOp::Less,
        sym::GREATER => BinaryOp::Greater,
        sym::LESS_EQUAL => BinaryOp::LessOrEqual,
        sym::GREATER_EQUAL => BinaryOp::GreaterOrEqual,
        sym::EQUAL => BinaryOp::Equal,
        sym::NOT_EQUAL => BinaryOp::NotEqual,
        sym::AND => BinaryOp::And,
        sym::OR => BinaryOp::Or,
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<ExprId> {
        let start = self.position;
        let mut left = self.assignment()?;
        while self.eat(sym::COMMA) {
            let right = self.assignment()?;
            left = self.check.comma(left, right, self.since(start))?;
        }
        Ok(left)
    }

    pub(super) fn assignment(&mut self) -> Result<ExprId> {
        self.nested(|this| {
            let start = this.position;
            let place = this.conditional()?;
            let op = binary_operator(this.token.symbol);
            if op.is_none() && !this.at(sym::ASSIGN) {
                return Ok(place);
            }
            this.advance();
            let value = this.assignment()?;
            this.check.assign(op, place, value, this.since(start))
        })
    }

    /// Reads a constant integer, which an error would call `what`.
    pub(super) fn integer_constant(&mut self, what: &str) -> Result<i128> {
        let expr = self.nested(Self::conditional)?;
        self.check.integer_constant(expr, what)
    }

    /// Reads something that is never evaluated, so that its calls and jumps do not count.
    pub(super) fn unevaluated(&mut self, read: fn(&mut Self) -> Result<ExprId>) -> Result<ExprId> {
        let calls = self.check.function.map(|id| (id, self.check.unit.functions[id].calls.len()));
        let expr = self.nested(read)?;
        if let Some((id, count)) = calls {
            self.check.unit.functions[id].calls.truncate(count);
        }
        Ok(expr)
    }

    fn conditional(&mut self) -> Result<ExprId> {
        let start = self.position;
        let condition = self.binary(1)?;
        if !self.eat(sym::QUESTION) {
            return Ok(condition);
        }
        let then = if self.at(sym::COLON) { None } else { Some(self.expression()?) };
        self.expect(sym::COLON)?;
        let otherwise = self.nested(Self::conditional)?;
        match then {
            Some(then) => self.check.conditional(condition, then, otherwise, self.since(start)),
            None => self.check.first_nonzero(condition, otherwise, self.since(start)),
        }
    }

    /// Reads operators that bind at least as tightly as `least`.
    fn binary(&mut self, least: u8) -> Result<ExprId> {
        let start = self.position;
        let mut left = self.unary()?;
        while let Some(power) = self.token.symbol.binding_power()
            && power >= least
            && let Some(op) = binary_operator(self.advance().symbol)
        {
            let right = self.binary(power + 1)?;
            left = self.check.binary(op, left, right, self.since(start))?;
        }
        Ok(left)
    }

    /// A unary expression or a cast.
    fn unary(&mut self) -> Result<ExprId> {
        let start = self.position;
        let symbol = self.token.symbol;
        match symbol {
            sym::SIZEOF | sym::ALIGNOF | sym::ALIGNOF_2 | sym::ALIGNOF_3 | sym::VEC_STEP => {
                return self.type_property();
            }
            sym::OPEN_PAREN if self.at_parenthesized_type() => {
                let ty = self.parenthesized_type()?;
                return self.cast(ty, start);
            }
            sym::INCREMENT | sym::DECREMENT | sym::AMPERSAND | sym::STAR | sym::EXTENSION => {}
            sym::PLUS | sym::MINUS | sym::TILDE | sym::BANG => {}
            _ => {
                let primary = self.primary()?;
                return self.postfix(primary, start);
            }
        }
        let operator = self.advance().symbol;
        let operand = self.nested(Self::unary)?;
        let span = self.since(start);
        match operator {
            sym::INCREMENT | sym::DECREMENT => self.check.step(operand, operator == sym::INCREMENT, false, span),
            sym::AMPERSAND => self.check.address_of(operand, span),
            sym::STAR => self.check.dereference(operand, span),
            sym::MINUS => self.check.unary(Some(UnaryOp::Negate), operand, span),
            sym::TILDE => self.check.unary(Some(UnaryOp::Complement), operand, span),
            sym::BANG => self.check.unary(Some(UnaryOp::Not), operand, span),
            sym::PLUS => self.check.unary(None, operand, span),
            _ => Ok(operand),
        }
    }

    /// Reads what follows `(type)`: a compound literal, a vector literal or a cast's operand.
    fn cast(&mut self, written: Written, start: usize) -> Result<ExprId> {
        let id = written.ty.id;
        let is_list = self.at(sym::OPEN_PAREN) && !self.peek(1).is(sym::OPEN_BRACE) && !self.at_parenthesized_type();
        let literal = if self.at(sym::OPEN_BRACE) {
            self.compound_literal(written, start)?
        } else if is_list && matches!(self.check.unit.types[id], Type::Vector(..)) {
            let parts = self.arguments()?;
            self.check.vector_literal(id, parts, false, self.since(start))?
        } else {
            let operand = self.nested(Self::unary)?;
            return self.check.cast(operand, id, self.since(start));
        };
        self.postfix(literal, start)
    }

    fn compound_literal(&mut self, written: Written, start: usize) -> Result<ExprId> {
        if !matches!(self.check.unit.types[written.ty.id], Type::Array(..)) {
            self.check.check_complete(written.ty.id, self.since(start))?;
        }
        let first = self.check.unit.exprs.len();
        let value = self.initializer(written.ty.id)?;
        let (space, storage) = match self.check.function {
            Some(_) => (AddressSpace::Private, Storage::Block),
            None => (AddressSpace::Constant, Storage::Program),
        };
        let span = self.since(start);
        let id = self.check.unit.variables.push(Variable::new(sym::EMPTY, span, written.or_in(space), storage));
        self.check.initialize(id, value)?;
        self.check.add_enclosing(ExprKind::Literal(id), self.check.unit.variables[id].ty, span, first)
    }

    /// `sizeof`, `_Alignof` or `vec_step`.
    fn type_property(&mut self) -> Result<ExprId> {
        let start = self.position;
        let keyword = self.advance().symbol;
        let (id, align) = if self.at_parenthesized_type() {
            let written = self.parenthesized_type()?;
            let is_vector = matches!(self.check.unit.types[written.ty.id], Type::Vector(..));
            if self.at(sym::OPEN_BRACE) || is_vector && self.at(sym::OPEN_PAREN) {
                (self.cast(written, start + 1).map(|literal| self.check.type_id(literal))?, None)
            } else {
                (written.ty.id, written.align)
            }
        } else {
            let expr = self.unevaluated(Self::unary)?;
            (self.check.type_id(expr), self.declared_alignment(expr))
        };
        let span = self.since(start);
        if id != Types::VOID {
            self.check.check_complete(id, span)?;
        }
        let unit = &self.check.unit;
        let (ty, value) = match keyword {
            sym::SIZEOF => (unit.size_type(), unit.types.bytes(id)),
            sym::VEC_STEP => {
                (unit.size_type(), unit.types.lanes(id).map_or(1, |lanes| lanes.1.next_power_of_two().into()))
            }
            _ => (unit.size_type(), align.unwrap_or(unit.types.align(id))),
        };
        self.size_constant(ty, value, start)
    }

    pub(super) fn size_constant(&mut self, ty: TypeId, value: u64, start: usize) -> Result<ExprId> {
        let bits = if self.check.unit.narrow_size_t { value & 0xffff_ffff } else { value };
        self.check.constant(ty, bits, self.since(start))
    }

    fn declared_alignment(&self, expr: ExprId) -> Option<u64> {
        let unit = &self.check.unit;
        match unit.exprs[expr].kind {
            ExprKind::Variable(id) => unit.variables[id].align,
            ExprKind::Member { base, field } => match self.check.type_of(base) {
                Type::Record(record) => Some(unit.types.records[record].fields[field as usize].align),
                _ => None,
            },
            _ => None,
        }
    }

    fn postfix(&mut self, mut expr: ExprId, start: usize) -> Result<ExprId> {
        loop {
            expr = match self.token.symbol {
                sym::OPEN_BRACKET => {
                    self.advance();
                    let index = self.expression()?;
                    self.expect(sym::CLOSE_BRACKET)?;
                    self.check.index(expr, index, self.since(start))?
                }
                sym::DOT | sym::ARROW => {
                    let is_arrow = self.advance().is(sym::ARROW);
                    let name = self.identifier()?;
                    let base = if is_arrow { self.check.dereference(expr, self.since(start))? } else { expr };
                    self.check.member(base, name, self.since(start))?
                }
                sym::INCREMENT | sym::DECREMENT => {
                    let is_increment = self.advance().is(sym::INCREMENT);
                    self.check.step(expr, is_increment, true, self.since(start))?
                }
                sym::OPEN_PAREN => {
                    let Type::Block(result) = self.check.type_of(expr) else {
                        return fail(
                            self.since(start),
                            format!("cannot call a value of type {}", self.check.describe(expr)),
                        );
                    };
                    self.arguments()?;
                    self.check.add(ExprKind::Unsupported("a call of a block"), result, self.since(start))?
                }
                _ => return Ok(expr),
            };
        }
    }

    /// A parenthesized list.
    pub(super) fn arguments(&mut self) -> Result<Vec<ExprId>> {
        self.separated_arguments(&mut |_| {})
    }

    /// The same, telling `separator` the position of each comma.
    pub(super) fn separated_arguments(&mut self, separator: &mut dyn FnMut(usize)) -> Result<Vec<ExprId>> {
        self.expect(sym::OPEN_PAREN)?;
        let mut arguments = Vec::new();
        while !self.at(sym::CLOSE_PAREN) || !arguments.is_empty() {
            arguments.push(self.assignment()?);
            if !self.eat(sym::COMMA) {
                break;
            }
            separator(self.position - 1);
        }
        self.expect(sym::CLOSE_PAREN)?;
        Ok(arguments)
    }

    /// The bytes of the string literals that stand here.
    pub(super) fn string_bytes(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        while self.token.kind == Kind::String {
            bytes.extend(literal::unquote(self.check.text(self.token.symbol)));
            self.advance();
        }
        bytes
    }

    fn primary(&mut self) -> Result<ExprId> {
        let (start, span) = (self.position, self.here());
        match (self.token.kind, self.token.symbol) {
            (Kind::Name, name) if !name.is_keyword() => {
                self.advance();
                self.named(name, start)
            }
            (Kind::Number | Kind::Character, _) => self.number(),
            (Kind::String, _) => {
                let bytes = self.string_bytes();
                self.check.string(bytes, self.since(start))
            }
            (_, sym::TRUE | sym::FALSE) => {
                let is_true = self.advance().is(sym::TRUE);
                self.check.constant(Types::BOOL, is_true.into(), span)
            }
            (_, sym::OPEN_PAREN) if self.peek(1).is(sym::OPEN_BRACE) => self.statement_expression(),
            // A name in parentheses is called in that way to keep a macro of that name out of it.
            (_, sym::OPEN_PAREN)
                if self.peek(2).is(sym::CLOSE_PAREN) && self.peek(3).is(sym::OPEN_PAREN) && self.peek(1).is_name() =>
            {
                let name = self.peek(1).symbol;
                self.seek(start + 3);
                self.named(name, start)
            }
            (_, sym::OPEN_PAREN) => {
                self.advance();
                let inner = self.expression()?;
                self.expect(sym::CLOSE_PAREN).map(|()| inner)
            }
            (_, sym::CARET) => self.block_literal(),
            (_, sym::SELECTION) => self.generic_selection(),
            _ => Err(self.expected("an expression")),
        }
    }

    fn number(&mut self) -> Result<ExprId> {
        let (span, token) = (self.here(), self.advance());
        let text = self.check.text(token.symbol);
        let number = match token.kind {
            Kind::Number => literal::number(text),
            _ => literal::character(text).map(|value| Number::Integer((value as u32).into(), Scalar::I32)),
        };
        match number {
            Ok(Number::Integer(bits, ty)) => self.check.add(ExprKind::Integer(bits), Types::scalar(ty), span),
            Ok(Number::Float(value, ty)) => self.check.constant(Types::scalar(ty), float_bits(ty, value), span),
            Err(message) => fail(span, message),
        }
    }

    /// Reads what belongs to the name that has just been read, such as a call's arguments.
    fn named(&mut self, name: Symbol, start: usize) -> Result<ExprId> {
        let (name_span, meaning) = (self.since(start), self.check.meaning(name));
        match meaning {
            Meaning::Special(special) => return self.special(special, name, start),
            _ if !self.at(sym::OPEN_PAREN) => return self.check.name(name, name_span),
            Meaning::Undeclared if !self.in_requirement => return Err(self.check.undeclared(name, name_span)),
            _ => {}
        }
        let mut comma = None;
        let mut arguments = self.separated_arguments(&mut |position| comma = Some(position))?;
        if let Some(builtin) = self.requirement_function(name, arguments.len()) {
            for argument in &mut arguments {
                *argument = self.check.value(*argument)?;
            }
            return self.check.call_builtin(name, builtin, "", arguments, self.since(start));
        }
        if let Meaning::Builtin(builtin, _) = meaning {
            self.spell_out(builtin, start, comma);
        }
        let call = self.check.call(name, name_span, arguments, self.since(start))?;
        // So that `width >= get_global_size(0)` is false for a negative width.
        if self.in_requirement && matches!(meaning, Meaning::Builtin(Builtin::Query(_), _)) {
            self.check.unit.exprs[call].ty.id = Types::scalar(Scalar::I64);
        }
        Ok(call)
    }
}
