//! The grammar, by recursive descent.

mod attributes;
mod declarations;
mod declarators;
mod expressions;
mod initializers;
mod records;
mod special;
mod specifiers;
mod statements;

use super::check::Checker;
use super::scope::Meaning;
use super::{
    Builtin, ExprId, FunctionId, Problem, RequirementFunction, Result, Scopes, Symbol, Unit, VariableId, fail,
};
use crate::source::Span;
use crate::syntax::{Edit, Kind, Names, Pragma, Token, sym};
use crate::{CompileOptions, Standard, limits};

/// A program that has been read, in part if there are problems.
pub(crate) struct Parsed {
    pub unit: Unit,
    /// The program scope at the end.
    pub scopes: Scopes,
    /// What removes the annotations from the tokens.
    pub edits: Vec<Edit>,
    pub problems: Vec<Problem>,
}

pub(crate) fn parse(tokens: &[Token], pragmas: &[Pragma], names: Names, options: &CompileOptions) -> Parsed {
    let opencl = pragmas.iter().filter(|pragma| pragma.text.starts_with("OPENCL")).map(|pragma| pragma.text.clone());
    let unit = Unit { names, pragmas: opencl.collect(), narrow_size_t: options.narrow_size_t, ..Unit::default() };
    let mut parser = Parser::new(tokens, pragmas, Checker::new(unit, Scopes::default(), options.standard));
    let mut problems = Vec::new();
    while !parser.token.is_end() && problems.len() < limits::ERRORS {
        if let Err(problem) = parser.external_declaration() {
            problems.push(*problem);
            if !parser.skip_failed_function() {
                break;
            }
        }
    }
    let Parser { check: Checker { unit, scopes, .. }, mut edits, .. } = parser;
    edits.sort_by_key(|edit| (edit.span.start, std::cmp::Reverse(edit.span.end)));
    Parsed { unit, scopes, edits, problems }
}

/// Reads a requirement into a unit of its own. It sees the parameters of `kernel`, whose copies it
/// returns, and the types and constants of `program`.
pub(crate) fn parse_requirement(
    tokens: &[Token],
    names: Names,
    program: (&Unit, &Scopes),
    kernel: FunctionId,
    standard: Standard,
) -> Result<(Unit, Vec<VariableId>, ExprId)> {
    let (whole, mut scopes) = (program.0, program.1.clone());
    scopes.names.change_all(|meaning| match meaning {
        Meaning::Variable(id) => {
            let variable = &whole.variables[id];
            variable.value.map_or(Meaning::Undeclared, |bits| Meaning::Constant(variable.ty.id, bits))
        }
        Meaning::Functions => Meaning::Unknown,
        other => other,
    });
    let unit = Unit { names, types: whole.types.clone(), narrow_size_t: whole.narrow_size_t, ..Unit::default() };
    let mut parser = Parser::new(tokens, &[], Checker::new(unit, scopes, standard));
    parser.in_requirement = true;
    parser.check.scopes.open();
    let mut parameters = Vec::new();
    for id in &whole.functions[kernel].parameters {
        let copy = parser.check.unit.variables.push(whole.variables[*id].clone());
        parser.check.scopes.names.declare(whole.variables[*id].name, Meaning::Variable(copy));
        parameters.push(copy);
    }
    let expr = parser.assignment()?;
    if !parser.token.is_end() {
        return Err(parser.expected("an operator"));
    }
    let condition = parser.check.condition(expr)?;
    Ok((parser.check.unit, parameters, condition))
}

struct Parser<'a> {
    /// The last one is [`Kind::End`].
    tokens: &'a [Token],
    position: usize,
    /// The token at `position`.
    token: Token,
    check: Checker,
    depth: u32,
    /// The pragmas that have not been looked at.
    pragmas: &'a [Pragma],
    /// What `#pragma pack` has pushed. The last is in force.
    packs: Vec<Option<u64>>,
    body: statements::Body,
    /// The `{` of the function being read.
    body_start: Option<usize>,
    edits: Vec<Edit>,
    in_requirement: bool,
    in_assumption: bool,
}

impl<'a> Parser<'a> {
    fn new(tokens: &'a [Token], pragmas: &'a [Pragma], check: Checker) -> Self {
        Self {
            tokens,
            position: 0,
            token: tokens[0],
            check,
            depth: 0,
            pragmas,
            packs: vec![None],
            body: statements::Body::default(),
            body_start: None,
            edits: Vec::new(),
            in_requirement: false,
            in_assumption: false,
        }
    }

