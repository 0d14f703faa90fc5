//! What each pointer may point to, whatever the order of the statements.

use std::collections::{BTreeSet, HashMap};

use kernrace_core::sema::{
    AddressSpace, Builtin, ExprId, ExprKind, FunctionId, StmtKind, Type, TypeId, Unit, VariableId,
};

use super::walk::Node;

/// Something that a pointer may point into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Target {
    /// What the host passed for the kernel's parameter at this position.
    Argument(usize),
    Variable(VariableId),
    /// A string or a compound literal.
    Literal,
    Unknown,
}

type Targets = BTreeSet<Target>;

/// For a place, what it may lie in. For a value, what the pointers in it may point into.
#[derive(Default)]
pub(super) struct PointsTo {
    exprs: HashMap<ExprId, Targets>,
    contents: HashMap<Target, Targets>,
    results: HashMap<FunctionId, Targets>,
    has_grown: bool,
}

impl PointsTo {
    /// `bodies` has the nodes of each function, and of the initializers outside functions.
    pub fn of(unit: &Unit, kernel: FunctionId, bodies: &[(Option<FunctionId>, Vec<Node>)]) -> Self {
        let mut facts = Self { has_grown: true, ..Self::default() };
        for (position, &parameter) in unit.functions[kernel].parameters.iter().enumerate() {
            let is_record = matches!(unit.types[unit.variables[parameter].ty.id], Type::Record(_));
            let target = if is_record { Target::Unknown } else { Target::Argument(position) };
            facts.store(Target::Variable(parameter), [target].into());
        }
        while std::mem::take(&mut facts.has_grown) {
            for (function, nodes) in bodies {
                for &node in nodes {
                    facts.visit(unit, *function, node);
                }
            }
        }
        facts
    }

    pub fn targets(&self, expr: ExprId) -> Targets {
        self.exprs.get(&expr).cloned().unwrap_or_default()
    }

    fn store(&mut self, into: Target, targets: Targets) {
        let known = self.contents.entry(into).or_default();
        self.has_grown |= !targets.is_subset(known);
        known.extend(targets);
    }

    fn visit(&mut self, unit: &Unit, function: Option<FunctionId>, node: Node) {
        match node {
            Node::Expr(expr) => {
                let targets = self.evaluate(unit, expr);
                if !targets.is_empty() {
                    self.exprs.insert(expr, targets);
                }
            }
            Node::Stmt(stmt) => match (&unit.stmts[stmt].kind, function) {
                (&StmtKind::Declare(variable), _) => {
                    if let Some(value) = unit.variables[variable].initializer {
                        self.store(Target::Variable(variable), self.targets(value));
                    }
                }
                (&StmtKind::Return(Some(value)), Some(function)) => {
                    let targets = self.targets(value);
                    let known = self.results.entry(function).or_default();
                    self.has_grown |= !targets.is_subset(known);
                    known.extend(targets);
                }
                _ => {}
            },
        }
    }

    fn evaluate(&mut self, unit: &Unit, id: ExprId) -> Targets {
        let expr = &unit.exprs[id];
        let is_pointer = holds_pointers(unit, expr.ty.id);
        match expr.kind {
            ExprKind::Variable(variable) => [Target::Variable(variable)].into(),
            ExprKind::String(_) | ExprKind::Literal(_) => [Target::Literal].into(),
            ExprKind::Deref(base)
            | ExprKind::Index { pointer: base, .. }
            | ExprKind::Member { base, .. }
            | ExprKind::Swizzle { base, .. }
            | ExprKind::Lane { base, .. }
            | ExprKind::AddressOf(base)
            | ExprKind::Decay(base) => self.targets(base),
            ExprKind::Call { function, ref arguments } => {
                for (&parameter, &argument) in unit.functions[function].parameters.iter().zip(arguments) {
                    self.store(Target::Variable(parameter), self.targets(argument));
                }
                self.results.get(&function).cloned().unwrap_or_default()
            }
            _ if !is_pointer => Targets::new(),
            ExprKind::Load(place) | ExprKind::Step { place, .. } | ExprKind::Compound { place, .. } => {
                self.load(unit, place)
            }
            ExprKind::Assign { place, value } => {
                for target in self.targets(place) {
                    self.store(target, self.targets(value));
                }
                self.targets(value)
            }
            ExprKind::Convert { operand, .. } => self.convert(unit, operand, expr.ty.id),
            ExprKind::Builtin { builtin, .. } if !matches!(builtin, Builtin::ToSpace(_) | Builtin::Identity) => {
                [Target::Unknown].into()
            }
            ExprKind::Comma(_, last) => self.targets(last),
            ExprKind::Conditional { then, otherwise, .. } => &self.targets(then) | &self.targets(otherwise),
            ref kind => {
                let mut all = Targets::new();
                kind.for_each_operand(|operand| all.extend(self.targets(operand)));
                all
            }
        }
    }

    fn load(&self, unit: &Unit, place: ExprId) -> Targets {
        let is_named = matches!(unit.exprs[place].kind, ExprKind::Variable(_));
        let mut all = if is_named { Targets::new() } else { self.content(Target::Unknown) };
        for target in self.targets(place) {
            all.extend(self.content(target));
            let is_followed = matches!(target, Target::Variable(variable) if {
                let ty = unit.variables[variable].ty;
                ty.space == AddressSpace::Private && holds_pointers(unit, ty.id) && !holds_union(unit, ty.id)
            });
            if !is_followed {
                all.insert(Target::Unknown);
            }
        }
        all
    }

    fn content(&self, target: Target) -> Targets {
        self.contents.get(&target).cloned().unwrap_or_default()
    }

    fn convert(&mut self, unit: &Unit, operand: ExprId, to: TypeId) -> Targets {
        let Some(from) = unit.types.pointee(unit.exprs[operand].ty.id) else {
            return if unit.constant(operand) == Some(0) { Targets::new() } else { [Target::Unknown].into() };
        };
        // Through a pointer of another type, the pointers that are stored there may become anything.
        if holds_pointers(unit, from.id) && unit.types.pointee(to).is_none_or(|to| to.id != from.id) {
            for target in self.targets(operand) {
                self.store(target, [Target::Unknown].into());
            }
        }
        self.targets(operand)
    }
}

fn holds(unit: &Unit, ty: TypeId, wanted: &impl Fn(Type) -> bool) -> bool {
    match unit.types[ty] {
        found if wanted(found) => true,
        Type::Array(element, _) => holds(unit, element, wanted),
        Type::Record(record) => unit.types.records[record].fields.iter().any(|field| holds(unit, field.ty.id, wanted)),
        _ => false,
    }
}

fn holds_pointers(unit: &Unit, ty: TypeId) -> bool {
    holds(unit, ty, &|ty| matches!(ty, Type::Pointer(_) | Type::Image(..)))
}

fn holds_union(unit: &Unit, ty: TypeId) -> bool {
    holds(unit, ty, &|ty| matches!(ty, Type::Record(record) if unit.types.records[record].is_union))
}
