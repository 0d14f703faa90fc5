//! Turns what was confirmed and what was not into findings, one for each bug.

use crate::checks::{Proof, Suspect};
use crate::ir::{Command, Kernel, ObjectId, SiteId};
use crate::report::{Cause, Certainty, Code, Finding, Level, Obstacle, Site};
use crate::source::Span;
use crate::suspicion::Suspicion;
use crate::witness::{Confirmed, Search};
use crate::{CheckOptions, Program};

/// A finding names at most this many places.
const MOST_SITES: usize = 16;

fn add_sites(finding: &mut Finding, sites: impl Iterator<Item = Site>) {
    let label = if matches!(finding.code, Code::DataRace | Code::BenignRace) {
        "this access is part of the same race"
    } else {
        "the same fault shows here"
    };
    for site in sites {
        if finding.sites.len() < MOST_SITES && finding.sites.iter().all(|known| known.location != site.location) {
            finding.sites.push(site.labelled(label));
        }
    }
}

/// Races that the same edit removes are one bug. So are the accesses that the same buffer contents
/// send out of bounds, which are the ones at warning level.
pub fn merge_by_cause(findings: Vec<Finding>) -> Vec<Finding> {
    let follows_data = |finding: &Finding| finding.code == Code::OutOfBounds && finding.level == Level::Warning;
    let is_same = |a: &Finding, b: &Finding| {
        (a.fix.is_some() && a.fix == b.fix) || (follows_data(a) && follows_data(b) && a.notes == b.notes)
    };
    let mut merged: Vec<Finding> = Vec::new();
    for finding in findings {
        match merged.iter_mut().find(|other| is_same(other, &finding)) {
            Some(same) => add_sites(same, finding.sites.into_iter()),
            None => merged.push(finding),
        }
    }
    merged
}

pub struct Reporter<'a> {
    pub program: &'a Program,
    pub kernel: &'a Kernel,
    pub options: &'a CheckOptions,
}

