//! What a proof attempt could not rule out.

use super::pair::{Pair, Relation};
use super::preconditions::{Hints, Subject, hints};
use super::proof::Detail;
use crate::ir::{Kernel, ObjectId, SiteId};
use crate::prover::{Answer, Term};
use crate::report::{Cause, Code};
use crate::suspicion::{Guess, Suspicion};

/// An unrolled site has many instances, and the first model may be one that no run reaches.
const MOST_GUESSES: usize = 2;
/// Once the proof has failed, more work only finds further faults.
const STEPS_AFTER_FAILURE: usize = 250_000;

/// A fault that was not ruled out.
#[derive(Clone, Debug)]
pub struct Suspect {
    pub suspicion: Suspicion,
    pub object: Option<ObjectId>,
    pub guesses: Vec<Guess>,
    /// Why there is no proof, should no run confirm the fault.
    pub cause: Cause,
    /// What might rule it out, if that was asked for.
    pub hints: Hints,
}

/// Something other than a suspected fault that stands in the way of a proof.
#[derive(Clone, Debug)]
pub struct Gap {
    pub cause: Cause,
    pub message: String,
    pub site: Option<SiteId>,
}

#[derive(Clone, Debug, Default)]
pub struct Suspects {
    pub list: Vec<Suspect>,
    /// No check looks further once the list is this long.
    pub most: usize,
    pub detail: Detail,
    /// The steps that were given up when the proof failed.
    pub steps_waived: usize,
}

impl Suspects {
    pub fn is_full(&self) -> bool {
        self.list.iter().filter(|suspect| suspect.suspicion.code != Code::BenignRace).count() >= self.most
    }

    fn find(&self, code: Code, sites: [SiteId; 2]) -> Option<usize> {
        let [a, b] = sites;
        self.list
            .iter()
            .position(|known| known.suspicion.code == code && [[a, b], [b, a]].contains(&known.suspicion.sites))
    }

    /// Whether another instance of this fault is worth a query.
    pub fn wants(&self, code: Code, sites: [SiteId; 2]) -> bool {
        !self.is_full()
            && self.find(code, sites).is_none_or(|index| {
                self.list[index].guesses.len() < MOST_GUESSES
                    && self.list[index].cause != Cause::Budget
                    && self.detail != Detail::None
            })
    }

    /// Adds a fault unless `answer` rules out `formula`, which describes it.
    pub fn add(&mut self, query: Query<'_>, suspicion: Suspicion, object: Option<ObjectId>, answer: Answer) {
        let cause = match answer {
            Answer::Impossible => return,
            Answer::Possible(_) => Cause::LostPrecision,
            Answer::Unknown(_) => Cause::Budget,
        };
        let guess = match self.detail {
            Detail::None => Guess::default(),
            _ => query.pair.guess(query.kernel, query.relation, query.formula, answer),
        };
        if suspicion.code != Code::BenignRace {
            self.steps_waived += query.pair.theory.prover.steps.cap(STEPS_AFTER_FAILURE);
        }
        match self.find(suspicion.code, suspicion.sites) {
            Some(index) => self.list[index].guesses.push(guess),
            None => {
                let wants_hints = self.detail == Detail::Hints && suspicion.code != Code::BenignRace;
                let hints = if wants_hints {
                    hints(query.kernel, &mut query.pair.theory, &query.subject, query.formula)
                } else {
                    Hints::default()
                };
                self.list.push(Suspect { suspicion, object, guesses: vec![guess], cause, hints });
            }
        }
    }
}

/// A formula, and all that is needed to turn its model into a launch.
pub struct Query<'a> {
    pub kernel: &'a Kernel,
    pub pair: &'a mut Pair,
    pub relation: Option<Relation>,
    pub formula: Term,
    pub subject: Subject,
}
