//! The part of a kernel that can influence what is being checked. Most arithmetic cannot.

use rustc_hash::FxHashMap;

use super::targets::written_address;
use super::{PointsTo, for_each_target};
use crate::ir::{
    AtomicOperation, Collective, Command, ExprId, ExprKind, Kernel, LabelId, ObjectId, SiteId, VariableId,
};
use crate::symbolic::Focus;

/// What one loop may change, of the things that matter.
#[derive(Clone, Debug, Default)]
pub struct LoopSummary {
    /// The variables whose value may pass from one iteration to the next, or out of the loop.
    pub variables: Vec<VariableId>,
    pub objects: Vec<ObjectId>,
    pub has_barrier: bool,
    /// The number of commands inside.
    pub size: usize,
    /// How many loops are nested inside, at the deepest.
    pub height: usize,
}

/// A graph of what needs what. Its nodes are a root, the variables, the contents of the objects, the
/// commands by site, and the blocks and loops.
pub struct Slice {
    first_object: usize,
    first_site: usize,
    first_label: usize,
    needed: Vec<bool>,
    /// The place of each variable that matters in a state.
    slots: Vec<u32>,
    pub slot_count: usize,
    pub has_assertions: bool,
    /// For each variable, how many loops are around an assignment that comes before all its uses.
    scope_depths: Vec<u32>,
    pub loops: FxHashMap<LabelId, LoopSummary>,
}

const ROOT: usize = 0;

struct Builder<'a> {
    kernel: &'a Kernel,
    points_to: &'a PointsTo<'a>,
    focus: &'a Focus,
    slice: Slice,
    /// For each node its newest edge, counted from 1, and for each edge its target and the edge before.
    newest: Vec<u32>,
    edges: Vec<(u32, u32)>,
    /// Whether each command list is still being visited.
    open: Vec<bool>,
    /// For each variable, the list in which its first assignment stands.
    homes: Vec<Option<usize>>,
    loop_depth: u32,
}

impl Slice {
    pub fn new(kernel: &Kernel, points_to: &PointsTo<'_>, focus: &Focus) -> Self {
        let first_object = 1 + kernel.variables.len();
        let first_site = first_object + kernel.objects.len();
        let first_label = first_site + kernel.sites.len();
        let slice = Self {
            first_object,
            first_site,
            first_label,
            needed: Vec::new(),
            slots: Vec::new(),
            slot_count: 0,
            has_assertions: false,
            scope_depths: vec![0; kernel.variables.len()],
            loops: FxHashMap::default(),
        };
        let mut builder = Builder {
            kernel,
            points_to,
            focus,
            slice,
            newest: vec![0; first_label + kernel.labels.len()],
            edges: Vec::new(),
            open: Vec::new(),
            homes: vec![None; kernel.variables.len()],
            loop_depth: 0,
        };
        builder.visit(&kernel.body, ROOT);
        for (object, _) in kernel.objects.iter().filter(|(object, _)| focus.valued[object.index()]) {
            builder.edge(ROOT, first_object + object.index());
        }
        let Builder { mut slice, newest, edges, .. } = builder;
        slice.needed = vec![false; newest.len()];
        let mut pending = vec![ROOT];
        while let Some(node) = pending.pop() {
            let mut edge = if std::mem::replace(&mut slice.needed[node], true) { 0 } else { newest[node] };
            while edge != 0 {
                pending.push(edges[edge as usize - 1].0 as usize);
                edge = edges[edge as usize - 1].1;
            }
        }
        for variable in 1..first_object {
            slice.slots.push(slice.slot_count as u32);
            slice.slot_count += usize::from(slice.needed[variable]);
        }
        slice.summarise(&kernel.body, points_to, 0, &mut LoopSummary::default());
        slice
    }

    #[inline]
    pub fn slot(&self, variable: VariableId) -> Option<usize> {
        if self.needed[1 + variable.index()] { Some(self.slots[variable.index()] as usize) } else { None }
    }

