//! Times each workload as a plain launch of `opencl3` and in each mode, and prints one line of JSON
//! for it. `cargo xtask bench device` makes the table.
#![allow(unsafe_code)]

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use kernrace_runtime::sim::{Data, Options, Simulation};
use kernrace_runtime::{DeviceName, Mode, Outcome, Settings, opencl3 as watched};
use opencl3::command_queue::{CL_QUEUE_PROFILING_ENABLE, CommandQueue};
use opencl3::context::Context;
use opencl3::event::Event;
use opencl3::memory::{Buffer, CL_MEM_COPY_HOST_PTR};
use serde_json::json;

/// Each workload with the position of the buffer that it writes.
const WORKLOADS: [(&str, usize); 5] = [("histogram", 1), ("matmul", 2), ("reduce", 1), ("saxpy", 1), ("stencil", 1)];
const ROUNDS: usize = 15;
const WARM_UPS: usize = 5;

enum Passed {
    Buffer(Buffer<u8>),
    Word([u8; 4]),
}

/// Sets the arguments and sizes on either crate's builder.
macro_rules! describe {
    ($launch:expr, $arguments:expr, $simulation:expr) => {{
        let mut launch = $launch;
        for argument in $arguments {
            match argument {
                Passed::Buffer(buffer) => launch.set_arg(buffer),
                Passed::Word(word) => launch.set_arg(word),
            };
        }
        launch.set_global_work_sizes(&$simulation.global_size).set_local_work_sizes(&$simulation.local_size);
        launch
    }};
}

fn main() -> Result<(), Box<dyn Error>> {
    let device = kernrace_runtime::choose_device(None)?;
    let context = Context::from_device(&device)?;
    let queue = CommandQueue::create_default(&context, CL_QUEUE_PROFILING_ENABLE)?;
    for (name, written) in WORKLOADS {
        let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads").join(name);
        let [source, text] = ["cl", "sim"].map(|extension| std::fs::read_to_string(file.with_extension(extension)));
        let (source, text) = (source?, text?);
        let simulation = Simulation::parse(&text).map_err(|error| error.message)?;
        let reader = |path: &Path| std::fs::read_to_string(path);
        let options = Options { device, source: &source, build_options: "", settings: Settings::new(), reader };
        let prepared = simulation.prepare(options).map_err(|error| format!("{error:?}"))?;
        let mut arguments = Vec::new();
        for data in prepared.data() {
            arguments.push(match data {
                // SAFETY: the driver copies the bytes during the call.
                Data::Buffer { bytes, .. } => Passed::Buffer(unsafe {
                    Buffer::create(&context, CL_MEM_COPY_HOST_PTR, bytes.len(), bytes.as_ptr().cast_mut().cast())?
                }),
                Data::Value(bytes) => Passed::Word(bytes[..].try_into()?),
                _ => return Err("a workload takes only buffers and words".into()),
            });
        }
        let Data::Buffer { bytes: written, .. } = &prepared.data()[written] else { return Err("no buffer".into()) };

        let plain = opencl3::program::Program::create_and_build_from_source(&context, &source, "")?;
        let plain = opencl3::kernel::Kernel::create(&plain, name)?;
        let mut kernels = Vec::new();
        for mode in [Mode::Off, Mode::Unproved, Mode::All] {
            let program = watched::Program::with_settings(&context, &[&source], "", Settings::new().mode(mode))?;
            kernels.push(watched::Kernel::create(&program, name)?);
        }

        let mut shadow_bytes = 0;
        let mut launch = |kernel: Option<&watched::Kernel>| -> Result<Event, Box<dyn Error>> {
            // SAFETY: the arguments are alive, and the workloads stay within their buffers.
            unsafe {
                let Some(kernel) = kernel else {
                    let mut launch = describe!(opencl3::kernel::ExecuteKernel::new(&plain), &arguments, simulation);
                    return Ok(launch.enqueue_nd_range(&queue)?);
                };
                let (event, pending) =
                    describe!(watched::ExecuteKernel::new(kernel), &arguments, simulation).start(&queue)?;
                let report = pending.finish()?;
                assert!(matches!(report.outcome, Outcome::Clean | Outcome::Unwatched), "{report}");
                shadow_bytes = report.shadow_bytes.max(shadow_bytes);
                Ok(event)
            }
        };
        // The modes take turns, so that a busy moment of the machine falls on all of them.
        let mut times: [[Vec<f64>; 2]; 4] = Default::default();
        for _ in 0..ROUNDS {
            for (times, kernel) in times.iter_mut().zip([None].into_iter().chain(kernels.iter().map(Some))) {
                // The launch before has filled the caches with its own data.
                for _ in 0..WARM_UPS {
                    launch(kernel)?.wait()?;
                }
                let start = Instant::now();
                let event = launch(kernel)?;
                event.wait()?;
                times[1].push(start.elapsed().as_secs_f64());
                times[0].push((event.profiling_command_end()? - event.profiling_command_start()?) as f64 * 1e-9);
            }
        }
        let medians = times.map(|times| {
            times.map(|mut times| {
                times.sort_by(f64::total_cmp);
                times[ROUNDS / 2]
            })
        });
        let [plain, off, unproved, all] = medians.map(|[kernel, launch]| json!({ "kernel": kernel, "launch": launch }));
        let (device, written_bytes) = (DeviceName::of(&device)?.to_string(), written.len());
        let line = json!({
            "workload": name, "device": device, "plain": plain, "off": off, "unproved": unproved, "all": all,
            "shadow_bytes": shadow_bytes, "written_bytes": written_bytes,
        });
        println!("{line}");
    }
    Ok(())
}
