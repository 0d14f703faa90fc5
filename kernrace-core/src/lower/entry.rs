//! A kernel and its parameters.

use super::layout::stored;
use super::storage::space;
use super::{Binding, Lowerer, Value};
use crate::ir::{self, Command, ExprKind, Input, InputId, Origin, Parameter, ParameterKind, Scalar, Space};
use crate::limits;
use crate::sema::{Access, FunctionId, Result, Type, TypeId, Types, Unit, VariableId, fail};

pub(crate) fn kernel(unit: &Unit, id: FunctionId) -> Result<ir::Kernel> {
    let function = &unit.functions[id];
    let mut kernel = ir::Kernel {
        name: unit.names.text(function.name).to_owned(),
        span: function.span,
        required_local_size: function.required_local_size,
        queried_dimensions: 1,
        ..ir::Kernel::default()
    };
    let mut lowerer = Lowerer::new(unit, &mut kernel);
    lowerer.usage.add(unit, id, 0)?;
    for parameter in &function.parameters {
        let (name, kind) =
            (unit.names.text(unit.variables[*parameter].name).to_owned(), lowerer.parameter(*parameter)?);
        lowerer.kernel.parameters.push(Parameter { name, kind });
    }
    lowerer.body(id)?;
    kernel.body = lowerer.out;
    if depth(&kernel.body) > limits::COMMAND_DEPTH {
        let limit = limits::COMMAND_DEPTH;
        return fail(function.span, format!("with its calls inlined, the kernel exceeds the nesting limit of {limit}"));
    }
    Ok(kernel)
}

fn depth(commands: &[Command]) -> u32 {
    let mut deepest = 0;
    for command in commands {
        match command {
            Command::If { then, otherwise, .. } => deepest = deepest.max(1 + depth(then).max(depth(otherwise))),
            Command::Block { body, .. } | Command::Loop { body, .. } => deepest = deepest.max(1 + depth(body)),
            _ => {}
        }
    }
    deepest
}

impl Lowerer<'_> {
    fn parameter(&mut self, id: VariableId) -> Result<ParameterKind> {
        let unit = self.unit;
        let variable = &unit.variables[id];
        let (name, ty, span) = (unit.names.text(variable.name), variable.ty.id, variable.span);
        let (kind, value) = match unit.types[ty] {
            Type::Pointer(pointee) => {
                let element = if unit.types.bytes(pointee.id) == 0 { Types::VOID } else { pointee.id };
                let (object, address) = self.object(name, span, space(pointee.space), element, Origin::Buffer);
                (ParameterKind::Buffer(object), vec![address])
            }
            Type::Image(type_name, access) => {
                let origin = Origin::Image { type_name, writable: access != Access::ReadOnly };
                let (object, address) = self.object(name, span, Space::Global, Types::VOID, origin);
                (ParameterKind::Image(object), vec![address])
            }
            Type::Opaque(_) | Type::Block(_) | Type::Event => (ParameterKind::Opaque, self.unknown_value(ty, span)),
            Type::Sampler => (ParameterKind::Sampler, self.inputs(id)?),
            _ => (ParameterKind::Value(self.shape(ty)), self.inputs(id)?),
        };
        let uses = self.usage.of(id);
        if self.is_small(ty) {
            self.bind(id, value)?;
        } else if uses.is_assigned || uses.needs_memory {
            let (address, leaves) =
                (self.object(name, span, Space::Private, ty, Origin::Declared(None)).1, self.leaves(ty));
            self.store(address, &leaves, &value, span);
            self.bindings[id] = Binding::Object(address);
        } else {
            self.bindings[id] = Binding::Scalars(value.into_iter().map(|part| self.share(part)).collect());
        }
        Ok(kind)
    }

    /// Adds the inputs of the next parameter.
    fn inputs(&mut self, id: VariableId) -> Result<Value> {
        let variable = &self.unit.variables[id];
        if self.layout(variable.ty.id).count > limits::ARGUMENT_SCALARS {
            return fail(
                variable.span,
                format!("the argument exceeds the limit of {} scalars", limits::ARGUMENT_SCALARS),
            );
        }
        let (name, first, parameter) =
            (self.unit.names.text(variable.name), self.kernel.inputs.len(), self.kernel.parameters.len());
        for leaf in self.leaves(variable.ty.id).iter() {
            self.steps += (name.len() + leaf.suffix.len()) / 8;
            let ty = if leaf.ty == Scalar::Pointer { Scalar::U64 } else { stored(leaf.ty) };
            self.kernel.inputs.push(Input { name: [name, &leaf.suffix].concat(), ty, parameter, offset: leaf.offset });
        }
        self.nested(variable.span, |this| Ok(this.read_inputs(first, variable.ty.id)))
    }

    /// The argument of type `ty` whose inputs start at `first`.
    pub(super) fn read_inputs(&mut self, first: usize, ty: TypeId) -> Value {
        let mut value = Vec::new();
        for (input, leaf) in (first..).map(InputId::new).zip(self.leaves(ty).iter()) {
            let read = self.add(self.kernel.inputs[input].ty, ExprKind::Input(input));
            value.push(self.convert(leaf.ty, read));
        }
        value
    }
}
