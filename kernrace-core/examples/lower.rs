//! Runs the front end alone, and prints what later stages get.
//!
//! `cargo run -p kernrace-core --example lower -- [-DNAME=VALUE] [-IDIR] [-cl-std=CL2.0] [--source | --quiet] FILE...`
//!
//! It prints each kernel's IR, or with `--source` the preprocessed program, or with `--quiet` only
//! errors. `--validate` also checks the IR's rules. The exit status is 1 if a file was refused.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use kernrace_core::{CompileOptions, Includes, Program, SourceFile, Standard};

struct Folders(Vec<PathBuf>);

fn read(path: &Path) -> Result<SourceFile, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(SourceFile::new(path.to_string_lossy(), String::from_utf8_lossy(&bytes)))
}

impl Includes for Folders {
    fn find(&self, name: &str, _: bool, includer: &str) -> Result<Option<SourceFile>, String> {
        let folders = Path::new(includer).parent().into_iter().chain(self.0.iter().map(PathBuf::as_path));
        folders.map(|folder| folder.join(name)).find(|path| path.is_file()).map(|path| read(&path)).transpose()
    }
}

fn run(path: &str, options: &CompileOptions, folders: &Folders, flags: &[String]) -> Result<(), String> {
    let has = |wanted: &str| flags.iter().any(|flag| flag == wanted);
    let program =
        Program::compile(&[read(Path::new(path))?], options, folders).map_err(|errors| errors[0].to_string())?;
    if has("--source") {
        print!("{}", program.standalone_source());
        return Ok(());
    }
    for name in program.kernel_names() {
        let kernel = program.lower(name).map_err(|error| error.to_string())?;
        if !has("--quiet") {
            println!("{kernel}");
        }
        if has("--validate") {
            kernel.validate().map_err(|rule| format!("{path}: in `{name}`, {rule}"))?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let (flags, paths): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    let (mut options, mut folders) = (CompileOptions::default(), Folders(Vec::new()));
    for flag in &flags {
        match flag.split_at_checked(2) {
            Some(("-D", define)) => {
                let (name, body) = define.split_once('=').unwrap_or((define, "1"));
                options.defines.push((name.to_owned(), body.to_owned()));
            }
            Some(("-I", folder)) => folders.0.push(folder.into()),
            _ if flag == "-cl-std=CL2.0" => options.standard = Standard::Cl20,
            _ if flag == "-cl-std=CL3.0" => options.standard = Standard::Cl30,
            _ => {}
        }
    }
    let errors = paths.iter().filter_map(|path| run(path, &options, &folders, &flags).err());
    if errors.inspect(|error| eprintln!("{error}")).count() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
