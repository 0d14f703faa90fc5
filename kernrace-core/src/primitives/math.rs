//! Functions that proofs leave uninterpreted.

/// A pure function. Those without a comment are the OpenCL C built-ins of that name, on scalars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Math {
    Acos,
    Acosh,
    Acospi,
    Asin,
    Asinh,
    Asinpi,
    Atan,
    Atan2,
    Atanh,
    Atanpi,
    Atan2pi,
    Cbrt,
    Ceil,
    Copysign,
    Cos,
    Cosh,
    Cospi,
    Erf,
    Erfc,
    Exp,
    Exp2,
    Exp10,
    Expm1,
    Fabs,
    Fdim,
    Floor,
    Fma,
    Fmax,
    Fmin,
    Fmod,
    Hypot,
    Ilogb,
    Ldexp,
    Lgamma,
    Log,
    Log2,
    Log10,
    Log1p,
    Logb,
    Maxmag,
    Minmag,
    Nextafter,
    Pow,
    Pown,
    Powr,
    Remainder,
    Rint,
    Rootn,
    Round,
    Rsqrt,
    Sin,
    Sinh,
    Sinpi,
    Sqrt,
    Tan,
    Tanh,
    Tanpi,
    Tgamma,
    Trunc,
    Clz,
    Ctz,
    Popcount,
    MulHi,
    /// `convert_*` from or to a float, with an explicit mode.
    Convert {
        rounding: Rounding,
        saturate: bool,
    },
    /// Its one operand, give or take the device's precision: the result of `mad`, `dot`,
    /// `native_sin` and the like, computed from exact operations.
    Approximately,
    /// Any value, as its first operand is. The second is one that some device gives, and runs take that.
    Usually,
    /// Only in an assumption: its one operand, as the other work-item of a pair computes it.
    OtherWorkItem,
    /// A pure function that the interpreter cannot compute, such as `lgamma_r`'s sign.
    Unknown(&'static str),
}

/// Which way a conversion rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Rounding {
    NearestEven,
    TowardZero,
    Up,
    Down,
}
