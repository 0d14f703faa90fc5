//! The interpreter on whole launches: what it computes, and which faults it does and does not meet.

use kernrace_core::concrete::{Cast, End, FaultKind, Fill, Harm, Interpreter, Launch, Outcome, Plan};
use kernrace_core::ir::{Kernel, WorkItem};
use kernrace_core::report::Code;
use kernrace_core::{CompileOptions, NoIncludes, Program, SourceFile, Standard};

/// A kernel over two buffers of 64 zeros, whose body starts on line 1.
struct Bench {
    program: Program,
    kernel: Kernel,
    launch: Launch,
    plan: Plan,
}

impl Bench {
    /// Two groups of four.
    fn new(body: &str) -> Self {
        Self::with_parameters("", body)
    }

    fn with_parameters(more: &str, body: &str) -> Self {
        let source = format!(
            "kernel void k(global int *a, global int *b{more}) {{ local int l[8]; local int s; \
             int t = get_local_id(0), g = get_global_id(0); {body} }}"
        );
        let mut options = CompileOptions::default();
        options.standard = Standard::Cl20;
        let program = Program::compile(&[SourceFile::new("k.cl", source)], &options, &NoIncludes).unwrap();
        let kernel = program.lower("k").unwrap();
        let mut launch = Launch::new(&kernel, &[4], &[8]);
        (0..2).for_each(|parameter| launch.set_argument(&kernel, parameter, &[0; 256]));
        let mut plan = Plan::new(Cast::Everyone, 1_000_000);
        plan.keep_states = true;
        Self { program, kernel, launch, plan }
    }

    fn run(&self) -> Outcome {
        Interpreter::new(&self.kernel).run(&self.launch, &self.plan)
    }

    /// Each fault as its kind and lines, sorted, the same for either order of turns.
    fn faults(&mut self) -> String {
        let [forwards, backwards] = [false, true].map(|reversed| {
            self.plan.reversed = reversed;
            let describe = |fault: &kernrace_core::concrete::Fault| {
                let mut lines = fault.sites.map(|site| self.program.site(&self.kernel, site).location.line);
                lines.sort_unstable();
                match &fault.kind {
                    FaultKind::Conflict(conflict) => format!("{:?} {}-{}", conflict.harm, lines[0], lines[1]),
                    _ => format!("{} {}", fault.family().name(), lines[0]),
                }
            };
            self.run().faults.iter().map(describe).collect::<std::collections::BTreeSet<_>>()
        });
        assert_eq!(forwards, backwards, "the order of turns matters");
        Vec::from_iter(forwards).join(", ")
    }

    /// The first integers of `a`, with `None` for unknown ones.
    fn results(&self, count: usize) -> Vec<Option<i32>> {
        let outcome = self.run();
        let word = |bytes: &[Option<u8>]| Some(i32::from_le_bytes([bytes[0]?, bytes[1]?, bytes[2]?, bytes[3]?]));
        outcome.buffers.values().next().unwrap().chunks(4).take(count).map(word).collect()
    }
}

#[track_caller]
fn meets(table: &[(&str, &str)]) {
    for (body, expected) in table {
        assert_eq!(Bench::new(body).faults(), *expected, "{body}");
    }
}

#[track_caller]
fn computes(table: &[(&str, Option<i32>)]) {
    for (expression, expected) in table {
        let bench = Bench::new(&format!("int z = b[0]; float f = z; int unset; a[g] = {expression};"));
        assert_eq!(bench.results(1), [*expected], "{expression}");
    }
}

#[test]
fn computes_as_opencl_says() {
    computes(&[
        ("(z - 7) / 2", Some(-3)),
        ("(z - 7) % 4", Some(-3)),
        ("(z - 8) >> 33", Some(-4)),
        ("(uint)(z - 8) >> 28", Some(15)),
        ("(char)(z + 200)", Some(-56)),
        ("(z + 0xffffffffu) + 2u", Some(1)),
        ("(z + 1) << 31", Some(i32::MIN)),
        ("mul_hi((uint)z - 1u, 16u)", Some(15)),
        ("(int)mul_hi((ulong)z - 1, (ulong)z - 1)", Some(-2)),
        ("clz((ushort)(z + 1))", Some(15)),
        ("(int)(f - 2.75f)", Some(-2)),
        ("convert_int_rte(f + 2.5f)", Some(2)),
        ("convert_uchar_sat(f + 300.0f)", Some(255)),
        ("as_int(convert_float_rtz(z + 16777219))", Some(0x4b80_0001)),
        ("as_int(convert_float_rtp(z + 16777217))", Some(0x4b80_0001)),
        ("as_int(nextafter(f, -1.0f))", Some(i32::MIN + 1)),
        ("(int)pow(f + 2.0f, 10.0f)", Some(1024)),
        ("work_group_reduce_add(t + 1)", Some(10)),
        ("work_group_scan_exclusive_min(t)", Some(i32::MAX)),
        ("work_group_broadcast(t * 5, 3)", Some(15)),
    ]);
}

