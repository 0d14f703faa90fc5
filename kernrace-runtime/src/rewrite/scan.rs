//! Finds the sites in a kernel's functions.

use std::collections::HashSet;

use kernrace_core::ir::Scope;
use kernrace_core::sema::{
    Access, AddressSpace, Annotation, AtomicFunction, BinaryOp, Builtin, ExprId, ExprKind, FunctionId, PointerUse,
    StmtKind, Type, TypeId, Unit,
};

use super::place::{Place, Run, needs_no_check, runs_of};
use super::reach::{Reach, is_group_call, unsupported};
use super::survey::{CALL, Gap, Origin, Role, Site, Survey};
use super::targets::{PointsTo, Target};
use super::walk::{Node, expressions, subtree, unconverted};

/// Finds the sites of one function.
pub(super) struct Scan<'a> {
    unit: &'a Unit,
    points_to: &'a PointsTo,
    survey: &'a mut Survey,
    function: FunctionId,
    ghosts: HashSet<Node>,
    /// The addresses that loops of this function compare and swap.
    swapped: Vec<String>,
}

impl<'a> Scan<'a> {
    pub fn new(
        unit: &'a Unit,
        points_to: &'a PointsTo,
        survey: &'a mut Survey,
        function: FunctionId,
        nodes: &[Node],
    ) -> Self {
        let (mut ghosts, mut swapped) = (HashSet::new(), Vec::new());
        for &node in nodes {
            match node {
                Node::Expr(expr) if matches!(unit.exprs[expr].kind, ExprKind::Annotation { .. }) => {
                    ghosts.extend(subtree(unit, node));
                }
                Node::Stmt(stmt)
                    if matches!(unit.stmts[stmt].kind, StmtKind::Loop { .. } | StmtKind::DoWhile { .. }) =>
                {
                    swapped.extend(expressions(&subtree(unit, node)).filter_map(|expr| match &unit.exprs[expr].kind {
                        ExprKind::Builtin {
                            builtin: Builtin::Atomic { function: AtomicFunction::CompareExchange { .. }, .. },
                            arguments,
                            ..
                        } => Some(address_shape(unit, arguments[0])),
                        _ => None,
                    }));
                }
                _ => {}
            }
        }
        Self { unit, points_to, survey, function, ghosts, swapped }
    }

