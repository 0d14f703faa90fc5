//! The manual says what the command does, and its examples work as typed.

use std::fs;
use std::path::Path;

use kernrace_build::internal::{KEYS, Scope};
use serde_json::{Value, json};

use crate::project::{KERNRACE, Project, Run, repository, snippets, validate};

const SCHEMA: &str = "docs/kernrace.schema.json";

fn page(name: &str) -> String {
    fs::read_to_string(repository().join("docs").join(name)).unwrap()
}

#[test]
fn the_reference_is_generated_from_the_explanations() {
    let project = Project::new(&[]);
    assert!(project.kernrace(&["explain", "--markdown"]).out == page("reference.md"), "run `cargo xtask reference`");
    project.kernrace(&["explain", "DATA_RACE"]).ends(0).says("\n    kernel void rotate_left").omits("```");
    project.kernrace(&["explain", "race"]).ends(2).says("did you mean `data-race`?");
}

#[test]
fn each_example_of_the_reference_has_the_verdict_that_it_claims() {
    let reference = page("reference.md");
    let examples = snippets("reference.md", "c");
    assert_eq!(examples.len(), 13);
    for (verdict, source) in examples {
        let project = Project::new(&[("example.cl", &source)]);
        assert_eq!(project.report(&[])["kernels"][0]["verdict"], verdict, "{source}");
        if verdict != "verified" {
            let section = reference[..reference.find(&source).unwrap()].rsplit("## `").next().unwrap();
            project.check(&[]).says(&format!("[{}]", section.split('`').next().unwrap()));
        }
    }
}

#[test]
fn every_flag_and_key_is_documented() {
    let help = Project::new(&[]).kernrace(&["check", "-h"]).out;
    let flags = help.split([' ', '\n']).filter(|word| word.starts_with("--") && *word != "--help");
    let (flag_page, key_page) = (page("cli.md"), page("configuration.md"));
    flags.for_each(|flag| assert!(flag_page.contains(&format!("`{flag}")), "{flag}"));
    KEYS.iter().for_each(|(key, _)| assert!(key_page.contains(&format!("`{key}`")), "{key}"));
}

#[test]
fn the_schema_knows_the_same_keys_as_the_parser() {
    let schema: Value = serde_json::from_str(&page("kernrace.schema.json")).unwrap();
    let mut settings: Vec<_> =
        KEYS.iter().filter(|(_, scopes)| scopes.contains(&Scope::Variant)).map(|(key, _)| *key).collect();
    assert_eq!(schema["definitions"]["settingName"]["enum"], json!(settings));
    settings.sort_unstable();
    assert!(schema["definitions"]["settings"]["properties"].as_object().unwrap().keys().eq(settings));
    for wrong in [json!({ "local_sise": 1 }), json!({ "kernel": { "k": { "sources": [] } } }), json!({ "deny": ["x"] })]
    {
        assert!(validate(SCHEMA, &wrong).is_err(), "{wrong}");
    }
}

#[test]
fn the_configurations_in_the_manual_work_and_fit_the_schema() {
    let transpose =
        fs::read_to_string(repository().join("kernels/transpose.cl")).unwrap().replace("#define TILE 16", "");
    let filter = |name: &str| format!("kernel void {name}(global real *out) {{ out[get_global_id(0)] = twice(1); }}");
    let sharpen = format!("const SHARPEN: &str = {:?};", filter("sharpen"));
    let accepted = &snippets("configuration.md", "c")[0].1;
    Project::new(&[("k.cl", accepted)]).check(&[]).ends(0).says("1 accepted");
    let without_comment = accepted.replace("kernrace:", "");
    let projects: [(&[(&str, &str)], &str); 4] = [
        (&[("kernels/transpose.cl", &transpose)], "2 verified"),
        (&[("kernels/sum.cl", "kernel void sum(global T *a) { a[get_global_id(0)] += 1; }")], "2 verified"),
        (
            &[
                ("kernels/common.cl", "real twice(real x) { return 2 * x; }"),
                ("kernels/blur.cl", &filter("blur")),
                ("src/kernels.rs", &sharpen),
            ],
            "2 verified",
        ),
        (&[("k.cl", &without_comment)], "1 accepted"),
    ];
    let configurations = snippets("configuration.md", "toml");
    assert_eq!(configurations.len(), projects.len());
    for ((_, configuration), (files, summary)) in configurations.iter().zip(projects) {
        validate(SCHEMA, &toml::from_str(configuration).unwrap()).unwrap();
        let project = Project::new(files);
        project.write("kernrace.toml", configuration);
        project.check(&[]).ends(0).says(summary).omits("warning");
    }
}

#[test]
#[cfg(unix)]
fn the_commands_in_the_manual_succeed() {
    let project = Project::new(&[]);
    std::os::unix::fs::symlink(repository().join("kernels"), project.path("kernels")).unwrap();
    let path = format!("{}:{}", Path::new(KERNRACE).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let scripts = [snippets("cli.md", "sh"), snippets("ci.md", "sh")].concat();
    assert_eq!(scripts.len(), 3);
    for (_, script) in scripts {
        Run::of(project.command("sh").args(["-ec", &script]).env("PATH", &path)).ends(0).says("checked");
    }
}
