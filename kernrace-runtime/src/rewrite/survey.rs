//! A kernel's objects and the sites that touch them, whatever the launch.

use std::collections::HashMap;

use kernrace_core::ir::Scalar;
use kernrace_core::sema::{Access, AddressSpace, ExprId, ExprKind, FunctionId, Type, TypeId, Unit, VariableId};
use kernrace_core::source::Span;

use super::place::Run;
use super::reach::Reach;
use super::scan::{Scan, hand_made_order};
use super::targets::PointsTo;
use super::uniform::may_diverge;
use super::walk::expressions;

/// Sites, objects and labels are numbered in 16 bits.
const MAX_NODES: usize = 0x7fff;

/// Something that a device cannot watch.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    pub message: String,
    pub span: Span,
}

impl Gap {
    pub fn new(message: impl Into<String>, span: Span) -> Self {
        Self { message: message.into(), span }
    }
}

/// Memory that accesses are held against.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub name: String,
    pub space: AddressSpace,
    /// The type of a variable, or of a buffer's elements.
    pub ty: TypeId,
    pub origin: Origin,
}

/// Where an [`Object`] comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The pointer parameter at this position.
    Buffer(usize),
    /// The writable image at this position.
    Image(usize),
    Declared(VariableId),
}

/// What happens at a [`Site`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Read,
    /// An atomic load, or the read that a compare-and-swap loop starts with.
    Peek,
    /// A read in an annotation, which is no fault.
    Ghost,
    Write,
    /// `+=`, `++` and their kin.
    Update,
    Atomic,
    CopySource,
    CopyTarget,
    Barrier,
    /// Any other call that the whole group must reach together.
    GroupCall,
    Assertion,
    Assumption,
}

impl Role {
    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::Update | Self::Atomic | Self::CopyTarget)
    }

    pub fn is_atomic(self) -> bool {
        matches!(self, Self::Atomic | Self::Peek)
    }
}

/// One place at which the device may record something.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub span: Span,
    pub function: FunctionId,
    pub role: Role,
    /// The objects that it may touch.
    pub objects: Vec<usize>,
    /// Whether it may also touch memory that is no object.
    pub is_open: bool,
    /// The base-2 logarithm of the widest cell that it touches only as a whole.
    pub shift: u32,
    /// The type of the components that it reads or writes.
    pub scalar: Option<Scalar>,
    pub(super) runs: Vec<Run>,
}

/// What the rewriter knows of one kernel.
pub(crate) struct Survey {
    pub kernel: FunctionId,
    pub objects: Vec<Object>,
    pub sites: Vec<Site>,
    /// What the rewritten kernel does not watch.
    pub gaps: Vec<Gap>,
    /// Why a conflict may be ordered by something that is not modelled.
    pub doubt: Option<&'static str>,
    /// Whether a barrier may order global memory.
    pub has_global_barrier: bool,
    pub has_copies: bool,
    pub(super) needs_votes: bool,
    pub(super) reach: Reach,
    /// Sites by their expression and, for a call, the position of the pointer.
    pub(super) site_ids: HashMap<(ExprId, usize), usize>,
}

/// The position under which the site of a call itself is filed.
pub(super) const CALL: usize = usize::MAX;

impl Survey {
    /// Fails with what keeps the kernel from being rewritten at all.
    pub fn of(unit: &Unit, kernel: FunctionId) -> Result<Self, Gap> {
        let reach = Reach::of(unit, kernel)?;
        let points_to = PointsTo::of(unit, kernel, &reach.bodies);
        let mut survey = Self {
            kernel,
            objects: Vec::new(),
            sites: Vec::new(),
            gaps: Vec::new(),
            doubt: None,
            has_global_barrier: false,
            has_copies: false,
            needs_votes: may_diverge(unit, &reach.functions, &reach.syncing),
            reach: Reach::default(),
            site_ids: HashMap::new(),
        };
        survey.add_objects(unit, &reach);
        let mut statements = 0;
        for (function, nodes) in &reach.bodies {
            let Some(function) = *function else { continue };
            statements += if reach.syncs(unit, function) { nodes.len() - expressions(nodes).count() } else { 0 };
            let mut scan = Scan::new(unit, &points_to, &mut survey, function, nodes);
            expressions(nodes).try_for_each(|expr| scan.expr(expr))?;
        }
        if survey.sites.len().max(statements) > MAX_NODES {
            let message = format!("the kernel has more than {MAX_NODES} accesses or statements");
            return Err(Gap::new(message, unit.functions[kernel].span));
        }
        survey.doubt = survey.doubt.or_else(|| hand_made_order(unit, &reach));
        survey.needs_votes |= survey.has_copies;
        survey.reach = reach;
        Ok(survey)
    }

    fn add_objects(&mut self, unit: &Unit, reach: &Reach) {
        for (position, &parameter) in unit.functions[self.kernel].parameters.iter().enumerate() {
            let variable = &unit.variables[parameter];
            let name = unit.names.text(variable.name).to_owned();
            let (space, ty, origin) = match unit.types[variable.ty.id] {
                Type::Pointer(pointee) => (pointee.space, pointee.id, Origin::Buffer(position)),
                Type::Image(_, Access::WriteOnly) => (AddressSpace::Global, variable.ty.id, Origin::Image(position)),
                Type::Image(_, Access::ReadWrite) => {
                    self.gaps.push(Gap::new(format!("the `read_write` image `{name}` is not watched"), variable.span));
                    continue;
                }
                _ => continue,
            };
            self.objects.push(Object { name, space, ty, origin });
        }
        for &variable in &reach.statics {
            if matches!(unit.variables[variable].ty.space, AddressSpace::Local | AddressSpace::Global) {
                self.declared(unit, variable);
            }
        }
    }

    /// The object of a variable, which is added if it is new.
    pub(super) fn declared(&mut self, unit: &Unit, id: VariableId) -> usize {
        self.object_of(Origin::Declared(id)).unwrap_or_else(|| {
            let variable = &unit.variables[id];
            let name = unit.names.text(variable.name).to_owned();
            self.objects.push(Object {
                name,
                space: variable.ty.space,
                ty: variable.ty.id,
                origin: Origin::Declared(id),
            });
            self.objects.len() - 1
        })
    }

    /// The bytes of local memory that the rewritten kernel declares for votes and copies.
    pub fn scratch_bytes(&self) -> u64 {
        let copies = super::LogShape::COPY_SLOTS as u64 * 2 * 7 * 8;
        64 * u64::from(self.needs_votes) + copies * u64::from(self.has_copies)
    }

    pub fn object_of(&self, origin: Origin) -> Option<usize> {
        self.objects.iter().position(|object| object.origin == origin)
    }

    /// The calls that lead from the kernel to `function`, innermost first, as far as they are the only way.
    pub fn calls_to(&self, unit: &Unit, mut function: FunctionId) -> Vec<(FunctionId, Span)> {
        let mut chain = Vec::new();
        loop {
            let mut calls = self.reach.bodies.iter().flat_map(|(owner, nodes)| {
                expressions(nodes).filter_map(move |expr| match unit.exprs[expr].kind {
                    ExprKind::Call { function: callee, .. } if callee == function => {
                        Some(((*owner)?, unit.exprs[expr].span))
                    }
                    _ => None,
                })
            });
            let (Some((caller, span)), None) = (calls.next(), calls.next()) else { return chain };
            chain.push((function, span));
            function = caller;
        }
    }
}
