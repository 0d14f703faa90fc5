//! The bits of floating-point numbers.

use super::Scalar;

/// The number that the bits of a float stand for.
#[inline(always)]
pub(crate) fn float_value(ty: Scalar, bits: u64) -> f64 {
    match ty {
        Scalar::F64 => f64::from_bits(bits),
        Scalar::F32 => f64::from(f32::from_bits(bits as u32)),
        _ => {
            let fraction = (bits & 0x3ff) as f64;
            let magnitude = match bits >> 10 & 0x1f {
                0 => fraction / f64::from(1 << 24),
                0x1f if fraction == 0.0 => f64::INFINITY,
                0x1f => f64::NAN,
                exponent => (1024.0 + fraction) * (1_u64 << exponent) as f64 / f64::from(1 << 25),
            };
            if bits & 0x8000 == 0 { magnitude } else { -magnitude }
        }
    }
}

/// The bits of the float that is nearest to `value`.
#[inline(always)]
pub(crate) fn float_bits(ty: Scalar, value: f64) -> u64 {
    match ty {
        Scalar::F64 => value.to_bits(),
        Scalar::F32 => u64::from((value as f32).to_bits()),
        _ if value.is_nan() => 0x7e00,
        _ => {
            let exponent = ((value.to_bits() >> 52 & 0x7ff) as i64 - 1023).clamp(-14, 16);
            let units = value.abs().min(65536.0) * f64::from_bits(((1023 + 10 - exponent) as u64) << 52);
            let magnitude = ((exponent + 14) as u64 * 1024 + units.round_ties_even() as u64).min(0x7c00);
            magnitude | u64::from(value.is_sign_negative()) << 15
        }
    }
}

/// Like [`float_bits`], for a computed number. There is one NaN, since machines differ in the ones that they make.
#[inline(always)]
pub(crate) fn canonical_bits(ty: Scalar, value: f64) -> u64 {
    match ty {
        Scalar::F32 if value.is_nan() => 0x7fc0_0000,
        Scalar::F64 if value.is_nan() => 0x7ff8 << 48,
        _ => float_bits(ty, value),
    }
}
