//! A condition on the sizes of a launch and its scalar arguments.

use crate::ir::{InputId, Kernel};
use crate::prover::gcd;
use crate::suspicion::Guess;

/// Something that the host chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    LocalSize(usize),
    NumGroups(usize),
    GlobalSize(usize),
    Input(InputId),
}

impl Quantity {
    pub fn is_input(self) -> bool {
        matches!(self, Self::Input(_))
    }

    fn text(self, kernel: &Kernel) -> String {
        match self {
            Self::LocalSize(dimension) => format!("get_local_size({dimension})"),
            Self::NumGroups(dimension) => format!("get_num_groups({dimension})"),
            Self::GlobalSize(dimension) => format!("get_global_size({dimension})"),
            Self::Input(input) => kernel.inputs[input].name.clone(),
        }
    }

    fn value(self, kernel: &Kernel, guess: &Guess) -> Option<i128> {
        Some(match self {
            Self::LocalSize(dimension) => guess.local_size[dimension].into(),
            Self::NumGroups(dimension) => guess.num_groups[dimension].into(),
            Self::GlobalSize(dimension) => {
                i128::from(guess.local_size[dimension]).checked_mul(guess.num_groups[dimension].into())?
            }
            Self::Input(input) => {
                kernel.inputs[input].ty.value_of(guess.inputs.iter().find(|known| known.0 == input)?.1)
            }
        })
    }
}

/// A sum of multiples of products. The constant has no factor.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Polynomial(pub Vec<(i128, Vec<Quantity>)>);

/// A polynomial that is linear in one quantity, and has no other.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub quantity: Quantity,
    pub coefficient: i128,
    pub constant: i128,
}

impl Polynomial {
    pub fn of(quantity: Quantity, coefficient: i128, constant: i128) -> Self {
        Self(
            [(coefficient, vec![quantity])]
                .into_iter()
                .chain((constant != 0).then_some((constant, Vec::new())))
                .collect(),
        )
    }

    pub fn constant(&self) -> i128 {
        self.0.iter().find(|part| part.1.is_empty()).map_or(0, |part| part.0)
    }

    /// A simpler polynomial that is negative just when this one is, if all quantities are positive.
    pub fn reduced(mut self) -> Self {
        while let Some(common) = self
            .0
            .first()
            .and_then(|first| first.1.iter().copied().find(|factor| self.0.iter().all(|part| part.1.contains(factor))))
        {
            for (_, factors) in &mut self.0 {
                factors.iter().position(|factor| *factor == common).map(|position| factors.remove(position));
            }
        }
        let common = self.0.iter().filter(|part| !part.1.is_empty()).fold(0, |common, part| gcd(common, part.0)).max(1);
        self.0.iter_mut().for_each(|part| part.0 = part.0.div_euclid(common));
        self.0.retain(|part| part.0 != 0);
        self.0.sort_by(|a, b| (a.1.is_empty(), &a.1).cmp(&(b.1.is_empty(), &b.1)));
        self
    }

    pub fn as_bound(&self) -> Option<Bound> {
        let mut varying = self.0.iter().filter(|part| !part.1.is_empty());
        match (varying.next(), varying.next()) {
            (Some((coefficient, factors)), None) if factors.len() == 1 => {
                Some(Bound { quantity: factors[0], coefficient: *coefficient, constant: self.constant() })
            }
            _ => None,
        }
    }

    fn value(&self, kernel: &Kernel, guess: &Guess) -> Option<i128> {
        self.0.iter().try_fold(0i128, |total, (coefficient, factors)| {
            let product = factors
                .iter()
                .try_fold(*coefficient, |product, factor| product.checked_mul(factor.value(kernel, guess)?));
            total.checked_add(product?)
        })
    }

    /// The summands of one sign, without that sign.
    fn side(&self, sign: i128) -> Self {
        Self(self.0.iter().filter(|part| part.0.signum() == sign).map(|part| (part.0.abs(), part.1.clone())).collect())
    }

