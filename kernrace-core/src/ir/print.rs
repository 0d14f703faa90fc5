//! A kernel as text, for tests and for people who debug the analysis.

use std::fmt::{self, Display, Formatter};

use super::{
    AsyncCopy, Atomic, AtomicOperation, Binary, Collective, Command, Comparison, ExprId, ExprKind, Kernel, Math,
    Origin, RequirementKind, Scalar, Unary, VariableId, float_value,
};

impl Display for Kernel {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "kernel {}", self.name)?;
        for (_, object) in self.objects.iter() {
            let (space, bytes) = (lower_case(object.space), object.shape.bytes());
            match &object.origin {
                Origin::Buffer => writeln!(out, "  {space} {}: elements of {bytes} bytes", object.name),
                Origin::Image { type_name, .. } => writeln!(out, "  {type_name} {}", object.name),
                Origin::Declared(None) => writeln!(out, "  {space} {}: {bytes} bytes", object.name),
                Origin::Declared(Some(content)) => {
                    writeln!(out, "  {space} {}: {bytes} bytes = {:?}", object.name, content.bytes)
                }
            }?;
        }
        for requirement in &self.requirements {
            let meaning = match requirement.kind {
                RequirementKind::Holds(condition) => self.expr_text(condition),
                RequirementKind::Distinct(buffer) => format!("distinct {}", self.objects[buffer].name),
                RequirementKind::All { buffer, low, high } => {
                    format!("all {} in {}", self.objects[buffer].name, self.list(&[low, high]))
                }
            };
            writeln!(out, "  requires `{}`: {meaning}", requirement.text)?;
        }
        self.write_commands(&self.body, 1, out)
    }
}

