//! Annotations, and the compiler built-ins whose operands are not plain arguments.

use super::Parser;
use crate::primitives::Scalar;
use crate::sema::builtins::Special;
use crate::sema::scope::Meaning;
use crate::sema::{
    Annotation, BinaryOp, Builtin, ExprId, ExprKind, IntegerFunction, PairFunction, Result, Symbol, Type, Types,
    UnaryOp, fail,
};
use crate::source::Span;
use crate::syntax::{Edit, sym};

impl Parser<'_> {
    /// Reads what follows `name`, which stands at `start`.
    pub(super) fn special(&mut self, special: Special, name: Symbol, start: usize) -> Result<ExprId> {
        match special {
            Special::Annotation(kind) => self.annotation(Some(kind), start),
            Special::Hint => self.annotation(None, start),
            Special::Pair(function) if self.in_assumption => {
                let mut arguments = self.arguments()?;
                arguments
                    .iter_mut()
                    .try_for_each(|argument| self.check.value(*argument).map(|value| *argument = value))?;
                let signature = if function == PairFunction::Other { "Ng:g" } else { "NI:g" };
                self.check.call_builtin(name, Builtin::Pair(function), signature, arguments, self.since(start))
            }
            Special::Shadow | Special::Pair(_) => {
                fail(self.since(start), format!("`{}` has a meaning only inside an annotation", self.check.text(name)))
            }
            Special::Implies | Special::Ite => self.logical_function(special, name, start),
            Special::FunctionName => {
                let name = self.check.function.map_or("", |id| self.check.text(self.check.unit.functions[id].name));
                self.check.string(name.into(), self.since(start))
            }
            _ => {
                self.expect(sym::OPEN_PAREN)?;
                let expr = self.nested(|this| this.compiler_builtin(special, start))?;
                self.expect(sym::CLOSE_PAREN).map(|()| expr)
            }
        }
    }

    /// Without a `kind`, or if it speaks of GPUVerify's own state, the annotation is skipped unread. So is
    /// the condition of an assertion about another work-item.
    fn annotation(&mut self, kind: Option<Annotation>, start: usize) -> Result<ExprId> {
        let open = self.position;
        self.skip_brackets(sym::OPEN_PAREN, sym::CLOSE_PAREN)?;
        let (span, operand) = (self.since(start), &self.tokens[open..self.position]);
        self.edits.push(Edit { span, text: "((void)0)" });
        let is_in_kernel = self.check.function.is_some_and(|id| self.check.unit.functions[id].is_kernel);
        let is_assumed = kind == Some(Annotation::Assume) || kind == Some(Annotation::Requires) && is_in_kernel;
        let (mut is_about_shadow, mut is_about_pair) = (false, false);
        for token in operand.iter().filter(|token| kind.is_some() && token.is_name()) {
            match self.check.meaning(token.symbol) {
                Meaning::Special(Special::Pair(_)) => is_about_pair = true,
                Meaning::Special(Special::Shadow) => is_about_shadow = true,
                _ => {}
            }
        }
        let Some(kind) = kind.filter(|_| !is_about_shadow) else {
            return self.check.add(ExprKind::Hint, Types::VOID, span);
        };
        if is_about_pair && !is_assumed {
            let condition = self.check.add(ExprKind::Hint, Types::VOID, span)?;
            return self.check.add(ExprKind::Annotation { kind, condition }, Types::VOID, span);
        }
        self.seek(open + 1);
        let outer = std::mem::replace(&mut self.in_assumption, is_assumed);
        let operand = self.expression();
        self.in_assumption = outer;
        let operand = operand?;
        self.expect(sym::CLOSE_PAREN)?;
        let condition = self.check.condition(operand)?;
        self.check.add(ExprKind::Annotation { kind, condition }, Types::VOID, span)
    }

    /// Makes a printed program say `texts` in place of the tokens at `positions`.
    fn respell(&mut self, positions: &[usize], texts: &[&'static str]) {
        let span = |position: usize| Span { start: position as u32, end: position as u32 + 1 };
        self.edits.extend(positions.iter().zip(texts).map(|(position, text)| Edit { span: span(*position), text }));
    }

    /// Writes a call that no driver knows, and that has just been read, as plain OpenCL C.
    pub(super) fn spell_out(&mut self, builtin: Builtin, start: usize, comma: Option<usize>) {
        let texts = match builtin {
            Builtin::ExactSum(Scalar::I32) => ["((int)", "))", ")+(int)("],
            Builtin::ExactSum(_) => ["((uint)", "))", ")+(uint)("],
            Builtin::Integer(IntegerFunction::ModPow2) => ["(", ")-1))", ")&(("],
            Builtin::Integer(IntegerFunction::IsPow2) => ["(popcount", ")<=1)", ""],
            _ => return,
        };
        let positions: Vec<usize> = [start, self.position - 1].into_iter().chain(comma).collect();
        self.respell(&positions, &texts);
    }

    fn logical_function(&mut self, special: Special, name: Symbol, start: usize) -> Result<ExprId> {
        let mut positions = vec![start];
        let arguments = self.separated_arguments(&mut |comma| positions.push(comma))?;
        positions.push(self.position - 1);
        let span = self.since(start);
        match (special, &arguments[..]) {
            (Special::Implies, &[premise, conclusion]) => {
                self.respell(&positions, &["(!", ")||(", "))"]);
                let denial = self.check.unary(Some(UnaryOp::Not), premise, span)?;
                self.check.binary(BinaryOp::Or, denial, conclusion, span)
            }
            (Special::Ite, &[condition, then, otherwise]) => {
                self.respell(&positions, &["(", ")?(", "):(", "))"]);
                self.check.conditional(condition, then, otherwise, span)
            }
            _ => {
                let count = if special == Special::Ite { 3 } else { 2 };
                fail(span, format!("`{}` takes {count} arguments, not {}", self.check.text(name), arguments.len()))
            }
        }
    }

    /// Reads what stands between the parentheses.
    fn compiler_builtin(&mut self, special: Special, start: usize) -> Result<ExprId> {
        match special {
            Special::OffsetOf => self.offset_of(start),
            Special::SameTypes => {
                let first = self.type_name()?.ty.id;
                self.expect(sym::COMMA)?;
                let is_same = self.type_name()?.ty.id == first;
                self.check.constant(Types::INT, is_same.into(), self.since(start))
            }
            Special::IsConstant => {
                let operand = self.unevaluated(Self::assignment)?;
                let value = self.check.value(operand)?;
                self.check.constant(Types::INT, self.check.unit.constant(value).is_some().into(), self.since(start))
            }
            Special::Choose => {
                let holds = self.integer_constant("the choice")? != 0;
                let mut operand = |is_chosen| {
                    self.expect(sym::COMMA)?;
                    if is_chosen { self.assignment() } else { self.unevaluated(Self::assignment) }
                };
                let (then, otherwise) = (operand(holds)?, operand(!holds)?);
                Ok(if holds { then } else { otherwise })
            }
            _ => self.conversion_to_type(special == Special::AsType, start),
        }
    }

    /// `__builtin_astype` or `__builtin_convertvector`, as the OpenCL C function that does the same.
    fn conversion_to_type(&mut self, keeps_bits: bool, start: usize) -> Result<ExprId> {
        let operand = self.assignment()?;
        let operand = self.check.value(operand)?;
        self.expect(sym::COMMA)?;
        let ty = self.type_name()?.ty.id;
        let Some((to, lanes)) = self.check.unit.types.lanes(ty).filter(|lanes| lanes.0 != Scalar::Bool) else {
            return fail(self.previous(), "expected a number or vector type");
        };
        let (prefix, builtin) = match keeps_bits {
            true => ("as", Builtin::Reinterpret { to, lanes }),
            false => ("convert", Builtin::Convert { to, lanes, saturate: false, rounding: None }),
        };
        let count = if lanes == 1 { String::new() } else { lanes.to_string() };
        let name = self.check.unit.names.intern(&format!("{prefix}_{}{count}", to.name()));
        self.check.call_builtin(name, builtin, "", vec![operand], self.since(start).to(self.here()))
    }

    fn offset_of(&mut self, start: usize) -> Result<ExprId> {
        let (mut ty, mut offset) = (self.type_name()?.ty.id, 0_u64);
        self.expect(sym::COMMA)?;
        loop {
            for position in self.field_designator(ty)? {
                let (part, distance) = self.check.unit.types.part(ty, position.into());
                (ty, offset) = (part, offset.wrapping_add(distance));
            }
            while let Type::Array(element, _) = self.check.unit.types[ty]
                && self.eat(sym::OPEN_BRACKET)
            {
                let index = self.integer_constant("an index")? as u64;
                (ty, offset) = (element, offset.wrapping_add(index.wrapping_mul(self.check.unit.types.bytes(element))));
                self.expect(sym::CLOSE_BRACKET)?;
            }
            if !self.eat(sym::DOT) {
                return self.size_constant(self.check.unit.size_type(), offset, start);
            }
        }
    }

    /// C11's `_Generic`.
    pub(super) fn generic_selection(&mut self) -> Result<ExprId> {
        let start = self.position;
        self.advance();
        self.expect(sym::OPEN_PAREN)?;
        let subject = self.unevaluated(Self::assignment)?;
        let subject = self.check.value(subject)?;
        let (mut chosen, mut fallback) = (None, None);
        while self.eat(sym::COMMA) {
            let ty = if self.eat(sym::DEFAULT) { None } else { Some(self.nested(Self::type_name)?.ty.id) };
            self.expect(sym::COLON)?;
            let expr = Some(self.assignment()?);
            match ty {
                None => fallback = expr,
                Some(ty) if ty == self.check.type_id(subject) => chosen = expr,
                Some(_) => {}
            }
        }
        self.expect(sym::CLOSE_PAREN)?;
        chosen
            .or(fallback)
            .map_or_else(|| fail(self.since(start), format!("no branch takes {}", self.check.describe(subject))), Ok)
    }

    /// `^ result (parameters) { ... }`, which is skipped unread.
    pub(super) fn block_literal(&mut self) -> Result<ExprId> {
        let start = self.position;
        self.advance();
        while self.token.is_name() || self.at(sym::STAR) {
            self.advance();
        }
        if self.at(sym::OPEN_PAREN) {
            self.skip_brackets(sym::OPEN_PAREN, sym::CLOSE_PAREN)?;
        }
        if !self.at(sym::OPEN_BRACE) {
            self.seek(start);
            return Err(self.expected("an expression"));
        }
        self.skip_brackets(sym::OPEN_BRACE, sym::CLOSE_BRACE)?;
        let ty = self.check.unit.types.intern(Type::Block(Types::INT));
        self.check.add(ExprKind::Unsupported("a block"), ty, self.since(start))
    }
}
