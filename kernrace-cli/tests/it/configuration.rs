//! Where settings come from, and what is said about wrong ones.

use crate::project::{CLEAN, Project, RACY, ROWS, STRIDED};

#[test]
fn a_stronger_place_overrides_a_weaker_one() {
    let project = Project::new(&[("k.cl", STRIDED)]);
    let tables = ["", "[[program]]\nfiles = [\"k.cl\"]", "[kernel.strided]", "[kernel.\"k.cl:strided\"]"];
    for strongest in 0..tables.len() {
        let table =
            |index: usize| format!("{}\ndefines = {{ STRIDE = {} }}\n", tables[index], u8::from(index == strongest));
        project.write("kernrace.toml", (0..=strongest).map(table).collect::<String>());
        assert_eq!(project.verdicts(&[]), ["strided verified"]);
        assert_eq!(project.verdicts(&["-DSTRIDE=0"]), ["strided defect"]);
    }
}

#[test]
fn each_folder_is_checked_under_its_nearest_configuration() {
    let project = Project::new(&[
        ("kernrace.toml", "defines = [\"STRIDE=1\"]"),
        ("a/k.cl", STRIDED),
        ("b/k.cl", STRIDED),
        ("b/Cargo.toml", "[package]\nname = \"b\"\n[package.metadata.kernrace]\noptions = \"-D STRIDE=0\"\n"),
    ]);
    assert_eq!(project.verdicts(&[]), ["strided verified", "strided defect"]);
    assert_eq!(project.verdicts(&["b/k.cl"]), ["strided defect"]);
    assert_eq!(project.verdicts(&["b", "--config", "kernrace.toml"]), ["strided verified"]);
    project.check(&["a", "--no-config"]).ends(2).says("STRIDE");

    let mut from_below = project.command(crate::project::KERNRACE);
    crate::project::Run::of(from_below.current_dir(project.path("a")).args(["check", "--format=short"]))
        .says("../b/k.cl:2:5");
    project.write("b/kernrace.toml", "");
    project.check(&[]).ends(2).says("both b/kernrace.toml and b/Cargo.toml");
}

#[test]
fn sources_and_exclude_choose_the_files() {
    let files =
        [("gpu/a.cl", CLEAN), ("gpu/old/b.cl", RACY), ("gpu/c.tmpl.cl", "{{"), ("x/d.ocl", ROWS), ("e.cl", RACY)];
    let project = Project::new(&files);
    project.write("kernrace.toml", "sources = ['.\\gpu', '*/*.ocl']\nexclude = ['gpu/old/', '**/*.tmpl.cl']");
    assert_eq!(project.verdicts(&[]), ["clean verified", "rows conditional"]);
    assert_eq!(project.verdicts(&["gpu"]), ["clean verified"]);
    assert_eq!(project.verdicts(&["gpu/old/b.cl"]), ["racy defect"]);
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let project = Project::new(&[("rows.cl", ROWS)]);
    for (configuration, place, words) in [
        ("local_sise = 4", "1:1", "did you mean `local_size`?"),
        ("[kernel.rows]\nrequire = []", "2:1", "did you mean `requires`?"),
        ("[kernel.rows]\nsources = []", "2:1", "it belongs at the top"),
        ("[kernel.row]", "1:9", "did you mean `rows`?"),
        ("local_size = [16, 0]", "1:14", "at least 1"),
        ("local_size = [16, true]", "1:19", "expected a whole number, and found a boolean"),
        ("global_size = 8\nnum_groups = 2", "2:14", "cannot both be given"),
        ("deny = [\"data-races\"]", "1:9", "did you mean `data-race`?"),
        ("deny = \"unproved\"\nallow = \"unproved\"", "2:9", "two levels"),
        ("sources = [\"nowhere\"]", "1:12", "no such file or folder"),
        ("sources = [\"*.ocl\"]", "1:12", "no file matches"),
        ("[[program]]\nfiles = [\"gone.cl\"]", "2:10", "cannot read gone.cl"),
        ("defines = { \"A B\" = 1 }", "1:13", "not a macro name"),
        ("cl_std = “CL2.0”", "1:10", "typographic quotes"),
        ("[kernel.rows]\nrequires = [\"widht > 0\"]", "2:13", "widht"),
    ] {
        project.write("kernrace.toml", configuration);
        project.check(&[]).ends(2).says(&format!("[kernrace.toml:{place}]")).says(words);
    }
}

#[test]
fn a_kernel_name_has_to_match_only_where_it_could() {
    let project = Project::new(&[("gpu/a.cl", CLEAN), ("gpu/b.cl", ROWS), ("kernrace.toml", "[kernel.rows]")]);
    project.check(&["gpu/a.cl"]).ends(0);
    assert_eq!(project.verdicts(&["--kernel", "clean"]), ["clean verified"]);
    project.check(&["--kernel", "claen"]).ends(2).says("did you mean `clean`?");
    project.write("kernrace.toml", "[kernel.gone]");
    project.check(&["gpu"]).ends(2).says("no kernel is named `gone`");
}

#[test]
fn variants_are_checked_beside_their_base() {
    let project = Project::new(&[("k.cl", STRIDED)]);
    project.write(
        "kernrace.toml",
        "defines = { STRIDE = 1 }\n[kernel.strided]\nvariants = [{ defines = { STRIDE = 0 } }]",
    );
    assert_eq!(project.verdicts(&[]), ["strided verified", "strided defect STRIDE=0"]);
    project.check(&[]).ends(1).says("in kernel `strided` with STRIDE=0");

    let variants = "variants = [{ defines = { STRIDE = 0 } }, { defines = { STRIDE = 2 } }]";
    for table in ["", "[kernel.strided]", "[[program]]\nfiles = \"k.cl\""] {
        project.write("kernrace.toml", format!("{table}\n{variants}"));
        assert_eq!(project.verdicts(&[]), ["strided defect STRIDE=0", "strided verified STRIDE=2"]);
    }
    // Only the lack of the variants' macro excuses the base.
    project.write("k.cl", format!("#ifndef STRIDE\n#define STRIDE missing\n#endif\n{STRIDED}"));
    project.check(&[]).ends(2).says("missing");
}

#[test]
fn a_kernel_may_exist_only_under_its_own_macros() {
    let source = format!("{CLEAN}#ifdef STRIDE\n{STRIDED}#endif\n");
    let project = Project::new(&[("k.cl", &source), ("kernrace.toml", "[kernel.strided]\ndefines = { STRIDE = 0 }")]);
    assert_eq!(project.verdicts(&[]), ["clean verified", "strided defect"]);
}