#[test]
fn knows_what_a_device_may_compute_otherwise() {
    computes(&[
        ("z + 0x7fffffff + 1", None),
        ("-(z - 0x7fffffff - 1)", None),
        ("5 / z", None),
        ("mul24(z + 0x800000, 1)", None),
        ("(int)(f + 1e10f)", None),
        ("unset + 1", None),
        ("b[z + 64]", None),
        ("z ? 5 / z : 3", Some(3)),
        ("z != 0 && 5 / z > 1", Some(0)),
    ]);
}

#[test]
fn halves_round_to_even() {
    let bench = Bench::new(
        "float f[4] = { 1.00048828125f, 65520.0f, 6e-8f, -0.1f }; if (g < 4) vstore_half(f[g], 2 * g, (global half *)a);",
    );
    assert_eq!(bench.results(4), [0x3c00, 0x7c00, 1, 0xae66].map(Some));
}

#[test]
fn barriers_order_one_group_and_the_memory_that_they_name() {
    meets(&[
        ("l[t] = t + 1;\n b[g] = l[3 - t];", "Harmful 1-2"),
        ("l[t] = t + 1; barrier(CLK_LOCAL_MEM_FENCE);\n b[g] = l[3 - t];", ""),
        ("l[t] = t + 1; barrier(CLK_GLOBAL_MEM_FENCE);\n b[g] = l[3 - t];", "Harmful 1-2"),
        ("l[t] = t + 1; mem_fence(CLK_LOCAL_MEM_FENCE);\n b[g] = l[3 - t];", "Harmful 1-2"),
        ("a[g] = 1; barrier(CLK_GLOBAL_MEM_FENCE);\n b[g] = a[g ^ 1];", ""),
        ("a[g] = 1; barrier(CLK_GLOBAL_MEM_FENCE);\n b[g] = a[g ^ 4];", "Harmful 1-2"),
        ("if (t == 0) s = g;", ""),
    ]);
}

#[test]
fn compares_byte_by_byte() {
    meets(&[
        ("((global char *)a)[g] = g;", ""),
        ("((global char *)a)[4 * g + 5] = 1;\n a[g] = 0;", "Harmful 1-2"),
        ("((global char *)a)[4 * g + 5] = 0;\n a[g] = 1;", "Benign 1-2"),
        ("((global long *)a)[g / 2] = (long)(g & 1) << 32;", "Harmful 1-1"),
    ]);
}

#[test]
fn names_every_pair_of_sites() {
    let body = "if (g == 0) a[0] = 1;\n if (g == 1) b[1] = a[0];\n if (g == 2) b[2] = a[0];\n if (g == 7) a[0] = 2;";
    meets(&[(body, "Harmful 1-2, Harmful 1-3, Harmful 1-4, Harmful 2-4, Harmful 3-4")]);
}

#[test]
fn tells_benign_from_harmful() {
    meets(&[
        ("a[0] = 5;", "Benign 1-1"),
        ("a[0] = g == 5 ? 6 : 5;", "Harmful 1-1"),
        ("a[0] = 5;\n b[g] = a[0];", "Benign 1-1, Benign 1-2"),
        ("b[g] = a[0];\n a[0] = 5;", "Benign 2-2, Harmful 1-2"),
        ("b[g] = a[0];\n a[0] = 0;", "Benign 1-2, Benign 2-2"),
        ("l[t] = 5; barrier(CLK_LOCAL_MEM_FENCE); l[t] = 5;\n b[g] = l[t ^ 1];", "Benign 1-2"),
    ]);
}

/// A word remembers only a few writes, and here the reader's own is not among them.
#[test]
fn a_forgotten_write_does_not_make_a_read_harmful() {
    let mut bench = Bench::new("s = 5; barrier(CLK_GLOBAL_MEM_FENCE);\n if (t == 7) b[g] = s;");
    bench.launch.local_size[0] = 32;
    assert!(!bench.faults().contains("Harmful"));
}

#[test]
fn no_fault_rests_on_an_unknown_value() {
    meets(&[
        ("int unset; a[0] = unset + g;", "Undecided 1-1"),
        ("a[0] = 0x7fffffff + (g + 1);", "Undecided 1-1"),
        ("a[1 / b[0]] = g;", ""),
        ("int p[2]; p[0] = 1; if (p[1]) a[0] = g; else a[1] = g;", ""),
        ("if (t / b[0]) barrier(CLK_LOCAL_MEM_FENCE);", ""),
    ]);
}

