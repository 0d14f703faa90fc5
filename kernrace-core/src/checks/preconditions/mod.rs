//! Infers the launches and arguments for which a kernel is correct.
//!
//! Each failed proof gives a counterexample and candidate conditions. One that excludes the
//! counterexample is added, until the proof succeeds; then whatever is not needed is dropped.

mod condition;
mod coverage;
mod shape;
mod templates;

use condition::{Bound, Condition, Quantity};
use coverage::Coverage;
use shape::KernelShape;
use templates::Influence;
pub use templates::{Hints, Subject, hints};

use super::proof::{Detail, Limits, Proof, prove};
use super::suspects::Suspect;
use crate::ir::{Kernel, SiteId};
use crate::report::{Cause, Code};
use crate::symbolic::Passage;
use crate::{CheckOptions, Program};

/// What the search, and then the weakening of its result, may each cost.
const STEPS: usize = 500_000;
const MOST_ATTEMPTS: usize = 32;
const MOST_CHOICES: usize = 3;
/// A longer precondition, not counting ranges, is more likely an accident than what the author meant.
const MOST_PARTS: usize = 6;
/// The search starts from sizes and arguments of at most 2^14, at which hardly any index wraps.
const MODEST: i128 = 1 << 14;
/// The larger bounds that are tried afterwards. One is the limit of `mul24`.
const ROOMIER: [i128; 7] = [1 << 15, 1 << 16, 1 << 20, (1 << 23) - 1, 1 << 26, 1 << 28, 1 << 30];

pub enum Inference {
    /// The kernel is proved under these requirements.
    Proved(Vec<String>),
    /// These requirements are the natural ones, but leave a suspected fault. There may be none.
    Insufficient(Vec<String>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Part {
    condition: Condition,
    /// Whether it only keeps a quantity in a modest range.
    is_range: bool,
}

struct Inferrer<'a> {
    program: &'a Program,
    kernel: &'a Kernel,
    options: CheckOptions,
    shape: KernelShape,
    steps: usize,
    attempts: usize,
    /// The sites of every suspected fault so far.
    sites: Vec<SiteId>,
    knows_all_sites: bool,
    baseline: Option<Coverage>,
    /// The conditions at the first dead end.
    natural: Option<Vec<Part>>,
}

/// Looks for a precondition of a kernel whose `proof` failed only on suspected faults.
pub fn infer(program: &Program, kernel: &Kernel, options: &CheckOptions, proof: &Proof) -> Inference {
    let mut options = options.clone();
    options.codes.retain(|code| *code != Code::BenignRace);
    let sites = proof.faults().flat_map(|suspect| suspect.suspicion.sites).collect();
    let mut inferrer = Inferrer {
        program,
        kernel,
        options,
        shape: KernelShape::of(kernel),
        steps: STEPS,
        attempts: 0,
        sites,
        knows_all_sites: false,
        baseline: None,
        natural: None,
    };
    let found = proof.faults().next().and_then(|suspect| inferrer.exclude(&[], suspect));
    match found {
        Some(parts) => Inference::Proved(inferrer.texts(&parts)),
        None => {
            let natural = inferrer.natural.take().filter(|parts| !parts.is_empty() && !inferrer.hides(parts));
            Inference::Insufficient(inferrer.texts(&natural.unwrap_or_default()))
        }
    }
}

impl Inferrer<'_> {
    fn texts(&self, parts: &[Part]) -> Vec<String> {
        let mut sorted: Vec<&Part> = parts.iter().collect();
        sorted.sort_by_key(|part| (part.is_range, part.condition.quantities()));
        sorted.into_iter().map(|part| part.condition.text(self.kernel)).collect()
    }

    fn required(&self, parts: &[Part]) -> Option<Kernel> {
        let mut kernel = self.kernel.clone();
        self.texts(parts).iter().try_for_each(|text| self.program.require(&mut kernel, text)).ok()?;
        Some(kernel)
    }

    /// Fails if the budget is spent.
    fn attempt(&mut self, parts: &[Part], steps: usize, detail: Detail) -> Option<Proof> {
        let kernel = self.required(parts).filter(|_| self.steps > 0)?;
        let proof = prove(
            &kernel,
            &self.options,
            Limits { steps: steps.min(self.steps), suspects: 1, detail, ..Limits::default() },
        );
        self.steps = self.steps.saturating_sub(proof.steps_spent + kernel.exprs.len() / 2);
        Some(proof)
    }

