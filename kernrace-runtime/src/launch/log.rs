//! Turns the device's log into findings.

use kernrace_core::report::{Certainty, Code, Finding, Level, plain_name};
use kernrace_core::sema::AddressSpace;
use kernrace_core::source::Span;

use super::describe::{Scene, Who};
use crate::report::{LaunchReport, Remark};
use crate::rewrite::{LogShape, Origin, RecordKind, Role};

/// The states of a cell, from `log.cl`, that a report tells apart.
const READ: u32 = 2;
const ATOMIC: u32 = 4;
/// The object of an access that has none.
const NO_OBJECT: usize = 0xffff;

pub(super) fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect()
}

#[derive(Clone, Copy, Debug)]
struct Record {
    kind: RecordKind,
    /// Whether the cell named this very work-item, so that the other is less well known.
    is_owner: bool,
    site: usize,
    item: u64,
    object: usize,
    at: u64,
    act: u32,
    level: u32,
    details: [u32; 3],
}

impl Record {
    fn new(words: &[u32]) -> Option<Self> {
        let long = |at: usize| u64::from(words[at]) | u64::from(words[at + 1]) << 32;
        Some(Self {
            kind: RecordKind::decode(words[0] & 15)?,
            is_owner: words[0] >> 4 & 1 != 0,
            act: words[0] >> 5 & 7,
            level: words[0] >> 8 & 3,
            item: long(0) >> 10,
            at: long(2),
            site: (words[4] & 0xffff) as usize,
            object: (words[4] >> 16) as usize,
            details: [words[5], words[6], words[7]],
        })
    }
}

/// The earlier access of a race.
struct Rival {
    /// Unknown if the later access is by the last of several readers, and the cell keeps no other.
    who: Option<Who>,
    /// Several if the cell does not tell which.
    sites: Vec<usize>,
    state: u32,
}

/// Adds what `log` says to `report`.
pub(super) fn read(scene: &Scene, causes: &[Span], log: &[u32], report: &mut LaunchReport) {
    let count = log[0] as usize;
    let records = log[LogShape::RECORDS..].chunks_exact(LogShape::RECORD_WORDS).take(count.min(LogShape::CAPACITY));
    let mut records: Vec<Record> = records.filter_map(Record::new).collect();
    records.sort_by_key(|it| (std::cmp::Reverse(it.kind), it.is_owner, it.site, it.item, it.at));
    if count > LogShape::CAPACITY {
        let message = format!("the log was full, so {} further records are lost", count - LogShape::CAPACITY);
        report.gaps.push(Remark::new(message, None));
    }
    for record in &records {
        let mut gap = |message: &str| report.gaps.push(Remark::new(message, Some(scene.site(record.site, ""))));
        let role = scene.survey.sites.get(record.site).map(|site| site.role);
        match record.kind {
            RecordKind::Harmful | RecordKind::Undecided | RecordKind::Benign => add(report, race(scene, record)),
            RecordKind::CopiesOverlap => add(report, copies(scene, record)),
            RecordKind::Outside => add(report, outside(scene, record)),
            RecordKind::Diverged => add(report, divergence(scene, causes, record)),
            RecordKind::Failed => {
                let who = scene.who(record.item);
                let site = scene.site(record.site, format!("false for {}", scene.name(who)));
                if role == Some(Role::Assertion) {
                    let mut finding =
                        Finding::new(Code::Assertion, Certainty::Confirmed, "an assertion fails", vec![site]);
                    finding.witness = Some(scene.witness(None, vec![scene.participant(who, None)]));
                    add(report, finding);
                } else if !report
                    .violations
                    .iter()
                    .any(|it| it.site.as_ref().is_some_and(|it| it.location == site.location))
                {
                    report
                        .violations
                        .push(Remark::new(format!("the proof assumes this, but it is {}", site.label), Some(site)));
                }
            }
            RecordKind::Misaligned => gap("this access is not aligned to its type, so races with it are not watched"),
            RecordKind::Exhausted if role == Some(Role::Barrier) => {
                gap(
                    "the count of barriers ran out here, so later races within a group in global memory are not watched",
                );
            }
            RecordKind::Exhausted => {
                gap(&format!("only {} copies are watched at once, and this is a further one", LogShape::COPY_SLOTS));
            }
            RecordKind::LoopsCut => report.gaps.push(Remark::new(
                "llvmpipe cut loops short after 65535 rounds of one work-item, to which each watched access adds, \
                 so the results of this launch may be wrong",
                None,
            )),
        }
    }
    accept(scene, &mut report.findings);
    report.findings.sort_by_key(|finding| (std::cmp::Reverse(finding.level), places(finding)));
}

