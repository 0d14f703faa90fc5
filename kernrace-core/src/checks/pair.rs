//! Two work-items: the generic one, and the paper's `rename` of it.

use crate::ir::{Handle, Kernel, WorkItem};
use crate::prover::{Answer, Effort, Model, Node, Range, Substitution, Tags, Term};
use crate::suspicion::{Cell, Guess};
use crate::symbolic::tags::{GROUP, ITEM, ITERATION, LAUNCH};
use crate::symbolic::{Dimension, Theory};

/// How the second work-item relates to the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// Any other work-item of the launch.
    Anywhere,
    OtherGroup,
    SameGroup,
    /// Another work-item of the group, in the same loop iterations.
    SameIterations,
}

/// A theory, with a renaming for each relation.
pub struct Pair {
    pub theory: Theory,
    far: Substitution,
    near: Substitution,
    in_step: Substitution,
}

impl Pair {
    pub fn new(theory: Theory) -> Self {
        let [far, near, in_step] = [ITEM | GROUP | ITERATION, ITEM | ITERATION, ITEM].map(Substitution::twins);
        Self { theory, far, near, in_step }
    }

    /// What `term` is for the second work-item.
    pub fn rename(&mut self, relation: Relation, term: Term) -> Term {
        let renaming = match relation {
            Relation::Anywhere | Relation::OtherGroup => &mut self.far,
            Relation::SameGroup => &mut self.near,
            Relation::SameIterations => &mut self.in_step,
        };
        self.theory.terms.substitute(term, renaming)
    }

    /// What holds if `term` differs between the two.
    pub fn differs(&mut self, relation: Relation, term: Term) -> Term {
        let renamed = self.rename(relation, term);
        self.theory.terms.differ(term, renamed)
    }

    /// What holds if they really are two work-items in that relation.
    pub fn distinct(&mut self, relation: Relation) -> Term {
        let id = |dimension: Dimension| match relation {
            Relation::Anywhere => dimension.position,
            Relation::OtherGroup => dimension.group_id,
            Relation::SameGroup | Relation::SameIterations => dimension.local_id,
        };
        let ways = self.theory.launch.dimensions.map(|dimension| self.differs(relation, id(dimension)));
        let mut parts = vec![self.theory.terms.any(&ways)];
        for (id, partner) in self.theory.partner_ids.clone() {
            let (other_id, other_partner) = (self.rename(relation, id), self.rename(relation, partner));
            parts.extend([self.theory.terms.equal(partner, other_id), self.theory.terms.equal(other_partner, id)]);
        }
        self.theory.terms.all(&parts)
    }

    /// What holds if two work-items of a group are in different sub-groups.
    pub fn other_sub_group(&mut self, relation: Relation) -> Term {
        let sub_group = self.theory.launch.sub_group_id(&mut self.theory.terms);
        self.differs(relation, sub_group)
    }

    /// `formula` with what is known of the launch, as far as `tags` or the formula itself can tell.
    pub fn launched(&mut self, relation: Option<Relation>, formula: Term, tags: Tags) -> Term {
        let tags = tags | self.theory.terms.tags(formula);
        let own = self.theory.launch.facts(&mut self.theory.terms, tags);
        let other = relation.map_or(Term::TRUE, |relation| self.rename(relation, own));
        self.theory.terms.all(&[formula, own, other])
    }

    /// Decides a formula about one work-item, or about two if there is a `relation`.
    pub fn decide(&mut self, relation: Option<Relation>, formula: Term, effort: Effort) -> Answer {
        if formula == Term::FALSE {
            return Answer::Impossible;
        }
        let formula = self.launched(relation, formula, 0);
        self.theory.prover.decide(&mut self.theory.terms, formula, effort)
    }

