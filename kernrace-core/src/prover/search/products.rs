//! Lemmas that make products of unknowns linear.

use super::{Search, Split};
use crate::prover::Model;
use crate::prover::linear::Reasons;
use crate::prover::term::{Node, Term};

impl Search<'_> {
    /// A true statement about the products at hand that `model` violates.
    pub(super) fn product_lemma(&mut self, model: &mut Model) -> Option<Split> {
        let constraints = self.telling_constraints();
        let with_products = constraints.iter().filter(|constraint| self.has_product(constraint.0));
        let (equations, inequalities): (Vec<_>, Vec<_>) = with_products.partition(|constraint| constraint.1);
        let [mut equations, inequalities] = [equations, inequalities]
            .map(|list: Vec<&(Term, bool, Reasons)>| list.iter().map(|constraint| constraint.0).collect::<Vec<_>>());
        // A dividend equals a multiple of its quotient plus a remainder.
        for &atom in &self.branch.atoms {
            if let Node::Quotient(dividend, _) = *self.terms.node(atom)
                && self.has_product(dividend)
                && !equations.contains(&dividend)
            {
                equations.push(dividend);
            }
        }
        self.steps.spend(self.branch.constraints.len() + equations.len() * equations.len());

        let mut combined = Vec::new();
        for (index, &first) in equations.iter().enumerate() {
            for &second in &equations[..index] {
                combined.extend(self.aligned_difference(first, second));
            }
        }
        // Lemmas that compare two indices come first: they are the ones that proofs need.
        let (paired, single): (Vec<Term>, Vec<Term>) =
            equations.into_iter().partition(|equation| self.shared_factors(*equation)[0].0 > 1);
        self.violated_radix_lemma(&paired, model)
            .or_else(|| self.violated_radix_lemma(&combined, model))
            .or_else(|| self.multiplied_constraint(constraints, model))
            .or_else(|| self.violated_radix_lemma(&[single, inequalities].concat(), model))
    }

    fn has_product(&self, polynomial: Term) -> bool {
        self.terms.summands(polynomial).1.iter().any(|part| matches!(self.terms.node(part.0), Node::Product(_)))
    }

    /// The constraints, without the inequalities that lemmas and axioms state of products. Lemmas about
    /// those would never end.
    fn telling_constraints(&mut self) -> Vec<(Term, bool, Reasons)> {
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
        let tells = |constraint: &&(Term, bool, Reasons)| {
            constraint.1 || stated.contains(&constraint.0) || !self.has_product(constraint.0)
        };
        let constraints = self.branch.constraints.iter().filter(tells).copied().collect();
        self.stated = Some(stated);
        constraints
    }

    fn violated_radix_lemma(&mut self, polynomials: &[Term], model: &mut Model) -> Option<Split> {
        for &polynomial in polynomials {
            if !self.radix_lemmas.contains_key(&polynomial) {
                let lemmas = self.radix_lemmas_of(polynomial);
                self.steps.spend(8 * lemmas.len());
                self.radix_lemmas.insert(polynomial, lemmas);
            }
            if let Some(lemma) = self.radix_lemmas[&polynomial].iter().find(|lemma| !model.holds(self.terms, **lemma)) {
                return Some(Split { cases: vec![*lemma], reasons: 0 });
            }
        }
        None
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
        Some(if a.abs() == b.abs() {
            self.terms.sum(0, &[(first, 1), (second, -a / b)])
        } else {
            self.terms.sum(0, &[(first, b), (second, -a)])
        })
    }

    /// The mixed-radix rule: in `radix * digit + rest`, the digit is zero or the product is at least
    /// as large as the radix.
    fn radix_lemmas_of(&mut self, polynomial: Term) -> Vec<Term> {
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
    fn radix_lemma(&mut self, radix: Term, digit: Term) -> (Term, Vec<Term>) {
        let terms = &mut *self.terms;
        let (product, natural) = (terms.multiply(radix, digit), terms.non_negative(radix));
        let both_zero = [terms.is_zero(digit), terms.is_zero(product)];
        let mut cases = vec![terms.all(&both_zero)];
        for sign in [1, -1] {
            let (beyond, size) = (terms.sum(-1, &[(digit, sign)]), terms.scale(product, sign));
            let (above, below) = (terms.at_most(radix, size), terms.at_most(size, radix));
            let case = [terms.non_negative(beyond), terms.select(natural, above, below)];
            cases.push(terms.all(&case));
        }
        (terms.any(&cases), terms.summands(product).1.into_iter().map(|part| part.0).collect())
    }

    /// A constraint or a bound times a factor, where all the resulting products occur already.
    fn multiplied_constraint(
        &mut self,
        mut constraints: Vec<(Term, bool, Reasons)>,
        model: &mut Model,
    ) -> Option<Split> {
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
                    [(range.low, 1), (range.high, -1)].into_iter().filter(|side| side.0.abs() <= 1 << 32)
                {
                    constraints.push((self.terms.sum(-sign * bound, &[(rest, sign)]), false, 0));
                }
            }
        }
        for (polynomial, equation, reasons) in constraints {
            let (constant, parts) = self.terms.summands(polynomial);
            for (factor, products) in &multiples {
                let times = |part: &(Term, i128)| {
                    products.iter().find(|entry| entry.0 == part.0).map(|entry| (entry.1, part.1))
                };
                let Some(mut parts) = parts.iter().map(times).collect::<Option<Vec<_>>>() else { continue };
                parts.push((*factor, constant));
                let terms = &mut *self.terms;
                let product = terms.sum(0, &parts);
                let lemma = if equation {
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
