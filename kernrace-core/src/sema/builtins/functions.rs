//! The table of built-in functions.

use super::{AtomicFunction, Builtin, CollectiveFunction, DerivedQuery, FloatFunction, IntegerFunction, TwoResults};
use crate::primitives::{Combiner, ImageProperty, Math, Query, Rounding, Scalar, Scope};
use crate::sema::AddressSpace;
use crate::sema::types::{lane_count_prefix, numeric_type_prefix};

/// A family of overloads, written as the domain, the result, a colon and the parameters.
///
/// The overloads differ in one scalar or vector type, *T*. Its components are in the domain: `F`
/// floats, `S` `float` alone, `I` integers, `W` 32-bit integers, `U` `uint` alone, `N` all numbers.
///
/// | letter | type |
/// | --- | --- |
/// | `g`, `e`, `p` | *T*, its component, a pointer to *T* |
/// | `i`, `f`, `q` | as many `int`s or `float`s as *T* has components, a pointer to such `int`s |
/// | `u`, `s`, `n`, `w` | *T* made unsigned, signed, floating, twice as wide |
/// | `d` | `int` or `uint`, with the sign of *T* |
/// | `r` | a comparison's result |
/// | `I`, `U`, `Z`, `v` | `int`, `uint`, `size_t`, `void` |
///
/// Parameters after a `|` may be left out. [`OWN_RULE`] stands for a rule in `check`.
pub(in crate::sema) type Signature = &'static str;

const OWN_RULE: Signature = "";

type Entry = Option<(Builtin, Signature)>;

pub(in crate::sema) fn function(name: &str) -> Entry {
    let families =
        [work_item, integer, math, float, reduced_precision, conversion, memory, atomic, collective, image, rest];
    families.into_iter().find_map(|family| family(name)).or_else(|| c_library(name))
}

fn work_item(name: &str) -> Entry {
    let query = |query| (Builtin::Query(query), "NZ:U");
    let derived = |query, signature| (Builtin::Derived(query), signature);
    Some(match name.strip_prefix("get_")? {
        "global_id" => query(Query::GlobalId),
        "local_id" => query(Query::LocalId),
        "group_id" => query(Query::GroupId),
        "local_size" | "enqueued_local_size" => query(Query::LocalSize),
        "global_size" => query(Query::GlobalSize),
        "num_groups" => query(Query::NumGroups),
        "global_offset" => query(Query::GlobalOffset),
        "work_dim" => (Builtin::Query(Query::WorkDim), "NU:"),
        "max_sub_group_size" => (Builtin::Query(Query::SubGroupSize), "NU:"),
        "global_linear_id" => derived(DerivedQuery::GlobalLinearId, "NZ:"),
        "local_linear_id" => derived(DerivedQuery::LocalLinearId, "NZ:"),
        "sub_group_id" => derived(DerivedQuery::SubGroupId, "NU:"),
        "sub_group_local_id" => derived(DerivedQuery::SubGroupLocalId, "NU:"),
        "sub_group_size" => derived(DerivedQuery::SubGroupSize, "NU:"),
        "num_sub_groups" | "enqueued_num_sub_groups" => derived(DerivedQuery::NumSubGroups, "NU:"),
        _ => return None,
    })
}

fn integer(name: &str) -> Entry {
    use IntegerFunction::*;
    let (function, signature) = match name {
        "min" => (Min, "Ng:gg"),
        "max" => (Max, "Ng:gg"),
        "clamp" => (Clamp, "Ng:ggg"),
        "abs" => (Abs, "Iu:g"),
        "abs_diff" => (AbsDiff, "Iu:gg"),
        "add_sat" => (AddSat, "Ig:gg"),
        "sub_sat" => (SubSat, "Ig:gg"),
        "hadd" => (Hadd, "Ig:gg"),
        "rhadd" => (Rhadd, "Ig:gg"),
        "mad_hi" => (MadHi, "Ig:ggg"),
        "mad_sat" => (MadSat, "Ig:ggg"),
        "mul24" => (Mul24, "Wg:gg"),
        "mad24" => (Mad24, "Wg:ggg"),
        "rotate" => (Rotate, "Ig:gg"),
        "upsample" => (Upsample, "Iw:gu"),
        "any" => (Any, "II:g"),
        "all" => (All, "II:g"),
        "bitselect" => (Bitselect, "Ng:ggg"),
        "select" => (Select, OWN_RULE),
        "shuffle" => (Shuffle, OWN_RULE),
        "shuffle2" => (Shuffle2, OWN_RULE),
        "amd_bitalign" => (Align(1), "Ug:ggg"),
        "amd_bytealign" => (Align(8), "Ug:ggg"),
        "amd_bfe" => (ExtractBits, "Wg:guu"),
        "__is_pow2" => (IsPow2, "II:g"),
        "__mod_pow2" => (ModPow2, "Ig:gg"),
        _ => return None,
    };
    Some((Builtin::Integer(function), signature))
}