#[test]
fn a_failed_assumption_voids_the_run() {
    let outcome = Bench::new("a[0] = g; __assume(g < 7);").run();
    assert_eq!((outcome.end, outcome.faults.len()), (End::Void, 0));
}

#[test]
fn atomics_race_with_plain_accesses_and_outside_their_scope() {
    let scoped =
        |scope| format!("atomic_fetch_add_explicit((global atomic_int *)a, 1, memory_order_relaxed, {scope});");
    meets(&[
        ("atomic_inc(a);", ""),
        ("atomic_inc(a);\n if (g == 3) b[0] = a[0];", "Harmful 1-2"),
        ("a[1 + atomic_inc(a)] = g;", ""),
        ("int slot = atomic_inc(a); if (slot < 6) b[slot / 2] = g; atomic_inc(a + 1);", "Harmful 1-1"),
        (&scoped("memory_scope_device"), ""),
        (&scoped("memory_scope_work_group"), "Harmful 1-1"),
    ]);
}

#[test]
fn what_a_lock_may_order_is_no_race() {
    for body in [
        "while (atomic_cmpxchg(a, 0, 1)); b[0] += g + 1; atomic_xchg(a, 0);",
        "while (atomic_xchg(a, 1)); b[0] += g + 1; a[0] = 0;",
        "int turn = atomic_inc(a); while (atomic_add(a + 1, 0) < turn); b[0] += g + 1; atomic_inc(a + 1);",
        "if (t == 0) while (atomic_xchg(a, 1)); barrier(CLK_GLOBAL_MEM_FENCE); b[t] += 1; \
         barrier(CLK_GLOBAL_MEM_FENCE); if (t == 0) atomic_xchg(a, 0);",
        "b[g] = 1; if (atomic_inc(a) == 7) a[1] = b[3];",
        "if (g == 7) { b[0] = 1; atomic_store((global atomic_int *)a, 1); } \
         else { while (!atomic_load((global atomic_int *)a)); a[1 + g] = b[0]; }",
        "b[g] = 1; if (atomic_inc(a) >= 7) a[1] = b[3];",
        "b[g] = 1; if (atomic_dec(a) < -6) a[1] = b[3];",
        "while (atomic_max(a, 1) > 0); b[0] += g + 1; atomic_min(a, 0);",
        "b[g] = 1; atomic_inc(a); while (*(volatile global int *)a < 8); a[1 + g] = b[7 - g];",
        "int old; do old = a[0]; while (atomic_cmpxchg(a, old, old + 2) != old);",
    ] {
        let mut bench = Bench::new(body);
        bench.plan.switch_at_atomics = true;
        let outcome = bench.run();
        let harms = outcome.faults.iter().map(|fault| match &fault.kind {
            FaultKind::Conflict(conflict) => conflict.harm,
            other => panic!("{other:?}"),
        });
        assert_eq!((outcome.end, harms.max()), (End::Finished, Some(Harm::Synchronised)), "{body}");
    }
}

#[test]
fn a_copy_lasts_until_its_wait() {
    let copy = "event_t e = async_work_group_copy(l, b, 4, 0);";
    let filled = |body: String| {
        let mut bench = Bench::new(&body);
        bench.launch.set_argument(&bench.kernel, 1, &[1; 256]);
        bench.faults()
    };
    assert_eq!(filled(format!("{copy} wait_group_events(1, &e);\n a[g] = l[t];")), "");
    assert_eq!(
        filled(format!("{copy} barrier(CLK_LOCAL_MEM_FENCE);\n a[g] = l[t]; wait_group_events(1, &e);")),
        "Harmful 1-2"
    );
    assert_eq!(filled(format!("l[t] = 2;\n {copy} wait_group_events(1, &e);")), "Harmful 1-2");
    assert_eq!(filled("async_work_group_copy(l, b + t, 4, 0);".into()), "barrier-divergence 1");
}

#[test]
fn lock_step_orders_commands_within_a_sub_group() {
    for (body, expected) in [
        ("l[t] = t + 1;\n a[g] = l[t ^ 1];", ""),
        ("l[t] = t + 1;\n a[g] = l[t ^ 2];", "Harmful 1-2"),
        ("l[t / 2] = t;", "Harmful 1-1"),
        ("for (int i = 0; i < 2; i++) { if (i != (t & 1)) continue; l[t / 2] = t; }", ""),
        // One lane after the other would read a stale 0 here, and race on `a`.
        ("l[t] = t + 1; a[g / 4 * 8 + l[t ^ 1]] = t;", ""),
    ] {
        let mut bench = Bench::new(body);
        (bench.launch.lock_step, bench.launch.sub_group_size) = (true, 2);
        assert_eq!(bench.faults(), expected, "{body}");
    }
}

