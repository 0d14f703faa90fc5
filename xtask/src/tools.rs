//! The programs and drivers that the tests compare kernrace with.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, bail};

use crate::shell;

/// How to see that a package is installed.
enum Sign {
    Program(&'static str),
    /// A driver that the OpenCL loader knows.
    Driver(&'static str),
    /// A library that the linker finds.
    Library(&'static str),
}

/// The tools, by the names of their Debian packages.
const PACKAGES: &[(&str, Sign)] = &[
    ("clang", Sign::Program("clang")),
    ("z3", Sign::Program("z3")),
    ("oclgrind", Sign::Program("oclgrind-kernel")),
    ("cmake", Sign::Program("cmake")),
    ("time", Sign::Program("time")),
    ("bsdutils", Sign::Program("script")),
    ("make", Sign::Program("make")),
    ("ninja-build", Sign::Program("ninja")),
    ("pocl-opencl-icd", Sign::Driver("pocl.icd")),
    ("mesa-opencl-icd", Sign::Driver("rusticl.icd")),
    ("ocl-icd-opencl-dev", Sign::Library("libOpenCL.so")),
];

/// What a command prints, if it runs and succeeds.
fn answer(command: &mut Command) -> Option<String> {
    let done = command.stderr(Stdio::null()).output().ok().filter(|done| done.status.success())?;
    Some(String::from_utf8_lossy(&done.stdout).trim().into())
}

impl Sign {
    fn is_seen(&self) -> bool {
        match self {
            Self::Program(name) => std::env::var_os("PATH").is_some_and(|path| {
                std::env::split_paths(&path)
                    .any(|folder| folder.join(format!("{name}{}", std::env::consts::EXE_SUFFIX)).is_file())
            }),
            Self::Driver(name) => Path::new("/etc/OpenCL/vendors").join(name).exists(),
            Self::Library(name) => {
                answer(Command::new("cc").arg(format!("-print-file-name={name}"))).is_some_and(|found| found != *name)
            }
        }
    }
}

/// Installs whatever is missing, or says what to install.
pub fn install() -> Result<()> {
    for (subcommand, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if answer(shell::cargo().args([subcommand, "--version"])).is_none() {
            shell::run(Command::new("rustup").args(["component", "add", component]))?;
        }
    }
    let missing: Vec<_> = PACKAGES.iter().filter(|(_, sign)| !sign.is_seen()).map(|(name, _)| *name).collect();
    if missing.is_empty() {
        return Ok(());
    }
    if !Sign::Program("apt-get").is_seen() {
        bail!("the tests need what Debian calls {}: install these with your package manager", missing.join(", "));
    }
    let apt = || {
        let is_root = answer(Command::new("id").arg("-u")).is_some_and(|user| user == "0");
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]);
        command
    };
    shell::run(apt().arg("update"))?;
    shell::run(apt().args(["install", "--yes", "--no-install-recommends"]).args(missing))
}
