//! The modes that use the analyzer: `check`, `unproved` and the cross-check.

use kernrace_core::report::{Report, Verdict};
use kernrace_core::{CheckOptions, CompileOptions, Extent, NoIncludes, Program, SourceFile};
use kernrace_runtime::{Mode, Outcome, Settings, Sighting};

use crate::support::{all, launch, summary};
use kernrace_core::admission::{Facts, broken_sizes};
use kernrace_core::concrete::Launch;

/// What a build script would leave for the kernel `k`.
fn report(source: &str, state: impl FnOnce(&mut kernrace_core::Assumptions)) -> Report {
    let program =
        Program::compile(&[SourceFile::new("kernels/k.cl", source)], &CompileOptions::default(), &NoIncludes).unwrap();
    let (mut options, mut report) = (CheckOptions::default(), Report::default());
    state(&mut options.assumptions);
    report.kernels.push(program.check("k", &options).unwrap());
    report
}

fn with(report: &Report, mode: Mode) -> Settings {
    Settings::new().mode(mode).report(serde_json::to_string(report).unwrap())
}

fn violations(source: &str, sizes_and_arguments: &str, settings: Settings) -> Vec<String> {
    let report = launch("pocl", source, sizes_and_arguments, settings).report;
    assert!(!report.instrumented);
    assert_eq!(report.outcome == Outcome::Clean, report.violations.is_empty(), "{report}");
    report.violations.into_iter().map(|violation| violation.message).collect()
}

#[test]
fn check_enforces_an_inferred_precondition() {
    let source =
        "kernel void k(global uint *out, uint w) { out[get_global_id(1) * w + get_global_id(0)] = get_global_id(0); }";
    let check = || Settings::new().mode(Mode::Check);
    assert_eq!(violations(source, "8 4/4 2 <size=128 fill=0> <size=4> 8", check()), [""; 0]);
    let broken = violations(source, "8 4/4 2 <size=128 fill=0> <size=4> 7", check());
    assert!(broken[0].starts_with("the precondition `") && broken[0].contains("`w` is 7"), "{broken:?}");
    let broken = violations(source, "8 2 2/4 2 1 <size=128 fill=0> <size=4> 8", check());
    assert_eq!(broken, ["the proof assumes a global size of 1 in dimension 2, but it is 2"]);
}

#[test]
fn check_enforces_sizes_lengths_and_contents() {
    let source = "kernel void k(global const int *to, global uint *out, int n) {
            __requires(n > 0);
            out[to[get_global_id(0)]] = get_global_id(0);
        }";
    let report = report(source, |assumptions| {
        assumptions.local_size = vec![Extent::Between(2, 4)];
        assumptions.requires = ["distinct(to)", "all(to, 0, n - 1)", "size(out) >= n"].map(String::from).into();
    });
    let broken = |sizes: &str, to: &str, n: i32| {
        violations(source, &format!("{sizes} <size=16> {to} <size=16 fill=0> <size=4> {n}"), with(&report, Mode::Check))
    };
    assert_eq!(broken("4/2", "3 1 0 2", 4), [""; 0]);
    assert_eq!(broken("4/1", "3 1 0 2", 4), ["the proof assumes a local size of 2 to 4 in dimension 0, but it is 1"]);
    assert_eq!(
        broken("4/2", "3 1 0 1", 4),
        ["the requirement `distinct(to)` does not hold: `to[1]` and `to[3]` are equal"]
    );
    assert_eq!(broken("4/2", "3 1 0 2", 3), ["the requirement `all(to, 0, n - 1)` does not hold: `to[0]` holds 3"]);
    assert_eq!(
        broken("4/2", "3 1 0 2", 5),
        ["the requirement `size(out) >= n` does not hold: `n` is 5 and `size(out)` is 4"]
    );
    assert_eq!(broken("4/2", "3 1 0 2", 0)[1], "the kernel requires this, but `n` is 0");
}

#[test]
fn check_does_not_call_a_kernel_clean_that_has_no_proof() {
    let source = "kernel void k(global uint *out) { out[get_global_id(0) / 2] = get_global_id(0); }";
    let report = launch("pocl", source, "4/2 <size=16 fill=0>", Settings::new().mode(Mode::Check)).report;
    assert_eq!(report.outcome, Outcome::Incomplete, "{report}");
}

const SCATTER: &str = "kernel void k(global const uchar *to, global uint *out, global uint *own, int scatters) {
        size_t i = get_global_id(0);
        own[i] = i;
        if (scatters && to[i] < 4)
            out[to[i]] = i;
    }";