#[test]
fn finds_divergence_bounds_and_assertions() {
    meets(&[
        ("if (t == 2) return;\n barrier(CLK_LOCAL_MEM_FENCE);", "barrier-divergence 2"),
        ("for (int i = 0; i < t; i++) barrier(CLK_LOCAL_MEM_FENCE);", "barrier-divergence 1"),
        ("if (t) barrier(0);\n else barrier(0);", "barrier-divergence 1, barrier-divergence 2"),
        ("if (g < 4) barrier(0);", ""),
        ("l[t + 4] = 1;\n l[t + 8] = 1;", "out-of-bounds 2"),
        ("a[g] = b[g - 1];", "out-of-bounds 1"),
        ("vstore4((int4)(0), 0, a + 61);", "Benign 1-1, out-of-bounds 1"),
        ("__assert(g < 8);\n __assert(g < 7);", "assertion 2"),
    ]);
}

#[test]
fn images_race_by_texel() {
    for (coordinates, expected) in [("g, 0", ""), ("t, g / 4", ""), ("t, 0", "Harmful 1-1")] {
        let body = format!("write_imagef(image, (int2)({coordinates}), (float4)(g));");
        assert_eq!(Bench::with_parameters(", write_only image2d_t image", &body).faults(), expected, "{body}");
    }
}

#[test]
fn samples_images() {
    let sample = |sampler, x| {
        format!("read_imagef(image, (sampler_t)(CLK_NORMALIZED_COORDS_FALSE | {sampler}), (float2)({x}, 0.5f)).x")
    };
    let body = format!(
        "if (g == 0) {{ a[0] = {}; a[1] = {}; a[2] = {}; }}",
        sample("CLK_ADDRESS_CLAMP_TO_EDGE | CLK_FILTER_NEAREST", "-3.0f"),
        sample("CLK_ADDRESS_CLAMP | CLK_FILTER_NEAREST", "-3.0f"),
        sample("CLK_ADDRESS_CLAMP | CLK_FILTER_LINEAR", "1.0f"),
    );
    let mut bench = Bench::with_parameters(", read_only image2d_t image", &body);
    bench.launch.buffers[2].fill = Fill::Ramp { start: 10, step: 1 };
    assert_eq!(bench.results(3), [10, 0, 12].map(Some));
}

#[test]
fn keeps_the_state_at_each_barrier() {
    let outcome = Bench::new("l[t] = g; barrier(CLK_LOCAL_MEM_FENCE); l[t] += 10; barrier(CLK_LOCAL_MEM_FENCE);").run();
    let states = outcome.barriers.iter().map(|state| {
        let bytes = state.local_memory.values().next().unwrap();
        (state.group[0], state.index, state.arrivals, bytes[4], bytes[16])
    });
    let expected =
        [(0, 0, 4, Some(1), None), (0, 1, 4, Some(11), None), (1, 0, 4, Some(5), None), (1, 1, 4, Some(15), None)];
    assert_eq!(states.collect::<Vec<_>>(), expected);
}

#[test]
fn part_of_a_group_proves_nothing_past_a_barrier() {
    let mut bench = Bench::new("if (t == 3) s = 1; barrier(CLK_LOCAL_MEM_FENCE); b[0] = t; if (s != 1) a[0] = t;");
    bench.plan.cast = Cast::Items([0, 1].map(|id| WorkItem { local: [id, 0, 0], group: [0; 3] }).into());
    let outcome = bench.run();
    assert!(outcome.needs_whole_groups);
    assert_eq!(outcome.faults.iter().map(|fault| fault.speculative).collect::<Vec<_>>(), [true]);
}

#[test]
fn an_endless_loop_ends_with_the_budget() {
    let outcome = Bench::new("if (g == 0) for (;;); a[0] = g;").run();
    assert_eq!((outcome.end, outcome.faults.len()), (End::Cut, 1));
    assert!(outcome.steps < 1_001_000);
}

#[test]
fn a_relayed_negative_index_is_a_fault_only_in_a_known_length() {
    for body in ["b[g] = a[work_group_broadcast(0, 0) - t];", "l[t] = 0; b[g] = a[l[t] - t];"] {
        let mut bench = Bench::new(body);
        assert_eq!(bench.run().faults[0].code(), Some(Code::OutOfBounds), "{body}");
        bench.launch.buffers[0].bytes = None;
        assert_eq!(bench.run().faults[0].code(), None, "{body}");
    }
}
