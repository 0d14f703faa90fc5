//! Confirmed findings: what the search finds, what it must not, and what the user is told.

use kernrace_core::report::{Certainty, Finding, KernelReport, Level, Verdict};
use kernrace_core::{CheckOptions, CompileOptions, Extent, Grid, NoIncludes, Program, SourceFile};

/// Checks the kernel `k` with two groups of four.
pub fn check(source: &str, adjust: impl FnOnce(&mut CheckOptions)) -> KernelReport {
    let program =
        Program::compile(&[SourceFile::new("k.cl", source)], &CompileOptions::default(), &NoIncludes).unwrap();
    let mut options = CheckOptions::default();
    options.assumptions.local_size = vec![Extent::Exactly(4)];
    options.assumptions.grid = Grid::GlobalSize(vec![Extent::Exactly(8)]);
    options.infer_preconditions = false;
    adjust(&mut options);
    program.check("k", &options).unwrap()
}

/// A kernel whose body starts on line 2.
pub fn kernel(body: &str) -> String {
    format!(
        "kernel void k(global int *a, global const int *in, int n) {{ local int l[4]; \
         int t = get_local_id(0), g = get_global_id(0);\n{body}\n}}\n"
    )
}

fn requiring(body: &str, requires: &[&str]) -> KernelReport {
    check(&kernel(body), |options| {
        options.assumptions.requires = requires.iter().map(|text| text.to_string()).collect();
        options.suggest_fixes = false;
    })
}

/// The one finding, which has to be confirmed.
fn finding(body: &str) -> Finding {
    let [finding] = <[_; 1]>::try_from(requiring(body, &[]).findings).expect(body);
    assert_eq!(finding.certainty, Certainty::Confirmed, "{body}");
    finding
}

fn told(finding: &Finding) -> String {
    let sites = finding.sites.iter().flat_map(|site| {
        let notes = site.notes.iter().map(|note| format!("{}: {}", note.location.line, note.message));
        [format!("{}: {}", site.location.line, site.label)].into_iter().chain(notes)
    });
    let lines =
        [finding.message.clone()].into_iter().chain(sites).chain(finding.notes.clone()).chain(finding.help.clone());
    lines.collect::<Vec<_>>().join("\n")
}

#[test]
fn a_race_is_told_with_work_items_values_and_iterations() {
    let body = "for (int i = 0; i < 3; i++) if (g == 1 && i == 2) a[3] = 10 * i;\nif (g == 6) a[3] = 7;";
    let race = &requiring(body, &["n == 5"]).findings[0];
    assert_eq!(
        told(race),
        "data race on `a[3]`: work-item 1 and work-item 6 both write it
2: work-item 1 writes 20 to `a[3]` in iteration 3 (i = 2)
3: work-item 6 (local id 2 in group 1) writes 7 to `a[3]`
they are in groups 0 and 1, and no barrier orders different groups
seen with global size 8, local size 4, n = 5
give each group its own part of `a`, or move one of the writes into a second launch"
    );
    let witness = race.witness.as_ref().unwrap();
    assert_eq!((witness.element.as_deref(), witness.work_items[0].loops[0].iteration), (Some("a[3]"), 3));
    assert_eq!((&witness.work_items[1].group_id[..], witness.work_items[1].value.as_deref()), (&[1][..], Some("7")));
}

#[test]
fn elements_have_their_source_names() {
    for (body, element) in [
        ("local int tile[4][2]; tile[3][0] = g;", "tile[3][0]"),
        ("local int only; only = g;", "only"),
        ("local struct { char tag; float3 pos; } p[3]; p[2].pos.z = g;", "p[2].pos.z"),
        ("local int16 wide; wide.sb = g;", "wide.sb"),
        ("local union { int words[2]; uchar bytes[8]; } u; u.bytes[5] = g;", "u.bytes[5]"),
        ("((global char *)a)[9] = g;", "a[2]"),
    ] {
        assert_eq!(finding(body).witness.unwrap().element.unwrap(), element);
    }
}

