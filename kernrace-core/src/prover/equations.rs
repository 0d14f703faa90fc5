//! Solves the simple equations of a formula before the search, so that equal things become one term.

use super::term::{Node, Range, Substitution, Term, Terms, gcd};

const MOST_ROUNDS: usize = 4;

/// A formula that has a model just if `formula` has, and the symbols that it no longer mentions.
/// Each comes with its value, which may mention only later ones.
pub fn eliminate(terms: &mut Terms, mut formula: Term) -> (Term, Vec<(Term, Term)>) {
    let mut eliminated: Vec<(Term, Term)> = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let (mut solved, mut kept): (Vec<(Term, Term)>, _) = (Vec::new(), Vec::new());
        for conjunct in terms.conjuncts(formula) {
            let Node::IsZero(polynomial) = *terms.node(conjunct) else {
                kept.push(conjunct);
                continue;
            };
            for equation in digits(terms, polynomial) {
                match solution(terms, equation, &solved) {
                    Some((symbol, value)) => {
                        kept.push(terms.within(value, terms.range(symbol)));
                        solved.push((symbol, value));
                    }
                    None => kept.push(terms.is_zero(equation)),
                }
            }
        }
        formula = terms.all(&kept);
        if solved.is_empty() {
            break;
        }
        formula = terms.substitute(formula, &mut Substitution::of(solved.iter().copied()));
        eliminated.extend(solved);
    }
    (formula, eliminated)
}

/// The mixed-radix rule for constant radixes: if the small summands cannot make up for one step of
/// the large ones, each part is zero by itself.
fn digits(terms: &mut Terms, polynomial: Term) -> Vec<Term> {
    let (mut constant, mut parts) = terms.summands(polynomial);
    parts.sort_by_key(|part| part.1.abs());
    let (mut digits, mut first, mut low) = (Vec::new(), 0, Range::point(0));
    for index in 1..parts.len() {
        low = low.plus(terms.range(parts[index - 1].0).scaled(parts[index - 1].1));
        if parts[index].1.abs() == parts[index - 1].1.abs() || !low.is_finite() {
            continue;
        }
        let step = parts[index..].iter().fold(0, |common, part| gcd(common, part.1));
        let value = low.low + (-constant - low.low).rem_euclid(step);
        if value + step > low.high {
            digits.push(terms.sum(-value, &parts[first..index]));
            (constant, first, low) = (constant + value, index, Range::point(0));
        }
    }
    digits.push(if first == 0 { polynomial } else { terms.sum(constant, &parts[first..]) });
    digits
}

/// A symbol that `equation` gives as a constant or another atom plus a constant, apart from `solved`.
fn solution(terms: &mut Terms, equation: Term, solved: &[(Term, Term)]) -> Option<(Term, Term)> {
    let equation = terms.exact_quotient(equation, terms.content(equation).max(1))?;
    let parts = terms.summands(equation).1;
    let is_symbol = |part: &&(Term, i128)| part.1.abs() == 1 && matches!(terms.node(part.0), Node::Symbol(_));
    let &(symbol, sign) = parts.iter().rev().find(is_symbol).filter(|_| parts.len() <= 2)?;
    let value = terms.sum(0, &[(symbol, 1), (equation, -sign)]);
    let entangled =
        |other: &(Term, Term)| other.0 == symbol || terms.mentions(value, other.0) || terms.mentions(other.1, symbol);
    (!terms.mentions(value, symbol) && !solved.iter().any(entangled)).then_some((symbol, value))
}
