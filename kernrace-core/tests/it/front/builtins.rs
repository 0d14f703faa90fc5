//! The values of built-ins that become primitive operations.

use super::{compile, lower, run};

const TYPES: [(&str, i128, bool); 8] = [
    ("char", 8, true),
    ("uchar", 8, false),
    ("short", 16, true),
    ("ushort", 16, false),
    ("int", 32, true),
    ("uint", 32, false),
    ("long", 64, true),
    ("ulong", 64, false),
];

#[test]
fn integer_functions_follow_their_definitions_at_the_edges() {
    let calls = "abs(a); abs_diff(a, b); add_sat(a, b); sub_sat(a, b); hadd(a, b); rhadd(a, b); mad_sat(a, b, c); \
        rotate(a, b); clamp(a, min(b, c), max(b, c)); bitselect(a, b, c); select(a, b, c); convert_char_sat(a); \
        convert_uint_sat(a); convert_long_sat(a); any(a)";
    let stores: String = calls.split("; ").enumerate().map(|(at, call)| format!("out[{at}] = {call};")).collect();
    for (ty, bits, is_signed) in TYPES {
        let kernel = lower(
            &compile(&format!(
                "kernel void k(global ulong *out) {{ {ty} a = out[0], b = out[1], c = out[2]; {stores} }}"
            )),
            "k",
        );
        let (least, greatest) =
            if is_signed { (-1_i128 << (bits - 1), (1 << (bits - 1)) - 1) } else { (0, (1 << bits) - 1) };
        let wrap = |value: i128| (value - least).rem_euclid(1 << bits) + least;
        let edges = [least, least + 1, wrap(-1), 0, 3, greatest / 2 + 1, greatest];
        for [a, b, c] in edges.into_iter().flat_map(|a| edges.into_iter().flat_map(move |b| edges.map(|c| [a, b, c]))) {
            let (unsigned, count) = (a.rem_euclid(1 << bits) as u128, b.rem_euclid(bits));
            let expected = [
                a.abs(),
                (a - b).abs(),
                (a + b).clamp(least, greatest),
                (a - b).clamp(least, greatest),
                (a + b) >> 1,
                (a + b + 1) >> 1,
                a.saturating_mul(b).saturating_add(c).clamp(least, greatest),
                wrap(((unsigned << count | unsigned >> (bits - count)) % (1 << bits)) as i128),
                a.clamp(b.min(c), b.max(c)),
                a & !c | b & c,
                if c != 0 { b } else { a },
                a.clamp(-128, 127),
                a.clamp(0, u32::MAX.into()),
                a.clamp(i64::MIN.into(), i64::MAX.into()),
                (unsigned >> (bits - 1)) as i128,
            ];
            let mut input = vec![a as u64, b as u64, c as u64];
            input.resize(expected.len(), 0);
            assert_eq!(run(&kernel, &input), expected.map(|value| value as u64), "{ty} {a} {b} {c}");
        }
    }
}

/// Checks statements that end in an expression. `one` is 1, but not a constant.
#[track_caller]
fn check(cases: &[(&str, i64)]) {
    for (statements, expected) in cases {
        let source =
            format!("// 2.0\nkernel void k(global long *out) {{ int one = out[0]; out[0] = ({{ {statements}; }}); }}");
        assert_eq!(run(&lower(&compile(&source), "k"), &[1, 0])[0] as i64, *expected, "{statements}");
    }
}

#[test]
fn vector_functions_pick_the_right_components() {
    check(&[
        ("select((int2)(1, 2), (int2)(3, 4), (int2)(one, -one)).x", 1),
        ("select((float2)(1, 2), (float2)(3, 4), (uint2)(one, -one)).y", 4),
        ("all((char2)(-one, one)) + 2 * any((char2)(-one, one))", 2),
        ("shuffle((int4)(5, 6, 7, 8), (uint2)(0, one + 5)).y", 7),
        ("shuffle2((int2)(5, 6), (int2)(7, 8), (uint4)(one + 2)).w", 8),
        ("upsample((char)-one, (uchar)2)", -254),
        ("as_int((uchar4)(one, 2, 3, 4))", 0x0403_0201),
        ("as_short4((int3)(one).xy).z + as_uchar4(1.0f * one).w", 1 + 0x3f),
        ("as_int3((float4)(2.0f * one)).z", 0x4000_0000),
        (
            "short a[8] = { 0, 1, 2, 3, 4, 5, 6, 7 }; vstore3(vload3(one, a).zyx, 0, a); a[0] * 100 + a[2] * 10 + a[3]",
            533,
        ),
        ("vstorea_half3((float3)(1.5f), one, (global half *)out); out[1]", 0x3e00_3e00_3e00),
        (
            "vstore_half_rtp(1.0001f * one, 4, (global half *)out); out[1] + vload_half(4, (global half *)out) * 1024",
            0x3c01 + 1025,
        ),
    ]);
}

