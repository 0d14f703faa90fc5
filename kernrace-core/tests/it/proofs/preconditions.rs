//! Inferred preconditions.

use super::*;

fn inferring() -> CheckOptions {
    let mut options = unstated();
    options.infer_preconditions = true;
    options.codes.push(Code::OutOfBounds);
    options
}

#[test]
fn each_is_sufficient_and_has_no_needless_part() {
    let cases: &[(&str, &[&str])] = &[
        ("a[(int)get_global_id(1) * w + g] = g;", &["w >= get_global_size(0)"]),
        ("local int tile[64]; tile[t] = g; SYNC; a[g] = tile[0];", &["get_local_size(0) <= 64"]),
        ("for (int i = t; i < n; i += 32) s[i] = t;", &["get_local_size(0) <= 32"]),
        ("for (int i = 0; i < n; i++) a[g * 500 + i] = g;", &["n <= 500"]),
        ("for (int i = 0; i < n; i++) a[g * w + i] = g;", &["n <= w"]),
        ("a[g] = g; GLOBAL_SYNC; b[g] = a[total - 1 - g];", &["get_num_groups(0) == 1"]),
        ("a[(ushort)g] = g;", &["get_global_size(0) <= 65536"]),
        ("s[t] = in[get_global_id(1)]; SYNC; a[get_global_id(1) * total + g] = s[0];", &["get_local_size(1) == 1"]),
        ("for (int i = t; i < 96; i += size) SYNC;", &["96 % get_local_size(0) == 0"]),
        ("s[(t + 1) & (size - 1)] = t;", &["pow2(get_local_size(0))"]),
    ];
    let mut wrong = Vec::new();
    for &(body, expected) in cases {
        let report = check(body, &inferring());
        if (report.verdict, report.findings.is_empty()) != (Verdict::Conditional, false)
            || report.preconditions != expected
        {
            wrong.push(format!("{body}: {:?} {:?}", report.verdict, report.preconditions));
        }
        assert_eq!(check(body, &requiring(inferring(), expected)).verdict, Verdict::Verified, "{body}");
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn none_hides_a_bug() {
    for body in [
        // Only a group of one would do.
        "s[t] = g; a[g] = s[t + 1];",
        // The guard would be useless.
        "if (g >= n) return; SYNC;",
        // The loop would not repeat.
        "for (int i = 0; i < n; i++) { s[t] = g + i; SYNC; a[g] += s[size - 1 - t]; }",
        // The access would not be reached.
        "if (n > 5) a[0] = g;",
        // One work-item would be left.
        "if (g < n) a[0] = g;",
        // It depends on buffer contents.
        "a[in[g]] = g;",
        // The kernel asks for a second dimension, and forgets it.
        "a[g] = get_global_id(1);",
    ] {
        assert_eq!(check(body, &inferring()).verdict, Verdict::Defect, "{body}");
    }
}

#[test]
fn one_cause_gives_one_finding() {
    for body in [
        "local int x[8], y[8]; x[t] = g; y[t] = g; a[g] = x[7 - t] + y[7 - t];",
        "int sum[3] = {0}, count[3] = {0}; sum[in[g]] += g; count[in[g]]++;",
        "a[0] = g; a[1] = g; a[2] = g;",
    ] {
        let mut options = stated();
        (options.suggest_fixes, options.codes) = (true, vec![Code::DataRace, Code::OutOfBounds]);
        let findings = check(body, &options).findings;
        assert!(findings.len() == 1 && findings[0].sites.len() >= 2, "{body}: {findings:#?}");
    }
}

#[test]
fn a_defect_is_shown_in_a_launch_that_the_author_meant() {
    let report = check("int at = get_global_id(1) * w + g; a[at] = g; b[at] = b[at + 1] + 1;", &inferring());
    let messages: Vec<&str> = report.findings.iter().map(|finding| &*finding.message).collect();
    assert!(matches!(messages[..], [only] if only.contains("`b[")), "{messages:?}");
}
