//! The order of the stages, as docs/architecture.md gives it.

use std::path::{Path, PathBuf};

/// Each stage, with the others that it may use.
const STAGES: &[(&str, &[&str])] = &[
    ("primitives", &[]),
    ("syntax", &["primitives"]),
    ("sema", &["primitives", "syntax"]),
    ("ir", &["primitives"]),
    ("lower", &["sema", "ir"]),
    ("prover", &[]),
    ("symbolic", &["ir", "prover"]),
    ("checks", &["ir", "prover", "symbolic"]),
    ("concrete", &["ir"]),
    ("admission", &["ir", "concrete"]),
    ("witness", &["ir", "concrete", "admission"]),
    ("fixes", &["sema", "ir", "lower", "checks", "concrete", "witness"]),
    ("verdict", &["ir", "checks", "witness", "fixes"]),
];

fn files_under(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_under(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The names that follow `crate::`, also in braces.
fn roots(text: &str) -> Vec<&str> {
    let is_gap = |letter: char| !letter.is_alphanumeric() && letter != '_';
    let paths = text.split("crate::").skip(1);
    let names = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(list) => list[..list.find(';').unwrap()].split(is_gap).collect(),
        None => path.split(is_gap).take(1).collect::<Vec<_>>(),
    });
    names.collect()
}

#[test]
fn no_stage_uses_one_that_it_must_not_know() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for folder in std::fs::read_dir(&source).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let listed = STAGES.iter().find(|stage| folder.ends_with(stage.0));
        let Some((own, allowed)) = listed else {
            assert!(folder.ends_with("report"), "{folder:?} has no place in the order");
            continue;
        };
        for file in files_under(&folder) {
            let text = std::fs::read_to_string(&file).unwrap();
            for used in roots(&text).into_iter().filter(|name| STAGES.iter().any(|stage| stage.0 == *name)) {
                assert!(used == *own || allowed.contains(&used), "{file:?} uses `{used}`");
            }
        }
    }
}
