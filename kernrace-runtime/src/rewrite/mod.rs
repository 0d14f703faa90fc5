//! Prints a kernel as OpenCL C that watches itself.
//!
//! A [`Survey`] holds what is true of the kernel for every launch, and a [`Layout`] what one launch
//! adds. [`print`] joins them with the library in `device/`.

mod access;
mod builtin;
mod entry;
mod expr;
mod layout;
mod library;
mod lockstep;
mod place;
mod printer;
mod reach;
mod scan;
mod stmt;
mod survey;
mod targets;
mod types;
mod uniform;
mod walk;

use kernrace_core::{Program, stack::with_room};

pub(crate) use entry::{ENTRY_NAME, print};
pub(crate) use layout::{Layout, Quirks, Request};
pub(crate) use library::{LogShape, RecordKind};
pub(crate) use survey::{Gap, Object, Origin, Role, Survey};

/// Each kernel's name with its text as it is instrumented for 64 groups of 64, or why it cannot be.
/// This needs no device, and may change in any release.
pub fn sample(program: &Program) -> Vec<(String, Result<String, String>)> {
    let unit = program.unit();
    let rewrite = |kernel| {
        let survey = Survey::of(unit, kernel).map_err(|gap| gap.message)?;
        let (wanted, states) = (vec![true; survey.objects.len()], crate::BarrierStates::Digests);
        let layout =
            Layout::new(&survey, &Request { wanted, group_size: 64, groups: 64, states, ..Request::default() })?;
        Ok(print(unit, &survey, &layout).source)
    };
    let name = |kernel| unit.names.text(unit.functions[kernel].name).to_owned();
    unit.kernels().map(|kernel| (name(kernel), with_room(|| rewrite(kernel)).and_then(|text| text))).collect()
}
