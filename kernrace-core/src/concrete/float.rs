//! Floating point and the built-in functions, with the same bits on every machine.

use std::f64::consts::PI;

use super::value::{UNKNOWN, Value};
use crate::ir::{Binary, Math, Rounding, Scalar, canonical_bits, float_value};

/// Computing in `f64` and rounding again is exact for these operators on narrower floats.
#[inline(always)]
pub(crate) fn binary(operator: Binary, ty: Scalar, left: Value, right: Value) -> Value {
    let (a, b) = (float_value(ty, left.bits), float_value(ty, right.bits));
    let result = match operator {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Min => libm::fmin(a, b),
        Binary::Max => libm::fmax(a, b),
        _ => return Value::UNKNOWN,
    };
    Value { bits: canonical_bits(ty, result), marks: left.marks | right.marks }
}

/// A conversion from or to a float.
pub(crate) fn convert(from: Scalar, to: Scalar, rounding: Rounding, saturate: bool, operand: Value) -> Value {
    let whole = from.value_of(operand.bits);
    let number = if from.is_float() { float_value(from, operand.bits) } else { whole as f64 };
    if !to.is_float() {
        let rounded = match rounding {
            _ if !from.is_float() => whole,
            Rounding::NearestEven => number.round_ties_even() as i128,
            Rounding::TowardZero => number as i128,
            Rounding::Up => number.ceil() as i128,
            Rounding::Down => number.floor() as i128,
        };
        let (least, greatest) = to.range();
        let clamped = rounded.clamp(least, greatest);
        let up_to_device = !saturate && (clamped != rounded || number.is_nan());
        return Value { bits: to.bits_of(clamped), marks: operand.marks | if up_to_device { UNKNOWN } else { 0 } };
    }
    let direct = to == Scalar::F32 && !from.is_float();
    let mut bits = if direct { u64::from((whole as f32).to_bits()) } else { canonical_bits(to, number) };
    if rounding != Rounding::NearestEven {
        let nearest = float_value(to, bits);
        let (above, below) = match from.is_float() {
            true => (nearest > number, nearest < number),
            false => (nearest as i128 > whole, (nearest as i128) < whole),
        };
        let down = rounding == Rounding::Down || (rounding == Rounding::TowardZero && number > 0.0);
        if (down && above) || (!down && below) {
            bits = step(to, bits, !down);
        }
    }
    Value { bits, ..operand }
}

/// The neighbouring float.
fn step(ty: Scalar, bits: u64, up: bool) -> u64 {
    let sign = 1 << (ty.bits() - 1);
    match (bits & !sign == 0, (bits & sign == 0) == up) {
        (true, _) => 1 | if up { 0 } else { sign },
        (false, true) => bits + 1,
        (false, false) => bits - 1,
    }
}

/// A built-in function whose result has the type `ty`.
pub(crate) fn math(function: Math, ty: Scalar, operands: &[(Scalar, Value)]) -> Value {
    let Some(&(first_type, first)) = operands.first() else { return Value::UNKNOWN };
    let mut marks = 0;
    let mut numbers = [0.0; 3];
    for (number, (ty, operand)) in numbers.iter_mut().zip(operands) {
        marks |= operand.marks;
        *number = if ty.is_float() { float_value(*ty, operand.bits) } else { ty.value_of(operand.bits) as f64 };
    }
    let [x, y, z] = numbers;
    let second = operands.get(1).map_or(0, |operand| operand.1.bits);
    let bits = match function {
        Math::Convert { rounding, saturate } => return convert(first_type, ty, rounding, saturate, first),
        Math::Approximately => first.bits,
        Math::Clz => u64::from(first.bits.leading_zeros() - (64 - first_type.bits())),
        Math::Ctz => u64::from(first.bits.trailing_zeros().min(first_type.bits())),
        Math::Popcount => u64::from(first.bits.count_ones()),
        Math::MulHi => ty.bits_of(ty.value_of(first.bits).wrapping_mul(ty.value_of(second)) >> ty.bits()),
        Math::Ilogb if x == 0.0 || x.is_nan() => return Value { bits: 0, marks: marks | UNKNOWN },
        Math::Ilogb => ty.bits_of(libm::ilogb(x).into()),
        Math::Fma if ty == Scalar::F32 => canonical_bits(ty, libm::fmaf(x as f32, y as f32, z as f32).into()),
        Math::Nextafter if x != y && !x.is_nan() && !y.is_nan() => step(ty, first.bits, x < y),
        _ => match real(function, x, y, z) {
            Some(result) => canonical_bits(ty, result),
            None => return Value { bits: 0, marks: marks | UNKNOWN },
        },
    };
    Value { bits, marks }
}

