//! Arithmetic on indices.

use super::*;

#[test]
fn constant_strides_and_wrap_around() {
    twins(
        &stated(),
        &[
            "a[3 * g] = t; a[3 * g + «2¦3»] = t;",
            "a[(uchar)(g * «8¦16»)] = g;",
            "a[(uint)g * «0x8000000u¦0x10000000u»] = g;",
            "a[(g + u) % «32¦31»] = g;",
            "a[g << («32¦31» + 1) >> «1¦1»] = g;",
            "a[(g - 16) / «1¦2» + 16] = g;",
            "a[(char)(g + 120) + 128 & «255¦15»] = g;",
            "a[min(g, «31¦30»)] = g;",
            "a[clamp(g - 1, «-1¦0», 40) + 1] = g;",
            "a[abs(g - «0¦1»)] = g;",
        ],
    );
}

#[test]
fn unknown_widths() {
    let plane = "int x = get_global_id(0), y = get_global_id(1);";
    twins(
        &unstated(),
        &[
            &format!("{plane} if (x «<¦<=» w) a[y * w + x] = x;"),
            &format!("{plane} if (x < w) a[y * (w + 2) + x + «2¦y % 2 * 3»] = x;"),
            &format!("{plane} if (x «<¦<=» w) a[mad24(y, w, x)] = x;"),
            &format!("{plane} if (x < w) a[(y * w + x) * 4 + «3¦x % 2 * 4»] = x;"),
            &format!("{plane} int z = get_global_id(2); if (x < w && y «<¦<=» n) a[(z * n + y) * w + x] = z;"),
            &format!("{plane} a[y * (total «¦- 1») + x] = x;"),
            "if (w > 0) a[g % w + g / w * «2¦0» * w] = g;",
            "a[get_group_id(0) * «size¦4» + t] = t;",
            "s[get_local_id(1) * size + «t¦0»] = t;",
        ],
    );
}

#[test]
fn an_unsigned_index_wraps_but_a_signed_one_is_assumed_not_to() {
    twins(
        &launch(&[2, 2], &[4, 4]),
        &[
            "«int¦uint» x = get_global_id(0), y = get_global_id(1), pitch = w; if (x < pitch) a[y * pitch + x] = x + 4 * y;",
        ],
    );
}

#[test]
fn masks_and_partners() {
    twins(
        &stated(),
        &[
            "a[g «^¦|» 5] = g;",
            "a[(g «^¦&» u) & 0xffff] = g;",
            "uint other = g ^ u; if (other «>¦!=» g) { a[g] = a[other]; a[other] = g; }",
            "a[(g & 3) << 3 | g >> «2¦3»] = g;",
            "uint d = 1u << (u & 7); uint low = g & (d - 1); uint i = (g - low) * «2¦1» + low; a[i] = a[i + d]; a[i + d] = g;",
            "s[t & «7¦3»] = t;",
        ],
    );
    twins(&requiring(stated(), &["«pow2(n)¦n > 0»", "n >= 32"]), &["a[g & (n - 1)] = g;"]);
}

#[test]
fn constant_tables() {
    twins(
        &stated(),
        &[
            "s[«order¦repeats»[t]] = t;",
            "s[t * «8¦4» + repeats[in[g] & 7]] = t;",
            "if (order[t] == «9¦3» || t == 1) s[0] = t;",
        ],
    );
}

#[test]
fn what_is_required_of_buffers() {
    twins(&requiring(stated(), &["«distinct(in)¦n > 0»"]), &["a[in[g]] = g;"]);
    twins(&requiring(stated(), &["all(in, 0, «3¦4»)"]), &["a[4 * g + in[g]] = g;"]);
    twins(&requiring(stated(), &["all(in, 0, w «- 1¦»)", "w >= 1"]), &["a[w * g + in[g]] = g;"]);
}

#[test]
fn bytes_of_vectors_and_structs() {
    twins(
        &stated(),
        &[
            "global int4 *v = (global int4 *)a; v[g].x = v[g + 1].«y¦x» + 1;",
            "vstore3((int3)(g), 0, a + g * «3¦2»);",
            "((global char *)a)[4 * g + «3¦4»] = 1; a[g] = 2;",
            "global int *p = t < 4 ? a : b; p[get_group_id(0) * 4 + t % «4¦3»] = t;",
            "global int *rows[2] = {a, b}; rows[t & 1][g / «2¦4»] = g;",
        ],
    );
}

#[test]
fn bounds_and_assertions() {
    let mut options = stated();
    options.codes.extend([Code::OutOfBounds, Code::Assertion]);
    twins(
        &options,
        &[
            "local int tile[8]; tile[t «¦+ 1»] = t;",
            "int own[4]; for (int i = 0; i «<¦<=» 4; i++) own[i] = i; a[g] = own[t & 3];",
            "if (g > «0¦-1») b[g] = in[g - 1];",
            "global const int *p = in + g «¦- 1»; for (int i = 0; i < 9; i++) { a[g] += *p; p += n; }",
            "for (int i = «0¦-6»; i < 90; i++) if (in[i]) i += 2;",
            "int at = 0; for (int i = «0¦-90»; i < 60; i++) at += i; b[g] = in[at];",
            "b[g] = in[popcount(g) «¦- 1»];",
            "int at = 0; if (t == 0) at = atomic_inc(b); a[g] = in[at «+¦-» t];",
            "s[t] = t «¦- 1»; a[g] = in[s[t]];",
            "a[g] = in[2 * (t > 2 ? t - «3¦4» : n)];",
            "__assert(g <   «32¦31»);",
            "int count = 0, own[40]; for (int i = 0; i < «40¦41»; i++) if (in[i] >= 0) own[count++] = i;",
        ],
    );
    twins(&requiring(options, &["size(a) >= n"]), &["if (g «<¦<=» n) a[g] = 0;"]);
}

#[test]
fn an_assertion_about_memory_rests_on_there_being_no_race() {
    let mut options = stated();
    options.codes = vec![Code::Assertion];
    elusive_twins(&options, &["s[8] = 0; SYNC; s[t «¦+ 1»] = 7; __assert(t || s[8] != 7);"]);
}

#[test]
fn an_assumption_may_speak_of_the_other_work_item() {
    elusive_twins(&stated(), &["__assume(in[g] «!=¦>=» in[__other_int(g)]); a[in[g]] = g;"]);
}

#[test]
fn an_assertion_about_the_other_work_item_is_left_open() {
    let mut options = stated();
    for body in ["__assert(__uniform_int(g));", "__assert(__other_int(t) == t); a[g] = 1;"] {
        options.codes = vec![Code::DataRace];
        assert_eq!(check(body, &options).verdict, Verdict::Verified, "{body}");
        options.codes.push(Code::Assertion);
        let report = check(body, &options);
        assert_eq!((report.verdict, report.findings[0].code), (Verdict::Unproved, Code::Assertion), "{body}");
    }
}
