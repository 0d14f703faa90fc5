//! Finds the variables that need memory, and those that are never assigned.
//!
//! A variable stays out of memory while every use names its scalars: by fields, components and
//! constant indices, also through a pointer parameter that its function only dereferences so.

use super::table::Table;
use crate::limits;
use crate::sema::{
    Builtin, ExprId, ExprKind, FunctionId, PointerUse, Result, StmtId, StmtKind, Storage, Type, Unit, VariableId, fail,
};

#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    pub is_assigned: bool,
    pub needs_memory: bool,
    /// Whether the value is used for more than naming the scalars that it points to.
    is_read: bool,
    /// How many elements are named through this pointer.
    reach: u32,
}

impl Uses {
    /// How many elements a pointer parameter needs, if it can stand for the caller's scalars.
    pub fn alias_reach(self) -> Option<u32> {
        (!self.is_assigned && !self.needs_memory && !self.is_read).then_some(self.reach)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Read,
    Write,
    Address,
}

#[derive(Clone, Copy, Default)]
enum Progress {
    #[default]
    Unseen,
    Open,
    /// With the length of its longest chain of calls.
    Done(usize),
}

#[derive(Default)]
pub(super) struct Usage {
    variables: Table<Uses>,
    functions: Table<Progress>,
}

/// `pointer` without the conversions that change only qualifiers.
pub(super) fn without_qualifiers(unit: &Unit, mut pointer: ExprId) -> ExprId {
    let pointee = |expr: ExprId| unit.types.pointee(unit.exprs[expr].ty.id).map(|pointee| pointee.id);
    while let ExprKind::Convert { operand, .. } = unit.exprs[pointer].kind
        && pointee(operand) == pointee(pointer)
    {
        pointer = operand;
    }
    pointer
}

/// How many elements a built-in names through the argument at `position`, if they need no address.
pub(super) fn builtin_reach(unit: &Unit, builtin: Builtin, arguments: &[ExprId], position: usize) -> Option<u32> {
    match (builtin, builtin.pointer_use(position)?) {
        (Builtin::TwoResults(_), _) | (_, PointerUse::ReadThenWrite) => Some(1),
        (Builtin::Wait, _) => constant_index(unit, arguments[0]),
        _ => None,
    }
}

/// An index that may name a scalar of a value that is not in memory.
pub(super) fn constant_index(unit: &Unit, index: ExprId) -> Option<u32> {
    unit.constant_integer(index).and_then(|index| u16::try_from(index).ok()).map(u32::from)
}

impl Usage {
    pub fn has_seen(&self, function: FunctionId) -> bool {
        matches!(self.functions[function], Progress::Done(_))
    }

    pub fn of(&self, variable: VariableId) -> Uses {
        self.variables[variable]
    }

    /// Looks at a function, `depth` calls below the kernel, after those that it calls. Returns the
    /// length of its longest chain of calls.
    pub fn add(&mut self, unit: &Unit, id: FunctionId, depth: usize) -> Result<usize> {
        let function = &unit.functions[id];
        self.functions[id] = Progress::Open;
        let mut longest = 0;
        for &(callee, span) in &function.calls {
            let below = match self.functions[callee] {
                Progress::Open => {
                    let name = unit.names.text(unit.functions[callee].name);
                    return fail(span, format!("this call of `{name}` is recursive, which OpenCL C does not allow"));
                }
                Progress::Done(below) => below,
                Progress::Unseen if depth < limits::CALL_DEPTH => self.add(unit, callee, depth + 1)?,
                Progress::Unseen => 0,
            };
            if depth + below >= limits::CALL_DEPTH {
                return fail(span, format!("calls exceed the nesting limit of {}", limits::CALL_DEPTH));
            }
            longest = longest.max(below + 1);
        }
        if let Some(body) = function.body {
            Walk { unit, variables: &mut self.variables }.statement(body);
        }
        self.functions[id] = Progress::Done(longest);
        Ok(longest)
    }
}

struct Walk<'a> {
    unit: &'a Unit,
    variables: &'a mut Table<Uses>,
}

