//! Finds the string literals of a Rust file, with the place of every character.

/// A line and a column.
pub(crate) type Position = (u32, u32);

/// The value of one literal, or of a `concat!` of literals.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Literal {
    pub text: String,
    /// Where each character of `text` is written, and then where the literal ends.
    pub positions: Vec<Position>,
    /// The `const`, `static` or `let` that it stands in.
    pub binding: Option<String>,
    /// Whether a macro completes it, as `format!` does.
    pub is_template: bool,
}

impl Literal {
    /// Whether the text has `kernel void NAME(…) {` in it, which Metal has too.
    pub fn defines_kernel(&self) -> bool {
        let text = &self.text;
        let starts_kernel = |(at, word): (usize, &str)| {
            let before = text[..at].trim_end_matches('_');
            let after = &text[at + word.len()..];
            let head = after.split(['{', ';']).next().unwrap_or_default();
            !before.ends_with(char::is_alphanumeric)
                && after.starts_with(char::is_whitespace)
                && ["void ", "void\n", "void\t", "__attribute__"].iter().any(|next| head.trim_start().starts_with(next))
                && after[head.len()..].starts_with('{')
                && (head.contains('(') || self.is_template)
        };
        text.match_indices("kernel").any(starts_kernel) && !text.contains("metal_stdlib") && !text.contains("[[buffer")
    }
}

const FORMATTING_MACROS: &[&str] = &["format", "format_args", "formatdoc", "formatcp", "write", "writeln", "writedoc"];

/// An open bracket.
struct Frame {
    /// The macro whose arguments it holds.
    macro_name: String,
    /// How many literals preceded it.
    first_literal: usize,
    /// Whether it holds anything but literals and commas.
    has_other: bool,
}

struct Scanner {
    letters: Vec<char>,
    next: usize,
    position: Position,
}

pub(crate) fn literals(source: &str) -> Vec<Literal> {
    let mut scanner = Scanner { letters: source.chars().collect(), next: 0, position: (1, 1) };
    let (mut found, mut frames) = (Vec::<Literal>::new(), Vec::<Frame>::new());
    let (mut word, mut macro_name, mut binding) = (String::new(), String::new(), None);
    while scanner.skip_blanks() {
        if let Some(mut literal) = scanner.literal() {
            literal.binding = binding.clone();
            literal.is_template = frames.last().is_some_and(|frame| {
                frame.first_literal == found.len() && FORMATTING_MACROS.contains(&frame.macro_name.as_str())
            });
            found.push(literal);
            continue;
        }
        let letter = scanner.peek(0);
        if let Some(frame) = frames.last_mut() {
            frame.has_other |= !matches!(letter, ',' | ')' | ']' | '}');
        }
        if letter.is_alphanumeric() || letter == '_' {
            let previous = std::mem::replace(&mut word, scanner.word());
            let is_declared = matches!(previous.as_str(), "const" | "static" | "let");
            if is_declared || (previous == "mut" && binding.as_deref() == Some("mut")) {
                binding = Some(word.clone());
            }
            continue;
        }
        scanner.bump();
        match letter {
            '\'' => scanner.skip_character_or_lifetime(),
            '!' => macro_name = word.clone(),
            '(' | '[' | '{' => {
                let macro_name = std::mem::take(&mut macro_name);
                frames.push(Frame { macro_name, first_literal: found.len(), has_other: false });
            }
            ')' | ']' | '}' => {
                if let Some(frame) = frames.pop().filter(|frame| frame.macro_name == "concat") {
                    let joined = found.split_off(frame.first_literal).into_iter().reduce(join);
                    found.extend(joined.map(|literal| Literal { is_template: frame.has_other, ..literal }));
                }
            }
            ';' => binding = None,
            _ => macro_name.clear(),
        }
        word.clear();
    }
    found
}

fn join(mut first: Literal, second: Literal) -> Literal {
    first.positions.pop();
    first.positions.extend(second.positions);
    first.text += &second.text;
    first
}

impl Scanner {
    /// The file holds no NUL, which therefore marks its end.
    fn peek(&self, ahead: usize) -> char {
        self.letters.get(self.next + ahead).copied().unwrap_or('\0')
    }

    fn bump(&mut self) -> char {
        let letter = self.peek(0);
        self.next += 1;
        self.position = if letter == '\n' { (self.position.0 + 1, 1) } else { (self.position.0, self.position.1 + 1) };
        letter
    }

    fn skip(&mut self, count: usize) {
        for _ in 0..count {
            self.bump();
        }
    }

    fn take_while(&mut self, wanted: fn(char) -> bool) -> String {
        let mut taken = String::new();
        while self.peek(0) != '\0' && wanted(self.peek(0)) {
            taken.push(self.bump());
        }
        taken
    }

