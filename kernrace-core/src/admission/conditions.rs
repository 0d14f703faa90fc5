//! Holds a launch against requirements and annotations.

use std::collections::HashMap;

use super::{Facts, LEFT_OPEN};
use crate::concrete::{Value, only_scalar};
use crate::ir::{
    Command, ExprId, ExprKind, Kernel, ObjectId, Query, Requirement, RequirementKind, Shape, SiteId, VariableId,
};

/// Why a requirement does not hold, if it does not. `content` reads a buffer, where that is possible.
pub fn broken_requirement<E>(
    kernel: &Kernel,
    requirement: &Requirement,
    facts: Facts,
    content: &dyn Fn(ObjectId) -> Result<Option<Vec<u8>>, E>,
) -> Result<Option<String>, E> {
    let scope = Scope { kernel, facts, variables: HashMap::new() };
    let (buffer, bounds) = match requirement.kind {
        RequirementKind::Holds(condition) => {
            return Ok(match scope.value(condition) {
                Some(0) => Some(scope.values_in(condition)),
                Some(_) => None,
                None if scope.needs_local_size(condition) => Some(LEFT_OPEN.into()),
                None => Some(format!("it has no certain value, as {}", scope.values_in(condition))),
            });
        }
        RequirementKind::Distinct(buffer) => (buffer, None),
        RequirementKind::All { buffer, low, high } => match scope.value(low).zip(scope.value(high)) {
            Some((low, high)) => (buffer, Some(i128::from(low as i64)..=i128::from(high as i64))),
            None => return Ok(Some("its bounds have no certain value".into())),
        },
    };
    let object = &kernel.objects[buffer];
    let (name, size) = (&object.name, object.shape.bytes().max(1) as usize);
    let (Some(bytes), Some(scalar)) = (content(buffer)?, only_scalar(&object.shape)) else {
        return Ok(Some(format!("the content of `{name}` cannot be read")));
    };
    let used = match object.shape {
        Shape::Vector(_, lanes) => usize::from(lanes) * scalar.bytes() as usize,
        _ => size,
    };
    let number = |bytes: &[u8]| scalar.value_of(scalar.read(bytes));
    let mut elements = bytes.chunks_exact(size).map(|element| &element[..used]).enumerate();
    let mut seen = HashMap::new();
    Ok(elements.find_map(|(index, element)| match &bounds {
        Some(bounds) => {
            let stray = element.chunks_exact(scalar.bytes() as usize).map(number).find(|value| !bounds.contains(value));
            stray.map(|value| format!("`{name}[{index}]` holds {value}"))
        }
        None => seen.insert(element, index).map(|first| format!("`{name}[{first}]` and `{name}[{index}]` are equal")),
    }))
}

/// The `__requires` and `__assume` at the start of a kernel that the launch alone makes false.
pub fn broken_annotations(kernel: &Kernel, facts: Facts) -> Vec<(SiteId, String)> {
    let (mut scope, mut broken) = (Scope { kernel, facts, variables: HashMap::new() }, Vec::new());
    scope.run(&kernel.body, &mut broken);
    broken
}

struct Scope<'a> {
    kernel: &'a Kernel,
    facts: Facts<'a>,
    /// The variables whose value is certain, and the same for all work-items.
    variables: HashMap<VariableId, u64>,
}

impl Scope<'_> {
    /// Follows `commands` as far as every work-item does. `None` says that this was not to their end.
    fn run(&mut self, commands: &[Command], broken: &mut Vec<(SiteId, String)>) -> Option<()> {
        for command in commands {
            match *command {
                Command::Assign { target, value } => match self.value(value) {
                    Some(bits) => _ = self.variables.insert(target, bits),
                    None => _ = self.variables.remove(&target),
                },
                Command::Havoc { target } => _ = self.variables.remove(&target),
                Command::Load { ref targets, .. } => {
                    targets.iter().for_each(|target| _ = self.variables.remove(target))
                }
                Command::Assume { condition, site } => match self.value(condition) {
                    Some(0) => broken.push((site, self.values_in(condition))),
                    None if self.needs_local_size(condition) => broken.push((site, LEFT_OPEN.into())),
                    _ => {}
                },
                Command::If { condition, ref then, ref otherwise, .. } => {
                    self.run(if self.value(condition)? == 0 { otherwise } else { then }, broken)?;
                }
                Command::Block { ref body, .. } => self.run(body, broken)?,
                Command::Forget { .. } | Command::Store { .. } | Command::Assert { .. } => {}
                _ => return None,
            }
        }
        Some(())
    }

    fn value(&self, expr: ExprId) -> Option<u64> {
        let variable = |id| self.variables.get(&id).map_or(Value::UNKNOWN, |&bits| Value::exact(bits));
        self.facts.launch.evaluate(self.kernel, expr, &variable).known().filter(|_| !self.needs_local_size(expr))
    }

    fn leaves(&self, expr: ExprId, visit: &mut impl FnMut(ExprId)) {
        visit(expr);
        self.kernel.exprs[expr].kind.for_each_operand(|operand| self.leaves(operand, visit));
    }

    fn needs_local_size(&self, expr: ExprId) -> bool {
        let mut needs = false;
        self.leaves(expr, &mut |leaf| {
            needs |= matches!(self.kernel.exprs[leaf].kind, ExprKind::Query(Query::LocalSize | Query::NumGroups, _));
        });
        needs && !self.facts.has_local_size
    }

    /// The values that a condition rests on, such as "`w` is 3 and `get_global_size(0)` is 64".
    fn values_in(&self, condition: ExprId) -> String {
        let mut parts = Vec::new();
        self.leaves(condition, &mut |leaf| {
            let expr = &self.kernel.exprs[leaf];
            let name = match expr.kind {
                ExprKind::Input(input) => self.kernel.inputs[input].name.clone(),
                ExprKind::Variable(variable) => self.kernel.variables[variable].name.clone().unwrap_or_default(),
                ExprKind::Size(buffer) => format!("size({})", self.kernel.objects[buffer].name),
                ExprKind::Query(Query::LocalSize, at) => format!("get_local_size({at})"),
                ExprKind::Query(Query::GlobalSize, at) => format!("get_global_size({at})"),
                ExprKind::Query(Query::NumGroups, at) => format!("get_num_groups({at})"),
                ExprKind::Query(Query::GlobalOffset, at) => format!("get_global_offset({at})"),
                _ => return,
            };
            let part = self.value(leaf).map(|bits| format!("`{name}` is {}", expr.ty.value_of(bits)));
            parts.extend(part.filter(|part| expr.ty.is_integer() && !name.is_empty() && !parts.contains(part)));
        });
        if parts.is_empty() { "it is false for this launch".into() } else { parts.join(" and ") }
    }
}
