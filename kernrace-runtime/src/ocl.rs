//! Stands in for `Program`, `Kernel` and their builders of the `ocl` crate.
//!
//! The context, the queue, buffers, images, samplers and events are `ocl`'s own, and so is the
//! `ProgramBuilder`. Errors convert to and from `ocl::Error`, so `?` keeps working.
#![allow(unsafe_code)]

use std::sync::{Arc, Mutex};

use ocl::builders::{ClNullEventPtrEnum, ClWaitListPtrEnum, ProgramBuilder};
use ocl::core::{ClNullEventPtr, ClWaitListPtr, Mem};
use ocl::{Buffer, Context, Image, OclPrm, Queue, Sampler, SpatialDims};

use crate::driver::{Argument, Range, Raw};
use crate::launch::{self, Request, lock};
use crate::source::read_lossy;
use crate::{Error, Pending, Result, Settings};

impl From<ocl::Error> for Error {
    fn from(error: ocl::Error) -> Self {
        match error.api_status() {
            Some(status) => Self::Driver("carry out a call", status as i32),
            None => Self::Usage(error.to_string()),
        }
    }
}

impl From<Error> for ocl::Error {
    fn from(error: Error) -> Self {
        error.to_string().into()
    }
}

/// A program that is built from source.
#[derive(Clone)]
pub struct Program(Arc<launch::Program>);

impl Program {
    /// Builds what `builder` describes, with the default [`Settings`].
    pub fn build(builder: &ProgramBuilder, context: &Context) -> Result<Self> {
        Self::with_settings(builder, context, Settings::new())
    }

    /// Builds what `builder` describes, for launches as `settings` say.
    pub fn with_settings(builder: &ProgramBuilder, context: &Context, settings: Settings) -> Result<Self> {
        let parts = builder.get_src_strings()?;
        // The builder's own empty lines before the source would shift every line in a report.
        let parts = parts.iter().map(|part| part.to_string_lossy()).skip_while(|part| part == "\n");
        let source = &parts.collect::<String>();
        let devices = match builder.get_device_spec() {
            Some(chosen) => chosen.to_device_list(context.platform()?)?,
            None => context.devices(),
        };
        let devices = devices.iter().map(|device| Raw(device.as_raw().cast())).collect();
        let options = builder.get_compiler_options()?;
        let context = Raw(context.as_ptr().cast());
        let program = launch::Program::new(context, devices, source, &options.to_string_lossy(), settings, read_lossy)?;
        program.plain()?;
        Ok(Self(program))
    }
}

/// An argument: a value, a reference to one, or a buffer or an image, perhaps in an `Option`.
#[derive(Clone)]
pub struct Arg<T> {
    held: Held,
    element: std::marker::PhantomData<T>,
}

/// An argument, with what keeps its handle alive.
#[derive(Clone)]
struct Held {
    argument: Argument,
    _memory: Option<Mem>,
    _sampler: Option<Sampler>,
}

impl Held {
    fn plain(argument: Argument) -> Self {
        Self { argument, _memory: None, _sampler: None }
    }
}

impl<T> Arg<T> {
    fn memory(memory: Option<&Mem>) -> Self {
        let argument = Argument::handle(memory.map_or(std::ptr::null_mut(), |memory| memory.as_ptr().cast()));
        Self { held: Held { _memory: memory.cloned(), ..Held::plain(argument) }, element: std::marker::PhantomData }
    }
}

impl<T: OclPrm> From<T> for Arg<T> {
    fn from(value: T) -> Self {
        Self { held: Held::plain(Argument::of(&value)), element: std::marker::PhantomData }
    }
}

impl<T: OclPrm> From<&T> for Arg<T> {
    fn from(value: &T) -> Self {
        Self::from(*value)
    }
}

macro_rules! memory_arguments {
    ($($memory:ident),*) => {$(
        impl<T: OclPrm> From<&$memory<T>> for Arg<T> {
            fn from(memory: &$memory<T>) -> Self {
                Self::memory(Some(memory.as_core()))
            }
        }

        impl<T: OclPrm> From<Option<&$memory<T>>> for Arg<T> {
            fn from(memory: Option<&$memory<T>>) -> Self {
                Self::memory(memory.map($memory::as_core))
            }
        }
    )*};
}

memory_arguments!(Buffer, Image);

/// Names an argument by its position, or by what [`KernelBuilder::arg_named`] called it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ArgKey<'a> {
    /// The position.
    Position(u32),
    /// The name.
    Name(&'a str),
}

