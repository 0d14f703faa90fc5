//! What a newcomer sees: preconditions, fixes, `init` and the summary.

use crate::project::{CLEAN, Project, RACY, ROWS, SHIFT};

/// The indented lines after the help.
fn lines_to_paste(output: &str) -> String {
    let after_help = output.lines().skip_while(|line| !line.contains("help: if every launch")).skip(1);
    after_help.take_while(|line| !line.is_empty()).map(|line| format!("{}\n", line.trim())).collect()
}

#[test]
fn pasting_the_shown_lines_verifies_a_conditional_kernel() {
    let project = Project::new(&[("rows.cl", ROWS)]);
    let run = project.check(&[]);
    run.ends(0).says("warning[conditional]: `rows` is race-free provided that `width >= get_global_size(0)`");
    assert_eq!(lines_to_paste(&run.out), "[kernel.rows]\nrequires = [\"width >= get_global_size(0)\"]\n");
    project.check(&["--deny", "conditional"]).ends(1).says("error[conditional]");
    project.check(&["--deny", "data-race"]).ends(0);

    project.write("kernrace.toml", lines_to_paste(&run.out));
    assert_eq!(project.verdicts(&[]), ["rows verified"]);
}

#[test]
fn the_lines_fit_the_configuration_that_is_there() {
    let manifest = "[package]\nname = \"app\"\n[package.metadata.kernrace]\n";
    let project = Project::new(&[("a.cl", ROWS), ("b.cl", &CLEAN.replace("clean", "rows")), ("Cargo.toml", manifest)]);
    let lines = lines_to_paste(&project.check(&[]).out);
    assert!(lines.starts_with("[package.metadata.kernrace.kernel.\"a.cl:rows\"]\n"), "{lines}");
    project.write("Cargo.toml", format!("{manifest}{lines}"));
    assert_eq!(project.verdicts(&[]), ["rows verified", "rows verified"]);

    let project = Project::new(&[("a.cl", ROWS), ("kernrace.toml", "[kernel.rows]\nrequires = [\"width < 99999\"]\n")]);
    let run = project.check(&[]);
    run.says("set this under [kernel.rows] in kernrace.toml");
    assert_eq!(lines_to_paste(&run.out), "requires = [\"width < 99999\", \"width >= get_global_size(0)\"]\n");
}

#[test]
fn init_writes_what_it_inferred_and_never_overwrites() {
    let project = Project::new(&[("gpu/rows.cl", ROWS), ("gpu/more/racy.cl", RACY)]);
    project.kernrace(&["init", "-D", "N=4"]).ends(0).says("wrote kernrace.toml");
    let written = project.read("kernrace.toml");
    for line in ["sources = [\"gpu\"]", "defines = { N = \"4\" }", "[kernel.rows]", "shows: racy"] {
        assert!(written.contains(line), "{written}");
    }
    assert_eq!(project.verdicts(&[]), ["racy defect", "rows verified"]);
    project.kernrace(&["init"]).ends(2).says("kernrace.toml already configures");
    assert_eq!(project.read("kernrace.toml"), written);

    for project in
        [Project::new(&[]), Project::new(&[("a.cl", CLEAN), ("Cargo.toml", "[package.metadata.kernrace]\n")])]
    {
        project.kernrace(&["init"]).ends(2);
        assert!(!project.path("kernrace.toml").exists());
    }
}

#[test]
fn a_race_is_shown_with_both_accesses_and_its_fix() {
    let run = Project::new(&[("shift.cl", SHIFT)]).check(&["--local-size", "64"]);
    run.ends(1).says("error[data-race]: ").says("╭─[shift.cl:4:5]").says("work-item").says("`tile[");
    run.says("5 +     barrier(CLK_LOCAL_MEM_FENCE);").says("note: in kernel `shift`").omits("\u{1B}");
    assert!(run.out.ends_with("\n\nchecked 1 kernel in 1 file: 1 defect\n"), "{}", run.out);
}

#[test]
fn verbose_output_explains_barriers_and_assumptions() {
    let barrier = "    barrier(CLK_LOCAL_MEM_FENCE);\n";
    let source =
        SHIFT.replace("    data[get", &format!("{barrier}    data[get")).replace("}\n", &format!("{barrier}}}\n"));
    let project = Project::new(&[("shift.cl", &source)]);
    let run = project.check(&["--local-size", "64", "-v"]);
    run.ends(0).says("`shift` is verified, for local size [64]").says("buffer arguments do not overlap");
    run.says("shift.cl:7:5").says("not needed");
    assert_eq!(project.check(&["--local-size", "64", "-q"]).out, "");
}

#[test]
fn a_bug_that_two_kernels_share_is_shown_once() {
    let source = "void put(global int *out) { out[0] = get_global_id(0); }
        kernel void a(global int *out) { put(out); }
        kernel void b(global int *out) { put(out); }";
    let run = Project::new(&[("k.cl", source)]).check(&[]);
    run.ends(1).says("in kernels `a`, `b`").says("2 defects");
    assert_eq!(run.out.matches("error[").count(), 1);
}

#[test]
fn launches_may_be_partly_known() {
    let source = "kernel void k(global int *out) { out[get_group_id(0) * 64 + get_local_id(0)] = get_global_id(0); }";
    let project = Project::new(&[("k.cl", source)]);
    for (size, is_verified) in [("64", true), ("8..=64", true), ("16|32", true), ("32|128", false), ("driver", false)] {
        assert_eq!(project.verdicts(&["--local-size", size]) == ["k verified"], is_verified, "{size}");
    }
    for (size, is_verified) in [("[\"8..=64\"]", true), ("[[16, 32]]", true), ("\"64x1\"", true), ("[\"any\"]", false)]
    {
        project.write("kernrace.toml", format!("local_size = {size}"));
        assert_eq!(project.verdicts(&[]) == ["k verified"], is_verified, "{size}");
    }
    project.check(&["--local-size", "0"]).ends(2).says("at least 1");
    project.check(&["--global-size", "8", "--num-groups", "8"]).ends(2);
}
