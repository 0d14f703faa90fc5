//! Explains a race: who touches what, why nothing orders them, and what would help.

use super::origins::Origins;
use super::{Story, names, number};
use crate::concrete::{Access, Conflict, Gap, Harm};
use crate::ir::{GLOBAL_FENCE, IMAGE_FENCE, LOCAL_FENCE, ObjectId, Origin, RequirementKind, Scalar, Shape, Space};
use crate::report::{Certainty, Code, Finding};

impl Story<'_, '_> {
    pub(super) fn race(&mut self, conflict: &Conflict) -> Finding {
        let mut accesses = conflict.accesses;
        accesses.sort_by_key(|access| (self.site(access.event.site).location, access.event.site, access.event.item));
        let writer = accesses[usize::from(!accesses[0].writes)];
        let seen_as = self.scalar(writer.event, conflict.offset).map(|scalar| scalar.0);
        let element = names::element(self.kernel, self.launch, conflict.object, conflict.offset, seen_as);
        let sites = accesses.map(|access| {
            let value = self.value(conflict, access);
            let when = self.take_part(access.event, value.clone());
            let what = match (access.writes, access.atomic, value) {
                (true, Some(_), Some(value)) => format!("atomically sets `{element}` to {value}"),
                (true, None, Some(value)) => format!("writes {value} to `{element}`"),
                (false, _, Some(value)) => format!("{} {value} from `{element}`", verb(access)),
                (_, _, None) => format!("{} `{element}`", verb(access)),
            };
            let who =
                if access.is_copy { self.copy(access) } else { names::item_in_full(self.launch, access.event.item) };
            self.site(access.event.site).labelled(format!("{who} {what}{when}"))
        });
        let [first, second] = accesses
            .map(|access| if access.is_copy { self.copy(access) } else { names::item(self.launch, access.event.item) });
        let clash = match accesses.map(verb) {
            ["writes", "writes"] => format!("{first} and {second} both write it"),
            [one, other] => format!("{first} {one} it while {second} {other} it"),
        };
        let harmless = conflict.harm == Harm::Benign;
        let (code, name) = if harmless { (Code::BenignRace, "benign race") } else { (Code::DataRace, "data race") };
        let message = format!("{name} on `{element}`: {clash}");
        let mut finding = Finding::new(code, Certainty::Confirmed, message, sites.into());
        finding.notes.push(self.why_unordered(conflict));
        match harmless {
            true if accesses.iter().all(|access| access.writes) => {
                finding.notes.push("both write the same value".into())
            }
            true => finding.notes.push("the write stores what the read gets anyway".into()),
            false => finding.help = Some(self.advice(conflict)),
        }
        self.witness.element = Some(element);
        finding
    }

    fn copy(&self, access: Access) -> String {
        format!("the async copy of group {}", names::ids(self.launch, access.event.item.group))
    }

    /// What an access writes, or what it reads if it goes first.
    fn value(&self, conflict: &Conflict, access: Access) -> Option<String> {
        let (ty, bits) = self.scalar(access.event, conflict.offset)?;
        let came_first = access.event.time == conflict.accesses[0].event.time;
        let bits = match conflict.word_before {
            _ if access.writes => bits,
            Some(word) if ty.bytes() <= 4 => {
                let start = self.moments.get(&access.event.time)?.access.as_ref()?.0;
                let shift = 8 * (conflict.offset & 3 & -(ty.bytes() as i64));
                (start % ty.bytes() as i64 == 0).then(|| ty.bits_of((word >> shift).into()))
            }
            _ => bits.filter(|_| came_first && access.atomic.is_none()),
        };
        bits.filter(|_| ty != Scalar::Pointer).map(|bits| number(ty, bits))
    }

    /// The name of the memory that an object lies in, and the flag that orders it.
    fn memory(&self, object: ObjectId) -> (&'static str, &'static str) {
        match self.kernel.objects[object].space {
            Space::Local => ("local", "CLK_LOCAL_MEM_FENCE"),
            _ => ("global", "CLK_GLOBAL_MEM_FENCE"),
        }
    }