    fn has_input(&self) -> bool {
        self.0.iter().any(|part| part.1.iter().any(|factor| factor.is_input()))
    }

    /// OpenCL C whose arithmetic is all in `long`.
    fn text(&self, kernel: &Kernel) -> String {
        let summand = |(coefficient, factors): &(i128, Vec<Quantity>)| {
            let mut words: Vec<String> = factors.iter().map(|factor| factor.text(kernel)).collect();
            if factors.first().is_some_and(|first| first.is_input())
                && (self.0.len() > 1 || factors.len() > 1 || *coefficient != 1)
            {
                words[0].insert_str(0, "(long)");
            }
            if *coefficient != 1 || words.is_empty() {
                words.insert(0, coefficient.to_string());
            }
            words.join(" * ")
        };
        if self.0.is_empty() { "0".into() } else { self.0.iter().map(summand).collect::<Vec<_>>().join(" + ") }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    NotNegative(Polynomial),
    Zero(Polynomial),
    PowerOfTwo(Quantity),
    /// The first is a multiple of the second.
    Multiple(Polynomial, Polynomial),
}

impl Condition {
    pub fn at_least(quantity: Quantity, least: i128) -> Self {
        Self::NotNegative(Polynomial::of(quantity, 1, -least))
    }

    pub fn at_most(quantity: Quantity, most: i128) -> Self {
        Self::NotNegative(Polynomial::of(quantity, -1, most))
    }

    pub fn exactly(quantity: Quantity, value: i128) -> Self {
        Self::Zero(Polynomial::of(quantity, -1, value))
    }

    pub fn quantities(&self) -> Vec<Quantity> {
        let factors = |polynomial: &Polynomial| polynomial.0.iter().flat_map(|part| part.1.clone()).collect::<Vec<_>>();
        match self {
            Self::NotNegative(polynomial) | Self::Zero(polynomial) => factors(polynomial),
            Self::PowerOfTwo(quantity) => vec![*quantity],
            Self::Multiple(whole, part) => [factors(whole), factors(part)].concat(),
        }
    }

    /// Whether `guess` breaks the condition.
    pub fn excludes(&self, kernel: &Kernel, guess: &Guess) -> bool {
        let holds = match self {
            Self::NotNegative(polynomial) => polynomial.value(kernel, guess).map(|value| value >= 0),
            Self::Zero(polynomial) => polynomial.value(kernel, guess).map(|value| value == 0),
            Self::PowerOfTwo(quantity) => {
                quantity.value(kernel, guess).map(|value| value > 0 && value.count_ones() == 1)
            }
            Self::Multiple(whole, part) => whole
                .value(kernel, guess)
                .zip(part.value(kernel, guess))
                .map(|(whole, part)| whole.checked_rem(part) == Some(0)),
        };
        holds == Some(false)
    }

    /// The condition as a requirement, in the kernel's own names.
    pub fn text(&self, kernel: &Kernel) -> String {
        let compared = |polynomial: &Polynomial, relations: [&str; 2]| {
            let (larger, smaller) = (polynomial.side(1), polynomial.side(-1));
            let is_number = |side: &Polynomial| side.0.iter().all(|part| part.1.is_empty());
            match is_number(&smaller) || (larger.has_input() && !smaller.has_input()) {
                true => format!("{} {} {}", larger.text(kernel), relations[0], smaller.text(kernel)),
                false => format!("{} {} {}", smaller.text(kernel), relations[1], larger.text(kernel)),
            }
        };
        let operand = |polynomial: &Polynomial| match polynomial.text(kernel) {
            text if text.contains(' ') => format!("({text})"),
            text => text,
        };
        match self {
            Self::NotNegative(polynomial) => compared(polynomial, [">=", "<="]),
            Self::Zero(polynomial) => compared(polynomial, ["==", "=="]),
            Self::PowerOfTwo(quantity) => format!("pow2({})", quantity.text(kernel)),
            Self::Multiple(whole, part) => format!("{} % {} == 0", operand(whole), operand(part)),
        }
    }
}
