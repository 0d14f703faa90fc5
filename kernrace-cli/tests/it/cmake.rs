//! Real CMake builds, with Make and with Ninja.

use std::fs;

use crate::project::{CLEAN_HEADER, KERNRACE, Project, RACY_HEADER, Run, STRIDED, USES_HEADER, repository, snippets};

fn configure(project: &Project, source: &str, more: &[&str]) -> Run {
    let executable = format!("-DKERNRACE_EXECUTABLE={KERNRACE}");
    Run::of(project.command("cmake").args(["-S", source, "-B", "the build", &executable]).args(more))
}

fn build(project: &Project) -> Run {
    // An edit in the same tick of the file system's clock as this build would look older than it.
    let run = Run::of(project.command("cmake").args(["--build", "the build", "--parallel", "2"]));
    std::thread::sleep(std::time::Duration::from_millis(20));
    run
}

fn story(generator: &str) {
    let head = "cmake_minimum_required(VERSION 3.20)\nproject(story NONE)\nadd_custom_target(app ALL)\n";
    let project = Project::new(&[
        ("my app/CMakeLists.txt", &format!("{head}{}", snippets("cmake.md", "cmake")[0].1)),
        (
            "my app/cmake/FindKernrace.cmake",
            &fs::read_to_string(repository().join("cmake/FindKernrace.cmake")).unwrap(),
        ),
        ("my app/kernels/blur.cl", USES_HEADER),
        ("my app/kernels/scan.cl", &STRIDED.replace("STRIDE", "TILE")),
        ("my app/include/put.h", CLEAN_HEADER),
    ]);
    configure(&project, "my app", &["-G", generator]).ends(0);
    build(&project).ends(0).says("Checking blur.cl").says("Checking scan.cl");
    build(&project).ends(0).omits("Checking");

    project.write("my app/include/put.h", RACY_HEADER);
    build(&project).fails().says("error[data-race]").says("include/put.h:2:5").omits("Checking scan.cl");
    build(&project).fails();

    project.write("my app/include/put.h", CLEAN_HEADER);
    build(&project).ends(0).says("Checking blur.cl").omits("Checking scan.cl");
    build(&project).ends(0).omits("Checking");

    project.write("my app/CMakeLists.txt", project.read("my app/CMakeLists.txt").replace("TILE=64", "TILE=0"));
    build(&project).fails().says("scan.cl:2:5");
    configure(&project, "my app", &["-DKERNRACE_CHECK=OFF"]).ends(0);
    build(&project).ends(0);
}

#[test]
fn make_checks_what_changed() {
    story("Unix Makefiles");
}

#[test]
fn ninja_checks_what_changed() {
    story("Ninja");
}

#[test]
fn a_checkout_serves_as_a_package_and_every_argument_arrives() {
    let lists = r#"cmake_minimum_required(VERSION 3.20)
        project(arguments NONE)
        find_package(Kernrace 0.1 REQUIRED)
        add_custom_target(app ALL SOURCES a.cl b.cl)
        set_target_properties(app PROPERTIES MACROS "A=1;B=2")
        kernrace_check(TARGET app JOIN LOCAL_SIZE 8 4 NUM_GROUPS any 2 CL_STD CL2.0 REQUIRES "n > 2" "n < 9"
            DEFINES "$<TARGET_PROPERTY:app,MACROS>" "$<TARGET_PROPERTY:app,NONE>" "T=unsigned int" FLAGS -v)"#;
    let kernel = "kernel void k(global T *out, int n) { __assert(A + B == C); }";
    let project = Project::new(&[("CMakeLists.txt", lists), ("a.cl", "#define C 3"), ("b.cl", kernel)]);
    configure(&project, ".", &["-GNinja", &format!("-DCMAKE_PREFIX_PATH={}", repository().display())]).ends(0);
    build(&project).ends(0).says("`k` is verified, for local size [8, 4], [any, 2] groups, `n > 2`, `n < 9`");
}

#[test]
fn the_example_builds_and_runs() {
    let project = Project::new(&[]);
    configure(&project, repository().join("examples/cmake").to_str().unwrap(), &["-GNinja"]).ends(0);
    build(&project).ends(0).says("Checking dot.cl").omits("warning");
    assert_eq!(Run::of(&mut project.command(project.path("the build/dot_product"))).ends(0).out, "1047552\n");
}
