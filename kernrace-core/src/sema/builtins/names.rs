//! The built-in types, enumerators and annotations.

use super::{PairFunction, function};
use crate::primitives::Scalar;
use crate::sema::scope::{Meaning, Written};
use crate::sema::types::numeric_type_prefix;
use crate::sema::{Access, AddressSpace, Annotation, Qualified, Symbol, Type, TypeId, Types, Unit};
use crate::syntax::device_constant;

/// A name that the parser handles itself, as its operands are not plain arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::sema) enum Special {
    Annotation(Annotation),
    /// An annotation that is skipped with its operands.
    Hint,
    /// Speaks of GPUVerify's own state, which makes the annotation around it a hint.
    Shadow,
    /// The same, but an assumption can use it.
    Pair(PairFunction),
    Implies,
    Ite,
    OffsetOf,
    AsType,
    ConvertVector,
    Choose,
    SameTypes,
    IsConstant,
    FunctionName,
}

const IMAGES: [&str; 12] = [
    "image1d_t",
    "image1d_array_t",
    "image1d_buffer_t",
    "image2d_t",
    "image2d_array_t",
    "image2d_depth_t",
    "image2d_array_depth_t",
    "image2d_msaa_t",
    "image2d_array_msaa_t",
    "image2d_msaa_depth_t",
    "image2d_array_msaa_depth_t",
    "image3d_t",
];

const OPAQUE: [&str; 4] = ["queue_t", "clk_event_t", "reserve_id_t", "ndrange_t"];

/// What `name` means in a program that does not declare it.
pub(in crate::sema) fn meaning(name: Symbol, unit: &mut Unit) -> Meaning {
    let size = Scalar::integer(unit.signed_size().bytes(), false);
    let text = match unit.names.text(name) {
        "as_size_t" | "as_uintptr_t" => {
            if unit.narrow_size_t {
                "as_uint"
            } else {
                "as_ulong"
            }
        }
        "as_ptrdiff_t" | "as_intptr_t" => {
            if unit.narrow_size_t {
                "as_int"
            } else {
                "as_long"
            }
        }
        text => text,
    };
    if let Some(id) = type_named(text, size, &mut unit.types) {
        Meaning::Type(Written::plain(id))
    } else if let Some((builtin, signature)) = function(text) {
        Meaning::Builtin(builtin, signature)
    } else if let Some((ty, bits)) = enumerator(text).map(|bits| (Scalar::I32, bits)).or_else(|| device_constant(text))
    {
        Meaning::Named(Types::scalar(ty), bits)
    } else {
        special(text).map_or(Meaning::Undeclared, Meaning::Special)
    }
}

fn type_named(name: &str, size: Scalar, types: &mut Types) -> Option<TypeId> {
    if let Some((scalar, lanes, "")) = numeric_type_prefix(name) {
        return Some(types.numeric(scalar, lanes));
    }
    let ty = match name {
        "size_t" | "uintptr_t" => Type::Scalar(size),
        "ptrdiff_t" | "intptr_t" => Type::Scalar(Scalar::integer(size.bytes(), true)),
        "cl_mem_fence_flags" | "memory_order" | "memory_scope" => Type::Scalar(Scalar::U32),
        "kernel_enqueue_flags_t" | "clk_profiling_info" => Type::Scalar(Scalar::I32),
        "bool" => Type::Scalar(Scalar::Bool),
        "sampler_t" => Type::Sampler,
        "event_t" => Type::Event,
        "atomic_flag" => Type::AtomicFlag,
        // AMD's atomic counters behave like a pointer to one global integer.
        "counter32_t" | "counter64_t" => {
            let cell = Qualified::plain(Types::scalar(if name == "counter32_t" { Scalar::U32 } else { Scalar::U64 }));
            Type::Pointer(Qualified { space: AddressSpace::Global, is_volatile: true, ..cell })
        }
        _ => match name.strip_prefix("atomic_") {
            Some(rest) => match type_named(rest, size, types).map(|id| types[id])? {
                Type::Scalar(scalar) if scalar != Scalar::Bool => Type::Atomic(scalar),
                _ => return None,
            },
            None if !name.ends_with("_t") => return None,
            None => match IMAGES.into_iter().find(|image| *image == name) {
                Some(image) => Type::Image(image, Access::ReadOnly),
                None => Type::Opaque(OPAQUE.into_iter().find(|opaque| *opaque == name)?),
            },
        },
    };
    Some(types.intern(ty))
}

/// These have clang's values.
fn enumerator(name: &str) -> Option<u64> {
    Some(match name.strip_prefix("memory_")? {
        "order_relaxed" | "scope_work_item" => 0,
        "scope_work_group" => 1,
        "order_acquire" | "scope_device" => 2,
        "order_release" | "scope_all_svm_devices" | "scope_all_devices" => 3,
        "order_acq_rel" | "scope_sub_group" => 4,
        "order_seq_cst" => 5,
        _ => return None,
    })
}

fn special(name: &str) -> Option<Special> {
    const HINT_FAMILIES: [&str; 3] = ["barrier_invariant", "array_snapshot", "requires_fresh_array"];
    const SHADOW_FAMILIES: [&str; 7] = ["old_", "return_val_", "ptr_", "read_", "write_", "atomic_has_", "same_"];
    let name = name.strip_prefix("__")?;
    Some(match name {
        "requires" | "global_requires" => Special::Annotation(Annotation::Requires),
        "assume" => Special::Annotation(Annotation::Assume),
        "assert" | "global_assert" => Special::Annotation(Annotation::Assert),
        "implies" => Special::Implies,
        "ite" => Special::Ite,
        "ensures" | "global_ensures" | "axiom" | "reads_from" | "writes_to" | "candidate_assert" => Special::Hint,
        "read_permission" | "write_permission" | "non_temporal_loads_begin" | "non_temporal_loads_end" => Special::Hint,
        "invariant" | "global_invariant" | "candidate_invariant" | "candidate_global_invariant" => Special::Hint,
        "function_wide_invariant" | "function_wide_candidate_invariant" | "builtin_assume" => Special::Hint,
        "read" | "write" | "no_read" | "no_write" | "enabled" | "dominator_enabled" => Special::Shadow,
        "other_int" | "other_bool" => Special::Pair(PairFunction::Other),
        "uniform_int" | "uniform_bool" => Special::Pair(PairFunction::Uniform),
        "distinct_int" | "distinct_bool" => Special::Pair(PairFunction::Distinct),
        "all" => Special::Pair(PairFunction::Both),
        "exclusive" => Special::Pair(PairFunction::Exclusive),
        _ if ["other_", "uniform_", "distinct_"].iter().any(|family| name.starts_with(family)) => Special::Shadow,
        "builtin_offsetof" => Special::OffsetOf,
        "builtin_astype" => Special::AsType,
        "builtin_convertvector" => Special::ConvertVector,
        "builtin_choose_expr" => Special::Choose,
        "builtin_types_compatible_p" => Special::SameTypes,
        "builtin_constant_p" => Special::IsConstant,
        "func__" | "FUNCTION__" | "PRETTY_FUNCTION__" => Special::FunctionName,
        _ if HINT_FAMILIES.iter().any(|family| name.starts_with(family)) => Special::Hint,
        _ if SHADOW_FAMILIES.iter().any(|family| name.starts_with(family)) => Special::Shadow,
        _ => return None,
    })
}