    pub fn expr(&mut self, id: ExprId) -> Result<(), Gap> {
        let unit = self.unit;
        match unit.exprs[id].kind {
            ExprKind::Load(place) => {
                let is_peek = !self.swapped.is_empty() && self.swapped.contains(&address_shape(unit, place));
                self.place(id, place, if is_peek { Role::Peek } else { Role::Read })?;
            }
            ExprKind::Assign { place, .. } => self.place(id, place, Role::Write)?,
            ExprKind::Compound { place, .. } | ExprKind::Step { place, .. } => self.place(id, place, Role::Update)?,
            ExprKind::Builtin { builtin, ref arguments, .. } => self.builtin(id, builtin, arguments),
            ExprKind::Annotation { kind, condition } => {
                let is_assertion = match kind {
                    Annotation::Requires => self.function != self.survey.kernel,
                    other => other == Annotation::Assert,
                };
                let nodes = subtree(unit, Node::Expr(condition));
                let is_opaque = |expr: ExprId| {
                    let expr = &unit.exprs[expr];
                    unsupported(unit, &expr.kind).is_some()
                        || matches!(expr.kind, ExprKind::Hint)
                        || (expr.has_effects && matches!(expr.kind, ExprKind::Assign { .. } | ExprKind::Call { .. }))
                };
                if unit.exprs[condition].has_effects || expressions(&nodes).any(is_opaque) {
                    self.gap(id, "this annotation cannot be evaluated on a device");
                } else {
                    self.add(id, CALL, id, if is_assertion { Role::Assertion } else { Role::Assumption });
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn gap(&mut self, expr: ExprId, message: &str) {
        self.survey.gaps.push(Gap::new(message, self.unit.exprs[expr].span));
    }

    fn add(&mut self, id: ExprId, position: usize, shown: ExprId, role: Role) -> &mut Site {
        let is_ghost = matches!(role, Role::Read | Role::Peek) && self.ghosts.contains(&Node::Expr(id));
        let number = self.survey.sites.len();
        self.survey.site_ids.insert((id, position), number);
        self.survey.sites.push(Site {
            span: self.unit.exprs[shown].span,
            function: self.function,
            role: if is_ghost { Role::Ghost } else { role },
            objects: Vec::new(),
            is_open: false,
            shift: 2,
            scalar: None,
            runs: Vec::new(),
        });
        &mut self.survey.sites[number]
    }

    fn place(&mut self, id: ExprId, place: ExprId, role: Role) -> Result<(), Gap> {
        let unit = self.unit;
        if needs_no_check(unit, place) {
            return Ok(());
        }
        let Place { root, runs, .. } = Place::of(unit, place);
        if let ExprKind::Lane { base, .. } = unit.exprs[root].kind
            && matches!(unit.exprs[base].kind, ExprKind::Swizzle { .. })
        {
            return Err(Gap::new("an index into a swizzle cannot be rewritten", unit.exprs[place].span));
        }
        self.add(id, 0, place, role);
        self.aim(place, unit.exprs[place].ty.space, unit.exprs[place].ty.id, runs);
        Ok(())
    }

    /// Completes the newest site, which touches `runs` of a `ty` at the place or pointer `address`.
    fn aim(&mut self, address: ExprId, space: AddressSpace, ty: TypeId, runs: Vec<Run>) {
        let unit = self.unit;
        let is_within = |other| other == space || (space == AddressSpace::Generic && other != AddressSpace::Constant);
        let targets = self.points_to.targets(address);
        let mut objects = Vec::new();
        for &target in &targets {
            match target {
                Target::Argument(position) => objects.extend(self.survey.object_of(Origin::Buffer(position))),
                Target::Variable(variable) if is_within(unit.variables[variable].ty.space) => {
                    objects.push(self.survey.declared(unit, variable));
                }
                _ => {}
            }
        }
        let is_unknown = targets.is_empty() || targets.contains(&Target::Unknown);
        if is_unknown {
            let all = self.survey.objects.iter().enumerate();
            let shared =
                all.filter(|(_, it)| it.space != AddressSpace::Private && !matches!(it.origin, Origin::Image(_)));
            objects = shared.map(|(index, _)| index).collect();
        }
        objects.retain(|&object| is_within(self.survey.objects[object].space));

        // A packed field may lie at any offset, and so may what a pointer to it points to.
        let is_packed = |object: &usize| is_packed(unit, self.survey.objects[*object].ty);
        let is_packed = objects.iter().any(is_packed)
            || expressions(&subtree(unit, Node::Expr(address)))
                .any(|expr| self::is_packed(unit, unit.exprs[expr].ty.id));
        let edges = runs.iter().fold(unit.types.align(ty), |bits, run| bits | run.memory | run.value | run.bytes);
        let Some(site) = self.survey.sites.last_mut() else { return };
        site.shift = if is_packed { 0 } else { edges.trailing_zeros().min(2) };
        site.is_open = targets.contains(&Target::Literal)
            || (is_unknown && !matches!(space, AddressSpace::Local | AddressSpace::Global));
        site.scalar = unit.types.lanes(ty).map(|(scalar, _)| scalar);
        site.objects = objects;
        site.runs = runs;
    }

    fn builtin(&mut self, id: ExprId, builtin: Builtin, arguments: &[ExprId]) {
        let unit = self.unit;
        if is_group_call(builtin) {
            self.add(
                id,
                CALL,
                id,
                if matches!(builtin, Builtin::Barrier(_)) { Role::Barrier } else { Role::GroupCall },
            );
        }
        match builtin {
            Builtin::Barrier(Scope::Group) => {
                let flags = unit.constant(arguments[0]);
                self.survey.has_global_barrier |=
                    flags.is_none_or(|flags| flags & !kernrace_core::ir::LOCAL_FENCE != 0);
            }
            Builtin::Barrier(_) => self.survey.doubt = Some("a sub-group barrier"),
            Builtin::AsyncCopy { .. } | Builtin::Wait => self.survey.has_copies = true,
            Builtin::Atomic { function, is_c11: true } => self.memory_order(id, function, arguments),
            Builtin::ImageWrite(_) => return self.image_write(id, arguments),
            _ => {}
        }
        for (position, &argument) in arguments.iter().enumerate() {
            let (Some(usage), Some(pointee)) =
                (builtin.pointer_use(position), unit.types.pointee(unit.exprs[argument].ty.id))
            else {
                continue;
            };
            let is_private = matches!(unit.exprs[unconverted(unit, argument)].kind,
                ExprKind::AddressOf(place) if needs_no_check(unit, place));
            let element = unit.types.bytes(pointee.id);
            let elements = |count: u8| vec![Run { memory: 0, value: 0, bytes: element * u64::from(count) }];
            let role = match (builtin, usage) {
                (Builtin::Wait, _) => continue,
                (Builtin::AsyncCopy { .. }, PointerUse::Read) => Role::CopySource,
                (Builtin::AsyncCopy { .. }, _) => Role::CopyTarget,
                (_, PointerUse::ReadThenWrite) if is_private => continue,
                (_, PointerUse::ReadThenWrite) => {
                    self.gap(argument, "the expected value of this compare-and-swap is not watched");
                    continue;
                }
                (Builtin::TwoResults(_), _) if is_private => continue,
                (_, PointerUse::Read) => Role::Read,
                (_, PointerUse::Write) => Role::Write,
                (_, PointerUse::AtomicRead) => Role::Peek,
                (_, PointerUse::AtomicWrite) => Role::Atomic,
            };
            let runs = match builtin {
                Builtin::VectorLoad { lanes, .. } | Builtin::VectorStore { lanes, .. } => elements(lanes),
                Builtin::AsyncCopy { .. } => elements(1),
                _ => runs_of(unit, pointee.id),
            };
            self.add(id, position, id, role);
            self.aim(argument, pointee.space, pointee.id, runs);
        }
    }

    fn memory_order(&mut self, id: ExprId, function: AtomicFunction, arguments: &[ExprId]) {
        let (operands, orders) = (1 + function.operands(), function.orders());
        let name = |position: usize| match self.unit.exprs[unconverted(self.unit, *arguments.get(position)?)].kind {
            ExprKind::Named { name, .. } => Some(self.unit.names.text(name)),
            _ => Some(""),
        };
        let is_relaxed = name(operands) == Some("memory_order_relaxed");
        let is_wide = name(operands + orders).is_none_or(|scope| scope.contains("device"));
        let is_local = self.points_to.targets(arguments[0]).iter().all(|target| match *target {
            Target::Variable(variable) => self.unit.variables[variable].ty.space == AddressSpace::Local,
            Target::Argument(position) => (self.survey.object_of(Origin::Buffer(position)))
                .is_some_and(|object| self.survey.objects[object].space == AddressSpace::Local),
            _ => false,
        });
        if !is_relaxed {
            self.survey.doubt = Some("the memory order of an atomic");
        }
        if !is_wide && !is_local {
            self.gap(id, "this atomic is taken to hold for the whole device, whatever its scope");
        }
    }

    fn image_write(&mut self, id: ExprId, arguments: &[ExprId]) {
        let unit = self.unit;
        let is_named = matches!(unit.exprs[unconverted(unit, arguments[0])].kind,
            ExprKind::Load(place) if matches!(unit.exprs[place].kind, ExprKind::Variable(_)));
        match unit.types[unit.exprs[arguments[0]].ty.id] {
            Type::Image(_, Access::WriteOnly) if is_named && arguments.len() == 3 => {
                let images =
                    self.survey.objects.iter().enumerate().filter(|(_, it)| matches!(it.origin, Origin::Image(_)));
                let images = images.map(|(index, _)| index).collect();
                self.add(id, 0, id, Role::Write).objects = images;
            }
            Type::Image(_, Access::WriteOnly) => self.gap(id, "this write to an image is not watched"),
            _ => {}
        }
    }
}

/// Whether the kernel has the parts of a lock, or of a flag that a fence publishes data with.
pub(super) fn hand_made_order(unit: &Unit, reach: &Reach) -> Option<&'static str> {
    let nodes = || reach.bodies.iter().flat_map(|body| &body.1);
    let statement = |node: &Node| {
        let Node::Stmt(stmt) = *node else { return None };
        if let StmtKind::Expr(value) = unit.stmts[stmt].kind { Some(unconverted(unit, value)) } else { None }
    };
    let dropped: HashSet<ExprId> = nodes().filter_map(statement).collect();
    let (mut fences, mut learns, mut acquires, mut releases) = (false, false, false, false);
    for expr in reach.bodies.iter().flat_map(|body| expressions(&body.1)) {
        let ExprKind::Builtin { builtin, ref arguments, .. } = unit.exprs[expr].kind else { continue };
        fences |= builtin == Builtin::Fence;
        if let Builtin::Atomic { function, .. } = builtin {
            let is_used = !dropped.contains(&expr);
            let sets_constant = matches!(function, AtomicFunction::Exchange | AtomicFunction::CompareExchange { .. })
                && arguments.last().is_some_and(|&value| unit.constant(value).is_some());
            learns |= is_used;
            acquires |= is_used && sets_constant;
            releases |= !is_used && sets_constant;
        }
    }
    (acquires && releases).then_some("a lock").or((fences && learns).then_some("a fence with an atomic"))
}

fn is_packed(unit: &Unit, ty: TypeId) -> bool {
    match unit.types[ty] {
        Type::Array(element, _) => is_packed(unit, element),
        Type::Record(record) => (unit.types.records[record].fields.iter())
            .any(|field| field.align < unit.types.align(field.ty.id).min(4) || is_packed(unit, field.ty.id)),
        _ => false,
    }
}

/// A text that is the same for `p[i]`, `*(p + i)`, `&p[i]` and `(T *)(p + i)`.
fn address_shape(unit: &Unit, expr: ExprId) -> String {
    let expr = unconverted(unit, expr);
    match unit.exprs[expr].kind {
        ExprKind::Deref(inner) | ExprKind::AddressOf(inner) | ExprKind::Decay(inner) => address_shape(unit, inner),
        ExprKind::Index { pointer, index } if unit.constant(index) == Some(0) => address_shape(unit, pointer),
        ExprKind::Index { pointer: left, index: right } | ExprKind::Binary(BinaryOp::Add, left, right) => {
            format!("({}+{})", address_shape(unit, left), address_shape(unit, right))
        }
        ref kind => {
            let mut shape = match kind {
                ExprKind::Variable(_) | ExprKind::Integer(_) => format!("{kind:?}("),
                ExprKind::Member { field, .. } => format!(".{field}("),
                ExprKind::Binary(op, ..) => format!("{op:?}("),
                ExprKind::Builtin { builtin, .. } => format!("{builtin:?}("),
                ExprKind::Load(_) => "load(".to_owned(),
                _ => format!("{expr:?}("),
            };
            kind.for_each_operand(|operand| shape += &address_shape(unit, operand));
            shape + ")"
        }
    }
}
