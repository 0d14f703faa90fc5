//! The values of numbers, characters and strings.

use crate::primitives::Scalar;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Integer(u64, Scalar),
    /// Rounded to its type, unless that is `half`.
    Float(f64, Scalar),
}

/// Reads a number, and gives it the type that C does.
pub(crate) fn number(text: &str) -> Result<Number, String> {
    let bytes = text.as_bytes();
    let (radix, start) = match bytes {
        [digit @ b'0'..=b'9'] => return Ok(Number::Integer(u64::from(digit - b'0'), Scalar::I32)),
        [b'0', b'x' | b'X', ..] => (16, 2),
        [b'0', b'b' | b'B', ..] => (2, 2),
        [b'0', ..] => (8, 0),
        _ => (10, 0),
    };
    let mut end = start;
    while end < bytes.len() && (bytes[end].is_ascii_digit() || radix == 16 && bytes[end].is_ascii_hexdigit()) {
        end += 1;
    }
    let invalid = || format!("`{text}` is not a valid number");
    if let (Some(b'.'), 8 | 10 | 16) | (Some(b'e' | b'E'), 8 | 10) | (Some(b'p' | b'P'), 16) = (bytes.get(end), radix) {
        return float(text, radix == 16).ok_or_else(invalid);
    }
    let (is_unsigned, is_long) = match &bytes[end..] {
        [] => (false, false),
        [b'u' | b'U'] => (true, false),
        [b'l' | b'L'] | b"ll" | b"LL" => (false, true),
        [b'u' | b'U', long @ ..] | [long @ .., b'u' | b'U'] if matches!(long, [b'l' | b'L'] | b"ll" | b"LL") => {
            (true, true)
        }
        _ => return Err(invalid()),
    };
    let value = u64::from_str_radix(&text[start..end], radix).map_err(|error| match error.kind() {
        std::num::IntErrorKind::PosOverflow => format!("`{text}` does not fit in 64 bits"),
        _ => invalid(),
    })?;
    let ty = if !is_long && !is_unsigned && value <= i32::MAX as u64 {
        Scalar::I32
    } else if !is_long && (is_unsigned || radix != 10) && value <= u64::from(u32::MAX) {
        Scalar::U32
    } else if !is_unsigned && value <= i64::MAX as u64 {
        Scalar::I64
    } else {
        Scalar::U64
    };
    Ok(Number::Integer(value, ty))
}

fn float(text: &str, is_hexadecimal: bool) -> Option<Number> {
    let (digits, ty) = match text.as_bytes() {
        [.., b'f' | b'F'] => (&text[..text.len() - 1], Scalar::F32),
        [.., b'h' | b'H'] => (&text[..text.len() - 1], Scalar::F16),
        [.., b'l' | b'L'] => (&text[..text.len() - 1], Scalar::F64),
        _ => (text, Scalar::F64),
    };
    let value = match (is_hexadecimal, ty) {
        (true, Scalar::F32) => f64::from(hexadecimal_float(&digits[2..])? as f32),
        (true, _) => hexadecimal_float(&digits[2..])?,
        (false, Scalar::F32) => f64::from(digits.parse::<f32>().ok()?),
        (false, _) => digits.parse().ok()?,
    };
    Some(Number::Float(value, ty))
}

fn hexadecimal_float(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P'])?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut exponent = i64::from(exponent.parse::<i32>().ok()?) - 4 * fraction.len() as i64;
    let mut mantissa = 0_u64;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // The lowest bit remembers that something was cut, for rounding.
            mantissa |= u64::from(digit != 0);
            exponent += 4;
        }
    }
    // In two steps, as the power alone may be out of range.
    let exponent = exponent.clamp(-2000, 2000);
    let power = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
    Some(mantissa as f64 * power(exponent / 2) * power(exponent - exponent / 2))
}

/// The bytes between the quotes of `text`, with escapes resolved.
pub(crate) fn unquote(text: &str) -> Vec<u8> {
    let text = text.strip_prefix('L').unwrap_or(text);
    let mut rest = &text.as_bytes()[1..text.len() - 1];
    let mut bytes = Vec::with_capacity(rest.len());
    let digits = |rest: &mut &[u8], radix: u32, most: usize| {
        let count = rest.iter().take(most).take_while(|digit| char::from(**digit).is_digit(radix)).count();
        let values = rest.split_off(..count).unwrap_or_default().iter();
        values
            .filter_map(|digit| char::from(*digit).to_digit(radix))
            .fold(0_u32, |sum, digit| sum.wrapping_mul(radix) | digit)
    };
    while let [first, tail @ ..] = rest {
        rest = tail;
        let (b'\\', [escape, tail @ ..]) = (first, rest) else {
            bytes.push(*first);
            continue;
        };
        if matches!(escape, b'0'..=b'7') {
            bytes.push(digits(&mut rest, 8, 3) as u8);
            continue;
        }
        rest = tail;
        match escape {
            b'x' => bytes.push(digits(&mut rest, 16, usize::MAX) as u8),
            b'u' | b'U' => {
                let code = digits(&mut rest, 16, if *escape == b'u' { 4 } else { 8 });
                let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
                bytes.extend(character.encode_utf8(&mut [0; 4]).bytes());
            }
            _ => bytes.push(match escape {
                b'a' => 7,
                b'b' => 8,
                b'e' => 27,
                b'f' => 12,
                b'n' => b'\n',
                b'r' => b'\r',
                b't' => b'\t',
                b'v' => 11,
                other => *other,
            }),
        }
    }
    bytes
}

/// The value of a character constant. `char` is signed.
pub(crate) fn character(text: &str) -> Result<i32, String> {
    match unquote(text)[..] {
        [] => Err("a character constant cannot be empty".to_owned()),
        [only] => Ok(i32::from(only as i8)),
        ref several => Ok(several.iter().fold(0, |value, byte| value << 8 | i32::from(*byte))),
    }
}

/// `text` as a string literal.
pub(crate) fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\r', "\\r"))
}