fn math(name: &str) -> Entry {
    use Math::*;
    let (one, two) = (|function| (function, "Fg:g"), |function| (function, "Fg:gg"));
    let (function, signature) = match name {
        "acos" => one(Acos),
        "acosh" => one(Acosh),
        "acospi" => one(Acospi),
        "asin" => one(Asin),
        "asinh" => one(Asinh),
        "asinpi" => one(Asinpi),
        "atan" => one(Atan),
        "atanh" => one(Atanh),
        "atanpi" => one(Atanpi),
        "cbrt" => one(Cbrt),
        "ceil" => one(Ceil),
        "cos" => one(Cos),
        "cosh" => one(Cosh),
        "cospi" => one(Cospi),
        "erf" => one(Erf),
        "erfc" => one(Erfc),
        "exp" => one(Exp),
        "exp2" => one(Exp2),
        "exp10" => one(Exp10),
        "expm1" => one(Expm1),
        "fabs" => one(Fabs),
        "floor" => one(Floor),
        "lgamma" => one(Lgamma),
        "log" => one(Log),
        "log2" => one(Log2),
        "log10" => one(Log10),
        "log1p" => one(Log1p),
        "logb" => one(Logb),
        "rint" => one(Rint),
        "round" => one(Round),
        "rsqrt" => one(Rsqrt),
        "sin" => one(Sin),
        "sinh" => one(Sinh),
        "sinpi" => one(Sinpi),
        "sqrt" => one(Sqrt),
        "tan" => one(Tan),
        "tanh" => one(Tanh),
        "tanpi" => one(Tanpi),
        "tgamma" => one(Tgamma),
        "trunc" => one(Trunc),
        "atan2" => two(Atan2),
        "atan2pi" => two(Atan2pi),
        "copysign" => two(Copysign),
        "fdim" => two(Fdim),
        "fmax" => two(Fmax),
        "fmin" => two(Fmin),
        "fmod" => two(Fmod),
        "hypot" => two(Hypot),
        "maxmag" => two(Maxmag),
        "minmag" => two(Minmag),
        "nextafter" => two(Nextafter),
        "pow" => two(Pow),
        "powr" => two(Powr),
        "remainder" => two(Remainder),
        "fma" => (Fma, "Fg:ggg"),
        "ilogb" => (Ilogb, "Fi:g"),
        "ldexp" => (Ldexp, "Fg:gi"),
        "pown" => (Pown, "Fg:gi"),
        "rootn" => (Rootn, "Fg:gi"),
        "clz" => (Clz, "Ig:g"),
        "ctz" => (Ctz, "Ig:g"),
        "popcount" | "popcnt" => (Popcount, "Ig:g"),
        "__builtin_clz" => (Clz, "UI:g"),
        "__builtin_ctz" => (Ctz, "UI:g"),
        "__builtin_popcount" => (Popcount, "UI:g"),
        "mul_hi" => (MulHi, "Ig:gg"),
        _ => return None,
    };
    Some((Builtin::Math(function), signature))
}

/// The compiler's names for C's functions, such as `__builtin_sqrt` and `__builtin_sqrtf`.
fn c_library(name: &str) -> Entry {
    let name = name.strip_prefix("__builtin_")?;
    math(name).or_else(|| math(name.strip_suffix('f')?)).filter(|entry| entry.1.starts_with('F'))
}

