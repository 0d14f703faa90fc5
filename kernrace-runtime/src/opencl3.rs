//! Stands in for `Program`, `Kernel` and `ExecuteKernel` of the `opencl3` crate.
//!
//! The context, the queue, buffers, images, samplers and events are `opencl3`'s own. Where that
//! crate panics on a wrong argument, these types return an error.
#![allow(unsafe_code)]

use std::sync::{Arc, Mutex};

use opencl3::command_queue::CommandQueue;
use opencl3::context::Context;
use opencl3::event::Event;
use opencl3::types::{cl_device_id, cl_event, cl_kernel, cl_program};

use crate::driver::{Argument, Range, Raw};
use crate::launch::{self, Request, lock};
use crate::source::read_lossy;
use crate::{Error, Pending, Result, Settings};

/// A program that is built from source.
#[derive(Clone)]
pub struct Program(Arc<launch::Program>);

impl Program {
    /// Builds `source` for all devices of `context`, with the default [`Settings`].
    pub fn create_and_build_from_source(context: &Context, source: &str, options: &str) -> Result<Self> {
        Self::with_settings(context, &[source], options, Settings::new())
    }

    /// Builds `sources`, one after the other, with the default [`Settings`].
    pub fn create_and_build_from_sources(context: &Context, sources: &[&str], options: &str) -> Result<Self> {
        Self::with_settings(context, sources, options, Settings::new())
    }

    /// Builds `sources`, one after the other, for launches as `settings` say.
    pub fn with_settings(context: &Context, sources: &[&str], options: &str, settings: Settings) -> Result<Self> {
        let devices = context.devices().iter().copied().map(Raw).collect();
        let program =
            launch::Program::new(Raw(context.get()), devices, &sources.concat(), options, settings, read_lossy)?;
        program.plain()?;
        Ok(Self(program))
    }

    /// The names of the kernels, with `;` between them.
    pub fn kernel_names(&self) -> Result<String> {
        self.0.plain()?.kernel_names()
    }

    /// The handle of the plain program, for queries. It lives as long as this value.
    pub fn get(&self) -> cl_program {
        self.0.plain().map_or(std::ptr::null_mut(), |program| program.raw())
    }
}

/// A kernel. Unlike `opencl3`'s, several threads may launch it at once.
pub struct Kernel {
    shared: Arc<launch::Kernel>,
    /// What [`Self::set_arg`] has been given.
    arguments: Mutex<Vec<Option<Argument>>>,
}

impl Kernel {
    /// The kernel of `program` with this name.
    pub fn create(program: &Program, name: &str) -> Result<Self> {
        let shared = launch::Kernel::new(&program.0, name);
        let count = shared.with_plain(|kernel| kernel.parameter_count())?;
        Ok(Self { shared, arguments: Mutex::new(vec![None; count]) })
    }

    /// The kernel's name.
    pub fn function_name(&self) -> Result<String> {
        Ok(self.shared.name.clone())
    }

    /// How many arguments the kernel takes.
    pub fn num_args(&self) -> Result<u32> {
        Ok(lock(&self.arguments).len() as u32)
    }

    /// The most work-items that the plain kernel can have in a group.
    pub fn get_work_group_size(&self, device: cl_device_id) -> Result<usize> {
        self.shared.with_plain(|kernel| kernel.largest_group(Raw(device))).map(|size| size as usize)
    }

    /// The handle of the plain kernel, for queries. A launch through it is not watched.
    pub fn get(&self) -> cl_kernel {
        self.shared.with_plain(|kernel| Ok(kernel.raw())).unwrap_or(std::ptr::null_mut())
    }

    /// Sets an argument for every launch that does not set it itself.
    ///
    /// # Safety
    ///
    /// As for [`ExecuteKernel::set_arg`].
    pub unsafe fn set_arg<T>(&self, index: u32, argument: &T) -> Result<()> {
        self.keep(index, Argument::of(argument))
    }

    /// Gives a `local` parameter `size` bytes in every launch that does not set it itself.
    ///
    /// # Safety
    ///
    /// There is nothing to uphold. It is `unsafe` so that code for `opencl3` compiles without warnings.
    pub unsafe fn set_arg_local_buffer(&self, index: u32, size: usize) -> Result<()> {
        self.keep(index, Argument::Local(size))
    }

