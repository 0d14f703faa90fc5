//! Puts the analyses of all programs together: levels, fragments, and names that match nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use kernrace_core::report::{Error, Site, Verdict};

use super::analyse::Analysis;
use super::levels::Judge;
use super::plan::Plan;
use super::project::{Unit, Variant};
use super::{Input, Request};
use crate::config::layer::Subject;
use crate::config::{FILE_NAME, closest, toml_key, toml_string};
use crate::outcome::{Checked, Outcome, Place};
use crate::sources::loader::{PRELUDE, Part};
use crate::sources::paths;

pub(super) fn assemble(request: &Request, mut plan: Plan, mut analyses: Vec<Analysis>) -> Outcome {
    let mut outcome = Outcome {
        errors: std::mem::take(&mut plan.errors),
        warnings: std::mem::take(&mut plan.warnings),
        inputs: std::mem::take(&mut plan.inputs),
        programs: plan.units.len(),
        ..Outcome::default()
    };
    forgive_included(&plan.units, &mut analyses);
    if outcome.errors.is_empty() && analyses.iter().all(|analysis| analysis.compile_errors.is_empty()) {
        outcome.errors = unmatched_names(request, &plan, &analyses);
    }
    if plan.units.is_empty() && outcome.errors.is_empty() && outcome.warnings.is_empty() {
        outcome.errors.push(nothing_found(request));
    }

    let mut programs_by_name: BTreeMap<String, usize> = BTreeMap::new();
    for name in analyses.iter().flat_map(|analysis| &analysis.names) {
        *programs_by_name.entry(name.clone()).or_default() += 1;
    }
    let mut judge = Judge::default();
    let mut listed = BTreeMap::<_, Vec<usize>>::new();
    for (unit, mut analysis) in plan.units.iter().zip(analyses) {
        add_inputs(&mut outcome, unit, &analysis);
        consider_comments(&mut judge, request, unit, &analysis, plan.has_walked);
        for (variant, mut report) in analysis.kernels {
            for message in std::mem::take(&mut report.warnings) {
                let warning = Error::new(message).at(Site::new(report.location.clone()));
                if !outcome.warnings.contains(&warning) {
                    outcome.warnings.push(warning);
                }
            }
            let settings = unit.settings(&report.name, variant);
            let verdict_level = judge.apply(&mut report, &settings, &analysis.comments);
            let is_ambiguous = programs_by_name[&report.name] > 1;
            let place =
                (report.verdict == Verdict::Conditional).then(|| place(unit, &report.name, variant, is_ambiguous));
            let checked = Checked { variant: unit.describe(&report.name, variant), report, verdict_level, place };
            // A kernel in a header or a prelude is met once for each program that has it.
            let same_place = listed.entry(checked.report.location.clone()).or_default();
            let is_same = |other: &Checked| other.report == checked.report && other.variant == checked.variant;
            if !same_place.iter().any(|&index| is_same(&outcome.kernels[index])) {
                same_place.push(outcome.kernels.len());
                outcome.kernels.push(checked);
            }
        }
        if let Some(error) = analysis.compile_errors.iter_mut().find(|error| misses_a_name(error)) {
            advise_on_program(error, unit);
        }
        for error in analysis.compile_errors.into_iter().chain(analysis.check_errors) {
            if !outcome.errors.iter().any(|other| other.site == error.site && other.message == error.message) {
                outcome.errors.push(error);
            }
        }
    }
    outcome.warnings.extend(judge.warnings());
    outcome
}

/// A file that another program includes need not compile by itself.
fn forgive_included(units: &[Unit], analyses: &mut [Analysis]) {
    if analyses.iter().all(|analysis| analysis.compile_errors.is_empty()) {
        return;
    }
    let includes = |analysis: &Analysis| -> Vec<_> {
        let reads = analysis.reads.iter().filter(|read| read.is_included && read.digest.is_some());
        reads.map(|read| paths::identity(&read.path)).collect()
    };
    let includes: Vec<_> = analyses.iter().map(includes).collect();
    let is_among = |unit: &Unit, files: &BTreeSet<_>| matches!(&unit.identities[..], [only] if files.contains(only));
    let included = includes.iter().flatten().collect();
    // Files that only include each other excuse nothing.
    let outermost = units.iter().zip(&includes).filter(|(unit, _)| !is_among(unit, &included));
    let excused = outermost.flat_map(|(_, files)| files).collect();
    for (unit, analysis) in units.iter().zip(analyses) {
        if !unit.is_declared && is_among(unit, &excused) {
            analysis.compile_errors.clear();
        }
    }
}

fn misses_a_name(error: &Error) -> bool {
    ["is not declared", "is not a type", "not defined", "#error"].iter().any(|words| error.message.contains(words))
}

fn advise_on_program(error: &mut Error, unit: &Unit) {
    let ([part], false, Some(path)) = (&unit.parts[..], unit.is_declared, unit.path_in_project()) else { return };
    let own = match part {
        Part::File(_) => path,
        Part::Literal(_, literal) => format!("{path}#{}", literal.binding.as_deref().unwrap_or("NAME")),
        Part::Text(..) => return,
    };
    let config = &unit.project.config;
    let file = config.file.as_deref().map_or(FILE_NAME.into(), paths::name);
    let advice = format!(
        "if the host passes macros, list them under `defines` in {file}\n\
         if it joins this text to other files, declare that program there:\n\
         [[{}program]]\nfiles = [\"first.cl\", {}]",
        config.table_prefix,
        toml_string(&own)
    );
    error.help = Some(error.help.take().map_or(advice.clone(), |help| format!("{help}\n{advice}")));
}

