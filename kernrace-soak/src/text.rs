//! Source as a row of tokens: enough structure to mutate it, shrink it and print it.

use std::collections::VecDeque;
use std::ops::Range;

use fastrand::Rng;

/// A token may be swapped for another of its row.
const ALIKE: &[&[&str]] = &[
    &["t", "g", "w", "lx"],
    &["L", "G", "W"],
    &["n", "m", "u"],
    &["i", "j"],
    &["a", "b"],
    &["p", "q"],
    &["x", "y"],
    &["<", "<=", "!=", ">"],
    &[">", ">=", "=="],
    &["+", "-", "^", "|"],
    &["/", "%", ">>"],
    &["+=", "-=", "^=", "*="],
    &["&&", "||"],
    &["break", "continue", "return"],
    &["min", "max"],
    &["int", "uint", "uchar", "short"],
    &["CLK_LOCAL_MEM_FENCE", "CLK_GLOBAL_MEM_FENCE"],
    &["barrier", "mem_fence"],
    &["atomic_inc", "atomic_dec"],
    &["lane", "sg", "S"],
    &["work_group_barrier", "sub_group_barrier"],
    &["memory_scope_device", "memory_scope_work_group", "memory_scope_sub_group"],
];

const OPERATORS: &[&str] = &[
    "<<=", ">>=", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "++", "--", "+=", "-=", "*=", "/=", "^=", "|=", "&=",
    "%=",
];

/// The tokens of a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Text(Vec<String>);

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

impl Text {
    pub fn new(source: &str) -> Self {
        let mut tokens = Vec::new();
        let mut rest = source.trim_start();
        while let Some(first) = rest.chars().next() {
            let length = match OPERATORS.iter().find(|operator| rest.starts_with(**operator)) {
                Some(operator) => operator.len(),
                None if is_word(first) => {
                    rest.find(|next| !(is_word(next) || (next == '.' && first.is_ascii_digit()))).unwrap_or(rest.len())
                }
                None => first.len_utf8(),
            };
            tokens.push(rest[..length].to_owned());
            rest = rest[length..].trim_start();
        }
        Self(tokens)
    }

    /// The position of the bracket that closes the one at `open`.
    fn closing(&self, open: usize) -> usize {
        let mut depth = 0;
        let closes = |token: &String| {
            depth += i32::from("([{".contains(token.as_str())) - i32::from(")]}".contains(token.as_str()));
            depth == 0
        };
        self.0[open..].iter().position(closes).map_or(self.0.len() - 1, |distance| open + distance)
    }

