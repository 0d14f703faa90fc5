//! Prints the whole program, with the kernel that the host launches.
//!
//! That kernel takes the user's arguments and then: the log, the table, the cells of global memory,
//! the cells of local memory and the trace. The table has the numbers that only a launch knows.

use std::fmt::Write;

use kernrace_core::sema::{AddressSpace, Unit};
use kernrace_core::source::Span;

use super::layout::Layout;
use super::library::library;
use super::printer::{Frame, Printer};
use super::survey::{Origin, Survey};
use super::types::{TypeNames, space_name};

/// The name of the kernel in the rewritten program.
pub(crate) const ENTRY_NAME: &str = "kernrace_watched";

/// What the table starts with. The length in bytes and the first cell of each object follow.
const TABLE_HEAD: [&str; 6] =
    ["NOTHING", "GLOBAL_CELLS", "ALL_LOCAL_CELLS", "TRACE_GROUPS", "TRACE_BARRIERS", "TRACE_WORDS"];

/// An instrumented program.
pub(crate) struct Rewritten {
    pub source: String,
    /// The branches and jumps that can send a work-item past a barrier, numbered from 1.
    pub causes: Vec<Span>,
}

pub(crate) fn print(unit: &Unit, survey: &Survey, layout: &Layout) -> Rewritten {
    let mut printer = Printer {
        unit,
        survey,
        layout,
        types: TypeNames::new(unit, layout.quirks.lacks_doubles),
        checks: String::new(),
        causes: Vec::new(),
        serial: 0,
        resumptions: 0,
        frame: Frame::default(),
    };
    let mut statics = String::new();
    for &variable in &survey.reach.statics {
        match unit.variables[variable].ty.space {
            AddressSpace::Local => {}
            AddressSpace::Private => statics += &(printer.definition(variable) + "\n"),
            space => statics += &format!("{} {}\n", space_name(space), printer.definition(variable)),
        }
    }
    let functions: String = survey.reach.functions.iter().map(|&function| printer.function(function)).collect();
    let entry = printer.entry();
    let library = library(survey, layout, &printer.facts());

    let pragmas = unit.pragmas.iter().filter(|pragma| !pragma.trim_end().ends_with("disable"));
    let mut source: String = pragmas.map(|pragma| format!("#pragma {pragma}\n")).collect();
    source.extend([library, printer.types.finish(), statics, printer.checks, functions, entry]);
    Rewritten { source, causes: printer.causes }
}

impl Printer<'_> {
    /// The macros through which the library knows the kernel's objects.
    fn facts(&self) -> String {
        let mut text = String::new();
        for (index, name) in TABLE_HEAD.iter().enumerate() {
            let _ = writeln!(text, "#define KR_{name} (kr->table[{index}])");
        }
        for (offset, name) in ["BYTES", "FIRST_CELL"].iter().enumerate() {
            let _ =
                writeln!(text, "#define KR_{name}(object) (kr->table[{} + 2 * (object)])", TABLE_HEAD.len() + offset);
        }
        let (mut fields, mut locals, mut is_fixed) = (String::new(), String::new(), true);
        for (index, object) in self.survey.objects.iter().enumerate() {
            let _ = write!(fields, " {} uchar *object_{index};", space_name(object.space));
            if object.space == AddressSpace::Local {
                let _ = write!(locals, " KR_LOCAL_OBJECT(kr->object_{index}, {})", self.bytes(index));
                is_fixed &= matches!(object.origin, Origin::Declared(_));
            }
        }
        let fixed_cells = self.layout.fixed_local_cells(self.unit, self.survey).1;
        let local_cells = if is_fixed { format!("{fixed_cells}u") } else { "((uint)KR_ALL_LOCAL_CELLS)".into() };
        let _ = writeln!(text, "#define KR_LOCAL_CELLS {local_cells}");
        text + &format!("#define KR_OBJECT_FIELDS{fields}\n#define KR_LOCAL_OBJECTS{locals}\n")
    }

    fn entry(&mut self) -> String {
        let (unit, survey) = (self.unit, self.survey);
        let kernel = &unit.functions[survey.kernel];
        self.frame = Frame::default();
        let mut text = String::from("__kernel ");
        if let Some([x, y, z]) = kernel.required_local_size {
            let _ = write!(text, "__attribute__((reqd_work_group_size({x}, {y}, {z}))) ");
        }
        let _ = write!(text, "void {ENTRY_NAME}(");
        let mut call = format!("{}(kr", self.function_name(survey.kernel));
        for (position, &parameter) in kernel.parameters.iter().enumerate() {
            let _ = write!(text, "{}, ", self.declarator(parameter));
            let _ = write!(call, ", {}", self.variable_name(parameter));
            if let Some(object) = survey.object_of(Origin::Image(position)) {
                let _ = write!(call, ", {object}");
            }
        }
        text += "__global uint *kr_records, __global const ulong *restrict kr_table, __global uint *kr_global_cells, \
                 KR_LOCAL_SPACE uint *kr_local_cells, __global uint *kr_trace)\n{\n";

        self.line("kr_item kr_own;\nKR_SELF = &kr_own;");
        for name in ["records", "table", "global_cells", "local_cells", "trace"] {
            self.line(format!("kr->{name} = kr_{name};"));
        }
        if survey.needs_votes {
            self.line("__local uint kr_votes[KR_VOTE_WORDS];\nkr->votes = kr_votes;");
        }
        if survey.has_copies {
            self.line("__local ulong kr_copies[2 * KR_COPY_SLOTS * KR_SIDE_WORDS];\nkr->copies = kr_copies;");
        }
        for (index, object) in survey.objects.iter().enumerate() {
            match object.origin {
                Origin::Buffer(position) => {
                    let (space, name) = (space_name(object.space), self.variable_name(kernel.parameters[position]));
                    self.line(format!("kr->object_{index} = ({space} uchar *){name};"));
                }
                Origin::Declared(variable) if survey.reach.statics.contains(&variable) => {
                    if object.space == AddressSpace::Local {
                        let declarator = self.declarator(variable);
                        self.line(format!("__local {declarator};"));
                    }
                    self.register(variable);
                }
                _ => self.line(format!("kr->object_{index} = 0;")),
            }
        }
        format!("{text}{}kr_start(kr);\n{call});\nkr_finish(kr);\n}}\n", self.frame.body)
    }
}
