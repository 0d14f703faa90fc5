//! Which objects each pointer may point into, regardless of control flow.

use crate::ir::{AtomicOperation, Command, ExprId, ExprKind, Kernel, ObjectId, Origin, Scalar, Space};

/// The objects that a pointer may point into.
#[derive(Clone, Debug, Default)]
pub struct Targets {
    pub objects: Vec<ObjectId>,
    /// Whether it may come from memory or from an integer. It may then also point outside every object.
    pub wild: bool,
}

impl Targets {
    /// Returns whether that added anything.
    fn include(&mut self, other: &Self) -> bool {
        let before = (self.objects.len(), self.wild);
        for object in &other.objects {
            if !self.objects.contains(object) {
                self.objects.push(*object);
            }
        }
        self.wild |= other.wild;
        before != (self.objects.len(), self.wild)
    }
}

pub struct PointsTo<'k> {
    kernel: &'k Kernel,
    variables: Vec<Targets>,
    /// The objects whose address is stored in memory or turned into an integer.
    escaped: Targets,
    /// Whether any command may write to each object.
    pub written: Vec<bool>,
}

impl<'k> PointsTo<'k> {
    pub fn new(kernel: &'k Kernel) -> Self {
        let (variables, escaped) =
            (vec![Targets::default(); kernel.variables.len()], Targets { objects: Vec::new(), wild: true });
        let mut this = Self { kernel, variables, escaped, written: vec![false; kernel.objects.len()] };
        let is_pointer = |expr: ExprId| kernel.exprs[expr].ty == Scalar::Pointer;
        // Each flow has a variable or the escaped set as its target, and an expression or memory as its source.
        let (mut flows, mut stores) = (Vec::new(), Vec::new());
        Command::walk(&kernel.body, &mut |command| {
            match command {
                Command::Assign { target, value } if is_pointer(*value) => flows.push((Some(*target), Some(*value))),
                Command::Store { values, .. } => {
                    flows.extend(values.iter().filter(|value| is_pointer(**value)).map(|value| (None, Some(*value))))
                }
                Command::Assign { .. } => {}
                _ => super::for_each_target(command, |target| {
                    if kernel.variables[target].ty == Scalar::Pointer && !matches!(command, Command::Havoc { .. }) {
                        flows.push((Some(target), None));
                    }
                }),
            }
            stores.extend(written_address(command));
        });
        for (_, expr) in kernel.exprs.iter() {
            if let ExprKind::Convert(operand) = expr.kind
                && is_pointer(operand)
            {
                flows.push((None, Some(operand)));
            }
        }
        for (_, object) in kernel.objects.iter() {
            if let Origin::Declared(Some(content)) = &object.origin {
                this.escaped.include(&Targets {
                    objects: content.pointers.iter().map(|pointer| pointer.1).collect(),
                    wild: true,
                });
            }
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &(target, source) in &flows {
                let source = source.map_or_else(|| this.escaped.clone(), |source| this.of(source));
                changed |=
                    target.map_or(&mut this.escaped, |target| &mut this.variables[target.index()]).include(&source);
            }
        }
        for address in stores {
            for object in this.of(address).objects {
                this.written[object.index()] = kernel.objects[object].space != Space::Constant;
            }
        }
        this
    }

    pub fn of_variable(&self, variable: usize) -> &Targets {
        &self.variables[variable]
    }

    pub fn of(&self, pointer: ExprId) -> Targets {
        match self.kernel.exprs[pointer].kind {
            ExprKind::Constant(0) => Targets::default(),
            ExprKind::AddressOf(object) => Targets { objects: vec![object], wild: false },
            ExprKind::Variable(variable) => self.variables[variable.index()].clone(),
            ExprKind::Offset { pointer, .. } => self.of(pointer),
            ExprKind::Select(_, then, otherwise) => {
                let mut targets = self.of(then);
                targets.include(&self.of(otherwise));
                targets
            }
            _ => self.escaped.clone(),
        }
    }
}

/// The pointer through which `command` writes.
pub fn written_address(command: &Command) -> Option<ExprId> {
    match command {
        Command::Store { address, .. } | Command::ImageWrite { image: address, .. } => Some(*address),
        Command::Atomic(atomic) if !matches!(atomic.operation, AtomicOperation::Load) => Some(atomic.address),
        Command::AsyncCopy(copy) => Some(copy.destination),
        _ => None,
    }
}
