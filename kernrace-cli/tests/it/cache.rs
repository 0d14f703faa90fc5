//! The cache and the threads change the time, and nothing else.

use std::fs;

use crate::project::{CLEAN, CLEAN_HEADER, KERNRACE, Project, RACY, RACY_HEADER, ROWS, Run, USES_HEADER, repository};

#[test]
fn output_is_the_same_whatever_the_threads_and_the_cache() {
    let project = Project::new(&[("rows.cl", ROWS)]);
    let faulty = repository().join("kernels/faulty");
    let check = |more: &[&str]| project.check(&[&[".", faulty.to_str().unwrap()], more].concat());
    let expected = check(&["--format=json", "--no-cache", "-j1"]);
    assert_eq!(check(&["--format=json", "-j7"]), expected);
    assert_eq!(check(&["--format=json"]), expected);
    check(&["--statistics"]).says("0 of 13 programs");
    assert_eq!(check(&[]), check(&["--no-cache", "-j3"]));
}

#[cfg(target_os = "linux")]
#[test]
fn many_jobs_fit_under_a_memory_cap() {
    let script = r#"ulimit -v 1000000 && exec "$0" check "$1" --no-cache -j 16"#;
    let mut command = std::process::Command::new("sh");
    let output = command
        .args(["-c", script, env!("CARGO_BIN_EXE_kernrace")])
        .arg(repository().join("kernels"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn only_what_changed_is_checked_again() {
    let project = Project::new(&[("a.cl", CLEAN), ("b.cl", ROWS), ("gpu/c.cl", USES_HEADER), ("put.h", CLEAN_HEADER)]);
    let check = |status: i32, fresh: u32| {
        project.check(&["--statistics"]).ends(status).says(&format!("{fresh} of 3 programs"));
    };
    check(0, 3);
    check(0, 0);
    project.write("a.cl", CLEAN);
    check(0, 0);
    project.write("put.h", RACY_HEADER);
    check(1, 1);
    // This one is found first.
    project.write("gpu/put.h", CLEAN_HEADER);
    check(0, 1);
    project.write("kernrace.toml", "[kernel.rows]\nlocal_size = [8, 8]");
    check(0, 1);
    project.write("kernrace.toml", "defines = { A = 1 }");
    check(0, 3);
}

#[test]
fn a_damaged_cache_counts_as_empty() {
    let project = Project::new(&[("k.cl", RACY)]);
    let expected = project.check(&["--statistics"]);
    let entries = || fs::read_dir(project.path(".cache")).unwrap().map(|entry| entry.unwrap().path());
    let damages: [fn(String) -> String; 3] = [
        |entry| entry.replace("\"defect\"", "\"verified\""),
        |entry| entry[..entry.len() / 2].into(),
        |_| String::new(),
    ];
    for damage in damages {
        entries().for_each(|path| fs::write(&path, damage(fs::read_to_string(&path).unwrap())).unwrap());
        assert_eq!(project.check(&["--statistics"]), expected);
    }
    assert_eq!(project.check(&["--statistics", "--cache-dir", "k.cl/unwritable"]), expected);
}

#[test]
fn concurrent_runs_share_a_cache() {
    let project = Project::new(&[("a.cl", RACY), ("b.cl", ROWS), ("c.cl", CLEAN)]);
    let expected = project.check(&["--no-cache"]);
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| assert_eq!(Run::of(project.command(KERNRACE).arg("check")), expected));
        }
    });
    project.check(&["--statistics"]).says("0 of 3 programs");
}
