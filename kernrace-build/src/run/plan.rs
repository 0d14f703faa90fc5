//! Decides which programs there are, and which configuration each is checked under.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use kernrace_core::report::{Error, Location, Site};

use super::project::{Project, Unit};
use super::{ConfigChoice, Input, Request};
use crate::config::{Config, FILE_NAME, Table};
use crate::sources::discover::{self, Entry};
use crate::sources::loader::Part;
use crate::sources::{Inputs, paths, rust_strings, text};

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// The work of one run.
pub(super) struct Plan<'a> {
    request: &'a Request,
    pub units: Vec<Unit>,
    pub errors: Vec<Error>,
    pub warnings: Vec<Error>,
    pub inputs: Inputs,
    /// Whether folders that are Cargo packages are left to their own build scripts.
    skips_packages: bool,
    /// Whether a folder was searched, and not just files named.
    pub has_walked: bool,
    /// What each unit is made of, so that none is planned twice.
    planned: BTreeSet<Vec<OsString>>,
    /// By a folder's identity, its own configuration. An unusable one has been reported.
    folders: BTreeMap<PathBuf, Result<Option<Arc<Project>>, Unusable>>,
    /// The project that stands in where no configuration is found, or the one that was named.
    fallback: Option<Result<Arc<Project>, Unusable>>,
}

#[derive(Clone, Copy)]
struct Unusable;

impl<'a> Plan<'a> {
    fn empty(request: &'a Request) -> Self {
        Self {
            request,
            units: Vec::new(),
            errors: Vec::new(),
            warnings: Vec::new(),
            inputs: Inputs::default(),
            skips_packages: false,
            has_walked: false,
            planned: BTreeSet::new(),
            folders: BTreeMap::new(),
            fallback: None,
        }
    }

    pub fn new(request: &'a Request) -> Self {
        let mut plan = Self { skips_packages: request.is_package, ..Self::empty(request) };
        if request.inputs.is_empty()
            && let Ok(project) = plan.project_for(Path::new(""))
        {
            if request.is_package {
                plan.add_package(&project);
            } else {
                plan.add_project(&project);
            }
        }
        for input in &request.inputs {
            // What is unusable has been reported.
            let _ = plan.add_input(input);
        }
        plan
    }

    /// Whether this run checks every program of `project`.
    pub fn covers(&self, project: &Arc<Project>) -> bool {
        let mut whole = Self::empty(self.request);
        whole.add_project(project);
        whole.planned.is_subset(&self.planned)
    }

    fn add_input(&mut self, input: &Input) -> Result<(), Unusable> {
        match input {
            Input::Path(path) => {
                let path = paths::tidy(path);
                if paths::on_disk(&path).is_dir() {
                    let project = self.project_for(&path)?;
                    self.add_folder(&project, &path);
                } else {
                    let project = self.project_for(&paths::parent(&path))?;
                    self.add_named_file(&project, &path);
                }
            }
            Input::Program(files) => {
                let project = self.project_for(&files.last().map(|file| paths::parent(file)).unwrap_or_default())?;
                let files: Vec<_> = files.iter().map(|file| paths::tidy(file)).collect();
                self.add_files(&project, &files, None);
            }
            Input::Text(name, text) => {
                let project = self.project_for(Path::new(""))?;
                let parts = vec![Part::Text(name.clone(), text.as_str().into())];
                self.units.push(Unit::new(&project, parts, vec![paths::identity(Path::new(name))], None));
            }
        }
        Ok(())
    }

    /// The nearest configuration at or above `folder`, else the current folder's, else none.
    fn project_for(&mut self, folder: &Path) -> Result<Arc<Project>, Unusable> {
        if self.request.config == ConfigChoice::Nearest {
            for start in [folder, Path::new("")] {
                if let Some(project) = self.nearest(start)? {
                    return Ok(project);
                }
            }
        }
        if self.fallback.is_none() {
            let config = match &self.request.config {
                ConfigChoice::File(file) => Config::load(&paths::tidy(file), &mut self.inputs),
                _ => Ok(Config::default()),
            };
            self.fallback = Some(self.adopt(config));
        }
        self.fallback.clone().unwrap_or(Err(Unusable))
    }

    fn nearest(&mut self, start: &Path) -> Result<Option<Arc<Project>>, Unusable> {
        let mut folder = start.to_owned();
        for identity in paths::identity(start).ancestors() {
            let project = self.own_project(&folder, identity)?;
            // A repository is not configured from outside.
            if project.is_some() || identity.join(".git").exists() {
                return Ok(project);
            }
            folder = paths::resolve(&folder, "..");
        }
        Ok(None)
    }

    fn own_project(&mut self, folder: &Path, identity: &Path) -> Result<Option<Arc<Project>>, Unusable> {
        if let Some(known) = self.folders.get(identity) {
            return known.clone();
        }
        let config = Config::of_folder(folder, &mut self.inputs).transpose();
        let project = config.map(|config| self.adopt(config)).transpose();
        self.folders.insert(identity.into(), project.clone());
        project
    }

