//! A client of the jobserver through which Cargo and `make` share the processors.
//!
//! The `jobserver` crate can be joined only with `unsafe`, because it adopts inherited descriptors.
//! Opening the pipe anew needs none, and gives a descriptor that can be made non-blocking.

use std::fs::File;
use std::io::{Read, Write};

/// A process owns one implicit token, and takes one from the pipe for each further thread.
pub(super) struct Jobserver {
    /// The pipe. Without it, no token is to be had.
    pipe: Option<File>,
    tokens: Vec<u8>,
}

impl Jobserver {
    /// The jobserver that the environment announces.
    pub fn from_environment() -> Option<Self> {
        let flags = ["CARGO_MAKEFLAGS", "MAKEFLAGS"].into_iter().find_map(|name| std::env::var(name).ok())?;
        let address = flags.split_whitespace().rev().find_map(|flag| flag.strip_prefix("--jobserver-auth="))?;
        Some(Self { pipe: open(address), tokens: Vec::new() })
    }

    pub fn try_acquire(&mut self) -> bool {
        let mut token = [0];
        let is_taken = self.pipe.as_ref().is_some_and(|mut pipe| pipe.read(&mut token).is_ok_and(|count| count == 1));
        self.tokens.extend(is_taken.then_some(token[0]));
        is_taken
    }

    /// Gives a token back, if any is held.
    pub fn release(&mut self) {
        if let (Some(mut pipe), Some(token)) = (self.pipe.as_ref(), self.tokens.pop()) {
            // The pipe had room for this byte before, and nobody is left to tell if it is closed.
            let _ = pipe.write_all(&[token]);
        }
    }
}

impl Drop for Jobserver {
    fn drop(&mut self) {
        while !self.tokens.is_empty() {
            self.release();
        }
    }
}

#[cfg(target_os = "linux")]
fn open(address: &str) -> Option<File> {
    use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};

    // The `libc` crate would add over a second to every user's cold build, for this one number.
    const O_NONBLOCK: i32 = if cfg!(any(target_arch = "mips", target_arch = "mips64")) {
        0x80
    } else if cfg!(any(target_arch = "sparc", target_arch = "sparc64")) {
        0x4000
    } else {
        0x800
    };

    let pipe_at =
        |path: &str| std::fs::metadata(path).ok().filter(|file| file.file_type().is_fifo()).map(|file| file.ino());
    let (reader, writer) = match address.strip_prefix("fifo:") {
        Some(path) => (path.to_owned(), path.to_owned()),
        None => {
            let (reader, writer) = address.split_once(',')?;
            (format!("/dev/fd/{}", reader.parse::<u32>().ok()?), format!("/dev/fd/{}", writer.parse::<u32>().ok()?))
        }
    };
    // `make` announces the numbers also to commands for which it has closed them.
    if pipe_at(&reader)? != pipe_at(&writer)? {
        return None;
    }
    File::options().read(true).write(true).custom_flags(O_NONBLOCK).open(reader).ok()
}

#[cfg(not(target_os = "linux"))]
fn open(_: &str) -> Option<File> {
    None
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::os::fd::AsRawFd;

    use super::*;

    #[test]
    fn tokens_are_taken_without_waiting_and_all_given_back() {
        let (mut reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(b"ab").unwrap();
        let pipe = open(&format!("{},{}", reader.as_raw_fd(), writer.as_raw_fd()));
        let mut jobserver = Jobserver { pipe, tokens: Vec::new() };
        assert_eq!([(); 3].map(|()| jobserver.try_acquire()), [true, true, false]);
        drop((jobserver, writer));
        let mut returned = Vec::new();
        reader.read_to_end(&mut returned).unwrap();
        assert_eq!(returned, b"ba");
    }
}
