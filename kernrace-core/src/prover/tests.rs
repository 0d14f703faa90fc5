//! Random terms against direct evaluation, and random formulas against trying every value.

use proptest::prelude::*;

use super::linear::Failure;
use super::*;

#[derive(Clone, Debug)]
enum Tree {
    Unknown(usize),
    Number(i128),
    Operation(u8, Box<Tree>, Box<Tree>),
    Choice(Box<Tree>, Box<Tree>, Box<Tree>),
    Wrap(Box<Tree>, u32, bool),
}

const OPERATIONS: u8 = 15;

fn type_range(bits: u32, signed: bool) -> Range {
    if signed { Range::new(-(1 << (bits - 1)), (1 << (bits - 1)) - 1) } else { Range::new(0, (1 << bits) - 1) }
}

impl Tree {
    /// `None` if a number grows too large to compare.
    fn value(&self, unknowns: &[i128]) -> Option<i128> {
        let value = match self {
            Self::Unknown(index) => unknowns[*index],
            Self::Number(value) => *value,
            Self::Choice(condition, then, otherwise) => {
                let (then, otherwise) = (then.value(unknowns)?, otherwise.value(unknowns)?);
                if condition.value(unknowns)? != 0 { then } else { otherwise }
            }
            Self::Wrap(operand, bits, signed) => {
                let low = type_range(*bits, *signed).low;
                (operand.value(unknowns)? - low).rem_euclid(1 << bits) + low
            }
            Self::Operation(operation, a, b) => {
                let (a, b) = (a.value(unknowns)?, b.value(unknowns)?);
                match operation {
                    0 | 1 => a + b,
                    2 => a - b,
                    3 => a.checked_mul(b)?,
                    4 | 5 if b <= 0 => 0,
                    4 => a.div_euclid(b),
                    5 => a.rem_euclid(b),
                    6 => a & b,
                    7 => a | b,
                    8 => a ^ b,
                    9 => a.min(b),
                    10 => a.max(b),
                    11 => i128::from(a < b),
                    12 => i128::from(a == b),
                    13 => a.checked_mul(1 << b.rem_euclid(8))?,
                    _ => a & ((1 << b.rem_euclid(8)) - 1),
                }
            }
        };
        (value.abs() < 1 << 100).then_some(value)
    }

    fn term(&self, terms: &mut Terms, unknowns: &[Term]) -> Term {
        match self {
            Self::Unknown(index) => unknowns[*index],
            Self::Number(value) => terms.constant(*value),
            Self::Choice(condition, then, otherwise) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|part| part.term(terms, unknowns));
                let condition = terms.is_nonzero(condition);
                terms.select(condition, then, otherwise)
            }
            Self::Wrap(operand, bits, signed) => {
                let operand = operand.term(terms, unknowns);
                terms.wrap(operand, type_range(*bits, *signed))
            }
            Self::Operation(operation, a, b) => {
                let (a, b) = (a.term(terms, unknowns), b.term(terms, unknowns));
                let exponent = terms.remainder_by(b, 8);
                let power = terms.power_of_two(exponent);
                let mask = terms.offset(power, -1);
                match operation {
                    0 | 1 => terms.add(a, b),
                    2 => terms.subtract(a, b),
                    3 => terms.multiply(a, b),
                    4 => terms.quotient(a, b),
                    5 => terms.remainder(a, b),
                    6 => terms.bits(BitOperation::And, a, b),
                    7 => terms.bits(BitOperation::Or, a, b),
                    8 => terms.bits(BitOperation::Xor, a, b),
                    9 => terms.min(a, b),
                    10 => terms.max(a, b),
                    11 => terms.less(a, b),
                    12 => terms.equal(a, b),
                    13 => terms.multiply(a, power),
                    _ => terms.bits(BitOperation::And, a, mask),
                }
            }
        }
    }
}

fn trees(numbers: BoxedStrategy<i128>, widths: &'static [u32]) -> impl Strategy<Value = Tree> {
    let leaf = prop_oneof![3 => (0..3usize).prop_map(Tree::Unknown), 2 => numbers.prop_map(Tree::Number)];
    leaf.prop_recursive(4, 14, 3, move |inner| {
        let inner = inner.prop_map(Box::new);
        prop_oneof![
            8 => (0..OPERATIONS, inner.clone(), inner.clone()).prop_map(|(operation, a, b)| Tree::Operation(operation, a, b)),
            1 => (inner.clone(), inner.clone(), inner.clone()).prop_map(|(a, b, c)| Tree::Choice(a, b, c)),
            2 => (inner, prop::sample::select(widths), any::<bool>()).prop_map(|(operand, bits, signed)| Tree::Wrap(operand, bits, signed)),
        ]
    })
}

const WIDTHS: &[u32] = &[8, 16, 32, 64];

/// An integer type, and a value near zero or near one of its ends.
fn edges() -> impl Strategy<Value = (Range, i128)> {
    (prop::sample::select(WIDTHS), any::<bool>(), 0..3u8, 0..5i128).prop_map(|(bits, signed, end, distance)| {
        let range = type_range(bits, signed);
        (range, [range.low + distance, range.high - distance, (distance - 2).max(range.low)][usize::from(end)])
    })
}

/// Three unknowns with few values each, and up to three conditions on them.
fn problems() -> impl Strategy<Value = ([Range; 3], Vec<(Tree, Tree, bool)>)> {
    let range = || (-6..5i128, 1..11i128).prop_map(|(low, width)| Range::new(low, low + width));
    let tree = || trees((-9..17i128).boxed(), &[2, 3, 5]);
    ([range(), range(), range()], prop::collection::vec((tree(), tree(), any::<bool>()), 1..4))
}

