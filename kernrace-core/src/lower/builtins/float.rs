//! The common, geometric and relational built-ins, from exact operations.

use super::Call;
use crate::ir::Binary::{self, Add, And, Divide, Multiply, Or, Subtract};
use crate::ir::Comparison::{Equal, Less, LessOrEqual, NotEqual};
use crate::ir::{ExprId, ExprKind, Math, Scalar, Unary, float_bits, float_value};
use crate::lower::{Lowerer, Value};
use crate::sema::{self, FloatFunction, Result, TwoResults};

impl Lowerer<'_> {
    pub(super) fn float_function(&mut self, function: FloatFunction, call: &mut Call) -> Value {
        use FloatFunction as F;
        if !matches!(function, F::Mad | F::Divide | F::Recip | F::Degrees | F::Radians | F::Step | F::Dot | F::Distance)
        {
            self.share_arguments(call);
        }
        let (first, ty) = (&call.arguments[0], call.ty);
        let mut exact = match function {
            F::Dot => vec![self.dot(first, &call.arguments[1])],
            F::Length => vec![self.length(first)],
            F::Distance => {
                let mut difference =
                    self.each_lane(call, |this, operands| this.binary(Subtract, operands[0], operands[1]));
                self.share_all(&mut difference);
                vec![self.length(&difference)]
            }
            F::Normalize => self.normalized(first),
            F::Cross => (0..first.len()).map(|lane| self.cross(first, &call.arguments[1], lane)).collect(),
            F::Mad | F::Divide | F::Recip | F::Degrees | F::Radians | F::Mix | F::Smoothstep => {
                self.each_lane(call, |this, operands| this.inexact_lane(function, operands))
            }
            F::Step | F::Sign => return self.each_lane(call, |this, operands| this.exact_lane(function, operands)),
            // The payload is up to the device.
            F::Nan => first.iter().map(|_| self.float(call.scalar, f64::NAN)).collect(),
            _ => {
                return self.each_lane(call, |this, operands| {
                    let holds = this.relation(function, operands[0], operands[operands.len() - 1]);
                    this.truth_value(holds, ty)
                });
            }
        };
        exact.iter_mut().for_each(|part| *part = self.approximately(*part));
        exact
    }

    fn float(&mut self, ty: Scalar, value: f64) -> ExprId {
        self.constant(ty, float_bits(ty, value))
    }

    fn dot(&mut self, left: &[ExprId], right: &[ExprId]) -> ExprId {
        let mut sum = self.binary(Multiply, left[0], right[0]);
        for lane in 1..left.len() {
            let product = self.binary(Multiply, left[lane], right[lane]);
            sum = self.binary(Add, sum, product);
        }
        sum
    }

    fn length(&mut self, vector: &[ExprId]) -> ExprId {
        let square = self.dot(vector, vector);
        self.math(Math::Sqrt, &[square])
    }

    fn normalized(&mut self, vector: &[ExprId]) -> Value {
        let length = self.length(vector);
        let length = self.share(length);
        let mut scale = |part: &ExprId| {
            let (is_zero, scaled) = (self.compare_with(Equal, length, 0), self.binary(Divide, *part, length));
            self.select(is_zero, *part, scaled)
        };
        vector.iter().map(&mut scale).collect()
    }

    fn cross(&mut self, left: &[ExprId], right: &[ExprId], lane: usize) -> ExprId {
        if lane == 3 {
            return self.number(self.type_of(left[0]), 0);
        }
        let (next, last) = ((lane + 1) % 3, (lane + 2) % 3);
        let (plus, minus) =
            (self.binary(Multiply, left[next], right[last]), self.binary(Multiply, left[last], right[next]));
        self.binary(Subtract, plus, minus)
    }

    /// `value op operand`, with `value` as a constant of its type.
    fn with_constant(&mut self, value: f64, op: Binary, operand: ExprId) -> ExprId {
        let constant = self.float(self.type_of(operand), value);
        self.binary(op, constant, operand)
    }

    fn inexact_lane(&mut self, function: FloatFunction, operands: &[ExprId]) -> ExprId {
        use FloatFunction as F;
        match (function, operands) {
            (F::Mad, &[a, b, c]) => {
                let product = self.binary(Multiply, a, b);
                self.binary(Add, product, c)
            }
            (F::Mix, &[from, to, share]) => {
                let way = self.binary(Subtract, to, from);
                self.inexact_lane(F::Mad, &[way, share, from])
            }
            (F::Smoothstep, &[low, high, value]) => {
                let (part, whole) = (self.binary(Subtract, value, low), self.binary(Subtract, high, low));
                let (ratio, ty) = (self.binary(Divide, part, whole), self.type_of(value));
                let (zero, one) = (self.number(ty, 0), self.number(ty, 1));
                let ratio = self.clamp(ratio, zero, one);
                let ratio = self.share(ratio);
                let (square, twice) = (self.binary(Multiply, ratio, ratio), self.with_constant(2.0, Multiply, ratio));
                let rest = self.with_constant(3.0, Subtract, twice);
                self.binary(Multiply, square, rest)
            }
            (F::Divide, &[a, b]) => self.binary(Divide, a, b),
            (F::Degrees, _) => self.with_constant(1_f64.to_degrees(), Multiply, operands[0]),
            (F::Radians, _) => self.with_constant(1_f64.to_radians(), Multiply, operands[0]),
            _ => self.with_constant(1.0, Divide, operands[0]),
        }
    }

    fn exact_lane(&mut self, function: FloatFunction, operands: &[ExprId]) -> ExprId {
        let (value, ty) = (operands[operands.len() - 1], self.type_of(operands[0]));
        let (zero, one) = (self.number(ty, 0), self.number(ty, 1));
        if function == FloatFunction::Step {
            let is_below = self.compare(Less, value, operands[0]);
            return self.select(is_below, zero, one);
        }
        let (is_zero, is_nan) = (self.compare(Equal, value, zero), self.compare(NotEqual, value, value));
        let unit = self.math(Math::Copysign, &[one, value]);
        let sign = self.select(is_zero, value, unit);
        self.select(is_nan, zero, sign)
    }

    fn relation(&mut self, function: FloatFunction, a: ExprId, b: ExprId) -> ExprId {
        use FloatFunction as F;
        let ty = self.type_of(a);
        let magnitude_against = |this: &mut Self, comparison, bound: f64| {
            let (magnitude, bound) = (this.math(Math::Fabs, &[a]), this.float(ty, bound));
            this.compare(comparison, magnitude, bound)
        };
        let (op, first, second) = match function {
            F::IsEqual => return self.compare(Equal, a, b),
            F::IsNotEqual | F::IsNan => return self.compare(NotEqual, a, b),
            F::IsGreater => return self.compare(Less, b, a),
            F::IsGreaterEqual => return self.compare(LessOrEqual, b, a),
            F::IsLess => return self.compare(Less, a, b),
            F::IsLessEqual => return self.compare(LessOrEqual, a, b),
            F::IsFinite => return magnitude_against(self, Less, f64::INFINITY),
            F::IsInf => return magnitude_against(self, Equal, f64::INFINITY),
            F::IsLessGreater => (Or, self.compare(Less, a, b), self.compare(Less, b, a)),
            F::IsOrdered => (And, self.compare(Equal, a, a), self.compare(Equal, b, b)),
            F::IsUnordered => (Or, self.compare(NotEqual, a, a), self.compare(NotEqual, b, b)),
            F::IsNormal => {
                let least = float_value(ty, 1 << [10, 23, 52][ty.bytes() as usize / 4]);
                let is_small = magnitude_against(self, Less, least);
                (And, self.not(is_small), magnitude_against(self, Less, f64::INFINITY))
            }
            _ => {
                let bits = self.bits(a);
                return self.top_bit(bits);
            }
        };
        self.binary(op, first, second)
    }

    pub(super) fn two_results(
        &mut self,
        function: TwoResults,
        arguments: &[sema::ExprId],
        expr: &sema::Expr,
    ) -> Result<Value> {
        let (pointer, mut operands) = (arguments[arguments.len() - 1], self.values(&arguments[..arguments.len() - 1])?);
        // The second result may overwrite an operand.
        operands.iter_mut().flatten().for_each(|operand| *operand = self.keep(*operand));
        let ty = self.unit.types.pointee(self.unit.exprs[pointer].ty.id).map_or(expr.ty.id, |pointee| pointee.id);
        let first = self.pointed(pointer)?;
        let place = self.element(first, ty, 0, expr.span);
        let lanes = (0..operands[0].len()).map(|lane| (operands[0][lane], operands[operands.len() - 1][lane]));
        let (result, second) = lanes.map(|(a, b)| self.two_results_lane(function, a, b)).unzip();
        self.write(place, ty, second, expr.span).map(|()| result)
    }

    /// What is returned, and what is stored.
    fn two_results_lane(&mut self, function: TwoResults, a: ExprId, b: ExprId) -> (ExprId, ExprId) {
        let ty = self.type_of(a);
        let unknown = |this: &mut Self, name, operands: &[ExprId]| {
            this.add(Scalar::I32, ExprKind::Math(Math::Unknown(name), operands.to_vec()))
        };
        match function {
            TwoResults::Sincos => (self.math(Math::Sin, &[a]), self.math(Math::Cos, &[a])),
            TwoResults::LgammaR => (self.math(Math::Lgamma, &[a]), unknown(self, "lgamma_r", &[a])),
            TwoResults::Remquo => (self.math(Math::Remainder, &[a, b]), unknown(self, "remquo", &[a, b])),
            TwoResults::Fract | TwoResults::Modf => {
                let whole = self.math(if function == TwoResults::Fract { Math::Floor } else { Math::Trunc }, &[a]);
                let whole = self.share(whole);
                let (rest, is_infinite, zero) =
                    (self.binary(Subtract, a, whole), self.relation(FloatFunction::IsInf, a, a), self.number(ty, 0));
                let rest = self.select(is_infinite, zero, rest);
                if function == TwoResults::Modf {
                    return (self.math(Math::Copysign, &[rest, a]), whole);
                }
                let (rest, below_one) = (self.share(rest), self.constant(ty, float_bits(ty, 1.0) - 1));
                let is_one = self.compare(Less, below_one, rest);
                (self.select(is_one, below_one, rest), whole)
            }
            TwoResults::Frexp => {
                let (is_finite, is_not_zero) =
                    (self.relation(FloatFunction::IsFinite, a, a), self.compare_with(NotEqual, a, 0));
                let (has_exponent, logarithm) =
                    (self.binary(And, is_finite, is_not_zero), self.math_as(Scalar::I32, Math::Ilogb, &[a]));
                let (exponent, zero) = (self.binary_with(Add, logarithm, 1), self.number(Scalar::I32, 0));
                let exponent = self.select(has_exponent, exponent, zero);
                let exponent = self.share(exponent);
                let down = self.unary(Unary::Negate, exponent);
                (self.math(Math::Ldexp, &[a, down]), exponent)
            }
        }
    }
}
