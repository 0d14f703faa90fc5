//! Launch sizes as people type them: `16,16`, `16x16`, `[16, 16]`, `32..=256,1`, `64|128`, `any`.

use kernrace_core::Extent;

/// Reads one to three sizes. A lone `any` or `driver` states nothing, not even the number of dimensions.
pub fn parse_sizes(text: &str) -> Result<Vec<Extent>, String> {
    parse(text, 1)
}

/// Reads one to three global offsets, which unlike sizes may be 0.
pub fn parse_offsets(text: &str) -> Result<Vec<Extent>, String> {
    parse(text, 0)
}

pub(crate) fn parse(text: &str, least: u64) -> Result<Vec<Extent>, String> {
    let text = text.trim().to_lowercase();
    if text == "any" || (text == "driver" && least > 0) {
        // No offset means 0, so an unknown one has to be spelled out.
        return Ok(if least > 0 { Vec::new() } else { vec![Extent::Any; 3] });
    }
    let inner = [('[', ']'), ('(', ')'), ('{', '}')]
        .iter()
        .find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close))
        .unwrap_or(&text);
    let inner = inner.trim().trim_end_matches(',');
    let mut parts: Vec<&str> = inner.split([',', ';', 'x', '×']).collect();
    if parts.len() == 1 && !inner.contains(['|', '.']) {
        parts = inner.split_whitespace().collect();
    }
    let extents = parts.iter().map(|part| parse_extent(part, least)).collect::<Result<Vec<_>, _>>()?;
    validate(&extents, least)?;
    Ok(extents)
}

/// Reads one dimension.
pub(crate) fn parse_extent(text: &str, least: u64) -> Result<Extent, String> {
    let text = text.trim().trim_matches(['"', '\'']);
    let extent = if text.eq_ignore_ascii_case("any") {
        Extent::Any
    } else if let Some((low, high)) = text.split_once("..=") {
        Extent::Between(number(low)?, number(high)?)
    } else if let Some((low, high)) = text.split_once("..").or_else(|| text.split_once('-'))
        && let (Ok(low), Ok(high)) = (number(low), number(high))
    {
        return Err(format!("`{text}` is not a size: write a range with both ends included, as `{low}..={high}`"));
    } else if text.contains('|') {
        Extent::OneOf(text.split('|').map(number).collect::<Result<_, _>>()?)
    } else {
        Extent::Exactly(number(text)?)
    };
    validate(std::slice::from_ref(&extent), least)?;
    Ok(extent)
}

fn number(text: &str) -> Result<u64, String> {
    let text = text.trim();
    let digits = text.replace('_', "");
    if digits.is_empty() {
        return Err("a size is missing: write one per dimension, as `16,16`".into());
    }
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(format!(
            "`{text}` is not a size: expected a whole number, `any`, a range such as `32..=256` or a list such as `64|128`"
        ));
    }
    if digits.len() > 1 && digits.starts_with('0') {
        return Err(format!("`{text}` starts with 0: a comma separates dimensions, so write 1024 and not 1,024"));
    }
    digits.parse().map_err(|_| format!("`{text}` is past the launch size limit of 2^64 - 1"))
}

/// Refuses sizes that describe no launch.
pub(crate) fn validate(extents: &[Extent], least: u64) -> Result<(), String> {
    if !(1..=3).contains(&extents.len()) {
        return Err(format!("a launch has 1 to 3 dimensions, and {} are given", extents.len()));
    }
    for extent in extents {
        let lowest = match extent {
            Extent::Exactly(value) => *value,
            Extent::Between(low, high) if low > high => return Err(format!("the range `{low}..={high}` is empty")),
            Extent::Between(low, _) => *low,
            Extent::OneOf(values) => *values.iter().min().ok_or("the list of sizes is empty")?,
            _ => least,
        };
        if lowest < least {
            return Err("a size is at least 1, and 0 is given".into());
        }
    }
    Ok(())
}

/// Writes sizes so that [`parse_sizes`] reads them back.
pub fn display(extents: &[Extent]) -> String {
    let one = |extent: &Extent| match extent {
        Extent::Exactly(value) => value.to_string(),
        Extent::Between(low, high) => format!("{low}..={high}"),
        Extent::OneOf(values) => values.iter().map(u64::to_string).collect::<Vec<_>>().join("|"),
        _ => "any".into(),
    };
    format!("[{}]", extents.iter().map(one).collect::<Vec<_>>().join(", "))
}

#[cfg(test)]
mod tests {
    use super::{display, parse_offsets, parse_sizes};

    #[test]
    fn sizes_are_read_as_typed() {
        for typed in ["16,8", "16x8", "16 X 8", "16×8", "16, 8", "16 8", "[16,8]", "(16, 8)", "{16, 8}", " 16,8, "] {
            assert_eq!(display(&parse_sizes(typed).unwrap()), "[16, 8]", "{typed}");
        }
        for (typed, read) in [
            ("1_024", "[1024]"),
            ("32..=256, any", "[32..=256, any]"),
            ("64 | 128", "[64|128]"),
            ("[any]", "[any]"),
            ("any", "[]"),
            ("driver", "[]"),
        ] {
            assert_eq!(display(&parse_sizes(typed).unwrap()), read);
        }
        assert_eq!(display(&parse_offsets("0,4").unwrap()), "[0, 4]");
        assert_eq!(display(&parse_offsets("any").unwrap()), "[any, any, any]");
    }

    #[test]
    fn what_is_no_launch_is_refused_with_its_cause() {
        for (typed, cause) in [
            ("", "1 to 3 dimensions"),
            ("1,1,1,1", "1 to 3 dimensions"),
            ("0", "at least 1"),
            ("16,,16", "missing"),
            ("-4", "not a size"),
            ("1.5", "not a size"),
            ("1,024", "not 1,024"),
            ("32..256", "`32..=256`"),
            ("32-256", "`32..=256`"),
            ("9..=3", "is empty"),
            ("99999999999999999999", "limit"),
        ] {
            let error = parse_sizes(typed).unwrap_err();
            assert!(error.contains(cause), "{typed}: {error}");
        }
    }
}
