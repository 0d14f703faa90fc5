//! A conjunction of linear constraints in normal form.

use std::rc::Rc;

use crate::prover::term::{INFINITY, Range, finite_product, floor_quotient, gcd};

/// The case splits that a constraint rests on, one bit for each.
pub type Reasons = u128;

/// `constant + Σ coefficient * variable` is zero, or is not negative.
#[derive(Clone, Debug)]
pub struct Row {
    pub constant: i128,
    /// Sorted by variable.
    pub parts: Rc<[(usize, i128)]>,
    pub equation: bool,
    pub reasons: Reasons,
    pub ancestry: Ancestry,
}

/// What elimination has added up to get a row. Both sets are kept modulo 128.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ancestry {
    pub rows: u128,
    pub variables: u128,
}

impl Row {
    pub fn new(constant: i128, parts: Rc<[(usize, i128)]>, equation: bool, reasons: Reasons) -> Self {
        Self { constant, parts, equation, reasons, ancestry: Ancestry::default() }
    }

    /// Makes the row its own only ancestor, under this number.
    pub fn found_line(&mut self, number: usize) {
        self.ancestry = Ancestry {
            rows: 1 << (number % 128),
            variables: self.parts.iter().fold(0, |all, part| all | 1 << (part.0 % 128)),
        };
    }

    /// Imbert's test: a sum of more rows than it has lost variables, plus one, follows from other sums.
    pub fn is_redundant(&self) -> bool {
        self.ancestry.rows.count_ones() as usize + self.parts.len() > self.ancestry.variables.count_ones() as usize + 1
    }

    pub fn coefficient(&self, variable: usize) -> i128 {
        let mut index = 0;
        while index < self.parts.len() {
            if self.parts[index].0 == variable {
                return self.parts[index].1;
            }
            index += 1;
        }
        0
    }

    /// The value without the summand of `skipped`. It fails on overflow.
    pub fn value_without(&self, skipped: usize, values: &[i128]) -> Option<i128> {
        let mut total = self.constant;
        for &(variable, coefficient) in &*self.parts {
            if variable != skipped {
                total = total.checked_add(finite_product(coefficient, values[variable])?)?;
            }
        }
        Some(total)
    }

    pub fn holds(&self, values: &[i128]) -> bool {
        self.value_without(usize::MAX, values).is_some_and(|value| value == 0 || (value > 0 && !self.equation))
    }

    /// `own * self + factor * other`, of the kind of `self`. It fails if a number grows too large.
    pub fn combined(&self, own: i128, other: &Self, factor: i128) -> Option<Self> {
        let mix = |a: i128, b: i128| {
            let mixed = finite_product(a, own)? + finite_product(b, factor)?;
            (-INFINITY < mixed && mixed < INFINITY).then_some(mixed)
        };
        let mut parts = Vec::with_capacity(self.parts.len() + other.parts.len());
        let (mut i, mut j) = (0, 0);
        while i < self.parts.len() || j < other.parts.len() {
            let left = if i < self.parts.len() { self.parts[i] } else { (usize::MAX, 0) };
            let right = if j < other.parts.len() { other.parts[j] } else { (usize::MAX, 0) };
            let (from_left, from_right) = (left.0 <= right.0, right.0 <= left.0);
            let coefficient = mix(if from_left { left.1 } else { 0 }, if from_right { right.1 } else { 0 })?;
            if coefficient != 0 {
                parts.push((if from_left { left.0 } else { right.0 }, coefficient));
            }
            i += from_left as usize;
            j += from_right as usize;
        }
        let constant = mix(self.constant, other.constant)?;
        let ancestry = Ancestry {
            rows: self.ancestry.rows | other.ancestry.rows,
            variables: self.ancestry.variables | other.ancestry.variables,
        };
        Some(Self {
            constant,
            parts: parts.into(),
            equation: self.equation,
            reasons: self.reasons | other.reasons,
            ancestry,
        })
    }
}

/// The range of one variable, and why.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub range: Range,
    pub low_reasons: Reasons,
    pub high_reasons: Reasons,
    /// A solution stays as near to this value as comes easily.
    pub preferred: i128,
}

