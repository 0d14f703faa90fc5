//! Writes each kernel of some files as the runtime instruments it, with no device:
//! `cargo run -p kernrace-runtime --example rewrite -- FOLDER FILE...`.

use std::path::Path;

use kernrace_core::{CompileOptions, Includes, Program, SourceFile};

/// Finds an include beside the file that names it.
struct Beside;

fn read(path: &Path) -> std::io::Result<SourceFile> {
    Ok(SourceFile::new(path.to_string_lossy(), String::from_utf8_lossy(&std::fs::read(path)?)))
}

impl Includes for Beside {
    fn find(&self, name: &str, _: bool, includer: &str) -> Result<Option<SourceFile>, String> {
        Ok(read(&Path::new(includer).with_file_name(name)).ok())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let folder = arguments.next().ok_or("name a folder to write to, and then files")?;
    std::fs::create_dir_all(&folder)?;
    for (index, file) in arguments.enumerate() {
        match Program::compile(&[read(Path::new(&file))?], &CompileOptions::default(), &Beside) {
            Ok(program) => {
                for (name, text) in kernrace_runtime::sample(&program) {
                    match text {
                        Ok(text) => std::fs::write(Path::new(&folder).join(format!("{index}-{name}.cl")), text)?,
                        Err(why) => println!("{file}: `{name}` is not rewritten: {why}"),
                    }
                }
            }
            Err(errors) => errors.iter().for_each(|error| println!("{error}")),
        }
    }
    Ok(())
}