    fn adopt(&mut self, config: Result<Config, Vec<Error>>) -> Result<Arc<Project>, Unusable> {
        config.map(|config| Arc::new(Project::new(config, self.request))).map_err(|errors| {
            self.errors.extend(errors);
            Unusable
        })
    }

    fn add_project(&mut self, project: &Arc<Project>) {
        let root = &project.config.root;
        match &project.config.sources {
            Some(sources) => sources.iter().for_each(|(source, location)| self.add_source(project, source, location)),
            None => _ = self.walk(project, root, Path::new(""), None, false),
        }
        (0..project.config.programs.len()).for_each(|index| self.add_program(project, index));
    }

    /// Adds the package in the current folder. A workspace's configuration names other packages' files too.
    fn add_package(&mut self, project: &Arc<Project>) {
        let here = Path::new("");
        let identity = paths::identity(here);
        let (Some(sources), Ok(package)) = (&project.config.sources, identity.strip_prefix(&project.identity)) else {
            return self.add_folder(project, here);
        };
        if package == here {
            return self.add_project(project);
        }
        for (source, _) in sources {
            let relative = paths::tidy(Path::new(source));
            match relative.strip_prefix(package) {
                _ if package.starts_with(&relative) => self.add_folder(project, here),
                _ if source.contains(WILDCARDS) => {
                    if let Ok(pattern) = paths::pattern(source) {
                        self.walk(project, here, package, Some(&pattern), false);
                    }
                }
                Ok(own) if own.is_dir() => self.add_folder(project, own),
                Ok(own) => self.add_named_file(project, own),
                Err(_) => {}
            }
        }
        for (file, programs) in &project.fragments {
            programs.iter().filter(|_| file.starts_with(&identity)).for_each(|&index| self.add_program(project, index));
        }
    }

    /// Adds an entry of `sources`.
    fn add_source(&mut self, project: &Arc<Project>, source: &str, location: &Location) {
        let path = paths::resolve(&project.config.root, source);
        let relative = paths::tidy(Path::new(source));
        let problem = match paths::on_disk(paths::split_binding(&path).0).metadata() {
            Ok(metadata) if metadata.is_dir() => {
                self.walk(project, &path, &relative, None, true);
                return;
            }
            Ok(_) => return self.add_named_file(project, &path),
            Err(error) if !source.contains(WILDCARDS) => paths::unreadable(&path, &error).message,
            Err(_) => match paths::pattern(source) {
                Ok(pattern) => {
                    let is_plain = |part: &&OsStr| !part.to_string_lossy().contains(WILDCARDS);
                    let fixed: PathBuf = relative.iter().take_while(is_plain).collect();
                    if self.walk(project, &project.config.root.join(&fixed), &fixed, Some(&pattern), true) {
                        return;
                    }
                    format!("no file matches `{source}`")
                }
                Err(cause) => cause,
            },
        };
        self.errors.push(Error::new(problem).at(Site::new(location.clone())));
    }

    /// Adds a folder that the user named. A project's own folder stands for the project.
    fn add_folder(&mut self, project: &Arc<Project>, folder: &Path) {
        let identity = paths::identity(folder);
        if identity == project.identity {
            return self.add_project(project);
        }
        let relative = identity.strip_prefix(&project.identity).unwrap_or(folder);
        self.walk(project, folder, relative, None, !folder.as_os_str().is_empty());
    }

    /// Adds the files below `folder`, which lies at `relative` in the project, and says whether it has any.
    fn walk(
        &mut self,
        project: &Arc<Project>,
        folder: &Path,
        relative: &Path,
        wanted: Option<&glob::Pattern>,
        is_named: bool,
    ) -> bool {
        self.has_walked = true;
        let (mut kernel_files, mut rust_folders) = (Vec::new(), BTreeSet::new());
        discover::walk(folder, |entry, below| {
            let relative = relative.join(below);
            if project.config.exclude.iter().any(|pattern| paths::matches(pattern, &relative)) {
                return false;
            }
            match entry {
                Entry::Folder(path) => return self.enters(&path),
                Entry::Unreadable(error) => self.errors.push(error),
                Entry::File(path, identity) => match wanted {
                    Some(pattern) if paths::matches(pattern, &relative) => {
                        self.add_file(project, &path, identity);
                        kernel_files.push(path);
                    }
                    Some(_) => {}
                    None if paths::has_extension(&path, "cl") => {
                        self.add_file(project, &path, identity);
                        kernel_files.push(path);
                    }
                    None if paths::has_extension(&path, "rs") => {
                        rust_folders.extend(path.ancestors().skip(1).map(Path::to_owned));
                        // A build script's strings are raw material: it passes on what it makes of them.
                        if !path.ends_with("build.rs") {
                            self.add_rust_file(project, &path);
                        }
                    }
                    None => {}
                },
            }
            true
        });
        if is_named && !folder.as_os_str().is_empty() {
            self.inputs.folders.insert(folder.into());
            return !kernel_files.is_empty();
        }
        // Watching the whole project would mean a rerun after every edit, so watch where kernels are kept.
        kernel_files.dedup_by(|next, first| next.parent() == first.parent());
        for file in &kernel_files {
            let holders = file.ancestors().skip(1).take_while(|holder| *holder != folder);
            let widest = holders.take_while(|holder| !rust_folders.contains(*holder)).last();
            self.inputs.folders.insert(widest.map_or_else(|| paths::parent(file), Path::to_owned));
        }
        self.inputs.folders.insert(folder.join("kernels"));
        !kernel_files.is_empty()
    }

