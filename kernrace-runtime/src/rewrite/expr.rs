//! Prints expressions.
//!
//! Arithmetic keeps its shape, so the driver contracts the same products and sums as in the plain
//! kernel. Implied conversions of numbers are left to it too, as it may read literals differently.

use std::fmt::Write;

use kernrace_core::ir::Scalar;
use kernrace_core::sema::{Access, AddressSpace, BinaryOp, ExprId, ExprKind, Type, UnaryOp, VariableId};

use super::place::{Place, swizzle};
use super::printer::Printer;
use super::survey::{CALL, Origin, Role};
use super::types::space_name;
use super::walk::unconverted;

impl Printer<'_> {
    /// The text of a value or a place, which needs no parentheses around it.
    pub fn expr(&mut self, id: ExprId) -> String {
        if let Some(text) = self.frame.evaluated.get(&id) {
            return text.clone();
        }
        let unit = self.unit;
        let expr = &unit.exprs[id];
        match expr.kind {
            ExprKind::Integer(bits) => self.integer(id, bits),
            ExprKind::Float(value) => float(value, self.type_of(id)),
            ExprKind::Named { name, .. } => format!("({})", unit.names.text(name)),
            ExprKind::String(ref bytes) => string(bytes),
            ExprKind::Variable(variable) => self.variable(variable),
            ExprKind::Literal(variable) => {
                let value = unit.variables[variable].initializer.map_or("0".into(), |value| self.expr(value));
                let value = if value.starts_with('{') { value } else { format!("{{{value}}}") };
                format!("(({}){value})", self.types.name(expr.ty.id))
            }
            ExprKind::Deref(pointer) => format!("(*{})", self.expr(pointer)),
            ExprKind::Index { pointer: base, index } | ExprKind::Lane { base, index } => {
                format!("{}[{}]", self.expr(base), self.expr(index))
            }
            ExprKind::Member { base, field } => format!("{}.f{field}", self.expr(base)),
            ExprKind::Swizzle { base, ref lanes } => format!("({}){}", self.expr(base), swizzle(unit, base, lanes)),
            ExprKind::Load(place) => self.load(id, place),
            ExprKind::AddressOf(place) => format!("(&{})", self.expr(place)),
            ExprKind::Decay(array) => self.expr(array),
            ExprKind::Convert { operand, is_explicit } => self.convert(id, operand, is_explicit),
            ExprKind::Unary(op, operand) => {
                let sign = match op {
                    UnaryOp::Negate => '-',
                    UnaryOp::Complement => '~',
                    UnaryOp::Not => '!',
                };
                format!("({sign}{})", self.expr(operand))
            }
            ExprKind::Binary(op, left, right) => format!("({} {} {})", self.expr(left), op.text(), self.expr(right)),
            ExprKind::Conditional { condition, then, otherwise } => {
                format!("({} ? {} : {})", self.expr(condition), self.expr(then), self.expr(otherwise))
            }
            ExprKind::Comma(first, second) => format!("({}, {})", self.expr(first), self.expr(second)),
            ExprKind::Assign { place, value } => self.assign(id, place, value),
            ExprKind::Compound { op, place, value, .. } => self.compound(id, op, place, value),
            ExprKind::Step { place, is_increment, is_postfix } => {
                let sign = if is_increment { "++" } else { "--" };
                match self.site(id, 0) {
                    Some(site) => self.update(site, place, is_postfix, |new| format!("{sign}{new}")),
                    None if is_postfix => format!("({}{sign})", self.expr(place)),
                    None => format!("({sign}{})", self.expr(place)),
                }
            }
            ExprKind::Vector(ref parts) => format!("(({})({}))", self.types.name(expr.ty.id), self.list(parts)),
            ExprKind::Aggregate(ref parts) => self.aggregate(id, parts),
            ExprKind::Call { function, ref arguments } => {
                let mut text = format!("{}(kr", self.function_name(function));
                for &argument in arguments {
                    let _ = write!(text, ", {}", self.expr(argument));
                    if matches!(self.type_of(argument), Type::Image(_, Access::WriteOnly)) {
                        let _ = write!(text, ", {}", self.image_object(argument));
                    }
                }
                text + ")"
            }
            ExprKind::Builtin { name, builtin, ref arguments } => {
                self.builtin(id, unit.names.text(name), builtin, arguments)
            }
            ExprKind::Statements { block, value } => {
                let outer = std::mem::take(&mut self.frame.body);
                self.statements(block);
                let value = value.map_or("(void)0".into(), |value| self.expr(value));
                format!("({{\n{}{value}; }})", std::mem::replace(&mut self.frame.body, outer))
            }
            ExprKind::Annotation { condition, .. } => match self.site(id, CALL) {
                Some(site) => {
                    let (reach, holds) = (self.reach(site), self.expr(condition));
                    format!("({reach}{holds} ? (void)0 : kr_note(kr, {site}, 0, KR_FAILED))")
                }
                None => "((void)0)".into(),
            },
            ExprKind::Hint | ExprKind::Unsupported(_) => "((void)0)".into(),
        }
    }

    pub fn list(&mut self, all: &[ExprId]) -> String {
        all.iter().map(|&expr| self.expr(expr)).collect::<Vec<_>>().join(", ")
    }

    /// The start of a comma expression that records reaching `site`, if that is asked for.
    pub fn reach(&self, site: usize) -> String {
        if self.layout.watched.contains(&site) { format!("kr_reach(kr, {site}), ") } else { String::new() }
    }

    /// Local variables belong to the entry kernel, so functions reach them through their objects.
    fn variable(&mut self, id: VariableId) -> String {
        let ty = self.unit.variables[id].ty;
        match self.survey.object_of(Origin::Declared(id)) {
            Some(object) if ty.space == AddressSpace::Local => {
                let volatile = if ty.is_volatile { " volatile" } else { "" };
                format!("(*({}{volatile} __local *)kr->object_{object})", self.types.name(ty.id))
            }
            _ => self.variable_name(id),
        }
    }

    /// The number of the object behind a writable image, which is passed along beside it.
    pub fn image_object(&self, image: ExprId) -> String {
        if let ExprKind::Load(place) = self.unit.exprs[unconverted(self.unit, image)].kind
            && let ExprKind::Variable(variable) = self.unit.exprs[place].kind
        {
            return format!("{}_object", self.variable_name(variable));
        }
        "0".into()
    }

    fn integer(&mut self, id: ExprId, bits: u64) -> String {
        match self.type_of(id) {
            Type::Scalar(Scalar::I32) if bits <= i32::MAX as u64 => bits.to_string(),
            Type::Scalar(Scalar::U32) | Type::Sampler => format!("{bits}u"),
            _ => format!("(({}){bits}ul)", self.types.name(self.unit.exprs[id].ty.id)),
        }
    }

    fn convert(&mut self, id: ExprId, operand: ExprId, is_explicit: bool) -> String {
        let is_pointer = matches!(self.type_of(id), Type::Pointer(_));
        let source = unconverted(self.unit, operand);
        let is_null = is_pointer && matches!(self.unit.exprs[source].kind, ExprKind::Integer(0));
        let value = if is_null { "0".into() } else { self.expr(operand) };
        match self.type_of(id) {
            Type::Sampler | Type::Image(..) | Type::Record(_) => value,
            Type::Scalar(_) | Type::Vector(..) if !is_explicit => value,
            _ => format!("(({})({value}))", self.types.name(self.unit.exprs[id].ty.id)),
        }
    }

    fn aggregate(&mut self, id: ExprId, parts: &[(u64, ExprId)]) -> String {
        let mut text = String::from(if parts.is_empty() { "{0" } else { "{" });
        let mut next = 0;
        for &(position, part) in parts {
            let _ = match self.type_of(id) {
                _ if position == next => Ok(()),
                Type::Record(_) => write!(text, ".f{position} = "),
                _ => write!(text, "[{position}] = "),
            };
            let _ = write!(text, "{},", self.expr(part));
            next = position + 1;
        }
        text + "}"
    }

    /// Returns the assignment of the place's root to a temporary, that temporary, and the place through it.
    fn locate(&mut self, place: ExprId) -> (String, String, String) {
        let Place { root, path, .. } = Place::of(self.unit, place);
        let ty = self.unit.exprs[root].ty;
        let volatile = if ty.is_volatile { " volatile" } else { "" };
        let pointer_type = format!("{}{volatile} {} *", self.types.name(ty.id), space_name(ty.space));
        let address = match self.unit.exprs[root].kind {
            ExprKind::Lane { base, index } => format!("({pointer_type})&{} + {}", self.expr(base), self.expr(index)),
            _ => format!("&{}", self.expr(root)),
        };
        let pointer = self.temporary(&pointer_type);
        (format!("{pointer} = {address}"), pointer.clone(), format!("(*{pointer}){path}"))
    }

    fn load(&mut self, id: ExprId, place: ExprId) -> String {
        let Some(site) = self.site(id, 0) else {
            // `const` is not printed, so a named constant could no longer stand in a constant initializer.
            let is_integer = matches!(self.type_of(id), Type::Scalar(scalar) if scalar.is_integer());
            return match self.unit.constant(id).filter(|_| is_integer) {
                Some(bits) => self.integer(id, bits),
                None => self.expr(place),
            };
        };
        let ty = self.unit.exprs[place].ty;
        let (locate, pointer, place) = self.locate(place);
        let (check, zero) = (self.check(site, ty.space, &pointer, None), self.types.zero(ty.id));
        if matches!(self.type_of(id), Type::Record(_)) {
            let value = self.temporary_of(ty.id);
            return format!("({locate}, {check} ? (void)({value} = {place}) : (void)({value} = {zero}), {value})");
        }
        format!("({locate}, ({})({check} ? {place} : {zero}))", self.types.name(ty.id))
    }

    fn assign(&mut self, id: ExprId, place: ExprId, value: ExprId) -> String {
        let Some(site) = self.site(id, 0) else { return format!("({} = {})", self.expr(place), self.expr(value)) };
        let ty = self.unit.exprs[place].ty;
        let (new, value) = (self.temporary_of(ty.id), self.expr(value));
        let (locate, pointer, place) = self.locate(place);
        let type_name = self.types.name(ty.id);
        let check = self.check(site, ty.space, &pointer, Some((&type_name, &new)));
        format!("({new} = {value}, {locate}, {check} ? (void)({place} = {new}) : (void)0, {new})")
    }

    fn compound(&mut self, id: ExprId, op: BinaryOp, place: ExprId, value: ExprId) -> String {
        let op = op.text();
        let Some(site) = self.site(id, 0) else { return format!("({} {op}= {})", self.expr(place), self.expr(value)) };
        // Compilers evaluate the right side first, which shows if it writes the place.
        let mut ahead = Vec::new();
        if self.unit.exprs[value].has_effects {
            self.evaluate_ahead(value, false, &mut ahead);
        }
        let value = self.expr(value);
        ahead.push(self.update(site, place, false, |new| format!("{new} {op}= {value}")));
        format!("({})", ahead.join(", "))
    }

    fn update(&mut self, site: usize, place: ExprId, gives_old: bool, change: impl Fn(&str) -> String) -> String {
        debug_assert_eq!(self.survey.sites[site].role, Role::Update);
        let ty = self.unit.exprs[place].ty;
        let (old, new) = (self.temporary_of(ty.id), self.temporary_of(ty.id));
        let (locate, pointer, place) = self.locate(place);
        let (type_name, zero) = (self.types.name(ty.id), self.types.zero(ty.id));
        let fits = self.fits(site, ty.space, &pointer);
        let check = self.check(site, ty.space, &pointer, Some((&type_name, &format!("{new}, {old}"))));
        let (change, result) = (change(&new), if gives_old { &old } else { &new });
        format!(
            "({locate}, {new} = {old} = {fits} ? {place} : {zero}, {change}, \
             {check} ? (void)({place} = {new}) : (void)0, {result})"
        )
    }

    /// Adds assignments to `steps` that fix the value of `id`. A product stays where it is, because
    /// the driver may fuse it with a sum.
    pub fn evaluate_ahead(&mut self, id: ExprId, is_zeroed: bool, steps: &mut Vec<String>) {
        let expr = &self.unit.exprs[id];
        let is_float = self.unit.types.lanes(expr.ty.id).is_some_and(|(scalar, _)| scalar.is_float());
        let is_transparent = match expr.kind {
            _ if self.unit.is_place(id) || self.frame.evaluated.contains_key(&id) => return,
            ExprKind::Integer(_) | ExprKind::Float(_) | ExprKind::Named { .. } => return,
            ExprKind::Decay(array) if matches!(self.unit.exprs[array].kind, ExprKind::String(_)) => return,
            ExprKind::Binary(BinaryOp::Multiply, ..) | ExprKind::Unary(UnaryOp::Negate, _) => is_float,
            ExprKind::Convert { is_explicit, .. } => is_float && !is_explicit,
            ExprKind::Aggregate(_) => true,
            _ => false,
        };
        match self.type_of(id) {
            _ if is_transparent => expr.kind.for_each_operand(|operand| self.evaluate_ahead(operand, is_zeroed, steps)),
            Type::Image(..) | Type::Sampler | Type::Void => {}
            _ => {
                let value = self.expr(id);
                let name = if is_zeroed { self.zeroed_temporary(expr.ty.id) } else { self.temporary_of(expr.ty.id) };
                steps.push(format!("{name} = {value}"));
                self.frame.evaluated.insert(id, name);
            }
        }
    }
}

fn float(value: f64, ty: Type) -> String {
    let digits = match ty {
        _ if value.is_nan() => return "(NAN)".into(),
        _ if value.is_infinite() => return format!("({}INFINITY)", if value < 0.0 { "-" } else { "" }),
        Type::Scalar(Scalar::F64) => format!("{value:e}"),
        Type::Scalar(Scalar::F16) => format!("(half){:e}f", value as f32),
        _ => format!("{:e}f", value as f32),
    };
    format!("({digits})")
}

fn string(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for &byte in bytes {
        let _ = match byte {
            b' '..=b'~' if !b"\"\\?".contains(&byte) => write!(text, "{}", char::from(byte)),
            _ => write!(text, "\\{byte:03o}"),
        };
    }
    text + "\""
}
