//! The faults of a single work-item: accesses out of bounds, and failed assertions.

use super::pair::Pair;
use super::suspects::{Query, Suspects};
use crate::ir::{Kernel, ObjectId, Origin};
use crate::prover::{Effort, Node, Substitution, Term, Terms};
use crate::report::Code;
use crate::symbolic::tags::{ARGUMENT, DATA, ITERATION, OWNER, POINTER};
use crate::symbolic::{Access, Point, Theory};
use crate::witness::Suspicion;

pub fn check_assertions(kernel: &Kernel, pair: &mut Pair, assertions: &[(Point, Term)], suspects: &mut Suspects) {
    for (point, condition) in assertions {
        let failed = pair.theory.terms.not(*condition);
        let fault = pair.theory.terms.and(point.guard, failed);
        examine(kernel, pair, (Code::Assertion, None), point, fault, suspects);
    }
}

pub fn check_bounds(kernel: &Kernel, pair: &mut Pair, accesses: &[Access], suspects: &mut Suspects) {
    for access in accesses {
        let fault = out_of_bounds(kernel, &mut pair.theory, access);
        examine(kernel, pair, (Code::OutOfBounds, Some(access.object)), &access.point, fault, suspects);
    }
}

fn examine(
    kernel: &Kernel,
    pair: &mut Pair,
    (code, object): (Code, Option<ObjectId>),
    point: &Point,
    fault: Term,
    suspects: &mut Suspects,
) {
    let sites = [point.site; 2];
    if fault != Term::FALSE && suspects.wants(code, sites) {
        let formula = pair.theory.informed(fault, point.order);
        let answer = pair.decide(None, formula, Effort::Full);
        suspects.add(Query { kernel, pair, relation: None, formula }, Suspicion { code, sites }, object, answer);
    }
}

/// What holds if `access` runs and lies outside its object.
fn out_of_bounds(kernel: &Kernel, theory: &mut Theory, access: &Access) -> Term {
    let (object, terms) = (&kernel.objects[access.object], &mut theory.terms);
    let length = match (&object.origin, theory.sizes.iter().find(|size| size.0 == access.object)) {
        (Origin::Image { .. }, _) => return Term::FALSE,
        (Origin::Declared(_), _) => terms.constant(object.shape.bytes().into()),
        (Origin::Buffer, Some(size)) => terms.scale(size.1, object.shape.bytes().into()),
        (Origin::Buffer, None) => return negative_by_launch(terms, access),
    };
    let last = terms.offset(length, -i128::from(access.bytes));
    let sides = [terms.less(access.offset, Term::ZERO), terms.less(last, access.offset)];
    let outside = terms.any(&sides);
    if outside == Term::FALSE { outside } else { terms.and(access.point.guard, outside) }
}

/// What holds if the launch alone makes the index negative. An index that an argument or buffer
/// content may keep from that is the host's business.
fn negative_by_launch(terms: &mut Terms, access: &Access) -> Term {
    const HOST: u16 = ARGUMENT | DATA | POINTER;
    if terms.range(access.offset).low >= 0 || terms.tags(access.offset) & HOST != 0 {
        return Term::FALSE;
    }
    let (mut offset, mut guard) = (access.offset, access.point.guard);
    if terms.tags(guard) & HOST != 0 {
        // The host decides whether any later iteration runs.
        let mut first = Substitution::of(access.point.iterations.iter().map(|number| (*number, Term::ZERO)));
        (offset, guard) = (terms.substitute(offset, &mut first), terms.substitute(guard, &mut first));
    }
    let protects = |condition: Term| {
        let tags = terms.tags(condition);
        tags & HOST != 0 && tags & (OWNER | ITERATION) != 0 && !caps_ids(terms, condition)
    };
    if terms.conjuncts(guard).into_iter().any(protects) {
        return Term::FALSE;
    }
    let negative = terms.less(offset, Term::ZERO);
    terms.and(guard, negative)
}

/// Whether `condition` only bounds ids from above, like `i < n`.
fn caps_ids(terms: &Terms, condition: Term) -> bool {
    let (inequality, sign) = match *terms.node(condition) {
        Node::Not(inner) => (inner, -1),
        _ => (condition, 1),
    };
    let Node::NonNegative(polynomial) = *terms.node(inequality) else { return false };
    let caps = |(atom, coefficient): (Term, i128)| {
        terms.tags(atom) & OWNER == 0 || (terms.tags(atom) & DATA == 0 && sign * coefficient < 0)
    };
    terms.summands(polynomial).1.into_iter().all(caps)
}
