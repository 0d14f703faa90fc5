//! Room for recursion, whatever thread the caller is on.

/// Only the pages that are touched cost memory.
const STACK_BYTES: usize = 128 << 20;

/// Runs `work` on a stack that the nesting limits cannot exhaust. `Err` is a panic's message.
pub(crate) fn with_room<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, String> {
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().name("kernrace".into()).stack_size(STACK_BYTES);
        let worker = builder.spawn_scoped(scope, work).map_err(|error| format!("cannot start a thread: {error}"))?;
        worker.join().map_err(|panic| match panic.downcast::<String>() {
            Ok(message) => *message,
            Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("a panic").to_owned(),
        })
    })
}
