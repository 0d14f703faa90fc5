//! Files as people save them, and folders as they are.

use crate::project::{CLEAN, Project, RACY};

#[test]
fn every_way_to_save_a_file_gives_the_same_report() {
    let source =
        "// größer\n#define ID \\\n\tget_global_id(0)\nkernel void k(global int *out) {\n\t/* é */ out[SLOT] = ID;\n}";
    let configuration = "# größer\ndefines = { SLOT = 0 }\n";
    let project = Project::new(&[("k.cl", source), ("kernrace.toml", configuration)]);
    let clean = project.check(&[]);
    clean.ends(1).says("k.cl:5:10");
    let ways: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{FEFF}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(|letter| letter as u8).collect(),
    ];
    for save in ways {
        project.write("k.cl", save(source));
        project.write("kernrace.toml", save(configuration));
        assert_eq!(project.check(&["--no-cache"]), clean);
    }
}

#[test]
fn a_search_skips_what_is_not_source() {
    let project = Project::new(&[
        ("my kernels/Flou é.CL", CLEAN),
        ("target/a.cl", RACY),
        (".git/a.cl", RACY),
        ("my kernels/._resource.cl", "\0\u{5}"),
        ("build/CMakeCache.txt", ""),
        ("build/a.cl", RACY),
    ]);
    #[cfg(unix)]
    for (target, link) in [("..", "my kernels/up"), ("my kernels", "twice"), ("nowhere", "dangling")] {
        std::os::unix::fs::symlink(target, project.path(link)).unwrap();
    }
    assert_eq!(project.check(&[]).ends(0).out, "checked 1 kernel in 1 file: 1 verified\n");
    project.write("beside.cl", RACY);
    assert_eq!(project.verdicts(&["my kernels", "my kernels/Flou é.CL"]), ["clean verified"]);
}

#[test]
fn unusable_files_do_not_stop_the_others() {
    let project = Project::new(&[("a.cl", "kernel void k( {"), ("b.cl", "\u{7F}ELF\0\0x"), ("c.cl", RACY)]);
    std::fs::File::create(project.path("d.cl")).unwrap().set_len(1 << 30).unwrap();
    let run = project.short(&[".", "gone.cl"]);
    run.ends(2).says("a.cl:1:").says("cannot read b.cl: it holds a NUL byte").says("c.cl:2:5: error");
    run.says("cannot read d.cl: it is larger than the file size limit of 16 MiB");
    run.says("cannot read gone.cl: there is no such file or folder");
    Project::new(&[]).check(&[]).ends(2).says("no OpenCL C is found");
}

#[test]
fn a_very_long_line_is_named_and_not_drawn() {
    let source = RACY.replace("    out", &format!("{}out", " ".repeat(70_000)));
    let run = Project::new(&[("k.cl", &source)]).check(&[]);
    assert!(run.ends(1).says("at k.cl:2:70001").out.len() < 2000);
}

#[test]
fn outputs_never_replace_the_users_files() {
    let project =
        Project::new(&[("k.cl", RACY), ("ok.cl", CLEAN), ("notes", "mine"), ("out/racy-data-race-1.cl", "// mine")]);
    project.check(&["k.cl", "--emit-sim", "out"]).ends(2).says("kernrace did not write it");
    project.check(&["ok.cl", "--stamp", "notes"]).ends(2);
    project.check(&["k.cl", "--stamp", "notes"]).ends(1);
    project.check(&["ok.cl", "--stamp", "stamp", "--depfile", "notes"]).ends(2);
    assert_eq!([project.read("notes"), project.read("out/racy-data-race-1.cl")], ["mine", "// mine"]);
    for _ in 0..2 {
        project.check(&["k.cl", "--emit-sim", "new"]).ends(1);
    }
    assert!(project.read("new/racy-data-race-1.sim").starts_with("racy-data-race-1.cl\n"));
}
