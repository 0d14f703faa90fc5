//! Values through memory, and conflicts that change nothing.

use super::*;

#[test]
fn the_hole_of_the_papers_second_figure_is_closed() {
    twins(&stated(), &["s[t] = 0; SYNC; s[t] = 1; «SYNC;¦» if (s[t + 1] == 0) s[9] = 1;"]);
}

#[test]
fn a_work_item_reads_back_its_own_write() {
    twins(
        &stated(),
        &[
            "b[g] = g «¦/ 2»; a[b[g]] = g;",
            "int own[4] = {0, 1, 2, «3¦4»}; a[4 * g + own[in[g] & 3]] = g;",
            "struct { int at; int data[8]; } p; p.at = g «¦/ 2»; for (int i = 0; i < n; i++) p.data[i & 7] = i; a[p.at] = p.data[0] * 0 + g;",
            "s[t] = t; if (n) s[t] = «7 - t¦t / 2»; a[get_group_id(0) * 8 + s[t]] = t;",
        ],
    );
}

#[test]
fn an_index_table_outlasts_a_barrier() {
    twins(
        &stated(),
        &[
            "s[t] = «7 - t¦t / 2»; SYNC; a[get_group_id(0) * 8 + s[t ^ 1]] = t;",
            "s[2 * t + 1] = t; «¦SYNC; s[2 * t + 1] = 0;» SYNC; SYNC; a[get_group_id(0) * 8 + s[15 - 2 * t]] = t;",
            "if (t == 3) s[0] = get_group_id(0) * «8¦7»; SYNC; a[s[0] + t] = t;",
        ],
    );
    twins(
        &launch(&[4, 2], &[4, 2]),
        &["int y = get_local_id(1); s[y * 4 + t] = t * «2¦1» + y; SYNC; a[s[7 - y * 4 - t]] = t;"],
    );
}

#[test]
fn a_shared_cell_is_the_same_for_the_whole_group() {
    twins(
        &stated(),
        &[
            "s[t] = in[g]; SYNC; for (int i = 0; i < (s[«0¦t»] & 7); i++) SYNC;",
            "if (t == 0) s[0] = 1; SYNC; while (s[0]) { «SYNC;¦» if (t == 0) s[0] = 0; SYNC; }",
            "for (;;) { if (t == 0) s[0] = 0; SYNC; if (a[g] > 0) { a[g] /= 2; s[0] = 1; } SYNC; if (!s[0]) break; «SYNC;¦» }",
            "if (in[«get_group_id(0)¦g»] > 3) SYNC;",
        ],
    );
}

#[test]
fn equal_values_do_no_harm() {
    twins(
        &stated(),
        &[
            "a[0] = «n¦g»;",
            "a[t] = in[«t¦g»] * 2;",
            "s[0] = s[0] «¦+ 1»;",
            "s[t / 2] = t / «2¦3»;",
            "s[0] = n; a[g] = s[«0¦0»]; «¦s[0] = w;»",
            "((global float *)a)[0] = sqrt((float)«n¦t»);",
            "vstore2((int2)(«5, 5¦5, 6»), 0, s + t);",
            "s[0] = w; for (int i = 0; i < n; i++) { a[g] += s[0]; SYNC; «¦if (t == 0) s[0] = i;» }",
        ],
    );
}

#[test]
fn a_benign_race_is_listed_on_request_and_does_not_spoil_the_proof() {
    let mut options = stated();
    options.codes.push(Code::BenignRace);
    let report = check("a[0] = n;", &options);
    assert_eq!(
        (report.verdict, report.findings.iter().map(|finding| finding.code).collect()),
        (Verdict::Verified, vec![Code::BenignRace])
    );
}

#[test]
fn many_accesses_are_checked_together_without_hiding_one() {
    let stores: String = (0..40).map(|row| format!("a[g + {row} * w] = g;")).collect();
    twins(&requiring(stated(), &["w >= 32"]), &[&format!("{stores} «¦b[g] = a[17 * w + 1];»")]);
    let stores: String = (0..30).map(|at| format!("a[g * 16 + (in[{at}] & 15)] = g;")).collect();
    twins(&stated(), &[&format!("{stores} a[g * 16 + (in[40] & 15) «¦+ 1»] = 99;")]);
    let stores: String = (0..64).map(|at| format!("a[g * 64 + {at}] = g;")).collect();
    twins(&stated(), &[&format!("{stores} a[g * 64 + «63¦64»] = 99;")]);
}

#[test]
fn a_pointer_from_memory_is_not_skipped() {
    let report = check("global int *p = *(global int *global *)b; p[0] = g;", &stated());
    assert_eq!(
        (report.verdict, report.obstacles[0].cause),
        (Verdict::Unproved, kernrace_core::report::Cause::Unsupported)
    );
}
