//! From TOML to a [`Config`], with a located error for everything that does not fit.

use std::ops::Range;
use std::path::{Path, PathBuf};

use kernrace_core::report::{Error, Level, Location, Site};
use kernrace_core::{Extent, Grid};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::layer::{Layer, Preprocessor, Subject, parse_code, parse_standard};
use super::{Config, KernelTable, ProgramTable, Table, closest, sizes};
use crate::sources::{paths, text};

/// The tables in which a key may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The top level.
    Top,
    /// A `[[program]]`.
    Program,
    /// A `[kernel.NAME]`.
    Kernel,
    /// An entry of `variants`.
    Variant,
}

const ANYWHERE: &[Scope] = &[Scope::Top, Scope::Program, Scope::Kernel, Scope::Variant];

/// Every key, and where it may stand.
pub const KEYS: &[(&str, &[Scope])] = &[
    ("sources", &[Scope::Top]),
    ("exclude", &[Scope::Top]),
    ("program", &[Scope::Top]),
    ("kernel", &[Scope::Top]),
    ("files", &[Scope::Program]),
    ("variants", &[Scope::Top, Scope::Program, Scope::Kernel]),
    ("defines", ANYWHERE),
    ("include_dirs", ANYWHERE),
    ("options", ANYWHERE),
    ("cl_std", ANYWHERE),
    ("address_bits", ANYWHERE),
    ("preprocessor", ANYWHERE),
    ("prelude", ANYWHERE),
    ("prelude_files", ANYWHERE),
    ("local_size", ANYWHERE),
    ("global_size", ANYWHERE),
    ("num_groups", ANYWHERE),
    ("global_offset", ANYWHERE),
    ("sub_group_size", ANYWHERE),
    ("requires", ANYWHERE),
    ("only", ANYWHERE),
    ("deny", ANYWHERE),
    ("warn", ANYWHERE),
    ("allow", ANYWHERE),
];

type Value<'a> = Spanned<DeValue<'a>>;

/// Reads a configuration. A manifest without a table for kernrace gives `None`.
pub(super) fn parse(file: &Path, content: &str, is_manifest: bool) -> Result<Option<Config>, Vec<Error>> {
    let config = Config { file: Some(file.into()), root: paths::parent(file), ..Config::default() };
    let mut parser = Parser { file: paths::name(file), content, config, errors: Vec::new() };
    let document = DeTable::parse(content).map_err(|error| vec![parser.syntax_error(&error)])?;
    let mut document = Spanned::new(document.span(), DeValue::Table(document.into_inner()));
    if is_manifest {
        let tables = [("package", "package.metadata.kernrace."), ("workspace", "workspace.metadata.kernrace.")];
        let found = tables.into_iter().find_map(|(key, prefix)| {
            Some((document.get_ref().get(key)?.get_ref().get("metadata")?.get_ref().get("kernrace")?.clone(), prefix))
        });
        let Some(found) = found else { return Ok(None) };
        (document, parser.config.table_prefix) = found;
    }
    parser.config.table = parser.table(&document, Scope::Top);
    if parser.errors.is_empty() { Ok(Some(parser.config)) } else { Err(parser.errors) }
}

struct Parser<'a> {
    file: String,
    content: &'a str,
    config: Config,
    errors: Vec<Error>,
}

/// The entries of a table in the order in which they are written.
fn in_order<'a, 'i>(table: &'a DeTable<'i>) -> Vec<(&'a str, Range<usize>, &'a Value<'i>)> {
    let mut entries: Vec<_> = table.iter().map(|(key, value)| (&**key.get_ref(), key.span(), value)).collect();
    entries.sort_by_key(|(_, span, _)| span.start);
    entries
}

/// The items of an array. Any other value is a list of one.
fn items<'a, 'i>(value: &'a Value<'i>) -> Vec<&'a Value<'i>> {
    value.get_ref().as_array().map_or_else(|| vec![value], |array| array.iter().collect())
}

