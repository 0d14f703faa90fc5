//! The typed tree: names are resolved, and every conversion and every read is a node.
//!
//! An expression is a *place* or a value. A place is read only by [`ExprKind::Load`] and written
//! only by `Assign`, `Compound` and `Step`. The span of an access is that of its place, or of the
//! whole call for a built-in, here and in the IR. Each node has one user.

use super::{Builtin, Names, Qualified, RecordId, Symbol, TypeId, Types};
use crate::arena::{Arena, Handle};
use crate::source::Span;

/// Names an [`Expr`].
pub type ExprId = Handle<Expr>;
/// Names a [`Stmt`].
pub type StmtId = Handle<Stmt>;
/// Names a [`Variable`].
pub type VariableId = Handle<Variable>;
/// Names a [`Function`].
pub type FunctionId = Handle<Function>;

/// A whole program.
#[derive(Clone, Debug, Default)]
pub struct Unit {
    /// The spellings of all symbols.
    pub names: Names,
    /// The types.
    pub types: Types,
    /// What stands at program scope, in source order.
    pub items: Vec<Item>,
    /// The `#pragma OPENCL ...` lines in order, each without `#pragma`.
    pub pragmas: Vec<String>,
    /// The expressions.
    pub exprs: Arena<Expr>,
    /// The statements.
    pub stmts: Arena<Stmt>,
    /// The variables and parameters.
    pub variables: Arena<Variable>,
    /// The functions, declared or defined.
    pub functions: Arena<Function>,
    /// Whether `size_t` is 32 bits wide.
    pub narrow_size_t: bool,
}

/// One thing at program scope.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    /// The definition of a record. One that is defined in a function comes before that function.
    Record(RecordId),
    /// The first declaration of a variable.
    Variable(VariableId),
    /// The definition of a function. Prototypes are not listed.
    Function(FunctionId),
}

/// A variable or a parameter.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name, empty for an unnamed parameter or a compound literal.
    pub name: Symbol,
    /// Where that name stands.
    pub span: Span,
    /// Its type and address space.
    pub ty: Qualified,
    /// How long it lives.
    pub storage: Storage,
    /// Its first value, of its own type.
    pub initializer: Option<ExprId>,
    /// What an `aligned` attribute asks for.
    pub align: Option<u64>,
    /// The bits of a scalar that is `const` and has a constant initializer.
    pub value: Option<u64>,
}

impl Variable {
    pub(crate) fn new(name: Symbol, span: Span, ty: Qualified, storage: Storage) -> Self {
        Self { name, span, ty, storage, initializer: None, align: None, value: None }
    }
}

/// How a [`Variable`] is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A parameter.
    Parameter,
    /// In a block, without `static`. It may still be `local` or `constant`.
    Block,
    /// In a block, with `static`.
    Static,
    /// At program scope.
    Program,
    /// With `extern`, and never defined.
    Extern,
}

/// A function.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its name, which overloads share.
    pub name: Symbol,
    /// Where that name is defined, or else first declared.
    pub span: Span,
    /// What it returns.
    pub result: TypeId,
    /// The parameters. Arrays have become pointers.
    pub parameters: Vec<VariableId>,
    /// Whether `...` follows them.
    pub is_variadic: bool,
    /// Whether it is a kernel.
    pub is_kernel: bool,
    /// Whether it is `overloadable`.
    pub is_overloadable: bool,
    /// The `reqd_work_group_size` attribute.
    pub required_local_size: Option<[u64; 3]>,
    /// Its other attributes as text, such as `vec_type_hint(float4)`.
    pub attributes: Vec<String>,
    /// A [`StmtKind::Block`], if the function is defined.
    pub body: Option<StmtId>,
    /// Its `goto` statements, by rising [`Jump::within`].
    pub jumps: Vec<Jump>,
    /// The calls of other functions in its body.
    pub calls: Vec<(FunctionId, Span)>,
}

/// One `goto`.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// The statement.
    pub from: Span,
    /// Its label.
    pub to: Span,
    /// The innermost block that holds both.
    pub within: StmtId,
}

/// A statement.
#[derive(Clone, Debug)]
pub struct Stmt {
    /// What it does.
    pub kind: StmtKind,
    /// All of it.
    pub span: Span,
}

