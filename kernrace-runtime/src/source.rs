//! Reads a program as the driver of one device would: with its options, includes and macros.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use kernrace_core::report::Error as SourceError;
use kernrace_core::{CompileOptions, Includes, Program, SourceFile, Standard};

use crate::driver::{Context, DeviceFacts};
use crate::launch::lock;

/// How files become text.
pub(crate) type Reader = fn(&Path) -> io::Result<String>;

pub(crate) fn read_lossy(path: &Path) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&std::fs::read(path)?).into_owned())
}

/// The options of `clBuildProgram`, by whom they concern.
#[derive(Debug, Default)]
pub(crate) struct BuildOptions {
    compile: CompileOptions,
    include_dirs: Vec<PathBuf>,
    /// What still matters once the source is preprocessed.
    pub code: String,
}

impl BuildOptions {
    pub fn parse(options: &str) -> Result<Self, String> {
        let mut words = kernrace_core::split_build_options(options)
            .ok_or("a quote is not closed in the build options")?
            .into_iter();
        let mut parsed = Self::default();
        while let Some(word) = words.next() {
            let Some((flag @ ("-D" | "-U" | "-I"), rest)) = word.split_at_checked(2) else {
                parsed.other(&word)?;
                continue;
            };
            let value = Some(rest.to_owned()).filter(|rest| !rest.is_empty()).or_else(|| words.next());
            let value = value.ok_or_else(|| format!("the build option `{flag}` has no value"))?;
            let (name, body) = value.split_once('=').unwrap_or((&value, "1"));
            match flag {
                "-I" => parsed.include_dirs.push(value.into()),
                "-D" => parsed.compile.defines.push((name.into(), body.into())),
                _ => parsed.compile.defines.retain(|define| define.0 != name),
            }
        }
        Ok(parsed)
    }

    fn other(&mut self, word: &str) -> Result<(), String> {
        match word {
            "-cl-std=CL2.0" => self.compile.standard = Standard::Cl20,
            "-cl-std=CL3.0" => self.compile.standard = Standard::Cl30,
            "-cl-fast-relaxed-math" => self.compile.defines.push(("__FAST_RELAXED_MATH__".into(), "1".into())),
            // The rewritten source draws warnings that the user's does not, and needs OpenCL C 1.2.
            "-Werror" | "-w" | "-cl-std=CL1.0" | "-cl-std=CL1.1" => return Ok(()),
            "-include" | "-imacros" | "-x" => return Err(format!("the build option `{word}` is not understood")),
            _ => {}
        }
        let _ = write!(self.code, " {word}");
        Ok(())
    }
}

/// A program as the application gave it.
#[derive(Debug)]
pub(crate) struct Source {
    pub file: SourceFile,
    pub options: String,
    pub reader: Reader,
}

struct Finder<'a> {
    folders: &'a [PathBuf],
    reader: Reader,
    found: Mutex<Vec<SourceFile>>,
}

impl Includes for Finder<'_> {
    fn find(&self, name: &str, angled: bool, includer: &str) -> Result<Option<SourceFile>, String> {
        let beside = Path::new(includer).parent().filter(|_| !angled);
        let folders = beside.into_iter().chain(self.folders.iter().map(PathBuf::as_path)).chain([Path::new("")]);
        let Some(path) = folders.map(|folder| folder.join(name.replace('\\', "/"))).find(|path| path.is_file()) else {
            return Ok(None);
        };
        let file = SourceFile::new(path.to_string_lossy(), (self.reader)(&path).map_err(|error| error.to_string())?);
        lock(&self.found).push(file.clone());
        Ok(Some(file))
    }
}

impl Source {
    /// Returns the program, and the options that its rewritten form is built with.
    pub fn compile(&self, context: &Context, device: &DeviceFacts) -> Result<(Program, String), SourceError> {
        let mut options = BuildOptions::parse(&self.options).map_err(SourceError::new)?;
        options.compile.narrow_size_t = device.is_narrow;
        let finder = Finder { folders: &options.include_dirs, reader: self.reader, found: Mutex::default() };
        lock(&finder.found).push(self.file.clone());

        // The driver's own macros decide which code is compiled, and perhaps which files are included.
        let (mut asked, mut prelude) = (BTreeSet::new(), String::new());
        loop {
            let files = [SourceFile::new("<driver>", prelude.as_str()), self.file.clone()];
            let result = Program::compile(&files[usize::from(prelude.is_empty())..], &options.compile, &finder);
            let mut names = tested_macros(&lock(&finder.found));
            names.retain(|name| !options.compile.defines.iter().any(|it| it.0 == *name) && asked.insert(name.clone()));
            if names.is_empty() {
                let first =
                    |errors: Vec<_>| errors.into_iter().next().unwrap_or_else(|| SourceError::new("it is invalid"));
                return Ok((result.map_err(first)?, options.code));
            }
            prelude += &ask_driver(context, device, &options.code, &names)
                .map_err(|error| SourceError::new(format!("the driver's macros cannot be told: {error}")))?;
        }
    }
}

