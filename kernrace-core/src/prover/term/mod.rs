//! Hash-consed terms over the mathematical integers.
//!
//! A term is a polynomial over *atoms*, which are all nodes but constants and sums. A truth value
//! is 0 or 1. The constructors normalise, so that equal terms are mostly the same [`Term`], and
//! each term knows a range that holds for all values of its symbols.

mod arithmetic;
mod bitwise;
mod division;
mod logic;
mod range;
mod substitute;

use std::rc::Rc;

pub use range::{INFINITY, Range, finite_product, floor_quotient, gcd};
use rustc_hash::FxHashMap;
pub use substitute::Substitution;

/// Names a node of [`Terms`]. A term is newer than its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

impl Term {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    pub const FALSE: Self = Self::ZERO;
    pub const TRUE: Self = Self::ONE;
}

/// An uninterpreted function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Function(pub(super) u32);

/// Marks that a client puts on symbols and functions. A term has those of all its parts.
pub type Tags = u16;

/// A bitwise operation on two's-complement integers of unbounded width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOperation {
    And,
    Or,
    Xor,
}

/// The shape of a term.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(i128),
    /// An unknown within its range, numbered by age.
    Symbol(u32),
    /// A constant plus multiples of atoms, sorted by atom.
    Sum(i128, Rc<[(Term, i128)]>),
    /// Two or more sorted atoms, none of them a product.
    Product(Rc<[Term]>),
    /// Rounds down. It is 0 unless the divisor is positive.
    Quotient(Term, Term),
    /// Never negative. It is 0 unless the divisor is positive.
    Remainder(Term, Term),
    /// Two to the power of the operand, clamped to `0..=64`.
    Power(Term),
    Bits(BitOperation, Term, Term),
    Select(Term, Term, Term),
    Apply(Function, Rc<[Term]>),
    NonNegative(Term),
    IsZero(Term),
    Not(Term),
    /// The conjunction of two or more sorted truth values.
    All(Rc<[Term]>),
}

impl Node {
    /// Calls `visit` with each operand.
    pub fn for_each_operand(&self, mut visit: impl FnMut(Term)) {
        match self {
            Self::Constant(_) | Self::Symbol(_) => {}
            Self::Sum(_, parts) => parts.iter().for_each(|part| visit(part.0)),
            Self::Product(operands) | Self::Apply(_, operands) | Self::All(operands) => {
                operands.iter().for_each(|operand| visit(*operand));
            }
            Self::Power(a) | Self::NonNegative(a) | Self::IsZero(a) | Self::Not(a) => visit(*a),
            Self::Quotient(a, b) | Self::Remainder(a, b) | Self::Bits(_, a, b) => {
                visit(*a);
                visit(*b);
            }
            Self::Select(a, b, c) => {
                visit(*a);
                visit(*b);
                visit(*c);
            }
        }
    }
}

struct Entry {
    node: Node,
    range: Range,
    tags: Tags,
    depth: u16,
    /// The age of the newest symbol or function inside.
    newest: u32,
}

struct Signature {
    range: Range,
    tags: Tags,
    age: u32,
    injective: bool,
}

/// The store of all terms of one proof.
pub struct Terms {
    entries: Vec<Entry>,
    known: FxHashMap<Node, Term>,
    functions: Vec<Signature>,
    age: u32,
    /// How many operands all terms have.
    operands: usize,
    /// Stand for sums and products that are too large to normalise.
    large_sum: Function,
    large_product: Function,
}

impl Default for Terms {
    fn default() -> Self {
        let (entries, known, functions) = (Vec::with_capacity(256), FxHashMap::default(), Vec::new());
        let mut terms =
            Self { entries, known, functions, age: 0, operands: 0, large_sum: Function(0), large_product: Function(0) };
        terms.intern(Node::Constant(0), Range::point(0));
        terms.intern(Node::Constant(1), Range::point(1));
        terms.large_sum = terms.function(Range::ALL, 0);
        terms.large_product = terms.function(Range::ALL, 0);
        terms
    }
}

impl Terms {
    /// The size of all terms, in units of about 200 bytes.
    pub fn size(&self) -> usize {
        self.entries.len() + self.operands / 16
    }

    #[inline(always)]
    pub fn node(&self, term: Term) -> &Node {
        &self.entries[term.0 as usize].node
    }

    #[inline(always)]
    pub fn range(&self, term: Term) -> Range {
        self.entries[term.0 as usize].range
    }

    #[inline(always)]
    pub fn tags(&self, term: Term) -> Tags {
        self.entries[term.0 as usize].tags
    }

    pub fn depth(&self, term: Term) -> u16 {
        self.entries[term.0 as usize].depth
    }

    /// A moment to compare with in [`Self::is_older`].
    pub fn now(&self) -> u32 {
        self.age
    }