fn float(name: &str) -> Entry {
    use FloatFunction::*;
    let (function, signature) = match name {
        "mad" => (Mad, "Fg:ggg"),
        "degrees" => (Degrees, "Fg:g"),
        "radians" => (Radians, "Fg:g"),
        "mix" => (Mix, "Fg:ggg"),
        "step" => (Step, "Fg:gg"),
        "smoothstep" => (Smoothstep, "Fg:ggg"),
        "sign" => (Sign, "Fg:g"),
        "nan" => (Nan, "In:u"),
        "dot" => (Dot, "Fe:gg"),
        "cross" => (Cross, "Fg:gg"),
        "length" | "fast_length" => (Length, "Fe:g"),
        "distance" | "fast_distance" => (Distance, "Fe:gg"),
        "normalize" | "fast_normalize" => (Normalize, "Fg:g"),
        "isequal" => (IsEqual, "Fr:gg"),
        "isnotequal" => (IsNotEqual, "Fr:gg"),
        "isgreater" => (IsGreater, "Fr:gg"),
        "isgreaterequal" => (IsGreaterEqual, "Fr:gg"),
        "isless" => (IsLess, "Fr:gg"),
        "islessequal" => (IsLessEqual, "Fr:gg"),
        "islessgreater" => (IsLessGreater, "Fr:gg"),
        "isordered" => (IsOrdered, "Fr:gg"),
        "isunordered" => (IsUnordered, "Fr:gg"),
        "isfinite" => (IsFinite, "Fr:g"),
        "isinf" => (IsInf, "Fr:g"),
        "isnan" => (IsNan, "Fr:g"),
        "isnormal" => (IsNormal, "Fr:g"),
        "signbit" => (Signbit, "Fr:g"),
        _ => return None,
    };
    Some((Builtin::Float(function), signature))
}

fn reduced_precision(name: &str) -> Entry {
    Some(match name.strip_prefix("native_").or_else(|| name.strip_prefix("half_"))? {
        "divide" => (Builtin::Float(FloatFunction::Divide), "Sg:gg"),
        "recip" => (Builtin::Float(FloatFunction::Recip), "Sg:g"),
        rest => match math(rest)? {
            (Builtin::Math(function), "Fg:g") => (Builtin::Approximate(function), "Sg:g"),
            (Builtin::Math(Math::Powr), _) => (Builtin::Approximate(Math::Powr), "Sg:gg"),
            _ => return None,
        },
    })
}

/// `Some(None)` if there is no suffix.
fn rounding(suffix: &str) -> Option<Option<Rounding>> {
    Some(match suffix {
        "" => None,
        "_rte" => Some(Rounding::NearestEven),
        "_rtz" => Some(Rounding::TowardZero),
        "_rtp" => Some(Rounding::Up),
        "_rtn" => Some(Rounding::Down),
        _ => return None,
    })
}

fn conversion(name: &str) -> Entry {
    if let Some((to, lanes, "")) = name.strip_prefix("as_").and_then(numeric_type_prefix) {
        return Some((Builtin::Reinterpret { to, lanes }, OWN_RULE));
    }
    let (to, lanes, suffix) = numeric_type_prefix(name.strip_prefix("convert_")?)?;
    let rest = suffix.strip_prefix("_sat").filter(|_| to.is_integer());
    Some((
        Builtin::Convert { to, lanes, saturate: rest.is_some(), rounding: rounding(rest.unwrap_or(suffix))? },
        OWN_RULE,
    ))
}

fn memory(name: &str) -> Entry {
    let rest = name.strip_prefix("vload").or_else(|| name.strip_prefix("vstore"))?;
    let aligned = rest.strip_prefix("a_half");
    let half = aligned.or_else(|| rest.strip_prefix("_half"));
    let (lanes, suffix) = lane_count_prefix(half.unwrap_or(rest));
    let (stride, is_half) = (if aligned.is_some() { lanes.next_power_of_two() } else { lanes }, half.is_some());
    let builtin = match (name.starts_with("vload"), rounding(suffix)?) {
        (true, None) => Builtin::VectorLoad { lanes, stride, is_half },
        (false, rounding) if is_half || rounding.is_none() => Builtin::VectorStore { lanes, stride, is_half, rounding },
        _ => return None,
    };
    Some((builtin, OWN_RULE))
}

