//! The wrapper for `opencl3`, with an application's own context, queues, buffers and events.

use std::ptr::null_mut;

use kernrace_runtime::opencl3::{ExecuteKernel, Kernel, Program};
use kernrace_runtime::{Error, LaunchReport, Mode, OnFault, Outcome, Result, Settings};
use opencl3::command_queue::{CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE, CommandQueue};
use opencl3::context::Context;
use opencl3::event::{CL_COMPLETE, Event, create_user_event, set_user_event_status};
use opencl3::memory::{self, Buffer, CL_MEM_COPY_HOST_PTR, CL_MEM_READ_WRITE, Image};
use opencl3::types::{CL_BLOCKING, cl_image_desc, cl_image_format};

use crate::support::{DRIVERS, all, device, launch, summary};

const SHIFT: &str = "kernel void k(global const uint *from, global uint *to, uint distance) {
        to[get_global_id(0)] = from[get_global_id(0) + distance] + 1;
    }";

struct Host {
    context: Context,
    queue: CommandQueue,
}

impl Host {
    fn new(driver: &str, properties: u64) -> Self {
        let context = Context::from_device(&device(driver)).unwrap();
        Self { queue: CommandQueue::create_default(&context, properties).unwrap(), context }
    }

    /// The program is dropped at once, which the kernel must survive.
    fn kernel(&self, source: &str, settings: Settings) -> Kernel {
        Kernel::create(&Program::with_settings(&self.context, &[source], "", settings).unwrap(), "k").unwrap()
    }

    fn counting(&self, length: u32) -> Buffer<u32> {
        let mut values: Vec<u32> = (0..length).collect();
        let flags = CL_MEM_READ_WRITE | CL_MEM_COPY_HOST_PTR;
        unsafe { Buffer::create(&self.context, flags, values.len(), values.as_mut_ptr().cast()) }.unwrap()
    }

    fn read(&self, buffer: &Buffer<u32>, length: usize) -> Vec<u32> {
        let mut values = vec![0; length];
        unsafe { self.queue.enqueue_read_buffer(buffer, CL_BLOCKING, 0, &mut values, &[]) }.unwrap();
        values
    }

    fn shift(
        &self,
        kernel: &Kernel,
        [from, to]: [&Buffer<u32>; 2],
        distance: u32,
        items: usize,
    ) -> Result<LaunchReport> {
        let mut launch = ExecuteKernel::new(kernel);
        unsafe { launch.set_arg(from).set_arg(to).set_arg(&distance).set_global_work_size(items).start(&self.queue) }?
            .1
            .finish()
    }
}

fn fault(result: Result<LaunchReport>) -> LaunchReport {
    match result {
        Err(Error::Fault(report)) => *report,
        other => panic!("no fault: {other:?}"),
    }
}

#[test]
fn a_buffer_that_is_passed_twice_has_one_shadow() {
    for driver in DRIVERS {
        let host = Host::new(driver, 0);
        let (kernel, data) = (host.kernel(SHIFT, all()), host.counting(101));
        assert_eq!(host.shift(&kernel, [&data, &data], 0, 100).unwrap().outcome, Outcome::Clean);
        let report = fault(host.shift(&kernel, [&data, &data], 1, 100));
        assert_eq!((summary(&report).as_str(), report.contradiction), ("data-race 2 2", None));
    }
}

#[test]
fn sub_buffers_race_where_they_overlap() {
    let host = Host::new("pocl", 0);
    let (kernel, whole) = (host.kernel(SHIFT, Settings::new().mode(Mode::Unproved)), host.counting(256));
    let part = |start| unsafe { whole.create_sub_buffer(CL_MEM_READ_WRITE, start, 64) }.unwrap();
    assert!(!host.shift(&kernel, [&part(0), &part(64)], 0, 64).unwrap().instrumented);
    assert_eq!(summary(&fault(host.shift(&kernel, [&part(0), &part(32)], 0, 33))), "data-race 2 2");
    assert_eq!(host.shift(&kernel, [&part(0), &part(32)], 0, 32).unwrap().outcome, Outcome::Clean);
    assert_eq!(summary(&fault(host.shift(&kernel, [&part(0), &part(64)], 1, 64))), "out-of-bounds 2");
}