    /// Says whether a walk goes into `folder`. One with a configuration of its own is planned by that.
    fn enters(&mut self, folder: &Path) -> bool {
        let has_manifest = folder.join("Cargo.toml").exists();
        if has_manifest && self.skips_packages {
            return false;
        }
        if self.request.config != ConfigChoice::Nearest || !(has_manifest || folder.join(FILE_NAME).exists()) {
            return true;
        }
        let identity = paths::identity(folder);
        // A link may lead back into a project that is being planned.
        let is_new = self.planned.insert(vec![identity.clone().into(), FILE_NAME.into()]);
        match self.own_project(folder, &identity) {
            Ok(None) => return true,
            Ok(Some(project)) if is_new => self.add_project(&project),
            _ => {}
        }
        false
    }

    fn add_named_file(&mut self, project: &Arc<Project>, path: &Path) {
        let identity = paths::identity(path);
        if project.preludes.contains(&identity) {
            self.add_files(project, &[], None);
        }
        self.add_file(project, path, identity);
    }

    fn add_file(&mut self, project: &Arc<Project>, path: &Path, identity: PathBuf) {
        self.inputs.files.insert(paths::split_binding(path).0.into());
        if paths::has_extension(path, "rs") {
            return self.add_rust_file(project, path);
        }
        if !self.add_programs_with(project, &identity) && self.planned.insert(vec![identity.clone().into()]) {
            self.units.push(Unit::new(project, vec![Part::File(path.into())], vec![identity], None));
        }
    }

    fn add_rust_file(&mut self, project: &Arc<Project>, path: &Path) {
        let content = match text::read(path) {
            Ok(content) => content,
            Err(error) if self.inputs.files.contains(path) => return self.errors.push(paths::unreadable(path, &error)),
            Err(_) => return,
        };
        if !content.contains("kernel") || !content.contains("void") {
            return;
        }
        let identity = paths::identity(path);
        for literal in rust_strings::literals(&content).into_iter().filter(|literal| literal.defines_kernel()) {
            self.inputs.files.insert(path.into());
            let (line, column) = literal.positions[0];
            let named = literal.binding.as_ref().map(|binding| paths::with_binding(&identity, binding));
            if named.is_some_and(|named| self.add_programs_with(project, &named))
                || !self.planned.insert(vec![paths::with_binding(&identity, &format!("{line}.{column}")).into()])
            {
                continue;
            }
            if literal.is_template {
                let site = Site::new(Location::new(paths::name(path), (line, column), (line, column + 1)));
                let warning = Error::new("a macro completes this kernel's text, so it is not checked").at(site);
                self.warnings.push(warning.with_help(
                    "pass the finished text to `Build::source` in build.rs, and add this file to `exclude` in kernrace.toml",
                ));
            } else {
                self.units.push(Unit::new(
                    project,
                    vec![Part::Literal(path.into(), literal)],
                    vec![identity.clone()],
                    None,
                ));
            }
        }
    }

    /// Adds the programs that a file is a fragment of, and says whether it is one.
    fn add_programs_with(&mut self, project: &Arc<Project>, identity: &Path) -> bool {
        let programs = project.fragments.get(identity);
        programs.into_iter().flatten().for_each(|&index| self.add_program(project, index));
        programs.is_some() || project.preludes.contains(identity)
    }

    fn add_program(&mut self, project: &Arc<Project>, index: usize) {
        let program = &project.config.programs[index];
        self.add_files(project, &program.files, Some((index, &program.table)));
    }

    fn add_files(&mut self, project: &Arc<Project>, files: &[PathBuf], declared: Option<(usize, &Table)>) {
        let identities: Vec<_> = files.iter().map(|file| paths::identity(paths::split_binding(file).0)).collect();
        // The same files may be declared twice, with other settings.
        let mut key: Vec<OsString> = files.iter().map(|file| paths::identity(file).into()).collect();
        key.extend(declared.map(|(index, _)| index.to_string().into()));
        if self.planned.insert(key) {
            let parts = files.iter().cloned().map(Part::File).collect();
            self.units.push(Unit::new(project, parts, identities, declared.map(|(_, table)| table)));
        }
    }
}
