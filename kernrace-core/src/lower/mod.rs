//! Typed tree in, IR out.
//!
//! A value is the list of its scalars, as [`layout`] orders them. Only one that has too many for
//! that is the address of a private copy instead.

mod build;
mod builtins;
mod calls;
mod entry;
mod expressions;
mod jumps;
mod layout;
mod memory;
mod places;
mod requirement;
mod statements;
mod storage;
mod switch;
mod table;
mod usage;

use std::collections::HashMap;
use std::rc::Rc;

pub(crate) use entry::kernel;
pub(crate) use requirement::requirement;

use crate::ir::{self, CallId, Command, ExprId, Label, LabelId, SiteId};
use crate::limits;
use crate::sema::{self, Result, TypeId, Unit, fail};
use crate::source::Span;

type Value = Vec<ExprId>;

/// What a variable of the source has become.
#[derive(Clone, Default)]
enum Binding {
    #[default]
    None,
    /// IR variables, or for one that is never assigned any expressions without operands.
    Scalars(Rc<[ExprId]>),
    /// The address of an object.
    Object(ExprId),
    /// A pointer parameter that is only dereferenced, and points to the caller's scalars.
    Alias(Rc<[ExprId]>),
}

/// The state of one inlined function.
#[derive(Default)]
struct Frame<'a> {
    /// `None` in the kernel itself.
    call: Option<CallId>,
    jumps: &'a [sema::Jump],
    on_return: Option<LabelId>,
    on_break: Option<LabelId>,
    on_continue: Option<LabelId>,
    result_type: Option<TypeId>,
    /// Where a `return` leaves its value, once one has been met.
    result: Option<Value>,
    gotos: jumps::Gotos,
}

struct Lowerer<'a> {
    unit: &'a Unit,
    kernel: &'a mut ir::Kernel,
    usage: usage::Usage,
    layouts: HashMap<TypeId, layout::Layout>,
    shapes: HashMap<TypeId, ir::Shape>,
    /// By variable of the source. There is no recursion, so each has one at a time.
    bindings: table::Table<Binding>,
    /// By IR expression.
    facts: Vec<build::Facts>,
    /// By label: how many exits name it.
    exits: Vec<u32>,
    /// The list that commands are added to.
    out: Vec<Command>,
    frame: Frame<'a>,
    /// Whether this is inside an annotation.
    is_ghost: bool,
    /// Whether this is a requirement, in which a value that is needed twice is computed twice.
    is_requirement: bool,
    depth: usize,
    steps: usize,
}

impl<'a> Lowerer<'a> {
    fn new(unit: &'a Unit, kernel: &'a mut ir::Kernel) -> Self {
        Self {
            unit,
            usage: usage::Usage::default(),
            layouts: HashMap::new(),
            shapes: HashMap::new(),
            bindings: table::Table::default(),
            facts: vec![build::Facts::default(); kernel.exprs.len()],
            exits: vec![0; kernel.labels.len()],
            out: Vec::new(),
            frame: Frame::default(),
            is_ghost: false,
            is_requirement: false,
            depth: 0,
            steps: 0,
            kernel,
        }
    }

    /// Runs `work` one level deeper, within the limits.
    #[inline(always)]
    fn nested<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.steps += 1;
        if self.depth >= limits::INLINED_DEPTH || self.steps / 4 + self.facts.len() > limits::KERNEL_NODES {
            return self.too_large(span);
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn too_large<T>(&self, span: Span) -> Result<T> {
        if self.depth >= limits::INLINED_DEPTH {
            return fail(
                span,
                format!("with its calls inlined, the kernel exceeds the depth limit of {}", limits::INLINED_DEPTH),
            );
        }
        fail(
            self.kernel.span,
            format!("with its calls inlined, the kernel exceeds the limit of {} operations", limits::KERNEL_NODES),
        )
    }

    fn site(&mut self, span: Span) -> SiteId {
        self.kernel.sites.push(ir::Site { span, call: self.frame.call })
    }

    /// Whether no work-item gets here.
    fn is_unreachable(&self) -> bool {
        matches!(self.out.last(), Some(Command::Exit { .. }))
    }

    fn emit(&mut self, command: Command) {
        if !self.is_unreachable() {
            self.steps += 8;
            self.out.push(command);
        }
    }

    fn unsupported(&mut self, what: impl Into<String>, span: Span) {
        let site = self.site(span);
        self.emit(Command::Unsupported { what: what.into(), site });
    }

    /// The commands that `work` emits, kept apart.
    fn capture<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<(Vec<Command>, T)> {
        let outer = std::mem::take(&mut self.out);
        if let Some(exit @ Command::Exit { .. }) = outer.last() {
            // Exits in unreachable code must not count, and this one keeps them from being emitted.
            self.out.push(exit.clone());
        }
        let result = work(self);
        let inner = std::mem::replace(&mut self.out, outer);
        Ok((if self.is_unreachable() { Vec::new() } else { inner }, result?))
    }

    fn branch(&mut self, condition: ExprId, mut then: Vec<Command>, mut otherwise: Vec<Command>, span: Span) {
        if then.is_empty() && otherwise.is_empty() || self.is_unreachable() {
            return;
        }
        match self.constant_of(condition) {
            Some(0) => self.out.append(&mut otherwise),
            Some(_) => self.out.append(&mut then),
            None => {
                let site = self.site(span);
                self.emit(Command::If { condition, then, otherwise, site });
            }
        }
    }

    /// Runs what `work` emits if `condition` holds.
    fn when(&mut self, condition: ExprId, span: Span, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.constant_of(condition) != Some(0) {
            let (then, ()) = self.capture(work)?;
            self.branch(condition, then, Vec::new(), span);
        }
        Ok(())
    }

    fn label(&mut self, span: Span) -> LabelId {
        self.exits.push(0);
        self.kernel.labels.push(Label { span, counters: Vec::new() })
    }

    fn exit(&mut self, label: LabelId, span: Span) {
        if !self.is_unreachable() {
            self.exits[label.index()] += 1;
            let site = self.site(span);
            self.emit(Command::Exit { label, site });
        }
    }

    fn exit_if(&mut self, condition: ExprId, label: LabelId, span: Span) -> Result<()> {
        self.when(condition, span, |this| {
            this.exit(label, span);
            Ok(())
        })
    }

    /// Makes a block of the commands from `start` on, unless nothing needs to exit it.
    fn close_block(&mut self, label: LabelId, start: usize) {
        if self.exits[label.index()] > 0 {
            let mut body = self.out.split_off(start);
            self.exits[label.index()] -= drop_final_exits(&mut body, label);
            match self.exits[label.index()] {
                0 => self.out.append(&mut body),
                _ => self.out.push(Command::Block { label, body }),
            }
        }
    }

    /// Makes a loop of the commands from `start` on.
    fn close_loop(&mut self, label: LabelId, start: usize) {
        let body = self.out.split_off(start);
        self.emit(Command::Loop { label, body });
    }
}

/// Removes the exits to `label` after which `body` would end anyway, and counts them.
fn drop_final_exits(body: &mut Vec<Command>, label: LabelId) -> u32 {
    match body.last_mut() {
        Some(Command::Exit { label: own, .. }) if *own == label => {
            body.pop();
            1 + drop_final_exits(body, label)
        }
        Some(Command::If { then, otherwise, .. }) => {
            let dropped = drop_final_exits(then, label) + drop_final_exits(otherwise, label);
            if then.is_empty() && otherwise.is_empty() {
                body.pop();
            }
            dropped
        }
        Some(Command::Block { body, .. }) => drop_final_exits(body, label),
        _ => 0,
    }
}
