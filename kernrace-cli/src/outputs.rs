//! The files that a check writes on request. None of them replaces a file of the user's.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use kernrace_build::internal::{Outcome, text};
use kernrace_core::report::Error;

/// Stands in each file that may be written again.
const MARK: &str = "Written by kernrace.";

pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {}", path.display(), text::cause(error)))
}

/// Writes a file, unless one is there that `is_ours` does not recognise.
fn write(path: &Path, content: &str, is_ours: impl Fn(&str) -> bool) -> Result<(), Error> {
    if path.is_file() && !fs::read_to_string(path).is_ok_and(|old| old.is_empty() || is_ours(&old)) {
        let error = Error::new(format!("{} exists, and kernrace did not write it", path.display()));
        return Err(error.with_help("remove it, or choose another place"));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).and_then(|()| fs::write(path, content)).map_err(|error| unwritable(path, &error))
}

/// Writes `KERNEL-CODE-N.sim` and `.cl` for each confirmed finding.
pub(crate) fn write_simulations(folder: &Path, outcome: &Outcome) -> Result<(), Error> {
    let mut counts = BTreeMap::new();
    for kernel in outcome.kernels.iter().map(|kernel| &kernel.report) {
        for finding in &kernel.findings {
            let Some(simulation) = &finding.simulation else { continue };
            // Some file systems do not tell `Scan` from `scan`.
            let count: &mut usize = counts.entry((kernel.name.to_lowercase(), finding.code)).or_default();
            *count += 1;
            let stem = format!("{}-{}-{count}", kernel.name, finding.code.name());
            let source = format!("{}\n// {MARK}\n", simulation.source.trim_end());
            write(&folder.join(format!("{stem}.cl")), &source, |old| old.contains(MARK))?;
            let launch = format!("{stem}.cl\n# {MARK}\n{}", simulation.launch);
            write(&folder.join(format!("{stem}.sim")), &launch, |old| old.contains(MARK))?;
        }
    }
    Ok(())
}

pub(crate) fn write_depfile(depfile: &Path, stamp: &Path, outcome: &Outcome) -> Result<(), Error> {
    let target = make_word(stamp)? + ":";
    let mut rule = target.clone();
    for file in outcome.inputs.files.iter().filter(|file| file.is_file()) {
        rule += " \\\n  ";
        rule += &make_word(&std::path::absolute(file).unwrap_or_else(|_| file.clone()))?;
    }
    write(depfile, &(rule + "\n"), |old| old.starts_with(&target))
}

/// A path as Make, Ninja and CMake read it from a depfile.
fn make_word(path: &Path) -> Result<String, Error> {
    let name = path.to_str().filter(|name| !name.contains(char::is_control) && !name.ends_with('\\'));
    let name = name.ok_or_else(|| Error::new(format!("a depfile cannot hold the path {path:?}")))?;
    let mut word = String::new();
    for letter in name.chars() {
        match letter {
            '\\' if cfg!(windows) => word.push('/'),
            '$' => word += "$$",
            ' ' | '#' => {
                // Backslashes count only in front of these, and are doubled there.
                let backslashes = word.len() - word.trim_end_matches('\\').len();
                word += &"\\".repeat(backslashes + 1);
                word.push(letter);
            }
            ':' if !cfg!(windows) => word += "\\:",
            _ => word.push(letter),
        }
    }
    Ok(word)
}

/// Touches the stamp after a check that passed, and removes it after one that did not.
pub(crate) fn update_stamp(stamp: &Path, has_passed: bool) -> Result<(), Error> {
    if has_passed {
        return write(stamp, &format!("{MARK}\n"), |old| old.trim_end() == MARK);
    }
    if stamp.is_file() && fs::read_to_string(stamp).is_ok_and(|old| old.trim_end() == MARK) {
        fs::remove_file(stamp).map_err(|error| unwritable(stamp, &error))?;
    }
    Ok(())
}
