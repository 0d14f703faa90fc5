//! Compares what the device saw with what the analyzer said.

use std::sync::Arc;

use kernrace_core::report::{Certainty, Code, Finding, KernelReport, Level, Site, Verdict};

use super::describe::Scene;
use super::model::is_same_place;
use crate::report::{CrossCheck, LaunchReport, Sighting};

/// `reached` has a flag for each of the survey's sites.
pub(super) fn compare(scene: &Scene, basis: &Arc<KernelReport>, reached: &[u32], report: &mut LaunchReport) {
    for expected in &basis.findings {
        let mut is_observed = false;
        for seen in report.findings.iter_mut().filter(|seen| is_same_fault(expected, seen)) {
            is_observed = true;
            // What the project accepts at build time, it accepts on a device.
            if expected.level == Level::Allow {
                seen.level = Level::Allow;
            }
        }
        let is_reached =
            |site: &Site| scene.model.sites_at(scene.survey, &site.location).iter().any(|&id| reached[id] != 0);
        report.cross_check.push(CrossCheck {
            code: expected.code,
            message: expected.message.clone(),
            sites: expected.sites.iter().map(|site| site.location.clone()).collect(),
            status: match expected.sites.iter().take(2).all(is_reached) {
                _ if is_observed => Sighting::Observed,
                true => Sighting::ReachedWithoutConflict,
                false => Sighting::NotReached,
            },
        });
    }

    // A skipped access changes what the kernel does from there on, and so do cut loops.
    let is_faithful = report.gaps.is_empty() && report.findings.iter().all(|seen| seen.code != Code::OutOfBounds);
    let is_covered = matches!(basis.verdict, Verdict::Verified | Verdict::Conditional)
        && basis.assumptions.sub_group_size.is_none()
        && report.violations.is_empty()
        && scene.bound.is_ordinary();
    let refutes = |seen: &&Finding| {
        matches!(seen.code, Code::DataRace | Code::BarrierDivergence)
            && seen.certainty == Certainty::Confirmed
            && seen.level != Level::Allow
    };
    if let Some(seen) = report.findings.iter().find(refutes).filter(|_| is_covered && is_faithful) {
        let excuse = match scene.model.stated.iter().any(|stated| Arc::ptr_eq(stated, basis)) {
            true => "the report was made from other source or options, or signed arithmetic overflowed",
            false => "signed arithmetic overflowed",
        };
        report.contradiction = Some(format!(
            "`{}` was proved for this launch, yet the device saw a {}. Unless {excuse}, the proof is wrong: \
             please report this with the kernel and the launch",
            report.name,
            seen.code.name().replace('-', " ")
        ));
    }
    if let Some(width) = basis.assumptions.sub_group_size {
        report.findings.iter_mut().for_each(|seen| doubt_within_sub_group(seen, scene, width.into()));
    }
}

/// A cell remembers two accesses of many, so a device may pair a site with another partner.
fn is_same_fault(expected: &Finding, seen: &Finding) -> bool {
    let is_among = |site: &Site| expected.sites.iter().any(|own| is_same_place(&own.location, &site.location));
    expected.code == seen.code && seen.sites.iter().all(is_among)
}

/// The user has stated that `width` consecutive work-items run in lock-step, which a cell cannot follow.
fn doubt_within_sub_group(seen: &mut Finding, scene: &Scene, width: u64) {
    let Some([first, second]) = seen.witness.as_ref().map(|witness| &witness.work_items[..]) else { return };
    let sizes = scene.bound.local_size();
    let sub_group =
        |id: &[u64]| id.iter().zip(&sizes).rev().fold(0, |linear, (id, size)| linear * size + id) / width.max(1);
    let is_together = first.group_id == second.group_id && sub_group(&first.local_id) == sub_group(&second.local_id);
    if seen.code == Code::DataRace && is_together {
        (seen.certainty, seen.level) = (Certainty::Possible, seen.level.min(Level::Warning));
        seen.notes.push(format!("they are in one sub-group of {width}, whose lock-step may order them"));
    }
}
