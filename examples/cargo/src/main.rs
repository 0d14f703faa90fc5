//! Says how well a file may compress, from a histogram of its bytes that an OpenCL device counts.
//!
//! Nothing here mentions kernrace: build.rs has checked the kernel before this file is compiled.

use std::error::Error;
use std::ptr::null_mut;

use opencl3::command_queue::CommandQueue;
use opencl3::context::Context;
use opencl3::device::{CL_DEVICE_TYPE_ALL, Device, get_all_devices};
use opencl3::kernel::{ExecuteKernel, Kernel};
use opencl3::memory::{Buffer, CL_MEM_READ_ONLY, CL_MEM_READ_WRITE};
use opencl3::program::Program;
use opencl3::types::CL_BLOCKING;

const BINS: usize = 256;
const GROUPS: usize = 64;

fn histogram(bytes: &[u8]) -> Result<[u32; BINS], Box<dyn Error>> {
    let mut counts = [0; BINS];
    let length = u32::try_from(bytes.len()).map_err(|_| "the file is larger than 4 GiB")?;
    if length == 0 {
        return Ok(counts);
    }
    let device = *get_all_devices(CL_DEVICE_TYPE_ALL)?.first().ok_or("there is no OpenCL device")?;
    let context = Context::from_device(&Device::new(device))?;
    let queue = CommandQueue::create_default(&context, 0)?;
    let program = Program::create_and_build_from_source(&context, include_str!("../kernels/count_bytes.cl"), "")?;
    let kernel = Kernel::create(&program, "count_bytes")?;

    // SAFETY: opencl3 marks these calls unsafe. Each buffer is as long as the slice that it is copied
    // from or to, each copy blocks, and the arguments have the types of the kernel's parameters.
    unsafe {
        let mut input = Buffer::<u8>::create(&context, CL_MEM_READ_ONLY, bytes.len(), null_mut())?;
        let mut total = Buffer::<u32>::create(&context, CL_MEM_READ_WRITE, BINS, null_mut())?;
        queue.enqueue_write_buffer(&mut input, CL_BLOCKING, 0, bytes, &[])?;
        queue.enqueue_write_buffer(&mut total, CL_BLOCKING, 0, &counts, &[])?;
        ExecuteKernel::new(&kernel)
            .set_arg(&input)
            .set_arg(&total)
            .set_arg(&length)
            .set_local_work_size(BINS)
            .set_global_work_size(BINS * GROUPS)
            .enqueue_nd_range(&queue)?;
        queue.enqueue_read_buffer(&total, CL_BLOCKING, 0, &mut counts, &[])?;
    }
    Ok(counts)
}

fn bits_per_byte(counts: &[u32]) -> f64 {
    let total: f64 = counts.iter().copied().map(f64::from).sum();
    let shares = counts.iter().filter(|&&count| count > 0).map(|&count| f64::from(count) / total);
    shares.fold(0.0, |bits, share| bits - share * share.log2())
}

fn main() -> Result<(), Box<dyn Error>> {
    let file = std::env::args().nth(1).ok_or("usage: byte-entropy FILE")?;
    let bytes = std::fs::read(&file).map_err(|error| format!("cannot read {file}: {error}"))?;
    println!("{file}: {:.2} bits per byte", bits_per_byte(&histogram(&bytes)?));
    Ok(())
}

#[test]
fn four_equally_likely_bytes_carry_two_bits() {
    let counts = histogram(&b"acgt".repeat(10_000)).unwrap();
    assert_eq!(counts[usize::from(b'g')], 10_000);
    assert_eq!(bits_per_byte(&counts), 2.0);
}