    /// Whether all symbols and functions of `term` existed at `moment`.
    #[inline(always)]
    pub fn is_older(&self, term: Term, moment: u32) -> bool {
        self.entries[term.0 as usize].newest <= moment
    }

    pub fn existed(&self, function: Function, moment: u32) -> bool {
        self.functions[function.0 as usize].age <= moment
    }

    #[inline(always)]
    pub fn as_constant(&self, term: Term) -> Option<i128> {
        match self.node(term) {
            Node::Constant(value) => Some(*value),
            _ => None,
        }
    }

    pub fn constant(&mut self, value: i128) -> Term {
        match value {
            0 => Term::ZERO,
            1 => Term::ONE,
            _ => self.intern(Node::Constant(value), Range::point(value)),
        }
    }

    /// A new unknown, or the constant if `range` leaves no choice.
    pub fn symbol(&mut self, range: Range, tags: Tags) -> Term {
        if range.low == range.high {
            return self.constant(range.low);
        }
        self.age += 1;
        self.entries.push(Entry { node: Node::Symbol(self.age), range, tags, depth: 0, newest: self.age });
        Term(self.entries.len() as u32 - 1)
    }

    /// Shrinks the range of a symbol, or notes what always holds of another term. An empty range
    /// is ignored.
    pub fn narrow(&mut self, term: Term, range: Range) {
        let narrowed = self.range(term).meet(range);
        if narrowed.low <= narrowed.high {
            self.entries[term.0 as usize].range = narrowed;
        }
    }

    /// A new function with results in `range`.
    pub fn function(&mut self, range: Range, tags: Tags) -> Function {
        self.age += 1;
        self.functions.push(Signature { range, tags, age: self.age, injective: false });
        Function(self.functions.len() as u32 - 1)
    }

    /// Lets a function that has not been applied yet pass as made at `moment`.
    pub fn backdate(&mut self, function: Function, moment: u32) {
        self.functions[function.0 as usize].age = moment;
    }

    /// Lets a symbol that has not been used yet pass as older than every moment.
    pub fn make_ageless(&mut self, symbol: Term) {
        self.entries[symbol.0 as usize].newest = 0;
    }

    /// Shrinks the range of a function that has not been applied yet. An empty range is ignored.
    pub fn narrow_results(&mut self, function: Function, range: Range) {
        let signature = &mut self.functions[function.0 as usize];
        let narrowed = signature.range.meet(range);
        if narrowed.low <= narrowed.high {
            signature.range = narrowed;
        }
    }

    /// States that different arguments give different results.
    pub fn make_injective(&mut self, function: Function) {
        self.functions[function.0 as usize].injective = true;
    }

    pub fn is_injective(&self, function: Function) -> bool {
        self.functions[function.0 as usize].injective
    }

    pub fn apply(&mut self, function: Function, arguments: &[Term]) -> Term {
        let range = self.functions[function.0 as usize].range;
        self.make(Node::Apply(function, arguments.into()), range)
    }

    /// Calls `visit` once with each part of `roots`, and descends where it answers true.
    pub fn walk(&self, roots: &[Term], mut visit: impl FnMut(Term) -> bool) {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(term) = pending.pop() {
            if seen.insert(term) && visit(term) {
                self.node(term).for_each_operand(|operand| pending.push(operand));
            }
        }
    }

    /// Whether `part`, a symbol or an application, occurs in `term`.
    pub fn mentions(&self, term: Term, part: Term) -> bool {
        let mut found = false;
        self.walk(&[term], |inner| {
            found |= inner == part;
            !found && inner > part
        });
        found
    }

    /// Stores a node that is already normal, unless its range makes it a constant.
    fn make(&mut self, node: Node, range: Range) -> Term {
        if range.low == range.high { self.constant(range.low) } else { self.intern(node, range) }
    }

    fn intern(&mut self, node: Node, range: Range) -> Term {
        let vacant = match self.known.entry(node) {
            std::collections::hash_map::Entry::Occupied(known) => {
                // The operands may have been narrowed since.
                let term = *known.get();
                self.narrow(term, range);
                return term;
            }
            std::collections::hash_map::Entry::Vacant(vacant) => vacant,
        };
        let mut entry = Entry { node: vacant.key().clone(), range, tags: 0, depth: 0, newest: 0 };
        if let Node::Apply(function, _) = entry.node {
            let signature = &self.functions[function.0 as usize];
            (entry.tags, entry.newest) = (signature.tags, signature.age);
        }
        vacant.key().for_each_operand(|operand| {
            self.operands += 1;
            let operand = &self.entries[operand.0 as usize];
            entry.tags |= operand.tags;
            entry.depth = entry.depth.max(operand.depth.saturating_add(1));
            entry.newest = entry.newest.max(operand.newest);
        });
        self.entries.push(entry);
        *vacant.insert(Term(self.entries.len() as u32 - 1))
    }
}
