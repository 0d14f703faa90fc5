//! `kernrace init`.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use kernrace_build::internal::{
    Diagnostic, FILE_NAME, Input, Layer, Outcome, Preprocessor, Request, printable, short, summary, toml_key,
    toml_string,
};
use kernrace_core::Standard;
use kernrace_core::report::{Error, Level, Verdict};

use crate::selection::{self, Source};
use crate::{Status, outputs, terminal};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    source: Source,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Error> {
    let file = Path::new(FILE_NAME);
    let refusal = |existing: &Path| {
        let error = Error::new(format!("{} already configures this folder", existing.display()));
        error.with_help("`kernrace check` shows the lines to add to it")
    };
    if file.symlink_metadata().is_ok() {
        return Err(refusal(file));
    }
    let mut request = Request::default();
    request.inputs = vec![Input::Path(PathBuf::new())];
    request.flags = arguments.source.layer()?;
    let outcome = selection::carry_out(&request);
    if let Some(existing) = outcome.configurations.iter().find(|own| own.starts_with("..") || own.iter().count() == 1) {
        return Err(refusal(existing));
    }
    if let (0, Some(error)) = (outcome.programs, outcome.errors.first()) {
        return Err(error.clone());
    }

    let content = configuration(&outcome, &request.flags);
    let written = File::create_new(file).and_then(|mut file| file.write_all(content.as_bytes()));
    written.map_err(|error| outputs::unwritable(file, &error))?;
    let errors = outcome.errors.iter().map(|error| short(&Diagnostic::of_error(error, Level::Error)) + "\n");
    terminal::remark(&errors.collect::<String>());
    terminal::print(&format!("{}\nwrote {FILE_NAME}: read it, and then run `kernrace check`\n", summary(&outcome)))?;
    Ok(Status::Clean)
}

fn list<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", items.into_iter().map(|item| toml_string(item)).collect::<Vec<_>>().join(", "))
}

fn configuration(outcome: &Outcome, flags: &Layer) -> String {
    let mut text = format!("# Where the kernels are.\nsources = {}\n\n", list(&sources(outcome)));
    text += "# What the host passes to clBuildProgram.\n";
    text += &build_options(flags);
    text += "\n# A verdict holds for every launch, unless sizes are stated here or in a kernel's table.\n";
    text += "# local_size = [16, 16]\n";

    let mut headers = BTreeSet::new();
    for kernel in &outcome.kernels {
        let Some(place) = kernel.place.as_ref().filter(|place| place.file == FILE_NAME) else { continue };
        if headers.is_empty() {
            text += "\n# Each kernel below is proved under its inferred `requires`, and has a fault without them.\n";
            text += "# Make sure that the host's launches meet them.\n";
        }
        if headers.insert(&place.header) {
            text += &format!("\n{}\nrequires = {}\n", place.header, list(&kernel.report.preconditions));
        }
    }
    for (verdict, remark) in [(Verdict::Defect, "These have a defect"), (Verdict::Unproved, "These are unproved")] {
        let kernels = outcome.kernels.iter().filter(|kernel| kernel.report.verdict == verdict);
        let names: Vec<_> = kernels.map(|kernel| printable(&kernel.report.name)).collect();
        if !names.is_empty() {
            let more = if names.len() > 8 { format!(" and {} more", names.len() - 8) } else { String::new() };
            text += &format!(
                "\n# {remark}, which `kernrace check` shows: {}{more}\n",
                names[..names.len().min(8)].join(", ")
            );
        }
    }
    text
}

/// The folders that hold `.cl` files, and by name the files that share theirs with other things.
fn sources(outcome: &Outcome) -> BTreeSet<String> {
    let is_configured = |folder: &Path| outcome.configurations.iter().any(|file| file.parent() == Some(folder));
    let mut sources = BTreeSet::new();
    for file in &outcome.files {
        let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty());
        let is_rust = file.extension().is_some_and(|extension| extension == "rs");
        // A folder with a configuration of its own is handed over only by a search from above.
        if file.ancestors().any(is_configured) || (folder.is_none() && !is_rust) {
            return BTreeSet::from([".".to_owned()]);
        }
        sources.insert(folder.filter(|_| !is_rust).unwrap_or(file));
    }
    let outermost = sources.iter().filter(|path| !path.ancestors().skip(1).any(|above| sources.contains(above)));
    outermost.map(|path| path.to_string_lossy().replace('\\', "/")).collect()
}

fn build_options(flags: &Layer) -> String {
    let compile = &flags.compile;
    let macros = compile.options().defines;
    let macros: Vec<_> =
        macros.iter().map(|(name, body)| format!("{} = {}", toml_key(name), toml_string(body))).collect();
    let mut text = match macros.is_empty() {
        true => "# defines = { TILE = 16 }\n".into(),
        false => format!("defines = {{ {} }}\n", macros.join(", ")),
    };
    let names =
        |paths: &[PathBuf]| list(&paths.iter().map(|path| path.to_string_lossy().into_owned()).collect::<Vec<_>>());
    text += &match compile.include_dirs.is_empty() {
        true => "# include_dirs = [\"include\"]\n".into(),
        false => format!("include_dirs = {}\n", names(&compile.include_dirs)),
    };
    let prelude_files = format!("prelude_files = {}\n", names(&compile.prelude_files));
    let settings = [
        (!compile.prelude_files.is_empty(), prelude_files.as_str()),
        (compile.standard == Some(Standard::Cl20), "cl_std = \"CL2.0\"\n"),
        (compile.standard == Some(Standard::Cl30), "cl_std = \"CL3.0\"\n"),
        (compile.narrow_size_t == Some(true), "address_bits = 32\n"),
        (compile.preprocessor == Some(Preprocessor::Cc), "preprocessor = \"cc\"\n"),
    ];
    text.extend(settings.into_iter().filter(|(is_set, _)| *is_set).map(|(_, line)| line));
    text
}
