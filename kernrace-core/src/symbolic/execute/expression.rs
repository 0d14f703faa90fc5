//! The value of an expression: an integer in the range of its type, or the bits of a float.

use super::{Executor, type_range};
use crate::ir::{Binary, Comparison, ExprId, ExprKind, Math, ObjectId, Origin, Scalar, Space, Unary};
use crate::prover::{BitOperation, Range, Substitution, Term, Terms};
use crate::symbolic::state::State;
use crate::symbolic::tags::{ARGUMENT, DATA, GROUP, ITEM, POINTER};

/// A function that proofs leave uninterpreted, with the types of its operand and its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Negate(Scalar),
    Binary(Binary, Scalar),
    Compare(Comparison, Scalar),
    Convert(Scalar, Scalar),
    Math(Math, Scalar, Scalar, usize),
    /// A component of a texel of a read-only image, by the types of the coordinates and the result.
    Texel(usize, Scalar, Scalar, usize),
}

/// C's division, which rounds towards zero, by a positive divisor.
pub fn truncated(
    terms: &mut Terms,
    dividend: Term,
    divisor: Term,
    operation: fn(&mut Terms, Term, Term) -> Term,
) -> Term {
    let (natural, plain) = (terms.non_negative(dividend), operation(terms, dividend, divisor));
    if natural == Term::TRUE {
        return plain;
    }
    let opposite = terms.scale(dividend, -1);
    let mirrored = operation(terms, opposite, divisor);
    let mirrored = terms.scale(mirrored, -1);
    terms.select(natural, plain, mirrored)
}

/// `exact` as a value of `ty`. A signed `int` or `long` is assumed not to overflow.
pub fn arithmetic_result(terms: &mut Terms, exact: Term, ty: Scalar) -> Term {
    if matches!(ty, Scalar::I32 | Scalar::I64 | Scalar::Pointer) { exact } else { terms.wrap(exact, type_range(ty)) }
}