impl Bounds {
    pub fn given(range: Range) -> Self {
        Self { range, low_reasons: 0, high_reasons: 0, preferred: 0 }
    }

    /// The finite bounds of `variable` as constraints.
    pub fn rows(&self, variable: usize) -> Vec<Row> {
        let mut rows = Vec::with_capacity(2);
        for (bound, sign, reasons) in [(self.range.low, 1, self.low_reasons), (self.range.high, -1, self.high_reasons)]
        {
            if -INFINITY < bound && bound < INFINITY {
                rows.push(Row::new(-bound * sign, [(variable, sign)].into(), false, reasons));
            }
        }
        rows
    }
}

/// Bounds on variables, and rows of two or more variables that the bounds do not imply.
///
/// An operation that finds a contradiction returns its reasons as the error.
#[derive(Clone, Default)]
pub struct System {
    pub bounds: Vec<Bounds>,
    pub rows: Vec<Row>,
    /// How many rows have been given a number as an ancestor.
    pub lines: usize,
    /// The variables whose bounds have moved since their rows were last normalised, modulo 128.
    moved: u128,
}

/// Propagation can creep for ever, and elimination finishes its job anyway.
const PROPAGATION_ROUNDS: usize = 3;

impl System {
    pub fn add(&mut self, mut row: Row) -> Result<(), Reasons> {
        self.drop_fixed_variables(&mut row);
        let mut common = 0;
        for part in &*row.parts {
            common = gcd(common, part.1);
            if common == 1 {
                break;
            }
        }
        if common == 0 {
            return if row.holds(&[]) { Ok(()) } else { Err(row.reasons) };
        }
        if row.equation && common > 1 && row.constant % common != 0 {
            return Err(row.reasons);
        }
        if common > 1 {
            row.constant = floor_quotient(row.constant, common);
            row.parts = row.parts.iter().map(|part| (part.0, floor_quotient(part.1, common))).collect();
        }
        if !row.equation && self.extreme(&row, -1).is_some_and(|least| least <= 0) {
            return Ok(());
        }
        self.propagate(&row, 1)?;
        if row.equation {
            self.propagate(&row, -1)?;
        }
        if row.parts.len() > 1 { self.insert(row) } else { Ok(()) }
    }

    /// Normalises the rows again under the current bounds. Returns the work done.
    pub fn settle(&mut self) -> Result<usize, Reasons> {
        let mut work = 0;
        for _ in 0..PROPAGATION_ROUNDS {
            let moved = std::mem::take(&mut self.moved);
            if moved == 0 {
                break;
            }
            let stale: Vec<Row> =
                self.rows.extract_if(.., |row| row.parts.iter().any(|part| moved >> (part.0 % 128) & 1 == 1)).collect();
            work += stale.len();
            for row in stale {
                self.add(row)?;
            }
        }
        Ok(work)
    }

    pub fn is_satisfied_by(&self, values: &[i128]) -> bool {
        self.bounds.iter().zip(values).all(|(bounds, value)| bounds.range.nearest(*value) == *value)
            && self.rows.iter().all(|row| row.holds(values))
    }

    pub fn prefer(&mut self, values: &[i128]) {
        self.bounds.iter_mut().zip(values).for_each(|(bounds, value)| bounds.preferred = *value);
    }

    /// Each variable's preferred value, or the nearest within its bounds.
    pub fn preferred_values(&self) -> Vec<i128> {
        self.bounds.iter().map(|bounds| bounds.range.nearest(bounds.preferred)).collect()
    }

    /// Takes out the rows that mention `variable`.
    pub fn take_rows_of(&mut self, variable: usize) -> Vec<Row> {
        self.rows.extract_if(.., |row| row.coefficient(variable) != 0).collect()
    }

    fn drop_fixed_variables(&self, row: &mut Row) {
        let mut index = 0;
        while index < row.parts.len() {
            let (variable, coefficient) = row.parts[index];
            let bounds = &self.bounds[variable];
            if bounds.range.low == bounds.range.high
                && let Some(constant) =
                    coefficient.checked_mul(bounds.range.low).and_then(|v| v.checked_add(row.constant))
                && constant.abs() < INFINITY
            {
                row.constant = constant;
                row.reasons |= bounds.low_reasons | bounds.high_reasons;
                row.parts = [&row.parts[..index], &row.parts[index + 1..]].concat().into();
            } else {
                index += 1;
            }
        }
    }

