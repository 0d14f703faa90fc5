//! A precondition must not hide a bug by keeping work-items away from it.

use crate::Assumptions;
use crate::checks::pair::{Pair, Relation};
use crate::ir::{Command, Kernel, LabelId, SiteId};
use crate::prover::{Answer, Effort, Prover, Steps};
use crate::symbolic::{Focus, Passage, PointsTo, Trace, execute};

const STEPS: usize = 150_000;

/// The passages of one execution.
pub struct Coverage {
    pair: Pair,
    trace: Trace,
}

impl Coverage {
    /// The kernel's own `__requires` are left out: they often fix sizes, and so decide branches that
    /// are there for other sizes.
    pub fn of(kernel: &Kernel, assumptions: &Assumptions) -> Self {
        let count = kernel.objects.len();
        let focus = Focus {
            watched: vec![true; count],
            valued: vec![false; count],
            assertions: true,
            iterations: None,
            passages: true,
        };
        let (theory, trace) =
            execute(&PointsTo::new(kernel), kernel, assumptions, &focus, Prover::new(Steps::new(STEPS)));
        Self { pair: Pair::new(theory), trace }
    }

    /// Whether a work-item can take `wanted`, if the prover can tell.
    pub fn allows(&mut self, wanted: Passage) -> Option<bool> {
        let (recorded, dimension) = match wanted {
            Passage::Together(site, dimension) => {
                (Passage::Site(site), Some(self.pair.theory.launch.dimensions[dimension]))
            }
            _ => (wanted, None),
        };
        let mut answer = (!self.trace.cut_short).then_some(false);
        for instance in self.trace.passages.iter().filter(|instance| instance.passage == recorded) {
            let mut formula = self.pair.theory.informed(instance.guard, instance.order);
            if let Some(dimension) = dimension {
                let both = [
                    formula,
                    self.pair.rename(Relation::Anywhere, formula),
                    self.pair.differs(Relation::Anywhere, dimension.position),
                ];
                formula = self.pair.theory.terms.all(&both);
            }
            match self.pair.decide(dimension.map(|_| Relation::Anywhere), formula, Effort::Full) {
                Answer::Possible(_) => return Some(true),
                Answer::Unknown(_) => answer = None,
                Answer::Impossible => {}
            }
        }
        answer
    }
}

/// What must stay possible for a fault at `sites` to stay in view: reaching them, both ways of each
/// branch that decides that, and a second round of each loop around them.
pub fn passages_to(kernel: &Kernel, sites: &[SiteId]) -> Vec<Passage> {
    let mut passages: Vec<Passage> = sites.iter().map(|site| Passage::Site(*site)).collect();
    collect(&kernel.body, sites, &mut Vec::new(), &mut passages);

    passages
}

/// Returns whether `commands` hold one of `sites`. `exits` gathers the branches that decide on a jump
/// to a label that has not been reached yet.
fn collect(
    commands: &[Command],
    sites: &[SiteId],
    exits: &mut Vec<(LabelId, Option<SiteId>)>,
    passages: &mut Vec<Passage>,
) -> bool {
    let both_ways = |site: SiteId| [Passage::Branch(site, true), Passage::Branch(site, false)];
    let mut found = false;
    for command in commands {
        let earlier = exits.len();
        match command {
            Command::If { then, otherwise, site, .. } => {
                let inside = [then, otherwise].map(|branch| collect(branch, sites, exits, passages)).contains(&true);
                passages.extend(both_ways(*site).into_iter().filter(|_| inside));
                exits[earlier..].iter_mut().for_each(|exit| exit.1 = exit.1.or(Some(*site)));
                found |= inside;
            }
            Command::Block { label, body } | Command::Loop { label, body } => {
                let inside = collect(body, sites, exits, passages);
                passages.extend((inside && matches!(command, Command::Loop { .. })).then_some(Passage::Repeat(*label)));
                exits.retain(|exit| exit.0 != *label);
                found |= inside;
            }
            Command::Exit { label, .. } => exits.push((*label, None)),
            _ if command.fault_site().is_some_and(|site| sites.contains(&site)) => {
                passages.extend(exits.iter().filter_map(|exit| exit.1).flat_map(both_ways));
                found = true;
            }
            _ => {}
        }
    }
    found
}
