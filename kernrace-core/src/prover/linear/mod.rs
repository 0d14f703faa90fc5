//! Linear integer arithmetic, by eliminating one variable after another (Pugh's Omega test).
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
pub fn solve(system: System, precision: Precision, steps: &mut Steps) -> Solution {
    eliminate(system, precision, true, steps)
}

/// Elimination multiplies rows, but few of them decide anything. So this begins with none, and adds
/// those that the last solution violates.
fn solve_lazily(mut system: System, precision: Precision, steps: &mut Steps) -> Solution {
    let mut waiting = std::mem::take(&mut system.rows);
    waiting.sort_by_key(|row| (row.parts.len(), row.reasons));
    let mut values = system.preferred_values();
    loop {
        let violated: Vec<Row> = waiting.extract_if(.., |row| !row.holds(&values)).take(2).collect();
        if violated.is_empty() && (precision == Precision::Rough || system.is_satisfied_by(&values)) {
            return Ok(values);
        }
        steps.spend(waiting.len() / 4 + values.len() / 4);
        let next = if violated.is_empty() { Precision::Exact } else { Precision::Rough };
        system.rows.extend(violated);
        system.prefer(&values);
        values = eliminate(system.clone(), next, false, steps)?;
    }
}

fn eliminate(mut system: System, precision: Precision, may_be_lazy: bool, steps: &mut Steps) -> Solution {
    let variables = system.bounds.len();
    let mut eliminated = Vec::new();
    let mut values = loop {
        let work = system.settle()? + system.rows.len() / 4 + 1;
        if !steps.spend(work) || system.rows.len() > MOST_ROWS {
            return Err(Failure::GaveUp);
        }
        if let Some(done) = eliminate_by_equation(&mut system)? {
            eliminated.push(done);
            continue;
        }
        if may_be_lazy && system.rows.len() > FEW_ROWS {
            break solve_lazily(system, precision, steps)?;
        }
        match cheapest_variable(&system) {
            None => break system.preferred_values(),
            Some((variable, false)) if precision == Precision::Exact => break solve_inexact(system, variable, steps)?,
            Some((variable, _)) => eliminated.push(project(&mut system, variable, false, steps)?),
        }
    };
    for done in eliminated.iter().rev() {
        if done.restore(&mut values).is_none() && precision == Precision::Exact {
            return Err(Failure::GaveUp);
        }
    }
    values.truncate(variables);
    Ok(values)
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
        let definition = Row { constant: nearest(row.constant), parts: parts.into(), equation: true, reasons: 0 };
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

/// The variable whose elimination adds the fewest rows, and whether it loses nothing.
fn cheapest_variable(system: &System) -> Option<(usize, bool)> {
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
    let mut best: Option<((i128, i64), usize)> = None;
    for (variable, [lower, upper]) in uses.into_iter().enumerate() {
        let cost = (lower.1.min(upper.1), lower.0 * upper.0);
        if lower.0 + upper.0 > 0 && best.is_none_or(|best| cost < best.0) {
            best = Some((cost, variable));
        }
    }
    best.map(|(cost, variable)| (variable, cost.0 == 1))
}

/// Fourier-Motzkin elimination. The `dark` shadow keeps only what surely has room for an integer.
fn project(system: &mut System, variable: usize, dark: bool, steps: &mut Steps) -> Result<Eliminated, Failure> {
    let mut rows = system.take_rows_of(variable);
    rows.append(&mut system.bounds[variable].rows(variable));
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
            if let Some(mut row) = lower.combined(b, upper, a) {
                if dark {
                    let margin = (a - 1).checked_mul(b - 1).filter(|margin| *margin < 1 << 120);
                    row.constant -= margin.ok_or(Failure::GaveUp)?;
                }
                system.add(row)?;
            }
        }
    }
    Ok(Eliminated { variable, rows, preferred: system.bounds[variable].preferred })
}

/// Eliminates a variable whose shadow may hold points with no integer above them.
fn solve_inexact(system: System, variable: usize, steps: &mut Steps) -> Solution {
    let through_shadow = |dark: bool, steps: &mut Steps| -> Result<Option<Vec<i128>>, Failure> {
        let mut shadow = system.clone();
        let done = project(&mut shadow, variable, dark, steps)?;
        let mut values = eliminate(shadow, Precision::Exact, false, steps)?;
        Ok(done.restore(&mut values).map(|()| values))
    };
    if let Some(values) = through_shadow(false, steps)? {
        return Ok(values);
    }
    let rows: Vec<&Row> = system.rows.iter().filter(|row| row.coefficient(variable) != 0).collect();
    let mentioned =
        rows.iter().flat_map(|row| row.parts.iter()).map(|part| (system.bounds[part.0].range.width(), part.0));
    let (width, narrowest) = mentioned.filter(|candidate| candidate.0 > 0).min().unwrap_or((0, variable));
    // Outside the dark shadow, a solution lies close to one of the bounds on either side.
    let splinters = |sign: i128| {
        rows.iter().map(|row| sign * row.coefficient(variable)).filter(|a| *a > 1).fold(0, i128::saturating_add)
    };
    let sign = if splinters(1) <= splinters(-1) { 1 } else { -1 };
    let cases: Vec<Row>;
    let mut reasons = 0;
    if width <= splinters(sign).saturating_mul(2) || splinters(sign) > 64 {
        let range = system.bounds[narrowest].range;
        let middle = if range.is_finite() { range.low + width / 2 } else { range.nearest(0) };
        let side = |constant: i128, sign: i128| Row {
            constant,
            parts: [(narrowest, sign)].into(),
            equation: false,
            reasons: 0,
        };
        cases = vec![side(middle, -1), side(-middle - 1, 1)];
    } else {
        match through_shadow(true, steps) {
            Ok(values) => return values.ok_or(Failure::GaveUp),
            Err(Failure::Refuted(dark)) => reasons = rows.iter().fold(dark, |reasons, row| reasons | row.reasons),
            Err(Failure::GaveUp) => return Err(Failure::GaveUp),
        }
        let near = |row: &Row, gap: i128| Row { constant: row.constant - gap, equation: true, ..row.clone() };
        cases = rows
            .iter()
            .flat_map(|row| (0..sign * row.coefficient(variable) - 1).map(move |gap| near(row, gap)))
            .collect();
    }
    for case in cases {
        let mut narrowed = system.clone();
        if !steps.spend(narrowed.rows.len() + 8) {
            return Err(Failure::GaveUp);
        }
        match narrowed
            .add(case)
            .map_err(Failure::from)
            .and_then(|()| eliminate(narrowed, Precision::Exact, false, steps))
        {
            Err(Failure::Refuted(more)) => reasons |= more,
            decided => return decided,
        }
    }
    Err(Failure::Refuted(reasons))
}
