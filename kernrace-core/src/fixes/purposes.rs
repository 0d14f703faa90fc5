//! Says what each barrier is for, by checking the kernel without it.

use crate::checks::{Limits, Proof, prove};
use crate::ir::{Command, Kernel, SiteId};
use crate::report::{BarrierPurpose, Code};
use crate::source::Span;
use crate::witness::Search;
use crate::{CheckOptions, Program};

/// What the proofs for all barriers of a kernel may cost together.
const STEPS: usize = 12_000_000;

/// One entry for each barrier of the source, however often it is inlined.
pub(crate) fn explain_barriers(
    program: &Program,
    kernel: &Kernel,
    options: &CheckOptions,
    preconditions: &[String],
) -> Vec<BarrierPurpose> {
    let mut barriers: Vec<SiteId> = Vec::new();
    Command::walk(&kernel.body, &mut |command| {
        if let Command::Barrier { site, .. } = command {
            barriers.push(*site);
        }
    });
    barriers.sort_by_key(|site| kernel.sites[*site].span);
    barriers.dedup_by_key(|site| kernel.sites[*site].span);
    let mut kernel = kernel.clone();
    if barriers.is_empty() || preconditions.iter().any(|text| program.require(&mut kernel, text).is_err()) {
        return Vec::new();
    }
    let options = CheckOptions { codes: vec![Code::DataRace, Code::BarrierDivergence], ..options.clone() };
    let baseline = prove(&kernel, &options, Limits::default());
    let mut steps = STEPS;
    let explain = |barrier: SiteId| {
        let without = Kernel { body: without(&kernel.body, &kernel, kernel.sites[barrier].span), ..kernel.clone() };
        let suspects = if baseline.holds() { 2 } else { Limits::default().suspects };
        let proof = prove(&without, &options, Limits { steps: steps / 2, suspects, ..Limits::default() });
        steps = steps.saturating_sub(proof.steps_spent);
        purpose(program, &without, &options, barrier, [&baseline, &proof])
    };
    barriers.into_iter().map(explain).collect()
}

fn purpose(
    program: &Program,
    without: &Kernel,
    options: &CheckOptions,
    barrier: SiteId,
    [baseline, proof]: [&Proof; 2],
) -> BarrierPurpose {
    let site = program.site(without, barrier);
    let told = |message: &str| BarrierPurpose {
        site: site.clone(),
        needed: !proof.holds(),
        message: message.into(),
        prevents: Vec::new(),
    };
    if proof.holds() {
        return told("not needed: the kernel is proved without this barrier, as long as the others stay");
    }
    let is_new =
        |sites: [SiteId; 2]| baseline.faults().all(|old| ![sites, [sites[1], sites[0]]].contains(&old.suspicion.sites));
    let races =
        proof.faults().filter(|suspect| suspect.suspicion.code == Code::DataRace && is_new(suspect.suspicion.sites));
    let races: Vec<_> = races.take(2).collect();
    let mut search = Search::new(program, without, options);
    let shown = races.iter().find(|race| search.explore(&race.guesses[0], &race.suspicion));
    let Some(race) = shown.or(races.first()) else {
        return told("its purpose is not known, since the kernel is not proved without it");
    };
    let mut prevents = race.suspicion.sites.map(|site| program.site(without, site));
    prevents.sort_by_key(|site| site.location.clone());
    let name = race.object.map_or("", |object| &without.objects[object].name);
    let lines = match prevents.each_ref().map(|site| site.location.line) {
        [one, other] if one == other => format!("on line {one}"),
        [one, other] => format!("between lines {one} and {other}"),
    };
    let verb = if shown.is_some() { "prevents" } else { "is needed to rule out" };
    BarrierPurpose { prevents: prevents.into(), ..told(&format!("{verb} a race on `{name}` {lines}")) }
}

fn without(commands: &[Command], kernel: &Kernel, barrier: Span) -> Vec<Command> {
    let inner = |commands: &[Command]| without(commands, kernel, barrier);
    let kept = commands.iter().filter_map(|command| match *command {
        Command::Barrier { site, .. } if kernel.sites[site].span == barrier => None,
        Command::If { condition, ref then, ref otherwise, site } => {
            Some(Command::If { condition, then: inner(then), otherwise: inner(otherwise), site })
        }
        Command::Block { label, ref body } => Some(Command::Block { label, body: inner(body) }),
        Command::Loop { label, ref body } => Some(Command::Loop { label, body: inner(body) }),
        _ => Some(command.clone()),
    });
    kept.collect()
}
