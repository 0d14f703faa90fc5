//! A project's configuration: what it can say, and where it is found.

mod driver_options;
pub mod layer;
mod parse;
pub mod sizes;

use std::path::{Path, PathBuf};

use kernrace_core::report::{Error, Location};

use crate::sources::{Inputs, paths, text};
use layer::Layer;
pub use parse::{KEYS, Scope};

/// The name of a configuration file.
pub const FILE_NAME: &str = "kernrace.toml";

/// One configuration, with its paths made relative to the current folder.
#[derive(Clone, Debug, Default)]
pub(crate) struct Config {
    /// The file that it stands in, if any.
    pub file: Option<PathBuf>,
    /// What precedes its tables' names, such as `package.metadata.kernrace.`.
    pub table_prefix: &'static str,
    /// The folder that its paths start from.
    pub root: PathBuf,
    /// Files, folders and patterns below the root, as written.
    pub sources: Option<Vec<(String, Location)>>,
    pub exclude: Vec<glob::Pattern>,
    pub table: Table,
    pub programs: Vec<ProgramTable>,
    pub kernels: Vec<KernelTable>,
    /// Where each requirement is written.
    pub requirements: Vec<(String, Location)>,
}

/// Settings, and variations of them that are checked as well.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Table {
    pub layer: Layer,
    pub variants: Vec<Layer>,
}

/// A `[[program]]`: files that the host joins.
#[derive(Clone, Debug)]
pub(crate) struct ProgramTable {
    pub files: Vec<PathBuf>,
    pub table: Table,
}

/// A `[kernel.NAME]` or a `[kernel."FILE:NAME"]`.
#[derive(Clone, Debug)]
pub(crate) struct KernelTable {
    pub name: String,
    /// The identity of the file that the kernel's program must contain.
    pub file: Option<PathBuf>,
    pub table: Table,
    /// Where the name is written, unless a build script gave it.
    pub location: Option<Location>,
}

impl KernelTable {
    pub fn new(key: &str, root: &Path, table: Table, location: Option<Location>) -> Self {
        let (file, name) = match key.rsplit_once(':') {
            Some((file, name)) => (Some(paths::identity(&paths::resolve(root, file))), name),
            None => (None, key),
        };
        Self { name: name.trim().into(), file, table, location }
    }
}

impl Config {
    /// Reads a file that the user named.
    pub fn load(file: &Path, inputs: &mut Inputs) -> Result<Self, Vec<Error>> {
        inputs.files.insert(file.into());
        Self::read(file)?
            .ok_or_else(|| vec![Error::new(format!("{} has no [package.metadata.kernrace] table", paths::name(file)))])
    }

    /// Reads the configuration that `folder` itself holds.
    pub fn of_folder(folder: &Path, inputs: &mut Inputs) -> Result<Option<Self>, Vec<Error>> {
        let mut found: Option<Self> = None;
        for name in [FILE_NAME, "Cargo.toml"] {
            let file = paths::resolve(folder, name);
            if !file.exists() {
                inputs.missing.insert(file);
                continue;
            }
            inputs.files.insert(file.clone());
            match (Self::read(&file)?, &found) {
                (Some(_), Some(_)) => {
                    let own = paths::name(&paths::resolve(folder, FILE_NAME));
                    let error = Error::new(format!("both {own} and {} configure kernrace", paths::name(&file)));
                    return Err(vec![error.with_help("keep the settings in one of them")]);
                }
                (Some(config), None) => found = Some(config),
                (None, _) => {}
            }
        }
        Ok(found)
    }

    fn read(file: &Path) -> Result<Option<Self>, Vec<Error>> {
        let content = text::read(file).map_err(|error| vec![paths::unreadable(file, &error)])?;
        let is_manifest = file.file_name().is_some_and(|name| name == "Cargo.toml");
        if is_manifest && !content.contains("kernrace") {
            return Ok(None);
        }
        parse::parse(file, &content, is_manifest)
    }
}

/// The candidate that `typed` is most likely a slip for.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let scored = candidates.into_iter().map(|candidate| {
        let plain = candidate.to_lowercase();
        let is_part = typed.len().min(plain.len()) > 3 && (plain.contains(&typed) || typed.contains(&plain));
        let distance = strsim::damerau_levenshtein(&typed, &plain);
        (distance > typed.len().max(3) / 3 && !is_part, distance, candidate)
    });
    scored.min().filter(|(too_far, ..)| !too_far).map(|(.., candidate)| candidate)
}

/// `text` as a TOML string.
pub fn toml_string(text: &str) -> String {
    // JSON's escapes are a subset of TOML's, which also wants DEL escaped.
    serde_json::Value::from(text).to_string().replace('\u{7F}', "\\u007F")
}

/// `text` as a TOML key, in quotes only if it needs them.
pub fn toml_key(text: &str) -> String {
    let is_bare = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare { text.into() } else { toml_string(text) }
}
