//! Launches OpenCL kernels so that data races, barrier divergence and accesses out of bounds are
//! seen on the device, whichever schedule it runs.
//!
//! An application swaps three types of its binding for those in [`opencl3`] or, with the feature
//! of that name, in `ocl`. The context, the queue, the buffers and the events stay its own.
//!
//! ```
//! use kernrace_runtime::opencl3::{ExecuteKernel, Kernel, Program};
//! use kernrace_runtime::{Error, Mode, Settings};
//! use opencl3::{command_queue::CommandQueue, context::Context, memory::Buffer};
//!
//! let context = Context::from_device(&kernrace_runtime::choose_device(None)?)?;
//! let queue = CommandQueue::create_default(&context, 0)?;
//! let source = "kernel void halve(global uint *out) { out[get_global_id(0) / 2] = get_global_id(0); }";
//! let program = Program::with_settings(&context, &[source], "", Settings::new().mode(Mode::All))?;
//! let kernel = Kernel::create(&program, "halve")?;
//!
//! let launch = unsafe {
//!     let out = Buffer::<u32>::create(&context, 0, 32, std::ptr::null_mut())?;
//!     ExecuteKernel::new(&kernel).set_arg(&out).set_global_work_size(64).enqueue_nd_range(&queue)
//! };
//! let Err(Error::Fault(report)) = launch else { panic!("two work-items write each element") };
//! assert_eq!(report.findings[0].code.name(), "data-race");
//! # Ok::<(), Error>(())
//! ```

mod driver;
mod error;
mod launch;
#[cfg(feature = "ocl")]
pub mod ocl;
pub mod opencl3;
mod report;
mod rewrite;
mod settings;
#[doc(hidden)]
pub mod sim;
mod source;
mod trace;

pub use driver::{DeviceName, choose_device, devices};
pub use error::{Error, Result};
pub use kernrace_core::report::{Certainty, Code, Finding, Level, Location, Site, Verdict};
pub use launch::Pending;
pub use report::{CrossCheck, LaunchReport, Outcome, Remark, Sighting};
#[doc(hidden)]
pub use rewrite::sample;
pub use settings::{BarrierStates, Mode, OnFault, Settings};
pub use trace::{BarrierState, GroupTrace, LocalObject, Trace};

/// The report that `kernrace_build` left for this package, as text for [`Settings::report`].
#[macro_export]
macro_rules! include_report {
    () => {
        include_str!(concat!(env!("OUT_DIR"), "/kernrace-report.json"))
    };
}
