//! Kernels as projects keep them: joined, included, in Rust strings, or behind the C preprocessor.

use crate::project::{CLEAN_HEADER, Project, RACY_HEADER, STRIDED, USES_HEADER};

const CALLER: &str = "kernel void user(global int *out) { put(out); }\n";

#[test]
fn a_fragment_is_checked_in_its_program_and_not_alone() {
    let project = Project::new(&[("gpu/put.cl", RACY_HEADER), ("gpu/user.cl", CALLER)]);
    project.check(&[]).ends(2).says("[[program]]").says("files = [\"first.cl\", \"gpu/user.cl\"]");
    project.short(&["--join", "gpu/put.cl", "gpu/user.cl"]).ends(1).says("gpu/put.cl:2:5: error");

    for configuration in ["[[program]]\nfiles = ['gpu/put.cl', 'gpu/user.cl']", "prelude_files = ['gpu/put.cl']"] {
        project.write("kernrace.toml", configuration);
        assert_eq!(project.verdicts(&[]), ["user defect"]);
        assert_eq!(project.verdicts(&["gpu/user.cl"]), ["user defect"]);
    }
    project.write("kernrace.toml", format!("sources = 'gpu/user.cl'\nprelude = '''\n{RACY_HEADER}'''"));
    project.check(&[]).ends(1).says("[<prelude>:2:5]").says("out[0] = get_global_id(0);");
}

#[test]
fn an_included_file_need_not_compile_alone() {
    let project = Project::new(&[("body.cl", STRIDED), ("main.cl", "#define STRIDE 1\n#include \"body.cl\"\n")]);
    assert_eq!(project.verdicts(&[]), ["strided verified"]);
    let circle = Project::new(&[("a.cl", "#include \"b.cl\"\n"), ("b.cl", "#include \"a.cl\"\n")]);
    circle.check(&[]).ends(2);
}

#[test]
fn includes_are_found_beside_the_file_and_in_the_given_folders() {
    let project = Project::new(&[("gpu/user.cl", USES_HEADER), ("inc/put.h", RACY_HEADER)]);
    project.short(&[]).ends(2).says("gpu/user.cl:1:");
    project.short(&["-I", "inc"]).ends(1).says("inc/put.h:2:5");
    project.short(&["--options", "-cl-mad-enable -I inc"]).ends(1).says("inc/put.h:2:5");
    project.write("gpu/put.h", CLEAN_HEADER);
    project.short(&["-I", "inc"]).ends(0);

    project.write("inc/put.h", format!("#pragma once\n{RACY_HEADER}"));
    project.write("gpu/user.cl", format!("#include \"..\\inc\\put.h\"\n#include \"inc/put.h\"\n{CALLER}"));
    assert!(project.short(&[]).ends(1).out.starts_with("inc/put.h:3:5"));
}

#[test]
fn diagnostics_point_into_rust_strings() {
    let rust = r##"// "kernel void commented(global int *out) {}"
const RAW: &str = r#"kernel void raw(global int *out) {
    out[0] = get_global_id(0);
}"#;
const ESCAPED: &str = "kernel void escaped(global int *out) {\n\tout[0] = get_global_id(0);\n}";
const JOINED: &str = concat!(
    "kernel void joined(global int *out) {\n",
    "  out[0] = get_global_id(0); // kernrace: allow(data-race) any will do\n",
    "}");
fn template(n: u32) -> String { format!("kernel void made(global int *out) {{ out[{n}] = 0; }}") }
"##;
    let project = Project::new(&[("src/main.rs", rust)]);
    assert_eq!(project.verdicts(&[]), ["raw defect", "escaped defect", "joined defect"]);
    let run = project.short(&[]);
    let places: Vec<_> = run.out.lines().map(|line| line.split_inclusive(": ").take(2).collect::<String>()).collect();
    assert_eq!(places, ["src/main.rs:3:5: error: ", "src/main.rs:5:66: error: ", "src/main.rs:10:42: warning: "]);
}

#[test]
fn the_loops_of_a_witness_point_into_rust_strings() {
    let kernel = "kernel void k(global int *out) {\n for (int i = 0; i < 4; i++) out[i] = get_global_id(0); }";
    let project = Project::new(&[("src/main.rs", &format!("const K: &str = {kernel:?};"))]);
    let report: serde_json::Value = serde_json::from_str(&project.check(&["--format", "json"]).out).unwrap();
    let turn = &report["kernels"][0]["findings"][0]["witness"]["work_items"][0]["loops"][0];
    assert_eq!((turn["file"].as_str(), turn["line"].as_u64()), (Some("src/main.rs"), Some(1)), "{turn}");
}

#[test]
fn rust_strings_can_be_joined_by_name() {
    let rust = format!("const PUT: &str = r\"{RACY_HEADER}\";\nstatic USER: &str = {CALLER:?};\n");
    let project = Project::new(&[("src/cl.rs", &rust)]);
    project.check(&[]).ends(2).says("\"src/cl.rs#USER\"");
    project.write("kernrace.toml", "[[program]]\nfiles = ['src/cl.rs#PUT', 'src/cl.rs#USER']");
    project.short(&[]).ends(1).says("src/cl.rs:2:5: error");
    project.write("kernrace.toml", "[[program]]\nfiles = ['src/cl.rs#PUTS', 'src/cl.rs#USER']");
    project.check(&[]).ends(2).says("did you mean `PUT`?");
}

#[test]
fn the_c_preprocessor_keeps_files_lines_and_columns() {
    let header = "#include <limits.h>\n#define ID get_global_id(0)\nvoid put(global int *out) {
    int   id = ID + CHAR_BIT;    out[ZERO]  =  id;\n}\n";
    let project = Project::new(&[("gpu/user.cl", USES_HEADER), ("gpu/put.h", header)]);
    project.write("kernrace.toml", "preprocessor = \"cc\"\ndefines = { ZERO = 0 }");
    project.write("gpu/put.h", header.replace("ZERO", "0"));
    project.short(&[]).ends(1).says("gpu/put.h:4:34: error");

    project.write("gpu/put.h", header.replace("id;", "id; // kernrace: allow(data-race) any will do"));
    project.check(&[]).ends(0).says("1 accepted");
    let for_drivers = "#if !defined(cl_khr_fp64) || __OPENCL_C_VERSION__ != 120\n#error not a driver\n#endif\n";
    project.write("gpu/put.h", format!("{for_drivers}{CLEAN_HEADER}"));
    assert_eq!(project.verdicts(&[]), ["user verified"]);
    project.write("gpu/put.h", "\n#error unsupported\n");
    project.short(&[]).ends(2).says("gpu/put.h:2:2: error");
    crate::project::Run::of(project.command(crate::project::KERNRACE).arg("check").env("CC", "no-such-compiler"))
        .ends(2)
        .says("no-such-compiler");
}

#[test]
fn a_local_size_that_the_kernel_forbids_gets_a_warning_also_from_the_cache() {
    let kernel =
        "kernel __attribute__((reqd_work_group_size(4, 1, 1))) void k(local int *s) { s[get_local_id(0)] = 1; }";
    let project = Project::new(&[("k.cl", kernel)]);
    for _ in 0..2 {
        project
            .short(&["--local-size", "8"])
            .ends(0)
            .says("k.cl:1:60: warning: `k` is checked at the stated local size");
    }
}