/// The macros that conditions test, and that a driver may define.
fn tested_macros(files: &[SourceFile]) -> BTreeSet<String> {
    let (mut tested, mut defined) = (BTreeSet::new(), BTreeSet::new());
    // The shipped header tests `__KERNRACE__` to keep the annotations.
    for file in files.iter().filter(|file| !file.name.ends_with("kernrace.h")) {
        for line in file.text.replace("\\\r\n", "").replace("\\\n", "").lines() {
            let Some(directive) = line.trim_start().strip_prefix('#') else { continue };
            let mut words = directive.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
            match words.find(|word| !word.is_empty()) {
                Some("if" | "ifdef" | "ifndef" | "elif") => tested.extend(words.map(String::from)),
                Some("define") => defined.extend(words.find(|word| !word.is_empty()).map(String::from)),
                _ => {}
            }
        }
    }
    let is_reserved = |name: &&String| {
        ["__", "cl_", "cles_", "CL_VERSION_", "FP_FAST_", "POCL_"].iter().any(|prefix| name.starts_with(prefix))
            && !["__has_", "__LINE__", "__COUNTER__"].iter().any(|prefix| name.starts_with(prefix))
    };
    tested.difference(&defined).filter(is_reserved).cloned().collect()
}

/// Directives that give `names` the driver's meaning. It answers by which kernels a program has.
fn ask_driver(
    context: &Context,
    device: &DeviceFacts,
    options: &str,
    names: &BTreeSet<String>,
) -> crate::Result<String> {
    let bits_of = |name: &str| if name.contains("VERSION") || name.contains("SIZE") { 0..16 } else { 0..0 };
    let mut probe = String::from("__kernel void none(int unused) {}\n");
    for (index, name) in names.iter().enumerate() {
        let _ = writeln!(probe, "#ifdef {name}\n__kernel void has_{index}(int unused) {{}}");
        for bit in bits_of(name) {
            let _ = writeln!(
                probe,
                "#if ({name} + 0) >> {bit} & 1\n__kernel void bit_{index}_{bit}(int unused) {{}}\n#endif"
            );
        }
        probe += "#endif\n";
    }
    let kernels = context.build(&probe, options, &[device.id])?.kernel_names()?;
    let has = |kernel: String| kernels.split(';').any(|name| name == kernel);
    let mut directives = String::new();
    for (index, name) in names.iter().enumerate() {
        let _ = writeln!(directives, "#undef {name}");
        if has(format!("has_{index}")) {
            let value: u32 = bits_of(name).filter(|bit| has(format!("bit_{index}_{bit}"))).map(|bit| 1 << bit).sum();
            let _ = writeln!(directives, "#define {name} {}", value.max(1));
        }
    }
    Ok(directives)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_told_apart() {
        let parsed = BuildOptions::parse(r#"-DA -D "T=unsigned int" -I a\b -Werror -cl-mad-enable -DB=2 -UA"#).unwrap();
        assert_eq!(parsed.compile.defines, [("T".into(), "unsigned int".into()), ("B".into(), "2".into())]);
        assert_eq!(parsed.include_dirs, [Path::new(r"a\b")]);
        assert_eq!(parsed.code, " -cl-mad-enable");
    }

    #[test]
    fn only_a_drivers_macros_are_asked_for() {
        let text =
            "#ifndef __GUARD_H\n#define __GUARD_H\n# if defined(cl_khr_fp64) && \\\n __NV__ && TILE\n#endif\n#endif";
        assert_eq!(Vec::from_iter(tested_macros(&[SourceFile::new("a.cl", text)])), ["__NV__", "cl_khr_fp64"]);
    }
}
