//! What a kernel may do to its memory, read off its text.

use super::content::only_scalar;
use super::targets::Targets;
use crate::ir::{
    AtomicOperation, Combiner, Command, ExprId, ExprKind, Kernel, Origin, Scalar, Scope, Shape, SiteId, Space, Unary,
    VariableId,
};

/// What is known about one object before any run.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub space: Space,
    /// The length of a declared object.
    pub declared: Option<u64>,
    /// Whether some command may read it.
    pub read: bool,
    /// Whether some command may write it. Other objects need neither memory nor shadow.
    pub written: bool,
    /// How its pattern is laid out.
    pub element: Shape,
    /// The type of all its scalars, if the host fills it and they have one type.
    pub plain: Option<Scalar>,
    pub is_image: bool,
    /// Whether an atomic exchange touches it, so that a plain store may be an unlock.
    may_hold_locks: bool,
}

/// What a kernel may do to its memory.
pub(crate) struct Effects {
    pub regions: Vec<Region>,
    /// For each site: whether a write that another work-item may wait for can come later.
    pub precedes_release: Vec<bool>,
    /// For each site: whether it is a load in or ahead of a compare-exchange loop, or that exchange.
    pub in_retry_loop: Vec<bool>,
    /// For each site: whether it is a plain load in a loop that does nothing but wait.
    pub polls: Vec<bool>,
    /// Whether any test of a counter may be a wait: there are fences or ordered atomics, or a counter
    /// goes down or is reset.
    pub counters_may_signal: bool,
    pub has_atomics: bool,
    pub has_sub_group_commands: bool,
}

/// How atomics change one object.
#[derive(Clone, Copy, Default)]
struct Changes {
    counts: bool,
    falls: bool,
    lowered: bool,
    raised: bool,
}

impl Effects {
    pub fn new(kernel: &Kernel) -> Self {
        let regions = kernel.objects.iter().map(|(_, object)| {
            let is_image = matches!(object.origin, Origin::Image { .. });
            let declared = matches!(object.origin, Origin::Declared(_)).then(|| object.shape.bytes());
            Region {
                space: object.space,
                declared,
                read: false,
                written: false,
                element: if is_image { Shape::Scalar(Scalar::F32) } else { object.shape.clone() },
                plain: only_scalar(&object.shape).filter(|_| matches!(object.origin, Origin::Buffer)),
                is_image,
                may_hold_locks: false,
            }
        });
        let mut effects = Self {
            regions: regions.collect(),
            precedes_release: vec![false; kernel.sites.len()],
            in_retry_loop: vec![false; kernel.sites.len()],
            polls: vec![false; kernel.sites.len()],
            counters_may_signal: false,
            has_atomics: false,
            has_sub_group_commands: false,
        };
        let targets = Targets::new(kernel);
        effects.find_accesses(kernel, &targets);
        if effects.has_atomics {
            effects.find_releases(&kernel.body, &targets, &mut false);
            effects.find_retry_loops(&kernel.body, &mut Vec::new(), false);
            effects.find_polls(kernel);
        }
        effects
    }

    fn find_accesses(&mut self, kernel: &Kernel, targets: &Targets<'_>) {
        let mut changes = vec![Changes::default(); self.regions.len()];
        let regions = &mut self.regions;
        let mut touch = |pointer: ExprId, change: &mut dyn FnMut(usize, &mut Region)| {
            targets.of(pointer).into_iter().for_each(|object| change(object.index(), &mut regions[object.index()]));
        };
        Command::walk(&kernel.body, &mut |command| match command {
            Command::Load { address, .. } => touch(*address, &mut |_, region| region.read = true),
            Command::Store { address, .. } | Command::ImageWrite { image: address, .. } => {
                touch(*address, &mut |_, region| region.written = true);
            }
            Command::ImageRead { image, targets, .. } => touch(*image, &mut |_, region| {
                if targets.first().is_some_and(|target| kernel.variables[*target].ty.is_integer()) {
                    region.element = Shape::Scalar(Scalar::U32);
                }
            }),
            Command::AsyncCopy(copy) => {
                touch(copy.source, &mut |_, region| region.read = true);
                touch(copy.destination, &mut |_, region| region.written = true);
            }
            Command::Atomic(atomic) => {
                self.has_atomics = true;
                self.counters_may_signal |= atomic.ordered;
                touch(atomic.address, &mut |object, region| {
                    (region.read, region.written) = (true, true);
                    let changes = &mut changes[object];
                    match atomic.operation {
                        AtomicOperation::Update(combiner @ (Combiner::Add | Combiner::Subtract), operand) => {
                            changes.falls |= (combiner == Combiner::Subtract) != is_negative(kernel, operand);
                            changes.counts = true;
                        }
                        AtomicOperation::Update(Combiner::Min, _) => changes.lowered = true,
                        AtomicOperation::Update(Combiner::Max, _) => changes.raised = true,
                        AtomicOperation::Load => {}
                        _ => region.may_hold_locks = true,
                    }
                });
            }
            Command::Fence { .. } => self.counters_may_signal = true,
            Command::Barrier { scope, .. } | Command::Collective { scope, .. } => {
                self.has_sub_group_commands |= *scope < Scope::Group;
            }
            _ => {}
        });
        for (changes, region) in changes.iter().zip(&self.regions) {
            let ways = [changes.counts, changes.lowered, changes.raised, region.may_hold_locks];
            self.counters_may_signal |= changes.falls || ways.iter().filter(|way| **way).count() > 1;
        }
    }

