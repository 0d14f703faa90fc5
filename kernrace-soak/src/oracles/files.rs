//! A launch in Oclgrind's simulator format.

use std::process::{Command, Output};

/// What `timeout` exits with when the time is up.
pub(crate) const TIMED_OUT: i32 = 124;

/// A program, and a `.sim` file without the line that names it.
pub(crate) struct Files {
    pub source: String,
    pub launch: String,
}

impl Files {
    /// The whole `.sim` file.
    pub fn sim(&self) -> String {
        format!("soak.cl\n{}", self.launch)
    }

    /// Runs Oclgrind's race detector on the program as it is written.
    pub fn run_oclgrind(&self, flags: &[&str]) -> Result<Output, String> {
        let run = || {
            let folder = tempfile::tempdir()?;
            std::fs::write(folder.path().join("soak.cl"), &self.source)?;
            std::fs::write(folder.path().join("soak.sim"), self.sim())?;
            let mut command = Command::new("timeout");
            command.args(["20", "oclgrind-kernel", "--data-races", "--num-threads", "1"]).args(flags);
            command.args(["--build-options", "-cl-opt-disable", "soak.sim"]).current_dir(&folder).output()
        };
        run().map_err(|error| format!("cannot run oclgrind-kernel: {error}"))
    }
}
