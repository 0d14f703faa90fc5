//! Owned references to OpenCL objects.
//!
//! Every `unsafe` block here passes handles that these types hold a reference to, or that the
//! caller of an `unsafe` function of the wrappers has vouched for.
#![allow(unsafe_code)]

use std::ffi::{CString, c_void};
use std::ptr;

use opencl3::context::context;
use opencl3::error_codes::{CL_BUILD_PROGRAM_FAILURE, CL_INVALID_BUILD_OPTIONS, CL_INVALID_KERNEL_NAME};
use opencl3::types::{CL_BLOCKING, cl_mem_flags};
use opencl3::{command_queue as queue, event, kernel, memory, program};

use crate::{Error, Result};

/// A handle that something else keeps alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Raw(pub *mut c_void);

// SAFETY: all calls of OpenCL are thread-safe but setting a kernel's arguments, which takes `&mut Kernel`.
unsafe impl Send for Raw {}
// SAFETY: as above.
unsafe impl Sync for Raw {}

macro_rules! owned {
    ($name:ident, $release:path) => {
        #[derive(Debug)]
        pub(crate) struct $name(Raw);

        impl $name {
            pub fn raw(&self) -> *mut c_void {
                self.0.0
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: this gives up the one reference that the value holds.
                let _ = unsafe { $release(self.raw()) };
            }
        }
    };
}

owned!(Context, context::release_context);
owned!(Queue, queue::release_command_queue);
owned!(Program, program::release_program);
owned!(Kernel, kernel::release_kernel);
owned!(Memory, memory::release_mem_object);
owned!(Event, event::release_event);

impl Context {
    pub fn retain(raw: Raw) -> Result<Self> {
        // SAFETY: see the module's comment.
        unsafe { context::retain_context(raw.0) }.map_err(Error::during("use the context"))?;
        Ok(Self(raw))
    }

    pub fn buffer(&self, flags: cl_mem_flags, bytes: usize) -> Result<Memory> {
        // SAFETY: there is no host pointer.
        let raw = unsafe { memory::create_buffer(self.raw(), flags, bytes, ptr::null_mut()) };
        raw.map(|raw| Memory(Raw(raw))).map_err(Error::during("create a buffer"))
    }

    pub fn buffer_of(&self, flags: cl_mem_flags, bytes: &[u8]) -> Result<Memory> {
        let flags = flags | memory::CL_MEM_COPY_HOST_PTR;
        // SAFETY: the driver only reads `bytes`, and only during the call.
        let raw = unsafe { memory::create_buffer(self.raw(), flags, bytes.len(), bytes.as_ptr().cast_mut().cast()) };
        raw.map(|raw| Memory(Raw(raw))).map_err(Error::during("create a buffer"))
    }

    /// Builds `source` for `devices`, or with none for all of the context.
    pub fn build(&self, source: &str, options: &str, devices: &[Raw]) -> Result<Program> {
        let options = CString::new(options).map_err(|_| Error::Usage("the build options hold a NUL byte".into()))?;
        // A length of 0 would tell the driver to look for a final NUL.
        let raw = program::create_program_with_source(self.raw(), &[if source.is_empty() { " " } else { source }]);
        let built = Program(Raw(raw.map_err(Error::during("create the program"))?));
        let mut devices: Vec<_> = devices.iter().map(|device| device.0).collect();
        if devices.is_empty() {
            let all = program::get_program_info(built.raw(), program::CL_PROGRAM_DEVICES);
            let all: Vec<isize> = all.map_err(Error::during("list the devices"))?.into();
            devices = all.into_iter().map(|id| id as *mut c_void).collect();
        }
        match program::build_program(built.raw(), &devices, &options, None, ptr::null_mut()) {
            Ok(()) => Ok(built),
            Err(code @ (CL_BUILD_PROGRAM_FAILURE | CL_INVALID_BUILD_OPTIONS)) => {
                let log = |&device| program::get_program_build_info(built.raw(), device, program::CL_PROGRAM_BUILD_LOG);
                let log: String = devices.iter().filter_map(|device| log(device).ok()).map(String::from).collect();
                let is_silent = log.trim().is_empty();
                Err(Error::Build(if is_silent { opencl3::error_codes::error_text(code).into() } else { log }))
            }
            Err(code) => Err(Error::during("build the program")(code)),
        }
    }
}

impl Program {
    pub fn kernel_names(&self) -> Result<String> {
        let names = program::get_program_info(self.raw(), program::CL_PROGRAM_KERNEL_NAMES);
        names.map(String::from).map_err(Error::during("list the kernels"))
    }