fn scatter(to: &str, scatters: i32, settings: Settings) -> kernrace_runtime::LaunchReport {
    launch(
        "pocl",
        SCATTER,
        &format!("4/2 <size=4> {to} <size=16 fill=0> <size=1600 fill=0> <size=4> {scatters}"),
        settings,
    )
    .report
}

#[test]
fn unproved_watches_only_what_this_launch_leaves_open() {
    let unproved = || Settings::new().mode(Mode::Unproved);
    let proved = scatter("1 1 1 1", 0, unproved());
    assert_eq!((proved.outcome, proved.instrumented), (Outcome::Clean, false));
    let open = scatter("1 2 3 1", 1, unproved());
    assert_eq!((summary(&open).as_str(), open.shadow_bytes), ("data-race 5 5", 2 * 16));
    assert_eq!(scatter("1 2 3 1", 1, all()).shadow_bytes, 2 * (16 + 1600));
}

#[test]
fn each_static_finding_is_observed_reached_or_not_reached() {
    let report = report(SCATTER, |_| {});
    let sightings = [
        ("1 2 3 1", Sighting::Observed),
        ("0 1 2 3", Sighting::ReachedWithoutConflict),
        ("9 9 9 9", Sighting::NotReached),
    ];
    for (to, expected) in sightings {
        for settings in [all(), with(&report, Mode::All)] {
            let statuses: Vec<_> = scatter(to, 1, settings).cross_check.iter().map(|check| check.status).collect();
            assert_eq!(statuses, [expected]);
        }
    }
}

#[test]
fn a_race_in_a_verified_kernel_is_called_a_bug_in_kernrace() {
    let mut forged = report(SCATTER, |_| {});
    (forged.kernels[0].verdict, forged.kernels[0].findings) = (Verdict::Verified, Vec::new());
    let seen = scatter("1 2 3 1", 1, with(&forged, Mode::All));
    assert!(seen.to_string().contains("BUG IN KERNRACE: `k` was proved for this launch"), "{seen}");

    forged.kernels[0].assumptions.requires.push("distinct(to)".into());
    let outside = scatter("1 2 3 1", 1, with(&forged, Mode::All));
    assert_eq!((outside.violations.len(), outside.contradiction), (1, None));
}

#[test]
fn unproved_also_watches_a_race_that_the_report_leaves_out() {
    // The analyzer confirms the race on `near`, which this content avoids, and cannot invert the hash.
    let source = "kernel void k(global const uint *to, global uint *near, global uint *far) {
            uint i = get_global_id(0), hash = to[4];
            near[to[i] % 4] = i;
            for (int round = 0; round < 200; round++)
                hash = (hash ^ hash >> 7) * 2654435761u + 1;
            if (hash == to[5] && to[4] > 1000)
                far[0] = i;
        }";
    let hash = (0..200).fold(123_456_u32, |hash, _| (hash ^ hash >> 7).wrapping_mul(2_654_435_761).wrapping_add(1));
    let arguments = format!("4/2 <size=24> 0 1 2 3 123456 {hash} <size=16 fill=0> <size=4 fill=0>");
    let shown = report(source, |_| {}).kernels.remove(0).findings;
    assert!(shown.iter().flat_map(|finding| &finding.sites).all(|site| site.location.line == 3), "{shown:?}");
    let report = launch("pocl", source, &arguments, Settings::new().mode(Mode::Unproved)).report;
    assert_eq!((summary(&report).as_str(), &report.contradiction), ("data-race 7 7", &None));
}

#[test]
fn an_open_offset_ends_where_the_proof_does() {
    let source = "kernel void k(global uint *out) { out[get_global_id(0) - get_global_offset(0)] = 1; }";
    let kernel = Program::compile(&[SourceFile::new("k.cl", source)], &CompileOptions::default(), &NoIncludes);
    let kernel = kernel.unwrap().lower("k").unwrap();
    let mut assumptions = kernrace_core::Assumptions::default();
    assumptions.global_offset = vec![Extent::Any];
    let broken = |offset| {
        let mut launch = Launch::new(&kernel, &[2], &[4]);
        launch.global_offset[0] = offset;
        broken_sizes(&kernel, &assumptions, Facts { launch: &launch, has_local_size: true })
    };
    assert_eq!(broken((1 << 31) - 1), [""; 0]);
    assert_eq!(broken(1 << 31), ["the proof assumes a global offset below 2^31, but it is 2147483648"]);
}
