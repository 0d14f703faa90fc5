//! What a barrier lets a work-item see of its neighbours' writes: the paper's `λi.E`.

use std::rc::Rc;

use super::load::Reading;
use super::{Executor, type_range};
use crate::ir::{ObjectId, Scalar};
use crate::prover::{Node, Substitution, Term, gcd};
use crate::symbolic::heap::{Content, Version};
use crate::symbolic::state::State;
use crate::symbolic::tags::{DATA, ITEM};

/// How many nodes of a chain are searched for the writers of an interval.
const MOST_PUBLISHED: usize = 16;
/// Each barrier can multiply the size of a value that neighbours keep combining.
const DEEPEST_PUBLISHED: u16 = 10;

impl Executor<'_> {
    /// Ends the interval for an object: the work-item now sees what the others wrote.
    pub(super) fn publish(&mut self, object: ObjectId, state: &mut State) {
        let Some(slot) = self.content_slot(object) else { return };
        let (written, version) = (state.contents[slot].clone(), self.new_version(object));
        state.contents[slot] = match written.writes(MOST_PUBLISHED) {
            Some(writes) if writes.is_empty() => written,
            Some(writes) if writes.iter().any(|write| write.0.is_some()) => {
                Rc::new(Content::Published { written, version })
            }
            _ => Rc::new(Content::Unknown { version, settled: true }),
        };
    }

    /// Guesses who wrote the cell, and asks that work-item's chain. A wrong guess finds no write there.
    pub(super) fn read_published(&mut self, written: &Rc<Content>, version: &Version, reading: &Reading) -> Term {
        let mut value = self.read_version(version, reading);
        let terms = &mut self.theory.terms;
        // The placeholder has the alignment of the real offset, so that overlaps are equations.
        let alignment = gcd(gcd(terms.content(reading.offset), terms.summands(reading.offset).0), 8);
        let (cell, underneath) =
            (terms.symbol(type_range(Scalar::I64), DATA), terms.symbol(type_range(reading.ty), DATA));
        let (offset, index) = (terms.scale(cell, alignment), terms.quotient_by(reading.offset, alignment));
        let mut pattern = Reading::new(reading.object, offset, reading.ty).over(underneath);
        let pattern = self.read_content(written, &mut pattern);
        let Some(pattern) = pattern.filter(|pattern| self.theory.terms.depth(*pattern) <= DEEPEST_PUBLISHED) else {
            return value;
        };
        let mut writers = Vec::new();
        for (offset, conditions) in written.writes(MOST_PUBLISHED).unwrap_or_default() {
            let writer = offset.and_then(|offset| self.writer(offset, &conditions, reading.offset));
            writers.extend(writer.filter(|writer| !writers.contains(writer)));
        }
        for writer in writers.into_iter().take(4) {
            let mut pairs = self.theory.launch.neighbour(&mut self.theory.terms, writer);
            pairs.extend([(cell, index), (underneath, value)]);
            value = self.theory.terms.substitute(pattern, &mut Substitution::of(pairs));
        }
        value
    }

    /// The local ids for which a store to `written` probably hits `target`. They always name a work-item.
    fn writer(&mut self, written: Term, conditions: &[Term], target: Term) -> Option<[Term; 3]> {
        let (terms, launch) = (&mut self.theory.terms, &self.theory.launch);
        let at_origin = launch.neighbour(terms, [Term::ZERO; 3]);
        let origin = terms.substitute(written, &mut Substitution::of(at_origin));
        let spread = terms.subtract(written, origin);
        let (constant, parts) = terms.summands(spread);
        let mut strides = Vec::new();
        for &(atom, stride) in &parts {
            strides.push((stride, launch.dimensions.iter().position(|dimension| dimension.local_id == atom)?));
        }
        strides.sort_by_key(|stride| -stride.0.abs());
        let mut ids = [Term::ZERO; 3];
        // A store by one work-item names it in its condition.
        for conjunct in conditions.iter().flat_map(|condition| terms.conjuncts(*condition)).collect::<Vec<_>>() {
            let Node::IsZero(difference) = *terms.node(conjunct) else { continue };
            for (id, dimension) in ids.iter_mut().zip(&launch.dimensions).filter(|pair| pair.1.local_id != Term::ZERO) {
                let candidates = [1, -1].map(|sign| terms.sum(0, &[(dimension.local_id, 1), (difference, sign)]));
                *id = candidates.into_iter().find(|candidate| terms.tags(*candidate) & ITEM == 0).unwrap_or(*id);
            }
        }
        let mut rest = terms.sum(-constant, &[(target, 1), (origin, -1)]);
        for (stride, dimension) in strides {
            let signed = terms.scale(rest, stride.signum());
            ids[dimension] = terms.quotient_by(signed, stride.abs());
            let left = terms.remainder_by(signed, stride.abs());
            rest = terms.scale(left, stride.signum());
        }
        for (id, dimension) in ids.iter_mut().zip(&launch.dimensions) {
            let exists = [terms.non_negative(*id), terms.less(*id, dimension.local_size)];
            let exists = if *id == dimension.local_id { Term::TRUE } else { terms.all(&exists) };
            *id = terms.select(exists, *id, Term::ZERO);
        }
        Some(ids)
    }
}
