//! The content of an object as one work-item sees it: the paper's chain of η updates.
//!
//! The chain holds only the work-item's own writes, over a version that the group shares. That is
//! sound up to the first harmful race: if two work-items read one cell in one interval, then any
//! write to it in that interval conflicts with one of them.

use std::cell::RefCell;
use std::rc::Rc;

use crate::ir::Scalar;
use crate::prover::{Function, Range, Term};

/// Unknown content: for each type, a function of `arguments` and the byte offset.
#[derive(Debug)]
pub struct Version {
    pub arguments: Vec<Term>,
    pub kind: VersionKind,
    /// When it was made. Its functions are as old, whenever they are first needed.
    pub born: u32,
    pub functions: RefCell<Vec<(Scalar, Function)>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VersionKind {
    /// What the host or an initializer left there.
    AtLaunch,
    /// Private memory that has not been written, which holds no usable pointer.
    Undefined,
    Later,
}

#[derive(Debug)]
pub enum Content {
    /// If `settled`, nobody in the group has written since the version was made, so it outlasts a barrier.
    Unknown {
        version: Rc<Version>,
        settled: bool,
    },
    /// The paper's `η(i = offset, value, before)`.
    Written {
        offset: Term,
        ty: Scalar,
        value: Term,
        before: Rc<Content>,
    },
    /// The bytes in `range` are unknown.
    Clobbered {
        range: Range,
        version: Rc<Version>,
        before: Rc<Content>,
    },
    Chosen {
        condition: Term,
        then: Rc<Content>,
        otherwise: Rc<Content>,
    },
    /// The work-item's own writes in `written` over unknown content. It is right before and after a barrier.
    Rebased {
        written: Rc<Content>,
        version: Rc<Version>,
    },
    /// The paper's `λi.E` after a barrier: a cell has the value that its writer left in `written`,
    /// and that of `version` if no writer can be named.
    Published {
        written: Rc<Content>,
        version: Rc<Version>,
    },
}

impl Content {
    pub fn chosen(condition: Term, then: Rc<Self>, otherwise: Rc<Self>) -> Rc<Self> {
        Rc::new(Self::Chosen { condition, then, otherwise })
    }

    /// The offsets and conditions of the writes since the last barrier, or `None` if there are
    /// more than `most` nodes to look at. Content that is not settled counts as a write at no offset.
    pub fn writes(&self, most: usize) -> Option<Vec<(Option<Term>, Vec<Term>)>> {
        let (mut writes, mut pending) = (Vec::new(), vec![(self, Vec::new())]);
        for _ in 0..most {
            let Some((content, conditions)) = pending.pop() else { return Some(writes) };
            match content {
                Self::Unknown { settled: true, .. } | Self::Published { .. } => {}
                Self::Unknown { .. } | Self::Clobbered { .. } => writes.push((None, conditions)),
                Self::Rebased { written, .. } => {
                    writes.push((None, conditions.clone()));
                    pending.push((written, conditions));
                }
                Self::Written { offset, before, .. } => {
                    writes.push((Some(*offset), conditions.clone()));
                    pending.push((before, conditions));
                }
                Self::Chosen { condition, then, otherwise } => {
                    let conditions = [&conditions[..], &[*condition]].concat();
                    pending.extend([(&**then, conditions.clone()), (otherwise, conditions)]);
                }
            }
        }
        None
    }

    pub fn is_settled(&self) -> bool {
        self.writes(64).is_some_and(|writes| writes.is_empty())
    }
}