fn real(function: Math, x: f64, y: f64, z: f64) -> Option<f64> {
    Some(match function {
        Math::Acos => libm::acos(x),
        Math::Acosh => libm::acosh(x),
        Math::Acospi => libm::acos(x) / PI,
        Math::Asin => libm::asin(x),
        Math::Asinh => libm::asinh(x),
        Math::Asinpi => libm::asin(x) / PI,
        Math::Atan => libm::atan(x),
        Math::Atan2 => libm::atan2(x, y),
        Math::Atanh => libm::atanh(x),
        Math::Atanpi => libm::atan(x) / PI,
        Math::Atan2pi => libm::atan2(x, y) / PI,
        Math::Cbrt => libm::cbrt(x),
        Math::Ceil => x.ceil(),
        Math::Copysign => x.copysign(y),
        Math::Cos => libm::cos(x),
        Math::Cosh => libm::cosh(x),
        Math::Cospi if x.abs() % 1.0 == 0.5 => 0.0,
        Math::Cospi => libm::cos(x % 2.0 * PI),
        Math::Erf => libm::erf(x),
        Math::Erfc => libm::erfc(x),
        Math::Exp => libm::exp(x),
        Math::Exp2 => libm::exp2(x),
        Math::Exp10 => libm::exp10(x),
        Math::Expm1 => libm::expm1(x),
        Math::Fabs => x.abs(),
        Math::Fdim => libm::fdim(x, y),
        Math::Floor => x.floor(),
        Math::Fma => libm::fma(x, y, z),
        Math::Fmax => libm::fmax(x, y),
        Math::Fmin => libm::fmin(x, y),
        Math::Fmod => x % y,
        Math::Hypot => libm::hypot(x, y),
        Math::Ldexp => libm::ldexp(x, y as i32),
        Math::Lgamma => libm::lgamma(x),
        Math::Log => libm::log(x),
        Math::Log2 => libm::log2(x),
        Math::Log10 => libm::log10(x),
        Math::Log1p => libm::log1p(x),
        Math::Logb if x == 0.0 => f64::NEG_INFINITY,
        Math::Logb if !x.is_finite() => x.abs(),
        Math::Logb => libm::ilogb(x).into(),
        Math::Maxmag | Math::Minmag if x.abs() < y.abs() || x.abs() > y.abs() => {
            if (x.abs() > y.abs()) == (function == Math::Maxmag) { x } else { y }
        }
        Math::Maxmag => libm::fmax(x, y),
        Math::Minmag => libm::fmin(x, y),
        Math::Nextafter if x == y => y,
        Math::Nextafter => f64::NAN,
        Math::Powr if x < 0.0 => f64::NAN,
        Math::Powr if x == 0.0 || !x.is_finite() || !y.is_finite() => libm::exp(y * libm::log(x)),
        Math::Pow | Math::Pown | Math::Powr => libm::pow(x, y),
        Math::Remainder => libm::remainder(x, y),
        Math::Rint => x.round_ties_even(),
        Math::Rootn if y == 0.0 => f64::NAN,
        Math::Rootn if y % 2.0 != 0.0 => libm::pow(x.abs(), 1.0 / y).copysign(x),
        Math::Rootn => libm::pow(x, 1.0 / y),
        Math::Round => x.round(),
        Math::Rsqrt => 1.0 / x.sqrt(),
        Math::Sin => libm::sin(x),
        Math::Sinh => libm::sinh(x),
        Math::Sinpi if x % 1.0 == 0.0 => 0.0f64.copysign(x),
        Math::Sinpi => libm::sin(x % 2.0 * PI),
        Math::Sqrt => x.sqrt(),
        Math::Tan => libm::tan(x),
        Math::Tanh => libm::tanh(x),
        Math::Tanpi => real(Math::Sinpi, x, y, z)? / real(Math::Cospi, x, y, z)?,
        Math::Tgamma => libm::tgamma(x),
        Math::Trunc => x.trunc(),
        _ => return None,
    })
}
