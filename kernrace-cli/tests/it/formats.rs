//! The formats for machines, and names that try to break them.

use std::process::Stdio;

use kernrace_core::report::{Report, Verdict};
use serde_json::{Value, json};

use crate::project::{CLEAN, KERNRACE, Project, RACY, ROWS, SHIFT, list, validate};

const SARIF_SCHEMA: &str = "kernrace-cli/tests/data/sarif-schema-2.1.0.json";

#[test]
fn json_has_the_promised_fields_and_reads_back() {
    let project = Project::new(&[("k.cl", RACY), ("broken.cl", "kernel {")]);
    let run = project.check(&["--format", "json"]);
    let report: Value = serde_json::from_str(&run.ends(2).out).unwrap();
    let (kernel, finding) = (&report["kernels"][0], &report["kernels"][0]["findings"][0]);
    assert_eq!(
        json!([report["schema"], kernel["name"], kernel["file"], kernel["preconditions"]]),
        json!([1, "racy", "k.cl", []])
    );
    assert_eq!([&finding["code"], &finding["certainty"], &finding["level"]], ["data-race", "confirmed", "error"]);
    assert_eq!([&finding["sites"][0]["line"], &finding["sites"][0]["column"]], [2, 5]);
    assert!(finding["witness"].is_object());
    assert_eq!(report["errors"][0]["site"]["file"], "broken.cl");
    assert_eq!(serde_json::from_str::<Report>(&run.out).unwrap().kernels[0].verdict, Verdict::Defect);
}

#[test]
fn sarif_fits_its_schema() {
    let project = Project::new(&[("a b%.cl", SHIFT), ("rows.cl", ROWS), ("broken.cl", "kernel {")]);
    project.write("kernrace.toml", "[kernel.shift]\nlocal_size = 64");
    let run = project.check(&["--format", "sarif", "-v", ".", "gone.cl"]);
    let mut log: Value = serde_json::from_str(&run.ends(2).out).unwrap();
    validate(SARIF_SCHEMA, &log).unwrap();

    let results = list(&log["runs"][0]["results"]);
    assert_eq!(results.iter().map(|result| &result["ruleId"]).collect::<Vec<_>>(), ["data-race", "conditional"]);
    assert_eq!(results[0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "a%20b%25.cl");
    assert!(!list(&results[0]["relatedLocations"]).is_empty() && !list(&results[0]["fixes"]).is_empty());
    assert_eq!(log["runs"][0]["invocations"][0]["executionSuccessful"], false);

    log["runs"][0]["results"][0]["level"] = "fatal".into();
    assert!(validate(SARIF_SCHEMA, &log).is_err());
}

#[test]
#[cfg(unix)]
fn a_name_cannot_forge_a_line() {
    let name = "::error::a,b%0A \"c\"\n::warning::\u{1B}[31m.cl";
    let project = Project::new(&[(name, &format!("{RACY}// \u{1B}[2J\n"))]);

    let short = project.short(&[]).out;
    assert!(short.starts_with("./::error::a,b%0A \"c\"\\n::warning::\\u{1b}[31m.cl:2:5: error: "), "{short}");
    let github = project.check(&["--format", "github"]).out;
    let file = "%3A%3Aerror%3A%3Aa%2Cb%250A \"c\"%0A%3A%3Awarning%3A%3A\\u{1b}[31m.cl";
    assert!(github.starts_with(&format!("::error file={file},line=2,endLine=2,col=5,")), "{github}");
    assert_eq!((short.lines().count(), github.lines().count()), (1, 1));

    project.check(&[]).ends(1).omits("\u{1B}").omits("\n::");
    assert_eq!(project.report(&[])["kernels"][0]["file"], name);
    validate(SARIF_SCHEMA, &serde_json::from_str(&project.check(&["--format", "sarif"]).out).unwrap()).unwrap();
    project.check(&["--stamp", "stamp", "--depfile", "stamp.d"]).ends(2).says("a depfile cannot hold");
}

#[test]
fn a_depfile_escapes_what_make_would_read() {
    let project = Project::new(&[("a b#$.cl", CLEAN)]);
    project.check(&["a b#$.cl", "--stamp", "out/my stamp", "--depfile", "out/d"]).ends(0);
    let root = project.path("").canonicalize().unwrap();
    assert_eq!(project.read("out/d"), format!("out/my\\ stamp: \\\n  {}/a\\ b\\#$$.cl\n", root.display()));
    project.write("a b#$.cl", RACY);
    project.check(&["--stamp", "out/my stamp"]).ends(1);
    assert!(!project.path("out/my stamp").exists());
}

#[test]
fn a_closed_pipe_keeps_the_exit_status() {
    let project = Project::new(&[("k.cl", RACY)]);
    for (arguments, status) in
        [(&["check"][..], 1), (&["check", "--format=json"], 1), (&["explain"], 0), (&["--help"], 0)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = project.command(KERNRACE);
        command.args(arguments).stdout(Stdio::from(writer.try_clone().unwrap())).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(status));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_colour_unless_no_color_is_set() {
    let project = Project::new(&[("k.cl", RACY)]);
    let on_terminal = |no_color: &str| {
        let mut script = project.command("script");
        script.args(["--quiet", "--command", "\"$KERNRACE_UNDER_TEST\" check", "/dev/null"]);
        crate::project::Run::of(
            script.env("KERNRACE_UNDER_TEST", KERNRACE).env("TERM", "xterm").env("NO_COLOR", no_color),
        )
    };
    on_terminal("").says("\u{1B}[1;31merror");
    on_terminal("1").says("error[data-race]").omits("\u{1B}[1");
    project.check(&["--color", "always"]).says("\u{1B}[1;31merror");
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        Project::new(&[]).kernrace(&["completions", shell]).ends(0).says("local-size");
    }
}
