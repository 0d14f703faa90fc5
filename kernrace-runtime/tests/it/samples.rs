//! The gallery, its broken twins, and the pairs of a faulty kernel and its fix.

use std::path::{Path, PathBuf};

use kernrace_core::concrete::{Cast, Interpreter, Launch, Plan};
use kernrace_core::{CompileOptions, NoIncludes, Program, SourceFile};
use kernrace_runtime::sim::{Data, Prepared, Simulation};
use kernrace_runtime::{BarrierState, BarrierStates, Certainty, Mode, Outcome, Settings};

use crate::support::{self, all, finish, read, repository};

fn entries(folder: &str, keep: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    let all = std::fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut kept: Vec<_> = all.filter(|path| keep(path)).collect();
    kept.sort();
    assert!(kept.len() >= 10, "{folder} has too few samples");
    kept
}

fn simulations(folder: &str) -> Vec<PathBuf> {
    entries(folder, |path| path.extension().is_some_and(|extension| extension == "sim"))
}

fn prepare(driver: &str, file: &Path, settings: Settings) -> Prepared {
    let program = file.with_extension("cl");
    let settings = settings.source_name(program.to_string_lossy());
    support::prepare(driver, &read(&program).unwrap(), &read(file).unwrap(), "", settings)
}

fn cases(driver: &str) {
    for folder in entries("kernrace-cli/tests/data/cases", Path::is_dir) {
        let case: serde_json::Value = serde_json::from_str(&read(&folder.join("case.json")).unwrap()).unwrap();
        let bad = finish(&prepare(driver, &folder.join("bad.sim"), all())).report;
        let confirmed = bad
            .findings
            .iter()
            .filter(|it| it.code.name() == case["bad"]["code"] && it.certainty == Certainty::Confirmed);
        let lines: Vec<u64> = confirmed.flat_map(|it| &it.sites).map(|site| site.location.line.into()).collect();
        let wanted = case["bad"]["lines"].as_array().unwrap();
        assert!(
            !lines.is_empty() && wanted.iter().all(|line| lines.contains(&line.as_u64().unwrap())),
            "{folder:?}: {bad}"
        );
        assert_eq!(bad.contradiction, None);
        let good = finish(&prepare(driver, &folder.join("good.sim"), all())).report;
        assert_eq!(good.outcome, Outcome::Clean, "{folder:?}: {good}");
    }
}

fn gallery(driver: &str) {
    for file in simulations("kernels") {
        let mut watched = finish(&prepare(driver, &file, all()));
        assert_eq!(
            (watched.report.outcome, watched.report.instrumented),
            (Outcome::Clean, true),
            "{file:?}: {}",
            watched.report
        );
        let mut plain = finish(&prepare(driver, &file, Settings::new().mode(Mode::Off)));
        // Where an atomic counter hands out the slots, two plain launches differ in their order too.
        if file.ends_with("compact.sim") {
            for buffer in watched.buffers.iter_mut().chain(&mut plain.buffers) {
                buffer.as_chunks_mut::<4>().0.sort_unstable();
            }
        }
        assert!(watched.buffers == plain.buffers, "{file:?} computes something else when it is watched");
    }
}

#[test]
fn each_faulty_case_is_caught_and_its_fix_is_clean_on_pocl() {
    cases("pocl");
}

#[test]
fn each_faulty_case_is_caught_and_its_fix_is_clean_on_rusticl() {
    cases("rusticl");
}

#[test]
fn the_gallery_computes_the_same_bits_on_pocl() {
    gallery("pocl");
}

#[test]
fn the_gallery_computes_the_same_bits_on_rusticl() {
    gallery("rusticl");
}

#[test]
fn what_is_left_unproved_in_the_broken_twins_is_observed() {
    for file in simulations("kernels/faulty") {
        let report = finish(&prepare("rusticl", &file, Settings::new().mode(Mode::Unproved))).report;
        assert_eq!((report.outcome, &report.contradiction), (Outcome::Fault, &None), "{file:?}: {report}");
    }
}

#[test]
fn the_interpreter_passes_through_the_same_barrier_states() {
    for (driver, name) in
        [("pocl", "scan-carry-update"), ("rusticl", "helper-vote-loop"), ("pocl", "union-scratch-reuse")]
    {
        let file = repository("kernrace-cli/tests/data/cases").join(name).join("good.sim");
        let prepared = prepare(driver, &file, all().barrier_states(BarrierStates::Contents));
        let trace = finish(&prepared).report.trace.unwrap();

        let source = [SourceFile::new("good.cl", read(&file.with_extension("cl")).unwrap())];
        let program = Program::compile(&source, &CompileOptions::default(), &NoIncludes).unwrap();
        let kernel = program.lower(Simulation::parse(&read(&file).unwrap()).unwrap().kernel()).unwrap();
        let mut launch = Launch::new(&kernel, &trace.local_size, &trace.global_size);
        for (position, data) in prepared.data().iter().enumerate() {
            let (Data::Value(bytes) | Data::Buffer { bytes, .. }) = data else { panic!("{name} has a local argument") };
            launch.set_argument(&kernel, position, bytes);
        }
        let mut plan = Plan::new(Cast::Everyone, 100_000_000);
        plan.keep_states = true;
        let expected = Interpreter::new(&kernel).run(&launch, &plan).barriers;

        assert!(expected.len() > 4);
        assert_eq!(trace.groups.iter().map(|group| group.states.len()).sum::<usize>(), expected.len(), "{name}");
        for state in expected {
            let seen = &trace.groups[state.group[0] as usize].states[state.index as usize];
            let object =
                |name: &str| state.local_memory.iter().find(|(id, _)| kernel.objects[**id].name == name).unwrap().1;
            let contents: Vec<u8> =
                trace.local_memory.iter().flat_map(|it| object(&it.name)).map(|byte| byte.unwrap_or(0)).collect();
            assert_eq!(trace.barriers[seen.barrier].line, program.site(&kernel, state.site).location.line);
            assert_eq!((seen.arrived, &seen.digest), (state.arrivals, &BarrierState::digest_of(&contents)), "{name}");
            assert_eq!(seen.contents, Some(contents), "{name}");
        }
    }
}
