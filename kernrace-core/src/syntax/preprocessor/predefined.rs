//! The macros that a driver defines. Each is looked up when a program first names it.

use std::borrow::Cow;
use std::f64::consts;

use crate::Standard;
use crate::primitives::Scalar;

/// Whether the preprocessor computes this macro's value.
pub(super) fn is_computed(name: &str) -> bool {
    name.starts_with("__")
        && matches!(
            name,
            "__LINE__"
                | "__FILE__"
                | "__COUNTER__"
                | "__has_include"
                | "__has_attribute"
                | "__has_builtin"
                | "__has_feature"
                | "__has_extension"
        )
}

/// What follows `name` in its `#define`.
pub fn predefined_macro(name: &str, standard: Standard) -> Option<Cow<'static, str>> {
    if !matches!(name.as_bytes(), [b'A'..=b'Z' | b'_', _, _, ..] | [b'c', b'l', b'_' | b'e', ..] | [b'k', b'e', ..]) {
        return None;
    }
    // These stay names, so that a printed program means the same to every driver.
    if device_constant(name).is_some() {
        return Some(format!(" {name}").into());
    }
    if let Some(value) = name.strip_prefix("M_").and_then(mathematical_constant) {
        return Some(value.into());
    }
    Some(Cow::Borrowed(match name {
        "__KERNRACE__" | "__ENDIAN_LITTLE__" | "__IMAGE_SUPPORT__" | "__STDC__" => " 1",
        "__OPENCL_VERSION__" | "__OPENCL_C_VERSION__" => match standard {
            Standard::Cl12 => " 120",
            Standard::Cl20 => " 200",
            Standard::Cl30 => " 300",
        },
        "__STDC_VERSION__" => " 199901L",
        // Fixed, so that the same input gives the same output.
        "__DATE__" => " \"Jan  1 1970\"",
        "__TIME__" => " \"00:00:00\"",
        "CL_VERSION_1_0" => " 100",
        "CL_VERSION_1_1" => " 110",
        "CL_VERSION_1_2" => " 120",
        "CL_VERSION_2_0" => " 200",
        "CL_VERSION_3_0" => " 300",
        "__kernel_exec" | "kernel_exec" => {
            "(X, type) __kernel __attribute__((work_group_size_hint(X, 1, 1))) __attribute__((vec_type_hint(type)))"
        }
        "NULL" => " ((void*)0)",
        "ATOMIC_VAR_INIT" => "(value) (value)",
        "ATOMIC_FLAG_INIT" => " 0",
        "CHAR_BIT" => " 8",
        "CHAR_MAX" | "SCHAR_MAX" => " 127",
        "CHAR_MIN" | "SCHAR_MIN" => " (-128)",
        "UCHAR_MAX" => " 255",
        "SHRT_MAX" => " 32767",
        "SHRT_MIN" => " (-32768)",
        "USHRT_MAX" => " 65535",
        "INT_MAX" => " 2147483647",
        "INT_MIN" => " (-2147483647-1)",
        "UINT_MAX" => " 0xffffffff",
        "LONG_MAX" => " 0x7fffffffffffffffL",
        "LONG_MIN" => " (-0x7fffffffffffffffL-1)",
        "ULONG_MAX" => " 0xffffffffffffffffUL",
        "FLT_RADIX" | "DBL_RADIX" | "HALF_RADIX" => " 2",
        "FLT_DIG" => " 6",
        "FLT_MANT_DIG" => " 24",
        "FLT_MAX_10_EXP" => " +38",
        "FLT_MAX_EXP" => " +128",
        "FLT_MIN_10_EXP" => " -37",
        "FLT_MIN_EXP" => " -125",
        "FLT_MAX" | "MAXFLOAT" => " 0x1.fffffep127f",
        "FLT_MIN" => " 0x1.0p-126f",
        "FLT_EPSILON" => " 0x1.0p-23f",
        "DBL_DIG" => " 15",
        "DBL_MANT_DIG" => " 53",
        "DBL_MAX_10_EXP" => " +308",
        "DBL_MAX_EXP" => " +1024",
        "DBL_MIN_10_EXP" => " -307",
        "DBL_MIN_EXP" => " -1021",
        "DBL_MAX" => " 0x1.fffffffffffffp1023",
        "DBL_MIN" => " 0x1.0p-1022",
        "DBL_EPSILON" => " 0x1.0p-52",
        "HALF_DIG" => " 3",
        "HALF_MANT_DIG" => " 11",
        "HALF_MAX_10_EXP" => " +4",
        "HALF_MAX_EXP" => " +16",
        "HALF_MIN_10_EXP" => " -4",
        "HALF_MIN_EXP" => " -13",
        "HALF_MAX" => " 0x1.ffcp15h",
        "HALF_MIN" => " 0x1.0p-14h",
        "HALF_EPSILON" => " 0x1.0p-10h",
        _ if has_feature(name, standard) => " 1",
        _ => return None,
    }))
}