impl From<u32> for ArgKey<'_> {
    fn from(position: u32) -> Self {
        Self::Position(position)
    }
}

impl From<i32> for ArgKey<'_> {
    fn from(position: i32) -> Self {
        Self::Position(position as u32)
    }
}

impl<'a> From<&'a str> for ArgKey<'a> {
    fn from(name: &'a str) -> Self {
        Self::Name(name)
    }
}

/// What a launch takes from its kernel unless it says otherwise.
#[derive(Clone, Default)]
struct Defaults {
    queue: Option<Queue>,
    range: Range,
}

fn sizes(dimensions: impl Into<SpatialDims>) -> Vec<usize> {
    let dimensions = dimensions.into();
    dimensions.to_lens().map_or(Vec::new(), |sizes| sizes[..dimensions.dim_count() as usize].to_vec())
}

/// Describes a [`Kernel`].
#[derive(Clone, Default)]
pub struct KernelBuilder {
    program: Option<Program>,
    name: Option<String>,
    defaults: Defaults,
    arguments: Vec<Held>,
    names: Vec<(String, usize)>,
}

impl KernelBuilder {
    /// Sets the program.
    pub fn program(&mut self, program: &Program) -> &mut Self {
        self.program = Some(program.clone());
        self
    }

    /// Sets the kernel's name.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.name = Some(name.into());
        self
    }

    /// Sets the default queue.
    pub fn queue(&mut self, queue: Queue) -> &mut Self {
        self.defaults.queue = Some(queue);
        self
    }

    /// Sets the default global offset.
    pub fn global_work_offset(&mut self, offset: impl Into<SpatialDims>) -> &mut Self {
        self.defaults.range.offset = sizes(offset);
        self
    }

    /// Sets the default global size.
    pub fn global_work_size(&mut self, size: impl Into<SpatialDims>) -> &mut Self {
        self.defaults.range.global = sizes(size);
        self
    }

    /// Sets the default local size.
    pub fn local_work_size(&mut self, size: impl Into<SpatialDims>) -> &mut Self {
        self.defaults.range.local = sizes(size);
        self
    }

    /// Sets the next argument.
    pub fn arg<T: OclPrm>(&mut self, argument: impl Into<Arg<T>>) -> &mut Self {
        self.arguments.push(argument.into().held);
        self
    }

    /// Sets the next argument, and gives it a name for [`Kernel::set_arg`].
    pub fn arg_named<T: OclPrm>(&mut self, name: impl Into<String>, argument: impl Into<Arg<T>>) -> &mut Self {
        self.names.push((name.into(), self.arguments.len()));
        self.arg(argument)
    }

    /// Gives the next parameter `length` elements of local memory.
    pub fn arg_local<T: OclPrm>(&mut self, length: usize) -> &mut Self {
        self.arguments.push(Held::plain(Argument::Local(length * size_of::<T>())));
        self
    }

    /// Sets the next argument to a sampler.
    pub fn arg_sampler(&mut self, sampler: &Sampler) -> &mut Self {
        // SAFETY: the handle is only passed on, while `Held` keeps the sampler alive.
        let argument = Argument::handle(unsafe { sampler.as_ptr() }.cast());
        self.arguments.push(Held { _sampler: Some(sampler.clone()), ..Held::plain(argument) });
        self
    }

    /// Creates the kernel. Every argument must have been set.
    pub fn build(&self) -> Result<Kernel> {
        let (Some(program), Some(name)) = (&self.program, &self.name) else {
            return Err(Error::Usage("a kernel needs a program and a name".into()));
        };
        let shared = launch::Kernel::new(&program.0, name);
        launch::check_count(name, shared.with_plain(|kernel| kernel.parameter_count())?, self.arguments.len())?;
        let arguments = Mutex::new(self.arguments.clone());
        Ok(Kernel { shared, defaults: self.defaults.clone(), arguments, names: self.names.clone() })
    }
}

/// A kernel with its arguments.
pub struct Kernel {
    shared: Arc<launch::Kernel>,
    defaults: Defaults,
    arguments: Mutex<Vec<Held>>,
    names: Vec<(String, usize)>,
}

impl Kernel {
    /// Starts to describe a kernel.
    pub fn builder() -> KernelBuilder {
        KernelBuilder::default()
    }

