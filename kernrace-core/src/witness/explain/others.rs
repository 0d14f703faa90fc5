//! Explains divergence, an access out of bounds and a failed assertion.

use super::{Story, names};
use crate::concrete::{DetourKind, Divergence, End, Event, Instead, OutOfBounds, Plan};
use crate::ir::{Command, Origin, Scope, Shape, SiteId};
use crate::report::{Certainty, Code, Finding, Level, Note};
use crate::witness::explore::refill;

impl Story<'_, '_> {
    pub(super) fn divergence(&mut self, divergence: &Divergence) -> Finding {
        let Divergence { waiting, other, instead, scope, .. } = *divergence;
        let (command, operands) = self.group_command(waiting.site);
        let [one, another] = [waiting, other].map(|event| names::item(self.launch, event.item));
        let when = self.take_part(waiting, None);
        self.take_part(other, None);
        let set = if scope == Scope::Group { "group" } else { "sub-group" };
        let (fate, rule) = match instead {
            Instead::Finishes => ("finishes without it".into(), "reach it, the same number of times"),
            Instead::WaitsElsewhere if self.kernel.sites[other.site].span == self.kernel.sites[waiting.site].span => {
                ("gets there through another call".into(), "reach it by the same way")
            }
            Instead::WaitsElsewhere => {
                (format!("waits on {}", self.line(other.site, waiting.site)), "reach it, the same number of times")
            }
            Instead::Disagrees { operand, .. } => (
                format!("passes another {}", operands.get(operand).unwrap_or(&"argument")),
                "pass it the same arguments",
            ),
        };
        let message = format!("barrier divergence: {one} reaches this {command}, but {another} {fate}");
        let label = format!("{} waits here{when}", names::item_in_full(self.launch, waiting.item));
        let mut site = self.site(waiting.site).labelled(label);
        let detour = self.moments.get(&other.time).and_then(|moment| moment.detour);
        let detour = detour.filter(|_| !matches!(instead, Instead::Disagrees { .. }));
        if let Some(detour) = detour {
            let what = match detour.kind {
                DetourKind::Branch => "goes the other way here",
                DetourKind::LeavesLoop => "leaves the loop here",
                DetourKind::Returns => "returns here",
            };
            site.notes.push(Note::new(format!("{another} {what}"), self.site(detour.site).location));
        }
        let mut finding = Finding::new(Code::BarrierDivergence, Certainty::Confirmed, message, vec![site]);
        finding
            .notes
            .push(format!("every work-item of a {set} must {rule}; otherwise a device may hang or compute nonsense"));
        finding.help = Some(match (instead, detour.map(|detour| detour.kind)) {
            (Instead::Disagrees { .. }, _) => format!("compute the arguments from values that the whole {set} shares"),
            (_, Some(DetourKind::Returns)) => {
                format!(
                    "move the early return below the last {command}, and guard the accesses above it with its condition"
                )
            }
            (_, Some(DetourKind::LeavesLoop)) => {
                format!(
                    "let the whole {set} leave the loop in the same iteration, and guard the work inside it instead"
                )
            }
            _ => format!("move the {command} out of the branch, or make the condition the same for the whole {set}"),
        });
        finding
    }

    /// What the command at `site` is called, and its operands on which all must agree.
    fn group_command(&self, site: SiteId) -> (&'static str, &'static [&'static str]) {
        let mut found: (_, &[_]) = ("barrier", &[]);
        Command::walk(&self.kernel.body, &mut |command| match command {
            Command::AsyncCopy(copy) if copy.site == site => {
                found = ("async copy", &["destination", "source", "count", "stride", "stride", "event"]);
            }
            Command::Wait { site: here, .. } if *here == site => found = ("wait", &["event"]),
            Command::Collective { site: here, .. } if *here == site => found = ("collective call", &["id"]),
            _ => {}
        });
        found
    }

    pub(super) fn out_of_bounds(&mut self, miss: &OutOfBounds) -> Finding {
        let object = &self.kernel.objects[miss.object];
        let name = &object.name;
        // An access that only ends too late is named by its first byte outside.
        let offset = if miss.offset < 0 { miss.offset } else { miss.offset.max(miss.length.unwrap_or(0) as i64) };
        let element = names::element(self.kernel, self.launch, miss.object, offset, None);
        let verb = if miss.writes { "writes" } else { "reads" };
        let limit = match (miss.length, &object.origin, &object.shape) {
            _ if miss.offset < 0 => format!("before the start of `{name}`"),
            (Some(bytes), Origin::Buffer, shape) => format!("but `size({name})` is {}", bytes / shape.bytes().max(1)),
            (_, _, Shape::Array(_, 1)) => format!("but `{name}` has 1 element"),
            (_, _, Shape::Array(_, length)) => format!("but `{name}` has {length} elements"),
            _ => format!("past the end of `{name}`"),
        };
        let message =
            format!("out of bounds: {} {verb} `{element}`, {limit}", names::item(self.launch, miss.event.item));
        let when = self.take_part(miss.event, None);
        let label = format!("{} {verb} `{element}`{when}", names::item_in_full(self.launch, miss.event.item));
        let mut site = self.site(miss.event.site).labelled(label);
        if matches!(object.origin, Origin::Declared(_)) {
            site.notes.push(Note::new(
                format!("`{name}` is declared here"),
                self.search.program.locate(object.span).location,
            ));
        }
        let mut finding = Finding::new(Code::OutOfBounds, Certainty::Confirmed, message, vec![site]);
        finding.help = Some("check the index first, or require the sizes and arguments that keep it in range".into());
        if miss.follows_data && !self.happens_with_any_content(miss.event.site) {
            finding.level = Level::Warning;
            finding.notes.push("it takes particular buffer contents".into());
            if miss.index_from_data {
                finding.help =
                    Some("check the index first, or state the range of the data with `all(buffer, low, high)`".into());
            }
        }
        self.witness.element = Some(element);
        finding
    }

    /// Whether the access at `site` misses its object with zeros, ones and large values alike.
    fn happens_with_any_content(&self, site: SiteId) -> bool {
        [2, 3, 1, 10, 11].into_iter().all(|pattern| {
            let mut launch = self.launch.clone();
            launch.buffers.iter_mut().for_each(|buffer| buffer.overrides.clear());
            refill(&mut launch, pattern);
            if !self.search.rules().admit(&mut launch, false) {
                return false;
            }
            let plan = Plan { steps: 2 * self.run.outcome.steps, goal: None, ..self.run.plan.clone() };
            let outcome = self.search.interpreter().run(&launch, &plan);
            outcome.end != End::Void
                && outcome.faults.iter().any(|fault| (fault.family(), fault.sites[0]) == (Code::OutOfBounds, site))
        })
    }

    pub(super) fn assertion(&mut self, event: Event) -> Finding {
        let message = format!("assertion fails for {}", names::item(self.launch, event.item));
        let label =
            format!("false for {}{}", names::item_in_full(self.launch, event.item), self.take_part(event, None));
        Finding::new(Code::Assertion, Certainty::Confirmed, message, vec![self.site(event.site).labelled(label)])
    }
}
