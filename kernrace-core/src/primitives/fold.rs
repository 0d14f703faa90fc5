//! Operations on constants. `None` says that the result is left to the device, or is not computed here.

use super::{Binary, Comparison, Scalar, Unary, canonical_bits, float_bits, float_value};

pub(crate) fn unary(op: Unary, ty: Scalar, bits: u64) -> u64 {
    match op {
        Unary::Negate if ty.is_float() => bits ^ 1 << (ty.bits() - 1),
        Unary::Negate => ty.bits_of(-ty.value_of(bits)),
        Unary::Not => ty.bits_of(!bits as i128),
    }
}

/// Signed overflow wraps, as it does when a compiler folds.
pub(crate) fn binary(op: Binary, ty: Scalar, left: u64, right: u64) -> Option<u64> {
    if ty.is_float() {
        // Rounding twice is exact for these, as a double has more than twice the digits.
        let (a, b) = (float_value(ty, left), float_value(ty, right));
        let value = match op {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            _ => return None,
        };
        return Some(canonical_bits(ty, value));
    }
    let (a, b) = (ty.value_of(left), ty.value_of(right));
    let count = right as u32 & (ty.bits() - 1);
    let fits_24_bits = |value| if ty.is_signed() { (-1 << 23..1 << 23).contains(&value) } else { value < 1 << 24 };
    Some(ty.bits_of(match op {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply24 if !fits_24_bits(a) || !fits_24_bits(b) => return None,
        Binary::Multiply | Binary::Multiply24 => a.wrapping_mul(b),
        Binary::Divide => a.checked_div(b)?,
        Binary::Remainder => a.checked_rem(b)?,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::ShiftLeft => a << count,
        Binary::ShiftRight => a >> count,
        Binary::Min => a.min(b),
        Binary::Max => a.max(b),
    }))
}

pub(crate) fn compare(op: Comparison, ty: Scalar, left: u64, right: u64) -> bool {
    let order = if ty.is_float() {
        float_value(ty, left).partial_cmp(&float_value(ty, right))
    } else {
        Some(ty.value_of(left).cmp(&ty.value_of(right)))
    };
    order.map_or(op == Comparison::NotEqual, |order| match op {
        Comparison::Equal => order.is_eq(),
        Comparison::NotEqual => order.is_ne(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
    })
}

/// C's conversion, also to `Bool`.
pub(crate) fn convert(from: Scalar, to: Scalar, bits: u64) -> Option<u64> {
    Some(match (from.is_float(), to.is_float()) {
        _ if to == Scalar::Bool => u64::from(compare(Comparison::NotEqual, from, bits, 0)),
        (false, false) => to.bits_of(from.value_of(bits)),
        (false, true) if to == Scalar::F32 => u64::from((from.value_of(bits) as f32).to_bits()),
        (false, true) => float_bits(to, from.value_of(bits) as f64),
        (true, true) => float_bits(to, float_value(from, bits)),
        (true, false) => {
            let (value, (least, greatest)) = (float_value(from, bits), to.range());
            if value.is_nan() || !(least..=greatest).contains(&(value as i128)) {
                return None;
            }
            to.bits_of(value as i128)
        }
    })
}
