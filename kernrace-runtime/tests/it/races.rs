//! Which conflicts are races. PoCL runs a group's work-items in turn, and Rusticl eight in lock-step.

use kernrace_runtime::{Code, Outcome};

use crate::support::{DRIVERS, all, is_clean, launch, shows, summary, words};

const OUT: &str = "64/16 <size=256 uint fill=0>";

#[test]
fn a_race_names_both_sites_both_work_items_and_the_element() {
    let source = "void put(local uint *at, uint value) { *at = value; }
        kernel void k(global uint *out) {
            local uint tile[4][4];
            int t = get_local_id(0);
            if (get_global_id(0) == 21) put(&tile[2][1], 7);
            if (t == 12) out[get_group_id(0)] = tile[2][1];
        }";
    for driver in DRIVERS {
        let report = launch(driver, source, OUT, all()).report;
        let [finding] = &report.findings[..] else { panic!("{report}") };
        assert_eq!(finding.message, "data race on `tile[2][1]`: work-item 21 writes it and work-item 28 reads it");
        assert_eq!(summary(&report), "data-race 1 6");
        assert_eq!(finding.sites[0].notes[0].location.line, 5);
        let ids: Vec<_> =
            finding.witness.iter().flat_map(|it| &it.work_items).map(|it| (it.group_id[0], it.local_id[0])).collect();
        assert_eq!(ids, [(1, 5), (1, 12)]);
    }
}

#[test]
fn a_write_by_one_of_several_readers_is_found_whichever_it_is() {
    let source = "kernel void k(global uint *out, uint writer) {
            uint seen = out[get_group_id(0)];
            if (get_local_id(0) == writer) out[get_group_id(0)] = seen + 1;
        }";
    for writer in [0, 1] {
        // With a barrier on global memory, a cell has less room for its readers.
        for source in [source, &source.replacen('{', "{ barrier(CLK_GLOBAL_MEM_FENCE);", 1)] {
            shows(source, &format!("4/2 <size=8 uint fill=0> <size=4> {writer}"), "data-race 2 3");
        }
    }
}

#[test]
fn writes_are_benign_only_if_all_store_one_value() {
    let source = "kernel void k(global uint *out, uint odd_one, uint value) {
            out[0] = get_global_id(0) == odd_one ? value : 5;
        }";
    for driver in DRIVERS {
        let report = launch(driver, source, &format!("{OUT} <size=4> 99 <size=4> 0"), all()).report;
        assert_eq!((report.outcome, report.findings[0].code), (Outcome::Clean, Code::BenignRace));
    }
    // The odd value may be the one that was there, and may come first, in between or last.
    for (odd_one, value) in [(0, 0), (1, 0), (63, 0), (0, 6), (9, 6)] {
        shows(source, &format!("{OUT} <size=4> {odd_one} <size=4> {value}"), "data-race 2 2");
    }
}

#[test]
fn a_common_value_may_be_read_back_only_by_those_who_wrote_it() {
    let source = "kernel void k(global uint *out, uint writers) {
            local uint width;
            if (get_local_id(0) < writers) width = 3;
            out[get_global_id(0)] = width;
        }";
    is_clean(source, &format!("{OUT} <size=4> 16"));
    shows(source, &format!("{OUT} <size=4> 15"), "data-race 3 4");
}

#[test]
fn a_write_of_what_local_memory_happens_to_hold_still_races() {
    let source = "kernel void k(global uint *out) {
            local uint flag;
            if (get_local_id(0) == 0) flag = 0;
            out[get_global_id(0)] = flag;
        }";
    shows(source, OUT, "data-race 3 4");
}

#[test]
fn a_value_that_is_written_over_still_counts() {
    let source = "kernel void k(volatile global uint *out) {
            if (get_global_id(0) == 0) out[0] = 1;
            out[0] = 2;
        }";
    shows(source, OUT, "data-race");
}

