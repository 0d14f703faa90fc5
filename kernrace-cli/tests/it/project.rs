//! A temporary project, and the kernels that the tests put into it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const KERNRACE: &str = env!("CARGO_BIN_EXE_kernrace");

pub const CLEAN: &str = "kernel void clean(global int *out) { out[get_global_id(0)] = 1; }\n";

/// Its race is at 2:5.
pub const RACY: &str = "kernel void racy(global int *out) {\n    out[0] = get_global_id(0);\n}\n";

/// Race-free if `width >= get_global_size(0)`.
pub const ROWS: &str = "kernel void rows(global int *out, uint width) {
    out[get_global_id(1) * width + get_global_id(0)] = get_global_id(1);
}\n";

/// Race-free unless `STRIDE` is 0.
pub const STRIDED: &str = "kernel void strided(global int *out) {
    out[get_global_id(0) * STRIDE] = get_global_id(0);
}\n";

/// Its race needs a barrier before line 5.
pub const SHIFT: &str = "kernel void shift(global int *data) {
    local int tile[64];
    size_t id = get_local_id(0);
    tile[id] = data[get_global_id(0)];
    data[get_global_id(0)] = tile[(id + 1) % 64];
}\n";

/// A kernel that stores through `put` of put.h, and that header with and without a race at 2:5.
pub const USES_HEADER: &str = "#include \"put.h\"\nkernel void user(global int *out) { put(out); }\n";
pub const CLEAN_HEADER: &str = "void put(global int *out) {\n    out[get_global_id(0)] = get_global_id(0);\n}\n";
pub const RACY_HEADER: &str = "void put(global int *out) {\n    out[0] = get_global_id(0);\n}\n";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub struct Project(tempfile::TempDir);

/// A finished command.
#[derive(Debug, PartialEq)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::Builder::new().prefix("kernrace-test").tempdir().unwrap());
        for (name, content) in files {
            project.write(name, content);
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A program that runs in the project, with a cache of its own.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("KERNRACE_CACHE_DIR", self.path(".cache"));
        command.env_remove("KERNRACE_BUILD").env_remove("DOCS_RS");
        command
    }

    pub fn kernrace(&self, arguments: &[&str]) -> Run {
        Run::of(self.command(KERNRACE).args(arguments))
    }

    pub fn check(&self, arguments: &[&str]) -> Run {
        Run::of(self.command(KERNRACE).arg("check").args(arguments))
    }

    pub fn short(&self, arguments: &[&str]) -> Run {
        self.check(&[arguments, &["--format", "short"]].concat())
    }

    pub fn report(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(&self.check(&[arguments, &["--format", "json"]].concat()).out).unwrap()
    }

    /// Each kernel as `name verdict`, with its variant after that. No input may be unusable.
    #[track_caller]
    pub fn verdicts(&self, arguments: &[&str]) -> Vec<String> {
        let report = self.report(arguments);
        assert_eq!(report["errors"], Value::Array(Vec::new()));
        let words =
            |kernel: &Value| ["name", "verdict", "variant"].map(|key| kernel[key].as_str().unwrap_or("")).join(" ");
        list(&report["kernels"]).iter().map(|kernel| words(kernel).trim().into()).collect()
    }
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let done = command.output().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: done.status.code().expect("no signal ends it"), out: text(done.stdout), err: text(done.stderr) }
    }

    #[track_caller]
    pub fn ends(&self, status: i32) -> &Self {
        assert_eq!(self.status, status, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn fails(&self) -> &Self {
        assert_ne!(self.status, 0, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(&self, words: &str) -> &Self {
        assert!(self.out.contains(words) || self.err.contains(words), "no `{words}` in:\n{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn omits(&self, words: &str) -> &Self {
        assert!(!self.out.contains(words) && !self.err.contains(words), "`{words}` in:\n{}{}", self.out, self.err);
        self
    }
}

/// The fenced blocks of a page of the manual whose fence starts with `language`, each with the rest of its fence.
pub fn snippets(page: &str, language: &str) -> Vec<(String, String)> {
    let page = fs::read_to_string(repository().join("docs").join(page)).unwrap();
    let blocks = page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    let chosen = blocks.filter(|(fence, _)| fence.split(' ').next() == Some(language));
    chosen.map(|(fence, text)| (fence[language.len()..].trim().into(), text.into())).collect()
}

/// Fails unless `value` fits the JSON schema at that path of the repository.
pub fn validate(schema: &str, value: &Value) -> Result<(), String> {
    let schema = serde_json::from_str(&fs::read_to_string(repository().join(schema)).unwrap()).unwrap();
    let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
    compiler.enable_format_assertions();
    compiler.add_resource("schema.json", schema).unwrap();
    let index = compiler.compile("schema.json", &mut schemas).unwrap();
    schemas.validate(value, index).map_err(|error| format!("{error:#}"))
}
