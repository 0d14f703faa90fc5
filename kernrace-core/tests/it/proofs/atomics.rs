//! Atomics, and the counters that they make.

use super::*;

#[test]
fn atomics_do_not_race_with_each_other() {
    twins(
        &stated(),
        &[
            "atomic_add(a + (in[g] & 7), 1); «¦b[g] = a[0];»",
            "atomic_fetch_add_explicit((global atomic_int *)a, 1, memory_order_relaxed, memory_scope_«device¦work_group»);",
            "atomic_fetch_add_explicit((global atomic_int *)a + get_group_id(0) «¦/ 2», 1, memory_order_relaxed, memory_scope_work_group);",
        ],
    );
    elusive_twins(
        &stated(),
        &["int old; do { old = «atomic_add(a, 0)¦*a»; } while (atomic_cmpxchg(a, old, old * 3 + 1) != old);"],
    );
}

#[test]
fn a_counter_that_moves_one_way_hands_out_distinct_slots() {
    twins(
        &stated(),
        &[
            "a[atomic_«inc(b)¦add(b, 0)»] = g;",
            "int at = atomic_add(b, 2); a[at] = g; a[at + «1¦2»] = g;",
            "a[atomic_dec(b) + 100] = g; «¦atomic_inc(b);»",
            "a[atomic_inc(b + «0¦t % 2»)] = g;",
            "local int count; if (t == 0) count = 0; SYNC; «s¦a»[atomic_inc(&count)] = g;",
            "for (int i = g; i < n; i += total) if (in[i] > 0) a[atomic_inc(b) «¦/ 2»] = i;",
            "if (t == 0) s[0] = atomic_add(b, «8¦7»); SYNC; a[s[0] + t] = g;",
            "if (t == 0) s[0] = 0; SYNC; int at = t < 4 ? atomic_inc(s) : 0; SYNC; «¦if (t == 0) s[0] = 0;» SYNC; if (t >= 4) at = atomic_inc(s); «s[1 + t]¦s[1 + at]» = g;",
        ],
    );
    twins(&unstated(), &["for (int i = g; i < n; i += total) if (in[i] > 0) a[atomic_inc(b) «¦/ 2»] = i;"]);
    elusive_twins(&stated(), &["a[atomic_add((global uint *)b, «0x8000000u¦0x10000000u») >> 20] = g;"]);
}

#[test]
fn a_local_queue_stays_in_bounds() {
    let mut options = stated();
    options.codes.push(Code::OutOfBounds);
    let queue = "local int count, queue[32];";
    twins(
        &options,
        &[
            &format!(
                "{queue} if (t == 0) count = «0¦1»; SYNC; for (int i = t; i < 32; i += 8) if (in[i] >= 0) queue[atomic_inc(&count)] = i;"
            ),
            &format!(
                "{queue} if (t == 0) count = 0; SYNC; queue[atomic_add(&count, 3) + 2] = t; queue[atomic_add(&count, «1¦2») «¦+ 1»] = t;"
            ),
            &format!(
                "{queue} if (t == 0) count = 0; for (int i = 0; i < 9; i++) {{ «if (t == 0) count = 0;¦» SYNC; queue[atomic_inc(&count)] = t; SYNC; }}"
            ),
        ],
    );
}

#[test]
fn a_lock_is_unproved_and_never_a_defect() {
    let locked = "for (bool done = false; !done;) if (atomic_cmpxchg(b, 0, 1) == 0) { a[0] += g; mem_fence(CLK_GLOBAL_MEM_FENCE); atomic_xchg(b, 0); done = true; }";
    assert_eq!(check(locked, &stated()).verdict, Verdict::Unproved);
}

#[test]
fn a_weak_compare_exchange_may_fail_for_no_reason() {
    let attempt =
        "int seen = 0; bool won = atomic_compare_exchange_«strong¦weak»((global atomic_int *)b + g, &seen, 1);";
    let kernel = format!("{attempt} if (!won && seen == 0) a[0] = g;");
    expect(&stated(), [Verdict::Verified, Verdict::Unproved], &[&kernel]);
    // A run lets it succeed where it can, and so still shows a race behind it.
    let behind = "int seen = 0; local atomic_int own[8]; atomic_init(own + t, 0);
        if (atomic_compare_exchange_weak_explicit(own + t, &seen, 1, memory_order_relaxed, memory_order_relaxed)) a[g «¦/ 2»] = g;";
    twins(&stated(), &[behind]);
}
