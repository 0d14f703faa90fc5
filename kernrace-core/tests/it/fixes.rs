//! Proved fixes, applied to the text and checked again, and the purposes of barriers.

use kernrace_core::report::{Fix, Verdict};

use crate::witnesses::{check, kernel};

fn applied(source: &str, fix: &Fix) -> String {
    let offset = |line: u32, column: u32| {
        source.split_inclusive('\n').take(line as usize - 1).map(str::len).sum::<usize>() + column as usize - 1
    };
    let mut text = source.to_owned();
    for edit in fix.edits.iter().rev() {
        let at = &edit.location;
        text.replace_range(offset(at.line, at.column)..offset(at.end_line, at.end_column), &edit.replacement);
    }
    text
}

/// `«` and `»` enclose what the fix adds.
#[track_caller]
fn adds(marked: &str) {
    let marked = marked.replace("LOCAL", "CLK_LOCAL_MEM_FENCE").replace("GLOBAL", "CLK_GLOBAL_MEM_FENCE");
    let faulty: String = marked.split(['«', '»']).step_by(2).collect();
    becomes(&faulty, &marked.replace(['«', '»'], ""));
}

#[track_caller]
fn becomes(faulty: &str, fixed: &str) {
    let report = check(faulty, |_| ());
    let fix = report.findings[0].fix.as_ref().unwrap_or_else(|| panic!("no fix for {faulty}"));
    assert_eq!(applied(faulty, fix), fixed);
    assert_eq!(check(fixed, |_| ()).verdict, Verdict::Verified);
}

#[test]
fn inserts_a_barrier() {
    for body in [
        "  l[t] = g;\n«  barrier(LOCAL);\n»  a[g] = l[3 - t];",
        "\tl[t] = g;\r\n«\tbarrier(LOCAL);\r\n»\tconst int v = l[3 - t], w = 1;\r\n\ta[g] = v + w;",
        "l[t] = g; «barrier(LOCAL); »if (t) { a[g] = l[t - 1]; }",
        "int v = a[g ^ 1];\n«barrier(GLOBAL);\n»a[g] = v + 1;",
        "l[t] = g;« barrier(LOCAL);»\n#pragma unroll\nfor (int i = 0; i < 4; i++) a[g] += l[i];",
        "#define GET a[g] = l[3 - t]\nl[t] = g;\n«barrier(LOCAL);\n»GET;",
    ] {
        adds(&kernel(body));
    }
}

#[test]
fn separates_iterations() {
    adds(&kernel(
        "for (int i = 0; i < n; i++) {\n  l[t] = i;\n  barrier(LOCAL);\n  a[g] = l[3 - t];\n«  barrier(LOCAL);\n»}",
    ));
    adds(&kernel(
        "for (int i = 0; i < n; i++) {\n  l[t] = i;\n«  barrier(LOCAL);\n»  a[g] = l[3 - t];\n«  barrier(LOCAL);\n»}",
    ));
}

#[test]
fn an_edit_in_a_helper_counts_at_every_call() {
    let helper = "int swap(local int *l, int t, int v) {\n  barrier(LOCAL);\n  l[t] = v;\n«  barrier(LOCAL);\n»  return l[3 - t];\n}\n";
    adds(&format!("{helper}{}", kernel("a[g] = swap(l, t, swap(l, t, g));")));
}

#[test]
fn corrects_a_flag_or_a_fence() {
    let exchange = |between: &str| kernel(&format!("l[t] = g;\n{between};\na[g] = l[3 - t];"));
    adds(&exchange("barrier(GLOBAL« | LOCAL»)"));
    for faulty in ["barrier(0)", "mem_fence(CLK_LOCAL_MEM_FENCE)"] {
        becomes(&exchange(faulty), &exchange("barrier(CLK_LOCAL_MEM_FENCE)"));
    }
}

#[test]
fn offers_no_barrier_that_diverges_or_does_not_help() {
    for body in [
        "if (t < 3) { l[t] = g; a[g] = l[t + 1]; }",
        "if (g >= n) return;\nl[t] = g;\na[g] = l[3 - t];",
        "int v = a[(g + 1) % 8];\na[g] = v + 1;",
        "l[t] = l[3 - t] + 1;",
        "#define BOTH l[t] = g; a[g] = l[3 - t];\nBOTH",
    ] {
        let report = check(&kernel(body), |_| ());
        assert_eq!(report.verdict, Verdict::Defect);
        assert!(report.findings.iter().all(|finding| finding.fix.is_none() && finding.help.is_some()), "{body}");
    }
}

#[test]
fn says_what_each_barrier_is_for() {
    let body = "l[t] = g;\nbarrier(CLK_LOCAL_MEM_FENCE);\na[g] = l[3 - t];\nbarrier(CLK_LOCAL_MEM_FENCE);";
    let report = check(&kernel(body), |options| options.explain_barriers = true);
    let told: Vec<_> =
        report.barriers.iter().map(|each| (each.site.location.line, each.needed, &each.message[..])).collect();
    let unneeded = "not needed: the kernel is proved without this barrier, as long as the others stay";
    assert_eq!(told, [(3, true, "prevents a race on `l` between lines 2 and 4"), (5, false, unneeded)]);
}
