//! Levels, and the comments that accept findings.

use crate::project::{CLEAN, Project, RACY, RACY_HEADER, ROWS, USES_HEADER};

const ALLOW: &str = "// kernrace: allow(data-race) any id will do\n";

#[test]
fn a_comment_changes_the_level_and_not_the_verdict() {
    let above = RACY.replace("    out[0]", &format!("{ALLOW}    out[0]"));
    for source in [above, RACY.replace(";\n", &format!("; {ALLOW}")), format!("{ALLOW}{RACY}")] {
        let project = Project::new(&[("k.cl", &source)]);
        assert_eq!(project.check(&[]).ends(0).out, "checked 1 kernel in 1 file: 1 defect (1 accepted)\n");
        let kernel = &project.report(&[])["kernels"][0];
        assert_eq!([&kernel["verdict"], &kernel["findings"][0]["level"]], ["defect", "allow"]);
        project.check(&["-v"]).ends(0).says("note[data-race]").says("any id will do");
    }
}

#[test]
fn a_comment_accepts_only_its_own_code_and_place() {
    let other_code = RACY.replace(";\n", "; // kernrace: allow(out-of-bounds) never\n");
    Project::new(&[("k.cl", &other_code)])
        .short(&[])
        .ends(1)
        .says("`allow(out-of-bounds)` matches no finding on line 2");

    let at_call = USES_HEADER.replace("{ put", &format!("{{\n{ALLOW}put"));
    let second = USES_HEADER.replace("user", "second");
    let project = Project::new(&[("a.cl", &at_call), ("b.cl", &second), ("put.h", RACY_HEADER)]);
    project.check(&[]).ends(1).says("in kernel `second`").says("2 defects (1 accepted)").omits("warning");
}

#[test]
fn a_comment_that_does_nothing_gets_a_warning() {
    let project = Project::new(&[("k.cl", &format!("{ALLOW}{CLEAN}"))]);
    project.short(&[]).ends(0).says("k.cl:1:1: warning: `allow(data-race)` matches no finding on line 2");
    project.short(&["--only", "assertion"]).omits("warning");

    project.write("k.cl", format!("// kernrace: allow(data-rac) typo\n{RACY}"));
    project.short(&[]).ends(1).says("did you mean `data-race`?");
    project.write("k.cl", format!("// kernrace: allow(data-race)\n{RACY}"));
    project.short(&[]).ends(0).says("gives no reason");
}

#[test]
fn levels_are_set_per_code_and_per_kernel() {
    let configuration = "warn = [\"data-race\"]\nallow = [\"conditional\"]\n[kernel.strict]\ndeny = [\"data-race\"]\n";
    let strict = RACY.replace("racy", "strict");
    let project = Project::new(&[("a.cl", RACY), ("b.cl", &strict), ("c.cl", ROWS), ("kernrace.toml", configuration)]);
    project.short(&[]).ends(1).says("a.cl:2:5: warning").says("b.cl:2:5: error").omits("c.cl");
    project.short(&["--deny", "data-race", "--allow", "data-race"]).ends(0).omits(".cl");
    project.short(&["--allow", "data-race", "--deny", "data-race"]).ends(1).says("a.cl:2:5: error");
}

#[test]
fn a_benign_race_is_silent_unless_asked_for() {
    let project = Project::new(&[("k.cl", "kernel void k(global int *flag) { *flag = 1; }")]);
    project.check(&[]).ends(0).omits("benign-race");
    project.check(&["-v"]).ends(0).says("note[benign-race]");
    project.check(&["--deny", "benign-race"]).ends(1).says("error[benign-race]").says("1 verified");
}

#[test]
fn an_unproved_kernel_is_a_warning_that_can_be_denied_or_accepted() {
    let project = Project::new(&[("rows.cl", ROWS), ("kernrace.toml", "requires = [\"width > 8\", \"width < 4\"]")]);
    project.check(&[]).ends(0).says("warning[unproved]");
    project.check(&["--deny", "unproved"]).ends(1).says("error[unproved]");
    project.write("rows.cl", format!("// kernrace: allow(unproved) not launched yet\n{ROWS}"));
    project.check(&["--deny", "unproved"]).ends(0).omits("[unproved]").omits("warning");
}
