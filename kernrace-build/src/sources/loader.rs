//! Reads one program's files and includes, and remembers what it has read.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use kernrace_core::report::Error;
use kernrace_core::{CompileOptions, Includes, NoIncludes, Program, SourceFile};
use serde::{Deserialize, Serialize};

use super::relocate::Relocation;
use super::rust_strings::{self, Literal};
use super::{external, paths, text};
use crate::config::closest;
use crate::config::layer::{Compile, Preprocessor};

/// The name under which reports show the `prelude` text.
pub(crate) const PRELUDE: &str = "<prelude>";

/// One of the pieces that a program is joined from.
#[derive(Clone, Debug, Hash)]
pub(crate) enum Part {
    /// A file, or with `.rs#NAME` a named string in it.
    File(PathBuf),
    /// A string that was found in a Rust file.
    Literal(PathBuf, Literal),
    /// A named string from the build script.
    Text(String, Arc<str>),
}

impl Part {
    pub fn path(&self) -> &Path {
        match self {
            Self::File(path) => paths::split_binding(path).0,
            Self::Literal(path, _) => path,
            Self::Text(name, _) => Path::new(name),
        }
    }
}

/// A file that an answer depends on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Read {
    pub path: PathBuf,
    /// The digest of its text, or nothing if there was no such file.
    pub digest: Option<u64>,
    pub is_included: bool,
}

pub(crate) fn digest(value: &(impl Hash + ?Sized)) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A program, and the way back from its locations to the user's files.
pub(crate) struct Compiled {
    pub program: Program,
    pub relocation: Relocation,
}

/// Compiles one list of parts, under any number of settings.
pub(crate) struct Loader<'a> {
    parts: &'a [Part],
    /// The last folder that `#include` searches.
    root: &'a Path,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    reads: BTreeMap<PathBuf, Read>,
    /// The files that were read, by path.
    files: BTreeMap<PathBuf, SourceFile>,
    /// Included files by identity, so that `#pragma once` sees one name for each.
    included: BTreeMap<PathBuf, SourceFile>,
}