    /// Adds to `parts` until the kernel is proved.
    fn complete(&mut self, parts: &[Part]) -> Option<Vec<Part>> {
        self.attempts += 1;
        let proof =
            (self.attempts <= MOST_ATTEMPTS).then(|| self.attempt(parts, STEPS / 2, Detail::Hints)).flatten()?;
        if proof.holds() {
            let searching = std::mem::replace(&mut self.steps, STEPS);
            let parts = self.weaken(parts.to_vec(), &proof);
            self.steps = searching.saturating_sub(STEPS - self.steps);
            return Some(parts).filter(|parts| !parts.is_empty() && !self.hides(parts));
        }
        if proof.gaps.iter().any(|gap| gap.cause == Cause::Assumptions) {
            // The newest condition may need a larger value than the modest ones.
            let newest = parts.last()?.condition.quantities();
            let roomy: Vec<Part> = parts
                .iter()
                .filter(|part| !(is_cap(part) && newest.contains(&part.condition.quantities()[0])))
                .cloned()
                .collect();
            return (roomy.len() < parts.len() && roomy.last() == parts.last())
                .then(|| self.complete(&roomy))
                .flatten();
        }
        let suspect = proof.faults().next()?;
        self.sites.extend(suspect.suspicion.sites);
        self.exclude(parts, suspect)
    }

    /// Tries the conditions that may rule out `suspect`, which remains under `parts`.
    fn exclude(&mut self, parts: &[Part], suspect: &Suspect) -> Option<Vec<Part>> {
        let ranges = modest_ranges(&suspect.hints, parts);
        if !ranges.is_empty() {
            return self.complete(&[parts, &ranges].concat());
        }
        // A query that the prover gave up on says little about which condition is missing.
        let most = if suspect.cause == Cause::Budget { MOST_PARTS / 2 } else { MOST_PARTS };
        if suspect.cause == Cause::Budget {
            self.natural.get_or_insert_with(|| parts.to_vec());
        }
        let (guess, is_short) = (&suspect.guesses[0], parts.iter().filter(|part| !part.is_range).count() < most);
        let candidates =
            [self.shape.unused_dimensions(guess), suspect.hints.conditions.clone(), self.shape.last_resorts(guess)]
                .concat();
        let mut tried: Vec<Condition> = Vec::new();
        for condition in candidates.into_iter().filter(|condition| is_short && condition.excludes(self.kernel, guess)) {
            if tried.len() < MOST_CHOICES
                && !tried.contains(&condition)
                && parts.iter().all(|part| part.condition != condition)
            {
                tried.push(condition.clone());
                if let Some(found) = self.complete(&[parts, &[Part { condition, is_range: false }]].concat()) {
                    return Some(found);
                }
            }
        }
        // The group sizes that the kernel's strides suggest are natural even if they prove nothing.
        let caps = (0..3).filter_map(|dimension| {
            let caps = suspect.hints.conditions.iter().filter_map(|condition| match condition {
                Condition::NotNegative(polynomial) => polynomial
                    .as_bound()
                    .filter(|bound| (bound.quantity, bound.coefficient) == (Quantity::LocalSize(dimension), -1)),
                _ => None,
            });
            caps.map(|bound| bound.constant).min().map(|most| Part {
                condition: Condition::at_most(Quantity::LocalSize(dimension), most),
                is_range: false,
            })
        });
        self.natural
            .get_or_insert_with(|| parts.iter().cloned().chain(caps.filter(|cap| !parts.contains(cap))).collect());
        None
    }

