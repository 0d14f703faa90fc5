//! Holds a launch against what the user states, and mends it where that is easy.

use std::collections::BTreeMap;

use crate::Assumptions;
use crate::admission::{Facts, departures};
use crate::concrete::{Buffer, Fill, Launch, Value, only_scalar, scalar_at};
use crate::ir::{
    Binary, Command, Comparison, ExprId, ExprKind, Kernel, ObjectId, RequirementKind, Scalar, Shape, VariableId,
};
use crate::launch_space::LaunchSpace;

/// The launches and arguments that a verdict speaks of.
pub(super) struct Rules<'a> {
    kernel: &'a Kernel,
    space: LaunchSpace,
    /// The requirements that must be true.
    required: Vec<ExprId>,
    /// The `__requires` at the head of the kernel. A run checks these too, but cannot mend them.
    assumed: Vec<ExprId>,
    /// The variables that the head assigns just once, which those may mention.
    definitions: BTreeMap<VariableId, Option<ExprId>>,
}

impl<'a> Rules<'a> {
    pub fn new(kernel: &'a Kernel, assumptions: &Assumptions) -> Self {
        let space = LaunchSpace::of(kernel, assumptions);
        let mut rules = Self { kernel, space, required: Vec::new(), assumed: Vec::new(), definitions: BTreeMap::new() };
        for requirement in &kernel.requirements {
            if let RequirementKind::Holds(condition) = requirement.kind {
                rules.required.push(condition);
            }
        }
        let mut head = &kernel.body[..];
        while let Some((command, rest)) = head.split_first() {
            head = rest;
            match command {
                Command::Assign { target, value } => {
                    let value = Some(*value).filter(|value| is_leaf(kernel, *value));
                    rules.definitions.entry(*target).and_modify(|known| *known = None).or_insert(value);
                }
                Command::Assume { condition, .. } => rules.assume(*condition),
                Command::Block { body, .. } => head = body,
                Command::Havoc { .. } | Command::Forget { .. } => {}
                _ => break,
            }
        }
        rules
    }

    fn assume(&mut self, condition: ExprId) {
        match self.kernel.exprs[condition].kind {
            ExprKind::Binary(Binary::And, left, right) => [left, right].into_iter().for_each(|part| self.assume(part)),
            _ => self.assumed.push(condition),
        }
    }

    /// How many dimensions a launch has.
    pub fn dimensions(&self) -> usize {
        self.space.dimensions
    }

    /// Whether `launch` is allowed, after fitting its buffers to `all` and `distinct`. With `mend`,
    /// an argument or a length that a failing comparison names is changed to fit.
    pub fn admit(&self, launch: &mut Launch, mend: bool) -> bool {
        if !departures(&self.space, Facts { launch, has_local_size: true }).is_empty() {
            return false;
        }
        for _ in 0..2 {
            for condition in self.required.iter().chain(&self.assumed) {
                if self.value(launch, *condition).known() != Some(1) {
                    self.mend(launch, *condition, mend);
                }
            }
        }
        self.required.iter().all(|condition| self.value(launch, *condition).known() == Some(1))
            && self.assumed.iter().all(|condition| self.value(launch, *condition).known() != Some(0))
            && self.fit_buffers(launch).is_some()
    }

    fn value(&self, launch: &Launch, expr: ExprId) -> Value {
        launch.evaluate(self.kernel, expr, &|variable| match self.definitions.get(&variable) {
            Some(Some(definition)) => self.value(launch, *definition),
            _ => Value::UNKNOWN,
        })
    }

    /// A length that nothing gave yet is always free to choose.
    fn mend(&self, launch: &mut Launch, condition: ExprId, anything: bool) {
        let exprs = &self.kernel.exprs;
        let ExprKind::Compare(comparison, left, right) = exprs[condition].kind else { return };
        let margin = i128::from(matches!(comparison, Comparison::Less | Comparison::NotEqual));
        for lengths in [true, false] {
            for (mut side, other, margin) in [(left, right, -margin), (right, left, margin)] {
                let Some(bits) = self.value(launch, other).known() else { continue };
                let wanted = exprs[other].ty.value_of(bits) + margin;
                loop {
                    side = match exprs[side].kind {
                        ExprKind::Convert(inner) => inner,
                        ExprKind::Variable(id) => match self.definitions.get(&id) {
                            Some(Some(definition)) => *definition,
                            _ => break,
                        },
                        _ => break,
                    };
                }
                match exprs[side].kind {
                    ExprKind::Size(id) if lengths && (anything || launch.buffers[id.index()].bytes.is_none()) => {
                        let bytes = wanted.saturating_mul(self.kernel.objects[id].shape.bytes().into());
                        return launch.buffers[id.index()].bytes = u64::try_from(bytes).ok();
                    }
                    ExprKind::Input(id)
                        if !lengths && anything && exprs[side].ty.is_float() == exprs[other].ty.is_float() =>
                    {
                        return launch.inputs[id.index()] = exprs[side].ty.bits_of(wanted);
                    }
                    _ => {}
                }
            }
        }
    }