impl<'a> Loader<'a> {
    pub fn new(parts: &'a [Part], root: &'a Path) -> Self {
        Self { parts, root, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn reads(&self) -> Vec<Read> {
        self.state().reads.values().cloned().collect()
    }

    /// Whether `word` occurs in anything that has been read.
    pub fn mentions(&self, word: &str) -> bool {
        let in_memory = self.parts.iter().any(|part| match part {
            Part::File(_) => false,
            Part::Literal(_, literal) => literal.text.contains(word),
            Part::Text(_, text) => text.contains(word),
        });
        in_memory || self.state().files.values().any(|file| file.text.contains(word))
    }

    fn read(&self, path: &Path, is_included: bool) -> std::io::Result<SourceFile> {
        if let Some(file) = self.state().files.get(path) {
            return Ok(file.clone());
        }
        let content = text::read(path);
        let mut state = self.state();
        let digest = content.as_deref().ok().map(digest);
        state.reads.insert(path.into(), Read { path: path.into(), digest, is_included });
        let file = SourceFile::new(paths::name(path), content?);
        state.files.insert(path.into(), file.clone());
        Ok(file)
    }

    pub fn compile(&self, settings: &Compile) -> Result<Compiled, Vec<Error>> {
        let mut relocation = Relocation::default();
        let mut files = Vec::new();
        if !settings.prelude.is_empty() {
            files.push(SourceFile::new(PRELUDE, settings.prelude.join("\n")));
        }
        let is_part = |path: &PathBuf| self.parts.iter().any(|part| matches!(part, Part::File(own) if own == path));
        let preludes: Vec<_> =
            settings.prelude_files.iter().filter(|path| !is_part(path)).cloned().map(Part::File).collect();
        for part in preludes.iter().chain(self.parts) {
            files.push(self.load(part, &mut relocation).map_err(|error| vec![error])?);
        }
        let options = settings.options();
        let program = match settings.preprocessor {
            Some(Preprocessor::Cc) => self.compile_expanded(&files, options, settings, &mut relocation),
            _ => Program::compile(&files, &options, &Search { loader: self, folders: &settings.include_dirs }),
        };
        match program {
            Ok(program) => Ok(Compiled { program, relocation }),
            Err(mut errors) => {
                errors.iter_mut().filter_map(|error| error.site.as_mut()).for_each(|site| relocation.site(site));
                Err(errors)
            }
        }
    }

    fn load(&self, part: &Part, relocation: &mut Relocation) -> Result<SourceFile, Error> {
        let path = match part {
            Part::Text(name, text) => return Ok(SourceFile::new(name, text.clone())),
            Part::Literal(path, literal) => return Ok(embed(path, literal, relocation)),
            Part::File(path) => path,
        };
        let (path, binding) = paths::split_binding(path);
        let file = self.read(path, false).map_err(|error| paths::unreadable(path, &error))?;
        let Some(binding) = binding else { return Ok(file) };
        let literals = rust_strings::literals(&file.text);
        let named = literals.iter().filter(|literal| literal.binding.as_deref() == Some(binding));
        match named.collect::<Vec<_>>()[..] {
            [literal] if !literal.is_template => Ok(embed(path, literal, relocation)),
            [] => {
                let error = Error::new(format!("{} has no string named `{binding}`", file.name));
                Err(match closest(binding, literals.iter().filter_map(|literal| literal.binding.as_deref())) {
                    Some(meant) => error.with_help(format!("did you mean `{meant}`?")),
                    None => error,
                })
            }
            _ => Err(Error::new(format!("`{binding}` in {} is not a single string literal", file.name))),
        }
    }

    fn compile_expanded(
        &self,
        files: &[SourceFile],
        mut options: CompileOptions,
        settings: &Compile,
        relocation: &mut Relocation,
    ) -> Result<Program, Vec<Error>> {
        let mut folders = settings.include_dirs.clone();
        folders.push(self.root.into());
        let mut sources: BTreeMap<_, _> = files.iter().map(|file| (file.name.clone(), file.text.clone())).collect();
        let mut flags = BTreeSet::new();
        for (_, body) in &options.defines {
            external::add_driver_macros(&format!("#{body}"), options.standard, &mut flags);
        }
        files.iter().for_each(|file| external::add_driver_macros(&file.text, options.standard, &mut flags));
        // Which headers there are shows only in the output, and they may ask for more of the driver's macros.
        let expanded = loop {
            let expansion = external::preprocess(files, &flags, &options, &folders)?;
            let known = flags.len();
            for (name, _) in expansion.text.lines().filter_map(external::line_marker) {
                let path = Path::new(&name);
                if !sources.contains_key(&name) && path.is_file() {
                    let file = self.read(path, true).map_err(|error| vec![paths::unreadable(path, &error)])?;
                    external::add_driver_macros(&file.text, options.standard, &mut flags);
                    sources.insert(name, file.text);
                }
            }
            match flags.len() == known {
                true if expansion.errors.is_empty() => break expansion.text,
                true => return Err(expansion.errors),
                false => {}
            }
        };
        relocation.add_expansion(&sources, &expanded);
        options.defines.clear();
        let name = files.last().map_or(PRELUDE, |file| &file.name);
        Program::compile(&[SourceFile::new(name, expanded)], &options, &NoIncludes)
    }
}

/// A literal as a file of its own. It starts on its own line, so that messages which name lines fit.
fn embed(path: &Path, literal: &Literal, relocation: &mut Relocation) -> SourceFile {
    let (line, column) = literal.positions[0];
    let name = format!("{}#{line}.{column}", paths::name(path));
    relocation.add_literal(name.clone(), paths::name(path), literal);
    SourceFile::new(name, "\n".repeat(line as usize - 1) + &literal.text)
}

struct Search<'a> {
    loader: &'a Loader<'a>,
    folders: &'a [PathBuf],
}

impl Includes for Search<'_> {
    fn find(&self, name: &str, angled: bool, includer: &str) -> Result<Option<SourceFile>, String> {
        let known =
            self.loader.state().files.iter().find(|(_, file)| file.name == includer).map(|(path, _)| path.clone());
        let beside = paths::parent(known.as_deref().unwrap_or(Path::new(includer)));
        let mut folders: Vec<&Path> = self.folders.iter().map(PathBuf::as_path).collect();
        folders.insert(if angled { folders.len() } else { 0 }, &beside);
        folders.push(self.loader.root);
        for folder in folders {
            let path = paths::resolve(folder, name);
            if path.is_file() {
                let file = self.loader.read(&path, true).map_err(|error| paths::unreadable(&path, &error).message)?;
                return Ok(Some(self.loader.state().included.entry(paths::identity(&path)).or_insert(file).clone()));
            }
            self.loader.state().reads.insert(path.clone(), Read { path, digest: None, is_included: true });
        }
        Ok(None)
    }
}
