//! Settings as one place states them, and how such places override each other.

use std::path::PathBuf;

use kernrace_core::report::{Code, Level, plain_name};
use kernrace_core::{CheckOptions, CompileOptions, Extent, Grid, Standard};

use super::{closest, sizes};

/// The settings of one table, builder or command line. What it leaves out is inherited.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layer {
    /// How the source is read.
    pub compile: Compile,
    /// Work-items of a group.
    pub local_size: Option<Vec<Extent>>,
    /// The global size or the number of groups.
    pub grid: Option<Grid>,
    /// The global offset.
    pub global_offset: Option<Vec<Extent>>,
    /// The width of lock-step execution.
    pub sub_group_size: Option<u32>,
    /// Conditions on launches and arguments.
    pub requires: Vec<String>,
    /// The faults to look for.
    pub only: Option<Vec<Code>>,
    /// Levels, of which the last for a subject counts.
    pub levels: Vec<(Subject, Level)>,
}

/// The settings that change what the compiler sees.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Compile {
    /// Macros by name. No body takes an inherited macro away.
    pub defines: Vec<(String, Option<String>)>,
    /// Folders that `#include` searches, in order.
    pub include_dirs: Vec<PathBuf>,
    /// The language version.
    pub standard: Option<Standard>,
    /// Whether `size_t` has 32 bits.
    pub narrow_size_t: Option<bool>,
    /// Who expands macros.
    pub preprocessor: Option<Preprocessor>,
    /// Text in front of the program.
    pub prelude: Vec<String>,
    /// Files in front of the program, after that text.
    pub prelude_files: Vec<PathBuf>,
}

/// Who expands macros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Preprocessor {
    /// kernrace itself.
    BuiltIn,
    /// The project's C compiler.
    Cc,
}

impl Preprocessor {
    /// Reads `builtin` or `cc`.
    pub fn parse(name: &str) -> Result<Self, String> {
        match name.trim().to_lowercase().as_str() {
            "builtin" | "built-in" => Ok(Self::BuiltIn),
            "cc" => Ok(Self::Cc),
            _ => Err(format!("`{name}` is not a preprocessor: expected `builtin` or `cc`")),
        }
    }
}

/// What a level can be set for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// A kind of fault.
    Code(Code),
    /// Kernels that are proved under a precondition.
    Conditional,
    /// Kernels and findings with neither proof nor witness.
    Unproved,
}

impl Subject {
    /// Every subject.
    pub fn all() -> impl Iterator<Item = Self> {
        Code::ALL.iter().map(|&code| Self::Code(code)).chain([Self::Conditional, Self::Unproved])
    }

    /// The name that users write.
    pub fn name(self) -> &'static str {
        match self {
            Self::Code(code) => code.name(),
            Self::Conditional => "conditional",
            Self::Unproved => "unproved",
        }
    }

    /// Reads a name, in either case and with `_` for `-`.
    pub fn parse(name: &str) -> Result<Self, String> {
        let plain = plain_name(name);
        Self::all().find(|subject| subject.name() == plain).ok_or_else(|| {
            match closest(&plain, Self::all().map(Self::name)) {
                Some(meant) => format!("`{name}` is not a code: did you mean `{meant}`?"),
                None => {
                    let names: Vec<_> = Self::all().map(Self::name).collect();
                    format!("`{name}` is not a code: expected one of {}", names.join(", "))
                }
            }
        })
    }
}

/// Reads the name of a kind of fault.
pub fn parse_code(name: &str) -> Result<Code, String> {
    match Subject::parse(name)? {
        Subject::Code(code) => Ok(code),
        _ => Err(format!("`{name}` is a verdict, and a kind of fault such as `data-race` is expected")),
    }
}

/// Reads `CL2.0` or just `2.0`. Versions before 1.2 are subsets of it.
pub fn parse_standard(name: &str) -> Result<Standard, String> {
    match name.trim().to_lowercase().trim_start_matches("cl") {
        "1.0" | "1.1" | "1.2" => Ok(Standard::Cl12),
        "2.0" => Ok(Standard::Cl20),
        "3.0" => Ok(Standard::Cl30),
        _ => Err(format!("`{name}` is not a version of OpenCL C: expected CL1.2, CL2.0 or CL3.0")),
    }
}

impl Compile {
    /// Defines a macro, whose name may have parameters.
    pub(crate) fn define(&mut self, name: &str, body: Option<&str>) -> Result<(), String> {
        let name = name.trim();
        let bare = macro_name(name);
        let is_word = bare.chars().all(|letter| letter.is_alphanumeric() || letter == '_' || letter == '$');
        if !is_word || bare.chars().next().is_none_or(|first| first.is_ascii_digit()) {
            return Err(format!("`{name}` is not a macro name"));
        }
        self.set_macro(name.into(), body.map(String::from));
        Ok(())
    }

    /// Defines a macro from `NAME` or `NAME=VALUE`.
    pub fn define_flag(&mut self, flag: &str) -> Result<(), String> {
        let (name, body) = flag.split_once('=').unwrap_or((flag, "1"));
        self.define(name, Some(body))
    }

