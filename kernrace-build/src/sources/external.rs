//! `preprocessor = "cc"`: the project's C compiler expands the macros.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use kernrace_core::report::{Error, Location, Site};
use kernrace_core::{CompileOptions, SourceFile, Standard};

use super::text;

/// Macros that drivers define and that `#if` lines ask for. Others stay in the text, for the core.
const DRIVER_MACROS: &[&str] = &[
    "__KERNRACE__=1",
    "__ENDIAN_LITTLE__=1",
    "__IMAGE_SUPPORT__=1",
    "CL_VERSION_1_0=100",
    "CL_VERSION_1_1=110",
    "CL_VERSION_1_2=120",
    "CL_VERSION_2_0=200",
    "CL_VERSION_3_0=300",
    "cl_khr_fp16=1",
    "cl_khr_fp64=1",
    "cl_khr_byte_addressable_store=1",
    "cl_khr_global_int32_base_atomics=1",
    "cl_khr_global_int32_extended_atomics=1",
    "cl_khr_local_int32_base_atomics=1",
    "cl_khr_local_int32_extended_atomics=1",
    "cl_khr_int64_base_atomics=1",
    "cl_khr_int64_extended_atomics=1",
];

/// Expands `files` as one text, with line markers and comments left in.
pub(super) fn preprocess(
    files: &[SourceFile],
    options: &CompileOptions,
    include_dirs: &[PathBuf],
) -> Result<String, Vec<Error>> {
    let mut command = compiler().map_err(|error| vec![error])?;
    command.args(["-E", "-C", "-w", "-x", "c"]).env("LC_ALL", "C");
    let version = match options.standard {
        Standard::Cl20 => 200,
        Standard::Cl30 => 300,
        _ => 120,
    };
    command.args(["__OPENCL_VERSION__", "__OPENCL_C_VERSION__"].map(|name| format!("-D{name}={version}")));
    command.args(DRIVER_MACROS.iter().map(|definition| format!("-D{definition}")));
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
    if output.status.success() {
        return text::decode(output.stdout).map_err(failed);
    }
    let complaints = String::from_utf8_lossy(&output.stderr);
    let errors: Vec<_> = complaints.lines().filter_map(located_error).collect();
    Err(if errors.is_empty() { failed(complaints.lines().next().unwrap_or("it said nothing").into()) } else { errors })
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