/// What a [`Stmt`] does. A condition is a scalar or a pointer, and holds if it is not zero.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum StmtKind {
    /// Evaluates a value and drops it.
    Expr(ExprId),
    /// Declares one variable and runs its initializer.
    Declare(VariableId),
    /// A scope. An empty statement is an empty block.
    Block(Vec<StmtId>),
    If {
        condition: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    /// `for` and `while`. A `for` with a first clause is a block of that clause and this.
    Loop {
        head: Span,
        condition: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
    },
    DoWhile {
        head: Span,
        body: StmtId,
        condition: ExprId,
    },
    /// `value` is promoted, `body` is a block, and `cases` lists its `Case`s and `Default`.
    Switch {
        value: ExprId,
        body: StmtId,
        cases: Vec<StmtId>,
    },
    /// `case low ... high:`. Labels are statements of their own, always directly in a block.
    Case {
        low: i128,
        high: i128,
    },
    Default,
    Label(Symbol),
    Goto(Symbol),
    Break,
    Continue,
    /// The value has the function's result type, which may be `void`.
    Return(Option<ExprId>),
}

/// An expression.
#[derive(Clone, Debug)]
pub struct Expr {
    /// What it computes.
    pub kind: ExprKind,
    /// Its type. For a place, the qualifiers and the address space are the place's.
    pub ty: Qualified,
    /// All of it, without enclosing parentheses.
    pub span: Span,
    /// Whether evaluating it may write something or leave it by a jump.
    pub has_effects: bool,
    pub(crate) depth: u16,
}

/// What an [`Expr`] computes.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum ExprKind {
    /// The zero-extended bits of an integer or a `bool`: a literal, an enumerator or a `sizeof`.
    Integer(u64),
    /// A literal, already rounded to its type.
    Float(f64),
    /// A constant that drivers define, such as `CLK_LOCAL_MEM_FENCE` or `NAN`, with our bits for it.
    Named {
        name: Symbol,
        bits: u64,
    },

    /// A place: a string literal, without its final zero. As an initializer it is a value that has
    /// the type of the array, cut or filled with zeros to fit.
    String(Box<[u8]>),
    /// A place.
    Variable(VariableId),
    /// A place: a compound literal, as an unnamed variable with an initializer.
    Literal(VariableId),
    /// A place: `*pointer`.
    Deref(ExprId),
    /// A place: `pointer[index]`. The index is any integer.
    Index {
        pointer: ExprId,
        index: ExprId,
    },
    /// A field by position, a place if `base` is. `p->f` is a member of `*p`.
    Member {
        base: ExprId,
        field: u32,
    },
    /// Components of a vector, a place if `base` is. `.hi` and `.odd` of three name the fourth.
    Swizzle {
        base: ExprId,
        lanes: Box<[u8]>,
    },
    /// `vector[index]` with an index that is not constant, a place if `base` is.
    Lane {
        base: ExprId,
        index: ExprId,
    },

    /// Reads a place.
    Load(ExprId),
    /// `&place`.
    AddressOf(ExprId),
    /// A pointer to the first element of an array.
    Decay(ExprId),
    /// A cast, written or implied: between scalars and pointers, from a scalar of the component
    /// type to a vector, from an integer to a sampler or an event, or to `void`.
    Convert {
        operand: ExprId,
        is_explicit: bool,
    },
    /// The operand has the result's type, except for `!`.
    Unary(UnaryOp, ExprId),
    /// Both operands have one type, except for shifts (a scalar count may go with a vector), `&&`
    /// and `||` on scalars, and a pointer (always on the left) plus or minus an integer.
    Binary(BinaryOp, ExprId, ExprId),
    /// `?:`. A vector condition picks by its components' top bits, and evaluates both sides.
    Conditional {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Comma(ExprId, ExprId),
    /// The value has the place's type.
    Assign {
        place: ExprId,
        value: ExprId,
    },
    /// `place op= value`: the place's value is converted to `computed_as`, and the result back.
    Compound {
        op: BinaryOp,
        place: ExprId,
        value: ExprId,
        computed_as: TypeId,
    },
    /// `++` and `--`.
    Step {
        place: ExprId,
        is_increment: bool,
        is_postfix: bool,
    },
    /// A vector of scalars and vectors of its component type, which fill it exactly.
    Vector(Vec<ExprId>),
    /// Only as an initializer: elements or fields by rising position. The rest are zero.
    Aggregate(Vec<(u64, ExprId)>),
    /// The arguments have the parameters' types.
    Call {
        function: FunctionId,
        arguments: Vec<ExprId>,
    },
    /// The arguments have the types of the overload that was chosen.
    Builtin {
        name: Symbol,
        builtin: Builtin,
        arguments: Vec<ExprId>,
    },
    /// `({ block; value; })`. The value is in the block's scope.
    Statements {
        block: StmtId,
        value: Option<ExprId>,
    },
    /// An annotation, of type `void`. A device does not evaluate it.
    Annotation {
        kind: Annotation,
        condition: ExprId,
    },
    /// An annotation that is ignored, or the condition of an assertion that cannot be checked. Of type `void`.
    Hint,
    /// Something that is not modelled, such as inline assembly.
    Unsupported(&'static str),
}

/// An annotation that counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Annotation {
    Requires,
    Assume,
    Assert,
}

