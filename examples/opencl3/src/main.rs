//! Reorders four values on a device: `cargo run -p watched-opencl3 -- 2 0 3 1`.
//!
//! The build script proves the kernel for places that differ. A debug build refuses a launch whose
//! places do not, and one that writes outside its buffer fails too.

use std::error::Error;

use kernrace_runtime::Settings;
// These three would otherwise come from `opencl3::kernel` and `opencl3::program`.
use kernrace_runtime::opencl3::{ExecuteKernel, Kernel, Program};
use opencl3::command_queue::CommandQueue;
use opencl3::context::Context;
use opencl3::memory::{Buffer, CL_MEM_COPY_HOST_PTR};
use opencl3::types::CL_BLOCKING;

const SOURCE: &str = include_str!("../kernels/reorder.cl");

fn main() -> Result<(), Box<dyn Error>> {
    let places: Vec<u32> = std::env::args().skip(1).map(|place| place.parse()).collect::<Result<_, _>>()?;
    let mut places: [u32; 4] = places.try_into().map_err(|_| "give four places, such as: 2 0 3 1")?;
    let mut values = [0.5f32, 1.5, 2.5, 3.5];

    let context = Context::from_device(&kernrace_runtime::choose_device(None)?)?;
    let queue = CommandQueue::create_default(&context, 0)?;
    let settings = Settings::new().report(kernrace_runtime::include_report!()).source_name("kernels/reorder.cl");
    let program = Program::with_settings(&context, &[SOURCE], "", settings)?;
    let kernel = Kernel::create(&program, "reorder")?;

    // SAFETY: each buffer is as long as the array that it is copied from or to.
    unsafe {
        let from = Buffer::<f32>::create(&context, CL_MEM_COPY_HOST_PTR, 4, values.as_mut_ptr().cast())?;
        let places = Buffer::<u32>::create(&context, CL_MEM_COPY_HOST_PTR, 4, places.as_mut_ptr().cast())?;
        let to = Buffer::<f32>::create(&context, 0, 4, std::ptr::null_mut())?;
        let done = ExecuteKernel::new(&kernel)
            .set_arg(&from)
            .set_arg(&places)
            .set_arg(&to)
            .set_global_work_size(4)
            .enqueue_nd_range(&queue)?;
        queue.enqueue_read_buffer(&to, CL_BLOCKING, 0, &mut values, &[done.get()])?;
    }
    println!("{values:?}");
    Ok(())
}
