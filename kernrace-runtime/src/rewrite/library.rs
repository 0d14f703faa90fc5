//! The device's library, fitted to one layout, and the shape of the log that it writes.

use std::fmt::Write;

use super::layout::{Layout, Level};
use super::survey::{Origin, Survey};
use crate::BarrierStates;

/// What a record of the log reports. Of two faults of one access, the device keeps the later kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RecordKind {
    Benign = 1,
    /// A conflict that may or may not be harmless.
    Undecided,
    Harmful,
    Outside,
    Misaligned,
    Diverged,
    CopiesOverlap,
    /// An assertion or an assumption was false.
    Failed,
    /// A count of barriers or the room for copies ran out.
    Exhausted,
    LoopsCut,
}

impl RecordKind {
    const NAMES: [(Self, &str); 10] = [
        (Self::Benign, "BENIGN"),
        (Self::Undecided, "UNDECIDED"),
        (Self::Harmful, "HARMFUL"),
        (Self::Outside, "OUTSIDE"),
        (Self::Misaligned, "MISALIGNED"),
        (Self::Diverged, "DIVERGED"),
        (Self::CopiesOverlap, "COPIES_OVERLAP"),
        (Self::Failed, "FAILED"),
        (Self::Exhausted, "EXHAUSTED"),
        (Self::LoopsCut, "LOOPS_CUT"),
    ];

    pub fn decode(number: u32) -> Option<Self> {
        Self::NAMES.into_iter().map(|(kind, _)| kind).find(|&kind| kind as u32 == number)
    }
}

/// Where the parts of the log lie, in words. Word 0 counts the records.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LogShape {
    /// One flag for each site.
    pub reached: usize,
    /// The end of what the host reads, and the start of the bits that keep records from repeating.
    pub reported: usize,
    writers: usize,
    pub words: usize,
    tags: usize,
}

impl LogShape {
    pub const RECORDS: usize = 2;
    pub const RECORD_WORDS: usize = 8;
    pub const CAPACITY: usize = 512;
    pub const COPY_SLOTS: usize = 16;
    const WRITERS: usize = 1 << 15;

    pub fn new(survey: &Survey, layout: &Layout) -> Self {
        let sites = survey.sites.len().max(1);
        let tags = 1 << layout.local.tag_bits.max(layout.global.tag_bits).max(layout.inner.tag_bits);
        let reached = Self::RECORDS + Self::CAPACITY * Self::RECORD_WORDS;
        let writers = reached + sites + sites * tags;
        Self { reached, reported: reached + sites, writers, words: writers + Self::WRITERS, tags }
    }
}

