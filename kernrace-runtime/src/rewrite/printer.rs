//! The state that the parts of the printer share.

use std::collections::HashMap;
use std::fmt::Write;

use kernrace_core::sema::{ExprId, FunctionId, StmtId, Symbol, Type, TypeId, Unit, VariableId};
use kernrace_core::source::Span;

use super::layout::Layout;
use super::survey::Survey;
use super::types::TypeNames;

pub(super) struct Printer<'a> {
    pub unit: &'a Unit,
    pub survey: &'a Survey,
    pub layout: &'a Layout,
    pub types: TypeNames<'a>,
    /// The functions that check one site each.
    pub checks: String,
    /// The branches and jumps that can send a work-item past a barrier, numbered from 1.
    pub causes: Vec<Span>,
    /// How many labels, temporaries and resumption points have been named.
    pub serial: u32,
    pub resumptions: u32,
    pub frame: Frame,
}

/// The function that is being printed.
#[derive(Default)]
pub(super) struct Frame {
    pub declarations: String,
    pub body: String,
    /// Expressions that have been evaluated ahead, with what stands for their value.
    pub evaluated: HashMap<ExprId, String>,
    /// Where `break`, `continue` and `return` resume. `None` leaves the jump to the compiler.
    pub on_break: Option<u32>,
    pub on_continue: Option<u32>,
    pub on_return: Option<u32>,
    pub labels: HashMap<Symbol, u32>,
    pub cases: HashMap<StmtId, u32>,
    /// The label after the statement that only running work-items are in, and whether it is used.
    pub exit: (u32, bool),
}

impl Printer<'_> {
    pub fn line(&mut self, text: impl AsRef<str>) {
        self.frame.body += text.as_ref();
        self.frame.body.push('\n');
    }

    pub fn next_serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }

    /// Declares a variable at the start of the function.
    pub fn temporary(&mut self, ty: &str) -> String {
        let name = format!("kr_{}", self.next_serial());
        let _ = writeln!(self.frame.declarations, "{ty} {name};");
        name
    }

    pub fn temporary_of(&mut self, ty: TypeId) -> String {
        let ty = self.types.name(ty);
        self.temporary(&ty)
    }

    /// A temporary that work-items may pass on without having assigned it.
    pub fn zeroed_temporary(&mut self, ty: TypeId) -> String {
        let (name, zero) = (self.temporary_of(ty), self.types.zero(ty));
        let _ = writeln!(self.frame.declarations, "{name} = {zero};");
        name
    }

    /// A name that no other variable, no macro of a driver and nothing in the library has.
    pub fn variable_name(&self, id: VariableId) -> String {
        format!("v{}_{}", id.index(), plain(self.unit.names.text(self.unit.variables[id].name)))
    }

    pub fn function_name(&self, id: FunctionId) -> String {
        format!("f{}_{}", id.index(), plain(self.unit.names.text(self.unit.functions[id].name)))
    }

    pub fn type_of(&self, expr: ExprId) -> Type {
        self.unit.types[self.unit.exprs[expr].ty.id]
    }

    pub fn site(&self, expr: ExprId, position: usize) -> Option<usize> {
        self.survey.site_ids.get(&(expr, position)).copied()
    }
}

pub(super) fn plain(name: &str) -> String {
    name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_")
}
