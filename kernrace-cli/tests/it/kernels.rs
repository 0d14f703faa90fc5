//! The verdicts on the kernels that the repository ships.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::project::{Project, Run, list, repository};

/// Each case's folder, description and flags.
fn cases() -> Vec<(PathBuf, Value, Vec<String>)> {
    let folders = fs::read_dir(repository().join("kernrace-cli/tests/data/cases")).unwrap();
    let folders: BTreeSet<_> = folders.map(|entry| entry.unwrap().path()).collect();
    assert_eq!(folders.len(), 27);
    let read = |folder: PathBuf| {
        let case: Value = serde_json::from_str(&fs::read_to_string(folder.join("case.json")).unwrap()).unwrap();
        let mut flags =
            vec![format!("--local-size={}", case["local_size"]), format!("--global-size={}", case["global_size"])];
        flags.extend(list(&case["requires"]).iter().map(|text| format!("--require={}", text.as_str().unwrap())));
        (folder, case, flags)
    };
    folders.into_iter().map(read).collect()
}

fn kernel(file: PathBuf, flags: &[String]) -> Value {
    let arguments: Vec<_> = flags.iter().map(String::as_str).chain([file.to_str().unwrap(), "--no-config"]).collect();
    Project::new(&[]).report(&arguments)["kernels"][0].take()
}

#[test]
fn each_faulty_case_is_confirmed_at_its_lines() {
    let is_missed = |(folder, case, flags): &(PathBuf, Value, Vec<String>)| {
        let kernel = kernel(folder.join("bad.cl"), flags);
        let findings = list(&kernel["findings"]).iter();
        let confirmed = findings.filter(|own| own["certainty"] == "confirmed" && own["code"] == case["bad"]["code"]);
        let lines: Vec<_> = confirmed.flat_map(|finding| list(&finding["sites"])).map(|site| &site["line"]).collect();
        lines.is_empty() || !list(&case["bad"]["lines"]).iter().all(|line| lines.contains(&line))
    };
    let missed: Vec<_> = cases().into_iter().filter(is_missed).map(|(folder, ..)| folder).collect();
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn each_fixed_case_is_verified() {
    let mut others = Vec::new();
    for (folder, _, mut flags) in cases() {
        // That its list stays in bounds takes a counting argument, which is a known limit.
        if folder.ends_with("worklist-depth-read") {
            assert_eq!(kernel(folder.join("good.cl"), &flags)["verdict"], "unproved");
            flags.push("--only=data-race,barrier-divergence".into());
        }
        let verdict = kernel(folder.join("good.cl"), &flags)["verdict"].take();
        others.extend((verdict != "verified").then_some((folder, verdict)));
    }
    assert!(others.is_empty(), "{others:#?}");
}

#[test]
fn the_gallery_is_verified() {
    let run = Project::new(&[]).check(&[repository().join("kernels").to_str().unwrap()]);
    assert_eq!(run.ends(0).out, "checked 13 kernels in 13 files: 13 verified\n");
}

#[test]
fn each_broken_twin_has_a_defect_that_oclgrind_reproduces() {
    let project = Project::new(&[]);
    let faulty = repository().join("kernels/faulty");
    let run = project.check(&[faulty.to_str().unwrap(), "--emit-sim", "witnesses"]);
    run.ends(1).says("checked 12 kernels in 12 files: 12 defects\n");

    let names = fs::read_dir(project.path("witnesses")).unwrap().map(|entry| entry.unwrap().file_name());
    let names: Vec<_> =
        names.filter_map(|name| name.into_string().ok()).filter(|name| name.ends_with("-1.sim")).collect();
    assert!(names.len() >= 12, "{names:?}");
    for name in names {
        let mut oclgrind = project.command("oclgrind-kernel");
        oclgrind.current_dir(project.path("witnesses")).args([
            "--data-races",
            "--build-options",
            "-cl-opt-disable",
            &name,
        ]);
        let words = [("data-race", "data race"), ("divergence", "divergence"), ("bounds", "Invalid")];
        Run::of(&mut oclgrind).says(words.iter().find(|(code, _)| name.contains(code)).unwrap().1);
    }
}

#[test]
fn every_inferred_precondition_verifies_its_kernel() {
    let project = Project::new(&[]);
    for (folder, ..) in cases() {
        let name = folder.file_name().unwrap().to_str().unwrap();
        for file in ["good.cl", "bad.cl"] {
            project.write(&format!("kernels/{name}/{file}"), fs::read(folder.join(file)).unwrap());
        }
    }
    let before = project.verdicts(&[]);
    assert!(before.iter().any(|verdict| verdict.ends_with(" conditional")));
    project.kernrace(&["init"]).ends(0);
    let expected: Vec<_> = before.iter().map(|verdict| verdict.replace(" conditional", " verified")).collect();
    assert_eq!(project.verdicts(&[]), expected);
}