    /// Every statement and top-level definition, outer ones first.
    fn statements(&self) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        let mut blocks = VecDeque::from_iter(Some(0..self.0.len()));
        while let Some(block) = blocks.pop_front() {
            let (mut start, mut at) = (block.start, block.start);
            while at < block.end {
                let token = self.0[at].as_str();
                let end = if "([{".contains(token) { self.closing(at) } else { at };
                let is_block =
                    token == "{" && (at == 0 || !["=", "struct", "union"].contains(&self.0[at - 1].as_str()));
                if is_block {
                    blocks.push_back(at + 1..end);
                }
                at = end + 1;
                if token == ";" || (is_block && self.0.get(at).is_none_or(|next| next != "else")) {
                    found.push(std::mem::replace(&mut start, at)..at);
                }
            }
        }
        found
    }

    /// The kernel's head, which launches and requirements rely on.
    pub fn signature(&self) -> &[String] {
        let start = self.0.iter().position(|token| token == "kernel").unwrap_or(0);
        let length = self.0[start..].iter().position(|token| token == "{").unwrap_or(0);
        &self.0[start..start + length]
    }

    fn spliced(&self, range: Range<usize>, tokens: &[String]) -> Self {
        Self([&self.0[..range.start], tokens, &self.0[range.end..]].concat())
    }

    fn with(&self, range: Range<usize>, source: &str) -> Self {
        self.spliced(range, &Self::new(source).0)
    }

    /// Drops the functions, types and variables that nothing mentions.
    pub fn without_unused(mut self) -> Self {
        loop {
            let is_unused = |statement: &Range<usize>| {
                let tokens = &self.0[statement.clone()];
                let name = match tokens[0].as_str() {
                    "typedef" => tokens.get(tokens.len() - 2),
                    "void" | "int" | "uint" | "size_t" => tokens.get(1),
                    "local" | "global" | "constant" => tokens.get(2),
                    _ => None,
                };
                let mentions = |tokens: &[String], name| tokens.iter().filter(|token| *token == name).count();
                name.is_some_and(|name| mentions(&self.0, name) == mentions(tokens, name))
            };
            let mut unused: Vec<_> = self.statements().into_iter().filter(is_unused).collect();
            unused.sort_by_key(|statement| statement.start);
            unused.dedup_by(|inner, outer| inner.start < outer.end);
            if unused.is_empty() {
                return self;
            }
            unused.into_iter().rev().for_each(|statement| drop(self.0.drain(statement)));
        }
    }

    /// One small slip, mostly after the token `marker`. The result may not compile.
    pub fn mutated(&self, marker: &str, rng: &mut Rng) -> Self {
        let from = self.0.iter().position(|token| token == marker).filter(|_| rng.u8(..10) > 0).unwrap_or(0);
        let statements: Vec<_> = self.statements().into_iter().filter(|statement| statement.start > from).collect();
        if let (0, Some(statement)) = (rng.u8(..4), rng.choice(statements)) {
            let own = self.0[statement.clone()].join(" ");
            let edits = [
                String::new(),
                String::new(),
                format!("{own} {own}"),
                format!("if (n > 1) {{ {own} }}"),
                format!("if (i != 2) {{ {own} }}"),
                format!("if (t != 1) {{ {own} }}"),
                format!("if (n == 3) {{ continue; }} {own}"),
                format!("if (i == 1) {{ break; }} {own}"),
                format!("for (int r = 0; r < n; r++) {{ {own} }}"),
            ];
            return self.with(statement, &edits[rng.usize(..edits.len())]);
        }
        for _ in 0..64 {
            let at = rng.usize(from..self.0.len());
            let token = self.0[at].as_str();
            if let Ok(number) = token.parse::<u32>() {
                return self.with(
                    at..at + 1,
                    &[number + 1, number.saturating_sub(1), number * 2, number / 2][rng.usize(..4)].to_string(),
                );
            }
            if token == "]" && rng.bool() {
                return self.with(
                    at..at,
                    ["+ 1", "/ 2", "+ (i == 3)", "+ (n == 5)", "& 7", "+ (t == 2)", "+ (m >> 31)"][rng.usize(..7)],
                );
            }
            if let Some(row) = ALIKE.iter().find(|row| row.contains(&token)) {
                return self.with(at..at + 1, row[rng.usize(..row.len())]);
            }
        }
        self.clone()
    }

    /// The smallest text found that `still_fails`, by greedy cuts.
    pub fn shrunk(mut self, still_fails: &mut dyn FnMut(&Self) -> bool) -> Self {
        let mut shrank = true;
        while std::mem::take(&mut shrank) {
            let mut next = 0;
            while let Some(found) =
                self.smaller().into_iter().enumerate().skip(next).find(|(_, text)| still_fails(text))
            {
                (next, self) = found;
                shrank = true;
            }
        }
        self
    }

    /// Texts with fewer tokens, those that lose the most first.
    fn smaller(&self) -> Vec<Self> {
        let mut texts = Vec::new();
        for statement in self.statements() {
            texts.push(self.spliced(statement.clone(), &[]));
            let mut at = statement.start;
            while let Some(open) = (at..statement.end).find(|at| self.0[*at] == "{") {
                at = self.closing(open);
                texts.push(self.spliced(statement.clone(), &self.0[(open + 1).min(at)..at]));
                at += 1;
            }
        }
        for (at, token) in self.0.iter().enumerate() {
            if token == "(" || token == "[" {
                let end = self.closing(at);
                texts.extend(
                    ["0", "1", "t"].iter().filter(|_| end > at + 2).map(|simple| self.with(at + 1..end, simple)),
                );
                texts.extend((token == "(").then(|| self.spliced(at..end + 1, &self.0[at + 1..end])));
            } else if !token.starts_with(is_word) && !"{}]);,".contains(token.as_str()) && at + 1 < self.0.len() {
                let end = if self.0[at + 1] == "(" { self.closing(at + 1) } else { at + 1 };
                texts.extend([self.spliced(at..end + 1, &[]), self.spliced(at - 1..at + 1, &[])]);
            }
        }
        texts
    }
}

impl std::fmt::Display for Text {
    /// One statement a line.
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (mut indent, mut parentheses, mut previous) = (0usize, 0, "");
        for token in self.0.iter().map(String::as_str) {
            indent = indent.saturating_sub(usize::from(token == "}"));
            let is_call =
                token == "(" && previous.starts_with(is_word) && !["if", "for", "while", "switch"].contains(&previous);
            if (matches!(previous, "{" | "}" | ";") && parentheses == 0) || token == "}" {
                write!(formatter, "\n{}", "    ".repeat(indent))?;
            } else if !is_call
                && !matches!(previous, "" | "(" | "[" | ".")
                && !matches!(token, ")" | "[" | "]" | ";" | "," | ".")
            {
                formatter.write_str(" ")?;
            }
            formatter.write_str(token)?;
            indent += usize::from(token == "{");
            parentheses += i32::from(token == "(") - i32::from(token == ")");
            previous = token;
        }
        writeln!(formatter)
    }
}