fn combiner(name: &str) -> Option<Combiner> {
    Some(match name {
        "add" => Combiner::Add,
        "sub" => Combiner::Subtract,
        "mul" => Combiner::Multiply,
        "min" => Combiner::Min,
        "max" => Combiner::Max,
        "and" => Combiner::And,
        "or" => Combiner::Or,
        "xor" => Combiner::Xor,
        _ => return None,
    })
}

fn atomic(name: &str) -> Entry {
    use AtomicFunction::*;
    let rest = name.strip_prefix("atomic_").or_else(|| name.strip_prefix("atom_"))?;
    let update = |name| combiner(name).filter(|combiner| *combiner != Combiner::Multiply).map(Update);
    let (function, is_c11) = match rest.strip_suffix("_explicit").unwrap_or(rest) {
        "init" => return Some((Builtin::AtomicInit, OWN_RULE)),
        "work_item_fence" => return Some((Builtin::Fence, "Nv:UUU")),
        "inc" => (Increment, false),
        "dec" => (Decrement, false),
        "xchg" => (Exchange, false),
        "cmpxchg" => (CompareExchange { is_weak: false }, false),
        "load" => (Load, true),
        "store" => (Store, true),
        "exchange" => (Exchange, true),
        "compare_exchange_strong" => (CompareExchange { is_weak: false }, true),
        "compare_exchange_weak" => (CompareExchange { is_weak: true }, true),
        "flag_test_and_set" => (TestAndSet, true),
        "flag_clear" => (Clear, true),
        other => match other.strip_prefix("fetch_") {
            Some(other) => (update(other)?, true),
            None => (update(other)?, false),
        },
    };
    Some((Builtin::Atomic { function, is_c11 }, OWN_RULE))
}

fn collective(name: &str) -> Entry {
    use CollectiveFunction::*;
    let (scope, rest) = match name.strip_prefix("work_group_") {
        Some(rest) => (Scope::Group, rest),
        None => (Scope::SubGroup, name.strip_prefix("intel_").unwrap_or(name).strip_prefix("sub_group_")?),
    };
    let combined = |prefix| rest.strip_prefix(prefix).and_then(combiner);
    let scan =
        combined("scan_inclusive_").map(InclusiveScan).or_else(|| combined("scan_exclusive_").map(ExclusiveScan));
    if let Some(function) = combined("reduce_").map(Reduce).or(scan) {
        return Some((Builtin::Collective(scope, function), "Ng:g"));
    }
    let (function, signature) = match rest {
        "barrier" => return Some((Builtin::Barrier(scope), "Nv:U|U")),
        "reserve_read_pipe" | "reserve_write_pipe" | "commit_read_pipe" | "commit_write_pipe" => {
            return self::rest(rest);
        }
        "all" => (All, "NI:I"),
        "any" => (Any, "NI:I"),
        "broadcast" if scope == Scope::Group => (Broadcast, "Ng:gZ|ZZ"),
        "broadcast" => (Broadcast, "Ng:gU"),
        _ if scope == Scope::Group => return None,
        "shuffle" => (Shuffle, "Ng:gU"),
        "shuffle_xor" => (ShuffleXor, "Ng:gU"),
        "shuffle_up" if name.starts_with("sub") => (ShuffleUp, "Ng:gU"),
        "shuffle_down" if name.starts_with("sub") => (ShuffleDown, "Ng:gU"),
        _ => return unmodelled_sub_group(rest).map(|result| (Builtin::Unsupported(result), OWN_RULE)),
    };
    Some((Builtin::Collective(scope, function), signature))
}

