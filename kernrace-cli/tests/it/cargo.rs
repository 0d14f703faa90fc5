//! Real Cargo builds. They share one target folder, so that kernrace is compiled for them once.

use std::fs;
use std::path::Path;
use std::process::Command;

use kernrace_core::report::Report;

use crate::project::{
    CLEAN, CLEAN_HEADER, Project, RACY, RACY_HEADER, ROWS, Run, STRIDED, USES_HEADER, repository, snippets,
};

/// A package with that build script, whose program prints the report that the script left.
fn package(name: &str, script: &str, files: &[(&str, &str)]) -> Project {
    let project = Project::new(files);
    let dependency = snippets("cargo.md", "toml")[0].1.replace("../kernrace", repository().to_str().unwrap());
    let head = format!("[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2024\"\n");
    project.write("Cargo.toml", head + &dependency);
    project.write("Cargo.lock", fs::read(repository().join("Cargo.lock")).unwrap());
    project.write("build.rs", script);
    let report = r#"include_str!(concat!(env!("OUT_DIR"), "/kernrace-report.json"))"#;
    project.write("src/main.rs", format!("fn main() {{ print!(\"{{}}\", {report}); }}"));
    project
}

fn cargo(project: &Project, subcommand: &str) -> Command {
    let mut command = project.command(env!("CARGO"));
    command.args([subcommand, "--offline", "--verbose", "--color=never"]).env("CARGO_INCREMENTAL", "0");
    command.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cargo-builds"));
    command
}

fn build(project: &Project) -> Run {
    Run::of(&mut cargo(project, "build"))
}

fn embedded_kernels(project: &Project) -> Vec<String> {
    let report: Report = serde_json::from_str(&Run::of(&mut cargo(project, "run")).ends(0).out).unwrap();
    report.kernels.into_iter().map(|kernel| kernel.name).collect()
}

const RERUN: &str = "build-script-build`";

#[test]
fn a_build_follows_the_kernels_and_nothing_else() {
    let files = [("kernels/user.cl", USES_HEADER), ("put.h", CLEAN_HEADER)];
    let project = package("story", &snippets("cargo.md", "rust")[0].1, &files);
    build(&project).ends(0).says(RERUN).omits("warning: story");
    build(&project).ends(0).says("Fresh story").omits(RERUN);
    project.write("src/other.rs", "");
    project.write("notes.txt", "");
    project.write("src/main.rs", project.read("src/main.rs") + "\n");
    build(&project).ends(0).omits(RERUN);

    project.write("put.h", RACY_HEADER);
    build(&project).fails().says("[data-race]").says("╭─[put.h:2:5]").says("─ work-item ");
    build(&project).fails();
    project.write("put.h", CLEAN_HEADER);
    build(&project).ends(0);
    build(&project).ends(0).omits(RERUN);

    project.write("kernels/new/rows.cl", ROWS);
    build(&project).ends(0).says("warning: story@0.1.0: `rows` is race-free provided that");
    if cfg!(unix) {
        project.write("kernrace.toml", "[kernel.rows]\nrequires = [\"width >= get_global_size(0)\"]");
        build(&project).ends(0).says(RERUN).omits("warning: story");
    }
    assert_eq!(embedded_kernels(&project), ["rows", "user"]);
    build(&project).ends(0).omits(RERUN);

    let names = fs::read_dir(project.path("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let ours = ["Cargo.lock", "Cargo.toml", "build.rs", "kernels", "kernrace.toml", "notes.txt", "put.h", "src"];
    names.for_each(|name| assert!(ours.contains(&name.as_str()), "{name}"));
}

#[test]
fn the_check_can_be_turned_down_and_spares_dependents() {
    let name = if cfg!(unix) { "kernels/a\ncargo::error=forged.cl" } else { "kernels/a.cl" };
    let project = package("switched", &snippets("cargo.md", "rust")[0].1, &[(name, RACY)]);
    let with = |name: &str, value: &str| Run::of(cargo(&project, "build").env(name, value));
    with("KERNRACE_BUILD", "warn").ends(0).says("warning: switched@0.1.0: ").says("[data-race]");
    with("KERNRACE_BUILD", "off").ends(0).omits("data-race");
    with("KERNRACE_BUILD", "of").fails().says("expected `off`, `warn` or `on`");
    with("DOCS_RS", "1").ends(0).omits("data-race");
    build(&project).fails();

    project.write("src/lib.rs", "");
    let manifest = format!(
        "[package]\nname = \"dependent\"\nedition = \"2024\"\n[dependencies]\nswitched = {{ path = {:?} }}",
        project.path("")
    );
    let dependent =
        Project::new(&[("Cargo.toml", &manifest), ("src/lib.rs", ""), ("Cargo.lock", &project.read("Cargo.lock"))]);
    build(&dependent).fails();
    // Cargo leaves this mark in whatever it downloads.
    project.write(".cargo-ok", "");
    build(&dependent).ends(0);
    assert!(embedded_kernels(&project).is_empty());
}

#[test]
fn the_builder_takes_programs_strings_and_variants() {
    let more = r#"
        let mut strided = Build::new();
        strided.program(["parts/first.cl", "parts/second.cl"]).prelude("typedef int word;").options("-D STRIDE=1");
        assert_eq!(strided.try_check().unwrap().kernels.len(), 1);
        let error = strided.variant(Settings::new().define("STRIDE", 0)).try_check().unwrap_err();
        assert!(error.to_string().contains("parts/second.cl:2:5"), "{error}");
        let error = Build::new().local_size([0, 4]).try_check().unwrap_err();
        assert!(error.to_string().contains("`local_size`: a size is at least 1"), "{error}");

        let made = std::path::Path::new(&std::env::var("OUT_DIR").unwrap()).join("made.cl");
        std::fs::write(&made, "kernel void made(void) {}").unwrap();
        Build::new().file(made).check();
    }"#;
    let script = snippets("cargo.md", "rust")[1].1.trim_end().trim_end_matches('}').to_owned() + more;
    let files = [("kernels/a.cl", CLEAN), ("parts/first.cl", "word unused(void);"), ("parts/second.cl", STRIDED)];
    let project = package("builder", &script, &files);
    assert_eq!(embedded_kernels(&project), ["clean", "fill", "strided", "strided", "strided", "made"]);
    build(&project).ends(0).omits(RERUN);
}

#[test]
fn a_member_checks_its_own_share_of_a_workspaces_configuration() {
    let member = package("member", &snippets("cargo.md", "rust")[0].1, &[]);
    let workspace = Project::new(&[
        ("Cargo.toml", "[workspace]\nresolver = \"3\"\nmembers = [\"member\"]\n"),
        ("kernrace.toml", "sources = ['member/gpu', '*/more/*.ocl', 'other']\n[kernel.racy]\n"),
        ("member/gpu/a.cl", CLEAN),
        ("member/more/b.ocl", ROWS),
        ("member/unlisted.cl", "{{"),
        ("other/Cargo.toml", ""),
        ("other/c.cl", RACY),
    ]);
    for name in ["Cargo.toml", "build.rs", "src/main.rs"] {
        workspace.write(&format!("member/{name}"), member.read(name));
    }
    workspace.write("Cargo.lock", member.read("Cargo.lock"));
    assert_eq!(embedded_kernels(&workspace), ["clean", "rows"]);
}
