//! Paths as users write them, and as reports show them.

use std::io;
use std::path::{Component, Path, PathBuf};

use kernrace_core::report::Error;

use super::text;

/// The name that reports show.
pub(crate) fn name(path: &Path) -> String {
    on_disk(path).to_string_lossy().into_owned()
}

/// The current folder is the empty path here, which the operating system does not accept.
pub(crate) fn on_disk(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

pub(crate) fn parent(path: &Path) -> PathBuf {
    path.parent().map(tidy).unwrap_or_default()
}

/// Drops `./` and doubled separators.
pub(crate) fn tidy(path: &Path) -> PathBuf {
    path.components().filter(|component| *component != Component::CurDir).collect()
}

/// A written path with `/` for every separator.
pub(crate) fn forward(written: &str) -> String {
    written.replace('\\', "/")
}

/// A path that a file in `folder` names, in either system's spelling.
pub(crate) fn resolve(folder: &Path, written: &str) -> PathBuf {
    let path = tidy(&folder.join(forward(written)));
    let mut short = PathBuf::new();
    for component in path.components() {
        // Past a symbolic link, `..` does not lead back.
        let leads_back = component == Component::ParentDir
            && matches!(short.components().next_back(), Some(Component::Normal(_)))
            && short.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
        if leads_back {
            short.pop();
        } else {
            short.push(component);
        }
    }
    short
}

/// The same value for every path that leads to one file, or to one named string in it.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let (file, binding) = split_binding(path);
    let real = on_disk(file).canonicalize().unwrap_or_else(|_| file.into());
    binding.map_or(real.clone(), |binding| with_binding(&real, binding))
}

/// Splits `kernels.rs#SCAN` into the file and the name of a string in it.
pub(crate) fn split_binding(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|path| path.rsplit_once('#')) {
        Some((file, binding)) if file.ends_with(".rs") && !binding.contains(['/', '.']) => {
            (Path::new(file), Some(binding))
        }
        _ => (path, None),
    }
}

pub(crate) fn with_binding(file: &Path, binding: &str) -> PathBuf {
    let mut path = file.as_os_str().to_owned();
    path.push(format!("#{binding}"));
    path.into()
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Reads a path with `*`, `**`, `?` or `[…]` in it.
pub(crate) fn pattern(written: &str) -> Result<glob::Pattern, String> {
    let plain = forward(&tidy(Path::new(&forward(written))).to_string_lossy());
    glob::Pattern::new(&plain).map_err(|error| format!("`{written}` is not a pattern: {}", error.msg))
}

pub(crate) fn matches(pattern: &glob::Pattern, relative: &Path) -> bool {
    let options = glob::MatchOptions { require_literal_separator: true, ..glob::MatchOptions::new() };
    pattern.matches_with(&relative.to_string_lossy(), options)
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot read {}: {}", name(path), text::cause(error)))
}