    /// The greatest value of `coefficient * variable`, if it is finite.
    #[inline]
    fn greatest(&self, variable: usize, coefficient: i128) -> Option<i128> {
        let range = self.bounds[variable].range;
        let bound = if coefficient > 0 { range.high } else { range.low };
        if bound <= -INFINITY || bound >= INFINITY {
            return None;
        }
        finite_product(coefficient, bound)
    }

    /// The greatest value of `sign * row`, if it is finite.
    fn extreme(&self, row: &Row, sign: i128) -> Option<i128> {
        let mut total = sign * row.constant;
        for &(variable, coefficient) in &*row.parts {
            total = total.checked_add(self.greatest(variable, sign * coefficient)?)?;
        }
        Some(total)
    }

    /// Tightens bounds by `sign * row >= 0`.
    fn propagate(&mut self, row: &Row, sign: i128) -> Result<(), Reasons> {
        let (mut slack, mut unbounded) = (sign * row.constant, None);
        for &(variable, coefficient) in &*row.parts {
            match self.greatest(variable, sign * coefficient) {
                Some(value) if slack.abs() < 2 * INFINITY => slack += value,
                None if unbounded.is_none() => unbounded = Some(variable),
                _ => return Ok(()),
            }
        }
        if unbounded.is_none() && slack < 0 {
            return Err(self.reasons_without(row, sign, usize::MAX));
        }
        for &(variable, coefficient) in &*row.parts {
            let coefficient = sign * coefficient;
            let others = match unbounded {
                Some(only) if only == variable => slack,
                Some(_) => continue,
                None => slack - self.greatest(variable, coefficient).unwrap_or(0),
            };
            // `coefficient * variable + others >= 0` says nothing if it holds at the far bound.
            if self.greatest(variable, -coefficient).is_some_and(|far| far <= others) {
                continue;
            }
            let limit = floor_quotient(others, coefficient.abs());
            if limit.abs() >= INFINITY / 2 {
                continue;
            }
            let reasons = self.reasons_without(row, sign, variable);
            let bounds = &mut self.bounds[variable];
            if coefficient > 0 && -limit > bounds.range.low {
                (bounds.range.low, bounds.low_reasons) = (-limit, reasons);
                self.moved |= 1 << (variable % 128);
            } else if coefficient < 0 && limit < bounds.range.high {
                (bounds.range.high, bounds.high_reasons) = (limit, reasons);
                self.moved |= 1 << (variable % 128);
            }
            if bounds.range.low > bounds.range.high {
                return Err(bounds.low_reasons | bounds.high_reasons);
            }
        }
        Ok(())
    }

    fn reasons_without(&self, row: &Row, sign: i128, skipped: usize) -> Reasons {
        let mut reasons = row.reasons;
        for &(variable, coefficient) in &*row.parts {
            if variable != skipped {
                let bounds = &self.bounds[variable];
                reasons |= if sign * coefficient > 0 { bounds.high_reasons } else { bounds.low_reasons };
            }
        }
        reasons
    }

    /// Keeps the stronger of two parallel inequalities, and makes an equation of two that meet.
    fn insert(&mut self, mut row: Row) -> Result<(), Reasons> {
        let mut index = 0;
        while index < self.rows.len() && !row.equation {
            let other = &self.rows[index];
            index += 1;
            if other.equation || other.parts.len() != row.parts.len() || other.parts[0].0 != row.parts[0].0 {
                continue;
            }
            if other.parts == row.parts {
                if other.constant <= row.constant {
                    return Ok(());
                }
            } else if other.parts.iter().zip(row.parts.iter()).all(|(a, b)| a.0 == b.0 && a.1 == -b.1) {
                match other.constant + row.constant {
                    ..0 => return Err(other.reasons | row.reasons),
                    0 => (row.equation, row.reasons) = (true, row.reasons | other.reasons),
                    _ => continue,
                }
            } else {
                continue;
            }
            index -= 1;
            self.rows.remove(index);
        }
        self.rows.push(row);
        Ok(())
    }
}
