//! Commands that a whole group runs together.

use std::rc::Rc;

use super::memory::Place;
use super::{Executor, type_range};
use crate::ir::{
    AsyncCopy, Collective, Combiner, Command, ExprId, GLOBAL_FENCE, IMAGE_FENCE, LOCAL_FENCE, Scope, SiteId, Space,
    VariableId,
};
use crate::prover::{Range, Term};
use crate::symbolic::phase::{Opener, Phase};
use crate::symbolic::state::{Pending, SUB_GROUP_TRACKS, State};
use crate::symbolic::tags::{CONTENT, DATA, GROUP, ITEM, ITERATION};
use crate::symbolic::trace::{Manner, Rendezvous};

impl Executor<'_> {
    fn rendezvous(&mut self, site: SiteId, scope: Scope, arguments: Vec<Term>, state: &State) {
        let point = self.point(site, Term::TRUE, state);
        self.trace.rendezvous.push(Rendezvous { point, scope, arguments, loops: Vec::new() });
    }

    pub(super) fn barrier(&mut self, fences: ExprId, scope: Scope, site: SiteId, state: &mut State) {
        let fences = self.evaluate(fences, state);
        self.rendezvous(site, scope, vec![fences], state);
        self.theory.prover.steps.spend(state.phases.iter().map(|phase| phase.0.len()).sum::<usize>() / 2);
        let opened = Phase::opened_by(Opener(self.order), &self.iterations);
        let mut phases = (*state.phases).clone();
        let flags = [LOCAL_FENCE, GLOBAL_FENCE, self.image_fences()];
        for (track, (flags, space)) in
            flags.into_iter().zip([Some(Space::Local), Some(Space::Global), None]).enumerate()
        {
            let terms = &mut self.theory.terms;
            let set = terms.masked(fences, flags.into());
            let orders = terms.is_nonzero(set);
            if orders == Term::FALSE {
                continue;
            }
            for track in [track, SUB_GROUP_TRACKS + track].into_iter().skip(usize::from(scope < Scope::Group)) {
                let always = orders == Term::TRUE;
                phases[track] =
                    if always { opened.clone() } else { Phase::select(terms, orders, &opened, &phases[track]) };
            }
            for (object, _) in self.kernel.objects.iter().filter(|object| Some(object.1.space) == space) {
                if orders == Term::TRUE && scope >= Scope::Group {
                    self.publish(object, state)
                } else {
                    self.overwrite(object, state)
                }
            }
            if space == Some(Space::Local) {
                state.opening_contents =
                    (orders == Term::TRUE && scope >= Scope::Group).then(|| state.contents[..].into());
            }
        }
        state.phases = Rc::new(phases);
    }

    /// The global fence orders image writes too, but only the image fence lets them be read back.
    fn image_fences(&mut self) -> u64 {
        *self.image_fences.get_or_insert_with(|| {
            let mut reads_back = false;
            Command::walk(&self.kernel.body, &mut |command| {
                if let Command::ImageRead { image, .. } = command {
                    reads_back |=
                        self.points_to.of(*image).objects.iter().any(|object| self.points_to.written[object.index()]);
                }
            });
            if reads_back { IMAGE_FENCE } else { IMAGE_FENCE | GLOBAL_FENCE }
        })
    }

    pub(super) fn async_copy(&mut self, copy: &AsyncCopy, state: &mut State) {
        let operands = copy.operands();
        let arguments = operands.map(|operand| self.evaluate(operand, state));
        let [.., count, destination_stride, source_stride, joined] = arguments;
        self.rendezvous(copy.site, Scope::Group, arguments.to_vec(), state);

        let terms = &mut self.theory.terms;
        let element = terms.symbol(Range::new(0, terms.range(count).high.max(2) - 1), ITERATION);
        let copied = terms.less(element, count);
        for (address, stride, writes) in
            [(copy.source, source_stride, false), (copy.destination, destination_stride, true)]
        {
            let elements = self.theory.terms.multiply(element, stride);
            for place in self.resolve(address, copy.site, state) {
                let offset = self.theory.terms.sum(0, &[(place.offset, 1), (elements, copy.element_bytes.into())]);
                let place = Place { offset, when: self.theory.terms.and(place.when, copied), ..place };
                if let Some(access) = self.record(place, copy.element_bytes, writes, copy.site, state) {
                    access.manner = Manner::Copy;
                }
                if writes {
                    self.overwrite(place.object, state);
                }
            }
        }
        let fresh = self.unknown(Range::new(1, 1 << 32), 0);
        let joins = self.theory.terms.is_nonzero(joined);
        let event = self.theory.terms.select(joins, joined, fresh);
        state.pending.push(Pending { copy: self.order, iterations: self.iterations.clone(), event, when: Term::TRUE });
        self.assign(copy.target, event, state);
    }

    pub(super) fn wait(&mut self, event: ExprId, site: SiteId, state: &mut State) {
        let event = self.evaluate(event, state);
        self.rendezvous(site, Scope::Group, vec![event], state);
        for copy in &mut state.pending {
            let other = self.theory.terms.differ(copy.event, event);
            copy.when = self.theory.terms.and(copy.when, other);
        }
        state.pending.retain(|copy| copy.when != Term::FALSE);
    }

    pub(super) fn collective(
        &mut self,
        target: VariableId,
        operation: Collective,
        value: ExprId,
        scope: Scope,
        site: SiteId,
        state: &mut State,
    ) {
        let agreed =
            if let Collective::Broadcast(id) = operation { vec![self.evaluate(id, state)] } else { Vec::new() };
        self.rendezvous(site, scope, agreed, state);
        if self.slice.slot(target).is_none() {
            return;
        }
        let (ty, value) = (self.kernel.variables[target].ty, self.evaluate(value, state));
        let operands = self.theory.terms.range(value).meet(type_range(ty));
        let picks_one = match operation {
            Collective::Reduce(Combiner::Min | Combiner::Max) => ty.is_integer(),
            Collective::Reduce(Combiner::And | Combiner::Or) => operands.is_within(Range::BOOLEAN),
            _ => false,
        };
        let range = if picks_one && operands.low <= operands.high { operands } else { type_range(ty) };
        let result = match operation {
            Collective::Reduce(_) | Collective::Broadcast(_) if scope >= Scope::Group => self.unknown(range, GROUP),
            Collective::Reduce(_) | Collective::Broadcast(_) => {
                let mut coordinates = self.coordinates(GROUP);
                coordinates.push(self.theory.launch.sub_group_id(&mut self.theory.terms));
                let function = self.theory.terms.function(range, DATA | CONTENT);
                self.theory.terms.apply(function, &coordinates)
            }
            _ => self.unknown(range, ITEM),
        };
        self.assign(target, result, state);
    }
}
