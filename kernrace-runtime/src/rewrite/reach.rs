//! The part of a program that one kernel uses.

use std::collections::{BTreeSet, HashSet};

use kernrace_core::ir::Scope;
use kernrace_core::sema::{AddressSpace, Builtin, ExprKind, FunctionId, StmtKind, Storage, Type, Unit, VariableId};
use kernrace_core::source::Span;

use super::survey::Gap;
use super::walk::{Node, children, expressions, subtree};

/// The functions and variables that a kernel can reach.
#[derive(Default)]
pub(super) struct Reach {
    /// Each function after those that it calls, so the kernel comes last.
    pub functions: Vec<FunctionId>,
    /// The variables that are not private to one call, in the order of their declaration.
    pub statics: BTreeSet<VariableId>,
    /// The nodes of each function, and of each initializer at program scope.
    pub bodies: Vec<(Option<FunctionId>, Vec<Node>)>,
    /// The nodes that hold a call which the whole group must reach together.
    pub syncing: HashSet<Node>,
}

impl Reach {
    /// Fails with what keeps the kernel from being printed.
    pub fn of(unit: &Unit, kernel: FunctionId) -> Result<Self, Gap> {
        let mut reach = Self::default();
        reach.function(unit, kernel, unit.functions[kernel].span, &mut Vec::new())?;
        Ok(reach)
    }

    fn function(&mut self, unit: &Unit, id: FunctionId, call: Span, callers: &mut Vec<FunctionId>) -> Result<(), Gap> {
        let function = &unit.functions[id];
        let name = unit.names.text(function.name);
        if self.functions.contains(&id) {
            return Ok(());
        } else if callers.contains(&id) {
            return Err(Gap::new(format!("`{name}` calls itself"), call));
        }
        let Some(body) = function.body.filter(|_| !function.is_variadic) else {
            return Err(Gap::new(format!("`{name}` has no definition that can be rewritten"), call));
        };
        function.parameters.iter().try_for_each(|&parameter| printable(unit, parameter))?;
        callers.push(id);
        self.body(unit, Some(id), Node::Stmt(body), callers)?;
        callers.pop();
        self.functions.push(id);
        Ok(())
    }

    fn body(
        &mut self,
        unit: &Unit,
        owner: Option<FunctionId>,
        top: Node,
        callers: &mut Vec<FunctionId>,
    ) -> Result<(), Gap> {
        let nodes = subtree(unit, top);
        for &node in &nodes {
            let mut syncs = children(unit, node).iter().any(|child| self.syncing.contains(child));
            match node {
                Node::Stmt(stmt) => {
                    if let StmtKind::Declare(variable) = unit.stmts[stmt].kind {
                        self.variable(unit, variable, callers)?;
                    }
                }
                Node::Expr(expr) => {
                    let expr = &unit.exprs[expr];
                    match expr.kind {
                        ExprKind::Variable(variable) => self.variable(unit, variable, callers)?,
                        ExprKind::Call { function, .. } => {
                            self.function(unit, function, expr.span, callers)?;
                            syncs |= self.syncs(unit, function);
                        }
                        ExprKind::Builtin { builtin, .. } => syncs |= is_group_call(builtin),
                        ExprKind::Annotation { .. } => syncs = false,
                        _ => {}
                    }
                }
            }
            if syncs {
                self.syncing.insert(node);
            }
        }
        let in_annotations: HashSet<Node> = expressions(&nodes)
            .filter(|&expr| matches!(unit.exprs[expr].kind, ExprKind::Annotation { .. }))
            .flat_map(|expr| subtree(unit, Node::Expr(expr)))
            .collect();
        for expr in expressions(&nodes).filter(|&expr| !in_annotations.contains(&Node::Expr(expr))) {
            if let Some(what) = unsupported(unit, &unit.exprs[expr].kind) {
                return Err(Gap::new(format!("{what} cannot be rewritten"), unit.exprs[expr].span));
            }
        }
        self.bodies.push((owner, nodes));
        Ok(())
    }

    fn variable(&mut self, unit: &Unit, id: VariableId, callers: &mut Vec<FunctionId>) -> Result<(), Gap> {
        let variable = &unit.variables[id];
        printable(unit, id)?;
        match variable.initializer {
            _ if !is_static(unit, id) || !self.statics.insert(id) => Ok(()),
            Some(value) if variable.storage == Storage::Program => self.body(unit, None, Node::Expr(value), callers),
            _ => Ok(()),
        }
    }

    /// Whether a call of `function` may wait for the rest of the group.
    pub fn syncs(&self, unit: &Unit, function: FunctionId) -> bool {
        unit.functions[function].body.is_some_and(|body| self.syncing.contains(&Node::Stmt(body)))
    }
}

/// Whether the whole group must reach a call of `builtin` together.
pub(super) fn is_group_call(builtin: Builtin) -> bool {
    matches!(
        builtin,
        Builtin::Barrier(Scope::Group)
            | Builtin::Collective(Scope::Group, _)
            | Builtin::AsyncCopy { .. }
            | Builtin::Wait
    )
}

/// Whether a variable outlives a call of the function that declares it.
pub(super) fn is_static(unit: &Unit, id: VariableId) -> bool {
    let variable = &unit.variables[id];
    match variable.storage {
        Storage::Parameter => false,
        Storage::Block => variable.ty.space != AddressSpace::Private,
        _ => true,
    }
}

/// What an expression is called, if it cannot be printed.
pub(super) fn unsupported(unit: &Unit, kind: &ExprKind) -> Option<String> {
    match *kind {
        ExprKind::Unsupported(what) => Some(what.to_owned()),
        ExprKind::Builtin {
            name,
            builtin: Builtin::Unsupported(_) | Builtin::Requirement(_) | Builtin::Pair(_),
            ..
        } => Some(format!("`{}`", unit.names.text(name))),
        _ => None,
    }
}

fn printable(unit: &Unit, id: VariableId) -> Result<(), Gap> {
    let variable = &unit.variables[id];
    let problem = match unit.types[variable.ty.id] {
        _ if variable.storage == Storage::Extern => "is defined in another program",
        Type::Block(_) | Type::Opaque(_) => "has a type that cannot be rewritten",
        _ => return Ok(()),
    };
    Err(Gap::new(format!("`{}` {problem}", unit.names.text(variable.name)), variable.span))
}
