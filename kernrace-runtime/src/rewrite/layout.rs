//! How the shadow of one launch is laid out. Launches with equal layouts share a rewritten kernel.

use kernrace_core::sema::{AddressSpace, Unit};

use super::survey::{Origin, Role, Survey};
use crate::BarrierStates;

/// The bits of a cell that are left beside its state.
const ROOM: u32 = 28;
/// A local count of barriers is reused after a sweep, so a few bits do.
const MIN_LOCAL_EPOCH_BITS: u32 = 4;
/// The count of barriers that order global memory is not, so it comes before the tag of a site.
const MIN_INNER_EPOCH_BITS: u32 = 12;

/// What sets a driver apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Quirks {
    pub lacks_doubles: bool,
    /// It ends loops early once a work-item has run too many rounds.
    pub limits_loops: bool,
    /// It takes a fence for a barrier, and drops the work-items that meet more fences than others.
    pub mistakes_fences: bool,
    /// It inlines every call, so a fast path beside a slow one only doubles the time to compile.
    pub inlines_everything: bool,
    /// One thread of a CPU runs all work-items of a group, one after the other.
    pub runs_groups_serially: bool,
}

/// What a launch asks of the rewriter.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    /// For each object, whether races in it are looked for.
    pub wanted: Vec<bool>,
    /// Pairs of objects that share memory.
    pub overlaps: Vec<(usize, usize)>,
    /// Objects whose length is not known.
    pub unbounded: Vec<usize>,
    /// The sites that record being reached.
    pub watched: Vec<usize>,
    pub group_size: u64,
    pub groups: u64,
    pub states: BarrierStates,
    pub quirks: Quirks,
}

/// How one object is shadowed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub is_shadowed: bool,
    pub is_unbounded: bool,
    /// The base-2 logarithm of the bytes per cell.
    pub shift: u32,
    /// Objects that a site or their memory has in common are of one class.
    pub class: usize,
}

/// The fields of a cell, from bit 4 upwards: a tag, perhaps a flag, an id, and a count of barriers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Level {
    pub tag_bits: u32,
    pub id_shift: u32,
    pub id_bits: u32,
}

impl Level {
    pub fn tag_mask(self) -> u32 {
        (1 << self.tag_bits) - 1
    }

    pub fn id_mask(self) -> u32 {
        (((1u64 << self.id_bits) - 1) << self.id_shift) as u32
    }

    pub fn epoch_mask(self) -> u32 {
        (u64::MAX << (self.id_shift + self.id_bits)) as u32
    }
}

/// Everything about a launch that the rewritten text depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Layout {
    pub slots: Vec<Slot>,
    /// For each site, its number among the sites of its class.
    pub tags: Vec<u32>,
    pub watched: Vec<usize>,
    pub lid_bits: u32,
    pub local: Level,
    pub global: Level,
    pub inner: Level,
    /// Whether global cells compare groups, and have an inner cell for the work-items of one.
    pub nests: bool,
    /// The low bits of a work-item's id that a global cell has no room for.
    pub dropped_bits: u32,
    /// Whether the cells of local memory lie in global memory.
    pub spills: bool,
    pub states: BarrierStates,
    pub quirks: Quirks,
}

impl Layout {
    /// Fails with the reason if the launch is too large for the ids in a cell.
    pub fn new(survey: &Survey, request: &Request) -> Result<Self, String> {
        let slots = slots(survey, request);
        let mut counts = vec![0; slots.len()];
        let number = |site: &super::survey::Site| {
            let shadowed = site.objects.iter().find(|&&object| slots[object].is_shadowed);
            shadowed.map_or(0, |&object| {
                counts[slots[object].class] += 1;
                counts[slots[object].class] - 1
            })
        };
        let tags: Vec<u32> = survey.sites.iter().map(number).collect();
        let tag_bits = |is_local: bool| {
            let here =
                slots.iter().zip(&survey.objects).filter(|(_, it)| (it.space == AddressSpace::Local) == is_local);
            bits_for(
                here.filter(|(slot, _)| slot.is_shadowed).map(|(slot, _)| counts[slot.class]).max().unwrap_or(1).into(),
            )
        };

        let (lid_bits, group_bits) = (bits_for(request.group_size), bits_for(request.groups));
        if lid_bits > 16 || group_bits > ROOM {
            return Err(format!("a launch can be watched with up to 65536 work-items in each of 2^{ROOM} groups"));
        }
        let level = |tag_bits: u32, flag_bits, id_bits| Level { tag_bits, id_shift: 4 + tag_bits + flag_bits, id_bits };
        let is_tight = tag_bits(false) + lid_bits + group_bits > ROOM;
        let dropped_bits = if is_tight { lid_bits } else { 0 };
        let global_tag_bits = tag_bits(false).min(ROOM - group_bits);
        Ok(Self {
            local: level(tag_bits(true).min(ROOM - 1 - lid_bits - MIN_LOCAL_EPOCH_BITS), 1, lid_bits),
            global: level(global_tag_bits, 0, ROOM - global_tag_bits),
            inner: level(tag_bits(false).min(ROOM - lid_bits - MIN_INNER_EPOCH_BITS), 0, lid_bits),
            nests: is_tight || survey.has_global_barrier || survey.has_copies,
            dropped_bits,
            slots,
            tags,
            watched: request.watched.clone(),
            lid_bits,
            spills: false,
            states: request.states,
            quirks: request.quirks,
        })
    }

