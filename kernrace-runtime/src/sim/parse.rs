//! The syntax of a `.sim` file: a program, a kernel, two sizes, and each argument as `<header> values`.

use kernrace_core::ir::Scalar;

/// A word of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    line: u32,
    /// All of its line, of which `text` is a part.
    whole: &'a str,
}

impl<'a> Word<'a> {
    pub fn error(self, message: impl Into<String>) -> SyntaxError {
        let before = self.text.as_ptr() as usize - self.whole.as_ptr() as usize;
        let column = self.whole[..before].chars().count() as u32 + 1;
        SyntaxError {
            message: message.into(),
            line: self.line,
            columns: column..column + self.text.chars().count() as u32,
        }
    }

    /// `part` is a slice of this word's line.
    pub fn part(self, part: &'a str) -> Self {
        Self { text: part, ..self }
    }

    fn split(self, is_separator: impl Fn(char) -> bool) -> impl Iterator<Item = Self> {
        self.text.split(is_separator).filter(|part| !part.is_empty()).map(move |part| self.part(part))
    }

    /// The start of the word, for a message.
    pub fn shown(self) -> String {
        let start: String = self.text.chars().take(40).collect();
        if start.len() < self.text.len() { start + "..." } else { start }
    }
}

/// What is wrong with a `.sim` file, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// What is wrong.
    pub message: String,
    /// The line, from 1.
    pub line: u32,
    /// The columns, from 1 and in characters.
    pub columns: std::ops::Range<u32>,
}

/// One argument, as far as it can be read without the kernel.
#[derive(Clone, Debug)]
pub(super) struct Header<'a> {
    pub whole: Word<'a>,
    pub size: Option<u64>,
    pub scalar: Option<Scalar>,
    pub start: Start<'a>,
    pub is_dumped: bool,
    pub is_hex: bool,
    /// `ro` or `wo`.
    pub access: Option<Word<'a>>,
    /// The stretches of lines that hold its values.
    pub values: Vec<Word<'a>>,
}

/// What an argument holds at launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start<'a> {
    Listed,
    Fill(Word<'a>),
    Range(Word<'a>),
    Uninitialised,
    Null,
}

impl<'a> Header<'a> {
    pub fn values(&self) -> impl Iterator<Item = Word<'a>> {
        self.values.iter().flat_map(|line| line.split(|letter| letter.is_whitespace() || letter == ','))
    }

    fn parse(whole: Word<'a>) -> Result<Self, SyntaxError> {
        let (size, scalar, access, values) = Default::default();
        let mut header =
            Self { whole, size, scalar, start: Start::Listed, is_dumped: false, is_hex: false, access, values };
        for word in whole.part(&whole.text[1..whole.text.len() - 1]).split(char::is_whitespace) {
            let (key, value) =
                word.text.split_once('=').map_or((word.text, None), |(key, value)| (key, Some(word.part(value))));
            let types = [Scalar::I8, Scalar::U8, Scalar::I16, Scalar::U16, Scalar::I32, Scalar::U32];
            let mut types = types.into_iter().chain([Scalar::I64, Scalar::U64, Scalar::F32, Scalar::F64]);
            let mut start = |start| std::mem::replace(&mut header.start, start) != Start::Listed;
            let is_repeated = match (key, value) {
                ("size", Some(value)) => {
                    let size = value.text.parse().map_err(|_| word.error("a size is a number of bytes"))?;
                    header.size.replace(size).is_some()
                }
                ("fill", Some(value)) => start(Start::Fill(value)),
                ("range", Some(value)) => start(Start::Range(value)),
                ("noinit", None) => start(Start::Uninitialised),
                ("null", None) => start(Start::Null),
                ("dump", _) => std::mem::replace(&mut header.is_dumped, true),
                ("hex", None) => std::mem::replace(&mut header.is_hex, true),
                ("ro" | "wo", None) => header.access.replace(word).is_some(),
                ("size" | "fill" | "range", None) => {
                    return Err(word.error(format!("`{key}` needs `=` and a value, with no space")));
                }
                _ => match types.find(|&scalar| scalar.name() == word.text) {
                    Some(scalar) => header.scalar.replace(scalar).is_some(),
                    None => {
                        return Err(word.error(format!(
                            "`{}` is neither a type nor one of size, fill, range, noinit, null, dump, hex, ro and wo",
                            word.shown()
                        )));
                    }
                },
            };
            if is_repeated {
                return Err(word.error(format!("`{}` repeats or contradicts an earlier word", word.shown())));
            }
        }
        match (header.start, header.size) {
            (Start::Null, None) if !header.is_dumped => Ok(header),
            (Start::Null, _) => Err(whole.error("`null` goes with neither `size` nor `dump`")),
            (_, None | Some(0)) => Err(whole.error("an argument needs a `size` above 0")),
            _ => Ok(header),
        }
    }
}

