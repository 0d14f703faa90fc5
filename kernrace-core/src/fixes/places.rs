//! Where in the source a barrier could come between two accesses.

use crate::Program;
use crate::ir::{Kernel, SiteId};
use crate::sema::{FunctionId, StmtId, StmtKind, Unit};
use crate::source::Span;

/// Ahead of one statement of a block, or at its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub block: StmtId,
    pub position: usize,
}

/// One block on the way from the kernel's body down to an access.
#[derive(Clone, Copy)]
struct Step {
    /// The statement that holds the access.
    place: Place,
    /// The end of the block, if a loop repeats it.
    loop_end: Option<Place>,
}

pub(super) fn function_of(unit: &Unit, kernel: &Kernel) -> Option<FunctionId> {
    unit.kernels().find(|id| unit.names.text(unit.functions[*id].name) == kernel.name)
}

/// The places that may separate the earlier of `sites` from the later, the likeliest first.
pub(super) fn between(program: &Program, kernel: &Kernel, sites: [SiteId; 2]) -> Vec<Place> {
    let [earlier, later] = sites.map(|site| way_to(program.unit(), kernel, site));
    let shared = earlier.iter().zip(&later).take_while(|(one, other)| one.place == other.place).count();
    let mut places = Vec::new();
    let mut common = &later[..shared];
    if let (Some(one), Some(other)) = (earlier.get(shared), later.get(shared))
        && one.place.block == other.place.block
    {
        places.push(Place { position: one.place.position.max(other.place.position), ..one.place });
        // The loop may be left between the two, so the place right after the first is another one.
        places.push(Place { position: one.place.position.min(other.place.position) + 1, ..one.place });
        common = &later[..=shared];
    }
    // The two may also meet from one iteration to the next, or from one call of a helper to the next.
    places.extend(common.iter().rev().filter_map(|step| step.loop_end).take(2));
    places.extend(common.iter().rev().filter(|step| step.loop_end.is_some()).map(|step| step.place).take(1));
    let mut distinct = Vec::new();
    for place in places {
        distinct.extend((!distinct.contains(&place)).then_some(place));
    }
    distinct
}

fn way_to(unit: &Unit, kernel: &Kernel, site: SiteId) -> Vec<Step> {
    let mut spans = vec![kernel.sites[site].span];
    let mut call = kernel.sites[site].call;
    while let Some(caller) = call.map(|call| kernel.calls[call].site) {
        spans.push(caller.span);
        call = caller.call;
    }
    let mut way = Vec::new();
    for span in spans.into_iter().rev() {
        let mut bodies = unit.functions.iter().filter_map(|(_, function)| function.body);
        if let Some(body) = bodies.find(|body| unit.stmts[*body].span.contains(span)) {
            descend(unit, body, span, false, &mut way);
        }
    }
    way
}

fn descend(unit: &Unit, statement: StmtId, span: Span, repeats: bool, way: &mut Vec<Step>) {
    let holds = |inner: &StmtId| unit.stmts[*inner].span.contains(span);
    let (inner, repeats) = match &unit.stmts[statement].kind {
        StmtKind::Block(statements) => {
            let Some(position) = statements.iter().position(holds) else { return };
            let place = Place { block: statement, position };
            way.push(Step { place, loop_end: repeats.then_some(Place { position: statements.len(), ..place }) });
            (Some(statements[position]), false)
        }
        StmtKind::If { then, otherwise, .. } => (Some(*then).filter(holds).or(*otherwise), false),
        StmtKind::Loop { body, .. } | StmtKind::DoWhile { body, .. } => {
            // A condition runs between one iteration and the next, as the end of the body does.
            if let (false, StmtKind::Block(statements)) = (holds(body), &unit.stmts[*body].kind) {
                let place = Place { block: *body, position: statements.len() };
                way.push(Step { place, loop_end: Some(place) });
            }
            (Some(*body), true)
        }
        StmtKind::Switch { body, .. } => (Some(*body), false),
        _ => (None, false),
    };
    if let Some(inner) = inner.filter(holds) {
        descend(unit, inner, span, repeats, way);
    }
}