    /// The proof may have ignored how the launch is cut into groups, but a run cannot.
    fn complete_launch(&mut self, relation: Option<Relation>, formula: Term, model: &mut Model) {
        let (light, whole) = (self.launched(relation, formula, 0), self.launched(relation, formula, Tags::MAX));
        if light == whole {
            return;
        }
        let (mut symbols, launch) = (Vec::new(), self.launched(relation, Term::TRUE, Tags::MAX));
        let terms = &mut self.theory.terms;
        terms.walk(&[formula], |term| {
            symbols.extend(
                (matches!(terms.node(term), Node::Symbol(_)) && terms.tags(term) & LAUNCH != 0).then_some(term),
            );
            true
        });
        let mut parts = vec![launch];
        for symbol in symbols {
            let value = model.value(terms, symbol);
            parts.push(terms.within(symbol, Range::point(value)));
        }
        let around_model = terms.all(&parts);
        if let Answer::Possible(mut layout) = self.theory.prover.decide(terms, around_model, Effort::Full) {
            terms.walk(&[launch], |term| {
                model.set(term, layout.value(terms, term));
                true
            });
        } else if let Answer::Possible(other) = self.theory.prover.decide(terms, whole, Effort::Full) {
            *model = other;
        }
    }

    /// A launch in which `formula` holds, as far as the prover got with `answer`.
    pub fn guess(&mut self, kernel: &Kernel, relation: Option<Relation>, formula: Term, answer: Answer) -> Guess {
        let mut model = match answer {
            Answer::Possible(model) | Answer::Unknown(Some(model)) => model,
            _ => Model::default(),
        };
        self.complete_launch(relation, formula, &mut model);
        let dimensions = self.theory.launch.dimensions;
        let mut ids = vec![dimensions.map(|dimension| (dimension.group_id, dimension.local_id))];
        ids.extend(
            relation.map(|relation| {
                ids[0].map(|(group, local)| (self.rename(relation, group), self.rename(relation, local)))
            }),
        );

        let (theory, terms) = (&self.theory, &self.theory.terms);
        let (mut mentioned, mut cells) = (rustc_hash::FxHashSet::default(), Vec::new());
        terms.walk(&[formula], |term| {
            mentioned.insert(term);
            if let Node::Apply(function, arguments) = terms.node(term)
                && let (Some(&(object, ty)), Some(offset)) = (theory.buffer_contents.get(function), arguments.last())
            {
                let (offset, value) = (model.value(terms, *offset), model.value(terms, term));
                cells.push((term, Cell { object, offset: offset as i64, ty, bits: ty.bits_of(value) }));
            }
            true
        });
        // The oldest read of a cell is the nearest to the launch.
        cells.sort_by_key(|(term, cell)| (cell.object, cell.offset, *term));
        cells.dedup_by_key(|(_, cell)| (cell.object, cell.offset));
        let mut value = |term: Term| model.value(terms, term);
        let mut inputs = Vec::new();
        for (index, &term) in theory.inputs.iter().enumerate() {
            let ty = kernel.inputs[Handle::new(index)].ty;
            let free = matches!(terms.node(term), Node::Symbol(_))
                && !mentioned.contains(&term)
                && terms.range(term).width() == ty.range().1 - ty.range().0;
            inputs.extend((!free).then(|| (Handle::new(index), ty.bits_of(value(term)))));
        }
        Guess {
            dimensions: theory.launch.count,
            local_size: dimensions.map(|dimension| value(dimension.local_size) as u64),
            num_groups: dimensions.map(|dimension| value(dimension.num_groups) as u64),
            global_offset: dimensions.map(|dimension| value(dimension.offset) as u64),
            sub_group_size: value(theory.launch.sub_group_size) as u64,
            inputs,
            sizes: theory.sizes.iter().map(|size| (size.0, value(size.1) as u64)).collect(),
            images: theory
                .image_properties
                .iter()
                .map(|&((image, property), term)| (image, property, value(term) as u64))
                .collect(),
            cells: cells.into_iter().map(|cell| cell.1).collect(),
            work_items: ids
                .iter()
                .map(|ids| WorkItem {
                    group: ids.map(|id| value(id.0) as u64),
                    local: ids.map(|id| value(id.1) as u64),
                })
                .collect(),
        }
    }
}