#[test]
fn overloads_follow_the_arguments() {
    check(&[
        ("sizeof(min((char)1, (char)2)) + 10 * sizeof(min((char)1, 2)) + 100 * sizeof(max(1L, 2L))", 841),
        (
            "sizeof(sqrt(2.0f)) + 10 * sizeof(pow(2.0, 2)) + 100 * sizeof(pow(2.0f, 2)) + 1000 * sizeof(native_sin(2.0))",
            4484,
        ),
        ("sizeof(mul24(get_local_id(0), 2)) + 10 * sizeof(isnan((double2)(0))) + 1000 * sizeof(isnan(0.0))", 4164),
        ("sizeof(step(1.0f, (float4)(0))) + 100 * sizeof(ldexp((float2)(0), 1))", 816),
        ("abs(-one) - 2 > 0", 1),
    ]);
}

#[test]
fn float_functions_give_their_values() {
    check(&[
        ("dot((float3)(1, 2, one), (float3)(4, 5, 6))", 20),
        ("cross((float3)(one, 0, 0), (float3)(0, 2, 0)).z", 2),
        ("distance((float2)(4, 5), (float2)(one)) + 10 * normalize((float2)(0, 3 * one)).y", 15),
        ("mix(2.0f, 10.0f, 0.25f * one) + mad(2.0f, 3.0f, one)", 11),
        ("smoothstep(0.0f, 2.0f, one) * 10 + step(2.0f, one) + sign(-3.0f * one)", 4),
        ("float whole; float rest = fract(-1.25f * one, &whole); whole * 100 + rest * 4", -197),
        ("int exponent; float rest = frexp(12.0f * one, &exponent); exponent * 100 + rest * 4", 403),
        (
            "isinf(INFINITY * one) + 2 * isnan((float2)(NAN)).x + 4 * signbit(-0.0f * one) + 8 * isnormal(FLT_MIN * one)",
            11,
        ),
        ("convert_int_rte(2.5f * one) + 10 * convert_int_rtp(2.5f * one) + convert_uchar_sat(300.0f * one)", 287),
    ]);
}

#[test]
fn atomics_and_vendor_functions_give_their_values() {
    check(&[
        (
            "global int *p = (global int *)out; atomic_inc(p); atom_add(p, 5); atomic_cmpxchg(p, 7, 9); atomic_max(p, 3)",
            9,
        ),
        (
            "global atomic_int *p = (global atomic_int *)out; int seen = 0; bool first = atomic_compare_exchange_strong(p, &seen, 5); \
             bool second = atomic_compare_exchange_strong(p, &seen, 5); first + 2 * second + 10 * seen + 100 * atomic_load(p)",
            512,
        ),
        ("amd_bitalign(one, 0x80000000, 63) + 16 * amd_bytealign(one, 0, 7)", 3 + 16 * 256),
        ("amd_bfe(0xf0 * one, 4u, 4u) * 100 + (int)amd_bfe(0xf0u * one, 5u, 30u) + amd_bfe(one, 0u, 32u)", -93),
        ("get_local_size(one + 2) + 2 * get_global_id(7) + 4 * get_num_sub_groups() + 8 * get_sub_group_size()", 13),
        (
            "__is_pow2(8 * one) + 2 * __is_pow2(6 * one) + 4 * __add_noovfl(UINT_MAX, 1u * one) + 8 * __mod_pow2(13, 4 * one)",
            9,
        ),
    ]);
}