#[test]
fn a_violation_keeps_the_launch_back_unless_faults_are_logged() {
    let host = Host::new("pocl", 0);
    let (check, data) = (Settings::new().mode(Mode::Check), host.counting(4));
    let report = fault(host.shift(&host.kernel(SHIFT, check.clone()), [&data, &data], 0, 4));
    assert_eq!(report.violations[0].message, "the proof assumes that buffers do not overlap, but `from` and `to` do");
    assert_eq!((report.launched, host.read(&data, 4)), (false, vec![0, 1, 2, 3]));

    let panics = host.kernel(SHIFT, check.clone().on_fault(OnFault::Panic));
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| host.shift(&panics, [&data, &data], 0, 4)));
    assert!(panic.unwrap_err().downcast::<String>().unwrap().contains("do not overlap"));

    let report = host.shift(&host.kernel(SHIFT, check.on_fault(OnFault::Log)), [&data, &data], 0, 4).unwrap();
    assert_eq!((report.outcome, host.read(&data, 4)), (Outcome::Fault, vec![1, 2, 3, 4]));
}

#[test]
fn offsets_and_a_local_size_that_is_left_open() {
    let source = "kernel void k(global uint *out, uint merged) {
            size_t x = get_global_id(0), y = get_global_id(1);
            out[(y == merged ? y - 1 : y) * 10 + x] = 100 * y + x;
        }";
    for driver in DRIVERS {
        let host = Host::new(driver, 0);
        let (kernel, out) = (host.kernel(source, all()), host.counting(60));
        unsafe { kernel.set_arg(0, &out).and(kernel.set_arg(1, &9u32)) }.unwrap();
        let launch = || {
            let mut launch = ExecuteKernel::new(&kernel);
            launch.set_global_work_offsets(&[9, 2]).set_global_work_sizes(&[1, 3]);
            unsafe { launch.start(&host.queue) }?.1.finish()
        };
        launch().unwrap();
        assert_eq!([19, 29, 49, 59].map(|at| host.read(&out, 60)[at]), [19, 209, 409, 59]);
        unsafe { kernel.set_arg(1, &4u32) }.unwrap();
        let message = &fault(launch()).findings[0].message;
        assert_eq!(message, "data race on `out[39]`: work-item (9, 3) writes it and work-item (9, 4) writes it");
    }
}

#[test]
fn a_launch_waits_for_its_events_on_an_unordered_queue() {
    let host = Host::new("pocl", CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE);
    let kernel = host.kernel(SHIFT, all());
    let [first, second, third] = [(); 3].map(|()| host.counting(4096));
    let gate = Event::new(create_user_event(host.context.get()).unwrap());
    let start = |from, to, after: &Event| unsafe {
        let mut launch = ExecuteKernel::new(&kernel);
        launch.set_arg::<Buffer<u32>>(from).set_arg::<Buffer<u32>>(to).set_arg(&0u32);
        launch.set_global_work_size(4096).set_wait_event(after).start(&host.queue).unwrap()
    };
    let (copied, one) = start(&first, &second, &gate);
    let (_, two) = start(&second, &third, &copied);
    assert_ne!(copied.command_execution_status().unwrap().0, CL_COMPLETE);
    set_user_event_status(gate.get(), CL_COMPLETE).unwrap();
    assert_eq!([two, one].map(|pending| pending.finish().unwrap().outcome), [Outcome::Clean; 2]);
    assert!(host.read(&third, 4096).into_iter().eq(2..4098));
}

#[test]
fn threads_launch_one_kernel_at_once() {
    let host = Host::new("pocl", 0);
    let kernel = host.kernel(SHIFT, all());
    std::thread::scope(|scope| {
        for distance in 0..4 {
            let (host, kernel) = (&host, &kernel);
            scope.spawn(move || {
                for _ in 0..20 {
                    let (from, to) = (host.counting(258), host.counting(256));
                    let result = host.shift(kernel, [&from, &to], distance, 256);
                    assert_eq!((result.is_ok(), host.read(&to, 1)), (distance < 3, vec![distance + 1]));
                }
            });
        }
    });
}