    fn word(&mut self) -> String {
        self.take_while(|letter| letter.is_alphanumeric() || letter == '_')
    }

    /// Skips spaces and comments, and says whether anything follows.
    fn skip_blanks(&mut self) -> bool {
        let mut depth = 0;
        loop {
            match (self.peek(0), self.peek(1)) {
                ('\0', _) => return false,
                ('/', '*') => {
                    depth += 1;
                    self.skip(2);
                }
                ('*', '/') if depth > 0 => {
                    depth -= 1;
                    self.skip(2);
                }
                ('/', '/') if depth == 0 => drop(self.take_while(|letter| letter != '\n')),
                (letter, _) if depth > 0 || letter.is_whitespace() => self.skip(1),
                _ => return true,
            }
        }
    }

    fn skip_character_or_lifetime(&mut self) {
        if self.peek(0) == '\\' {
            self.skip(2);
            self.take_while(|letter| letter != '\'');
            self.skip(1);
        } else if self.peek(1) == '\'' {
            self.skip(2);
        } else {
            self.word();
        }
    }

    fn literal(&mut self) -> Option<Literal> {
        let prefix = usize::from(matches!(self.peek(0), 'b' | 'c'));
        let is_raw = self.peek(prefix) == 'r';
        let hashes = if is_raw { (prefix + 1..).take_while(|&ahead| self.peek(ahead) == '#').count() } else { 0 };
        let quote = prefix + usize::from(is_raw) + hashes;
        if self.peek(quote) != '"' {
            return None;
        }
        self.skip(quote + 1);
        let mut literal = Literal::default();
        while self.peek(0) != '\0' && !(self.peek(0) == '"' && (1..=hashes).all(|ahead| self.peek(ahead) == '#')) {
            let position = self.position;
            let letter = self.bump();
            let letter = if letter == '\\' && !is_raw { self.escape() } else { Some(letter) };
            // Neither the NUL that ends a C string nor the CR of a CRLF is source.
            if let Some(letter) = letter.filter(|letter| !matches!(letter, '\0' | '\r')) {
                literal.text.push(letter);
                literal.positions.push(position);
            }
        }
        literal.positions.push(self.position);
        self.skip(hashes + 1);
        Some(literal)
    }

    fn escape(&mut self) -> Option<char> {
        let from_hex = |digits: &str| char::from_u32(u32::from_str_radix(&digits.replace(['{', '_'], ""), 16).ok()?);
        match self.bump() {
            'n' => Some('\n'),
            't' => Some('\t'),
            'r' | '0' => None,
            'x' => from_hex(&String::from_iter([self.bump(), self.bump()])),
            'u' => {
                let digits = self.take_while(|letter| letter != '}' && letter != '"');
                self.skip(1);
                from_hex(&digits)
            }
            '\n' => {
                self.take_while(char::is_whitespace);
                None
            }
            other => Some(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::literals;

    fn read(source: &str) -> Vec<(String, Option<String>, bool)> {
        literals(source).into_iter().map(|literal| (literal.text, literal.binding, literal.is_template)).collect()
    }

    #[test]
    fn literals_are_told_from_comments_characters_and_lifetimes() {
        let source = r##"
            // "no" /* "no"
            /* /* "no" */ "no" */
            const A: &'static str = r#"a "b" \n"#;
            fn f<'x>() { g('"', '\'', b"c\x41\u{e9}\0"); let mut b = "d\
                e"; }
        "##;
        let named = |name: &str| Some(name.to_owned());
        assert_eq!(
            read(source),
            [(r#"a "b" \n"#.into(), named("A"), false), ("cAé".into(), None, false), ("de".into(), named("b"), false)]
        );
    }

    #[test]
    fn macros_join_literals_or_make_them_templates() {
        let source = r#"concat!("a", "b",); concat!("c", include_str!("d")); format!("e{}", "f")"#;
        let expected = [("ab", false), ("cd", true), ("e{}", true), ("f", false)];
        assert_eq!(read(source), expected.map(|(text, is_template)| (text.to_owned(), None, is_template)));
    }

    #[test]
    fn only_a_definition_is_a_kernel() {
        for (text, is_kernel) in [
            ("__kernel void f(int a) {}", true),
            ("kernel __attribute__((x)) void f() {}", true),
            ("the kernel failed: {}", false),
            ("__kernel void f(int a);", false),
            ("mykernel void f() {}", false),
            ("kernel void f(device int *a [[buffer(0)]]) {}", false),
        ] {
            assert_eq!(literals(&format!("\"{text}\""))[0].defines_kernel(), is_kernel, "{text}");
        }
    }
}
