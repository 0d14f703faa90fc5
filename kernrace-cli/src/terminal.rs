//! Standard output and standard error: colour, progress and closed pipes.

use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use kernrace_core::report::Error;

/// When to use colour.
#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Colour {
    /// On a terminal, unless NO_COLOR is set
    Auto,
    /// Also in a pipe
    Always,
    /// Not even on a terminal
    Never,
}

#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Output,
    Error,
}

impl Stream {
    /// Whether the stream is a terminal that understands escape sequences.
    fn is_screen(self) -> bool {
        let is_terminal = match self {
            Self::Output => io::stdout().is_terminal(),
            Self::Error => io::stderr().is_terminal(),
        };
        is_terminal && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
    }
}

impl Colour {
    pub fn is_on(self, stream: Stream) -> bool {
        match self {
            Self::Auto => stream.is_screen() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            Self::Always => true,
            Self::Never => false,
        }
    }
}

/// Writes to standard output. A reader that has seen enough is no failure.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error, about whose failure nobody can be told.
pub(crate) fn remark(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// A line on standard error that appears once a run takes long, and is erased at its end.
pub(crate) struct Progress {
    /// When the line is drawn next, and whether it has been. There is none without a terminal.
    state: Option<Mutex<(Instant, bool)>>,
}

const ERASE_LINE: &str = "\r\u{1B}[2K";

impl Progress {
    pub fn start() -> Self {
        let first = Instant::now() + Duration::from_millis(300);
        Self { state: Stream::Error.is_screen().then(|| Mutex::new((first, false))) }
    }

    pub fn update(&self, done: usize, total: usize) {
        let Some(Ok(mut state)) = self.state.as_ref().map(Mutex::lock) else { return };
        if Instant::now() >= state.0 {
            *state = (Instant::now() + Duration::from_millis(100), true);
            remark(&format!("{ERASE_LINE}checking: {done} of {total} programs done"));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.state.as_ref().is_some_and(|state| state.lock().is_ok_and(|state| state.1)) {
            remark(ERASE_LINE);
        }
    }
}
