//! Gives variables their storage and their first values.

use std::sync::Arc;

use super::places::Place;
use super::{Binding, Lowerer, Value};
use crate::ir::{self, Command, Content, ExprId, Object, ObjectId, Origin, Scalar, Space};
use crate::limits;
use crate::sema::{self, AddressSpace, ExprKind, Result, Storage, Type, TypeId, VariableId, fail};
use crate::source::Span;

pub(super) fn space(space: AddressSpace) -> Space {
    match space {
        AddressSpace::Private => Space::Private,
        AddressSpace::Local => Space::Local,
        AddressSpace::Global | AddressSpace::Generic => Space::Global,
        AddressSpace::Constant => Space::Constant,
    }
}

impl Lowerer<'_> {
    /// A new object, and its address.
    pub(super) fn object(
        &mut self,
        name: &str,
        span: Span,
        space: Space,
        ty: TypeId,
        origin: Origin,
    ) -> (ObjectId, ExprId) {
        let shape = self.shape(ty);
        self.steps += 8 + name.len() / 8;
        let object = self.kernel.objects.push(Object { name: name.to_owned(), span, space, shape, origin });
        (object, self.add(Scalar::Pointer, ir::ExprKind::AddressOf(object)))
    }

    fn private_object(&mut self, name: &str, ty: TypeId, span: Span) -> ExprId {
        let (object, address) = self.object(name, span, Space::Private, ty, Origin::Declared(None));
        self.emit(Command::Forget { object });
        address
    }

    pub(super) fn temporary_object(&mut self, ty: TypeId, span: Span) -> ExprId {
        self.private_object("temporary", ty, span)
    }

    pub(super) fn string(&mut self, bytes: &[u8], ty: TypeId, span: Span) -> ExprId {
        self.steps += bytes.len() / 8;
        let bytes = bytes[..bytes.len().min(self.unit.types.bytes(ty) as usize)].to_vec();
        let origin = Origin::Declared(Some(Arc::new(Content { bytes, pointers: Vec::new() })));
        self.object("string", span, Space::Constant, ty, origin).1
    }

    /// Variables for a value of type `ty`, or an object if it is not small.
    pub(super) fn temporaries(&mut self, ty: TypeId, span: Span) -> Value {
        if self.is_small(ty) {
            return self.leaves(ty).iter().map(|leaf| self.variable(leaf.ty, None).1).collect();
        }
        vec![self.object("temporary", span, Space::Private, ty, Origin::Declared(None)).1]
    }

    /// Gives any value to variables or to a private object.
    pub(super) fn havoc(&mut self, storage: &[ExprId]) {
        for part in storage {
            match self.kernel.exprs[*part].kind {
                ir::ExprKind::Variable(target) => self.emit(Command::Havoc { target }),
                ir::ExprKind::AddressOf(object) => self.emit(Command::Forget { object }),
                _ => {}
            }
        }
    }

    pub(super) fn unknown_value(&mut self, ty: TypeId, span: Span) -> Value {
        let value = self.temporaries(ty, span);
        self.havoc(&value);
        value
    }

    /// A `Bool` that proofs take to be either, and that the interpreter takes to be `usual`.
    pub(super) fn open_question(&mut self, usual: bool) -> ExprId {
        let (target, any) = self.variable(Scalar::U8, None);
        self.emit(Command::Havoc { target });
        let usual = self.number(Scalar::U8, usual.into());
        let answer = self.math(ir::Math::Usually, &[any, usual]);
        self.truth(answer)
    }

    fn name_of(&self, id: VariableId) -> &str {
        Some(self.unit.names.text(self.unit.variables[id].name)).filter(|name| !name.is_empty()).unwrap_or("literal")
    }

    pub(super) fn variable_place(&mut self, id: VariableId, used_at: Span) -> Result<Place> {
        let variable = &self.unit.variables[id];
        if variable.storage == Storage::Extern {
            self.unsupported(format!("the undefined variable `{}`", self.name_of(id)), used_at);
        }
        Ok(match &self.bindings[id] {
            Binding::Scalars(scalars) => Place::Scalars(scalars.to_vec()),
            Binding::Object(address) => Place::Memory(*address),
            Binding::None if variable.ty.space != AddressSpace::Private => Place::Memory(self.shared_object(id)?),
            Binding::None | Binding::Alias(_) => {
                return fail(used_at, format!("`{}` has no value before the kernel runs", self.name_of(id)));
            }
        })
    }

    /// Makes the one object of a variable that is not private.
    fn shared_object(&mut self, id: VariableId) -> Result<ExprId> {
        let (variable, name) = (&self.unit.variables[id], self.name_of(id).to_owned());
        let is_fixed = variable.ty.is_const && variable.ty.space == AddressSpace::Global;
        let space = if is_fixed { Space::Constant } else { space(variable.ty.space) };
        let (object, address) = self.object(&name, variable.span, space, variable.ty.id, Origin::Declared(None));
        // The initializer may point to the variable itself.
        self.bindings[id] = Binding::Object(address);
        if variable.ty.space != AddressSpace::Local {
            let mut content = Content::default();
            if let Some(value) = variable.initializer
                && !self.fill(&mut content, 0, value)?
            {
                return fail(self.unit.exprs[value].span, format!("the initializer of `{name}` must be constant"));
            }
            self.kernel.objects[object].origin = Origin::Declared(Some(Arc::new(content)));
        }
        Ok(address)
    }

    /// Writes the initializer `id` into `content`. False if it is not constant.
    fn fill(&mut self, content: &mut Content, offset: u64, id: sema::ExprId) -> Result<bool> {
        let unit = self.unit;
        let expr = &unit.exprs[id];
        let mut put = |this: &mut Self, offset: u64, bytes: &[u8]| {
            let (start, end) = (offset as usize, offset as usize + bytes.len());
            if offset + bytes.len() as u64 > limits::TABLE_BYTES {
                return fail(expr.span, format!("the table exceeds the limit of {} MB", limits::TABLE_BYTES >> 20));
            } else if content.bytes.len() < end {
                this.steps += (end - content.bytes.len()) / 8;
                content.bytes.resize(end, 0);
            }
            content.bytes[start..end].copy_from_slice(bytes);
            Ok(true)
        };
        match (&expr.kind, unit.types.representation(expr.ty.id)) {
            (ExprKind::String(bytes), _) => {
                return put(self, offset, &bytes[..bytes.len().min(unit.types.bytes(expr.ty.id) as usize)]);
            }
            (ExprKind::Aggregate(parts), _) => {
                for (position, part) in parts {
                    if !self.fill(content, offset + unit.types.part(expr.ty.id, *position).1, *part)? {
                        return Ok(false);
                    }
                }
                return Ok(true);
            }
            (ExprKind::Load(place), None) => {
                if let ExprKind::Variable(source) | ExprKind::Literal(source) = unit.exprs[*place].kind
                    && let sema::Variable { ty, initializer: Some(value), .. } = unit.variables[source]
                    && ty.space == AddressSpace::Constant
                {
                    return self.nested(expr.span, |this| this.fill(content, offset, value));
                }
            }
            (_, Some(ty)) => {
                if let Some(bits) = unit.constant(id) {
                    return put(self, offset, &bits.to_le_bytes()[..ty.bytes() as usize]);
                }
            }
            _ => {}
        }
        if !self.is_small(expr.ty.id) {
            return Ok(false);
        }
        let (commands, value) = self.capture(|this| this.value(id))?;
        let mut pointers = Vec::new();
        for (leaf, part) in self.leaves(expr.ty.id).iter().zip(value) {
            if let Some(bits) = self.constant_of(part) {
                put(self, offset + leaf.offset, &bits.to_le_bytes()[..leaf.ty.bytes() as usize])?;
            } else if let Some((object, distance)) = self.constant_pointer(part) {
                pointers.push((offset + leaf.offset, object, distance));
            } else {
                return Ok(false);
            }
        }
        content.pointers.append(&mut pointers);
        Ok(commands.iter().all(|command| matches!(command, Command::Assign { .. })))
    }

    fn constant_pointer(&self, pointer: ExprId) -> Option<(ObjectId, i64)> {
        match self.kernel.exprs[pointer].kind {
            ir::ExprKind::AddressOf(object) if self.kernel.objects[object].space != Space::Private => Some((object, 0)),
            ir::ExprKind::Offset { pointer, index, stride } => {
                let (object, start) = self.constant_pointer(pointer)?;
                Some((object, (self.constant_of(index)? as i64).checked_mul(stride)?.checked_add(start)?))
            }
            _ => None,
        }
    }

    fn needs_memory(&mut self, id: VariableId) -> bool {
        let ty = self.unit.variables[id].ty.id;
        let is_aggregate = matches!(self.unit.types[ty], Type::Array(..) | Type::Record(_));
        self.usage.of(id).needs_memory || is_aggregate && (!self.is_small(ty) || self.layout(ty).has_union)
    }

    /// Gives a private variable storage that has no value yet.
    fn allocate(&mut self, id: VariableId) -> Place {
        let (variable, name) = (&self.unit.variables[id], self.name_of(id).to_owned());
        if self.needs_memory(id) {
            let address = self.private_object(&name, variable.ty.id, variable.span);
            self.bindings[id] = Binding::Object(address);
            return Place::Memory(address);
        }
        let scalars: Value = match self.unit.types.representation(variable.ty.id) {
            Some(ty) => vec![self.variable(ty, Some(name)).1],
            None => self
                .leaves(variable.ty.id)
                .iter()
                .map(|leaf| self.variable(leaf.ty, Some(format!("{name}{}", leaf.suffix))).1)
                .collect(),
        };
        self.bindings[id] = Binding::Scalars(scalars[..].into());
        Place::Scalars(scalars)
    }

    /// Gives a variable storage with any value, before a jump can pass its declaration.
    pub(super) fn declare_early(&mut self, id: VariableId) -> Result<()> {
        if self.unit.variables[id].ty.space == AddressSpace::Private
            && !self.make_table(id)?
            && let Place::Scalars(scalars) = self.allocate(id)
        {
            self.havoc(&scalars);
        }
        Ok(())
    }

    /// Runs the initializer of a variable that [`Self::declare_early`] has seen.
    pub(super) fn initialize_late(&mut self, id: VariableId) -> Result<()> {
        let variable = &self.unit.variables[id];
        let Some(value) = variable.initializer.filter(|_| variable.ty.space == AddressSpace::Private) else {
            return Ok(());
        };
        match self.variable_place(id, variable.span)? {
            Place::Memory(address) if self.constant_pointer(address).is_some() => Ok(()),
            place => self.initialize(place, value, variable.span),
        }
    }

    pub(super) fn declare(&mut self, id: VariableId) -> Result<()> {
        let variable = &self.unit.variables[id];
        let Some(initializer) = variable.initializer else { return self.declare_early(id) };
        if variable.ty.space != AddressSpace::Private || self.make_table(id)? {
            return Ok(());
        }
        if self.needs_memory(id) || self.usage.of(id).is_assigned {
            let place = self.allocate(id);
            // Only a careless initializer reads its own variable, but that must find a value.
            if let Place::Scalars(scalars) = &place
                && self.mentions(initializer, id)
            {
                self.havoc(&scalars.clone());
            }
            return self.initialize(place, initializer, variable.span);
        }
        if self.mentions(initializer, id) {
            self.declare_early(id)?;
        }
        let value = self.value(initializer)?;
        self.bind(id, value)
    }

    /// Whether the expression `id` may name `variable`.
    fn mentions(&self, id: sema::ExprId, variable: VariableId) -> bool {
        match &self.unit.exprs[id].kind {
            ExprKind::Variable(own) => *own == variable,
            ExprKind::Statements { .. } | ExprKind::Literal(_) => true,
            kind => {
                let mut does = false;
                kind.for_each_operand(|operand| does = does || self.mentions(operand, variable));
                does
            }
        }
    }

    /// Gives a private variable `value`. One that is never assigned needs no storage of its own.
    pub(super) fn bind(&mut self, id: VariableId, mut value: Value) -> Result<()> {
        let variable = &self.unit.variables[id];
        if !self.is_small(variable.ty.id) {
            // The value is a copy that nothing else uses.
            self.bindings[id] = Binding::Object(self.keep(value[0]));
        } else if self.needs_memory(id) || self.usage.of(id).is_assigned {
            let place = self.allocate(id);
            self.write(place, variable.ty.id, value, variable.span)?;
        } else {
            let leaves = self.unit.types.representation(variable.ty.id).is_none().then(|| self.leaves(variable.ty.id));
            for (position, part) in value.iter_mut().enumerate() {
                *part = self.keep(*part);
                if let Some(own) = self.variable_of(*part).filter(|own| self.kernel.variables[*own].name.is_none()) {
                    let suffix = leaves.as_ref().map_or("", |leaves| &leaves[position].suffix);
                    let name = [self.name_of(id), suffix].concat();
                    self.steps += name.len() / 8;
                    self.kernel.variables[own].name = Some(name);
                }
            }
            self.bindings[id] = Binding::Scalars(value.into());
        }
        Ok(())
    }

    /// Puts a private `const` array in constant memory, if its initializer is constant.
    fn make_table(&mut self, id: VariableId) -> Result<bool> {
        let variable = &self.unit.variables[id];
        let is_array = matches!(self.unit.types[variable.ty.id], Type::Array(..));
        let Some(value) = variable.initializer.filter(|_| is_array && variable.ty.is_const) else { return Ok(false) };
        let mut content = Content::default();
        if !self.needs_memory(id) || !self.is_literal(value) || !self.fill(&mut content, 0, value)? {
            return Ok(false);
        }
        let (name, origin) = (self.name_of(id).to_owned(), Origin::Declared(Some(Arc::new(content))));
        self.bindings[id] =
            Binding::Object(self.object(&name, variable.span, Space::Constant, variable.ty.id, origin).1);
        Ok(true)
    }

    /// Whether the expression `id` does nothing, and reads only constants.
    fn is_literal(&self, id: sema::ExprId) -> bool {
        let expr = &self.unit.exprs[id];
        if let ExprKind::Load(_) | ExprKind::Variable(_) = expr.kind {
            return self.unit.constant(id).is_some();
        }
        let mut is_literal = !expr.has_effects;
        expr.kind.for_each_operand(|operand| is_literal = is_literal && self.is_literal(operand));
        is_literal
    }

    /// Runs the initializer `id`. `span` is the variable's name.
    fn initialize(&mut self, place: Place, id: sema::ExprId, span: Span) -> Result<()> {
        let (types, expr) = (&self.unit.types, &self.unit.exprs[id]);
        let ty = expr.ty.id;
        let (ExprKind::Aggregate(parts), &Place::Memory(address)) = (&expr.kind, &place) else {
            return self.assign_from(|_| Ok(place), false, id, span).map(drop);
        };
        if self.is_small(ty) && !self.layout(ty).has_union {
            return self.assign_from(|_| Ok(place), false, id, span).map(drop);
        }
        let (address, mut next) = (self.share(address), 0);
        let count = match types[ty] {
            Type::Record(record) if types.records[record].is_union => {
                self.copy((address, span), None, ty)?;
                None
            }
            Type::Record(record) => Some(types.records[record].fields.len() as u64),
            Type::Array(_, length) => length,
            _ => None,
        };
        for &(position, part) in parts {
            self.zero_parts(address, ty, next..count.map_or(0, |_| position), span)?;
            let target = self.offset_bytes(address, types.part(ty, position).1);
            self.initialize(Place::Memory(target), part, span)?;
            next = position + 1;
        }
        self.zero_parts(address, ty, next..count.unwrap_or(0), span)
    }

    fn zero_parts(
        &mut self,
        address: ExprId,
        whole: TypeId,
        positions: std::ops::Range<u64>,
        span: Span,
    ) -> Result<()> {
        let types = &self.unit.types;
        for position in positions.clone() {
            let (part, offset) = types.part(whole, position);
            let target = (self.offset_bytes(address, offset), span);
            if let Type::Array(..) = types[whole] {
                return self.copy_elements(target, None, part, positions.end - position);
            }
            self.copy(target, None, part)?;
        }
        Ok(())
    }

    /// The scalars of an initializer for a small type without a union.
    pub(super) fn aggregate(&mut self, parts: &[(u64, sema::ExprId)], ty: TypeId) -> Result<Value> {
        let given = self.values(&parts.iter().map(|part| part.1).collect::<Vec<_>>())?;
        let leaves = self.leaves(ty);
        let mut value = self.zeros(&leaves);
        for (&(position, _), part) in parts.iter().zip(given) {
            let range = self.leaf_range(ty, position);
            value[range].copy_from_slice(&part);
        }
        Ok(value)
    }

    /// A string that initializes an array.
    pub(super) fn text(&mut self, bytes: &[u8], ty: TypeId, span: Span) -> Result<Value> {
        if !self.is_small(ty) {
            let source = self.string(bytes, ty, span);
            return self.read(Place::Memory(source), ty, span);
        }
        let bytes = bytes.iter().copied().chain(std::iter::repeat(0));
        Ok(self.leaves(ty).iter().zip(bytes).map(|(leaf, byte)| self.constant(leaf.ty, byte.into())).collect())
    }
}