    fn keep(&self, index: u32, argument: Argument) -> Result<()> {
        let mut arguments = lock(&self.arguments);
        let missing = || Error::Usage(format!("`{}` has no argument {index}", self.shared.name));
        *arguments.get_mut(index as usize).ok_or_else(missing)? = Some(argument);
        Ok(())
    }
}

/// Builds one launch. Arguments are set in order, and sizes one dimension after the other.
pub struct ExecuteKernel<'a> {
    kernel: &'a Kernel,
    arguments: Vec<Argument>,
    range: Range,
    after: Vec<Raw>,
}

impl<'a> ExecuteKernel<'a> {
    /// A launch of `kernel` with nothing set.
    pub fn new(kernel: &'a Kernel) -> Self {
        Self { kernel, arguments: Vec::new(), range: Range::default(), after: Vec::new() }
    }

    /// Sets the next argument to a value, a buffer, an image or a sampler.
    ///
    /// # Safety
    ///
    /// For a pointer or an image it must be a memory object that lives until the launch is enqueued.
    pub unsafe fn set_arg<T>(&mut self, argument: &T) -> &mut Self {
        self.arguments.push(Argument::of(argument));
        self
    }

    /// Gives the next parameter `size` bytes of local memory.
    ///
    /// # Safety
    ///
    /// As for [`Kernel::set_arg_local_buffer`].
    pub unsafe fn set_arg_local_buffer(&mut self, size: usize) -> &mut Self {
        self.arguments.push(Argument::Local(size));
        self
    }

    /// Sets the next argument to shared virtual memory, which is not watched.
    ///
    /// # Safety
    ///
    /// `pointer` must point into such memory of the program's context.
    pub unsafe fn set_arg_svm<T>(&mut self, pointer: *const T) -> &mut Self {
        self.arguments.push(Argument::Shared(Raw(pointer.cast_mut().cast())));
        self
    }

    /// Sets the global offset of the next dimension.
    pub fn set_global_work_offset(&mut self, offset: usize) -> &mut Self {
        self.set_global_work_offsets(&[offset])
    }

    /// Sets the global offsets of the next dimensions.
    pub fn set_global_work_offsets(&mut self, offsets: &[usize]) -> &mut Self {
        self.range.offset.extend(offsets);
        self
    }

    /// Sets the global size of the next dimension.
    pub fn set_global_work_size(&mut self, size: usize) -> &mut Self {
        self.set_global_work_sizes(&[size])
    }

    /// Sets the global sizes of the next dimensions.
    pub fn set_global_work_sizes(&mut self, sizes: &[usize]) -> &mut Self {
        self.range.global.extend(sizes);
        self
    }

    /// Sets the local size of the next dimension.
    pub fn set_local_work_size(&mut self, size: usize) -> &mut Self {
        self.set_local_work_sizes(&[size])
    }

    /// Sets the local sizes of the next dimensions.
    pub fn set_local_work_sizes(&mut self, sizes: &[usize]) -> &mut Self {
        self.range.local.extend(sizes);
        self
    }

    /// Makes the kernel wait for `event`.
    pub fn set_wait_event(&mut self, event: &Event) -> &mut Self {
        self.set_event_wait_list(&[event.get()])
    }

    /// Makes the kernel wait for `events`.
    pub fn set_event_wait_list(&mut self, events: &[cl_event]) -> &mut Self {
        self.after.extend(events.iter().copied().map(Raw));
        self
    }

    /// Launches the kernel, and leaves the builder empty. An instrumented launch is waited for.
    ///
    /// # Safety
    ///
    /// The events and arguments must be alive, and the kernel must be sound where it is not watched.
    pub unsafe fn enqueue_nd_range(&mut self, queue: &CommandQueue) -> Result<Event> {
        // SAFETY: the caller vouches for the same.
        let (event, pending) = unsafe { self.start(queue) }?;
        pending.finish().map(|_| event)
    }

    /// Launches the kernel without waiting for it. [`Pending::finish`] gives the report.
    ///
    /// # Safety
    ///
    /// As for [`Self::enqueue_nd_range`].
    pub unsafe fn start(&mut self, queue: &CommandQueue) -> Result<(Event, Pending)> {
        let Self { kernel, mut arguments, range, after } = std::mem::replace(self, Self::new(self.kernel));
        arguments.extend(lock(&kernel.arguments).iter().skip(arguments.len()).map_while(Clone::clone));
        let pending =
            kernel.shared.start(Request { queue: Raw(queue.get()), arguments: &arguments, range, after: &after })?;
        Ok((Event::new(pending.kernel_event().share()?), pending))
    }
}
