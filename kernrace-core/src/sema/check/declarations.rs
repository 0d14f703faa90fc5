//! Declarations of variables and functions.

use super::Checker;
use crate::sema::scope::{Meaning, Written};
use crate::sema::{
    AddressSpace, ExprId, Function, FunctionId, Item, Qualified, Result, Storage, Symbol, Type, TypeId, Types,
    Variable, VariableId, fail,
};
use crate::source::Span;
use crate::{Standard, limits};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::sema) enum StorageClass {
    #[default]
    None,
    Typedef,
    Static,
    Extern,
}

/// The parameter list of a declarator.
#[derive(Clone, Debug, Default)]
pub(in crate::sema) struct FunctionHead {
    pub parameters: Vec<VariableId>,
    pub is_variadic: bool,
}

impl Checker {
    /// Fails if a type would be too deep or too large with one more level of `count` parts.
    pub fn check_size(&self, part: TypeId, count: u64, span: Span) -> Result<()> {
        if self.unit.types.depth(part) >= limits::TYPE_DEPTH {
            fail(span, format!("the type exceeds the nesting limit of {}", limits::TYPE_DEPTH))
        } else if self.unit.types.bytes(part).max(1).saturating_mul(count) > limits::TYPE_BYTES {
            fail(span, format!("the type exceeds the limit of {} GB", limits::TYPE_BYTES >> 30))
        } else {
            Ok(())
        }
    }

    pub fn check_complete(&self, ty: TypeId, span: Span) -> Result<()> {
        if self.unit.types.is_complete(ty) {
            return Ok(());
        }
        fail(span, format!("the size of `{}` is not known here", self.unit.describe(ty)))
    }

    /// Gives `name` a meaning in the innermost scope, which must not have one for it.
    pub fn declare(&mut self, name: Symbol, meaning: Meaning, span: Span) -> Result<()> {
        match (self.scopes.names.get_innermost(name), meaning) {
            (None, _) | (Some(Meaning::Functions), Meaning::Functions) => {}
            (Some(Meaning::Type(old)), Meaning::Type(new)) if old.ty.id == new.ty.id => {}
            _ => return fail(span, format!("`{}` is already declared in this scope", self.text(name))),
        }
        self.scopes.names.declare(name, meaning);
        Ok(())
    }

    /// Like drivers, it lets a `const` variable at program scope leave out `constant`.
    pub fn declare_variable(
        &mut self,
        name: Symbol,
        span: Span,
        written: Written,
        class: StorageClass,
    ) -> Result<VariableId> {
        let storage = match class {
            StorageClass::Extern => Storage::Extern,
            _ if self.scopes.is_program_scope() => Storage::Program,
            StorageClass::Static => Storage::Static,
            _ => Storage::Block,
        };
        let ty = written.or_in(match storage {
            Storage::Block => AddressSpace::Private,
            _ if written.ty.is_const && self.standard == Standard::Cl12 => AddressSpace::Constant,
            _ if self.unit.types[written.ty.id] == Type::Sampler => AddressSpace::Constant,
            _ => AddressSpace::Global,
        });
        match (ty.space, storage) {
            (AddressSpace::Constant, _) | (AddressSpace::Private | AddressSpace::Local, Storage::Block) => {}
            (AddressSpace::Local, Storage::Static) => {}
            (AddressSpace::Global, Storage::Program | Storage::Static | Storage::Extern) => {}
            (space, _) => return fail(span, format!("a variable that is declared here cannot be `{}`", space.name())),
        }
        if matches!(storage, Storage::Program | Storage::Extern)
            && let Meaning::Variable(id) = self.scopes.names.get(name)
            && matches!(self.unit.variables[id].storage, Storage::Program | Storage::Extern)
        {
            return self.redeclare_variable(id, ty.id, storage, span);
        }
        let id = self.unit.variables.push(Variable { align: written.align, ..Variable::new(name, span, ty, storage) });
        self.declare(name, Meaning::Variable(id), span)?;
        if matches!(storage, Storage::Program | Storage::Extern) {
            self.unit.items.push(Item::Variable(id));
        }
        Ok(id)
    }

    fn redeclare_variable(&mut self, id: VariableId, ty: TypeId, storage: Storage, span: Span) -> Result<VariableId> {
        let variable = &mut self.unit.variables[id];
        match (self.unit.types[variable.ty.id], self.unit.types[ty]) {
            (Type::Array(old, None), Type::Array(new, _)) if old == new => variable.ty.id = ty,
            (Type::Array(old, _), Type::Array(new, None)) if old == new => {}
            (old, new) if old == new => {}
            _ => {
                return fail(
                    span,
                    format!("`{}` is already declared with another type", self.unit.names.text(variable.name)),
                );
            }
        }
        if storage == Storage::Program {
            variable.storage = storage;
        }
        Ok(id)
    }

