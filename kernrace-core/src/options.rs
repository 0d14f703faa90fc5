//! How a program is read, and what is checked.

use crate::Assumptions;
use crate::report::Code;

/// A version of OpenCL C.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Standard {
    /// OpenCL C 1.2, which drivers use unless told otherwise.
    #[default]
    Cl12,
    /// OpenCL C 2.0.
    Cl20,
    /// OpenCL C 3.0, with its optional features.
    Cl30,
}

/// The options that a host would pass to `clBuildProgram`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct CompileOptions {
    /// Macros as `(name, body)`, in order. A name may have parameters, as in `SQUARE(x)`.
    pub defines: Vec<(String, String)>,
    /// The language version.
    pub standard: Standard,
    /// Makes `size_t` 32 bits wide instead of 64.
    pub narrow_size_t: bool,
}

/// The words of an option string for `clBuildProgram`, or `None` if a quote is not closed.
pub fn split_build_options(options: &str) -> Option<Vec<String>> {
    // Drivers read a backslash as part of a Windows path, unless it protects a quote or a space.
    shlex::split(&options.replace('\\', r"\\").replace(r#"\\""#, r#"\""#).replace(r"\\ ", r"\ "))
}

/// What to check in one kernel, and under which assumptions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The launches and arguments that the verdict speaks of.
    pub assumptions: Assumptions,
    /// The faults to look for. Benign races are listed only if [`Code::BenignRace`] is among them.
    pub codes: Vec<Code>,
    /// Looks for a precondition under which a faulty kernel is correct.
    pub infer_preconditions: bool,
    /// Looks for a proved edit that removes each race.
    pub suggest_fixes: bool,
    /// Says for each barrier which conflict it prevents.
    pub explain_barriers: bool,
    /// Attaches an Oclgrind simulation to each confirmed finding.
    pub simulations: bool,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self {
            assumptions: Assumptions::default(),
            codes: vec![Code::DataRace, Code::BarrierDivergence, Code::OutOfBounds, Code::Assertion],
            infer_preconditions: true,
            suggest_fixes: true,
            explain_barriers: false,
            simulations: false,
        }
    }
}
