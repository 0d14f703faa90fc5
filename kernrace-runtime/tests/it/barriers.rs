//! Divergence, and the states at barriers.

use kernrace_runtime::{BarrierStates, Trace};

use crate::support::{DRIVERS, all, is_clean, launch, shows, words};

#[test]
fn a_group_stops_before_a_divergent_barrier() {
    let source = "kernel void k(global uint *out, uint n) {
            size_t i = get_global_id(0);
            out[i] = 1;
            if (i >= n)
                return;
            barrier(CLK_LOCAL_MEM_FENCE);
            out[i] = 2;
        }";
    for driver in DRIVERS {
        let done = launch(
            driver,
            source,
            "12/4 <size=48 uint fill=0> <size=4> 7",
            all().barrier_states(BarrierStates::Digests),
        );
        let [finding] = &done.report.findings[..] else { panic!("{}", done.report) };
        assert_eq!(finding.message, "barrier divergence: 3 of the 4 work-items of group 1 reach this barrier");
        assert_eq!(finding.sites[0].label, "work-item 4 reaches it, and work-item 7 does not");
        assert_eq!(finding.sites[0].notes[0].location.line, 5);
        assert_eq!(words(&done.buffers[0]), [2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1]);

        let trace = done.report.trace.unwrap();
        let states: Vec<Vec<_>> =
            trace.groups.iter().map(|it| it.states.iter().map(|it| it.absent.clone()).collect()).collect();
        assert_eq!(states, [vec![vec![]], vec![vec![3]], vec![]]);
        assert_eq!(Trace::from_json(&trace.to_json()).unwrap(), trace);
    }
}

#[test]
fn disagreeing_on_a_branch_is_no_fault_unless_a_barrier_is_missed() {
    let source = "kernel void k(global uint *out, uint fault) {
            uint t = get_local_id(0), sum = 0;
            if (t == 3) {
                if (fault == 1) return;
                if (fault == 2) barrier(CLK_LOCAL_MEM_FENCE);
            }
            for (uint i = 0; i < t; i++) {
                if (i % 2) continue;
                if (fault == 3) barrier(CLK_LOCAL_MEM_FENCE);
                sum += i;
            }
            if (fault == 4 && t < 2) barrier(CLK_LOCAL_MEM_FENCE);
            else barrier(CLK_LOCAL_MEM_FENCE);
            out[get_global_id(0)] = sum;
        }";
    let arguments = "32/16 <size=128 uint fill=0> <size=4>";
    let sums = (0..32).map(|t: u32| (0..t % 16).step_by(2).sum::<u32>());
    for driver in DRIVERS {
        let done = launch(driver, source, &format!("{arguments} 0"), all());
        assert!(
            done.report.findings.is_empty() && words(&done.buffers[0]).into_iter().eq(sums.clone()),
            "{}",
            done.report
        );
    }
    for (fault, line) in [(1, 13), (2, 5), (3, 9), (4, 12)] {
        shows(source, &format!("{arguments} {fault}"), &format!("barrier-divergence {line}"));
    }
}

#[test]
fn barriers_may_stand_in_any_statement_and_any_expression() {
    let source = "typedef struct { uint low, high; } pair;
        uint share(local uint *cell, uint value) {
            if (get_local_id(0) == 0) *cell = value;
            barrier(CLK_LOCAL_MEM_FENCE);
            uint shared = *cell;
            barrier(CLK_LOCAL_MEM_FENCE);
            if (shared > 1000) return 1000;
            return shared;
        }
        kernel void k(global uint *out, global const uint *steer) {
            local uint cell;
            uint t = get_global_id(0), sum = t, again = 2;
            uint list[3] = {t, share(&cell, t + 1)};
            pair both = {sum++, share(&cell, sum)};
        top:
            switch (steer[again]) {
            case 1: sum += share(&cell, sum);
            case 2: sum *= 3; break;
            default: sum += steer[0] && share(&cell, 5) ? share(&cell, sum) : 7;
            }
            if (again--) goto top;
            do {
                if (sum % 2) goto odd;
                sum += list[1];
            odd:;
            } while (share(&cell, ++again) < 2);
            out[t] = sum + both.low + both.high + list[2];
        }";
    let expected = |t: u32| {
        let first = t / 8 * 8;
        let lead = (first + 1) * 3;
        let mut sum = ((t + 1) * 3 + lead) * 3;
        sum += (lead * 6).min(1000);
        for _ in 0..3 {
            sum += if sum.is_multiple_of(2) { first + 1 } else { 0 };
        }
        sum + t + first + 1
    };
    for driver in DRIVERS {
        let done = launch(driver, source, "16/8 <size=64 uint fill=0> <size=12 uint> 9 1 2", all());
        assert_eq!(words(&done.buffers[0]), Vec::from_iter((0..16).map(expected)), "on {driver}: {}", done.report);
        assert!(done.report.findings.is_empty() && done.report.instrumented, "on {driver}: {}", done.report);
    }
}

#[test]
fn a_loop_that_a_jump_makes_uneven_is_not_taken_for_uniform() {
    let source = "uint rounds(uint t, uint limit) {
            uint n = 2;
            for (uint i = 0; i < 4; i++) {
                if (t + i > limit) break;
                n++;
            }
            return n;
        }
        kernel void k(global uint *out, uint limit) {
            for (uint i = rounds(get_local_id(0), limit); i; i--)
                barrier(CLK_LOCAL_MEM_FENCE);
            out[get_global_id(0)] = 1;
        }";
    is_clean(source, "8/8 <size=32 uint fill=0> <size=4> 99");
    shows(source, "8/8 <size=32 uint fill=0> <size=4> 8", "barrier-divergence 11");
}

#[test]
fn a_trace_says_what_it_has_no_room_for() {
    let source = "kernel void k(uint n) { while (n--) barrier(CLK_LOCAL_MEM_FENCE); }";
    let trace = launch("pocl", source, "5000/1 <size=4> 40", all().barrier_states(BarrierStates::Digests))
        .report
        .trace
        .unwrap();
    assert_eq!((trace.groups.len(), trace.groups_left_out), (4096, 904));
    assert_eq!((trace.groups[9].states.len(), trace.groups[9].states_left_out), (32, 8));
}
