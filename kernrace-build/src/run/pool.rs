//! Runs tasks that give rise to more tasks, on no more threads than there is work for.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use super::jobserver::Jobserver;

/// How many kernels are checked at once.
#[derive(Clone, Copy, Debug, Default)]
pub enum Jobs {
    /// One per processor, or as many as a parent `make` or Cargo allows.
    #[default]
    Automatic,
    /// At most this many.
    AtMost(usize),
}

struct Pool<T, F> {
    state: Mutex<State<T>>,
    work: F,
    jobs: Jobs,
}

struct State<T> {
    queue: VecDeque<T>,
    running: usize,
    /// Looked up only once there is work for a second thread.
    permit: Option<(usize, Option<Jobserver>)>,
}

/// Runs every task. Those that `work` returns go first, so that few programs are in memory at once.
pub(super) fn run<T: Send>(tasks: VecDeque<T>, jobs: Jobs, work: impl Fn(T) -> Vec<T> + Sync) {
    let pool = Pool { state: Mutex::new(State { queue: tasks, running: 1, permit: None }), work, jobs };
    thread::scope(|scope| pool.serve(scope));
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Send, F: Fn(T) -> Vec<T> + Sync> Pool<T, F> {
    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let mut more = Vec::new();
        loop {
            let mut state = lock(&self.state);
            more.into_iter().rev().for_each(|task| state.queue.push_front(task));
            let Some(task) = state.queue.pop_front() else { return state.leave() };
            // A thread that cannot be started leaves the work to the others.
            if !state.queue.is_empty()
                && state.admit(self.jobs)
                && thread::Builder::new().spawn_scoped(scope, || self.serve(scope)).is_err()
            {
                state.leave();
            }
            drop(state);
            more = (self.work)(task);
        }
    }
}

/// How many threads a cap on the address space leaves room for, where Linux reports one.
fn threads_that_fit() -> Option<usize> {
    // A thread reserves a deep stack and the allocator's arenas, and then needs memory to work in.
    const BYTES_PER_THREAD: usize = 400 << 20;
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let cap = limits.lines().find_map(|line| line.strip_prefix("Max address space"))?.split_whitespace().next()?;
    Some(cap.parse::<usize>().ok()? / BYTES_PER_THREAD)
}

impl<T> State<T> {
    /// Counts one more thread in, if one more may run.
    fn admit(&mut self, jobs: Jobs) -> bool {
        let (limit, jobserver) = self.permit.get_or_insert_with(|| {
            let processors = || thread::available_parallelism().map_or(1, usize::from);
            let (wanted, jobserver) = match jobs {
                Jobs::AtMost(limit) => (limit, None),
                Jobs::Automatic => (processors(), Jobserver::from_environment()),
            };
            (wanted.min(threads_that_fit().unwrap_or(usize::MAX)), jobserver)
        });
        let is_admitted = self.running < *limit && jobserver.as_mut().is_none_or(Jobserver::try_acquire);
        self.running += usize::from(is_admitted);
        is_admitted
    }

    fn leave(&mut self) {
        self.running -= 1;
        if let Some((_, Some(jobserver))) = &mut self.permit {
            jobserver.release();
        }
    }
}
