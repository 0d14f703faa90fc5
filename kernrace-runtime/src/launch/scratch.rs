//! The runtime's own buffers, which launches hand on to each other.

use std::sync::Mutex;

use super::{Program, lock};
use crate::driver::Memory;
use crate::{Error, Result};

/// A buffer of ours, which may be longer than its present use.
pub(super) struct Scratch {
    pub memory: Memory,
    bytes: u64,
}

/// Buffers of finished launches. A new one costs its page faults again.
#[derive(Default)]
pub(super) struct Spares(Mutex<Vec<Scratch>>);

impl Spares {
    const KEPT: usize = 4;

    pub fn take(&self, program: &Program, bytes: u64, what: &str) -> Result<Scratch> {
        let mut spares = lock(&self.0);
        if let Some(position) = spares.iter().position(|spare| (bytes..=4 * bytes).contains(&spare.bytes)) {
            return Ok(spares.remove(position));
        }
        let create = || program.context.buffer(0, bytes as usize);
        let memory = create().or_else(|_| {
            spares.clear();
            create()
        });
        let memory = memory.map_err(|error| Error::NoRoom(format!("{what} needs {bytes} bytes, and {error}")))?;
        Ok(Scratch { memory, bytes })
    }

    pub fn give_back(&self, used: impl IntoIterator<Item = Scratch>) {
        let mut spares = lock(&self.0);
        spares.splice(0..0, used);
        spares.truncate(Self::KEPT);
    }
}
