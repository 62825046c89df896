//! Watching a run from outside: signals, memory and the progress line.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::{Options, Session, Stack};
use indicatif::{ProgressBar, ProgressStyle};
use potens_core::{Limits, Reason};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::cli::Solving;

const MEMORY_INTERVAL: Duration = Duration::from_millis(5);
const QUIET_TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Watch {
    is_interrupted: Arc<AtomicBool>,
    is_terminated: Arc<AtomicBool>,
    is_out_of_memory: Arc<AtomicBool>,
    /// While potens waits for input, a signal ends it as it would any program.
    is_idle: Arc<AtomicBool>,
}

pub(super) fn memory_in_use() -> usize {
    memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem)
}

impl Watch {
    pub(super) fn start(solving: &Solving) -> Watch {
        let watch = Watch::default();
        // Without a handler the signal still ends the process, so a failure here is not worth a message.
        for (signal, flag) in [
            (SIGINT, &watch.is_interrupted),
            (SIGTERM, &watch.is_terminated),
        ] {
            let _ = signal_hook::flag::register_conditional_default(signal, watch.is_idle.clone());
            let _ = signal_hook::flag::register(signal, flag.clone());
        }
        if let Some(most) = solving.memory {
            let flag = watch.is_out_of_memory.clone();
            std::thread::spawn(move || {
                loop {
                    flag.store(memory_in_use() > most, Relaxed);
                    std::thread::sleep(MEMORY_INTERVAL);
                }
            });
        }
        watch
    }

    /// A session under this watch. Its time starts now.
    pub(super) fn session(&self, solving: &Solving, options: Options) -> Session<Stack> {
        let flags = [
            (&self.is_interrupted, Reason::Interrupted),
            (&self.is_terminated, Reason::Interrupted),
            (&self.is_out_of_memory, Reason::Memory),
        ];
        let limits = flags
            .into_iter()
            .fold(Limits::default(), |limits, (flag, reason)| {
                limits.with_flag(flag.clone(), reason)
            });
        let mut session = Session::with_options(options);
        session.set_limits(
            solving
                .time_in_all()
                .into_iter()
                .fold(limits, Limits::with_timeout),
            solving.time_per_check(),
        );
        session
    }

    /// Whether there has been a Ctrl-C since the last call.
    pub(super) fn take_interrupt(&self) -> bool {
        self.is_interrupted.swap(false, Relaxed)
    }

    pub(super) fn is_out_of_memory(&self) -> bool {
        self.is_out_of_memory.load(Relaxed)
    }

    /// Runs `wait`, which blocks on input. A signal that nothing has dealt with ends the process first.
    pub(super) fn idle<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.is_idle.store(true, Relaxed);
        if self.is_stopping() {
            let _ = signal_hook::low_level::raise(if self.is_terminated() {
                SIGTERM
            } else {
                SIGINT
            });
        }
        let result = wait();
        self.is_idle.store(false, Relaxed);
        result
    }

    pub(super) fn is_terminated(&self) -> bool {
        self.is_terminated.load(Relaxed)
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.is_terminated() || self.is_interrupted.load(Relaxed)
    }
}

/// When the present command started, and its line if that is shown yet.
type Running = (Option<Instant>, Option<ProgressBar>);

/// A line on a terminal that shows how long a command has been running, once that is long.
pub(super) struct ProgressLine(Option<Arc<Mutex<Running>>>);

impl ProgressLine {
    pub(super) fn start() -> ProgressLine {
        ProgressLine(std::io::stderr().is_terminal().then(|| {
            let state = Arc::new(Mutex::new(Running::default()));
            let shared = state.clone();
            std::thread::spawn(move || {
                loop {
                    std::thread::sleep(QUIET_TIME / 10);
                    if let Ok(mut state) = shared.lock()
                        && let Some(time) = state
                            .0
                            .map(|start| start.elapsed())
                            .filter(|&time| time > QUIET_TIME)
                    {
                        let line = state.1.get_or_insert_with(|| {
                            ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner())
                        });
                        line.set_message(format!(
                            "solving: {:.1} s, {} MB",
                            time.as_secs_f64(),
                            memory_in_use() >> 20
                        ));
                        line.tick();
                    }
                }
            });
            state
        }))
    }

    fn set(&self, start: Option<Instant>) {
        if let Some(Ok(mut state)) = self.0.as_ref().map(|state| state.lock()) {
            std::mem::replace(&mut *state, (start, None))
                .1
                .inspect(ProgressBar::finish_and_clear);
        }
    }

    /// Runs `work`, and clears the line after it.
    pub(super) fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        self.set(self.0.as_ref().map(|_| Instant::now()));
        let result = work();
        self.set(None);
        result
    }
}