fn places(finding: &Finding) -> Vec<kernrace_core::report::Location> {
    let mut places: Vec<_> = finding.sites.iter().map(|site| site.location.clone()).collect();
    places.sort();
    places.dedup();
    places
}

/// Keeps one finding for each pair of sites. The worst and the best known come first.
fn add(report: &mut LaunchReport, finding: Finding) {
    let is_race = |finding: &Finding| matches!(finding.code, Code::DataRace | Code::BenignRace);
    let own = places(&finding);
    let is_vague = finding.witness.as_ref().is_some_and(|witness| witness.work_items.len() == 1);
    let covers = |known: &Finding| match known.code == finding.code || (is_race(known) && is_race(&finding)) {
        true if is_vague => finding.sites.last().is_some_and(|site| places(known).contains(&site.location)),
        is_alike => is_alike && places(known) == own,
    };
    if !report.findings.iter().any(covers) {
        report.findings.push(finding);
    }
}

/// Applies the `// kernrace: allow(CODE)` comments.
fn accept(scene: &Scene, findings: &mut [Finding]) {
    for comment in scene.model.program.allow_comments() {
        for finding in findings
            .iter_mut()
            .filter(|finding| comment.codes.iter().any(|code| plain_name(code) == finding.code.name()))
        {
            let notes = finding.sites.iter().flat_map(|site| &site.notes).map(|note| &note.location);
            let mut places = finding.sites.iter().map(|site| &site.location).chain(notes);
            if places.any(|place| place.file == comment.location.file && place.line == comment.target_line) {
                finding.level = Level::Allow;
            }
        }
    }
}

fn rival(scene: &Scene, record: &Record) -> Option<Rival> {
    let (layout, me) = (scene.layout, scene.who(record.item));
    let level = [layout.local, layout.inner, layout.global][record.level as usize];
    let has_displaced = record.level == 0 || !layout.nests;
    let my_role = scene.survey.sites[record.site].role;
    let class = layout.slots[record.object].class;
    let conflicts = |site: &usize| {
        let other = &scene.survey.sites[*site];
        other.objects.iter().any(|&object| layout.slots[object].is_shadowed && layout.slots[object].class == class)
            && (other.role.writes() || record.act > READ)
            && !(other.role.is_atomic() && my_role.is_atomic())
    };
    let candidates = || (0..scene.survey.sites.len()).filter(conflicts);
    let decode = |word: u32| {
        let id = u64::from((word & level.id_mask()) >> level.id_shift);
        let who = match record.level {
            2 if layout.dropped_bits > 0 => Who { group: id, lid: None },
            2 => scene.who(id),
            _ => Who { lid: Some(id), ..me },
        };
        let is_other = match record.level {
            2 if layout.nests => who.group != me.group,
            _ => who != me || matches!(my_role, Role::CopySource | Role::CopyTarget),
        };
        let is_tagged = |site: &usize| layout.tags[*site] & level.tag_mask() == word >> 4 & level.tag_mask();
        Rival { who: is_other.then_some(who), sites: candidates().filter(is_tagged).collect(), state: word & 7 }
    };
    let mut known = record.details[..1 + usize::from(has_displaced)].iter().map(|&word| decode(word));
    known.find(|rival| rival.who.is_some() && !rival.sites.is_empty()).or_else(|| {
        // The other did the same kind of thing as the cell's owner, and most likely at the same site.
        let mut rival = decode(record.details[0]);
        let (first, role) = rival.sites.first().map(|&site| (site, scene.survey.sites[site].role))?;
        rival.sites = candidates().filter(|&site| site != first && scene.survey.sites[site].role == role).collect();
        rival.sites.insert(0, first);
        Some(rival)
    })
}

