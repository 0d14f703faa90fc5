//! A parsed and type-checked program.

use crate::report::{Error, Location, Site};
use crate::source::Span;
use crate::{CompileOptions, Includes, SourceFile, ir};

/// OpenCL C that has been preprocessed, parsed and type-checked.
#[derive(Debug)]
pub struct Program {
    unit: crate::sema::Unit,
}

/// A `// kernrace: allow(CODE, ...) reason` comment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AllowComment {
    /// What stands between the parentheses, split at commas.
    pub codes: Vec<String>,
    /// The rest of the comment, trimmed.
    pub reason: String,
    /// The comment.
    pub location: Location,
    /// The line that it speaks of: its own if code precedes it, else the next line with code.
    pub target_line: u32,
}

impl Program {
    /// Reads `files`, one after the other, as one program.
    pub fn compile(files: &[SourceFile], _: &CompileOptions, _: &dyn Includes) -> Result<Self, Vec<Error>> {
        Err(files.iter().map(|file| Error::new(format!("{} cannot be read yet", file.name))).collect())
    }

    /// The names of the kernels that the program defines, in source order.
    pub fn kernel_names(&self) -> Vec<&str> {
        Vec::new()
    }

    /// The comments that accept findings, outside skipped `#if` branches.
    pub fn allow_comments(&self) -> &[AllowComment] {
        &[]
    }

    /// The typed tree.
    #[doc(hidden)]
    pub fn unit(&self) -> &crate::sema::Unit {
        &self.unit
    }

    /// The source text at the place that [`Self::locate`] gives for `span`.
    #[doc(hidden)]
    pub fn snippet(&self, _span: Span) -> &str {
        ""
    }

    /// Translates one kernel into the command language, with no requirement.
    #[doc(hidden)]
    pub fn lower(&self, kernel: &str) -> Result<ir::Kernel, Error> {
        Err(Error::new(format!("no kernel is named `{kernel}`")))
    }

    /// Reads `text` in the scope of the kernel's parameters and adds it to the requirements.
    #[doc(hidden)]
    pub fn require(&self, _kernel: &mut ir::Kernel, text: &str) -> Result<(), Error> {
        Err(Error::new(format!("`{text}` cannot be read yet")))
    }

    /// Where the user sees `span`, with the definitions of the macros involved as notes.
    #[doc(hidden)]
    pub fn locate(&self, _span: Span) -> Site {
        Site::default()
    }

    /// Where the user sees a command, with the macros and the call chain as notes.
    #[doc(hidden)]
    pub fn site(&self, kernel: &ir::Kernel, site: ir::SiteId) -> Site {
        self.locate(kernel.sites[site].span)
    }

    /// The program as one text that a driver accepts, with no include, define or annotation left.
    #[doc(hidden)]
    pub fn standalone_source(&self) -> String {
        String::new()
    }
}
