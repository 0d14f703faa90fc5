//! Intervals of integers.

/// A bound of this size stands for infinity. Twice it still fits an `i128`.
pub const INFINITY: i128 = 1 << 125;

/// The integers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: i128,
    pub high: i128,
}

/// The product, unless it is infinite.
#[inline(always)]
pub fn finite_product(a: i128, b: i128) -> Option<i128> {
    const SMALL: i128 = 1 << 62;
    // One machine multiplication does for nearly all numbers.
    if -SMALL < a && a < SMALL && -SMALL < b && b < SMALL {
        return Some(a as i64 as i128 * b as i64 as i128);
    }
    match a.checked_mul(b) {
        Some(product) if -INFINITY < product && product < INFINITY => Some(product),
        _ => None,
    }
}

/// `dividend / divisor` rounded down, for a positive divisor.
#[inline(always)]
pub const fn floor_quotient(dividend: i128, divisor: i128) -> i128 {
    if divisor == 1 {
        dividend
    } else if dividend as i64 as i128 == dividend && divisor as i64 as i128 == divisor {
        (dividend as i64).div_euclid(divisor as i64) as i128
    } else {
        dividend.div_euclid(divisor)
    }
}

/// Multiplies two bounds. A result that is too large becomes infinite.
fn times(a: i128, b: i128) -> i128 {
    match finite_product(a, b) {
        Some(product) => product,
        _ if (a < 0) == (b < 0) => INFINITY,
        _ => -INFINITY,
    }
}

impl Range {
    pub const ALL: Self = Self { low: -INFINITY, high: INFINITY };
    pub const BOOLEAN: Self = Self { low: 0, high: 1 };

    /// Bounds that are too large are moved outwards.
    #[inline]
    pub const fn new(low: i128, high: i128) -> Self {
        const HUGE: i128 = INFINITY / 2;
        Self {
            low: if low <= -INFINITY {
                -INFINITY
            } else if low > HUGE {
                HUGE
            } else {
                low
            },
            high: if high >= INFINITY {
                INFINITY
            } else if high < -HUGE {
                -HUGE
            } else {
                high
            },
        }
    }

    pub const fn point(value: i128) -> Self {
        Self { low: value, high: value }
    }

    pub const fn is_finite(self) -> bool {
        -INFINITY < self.low && self.high < INFINITY
    }

    pub const fn is_within(self, outer: Self) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    pub const fn width(self) -> i128 {
        self.high - self.low
    }

    /// The member that is nearest to `value`.
    pub const fn nearest(self, value: i128) -> i128 {
        if self.low > value {
            self.low
        } else if self.high < value {
            self.high
        } else {
            value
        }
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The common part, in which `low > high` if there is none.
    pub fn meet(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    #[inline]
    pub const fn plus(self, other: Self) -> Self {
        let low = if self.low <= -INFINITY || other.low <= -INFINITY { -INFINITY } else { self.low + other.low };
        let high = if self.high >= INFINITY || other.high >= INFINITY { INFINITY } else { self.high + other.high };
        Self::new(low, high)
    }

    #[inline]
    pub fn scaled(self, factor: i128) -> Self {
        if factor == 1 {
            self
        } else if factor > 0 {
            Self::new(times(self.low, factor), times(self.high, factor))
        } else {
            Self::new(times(self.high, factor), times(self.low, factor))
        }
    }

    pub fn times(self, other: Self) -> Self {
        self.scaled(other.low).hull(self.scaled(other.high))
    }

    /// The quotients, rounded down, by a positive `divisor`.
    pub const fn divided(self, divisor: i128) -> Self {
        Self {
            low: if self.low <= -INFINITY { self.low } else { floor_quotient(self.low, divisor) },
            high: if self.high >= INFINITY { self.high } else { floor_quotient(self.high, divisor) },
        }
    }

    /// The least `n` for which every member lies in `-2^n..2^n`.
    pub fn magnitude_bits(self) -> u32 {
        let largest = self.high.max(-1 - self.low).max(0);
        128 - largest.leading_zeros()
    }
}

/// The greatest common divisor, which is never negative.
pub fn gcd(a: i128, b: i128) -> i128 {
    let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
    while b != 0 {
        if a == 1 || b == 1 {
            return 1;
        }
        (a, b) = (b, if (a | b) >> 64 == 0 { (a as u64 % b as u64) as u128 } else { a % b });
    }
    a as i128
}
