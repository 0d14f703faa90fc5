//! Which loads an access's index and value come from, whatever the order of commands.

use std::collections::BTreeSet;

use crate::concrete::Targets;
use crate::ir::{Command, ExprId, ExprKind, Kernel, ObjectId, SiteId};

/// The loads that feed one access directly, each with an object that it may read.
#[derive(Default)]
pub(super) struct Origins {
    pub of_index: BTreeSet<(SiteId, ObjectId)>,
    pub of_value: BTreeSet<(SiteId, ObjectId)>,
}

impl Origins {
    pub fn of(kernel: &Kernel, site: SiteId) -> Self {
        let targets = Targets::new(kernel);
        let mut definitions = vec![Vec::new(); kernel.variables.len()];
        let mut access = None;
        Command::walk(&kernel.body, &mut |command| {
            match command {
                Command::Assign { target, .. } => definitions[target.index()].push(command),
                Command::Load { targets, .. } => targets.iter().for_each(|to| definitions[to.index()].push(command)),
                _ => {}
            }
            access = if command.access_site() == Some(site) { Some(command) } else { access };
        });
        let loads = |mut pending: Vec<ExprId>| {
            let (mut found, mut seen) = (BTreeSet::new(), BTreeSet::new());
            while let Some(expr) = pending.pop() {
                let ExprKind::Variable(variable) = kernel.exprs[expr].kind else {
                    kernel.exprs[expr].kind.for_each_operand(|operand| pending.push(operand));
                    continue;
                };
                for definition in if seen.insert(variable) { &definitions[variable.index()][..] } else { &[] } {
                    match definition {
                        Command::Assign { value, .. } => pending.push(*value),
                        Command::Load { address, site, .. } => {
                            found.extend(targets.of(*address).into_iter().map(|object| (*site, object)));
                        }
                        _ => {}
                    }
                }
            }
            found
        };
        match access {
            Some(Command::Store { address, values, .. }) => {
                Self { of_index: loads(vec![*address]), of_value: loads(values.clone()) }
            }
            Some(Command::Load { address, .. }) => Self { of_index: loads(vec![*address]), ..Self::default() },
            _ => Self::default(),
        }
    }
}
