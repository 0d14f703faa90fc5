//! Whether all work-items of a group are certain to reach the same barriers. Then none needs a vote.

use std::collections::HashSet;

use kernrace_core::ir::Query;
use kernrace_core::sema::{AddressSpace, Builtin, ExprId, ExprKind, FunctionId, StmtId, StmtKind, Unit, VariableId};

use super::walk::{Node, children};

/// Something whose value, or whose number of rounds, may differ between work-items.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Varying {
    Variable(VariableId),
    Result(FunctionId),
    /// A loop or a `switch` that work-items may leave at different times.
    Construct(StmtId),
}

struct Analysis<'a> {
    unit: &'a Unit,
    syncing: &'a HashSet<Node>,
    varying: HashSet<Varying>,
    function: FunctionId,
    enclosing: Vec<StmtId>,
    /// Whether some work-items may have left the function.
    have_left: bool,
    may_diverge: bool,
}

/// Whether work-items might disagree about reaching one of the `syncing` calls in `functions`.
pub(super) fn may_diverge(unit: &Unit, functions: &[FunctionId], syncing: &HashSet<Node>) -> bool {
    let mut analysis = Analysis {
        unit,
        syncing,
        varying: HashSet::new(),
        function: functions[0],
        enclosing: Vec::new(),
        have_left: false,
        may_diverge: false,
    };
    loop {
        let known = analysis.varying.len();
        for &function in functions.iter().rev() {
            analysis.function = function;
            analysis.have_left = !unit.functions[function].jumps.is_empty();
            unit.functions[function].body.into_iter().for_each(|body| analysis.stmt(body, false));
        }
        if analysis.may_diverge || analysis.varying.len() == known {
            return analysis.may_diverge;
        }
    }
}

impl Analysis<'_> {
    /// `is_partial` says that only some of the work-items that entered the function may be here.
    fn stmt(&mut self, id: StmtId, is_partial: bool) {
        let unit = self.unit;
        let is_partial = is_partial || self.have_left || self.varying.contains(&Varying::Construct(id));
        match unit.stmts[id].kind {
            StmtKind::Declare(variable) => {
                if unit.variables[variable].initializer.is_some_and(|value| self.expr(value, is_partial)) {
                    self.varying.insert(Varying::Variable(variable));
                }
            }
            StmtKind::If { condition, then, otherwise } => {
                let is_partial = self.expr(condition, is_partial) || is_partial;
                [Some(then), otherwise].into_iter().flatten().for_each(|branch| self.stmt(branch, is_partial));
            }
            StmtKind::Loop { condition, step, body, .. } => {
                self.construct(id, condition, body, is_partial);
                step.into_iter().for_each(|step| _ = self.expr(step, is_partial));
            }
            StmtKind::DoWhile { body, condition, .. } | StmtKind::Switch { value: condition, body, .. } => {
                self.construct(id, Some(condition), body, is_partial);
            }
            StmtKind::Break if is_partial => self.leave(1),
            StmtKind::Continue if is_partial => {
                let is_switch = |stmt: &&StmtId| matches!(unit.stmts[**stmt].kind, StmtKind::Switch { .. });
                self.leave(1 + self.enclosing.iter().rev().take_while(is_switch).count());
            }
            StmtKind::Return(value) => {
                if value.is_some_and(|value| self.expr(value, is_partial)) || is_partial {
                    self.varying.insert(Varying::Result(self.function));
                }
                if is_partial {
                    self.have_left = true;
                    self.leave(self.enclosing.len());
                }
            }
            _ => _ = self.parts(Node::Stmt(id), is_partial),
        }
    }

    fn construct(&mut self, id: StmtId, condition: Option<ExprId>, body: StmtId, is_partial: bool) {
        if condition.is_some_and(|condition| self.expr(condition, is_partial)) {
            self.varying.insert(Varying::Construct(id));
        }
        self.enclosing.push(id);
        self.stmt(body, is_partial);
        self.enclosing.pop();
    }

    fn leave(&mut self, constructs: usize) {
        self.varying.extend(self.enclosing.iter().rev().take(constructs).map(|&stmt| Varying::Construct(stmt)));
    }

    /// Visits all children, and says whether one of them varies.
    fn parts(&mut self, node: Node, is_partial: bool) -> bool {
        let mut varies = false;
        for child in children(self.unit, node) {
            match child {
                Node::Expr(expr) => varies |= self.expr(expr, is_partial),
                Node::Stmt(stmt) => self.stmt(stmt, is_partial),
            }
        }
        varies
    }

    fn expr(&mut self, id: ExprId, is_partial: bool) -> bool {
        use kernrace_core::sema::BinaryOp::{And, Or};
        let expr = &self.unit.exprs[id];
        let syncs = self.syncing.contains(&Node::Expr(id));
        match expr.kind {
            ExprKind::Variable(variable) => {
                !matches!(expr.ty.space, AddressSpace::Private | AddressSpace::Constant)
                    || self.varying.contains(&Varying::Variable(variable))
            }
            ExprKind::Deref(_) | ExprKind::Index { .. } => {
                self.parts(Node::Expr(id), is_partial) || expr.ty.space != AddressSpace::Constant
            }
            ExprKind::AddressOf(place) | ExprKind::Decay(place) => {
                if self.unit.exprs[place].ty.space != AddressSpace::Constant {
                    self.taint(place);
                }
                self.expr(place, is_partial)
            }
            ExprKind::Assign { place, .. } | ExprKind::Compound { place, .. } | ExprKind::Step { place, .. } => {
                let varies = self.parts(Node::Expr(id), is_partial);
                if varies || is_partial {
                    self.taint(place);
                }
                varies
            }
            ExprKind::Binary(And | Or, left, right) => {
                let varies = self.expr(left, is_partial);
                self.expr(right, is_partial || varies) | varies
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let varies = self.expr(condition, is_partial);
                self.expr(then, is_partial || varies) | self.expr(otherwise, is_partial || varies) | varies
            }
            ExprKind::Call { function, ref arguments } => {
                self.may_diverge |= syncs && is_partial;
                for (&parameter, &argument) in self.unit.functions[function].parameters.iter().zip(arguments) {
                    if self.expr(argument, is_partial) {
                        self.varying.insert(Varying::Variable(parameter));
                    }
                }
                self.varying.contains(&Varying::Result(function))
            }
            ExprKind::Builtin { builtin, .. } => {
                let varies = self.parts(Node::Expr(id), is_partial);
                self.may_diverge |= syncs && (is_partial || (varies && matches!(builtin, Builtin::Barrier(_))));
                varies
                    || builtin.has_effects()
                    || matches!(
                        builtin,
                        Builtin::Query(Query::LocalId | Query::GlobalId)
                            | Builtin::Derived(_)
                            | Builtin::VectorLoad { .. }
                            | Builtin::ImageRead(_)
                    )
            }
            _ => self.parts(Node::Expr(id), is_partial),
        }
    }

    fn taint(&mut self, place: ExprId) {
        match self.unit.exprs[place].kind {
            ExprKind::Variable(variable) => _ = self.varying.insert(Varying::Variable(variable)),
            ExprKind::Member { base, .. } | ExprKind::Swizzle { base, .. } | ExprKind::Lane { base, .. } => {
                self.taint(base);
            }
            _ => {}
        }
    }
}