    pub fn needs_content(&self, object: ObjectId) -> bool {
        self.needed[self.first_object + object.index()]
    }

    /// Whether the branch or the memory command at `site` must be executed.
    pub fn needs_site(&self, site: SiteId) -> bool {
        self.needed[self.first_site + site.index()]
    }

    pub fn needs_label(&self, label: LabelId) -> bool {
        self.needed[self.first_label + label.index()]
    }

    fn summarise(&mut self, commands: &[Command], points_to: &PointsTo<'_>, depth: u32, summary: &mut LoopSummary) {
        for command in commands {
            match command {
                Command::If { then, otherwise, site, .. } if self.needs_site(*site) => {
                    self.summarise(then, points_to, depth, summary);
                    self.summarise(otherwise, points_to, depth, summary);
                }
                Command::Block { label, body } if self.needs_label(*label) => {
                    self.summarise(body, points_to, depth, summary)
                }
                Command::Loop { label, body } if self.needs_label(*label) => {
                    let mut inner = LoopSummary::default();
                    self.summarise(body, points_to, depth + 1, &mut inner);
                    inner.variables.retain(|variable| self.scope_depths[variable.index()] <= depth);
                    inner.variables.sort_unstable();
                    inner.variables.dedup();
                    inner.objects.sort_unstable();
                    inner.objects.dedup();
                    summary.variables.extend(&inner.variables);
                    summary.objects.extend(&inner.objects);
                    summary.has_barrier |= inner.has_barrier;
                    summary.size += 2 * inner.size;
                    summary.height = summary.height.max(inner.height + 1);
                    self.loops.insert(*label, inner);
                }
                Command::Barrier { .. } => summary.has_barrier = true,
                Command::Forget { object } if self.needs_content(*object) => summary.objects.push(*object),
                _ => {}
            }
            let before = summary.variables.len();
            for_each_target(command, |target| summary.variables.extend(self.slot(target).map(|_| target)));
            if let Some(address) = written_address(command) {
                summary
                    .objects
                    .extend(points_to.of(address).objects.into_iter().filter(|object| self.needs_content(*object)));
            }
            summary.size += usize::from(summary.variables.len() > before || !matches!(command, Command::Assign { .. }));
        }
    }
}