    pub fn kernel(&self, name: &str) -> Result<Kernel> {
        match kernel::create_kernel(self.raw(), &CString::new(name).unwrap_or_default()) {
            Ok(raw) => Ok(Kernel(Raw(raw))),
            Err(CL_INVALID_KERNEL_NAME) => {
                let names = self.kernel_names().unwrap_or_default().replace(';', ", ");
                Err(Error::Usage(format!("the program has no kernel `{name}`, only: {names}")))
            }
            Err(code) => Err(Error::during("create the kernel")(code)),
        }
    }
}

/// What the host passes for one parameter.
#[derive(Clone, Debug)]
pub(crate) enum Argument {
    /// A value, or the handle of a buffer, an image or a sampler.
    Bytes(Vec<u8>),
    /// This many bytes of local memory.
    Local(usize),
    /// A pointer into shared virtual memory.
    Shared(Raw),
}

impl Argument {
    /// The bytes of `value`. Its padding is only ever handed on to the driver.
    pub fn of<T>(value: &T) -> Self {
        let mut bytes = vec![0; size_of::<T>()];
        // SAFETY: both are valid for `size_of::<T>()` bytes, and the vector is new.
        unsafe { ptr::copy_nonoverlapping(ptr::from_ref(value).cast(), bytes.as_mut_ptr(), bytes.len()) };
        Self::Bytes(bytes)
    }

    pub fn handle(raw: *mut c_void) -> Self {
        Self::of(&raw)
    }

    /// The handle that this is, if it is as long as one.
    pub fn as_handle(&self) -> Option<Raw> {
        let Self::Bytes(bytes) = self else { return None };
        Some(Raw(ptr::with_exposed_provenance_mut(usize::from_ne_bytes(bytes.as_slice().try_into().ok()?))))
    }
}

impl Kernel {
    pub fn parameter_count(&self) -> Result<usize> {
        let count = kernel::get_kernel_info(self.raw(), kernel::CL_KERNEL_NUM_ARGS);
        Ok(u32::from(count.map_err(Error::during("describe the kernel"))?) as usize)
    }

    pub fn largest_group(&self, device: Raw) -> Result<u64> {
        let size = kernel::get_kernel_work_group_info(self.raw(), device.0, kernel::CL_KERNEL_WORK_GROUP_SIZE);
        Ok(usize::from(size.map_err(Error::during("describe the kernel"))?) as u64)
    }

    pub fn set(&mut self, position: usize, argument: &Argument) -> Result<()> {
        let (raw, index) = (self.raw(), position as u32);
        // SAFETY: the driver copies the bytes during the call.
        let result = unsafe {
            match argument {
                Argument::Bytes(bytes) => kernel::set_kernel_arg(raw, index, bytes.len(), bytes.as_ptr().cast()),
                Argument::Local(bytes) => kernel::set_kernel_arg(raw, index, *bytes, ptr::null()),
                Argument::Shared(pointer) => kernel::set_kernel_arg_svm_pointer(raw, index, pointer.0),
            }
        };
        let cause = opencl3::error_codes::error_text;
        result.map_err(|code| Error::Usage(format!("the driver refuses argument {position}: {}", cause(code))))
    }
}

/// The sizes of a launch. `offset` and `local` are empty or as long as `global`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Range {
    pub offset: Vec<usize>,
    pub global: Vec<usize>,
    pub local: Vec<usize>,
}

/// The start of a list, as OpenCL wants it: null if the list is empty.
fn start<T>(list: &[T]) -> *const T {
    if list.is_empty() { ptr::null() } else { list.as_ptr() }
}

fn handles(events: &[Raw]) -> Vec<*mut c_void> {
    events.iter().map(|event| event.0).collect()
}

impl Queue {
    pub fn retain(raw: Raw) -> Result<Self> {
        // SAFETY: see the module's comment.
        unsafe { queue::retain_command_queue(raw.0) }.map_err(Error::during("use the queue"))?;
        Ok(Self(raw))
    }

    pub fn device(&self) -> Result<Raw> {
        let device = queue::get_command_queue_info(self.raw(), queue::CL_QUEUE_DEVICE);
        Ok(Raw(isize::from(device.map_err(Error::during("describe the queue"))?) as *mut c_void))
    }

    pub fn launch(&self, kernel: &mut Kernel, range: &Range, after: &[Raw]) -> Result<Event> {
        let (after, dimensions) = (handles(after), range.global.len() as u32);
        let (offset, global, local) = (start(&range.offset), start(&range.global), start(&range.local));
        // SAFETY: each list is null or has one entry per dimension.
        let event = unsafe {
            let (queue, kernel, count) = (self.raw(), kernel.raw(), after.len() as u32);
            queue::enqueue_nd_range_kernel(queue, kernel, dimensions, offset, global, local, count, start(&after))
        };
        event.map(|raw| Event(Raw(raw))).map_err(Error::during("launch the kernel"))
    }

