//! Finds the files that may hold kernels below a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use kernrace_core::report::Error;
use walkdir::{DirEntry, WalkDir};

use super::paths;

/// Files that mark a folder as a build's output, which holds copies of the sources.
const BUILD_MARKERS: &[&str] = &["CACHEDIR.TAG", "CMakeCache.txt"];

/// What a walk meets.
pub(crate) enum Entry {
    /// A folder, which is entered if the visitor agrees.
    Folder(PathBuf),
    /// A file, and its identity.
    File(PathBuf, PathBuf),
    Unreadable(Error),
}

/// Visits what lies below `folder` in the order of the names, with its path from `folder`.
///
/// Hidden entries, build output, and links that lead back up or to a folder seen before are passed over.
pub(crate) fn walk(folder: &Path, mut visit: impl FnMut(Entry, &Path) -> bool) {
    let start = paths::on_disk(folder);
    // The identities of the folders that lead to the current entry. They save asking for each file's.
    let mut holders = vec![paths::identity(start)];
    let mut entered = BTreeSet::from([holders[0].clone()]);
    let mut entries = WalkDir::new(start).min_depth(1).follow_links(true).sort_by_file_name().into_iter();
    while let Some(entry) = entries.next() {
        let path = entry.as_ref().map_or_else(|error| error.path().unwrap_or(start), |entry| entry.path());
        let below = path.strip_prefix(start).unwrap_or(path);
        let name = below.file_name().map(|name| name.as_encoded_bytes()).unwrap_or_default();
        let is_hidden = name.starts_with(b".");
        let shown = folder.join(below);
        let identity = |entry: &DirEntry, holders: &[PathBuf]| match entry.path_is_symlink() {
            true => paths::identity(path),
            false => holders[entry.depth() - 1].join(entry.file_name()),
        };
        match &entry {
            Ok(entry) if entry.file_type().is_dir() => {
                holders.truncate(entry.depth());
                holders.push(identity(entry, &holders));
                let is_wanted = !is_hidden
                    && name != b"target"
                    && !BUILD_MARKERS.iter().any(|marker| path.join(marker).exists())
                    && !holders[0].starts_with(&holders[entry.depth()])
                    && entered.insert(holders[entry.depth()].clone())
                    && visit(Entry::Folder(shown), below);
                if !is_wanted {
                    entries.skip_current_dir();
                }
            }
            Ok(entry) if entry.file_type().is_file() && !is_hidden => {
                visit(Entry::File(shown, identity(entry, &holders)), below);
            }
            Ok(_) => {}
            Err(error) => {
                // A link that leads nowhere matters only if it is named like a kernel file.
                let matters = !is_hidden && (paths::has_extension(path, "cl") || path.is_dir());
                if let Some(error) = error.io_error().filter(|_| matters) {
                    visit(Entry::Unreadable(paths::unreadable(&shown, error)), below);
                }
            }
        }
    }
}