#[test]
fn findings_say_why_and_what_would_help() {
    let exchange = |between| format!("l[t] = g;\n{between}\na[g] = l[3 - t];");
    let copy = "event_t e = async_work_group_copy(l, in, 4, 0); a[g] = l[t]; wait_group_events(1, &e);";
    for (body, expected) in [
        (&exchange("")[..], "no barrier comes between the two"),
        (&exchange("barrier(CLK_GLOBAL_MEM_FENCE);"), "without CLK_LOCAL_MEM_FENCE it does not order local memory"),
        (&exchange("barrier(0);"), "the barrier on line 3 comes between the two, but it has no flags"),
        (&exchange("mem_fence(CLK_LOCAL_MEM_FENCE);"), "the fence on line 3 is no barrier"),
        (copy, "a copy goes on until `wait_group_events`"),
        ("a[0] += g;", "update `a` with an atomic"),
        ("a[in[g]] = g;", "require `distinct(in)`"),
        ("int v = a[g ^ 4]; barrier(CLK_GLOBAL_MEM_FENCE); a[g] = v + 1;", "into a second launch"),
        ("if (g == 2)\nreturn;\nbarrier(0);", "3: work-item 2 returns here"),
        ("for (int i = 0; i < 2; i++) {\nbarrier(0);\nif (g == 1) break; }", "4: work-item 1 leaves the loop here"),
        ("if (g != 3)\nbarrier(0);", "2: work-item 3 goes the other way here"),
        ("if (g == 3) l[t + 1] = 1;", "work-item 3 writes `l[4]`, but `l` has 4 elements"),
        ("a[g] = in[g - 1];", "work-item 0 reads `in[-1]`, before the start of `in`"),
        ("__assert(g != 5);", "assertion fails for work-item 5"),
    ] {
        let told = told(&finding(body));
        assert!(told.contains(expected), "{body}\n{told}");
    }
}

#[test]
fn out_of_bounds_is_a_warning_only_if_it_takes_particular_content() {
    assert_eq!(finding("a[g] = l[in[g] & 7];").level, Level::Warning);
    assert_eq!(finding("if (in[g] == 77) a[g] = l[t + 4];").level, Level::Warning);
    assert_eq!(finding("a[g] = l[4 + (in[g] & 7)];").level, Level::Error);
}

#[test]
fn the_search_goes_beyond_the_model() {
    for body in [
        "for (int i = 0; i < n; i++) a[g * 700 + i] = g;",
        "int j = 0; for (int i = 0; i < n; i++) j += i; if (j > 100) a[0] = g;",
        "int sum = 0; for (int i = 0; i < 100; i++) sum += in[i] == 0; if (sum == 100) a[0] = g;",
        "a[0] = (int)sqrt((float)in[g]);",
        "l[t] = t * t; barrier(CLK_LOCAL_MEM_FENCE); int sum = 0; for (int i = 0; i < n; i++) sum += l[i & 3]; \
         if (sum > 13) a[g / 2] = g;",
    ] {
        finding(body);
    }
}

/// The prover cannot see through these loops, so each leaves a suspicion that only an illegal run meets.
#[test]
fn no_witness_breaks_a_requirement() {
    let opaque = "int j = 0; for (int i = 0; i < n; i++) j = j * j;";
    for (rest, requires) in [
        ("a[in[g + j]] = g;", &["distinct(in)"][..]),
        ("a[in[g + j]] = g;", &["distinct(in)", "all(in, 3, 10)"]),
        ("a[g] = l[in[g + j] - 5];", &["all(in, 5, 8)"]),
        ("a[(g + j) * n] = g;", &["n > 0"]),
        ("a[g + j] = g;", &["size(a) >= get_global_size(0)"]),
    ] {
        let body = format!("{opaque} {rest}");
        assert_ne!(requiring(&body, requires).verdict, Verdict::Defect, "{rest}");
    }
    assert_eq!(requiring("a[in[g] / 2] = g;", &["distinct(in)", "all(in, 3, 10)"]).verdict, Verdict::Defect);
    assert_eq!(requiring("a[g + n] = g;", &["size(a) == n + 7"]).verdict, Verdict::Defect);
}

#[test]
fn a_lock_is_unproved_and_no_defect() {
    let report = requiring("while (atomic_cmpxchg(a, 0, 1)); a[1] += g; atomic_xchg(a, 0);", &[]);
    assert_eq!(report.verdict, Verdict::Unproved);
    assert!(told(&report.findings[0]).contains("lock"), "{report:#?}");
}

#[test]
fn a_simulation_covers_the_whole_launch() {
    let report = check(&kernel("a[t] = in[2 * g] + g;"), |options| {
        options.assumptions.requires = vec!["n == -3".into(), "all(in, 7, 7)".into()];
        options.simulations = true;
    });
    let simulation = report.findings[0].simulation.as_ref().unwrap();
    let expected = "k\n8 1 1\n4 1 1\n\n# a\n<size=16 uchar fill=0>\n# in\n<size=60 int fill=7>\n# n\n<size=4 int> -3\n";
    assert_eq!(simulation.launch, expected);
}