/// An operator with one operand. Unary plus is only a conversion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    /// `-`.
    Negate,
    /// `~`.
    Complement,
    /// `!`.
    Not,
}

/// An operator with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl BinaryOp {
    /// How the operator is written.
    pub const fn text(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::BitXor => "^",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
            Self::Less => "<",
            Self::Greater => ">",
            Self::LessOrEqual => "<=",
            Self::GreaterOrEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::And => "&&",
            Self::Or => "||",
        }
    }
}

impl ExprKind {
    /// Calls `visit` with each operand, in source order. It does not enter the block of
    /// [`Self::Statements`] or the initializer of [`Self::Literal`].
    pub fn for_each_operand(&self, mut visit: impl FnMut(ExprId)) {
        match self {
            Self::Integer(_)
            | Self::Float(_)
            | Self::Named { .. }
            | Self::String(_)
            | Self::Variable(_)
            | Self::Literal(_)
            | Self::Statements { value: None, .. }
            | Self::Hint
            | Self::Unsupported(_) => {}
            Self::Deref(only)
            | Self::Member { base: only, .. }
            | Self::Swizzle { base: only, .. }
            | Self::Load(only)
            | Self::AddressOf(only)
            | Self::Decay(only)
            | Self::Convert { operand: only, .. }
            | Self::Unary(_, only)
            | Self::Step { place: only, .. }
            | Self::Statements { value: Some(only), .. }
            | Self::Annotation { condition: only, .. } => visit(*only),
            Self::Index { pointer: first, index: second }
            | Self::Lane { base: first, index: second }
            | Self::Binary(_, first, second)
            | Self::Comma(first, second)
            | Self::Assign { place: first, value: second }
            | Self::Compound { place: first, value: second, .. } => {
                visit(*first);
                visit(*second);
            }
            Self::Conditional { condition, then, otherwise } => {
                [*condition, *then, *otherwise].into_iter().for_each(visit);
            }
            Self::Vector(all) | Self::Call { arguments: all, .. } | Self::Builtin { arguments: all, .. } => {
                all.iter().copied().for_each(visit);
            }
            Self::Aggregate(parts) => parts.iter().for_each(|part| visit(part.1)),
        }
    }
}

impl Unit {
    /// Whether `expr` is a place.
    pub fn is_place(&self, mut expr: ExprId) -> bool {
        loop {
            match self.exprs[expr].kind {
                ExprKind::Member { base, .. } | ExprKind::Swizzle { base, .. } | ExprKind::Lane { base, .. } => {
                    expr = base;
                }
                ExprKind::String(_)
                | ExprKind::Variable(_)
                | ExprKind::Literal(_)
                | ExprKind::Deref(_)
                | ExprKind::Index { .. } => return true,
                _ => return false,
            }
        }
    }

    /// The kernels that the program defines, in source order.
    pub fn kernels(&self) -> impl Iterator<Item = FunctionId> {
        self.items.iter().filter_map(|item| match *item {
            Item::Function(function) if self.functions[function].is_kernel => Some(function),
            _ => None,
        })
    }
}
