//! `kernrace check`.

use std::path::PathBuf;

use kernrace_build::internal::{Outcome, diagnostics};
use kernrace_core::report::Error;

use crate::formats::{self, Format};
use crate::selection::{self, Selection};
use crate::terminal::{self, Colour};
use crate::{Status, outputs};

#[derive(clap::Args)]
#[command(args_override_self = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// How to write the answer
    #[arg(long, default_value = "human", help_heading = "Output")]
    format: Format,
    /// Leave out the summary line
    #[arg(short, long, help_heading = "Output")]
    quiet: bool,
    /// Write each confirmed finding here as an Oclgrind .sim file with its source
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    emit_sim: Option<PathBuf>,
    /// Say on standard error how many programs were not in the cache
    #[arg(long, help_heading = "Output")]
    statistics: bool,
    /// Touch this file if the check passes, for a build system
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    stamp: Option<PathBuf>,
    /// List the files that the stamp depends on here, in Make's syntax
    #[arg(long, value_name = "FILE", requires = "stamp", help_heading = "Output")]
    depfile: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments, colour: Colour) -> Result<Status, Error> {
    let mut outcome = match arguments.selection.request() {
        Ok(mut request) => {
            request.simulations = arguments.emit_sim.is_some();
            selection::carry_out(&request)
        }
        Err(error) => Outcome { errors: vec![error], ..Outcome::default() },
    };
    if let Some(folder) = &arguments.emit_sim {
        outcome.errors.extend(outputs::write_simulations(folder, &outcome).err());
    }
    if let (Some(depfile), Some(stamp)) = (&arguments.depfile, &arguments.stamp) {
        outcome.errors.extend(outputs::write_depfile(depfile, stamp, &outcome).err());
    }

    let verbose = arguments.selection.verbose;
    let all = diagnostics(&outcome, verbose);
    formats::write(arguments.format, &outcome, &all, formats::Style { colour, verbose, quiet: arguments.quiet })?;
    if arguments.statistics {
        let fresh = outcome.programs - outcome.from_cache;
        terminal::remark(&format!("{fresh} of {} programs analysed anew\n", outcome.programs));
    }
    let status = Status::of(&outcome, &all);
    if let Some(stamp) = &arguments.stamp {
        outputs::update_stamp(stamp, status == Status::Clean)?;
    }
    Ok(status)
}
