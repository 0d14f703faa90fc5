//! `preprocessor = "cc"`: the project's C compiler expands the macros.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use kernrace_core::report::{Error, Location, Site};
use kernrace_core::{CompileOptions, SourceFile, Standard};

use super::text;

/// What the compiler wrote, with line markers and comments left in. If it had errors, that is only a part.
pub(super) struct Expansion {
    pub text: String,
    pub errors: Vec<Error>,
}

/// Adds a `-D` flag for each macro of a driver that a directive in `source` names.
///
/// The core can only be asked for these by name. It expands the others itself, afterwards.
pub(super) fn add_driver_macros(source: &str, standard: Standard, flags: &mut BTreeSet<String>) {
    let joined = source.replace("\\\n", "");
    let directives = joined.lines().filter(|line| line.trim_start().starts_with('#'));
    for name in directives.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_')) {
        // The compiler has its own, and its headers rely on them.
        if let Some(rest) = kernrace_core::predefined_macro(name, standard).filter(|_| !name.starts_with("__STDC")) {
            let (parameters, body) =
                rest.split_at(if rest.starts_with('(') { rest.find(')').map_or(0, |at| at + 1) } else { 0 });
            flags.insert(format!("-D{name}{parameters}={}", body.trim()));
        }
    }
}

/// Expands `files` as one text.
pub(super) fn preprocess(
    files: &[SourceFile],
    driver_flags: &BTreeSet<String>,
    options: &CompileOptions,
    include_dirs: &[PathBuf],
) -> Result<Expansion, Vec<Error>> {
    let mut command = compiler().map_err(|error| vec![error])?;
    command.args(["-E", "-C", "-w", "-x", "c"]).env("LC_ALL", "C").args(driver_flags);
    command.args(options.defines.iter().map(|(name, body)| format!("-D{name}={body}")));
    // The text comes through a pipe, decoded, so the compiler does not know which folders it is from.
    for file in files.iter().rev() {
        command.arg("-iquote").arg(super::paths::on_disk(&super::paths::parent(Path::new(&file.name))));
    }
    for folder in include_dirs {
        command.arg("-I").arg(super::paths::on_disk(folder));
    }
    let quoted = |name: &str| name.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    let input: String =
        files.iter().map(|file| format!("#line 1 \"{}\"\n{}\n", quoted(&file.name), file.text)).collect();

    let program = command.get_program().to_string_lossy().into_owned();
    let failed = |cause: String| {
        let error = Error::new(format!("the C preprocessor `{program}` failed: {cause}"));
        vec![error.with_help("set CC to GCC or Clang, or leave out `preprocessor = \"cc\"`")]
    };
    command.arg("-").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|error| failed(text::cause(&error)))?;
    let stdin = child.stdin.take();
    let output = std::thread::scope(|scope| {
        // A compiler that stops reading says why through its status.
        scope.spawn(move || stdin.map(|mut stdin| stdin.write_all(input.as_bytes())));
        child.wait_with_output()
    });
    let output = output.map_err(|error| failed(error.to_string()))?;
    let complaints = String::from_utf8_lossy(&output.stderr);
    let errors: Vec<_> = complaints.lines().filter_map(located_error).collect();
    if errors.is_empty() && !output.status.success() {
        return Err(failed(complaints.lines().next().unwrap_or("it said nothing").into()));
    }
    Ok(Expansion { text: text::decode(output.stdout).map_err(failed)?, errors })
}

fn compiler() -> Result<Command, Error> {
    let mut build = cc::Build::new();
    build.cargo_metadata(false).cargo_warnings(false).opt_level(0).debug(false).warnings(false);
    // Kernels are not built for Cargo's target, and outside a build script there is none.
    let host = std::env::var("HOST").ok().filter(|_| std::env::var_os("OUT_DIR").is_some()).unwrap_or_else(|| {
        let system = match std::env::consts::OS {
            "macos" => "apple-darwin",
            "windows" => "pc-windows-gnu",
            _ => "unknown-linux-gnu",
        };
        format!("{}-{system}", std::env::consts::ARCH)
    });
    let tool = build.host(&host).target(&host).try_get_compiler();
    match tool.map_err(|error| Error::new(format!("no C compiler is found for `preprocessor = \"cc\"`: {error}")))? {
        tool if tool.is_like_msvc() => Err(Error::new("`preprocessor = \"cc\"` needs GCC or Clang, which CC can name")),
        tool => Ok(tool.to_command()),
    }
}

/// Reads `file:line:column: error: message`.
fn located_error(line: &str) -> Option<Error> {
    let (place, message) = line.split_once(": error: ").or_else(|| line.split_once(": fatal error: "))?;
    let mut parts = place.rsplitn(3, ':');
    let (column, line): (u32, u32) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    Some(Error::new(message).at(Site::new(Location::new(parts.next()?, (line, column), (line, column + 1)))))
}

/// The file and the line that a marker such as `# 12 "scan.cl" 2` announces.
pub(super) fn line_marker(line: &str) -> Option<(String, u32)> {
    let (number, rest) = line.strip_prefix("# ")?.split_once(" \"")?;
    let mut quoted = rest.rsplit_once('"')?.0.as_bytes();
    let mut name = Vec::new();
    loop {
        let (byte, rest) = match quoted {
            [] => return Some((String::from_utf8_lossy(&name).into_owned(), number.parse().ok()?)),
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', rest @ ..] => {
                ((high - b'0') << 6 | (middle - b'0') << 3 | (low - b'0'), rest)
            }
            [b'\\', b'n', rest @ ..] => (b'\n', rest),
            [b'\\', byte, rest @ ..] | [byte, rest @ ..] => (*byte, rest),
        };
        name.push(byte);
        quoted = rest;
    }
}