fn holds(conditions: &[(Tree, Tree, bool)], values: &[i128]) -> bool {
    conditions.iter().all(|(a, b, equation)| {
        if *equation { a.value(values) == b.value(values) } else { a.value(values) < b.value(values) }
    })
}

fn formula(terms: &mut Terms, conditions: &[(Tree, Tree, bool)], unknowns: &[Term]) -> Term {
    let mut parts = Vec::new();
    for (a, b, equation) in conditions {
        let (a, b) = (a.term(terms, unknowns), b.term(terms, unknowns));
        parts.push(if *equation { terms.equal(a, b) } else { terms.less(a, b) });
    }
    terms.all(&parts)
}

fn config() -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(1500);
    ProptestConfig {
        cases,
        failure_persistence: None,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn rewriting_keeps_the_value_at_the_edges_of_each_type(
        tree in trees(prop_oneof![edges().prop_map(|edge| edge.1), (0..34i128).prop_map(|bit| 1 << bit)].boxed(), WIDTHS),
        unknowns in [edges(), edges(), edges()],
    ) {
        let values = unknowns.map(|unknown| unknown.1);
        let Some(expected) = tree.value(&values) else { return Ok(()) };
        let mut terms = Terms::default();
        let symbols = unknowns.map(|unknown| terms.symbol(unknown.0, 0));
        let term = tree.term(&mut terms, &symbols);
        prop_assert!(Range::point(expected).is_within(terms.range(term)));
        let constants = values.map(|value| terms.constant(value));
        let folded = terms.substitute(term, &mut Substitution::of(symbols.into_iter().zip(constants)));
        // A coefficient that is too large leaves an uninterpreted operation, which has no one value.
        if let Some(folded) = terms.as_constant(folded) {
            prop_assert_eq!(folded, expected);
            prop_assert_eq!(Model::new(symbols.into_iter().zip(values)).value(&terms, term), expected);
        }
    }

    #[test]
    fn both_solvers_agree_with_trying_every_value((ranges, conditions) in problems()) {
        let [xs, ys, zs] = ranges.map(|range| range.low..=range.high);
        let expected = xs.into_iter().any(|x| ys.clone().any(|y| zs.clone().any(|z| holds(&conditions, &[x, y, z]))));
        let mut terms = Terms::default();
        let symbols = ranges.map(|range| terms.symbol(range, 0));
        let formula = formula(&mut terms, &conditions, &symbols);
        let by_words = Search::new(&mut terms, &mut Steps::new(SEARCH_STEPS)).satisfy(formula);
        let by_bits = blast::satisfy(&terms, formula, &mut Steps::new(10 * BLAST_STEPS));
        prop_assert!(!matches!((&by_words, &by_bits), (Err(Failure::GaveUp), Err(Failure::GaveUp))));
        for answer in [by_words, by_bits] {
            match answer {
                Ok(mut model) => prop_assert!(holds(&conditions, &symbols.map(|symbol| model.value(&terms, symbol)))),
                Err(Failure::Refuted(_)) => prop_assert!(!expected),
                Err(Failure::GaveUp) => {}
            }
        }
    }

    #[test]
    fn linear_systems_with_large_coefficients_are_decided_exactly(
        rows in prop::collection::vec((prop::array::uniform4(-40..40i128), 0..30i128), 1..5),
    ) {
        let mut terms = Terms::default();
        let symbols = [(); 3].map(|()| terms.symbol(Range::new(-9, 9), 0));
        let bands: Vec<Term> = rows.iter().map(|(row, width)| {
            let sum = terms.sum(row[3], &[(symbols[0], row[0]), (symbols[1], row[1]), (symbols[2], row[2])]);
            terms.within(sum, Range::new(0, *width))
        }).collect();
        let fits = |x: i128, y: i128, z: i128| rows.iter().all(|(row, width)| (0..=*width).contains(&(row[0] * x + row[1] * y + row[2] * z + row[3])));
        let expected = (-9..=9).any(|x| (-9..=9).any(|y| (-9..=9).any(|z| fits(x, y, z))));
        let formula = terms.all(&bands);
        let answer = Search::new(&mut terms, &mut Steps::new(SEARCH_STEPS)).satisfy(formula);
        prop_assert!(!matches!(answer, Err(Failure::GaveUp)));
        prop_assert_eq!(answer.is_ok(), expected);
    }
}

/// Whether `y * w + x` can be the same for two pairs, if `x` stays below `w + slack`.
fn rows_collide(slack: i128) -> Answer {
    let mut terms = Terms::default();
    let [w, x1, y1, x2, y2] = [(); 5].map(|()| terms.symbol(Range::new(0, (1 << 31) - 1), 0));
    let limit = terms.offset(w, slack);
    let [first, second] = [(x1, y1), (x2, y2)].map(|(x, y)| {
        let row = terms.multiply(y, w);
        terms.add(row, x)
    });
    let parts = [terms.equal(first, second), terms.less(x1, limit), terms.less(x2, limit), terms.differ(y1, y2)];
    let formula = terms.all(&parts);
    Prover::new(Steps::new(1000)).decide(&mut terms, formula, Effort::Full)
}

#[test]
fn the_mixed_radix_rule_needs_the_digit_below_the_radix() {
    assert!(rows_collide(0).is_impossible());
    assert!(matches!(rows_collide(1), Answer::Possible(_)));
}
