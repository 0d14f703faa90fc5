//! What each name means at a point of the program.

use super::builtins::{Signature, Special};
use super::{AddressSpace, Builtin, Qualified, RecordId, Symbol, TypeId, VariableId};

/// A type as a declaration writes it, before its place implies an address space.
#[derive(Clone, Copy, Debug)]
pub(super) struct Written {
    pub ty: Qualified,
    pub has_space: bool,
    /// What an `aligned` attribute on a typedef puts in place of the natural alignment.
    pub align: Option<u64>,
}

impl Written {
    pub fn plain(id: TypeId) -> Self {
        Self { ty: Qualified::plain(id), has_space: false, align: None }
    }

    /// The type, in `space` unless it names its own.
    pub fn or_in(self, space: AddressSpace) -> Qualified {
        if self.has_space { self.ty } else { Qualified { space, ..self.ty } }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Meaning {
    /// Not asked for yet, so it may be built in.
    #[default]
    Unknown,
    Undeclared,
    Variable(VariableId),
    /// The functions of this name.
    Functions,
    Type(Written),
    /// An enumerator, or in a requirement any constant of the program.
    Constant(TypeId, u64),
    /// A constant that drivers define.
    Named(TypeId, u64),
    Builtin(Builtin, Signature),
    Special(Special),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Tag {
    #[default]
    Undeclared,
    Record(RecordId),
    Enum(TypeId),
}

/// One of C's name spaces. Looking a name up is one index.
#[derive(Clone, Debug, Default)]
pub(super) struct Table<T> {
    /// By symbol: the meaning, and the depth of the scope that gave it. Built-ins have depth 0.
    entries: Vec<(T, u32)>,
    /// What the open scopes hide, and the depth of the scope that hides it.
    hidden: Vec<(Symbol, (T, u32), u32)>,
    /// How many scopes are open inside the program's.
    inner_scopes: u32,
}

impl<T: Copy + Default> Table<T> {
    #[inline]
    pub fn get(&self, name: Symbol) -> T {
        if name.index() < self.entries.len() { self.entries[name.index()].0 } else { T::default() }
    }

    /// The meaning that the innermost scope itself gives.
    pub fn get_innermost(&self, name: Symbol) -> Option<T> {
        self.entries.get(name.index()).filter(|entry| entry.1 == self.inner_scopes + 1).map(|entry| entry.0)
    }

    fn entry(&mut self, name: Symbol) -> &mut (T, u32) {
        if name.index() >= self.entries.len() {
            self.entries.resize(name.index() + 64, (T::default(), 0));
        }
        &mut self.entries[name.index()]
    }

    pub fn declare(&mut self, name: Symbol, meaning: T) {
        let depth = self.inner_scopes + 1;
        let old = std::mem::replace(self.entry(name), (meaning, depth));
        if depth > 1 {
            self.hidden.push((name, old, depth));
        }
    }

    /// Gives a name that no scope declares its meaning for good.
    pub fn declare_built_in(&mut self, name: Symbol, meaning: T) {
        *self.entry(name) = (meaning, 0);
    }

    pub fn change_all(&mut self, mut change: impl FnMut(T) -> T) {
        self.entries.iter_mut().for_each(|entry| entry.0 = change(entry.0));
    }

    fn set_depth(&mut self, inner_scopes: u32) {
        self.inner_scopes = inner_scopes;
        while let Some(&(name, old, depth)) = self.hidden.last()
            && depth > inner_scopes + 1
        {
            self.entries[name.index()] = old;
            self.hidden.pop();
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scopes {
    pub(super) names: Table<Meaning>,
    pub(super) tags: Table<Tag>,
}

impl Scopes {
    pub(super) fn is_program_scope(&self) -> bool {
        self.names.inner_scopes == 0
    }

    pub(super) fn open(&mut self) {
        self.set_depth(self.names.inner_scopes + 1);
    }

    pub(super) fn close(&mut self) {
        self.set_depth(self.names.inner_scopes - 1);
    }

    /// Leaves this many scopes open inside the program's.
    pub(super) fn set_depth(&mut self, inner_scopes: u32) {
        self.names.set_depth(inner_scopes);
        self.tags.set_depth(inner_scopes);
    }
}