#[test]
fn neighbouring_bytes_fields_and_components_are_apart() {
    let source = "typedef struct { uchar tag; short count; float3 at; } cell;
        kernel void k(global uchar *bytes, global cell *cells, global half *halves, int clash) {
            int t = get_global_id(0);
            global cell *mine = cells + t / 4;
            bytes[t] += t;
            vstore_half(1.0f * t, t, halves);
            if (t % 4 == 0) mine->tag = t;
            if (t % 4 == 1) mine->count++;
            if (t % 4 == 2) mine->at.zx = (float2)(t, 1);
            if (t % 4 == 3) mine->at.y = clash ? mine->at.z : 2;
        }";
    let arguments = "16/8 <size=16 fill=1> <size=128 uint fill=0> <size=32 ushort fill=0> <size=4>";
    is_clean(source, &format!("{arguments} 0"));
    shows(source, &format!("{arguments} 1"), "data-race 9 10");
}

#[test]
fn atomics_race_only_with_plain_accesses() {
    let source = "kernel void k(global uint *out, uint reader) {
            uint seen = out[1], expected;
            do { expected = seen; seen = atomic_cmpxchg(out + 1, expected, expected + 2); } while (seen != expected);
            atomic_inc(out);
            if (get_global_id(0) == reader) out[2] = out[0];
        }";
    is_clean(source, &format!("{OUT} <size=4> 99"));
    for reader in [0, 63] {
        shows(source, &format!("{OUT} <size=4> {reader}"), "data-race 4 5");
    }
}

#[test]
fn a_fence_orders_nothing_and_hides_nothing() {
    let source = "kernel void k(global uint *out) {
            size_t y = get_global_id(1);
            if (y == 2) mem_fence(CLK_GLOBAL_MEM_FENCE);
            out[y == 2 ? 1 : y] = y;
        }";
    shows(source, "1 3/1 3 <size=12 range=0:1:2>", "data-race 4 4");
}

#[test]
fn a_conflict_under_a_lock_is_only_possible() {
    let source = "kernel void k(global uint *out) {
            if (get_local_id(0) == 0 && atomic_cmpxchg(out, 0, 1) == 0) {
                out[1]++;
                atomic_xchg(out, 0);
            }
        }";
    shows(source, "4096/16 <size=8 uint fill=0>", "possible data-race 3 3");
}

#[test]
fn a_barrier_orders_one_group_and_the_memory_that_it_names() {
    let source = "kernel void k(global uint *out, uint flags, uint distance) {
            size_t t = get_global_id(0);
            out[t] = t + 1;
            if (flags) barrier(CLK_GLOBAL_MEM_FENCE); else barrier(CLK_LOCAL_MEM_FENCE);
            out[64 + t] = out[t ^ distance];
        }";
    let arguments = "64/16 <size=512 uint fill=0>";
    is_clean(source, &format!("{arguments} <size=4> 1 <size=4> 15"));
    shows(source, &format!("{arguments} <size=4> 0 <size=4> 15"), "data-race 3 5");
    shows(source, &format!("{arguments} <size=4> 1 <size=4> 16"), "data-race 3 5");
}

#[test]
fn a_copy_touches_its_memory_until_its_wait() {
    let source = "kernel void k(global uint *data, int fault) {
            local uint first[16], second[16];
            int t = get_local_id(0);
            global uint *mine = data + 32 * get_group_id(0);
            event_t one = async_work_group_strided_copy(first, mine, 16, 2, 0);
            event_t two = async_work_group_copy(fault == 1 ? first : second, mine, 16, 0);
            wait_group_events(1, &one);
            uint sum = first[15 - t];
            barrier(CLK_LOCAL_MEM_FENCE);
            if (fault == 2) sum += second[t];
            if (fault == 3) mine[t] = 0;
            wait_group_events(1, &two);
            first[t] = sum + second[t];
            barrier(CLK_LOCAL_MEM_FENCE);
            one = async_work_group_copy(mine + (fault == 4 ? 17 : 0), first, 16 + (fault == 5 && t == 3), 0);
            wait_group_events(1, &one);
        }";
    let arguments = "32/16 <size=260 uint range=1:1:65> <size=4>";
    is_clean(source, &format!("{arguments} 0"));
    let faults = ["data-race 5 6", "data-race 6 10", "data-race 6 11", "data-race", "barrier-divergence 15"];
    for (fault, expected) in (1..).zip(faults) {
        shows(source, &format!("{arguments} {fault}"), expected);
    }
}

