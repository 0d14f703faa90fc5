//! Statements.

use std::collections::{BTreeMap, HashMap};

use super::Parser;
use crate::limits;
use crate::primitives::Scalar;
use crate::sema::scope::Meaning;
use crate::sema::{ExprId, ExprKind, Jump, Qualified, Result, StmtId, StmtKind, Symbol, Types, fail};
use crate::source::Span;
use crate::syntax::sym;

/// What is known inside one function's body.
#[derive(Default)]
pub(super) struct Body {
    /// Each label, and where the innermost statement expression around it starts, or 0.
    labels: HashMap<Symbol, (Span, u32)>,
    /// The `goto`s for which no block that holds their label has ended yet.
    open_jumps: Vec<(Symbol, Span)>,
    jumps: Vec<Jump>,
    /// Where the innermost statement expression starts, or 0.
    expression_start: u32,
    /// The names that `__label__` has made local, each with the name that stands for it.
    local_labels: Vec<(Symbol, Symbol)>,
    switch: Option<Switch>,
    may_break: bool,
    may_continue: bool,
}

struct Switch {
    ty: Scalar,
    cases: Vec<StmtId>,
    /// The values that have a case, as ranges by their start.
    taken: BTreeMap<i128, i128>,
    has_default: bool,
}

impl Parser<'_> {
    /// Reads `{ ... }` into the scope that is open.
    pub(super) fn block_in_scope(&mut self) -> Result<StmtId> {
        let (start, open, local_labels) = (self.position, self.here(), self.body.local_labels.len());
        self.expect(sym::OPEN_BRACE)?;
        let mut statements = Vec::new();
        while !self.eat(sym::CLOSE_BRACE) {
            if self.token.is_end() {
                return fail(open, "this `{` is never closed");
            }
            self.block_item(&mut statements)?;
        }
        self.body.local_labels.truncate(local_labels);
        self.finish_block(statements, start)
    }

    fn finish_block(&mut self, statements: Vec<StmtId>, start: usize) -> Result<StmtId> {
        let span = self.since(start);
        let within = self.check.add_statement(StmtKind::Block(statements), span);
        let Body { labels, open_jumps, jumps, .. } = &mut self.body;
        for (name, from) in open_jumps.split_off(open_jumps.partition_point(|jump| jump.1.start < span.start)) {
            match labels.get(&name) {
                Some(&(to, expression)) if span.contains(to) => {
                    if expression > span.start {
                        return fail(from, "cannot jump into a statement expression");
                    }
                    jumps.push(Jump { from, to, within });
                }
                _ => open_jumps.push((name, from)),
            }
        }
        Ok(within)
    }

    pub(super) fn finish_jumps(&mut self) -> Result<Vec<Jump>> {
        match self.body.open_jumps.first() {
            Some(&(name, span)) => fail(span, format!("the function has no label `{}`", self.check.text(name))),
            None => Ok(std::mem::take(&mut self.body.jumps)),
        }
    }

    fn at_label(&self) -> bool {
        self.at(sym::CASE) || self.at(sym::DEFAULT) || self.at_identifier() && self.peek(1).is(sym::COLON)
    }

    /// Skips attributes that belong to a statement, such as `opencl_unroll_hint`.
    fn skip_statement_attributes(&mut self) -> Result<()> {
        let start = self.position;
        while self.eat(sym::EXTENSION) {}
        self.skip_attributes()?;
        if self.position > start && self.starts_type(self.token) {
            self.seek(start);
        }
        Ok(())
    }

    fn at_declaration(&mut self) -> Result<bool> {
        let is_type = self.starts_type(self.token) || self.at(sym::EXTENSION);
        if !is_type && self.at_identifier() && self.peek(1).is_name() && !self.at_assembly() {
            let is_unknown = matches!(self.check.meaning(self.token.symbol), Meaning::Undeclared);
            return if is_unknown { Err(self.unknown_type()) } else { Ok(false) };
        }
        Ok(is_type)
    }

    fn block_item(&mut self, statements: &mut Vec<StmtId>) -> Result<()> {
        self.skip_statement_attributes()?;
        if self.at_label() {
            statements.push(self.label()?);
        } else if self.eat(sym::LOCAL_LABEL) {
            self.local_labels()?;
        } else if self.at_declaration()? {
            self.declaration(statements)?;
        } else if !self.eat(sym::SEMICOLON) && !self.static_assertion()? {
            statements.push(self.nested(Self::unlabelled)?);
        }
        Ok(())
    }

    /// GNU's `__label__`, which lets a macro with a label be used twice.
    fn local_labels(&mut self) -> Result<()> {
        loop {
            let name = self.identifier()?;
            let unique = format!("{}__{}", self.check.text(name), self.position);
            self.body.local_labels.push((name, self.check.unit.names.intern(&unique)));
            if !self.eat(sym::COMMA) {
                return self.expect(sym::SEMICOLON);
            }
        }
    }

    fn label_name(&mut self) -> Result<Symbol> {
        let name = self.identifier()?;
        Ok(self.body.local_labels.iter().rfind(|local| local.0 == name).map_or(name, |local| local.1))
    }

    fn label(&mut self) -> Result<StmtId> {
        let start = self.position;
        if !self.at_identifier() {
            return self.case();
        }
        let name = self.label_name()?;
        self.advance();
        let span = self.since(start);
        if self.body.labels.insert(name, (span, self.body.expression_start)).is_some() {
            return fail(span, format!("the function already has a label `{}`", self.check.text(name)));
        }
        Ok(self.check.add_statement(StmtKind::Label(name), span))
    }

    fn case(&mut self) -> Result<StmtId> {
        let (start, mut range) = (self.position, None);
        if self.advance().is(sym::CASE) {
            let low = self.integer_constant("a case")?;
            range = Some((low, if self.eat(sym::ELLIPSIS) { self.integer_constant("a case")? } else { low }));
        }
        self.expect(sym::COLON)?;
        let span = self.since(start);
        let Some(switch) = &mut self.body.switch else { return fail(span, "this label is not in a `switch`") };
        let fit = |value| switch.ty.value_of(switch.ty.bits_of(value));
        let (kind, is_repeated) = match range.map(|(low, high)| (fit(low), fit(high))) {
            Some((low, high)) if low > high => (StmtKind::Case { low, high }, false),
            Some((low, high)) => {
                let is_taken = switch.taken.range(..=high).next_back().is_some_and(|taken| *taken.1 >= low);
                switch.taken.insert(low, high);
                (StmtKind::Case { low, high }, is_taken)
            }
            None => (StmtKind::Default, std::mem::replace(&mut switch.has_default, true)),
        };
        if is_repeated {
            return fail(span, "the `switch` already has this case");
        }
        let id = self.check.add_statement(kind, span);
        switch.cases.push(id);
        Ok(id)
    }

    /// The body of an `if`, a loop or a `switch`. With labels, it becomes a block.
    fn statement(&mut self) -> Result<StmtId> {
        let (start, mut statements) = (self.position, Vec::new());
        self.skip_statement_attributes()?;
        while self.at_label() {
            statements.push(self.label()?);
            self.skip_statement_attributes()?;
        }
        let last = self.nested(Self::unlabelled)?;
        if statements.is_empty() {
            return Ok(last);
        }
        statements.push(last);
        self.finish_block(statements, start)
    }

    fn unlabelled(&mut self) -> Result<StmtId> {
        let start = self.position;
        let kind = match self.token.symbol {
            sym::OPEN_BRACE => return self.scoped(Self::block_in_scope),
            sym::FOR => return self.scoped(Self::for_loop),
            sym::IF => {
                self.advance();
                let (condition, then) = (self.parenthesized_condition()?, self.statement()?);
                StmtKind::If {
                    condition,
                    then,
                    otherwise: if self.eat(sym::ELSE) { Some(self.statement()?) } else { None },
                }
            }
            sym::WHILE => {
                self.advance();
                let condition = Some(self.parenthesized_condition()?);
                StmtKind::Loop { head: self.since(start), condition, step: None, body: self.loop_body()? }
            }
            sym::SWITCH => self.switch()?,
            _ => {
                let kind = self.simple_statement()?;
                self.expect(sym::SEMICOLON)?;
                kind
            }
        };
        Ok(self.check.add_statement(kind, self.since(start)))
    }

    fn scoped(&mut self, read: fn(&mut Self) -> Result<StmtId>) -> Result<StmtId> {
        self.check.scopes.open();
        let statement = read(self)?;
        self.check.scopes.close();
        Ok(statement)
    }

    /// A statement that a `;` ends, without it.
    fn simple_statement(&mut self) -> Result<StmtKind> {
        let (start, keyword, symbol) = (self.position, self.here(), self.token.symbol);
        Ok(match symbol {
            sym::SEMICOLON => StmtKind::Block(Vec::new()),
            sym::BREAK if !self.body.may_break => return fail(keyword, "this `break` is not in a loop or a `switch`"),
            sym::CONTINUE if !self.body.may_continue => return fail(keyword, "this `continue` is not in a loop"),
            sym::BREAK | sym::CONTINUE => {
                if self.advance().is(sym::BREAK) {
                    StmtKind::Break
                } else {
                    StmtKind::Continue
                }
            }
            sym::RETURN => self.return_statement()?,
            sym::GOTO => {
                self.advance();
                let name = self.label_name()?;
                if self.body.jumps.len() + self.body.open_jumps.len() == limits::JUMPS {
                    return fail(
                        keyword,
                        format!("the function exceeds the limit of {} `goto` statements", limits::JUMPS),
                    );
                }
                self.body.open_jumps.push((name, self.since(start).to(self.here())));
                StmtKind::Goto(name)
            }
            sym::DO => {
                self.advance();
                let body = self.loop_body()?;
                let head = self.position;
                self.expect(sym::WHILE)?;
                StmtKind::DoWhile { condition: self.parenthesized_condition()?, head: self.since(head), body }
            }
            _ if self.at_assembly() => {
                while self.token.is_name() {
                    self.advance();
                }
                self.skip_brackets(sym::OPEN_PAREN, sym::CLOSE_PAREN)?;
                StmtKind::Expr(self.check.add(
                    ExprKind::Unsupported("inline assembly"),
                    Types::VOID,
                    self.since(start),
                )?)
            }
            _ => StmtKind::Expr(self.evaluated()?),
        })
    }

    fn at_assembly(&mut self) -> bool {
        self.at(sym::ASM_2)
            || self.at(sym::ASM_3)
            || self.at(sym::ASM) && matches!(self.check.meaning(sym::ASM), Meaning::Undeclared)
    }

    fn evaluated(&mut self) -> Result<ExprId> {
        let expr = self.expression()?;
        self.check.value(expr)
    }

    /// Like old compilers, it lets the value be missing, or be there in a `void` function.
    fn return_statement(&mut self) -> Result<StmtKind> {
        self.advance();
        if self.at(sym::SEMICOLON) {
            return Ok(StmtKind::Return(None));
        }
        let value = self.evaluated()?;
        let result = self.check.function.map_or(Types::VOID, |id| self.check.unit.functions[id].result);
        let value = match result == Types::VOID {
            true => self.check.cast(value, result, self.check.span(value))?,
            false => self.check.convert(value, result)?,
        };
        Ok(StmtKind::Return(Some(value)))
    }

    fn parenthesized_condition(&mut self) -> Result<ExprId> {
        self.expect(sym::OPEN_PAREN)?;
        let condition = self.expression()?;
        self.expect(sym::CLOSE_PAREN)?;
        self.check.condition(condition)
    }

    fn loop_body(&mut self) -> Result<StmtId> {
        let outer = (self.body.may_break, self.body.may_continue);
        (self.body.may_break, self.body.may_continue) = (true, true);
        let body = self.statement();
        (self.body.may_break, self.body.may_continue) = outer;
        body
    }

    fn for_loop(&mut self) -> Result<StmtId> {
        let (start, mut statements) = (self.position, Vec::new());
        self.advance();
        self.expect(sym::OPEN_PAREN)?;
        if self.at_declaration()? {
            self.declaration(&mut statements)?;
        } else if !self.eat(sym::SEMICOLON) {
            let first = self.evaluated()?;
            self.expect(sym::SEMICOLON)?;
            statements.push(self.check.add_statement(StmtKind::Expr(first), self.check.span(first)));
        }
        let rest = self.position;
        // Compilers disagree on which loop a `break` in these clauses would leave.
        let outer = (std::mem::take(&mut self.body.may_break), std::mem::take(&mut self.body.may_continue));
        let condition = if self.at(sym::SEMICOLON) { None } else { Some(self.expression()?) };
        let condition = condition.map(|condition| self.check.condition(condition)).transpose()?;
        self.expect(sym::SEMICOLON)?;
        let step = if self.at(sym::CLOSE_PAREN) { None } else { Some(self.evaluated()?) };
        self.expect(sym::CLOSE_PAREN)?;
        (self.body.may_break, self.body.may_continue) = outer;
        let kind = StmtKind::Loop { head: self.since(start), condition, step, body: self.loop_body()? };
        if statements.is_empty() {
            return Ok(self.check.add_statement(kind, self.since(start)));
        }
        statements.push(self.check.add_statement(kind, self.since(rest)));
        self.finish_block(statements, start)
    }

    fn switch(&mut self) -> Result<StmtKind> {
        self.advance();
        let value = self.parenthesized_condition()?;
        let value = self.check.integer(value, "the value of a `switch`")?;
        let value = self.check.promote(value)?;
        let ty = self.check.unit.types.representation(self.check.type_id(value)).unwrap_or(Scalar::I32);
        let outer =
            self.body.switch.replace(Switch { ty, cases: Vec::new(), taken: BTreeMap::new(), has_default: false });
        let (start, may_break) = (self.position, std::mem::replace(&mut self.body.may_break, true));
        let mut body = self.statement()?;
        if !matches!(self.check.unit.stmts[body].kind, StmtKind::Block(_)) {
            body = self.finish_block(vec![body], start)?;
        }
        self.body.may_break = may_break;
        let cases = std::mem::replace(&mut self.body.switch, outer).map(|switch| switch.cases).unwrap_or_default();
        Ok(StmtKind::Switch { value, body, cases })
    }

    /// GNU's `({ ... })`.
    pub(super) fn statement_expression(&mut self) -> Result<ExprId> {
        let (start, first) = (self.position, self.check.unit.exprs.len());
        if self.check.function.is_none() {
            return fail(self.here(), "a statement expression can only stand in a function");
        }
        self.advance();
        let outer = (self.body.switch.take(), std::mem::replace(&mut self.body.expression_start, start as u32 + 1));
        let block = self.scoped(Self::block_in_scope)?;
        (self.body.switch, self.body.expression_start) = outer;
        self.expect(sym::CLOSE_PAREN)?;
        let stmts = &mut self.check.unit.stmts;
        let mut value = None;
        if let StmtKind::Block(statements) = &stmts[block].kind
            && let Some(StmtKind::Expr(last)) = statements.last().map(|last| &stmts[*last].kind)
        {
            value = Some(*last);
        }
        if let (StmtKind::Block(statements), Some(_)) = (&mut stmts[block].kind, value) {
            statements.pop();
        }
        let ty = Qualified::plain(value.map_or(Types::VOID, |value| self.check.type_id(value)));
        self.check.add_enclosing(ExprKind::Statements { block, value }, ty, self.since(start), first)
    }
}
