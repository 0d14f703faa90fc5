//! Prints statements with their own control flow, and whole functions.

use std::fmt::Write;

use kernrace_core::sema::{Access, ExprId, FunctionId, StmtId, StmtKind, Type, Types, VariableId};
use kernrace_core::source::Span;

use super::printer::{Frame, Printer, plain};
use super::reach::is_static;
use super::survey::Origin;
use super::types::space_name;

impl Printer<'_> {
    pub fn function(&mut self, id: FunctionId) -> String {
        let function = &self.unit.functions[id];
        self.frame = Frame::default();
        let mut text = format!("KR_INLINE {} {}(KR_SELF", self.types.name(function.result), self.function_name(id));
        for &parameter in &function.parameters {
            let _ = write!(text, ", {}", self.declarator(parameter));
            if matches!(self.unit.types[self.unit.variables[parameter].ty.id], Type::Image(_, Access::WriteOnly)) {
                let _ = write!(text, ", uint {}_object", self.variable_name(parameter));
            }
            self.register(parameter);
        }
        match function.body {
            Some(body) if self.survey.needs_votes && self.survey.reach.syncs(self.unit, id) => {
                self.lockstep_function(function.result, body);
            }
            body => body.into_iter().for_each(|body| self.statements(body)),
        }
        format!("{text})\n{{\n{}{}}}\n", self.frame.declarations, self.frame.body)
    }

    /// A variable's type and name.
    pub fn declarator(&mut self, id: VariableId) -> String {
        let variable = &self.unit.variables[id];
        let volatile = if variable.ty.is_volatile { " volatile" } else { "" };
        let aligned = variable.align.map_or(String::new(), |align| format!(" __attribute__((aligned({align})))"));
        format!("{}{volatile} {}{aligned}", self.types.name(variable.ty.id), self.variable_name(id))
    }

    /// A variable's declarator and initializer.
    pub fn definition(&mut self, id: VariableId) -> String {
        let variable = &self.unit.variables[id];
        let constant = if self.unit.types[variable.ty.id] == Type::Sampler { "const " } else { "" };
        let value = variable.initializer.map_or(String::new(), |value| format!(" = {}", self.expr(value)));
        format!("{constant}{}{value};", self.declarator(id))
    }

    /// Tells the checks where a variable lies, if it is an object.
    pub fn register(&mut self, id: VariableId) {
        if let Some(object) = self.survey.object_of(Origin::Declared(id)) {
            let space = space_name(self.survey.objects[object].space);
            self.line(format!("kr->object_{object} = ({space} uchar *)&{};", self.variable_name(id)));
        }
    }

    /// The statements of a block, without its braces.
    pub fn statements(&mut self, id: StmtId) {
        match &self.unit.stmts[id].kind {
            StmtKind::Block(all) => all.iter().for_each(|&stmt| self.stmt(stmt)),
            _ => self.stmt(id),
        }
    }

    fn braced(&mut self, head: &str, body: StmtId, tail: &str) {
        self.line(format!("{head}{{"));
        self.statements(body);
        self.line(format!("}}{tail}"));
    }

    /// The body of a loop or a `switch` whose own jumps are left to the compiler.
    fn construct(&mut self, head: &str, body: StmtId, tail: &str, is_loop: bool) {
        let outer = (self.frame.on_break.take(), self.frame.on_continue);
        self.frame.on_continue = outer.1.filter(|_| !is_loop);
        self.braced(head, body, tail);
        (self.frame.on_break, self.frame.on_continue) = outer;
    }

    pub fn stmt(&mut self, id: StmtId) {
        let stmt = &self.unit.stmts[id];
        match stmt.kind {
            StmtKind::Expr(value) => {
                let value = self.expr(value);
                self.line(value + ";");
            }
            StmtKind::Declare(variable) if is_static(self.unit, variable) => {}
            StmtKind::Declare(variable) => {
                let definition = self.definition(variable);
                self.line(definition);
                self.register(variable);
            }
            StmtKind::Block(_) => self.braced("", id, ""),
            StmtKind::If { condition, then, otherwise } => {
                let head = format!("if ({}) ", self.expr(condition));
                self.braced(&head, then, "");
                otherwise.into_iter().for_each(|otherwise| self.braced("else ", otherwise, ""));
            }
            StmtKind::Loop { condition, step, body, .. } => {
                let [condition, step] =
                    [condition, step].map(|part| part.map_or(String::new(), |part| self.expr(part)));
                self.construct(&format!("for (; {condition}; {step}) "), body, "", true);
            }
            StmtKind::DoWhile { body, condition, .. } => {
                let tail = format!(" while ({});", self.expr(condition));
                self.construct("do ", body, &tail, true);
            }
            StmtKind::Switch { value, body, .. } => {
                let head = format!("switch ({}) ", self.expr(value));
                self.construct(&head, body, "", false);
            }
            StmtKind::Case { low, high } => self.line(case(low, high) + ";"),
            StmtKind::Default => self.line("default:;"),
            StmtKind::Label(label) => self.line(format!("label_{}:;", plain(self.unit.names.text(label)))),
            StmtKind::Goto(label) => {
                let native = format!("goto label_{}", plain(self.unit.names.text(label)));
                self.jump(self.frame.labels.get(&label).copied(), stmt.span, &native);
            }
            StmtKind::Break => self.jump(self.frame.on_break, stmt.span, "break"),
            StmtKind::Continue => self.jump(self.frame.on_continue, stmt.span, "continue"),
            StmtKind::Return(value) => self.return_value(value, stmt.span),
        }
    }

    fn return_value(&mut self, value: Option<ExprId>, span: Span) {
        let mut native = "return".to_owned();
        if let Some(value) = value {
            let text = self.expr(value);
            match self.frame.on_return {
                _ if self.unit.exprs[value].ty.id == Types::VOID => self.line(text + ";"),
                Some(_) => self.line(format!("kr_result = {text};")),
                None => native = format!("return {text}"),
            }
        }
        self.jump(self.frame.on_return, span, &native);
    }

    fn jump(&mut self, resumption: Option<u32>, span: Span, native: &str) {
        let Some(resumption) = resumption else { return self.line(format!("{native};")) };
        let sleep = self.sleep(resumption, span);
        self.frame.exit.1 = true;
        self.line(format!("{sleep} goto kr_exit_{};", self.frame.exit.0));
    }
}

pub(super) fn case(low: i128, high: i128) -> String {
    let number = |value: i128| if value < 0 { format!("(long){}ul", value as u64) } else { format!("{value}ul") };
    if low == high { format!("case {}:", number(low)) } else { format!("case {} ... {}:", number(low), number(high)) }
}