/// The result type of a sub-group function that is not modelled.
fn unmodelled_sub_group(name: &str) -> Option<Option<&'static str>> {
    const SAME_AS_OPERAND: [&str; 5] = ["non_uniform_", "clustered_", "shuffle_", "broadcast_first", "rotate"];
    Some(Some(match name {
        "ballot" => "uint4",
        "elect" | "inverse_ballot" | "ballot_bit_extract" => "int",
        "non_uniform_all" | "non_uniform_any" | "non_uniform_all_equal" => "int",
        "block_read" | "block_read_ui" => "uint",
        "block_read2" | "block_read_ui2" => "uint2",
        "block_read4" | "block_read_ui4" => "uint4",
        "block_read8" | "block_read_ui8" => "uint8",
        "block_read_us" => "ushort",
        "block_read_us2" => "ushort2",
        "block_read_us4" => "ushort4",
        "block_read_us8" => "ushort8",
        _ if name.starts_with("block_write") => return Some(None),
        _ if name.starts_with("ballot_") => "uint",
        _ if SAME_AS_OPERAND.iter().any(|family| name.starts_with(family)) => "",
        _ => return None,
    }))
}

fn image(name: &str) -> Entry {
    let component = |suffix| match suffix {
        "f" => Some(Scalar::F32),
        "h" => Some(Scalar::F16),
        "i" => Some(Scalar::I32),
        "ui" => Some(Scalar::U32),
        _ => None,
    };
    let builtin = if let Some(suffix) = name.strip_prefix("read_image") {
        Builtin::ImageRead(component(suffix)?)
    } else if let Some(suffix) = name.strip_prefix("write_image") {
        Builtin::ImageWrite(component(suffix)?)
    } else {
        match name.strip_prefix("get_image_")? {
            "width" => Builtin::ImageQuery(ImageProperty::Width),
            "height" => Builtin::ImageQuery(ImageProperty::Height),
            "depth" => Builtin::ImageQuery(ImageProperty::Depth),
            "array_size" => Builtin::ImageQuery(ImageProperty::ArraySize),
            "channel_data_type" => Builtin::ImageQuery(ImageProperty::ChannelDataType),
            "channel_order" => Builtin::ImageQuery(ImageProperty::ChannelOrder),
            "dim" => Builtin::ImageSize,
            "num_samples" | "num_mip_levels" => Builtin::Unsupported(Some("int")),
            _ => return None,
        }
    };
    Some((builtin, OWN_RULE))
}

