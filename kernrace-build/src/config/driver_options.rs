//! Option strings as a host passes them to `clBuildProgram`.

use std::path::Path;

use super::layer::{Compile, parse_standard};
use crate::sources::paths;

impl Compile {
    /// Takes `-D`, `-U`, `-I` and `-cl-std` from `options`. Relative folders start at `root`.
    ///
    /// Other options tune the driver's code and are passed over.
    pub fn add_options(&mut self, options: &str, root: &Path) -> Result<(), String> {
        let words = kernrace_core::split_build_options(options)
            .ok_or_else(|| format!("a quote is not closed in `{options}`"))?;
        let mut words = words.iter().map(String::as_str);
        while let Some(word) = words.next() {
            if let Some(version) = word.strip_prefix("-cl-std=") {
                self.standard = Some(parse_standard(version)?);
            } else if word == "-cl-fast-relaxed-math" {
                self.define_flag("__FAST_RELAXED_MATH__")?;
            } else if let Some((flag @ ("-D" | "-U" | "-I"), attached)) = word.split_at_checked(2) {
                let value = if attached.is_empty() { words.next() } else { Some(attached) };
                let value = value.ok_or_else(|| format!("`{flag}` needs a value"))?;
                match flag {
                    "-D" => self.define_flag(value)?,
                    "-U" => self.define(value, None)?,
                    _ => self.include_dirs.push(paths::resolve(root, value)),
                }
            } else if word == "-include" {
                self.prelude_files.push(paths::resolve(root, words.next().ok_or("`-include` needs a value")?));
            } else if word == "-x" {
                words.next();
            } else if !word.starts_with('-') {
                return Err(format!("`{word}` is not an option: put quotes around a value that holds a space"));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(options: &str) -> Result<Compile, String> {
        let mut compile = Compile::default();
        compile.add_options(options, Path::new("root")).map(|()| compile)
    }

    #[test]
    fn options_are_split_as_drivers_split_them() {
        let compile = read(r#"-DA -D B=2 -D "T=unsigned int" -UA -I inc\sub -I"my dir" -cl-std=CL2.0 -w"#).unwrap();
        let options = compile.options();
        assert_eq!(options.defines, [("B".into(), "2".into()), ("T".into(), "unsigned int".into())]);
        assert_eq!(options.standard, kernrace_core::Standard::Cl20);
        assert_eq!(compile.include_dirs, [Path::new("root/inc/sub"), Path::new("root/my dir")]);
    }

    #[test]
    fn a_malformed_string_is_refused() {
        assert!(read("-D").unwrap_err().contains("needs a value"));
        assert!(read("-D 'A").unwrap_err().contains("not closed"));
        assert!(read("-D T=unsigned int").unwrap_err().contains("`int` is not an option"));
    }
}
