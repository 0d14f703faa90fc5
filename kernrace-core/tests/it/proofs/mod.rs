//! Each proof rule, with a racy near-twin that it must not prove.

mod atomics;
mod groups;
mod indices;
mod launches;
mod loops;
mod memory;
mod preconditions;

use kernrace_core::report::{Code, KernelReport, Verdict};
use kernrace_core::{CheckOptions, CompileOptions, Extent, Grid, NoIncludes, Program, SourceFile, Standard};

const PRELUDE: &str = "#define SYNC barrier(CLK_LOCAL_MEM_FENCE)\n#define GLOBAL_SYNC barrier(CLK_GLOBAL_MEM_FENCE)\n\
    constant int order[8] = {3, 6, 0, 5, 1, 7, 2, 4}, repeats[8] = {3, 6, 0, 5, 1, 7, 3, 4};\n\
    kernel void k(global int *a, global int *b, global const int *in, local int *s, int n, int w, uint u) {\n\
    int t = get_local_id(0), g = get_global_id(0), size = get_local_size(0), total = get_global_size(0);\n";

fn program(body: &str) -> Program {
    let mut options = CompileOptions::default();
    options.standard = Standard::Cl20;
    Program::compile(&[SourceFile::new("k.cl", format!("{PRELUDE}{body}\n}}\n"))], &options, &NoIncludes).expect(body)
}

/// Checks races and divergence for any launch.
fn unstated() -> CheckOptions {
    let mut options = CheckOptions::default();
    options.codes = vec![Code::DataRace, Code::BarrierDivergence];
    (options.infer_preconditions, options.suggest_fixes) = (false, false);
    options
}

fn launch(local: &[u64], global: &[u64]) -> CheckOptions {
    let exactly = |sizes: &[u64]| sizes.iter().copied().map(Extent::Exactly).collect();
    let mut options = unstated();
    (options.assumptions.local_size, options.assumptions.grid) = (exactly(local), Grid::GlobalSize(exactly(global)));
    options
}

/// Four groups of eight.
fn stated() -> CheckOptions {
    launch(&[8], &[32])
}

fn requiring(mut options: CheckOptions, requires: &[&str]) -> CheckOptions {
    options.assumptions.requires = requires.iter().map(|text| text.to_string()).collect();
    options
}

fn check(body: &str, options: &CheckOptions) -> KernelReport {
    program(body).check("k", options).expect(body)
}

/// One side of each `«safe¦faulty»` in `text`.
fn side(text: &str, index: usize) -> String {
    let mut parts = text.split('«');
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |whole, part| {
        let (choice, rest) = part.split_once('»').unwrap();
        whole + choice.split('¦').nth(index).unwrap() + rest
    })
}

fn verdicts(text: &str, options: &CheckOptions) -> [Verdict; 2] {
    [0, 1].map(|index| {
        let mut options = options.clone();
        options.assumptions.requires.iter_mut().for_each(|requirement| *requirement = side(requirement, index));
        check(&side(text, index), &options).verdict
    })
}

/// The safe side of each kernel is verified, and a run shows the fault of the other.
#[track_caller]
fn twins(options: &CheckOptions, kernels: &[&str]) {
    expect(options, [Verdict::Verified, Verdict::Defect], kernels);
}

/// Like [`twins`], for faults that take inputs which the search does not find.
#[track_caller]
fn elusive_twins(options: &CheckOptions, kernels: &[&str]) {
    for text in kernels {
        let [safe, racy] = verdicts(text, options);
        assert!(safe == Verdict::Verified && racy != Verdict::Verified, "{safe:?}, {racy:?}: {text}");
    }
}

#[track_caller]
fn expect(options: &CheckOptions, expected: [Verdict; 2], kernels: &[&str]) {
    let outcomes = kernels.iter().map(|text| (verdicts(text, options), text));
    let wrong: Vec<_> = outcomes.filter(|outcome| outcome.0 != expected).collect();
    assert!(
        wrong.is_empty(),
        "{}",
        wrong.iter().map(|(verdicts, text)| format!("\n{verdicts:?}: {text}")).collect::<String>()
    );
}