    fn fit_buffers(&self, launch: &mut Launch) -> Option<()> {
        let mut limits: BTreeMap<ObjectId, (i128, i128, bool)> = BTreeMap::new();
        for requirement in &self.kernel.requirements {
            let (buffer, low, high, distinct) = match requirement.kind {
                RequirementKind::Holds(_) => continue,
                RequirementKind::Distinct(buffer) => (buffer, i128::MIN, i128::MAX, true),
                RequirementKind::All { buffer, low, high } => {
                    let bound = |expr| self.value(launch, expr).known().map(|bits| Scalar::I64.value_of(bits));
                    (buffer, bound(low)?, bound(high)?, false)
                }
            };
            let (least, greatest) = only_scalar(&self.kernel.objects[buffer].shape)?.range();
            let known = limits.entry(buffer).or_insert((least, greatest, false));
            *known = (known.0.max(low), known.1.min(high), known.2 || distinct);
        }
        for (object, (low, high, distinct)) in limits {
            fit(&mut launch.buffers[object.index()], &self.kernel.objects[object].shape, low, high, distinct)?;
        }
        Some(())
    }
}

/// Whether `expr` is an argument, a size or a constant, at most converted.
fn is_leaf(kernel: &Kernel, expr: ExprId) -> bool {
    match kernel.exprs[expr].kind {
        ExprKind::Convert(inner) => is_leaf(kernel, inner),
        ExprKind::Input(_) | ExprKind::Query(..) | ExprKind::Constant(_) => true,
        _ => false,
    }
}

/// Keeps the integers of `buffer` within bounds and, if asked, apart. Chosen cells are kept.
fn fit(buffer: &mut Buffer, shape: &Shape, low: i128, high: i128, distinct: bool) -> Option<()> {
    let ty = only_scalar(shape).filter(|_| low <= high)?;
    let size = ty.bytes() as i64;
    buffer.range = Some((low, high));
    if distinct {
        let room = u64::try_from((high - low + 1) * i128::from(size)).unwrap_or(u64::MAX);
        buffer.longest = Some(room);
        buffer.fill = Fill::Ramp { start: i64::try_from(0.clamp(low, high)).ok()?, step: 1 };
        if buffer.bytes.is_some_and(|bytes| bytes > room) {
            return None;
        }
    }
    let mut cells = BTreeMap::new();
    for offset in buffer.overrides.keys().filter(|offset| **offset >= 0) {
        let (_, start) = scalar_at(shape, *offset)?;
        cells.insert(start / size, ty.value_of(buffer.read(shape, start, ty.bytes())));
    }
    if cells.values().any(|value| !(low..=high).contains(value)) {
        return None;
    }
    if distinct {
        // Each cell swaps with the one that held its value, so the content stays a permutation.
        buffer.overrides.clear();
        let mut holders: BTreeMap<i128, i128> = BTreeMap::new();
        let home = |value: i128| (value - 0.clamp(low, high)).rem_euclid(high - low + 1);
        for (&index, &value) in &cells {
            let displaced = ty.value_of(buffer.read(shape, index * size, ty.bytes()));
            let holder = holders.get(&value).copied().unwrap_or(home(value));
            if holder < index.into() && cells.contains_key(&(holder as i64)) {
                return None;
            }
            if let Ok(offset) = i64::try_from(holder * i128::from(size)) {
                buffer.set(offset, ty, ty.bits_of(displaced));
            }
            buffer.set(index * size, ty, ty.bits_of(value));
            holders.extend([(displaced, holder), (value, index.into())]);
        }
    }
    Some(())
}