impl Builder<'_> {
    fn edge(&mut self, from: usize, to: usize) {
        self.edges.push((to as u32, self.newest[from]));
        self.newest[from] = self.edges.len() as u32;
    }

    /// Notes a use of `variable`, or an assignment in the list `assigning`.
    fn mention(&mut self, variable: VariableId, assigning: Option<usize>) {
        let index = variable.index();
        match (self.homes[index], assigning) {
            (None, Some(_)) => (self.homes[index], self.slice.scope_depths[index]) = (assigning, self.loop_depth),
            (Some(home), _) if self.open[home] => {}
            _ => (self.homes[index], self.slice.scope_depths[index]) = (Some(0), 0),
        }
    }

    fn uses(&mut self, from: usize, expr: ExprId) {
        let kernel = self.kernel;
        match &kernel.exprs[expr].kind {
            ExprKind::Variable(variable) => {
                self.mention(*variable, None);
                self.edge(from, 1 + variable.index());
            }
            other => other.for_each_operand(|operand| self.uses(from, operand)),
        }
    }

    /// The node of the command at `site`, which needs `operands` and the construct around it.
    fn command(&mut self, site: SiteId, around: usize, operands: impl IntoIterator<Item = ExprId>) -> usize {
        let node = self.slice.first_site + site.index();
        self.edge(node, around);
        operands.into_iter().for_each(|operand| self.uses(node, operand));
        node
    }

    /// Makes `node` needed if its access is checked or changes content that is needed. Returns the
    /// nodes of the contents that it touches.
    fn touches(&mut self, node: usize, address: ExprId, writes: bool) -> Vec<usize> {
        let targets = self.points_to.of(address);
        if targets.wild || targets.objects.iter().any(|object| self.focus.watched[object.index()]) {
            self.edge(ROOT, node);
        }
        let contents: Vec<usize> =
            targets.objects.iter().map(|object| self.slice.first_object + object.index()).collect();
        for &content in if writes { &contents[..] } else { &[] } {
            self.edge(content, node);
        }
        contents
    }

    fn visit(&mut self, commands: &[Command], around: usize) {
        let list = self.open.len();
        self.open.push(true);
        for command in commands {
            // What the command's targets need, beside the construct around it.
            let mut sources = Vec::new();
            match command {
                Command::Assign { target, value } => self.uses(1 + target.index(), *value),
                Command::Havoc { .. } | Command::Fence { .. } => {}
                Command::Forget { object } => self.edge(self.slice.first_object + object.index(), around),
                Command::Load { address, site, .. } => {
                    let node = self.command(*site, around, [*address]);
                    sources = self.touches(node, *address, false);
                    sources.push(node);
                }
                Command::Store { address, values, site } => {
                    let node = self.command(*site, around, [*address]);
                    for content in self.touches(node, *address, true) {
                        values.iter().for_each(|value| self.uses(content, *value));
                    }
                }
                Command::Atomic(atomic) => {
                    let node = self.command(atomic.site, around, [atomic.address]);
                    sources = self.touches(node, atomic.address, true);
                    if let AtomicOperation::Update(_, operand) = atomic.operation {
                        sources.clone().into_iter().for_each(|content| self.uses(content, operand));
                    }
                    sources.push(node);
                }
                Command::AsyncCopy(copy) => {
                    let node = self.command(copy.site, around, copy.operands());
                    self.edge(ROOT, node);
                }
                Command::ImageRead { image, sampler, coordinates, site, .. } => {
                    let node = self.command(*site, around, coordinates.iter().copied().chain(*sampler).chain([*image]));
                    self.touches(node, *image, false);
                    sources.push(node);
                }
                Command::ImageWrite { image, coordinates, values, site } => {
                    let node = self.command(*site, around, coordinates.iter().copied().chain([*image]));
                    for content in self.touches(node, *image, true) {
                        values.iter().for_each(|value| self.uses(content, *value));
                    }
                }
                Command::ImageQuery { target, image, .. } => self.uses(1 + target.index(), *image),
                Command::Collective { target, operation, site, value, .. } => {
                    let agreed = if let Collective::Broadcast(id) = operation { Some(*id) } else { None };
                    let node = self.command(*site, around, agreed);
                    self.edge(ROOT, node);
                    self.uses(1 + target.index(), *value);
                }
                Command::Assert { .. } if !self.focus.assertions => {}
                Command::Barrier { fences: operand, site, .. }
                | Command::Wait { event: operand, site }
                | Command::Assume { condition: operand, site }
                | Command::Assert { condition: operand, site } => {
                    self.slice.has_assertions |= matches!(command, Command::Assert { .. });
                    let node = self.command(*site, around, [*operand]);
                    self.edge(ROOT, node);
                }
                Command::Unsupported { .. } => self.edge(ROOT, around),
                Command::If { condition, then, otherwise, site } => {
                    let node = self.command(*site, around, [*condition]);
                    self.visit(then, node);
                    self.visit(otherwise, node);
                }
                Command::Block { label, body } | Command::Loop { label, body } => {
                    let node = self.slice.first_label + label.index();
                    self.edge(node, around);
                    let loops = u32::from(matches!(command, Command::Loop { .. }));
                    self.loop_depth += loops;
                    self.visit(body, node);
                    self.loop_depth -= loops;
                }
                Command::Exit { label, .. } => self.edge(self.slice.first_label + label.index(), around),
            }
            for_each_target(command, |target| {
                self.mention(target, Some(list));
                self.edge(1 + target.index(), around);
                sources.iter().for_each(|source| self.edge(1 + target.index(), *source));
            });
        }
        self.open[list] = false;
    }
}
