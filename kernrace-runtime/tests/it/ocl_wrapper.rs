//! The wrapper for `ocl`.

use kernrace_runtime::Error;
use kernrace_runtime::ocl::{Kernel, Program};
use ocl::{Buffer, Context, Device, Event, EventList, Platform, Queue};

use crate::support::{all, device, summary};

#[test]
fn kernels_take_ocls_buffers_events_and_program_builder() -> ocl::Result<()> {
    device("pocl");
    let platform =
        Platform::list().into_iter().find(|it| it.name().is_ok_and(|name| name.starts_with("Portable"))).unwrap();
    let context = Context::builder().platform(platform).devices(Device::first(platform)?).build()?;
    let queue = Queue::new(&context, context.devices()[0], None)?;
    let source = "kernel void k(global uint *data, local uint *near, uint distance) {
            near[get_local_id(0)] = data[get_global_id(0)] + STEP;
            data[get_global_id(0)] = near[get_local_id(0) ^ distance];
        }";
    let program = Program::with_settings(ocl::Program::builder().src(source).cmplr_def("STEP", 3), &context, all())?;
    let data = Buffer::<u32>::builder().queue(queue.clone()).len(16).fill_val(1).build()?;
    let mut builder = Kernel::builder();
    builder
        .program(&program)
        .name("k")
        .queue(queue)
        .global_work_size(16)
        .local_work_size(8)
        .arg(&data)
        .arg_local::<u32>(8);
    assert_eq!(builder.build().err().unwrap().to_string(), "`k` takes 3 arguments, but the launch has 2");
    let kernel = builder.arg_named("distance", 0u32).build()?;

    let (mut first, mut both, mut values) = (Event::empty(), EventList::new(), vec![0; 16]);
    unsafe {
        kernel.cmd().enew(&mut first).enq()?;
        kernel.cmd().global_work_size(8).global_work_offset(8).ewait(&first).enew(&mut both).enq()?;
    }
    data.read(&mut values).ewait(&both).enq()?;
    assert_eq!((values[7], values[8]), (4, 7));

    kernel.set_arg("distance", 1u32)?;
    let Err(Error::Fault(report)) = (unsafe { kernel.enq() }) else { panic!("the race is missed") };
    assert_eq!(summary(&report), "data-race 2 3");
    Ok(())
}
