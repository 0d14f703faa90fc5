//! Any text, which may include its own second half, is preprocessed or refused with a located error.
#![no_main]

use kernrace_core::{CompileOptions, Includes, Program, SourceFile};

struct Header<'a>(&'a str);

impl Includes for Header<'_> {
    fn find(&self, name: &str, _: bool, _: &str) -> Result<Option<SourceFile>, String> {
        Ok((name == "h").then(|| SourceFile::new("h", self.0)))
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let (main, header) = text.split_once("@@").unwrap_or((&text, ""));
    // The parser skips the operand of an unknown attribute, so most token sequences get as far as printing.
    let files = ["void f() __attribute__((any(", main, ")));"].map(|text| SourceFile::new("main.cl", text));
    match Program::compile(&files, &CompileOptions::default(), &Header(header)) {
        Ok(program) => drop(program.standalone_source()),
        Err(errors) => assert!(errors.iter().all(|error| error.site.is_some()), "{errors:?}"),
    }
});