    fn why_unordered(&self, conflict: &Conflict) -> String {
        let [earlier, later] = conflict.accesses.map(|access| access.event);
        let (memory, flag) = self.memory(conflict.object);
        let line = |site| self.line(site, later.site);
        match conflict.gap {
            Gap::NoBarrier if conflict.accesses[1].is_copy => {
                "no barrier comes between the two, and a copy may start before the other work-items reach it".into()
            }
            Gap::NoBarrier if conflict.accesses.iter().any(|access| access.atomic.is_some()) => {
                "no barrier comes between the two, and only one of them is atomic".into()
            }
            Gap::NoBarrier => "no barrier comes between the two".into(),
            Gap::Groups => {
                let [one, other] = [earlier.item.group.min(later.item.group), earlier.item.group.max(later.item.group)]
                    .map(|group| names::ids(self.launch, group));
                format!("they are in groups {one} and {other}, and no barrier orders different groups")
            }
            Gap::Flags(barrier, flags) if flags & (LOCAL_FENCE | GLOBAL_FENCE | IMAGE_FENCE) == 0 => {
                format!(
                    "the barrier on {} comes between the two, but it has no flags, so it orders no memory",
                    line(barrier)
                )
            }
            Gap::Flags(barrier, _) => format!(
                "the barrier on {} comes between the two, but without {flag} it does not order {memory} memory",
                line(barrier)
            ),
            Gap::SubGroupBarrier(barrier) => {
                format!(
                    "the barrier on {} holds one sub-group only, and these two are in different ones",
                    line(barrier)
                )
            }
            Gap::Fence(fence) => {
                format!("the fence on {} is no barrier: it makes no work-item wait for another", line(fence))
            }
            Gap::PendingCopy => {
                "a copy goes on until `wait_group_events` is called for it, also across a barrier".into()
            }
            Gap::AtomicScope => "both are atomic, but their memory scope does not hold both work-items".into(),
            Gap::SameCommand => "work-items in lock-step do these writes at once, and either value may stay".into(),
        }
    }

    fn advice(&self, conflict: &Conflict) -> String {
        let [earlier, later] = conflict.accesses;
        let (name, (_, flag)) = (&self.kernel.objects[conflict.object].name, self.memory(conflict.object));
        let writer = if later.writes { later } else { earlier };
        let origins = Origins::of(self.kernel, writer.event.site);
        let span = |site| self.kernel.sites[site].span;
        let same_place = span(earlier.event.site) == span(later.event.site);
        let both_write = earlier.writes && later.writes;
        let updates = same_place && origins.of_value.iter().any(|load| load.1 == conflict.object);
        let other = Origins::of(self.kernel, if later.writes { earlier } else { later }.event.site);
        let index = self.index_buffer(&origins).filter(|index| self.index_buffer(&other) == Some(index));
        match (conflict.gap, index) {
            (Gap::PendingCopy, _) => format!("call `wait_group_events` for the copy before `{name}` is used"),
            (Gap::AtomicScope, _) => "give both atomics a wider memory scope, such as `memory_scope_device`".into(),
            (Gap::Flags(barrier, _), _) if !same_place => {
                format!("add {flag} to the barrier on {}", self.line(barrier, later.event.site))
            }
            (_, Some(index)) => format!(
                "if `{index}` never holds an index twice, require `distinct({index})`; otherwise {}",
                if updates {
                    format!("update `{name}` with an atomic")
                } else {
                    "let one work-item win, with an atomic".into()
                }
            ),
            _ if updates => {
                format!("update `{name}` with an atomic, such as `atomic_add`, or give each work-item its own element")
            }
            _ if same_place && both_write => {
                format!("give each work-item its own element of `{name}`, or let only one of them write it")
            }
            (Gap::Groups, _) if both_write => {
                format!("give each group its own part of `{name}`, or move one of the writes into a second launch")
            }
            (Gap::Groups, _) => {
                "write the results to a second buffer, or move one of the accesses into a second launch".into()
            }
            (Gap::Fence(_), _) => {
                format!("use `barrier({flag})` in place of the fence, where the whole group reaches it")
            }
            _ if self.kernel.objects[conflict.object].space == Space::Local => {
                format!("put `barrier({flag})` between the two, where the whole group reaches it")
            }
            _ => format!(
                "keep the work-items to different elements of `{name}`, or write to a second buffer; \
                 `barrier({flag})` between the two helps only within one group"
            ),
        }
    }

    /// A buffer of indices that a write scatters through, and that is not yet known to be distinct.
    fn index_buffer(&self, origins: &Origins) -> Option<&str> {
        let is_required = |id: ObjectId| {
            self.kernel
                .requirements
                .iter()
                .any(|each| matches!(each.kind, RequirementKind::Distinct(other) if other == id))
        };
        let found = origins.of_index.iter().map(|load| load.1).find(|id| {
            let object = &self.kernel.objects[*id];
            matches!((&object.origin, &object.shape), (Origin::Buffer, Shape::Scalar(ty)) if ty.is_integer())
                && object.space != Space::Local
                && !self.search.interpreter().effects.regions[id.index()].written
                && !is_required(*id)
        });
        found.map(|id| self.kernel.objects[id].name.as_str())
    }
}

fn verb(access: Access) -> &'static str {
    match (access.writes, access.atomic) {
        (true, Some(_)) => "atomically updates",
        (false, Some(_)) => "atomically reads",
        (true, None) => "writes",
        (false, None) => "reads",
    }
}
