//! Hands suspects to the witness search.

use super::proof::{Detail, Limits, Proof, prove};
use super::suspects::Suspect;
use crate::CheckOptions;
use crate::ir::Kernel;
use crate::report::Code;
use crate::witness::Search;

/// How many suspects get a search beyond their own models.
const MOST_EXPLORED: usize = 6;
const BOUNDED: Limits = Limits { steps: 300_000, suspects: 6, iterations: Some(3), detail: Detail::Guesses };

/// Replays each model.
fn replay<'s>(search: &mut Search<'_>, suspects: impl Iterator<Item = &'s Suspect>) {
    for suspect in suspects {
        suspect.guesses.iter().any(|guess| search.replay(guess, &suspect.suspicion));
    }
}

pub fn has_fault(search: &Search<'_>) -> bool {
    search.confirmed().iter().any(|confirmed| confirmed.suspicion.code != Code::BenignRace)
}

/// Confirms as many suspects as it can: by their models, by a search around them, and by models of
/// the kernel with its loops cut short.
pub fn confirm(search: &mut Search<'_>, kernel: &Kernel, options: &CheckOptions, proof: &Proof) {
    let asked = || proof.suspects.iter().filter(|suspect| options.codes.contains(&suspect.suspicion.code));
    replay(search, asked());
    let mut explored = 0;
    for suspect in asked().filter(|suspect| suspect.suspicion.code != Code::BenignRace) {
        if explored < MOST_EXPLORED && !search.is_confirmed(&suspect.suspicion) {
            explored += 1;
            search.explore(&suspect.guesses[0], &suspect.suspicion);
        }
    }
    if explored > 0 && !has_fault(search) && kernel.labels.iter().next().is_some() {
        replay(search, prove(kernel, options, BOUNDED).faults());
    }
}