    /// The first cell of each shadowed local variable, and their cells in all. Those of arguments follow.
    pub fn fixed_local_cells(&self, unit: &Unit, survey: &Survey) -> (Vec<Option<u64>>, u64) {
        let mut total = 0;
        let place = |(slot, object): (&Slot, &super::Object)| {
            let is_fixed = object.space == AddressSpace::Local && matches!(object.origin, Origin::Declared(_));
            (is_fixed && slot.is_shadowed).then(|| {
                let first = total;
                total += unit.types.bytes(object.ty).div_ceil(1 << slot.shift);
                first
            })
        };
        let firsts = self.slots.iter().zip(&survey.objects).map(place).collect();
        (firsts, total)
    }

    /// Whether any object in local memory, or any outside it, is shadowed.
    pub fn has_cells(&self, survey: &Survey, is_local: bool) -> bool {
        let mut all = self.slots.iter().zip(&survey.objects);
        all.any(|(slot, object)| slot.is_shadowed && (object.space == AddressSpace::Local) == is_local)
    }
}

/// The bits that tell `count` things apart.
fn bits_for(count: u64) -> u32 {
    u64::BITS - count.saturating_sub(1).leading_zeros()
}

/// Numbers the objects so that those which `pairs` join have the same number.
fn classes(count: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut classes: Vec<usize> = (0..count).collect();
    for (first, second) in pairs {
        let (kept, merged) = (classes[first], classes[second]);
        classes.iter_mut().filter(|class| **class == merged).for_each(|class| *class = kept);
    }
    classes
}

fn slots(survey: &Survey, request: &Request) -> Vec<Slot> {
    let count = survey.objects.len();
    let accesses = || survey.sites.iter().filter(|site| site.role != Role::Ghost);

    // Memory can hold a race only if something writes it, and something is not atomic.
    let memory = classes(count, request.overlaps.iter().copied());
    let (mut is_written, mut is_plain, mut is_wanted) = (vec![false; count], vec![false; count], vec![false; count]);
    for site in accesses() {
        for &object in &site.objects {
            is_written[memory[object]] |= site.role.writes();
            is_plain[memory[object]] |= !site.role.is_atomic();
            // One site cannot tell its images apart, so they are shadowed together.
            let is_image = matches!(survey.objects[object].origin, Origin::Image(_));
            is_wanted[memory[object]] |=
                request.wanted[object] || (is_image && site.objects.iter().any(|&image| request.wanted[image]));
        }
    }
    let is_shadowed = |object: usize| {
        let memory = memory[object];
        is_written[memory]
            && is_plain[memory]
            && is_wanted[memory]
            && survey.objects[object].space != AddressSpace::Private
            && !request.unbounded.contains(&object)
    };

    let mut pairs = request.overlaps.clone();
    for site in &survey.sites {
        let shadowed: Vec<usize> = site.objects.iter().copied().filter(|&object| is_shadowed(object)).collect();
        pairs.extend(shadowed.windows(2).map(|pair| (pair[0], pair[1])));
    }
    let class = classes(count, pairs);
    let mut shifts = vec![2; count];
    for site in accesses() {
        site.objects.iter().for_each(|&object| shifts[class[object]] = site.shift.min(shifts[class[object]]));
    }
    let slot = |object| Slot {
        is_shadowed: is_shadowed(object),
        is_unbounded: request.unbounded.contains(&object),
        shift: shifts[class[object]],
        class: class[object],
    };
    (0..count).map(slot).collect()
}
