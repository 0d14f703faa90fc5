//! Reads the barrier states that `trace.cl` wrote.

use kernrace_core::sema::AddressSpace;

use super::describe::Scene;
use crate::rewrite::{Role, Survey};
use crate::trace::digest;
use crate::{BarrierState, BarrierStates, GroupTrace, LocalObject, Trace};

/// The room for states, whichever is less.
const MAX_BYTES: u64 = 64 << 20;
const MAX_STATES: u64 = 1 << 17;
/// Groups are left out before one has room for fewer states than this.
const MIN_BARRIERS: u64 = 32;

/// How much of a launch is recorded.
#[derive(Clone, Copy, Debug)]
pub(super) struct TraceShape {
    pub groups: u64,
    /// States per group.
    pub barriers: u64,
    /// Words per state.
    pub words: u64,
    has_contents: bool,
    all_groups: u64,
}

fn local_objects(survey: &Survey, lengths: &[u64]) -> Vec<LocalObject> {
    let locals = survey.objects.iter().zip(lengths).filter(|(object, _)| object.space == AddressSpace::Local);
    let mut end = 0;
    let place = |(object, &bytes): (&crate::rewrite::Object, _)| {
        end += bytes;
        LocalObject { name: object.name.clone(), offset: end - bytes, bytes }
    };
    locals.map(place).collect()
}

impl TraceShape {
    pub fn new(survey: &Survey, lengths: &[u64], states: BarrierStates, group_size: u64, all_groups: u64) -> Self {
        let has_contents = states == BarrierStates::Contents;
        let local_bytes: u64 = local_objects(survey, lengths).iter().map(|object| object.bytes).sum();
        let words = 4 + group_size.div_ceil(32) + if has_contents { local_bytes.div_ceil(4) } else { 0 };
        let room = (MAX_BYTES / 4 / words).clamp(1, MAX_STATES);
        let has_barriers = survey.sites.iter().any(|site| site.role == Role::Barrier);
        let barriers = (room / all_groups.max(1)).max(MIN_BARRIERS).min(room);
        let groups = all_groups.min(room / barriers);
        Self { groups, barriers: if has_barriers { barriers } else { 0 }, words, has_contents, all_groups }
    }

    fn group_words(self) -> u64 {
        1 + self.barriers * self.words
    }

    pub fn bytes(self) -> u64 {
        4 * self.groups.max(1) * self.group_words()
    }

    pub fn decode(self, scene: &Scene, data: &[u8]) -> Trace {
        let Scene { model, survey, bound, .. } = scene;
        let sites: Vec<usize> =
            (0..survey.sites.len()).filter(|&site| survey.sites[site].role == Role::Barrier).collect();
        let local_memory = local_objects(survey, scene.lengths);
        let local_bytes = local_memory.iter().map(|object| object.bytes as usize).sum();
        let group_size: usize = bound.range.local.iter().product();

        let state = |bytes: &[u8]| {
            let head = super::log::words(&bytes[..16]);
            let (arrivals, contents) = bytes[16..].split_at(4 * group_size.div_ceil(32));
            let is_absent = |id: &usize| arrivals[id / 8] >> (id % 8) & 1 == 0;
            let absent: Vec<u64> = (0..group_size).filter(is_absent).map(|id| id as u64).collect();
            BarrierState {
                barrier: sites.binary_search(&(head[0] as usize)).unwrap_or(0),
                local_fence: head[1] & 1 != 0,
                global_fence: head[1] & 2 != 0,
                arrived: (group_size - absent.len()) as u64,
                absent,
                digest: digest(head[2], head[3]),
                contents: self.has_contents.then(|| contents[..local_bytes].to_vec()),
            }
        };
        let group = |(group, bytes): (u64, &[u8])| {
            let count = u64::from(super::log::words(&bytes[..4])[0]);
            let states: Vec<_> =
                bytes[4..].chunks_exact(4 * self.words as usize).take(count as usize).map(state).collect();
            GroupTrace { id: scene.group_id(group), states_left_out: count - states.len() as u64, states }
        };
        Trace {
            schema: Trace::SCHEMA,
            kernel: model.lowered.name.clone(),
            global_size: bound.global_size(),
            local_size: bound.local_size(),
            barriers: sites.iter().map(|&site| model.program.locate(survey.sites[site].span).location).collect(),
            groups: (0..self.groups).zip(data.chunks_exact(4 * self.group_words() as usize)).map(group).collect(),
            groups_left_out: self.all_groups - self.groups,
            local_memory,
        }
    }
}
