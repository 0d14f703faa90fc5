//! A parsed and type-checked program.

use std::collections::{HashMap, HashSet};

use crate::report::{Error, Note, Site};
use crate::sema::{self, FunctionId, Parsed, Problem, Scopes, Unit};
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::{self, Edit, Macros, Pragma, Preprocessed, SourceMap, Token};
use crate::{AllowComment, CompileOptions, Includes, SourceFile, Standard, ir, lower};

/// OpenCL C that has been preprocessed, parsed and type-checked.
///
/// ```
/// use kernrace_core::{CompileOptions, NoIncludes, Program, SourceFile};
///
/// let file = SourceFile::new("fill.cl", "kernel void fill(global int *a) { a[get_global_id(0)] = 0; }");
/// let program = Program::compile(&[file], &CompileOptions::default(), &NoIncludes).unwrap();
/// assert_eq!(program.kernel_names(), ["fill"]);
/// ```
#[derive(Debug)]
pub struct Program {
    unit: Unit,
    kernels: HashMap<String, FunctionId>,
    tokens: Vec<Token>,
    map: SourceMap,
    allow_comments: Vec<AllowComment>,
    // For printing the program.
    pragmas: Vec<Pragma>,
    edits: Vec<Edit>,
    // For reading requirements.
    macros: Macros,
    scopes: Scopes,
    standard: Standard,
}

impl Program {
    /// Reads `files`, one after the other, as one program.
    pub fn compile(
        files: &[SourceFile],
        options: &CompileOptions,
        includes: &dyn Includes,
    ) -> Result<Self, Vec<Error>> {
        let Preprocessed { tokens, pragmas, remarks, names, map, macros } =
            syntax::preprocess(files, options, includes).map_err(|error| vec![*error])?;
        let Parsed { unit, scopes, edits, problems } =
            with_room(|| sema::parse(&tokens, &pragmas, names, options)).map_err(|panic| vec![crashed(&panic)])?;
        let mut seen = HashSet::new();
        let allow_comments =
            remarks.into_iter().filter(|remark| seen.insert(remark.1.clone())).filter_map(AllowComment::read).collect();
        let kernels = unit.kernels().map(|id| (unit.names.text(unit.functions[id].name).to_owned(), id)).collect();
        let program = Self {
            unit,
            kernels,
            tokens,
            map,
            allow_comments,
            pragmas,
            edits,
            macros,
            scopes,
            standard: options.standard,
        };
        if problems.is_empty() {
            Ok(program)
        } else {
            Err(problems.into_iter().map(|problem| program.error(problem)).collect())
        }
    }

    /// The names of the kernels that the program defines, in source order.
    pub fn kernel_names(&self) -> Vec<&str> {
        self.unit.kernels().map(|id| self.unit.names.text(self.unit.functions[id].name)).collect()
    }

    /// Whether the program defines a kernel of that name.
    #[doc(hidden)]
    pub fn has_kernel(&self, name: &str) -> bool {
        self.kernels.contains_key(name)
    }

    /// The comments that accept findings, outside skipped `#if` branches.
    pub fn allow_comments(&self) -> &[AllowComment] {
        &self.allow_comments
    }

    /// The typed tree.
    #[doc(hidden)]
    pub fn unit(&self) -> &Unit {
        &self.unit
    }

    /// The source text at the place that [`Self::locate`] gives for `span`.
    #[doc(hidden)]
    pub fn snippet(&self, span: Span) -> &str {
        self.map.snippet(self.tokens_of(span)).unwrap_or_default()
    }

    /// Translates one kernel into the command language, with no requirement.
    #[doc(hidden)]
    pub fn lower(&self, kernel: &str) -> Result<ir::Kernel, Error> {
        let id = self.kernel(kernel)?;
        with_room(|| lower::kernel(&self.unit, id))
            .map_err(|panic| crashed(&panic))?
            .map_err(|problem| self.error(*problem))
    }

    /// Reads `text` in the scope of the kernel's parameters and adds it to the requirements.
    #[doc(hidden)]
    pub fn require(&self, kernel: &mut ir::Kernel, text: &str) -> Result<(), Error> {
        let (id, name) = (self.kernel(&kernel.name)?, kernel.name.clone());
        let unusable = |message: &str| Error::new(format!("in the requirement `{text}` of `{name}`: {message}"));
        let Preprocessed { tokens, names, map, .. } =
            syntax::preprocess_fragment(text, self.unit.names.clone(), self.macros.clone())
                .map_err(|error| unusable(&error.message))?;
        let written =
            |span: Span| map.snippet(&tokens[span.start as usize..span.end as usize]).unwrap_or(text).to_owned();
        let outcome = with_room(|| {
            let (unit, parameters, condition) =
                sema::parse_requirement(&tokens, names, (&self.unit, &self.scopes), id, self.standard)?;
            lower::requirement(&unit, &parameters, condition, kernel, text.trim(), &written)
        });
        outcome.map_err(|panic| crashed(&panic))?.map_err(|problem| {
            let names: Vec<&str> = kernel.parameters.iter().map(|parameter| parameter.name.as_str()).collect();
            let help = match problem.message.ends_with("is not declared") {
                true if names.is_empty() => Some("the kernel has no parameters".to_owned()),
                true => Some(format!("the kernel's parameters are `{}`", names.join("`, `"))),
                false => problem.help,
            };
            Error { help, ..unusable(&problem.message) }
        })
    }

    /// Where the user sees `span`, with the definitions of the macros involved as notes.
    #[doc(hidden)]
    pub fn locate(&self, span: Span) -> Site {
        self.map.site(self.tokens_of(span), &self.unit.names).unwrap_or_default()
    }

    /// Where the user sees a command, with the macros and the call chain as notes.
    #[doc(hidden)]
    pub fn site(&self, kernel: &ir::Kernel, site: ir::SiteId) -> Site {
        let mut located = self.locate(kernel.sites[site].span);
        let mut call = kernel.sites[site].call;
        while let Some(ir::Call { callee, site }) = call.map(|call| &kernel.calls[call]) {
            let caller = self.locate(site.span);
            located.notes.push(Note::new(format!("in `{callee}`, called here"), caller.location));
            located.notes.extend(caller.notes);
            call = site.call;
        }
        located
    }

    /// The program as one text that a driver accepts, with no include, define or annotation left.
    #[doc(hidden)]
    pub fn standalone_source(&self) -> String {
        syntax::print_tokens(&self.tokens, &self.pragmas, &self.edits, &self.map, &self.unit.names)
    }

    fn kernel(&self, name: &str) -> Result<FunctionId, Error> {
        self.kernels.get(name).copied().ok_or_else(|| Error::new(format!("no kernel is named `{name}`")))
    }

    fn tokens_of(&self, span: Span) -> &[Token] {
        self.tokens.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    fn error(&self, problem: Problem) -> Error {
        let site = self.map.site(self.tokens_of(problem.span), &self.unit.names).map(Box::new);
        Error { site, help: problem.help, ..Error::new(problem.message) }
    }
}

fn crashed(panic: &str) -> Error {
    Error::new(format!("kernrace failed while reading the program: {panic}"))
        .with_help("this is a bug in kernrace; please report it")
}