/// One launch in Oclgrind's simulator format.
#[derive(Clone, Debug)]
pub struct Simulation<'a> {
    pub(super) program: Word<'a>,
    pub(super) kernel: Word<'a>,
    /// Work-items in each dimension.
    pub global_size: [usize; 3],
    /// Work-items of a group in each dimension.
    pub local_size: [usize; 3],
    pub(super) arguments: Vec<Header<'a>>,
}

impl<'a> Simulation<'a> {
    /// Reads decoded text.
    pub fn parse(text: &'a str) -> Result<Self, SyntaxError> {
        let text = text.trim_start_matches('\u{FEFF}');
        let mut end = Word { text: &text[..0], line: 1, whole: text };
        let (mut head, mut arguments) = (Vec::new(), Vec::<Header>::new());
        for (line, whole) in (1..).zip(text.lines()) {
            let mut rest = Word { text: whole.split('#').next().unwrap_or(whole), line, whole };
            end = rest.part(&whole[whole.len()..]);
            loop {
                let open = rest.text.find('<').unwrap_or(rest.text.len());
                let before = rest.part(rest.text[..open].trim());
                if !before.text.is_empty() {
                    arguments.last_mut().map_or(&mut head, |header| &mut header.values).push(before);
                }
                rest = rest.part(&rest.text[open..]);
                if rest.text.is_empty() {
                    break;
                }
                let close = rest.text.find('>').ok_or_else(|| rest.error("this `<` has no `>` on its line"))?;
                arguments.push(Header::parse(rest.part(&rest.text[..=close]))?);
                rest = rest.part(&rest.text[close + 1..]);
            }
        }

        let end = arguments.first().map_or(end, |header| header.whole);
        let mut lines = head.into_iter();
        let first = lines.next().ok_or_else(|| end.error("the program's file is missing: it comes first"))?;
        let (program, rest) = program_name(first);
        let mut lines = rest.into_iter().chain(lines);
        let second =
            lines.next().ok_or_else(|| end.error("the kernel's name is missing: it follows the program's file"))?;
        let (kernel, rest) = first_word(second);
        let [global_size, local_size] = sizes(&rest.into_iter().chain(lines).collect::<Vec<_>>(), end)?;
        Ok(Self { program, kernel, global_size, local_size, arguments })
    }

    /// The file of the program, as it is written.
    pub fn program(&self) -> &str {
        self.program.text
    }

    /// The kernel's name.
    pub fn kernel(&self) -> &str {
        self.kernel.text
    }

    /// An error at the program's file.
    pub fn program_error(&self, message: impl Into<String>) -> SyntaxError {
        self.program.error(message)
    }
}

fn first_word(line: Word) -> (Word, Option<Word>) {
    match line.text.split_once(char::is_whitespace) {
        Some((first, rest)) => (line.part(first), Some(line.part(rest.trim_start()))),
        None => (line, None),
    }
}

/// A name with spaces stands alone on its line, in quotes or with `.cl` at its end.
fn program_name(line: Word) -> (Word, Option<Word>) {
    match line.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => (line.part(quoted), None),
        None if line.text.to_ascii_lowercase().ends_with(".cl") => (line, None),
        None => first_word(line),
    }
}

/// Oclgrind wants six numbers. Two lines of up to three, such as `64x64` and `[8, 8]`, do too.
fn sizes(lines: &[Word], end: Word) -> Result<[[usize; 3]; 2], SyntaxError> {
    let mut rows = Vec::new();
    for &line in lines {
        let number = |word: Word| {
            let size = word.text.parse().ok().filter(|&size: &usize| size > 0);
            size.ok_or_else(|| word.error(format!("`{}` is not a size: that is a whole number above 0", word.shown())))
        };
        let words = line.split(|letter| letter.is_whitespace() || ",xX×[]()".contains(letter));
        rows.push(words.map(number).collect::<Result<Vec<_>, _>>()?);
    }
    let all = rows.concat();
    let (global, local) = match &rows[..] {
        [global, local] if [global, local].iter().all(|row| (1..=3).contains(&row.len())) => (&global[..], &local[..]),
        _ if all.len() == 6 => all.split_at(3),
        _ => {
            let message = "the global and the local size must follow the kernel's name, as in `1024 1 1` and `64 1 1`";
            return Err(lines.last().unwrap_or(&end).error(message));
        }
    };
    let [global, local] = [global, local].map(|row| [0, 1, 2].map(|at| row.get(at).copied().unwrap_or(1)));
    let last = lines.last().unwrap_or(&end);
    if let Some(at) = (0..3).find(|&at| global[at] % local[at] != 0) {
        return Err(last.error(format!("the local size {} does not divide the global size {}", local[at], global[at])));
    }
    match global.iter().try_fold(1u64, |product, &size| product.checked_mul(size as u64)) {
        Some(..=MAX_WORK_ITEMS) => Ok([global, local]),
        _ => Err(lines[0].error(format!("the launch is larger than the limit of {MAX_WORK_ITEMS} work-items"))),
    }
}

const MAX_WORK_ITEMS: u64 = 1 << 40;
