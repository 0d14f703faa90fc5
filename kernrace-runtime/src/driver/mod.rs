//! The calls into the OpenCL library, which is loaded when the first one is made.

mod device;
mod handles;

pub(crate) use device::DeviceFacts;
pub use device::{DeviceName, choose_device, devices};
pub(crate) use handles::{Argument, Context, Event, Kernel, Memory, Program, Queue, Range, Raw, Region};
