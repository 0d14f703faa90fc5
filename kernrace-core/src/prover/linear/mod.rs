//! Linear integer arithmetic, by eliminating one variable after another and
//! branching where that leaves no room for an integer.
//!
//! Rounding each derived constraint to integers gives the congruence and mixed-radix arguments for
//! free. A constraint whose numbers grow too large is dropped: that can only lose a refutation,
//! and the caller checks every solution.

mod system;

pub use system::{Bounds, Reasons, Row, System};

use super::Steps;
use super::term::{Range, floor_quotient};

/// Elimination gives up beyond this many constraints.
const MOST_ROWS: usize = 400;
/// Up to this many, all constraints are eliminated at once.
const FEW_ROWS: usize = 4;
/// An elimination that adds this many rows is still chosen if it is more exact.
const TOLERABLE_GROWTH: i64 = 6;
/// A variable with more values than this is tried at one before its range is halved.
const WIDE: i128 = 1 << 10;

/// Why no solution was returned.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    /// There is none, given these case splits.
    Refuted(Reasons),
    /// The budget ran out.
    GaveUp,
}

impl From<Reasons> for Failure {
    fn from(reasons: Reasons) -> Self {
        Self::Refuted(reasons)
    }
}

type Solution = Result<Vec<i128>, Failure>;

/// The constraints that a variable had when it was eliminated.
struct Eliminated {
    variable: usize,
    rows: Vec<Row>,
    preferred: i128,
}

impl Eliminated {
    /// Gives the variable the value nearest to its preferred one that fits the others.
    fn restore(&self, values: &mut [i128]) -> Option<()> {
        let mut range = Range::ALL;
        for row in &self.rows {
            let (coefficient, rest) = (row.coefficient(self.variable), row.value_without(self.variable, values)?);
            let limit = floor_quotient(rest, coefficient.abs());
            range = range.meet(match (row.equation, coefficient > 0) {
                (true, _) => Range::point(-rest / coefficient),
                (_, true) => Range { low: -limit, ..Range::ALL },
                (_, false) => Range { high: limit, ..Range::ALL },
            });
        }
        values[self.variable] = range.nearest(self.preferred);
        (range.low <= range.high).then_some(())
    }
}

/// How exact a solution must be. A refutation always is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// It may miss a constraint that leaves no room for an integer. That saves all branching.
    Rough,
    Exact,
}

/// Finds integers that satisfy `system`.
pub fn solve(mut system: System, precision: Precision, steps: &mut Steps) -> Solution {
    let (variables, mut eliminated) = (system.bounds.len(), Vec::new());
    while settle(&mut system, steps)?
        && let Some(done) = eliminate_by_equation(&mut system)?
    {
        eliminated.push(done);
    }
    let mut values = solve_inequalities(system, precision, steps)?;
    eliminated.iter().rev().for_each(|done| _ = done.restore(&mut values));
    values.truncate(variables);
    Ok(values)
}

/// Returns whether any row is left.
fn settle(system: &mut System, steps: &mut Steps) -> Result<bool, Failure> {
    let work = system.settle()? + system.rows.len() / 4 + 1;
    if steps.spend(work) && system.rows.len() <= MOST_ROWS { Ok(!system.rows.is_empty()) } else { Err(Failure::GaveUp) }
}

/// Elimination multiplies rows, but few of them decide anything. So this begins with none, and adds
/// those that the last solution violates.
fn solve_inequalities(mut system: System, precision: Precision, steps: &mut Steps) -> Solution {
    let mut waiting = std::mem::take(&mut system.rows);
    waiting.sort_by_key(|row| (row.parts.len(), row.reasons));
    let (mut values, mut suspects) = (system.preferred_values(), Vec::new());
    loop {
        let count = if waiting.len() + system.rows.len() <= FEW_ROWS { FEW_ROWS } else { 2 };
        let violated: Vec<Row> =
            waiting.extract_if(.., |row| count == FEW_ROWS || !row.holds(&values)).take(count).collect();
        if violated.is_empty() {
            break;
        }
        steps.spend(waiting.len() / 4 + values.len() / 4);
        system.rows.extend(violated);
        system.prefer(&values);
        (values, suspects) = eliminate(system.clone(), steps)?;
    }
    if precision == Precision::Rough || system.is_satisfied_by(&values) {
        return Ok(values);
    }
    let violated = system.rows.iter().filter(|row| !row.holds(&values));
    suspects.extend(violated.flat_map(|row| row.parts.iter().map(|part| part.0)));
    system.rows.append(&mut waiting);
    system.prefer(&values);
    branch(system, &suspects, steps)
}

/// Cuts the range of the narrowest of `suspects` in two.
fn branch(system: System, suspects: &[usize], steps: &mut Steps) -> Solution {
    let width =
        |variable: &usize| system.bounds.get(*variable).map(|bounds| bounds.range.width()).filter(|width| *width > 0);
    let variable = suspects.iter().filter(|variable| width(variable).is_some()).min_by_key(|variable| width(variable));
    let variable = *variable.ok_or(Failure::GaveUp)?;
    let Bounds { range, preferred, .. } = system.bounds[variable];
    let value = range.nearest(preferred);
    let middle = if range.is_finite() { range.low + range.width() / 2 } else { value };
    let (low, high) = (Range { high: middle, ..range }, Range { low: middle + 1, ..range });
    let mut cases = if value <= middle { vec![low, high] } else { vec![high, low] };
    // Where solutions are plenty, fixing the variable finds one at once.
    if range.width() > WIDE {
        cases.insert(0, Range::point(value));
    }
    let mut reasons = 0;
    for case in cases {
        let mut narrowed = system.clone();
        if !steps.spend(narrowed.rows.len() + 8) {
            return Err(Failure::GaveUp);
        }
        let added = Bounds::given(case).rows(variable).into_iter().try_for_each(|row| narrowed.add(row));
        match added.map_err(Failure::from).and_then(|()| solve(narrowed, Precision::Exact, steps)) {
            Err(Failure::Refuted(more)) => reasons |= more,
            decided => return decided,
        }
    }
    let bounds = &system.bounds[variable];
    Err(Failure::Refuted(reasons | bounds.low_reasons | bounds.high_reasons))
}

