//! Which objects each pointer may point into, whatever the order of commands.

use std::collections::BTreeSet;

use crate::ir::{Command, ExprId, ExprKind, Kernel, ObjectId, Origin, Scalar};

/// The objects that each pointer variable may point into.
pub(crate) struct Targets<'a> {
    kernel: &'a Kernel,
    variables: Vec<BTreeSet<ObjectId>>,
    /// The objects whose address was stored or turned into an integer, and so may come back.
    escaped: BTreeSet<ObjectId>,
}

impl<'a> Targets<'a> {
    pub fn new(kernel: &'a Kernel) -> Self {
        let mut targets =
            Self { kernel, variables: vec![BTreeSet::new(); kernel.variables.len()], escaped: BTreeSet::new() };
        let is_pointer = |expr: ExprId| kernel.exprs[expr].ty == Scalar::Pointer;
        // A flow without a variable leads into `escaped`, and one without a value comes out of it.
        let mut flows = Vec::new();
        Command::walk(&kernel.body, &mut |command| match command {
            Command::Assign { target, value } if is_pointer(*value) => flows.push((Some(*target), Some(*value))),
            Command::Store { values, .. } => {
                flows.extend(values.iter().filter(|value| is_pointer(**value)).map(|value| (None, Some(*value))));
            }
            Command::Load { targets, .. } => {
                let pointers = targets.iter().filter(|target| kernel.variables[**target].ty == Scalar::Pointer);
                flows.extend(pointers.map(|target| (Some(*target), None)));
            }
            _ => {}
        });
        for (_, expr) in kernel.exprs.iter() {
            match expr.kind {
                ExprKind::Convert(operand) if is_pointer(operand) => flows.push((None, Some(operand))),
                _ => {}
            }
        }
        for (_, object) in kernel.objects.iter() {
            if let Origin::Declared(Some(content)) = &object.origin {
                targets.escaped.extend(content.pointers.iter().map(|pointer| pointer.1));
            }
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &(variable, value) in &flows {
                let found = value.map_or_else(|| targets.escaped.clone(), |value| targets.of(value));
                let set = variable.map_or(&mut targets.escaped, |variable| &mut targets.variables[variable.index()]);
                let before = set.len();
                set.extend(found);
                changed |= set.len() > before;
            }
        }
        targets
    }

    /// The objects that `pointer` may point into.
    pub fn of(&self, pointer: ExprId) -> BTreeSet<ObjectId> {
        match self.kernel.exprs[pointer].kind {
            ExprKind::AddressOf(object) => BTreeSet::from([object]),
            ExprKind::Variable(variable) => self.variables[variable.index()].clone(),
            ExprKind::Offset { pointer, .. } => self.of(pointer),
            ExprKind::Select(_, then, otherwise) => &self.of(then) | &self.of(otherwise),
            ExprKind::Constant(_) => BTreeSet::new(),
            _ => self.escaped.clone(),
        }
    }
}