    /// Zeroes the first `bytes`, a multiple of 4.
    pub fn clear(&self, memory: &Memory, bytes: usize) -> Result<Event> {
        // Some drivers copy the pattern once for each time that it fits.
        let pattern = [0u8; 128];
        let width = 1 << bytes.trailing_zeros().min(7);
        // SAFETY: the driver copies the pattern during the call.
        let event = unsafe {
            queue::enqueue_fill_buffer(
                self.raw(),
                memory.raw(),
                pattern.as_ptr().cast(),
                width,
                0,
                bytes,
                0,
                ptr::null(),
            )
        };
        event.map(|raw| Event(Raw(raw))).map_err(Error::during("clear the shadow"))
    }

    /// Waits for `after`, and reads the first `bytes` of a buffer.
    pub fn read(&self, memory: Raw, bytes: usize, after: &[Raw]) -> Result<Vec<u8>> {
        let (mut data, after) = (vec![0u8; bytes], handles(after));
        if bytes > 0 {
            // SAFETY: the call blocks until `data` is written.
            let event = unsafe {
                let (into, count) = (data.as_mut_ptr().cast(), after.len() as u32);
                queue::enqueue_read_buffer(self.raw(), memory.0, CL_BLOCKING, 0, bytes, into, count, start(&after))
            };
            drop(Event(Raw(event.map_err(Error::during("read a buffer"))?)));
        }
        Ok(data)
    }

    pub fn flush(&self) -> Result<()> {
        queue::flush(self.raw()).map_err(Error::during("flush the queue"))
    }
}

impl Event {
    pub fn handle(&self) -> Raw {
        self.0
    }

    /// A further reference, for a binding's own type to release.
    pub fn share(&self) -> Result<*mut c_void> {
        // SAFETY: `self` keeps the event alive.
        unsafe { event::retain_event(self.raw()) }.map_err(Error::during("keep the event"))?;
        Ok(self.raw())
    }

    pub fn wait(&self) -> Result<()> {
        event::wait_for_events(&[self.raw()]).map_err(Error::during("finish the kernel"))
    }
}

/// Where a buffer or an image lies. Two overlap if they have one `root` and their ranges meet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Region {
    /// The buffer that this is part of, or 0 for the host's own memory.
    pub root: usize,
    pub offset: u64,
    pub bytes: u64,
    pub is_host_readable: bool,
}

impl Region {
    pub fn of(handle: Raw) -> Result<Self, i32> {
        if handle.0.is_null() {
            return Ok(Self::default());
        }
        let ask = |what| memory::get_mem_object_info(handle.0, what);
        let flags = u64::from(ask(memory::CL_MEM_FLAGS)?);
        let (root, offset) = match isize::from(ask(memory::CL_MEM_ASSOCIATED_MEMOBJECT)?) {
            0 if flags & memory::CL_MEM_USE_HOST_PTR != 0 => (0, isize::from(ask(memory::CL_MEM_HOST_PTR)?) as u64),
            0 => (handle.0 as usize, 0),
            parent => {
                let parent = Self::of(Raw(parent as *mut c_void))?;
                (parent.root, parent.offset + usize::from(ask(memory::CL_MEM_OFFSET)?) as u64)
            }
        };
        let is_host_readable = flags & (memory::CL_MEM_HOST_NO_ACCESS | memory::CL_MEM_HOST_WRITE_ONLY) == 0;
        Ok(Self { root, offset, bytes: usize::from(ask(memory::CL_MEM_SIZE)?) as u64, is_host_readable })
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.root == other.root
            && self.offset.max(other.offset) < (self.offset + self.bytes).min(other.offset + other.bytes)
    }

    /// An image's width, height, depth and count of layers, each 0 where it has none.
    pub fn image_extents(handle: Raw) -> Result<[u64; 4], i32> {
        let ask = |what| memory::get_image_info(handle.0, what).map(|value| usize::from(value) as u64);
        let (depth, layers) = (ask(memory::CL_IMAGE_DEPTH)?, ask(memory::CL_IMAGE_ARRAY_SIZE)?);
        Ok([ask(memory::CL_IMAGE_WIDTH)?, ask(memory::CL_IMAGE_HEIGHT)?, depth, layers])
    }
}

impl Queue {
    /// Reads a buffer that the host may not read itself, through a copy.
    pub fn read_hidden(&self, context: &Context, memory: Raw, bytes: usize, after: &[Raw]) -> Result<Vec<u8>> {
        let (copy, after) = (context.buffer(0, bytes)?, handles(after));
        // SAFETY: both buffers have at least `bytes`.
        let event = unsafe {
            queue::enqueue_copy_buffer(self.raw(), memory.0, copy.raw(), 0, 0, bytes, after.len() as u32, start(&after))
        };
        let event = Event(Raw(event.map_err(Error::during("copy a buffer"))?));
        self.read(copy.0, bytes, &[event.0])
    }
}
