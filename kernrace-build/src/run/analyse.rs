//! Compiles one program under each of its settings, and lists the kernels to check.

use std::sync::Arc;

use kernrace_core::CheckOptions;
use kernrace_core::report::{Error, KernelReport, Location, Site};
use serde::{Deserialize, Serialize};

use super::Request;
use super::project::{Unit, Variant, base_and};
use crate::config::layer::{Compile, Layer, Preprocessor};
use crate::sources::loader::{Compiled, Loader, Read};

/// What the core says about one program, before levels are applied. This is what the cache keeps.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Analysis {
    /// Every kernel of the program, checked or not.
    pub names: Vec<String>,
    pub kernels: Vec<(Variant, KernelReport)>,
    pub comments: Vec<Comment>,
    pub reads: Vec<Read>,
    /// Why the program or one of its variants does not compile.
    #[serde(skip)]
    pub compile_errors: Vec<Error>,
    #[serde(skip)]
    pub check_errors: Vec<Error>,
    #[serde(skip)]
    pub uses_cc: bool,
}

/// A `// kernrace: allow(…)` comment.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Comment {
    pub codes: Vec<String>,
    pub reason: String,
    pub location: Location,
    pub target_line: u32,
}

/// One kernel to check.
pub(super) struct Job {
    compiled: Arc<Compiled>,
    kernel: String,
    variant: Variant,
    options: CheckOptions,
}

impl Job {
    pub fn run(self, unit: &Unit) -> Result<(Variant, KernelReport), Error> {
        match self.compiled.program.check(&self.kernel, &self.options) {
            Ok(mut report) => {
                self.compiled.relocation.kernel(&mut report);
                Ok((self.variant, report))
            }
            Err(error) => Err(self.locate(error, unit)),
        }
    }

    /// Points an error about a requirement at the configuration, where it is written.
    fn locate(&self, mut error: Error, unit: &Unit) -> Error {
        if let Some(site) = &mut error.site {
            self.compiled.relocation.site(site);
        }
        let own_table = unit.tables_of(&self.kernel).find_map(|table| table.location.as_ref());
        let written = unit.project.config.requirements.iter().filter(|(text, _)| {
            self.options.assumptions.requires.contains(text) && error.message.contains(&format!("`{text}`"))
        });
        // The same words may stand in several tables.
        let nearest = written.min_by_key(|(_, at)| own_table.map(|table| at.line.wrapping_sub(table.line)));
        if let Some((_, location)) = nearest {
            error = error.at(Site::new(location.clone()));
        }
        let shared = unit.settings("", Variant { of_kernel: None, ..self.variant }).requires;
        let is_shared = shared.iter().any(|text| error.message.contains(&format!("`{text}`")));
        if is_shared && self.compiled.program.kernel_names().len() > 1 {
            let advice = "to require it of one kernel only, use `--kernel` or a [kernel.NAME] table";
            error.help = Some(error.help.map_or(advice.into(), |help| format!("{help}\n{advice}")));
        }
        if !error.message.contains(&format!("`{}`", self.kernel)) {
            error.message = format!("in kernel `{}`: {}", self.kernel, error.message);
        }
        error
    }
}

type Compilation = Result<Arc<Compiled>, Vec<Error>>;

struct Preparation<'a> {
    unit: &'a Unit,
    request: &'a Request,
    loader: Loader<'a>,
    compilations: Vec<(Compile, Compilation)>,
    analysis: Analysis,
    jobs: Vec<Job>,
}

/// The analysis of `unit` without its kernels, and the jobs that give those.
pub(super) fn prepare(unit: &Unit, request: &Request) -> (Analysis, Vec<Job>) {
    let loader = Loader::new(&unit.parts, &unit.project.config.root);
    let mut work = Preparation {
        unit,
        request,
        loader,
        compilations: Vec::new(),
        analysis: Analysis::default(),
        jobs: Vec::new(),
    };
    for of_program in base_and(unit.table.variants.len()) {
        for name in work.kernel_names(of_program) {
            for of_kernel in base_and(unit.variants_of(&name).count()) {
                work.add_job(&name, Variant { of_program, of_kernel });
            }
            if of_program.is_none() || !work.analysis.names.contains(&name) {
                work.analysis.names.push(name);
            }
        }
    }
    work.analysis.reads = work.loader.reads();
    (work.analysis, work.jobs)
}

