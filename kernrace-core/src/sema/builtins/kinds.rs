//! What each built-in function means, and what it does through its pointers.

use crate::primitives::{Combiner, ImageProperty, Math, Query, Rounding, Scalar, Scope};
use crate::sema::AddressSpace;

/// The meaning of a built-in function. Several names may share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Builtin {
    /// A work-item function. All but `WorkDim` and `SubGroupSize` take a dimension.
    Query(Query),
    /// A work-item function that is arithmetic on others.
    Derived(DerivedQuery),
    /// This function of each component.
    Math(Math),
    /// The same, to the device's own precision: `native_sin`, `half_exp`.
    Approximate(Math),
    /// A pure function of integers, or of any numbers.
    Integer(IntegerFunction),
    /// A pure function of floats.
    Float(FloatFunction),
    /// A float function that writes a second result through its last argument.
    TwoResults(TwoResults),
    /// A pure function of each component, whose value is not modelled.
    Unknown(&'static str),
    /// `convert_*`.
    Convert {
        to: Scalar,
        lanes: u8,
        saturate: bool,
        rounding: Option<Rounding>,
    },
    /// `as_*`.
    Reinterpret {
        to: Scalar,
        lanes: u8,
    },
    /// `vload*(offset, p)`: reads `lanes` elements of `p` from `offset * stride` on.
    VectorLoad {
        lanes: u8,
        stride: u8,
        is_half: bool,
    },
    /// `vstore*(data, offset, p)`: writes `lanes` elements of `p` from `offset * stride` on.
    VectorStore {
        lanes: u8,
        stride: u8,
        is_half: bool,
        rounding: Option<Rounding>,
    },
    /// An indivisible access to what the first argument points to. With `is_c11`, memory orders
    /// and a scope may follow the operands.
    Atomic {
        function: AtomicFunction,
        is_c11: bool,
    },
    /// `atomic_init`, a plain write through the first argument.
    AtomicInit,
    /// `barrier`, `work_group_barrier` or `sub_group_barrier`. The first argument has the flags.
    Barrier(Scope),
    /// `mem_fence` and its kin.
    Fence,
    /// `(destination, source, count, [stride,] event)`. The stride is that of the global side.
    AsyncCopy {
        is_strided: bool,
    },
    /// `wait_group_events(count, events)`.
    Wait,
    /// A function that the whole group or sub-group must reach together.
    Collective(Scope, CollectiveFunction),
    /// `read_image*(image, [sampler,] coordinates, ...)`, with this component type.
    ImageRead(Scalar),
    /// `write_image*(image, coordinates, [level,] texel)`, with this component type.
    ImageWrite(Scalar),
    ImageQuery(ImageProperty),
    /// `get_image_dim`.
    ImageSize,
    /// `to_global`, `to_local` or `to_private`.
    ToSpace(AddressSpace),
    Printf,
    /// `prefetch`, which touches nothing.
    Prefetch,
    /// Its first argument: `__builtin_expect`.
    Identity,
    /// The sum, assumed not to overflow: `__add_noovfl_int` and its kin. No driver knows them.
    ExactSum(Scalar),
    /// Whether the unsigned sum of all arguments fits their type: `__add_noovfl`.
    SumFits,
    /// Only in an annotation that is assumed: speaks of every pair of work-items.
    Pair(PairFunction),
    /// Pipes, device-side enqueue and the like. The result has the type of this name, or is `void`.
    /// An empty name stands for the first argument's type.
    Unsupported(Option<&'static str>),
    /// Only in requirements.
    Requirement(RequirementFunction),
}

/// See [`Builtin::Derived`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum DerivedQuery {
    GlobalLinearId,
    LocalLinearId,
    SubGroupId,
    SubGroupLocalId,
    SubGroupSize,
    NumSubGroups,
}

/// See [`Builtin::Integer`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum IntegerFunction {
    Abs,
    AbsDiff,
    AddSat,
    SubSat,
    Hadd,
    Rhadd,
    Clamp,
    Min,
    Max,
    MadHi,
    MadSat,
    Mul24,
    Mad24,
    Rotate,
    Upsample,
    Any,
    All,
    Select,
    Bitselect,
    Shuffle,
    Shuffle2,
    /// `amd_bitalign` with a unit of 1 and `amd_bytealign` with a unit of 8.
    Align(u8),
    /// `amd_bfe`.
    ExtractBits,
    /// `__is_pow2`, which holds of 0 too. No driver knows it.
    IsPow2,
    /// `__mod_pow2`. No driver knows it.
    ModPow2,
}