/// Eliminates every variable. Returns rough values, and the variables of the first constraints that
/// left no room for an integer.
fn eliminate(mut system: System, steps: &mut Steps) -> Result<(Vec<i128>, Vec<usize>), Failure> {
    let (variables, mut eliminated) = (system.bounds.len(), Vec::new());
    while settle(&mut system, steps)? {
        eliminated.push(match eliminate_by_equation(&mut system)? {
            Some(done) => done,
            None => project(cheapest_variable(&system), &mut system, steps)?,
        });
    }
    let (mut values, mut suspects) = (system.preferred_values(), Vec::new());
    for done in eliminated.iter().rev() {
        if done.restore(&mut values).is_none() && suspects.is_empty() {
            suspects = done.rows.iter().flat_map(|row| row.parts.iter().map(|part| part.0)).collect();
        }
    }
    values.truncate(variables);
    Ok((values, suspects))
}

/// Solves an equation for a variable. Without a unit coefficient, takes one step of Euclid's algorithm.
fn eliminate_by_equation(system: &mut System) -> Result<Option<Eliminated>, Reasons> {
    let mut best: Option<((i128, usize, i128), usize, usize)> = None;
    for (index, row) in system.rows.iter().enumerate() {
        for &(variable, coefficient) in if row.equation { &row.parts[..] } else { &[] } {
            let cost = (coefficient.abs(), row.parts.len(), -system.bounds[variable].range.width());
            if best.is_none_or(|best| cost < best.0) {
                best = Some((cost, index, variable));
            }
        }
    }
    let Some(((smallest, ..), index, variable)) = best else { return Ok(None) };
    let definition = if smallest == 1 {
        system.rows.remove(index)
    } else {
        let row = &system.rows[index];
        let sign = row.coefficient(variable).signum();
        let nearest = |value: i128| (sign * value + smallest / 2).div_euclid(smallest);
        let mut parts: Vec<_> =
            row.parts.iter().map(|part| (part.0, nearest(part.1))).filter(|part| part.1 != 0).collect();
        parts.push((system.bounds.len(), -1));
        let definition = Row::new(nearest(row.constant), parts.into(), true, 0);
        let preferred = definition.value_without(system.bounds.len(), &system.preferred_values()).unwrap_or(0);
        system.bounds.push(Bounds { preferred, ..Bounds::given(Range::ALL) });
        definition
    };
    let sign = definition.coefficient(variable);
    let mut rows = system.bounds[variable].rows(variable);
    rows.append(&mut system.take_rows_of(variable));
    for row in rows {
        if let Some(row) = row.combined(1, &definition, -sign * row.coefficient(variable)) {
            system.add(row)?;
        }
    }
    Ok(Some(Eliminated { variable, rows: vec![definition], preferred: 0 }))
}

/// The variable whose elimination loses the least, among those for which it adds few rows.
fn cheapest_variable(system: &System) -> usize {
    // For lower and upper bounds: how many, and the largest coefficient.
    let mut uses = vec![[(0i64, 1i128); 2]; system.bounds.len()];
    for row in &system.rows {
        for &(variable, coefficient) in row.parts.iter() {
            let side = &mut uses[variable][(coefficient < 0) as usize];
            side.0 += 1;
            if coefficient.abs() > side.1 {
                side.1 = coefficient.abs();
            }
        }
    }
    let mut best: Option<((i64, i128, i64), usize)> = None;
    for (variable, [lower, upper]) in uses.into_iter().enumerate() {
        let growth = lower.0 * upper.0;
        let cost = (growth.max(TOLERABLE_GROWTH), lower.1.min(upper.1), growth);
        if lower.0 + upper.0 > 0 && best.is_none_or(|best| cost < best.0) {
            best = Some((cost, variable));
        }
    }
    best.map_or(0, |best| best.1)
}

/// Fourier-Motzkin elimination.
fn project(variable: usize, system: &mut System, steps: &mut Steps) -> Result<Eliminated, Failure> {
    let mut rows = system.take_rows_of(variable);
    rows.append(&mut system.bounds[variable].rows(variable));
    for row in rows.iter_mut().filter(|row| row.ancestry.rows == 0) {
        system.lines += 1;
        row.found_line(system.lines);
    }
    for lower in &rows {
        let a = lower.coefficient(variable);
        for upper in if a > 0 { &rows[..] } else { &[] } {
            let b = -upper.coefficient(variable);
            if b <= 0 || lower.parts.len() + upper.parts.len() == 2 {
                continue;
            }
            if !steps.spend(1 + system.rows.len() / 32) {
                return Err(Failure::GaveUp);
            }
            if let Some(row) = lower.combined(b, upper, a).filter(|row| row.parts.len() < 2 || !row.is_redundant()) {
                system.add(row)?;
            }
        }
    }
    Ok(Eliminated { variable, rows, preferred: system.bounds[variable].preferred })
}
