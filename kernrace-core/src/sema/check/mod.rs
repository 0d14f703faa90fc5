//! The typing rules. Each function takes checked operands and adds one construct to the tree.

mod builtins;
mod calls;
mod conversions;
mod declarations;
mod operators;
mod overloads;
mod places;

use std::collections::HashMap;

pub(super) use declarations::{FunctionHead, StorageClass};

use super::scope::Meaning;
use super::{
    AddressSpace, Expr, ExprId, ExprKind, FunctionId, Problem, Qualified, Result, Scopes, Stmt, StmtId, StmtKind,
    Symbol, Type, TypeId, Types, Unit, fail,
};
use crate::primitives::{Scalar, float_value};
use crate::source::Span;
use crate::{Standard, limits};

pub(super) struct Checker {
    pub unit: Unit,
    pub scopes: Scopes,
    pub standard: Standard,
    /// The function whose body is being read.
    pub function: Option<FunctionId>,
    /// The functions of each name.
    overloads: HashMap<Symbol, Vec<FunctionId>>,
}

impl Checker {
    pub fn new(unit: Unit, scopes: Scopes, standard: Standard) -> Self {
        Self { unit, scopes, standard, function: None, overloads: HashMap::new() }
    }

    pub fn meaning(&mut self, name: Symbol) -> Meaning {
        let mut meaning = self.scopes.names.get(name);
        if let Meaning::Unknown = meaning {
            meaning = super::builtins::meaning(name, &mut self.unit);
            self.scopes.names.declare_built_in(name, meaning);
        }
        meaning
    }

    pub fn text(&self, name: Symbol) -> &str {
        self.unit.names.text(name)
    }

    #[inline(always)]
    pub fn type_id(&self, expr: ExprId) -> TypeId {
        self.unit.exprs[expr].ty.id
    }

    #[inline(always)]
    pub fn type_of(&self, expr: ExprId) -> Type {
        self.unit.types[self.unit.exprs[expr].ty.id]
    }

    #[inline(always)]
    pub fn span(&self, expr: ExprId) -> Span {
        self.unit.exprs[expr].span
    }

    /// The name of an expression's type, in backquotes.
    pub fn describe(&self, expr: ExprId) -> String {
        format!("`{}`", self.unit.describe(self.type_id(expr)))
    }

    /// What a pointer points to if its declaration does not say.
    pub fn default_space(&self) -> AddressSpace {
        if self.standard >= Standard::Cl20 { AddressSpace::Generic } else { AddressSpace::Private }
    }

    pub fn pointer_to(&mut self, pointee: Qualified) -> TypeId {
        self.unit.types.intern(Type::Pointer(pointee))
    }

    /// Adds a value.
    pub fn add(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> Result<ExprId> {
        self.add_qualified(kind, Qualified::plain(ty), span)
    }

    pub fn add_qualified(&mut self, kind: ExprKind, ty: Qualified, span: Span) -> Result<ExprId> {
        let mut has_effects = match kind {
            ExprKind::Builtin { builtin, .. } => builtin.has_effects(),
            ExprKind::Assign { .. }
            | ExprKind::Compound { .. }
            | ExprKind::Step { .. }
            | ExprKind::Call { .. }
            | ExprKind::Statements { .. }
            | ExprKind::Literal(_)
            | ExprKind::Unsupported(_) => true,
            _ => false,
        };
        let mut depth = 0;
        kind.for_each_operand(|operand| {
            let operand = &self.unit.exprs[operand];
            has_effects |= operand.has_effects;
            depth = if operand.depth > depth { operand.depth } else { depth };
        });
        if depth >= limits::EXPRESSION_DEPTH {
            return fail(span, format!("the expression exceeds the depth limit of {}", limits::EXPRESSION_DEPTH));
        }
        if self.unit.exprs.len() >= limits::TREE_NODES {
            return fail(span, format!("the program exceeds the limit of {} expressions", limits::TREE_NODES));
        }
        Ok(self.unit.exprs.push(Expr { kind, ty, span, has_effects, depth: depth + 1 }))
    }

    /// Adds an expression that holds statements or an initializer, whose expressions are those from
    /// the one at `first` on.
    pub fn add_enclosing(&mut self, kind: ExprKind, ty: Qualified, span: Span, first: usize) -> Result<ExprId> {
        let id = self.add_qualified(kind, ty, span)?;
        let deepest = (first..=id.index()).map(|index| self.unit.exprs[ExprId::new(index)].depth).max();
        self.unit.exprs[id].depth = deepest.unwrap_or(0) + 1;
        Ok(id)
    }

    pub fn add_statement(&mut self, kind: StmtKind, span: Span) -> StmtId {
        self.unit.stmts.push(Stmt { kind, span })
    }

    /// The number of this type with these bits. A sampler or a pointer is converted from one.
    pub fn constant(&mut self, ty: TypeId, bits: u64, span: Span) -> Result<ExprId> {
        match self.unit.types[ty] {
            Type::Scalar(scalar) if scalar.is_float() => self.add(ExprKind::Float(float_value(scalar, bits)), ty, span),
            Type::Scalar(_) => self.add(ExprKind::Integer(bits), ty, span),
            _ => {
                let integer = if bits <= i32::MAX as u64 { Types::INT } else { Types::scalar(Scalar::U64) };
                let number = self.add(ExprKind::Integer(bits), integer, span)?;
                self.convert(number, ty)
            }
        }
    }

    /// The value of `expr`, which must be a constant integer as it is `what`.
    pub fn integer_constant(&mut self, expr: ExprId, what: &str) -> Result<i128> {
        let value = self.value(expr)?;
        let problem = || Problem::new(self.span(expr), format!("{what} must be a constant integer"));
        self.unit.constant_integer(value).ok_or_else(problem)
    }

    /// A name that is used as a value or a place.
    pub fn name(&mut self, name: Symbol, span: Span) -> Result<ExprId> {
        let what = match self.meaning(name) {
            Meaning::Variable(id) => {
                return self.add_qualified(ExprKind::Variable(id), self.unit.variables[id].ty, span);
            }
            Meaning::Constant(ty, bits) => return self.constant(ty, bits, span),
            Meaning::Named(ty, bits) => return self.add(ExprKind::Named { name, bits }, ty, span),
            Meaning::Type(_) => "is a type, where a value is expected",
            Meaning::Functions => "is a function, and OpenCL C has no function pointers",
            _ => return Err(self.undeclared(name, span)),
        };
        fail(span, format!("`{}` {what}", self.text(name)))
    }

    pub fn undeclared(&self, name: Symbol, span: Span) -> Box<Problem> {
        let text = self.text(name);
        let problem = Problem::new(span, format!("`{text}` is not declared"));
        if text.len() > 1 && !text.bytes().any(|byte| byte.is_ascii_lowercase()) {
            return problem.with_help(format!("if the host defines it as a macro, give kernrace `-D {text}=...` too"));
        }
        problem
    }
}
