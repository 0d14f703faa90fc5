//! Why a build or a launch failed.

use std::fmt;

use opencl3::error_codes::{ClError, DLOPEN_RUNTIME_LOAD_FAILED, error_text};

use crate::LaunchReport;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a build or a launch failed.
///
/// A launch that fails with anything but [`Self::Fault`] or [`Self::Driver`] has enqueued nothing.
#[derive(Clone)]
#[non_exhaustive]
pub enum Error {
    /// The launch broke an assumption of the proof and was not made, or the device saw a fault.
    Fault(Box<LaunchReport>),
    /// No OpenCL library is installed.
    NoLibrary,
    /// No device is the one that was asked for, with what there is instead.
    NoDevice(String),
    /// The driver rejects the program, with its build log.
    Build(String),
    /// An argument, a size, a name or a setting is wrong.
    Usage(String),
    /// The device has no room for the shadow of this launch.
    NoRoom(String),
    /// What was being done when the driver failed, and OpenCL's error code.
    Driver(&'static str, i32),
}

impl Error {
    /// Names what the driver was asked to do, for `map_err`.
    pub(crate) fn during(action: &'static str) -> impl Fn(i32) -> Self {
        move |code| if code == DLOPEN_RUNTIME_LOAD_FAILED { Self::NoLibrary } else { Self::Driver(action, code) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fault(report) => report.fmt(formatter),
            Self::NoLibrary => formatter
                .write_str("no OpenCL library is installed: it comes with a driver, such as Debian's pocl-opencl-icd"),
            Self::Build(log) => write!(formatter, "the driver cannot build the program:\n{}", log.trim_end()),
            Self::NoDevice(message) | Self::Usage(message) | Self::NoRoom(message) => formatter.write_str(message),
            Self::Driver(action, code) => {
                write!(formatter, "the driver cannot {action}: {} ({code})", error_text(*code))
            }
        }
    }
}

// `unwrap` and `main` show this form, and a report must be readable there.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}

impl From<ClError> for Error {
    fn from(error: ClError) -> Self {
        Self::during("carry out a call")(error.0)
    }
}
