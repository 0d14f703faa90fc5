//! Hands suspects to the witness search.

use crate::CheckOptions;
use crate::checks::{Detail, Limits, Proof, Suspect, prove};
use crate::ir::{Command, Kernel};
use crate::report::{Cause, Code};
use crate::witness::Search;

/// How many suspects get a search beyond their own models.
const MOST_EXPLORED: usize = 6;
const BOUNDED: Limits = Limits { steps: 150_000, suspects: 6, iterations: Some(3), detail: Detail::Guesses };

/// Replays each suspect's models until one confirms it.
fn replay<'s>(search: &mut Search<'_>, suspects: impl Iterator<Item = &'s Suspect>) {
    for suspect in suspects {
        for guess in &suspect.guesses {
            if search.replay(guess, &suspect.suspicion) {
                break;
            }
        }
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
    let mut has_loop = false;
    Command::walk(&kernel.body, &mut |command| has_loop |= matches!(command, Command::Loop { .. }));
    // Cutting loops short makes a model exact, but no query easier.
    if has_loop
        && !has_fault(search)
        && asked().any(|suspect| suspect.cause == Cause::LostPrecision && suspect.suspicion.code != Code::BenignRace)
    {
        replay(search, prove(kernel, options, BOUNDED).faults());
    }
}
