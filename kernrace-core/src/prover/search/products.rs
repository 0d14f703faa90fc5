//! Lemmas that make products of unknowns linear.

use super::branch::Constraint;
use super::{Search, Split};
use crate::prover::Model;
use crate::prover::linear::{self, Failure, Precision, Reasons};
use crate::prover::term::{Node, Term, gcd};

/// How many digits are tried before the first split.
const MOST_FORCED: usize = 12;

/// The mixed-radix rule: in `radix * digit + rest`, the digit is zero or the product is at least as
/// large as the radix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RadixLemma {
    whole: Term,
    /// The case that digit and product are zero.
    vanishes: Term,
    /// Conjunctions that cover every other case.
    others: [Term; 3],
}

impl Search<'_> {
    /// A true statement about the products at hand that `model` violates.
    pub(super) fn product_lemma(&mut self, model: &mut Model) -> Option<Split> {
        let constraints = self.telling_constraints();
        let (comparisons, rest) = self.polynomials_with_products(&constraints);
        let mut violated = self.radix_lemmas(&comparisons);
        violated.retain(|lemma| !model.holds(self.terms, lemma.whole));
        let as_split = |lemma: &RadixLemma| Split { cases: vec![lemma.whole], reasons: 0 };
        let forced = violated.iter().find_map(|lemma| self.forced_digit(lemma));
        forced
            .or_else(|| self.multiplied_constraint(constraints, model))
            .or_else(|| violated.first().map(as_split))
            .or_else(|| {
                self.radix_lemmas(&rest).iter().find(|lemma| !model.holds(self.terms, lemma.whole)).map(as_split)
            })
    }

    /// Takes equations apart digit by digit, as far as linear reasoning forces that. Done before any
    /// split, it is done only once.
    pub(super) fn assert_forced_digits(&mut self) -> Result<(), Reasons> {
        let mut tried = Vec::new();
        while self.branch.atoms.iter().any(|atom| matches!(self.terms.node(*atom), Node::Product(_))) {
            let constraints = self.telling_constraints();
            let comparisons = self.polynomials_with_products(&constraints).0;
            let lemmas = self.radix_lemmas(&comparisons);
            let Some(lemma) =
                lemmas.into_iter().find(|lemma| !tried.contains(lemma)).filter(|_| tried.len() < MOST_FORCED)
            else {
                break;
            };
            tried.push(lemma);
            if let Some(forced) = self.forced_digit(&lemma) {
                self.assert(lemma.vanishes, forced.reasons)?;
            }
        }
        Ok(())
    }

    /// The lemma's first case, if the linear solver refutes all others.
    fn forced_digit(&mut self, lemma: &RadixLemma) -> Option<Split> {
        let mut reasons = 0;
        for case in lemma.others.into_iter().filter(|case| *case != Term::FALSE) {
            let saved = self.branch.mark();
            let asserted = self.assert(case, 0).map_err(Failure::from);
            let system = self.branch.rewind(saved);
            self.steps.spend(self.branch.atoms.len());
            let Err(Failure::Refuted(why)) =
                asserted.and_then(|()| linear::solve(system, Precision::Rough, self.steps))
            else {
                return None;
            };
            reasons |= why;
        }
        Some(Split { cases: vec![lemma.vanishes], reasons })
    }

    /// First those that compare two indices of one shape, which are what proofs need, and then the rest.
    fn polynomials_with_products(&mut self, constraints: &[Constraint]) -> (Vec<Term>, Vec<Term>) {
        // A dividend equals a multiple of its quotient plus a remainder.
        let dividend = |atom: &Term| {
            let Node::Quotient(polynomial, _) = *self.terms.node(*atom) else { return None };
            Some(Constraint { polynomial, is_equation: true, reasons: 0 })
        };
        let mut all: Vec<_> =
            constraints.iter().copied().chain(self.branch.atoms.iter().filter_map(dividend)).collect();
        all.retain(|constraint| self.has_product(constraint.polynomial));
        all.sort_by_key(|constraint| !constraint.is_equation);
        self.steps.spend(constraints.len() + all.len() * all.len() / 4);
        let mut polynomials: Vec<Term> = all.iter().map(|constraint| constraint.polynomial).collect();
        for (index, first) in all.iter().enumerate().filter(|(_, constraint)| constraint.is_equation) {
            for second in &all[..index] {
                polynomials.extend(self.aligned_difference(first.polynomial, second.polynomial));
            }
        }
        polynomials.into_iter().partition(|polynomial| self.is_comparison(*polynomial))
    }

    /// Whether each product has a twin with the opposite coefficient and all factors but one the same.
    fn is_comparison(&self, polynomial: Term) -> bool {
        let product = |(atom, coefficient): (Term, i128)| {
            if let Node::Product(factors) = self.terms.node(atom) { Some((factors, coefficient)) } else { None }
        };
        let products: Vec<_> = self.terms.summands(polynomial).1.into_iter().filter_map(product).collect();
        let has_twin = |(own, coefficient): &(&std::rc::Rc<[Term]>, i128)| {
            products.iter().any(|(other, opposite)| {
                *opposite == -coefficient
                    && other.len() == own.len()
                    && own.iter().filter(|factor| !other.contains(factor)).count() == 1
            })
        };
        products.iter().any(has_twin)
            && products.iter().filter(|product| !has_twin(product)).count() <= products.len() / 3
    }

    fn has_product(&self, polynomial: Term) -> bool {
        self.terms.summands(polynomial).1.iter().any(|part| matches!(self.terms.node(part.0), Node::Product(_)))
    }

    /// The constraints, without the inequalities that lemmas and axioms state of products. Lemmas about
    /// those would never end.
    fn telling_constraints(&mut self) -> Vec<Constraint> {
        let stated = self.stated.take().unwrap_or_else(|| {
            let mut polynomials = Vec::new();
            self.terms.walk(&[self.formula], |term| {
                if let Node::NonNegative(polynomial) = self.terms.node(term) {
                    polynomials.push(*polynomial);
                }
                true
            });
            polynomials
                .into_iter()
                .flat_map(|polynomial| [polynomial, self.terms.sum(-1, &[(polynomial, -1)])])
                .collect()
        });
        let tells = |constraint: &&Constraint| {
            constraint.is_equation
                || stated.contains(&constraint.polynomial)
                || !self.has_product(constraint.polynomial)
        };
        let constraints = self.branch.constraints.iter().filter(tells).copied().collect();
        self.stated = Some(stated);
        constraints
    }

    fn radix_lemmas(&mut self, polynomials: &[Term]) -> Vec<RadixLemma> {
        let mut all = Vec::new();
        for &polynomial in polynomials {
            if !self.radix_lemmas.contains_key(&polynomial) {
                let lemmas = self.radix_lemmas_of(polynomial);
                self.steps.spend(8 * lemmas.len());
                self.radix_lemmas.insert(polynomial, lemmas);
            }
            for lemma in &self.radix_lemmas[&polynomial] {
                if !all.contains(lemma) && !self.branch.asserted.contains_key(&lemma.vanishes) {
                    all.push(*lemma);
                }
            }
        }
        all
    }

    /// The factors of the products in `polynomial`, the most frequent first.
    fn shared_factors(&self, polynomial: Term) -> Vec<(usize, Term)> {
        let mut counts: Vec<(usize, Term)> = Vec::new();
        for (atom, _) in self.terms.summands(polynomial).1 {
            let Node::Product(factors) = self.terms.node(atom) else { continue };
            for &factor in factors.iter() {
                match counts.iter_mut().find(|count| count.1 == factor) {
                    Some(count) => count.0 += 1,
                    None => counts.push((1, factor)),
                }
            }
        }
        counts.sort_by_key(|count| std::cmp::Reverse(count.0));
        counts
    }

    /// The difference of two equations that have a factor in common, such as two work-items' indices.
    fn aligned_difference(&mut self, first: Term, second: Term) -> Option<Term> {
        let others = self.shared_factors(second);
        let factor = self.shared_factors(first).into_iter().find(|own| others.iter().any(|other| other.1 == own.1))?.1;
        let mut leading = |polynomial: Term| {
            let cofactor = self.terms.factor_out(polynomial, factor).0;
            self.terms.summands(cofactor).1.first().map(|part| part.1)
        };
        let (a, b) = (leading(first)?, leading(second)?);
        let common = gcd(a, b);
        Some(self.terms.sum(0, &[(first, b / common), (second, -a / common)]))
            .filter(|difference| self.is_comparison(*difference))
    }

    fn radix_lemmas_of(&mut self, polynomial: Term) -> Vec<RadixLemma> {
        let mut lemmas = Vec::new();
        let factors = self.shared_factors(polynomial);
        let most = factors.first().map_or(0, |first| first.0);
        for (_, factor) in factors.into_iter().filter(|count| count.0 > 1 || most == 1) {
            let cofactor = self.terms.factor_out(polynomial, factor).0;
            let step = self.terms.content(cofactor);
            let (constant, mut parts) = self.terms.summands(cofactor);
            parts.iter_mut().for_each(|part| part.1 /= step);
            let Some(&(leading, leading_coefficient)) = parts.iter().min_by_key(|part| part.1.abs()) else { continue };
            let digit = self.terms.sorted_sum((constant + step / 2).div_euclid(step), &parts);
            // The radix may be a sum, as in `y * (width + 2)`.
            let whole = self
                .terms
                .factors(leading)
                .into_iter()
                .fold(polynomial, |rest, part| self.terms.factor_out(rest, part).0);
            let whole = self.terms.scale(whole, leading_coefficient.signum());
            let whole = self.terms.exact_quotient(whole, self.terms.content(whole).max(1)).unwrap_or(whole);
            for radix in [whole, factor] {
                let lemma = self.radix_lemma(radix, digit);
                let known = |atom: Term| {
                    !matches!(self.terms.node(atom), Node::Product(_)) || self.branch.variables.contains_key(&atom)
                };
                if lemma.1.into_iter().all(known) && !lemmas.contains(&lemma.0) {
                    lemmas.push(lemma.0);
                }
            }
        }
        lemmas
    }

    /// The lemma, and the atoms of the product that it speaks of.
    fn radix_lemma(&mut self, radix: Term, digit: Term) -> (RadixLemma, Vec<Term>) {
        let terms = &mut *self.terms;
        let (product, natural) = (terms.multiply(radix, digit), terms.non_negative(radix));
        let both_zero = [terms.is_zero(digit), terms.is_zero(product)];
        let (mut cases, mut others) = ([terms.all(&both_zero); 3], [terms.not(natural); 3]);
        for (index, sign) in [(1, 1), (2, -1)] {
            let (beyond, size) = (terms.sum(-1, &[(digit, sign)]), terms.scale(product, sign));
            let (beyond, above, below) =
                (terms.non_negative(beyond), terms.at_most(radix, size), terms.at_most(size, radix));
            let far = terms.select(natural, above, below);
            (cases[index], others[index]) = (terms.and(beyond, far), terms.all(&[natural, beyond, above]));
        }
        (
            RadixLemma { whole: terms.any(&cases), vanishes: cases[0], others },
            terms.summands(product).1.into_iter().map(|part| part.0).collect(),
        )
    }

    /// A constraint or a bound times a factor, where all the resulting products occur already.
    fn multiplied_constraint(&mut self, mut constraints: Vec<Constraint>, model: &mut Model) -> Option<Split> {
        let mut multiples: Vec<(Term, Vec<(Term, Term)>)> = Vec::new();
        for product in self.branch.atoms.clone() {
            let Node::Product(factors) = self.terms.node(product).clone() else { continue };
            for (index, &factor) in factors.iter().enumerate() {
                let rest = self.terms.monomial([&factors[..index], &factors[index + 1..]].concat());
                match multiples.iter_mut().find(|entry| entry.0 == factor) {
                    Some(entry) => entry.1.push((rest, product)),
                    None => multiples.push((factor, vec![(rest, product)])),
                }
            }
        }

        for (_, products) in &multiples {
            for &(rest, _) in products {
                let range = self.terms.range(rest);
                for (bound, sign) in
                    [(range.low, 1), (range.high, -1)].into_iter().filter(|side| side.0.abs() <= 1 << 16)
                {
                    let polynomial = self.terms.sum(-sign * bound, &[(rest, sign)]);
                    constraints.push(Constraint { polynomial, is_equation: false, reasons: 0 });
                }
            }
        }
        for Constraint { polynomial, is_equation, reasons } in constraints {
            let (constant, parts) = self.terms.summands(polynomial);
            for (factor, products) in &multiples {
                let times = |part: &(Term, i128)| {
                    products.iter().find(|entry| entry.0 == part.0).map(|entry| (entry.1, part.1))
                };
                let Some(mut parts) = parts.iter().map(times).collect::<Option<Vec<_>>>() else { continue };
                parts.push((*factor, constant));
                let terms = &mut *self.terms;
                let product = terms.sum(0, &parts);
                let lemma = if is_equation {
                    terms.is_zero(product)
                } else {
                    let (natural, above, below) =
                        (terms.non_negative(*factor), terms.non_negative(product), terms.at_most(product, Term::ZERO));
                    terms.select(natural, above, below)
                };
                if !model.holds(terms, lemma) {
                    return Some(Split { cases: vec![lemma], reasons });
                }
            }
        }
        None
    }
}
