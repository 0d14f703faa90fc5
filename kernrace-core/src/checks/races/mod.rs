//! The paper's `NoRace`: any two accesses of two work-items that nothing orders are `disjoint`, or
//! `compare` equal.
//!
//! Reads are checked too, which closes the hole of the paper's Figure 2. Within a group only the
//! accesses of one barrier interval are paired; between groups, all global accesses are.

mod copies;
mod hull;
mod tickets;

use std::collections::BTreeMap;

pub use tickets::bound_tickets;

use hull::{Hull, Hulls, Member};

use super::pair::{Pair, Relation};
use super::preconditions::Subject;
use super::suspects::{Query, Suspects};
use crate::ir::{Kernel, ObjectId, Origin, Scope, Space};
use crate::prover::{Answer, Effort, Range, Term};
use crate::report::Code;
use crate::suspicion::Suspicion;
use crate::symbolic::{Access, Manner, Opener, Phase, Trace};

/// Checks the accesses of a trace against each other.
pub struct NoRace<'a> {
    kernel: &'a Kernel,
    pair: &'a mut Pair,
    trace: &'a Trace,
    /// Where to put what is not ruled out. Without it, the check only glances at each pair, and
    /// stops at the first doubt.
    suspects: Option<&'a mut Suspects>,
    lists_benign: bool,
    /// Whether the work-items of a sub-group run each command together.
    lock_step: bool,
    has_sub_group_barriers: bool,
    hulls: Hulls,
    counters: tickets::Counters,
    doubted: bool,
}

impl<'a> NoRace<'a> {
    pub fn new(kernel: &'a Kernel, pair: &'a mut Pair, trace: &'a Trace, lock_step: bool) -> Self {
        let has_sub_group_barriers = trace.rendezvous.iter().any(|call| call.scope < Scope::Group);
        let (hulls, counters) = (Hulls::default(), tickets::Counters::default());
        Self {
            kernel,
            pair,
            trace,
            suspects: None,
            lists_benign: false,
            lock_step,
            has_sub_group_barriers,
            hulls,
            counters,
            doubted: false,
        }
    }

    /// Makes the check thorough.
    pub fn reporting_to(self, suspects: &'a mut Suspects, lists_benign: bool) -> Self {
        Self { suspects: Some(suspects), lists_benign, ..self }
    }