    /// Finds the loops that change no memory and count nothing.
    fn find_polls(&mut self, kernel: &Kernel) {
        Command::walk(&kernel.body, &mut |command| {
            let Command::Loop { body, .. } = command else { return };
            let (mut loads, mut is_idle) = (Vec::new(), true);
            Command::walk(body, &mut |inner| match inner {
                Command::Load { site, .. } => loads.push(*site),
                Command::Assign { target, value } => is_idle &= !mentions(kernel, *value, *target),
                Command::If { .. } | Command::Block { .. } | Command::Exit { .. } => {}
                Command::Havoc { .. } | Command::Fence { .. } => {}
                _ => is_idle = false,
            });
            loads.iter().for_each(|site| self.polls[site.index()] |= is_idle);
        });
    }

    /// Walks backwards. `later` says whether a release can follow.
    fn find_releases(&mut self, commands: &[Command], targets: &Targets<'_>, later: &mut bool) {
        for command in commands.iter().rev() {
            match command {
                Command::If { then, otherwise, .. } => {
                    let mut in_other_branch = *later;
                    self.find_releases(then, targets, later);
                    self.find_releases(otherwise, targets, &mut in_other_branch);
                    *later |= in_other_branch;
                }
                Command::Block { body, .. } => self.find_releases(body, targets, later),
                Command::Loop { body, .. } => {
                    Command::walk(body, &mut |inner| *later |= self.releases(inner, targets));
                    self.find_releases(body, targets, later);
                }
                _ => {
                    if let Some(site) = command.access_site() {
                        self.precedes_release[site.index()] = *later;
                    }
                    *later |= self.releases(command, targets);
                }
            }
        }
    }

    fn releases(&self, command: &Command, targets: &Targets<'_>) -> bool {
        match command {
            Command::Atomic(atomic) => !matches!(atomic.operation, AtomicOperation::Load),
            Command::Store { address, .. } => {
                targets.of(*address).iter().any(|object| self.regions[object.index()].may_hold_locks)
            }
            _ => false,
        }
    }

    /// `loads` are those since the last barrier. Says whether `commands` hold a compare-exchange
    /// outside any inner loop.
    fn find_retry_loops(&mut self, commands: &[Command], loads: &mut Vec<SiteId>, in_loop: bool) -> bool {
        let mut found = false;
        for command in commands {
            match command {
                Command::Load { site, .. } => loads.push(*site),
                Command::Barrier { .. } => loads.clear(),
                Command::Atomic(atomic)
                    if in_loop && matches!(atomic.operation, AtomicOperation::CompareExchange(..)) =>
                {
                    loads.push(atomic.site);
                    found = true;
                }
                Command::If { then, otherwise, .. } => {
                    found |= self.find_retry_loops(then, loads, in_loop);
                    found |= self.find_retry_loops(otherwise, loads, in_loop);
                }
                Command::Block { body, .. } => found |= self.find_retry_loops(body, loads, in_loop),
                Command::Loop { body, .. } if self.find_retry_loops(body, loads, true) => {
                    loads.drain(..).for_each(|site| self.in_retry_loop[site.index()] = true);
                }
                _ => {}
            }
        }
        found
    }
}

fn mentions(kernel: &Kernel, expr: ExprId, variable: VariableId) -> bool {
    let mut found = matches!(kernel.exprs[expr].kind, ExprKind::Variable(own) if own == variable);
    kernel.exprs[expr].kind.for_each_operand(|operand| found |= mentions(kernel, operand, variable));
    found
}

fn is_negative(kernel: &Kernel, operand: ExprId) -> bool {
    let expr = &kernel.exprs[operand];
    match expr.kind {
        ExprKind::Constant(bits) => bits >> (expr.ty.bits() - 1) != 0,
        ExprKind::Convert(inner) | ExprKind::Reinterpret(inner) => is_negative(kernel, inner),
        ExprKind::Unary(Unary::Negate, _) => true,
        _ => false,
    }
}