impl Preparation<'_> {
    fn compile(&mut self, settings: &Compile) -> Compilation {
        if let Some((_, known)) = self.compilations.iter().find(|(other, _)| other == settings) {
            return known.clone();
        }
        self.analysis.uses_cc |= settings.preprocessor == Some(Preprocessor::Cc);
        let compilation = self.loader.compile(settings).map(Arc::new);
        if let Ok(compiled) = &compilation {
            self.add_comments(compiled);
        }
        self.compilations.push((settings.clone(), compilation.clone()));
        compilation
    }

    fn add_comments(&mut self, compiled: &Compiled) {
        for comment in compiled.program.allow_comments() {
            let mut location = comment.location.clone();
            let mut target = Location::new(&location.file, (comment.target_line, 1), (comment.target_line, 1));
            compiled.relocation.location(&mut location);
            compiled.relocation.location(&mut target);
            let (codes, reason) = (comment.codes.clone(), comment.reason.clone());
            let comment = Comment { codes, reason, location, target_line: target.line };
            if !self.analysis.comments.contains(&comment) {
                self.analysis.comments.push(comment);
            }
        }
    }

    /// The program's kernels, with those that appear only under the macros of their own table.
    fn kernel_names(&mut self, of_program: Option<usize>) -> Vec<String> {
        let (unit, variant) = (self.unit, Variant { of_program, of_kernel: None });
        let owned = |compiled: &Compiled| compiled.program.kernel_names().into_iter().map(String::from).collect();
        let base = self.compile(&unit.settings("", variant).compile);
        let mut names: Vec<String> = base.as_deref().map(owned).unwrap_or_default();
        for table in unit.kernel_tables().filter(|table| changes_source(&table.table)) {
            if names.contains(&table.name) || !self.loader.mentions(&table.name) {
                continue;
            }
            for of_kernel in base_and(unit.variants_of(&table.name).count()) {
                let own = self.compile(&unit.settings(&table.name, Variant { of_program, of_kernel }).compile);
                let mut found: Vec<String> = own.as_deref().map(owned).unwrap_or_default();
                if found.contains(&table.name) {
                    // If the program does not compile by itself, its other kernels get the error.
                    found.retain(|name| !names.contains(name) && (base.is_err() || *name == table.name));
                    names.extend(found);
                }
            }
        }
        if let (Err(errors), true) = (base, names.is_empty()) {
            self.fail("", variant, errors);
        }
        names
    }

    fn add_job(&mut self, kernel: &str, variant: Variant) {
        if !self.request.kernels.is_empty() && !self.request.kernels.iter().any(|wanted| wanted == kernel) {
            return;
        }
        let settings = self.unit.settings(kernel, variant);
        let compiled = match self.compile(&settings.compile) {
            Ok(compiled) => compiled,
            Err(errors) => return self.fail(kernel, variant, errors),
        };
        let mut options = settings.check_options(self.request.verbose);
        options.simulations = self.request.simulations;
        // Flags can make two variants the same.
        let is_repeat = variant != Variant::default()
            && self
                .jobs
                .iter()
                .any(|job| job.kernel == kernel && job.options == options && Arc::ptr_eq(&job.compiled, &compiled));
        if !is_repeat && compiled.program.has_kernel(kernel) {
            self.jobs.push(Job { compiled, kernel: kernel.into(), variant, options });
        }
    }

    fn fail(&mut self, kernel: &str, variant: Variant, errors: Vec<Error>) {
        let base = self.unit.settings(kernel, variant).compile;
        let supplies_macro = |variants: Vec<&Layer>| {
            let is_missed = |name: &str| errors.iter().any(|error| blames(error, name));
            !variants.is_empty() && variants.iter().all(|other| other.compile.macros_beyond(&base).any(is_missed))
        };
        // Source that needs a macro which only its variants define is checked in those alone.
        if (variant.of_program.is_none() && supplies_macro(self.unit.table.variants.iter().collect()))
            || (variant.of_kernel.is_none() && supplies_macro(self.unit.variants_of(kernel).collect()))
        {
            return;
        }
        let known = &mut self.analysis.compile_errors;
        for mut error in errors {
            if !known.iter().any(|other| other.site == error.site && other.message.starts_with(&error.message)) {
                if let Some(words) = self.unit.describe(kernel, variant) {
                    error.message += &format!(" (with {words})");
                }
                known.push(error);
            }
        }
    }
}

/// Whether the lack of the macro `name` may be the cause of `error`.
fn blames(error: &Error, name: &str) -> bool {
    error.message.contains("#error") || error.message.contains(&format!("`{name}`"))
}

pub(super) fn changes_source(table: &crate::config::Table) -> bool {
    table.variants.iter().chain([&table.layer]).any(|layer| layer.compile != Compile::default())
}