impl Parser<'_> {
    fn locate(&self, span: Range<usize>) -> Location {
        Location::new(&self.file, text::position(self.content, span.start), text::position(self.content, span.end))
    }

    fn error(&self, span: Range<usize>, message: impl Into<String>) -> Error {
        Error::new(message).at(Site::new(self.locate(span)))
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let located = self.error(error.span().unwrap_or(0..0), format!("this is not TOML: {}", error.message()));
        let line_number = located.site.as_ref().map_or(1, |site| site.location.line);
        let line = self.content.lines().nth(line_number as usize - 1).unwrap_or_default();
        if line.contains(['“', '”', '‘', '’']) {
            located.with_help("replace the typographic quotes with straight ones")
        } else if line.contains('\u{A0}') {
            located.with_help("replace the no-break spaces on this line with plain ones")
        } else if line.contains('\\') {
            located.with_help("write a path with `/`, or between single quotes")
        } else {
            located
        }
    }

    fn expected(&self, value: &Value, what: &str) -> Error {
        let found = value.get_ref().type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        self.error(value.span(), format!("expected {what}, and found {article} {found}"))
    }

    fn table(&mut self, value: &Value, scope: Scope) -> Table {
        let mut table = Table::default();
        let Some(entries) = value.get_ref().as_table() else {
            self.errors.push(self.expected(value, "a table of settings"));
            return table;
        };
        for (written, span, value) in in_order(entries) {
            // Cargo's own keys have hyphens, and so do the flags.
            let key = written.replace('-', "_");
            let done = match KEYS.iter().find(|(name, _)| *name == key) {
                Some((_, scopes)) if scopes.contains(&scope) => self.entry(&key, value, &mut table),
                known => Err(self.misplaced(written, span, known.map(|(_, scopes)| scopes[0]), scope)),
            };
            self.errors.extend(done.err());
        }
        table
    }

    fn misplaced(&self, key: &str, span: Range<usize>, home: Option<Scope>, scope: Scope) -> Error {
        if let Some(home) = home {
            let place = if home == Scope::Top { "at the top, before any table" } else { "in a [[program]] table" };
            return self.error(span, format!("`{key}` cannot stand here")).with_help(format!("it belongs {place}"));
        }
        let valid = || KEYS.iter().filter(|(_, scopes)| scopes.contains(&scope)).map(|(name, _)| *name);
        let help = match closest(key, valid()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the keys here are {}", valid().collect::<Vec<_>>().join(", ")),
        };
        self.error(span, format!("unknown key `{key}`")).with_help(help)
    }

    fn entry(&mut self, key: &str, value: &Value, table: &mut Table) -> Result<(), Error> {
        match key {
            "sources" => {
                let sources = self.located_strings(value)?;
                self.config.sources = Some(sources.into_iter().map(|(path, at)| (paths::forward(&path), at)).collect());
            }
            "exclude" => self.config.exclude = self.each(value, paths::pattern)?,
            "program" => {
                for program in items(value) {
                    self.program(program)?;
                }
            }
            "kernel" => {
                let kernels = value.get_ref().as_table().ok_or_else(|| self.expected(value, "[kernel.NAME] tables"))?;
                for (key, span, value) in in_order(kernels) {
                    let (table, location) = (self.table(value, Scope::Kernel), self.locate(span));
                    self.config.kernels.push(KernelTable::new(key, &self.config.root, table, Some(location)));
                }
            }
            "variants" => {
                table.variants = items(value).into_iter().map(|item| self.table(item, Scope::Variant).layer).collect();
            }
            // `program` has read them.
            "files" => {}
            _ => self.setting(key, value, &mut table.layer)?,
        }
        Ok(())
    }

    fn program(&mut self, value: &Value) -> Result<(), Error> {
        let table = self.table(value, Scope::Program);
        let files = value.get_ref().get("files").map(|files| self.files(files)).transpose()?.unwrap_or_default();
        if files.is_empty() {
            return Err(self.error(value.span(), "a program needs `files`, in the order in which the host joins them"));
        }
        self.config.programs.push(ProgramTable { files, table });
        Ok(())
    }

    fn setting(&mut self, key: &str, value: &Value, layer: &mut Layer) -> Result<(), Error> {
        let (root, compile) = (&self.config.root, &mut layer.compile);
        match key {
            "defines" => match value.get_ref().as_table() {
                Some(defines) => {
                    for (name, span, body) in in_order(defines) {
                        let body = self.macro_body(body)?;
                        compile.define(name, body.as_deref()).map_err(|cause| self.error(span, cause))?;
                    }
                }
                None => drop(self.each(value, |flag| compile.define_flag(flag))?),
            },
            "include_dirs" => compile.include_dirs.extend(self.each(value, |dir| Ok(paths::resolve(root, dir)))?),
            "options" => {
                let options = self.each(value, |options| Ok(options.to_owned()))?.join(" ");
                compile.add_options(&options, root).map_err(|cause| self.error(value.span(), cause))?;
            }
            "cl_std" => match value.get_ref().as_float() {
                Some(float) => {
                    compile.standard = Some(parse_standard(float.as_str()).map_err(|e| self.error(value.span(), e))?);
                }
                None => compile.standard = Some(self.string(value, parse_standard)?),
            },
            "address_bits" => match self.integer(value)? {
                bits @ (32 | 64) => compile.narrow_size_t = Some(bits == 32),
                _ => return Err(self.error(value.span(), "`address_bits` is 32 or 64")),
            },
            "preprocessor" => compile.preprocessor = Some(self.string(value, Preprocessor::parse)?),
            "prelude" => compile.prelude = self.each(value, prelude)?,
            "prelude_files" => compile.prelude_files.extend(self.files(value)?),
            "local_size" => layer.local_size = Some(self.sizes(value, 1)?),
            "global_size" | "num_groups" if layer.grid.is_some() => {
                return Err(self.error(value.span(), "`global_size` and `num_groups` cannot both be given"));
            }
            "global_size" => layer.set_grid(Grid::GlobalSize, self.sizes(value, 1)?),
            "num_groups" => layer.set_grid(Grid::NumGroups, self.sizes(value, 1)?),
            "global_offset" => layer.global_offset = Some(self.sizes(value, 0)?),
            "sub_group_size" => match u32::try_from(self.integer(value)?) {
                Ok(width @ 1..) => layer.sub_group_size = Some(width),
                _ => return Err(self.error(value.span(), "`sub_group_size` is from 1 to 2^32 - 1")),
            },
            "requires" => {
                let requires = self.located_strings(value)?;
                layer.requires = requires.iter().map(|(text, _)| text.clone()).collect();
                self.config.requirements.extend(requires);
            }
            "only" if items(value).is_empty() => return Err(self.error(value.span(), "this would check nothing")),
            "only" => layer.only = Some(self.each(value, parse_code)?),
            "deny" => self.levels(value, Level::Error, layer)?,
            "warn" => self.levels(value, Level::Warning, layer)?,
            "allow" => self.levels(value, Level::Allow, layer)?,
            other => return Err(self.error(value.span(), format!("`{other}` is not a setting"))),
        }
        Ok(())
    }

    fn levels(&self, value: &Value, level: Level, layer: &mut Layer) -> Result<(), Error> {
        for item in items(value) {
            let subject = self.string(item, Subject::parse)?;
            if layer.level(subject).is_some_and(|other| other != level) {
                return Err(self.error(item.span(), format!("`{}` has two levels in this table", subject.name())));
            }
            layer.levels.push((subject, level));
        }
        Ok(())
    }

    fn macro_body(&self, value: &Value) -> Result<Option<String>, Error> {
        Ok(match value.get_ref() {
            DeValue::String(body) => Some(body.to_string()),
            DeValue::Integer(integer) if integer.radix() == 10 => Some(integer.as_str().into()),
            // In C a hexadecimal constant may have another type than the decimal one.
            DeValue::Integer(_) => Some(format!("{:#x}", self.integer(value)?)),
            DeValue::Float(float) => Some(float.as_str().into()),
            DeValue::Boolean(defined) => defined.then(|| "1".into()),
            _ => return Err(self.expected(value, "a string, a number, `true` or `false`")),
        })
    }

    fn sizes(&self, value: &Value, least: u64) -> Result<Vec<Extent>, Error> {
        if value.get_ref().is_str() {
            return self.string(value, |text| sizes::parse(text, least));
        }
        let extents = items(value).into_iter().map(|item| match item.get_ref() {
            DeValue::String(_) => self.string(item, |text| sizes::parse_extent(text, least)),
            DeValue::Array(list) => {
                list.iter().map(|one| self.integer(one)).collect::<Result<_, _>>().map(Extent::OneOf)
            }
            _ => self.integer(item).map(Extent::Exactly),
        });
        let extents = extents.collect::<Result<Vec<_>, _>>()?;
        sizes::validate(&extents, least).map_err(|cause| self.error(value.span(), cause))?;
        Ok(extents)
    }

    fn integer(&self, value: &Value) -> Result<u64, Error> {
        let integer = value.get_ref().as_integer().ok_or_else(|| self.expected(value, "a whole number"))?;
        u64::from_str_radix(integer.as_str(), integer.radix())
            .map_err(|_| self.error(value.span(), "expected a number from 0 to 2^64 - 1"))
    }

    fn files(&self, value: &Value) -> Result<Vec<PathBuf>, Error> {
        self.each(value, |name| {
            let path = paths::resolve(&self.config.root, name);
            match paths::split_binding(&path).0.metadata() {
                Ok(_) => Ok(path),
                Err(error) => Err(paths::unreadable(&path, &error).message),
            }
        })
    }

    fn string<T>(&self, value: &Value, read: impl FnOnce(&str) -> Result<T, String>) -> Result<T, Error> {
        let text = value.get_ref().as_str().ok_or_else(|| self.expected(value, "a string"))?;
        read(text).map_err(|cause| self.error(value.span(), cause))
    }

    fn each<T>(&self, value: &Value, mut read: impl FnMut(&str) -> Result<T, String>) -> Result<Vec<T>, Error> {
        items(value).into_iter().map(|item| self.string(item, &mut read)).collect()
    }

    fn located_strings(&self, value: &Value) -> Result<Vec<(String, Location)>, Error> {
        let located = |item: &Value| self.string(item, |text| Ok((text.to_owned(), self.locate(item.span()))));
        items(value).into_iter().map(located).collect()
    }
}

fn prelude(text: &str) -> Result<String, String> {
    let is_file_name = !text.contains(char::is_whitespace) && [".cl", ".h"].iter().any(|end| text.ends_with(end));
    if is_file_name { Err("`prelude` is source text: name a file in `prelude_files`".into()) } else { Ok(text.into()) }
}
