//! Cuts one file into tokens.

use std::sync::Arc;

use super::{Kind, Names, Symbol, Token, sym};

/// A comment that starts with `kernrace:`. Offsets are those of the source map.
#[derive(Clone, Debug)]
pub(super) struct Remark {
    /// What follows the colon.
    pub text: String,
    pub start: u32,
    pub end: u32,
    /// Somewhere on the line that it speaks of.
    pub target: u32,
}

pub(super) struct Lexer {
    /// The file with its continued lines joined.
    text: Arc<str>,
    /// For each joint: its position in `text`, and how many bytes are gone up to there.
    joints: Vec<(usize, u32)>,
    passed_joints: usize,
    /// The source map's offset of `text[0]`, plus the bytes of the joints passed.
    shift: u32,
    base: u32,
    position: usize,
    starts_line: bool,
    pub remarks: Vec<Remark>,
    /// How many of the last remarks wait for the next token.
    waiting_remarks: usize,
    /// Where a comment starts that the file ends in.
    pub open_comment: Option<u32>,
}

impl Lexer {
    pub fn new(text: &Arc<str>, base: u32) -> Self {
        let (text, joints) = join_lines(text);
        Self {
            text,
            joints,
            passed_joints: 0,
            shift: base,
            base,
            position: 0,
            starts_line: true,
            remarks: Vec::new(),
            waiting_remarks: 0,
            open_comment: None,
        }
    }

    /// The source map's offset of `position`, which must not be less than at the last call.
    #[inline(always)]
    fn offset(&mut self, position: usize) -> u32 {
        while self.passed_joints < self.joints.len() && self.joints[self.passed_joints].0 <= position {
            self.shift = self.base + self.joints[self.passed_joints].1;
            self.passed_joints += 1;
        }
        self.shift + position as u32
    }

    /// Where the lexer stands.
    pub fn here(&mut self) -> u32 {
        self.offset(self.position)
    }

    /// The next token. With `within_line`, the end of the line counts as the end of the input.
    pub fn next(&mut self, names: &mut Names, within_line: bool) -> Token {
        let before = self.position;
        self.skip_blanks(within_line, true);
        let start = self.position;
        let at = self.offset(start);
        let text = &*self.text;
        let bytes = text.as_bytes();
        if start == bytes.len() || matches!(bytes[start], b'\n' | b'\r') {
            return Token { at, ..Token::END };
        }
        let (kind, end, symbol) = match bytes[start] {
            b'L' if matches!(bytes.get(start + 1), Some(b'\'')) => quoted(bytes, start + 1),
            b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$' | 0x80.. => (Kind::Name, name_end(bytes, start), None),
            b'0'..=b'9' => (Kind::Number, number_end(bytes, start), None),
            b'.' if matches!(bytes.get(start + 1), Some(b'0'..=b'9')) => (Kind::Number, number_end(bytes, start), None),
            b'"' | b'\'' => quoted(bytes, start),
            _ => match punctuator(bytes, start) {
                Some((symbol, length)) => (Kind::Punctuator, start + length, Some(symbol)),
                None => (Kind::Other, start + 1, None),
            },
        };
        let symbol = match symbol {
            Some(symbol) => symbol,
            None => names.intern(&text[start..end]),
        };
        let mut flags = if start > before { Token::FOLLOWS_SPACE } else { 0 };
        if self.starts_line {
            flags |= Token::STARTS_LINE;
            self.starts_line = false;
        }
        while self.waiting_remarks > 0 {
            let index = self.remarks.len() - self.waiting_remarks;
            self.remarks[index].target = at;
            self.waiting_remarks -= 1;
        }
        self.position = end;
        let length = self.offset(end - 1) + 1 - at;
        Token { symbol, at, expansion: 0, length: if length > 0xffff { 0xffff } else { length as u16 }, kind, flags }
    }

    /// The operand of `#include`, in which a backslash is an ordinary character, and whether it is
    /// in angle brackets.
    pub fn header_name(&mut self) -> Option<(String, bool, Token)> {
        self.skip_blanks(true, true);
        let rest = &self.text[self.position..];
        let close = match rest.bytes().next()? {
            b'"' => '"',
            b'<' => '>',
            _ => return None,
        };
        let length = rest[1..].find([close, '\n', '\r']).filter(|&length| rest[1 + length..].starts_with(close))?;
        let name = rest[1..=length].to_owned();
        let token = Token { at: self.here(), length: (length + 2).min(0xffff) as u16, ..Token::END };
        self.position += length + 2;
        Some((name, close == '>', token))
    }