/// The library's text. `facts` are the `#define`s that name the kernel's objects.
pub(super) fn library(survey: &Survey, layout: &Layout, facts: &str) -> String {
    let (has_local, has_global) = (layout.has_cells(survey, true), layout.has_cells(survey, false));
    let traces = layout.states != BarrierStates::Off;
    let is_image = |object: &usize| matches!(survey.objects[*object].origin, Origin::Image(_));
    let images: Vec<usize> = (0..survey.objects.len()).filter(is_image).collect();
    let log = LogShape::new(survey, layout);
    let local_space = if layout.spills { "__global" } else { "__local" };

    let mut text = facts.to_owned();
    let numbers = [
        ("TAGS", log.tags),
        ("CAPACITY", LogShape::CAPACITY),
        ("WRITERS", LogShape::WRITERS),
        ("COPY_SLOTS", LogShape::COPY_SLOTS),
        ("LOG_RECORDS", LogShape::RECORDS),
        ("LOG_REACHED", log.reached),
        ("LOG_REPORTED", log.reported),
        ("LOG_WRITERS", log.writers),
        ("PATIENCE", if layout.quirks.limits_loops { 1 << 12 } else { 1 << 24 }),
        ("LID_BITS", layout.lid_bits as usize),
        ("DROPPED_BITS", layout.dropped_bits as usize),
        ("HAS_LOCAL_CELLS", has_local.into()),
        ("HAS_GLOBAL_CELLS", has_global.into()),
        ("SHADOWS_IMAGES", images.iter().any(|&image| layout.slots[image].is_shadowed).into()),
        ("SPILLS", layout.spills.into()),
        ("VOTES", survey.needs_votes.into()),
        ("COPIES", survey.has_copies.into()),
        ("TRACES", traces.into()),
        ("TRACES_CONTENTS", (layout.states == BarrierStates::Contents).into()),
        ("HAS_CALLS", (!layout.quirks.inlines_everything).into()),
        ("LIMITS_LOOPS", layout.quirks.limits_loops.into()),
    ];
    for (name, value) in numbers.into_iter().chain(RecordKind::NAMES.map(|(kind, name)| (name, kind as usize))) {
        let _ = writeln!(text, "#define KR_{name} {value}u");
    }
    let _ = writeln!(text, "#define KR_LOCAL_SPACE {local_space}");
    // An x86 keeps stores in order, and loads too.
    let is_ordered = layout.quirks.runs_groups_serially && cfg!(any(target_arch = "x86", target_arch = "x86_64"));
    let fence = if is_ordered || layout.quirks.mistakes_fences { "" } else { "mem_fence(KR_FENCES)" };
    let _ = writeln!(text, "#define KR_ORDER() {fence}");
    text += include_str!("device/log.cl");

    let group_bits = !(((1u64 << (layout.lid_bits - layout.dropped_bits)) - 1) << layout.global.id_shift) as u32;
    let levels = [
        Instance { name: "local", level: layout.local, cells: local_space, is_used: has_local, ..Instance::PLAIN },
        Instance { name: "inner", level: layout.inner, is_used: has_global && layout.nests, ..Instance::PLAIN },
        Instance {
            name: "global",
            level: layout.global,
            is_used: has_global,
            owner_bits: if layout.nests { group_bits } else { u32::MAX },
            ..Instance::PLAIN
        },
    ];
    for (number, instance) in levels.iter().enumerate() {
        instance.print(&mut text, number, layout);
    }

    let parts = [
        (true, include_str!("device/item.cl")),
        (!images.is_empty(), include_str!("device/image.cl")),
        (survey.needs_votes, include_str!("device/vote.cl")),
        (survey.has_copies, include_str!("device/copy.cl")),
        (traces, include_str!("device/trace.cl")),
        (true, include_str!("device/group.cl")),
    ];
    text.extend(parts.into_iter().filter(|part| part.0).map(|part| part.1));
    text
}

/// One copy of `cell.cl`. Records name it by its position: local, inner, global.
struct Instance {
    name: &'static str,
    level: Level,
    cells: &'static str,
    is_used: bool,
    /// Which bits of the id tell owners apart.
    owner_bits: u32,
}

impl Instance {
    const PLAIN: Self = Self {
        name: "",
        level: Level { tag_bits: 0, id_shift: 0, id_bits: 0 },
        cells: "__global",
        is_used: false,
        owner_bits: u32::MAX,
    };

    fn print(&self, text: &mut String, number: usize, layout: &Layout) {
        let (is_local, is_global) = (self.name == "local", self.name == "global");
        let prefix = format!("KR_{}", self.name.to_uppercase());
        let numbers = [
            ("NUMBER", number as u32),
            ("TAG", self.level.tag_mask()),
            ("ID_SHIFT", self.level.id_shift),
            ("OWNER", self.level.id_mask() & self.owner_bits),
            ("EPOCH", self.level.epoch_mask()),
            ("KNOWN", if is_local { 1 << (self.level.id_shift - 1) } else { 0 }),
            ("NESTS", (is_global && layout.nests).into()),
            ("DISPLACES", (is_local || !layout.nests).into()),
        ];
        for (name, value) in numbers {
            let _ = writeln!(text, "#define {prefix}_{name} {value:#x}u");
        }
        // Only one group touches a local or an inner cell.
        let swap = match layout.quirks.runs_groups_serially && !is_global {
            true => "(*(cell) = (next), true)",
            false => "(atomic_cmpxchg(cell, seen, next) == (seen))",
        };
        let _ = writeln!(text, "#define {prefix}_SWAP(cell, seen, next) {swap}");
        if self.is_used {
            *text += &include_str!("device/cell.cl")
                .replace("$LEVEL", &prefix)
                .replace("$level", &format!("kr_{}", self.name))
                .replace("$cells", self.cells)
                .replace("$data", if is_local { "__local" } else { "__global" });
        }
    }
}