impl Walk<'_> {
    fn statement(&mut self, id: StmtId) {
        let (exprs, stmts) = match self.unit.stmts[id].kind {
            StmtKind::Expr(expr) => ([Some(expr), None], [None, None]),
            StmtKind::Declare(variable) => ([self.unit.variables[variable].initializer, None], [None, None]),
            StmtKind::Return(value) => ([value, None], [None, None]),
            StmtKind::If { condition, then, otherwise } => ([Some(condition), None], [Some(then), otherwise]),
            StmtKind::Loop { condition, step, body, .. } => ([condition, step], [Some(body), None]),
            StmtKind::DoWhile { body, condition: value, .. } | StmtKind::Switch { value, body, .. } => {
                ([Some(value), None], [Some(body), None])
            }
            StmtKind::Block(ref statements) => {
                return statements.iter().for_each(|statement| self.statement(*statement));
            }
            _ => return,
        };
        for position in 0..2 {
            if let Some(expr) = exprs[position] {
                self.value(expr);
            }
            if let Some(statement) = stmts[position] {
                self.statement(statement);
            }
        }
    }

    fn value(&mut self, id: ExprId) {
        let unit = self.unit;
        match unit.exprs[id].kind {
            ExprKind::Load(place) => self.place(place, Mode::Read),
            ExprKind::AddressOf(place) | ExprKind::Decay(place) => self.place(place, Mode::Address),
            ExprKind::Step { place, .. } => self.place(place, Mode::Write),
            ExprKind::Assign { place, value } | ExprKind::Compound { place, value, .. } => {
                self.place(place, Mode::Write);
                self.value(value);
            }
            ExprKind::Call { function, ref arguments } => {
                let callee = &unit.functions[function];
                for (position, argument) in arguments.iter().enumerate() {
                    let parameter = callee.parameters.get(position).filter(|_| callee.body.is_some());
                    self.argument(*argument, parameter.and_then(|parameter| self.variables[*parameter].alias_reach()));
                }
            }
            ExprKind::Builtin { builtin, ref arguments, .. } => {
                for position in 0..arguments.len() {
                    self.argument(arguments[position], builtin_reach(unit, builtin, arguments, position));
                }
            }
            ref kind => {
                if let ExprKind::Statements { block, .. } = kind {
                    self.statement(*block);
                }
                kind.for_each_operand(|operand| self.value(operand));
            }
        }
    }

    fn argument(&mut self, argument: ExprId, reach: Option<u32>) {
        match (reach, self.unit.types[self.unit.exprs[argument].ty.id]) {
            (Some(reach), Type::Pointer(_)) => self.through(argument, reach, Mode::Write),
            _ => self.value(argument),
        }
    }

    fn place(&mut self, id: ExprId, mode: Mode) {
        let unit = self.unit;
        match unit.exprs[id].kind {
            ExprKind::Variable(variable) => self.variable(variable, mode),
            ExprKind::Literal(variable) => {
                self.variable(variable, mode);
                unit.variables[variable].initializer.into_iter().for_each(|value| self.value(value));
            }
            ExprKind::Member { base, .. } => {
                let is_union = matches!(unit.types[unit.exprs[base].ty.id], Type::Record(record) if unit.types.records[record].is_union);
                self.place(base, if is_union { Mode::Address } else { mode });
            }
            ExprKind::Swizzle { base, .. } => self.place(base, mode),
            ExprKind::Lane { base, index } => {
                self.place(base, Mode::Address);
                self.value(index);
            }
            ExprKind::Deref(pointer) => self.through(pointer, 1, mode),
            ExprKind::Index { pointer, index } => match constant_index(unit, index) {
                Some(index) => self.through(pointer, index + 1, mode),
                None => {
                    self.value(pointer);
                    self.value(index);
                }
            },
            _ => self.value(id),
        }
    }

    fn variable(&mut self, variable: VariableId, mode: Mode) {
        let uses = &mut self.variables[variable];
        match mode {
            Mode::Read => uses.is_read = true,
            Mode::Write => uses.is_assigned = true,
            Mode::Address => uses.needs_memory = true,
        }
    }

    /// A use of the first `reach` elements behind `pointer`.
    fn through(&mut self, pointer: ExprId, reach: u32, mode: Mode) {
        let unit = self.unit;
        let pointer = without_qualifiers(unit, pointer);
        match unit.exprs[pointer].kind {
            _ if mode == Mode::Address => self.value(pointer),
            ExprKind::AddressOf(place) if reach <= 1 => self.place(place, mode),
            ExprKind::Decay(place) if matches!(unit.types[unit.exprs[place].ty.id], Type::Array(_, Some(length)) if length >= reach.into()) =>
            {
                self.place(place, mode);
            }
            ExprKind::Load(place) => match unit.exprs[place].kind {
                ExprKind::Variable(variable) if unit.variables[variable].storage == Storage::Parameter => {
                    let uses = &mut self.variables[variable];
                    uses.reach = uses.reach.max(reach);
                }
                _ => self.value(pointer),
            },
            _ => self.value(pointer),
        }
    }
}