    /// Goes past the next `#` that starts a line. False at the end of the file.
    pub fn skip_to_directive(&mut self) -> bool {
        loop {
            self.skip_blanks(false, false);
            let bytes = self.text.as_bytes();
            let mut at = self.position;
            if at == bytes.len() {
                return false;
            }
            if std::mem::take(&mut self.starts_line)
                && let Some((sym::HASH, length)) = punctuator(bytes, at)
            {
                self.position += length;
                return true;
            }
            loop {
                at = if matches!(bytes[at], b'"' | b'\'') { quoted(bytes, at).1 } else { at + 1 };
                if at == bytes.len() || matches!(bytes[at], b'\n' | b'\r' | b'/') {
                    break;
                }
            }
            self.position = at;
        }
    }

    fn skip_blanks(&mut self, within_line: bool, keep_remarks: bool) {
        loop {
            let bytes = self.text.as_bytes();
            let (length, mut at) = (bytes.len(), self.position);
            while at < length {
                match bytes[at] {
                    b' ' | b'\t' | 0 | 0x0b | 0x0c | 0x1a => at += 1,
                    b'\n' | b'\r' if !within_line => {
                        self.starts_line = true;
                        at += 1;
                    }
                    0x80.. if wide_blank(bytes, at) > 0 => at += wide_blank(bytes, at),
                    _ => break,
                }
            }
            self.position = at;
            if at + 1 >= length || bytes[at] != b'/' || !matches!(bytes[at + 1], b'/' | b'*') {
                return;
            }
            self.skip_comment(keep_remarks);
        }
    }

    fn skip_comment(&mut self, keep_remarks: bool) {
        let (bytes, start) = (self.text.as_bytes(), self.position);
        let (length, mut end) = (bytes.len(), start + 2);
        if bytes[start + 1] == b'/' {
            while end < length && bytes[end] != b'\n' && bytes[end] != b'\r' {
                end += 1;
            }
            self.position = end;
        } else {
            while end + 1 < length && (bytes[end] != b'*' || bytes[end + 1] != b'/') {
                end += 1;
            }
            if end + 1 >= length {
                self.position = length;
                self.open_comment = Some(self.offset(start));
                return;
            }
            self.position = end + 2;
        }
        let mut first = start + 2;
        while first < end && matches!(bytes[first], b' ' | b'\t' | b'/' | b'*') {
            first += 1;
        }
        if keep_remarks
            && first < end
            && bytes[first] == b'k'
            && let Some(text) = self.text[first..end].strip_prefix("kernrace:")
        {
            let text = text.trim().to_owned();
            let (start, end) = (self.offset(start), self.here());
            self.remarks.push(Remark { text, start, end, target: start });
            self.waiting_remarks += usize::from(self.starts_line);
        }
    }
}

/// Removes each backslash that ends a line, with that line's end. Like compilers, it lets blanks
/// stand between the two.
fn join_lines(text: &Arc<str>) -> (Arc<str>, Vec<(usize, u32)>) {
    let bytes = text.as_bytes();
    let (mut joined, mut joints, mut copied) = (String::new(), Vec::new(), 0);
    for (backslash, _) in text.match_indices('\\') {
        let mut end = backslash + 1;
        while matches!(bytes.get(end), Some(b' ' | b'\t')) {
            end += 1;
        }
        end += match bytes[end..] {
            [b'\r', b'\n', ..] => 2,
            [b'\r' | b'\n', ..] => 1,
            _ => continue,
        };
        joined.push_str(&text[copied..backslash]);
        copied = end;
        joints.push((joined.len(), (end - joined.len()) as u32));
    }
    if joints.is_empty() {
        return (Arc::clone(text), joints);
    }
    joined.push_str(&text[copied..]);
    (joined.into(), joints)
}

/// The length of a byte-order mark or a Unicode space at `at`, or 0.
fn wide_blank(bytes: &[u8], at: usize) -> usize {
    match bytes[at..] {
        [0xc2, 0xa0 | 0x85, ..] => 2,
        [0xef, 0xbb, 0xbf, ..] | [0xe2, 0x80, 0x80..=0x8b | 0xa8 | 0xa9 | 0xaf, ..] | [0xe3, 0x80, 0x80, ..] => 3,
        _ => 0,
    }
}

fn name_end(bytes: &[u8], mut at: usize) -> usize {
    while at < bytes.len() {
        match bytes[at] {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'$' => at += 1,
            0x80.. if wide_blank(bytes, at) == 0 => at += 1,
            _ => break,
        }
    }
    at
}

fn number_end(bytes: &[u8], mut at: usize) -> usize {
    while at < bytes.len() {
        match bytes[at] {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'.' => at += 1,
            b'+' | b'-' if matches!(bytes[at - 1], b'e' | b'E' | b'p' | b'P') => at += 1,
            _ => break,
        }
    }
    at
}

