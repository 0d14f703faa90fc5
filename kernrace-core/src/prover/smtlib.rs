//! Prints a query as SMT-LIB 2, so that another solver can check the answer.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::term::{BitOperation, INFINITY, Node, Term, Terms};

fn number(value: i128) -> String {
    if value < 0 { format!("(- {})", value.unsigned_abs()) } else { value.to_string() }
}

/// A script that is satisfiable exactly if `formula` is. Only unknowns are given their ranges: those
/// of other terms are the prover's own conclusions.
pub fn script(terms: &Terms, formula: Term) -> String {
    let mut order = Vec::new();
    terms.walk(&[formula], |term| {
        order.push(term);
        true
    });
    order.sort_unstable();
    let positions: FxHashMap<Term, usize> = order.iter().enumerate().map(|(index, term)| (*term, index)).collect();
    let name = |term: &Term| terms.as_constant(*term).map_or_else(|| format!("t{}", positions[term]), number);
    let list = |operands: &[Term]| operands.iter().map(name).collect::<Vec<_>>().join(" ");
    let truth = |condition: String| format!("(ite {condition} 1 0)");
    let mut script = String::new();
    let mut applications: Vec<Term> = Vec::new();
    for term in &order {
        let (own, node) = (name(term), terms.node(*term));
        let definition = match node {
            Node::Constant(_) => continue,
            Node::Symbol(_) | Node::Apply(..) => {
                let _ = writeln!(script, "(declare-const {own} Int)");
                let range = terms.range(*term);
                for (bound, relation) in
                    [(range.low, ">="), (range.high, "<=")].into_iter().filter(|side| side.0.abs() < INFINITY)
                {
                    let _ = writeln!(script, "(assert ({relation} {own} {}))", number(bound));
                }
                let Node::Apply(function, arguments) = node else { continue };
                for other in &applications {
                    if let Node::Apply(same, others) = terms.node(*other)
                        && same == function
                    {
                        let equal: String = arguments
                            .iter()
                            .zip(others.iter())
                            .map(|(a, b)| format!(" (= {} {})", name(a), name(b)))
                            .collect();
                        let relation = if terms.is_injective(*function) { "=" } else { "=>" };
                        let _ = writeln!(script, "(assert ({relation} (and true{equal}) (= {own} {})))", name(other));
                    }
                }
                applications.push(*term);
                continue;
            }
            Node::Sum(constant, parts) => {
                let parts: String =
                    parts.iter().map(|part| format!(" (* {} {})", number(part.1), name(&part.0))).collect();
                format!("(+ {}{parts})", number(*constant))
            }
            Node::Product(factors) => format!("(* {})", list(factors)),
            Node::Quotient(a, b) => format!("(ite (> {1} 0) (div {0} {1}) 0)", name(a), name(b)),
            Node::Remainder(a, b) => format!("(ite (> {1} 0) (mod {0} {1}) 0)", name(a), name(b)),
            Node::Power(exponent) => {
                let most = terms.range(*exponent).high.clamp(0, 64);
                let case = |rest: String, power: i128| {
                    format!("(ite (<= {} {power}) {} {rest})", name(exponent), 1i128 << power)
                };
                (0..most).rev().fold(number(1 << most), case)
            }
            Node::Bits(operation, a, b) => {
                bitwise(*operation, &name(a), &name(b), terms.range(*a).hull(terms.range(*b)).magnitude_bits())
            }
            Node::Select(condition, then, otherwise) => {
                format!("(ite (= {} 1) {})", name(condition), list(&[*then, *otherwise]))
            }
            Node::NonNegative(operand) => truth(format!("(>= {} 0)", name(operand))),
            Node::IsZero(operand) | Node::Not(operand) => truth(format!("(= {} 0)", name(operand))),
            Node::All(conjuncts) => truth(format!(
                "(and{})",
                conjuncts.iter().map(|one| format!(" (= {} 1)", name(one))).collect::<String>()
            )),
        };
        let _ = writeln!(script, "(define-fun {own} () Int {definition})");
    }
    let _ = writeln!(script, "(assert (= {} 1))\n(check-sat)", name(&formula));
    script
}

/// A sum over the bits, of which the last is the sign.
fn bitwise(operation: BitOperation, a: &str, b: &str, magnitude_bits: u32) -> String {
    let connective = match operation {
        BitOperation::And => "and",
        BitOperation::Or => "or",
        BitOperation::Xor => "xor",
    };
    let summand = |index: u32| {
        let weight = 1i128 << index;
        let set = |operand: &str| format!("(= (mod (div {operand} {weight}) 2) 1)");
        format!(
            " (ite ({connective} {} {}) {} 0)",
            set(a),
            set(b),
            number(if index == magnitude_bits { -weight } else { weight })
        )
    };
    format!("(+ 0{})", (0..=magnitude_bits).map(summand).collect::<String>())
}
