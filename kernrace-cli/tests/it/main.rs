//! The command and the build systems, driven as a user drives them.

mod accepting;
mod cache;
mod cargo;
mod cmake;
mod configuration;
mod device;
mod files;
mod first_run;
mod formats;
mod kernels;
mod manual;
mod programs;
mod project;
