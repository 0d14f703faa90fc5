//! Room for recursion, whatever thread the caller is on.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Only the pages that are touched cost memory.
const STACK_BYTES: usize = 128 << 20;

thread_local! {
    static HAS_ROOM: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a stack that the nesting limits cannot exhaust. `Err` is a panic's message.
///
/// A call within another stays on the same thread, so wrapping a whole job saves starting many.
pub fn with_room<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, String> {
    // A fuzzer's inputs are short, and starting a thread for each would take most of its time.
    let outcome = if HAS_ROOM.get() || cfg!(fuzzing) {
        catch_unwind(AssertUnwindSafe(work))
    } else {
        std::thread::scope(|scope| {
            let builder = std::thread::Builder::new().name("kernrace".into()).stack_size(STACK_BYTES);
            let worker = builder.spawn_scoped(scope, || {
                HAS_ROOM.set(true);
                work()
            });
            worker.map(|worker| worker.join()).map_err(|error| format!("cannot start a thread: {error}"))
        })?
    };
    outcome.map_err(|panic| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("a panic").to_owned(),
    })
}