fn rest(name: &str) -> Entry {
    let unsupported = |result| (Builtin::Unsupported(result), OWN_RULE);
    Some(match name {
        "barrier" => (Builtin::Barrier(Scope::Group), "Nv:U"),
        "mem_fence" | "read_mem_fence" | "write_mem_fence" => (Builtin::Fence, "Nv:U"),
        "async_work_group_copy" => (Builtin::AsyncCopy { is_strided: false }, OWN_RULE),
        "async_work_group_strided_copy" => (Builtin::AsyncCopy { is_strided: true }, OWN_RULE),
        "wait_group_events" => (Builtin::Wait, OWN_RULE),
        "prefetch" => (Builtin::Prefetch, OWN_RULE),
        "printf" => (Builtin::Printf, OWN_RULE),
        "fract" => (Builtin::TwoResults(TwoResults::Fract), "Fg:gp"),
        "modf" => (Builtin::TwoResults(TwoResults::Modf), "Fg:gp"),
        "sincos" => (Builtin::TwoResults(TwoResults::Sincos), "Fg:gp"),
        "frexp" => (Builtin::TwoResults(TwoResults::Frexp), "Fg:gq"),
        "lgamma_r" => (Builtin::TwoResults(TwoResults::LgammaR), "Fg:gq"),
        "remquo" => (Builtin::TwoResults(TwoResults::Remquo), "Fg:ggq"),
        "to_global" => (Builtin::ToSpace(AddressSpace::Global), OWN_RULE),
        "to_local" => (Builtin::ToSpace(AddressSpace::Local), OWN_RULE),
        "to_private" => (Builtin::ToSpace(AddressSpace::Private), OWN_RULE),
        "__builtin_expect" => (Builtin::Identity, "Ig:gg"),
        "__add_noovfl" => (Builtin::SumFits, "II:gg|gggggg"),
        "__add_noovfl_int" => (Builtin::ExactSum(Scalar::I32), "NI:II"),
        "__add_noovfl_unsigned_int" => (Builtin::ExactSum(Scalar::U32), "NU:UU"),

        "amd_pack" => (Builtin::Unknown("amd_pack"), "SU:g"),
        "amd_unpack0" => (Builtin::Unknown("amd_unpack0"), "Uf:g"),
        "amd_unpack1" => (Builtin::Unknown("amd_unpack1"), "Uf:g"),
        "amd_unpack2" => (Builtin::Unknown("amd_unpack2"), "Uf:g"),
        "amd_unpack3" => (Builtin::Unknown("amd_unpack3"), "Uf:g"),
        "amd_lerp" => (Builtin::Unknown("amd_lerp"), "Ug:ggg"),
        "amd_sad" => (Builtin::Unknown("amd_sad"), "Ug:ggg"),
        "amd_sadhi" => (Builtin::Unknown("amd_sadhi"), "Ug:ggg"),
        "amd_sadw" => (Builtin::Unknown("amd_sadw"), "Ug:ggg"),
        "amd_sadd" => (Builtin::Unknown("amd_sadd"), "Ug:ggg"),
        "amd_msad" => (Builtin::Unknown("amd_msad"), "Ug:ggg"),
        "amd_sad4" => (Builtin::Unknown("amd_sad4"), "UU:ggU"),
        "amd_bfm" => (Builtin::Unknown("amd_bfm"), "Ug:gg"),
        "amd_min3" => (Builtin::Unknown("amd_min3"), "Ng:ggg"),
        "amd_max3" => (Builtin::Unknown("amd_max3"), "Ng:ggg"),
        "amd_median3" => (Builtin::Unknown("amd_median3"), "Ng:ggg"),
        "arm_dot" => (Builtin::Unknown("arm_dot"), "Id:gg"),
        "arm_dot_acc" => (Builtin::Unknown("arm_dot_acc"), "Id:ggd"),
        "arm_dot_acc_sat" => (Builtin::Unknown("arm_dot_acc_sat"), "Id:ggd"),
        "bitfield_extract_signed" => (Builtin::Unknown("bitfield_extract_signed"), "Is:gUU"),
        "bitfield_extract_unsigned" => (Builtin::Unknown("bitfield_extract_unsigned"), "Iu:gUU"),
        "bit_reverse" => (Builtin::Unknown("bit_reverse"), "Ig:g"),
        "bitfield_insert" => (Builtin::Unknown("bitfield_insert"), "Ig:ggUU"),

        "read_pipe" | "write_pipe" | "enqueue_kernel" | "enqueue_marker" => unsupported(Some("int")),
        "reserve_read_pipe" | "reserve_write_pipe" => unsupported(Some("reserve_id_t")),
        "is_valid_reserve_id" | "is_valid_event" => unsupported(Some("bool")),
        "get_pipe_num_packets" | "get_pipe_max_packets" | "get_fence" => unsupported(Some("uint")),
        "get_kernel_work_group_size" | "get_kernel_preferred_work_group_size_multiple" => unsupported(Some("uint")),
        "get_kernel_sub_group_count_for_ndrange" | "get_kernel_max_sub_group_size_for_ndrange" => {
            unsupported(Some("uint"))
        }
        "get_sub_group_eq_mask" | "get_sub_group_ge_mask" | "get_sub_group_gt_mask" => unsupported(Some("uint4")),
        "get_sub_group_le_mask" | "get_sub_group_lt_mask" => unsupported(Some("uint4")),
        "get_default_queue" => unsupported(Some("queue_t")),
        "create_user_event" => unsupported(Some("clk_event_t")),
        "ndrange_1D" | "ndrange_2D" | "ndrange_3D" => unsupported(Some("ndrange_t")),
        "commit_read_pipe" | "commit_write_pipe" | "retain_event" | "release_event" => unsupported(None),
        "set_user_event_status" | "capture_event_profiling_info" => unsupported(None),
        "__builtin_unreachable" | "__builtin_trap" | "__builtin_memcpy" | "__builtin_memset" => unsupported(None),
        _ => return None,
    })
}