    /// Drops and loosens what the proof can do without. Each try may take a little more than that proof.
    fn weaken(&mut self, mut parts: Vec<Part>, proof: &Proof) -> Vec<Part> {
        let (steps, detail) =
            (2 * proof.steps_spent + 15_000, if proof.needed_enumeration { Detail::Guesses } else { Detail::None });
        let adopt = |this: &mut Self, parts: &mut Vec<Part>, weaker: Vec<Part>| {
            let holds = weaker != *parts
                && !weaker.is_empty()
                && this.attempt(&weaker, steps, detail).is_some_and(|proof| proof.holds());
            if holds {
                *parts = weaker;
            }
            holds
        };
        let groups: [fn(&Part) -> bool; 2] = [|part| part.is_range, is_cap];
        for is_member in groups {
            let without = parts.iter().filter(|part| !is_member(part)).cloned().collect();
            adopt(self, &mut parts, without);
        }
        let mut order = parts.clone();
        order.sort_by_key(|part| !part.is_range);
        for part in order {
            let without = parts.iter().filter(|other| **other != part).cloned().collect();
            if !adopt(self, &mut parts, without)
                && let Some(Bound { quantity, coefficient: 1, constant: -1 }) = bound_of(&part)
            {
                let zero = Part { condition: Condition::at_least(quantity, 0), is_range: true };
                let loosened =
                    parts.iter().map(|other| if *other == part { zero.clone() } else { other.clone() }).collect();
                adopt(self, &mut parts, loosened);
            }
        }
        let mut bounds = &ROOMIER[..];
        while !bounds.is_empty() && parts.iter().any(is_cap) {
            let middle = (bounds.len() - 1) / 2;
            let raise = |part: &Part| match bound_of(part) {
                Some(Bound { quantity, coefficient: -1, constant: most }) => {
                    Part { condition: Condition::at_most(quantity, most.max(bounds[middle])), is_range: true }
                }
                _ => part.clone(),
            };
            let raised: Vec<Part> = parts.iter().map(raise).collect();
            bounds = if raised == parts || adopt(self, &mut parts, raised) {
                &bounds[middle + 1..]
            } else {
                &bounds[..middle]
            };
        }
        parts
    }

    /// Whether `parts` close a way to a suspected fault that is otherwise open.
    fn hides(&mut self, parts: &[Part]) -> bool {
        let Some(kernel) = self.required(parts) else { return true };
        let mut coverage = Coverage::of(&kernel, &self.options.assumptions);
        // A cap on the group can remove a second fault before the search has seen it.
        if parts
            .iter()
            .any(|part| part.condition.quantities().iter().any(|size| matches!(size, Quantity::LocalSize(_))))
            && !std::mem::replace(&mut self.knows_all_sites, true)
        {
            let all = prove(
                self.kernel,
                &self.options,
                Limits { steps: STEPS / 20, detail: Detail::None, ..Limits::default() },
            );
            self.sites.extend(all.faults().flat_map(|suspect| suspect.suspicion.sites));
        }
        let is_flat = |dimension: usize| {
            let sizes = [Quantity::LocalSize, Quantity::NumGroups, Quantity::GlobalSize];
            sizes.iter().any(|size| parts.iter().any(|part| part.condition == Condition::exactly(size(dimension), 1)))
        };
        let mut passages = coverage::passages_to(self.kernel, &self.sites);
        for dimension in (0..3).filter(|dimension| !is_flat(*dimension)) {
            passages.extend(self.sites.iter().map(|site| Passage::Together(*site, dimension)));
        }
        passages.sort_unstable();
        passages.dedup();
        passages.into_iter().any(|passage| {
            coverage.allows(passage) != Some(true)
                && self
                    .baseline
                    .get_or_insert_with(|| Coverage::of(self.kernel, &self.options.assumptions))
                    .allows(passage)
                    == Some(true)
        })
    }
}

fn bound_of(part: &Part) -> Option<Bound> {
    match &part.condition {
        Condition::NotNegative(polynomial) if part.is_range => polynomial.as_bound(),
        _ => None,
    }
}

fn is_cap(part: &Part) -> bool {
    matches!(bound_of(part), Some(Bound { coefficient: -1, .. }))
}

/// Modest ranges for the quantities of a suspected fault that `parts` do not speak of yet.
fn modest_ranges(hints: &Hints, parts: &[Part]) -> Vec<Part> {
    let sizes = hints.quantities.iter().filter(|own| !own.quantity.is_input());
    let largest_stated = sizes.clone().map(|own| own.range.low).max().unwrap_or(1);
    let three_dimensions = sizes.filter(|own| own.range.high > 1).count() == 3;
    let most =
        (2 * largest_stated as u128).next_power_of_two().max(if three_dimensions { 1 << 9 } else { MODEST as u128 })
            as i128;
    let mut conditions = Vec::new();
    for &Influence { quantity, range, scales } in &hints.quantities {
        if parts.iter().any(|part| part.condition.quantities().contains(&quantity)) {
            continue;
        }
        let least = i128::from(scales);
        conditions.extend((range.low < least && least <= range.high).then(|| Condition::at_least(quantity, least)));
        conditions.extend((range.low < most && most < range.high).then(|| Condition::at_most(quantity, most)));
    }
    conditions.into_iter().map(|condition| Part { condition, is_range: true }).collect()
}