impl Reporter<'_> {
    /// Sorts faults into bugs. Races on one object are one bug if they share a write, or if each is a
    /// write that races with itself. Other faults are if they share their object or their place.
    fn bugs<'f, T>(
        &self,
        faults: impl Iterator<Item = &'f T>,
        describe: impl Fn(&T) -> (&Suspicion, Option<ObjectId>),
    ) -> Vec<Vec<&'f T>> {
        let mut writes: Vec<Span> = Vec::new();
        Command::walk(&self.kernel.body, &mut |command| {
            writes.extend(command.write_site().map(|site| self.kernel.sites[site].span));
        });
        let is_same_bug = |(a, object): (&Suspicion, _), (b, other_object): (&Suspicion, _)| {
            let is_race = matches!(a.code, Code::DataRace | Code::BenignRace);
            let (own, others) =
                (a.sites.map(|site| self.kernel.sites[site].span), b.sites.map(|site| self.kernel.sites[site].span));
            let shares_place = own.iter().any(|span| others.contains(span) && (!is_race || writes.contains(span)));
            let is_solitary = own[0] == own[1] && others[0] == others[1];
            a.code == b.code && (shares_place || (is_solitary && Option::is_some(&object) && object == other_object))
        };
        let mut bugs: Vec<Vec<&T>> = Vec::new();
        for fault in faults {
            match bugs.iter_mut().find(|bug| bug.iter().any(|other| is_same_bug(describe(other), describe(fault)))) {
                Some(bug) => bug.push(fault),
                None => bugs.push(vec![fault]),
            }
        }
        bugs
    }

    /// Adds the other places of the same bug.
    fn add_sites(&self, finding: &mut Finding, sites: impl Iterator<Item = SiteId>) {
        add_sites(finding, sites.map(|site| self.program.site(self.kernel, site)));
    }

    /// The confirmed findings, each with the faults that it stands for, the one shown first.
    pub fn confirmed<'s>(&self, search: &'s Search<'_>) -> Vec<(Finding, Vec<&'s Confirmed>)> {
        let report = |bug: Vec<&'s Confirmed>| {
            let mut finding = search.finding(bug[0]);
            self.add_sites(&mut finding, bug[1..].iter().flat_map(|other| other.suspicion.sites));
            (finding, bug)
        };
        self.bugs(search.confirmed().iter(), |confirmed| (&confirmed.suspicion, confirmed.object()))
            .into_iter()
            .map(report)
            .collect()
    }

    /// The suspects that no run met. Beside a confirmed fault of their kind they are only noise: the
    /// next check shows what is left of them.
    pub fn possible(&self, search: &Search<'_>, proof: &Proof) -> Vec<Finding> {
        let is_open = |suspect: &&Suspect| {
            let code = suspect.suspicion.code;
            let outdone = match code {
                Code::BenignRace => search.is_confirmed(&suspect.suspicion),
                _ => search.confirmed().iter().any(|confirmed| confirmed.suspicion.code == code),
            };
            self.options.codes.contains(&code) && !outdone
        };
        let report = |bug: Vec<&Suspect>| {
            let mut finding =
                self.describe(bug[0], bug.iter().any(|suspect| search.rests_on_synchronisation(&suspect.suspicion)));
            self.add_sites(&mut finding, bug[1..].iter().flat_map(|other| other.suspicion.sites));
            finding
        };
        self.bugs(proof.suspects.iter().filter(is_open), |suspect| (&suspect.suspicion, suspect.object))
            .into_iter()
            .map(report)
            .collect()
    }

    fn describe(&self, suspect: &Suspect, rests_on_synchronisation: bool) -> Finding {
        let name = suspect.object.map_or("", |object| &self.kernel.objects[object].name);
        let (message, labels): (String, &[&str]) = match suspect.suspicion.code {
            Code::DataRace => (
                format!("two work-items may race on `{name}`"),
                &["one work-item's access", "another work-item's access"],
            ),
            Code::BenignRace => (
                format!("two work-items may meet on `{name}`, with the same value"),
                &["one work-item's access", "another work-item's access"],
            ),
            Code::BarrierDivergence => (
                "the work-items of a group may not reach this call together".into(),
                &["not shown to be reached by all or none"],
            ),
            Code::OutOfBounds => (format!("an access to `{name}` may be out of bounds"), &["not shown to stay inside"]),
            Code::Assertion => ("an assertion may fail".into(), &["not shown to hold"]),
        };
        let sites = suspect
            .suspicion
            .sites
            .iter()
            .zip(labels)
            .map(|(site, label)| self.program.site(self.kernel, *site).labelled(*label));
        let mut finding = Finding::new(suspect.suspicion.code, Certainty::Possible, message, sites.collect());
        if suspect.suspicion.code != Code::BenignRace {
            let (cause, note) = match suspect.cause {
                _ if rests_on_synchronisation => {
                    (Cause::Unsupported, "a lock or a release/acquire pair may order the two, and neither is modelled")
                }
                Cause::Budget => (Cause::Budget, "the prover's step budget ran out, and no run showed the fault"),
                cause => (cause, "what is known of the values here does not rule it out, but no run showed the fault"),
            };
            (finding.cause, finding.notes) = (Some(cause), vec![note.into()]);
        }
        finding
    }

    /// What spoils the proof without being a finding.
    pub fn obstacles(&self, proof: &Proof) -> Vec<Obstacle> {
        let at = |site: Option<SiteId>| {
            site.map_or_else(|| self.program.locate(self.kernel.span), |site| self.program.site(self.kernel, site))
        };
        let mut obstacles: Vec<Obstacle> = proof
            .gaps
            .iter()
            .map(|gap| Obstacle { cause: gap.cause, message: gap.message.clone(), site: at(gap.site) })
            .collect();
        if let Some(unasked) = proof.faults().find(|suspect| !self.options.codes.contains(&suspect.suspicion.code)) {
            let message = format!(
                "the proof rests on there being no `{}` here, which was not shown",
                unasked.suspicion.code.name()
            );
            obstacles.push(Obstacle { cause: unasked.cause, message, site: at(Some(unasked.suspicion.sites[0])) });
        }
        obstacles.dedup();
        obstacles
    }
}