fn lower_case(value: impl fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

impl Kernel {
    fn write_commands(&self, commands: &[Command], depth: usize, out: &mut Formatter<'_>) -> fmt::Result {
        let indent = "  ".repeat(depth);
        for command in commands {
            writeln!(out, "{indent}{}", self.head(command))?;
            match command {
                Command::If { then, otherwise, .. } => {
                    self.write_commands(then, depth + 1, out)?;
                    if !otherwise.is_empty() {
                        writeln!(out, "{indent}else")?;
                        self.write_commands(otherwise, depth + 1, out)?;
                    }
                }
                Command::Block { body, .. } | Command::Loop { body, .. } => {
                    self.write_commands(body, depth + 1, out)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A command without those nested in it.
    fn head(&self, command: &Command) -> String {
        let expr = |id: &ExprId| self.expr_text(*id);
        let name = |id: &VariableId| self.variable_text(*id);
        let names = |ids: &[VariableId]| ids.iter().map(name).collect::<Vec<_>>().join(", ");
        match command {
            Command::Assign { target, value } => format!("{} = {}", name(target), expr(value)),
            Command::Havoc { target } => format!("havoc {}", name(target)),
            Command::Forget { object } => format!("forget {}", self.objects[*object].name),
            Command::Load { targets, address, ghost, .. } => {
                let ty = lower_case(self.variables[targets[0]].ty);
                format!("{} = {}load {ty} {}", names(targets), if *ghost { "ghost " } else { "" }, expr(address))
            }
            Command::Store { address, values, .. } => {
                format!("store {} {} = {}", lower_case(self.exprs[values[0]].ty), expr(address), self.list(values))
            }
            Command::Atomic(Atomic { target, address, operation, scope, ordered, .. }) => {
                let operation = match *operation {
                    AtomicOperation::Load => "load".to_owned(),
                    AtomicOperation::Exchange(value) => format!("exchange {}", expr(&value)),
                    AtomicOperation::CompareExchange(old, new) => {
                        format!("compare-exchange {}", self.list(&[old, new]))
                    }
                    AtomicOperation::Update(combiner, value) => format!("{} {}", lower_case(combiner), expr(&value)),
                };
                let (target, order) =
                    (target.as_ref().map_or("_".to_owned(), name), if *ordered { "ordered" } else { "relaxed" });
                format!("{target} = atomic {} {order} {}: {operation}", lower_case(scope), expr(address))
            }
            Command::Barrier { fences, scope, .. } => format!("barrier {} {}", lower_case(scope), expr(fences)),
            Command::Fence { .. } => "fence".to_owned(),
            Command::AsyncCopy(copy @ AsyncCopy { target, element_bytes, .. }) => {
                let to = self.list(&[copy.destination, copy.destination_stride]);
                let from = self.list(&[copy.source, copy.source_stride]);
                let (count, event) = (expr(&copy.count), expr(&copy.event));
                format!("{} = copy {count} x {element_bytes} bytes to {to} from {from} with {event}", name(target))
            }
            Command::Wait { event, .. } => format!("wait {}", expr(event)),
            Command::Collective { target, operation, value, scope, .. } => {
                let operation = match operation {
                    Collective::Broadcast(id) => format!("broadcast({})", expr(id)),
                    Collective::Shuffle(id) => format!("shuffle({})", expr(id)),
                    other => lower_case(other),
                };
                format!("{} = {} {operation} {}", name(target), lower_case(scope), expr(value))
            }
            Command::ImageRead { targets, image, sampler, coordinates, .. } => {
                let sampler = sampler.as_ref().map(|sampler| format!(" with {}", expr(sampler))).unwrap_or_default();
                format!("{} = read {} at {}{sampler}", names(targets), expr(image), self.list(coordinates))
            }
            Command::ImageWrite { image, coordinates, values, .. } => {
                format!("write {} at {} = {}", expr(image), self.list(coordinates), self.list(values))
            }
            Command::ImageQuery { target, image, property } => {
                format!("{} = {} {}", name(target), lower_case(property), expr(image))
            }
            Command::Assume { condition, .. } => format!("assume {}", expr(condition)),
            Command::Assert { condition, .. } => format!("assert {}", expr(condition)),
            Command::If { condition, .. } => format!("if {}", expr(condition)),
            Command::Block { label, .. } => format!("block L{}", label.index()),
            Command::Loop { label, .. } => format!("loop L{}", label.index()),
            Command::Exit { label, .. } => format!("exit L{}", label.index()),
            Command::Unsupported { what, .. } => format!("unsupported: {what}"),
        }
    }

    fn variable_text(&self, id: VariableId) -> String {
        format!("{}%{}", self.variables[id].name.as_deref().unwrap_or_default(), id.index())
    }

    fn list(&self, ids: &[ExprId]) -> String {
        ids.iter().map(|id| self.expr_text(*id)).collect::<Vec<_>>().join(", ")
    }

    /// An expression as text.
    pub(crate) fn expr_text(&self, id: ExprId) -> String {
        let (ty, text) = (self.exprs[id].ty, |id| self.expr_text(id));
        let infix = |left, op: &str, right| format!("({} {op} {})", text(left), text(right));
        match self.exprs[id].kind {
            ExprKind::Constant(bits) if ty == Scalar::Bool => (bits != 0).to_string(),
            ExprKind::Constant(_) if ty == Scalar::Pointer => "null".to_owned(),
            ExprKind::Constant(bits) if ty.is_float() => format!("{:?}", float_value(ty, bits)),
            ExprKind::Constant(bits) => ty.value_of(bits).to_string(),
            ExprKind::Variable(variable) => self.variable_text(variable),
            ExprKind::Input(input) => self.inputs[input].name.clone(),
            ExprKind::Query(query, dimension) => format!("{query:?}({dimension})"),
            ExprKind::AddressOf(object) => format!("&{}", self.objects[object].name),
            ExprKind::Size(object) => format!("size({})", self.objects[object].name),
            ExprKind::Offset { pointer, index, stride } => format!("{}[{} * {stride}]", text(pointer), text(index)),
            ExprKind::Unary(op, operand) => format!("{}{}", if op == Unary::Not { "!" } else { "-" }, text(operand)),
            ExprKind::Binary(op, left, right) => infix(left, binary_text(op), right),
            ExprKind::Compare(op, left, right) => infix(left, comparison_text(op), right),
            ExprKind::Select(condition, then, otherwise) => {
                format!("({} ? {} : {})", text(condition), text(then), text(otherwise))
            }
            ExprKind::Convert(operand) => format!("{}({})", lower_case(ty), text(operand)),
            ExprKind::Reinterpret(operand) => format!("as_{}({})", lower_case(ty), text(operand)),
            ExprKind::Math(Math::Unknown(name), ref operands) => format!("{name}({})", self.list(operands)),
            ExprKind::Math(function, ref operands) => format!("{}({})", lower_case(function), self.list(operands)),
        }
    }
}

fn binary_text(op: Binary) -> &'static str {
    match op {
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Multiply24 => "*24",
        Binary::Divide => "/",
        Binary::Remainder => "%",
        Binary::And => "&",
        Binary::Or => "|",
        Binary::Xor => "^",
        Binary::ShiftLeft => "<<",
        Binary::ShiftRight => ">>",
        Binary::Min => "min",
        Binary::Max => "max",
    }
}

fn comparison_text(op: Comparison) -> &'static str {
    match op {
        Comparison::Equal => "==",
        Comparison::NotEqual => "!=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
    }
}
