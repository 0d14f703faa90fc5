//! Makes the launch that a `.sim` file describes.

use std::io;
use std::path::Path;
use std::sync::Arc;

use kernrace_core::ir::{self, ParameterKind, Shape, Space};
use opencl3::command_queue::{CL_QUEUE_PROFILING_ENABLE, CommandQueue};
use opencl3::context::Context;
use opencl3::device::Device;

use super::{Data, Dump, Signature, Simulation, SyntaxError};
use crate::driver::{Argument, Memory, Range, Raw};
use crate::launch::{Kernel, Program, Request};
use crate::{Error, LaunchReport, OnFault, Settings};

/// How a [`Simulation`] is run.
pub struct Options<'a> {
    /// The device.
    pub device: Device,
    /// The program's text.
    pub source: &'a str,
    /// The options of `clBuildProgram`.
    pub build_options: &'a str,
    /// The mode, the source's name and the rest. A fault is never an error here.
    pub settings: Settings,
    /// How included files become text.
    pub reader: fn(&Path) -> io::Result<String>,
}

/// Why a [`Simulation`] could not run.
#[derive(Debug)]
pub enum RunError {
    /// The file does not fit the kernel.
    File(SyntaxError),
    /// kernrace cannot read the program, though the driver can.
    Program(kernrace_core::report::Error),
    /// The driver failed.
    Launch(Error),
}

impl<T: Into<Error>> From<T> for RunError {
    fn from(error: T) -> Self {
        Self::Launch(error.into())
    }
}

/// A launch whose buffers are on the device.
pub struct Prepared {
    kernel: Arc<Kernel>,
    queue: CommandQueue,
    range: Range,
    data: Vec<Data>,
    buffers: Vec<Option<Memory>>,
    arguments: Vec<Argument>,
}

impl Simulation<'_> {
    /// Creates the buffers. Nothing is launched yet.
    pub fn prepare(&self, options: Options) -> Result<Prepared, RunError> {
        let context = Context::from_device(&options.device)?;
        let queue = CommandQueue::create_default(&context, CL_QUEUE_PROFILING_ENABLE)
            .or_else(|_| CommandQueue::create_default(&context, 0))?;
        let (device, settings) = (Raw(options.device.id()), options.settings.on_fault(OnFault::Log).standalone());
        let program = Program::new(
            Raw(context.get()),
            vec![device],
            options.source,
            options.build_options,
            settings,
            options.reader,
        )?;
        let kernel = Kernel::new(&program, self.kernel());
        let model = match kernel.model(device)? {
            Ok(model) => model,
            Err(gap) => {
                return Err(match kernel.with_plain(|_| Ok(())) {
                    Err(Error::Usage(message)) => RunError::File(self.kernel.error(message)),
                    Err(error) => error.into(),
                    Ok(()) => {
                        let error = kernrace_core::report::Error::new(gap.message);
                        RunError::Program(gap.site.into_iter().fold(error, |error, site| error.at(site)))
                    }
                });
            }
        };
        let parameters: Vec<_> = model.lowered.parameters.iter().map(|it| Signature::of(&model.lowered, it)).collect();
        let data = self.data(&parameters, model.device().largest_buffer).map_err(RunError::File)?;

        let (mut buffers, mut arguments) = (Vec::new(), Vec::new());
        for data in &data {
            let buffer = match data {
                Data::Buffer { bytes, flags, .. } => Some(program.context.buffer_of(*flags, bytes)?),
                _ => None,
            };
            arguments.push(match data {
                Data::Value(bytes) => Argument::Bytes(bytes.clone()),
                Data::Local(bytes) => Argument::Local(*bytes),
                _ => Argument::handle(buffer.as_ref().map_or(std::ptr::null_mut(), Memory::raw)),
            });
            buffers.push(buffer);
        }
        let range = Range { offset: Vec::new(), global: self.global_size.into(), local: self.local_size.into() };
        Ok(Prepared { kernel, queue, range, data, buffers, arguments })
    }
}

impl Signature {
    fn of(kernel: &ir::Kernel, parameter: &ir::Parameter) -> Self {
        let (space, mut shape) = match &parameter.kind {
            ParameterKind::Value(shape) => (Some(Space::Private), Some(shape)),
            ParameterKind::Buffer(object) => {
                (Some(kernel.objects[*object].space), Some(&kernel.objects[*object].shape))
            }
            _ => (None, None),
        };
        while let Some(Shape::Array(element, _)) = shape {
            shape = Some(element);
        }
        let scalar =
            if let Some(Shape::Scalar(scalar) | Shape::Vector(scalar, _)) = shape { Some(*scalar) } else { None };
        Self { name: parameter.name.clone(), space, scalar }
    }
}

impl Prepared {
    /// Launches the kernel and waits for it. Also returns the nanoseconds that the driver counted for it.
    pub fn launch(&self) -> crate::Result<(LaunchReport, u64)> {
        let request =
            Request { queue: Raw(self.queue.get()), arguments: &self.arguments, range: self.range.clone(), after: &[] };
        let pending = self.kernel.start(request)?;
        let event = opencl3::event::Event::new(pending.kernel_event().share()?);
        let report = pending.finish()?;
        event.wait()?;
        let [start, end] =
            [event.profiling_command_start(), event.profiling_command_end()].map(Result::unwrap_or_default);
        Ok((report, end.saturating_sub(start)))
    }

    /// What each argument was at the first launch.
    pub fn data(&self) -> &[Data] {
        &self.data
    }

    /// What the argument at `position` holds now, if it is a buffer.
    pub fn read(&self, position: usize) -> crate::Result<Option<Vec<u8>>> {
        let (Some(buffer), Data::Buffer { bytes, .. }) = (&self.buffers[position], &self.data[position]) else {
            return Ok(None);
        };
        crate::driver::Queue::retain(Raw(self.queue.get()))?.read(Raw(buffer.raw()), bytes.len(), &[]).map(Some)
    }

    /// The buffers that the file asks to see.
    pub fn dumps(&self) -> crate::Result<Vec<Dump>> {
        let mut dumps = Vec::new();
        for (position, data) in self.data.iter().enumerate() {
            if let Data::Buffer { dump: Some(dump), .. } = data {
                let mut dump = dump.clone();
                dump.bytes = self.read(position)?.unwrap_or_default();
                dumps.push(dump);
            }
        }
        Ok(dumps)
    }
}
