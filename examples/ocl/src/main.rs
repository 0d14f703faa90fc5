//! Sums blocks of numbers on a device: `cargo run -p watched-ocl --features ocl`.
//!
//! With the argument `forgetful` the kernel lacks a barrier, and a debug build says where it races.

use std::error::Error;

// These two would otherwise come from `ocl`.
use kernrace_runtime::ocl::{Kernel, Program};
use ocl::core::DeviceId;
use ocl::{Buffer, Context, Device, Platform, Queue};

const BLOCK: usize = 64;

fn main() -> Result<(), Box<dyn Error>> {
    // Any device of `ocl` will do. This one follows KERNRACE_DEVICE.
    let chosen = kernrace_runtime::choose_device(None)?;
    // SAFETY: both handles come from the same OpenCL library.
    let (platform, device) = unsafe {
        (
            Platform::new(ocl::core::PlatformId::from_raw(chosen.platform()?)),
            Device::from(DeviceId::from_raw(chosen.id())),
        )
    };
    let context = Context::builder().platform(platform).devices(device).build()?;
    let queue = Queue::new(&context, device, None)?;

    let is_forgetful = std::env::args().any(|argument| argument == "forgetful");
    let mut builder = ocl::Program::builder();
    builder
        .src(include_str!("../kernels/sum.cl"))
        .cmplr_def("BLOCK", BLOCK as i32)
        .cmplr_def("FORGETFUL", is_forgetful.into());
    let program = Program::build(&builder, &context)?;

    let numbers: Vec<u32> = (1..=4 * BLOCK as u32).collect();
    let values = Buffer::builder().queue(queue.clone()).len(numbers.len()).copy_host_slice(&numbers).build()?;
    let sums = Buffer::<u32>::builder().queue(queue.clone()).len(4).build()?;
    let kernel = Kernel::builder()
        .program(&program)
        .name("sum")
        .queue(queue)
        .global_work_size(numbers.len())
        .local_work_size(BLOCK)
        .arg(&values)
        .arg(&sums)
        .build()?;
    // SAFETY: the kernel stays within its buffers.
    unsafe { kernel.enq()? };

    let mut result = vec![0; 4];
    sums.read(&mut result).enq()?;
    println!("{result:?}");
    Ok(())
}
