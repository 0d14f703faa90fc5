//! A quick slice of the soak.

use kernrace_core::{CheckOptions, CompileOptions, NoIncludes, Program, SourceFile};
use kernrace_soak::{Generator, Oracle, Tally, compare_with_z3};

fn soak(oracle: Oracle, kernels: u64) -> Tally {
    let (generator, mut tally) = (oracle.generator(), Tally::default());
    for case in (0..kernels).map(|seed| generator.case(seed)) {
        if let Err(disagreement) = oracle.check(&case, &mut tally) {
            panic!("{}", oracle.explain(&case, disagreement));
        }
    }
    tally
}

#[test]
fn no_fault_that_a_run_meets_is_proved_absent() {
    let tally = soak(Oracle::Proofs, 160);
    for (what, least) in [("kernels with a fault", 30), ("kernels with no fault", 40), ("verified", 3)] {
        assert!(tally.total(what) >= least, "too few of `{what}`: {tally:#?}");
    }
}

#[test]
fn no_run_within_a_precondition_meets_a_fault() {
    let tally = soak(Oracle::Preconditions, 40);
    assert!(tally.total("launches run within a precondition") >= 20, "{tally:#?}");
}

#[test]
fn the_interpreter_agrees_with_oclgrind() {
    let tally = soak(Oracle::Oclgrind, 20);
    assert!(tally.total("agreed: race") >= 1 && tally.total("same results") >= 5, "{tally:#?}");
}

#[test]
fn the_interpreter_agrees_with_the_runtime_on_a_device() {
    let tally = soak(Oracle::Device, 10);
    assert!(tally.total("same results") >= 3, "{tally:#?}");
}

#[test]
fn oclgrind_reproduces_witnesses() {
    let tally = soak(Oracle::Witnesses, 30);
    assert!(tally.total("reproduced") >= 3, "{tally:#?}");
}

#[test]
fn the_prover_agrees_with_z3_on_generated_kernels() {
    let tally = soak(Oracle::Z3, 16);
    assert!(tally.total("agreed: sat") >= 10 && tally.total("agreed: unsat") >= 10, "{tally:#?}");
}

#[test]
fn the_prover_agrees_with_z3_on_the_gallery() {
    let mut tally = Tally::default();
    for folder in ["kernels", "kernels/faulty"] {
        let entries =
            std::fs::read_dir(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder)).unwrap();
        for path in entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension().is_some_and(|ending| ending == "cl"))
        {
            let source = SourceFile::new(path.display().to_string(), std::fs::read_to_string(&path).unwrap());
            let program = Program::compile(&[source], &CompileOptions::default(), &NoIncludes).unwrap();
            for kernel in program.kernel_names() {
                compare_with_z3(&program, kernel, &CheckOptions::default(), usize::MAX, &mut tally).unwrap();
            }
        }
    }
    println!("{tally:#?}");
    assert!(tally.total("agreed: sat") >= 30 && tally.total("agreed: unsat") >= 100, "{tally:#?}");
}

#[test]
fn a_seed_always_gives_the_same_kernel() {
    let [one, again, other] = [7, 7, 8].map(|seed| Generator::for_proofs().case(seed).source());
    assert!(one == again && one != other);
}

#[test]
fn shrinking_keeps_only_what_matters() {
    let generator = Generator::for_proofs();
    let case = (0..).map(|seed| generator.case(seed)).find(|case| case.source().contains("atomic_inc")).unwrap();
    let small = case.shrunk(&|case| case.source().contains("atomic_inc"));
    assert!(
        small.source().contains("atomic_inc") && 2 * small.source().len() < case.source().len(),
        "{}",
        small.source()
    );
}