    /// Whether the accesses to `object` are proved not to race.
    pub fn holds_for(&mut self, object: ObjectId, accesses: &[&'a Access]) -> bool {
        self.doubted = false;
        if !accesses.iter().any(|access| access.writes) {
            return true;
        }
        let is_global = self.kernel.objects[object].space != Space::Local;
        let (copies, others): (Vec<&Access>, Vec<&Access>) =
            accesses.iter().partition(|access| access.manner == Manner::Copy);
        if is_global && copies.is_empty() && !self.lock_step && !self.has_sub_group_barriers {
            let unordered = accesses.iter().all(|access| {
                access.phase.0.iter().all(|start| start.opener == Opener::LAUNCH)
                    && !matches!(access.manner, Manner::Atomic(scope, _) if scope < Scope::Device)
            });
            // Most buffers are safe even if no barrier ordered anything.
            let suspects = if unordered { None } else { self.suspects.take() };
            self.among(Relation::Anywhere, accesses.iter().map(|access| (*access, None)));
            self.suspects = self.suspects.take().or(suspects);
            if unordered || !std::mem::take(&mut self.doubted) {
                return !self.doubted;
            }
        }
        let mut intervals: BTreeMap<Opener, Vec<_>> = BTreeMap::new();
        for &access in &others {
            access
                .phase
                .0
                .iter()
                .for_each(|start| intervals.entry(start.opener).or_default().push((access, Some(start))));
        }
        for members in intervals.into_values() {
            self.among(Relation::SameGroup, members.into_iter());
        }
        if is_global {
            self.among(Relation::OtherGroup, accesses.iter().map(|access| (*access, None)));
        }
        for &write in others.iter().filter(|access| self.lock_step && access.writes).collect::<Vec<_>>() {
            self.among(Relation::SameIterations, std::iter::once((write, None)));
        }
        copies.iter().for_each(|copy| accesses.iter().for_each(|other| self.check_copy(copy, other)));
        !self.doubted
    }

    fn is_finished(&self) -> bool {
        self.suspects.as_ref().map_or(self.doubted, |suspects| suspects.is_full())
    }

    fn among(
        &mut self,
        relation: Relation,
        accesses: impl Iterator<Item = (&'a Access, Option<&'a crate::symbolic::Start>)>,
    ) {
        if self.is_finished() || self.pair.distinct(relation) == Term::FALSE {
            self.doubted |= self.is_finished();
            return;
        }
        let classes = hull::classes(&mut self.pair.theory.terms, accesses);
        self.pair
            .theory
            .prover
            .steps
            .spend(2 * classes.iter().map(Vec::len).sum::<usize>() + classes.len() * classes.len() / 8);
        for (index, first) in classes.iter().enumerate() {
            for second in &classes[index..] {
                if may_conflict(first[0].access, second[0].access, relation) {
                    self.between(relation, first, second);
                }
            }
        }
    }

    /// Checks each of `first` against each of `second`, which are the same members or share none.
    fn between(&mut self, relation: Relation, first: &[Member<'a>], second: &[Member<'a>]) {
        if self.is_finished() || self.pair.theory.prover.steps.left() == 0 {
            self.doubted = true;
            return;
        }
        if let ([a], [b]) = (first, second) {
            return self.examine(relation, a, b);
        }
        self.pair.theory.prover.steps.spend((first.len() + second.len()) / 8);
        let hulls = [first, second].map(|members| self.hulls.of(&mut self.pair.theory.terms, members));
        if self.disjoint(relation, [&first[0], &second[0]], hulls) {
            return;
        }
        if std::ptr::eq(first, second) {
            let (low, high) = first.split_at(hull::cut(first));
            [(low, low), (low, high), (high, high)].into_iter().for_each(|(a, b)| self.between(relation, a, b));
        } else {
            let (larger, smaller) = if first.len() >= second.len() { (first, second) } else { (second, first) };
            let (low, high) = larger.split_at(hull::cut(larger));
            [low, high].into_iter().for_each(|half| self.between(relation, half, smaller));
        }
    }

    /// Whether two work-items surely touch different bytes, or do so in different intervals.
    fn disjoint(&mut self, relation: Relation, members: [&Member<'a>; 2], hulls: [Hull; 2]) -> bool {
        let conflict = self.conflict(relation, members, hulls);
        self.pair.decide(Some(relation), conflict, Effort::Glance).is_impossible()
    }

    /// What holds if the first work-item makes one access, the second the other, and they overlap.
    fn overlap(&mut self, relation: Relation, [a, b]: [&Access; 2], offsets: [Term; 2]) -> Term {
        let other = self.pair.rename(relation, offsets[1]);
        let distance = self.pair.theory.terms.subtract(offsets[0], other);
        let mut parts =
            vec![self.pair.theory.terms.within(distance, Range::new(1 - i128::from(a.bytes), i128::from(b.bytes) - 1))];
        for (own, other) in a.row.into_iter().zip(b.row) {
            let other = self.pair.rename(relation, other);
            parts.push(self.pair.theory.terms.equal(own, other));
        }
        self.pair.theory.terms.all(&parts)
    }

    /// What holds if the two work-items make overlapping accesses, in one interval.
    fn conflict(&mut self, relation: Relation, members: [&Member<'a>; 2], hulls: [Hull; 2]) -> Term {
        let accesses = members.map(|member| member.access);
        let overlap = self.overlap(relation, accesses, hulls.map(|hull| hull.offset));
        if overlap == Term::FALSE {
            return overlap;
        }
        let mut parts = vec![overlap, self.pair.distinct(relation)];
        for (&own, &other) in members[0].interval.iter().zip(members[1].interval.iter()) {
            let other = self.pair.rename(relation, other);
            parts.push(self.pair.theory.terms.equal(own, other));
        }
        for side in 0..2 {
            let roots =
                [&[hulls[side].offset, hulls[side].guard], &accesses[side].row[..], &members[side].interval].concat();

            let facts = self.pair.theory.facts.about(&mut self.pair.theory.terms, &roots, hulls[side].order);
            let own = self.pair.theory.terms.and(hulls[side].guard, facts);
            parts.push(if side == 0 { own } else { self.pair.rename(relation, own) });
        }
        let within_sub_groups =
            accesses.iter().all(|access| matches!(access.manner, Manner::Atomic(scope, _) if scope >= Scope::SubGroup));
        if relation == Relation::SameGroup && (self.lock_step || within_sub_groups) {
            parts.push(self.pair.other_sub_group(relation));
        }
        self.pair.theory.terms.all(&parts)
    }

    /// What holds if two overlapping accesses surely read and write the same bits.
    fn compare(&mut self, relation: Relation, a: &Access, b: &Access) -> Term {
        let (Some((a_type, a_values)), Some((b_type, b_values))) = (&a.values, &b.values) else { return Term::FALSE };
        if a_values.iter().chain(b_values).all(|value| *value == Term::ZERO) {
            return Term::TRUE;
        }
        let is_image = matches!(self.kernel.objects[a.object].origin, Origin::Image { .. });
        if a_type.bytes() != b_type.bytes() || (is_image && (a_type, a_values.len()) != (b_type, b_values.len())) {
            return Term::FALSE;
        }
        let b_values: Vec<Term> = b_values.iter().map(|value| self.pair.rename(relation, *value)).collect();
        let (other, terms) = (self.pair.rename(relation, b.offset), &mut self.pair.theory.terms);
        let (distance, width) = (terms.subtract(a.offset, other), i128::from(a_type.bytes()));
        let skew = terms.remainder_by(distance, width);
        let mut same = vec![terms.is_zero(skew)];
        for (i, &own) in a_values.iter().enumerate() {
            for (j, &other) in b_values.iter().enumerate().filter(|lane| !is_image || lane.0 == i) {
                let meet = terms.within(distance, Range::point((j as i128 - i as i128) * width));
                let difference = terms.subtract(own, other);
                let difference =
                    if a_type == b_type { difference } else { terms.remainder_by(difference, 1 << (8 * width)) };
                let equal = terms.is_zero(difference);
                same.push(terms.implies(meet, equal));
            }
        }
        terms.all(&same)
    }

    fn examine(&mut self, relation: Relation, a: &Member<'a>, b: &Member<'a>) {
        let (members, accesses) = ([a, b], [a.access, b.access]);
        let sites = accesses.map(|access| access.point.site);
        if self.suspects.as_ref().is_some_and(|suspects| !suspects.wants(Code::DataRace, sites)) {
            self.doubted = true;
            return;
        }
        let hulls = members.map(|member| self.hulls.of(&mut self.pair.theory.terms, std::slice::from_ref(member)));
        let mut conflict = self.conflict(relation, members, hulls);
        if conflict == Term::FALSE {
            return;
        }
        if relation == Relation::SameGroup && self.has_sub_group_barriers {
            let (apart, other) =
                (self.pair.other_sub_group(relation), self.renamed_phase(relation, &b.access.sub_group_phase));
            let terms = &mut self.pair.theory.terms;
            let together = a.access.sub_group_phase.coincides(terms, &other);
            let unordered = terms.or(apart, together);
            conflict = terms.and(conflict, unordered);
        }
        let distinct_slots = self.tickets_differ(relation, accesses);
        let conflict = self.pair.theory.terms.and(conflict, distinct_slots);
        // Values only slow down a proof that the two never meet.
        if self.pair.decide(Some(relation), conflict, self.effort()).is_impossible() {
            return;
        }
        let same = self.compare(relation, a.access, b.access);
        let mut harmful = vec![conflict, self.pair.theory.terms.not(same)];
        for (side, access) in accesses.into_iter().enumerate().filter(|_| same != Term::FALSE) {
            let values = access.values.as_ref().map_or(&[][..], |values| &values.1);
            let facts = self.pair.theory.facts.about(&mut self.pair.theory.terms, values, access.point.order);
            harmful.push(if side == 0 { facts } else { self.pair.rename(relation, facts) });
        }
        let harmful = self.pair.theory.terms.all(&harmful);
        if self.decide(Code::DataRace, relation, accesses, [harmful, conflict])
            && self.lists_benign
            && self.suspects.as_ref().is_some_and(|suspects| suspects.wants(Code::BenignRace, sites))
        {
            self.decide(Code::BenignRace, relation, accesses, [conflict; 2]);
        }
    }

    fn effort(&self) -> Effort {
        if self.suspects.is_some() { Effort::Full } else { Effort::Glance }
    }

    /// Returns whether the first formula, which describes a race, is ruled out. The second is a part
    /// of it that was not, and whose model is a fair guess if the whole is too hard.
    fn decide(
        &mut self,
        code: Code,
        relation: Relation,
        accesses: [&Access; 2],
        [mut formula, part]: [Term; 2],
    ) -> bool {
        let effort =
            if formula == part || self.pair.theory.terms.depth(formula) < 24 { self.effort() } else { Effort::Glance };
        let mut answer = self.pair.decide(Some(relation), formula, effort);
        if matches!(answer, Answer::Unknown(_)) {
            (formula, answer) = (part, self.pair.decide(Some(relation), part, self.effort()));
        }
        let proved = answer.is_impossible();
        self.doubted |= !proved && code == Code::DataRace;
        if let Some(suspects) = &mut self.suspects
            && (code == Code::DataRace || matches!(answer, Answer::Possible(_)))
        {
            let suspicion = match accesses.iter().find(|access| access.manner == Manner::Ghost) {
                Some(_) if code == Code::BenignRace => return proved,
                Some(ghost) => Suspicion { code: Code::Assertion, sites: [ghost.point.site; 2] },
                None => Suspicion { code, sites: accesses.map(|access| access.point.site) },
            };
            let subject = Subject {
                accesses: accesses.map(|access| (access.offset, access.point.guard)).to_vec(),
                ..Subject::default()
            };
            suspects.add(
                Query { kernel: self.kernel, pair: self.pair, relation: Some(relation), formula, subject },
                suspicion,
                Some(accesses[0].object),
                answer,
            );
        }
        proved
    }

    fn renamed_phase(&mut self, relation: Relation, phase: &Phase) -> Phase {
        let mut starts = phase.0.to_vec();
        for start in &mut starts {
            start.iterations = start.iterations.iter().map(|number| self.pair.rename(relation, *number)).collect();
            start.when = self.pair.rename(relation, start.when);
        }
        Phase(starts.into())
    }
}

/// Whether one of them writes, and they are not both atomic at a scope that holds both work-items.
fn may_conflict(a: &Access, b: &Access, relation: Relation) -> bool {
    let needed = match relation {
        Relation::Anywhere | Relation::OtherGroup => Scope::Device,
        Relation::SameGroup | Relation::SameIterations => Scope::Group,
    };
    let covers = |access: &Access| matches!(access.manner, Manner::Atomic(scope, _) if scope >= needed);
    (a.writes || b.writes) && !(covers(a) && covers(b))
}
