//! Settings stated in code.

use kernrace_core::Extent;

use crate::config::{Table, sizes};

/// The settings of one kernel or one variant, for [`Build::kernel`](crate::Build::kernel) and `variant`.
///
/// A malformed value is reported when the check runs.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(super) table: Table,
    pub(super) mistakes: Vec<String>,
}

/// The size of a launch in one to three dimensions: `[16, 16]`, `256`, or text such as `"32..=256, any"`.
pub trait Sizes: sealed::Sizes {}

mod sealed {
    pub trait Sizes {
        fn extents(&self, least: u64) -> Result<Vec<super::Extent>, String>;
    }
}

impl<T: sealed::Sizes> Sizes for T {}

impl<T: Copy + TryInto<u64>> sealed::Sizes for &[T] {
    fn extents(&self, least: u64) -> Result<Vec<Extent>, String> {
        let exact = |&size: &T| size.try_into().map(Extent::Exactly).map_err(|_| "a size cannot be negative");
        let extents = self.iter().map(exact).collect::<Result<Vec<_>, _>>()?;
        sizes::validate(&extents, least).map(|()| extents)
    }
}

impl<T: Copy + TryInto<u64>, const N: usize> sealed::Sizes for [T; N] {
    fn extents(&self, least: u64) -> Result<Vec<Extent>, String> {
        self.as_slice().extents(least)
    }
}

impl sealed::Sizes for usize {
    fn extents(&self, least: u64) -> Result<Vec<Extent>, String> {
        [*self].extents(least)
    }
}

impl sealed::Sizes for &str {
    fn extents(&self, least: u64) -> Result<Vec<Extent>, String> {
        sizes::parse(self, least)
    }
}

pub(super) fn extents(sizes: &impl Sizes, least: u64) -> Result<Vec<Extent>, String> {
    sizes.extents(least)
}

/// The methods that [`Settings`] and `Build` share, for a type with a method `settings`.
macro_rules! setters {
    () => {
        fn set(
            &mut self,
            method: &str,
            change: impl FnOnce(&mut $crate::config::layer::Layer) -> Result<(), String>,
        ) -> &mut Self {
            let settings = self.settings();
            if let Err(cause) = change(&mut settings.table.layer) {
                settings.mistakes.push(format!("in the build script's call of `{method}`: {cause}"));
            }
            self
        }

        fn set_level(&mut self, method: &str, code: &str, level: $crate::report::Level) -> &mut Self {
            let subject = $crate::config::layer::Subject::parse(code);
            self.set(method, |layer| subject.map(|subject| layer.levels.push((subject, level))))
        }

        /// Defines a macro, as `-D NAME=VALUE` does.
        pub fn define(&mut self, name: &str, value: impl ToString) -> &mut Self {
            self.set("define", |layer| layer.compile.define(name, Some(&value.to_string())))
        }

        /// Adds a folder that `#include` searches, as `-I` does.
        pub fn include(&mut self, folder: impl AsRef<std::path::Path>) -> &mut Self {
            self.settings().table.layer.compile.include_dirs.push(folder.as_ref().into());
            self
        }

        /// Takes `-D`, `-U`, `-I` and `-cl-std` from the options that the host passes to `clBuildProgram`.
        pub fn options(&mut self, options: &str) -> &mut Self {
            self.set("options", |layer| layer.compile.add_options(options, std::path::Path::new("")))
        }

        /// Puts source text in front of each program.
        pub fn prelude(&mut self, text: impl Into<String>) -> &mut Self {
            self.settings().table.layer.compile.prelude.push(text.into());
            self
        }

        /// Chooses who expands macros: `"builtin"`, or `"cc"` for the project's C compiler.
        pub fn preprocessor(&mut self, name: &str) -> &mut Self {
            let chosen = $crate::config::layer::Preprocessor::parse(name);
            self.set("preprocessor", |layer| chosen.map(|chosen| layer.compile.preprocessor = Some(chosen)))
        }

        /// States the work-items of a group.
        pub fn local_size(&mut self, size: impl $crate::Sizes) -> &mut Self {
            let size = $crate::script::settings::extents(&size, 1);
            self.set("local_size", |layer| size.map(|size| layer.local_size = Some(size)))
        }

        /// States the work-items of the whole launch.
        pub fn global_size(&mut self, size: impl $crate::Sizes) -> &mut Self {
            let size = $crate::script::settings::extents(&size, 1);
            self.set("global_size", |layer| size.map(|size| layer.set_grid(kernrace_core::Grid::GlobalSize, size)))
        }

        /// States the number of groups, in place of the global size.
        pub fn num_groups(&mut self, groups: impl $crate::Sizes) -> &mut Self {
            let groups = $crate::script::settings::extents(&groups, 1);
            self.set("num_groups", |layer| groups.map(|groups| layer.set_grid(kernrace_core::Grid::NumGroups, groups)))
        }

        /// States the global offset, which is otherwise 0.
        pub fn global_offset(&mut self, offset: impl $crate::Sizes) -> &mut Self {
            let offset = $crate::script::settings::extents(&offset, 0);
            self.set("global_offset", |layer| offset.map(|offset| layer.global_offset = Some(offset)))
        }

        /// States that this many consecutive work-items of a group run in lock-step.
        pub fn sub_group_size(&mut self, width: u32) -> &mut Self {
            self.set("sub_group_size", |layer| {
                layer.sub_group_size = Some(width);
                if width == 0 { Err("a size is at least 1".into()) } else { Ok(()) }
            })
        }

        /// States a condition that every launch meets, such as `"width >= get_global_size(0)"`.
        pub fn require(&mut self, condition: impl Into<String>) -> &mut Self {
            self.settings().table.layer.requires.push(condition.into());
            self
        }

        /// Makes a code, `conditional` or `unproved` fail the build.
        pub fn deny(&mut self, code: &str) -> &mut Self {
            self.set_level("deny", code, $crate::report::Level::Error)
        }

        /// Makes a code, `conditional` or `unproved` a warning.
        pub fn warn(&mut self, code: &str) -> &mut Self {
            self.set_level("warn", code, $crate::report::Level::Warning)
        }

        /// Accepts a code, `conditional` or `unproved` in silence.
        pub fn allow(&mut self, code: &str) -> &mut Self {
            self.set_level("allow", code, $crate::report::Level::Allow)
        }

        /// Checks once more, with `variant` on top of these settings.
        pub fn variant(&mut self, variant: &$crate::Settings) -> &mut Self {
            let settings = self.settings();
            settings.table.variants.push(variant.table.layer.clone());
            settings.mistakes.extend(variant.mistakes.iter().cloned());
            if !variant.table.variants.is_empty() {
                settings.mistakes.push("a variant cannot have variants of its own".into());
            }
            self
        }
    };
}
pub(super) use setters;

impl Settings {
    /// Settings that state nothing.
    pub fn new() -> Self {
        Self::default()
    }

    fn settings(&mut self) -> &mut Self {
        self
    }

    setters!();
}