fn unmatched_names(request: &Request, plan: &Plan, analyses: &[Analysis]) -> Vec<Error> {
    let names = || analyses.iter().flat_map(|analysis| &analysis.names).map(String::as_str);
    let unmatched = |name: &str| {
        let error = Error::new(format!("no kernel is named `{name}`"));
        match closest(name, names()) {
            Some(meant) if meant == name => {
                error.with_help("there is one, but not in a program that this table covers")
            }
            Some(meant) => error.with_help(format!("did you mean `{meant}`?")),
            None => error,
        }
    };
    let wanted = request.kernels.iter().filter(|wanted| !names().any(|name| name == *wanted));
    let mut errors: Vec<_> = wanted.map(|name| unmatched(name)).collect();

    let mut matched = BTreeSet::new();
    let mut projects = Vec::new();
    for (unit, analysis) in plan.units.iter().zip(analyses) {
        let tables = unit.kernel_tables().filter(|table| analysis.names.contains(&table.name));
        matched.extend(tables.map(|table| (&table.name, &table.location)));
        if !projects.iter().any(|known| Arc::ptr_eq(known, &unit.project)) {
            projects.push(unit.project.clone());
        }
    }
    for project in &projects {
        let tables = project.config.kernels.iter().filter(|table| !matched.contains(&(&table.name, &table.location)));
        let mut is_covered = None;
        for table in tables {
            match &table.location {
                None => errors.push(unmatched(&table.name)),
                // The kernel may be in a file that this run leaves out.
                Some(location) if *is_covered.get_or_insert_with(|| plan.covers(project)) => {
                    errors.push(unmatched(&table.name).at(Site::new(location.clone())));
                }
                Some(_) => {}
            }
        }
    }
    errors.dedup();
    errors
}

fn nothing_found(request: &Request) -> Error {
    let named = request.inputs.iter().filter_map(|input| match input {
        Input::Path(path) => Some(paths::name(path)),
        _ => None,
    });
    let place = named.reduce(|first, second| format!("{first}, {second}")).unwrap_or_else(|| "the project".into());
    Error::new(format!("no OpenCL C is found in {place}"))
        .with_help("kernrace looks for .cl files and for kernels in Rust strings; name other files in `sources`")
}

fn add_inputs(outcome: &mut Outcome, unit: &Unit, analysis: &Analysis) {
    outcome.inputs.uses_cc |= analysis.uses_cc;
    outcome.configurations.extend(unit.project.config.file.clone());
    for read in &analysis.reads {
        let list = if read.digest.is_some() { &mut outcome.inputs.files } else { &mut outcome.inputs.missing };
        list.insert(read.path.clone());
    }
    for part in &unit.parts {
        outcome.files.insert(part.path().into());
        if let Part::Text(name, text) = part {
            outcome.texts.insert(name.clone(), text.clone());
        }
    }
    if !unit.table.layer.compile.prelude.is_empty() {
        outcome.texts.insert(PRELUDE.into(), unit.table.layer.compile.prelude.join("\n").into());
    }
}

/// A comment is stale only if everything that it could speak of was looked for.
fn consider_comments(judge: &mut Judge, request: &Request, unit: &Unit, analysis: &Analysis, has_walked: bool) {
    let is_complete =
        request.kernels.is_empty() && analysis.compile_errors.is_empty() && analysis.check_errors.is_empty();
    for comment in &analysis.comments {
        judge.consider(comment);
        // A header may serve programs that this run leaves out.
        let is_own = unit.parts.iter().any(|part| paths::name(part.path()) == comment.location.file);
        let settings = analysis.kernels.iter().map(|(variant, kernel)| unit.settings(&kernel.name, *variant));
        let searches: Vec<_> =
            settings.map(|own| (own.only.is_none(), own.check_options(request.verbose).codes)).collect();
        let was_searched = |code: &str| match Subject::parse(code) {
            Ok(Subject::Code(code)) => searches.iter().all(|(_, codes)| codes.contains(&code)),
            _ => searches.iter().all(|(is_full, _)| *is_full),
        };
        judge.excuse(comment, |code| !(is_complete && (is_own || has_walked) && was_searched(code)));
    }
}

/// The table in which requirements for the kernel belong.
fn place(unit: &Unit, kernel: &str, variant: Variant, is_ambiguous: bool) -> Place {
    let config = &unit.project.config;
    let written = unit.tables_of(kernel).filter(|table| table.location.is_some()).last();
    let qualified = unit.path_in_project().filter(|_| is_ambiguous || written.is_some_and(|own| own.file.is_some()));
    let existing = written.filter(|table| table.file.is_some() == qualified.is_some());
    let key = qualified.map_or_else(|| kernel.into(), |path| format!("{path}:{kernel}"));
    let own_variant = variant.of_kernel.and_then(|index| unit.variants_of(kernel).nth(index));
    Place {
        file: config.file.as_deref().map_or(FILE_NAME.into(), paths::name),
        header: format!("[{}kernel.{}]", config.table_prefix, toml_key(&key)),
        is_variant: own_variant.is_some(),
        requires: own_variant.or(existing.map(|own| &own.table.layer)).map(|layer| layer.requires.clone()),
    }
}
