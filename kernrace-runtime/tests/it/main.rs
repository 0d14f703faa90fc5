//! The runtime on real drivers: PoCL and Rusticl. A missing one fails these tests.
#![allow(unsafe_code)]

mod barriers;
mod contract;
mod language;
mod launches;
#[cfg(feature = "ocl")]
mod ocl_wrapper;
mod races;
mod samples;
mod sim_files;
mod support;
