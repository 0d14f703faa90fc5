//! The order of precedence: which settings hold for one kernel of one program.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Input, Request};
use crate::config::layer::Layer;
use crate::config::{Config, KernelTable, Table};
use crate::sources::loader::Part;
use crate::sources::paths;

/// A configuration, with what the build script and the flags add to it.
pub(crate) struct Project {
    pub config: Config,
    /// The identity of the configuration's folder.
    pub identity: PathBuf,
    /// By a file's identity, the configured programs that it is part of.
    pub fragments: BTreeMap<PathBuf, Vec<usize>>,
    /// The identities of the files that precede programs.
    pub preludes: BTreeSet<PathBuf>,
    flags: Layer,
}

impl Project {
    pub fn new(mut config: Config, request: &Request) -> Self {
        config.table.layer.apply(&request.script.layer);
        config.table.variants.extend(request.script.variants.iter().cloned());
        config.kernels.extend(request.script_kernels.iter().cloned());
        config.kernels.sort_by_key(|kernel| kernel.file.is_some());

        let mut fragments: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (index, program) in config.programs.iter().enumerate() {
            program.files.iter().for_each(|file| fragments.entry(paths::identity(file)).or_default().push(index));
        }
        for input in &request.inputs {
            if let Input::Program(files) = input {
                files.iter().for_each(|file| _ = fragments.entry(paths::identity(file)).or_default());
            }
        }
        let tables = config.programs.iter().map(|program| &program.table);
        let tables = tables.chain(config.kernels.iter().map(|kernel| &kernel.table)).chain([&config.table]);
        let layers = tables.flat_map(|table| table.variants.iter().chain([&table.layer])).chain([&request.flags]);
        let preludes =
            layers.flat_map(|layer| &layer.compile.prelude_files).map(|file| paths::identity(file)).collect();
        Self { identity: paths::identity(&config.root), config, fragments, preludes, flags: request.flags.clone() }
    }
}

/// One program to compile and check.
pub(crate) struct Unit {
    pub project: Arc<Project>,
    pub parts: Vec<Part>,
    /// The identities of the parts' files.
    pub identities: Vec<PathBuf>,
    /// The top level's settings, with the program's on top.
    pub table: Table,
    /// Whether a `[[program]]` says how it is made.
    pub is_declared: bool,
}

/// Which variant of the program, and which of the kernel. `None` is the settings around them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Variant {
    pub of_program: Option<usize>,
    pub of_kernel: Option<usize>,
}

/// `None`, and then every index below `count`.
pub(crate) fn base_and(count: usize) -> impl Iterator<Item = Option<usize>> {
    std::iter::once(None).chain((0..count).map(Some))
}

impl Unit {
    pub fn new(project: &Arc<Project>, parts: Vec<Part>, identities: Vec<PathBuf>, own: Option<&Table>) -> Self {
        let mut table = project.config.table.clone();
        if let Some(own) = own {
            table.layer.apply(&own.layer);
            if !own.variants.is_empty() {
                table.variants.clone_from(&own.variants);
            }
        }
        Self { project: project.clone(), parts, identities, table, is_declared: own.is_some() }
    }

    /// The `[kernel]` tables that can speak of this program, the weakest first.
    pub fn kernel_tables(&self) -> impl Iterator<Item = &KernelTable> {
        let tables = self.project.config.kernels.iter();
        tables.filter(|table| table.file.as_ref().is_none_or(|file| self.identities.contains(file)))
    }

    pub fn tables_of<'a>(&'a self, kernel: &'a str) -> impl Iterator<Item = &'a KernelTable> {
        self.kernel_tables().filter(move |table| table.name == kernel)
    }

    pub fn variants_of<'a>(&'a self, kernel: &'a str) -> impl Iterator<Item = &'a Layer> {
        self.tables_of(kernel).flat_map(|table| &table.table.variants)
    }

    /// All that is stated about `kernel`. The empty name gives what is stated about the program.
    pub fn settings(&self, kernel: &str, variant: Variant) -> Layer {
        let mut layer = self.table.layer.clone();
        let of_program = variant.of_program.and_then(|index| self.table.variants.get(index));
        let of_kernel = variant.of_kernel.and_then(|index| self.variants_of(kernel).nth(index));
        let tables = self.tables_of(kernel).map(|table| &table.table.layer);
        for upper in of_program.into_iter().chain(tables).chain(of_kernel).chain([&self.project.flags]) {
            layer.apply(upper);
        }
        layer
    }

    /// The variant in a few words, unless it is the base.
    pub fn describe(&self, kernel: &str, variant: Variant) -> Option<String> {
        let of_program = variant.of_program.and_then(|index| Some((index, self.table.variants.get(index)?)));
        let of_kernel = variant.of_kernel.and_then(|index| Some((index, self.variants_of(kernel).nth(index)?)));
        let words = of_program.into_iter().chain(of_kernel).map(|(index, layer)| match layer.describe() {
            words if words.is_empty() => format!("variant {}", index + 1),
            words => words,
        });
        words.reduce(|first, second| format!("{first}, {second}"))
    }

    /// The path of the program's last file from the configuration's folder.
    pub fn path_in_project(&self) -> Option<String> {
        let identity = self.identities.last()?;
        Some(paths::forward(&paths::name(identity.strip_prefix(&self.project.identity).unwrap_or(identity))))
    }
}