    fn set_macro(&mut self, name: String, body: Option<String>) {
        self.defines.retain(|(other, _)| macro_name(other) != macro_name(&name));
        self.defines.push((name, body));
    }

    /// The names of the macros that are defined here and not in `base`.
    pub(crate) fn macros_beyond<'a>(&'a self, base: &'a Self) -> impl Iterator<Item = &'a str> {
        let names = self.defines.iter().map(|(name, _)| macro_name(name));
        names.filter(|name| !base.defines.iter().any(|(other, _)| macro_name(other) == *name))
    }

    /// The options for the core.
    pub fn options(&self) -> CompileOptions {
        let mut options = CompileOptions::default();
        options.defines = self.defines.iter().filter_map(|(name, body)| Some((name.clone(), body.clone()?))).collect();
        options.standard = self.standard.unwrap_or_default();
        options.narrow_size_t = self.narrow_size_t.unwrap_or(false);
        options
    }

    fn apply(&mut self, upper: &Self) {
        for (name, body) in &upper.defines {
            self.set_macro(name.clone(), body.clone());
        }
        self.include_dirs.splice(0..0, upper.include_dirs.iter().cloned());
        self.standard = upper.standard.or(self.standard);
        self.narrow_size_t = upper.narrow_size_t.or(self.narrow_size_t);
        self.preprocessor = upper.preprocessor.or(self.preprocessor);
        extend_unique(&mut self.prelude, &upper.prelude);
        extend_unique(&mut self.prelude_files, &upper.prelude_files);
    }
}

fn macro_name(head: &str) -> &str {
    head.split_once('(').map_or(head, |(name, _)| name)
}

fn extend_unique<T: Clone + PartialEq>(list: &mut Vec<T>, more: &[T]) {
    for item in more {
        if !list.contains(item) {
            list.push(item.clone());
        }
    }
}

impl Layer {
    /// Puts `upper` on top: its single values replace these, and its lists add to them.
    pub(crate) fn apply(&mut self, upper: &Self) {
        self.compile.apply(&upper.compile);
        self.local_size = upper.local_size.clone().or(self.local_size.take());
        self.grid = upper.grid.clone().or(self.grid.take());
        self.global_offset = upper.global_offset.clone().or(self.global_offset.take());
        self.sub_group_size = upper.sub_group_size.or(self.sub_group_size);
        extend_unique(&mut self.requires, &upper.requires);
        self.only = upper.only.clone().or(self.only.take());
        self.levels.extend(&upper.levels);
    }

    /// States the size of the whole launch, where an empty list states nothing.
    pub fn set_grid(&mut self, kind: fn(Vec<Extent>) -> Grid, extents: Vec<Extent>) {
        self.grid = Some(if extents.is_empty() { Grid::Any } else { kind(extents) });
    }

    /// The level that was set for `subject`.
    pub(crate) fn level(&self, subject: Subject) -> Option<Level> {
        self.levels.iter().rev().find(|(other, _)| *other == subject).map(|&(_, level)| level)
    }

    /// The options for the core. Benign races are looked for only if they would be shown.
    pub(crate) fn check_options(&self, verbose: bool) -> CheckOptions {
        let mut options = CheckOptions::default();
        if let Some(only) = &self.only {
            options.codes = Code::ALL.iter().copied().filter(|code| only.contains(code)).collect();
        }
        let shown = verbose || self.level(Subject::Code(Code::BenignRace)).is_some_and(|level| level > Level::Allow);
        if shown && self.only.is_none() {
            options.codes.push(Code::BenignRace);
        }
        options.explain_barriers = verbose;
        let assumptions = &mut options.assumptions;
        assumptions.local_size = self.local_size.clone().unwrap_or_default();
        assumptions.grid = self.grid.clone().unwrap_or_default();
        assumptions.global_offset = self.global_offset.clone().unwrap_or_default();
        assumptions.requires = self.requires.clone();
        assumptions.sub_group_size = self.sub_group_size;
        options
    }

    /// What a variant changes, in a few words. It is empty if none of that has a short form.
    pub(crate) fn describe(&self) -> String {
        let macros = self.compile.defines.iter();
        let mut parts: Vec<_> = macros
            .map(|(name, body)| body.as_ref().map_or_else(|| format!("no {name}"), |body| format!("{name}={body}")))
            .collect();
        parts.extend(self.local_size.iter().map(|size| format!("local_size={}", sizes::display(size))));
        match &self.grid {
            Some(Grid::GlobalSize(size)) => parts.push(format!("global_size={}", sizes::display(size))),
            Some(Grid::NumGroups(groups)) => parts.push(format!("num_groups={}", sizes::display(groups))),
            _ => {}
        }
        parts.extend(self.global_offset.iter().map(|offset| format!("global_offset={}", sizes::display(offset))));
        parts.extend(self.sub_group_size.map(|width| format!("sub_group_size={width}")));
        parts.extend(self.requires.iter().cloned());
        parts.join(", ")
    }
}