/// A string or a character, or the rest of the line if the quote is not closed.
fn quoted(bytes: &[u8], start: usize) -> (Kind, usize, Option<Symbol>) {
    let mut at = start + 1;
    while at < bytes.len() && !matches!(bytes[at], b'\n' | b'\r') {
        if bytes[at] == bytes[start] {
            return (if bytes[start] == b'"' { Kind::String } else { Kind::Character }, at + 1, None);
        }
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    (Kind::Other, at.min(bytes.len()), None)
}

fn punctuator(bytes: &[u8], at: usize) -> Option<(Symbol, usize)> {
    let second = if at + 1 < bytes.len() { bytes[at + 1] } else { 0 };
    let third = if at + 2 < bytes.len() { bytes[at + 2] } else { 0 };
    Some(match (bytes[at], second, third) {
        (b'(', ..) => (sym::OPEN_PAREN, 1),
        (b')', ..) => (sym::CLOSE_PAREN, 1),
        (b'[', ..) => (sym::OPEN_BRACKET, 1),
        (b']', ..) => (sym::CLOSE_BRACKET, 1),
        (b'{', ..) => (sym::OPEN_BRACE, 1),
        (b'}', ..) => (sym::CLOSE_BRACE, 1),
        (b',', ..) => (sym::COMMA, 1),
        (b';', ..) => (sym::SEMICOLON, 1),
        (b'?', ..) => (sym::QUESTION, 1),
        (b'~', ..) => (sym::TILDE, 1),
        (b'.', b'.', b'.') => (sym::ELLIPSIS, 3),
        (b'.', ..) => (sym::DOT, 1),
        (b':', b'>', _) => (sym::CLOSE_BRACKET, 2),
        (b':', ..) => (sym::COLON, 1),
        (b'#', b'#', _) => (sym::PASTE, 2),
        (b'#', ..) => (sym::HASH, 1),
        (b'+', b'+', _) => (sym::INCREMENT, 2),
        (b'+', b'=', _) => (sym::PLUS_ASSIGN, 2),
        (b'+', ..) => (sym::PLUS, 1),
        (b'-', b'-', _) => (sym::DECREMENT, 2),
        (b'-', b'=', _) => (sym::MINUS_ASSIGN, 2),
        (b'-', b'>', _) => (sym::ARROW, 2),
        (b'-', ..) => (sym::MINUS, 1),
        (b'*', b'=', _) => (sym::STAR_ASSIGN, 2),
        (b'*', ..) => (sym::STAR, 1),
        (b'/', b'=', _) => (sym::SLASH_ASSIGN, 2),
        (b'/', ..) => (sym::SLASH, 1),
        (b'%', b'=', _) => (sym::PERCENT_ASSIGN, 2),
        (b'%', b'>', _) => (sym::CLOSE_BRACE, 2),
        (b'%', b':', b'%') if bytes.get(at + 3) == Some(&b':') => (sym::PASTE, 4),
        (b'%', b':', _) => (sym::HASH, 2),
        (b'%', ..) => (sym::PERCENT, 1),
        (b'&', b'&', _) => (sym::AND, 2),
        (b'&', b'=', _) => (sym::AMPERSAND_ASSIGN, 2),
        (b'&', ..) => (sym::AMPERSAND, 1),
        (b'|', b'|', _) => (sym::OR, 2),
        (b'|', b'=', _) => (sym::BAR_ASSIGN, 2),
        (b'|', ..) => (sym::BAR, 1),
        (b'^', b'=', _) => (sym::CARET_ASSIGN, 2),
        (b'^', ..) => (sym::CARET, 1),
        (b'!', b'=', _) => (sym::NOT_EQUAL, 2),
        (b'!', ..) => (sym::BANG, 1),
        (b'=', b'=', _) => (sym::EQUAL, 2),
        (b'=', ..) => (sym::ASSIGN, 1),
        (b'<', b'<', b'=') => (sym::SHIFT_LEFT_ASSIGN, 3),
        (b'<', b'<', _) => (sym::SHIFT_LEFT, 2),
        (b'<', b'=', _) => (sym::LESS_EQUAL, 2),
        (b'<', b':', _) => (sym::OPEN_BRACKET, 2),
        (b'<', b'%', _) => (sym::OPEN_BRACE, 2),
        (b'<', ..) => (sym::LESS, 1),
        (b'>', b'>', b'=') => (sym::SHIFT_RIGHT_ASSIGN, 3),
        (b'>', b'>', _) => (sym::SHIFT_RIGHT, 2),
        (b'>', b'=', _) => (sym::GREATER_EQUAL, 2),
        (b'>', ..) => (sym::GREATER, 1),
        _ => return None,
    })
}