impl Executor<'_> {
    pub fn evaluate(&mut self, id: ExprId, state: &mut State) -> Term {
        let kernel = self.kernel;
        let ty = kernel.exprs[id].ty;
        match kernel.exprs[id].kind {
            ExprKind::Constant(bits) => self.theory.terms.constant(ty.value_of(bits)),
            ExprKind::Variable(variable) => {
                let value = self.slice.slot(variable).and_then(|slot| state.values[slot]);
                let value = value.unwrap_or_else(|| self.unknown(type_range(ty), ITEM));
                if ty == Scalar::Bool && !self.theory.terms.is_truth(value) {
                    self.theory.terms.is_nonzero(value)
                } else {
                    value
                }
            }
            ExprKind::Input(input) => self.theory.inputs[input.index()],
            ExprKind::Query(query, dimension) => {
                let value = self.theory.launch.query(&mut self.theory.terms, query, dimension);
                self.theory.terms.wrap(value, type_range(ty))
            }
            ExprKind::AddressOf(object) => self.address_of(object),
            ExprKind::Size(object) => self.size_of(object),
            ExprKind::Offset { pointer, index, stride } => {
                let (pointer, index) = (self.evaluate(pointer, state), self.evaluate(index, state));
                self.theory.terms.sum(0, &[(pointer, 1), (index, stride.into())])
            }
            ExprKind::Unary(operation, operand) => {
                let operand = self.evaluate(operand, state);
                self.unary(operation, ty, operand)
            }
            ExprKind::Binary(operation, a, b) => {
                let (a, b) = (self.evaluate(a, state), self.evaluate(b, state));
                self.binary(operation, ty, a, b)
            }
            ExprKind::Compare(comparison, a, b) => {
                let compared = kernel.exprs[a].ty;
                let (a, b) = (self.evaluate(a, state), self.evaluate(b, state));
                self.compare(comparison, compared, a, b)
            }
            ExprKind::Select(condition, then, otherwise) => self.choose(condition, then, otherwise, state),
            ExprKind::Convert(operand) if ty.is_float() || kernel.exprs[operand].ty.is_float() => {
                let value = self.evaluate(operand, state);
                self.uninterpreted(Operation::Convert(kernel.exprs[operand].ty, ty), type_range(ty), &[value])
            }
            ExprKind::Convert(operand) | ExprKind::Reinterpret(operand) => {
                let value = self.evaluate(operand, state);
                self.convert(value, kernel.exprs[operand].ty, ty, state)
            }
            ExprKind::Math(Math::OtherWorkItem, ref operands) => {
                let (own, theory) = (self.evaluate(operands[0], state), &mut self.theory);
                for &id in &theory.launch.item_ids[theory.partner_ids.len()..] {
                    theory
                        .partner_ids
                        .push((id, theory.terms.symbol(theory.terms.range(id), theory.terms.tags(id) | ITEM)));
                }
                theory.terms.substitute(own, &mut Substitution::of(theory.partner_ids.iter().copied()))
            }
            ExprKind::Math(function, ref operands) => {
                let operand_type = operands.first().map_or(ty, |first| kernel.exprs[*first].ty);
                let values: Vec<Term> = operands.iter().map(|operand| self.evaluate(*operand, state)).collect();
                let counts_bits = matches!(function, Math::Clz | Math::Ctz | Math::Popcount);
                let range = if counts_bits { Range::new(0, operand_type.bits().into()) } else { type_range(ty) };
                self.uninterpreted(Operation::Math(function, operand_type, ty, values.len()), range, &values)
            }
        }
    }

    fn choose(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId, state: &mut State) -> Term {
        let condition = self.evaluate(condition, state);
        if let Some(known) = self.theory.terms.as_constant(condition) {
            return self.evaluate(if known == 1 { then } else { otherwise }, state);
        }
        let [then, otherwise] =
            [(condition, then), (self.theory.terms.not(condition), otherwise)].map(|(chosen, case)| {
                state.path.push(chosen);
                let value = self.evaluate(case, state);
                state.path.pop();
                value
            });
        self.theory.terms.select(condition, then, otherwise)
    }

    pub fn address_of(&mut self, object: ObjectId) -> Term {
        *self.addresses[object.index()].get_or_insert_with(|| {
            let object = &self.kernel.objects[object];
            let owner = match object.space {
                Space::Private => ITEM,
                Space::Local => GROUP,
                Space::Global | Space::Constant => 0,
            };
            // The host may pass a null buffer.
            let lowest = if matches!(object.origin, Origin::Buffer) { 0 } else { 1 << 12 };
            let address = self.theory.terms.symbol(Range::new(lowest, 1 << 60), POINTER | owner);
            self.theory.terms.make_ageless(address);
            address
        })
    }

    fn size_of(&mut self, object: ObjectId) -> Term {
        if let Some(known) = self.theory.sizes.iter().find(|known| known.0 == object) {
            return known.1;
        }
        let size = self.theory.terms.symbol(Range::new(0, 1 << 48), ARGUMENT);
        self.theory.sizes.push((object, size));
        size
    }

    pub(super) fn uninterpreted(&mut self, operation: Operation, range: Range, operands: &[Term]) -> Term {
        let terms = &mut self.theory.terms;
        let function = *self.operations.entry(operation).or_insert_with(|| {
            let function = terms.function(range, DATA);
            terms.backdate(function, 0);
            function
        });
        terms.apply(function, operands)
    }

    /// The value of type `to` with the same low bits.
    fn convert(&mut self, value: Term, from: Scalar, to: Scalar, state: &State) -> Term {
        let (source, target) = (type_range(from), type_range(to));
        let terms = &mut self.theory.terms;
        let keeps_address =
            terms.tags(value) & POINTER != 0 && to.bytes() == 8 && (from == Scalar::Pointer || to == Scalar::Pointer);
        if source.is_within(target) || keeps_address {
            return value;
        }
        if matches!(from, Scalar::I32 | Scalar::I64) && !terms.range(value).is_within(source) {
            // Wrapping would hide that a signed value did not overflow.
            let width = |part: &(Term, i128)| terms.range(part.0).scaled(part.1).width();
            let widest = terms.summands(value).1.into_iter().max_by_key(width).map(|part| part.0);
            let (guard, fits) = (terms.all(&state.path), terms.within(value, source));
            let fact = terms.implies(guard, fits);
            self.theory.facts.pass(self.order, widest, fact);
        }
        terms.wrap(value, target)
    }

    fn unary(&mut self, operation: Unary, ty: Scalar, operand: Term) -> Term {
        let terms = &mut self.theory.terms;
        match operation {
            Unary::Negate if ty.is_float() => self.uninterpreted(Operation::Negate(ty), type_range(ty), &[operand]),
            Unary::Negate => {
                let exact = terms.scale(operand, -1);
                arithmetic_result(terms, exact, ty)
            }
            Unary::Not if ty == Scalar::Bool => terms.not(operand),
            Unary::Not => terms.sum(if ty.is_signed() { -1 } else { ty.range().1 }, &[(operand, -1)]),
        }
    }

    fn compare(&mut self, comparison: Comparison, ty: Scalar, a: Term, b: Term) -> Term {
        if ty.is_float() {
            let tested = if comparison == Comparison::NotEqual { Comparison::Equal } else { comparison };
            let outcome = self.uninterpreted(Operation::Compare(tested, ty), Range::BOOLEAN, &[a, b]);
            return if tested == comparison {
                self.theory.terms.is_nonzero(outcome)
            } else {
                self.theory.terms.is_zero(outcome)
            };
        }
        let terms = &mut self.theory.terms;
        match comparison {
            Comparison::Equal => terms.equal(a, b),
            Comparison::NotEqual => terms.differ(a, b),
            Comparison::Less => terms.less(a, b),
            Comparison::LessOrEqual => terms.at_most(a, b),
        }
    }

    fn binary(&mut self, operation: Binary, ty: Scalar, a: Term, b: Term) -> Term {
        let range = type_range(ty);
        if ty.is_float() {
            return self.uninterpreted(Operation::Binary(operation, ty), range, &[a, b]);
        }
        let terms = &mut self.theory.terms;
        let exact = match operation {
            Binary::Add => terms.add(a, b),
            Binary::Subtract => terms.subtract(a, b),
            Binary::Multiply => terms.multiply(a, b),
            Binary::Multiply24 if ty.is_signed() => terms.multiply(a, b),
            Binary::Multiply24 => {
                let narrow = Range::new(0, (1 << 24) - 1);
                let (fit, product) = ([terms.within(a, narrow), terms.within(b, narrow)], terms.multiply(a, b));
                let (fit, product) = (terms.all(&fit), terms.wrap(product, range));
                return self.defined_if(fit, product, Operation::Binary(operation, ty), range, [a, b]);
            }
            Binary::Divide | Binary::Remainder => return self.divide(operation, ty, a, b),
            Binary::And => return terms.bits(BitOperation::And, a, b),
            Binary::Or => return terms.bits(BitOperation::Or, a, b),
            Binary::Xor => return terms.bits(BitOperation::Xor, a, b),
            Binary::ShiftLeft | Binary::ShiftRight => {
                let count = terms.remainder_by(b, ty.bits().into());
                let power = terms.power_of_two(count);
                if operation == Binary::ShiftRight {
                    return terms.quotient(a, power);
                }
                let shifted = terms.multiply(a, power);
                return terms.wrap(shifted, range);
            }
            Binary::Min => return terms.min(a, b),
            Binary::Max => return terms.max(a, b),
        };
        arithmetic_result(terms, exact, ty)
    }

    fn divide(&mut self, operation: Binary, ty: Scalar, a: Term, b: Term) -> Term {
        let terms = &mut self.theory.terms;
        let on_naturals = if operation == Binary::Divide { Terms::quotient } else { Terms::remainder };
        let mut result = if ty.is_signed() { truncated(terms, a, b, on_naturals) } else { on_naturals(terms, a, b) };
        if ty.is_signed() && terms.range(b).low < 0 {
            let (natural, opposite) = (terms.non_negative(b), terms.scale(b, -1));
            let mirrored = truncated(terms, a, opposite, on_naturals);
            let mirrored = terms.scale(mirrored, if operation == Binary::Divide { -1 } else { 1 });
            let mirrored = arithmetic_result(terms, mirrored, ty);
            result = terms.select(natural, result, mirrored);
        }
        let defined = terms.is_nonzero(b);
        self.defined_if(defined, result, Operation::Binary(operation, ty), type_range(ty), [a, b])
    }

    /// `value` if `defined` holds, and otherwise whatever the device makes of the operands.
    fn defined_if(
        &mut self,
        defined: Term,
        value: Term,
        operation: Operation,
        range: Range,
        operands: [Term; 2],
    ) -> Term {
        if defined == Term::TRUE {
            return value;
        }
        let otherwise = self.uninterpreted(operation, range, &operands);
        self.theory.terms.select(defined, value, otherwise)
    }
}
