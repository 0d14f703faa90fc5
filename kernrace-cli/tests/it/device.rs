//! `run`, `confirm` and `devices`, on PoCL.

use serde_json::{Value, json};

use crate::project::{CLEAN, KERNRACE, Project, RACY, Run, SHIFT};

const LAUNCH: &str = "16 1 1\n8 1 1\n<size=64 range=1:1:16 dump>\n";

fn on_pocl(project: &Project, arguments: &[&str]) -> Run {
    Run::of(project.command(KERNRACE).env("KERNRACE_DEVICE", "pocl").args(arguments))
}

fn project() -> Project {
    let simulation = |name: &str| format!("{name}.cl\n{name}\n{LAUNCH}");
    let synced = SHIFT.replacen("\n    data[", "\n    barrier(CLK_LOCAL_MEM_FENCE);\n    data[", 1);
    Project::new(&[
        ("k/clean.cl", CLEAN),
        ("k/racy.cl", RACY),
        ("k/shift.cl", &synced),
        ("k/clean.sim", &simulation("clean")),
        ("k/racy.sim", &simulation("racy")),
        ("k/shift.sim", &simulation("shift")),
    ])
}

#[test]
fn run_reports_a_fault_to_people_and_to_programs() {
    let project = project();
    let shown = on_pocl(&project, &["run", "k/racy.sim"]);
    shown.ends(1).says("error[data-race]").says("  out[15] = 16").says("racy.cl:2:5: observed").says("racy: fault");
    let report: Value =
        serde_json::from_str(&on_pocl(&project, &["run", "k/racy.sim", "--format", "json"]).ends(1).out).unwrap();
    let kernel = &report["kernels"][0];
    assert_eq!((&kernel["outcome"], &kernel["findings"][0]["sites"][1]["line"]), (&json!("fault"), &json!(2)));
    assert_eq!(kernel["dumps"][0]["values"][15], "16");
    on_pocl(&project, &["run", "k/clean.sim", "--observe", "unproved"])
        .ends(0)
        .says("clean, proved and not instrumented");
}

#[test]
fn run_shows_and_saves_barrier_states_but_overwrites_only_a_trace() {
    let project = project();
    for _ in 0..2 {
        on_pocl(&project, &["run", "k/shift.sim", "--trace", "t.json", "--trace-contents"])
            .ends(0)
            .says("local   8 of 8");
    }
    let trace: Value = serde_json::from_str(&project.read("t.json")).unwrap();
    assert_eq!((&trace["schema"], &trace["groups"][1]["states"][0]["arrived"]), (&json!(1), &json!(8)));
    assert!(trace["groups"][1]["states"][0]["contents"].as_str().unwrap().starts_with("090000000a000000"));
    on_pocl(&project, &["run", "k/shift.sim", "--trace", "k/clean.cl"]).ends(2).says("is not a trace");
    assert_eq!(project.read("k/clean.cl"), CLEAN);
}

#[test]
fn run_reads_files_however_they_are_saved() {
    let project = project();
    let utf16 = |text: &str| {
        Vec::from_iter(format!("\u{FEFF}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes))
    };
    project.write("mes noyaux/é.CL", utf16(&format!("// é\n{RACY}")));
    project.write("é.sim", utf16("# é\nmes noyaux\\é.CL\nracy\n16\n8\n<size=64 fill=0>"));
    on_pocl(&project, &["run", "é.sim"]).ends(1).says("é.CL:3:5");
}

#[test]
fn run_names_what_is_wrong_with_its_input() {
    let project = project();
    let cases = [
        (format!("k/none.cl\nclean\n{LAUNCH}"), "cannot read k/none.cl"),
        (format!("k/clean.cl\nother\n{LAUNCH}"), "no kernel `other`, only: clean"),
        (format!("k/clean.cl\nclean\n{LAUNCH}<size=4> 1"), "takes 1 argument, but the file has 2"),
        (format!("broken.cl\nclean\n{LAUNCH}"), "undeclared identifier 'missing'"),
    ];
    project.write("broken.cl", CLEAN.replace("= 1", "= missing"));
    for (text, cause) in cases {
        project.write("wrong.sim", text);
        on_pocl(&project, &["run", "wrong.sim"]).ends(2).says(cause);
    }
    let report: Value =
        serde_json::from_str(&on_pocl(&project, &["run", "none.sim", "--format=json"]).ends(2).out).unwrap();
    assert!(report["errors"][0]["message"].as_str().unwrap().starts_with("cannot read none.sim"));
}

#[test]
fn confirm_launches_each_witness() {
    let project = project();
    on_pocl(&project, &["confirm", "k"])
        .ends(1)
        .says("observed on the device: data race")
        .says("2 of 2 witnesses observed");
    let report: Value =
        serde_json::from_str(&on_pocl(&project, &["confirm", "k/racy.cl", "--format", "json"]).out).unwrap();
    assert_eq!(report["kernels"][0]["findings"][0]["device"]["status"], "observed");
}

#[test]
fn devices_are_chosen_by_name_and_their_absence_is_explained() {
    let project = project();
    on_pocl(&project, &["devices"]).ends(0).says("Portable Computing Language").says("(default)");
    on_pocl(&project, &["run", "k/clean.sim", "--device", "RustiCL"]).ends(0).says("clean (rusticl");
    on_pocl(&project, &["run", "k/clean.sim", "--device", "abacus"])
        .ends(2)
        .says("no OpenCL device is called `abacus`");

    project.write("vendors/none", "");
    let mut command = project.command(KERNRACE);
    Run::of(command.env("OCL_ICD_VENDORS", project.path("vendors")).args(["run", "k/clean.sim"]))
        .ends(2)
        .says("install a driver");
}

#[test]
#[cfg(target_os = "linux")]
fn only_the_device_commands_need_the_opencl_library() {
    // The loader finds this file first, and cannot load it.
    let project = project();
    project.write("lib/libOpenCL.so.1", "not a library");
    let run = |arguments: [&str; 2]| {
        Run::of(project.command(KERNRACE).env("LD_LIBRARY_PATH", project.path("lib")).args(arguments))
    };
    run(["check", "k/clean.cl"]).ends(0);
    run(["run", "k/clean.sim"]).ends(2).says("no OpenCL library is installed");
}