    #[inline(always)]
    fn seek(&mut self, position: usize) {
        self.position = position;
        self.token = self.tokens[position];
    }

    #[inline(always)]
    fn advance(&mut self) -> Token {
        let token = self.token;
        if !token.is_end() {
            self.seek(self.position + 1);
        }
        token
    }

    fn peek(&self, ahead: usize) -> Token {
        if self.position + ahead < self.tokens.len() { self.tokens[self.position + ahead] } else { Token::END }
    }

    #[inline(always)]
    fn at(&self, symbol: Symbol) -> bool {
        self.token.is(symbol)
    }

    fn eat(&mut self, symbol: Symbol) -> bool {
        let is_there = self.at(symbol);
        if is_there {
            self.advance();
        }
        is_there
    }

    fn expect(&mut self, symbol: Symbol) -> Result<()> {
        if self.eat(symbol) {
            return Ok(());
        }
        let mut problem = self.expected(&format!("`{}`", self.check.text(symbol)));
        // What follows a forgotten `;` is often on a later line.
        if symbol == sym::SEMICOLON && self.token.has(Token::STARTS_LINE) {
            problem.span = self.previous();
        }
        Err(problem)
    }

    /// The current token.
    fn here(&self) -> Span {
        Span { start: self.position as u32, end: self.position as u32 + 1 }
    }

    fn previous(&self) -> Span {
        self.since(self.position.saturating_sub(1))
    }

    /// The tokens read from the one at `start` on.
    #[inline(always)]
    fn since(&self, start: usize) -> Span {
        Span { start: start as u32, end: self.position as u32 }
    }

    fn expected(&self, what: &str) -> Box<Problem> {
        let text = self.check.text(self.token.symbol);
        Problem::new(
            self.here(),
            match self.token.kind {
                Kind::End => format!("expected {what}, found the end of the text"),
                Kind::Other if text.starts_with(['"', '\'']) => "this quote is never closed".to_owned(),
                _ => {
                    let shown: String = text.chars().take(40).flat_map(printable).collect();
                    format!("expected {what}, found `{shown}`")
                }
            },
        )
    }

    fn at_identifier(&self) -> bool {
        self.token.is_name() && !self.token.symbol.is_keyword()
    }

    fn identifier(&mut self) -> Result<Symbol> {
        if self.at_identifier() { Ok(self.advance().symbol) } else { Err(self.expected("a name")) }
    }

    /// Runs `read` one level deeper.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            return fail(self.here(), format!("the program exceeds the nesting limit of {}", limits::NESTING));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Goes past the brackets that open here.
    fn skip_brackets(&mut self, open: Symbol, close: Symbol) -> Result<()> {
        let start = self.here();
        self.expect(open)?;
        let (mut depth, mut position) = (1_usize, self.position);
        while depth > 0 {
            let token = &self.tokens[position];
            if token.is_end() {
                return fail(start, format!("this `{}` is never closed", self.check.text(open)));
            }
            depth = depth + token.is(open) as usize - token.is(close) as usize;
            position += 1;
        }
        self.seek(position);
        Ok(())
    }

    /// Goes on after the function body that holds an error. After any other error, what follows
    /// would mostly be its echo.
    fn skip_failed_function(&mut self) -> bool {
        let Some(start) = self.body_start.take() else { return false };
        self.check.scopes.set_depth(0);
        self.check.function = None;
        self.seek(start);
        self.skip_brackets(sym::OPEN_BRACE, sym::CLOSE_BRACE).is_ok()
    }

    /// The built-in of requirements that a call of `name` with `count` arguments means.
    fn requirement_function(&self, name: Symbol, count: usize) -> Option<Builtin> {
        Some(Builtin::Requirement(match self.check.text(name) {
            _ if !self.in_requirement => return None,
            "size" => RequirementFunction::Size,
            "distinct" => RequirementFunction::Distinct,
            "all" if count != 1 => RequirementFunction::All,
            "pow2" => RequirementFunction::Pow2,
            _ => return None,
        }))
    }
}

fn printable(character: char) -> Vec<char> {
    if character.is_control() { character.escape_default().collect() } else { vec![character] }
}
