//! How time and memory follow the size of the problem, on generated kernels that all verify.

use anyhow::Result;

use super::measure::{self, Cost};
use super::{Bench, speed};
use crate::shell;

/// A kernel in which neighbours exchange values `trips` times, around a loop of as many steps.
fn looping(name: &str, trips: u64) -> String {
    format!(
        "kernel void {name}(global float *data, local float *tile) {{
    size_t id = get_local_id(0);
    float value = data[get_global_id(0)];
    for (int trip = 0; trip < {trips}; trip++) {{
        tile[id] = value;
        barrier(CLK_LOCAL_MEM_FENCE);
        for (int step = 0; step < {trips}; step++)
            value += tile[(id + step) % get_local_size(0)];
        barrier(CLK_LOCAL_MEM_FENCE);
    }}
    data[get_global_id(0)] = value;
}}\n"
    )
}

fn with_barriers(count: u64) -> String {
    let exchange = |step: u64| {
        format!(
            "    tile[id] = value;\n    barrier(CLK_LOCAL_MEM_FENCE);
    value += tile[(id + {step}) % 256];\n    barrier(CLK_LOCAL_MEM_FENCE);\n"
        )
    };
    let body: String = (1..=count / 2).map(exchange).collect();
    format!(
        "kernel void barriers(global int *data) {{\n    local int tile[256];\n    size_t id = get_local_id(0);
    int value = data[get_global_id(0)];\n{body}    data[get_global_id(0)] = value;\n}}\n"
    )
}

/// Each work-item reads and writes its own record of `count / 2` elements, with no barrier.
fn with_accesses(count: u64) -> String {
    let length = count / 2;
    let update = |at: u64| format!("    data[record + {at}] = 3 * data[record + {}] + {at};\n", (at + 1) % length);
    let body: String = (0..length).map(update).collect();
    format!("kernel void accesses(global int *data) {{\n    size_t record = get_global_id(0) * {length};\n{body}}}\n")
}

fn check_text(bench: &Bench, text: &str, groups: u64) -> Result<Cost> {
    shell::write(&bench.scratch.path().join("grown.cl"), text)?;
    let mut check = bench.check();
    check.args(["grown.cl", "--no-config", "--deny", "conditional,unproved", "-j", "1", "--local-size", "256"]);
    measure::cost(check.args(["--num-groups", &groups.to_string()]), 0)
}

fn check_project(bench: &Bench, files: usize) -> Result<Cost> {
    let folder = bench.scratch.path().join(format!("project-{files}"));
    speed::write_project(&folder, files)?;
    measure::cost(bench.check().args(["-j", "1"]).arg(folder), 0)
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let kernels =
        |count: u64| (0..count).map(|number| looping(&format!("k{number}"), 100 + number)).collect::<String>();
    let text = |text: &str| check_text(bench, text, 64);
    let files = speed::gallery()?.len();
    let one = looping("k", 1000);
    // Each row: the small case, the large one, and how much more time and memory that may take.
    let rows = [
        ("1,000 times the launch".into(), text(&one)?, check_text(bench, &one, 64_000)?, 1.5, None),
        ("1,000 times the trip counts".into(), text(&one)?, text(&looping("k", 1_000_000))?, 1.5, None),
        ("400 barriers for 40".into(), text(&with_barriers(40))?, text(&with_barriers(400))?, 12.0, Some(12.0)),
        ("200 kernels for 20".into(), text(&kernels(20))?, text(&kernels(200))?, 12.0, Some(12.0)),
        (
            format!("{} files for {}", files * 20, files * 2),
            check_project(bench, files * 2)?,
            check_project(bench, files * 20)?,
            12.0,
            Some(12.0),
        ),
        (
            "400 accesses in an interval for 40".into(),
            text(&with_accesses(40))?,
            text(&with_accesses(400))?,
            30.0,
            None,
        ),
    ];
    for (name, small, large, most_time, most_memory) in &rows {
        bench.ratio(&format!("{name}: time"), (large.seconds, small.seconds), *most_time);
        if most_memory.is_some() {
            let from = format!("{:.1} MB against {:.1} MB", large.megabytes, small.megabytes);
            bench.row(&format!("{name}: memory"), large.megabytes / small.megabytes, "×", *most_memory, &from);
        }
    }
    let peak = rows.iter().map(|(_, _, large, ..)| large.megabytes).fold(0.0, f64::max);
    bench.row("peak memory on any generated input", peak, " MB", Some(200.0), "");
    Ok(())
}
