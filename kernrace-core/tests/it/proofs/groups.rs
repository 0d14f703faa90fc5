//! What barriers order, and what a group must do together.

use super::*;

#[test]
fn a_barrier_orders_one_group_in_the_spaces_that_it_names() {
    twins(
        &stated(),
        &[
            "a[g] = t; «GLOBAL_SYNC¦SYNC»; b[g] = a[g ^ 1];",
            "s[t] = t; «SYNC¦GLOBAL_SYNC»; b[g] = s[t ^ 1];",
            "s[t] = t; «SYNC¦mem_fence(CLK_LOCAL_MEM_FENCE)»; b[g] = s[t ^ 1];",
            "a[g] = g; GLOBAL_SYNC; b[g] = a[g ^ «4¦8»];",
            "s[t] = t; barrier(n ? CLK_LOCAL_MEM_FENCE : «CLK_LOCAL_MEM_FENCE | ¦»CLK_GLOBAL_MEM_FENCE); b[g] = s[t ^ 1];",
            "if (n) { s[t] = t; «SYNC;¦» } else SYNC; b[g] = s[t ^ 1];",
        ],
    );
}

#[test]
fn divergence() {
    twins(
        &stated(),
        &[
            "if (g >= «16¦20») return; SYNC;",
            "for (int i = t; i < «64¦60»; i += 8) SYNC;",
            "for (int i = 0; i < n; i++) { if (in[«i¦t»] == 7) break; SYNC; }",
            "int rounds = n; for (int i = 0; i < w; i++) rounds = rounds * 3 + «i¦t»; for (int i = 0; i < (rounds & 3); i++) SYNC;",
            "int x = n, y = 0; for (int i = 0; i < 90; i++) { if (x & 1) SYNC; x = x * 3 + y; y = y * 5 + «i¦t»; }",
            "if (work_group_«any¦scan_inclusive_add»(in[g] > 2)) SYNC;",
        ],
    );
}

#[test]
fn async_copies() {
    let copy_in = "event_t e = async_work_group_copy(s, in + get_group_id(0) * 8, 8, 0);";
    twins(
        &stated(),
        &[
            &format!("{copy_in} «wait_group_events(1, &e);¦SYNC;» a[g] = s[7 - t]; «¦wait_group_events(1, &e);»"),
            &format!("s[t] = t + 90; «SYNC;¦» {copy_in} wait_group_events(1, &e);"),
            &format!(
                "for (int i = 0; i < n; i++) {{ {copy_in} wait_group_events(1, &e); a[g] += s[7 - t]++; «SYNC;¦» }}"
            ),
            "s[t] = g; SYNC; event_t e = async_work_group_copy(a + get_group_id(0) * «8¦7», s, 8, 0); wait_group_events(1, &e);",
            "event_t e = async_work_group_copy(s, in, «8¦t», 0); wait_group_events(1, &e);",
        ],
    );
}

#[test]
fn a_copy_that_outlives_its_iteration_is_not_forgotten() {
    expect(
        &stated(),
        [Verdict::Unproved, Verdict::Defect],
        &[
            "event_t e = async_work_group_copy(s, in, 8, 0); for (int i = 0; i < n; i++) { wait_group_events(1, &e); SYNC; \
         e = async_work_group_copy(s + («i + 1¦i») % 2 * 8, in + 8 * i + 8, 8, 0); a[g] += s[i % 2 * 8 + 7 - t]; } wait_group_events(1, &e); b[g] = s[t];",
        ],
    );
}

#[test]
fn lock_step_orders_one_sub_group_only_if_it_is_stated() {
    let tail =
        "s[t] = in[g]; SYNC; if (t < 4) s[t] += s[t + 4]; if (t < 2) s[t] += s[t + 2]; if (t < 1) s[t] += s[t + 1];";
    assert_eq!(check(tail, &stated()).verdict, Verdict::Defect);
    let mut options = stated();
    options.assumptions.sub_group_size = Some(4);
    assert_eq!(check(tail, &options).verdict, Verdict::Verified);
    twins(
        &options,
        &[
            "s[t] = t; a[g] = s[t ^ «2¦4»];",
            "s[t «¦/ 2»] = t;",
            "s[t] = t; s[t ^ 1] = «t ^ 1¦0»; a[get_group_id(0) * 8 + «t¦s[t]»] = t;",
        ],
    );
}

#[test]
fn a_sub_group_barrier_orders_its_sub_group() {
    let exchange = "s[t] = t; sub_group_barrier(CLK_LOCAL_MEM_FENCE); int first = t - get_sub_group_local_id(); a[g] = s[«first¦0»];";
    twins(&stated(), &[exchange]);
}

#[test]
fn assumptions_that_leave_nothing_to_check_are_called_out() {
    for (options, words) in [
        (requiring(stated(), &["n > 3", "n < 2"]), "contradict"),
        (launch(&[1], &[1]), "single work-item"),
        (requiring(unstated(), &["get_global_size(0) < 2"]), "single work-item"),
    ] {
        let report = check("a[0] = g;", &options);
        assert_eq!(report.verdict, Verdict::Unproved);
        assert!(report.obstacles[0].message.contains(words), "{:?}", report.obstacles);
    }
}

#[test]
fn partly_known_launches() {
    let verdict = |local: Extent| {
        let mut options = unstated();
        options.assumptions.local_size = vec![local];
        check("s[t % 64] = t;", &options).verdict
    };
    assert_eq!([Extent::Between(32, 64), Extent::OneOf(vec![16, 64])].map(verdict), [Verdict::Verified; 2]);
    assert_eq!([Extent::Between(32, 65), Extent::OneOf(vec![16, 128]), Extent::Any].map(verdict), [Verdict::Defect; 3]);
}

#[test]
fn a_global_size_that_the_local_size_does_not_divide_is_an_error() {
    let error = program("").check("k", &launch(&[8], &[20])).unwrap_err();
    assert_eq!(error.message, "the global size 20 is not a multiple of the local size 8 in dimension 0");
}

#[test]
fn a_launch_past_the_limit_is_an_error() {
    assert_eq!(check("a[get_global_id(0)] = g;", &launch(&[1 << 20], &[1 << 40])).verdict, Verdict::Verified);
    let error = program("").check("k", &launch(&[1], &[u64::MAX])).unwrap_err();
    assert!(error.message.contains("the limit of 2^62"), "{error}");
}

#[test]
fn a_long_run_of_conditional_barriers_orders_nothing() {
    let barriers: String = (0..50).map(|bound| format!("if (n > {bound}) SYNC;")).collect();
    twins(&stated(), &[&format!("s[t] = g; {barriers} «SYNC;¦» a[g] = s[7 - t];")]);
}
