//! The short table of barrier states.

use kernrace_build::internal::printable;
use kernrace_runtime::Trace;

const GROUPS: usize = 2;
const STATES: usize = 6;

/// The first states of the first groups, and each state at which a group diverged first.
pub(super) fn barrier_states(trace: &Trace) -> String {
    let size: u64 = trace.local_size.iter().product();
    let diverged = trace.groups.iter().position(|group| group.states.iter().any(|state| !state.absent.is_empty()));
    let mut rows = vec![["group", "#", "barrier", "fences", "arrived", "local memory"].map(String::from)];
    for (_, group) in trace.groups.iter().enumerate().filter(|(index, _)| *index < GROUPS || diverged == Some(*index)) {
        let dimensions = trace.global_size.iter().rposition(|&size| size > 1).unwrap_or(0) + 1;
        let id: Vec<_> = group.id[..dimensions].iter().map(u64::to_string).collect();
        for (index, state) in
            group.states.iter().enumerate().filter(|(index, it)| *index < STATES || !it.absent.is_empty())
        {
            let place = &trace.barriers[state.barrier];
            let fences = ["none", "local", "global", "both"]
                [usize::from(state.local_fence) + 2 * usize::from(state.global_fence)];
            rows.push([
                id.join(","),
                (index + 1).to_string(),
                printable(&format!("{}:{}", place.file, place.line)).into_owned(),
                fences.into(),
                format!("{} of {size}", state.arrived),
                if trace.local_memory.is_empty() { "none".into() } else { state.digest.clone() },
            ]);
        }
    }
    if rows.len() == 1 {
        return String::new();
    }
    let widths: [usize; 6] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let mut text = String::new();
    for row in &rows {
        let cells: Vec<_> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        text = text + cells.join("  ").trim_end() + "\n";
    }
    let (shown, recorded) = (rows.len() - 1, trace.groups.iter().map(|group| group.states.len()).sum::<usize>());
    let is_cut = trace.groups_left_out > 0 || trace.groups.iter().any(|group| group.states_left_out > 0);
    if shown < recorded || is_cut {
        let cut = if is_cut { ", and there was no room for the rest" } else { "" };
        text += &format!("{shown} of {recorded} recorded barrier states{cut}\n");
    }
    text + "\n"
}