/// See [`Builtin::Float`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum FloatFunction {
    Mad,
    Divide,
    Recip,
    Degrees,
    Radians,
    Mix,
    Step,
    Smoothstep,
    Sign,
    Nan,
    Dot,
    Cross,
    Length,
    Distance,
    Normalize,
    IsEqual,
    IsNotEqual,
    IsGreater,
    IsGreaterEqual,
    IsLess,
    IsLessEqual,
    IsLessGreater,
    IsFinite,
    IsInf,
    IsNan,
    IsNormal,
    IsOrdered,
    IsUnordered,
    Signbit,
}

/// See [`Builtin::TwoResults`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum TwoResults {
    Fract,
    Modf,
    Sincos,
    Frexp,
    LgammaR,
    Remquo,
}

/// See [`Builtin::Atomic`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum AtomicFunction {
    Load,
    Store,
    Exchange,
    /// `atomic_cmpxchg(p, old, new)`, or with `is_c11` `(p, &expected, new)`. A weak one may fail for no reason.
    CompareExchange {
        is_weak: bool,
    },
    Update(Combiner),
    Increment,
    Decrement,
    TestAndSet,
    Clear,
}

/// See [`Builtin::Collective`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum CollectiveFunction {
    All,
    Any,
    Broadcast,
    Reduce(Combiner),
    InclusiveScan(Combiner),
    ExclusiveScan(Combiner),
    Shuffle,
    ShuffleXor,
    ShuffleUp,
    ShuffleDown,
}

/// See [`Builtin::Pair`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PairFunction {
    /// The other work-item's value: `__other_int`.
    Other,
    /// Both have the same value: `__uniform_int`.
    Uniform,
    /// Their values differ: `__distinct_int`.
    Distinct,
    /// It holds for both: `__all`.
    Both,
    /// It does not hold for both: `__exclusive`.
    Exclusive,
}

/// See [`Builtin::Requirement`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum RequirementFunction {
    Size,
    Distinct,
    All,
    Pow2,
}

/// What a built-in does with the memory that one of its arguments points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum PointerUse {
    Read,
    Write,
    /// A plain read, and a plain write if the exchange fails.
    ReadThenWrite,
    AtomicRead,
    AtomicWrite,
}

impl Builtin {
    /// What a call does through the argument at `position`. It touches one pointee, except where
    /// the variant's own comment gives a range.
    pub fn pointer_use(self, position: usize) -> Option<PointerUse> {
        Some(match (self, position) {
            (Self::TwoResults(TwoResults::Remquo), 1) => return None,
            (Self::TwoResults(_), 1 | 2)
            | (Self::VectorStore { .. }, 2)
            | (Self::AtomicInit | Self::AsyncCopy { .. }, 0) => PointerUse::Write,
            (Self::VectorLoad { .. } | Self::AsyncCopy { .. } | Self::Wait, 1) => PointerUse::Read,
            (Self::Atomic { function: AtomicFunction::Load, .. }, 0) => PointerUse::AtomicRead,
            (Self::Atomic { .. }, 0) => PointerUse::AtomicWrite,
            (Self::Atomic { function: AtomicFunction::CompareExchange { .. }, is_c11: true }, 1) => {
                PointerUse::ReadThenWrite
            }
            _ => return None,
        })
    }

    /// Whether a call may write memory or wait for other work-items.
    pub fn has_effects(self) -> bool {
        matches!(
            self,
            Self::TwoResults(_)
                | Self::VectorStore { .. }
                | Self::Atomic { .. }
                | Self::AtomicInit
                | Self::Barrier(_)
                | Self::Fence
                | Self::AsyncCopy { .. }
                | Self::Wait
                | Self::Collective(..)
                | Self::ImageWrite(_)
                | Self::Printf
                | Self::Unsupported(_)
        )
    }
}

impl AtomicFunction {
    /// How many arguments stand between the pointer and the memory orders.
    pub fn operands(self) -> usize {
        match self {
            Self::Load | Self::Increment | Self::Decrement | Self::TestAndSet | Self::Clear => 0,
            Self::Store | Self::Exchange | Self::Update(_) => 1,
            Self::CompareExchange { .. } => 2,
        }
    }

    /// How many memory orders its `_explicit` form takes.
    pub fn orders(self) -> usize {
        if matches!(self, Self::CompareExchange { .. }) { 2 } else { 1 }
    }

    pub(crate) fn takes_floats(self) -> bool {
        use Combiner::*;
        matches!(
            self,
            Self::Load
                | Self::Store
                | Self::Exchange
                | Self::CompareExchange { .. }
                | Self::Update(Add | Subtract | Min | Max)
        )
    }
}

/// How many coordinates name a texel of an image of this type, its layer included.
pub(crate) fn image_dimensions(type_name: &str) -> u8 {
    1 + u8::from(!type_name.starts_with("image1"))
        + u8::from(type_name.starts_with("image3") || type_name.contains("array"))
}
