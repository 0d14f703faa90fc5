//! Keeps each program's analysis until its text, its settings or kernrace change.
//!
//! An entry is one file: a line with the format and two digests, and then JSON. Whatever is wrong
//! with an entry, it counts as absent, and a cache that cannot be written only costs time.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use kernrace_core::report::Cause;

use super::Request;
use super::analyse::{Analysis, changes_source};
use super::project::Unit;
use crate::sources::loader::{Read, digest};
use crate::sources::text;

const FORMAT: &str = "kernrace-cache-1";
const EXTENSION: &str = "kernrace-entry";
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const KEPT_DAYS: u32 = 30;

pub(super) struct Cache<'a> {
    folder: &'a Path,
    /// The digest of what is the same for every program of this run.
    run: u64,
    writes: AtomicU64,
}

impl<'a> Cache<'a> {
    pub fn new(folder: &'a Path, request: &Request) -> Self {
        // Builds from a repository share a version number, so the executable is part of the version.
        let executable = std::env::current_exe().and_then(fs::metadata).ok();
        let version = (env!("CARGO_PKG_VERSION"), executable.map(|file| (file.len(), file.modified().ok())));
        let run = digest(&(version, std::env::current_dir().ok(), request.verbose, &request.kernels, &request.flags));
        Self { folder, run, writes: AtomicU64::new(0) }
    }

    fn entry(&self, unit: &Unit) -> PathBuf {
        let settings = (&unit.table, &unit.project.config.root);
        self.folder.join(format!("{:016x}.{EXTENSION}", digest(&(self.run, &unit.parts, settings))))
    }

    /// The first line of an entry. It covers only those `[kernel]` tables that can affect the program.
    fn header(unit: &Unit, analysis: &Analysis, body: &str) -> String {
        let tables =
            unit.kernel_tables().filter(|own| analysis.names.contains(&own.name) || changes_source(&own.table));
        let tables: Vec<_> = tables.map(|own| (&own.name, &own.table)).collect();
        format!("{FORMAT} {:016x} {:016x}", digest(&tables), digest(body))
    }

    pub fn load(&self, unit: &Unit) -> Option<Analysis> {
        let entry = String::from_utf8(text::read_regular(&self.entry(unit))?).ok()?;
        let (header, body) = entry.split_once('\n')?;
        let analysis: Analysis = serde_json::from_str(body).ok()?;
        (header == Self::header(unit, &analysis, body) && analysis.reads.iter().all(is_unchanged)).then_some(analysis)
    }

    pub fn store(&self, unit: &Unit, analysis: &Analysis) {
        // What the C compiler makes of a file depends on more than can be seen from here.
        if !analysis.compile_errors.is_empty() || !analysis.check_errors.is_empty() || analysis.uses_cc {
            return;
        }
        // Such a failure may be the machine's, and pass.
        let mut obstacles = analysis.kernels.iter().flat_map(|(_, kernel)| &kernel.obstacles);
        if obstacles.any(|obstacle| obstacle.cause == Cause::Internal) {
            return;
        }
        let Ok(body) = serde_json::to_string(analysis) else { return };
        let entry = self.entry(unit);
        let number = self.writes.fetch_add(1, Ordering::Relaxed);
        let partial = entry.with_extension(format!("{}-{number}.{EXTENSION}", std::process::id()));
        let content = format!("{}\n{body}", Self::header(unit, analysis, &body));
        let written = fs::write(&partial, &content)
            .or_else(|_| fs::create_dir_all(self.folder).and_then(|()| fs::write(&partial, &content)))
            .and_then(|()| fs::rename(&partial, &entry));
        if written.is_err() {
            let _ = fs::remove_file(&partial);
        }
    }

    /// Removes old entries, at most once a day and only after a write.
    pub fn prune(&self) {
        let is_older = |path: &Path, age: Duration| {
            let modified = path.metadata().and_then(|metadata| metadata.modified());
            modified.ok().is_none_or(|time| SystemTime::now().duration_since(time).is_ok_and(|own| own > age))
        };
        let marker = self.folder.join("kernrace-pruned");
        if self.writes.load(Ordering::Relaxed) == 0 || !is_older(&marker, DAY) || fs::write(&marker, FORMAT).is_err() {
            return;
        }
        for path in fs::read_dir(self.folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
            if path.extension().is_some_and(|own| own == EXTENSION) && is_older(&path, DAY * KEPT_DAYS) {
                let _ = fs::remove_file(path);
            }
        }
    }
}

fn is_unchanged(read: &Read) -> bool {
    match read.digest {
        // A pipe can be read only once, and that has to be left to the check.
        Some(known) => text::read_regular(&read.path)
            .and_then(|bytes| text::decode(bytes).ok())
            .is_some_and(|text| digest(text.as_str()) == known),
        None => !read.path.is_file(),
    }
}