fn has_feature(name: &str, standard: Standard) -> bool {
    const EXTENSIONS: &str = "fp16 fp64 byte_addressable_store 3d_image_writes depth_images \
        global_int32_base_atomics global_int32_extended_atomics local_int32_base_atomics \
        local_int32_extended_atomics int64_base_atomics int64_extended_atomics";
    const FEATURES: &str = "3d_image_writes atomic_order_acq_rel atomic_order_seq_cst atomic_scope_device \
        atomic_scope_all_devices device_enqueue fp64 generic_address_space images int64 pipes \
        program_scope_global_variables read_write_images subgroups work_group_collective_functions";
    let is_in =
        |list: &str, prefix| name.strip_prefix(prefix).is_some_and(|rest| list.split(' ').any(|item| item == rest));
    is_in(EXTENSIONS, "cl_khr_")
        || standard >= Standard::Cl20 && (name == "cl_khr_subgroups" || is_in(FEATURES, "__opencl_c_"))
}

fn mathematical_constant(name: &str) -> Option<String> {
    let (name, suffix) = match name.rsplit_once('_') {
        Some((name, "F")) => (name, "f"),
        Some((name, "H")) => (name, "h"),
        _ => (name, ""),
    };
    let value = match name {
        "E" => consts::E,
        "LOG2E" => consts::LOG2_E,
        "LOG10E" => consts::LOG10_E,
        "LN2" => consts::LN_2,
        "LN10" => consts::LN_10,
        "PI" => consts::PI,
        "PI_2" => consts::FRAC_PI_2,
        "PI_4" => consts::FRAC_PI_4,
        "1_PI" => consts::FRAC_1_PI,
        "2_PI" => consts::FRAC_2_PI,
        "2_SQRTPI" => consts::FRAC_2_SQRT_PI,
        "SQRT2" => consts::SQRT_2,
        "SQRT1_2" => consts::FRAC_1_SQRT_2,
        _ => return None,
    };
    Some(format!(" {value:?}{suffix}"))
}

/// The type and the bits of a macro whose spelling or value is up to the driver. These are clang's.
pub(crate) fn device_constant(name: &str) -> Option<(Scalar, u64)> {
    const CHANNEL_ORDERS: &str = "R A RG RA RGB RGBA BGRA ARGB INTENSITY LUMINANCE Rx RGx RGBx DEPTH DEPTH_STENCIL \
        sRGB sRGBx sRGBA sBGRA ABGR";
    const CHANNEL_TYPES: &str = "SNORM_INT8 SNORM_INT16 UNORM_INT8 UNORM_INT16 UNORM_SHORT_565 UNORM_SHORT_555 \
        UNORM_INT_101010 SIGNED_INT8 SIGNED_INT16 SIGNED_INT32 UNSIGNED_INT8 UNSIGNED_INT16 UNSIGNED_INT32 HALF_FLOAT \
        FLOAT UNORM_INT24";
    let value: i32 = match name.strip_prefix("CLK_") {
        None => match name {
            "INFINITY" | "HUGE_VALF" => return Some((Scalar::F32, f32::INFINITY.to_bits().into())),
            "HUGE_VAL" => return Some((Scalar::F64, f64::INFINITY.to_bits())),
            "NAN" => return Some((Scalar::F32, 0x7fff_ffff)),
            "FP_ILOGB0" => i32::MIN,
            "FP_ILOGBNAN" => i32::MAX,
            "CL_COMPLETE" => 0,
            "CL_RUNNING" => 1,
            "CL_SUBMITTED" => 2,
            "CL_QUEUED" => 3,
            _ => return None,
        },
        Some(rest) => match rest {
            "ADDRESS_NONE" | "NORMALIZED_COORDS_FALSE" | "SUCCESS" | "ENQUEUE_FLAGS_NO_WAIT" => 0,
            "NULL_QUEUE" | "NULL_EVENT" | "NULL_RESERVE_ID" => 0,
            "LOCAL_MEM_FENCE" | "NORMALIZED_COORDS_TRUE" | "ENQUEUE_FLAGS_WAIT_KERNEL" => 1,
            "PROFILING_COMMAND_EXEC_TIME" => 1,
            "GLOBAL_MEM_FENCE" | "ADDRESS_CLAMP_TO_EDGE" | "ENQUEUE_FLAGS_WAIT_WORK_GROUP" => 2,
            "IMAGE_MEM_FENCE" | "ADDRESS_CLAMP" => 4,
            "ADDRESS_REPEAT" => 6,
            "ADDRESS_MIRRORED_REPEAT" => 8,
            "FILTER_NEAREST" => 0x10,
            "FILTER_LINEAR" => 0x20,
            "OUT_OF_RESOURCES" => -5,
            "INVALID_ARG_SIZE" => -51,
            "INVALID_EVENT_WAIT_LIST" => -57,
            "EVENT_ALLOCATION_FAILURE" => -100,
            "ENQUEUE_FAILURE" => -101,
            "INVALID_QUEUE" => -102,
            "INVALID_NDRANGE" => -160,
            "DEVICE_QUEUE_FULL" => -161,
            _ => {
                let find = |list: &str, first| Some(first + list.split(' ').position(|item| item == rest)? as i32);
                find(CHANNEL_ORDERS, 0x10b0).or_else(|| find(CHANNEL_TYPES, 0x10d0))?
            }
        },
    };
    Some((Scalar::I32, u64::from(value as u32)))
}
