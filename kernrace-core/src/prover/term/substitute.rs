//! Replacing symbols by terms.

use rustc_hash::FxHashMap;

use super::{Node, Tags, Term, Terms};

/// A simultaneous replacement of symbols, which remembers its results.
#[derive(Default)]
pub struct Substitution {
    results: FxHashMap<Term, Term>,
    /// Terms before the oldest replaced symbol cannot contain one.
    oldest: Option<Term>,
    /// Symbols with one of these tags get a twin.
    twinned: Tags,
}

impl Substitution {
    pub fn of(pairs: impl IntoIterator<Item = (Term, Term)>) -> Self {
        let results: FxHashMap<Term, Term> = pairs.into_iter().filter(|pair| pair.0 != pair.1).collect();
        Self { oldest: results.keys().min().copied(), results, twinned: 0 }
    }

    /// Replaces each symbol that has one of `tags` by a new symbol like it.
    pub fn twins(tags: Tags) -> Self {
        Self { twinned: tags, ..Self::default() }
    }
}

impl Terms {
    /// `term` with `symbol` replaced by `value`.
    pub fn replace(&mut self, term: Term, symbol: Term, value: Term) -> Term {
        if term < symbol { term } else { self.substitute(term, &mut Substitution::of([(symbol, value)])) }
    }

    pub fn substitute(&mut self, term: Term, substitution: &mut Substitution) -> Term {
        let twinned = self.tags(term) & substitution.twinned != 0;
        if !twinned && !matches!(substitution.oldest, Some(oldest) if oldest.0 <= term.0) {
            return term;
        }
        if let Some(result) = substitution.results.get(&term) {
            return *result;
        }
        let node = self.node(term).clone();
        let mut operands = Vec::new();
        let mut changed = false;
        node.for_each_operand(|operand| {
            let new = self.substitute(operand, substitution);
            changed |= new != operand;
            operands.push(new);
        });
        let result = match node {
            Node::Symbol(_) if twinned => self.symbol(self.range(term), self.tags(term)),
            _ if changed => self.rebuild(&node, &operands),
            _ => term,
        };
        substitution.results.insert(term, result);
        result
    }

    /// The operation of `node` on other operands.
    pub fn rebuild(&mut self, node: &Node, operands: &[Term]) -> Term {
        match node {
            Node::Constant(_) | Node::Symbol(_) => unreachable!("a leaf has no operands to replace"),
            Node::Sum(constant, parts) => {
                let parts: Vec<_> = operands.iter().zip(parts.iter()).map(|(new, old)| (*new, old.1)).collect();
                self.sum(*constant, &parts)
            }
            Node::Product(_) => operands.iter().fold(Term::ONE, |product, factor| self.multiply(product, *factor)),
            Node::Quotient(..) => self.quotient(operands[0], operands[1]),
            Node::Remainder(..) => self.remainder(operands[0], operands[1]),
            Node::Power(_) => self.power_of_two(operands[0]),
            Node::Bits(operation, ..) => self.bits(*operation, operands[0], operands[1]),
            Node::Select(..) => self.select(operands[0], operands[1], operands[2]),
            Node::Apply(function, _) => self.apply(*function, operands),
            Node::NonNegative(_) => self.non_negative(operands[0]),
            Node::IsZero(_) => self.is_zero(operands[0]),
            Node::Not(_) => self.not(operands[0]),
            Node::All(_) => self.all(operands),
        }
    }
}