/// Who does what at a site.
fn deed(scene: &Scene, site: usize, who: impl Into<Option<Who>>, state: u32) -> String {
    let who = who.into();
    let item = who.map_or("another work-item".into(), |who| scene.name(who));
    let copy = who.map_or("another copy".into(), |who| format!("a copy of {}", scene.group_name(who.group)));
    let (subject, verb) = match scene.survey.sites[site].role {
        Role::CopySource => (copy, "reads"),
        Role::CopyTarget => (copy, "writes"),
        Role::Atomic => (item, "atomically updates"),
        Role::Update if state > READ => (item, "updates"),
        Role::Write => (item, "writes"),
        _ => (item, "reads"),
    };
    format!("{subject} {verb}")
}

fn race(scene: &Scene, record: &Record) -> Finding {
    let (me, role) = (scene.who(record.item), scene.survey.sites[record.site].role);
    let element = scene.element(record.object, record.at);
    let value = scene.value(record.site, record.object, record.details[2]).filter(|_| role == Role::Write);
    let mine = deed(scene, record.site, me, record.act);
    let label = value.as_ref().map_or(format!("{mine} `{element}`"), |value| format!("{mine} {value} to `{element}`"));
    let (mut sites, mut work_items) = (vec![scene.site(record.site, label)], vec![scene.participant(me, value)]);
    let mut notes = Vec::new();

    let rival = rival(scene, record);
    let theirs =
        rival.as_ref().map_or("another work-item touches".into(), |it| deed(scene, it.sites[0], it.who, it.state));
    let mut is_plain = role != Role::Atomic;
    let mut has_copy = matches!(role, Role::CopySource | Role::CopyTarget);
    if let Some(rival) = &rival {
        sites.insert(0, scene.site(rival.sites[0], format!("{theirs} `{element}`")));
        work_items.splice(0..0, rival.who.map(|who| scene.participant(who, None)));
        let others = rival.sites[1..].iter().map(|&site| scene.site(site, "").location);
        notes.extend(others.map(|location| format!("the first access may be the one at {location} instead")));
        is_plain &= rival.state != ATOMIC;
        has_copy |= matches!(scene.survey.sites[rival.sites[0]].role, Role::CopySource | Role::CopyTarget);
    }
    let fence = match scene.survey.objects[record.object].space {
        AddressSpace::Local => "CLK_LOCAL_MEM_FENCE",
        _ => "CLK_GLOBAL_MEM_FENCE",
    };
    let is_between_groups =
        rival.and_then(|it| it.who).map_or(record.level == 2 && scene.layout.nests, |who| who.group != me.group);
    notes.push(if is_between_groups {
        "they are in different groups, which no barrier orders".into()
    } else if has_copy {
        format!("a copy lasts until its wait, and only a barrier with {fence} orders what precedes it")
    } else {
        format!("no barrier with {fence} stands between them")
    });

    let doubt = scene.survey.doubt.filter(|_| is_plain);
    let (code, certainty, title) = match (record.kind, doubt) {
        (RecordKind::Benign, _) => (Code::BenignRace, Certainty::Confirmed, "benign race"),
        (RecordKind::Harmful, None) => (Code::DataRace, Certainty::Confirmed, "data race"),
        (RecordKind::Harmful, Some(doubt)) => {
            notes.push(format!("{doubt} may order them, which is not modelled"));
            (Code::DataRace, Certainty::Possible, "possible data race")
        }
        _ => {
            notes.push("the device could not tell whether both see the same value".into());
            (Code::DataRace, Certainty::Possible, "possible data race")
        }
    };
    let mut finding =
        Finding::new(code, certainty, format!("{title} on `{element}`: {theirs} it and {mine} it"), sites);
    (finding.notes, finding.witness) = (notes, Some(scene.witness(Some(element), work_items)));
    finding
}

