//! Prints the function that checks one site: which object, whether within it, and which cells.

use std::fmt::Write;

use kernrace_core::sema::{AddressSpace, TypeId};

use super::place::Run;
use super::printer::Printer;
use super::survey::{Origin, Role};
use super::types::space_name;

/// The unsigned type that is as wide as a cell.
const CELL_TYPES: [&str; 3] = ["uchar", "ushort", "uint"];

impl Printer<'_> {
    /// A call that notes the access at `pointer`, and says whether it may be carried out. A write
    /// gives the type and the text of its value, and an update its old value after that.
    pub fn check(&mut self, site: usize, space: AddressSpace, pointer: &str, value: Option<(&str, &str)>) -> String {
        let role = self.survey.sites[site].role;
        let is_shadowed = role != Role::Ghost && self.shift(site).is_some();
        let Some((ty, value)) = value.filter(|_| is_shadowed) else {
            return self.define(&format!("kr_site_{site}"), site, space, role, "", "") + pointer + ")";
        };
        let shift = self.shift(site).unwrap_or(0);
        let union = format!("union {{ {ty} whole; {} parts[sizeof({ty}) >> {shift}]; }}", CELL_TYPES[shift as usize]);
        let (parameters, staging) = match role {
            Role::Update => {
                (format!(", {ty} value, {ty} before"), format!("{union} new = {{value}}, old = {{before}};\n"))
            }
            _ => (format!(", {ty} value"), format!("{union} new = {{value}};\n")),
        };
        self.define(&format!("kr_site_{site}"), site, space, role, &parameters, &staging)
            + &format!("{pointer}, {value})")
    }

    /// A call that only says whether the access at `pointer` is within its object.
    pub fn fits(&mut self, site: usize, space: AddressSpace, pointer: &str) -> String {
        self.define(&format!("kr_fits_{site}"), site, space, Role::Ghost, "", "") + pointer + ")"
    }

    /// Defines a check, and returns the start of a call up to the pointer.
    fn define(
        &mut self,
        name: &str,
        site: usize,
        space: AddressSpace,
        role: Role,
        more: &str,
        staging: &str,
    ) -> String {
        let qualifier = space_name(space);
        let mut text = format!("KR_INLINE bool {name}(KR_SELF, {qualifier} uchar *pointer{more})\n{{\n{staging}");
        if role != Role::Ghost {
            let _ = writeln!(text, "{}(void)0;", self.reach(site));
        }
        if space == AddressSpace::Generic {
            for (space, cast) in [(AddressSpace::Global, "to_global"), (AddressSpace::Local, "to_local")] {
                let _ = write!(text, "if ({cast}(pointer)) {{\n{}}}\n", self.access(site, space, role));
            }
            text += &self.access(site, AddressSpace::Private, role);
        } else {
            text += &self.access(site, space, role);
        }
        let _ = writeln!(self.checks, "{text}}}");
        format!("{name}(kr, ({qualifier} uchar *)")
    }

    /// The cell size of the shadowed objects that a site may touch, if there is one.
    pub fn shift(&self, site: usize) -> Option<u32> {
        let mut slots = self.survey.sites[site].objects.iter().map(|&object| self.layout.slots[object]);
        slots.find(|slot| slot.is_shadowed).map(|slot| slot.shift)
    }

    fn objects_in(&self, site: usize, space: AddressSpace) -> impl Iterator<Item = usize> {
        self.survey.sites[site]
            .objects
            .iter()
            .copied()
            .filter(move |&object| self.survey.objects[object].space == space)
    }

    /// Whether an address outside the site's objects may be valid.
    fn is_open(&self, site: usize, space: AddressSpace) -> bool {
        let is_shared = matches!(space, AddressSpace::Local | AddressSpace::Global);
        (self.survey.sites[site].is_open && !is_shared)
            || self.objects_in(site, space).any(|object| self.layout.slots[object].is_unbounded)
    }

    /// The length of an object in bytes.
    pub fn bytes(&self, object: usize) -> String {
        match self.survey.objects[object].origin {
            Origin::Declared(_) => format!("{}ul", self.unit.types.bytes(self.survey.objects[object].ty)),
            _ => format!("KR_BYTES({object})"),
        }
    }

    /// Declares `at`, `bytes`, `first`, `place` and `shadowed`, each with `suffix`, for `size` bytes at `address`.
    fn resolve(&self, site: usize, space: AddressSpace, address: &str, size: u64, suffix: &str) -> String {
        let s = suffix;
        let mut text = format!("ulong at{s} = 0, bytes{s} = 0, first{s} = 0;\n");
        let _ = writeln!(text, "uint place{s} = {site} | 0xffff0000u;\nbool shadowed{s} = false;");
        for (rank, object) in self.objects_in(site, space).enumerate() {
            let (at, bytes) =
                (format!("(long)(intptr_t)({address} - (uintptr_t)kr->object_{object})"), self.bytes(object));
            let is_shadowed = self.layout.slots[object].is_shadowed;
            if rank > 0 {
                let _ = write!(text, "if (!kr_fits(at{s}, {size}, bytes{s}) && kr_fits({at}, {size}, {bytes}))\n    ");
            }
            let first = if is_shadowed { self.first_cell(object) } else { "0".into() };
            let place = site | object << 16;
            let _ = writeln!(
                text,
                "at{s} = {at}, bytes{s} = {bytes}, first{s} = {first}, place{s} = {place}u, shadowed{s} = {is_shadowed};"
            );
        }
        text
    }

    fn first_cell(&self, object: usize) -> String {
        match self.layout.fixed_local_cells(self.unit, self.survey).0[object] {
            Some(first) => first.to_string(),
            None => format!("KR_FIRST_CELL({object})"),
        }
    }

    fn access(&self, id: usize, space: AddressSpace, role: Role) -> String {
        let site = &self.survey.sites[id];
        let low = site.runs.iter().map(|run| run.memory).min().unwrap_or(0);
        let size = site.runs.iter().map(|run| run.memory + run.bytes).max().unwrap_or(0) - low;
        // Rusticl cannot step a pointer to bytes that was cast from a struct which starts with one.
        let mut text = format!("uintptr_t address = (uintptr_t)({} uchar *)pointer + {low};\n", space_name(space));
        text += &self.resolve(id, space, "address", size, "");
        let _ = writeln!(text, "bool fits = kr_fits(at, {size}, bytes);");
        let is_open = self.is_open(id, space);
        let verdict = if is_open { "return true;\n" } else { "return fits;\n" };
        if role == Role::Ghost {
            return text + verdict;
        }
        let _ = writeln!(text, "uint4 fault = KR_FAULT(fits || {is_open} ? 0 : KR_OUTSIDE);\nulong where = at;");
        let has_cells = self.objects_in(id, space).any(|object| self.layout.slots[object].is_shadowed);
        if let Some(shift) = self.shift(id).filter(|_| has_cells) {
            let _ = writeln!(text, "if (fits && shadowed && at % {})\n    fault.x = KR_MISALIGNED;", 1 << shift);
            text += "else if (!KR_RARELY(!fits) && shadowed) {\n";
            site.runs.iter().for_each(|run| text += &self.marks(id, space, run, run.memory - low, shift));
            text += "}\n";
        }
        text + "kr_report(kr, place, where, fault);\n" + verdict
    }

    /// What the bytes of `run`, which start at `address + start`, do to their cells.
    fn marks(&self, site: usize, space: AddressSpace, run: &Run, start: u64, shift: u32) -> String {
        let offset = format!("({start} + (i << {shift}))");
        let [new, old] = ["new", "old"].map(|value| format!("{value}.parts[{} + i]", run.value >> shift));
        let (act, data, value) = match self.survey.sites[site].role {
            Role::Write => ("KR_CHANGED".into(), format!("({} uchar *)(address + {offset})", space_name(space)), &*new),
            Role::Update => (format!("{new} != {old} ? KR_MIXED : KR_READ"), "0".into(), &*new),
            Role::Atomic => ("KR_ATOMIC".into(), "0".into(), "0"),
            Role::Peek => ("KR_PEEKED".into(), "0".into(), "0"),
            _ => ("KR_READ".to_owned(), "0".to_owned(), "0"),
        };
        let (level, tag) = (if space == AddressSpace::Local { "local" } else { "global" }, self.layout.tags[site]);
        let call = format!(
            "kr_keep(&fault, &where, kr_{level}(kr, {act}, {tag}, first + ((at + {offset}) >> {shift}), {data}, {shift}, \
             {value}), at + {offset});"
        );
        match run.bytes >> shift {
            1 => format!("{{ const uint i = 0; {call} }}\n"),
            cells => format!("for (uint i = kr->zero; i < {cells}; i++)\n    {call}\n"),
        }
    }

    /// Defines the function that stands for an asynchronous copy, and returns its name. It takes the
    /// target, the source, the count, the stride and the event.
    pub fn copy(&mut self, call: usize, [target, source]: [usize; 2], to_local: bool, element: TypeId) -> String {
        let (ty, size) = (self.types.name(element), self.unit.types.bytes(element));
        let (local, global) = if to_local { (target, source) } else { (source, target) };
        let pointers =
            if to_local { ["__local {} *near", "__global {} *far"] } else { ["__global {} *far", "__local {} *near"] };
        let mut text = format!(
            "KR_INLINE uint kr_copy_{call}(KR_SELF, {}, ulong count, ulong stride, uint event)\n{{\n\
             uint hash = kr_fold(kr_fold(kr_fold(kr_fold(event, (uintptr_t)near), (uintptr_t)far), count), stride);\n\
             if (!kr_agree(kr, {call}, hash))\n    return 0;\n\
             event = event ? event : ++kr->events;\n\
             uint slot = kr_open_copy(kr, {call});\n\
             ulong fitting = count;\n",
            pointers.join(", ").replace("{}", &ty)
        );
        let sides = [(local, AddressSpace::Local, "near", "1"), (global, AddressSpace::Global, "far", "stride")];
        for (side, (site, space, pointer, stride)) in sides.into_iter().enumerate() {
            let address = format!("(uintptr_t){pointer}");
            text += &self.resolve(site, space, &address, size, &side.to_string());
            let _ = writeln!(text, "{}(void)0;", self.reach(site));
            if !self.is_open(site, space) {
                let _ = writeln!(
                    text,
                    "ulong room{side} = kr_fitting(at{side}, bytes{side}, {size}, {stride}, count);\n\
                     if (room{side} < count)\n    \
                     kr_note(kr, place{side}, at{side} + room{side} * {stride} * {size}, KR_OUTSIDE);\n\
                     fitting = min(fitting, room{side});"
                );
            }
        }
        for (side, (site, _, _, stride)) in sides.into_iter().enumerate() {
            let shift = self.shift(site).unwrap_or(0);
            let _ = writeln!(
                text,
                "shadowed{side} &= kr_fitting(at{side}, bytes{side}, {size}, {stride}, fitting) == fitting;\n\
                 kr_describe(kr, slot, {side}, first{side} + (at{side} >> {shift}), {}, {stride}, \
                 shadowed{side} ? fitting : 0, place{side}, at{side}, (ulong)event << 3 | {});",
                size >> shift,
                shift << 1 | u32::from(site == target)
            );
        }
        text += "for (ulong i = kr->lid; i < fitting + kr->zero; i += kr->size) {\n";
        text += &self.copy_marks(local, global, to_local, size);
        let (to, from) = if to_local { ("near + i", "far + i * stride") } else { ("far + i * stride", "near + i") };
        let (to_space, from_space) = if to_local { ("__local", "__global") } else { ("__global", "__local") };
        let _ = writeln!(
            text,
            "for (uint byte = 0; byte < {size}; byte++)\n    \
             (({to_space} uchar *)({to}))[byte] = (({from_space} uchar *)({from}))[byte];\n}}\nreturn event;\n}}"
        );
        self.checks += &text;
        format!("kr_copy_{call}")
    }

    /// What copying element `i` does to the cells: other groups see it at once, and its own at the wait.
    fn copy_marks(&self, local: usize, global: usize, to_local: bool, size: u64) -> String {
        let mut text = String::new();
        if let Some(shift) = self.shift(global) {
            let value = format!("((__local {} *)(near + i))[part]", CELL_TYPES[shift as usize]);
            let (act, value) = if to_local { ("KR_READ", "0") } else { ("KR_CHANGED", &*value) };
            let _ = writeln!(
                text,
                "for (uint part = 0; shadowed1 && part < {}; part++) {{\n\
                 ulong offset = i * stride * {size} + (part << {shift});\n\
                 kr_report(kr, place1, at1 + offset, kr_global_as(kr, true, {act}, {}, \
                 first1 + ((at1 + offset) >> {shift}), (__global uchar *)far + offset, {shift}, {value}));\n}}",
                size >> shift,
                self.layout.tags[global]
            );
        }
        if let Some(shift) = self.shift(local).filter(|_| to_local) {
            let _ = writeln!(
                text,
                "for (uint part = 0; shadowed0 && part < {}; part++)\n    \
                 atomic_or(kr->local_cells + first0 + ((at0 + i * {size}) >> {shift}) + part, KR_LOCAL_KNOWN);",
                size >> shift
            );
        }
        text
    }
}