#[test]
fn an_access_out_of_bounds_is_recorded_and_skipped() {
    let source = "constant uint table[2] = {5, 6};
        kernel void k(global uint *out, global uint *next, int at) {
            local uint near[4], far[4];
            uint own[2] = {1, 2};
            far[0] = 7;
            near[at] = 1;
            own[at] = 1;
            out[at] = 1;
            atomic_inc(out - at);
            out[0] = far[0] + table[at] + vload4(1, next).x;
        }";
    for driver in DRIVERS {
        let done = launch(driver, source, "1/1 <size=16 uint fill=3> <size=28 uint fill=3> <size=4> 4", all());
        let messages: Vec<_> =
            done.report.findings.iter().map(|it| it.message.split_once("work-item 0 ").unwrap().1).collect();
        let expected = [
            "writes `near[4]`, but `near` has 4 elements",
            "writes `own[4]`, but `own` has 2 elements",
            "writes `out[4]`, but `out` has 4 elements",
            "atomically updates `out[-4]`, but `out` has 4 elements",
            "reads `table[4]`, but `table` has 2 elements",
            "reads `next[4]`, but `next` has 7 elements",
        ];
        assert_eq!(messages, expected);
        assert_eq!((words(&done.buffers[0]), words(&done.buffers[1])), (vec![7, 3, 3, 3], vec![3; 7]));
    }
}

#[test]
fn annotations_and_accepted_findings_count_on_a_device() {
    let source = "kernel void k(global uint *out, uint n) {
            // kernrace: allow(DATA_RACE) any of the ids will do
            out[0] = get_global_id(0);
            __assert(get_global_id(0) < n);
        }";
    assert_eq!(launch("pocl", source, &format!("{OUT} <size=4> 64"), all()).report.outcome, Outcome::Clean);
    assert_eq!(summary(&launch("pocl", source, &format!("{OUT} <size=4> 63"), all()).report), "assertion 4");
}

#[test]
fn an_annotation_about_two_work_items_is_a_gap() {
    for annotation in ["__assume(__uniform_int(out[0]))", "__assert(__other_int(get_global_id(0)) != 3)"] {
        let source = format!("kernel void k(global uint *out) {{ {annotation}; }}");
        let report = launch("pocl", &source, OUT, all()).report;
        assert_eq!(summary(&report), "gap: this annotation cannot be evaluated on a device");
    }
}

#[test]
fn the_count_of_local_barriers_may_wrap() {
    // With these 4096 work-items and 3 sites, a cell counts 2^13 barriers.
    let source = "kernel void k(global uint *out, uint rounds) {
            local uint cell;
            if (get_local_id(0) == 0) cell = 1;
            for (uint round = 0; round < rounds; round++) barrier(CLK_LOCAL_MEM_FENCE);
            if (get_local_id(0) == 1) out[0] = cell, cell = 2;
        }";
    let report = launch("pocl", source, "4096/4096 <size=4 uint fill=0> <size=4> 8192", all()).report;
    assert_eq!(report.outcome, Outcome::Clean, "{report}");
}

#[test]
fn what_runs_out_is_reported() {
    let source = "kernel void k(global uint *out, uint rounds) {
            for (uint round = 0; round < rounds; round++) {
                if (get_local_id(0) == round % 2) out[0] = round;
                barrier(CLK_GLOBAL_MEM_FENCE);
            }
        }";
    let run = |driver, sizes: &str| {
        launch(driver, source, &format!("{sizes} <size=4 uint fill=0> <size=4> 70000"), all()).report
    };
    let report = run("pocl", "4096/4096");
    assert_eq!(report.outcome, Outcome::Incomplete);
    assert!(summary(&report).starts_with("gap: the count of barriers ran out"), "{report}");
    assert!(summary(&run("rusticl", "2/2")).contains("gap: llvmpipe cut loops short"));

    let writes = "out[-1] = 0;\n".repeat(600);
    let report = launch("pocl", &format!("kernel void k(global uint *out) {{ {writes} }}"), OUT, all()).report;
    assert!(summary(&report).contains("gap: the log was full, so 88 further records are lost"), "{report}");
}
