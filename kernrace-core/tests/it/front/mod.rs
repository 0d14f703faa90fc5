//! The front end: source text in; errors, locations and IR out.

mod builtins;
mod clang;
mod errors;
mod limits;
mod locations;
mod lowering;
mod programs;
mod requirements;

use kernrace_core::concrete::{Cast, End, Interpreter, Launch, Plan};
use kernrace_core::ir::{Kernel, ParameterKind};
use kernrace_core::report::Error;
use kernrace_core::{CompileOptions, Includes, Program, SourceFile, Standard};

/// Headers as `(name, text)`.
struct Headers<'a>(&'a [(&'a str, &'a str)]);

impl Includes for Headers<'_> {
    fn find(&self, name: &str, _: bool, _: &str) -> Result<Option<SourceFile>, String> {
        Ok(self.0.iter().find(|header| header.0 == name).map(|header| SourceFile::new(name, header.1)))
    }
}

/// Reads `source` as `k.cl`, in OpenCL C 2.0 if it starts with `// 2.0`.
fn try_compile(source: &str, headers: &[(&str, &str)]) -> Result<Program, Vec<Error>> {
    let mut options = CompileOptions::default();
    if source.trim_start().starts_with("// 2.0") {
        options.standard = Standard::Cl20;
    }
    Program::compile(&[SourceFile::new("k.cl", source)], &options, &Headers(headers))
}

#[track_caller]
fn compile(source: &str) -> Program {
    match try_compile(source, &[]) {
        Ok(program) => program,
        Err(errors) => panic!("{}\nin\n{source}", errors[0]),
    }
}

#[track_caller]
fn lower(program: &Program, name: &str) -> Kernel {
    let kernel = program.lower(name).unwrap();
    assert_eq!(kernel.validate(), Ok(()), "{kernel}");
    kernel
}

/// The first error in reading `source` or in lowering its kernels.
#[track_caller]
fn first_error(source: &str, headers: &[(&str, &str)]) -> Error {
    match try_compile(source, headers) {
        Ok(program) => program.kernel_names().iter().find_map(|name| program.lower(name).err()).expect("no error"),
        Err(mut errors) => errors.remove(0),
    }
}

/// Runs one work-item of a kernel whose one parameter is a buffer of `words`, and returns them.
#[track_caller]
fn run(kernel: &Kernel, words: &[u64]) -> Vec<u64> {
    let mut launch = Launch::new(kernel, &[1], &[1]);
    launch.set_argument(kernel, 0, &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
    let mut plan = Plan::new(Cast::Everyone, 10_000_000);
    plan.keep_states = true;
    let outcome = Interpreter::new(kernel).run(&launch, &plan);
    assert!(
        outcome.end == End::Finished && outcome.faults.is_empty(),
        "{:?} {:?}\n{kernel}",
        outcome.end,
        outcome.faults
    );
    let ParameterKind::Buffer(buffer) = kernel.parameters[0].kind else { panic!("the parameter is no buffer") };
    let word =
        |bytes: &[Option<u8>]| bytes.iter().rev().try_fold(0, |word, byte| Some(word << 8 | u64::from((*byte)?)));
    let words = outcome.buffers[&buffer].chunks(8).map(word).collect::<Option<_>>();
    words.unwrap_or_else(|| panic!("a result is unknown\n{kernel}"))
}
