//! Chooses the paths that Cargo watches.
//!
//! Cargo scans a watched folder whole, and reruns the script on every build if a watched path is
//! missing or is written by the build.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::sources::{Inputs, paths};

/// What to name in `rerun-if-changed`, so that any change to `inputs` is noticed and little else.
pub(super) fn paths(inputs: &Inputs, out_dir: &Path) -> BTreeSet<String> {
    let out_dir = paths::identity(out_dir);
    let package = paths::identity(Path::new(""));
    let (mut watched, mut awaited) = (BTreeSet::new(), Vec::new());
    for path in inputs.files.iter().chain(&inputs.folders).chain(&inputs.missing) {
        let path = paths::on_disk(path);
        let Ok(real) = path.canonicalize() else {
            awaited.push(package.join(path));
            continue;
        };
        let is_busy = out_dir.starts_with(&real) || real.join(".git").exists();
        if real.starts_with(&out_dir) || is_busy || (inputs.missing.contains(path) && real.is_dir()) {
            continue;
        }
        match spelled(path) {
            Some(name) => drop(watched.insert(name)),
            None => awaited.push(real),
        }
    }
    watched.extend(link_folder(&awaited, &out_dir).as_deref().and_then(spelled));
    watched
}

/// The path, if a directive can hold it.
fn spelled(path: &Path) -> Option<String> {
    path.to_str().filter(|name| !name.contains(char::is_control) && name.trim() == *name).map(String::from)
}

/// A folder of links to `targets`. Cargo passes over a link that leads nowhere, until it leads
/// somewhere, and that is how a file that does not exist yet can be watched.
#[cfg(unix)]
fn link_folder(targets: &[PathBuf], out_dir: &Path) -> Option<PathBuf> {
    use crate::sources::loader::digest;

    if targets.is_empty() {
        return None;
    }
    let folder = out_dir.join(format!("kernrace/watch-{:016x}", digest(targets)));
    std::fs::create_dir_all(&folder).ok()?;
    for (number, target) in targets.iter().enumerate() {
        let link = folder.join(number.to_string());
        if link.symlink_metadata().is_err() {
            std::os::unix::fs::symlink(target, link).ok()?;
        }
    }
    // Making the links is no change.
    std::fs::File::open(&folder)
        .ok()?
        .set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1 << 20))
        .ok()?;
    Some(folder)
}

#[cfg(not(unix))]
fn link_folder(_: &[PathBuf], _: &Path) -> Option<PathBuf> {
    None
}
