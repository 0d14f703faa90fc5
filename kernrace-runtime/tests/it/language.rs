//! The rewritten kernel means what the user's does.

use kernrace_runtime::{Mode, Outcome, Settings};

use crate::support::{DRIVERS, all, finish, is_clean, launch, prepare, shows, summary, words};

#[test]
fn records_unions_and_initializers() {
    is_clean(
        r#"struct node;
        #ifdef POCL_DEVICE_ADDRESS_BITS
        typedef struct __attribute__((packed)) { uchar tag; uint value; uchar rest; } tight;
        #else // Rusticl misplaces packed fields in the plain kernel too.
        typedef struct { ushort tag, value, rest; } tight;
        #endif
        typedef union { float real; uint bits; struct { ushort low, high; }; } pun;
        typedef struct __attribute__((aligned(8))) { tight parts[2]; pun p; int2 at; } item;
        enum { FIRST = -2, SECOND };
        constant char name[] = "a\"b\n\xff?\?/";
        constant int2 steps[3] = {(int2)(1, 2), [2] = (int2)(FIRST)};
        item grown(item old, int by) { old.parts[1].value += by; old.at.yx += steps[by % 3]; return old; }
        kernel void k(global item *items, global int *out, item extra) {
            int t = get_global_id(0);
            constant short small[2] = {-1, SECOND};
            item mine = grown(items[t], t);
            pun p = {.bits = 0x3f800000 + t};
            items[t] = t & 1 ? mine : extra;
            items[t].p.high = p.low;
            items[t].parts[0] = (tight){t, sizeof(item)};
            out[t] = name[t] + small[t & 1] + items[t].parts[1].value++ + (int)(p.real * 1e7f);
        }"#,
        "8/4 <size=192 uint range=1:1:48> <size=32 fill=0> <size=24 uint fill=9>",
    );
}

#[test]
fn floats_vectors_and_built_ins_that_write() {
    is_clean(
        "kernel void k(global float4 *v, global float *f, global int *e, global half *h, local float3 *near) {
            size_t t = get_global_id(0), l = get_local_id(0);
            float x = f[4 * t] * 0.1f + 1.0 / 3;
            v[t] += v[t].wzyx * x;
            v[t].hi.x -= x * f[4 * t + 1];
            v[t].even *= M_PI_F;
            near[l] = v[t].xyz;
            f[4 * t] = fract(x, f + 4 * t + 1) + frexp(x, e + t) + length(near[l]);
            vstore2(vload_half2(t, h) + (v[t] > 9 ? v[t] : -v[t]).lo, 2 * t + 1, f);
            vstore_half2_rtz(near[l].xy, t, h);
            e[t] <<= convert_uchar_sat(x) & 3;
        }",
        "8/4 <size=128 range=1:1:32> <size=128 range=3:2:65> <size=32 fill=0> <size=32 ushort fill=15360> <size=64>",
    );
}

#[test]
fn pointers_of_unknown_origin() {
    let source = "typedef struct { global uint *rows[2]; } table;
        global uint *pick(table *all, int which) { return all->rows[which]; }
        kernel void k(global uint *a, global uint *b, uint clash) {
            int t = get_global_id(0);
            table all = {{a, b}};
            global uint *p = pick(&all, t & 1) + t, *q = (global uint *)((ulong)b + 4 * (t ^ clash));
            *p++ += t + 1;
            if (t % 2 == 0) *q = p[-1];
        }";
    let arguments = "16/8 <size=64 fill=1> <size=64 fill=2> <size=4>";
    is_clean(source, &format!("{arguments} 0"));
    shows(source, &format!("{arguments} 1"), "data-race 7 8");
}

#[test]
fn control_flow_and_the_order_of_effects() {
    is_clean(
        "uint bump(global uint *at) { return ++*at; }
        kernel void inner(global uint *at) { *at ^= 1; }
        kernel __attribute__((reqd_work_group_size(4, 1, 1))) void k(global uint *out) {
            global uint *mine = out + 4 * get_global_id(0), *p = mine;
            mine[0] += bump(mine);
            *p++ = mine[0]-- * 2, p[0] = p[1] = ({ uint twice = *p; twice * 2; });
            for (int i = 0;; i++) {
                switch (i - 2) { case -2: continue; case 0: mine[3]++; default: mine[3] *= 2; break; case 2: goto done; }
                while (mine[3] > 100 || !bump(p)) mine[3] /= 3;
            }
        done:
            inner(mine + 2);
        }",
        "8/4 <size=128 range=1:1:32>",
    );
}

#[test]
fn the_drivers_own_macros_decide_what_is_compiled() {
    let source = "kernel void k(global uint *out) {
            out[0] = __OPENCL_VERSION__ * 0 + EXTRA;
        #if defined(cl_khr_fp64) && __OPENCL_VERSION__ >= 300
            out[1] = 1;
        #endif
        #ifdef __KERNRACE__
            out[2] = 1;
        #endif
        }";
    for (driver, has_doubles) in DRIVERS.into_iter().zip([1, 0]) {
        let done = finish(&prepare(driver, source, "k.cl k 1 1 1 1 1 1 <size=12 fill=0>", "-D EXTRA=7 -Werror", all()));
        assert_eq!((words(&done.buffers[0]), done.report.instrumented), (vec![7, has_doubles, 0], true));
    }
}

#[test]
fn what_cannot_be_rewritten_runs_plain_and_is_not_clean() {
    let source = r#"kernel void k(global uint *out) { __asm__(""); out[0] = 4; }"#;
    for mode in [Mode::Unproved, Mode::All] {
        let done = launch("pocl", source, "2/2 <size=4 fill=0>", Settings::new().mode(mode));
        assert_eq!((done.report.outcome, words(&done.buffers[0])), (Outcome::Incomplete, vec![4]));
        assert!(summary(&done.report).contains("cannot be rewritten"), "{}", done.report);
    }
}

/// Neither driver has these parts of the language, so clang is asked whether their rewriting compiles.
#[test]
fn opencl_c_2_is_rewritten() {
    let source = "global int total = 3;
        void add(int *at, int value) { *at += value; vstore2((int2)(value), 0, at); }
        kernel void k(global atomic_int *flags, global int *out, write_only image3d_t volume) {
            local int near[8];
            int own[2] = {0}, expected = 0;
            add(out, 1), add(near, 2), add(own, 3), add(&total, 4);
            atomic_init(flags + 1, 5);
            atomic_compare_exchange_strong(flags, &expected, atomic_load_explicit(flags, memory_order_relaxed));
            if (out[0]) out[1] = work_group_reduce_add(own[0]);
            work_group_barrier(out[2], memory_scope_device);
            write_imagef(volume, (int4)(0), 1);
        }";
    let mut options = kernrace_core::CompileOptions::default();
    options.standard = kernrace_core::Standard::Cl20;
    let files = [kernrace_core::SourceFile::new("k.cl", source)];
    let program = kernrace_core::Program::compile(&files, &options, &kernrace_core::NoIncludes).unwrap();
    let file = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("rewritten.cl");
    std::fs::write(&file, kernrace_runtime::sample(&program).remove(0).1.unwrap()).unwrap();
    let mut clang = std::process::Command::new("clang");
    let done = clang.args(["-cl-std=CL2.0", "-target", "spir64", "-fsyntax-only", "-w"]).arg(file).output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
}
