//! Checks a project's OpenCL C kernels for data races from its build script.

#[doc(hidden)]
pub mod sizes;
#[doc(hidden)]
pub mod text;