    pub fn initialize(&mut self, id: VariableId, value: ExprId) -> Result<()> {
        let (span, ty, bits) = (self.span(value), self.type_id(value), self.unit.constant(value));
        let variable = &mut self.unit.variables[id];
        if variable.initializer.is_some() {
            return fail(span, format!("`{}` already has a value", self.unit.names.text(variable.name)));
        } else if variable.ty.space == AddressSpace::Local {
            return fail(span, "a `local` variable cannot have an initializer");
        }
        if let Type::Array(_, None) = self.unit.types[variable.ty.id] {
            variable.ty.id = ty;
        }
        if variable.storage == Storage::Extern {
            variable.storage = Storage::Program;
        }
        variable.initializer = Some(value);
        variable.value = bits.filter(|_| variable.ty.is_const || variable.ty.space == AddressSpace::Constant);
        Ok(())
    }

    /// An array becomes a pointer, and the parameter itself is private whatever it says.
    pub fn parameter(&mut self, name: Symbol, span: Span, written: Written) -> VariableId {
        let ty = match self.unit.types[written.ty.id] {
            Type::Array(id, _) => {
                Qualified::plain(self.pointer_to(Qualified { id, ..written.or_in(self.default_space()) }))
            }
            _ => Qualified { space: AddressSpace::Private, ..written.ty },
        };
        self.unit.variables.push(Variable::new(name, span, ty, Storage::Parameter))
    }

    /// Returns the function that `new` declares, which an earlier declaration may have made.
    pub fn declare_function(&mut self, new: Function, is_definition: bool) -> Result<FunctionId> {
        let (name, span) = (new.name, new.span);
        self.declare(name, Meaning::Functions, span)?;
        let earlier = self.overloads.get(&name).map_or(&[][..], Vec::as_slice);
        let same = earlier.iter().copied().find(|id| self.has_same_parameters(&self.unit.functions[*id], &new));
        let Some(id) = same else {
            if new.is_kernel && earlier.iter().any(|id| self.unit.functions[*id].is_kernel) {
                return fail(span, "a kernel cannot be overloaded");
            } else if !new.is_overloadable && earlier.iter().any(|id| !self.unit.functions[*id].is_overloadable) {
                return fail(span, format!("`{}` is already declared with other parameters", self.text(name)));
            }
            if earlier.len() == limits::LIST_ITEMS {
                return fail(span, format!("the function exceeds the limit of {} overloads", limits::LIST_ITEMS));
            }
            let id = self.unit.functions.push(new);
            self.overloads.entry(name).or_default().push(id);
            return Ok(id);
        };
        let old = &mut self.unit.functions[id];
        if old.result != new.result {
            return fail(span, format!("`{}` is already declared with another result type", self.text(name)));
        } else if is_definition && old.body.is_some() {
            return fail(span, format!("`{}` is already defined", self.text(name)));
        }
        old.is_kernel |= new.is_kernel;
        old.is_overloadable |= new.is_overloadable;
        old.required_local_size = new.required_local_size.or(old.required_local_size);
        if is_definition {
            (old.span, old.parameters, old.attributes) = (span, new.parameters, new.attributes);
        }
        Ok(id)
    }

    fn has_same_parameters(&self, first: &Function, second: &Function) -> bool {
        let type_of = |id: &VariableId| self.unit.variables[*id].ty.id;
        first.parameters.iter().map(type_of).eq(second.parameters.iter().map(type_of))
    }

    /// Opens the scope of a function's body.
    pub fn begin_function(&mut self, id: FunctionId) -> Result<()> {
        self.function = Some(id);
        self.scopes.open();
        let Function { is_kernel, result, span, .. } = self.unit.functions[id];
        if result != Types::VOID {
            self.check_complete(result, span)?;
            if is_kernel {
                return fail(span, "a kernel must return `void`");
            }
        }
        for parameter in self.unit.functions[id].parameters.clone() {
            let Variable { name, span, ty, .. } = self.unit.variables[parameter];
            self.check_complete(ty.id, span)?;
            let space = self.unit.types.pointee(ty.id).map(|pointee| pointee.space);
            if is_kernel && matches!(space, Some(AddressSpace::Private | AddressSpace::Generic)) {
                return fail(span, "a kernel's pointer parameter must point to `global`, `local` or `constant` memory");
            }
            if !self.text(name).is_empty() {
                self.declare(name, Meaning::Variable(parameter), span)?;
            }
        }
        Ok(())
    }
}
