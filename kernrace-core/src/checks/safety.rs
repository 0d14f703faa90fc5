//! The faults of a single work-item: accesses out of bounds, and failed assertions.

use rustc_hash::FxHashMap;

use super::pair::Pair;
use super::preconditions::Subject;
use super::suspects::{Query, Suspects};
use crate::ir::{Kernel, ObjectId, Origin};
use crate::prover::{Effort, Node, Term, Terms};
use crate::report::Code;
use crate::suspicion::Suspicion;
use crate::symbolic::tags::{DATA, HOST, ITERATION, OWNER};
use crate::symbolic::{Access, Manner, Point, Theory};

pub fn check_assertions(kernel: &Kernel, pair: &mut Pair, assertions: &[(Point, Term)], suspects: &mut Suspects) {
    for (point, condition) in assertions {
        let failed = pair.theory.terms.not(*condition);
        let formula = pair.theory.terms.and(point.guard, failed);
        examine(
            Query { kernel, pair, relation: None, formula, subject: Subject::default() },
            Code::Assertion,
            None,
            point,
            suspects,
        );
    }
}

pub fn check_bounds(kernel: &Kernel, pair: &mut Pair, accesses: &[Access], suspects: &mut Suspects) {
    for access in accesses.iter().filter(|access| {
        access.manner != Manner::Ghost && !matches!(kernel.objects[access.object].origin, Origin::Image { .. })
    }) {
        let bytes = i128::from(access.bytes);
        let last_offset =
            size(kernel, &mut pair.theory, access.object).map(|size| pair.theory.terms.offset(size, -bytes));
        let terms = &mut pair.theory.terms;
        let formula = match last_offset {
            Some(last) => match [terms.less(access.offset, Term::ZERO), terms.less(last, access.offset)] {
                [Term::FALSE, Term::FALSE] => continue,
                sides => {
                    let outside = terms.any(&sides);
                    terms.and(access.point.guard, outside)
                }
            },
            None => negative_by_launch(&mut pair.theory, access),
        };
        let subject = Subject { accesses: vec![(access.offset, access.point.guard)], last_offset, bytes };
        examine(
            Query { kernel, pair, relation: None, formula, subject },
            Code::OutOfBounds,
            Some(access.object),
            &access.point,
            suspects,
        );
    }
}

fn examine(mut query: Query<'_>, code: Code, object: Option<ObjectId>, point: &Point, suspects: &mut Suspects) {
    let sites = [point.site; 2];
    if query.formula != Term::FALSE && suspects.wants(code, sites) {
        query.formula = query.pair.theory.informed(query.formula, point.order);
        let answer = query.pair.decide(None, query.formula, Effort::Full);
        suspects.add(query, Suspicion { code, sites }, object, answer);
    }
}

/// The paper's `size`, in bytes, if it is known.
fn size(kernel: &Kernel, theory: &mut Theory, object: ObjectId) -> Option<Term> {
    let elements = match kernel.objects[object].origin {
        Origin::Declared(_) => Term::ONE,
        _ => theory.sizes.iter().find(|size| size.0 == object)?.1,
    };
    Some(theory.terms.scale(elements, kernel.objects[object].shape.bytes().into()))
}

/// What holds if the launch alone makes the index negative. An index that an argument or buffer
/// content may keep from that is the host's business.
fn negative_by_launch(theory: &mut Theory, access: &Access) -> Term {
    let (mut offset, mut guard) = (access.offset, access.point.guard);
    if theory.terms.range(offset).low >= 0 {
        return Term::FALSE;
    }
    if (theory.terms.tags(guard) | theory.terms.tags(offset)) & HOST != 0 {
        // The host decides whether any later iteration runs, or where it goes.
        [offset, guard] = [offset, guard].map(|term| theory.in_first_iterations(term, &access.point.iterations));
    }
    let terms = &mut theory.terms;
    let protects = |condition: Term| {
        let tags = terms.tags(condition);
        tags & HOST != 0 && tags & (OWNER | ITERATION) != 0 && !caps_ids(terms, condition)
    };
    if terms.conjuncts(guard).into_iter().any(protects) {
        return Term::FALSE;
    }
    let Some(Case { condition, value }) = without_host(terms, offset, &mut FxHashMap::default()) else {
        return Term::FALSE;
    };
    let negative = terms.less(value, Term::ZERO);
    terms.all(&[guard, condition, negative])
}

/// What a term is while `condition` holds.
#[derive(Clone, Copy)]
struct Case {
    condition: Term,
    value: Term,
}

/// The case in which the launch alone decides `term`, such as `t > 0` in `t > 0 ? t - 2 : n`.
fn without_host(terms: &mut Terms, term: Term, known: &mut FxHashMap<Term, Option<Case>>) -> Option<Case> {
    if terms.tags(term) & HOST == 0 {
        return Some(Case { condition: Term::TRUE, value: term });
    } else if let Some(case) = known.get(&term) {
        return *case;
    }
    let case = match terms.node(term).clone() {
        Node::Symbol(_) | Node::Apply(..) => None,
        Node::Select(test, then, otherwise) => without_host(terms, test, known).and_then(|test| {
            let [then, otherwise] = [then, otherwise].map(|side| without_host(terms, side, known));
            let never = Case { condition: Term::FALSE, ..then.or(otherwise)? };
            let [then, otherwise] = [then, otherwise].map(|side| side.unwrap_or(never));
            let chosen = terms.select(test.value, then.condition, otherwise.condition);
            let value = terms.select(test.value, then.value, otherwise.value);
            Some(Case { condition: terms.and(test.condition, chosen), value })
        }),
        node => {
            let mut operands = Vec::new();
            node.for_each_operand(|operand| operands.push(without_host(terms, operand, known)));
            operands.into_iter().collect::<Option<Vec<Case>>>().map(|cases| {
                let (conditions, values): (Vec<_>, Vec<_>) =
                    cases.iter().map(|case| (case.condition, case.value)).unzip();
                Case { condition: terms.all(&conditions), value: terms.rebuild(&node, &values) }
            })
        }
    };
    known.insert(term, case);
    case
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