#[test]
fn images_are_read_and_their_texels_are_watched() {
    let source =
        "constant sampler_t nearest = CLK_NORMALIZED_COORDS_FALSE | CLK_ADDRESS_CLAMP_TO_EDGE | CLK_FILTER_NEAREST;
        void put(write_only image2d_t image, int2 at, uint4 texel) { write_imageui(image, at, texel); }
        kernel void k(read_only image2d_t from, write_only image2d_t to, int fault) {
            int2 at = (int2)(get_global_id(0), get_global_id(1));
            put(to, (int2)(at.x >> (fault == 1), at.y + (fault == 2)), read_imageui(from, nearest, at + 1) + 1);
        }";
    for driver in DRIVERS {
        let host = Host::new(driver, 0);
        let format =
            cl_image_format { image_channel_order: memory::CL_RGBA, image_channel_data_type: memory::CL_UNSIGNED_INT8 };
        let shape = cl_image_desc {
            image_type: memory::CL_MEM_OBJECT_IMAGE2D,
            image_width: 4,
            image_height: 4,
            ..unsafe { std::mem::zeroed() }
        };
        let mut texels: Vec<u8> = (0..64).collect();
        let [from, to] = [(); 2].map(|()| unsafe {
            Image::create(
                &host.context,
                CL_MEM_READ_WRITE | CL_MEM_COPY_HOST_PTR,
                &format,
                &shape,
                texels.as_mut_ptr().cast(),
            )
            .unwrap()
        });
        let kernel = host.kernel(source, all());
        let launch = |fault: i32| unsafe {
            let mut launch = ExecuteKernel::new(&kernel);
            launch
                .set_arg(&from)
                .set_arg(&to)
                .set_arg(&fault)
                .set_global_work_sizes(&[4, 4])
                .start(&host.queue)?
                .1
                .finish()
        };
        assert_eq!(launch(0).unwrap().outcome, Outcome::Clean);
        let (origin, region, into) = ([0; 3], [4, 4, 1], texels.as_mut_ptr().cast());
        unsafe { host.queue.enqueue_read_image(&to, CL_BLOCKING, origin.as_ptr(), region.as_ptr(), 0, 0, into, &[]) }
            .unwrap();
        assert_eq!(texels[..4], [21, 22, 23, 24]);
        assert_eq!(summary(&fault(launch(1))), "data-race 2 2");
        assert!(fault(launch(2)).findings[0].message.contains("`to[0, 4]`"));
    }
}

#[test]
fn a_shadow_that_local_memory_has_no_room_for_moves_to_global_memory() {
    let source = "kernel void k(global uint *out, local uint *near, uint distance) {
            near[300 * get_local_id(0)] = get_global_id(0);
            out[get_global_id(0)] = near[300 * (get_local_id(0) ^ distance)];
        }";
    let run = |distance| {
        launch("rusticl", source, &format!("32/16 <size=128 fill=0> <size=20000> <size=4> {distance}"), all()).report
    };
    assert_eq!((run(0).outcome, run(0).shadow_bytes), (Outcome::Clean, 2 * (128 + 2 * 20000)));
    assert_eq!(summary(&run(1)), "data-race 2 3");
}

#[test]
fn a_wrong_launch_is_refused_with_its_cause_and_touches_nothing() {
    let host = Host::new("rusticl", 0);
    let (kernel, data) = (host.kernel(SHIFT, all()), host.counting(4));
    let refusal = |describe: &dyn Fn(&mut ExecuteKernel)| {
        let mut launch = ExecuteKernel::new(&kernel);
        describe(unsafe { launch.set_global_work_size(4).set_arg(&data) });
        unsafe { launch.enqueue_nd_range(&host.queue) }.unwrap_err().to_string()
    };
    unsafe {
        assert_eq!(refusal(&|launch| _ = launch.set_arg(&data)), "`k` takes 3 arguments, but the launch has 2");
        let message = refusal(&|launch| _ = launch.set_arg(&data).set_arg(&1u64));
        assert_eq!(message, "argument 2 of `k`, `distance`, takes 4 bytes, but was given 8 bytes");
        let message = refusal(&|launch| _ = launch.set_arg(&1u32).set_arg(&1u32));
        assert_eq!(message, "argument 1 of `k`, `to`, takes a buffer, but was given 4 bytes");
        let message = refusal(&|launch| _ = launch.set_arg(&data).set_arg(&1u32).set_local_work_sizes(&[2, 2]));
        assert_eq!(message, "the local size has 2 dimensions, and the global size 1");
    }
    // Its pages are never touched, and a shadow twice its size is more than Rusticl allocates.
    let largest = device("rusticl").max_mem_alloc_size().unwrap() as usize;
    let huge = unsafe { Buffer::<u32>::create(&host.context, CL_MEM_READ_WRITE, largest / 8 + 1, null_mut()) }.unwrap();
    let error = host.shift(&kernel, [&data, &huge], 0, 4).unwrap_err();
    assert!(
        matches!(&error, Error::NoRoom(message) if message.starts_with("the shadow of global memory needs")),
        "{error}"
    );
    assert_eq!(host.read(&data, 4), [0, 1, 2, 3]);

    let build = |source| Program::with_settings(&host.context, &[source], "", all());
    assert!(matches!(build("kernel void k() { missing(); }"), Err(Error::Build(log)) if log.contains("missing")));
    let error = Kernel::create(&build(SHIFT).unwrap(), "other").err().unwrap();
    assert_eq!(error.to_string(), "the program has no kernel `other`, only: k");
}
