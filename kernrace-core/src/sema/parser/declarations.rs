//! Declarations and function definitions.

use super::Parser;
use super::declarators::{Declarator, Naming};
use super::specifiers::Specifiers;
use crate::sema::builtins::Special;
use crate::sema::check::{FunctionHead, StorageClass};
use crate::sema::scope::{Meaning, Written};
use crate::sema::{Function, FunctionId, Item, Result, StmtId, StmtKind, Storage, Type, fail};
use crate::syntax::{Edit, Kind, sym};

impl Parser<'_> {
    pub(super) fn external_declaration(&mut self) -> Result<()> {
        if self.eat(sym::SEMICOLON) || self.static_assertion()? {
            return Ok(());
        }
        if self.at_identifier() && matches!(self.check.meaning(self.token.symbol), Meaning::Special(Special::Hint)) {
            let start = self.position;
            self.advance();
            self.skip_brackets(sym::OPEN_PAREN, sym::CLOSE_PAREN)?;
            self.eat(sym::SEMICOLON);
            self.edits.push(Edit { span: self.since(start), text: "" });
            return Ok(());
        }
        self.declaration(&mut Vec::new())
    }

    /// Checks the `_Static_assert` that stands here, if one does.
    pub(super) fn static_assertion(&mut self) -> Result<bool> {
        let start = self.position;
        if !self.eat(sym::STATIC_ASSERT) {
            return Ok(false);
        }
        self.expect(sym::OPEN_PAREN)?;
        let holds = self.integer_constant("the assertion")? != 0;
        let mut message = String::from("the static assertion fails");
        if self.eat(sym::COMMA) && self.token.kind == Kind::String {
            message = format!("{message}: {}", String::from_utf8_lossy(&self.string_bytes()));
        }
        self.expect(sym::CLOSE_PAREN)?;
        if !holds {
            return fail(self.since(start), message);
        }
        self.expect(sym::SEMICOLON).map(|()| true)
    }

    /// Adds a statement for each variable of a block.
    pub(super) fn declaration(&mut self, statements: &mut Vec<StmtId>) -> Result<()> {
        let mut start = self.position;
        let specifiers = self.specifiers()?;
        if self.eat(sym::SEMICOLON) {
            return Ok(());
        }
        loop {
            let mut declarator = self.declarator(&specifiers, Naming::Required)?;
            let align = declarator.attributes.packing.align;
            match (declarator.head.take(), specifiers.class) {
                (Some(_), StorageClass::Typedef) => return fail(declarator.span, "OpenCL C has no function types"),
                (None, StorageClass::Typedef) => {
                    let written = Written { align: align.or(declarator.ty.align), ..declarator.ty };
                    self.check.declare(declarator.name, Meaning::Type(written), declarator.span)?;
                }
                (Some(head), _) => {
                    let is_definition = self.at(sym::OPEN_BRACE) && self.check.scopes.is_program_scope();
                    let id = self.check.declare_function(function(declarator, head, &specifiers), is_definition)?;
                    if is_definition {
                        return self.function_body(id);
                    }
                }
                (None, _) => {
                    declarator.ty.align = declarator.ty.align.max(align);
                    statements.extend(self.variable(declarator, &specifiers, start)?);
                }
            }
            if !self.eat(sym::COMMA) {
                return self.expect(sym::SEMICOLON);
            }
            start = self.position;
        }
    }

    fn variable(
        &mut self,
        mut declarator: Declarator,
        specifiers: &Specifiers,
        start: usize,
    ) -> Result<Option<StmtId>> {
        let mut value = None;
        if specifiers.is_inferred {
            self.expect(sym::ASSIGN)?;
            let expr = self.assignment()?;
            declarator.ty.ty.id = self.check.value(expr).map(|expr| self.check.type_id(*value.insert(expr)))?;
        }
        let id = self.check.declare_variable(declarator.name, declarator.span, declarator.ty, specifiers.class)?;
        let ty = self.check.unit.variables[id].ty.id;
        if value.is_none() && self.eat(sym::ASSIGN) {
            if !matches!(self.check.unit.types[ty], Type::Array(..)) {
                self.check.check_complete(ty, declarator.span)?;
            }
            value = Some(self.initializer(ty)?);
        }
        if let Some(value) = value {
            self.check.initialize(id, value)?;
        }
        let variable = &self.check.unit.variables[id];
        if variable.storage != Storage::Extern {
            self.check.check_complete(variable.ty.id, declarator.span)?;
        }
        let is_in_block = matches!(variable.storage, Storage::Block | Storage::Static);
        Ok(is_in_block.then(|| self.check.add_statement(StmtKind::Declare(id), self.since(start))))
    }

    fn function_body(&mut self, id: FunctionId) -> Result<()> {
        self.body_start = Some(self.position);
        self.body = Default::default();
        self.check.begin_function(id)?;
        let body = self.block_in_scope()?;
        let jumps = self.finish_jumps()?;
        self.check.scopes.close();
        let function = &mut self.check.unit.functions[id];
        (function.body, function.jumps) = (Some(body), jumps);
        self.check.unit.items.push(Item::Function(id));
        (self.check.function, self.body_start) = (None, None);
        Ok(())
    }
}

fn function(declarator: Declarator, head: FunctionHead, specifiers: &Specifiers) -> Function {
    Function {
        name: declarator.name,
        span: declarator.span,
        result: declarator.ty.ty.id,
        parameters: head.parameters,
        is_variadic: head.is_variadic,
        is_kernel: specifiers.is_kernel,
        is_overloadable: declarator.attributes.is_overloadable,
        required_local_size: declarator.attributes.required_local_size,
        attributes: declarator.attributes.others,
        body: None,
        jumps: Vec::new(),
        calls: Vec::new(),
    }
}
