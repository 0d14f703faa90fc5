//! Prints a kernel as OpenCL C that watches itself.
//!
//! A [`Survey`] holds what is true of the kernel for every launch, and a [`Layout`] what one launch
//! adds. [`print`] joins them with the library in `device/`.

mod access;
mod builtin;
mod entry;
mod expr;
mod layout;
mod library;
mod lockstep;
mod place;
mod printer;
mod reach;
mod stmt;
mod survey;
mod targets;
mod types;
mod uniform;
mod walk;

pub(crate) use entry::{ENTRY_NAME, print};
pub(crate) use layout::{Layout, Quirks, Request};
pub(crate) use library::{LogShape, RecordKind};
pub(crate) use survey::{Gap, Object, Origin, Role, Survey};