fn copies(scene: &Scene, record: &Record) -> Finding {
    let (who, element) = (scene.who(record.item), scene.element(record.object, record.at));
    let site = |site: usize| scene.site(site, format!("{} `{element}`", deed(scene, site, who, 0)));
    let sites = vec![site((record.details[0] & 0xffff) as usize), site(record.site)];
    let message = format!("data race on `{element}`: two copies touch it before either is waited for");
    let mut finding = Finding::new(Code::DataRace, Certainty::Confirmed, message, sites);
    finding.witness = Some(scene.witness(Some(element), Vec::new()));
    finding
}

fn outside(scene: &Scene, record: &Record) -> Finding {
    let (who, objects) = (scene.who(record.item), &scene.survey.sites[record.site].objects);
    let mine = deed(scene, record.site, who, ATOMIC);
    let is_known = record.object != NO_OBJECT
        && (objects.len() == 1 || matches!(scene.survey.objects[record.object].origin, Origin::Image(_)));
    let element = is_known.then(|| scene.element(record.object, record.at));
    let (label, limit) = match &element {
        Some(element) => (format!("{mine} `{element}`"), scene.extent(record.object)),
        None => (format!("{mine} here"), "the address is in no object that it may point to".into()),
    };
    let message = format!("access out of bounds: {label}, but {limit}");
    let mut finding =
        Finding::new(Code::OutOfBounds, Certainty::Confirmed, message, vec![scene.site(record.site, label)]);
    finding.notes.extend(objects.iter().filter(|_| !is_known).map(|&object| scene.extent(object)));
    finding.notes.push("the access was skipped, and a read gave 0".into());
    finding.witness = Some(scene.witness(element, vec![scene.participant(who, None)]));
    finding
}

fn divergence(scene: &Scene, causes: &[Span], record: &Record) -> Finding {
    let group = scene.who(record.item).group;
    let [present, absent] =
        [record.details[0], record.details[1] >> 16].map(|lid| Who { group, lid: Some(lid.into()) });
    let [first, second] = [present, absent].map(|who| scene.name(who));
    let what = if scene.survey.sites[record.site].role == Role::Barrier { "barrier" } else { "call" };
    let cause = ((record.details[1] & 0xffff) as usize).checked_sub(1).and_then(|cause| causes.get(cause));
    let (count, size) = (record.details[2], scene.bound.range.local.iter().product::<usize>());
    let (message, label) = match cause {
        Some(_) => (
            format!(
                "barrier divergence: {count} of the {size} work-items of {} reach this {what}",
                scene.group_name(group)
            ),
            format!("{first} reaches it, and {second} does not"),
        ),
        None => (
            format!(
                "barrier divergence: the work-items of {} disagree about this {what}'s arguments",
                scene.group_name(group)
            ),
            format!("{first} and {second} pass different arguments"),
        ),
    };
    let mut site = scene.site(record.site, label);
    let turn = cause.map(|&cause| scene.model.program.locate(cause).location);
    site.notes.extend(turn.map(|turn| kernrace_core::report::Note::new(format!("{second} turns away here"), turn)));
    let mut finding = Finding::new(Code::BarrierDivergence, Certainty::Confirmed, message, vec![site]);
    finding.notes.push(format!("the group stopped before the {what}, so its results are incomplete"));
    finding.witness = Some(scene.witness(None, [present, absent].map(|who| scene.participant(who, None)).into()));
    finding
}