    /// Changes an argument.
    pub fn set_arg<'a, T: OclPrm>(&self, key: impl Into<ArgKey<'a>>, argument: impl Into<Arg<T>>) -> Result<()> {
        let (position, shown) = match key.into() {
            ArgKey::Position(position) => (Some(position as usize), position.to_string()),
            ArgKey::Name(name) => (self.names.iter().find(|it| it.0 == name).map(|it| it.1), format!("`{name}`")),
        };
        let mut arguments = lock(&self.arguments);
        let missing = || Error::Usage(format!("`{}` has no argument {shown}", self.shared.name));
        *position.and_then(|position| arguments.get_mut(position)).ok_or_else(missing)? = argument.into().held;
        Ok(())
    }

    /// Starts to describe a launch that differs from the defaults.
    pub fn cmd(&self) -> KernelCmd<'_> {
        KernelCmd { kernel: self, settings: self.defaults.clone(), after: None, destination: None }
    }

    /// Launches the kernel with its defaults.
    ///
    /// # Safety
    ///
    /// As for [`KernelCmd::enq`].
    pub unsafe fn enq(&self) -> Result<()> {
        // SAFETY: the caller vouches for the same.
        unsafe { self.cmd().enq() }
    }
}

/// Describes one launch.
#[must_use = "a command does nothing until it is enqueued"]
pub struct KernelCmd<'a> {
    kernel: &'a Kernel,
    settings: Defaults,
    after: Option<ClWaitListPtrEnum<'a>>,
    destination: Option<ClNullEventPtrEnum<'a>>,
}

impl<'a> KernelCmd<'a> {
    /// Sets the queue.
    pub fn queue(mut self, queue: &Queue) -> Self {
        self.settings.queue = Some(queue.clone());
        self
    }

    /// Sets the global offset.
    pub fn global_work_offset(mut self, offset: impl Into<SpatialDims>) -> Self {
        self.settings.range.offset = sizes(offset);
        self
    }

    /// Sets the global size.
    pub fn global_work_size(mut self, size: impl Into<SpatialDims>) -> Self {
        self.settings.range.global = sizes(size);
        self
    }

    /// Sets the local size.
    pub fn local_work_size(mut self, size: impl Into<SpatialDims>) -> Self {
        self.settings.range.local = sizes(size);
        self
    }

    /// Makes the kernel wait for an event or a list of them.
    pub fn ewait(self, events: impl Into<ClWaitListPtrEnum<'a>>) -> Self {
        Self { after: Some(events.into()), ..self }
    }

    /// Says where the kernel's event goes: into an empty event, or at the end of a list.
    pub fn enew(self, destination: impl Into<ClNullEventPtrEnum<'a>>) -> Self {
        Self { destination: Some(destination.into()), ..self }
    }

    /// Launches the kernel. An instrumented launch is waited for.
    ///
    /// # Safety
    ///
    /// The kernel must be sound where it is not watched.
    pub unsafe fn enq(self) -> Result<()> {
        // SAFETY: the caller vouches for the same.
        unsafe { self.start() }?.finish().map(drop)
    }

    /// Launches the kernel without waiting for it. [`Pending::finish`] gives the report.
    ///
    /// # Safety
    ///
    /// As for [`Self::enq`].
    pub unsafe fn start(self) -> Result<Pending> {
        let Defaults { queue, mut range } = self.settings;
        let queue = queue.ok_or_else(|| Error::Usage("the launch has no queue".into()))?;
        // `ocl` fills up the lists that are shorter than the global size.
        for (list, filler) in [(&mut range.offset, 0), (&mut range.local, 1)] {
            list.resize(if list.is_empty() { 0 } else { range.global.len() }, filler);
        }
        let after: Vec<Raw> = self.after.as_ref().map_or(Vec::new(), |list| {
            // SAFETY: the list promises `count` events at this pointer.
            (0..list.count() as usize).map(|index| Raw(unsafe { *list.as_ptr_ptr().add(index) }.cast())).collect()
        });
        let held = lock(&self.kernel.arguments).clone();
        let arguments: Vec<Argument> = held.iter().map(|held| held.argument.clone()).collect();
        let request = Request { queue: Raw(queue.as_ptr().cast()), arguments: &arguments, range, after: &after };
        let pending = self.kernel.shared.start(request)?;
        if let Some(mut destination) = self.destination.filter(|it| !matches!(it, ClNullEventPtrEnum::Null)) {
            let event = pending.kernel_event().share()?;
            // SAFETY: `alloc_new` gives the place of an event that the destination releases.
            unsafe { *destination.alloc_new() = event.cast() };
        }
        Ok(pending)
    }
}
