//! Traversal of the typed tree.

use kernrace_core::sema::{ExprId, ExprKind, StmtId, StmtKind, Unit};

/// A statement or an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Stmt(StmtId),
    Expr(ExprId),
}

/// What stands directly in `node`, in source order.
pub(super) fn children(unit: &Unit, node: Node) -> Vec<Node> {
    use Node::{Expr, Stmt};
    let some = |nodes: &[Option<Node>]| nodes.iter().flatten().copied().collect();
    match node {
        Expr(expr) => {
            let kind = &unit.exprs[expr].kind;
            let mut all = match *kind {
                ExprKind::Statements { block, .. } => vec![Stmt(block)],
                ExprKind::Literal(variable) => some(&[unit.variables[variable].initializer.map(Expr)]),
                _ => Vec::new(),
            };
            kind.for_each_operand(|operand| all.push(Expr(operand)));
            all
        }
        Stmt(stmt) => match unit.stmts[stmt].kind {
            StmtKind::Expr(value) | StmtKind::Return(Some(value)) => vec![Expr(value)],
            StmtKind::Declare(variable) => some(&[unit.variables[variable].initializer.map(Expr)]),
            StmtKind::Block(ref all) => all.iter().copied().map(Stmt).collect(),
            StmtKind::If { condition, then, otherwise } => {
                some(&[Some(Expr(condition)), Some(Stmt(then)), otherwise.map(Stmt)])
            }
            StmtKind::Loop { condition, step, body, .. } => {
                some(&[condition.map(Expr), Some(Stmt(body)), step.map(Expr)])
            }
            StmtKind::DoWhile { body, condition, .. } => vec![Stmt(body), Expr(condition)],
            StmtKind::Switch { value, body, .. } => vec![Expr(value), Stmt(body)],
            _ => Vec::new(),
        },
    }
}

/// `node` and all that is nested in it, each after its children.
pub(super) fn subtree(unit: &Unit, node: Node) -> Vec<Node> {
    let (mut order, mut waiting) = (Vec::new(), vec![node]);
    while let Some(next) = waiting.pop() {
        order.push(next);
        waiting.extend(children(unit, next));
    }
    order.reverse();
    order
}

/// The expressions among `nodes`.
pub(super) fn expressions(nodes: &[Node]) -> impl Iterator<Item = ExprId> {
    nodes.iter().filter_map(|node| if let Node::Expr(expr) = node { Some(*expr) } else { None })
}

/// `expr` without the conversions around it.
pub(super) fn unconverted(unit: &Unit, mut expr: ExprId) -> ExprId {
    while let ExprKind::Convert { operand, .. } = unit.exprs[expr].kind {
        expr = operand;
    }
    expr
}
