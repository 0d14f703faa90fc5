//! One change, both as an edit of the text and as the same edit of the typed tree.

use super::places::Place;
use crate::Program;
use crate::ir::{GLOBAL_FENCE, LOCAL_FENCE, Scope};
use crate::report::{Edit, Fix, Location};
use crate::sema::{BinaryOp, Builtin, Expr, ExprId, ExprKind, Qualified, Stmt, StmtKind, TypeId, Types, Unit};
use crate::source::Span;

/// The flag that orders the memory of a race.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flag {
    Local,
    Global,
}

impl Flag {
    fn name(self) -> &'static str {
        if self == Self::Local { "CLK_LOCAL_MEM_FENCE" } else { "CLK_GLOBAL_MEM_FENCE" }
    }

    fn bits(self) -> u64 {
        if self == Self::Local { LOCAL_FENCE } else { GLOBAL_FENCE }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Change {
    kind: Kind,
    flag: Flag,
    edit: Edit,
    /// The edit in words.
    message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// A new barrier, ahead of the statement that starts with this token.
    Insert(Place, u32),
    AddFlag(ExprId),
    ReplaceFence(ExprId),
}

fn token(index: u32) -> Span {
    Span { start: index, end: index + 1 }
}

/// The call of a built-in at `span` and its first argument, unless a macro hides the call.
fn written_call(program: &Program, span: Span) -> Option<(ExprId, ExprId)> {
    let unit = program.unit();
    unit.exprs.iter().find_map(|(id, expr)| match &expr.kind {
        ExprKind::Builtin { name, arguments, .. } if expr.span == span => {
            (program.snippet(token(span.start)) == unit.names.text(*name)).then_some((id, *arguments.first()?))
        }
        _ => None,
    })
}

impl Change {
    pub fn add_flag(program: &Program, barrier: Span, flag: Flag) -> Option<Self> {
        let (call, flags) = written_call(program, barrier)?;
        let span = program.unit().exprs[flags].span;
        let replacement = match program.snippet(span) {
            "0" => flag.name().to_owned(),
            old if old.contains(['?', '=']) || old.contains("&&") || old.contains("||") => {
                format!("({old}) | {}", flag.name())
            }
            old => format!("{old} | {}", flag.name()),
        };
        let location = program.locate(span).location;
        let message = format!("add {} to the barrier on line {}", flag.name(), location.line);
        Some(Self { kind: Kind::AddFlag(call), flag, edit: Edit { location, replacement }, message })
    }

    pub fn replace_fence(program: &Program, fence: Span, flag: Flag) -> Option<Self> {
        let (call, _) = written_call(program, fence)?;
        let location = program.locate(fence).location;
        let message = format!("make the fence on line {} a barrier", location.line);
        let edit = Edit { location, replacement: format!("barrier({})", flag.name()) };
        Some(Self { kind: Kind::ReplaceFence(call), flag, edit, message })
    }

    /// There is none where a macro hides the place, or where it lies within a declaration.
    pub fn insert(program: &Program, place: Place, flag: Flag) -> Option<Self> {
        let (unit, text) = (program.unit(), |index: u32| program.snippet(token(index)));
        let block = &unit.stmts[place.block];
        let StmtKind::Block(statements) = &block.kind else { return None };
        let span_of = |position: usize| statements.get(position).map(|statement| unit.stmts[*statement].span);
        let before = place.position.checked_sub(1).and_then(span_of);
        let mut next = span_of(place.position).map_or(block.span.end - 1, |span| span.start);
        // A declaration's type and a loop's attributes stand ahead of the statement's own span.
        while next > before.map_or(block.span.start + 1, |span| span.end) && text(next - 1) != ";" {
            next -= 1;
        }
        let (left, right) = (program.locate(token(next - 1)).location, program.locate(token(next)).location);
        let is_in_order = left.file == right.file && (left.end_line, left.end_column) <= (right.line, right.column);
        if text(block.span.start) != "{"
            || !is_in_order
            || !matches!(text(next - 1), ";" | "{" | "}")
            || text(next) == ","
        {
            return None;
        }
        let gap = program.snippet(Span { start: next - 1, end: next + 1 });
        let gap = &gap[..gap.len().checked_sub(text(next).len())?];
        let barrier = format!("barrier({});", flag.name());
        let newline = if gap.contains("\r\n") { "\r\n" } else { "\n" };
        let own_line = gap.rsplit_once('\n').map(|lines| lines.1).filter(|indent| indent.trim().is_empty());
        let (at, replacement, message) = match own_line {
            // A pragma has to stay with its loop.
            _ if gap.contains("ragma") => (
                (left.end_line, left.end_column),
                format!(" {barrier}"),
                format!("at the end of line {}", left.end_line),
            ),
            Some(indent) => {
                let inner =
                    before.filter(|_| place.position == statements.len()).and_then(|span| indent_of(program, span));
                (
                    (right.line, 1),
                    format!("{}{barrier}{newline}", inner.unwrap_or(indent)),
                    format!("before line {}", right.line),
                )
            }
            None => ((right.line, right.column), format!("{barrier} "), format!("on line {}", right.line)),
        };
        let edit = Edit { location: Location::new(right.file, at, at), replacement };
        Some(Self { kind: Kind::Insert(place, next), flag, edit, message: format!("insert a barrier {message}") })
    }

    pub fn make(&self, unit: &mut Unit) {
        let span = match self.kind {
            Kind::Insert(_, next) => token(next),
            Kind::AddFlag(call) | Kind::ReplaceFence(call) => unit.exprs[call].span,
        };
        let node =
            |kind, ty: TypeId| Expr { kind, ty: Qualified::plain(ty), span, has_effects: ty == Types::VOID, depth: 2 };
        let flag = unit.exprs.push(node(ExprKind::Integer(self.flag.bits()), Types::UINT));
        let name = unit.names.intern("barrier");
        let barrier = ExprKind::Builtin { name, builtin: Builtin::Barrier(Scope::Group), arguments: vec![flag] };
        match self.kind {
            Kind::ReplaceFence(call) => unit.exprs[call].kind = barrier,
            Kind::AddFlag(call) => {
                let mut kind = unit.exprs[call].kind.clone();
                if let ExprKind::Builtin { arguments, .. } = &mut kind {
                    arguments[0] =
                        unit.exprs.push(node(ExprKind::Binary(BinaryOp::BitOr, arguments[0], flag), Types::UINT));
                }
                unit.exprs[call].kind = kind;
            }
            Kind::Insert(place, next) => {
                let kind = StmtKind::Expr(unit.exprs.push(node(barrier, Types::VOID)));
                let statement = unit.stmts.push(Stmt { kind, span });
                let mut kind = unit.stmts[place.block].kind.clone();
                if let StmtKind::Block(statements) = &mut kind {
                    // Another change may have moved the positions.
                    let position = statements.iter().take_while(|each| unit.stmts[**each].span.start < next).count();
                    statements.insert(position, statement);
                }
                unit.stmts[place.block].kind = kind;
            }
        }
    }
}

/// The indentation of the line that `statement` starts on, if that holds no earlier statement.
fn indent_of(program: &Program, statement: Span) -> Option<&str> {
    let mut start = statement.start;
    while !matches!(program.snippet(token(start.checked_sub(1)?)), ";" | "{" | "}") {
        start -= 1;
    }
    let line = program.snippet(Span { start: start - 1, end: start + 1 }).rsplit_once('\n')?.1;
    Some(&line[..line.len() - line.trim_start().len()])
}

pub(super) fn describe(changes: &[Change]) -> Fix {
    let mut changes: Vec<_> = changes.iter().collect();
    changes.sort_by_key(|change| &change.edit.location);
    let messages: Vec<_> = changes.iter().map(|change| change.message.as_str()).collect();
    Fix { message: messages.join(", and "), edits: changes.iter().map(|change| change.edit.clone()).collect() }
}
