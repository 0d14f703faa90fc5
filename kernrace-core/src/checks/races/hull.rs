//! One access that stands for many, so that n accesses need far fewer than n² queries.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::ir::Scope;
use crate::prover::{Range, Term, Terms, gcd};
use crate::symbolic::tags::{DATA, ITERATION};
use crate::symbolic::{Access, Manner, Start};

const WIDEST_NOISE: i128 = 1 << 16;

/// An access, in one of the intervals that it may be in.
#[derive(Clone)]
pub struct Member<'t> {
    pub access: &'t Access,
    /// Its guard, with the condition of that interval.
    pub guard: Term,
    /// The iterations of the barrier that opened the interval.
    pub interval: Rc<[Term]>,
    /// The coefficients of the offset, and then its constant, without its noise.
    numbers: Vec<i128>,
    /// The summands of the offset that are small and come from data, such as a masked value.
    noise: Term,
}

/// What the members of a class have in common. Their offsets differ only in their numbers.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Likeness {
    atoms: Vec<Term>,
    row: [Term; 2],
    bytes: u64,
    writes: bool,
    atomic: Option<Scope>,
    interval: Rc<[Term]>,
}

/// Sorts accesses into classes. The members of each are ordered so that neighbours are alike.
pub fn classes<'t>(
    terms: &mut Terms,
    accesses: impl Iterator<Item = (&'t Access, Option<&'t Start>)>,
) -> Vec<Vec<Member<'t>>> {
    let (mut classes, mut positions): (Vec<Vec<Member<'_>>>, _) = (Vec::new(), FxHashMap::default());
    for (access, start) in accesses {
        let (constant, mut parts) = terms.summands(access.offset);
        let noise: Vec<_> = parts
            .extract_if(.., |part| terms.tags(part.0) & DATA != 0 && terms.range(part.0).width() < WIDEST_NOISE)
            .collect();
        let noise = terms.sorted_sum(0, &noise);
        let interval = start.map_or_else(|| Rc::from([]), |start| start.iterations.clone());
        let atomic = if let Manner::Atomic(scope, _) = access.manner { Some(scope) } else { None };
        let atoms = parts.iter().map(|part| part.0).collect();
        let likeness = Likeness {
            atoms,
            row: access.row,
            bytes: access.bytes,
            writes: access.writes,
            atomic,
            interval: interval.clone(),
        };
        let position = *positions.entry(likeness).or_insert(classes.len());
        if position == classes.len() {
            classes.push(Vec::new());
        }
        let guard = terms.and(access.point.guard, start.map_or(Term::TRUE, |start| start.when));
        classes[position].push(Member {
            access,
            guard,
            interval,
            noise,
            numbers: parts.iter().map(|part| part.1).chain([constant]).collect(),
        });
    }
    for class in &mut classes {
        class.sort_by(|a, b| (a.guard, &a.numbers).cmp(&(b.guard, &b.numbers)));
    }
    classes
}

/// An over-approximation of some members of a class.
#[derive(Clone, Copy)]
pub struct Hull {
    pub offset: Term,
    pub guard: Term,
    /// The number of the first command among them.
    pub order: usize,
}

/// Makes hulls. Equal hulls are equal terms, so their queries are asked once.
#[derive(Default)]
pub struct Hulls {
    /// The symbol that picks among so many values, for each number of an offset.
    choices: FxHashMap<(usize, i128), Term>,
}

impl Hulls {
    /// Lets each number range over the smallest arithmetic progression that holds the members' own.
    pub fn of(&mut self, terms: &mut Terms, members: &[Member<'_>]) -> Hull {
        let first = &members[0];
        let mut hull = Hull { offset: first.access.offset, guard: first.guard, order: first.access.point.order };
        if members.len() == 1 {
            return hull;
        }
        for member in members {
            hull.order = hull.order.min(member.access.point.order);
            if member.guard != hull.guard {
                let theirs = terms.conjuncts(member.guard);
                let common: Vec<Term> =
                    terms.conjuncts(hull.guard).into_iter().filter(|own| theirs.binary_search(own).is_ok()).collect();
                hull.guard = terms.all(&common);
            }
        }
        let quiet = terms.subtract(first.access.offset, first.noise);
        let atoms = terms.summands(quiet).1.into_iter().map(|part| part.0).chain([Term::ONE]);
        let shares_noise = members.iter().all(|member| member.noise == first.noise);
        let mut parts = vec![(if shares_noise { first.noise } else { Term::ZERO }, 1)];
        for (index, atom) in atoms.enumerate() {
            let (mut range, mut step) = (Range::point(first.numbers[index]), 0);
            for member in members {
                let noise = if atom == Term::ONE && !shares_noise { member.noise } else { Term::ZERO };
                range = range.hull(terms.range(noise).plus(Range::point(member.numbers[index])));
                step = gcd(gcd(step, terms.content(noise)), member.numbers[index] - first.numbers[index]);
            }
            // A range that has been narrowed need not begin at one of the values.
            range.low -= if step > 0 { (range.low - first.numbers[index]).rem_euclid(step) } else { 0 };
            parts.push((atom, range.low));
            if step > 0 {
                let last = range.width() / step;
                let choice =
                    *self.choices.entry((index, last)).or_insert_with(|| terms.symbol(Range::new(0, last), ITERATION));
                parts.push((terms.multiply(choice, atom), step));
            }
        }
        hull.offset = terms.sum(0, &parts);
        hull
    }
}

/// Where to cut members in two: between different guards if that is not too lopsided, else at the
/// widest gap in the middle.
pub fn cut(members: &[Member<'_>]) -> usize {
    let (count, middle) = (members.len(), members.len() / 2);
    let gap = |index: usize| {
        let (before, after) = (&members[index - 1], &members[index]);
        let distance = before.numbers.iter().zip(&after.numbers).map(|(a, b)| (a - b).abs()).max();
        (
            before.guard != after.guard,
            if before.guard == after.guard { distance } else { None },
            std::cmp::Reverse(index.abs_diff(middle)),
        )
    };
    ((count / 4).max(1)..=(count - 1).min(count - count / 4)).max_by_key(|index| gap(*index)).unwrap_or(middle)
}
