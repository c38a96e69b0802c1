//! The signals that ask muvm to stop, and the way in which it then ends.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

const INTERRUPTED: i32 = 130;

/// How many times SIGINT has come.
static INTERRUPTS: AtomicUsize = AtomicUsize::new(0);
/// Whether one of those was Ctrl-C at a terminal, and not sent by a program.
static IS_FROM_TERMINAL: AtomicBool = AtomicBool::new(false);
/// Whether SIGTERM or SIGHUP has come.
static IS_TERMINATED: AtomicBool = AtomicBool::new(false);
/// Whether the work is waiting for input, and so has nothing to save.
static AWAITS_INPUT: AtomicBool = AtomicBool::new(false);

/// Installs the signal handlers. A failure is ignored: the signal then kills the process, which a checkpoint
/// survives.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn catch() {
    use std::io::IsTerminal;

    use signal_hook_registry::{register, register_sigaction};

    let has_terminal = std::io::stderr().is_terminal();
    let interrupt = move |info: &libc::siginfo_t| {
        // Only Linux says dependably who sent a signal: its own codes are above 0, and those of programs are not.
        IS_FROM_TERMINAL
            .fetch_or(if cfg!(target_os = "linux") { info.si_code > 0 } else { has_terminal }, Relaxed);
        INTERRUPTS.fetch_add(1, Relaxed);
    };
    let terminate = || IS_TERMINATED.store(true, Relaxed);
    // SAFETY: the handlers only store to atomics, which is allowed in a signal handler. `sigaction` with no new
    // action only fills in `hangup`, for which zeros are a valid value.
    unsafe {
        let _ = register_sigaction(libc::SIGINT, interrupt);
        let _ = register(libc::SIGTERM, terminate);
        let mut hangup: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut hangup);
        // Under `nohup`, SIGHUP must stay ignored.
        if hangup.sa_sigaction != libc::SIG_IGN {
            let _ = register(libc::SIGHUP, terminate);
        }
        // With SIGXFSZ caught, passing the limit on a file's size fails the write, as a full disk does, and does not
        // dump core.
        let _ = register(libc::SIGXFSZ, || {});
    }
}

/// Takes the other signals that would end the process, Ctrl-\'s among them, as requests to terminate. It is for work
/// that must tidy up however it ends.
pub fn catch_others() {
    #[cfg(unix)]
    #[allow(unsafe_code)]
    for signal in [libc::SIGQUIT, libc::SIGUSR1, libc::SIGUSR2, libc::SIGALRM, libc::SIGXCPU] {
        // SAFETY: the handler only stores to an atomic.
        let _ = unsafe { signal_hook_registry::register(signal, || IS_TERMINATED.store(true, Relaxed)) };
    }
}

#[cfg(not(unix))]
#[allow(unsafe_code)]
pub fn catch() {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::low_level::register;

    // SAFETY: the handlers only store to atomics, which is allowed in a signal handler.
    unsafe {
        let _ = register(SIGINT, || _ = INTERRUPTS.fetch_add(1, Relaxed));
        let _ = register(SIGTERM, || IS_TERMINATED.store(true, Relaxed));
    }
}

pub fn interrupts() -> usize {
    INTERRUPTS.load(Relaxed)
}

pub fn is_terminated() -> bool {
    IS_TERMINATED.load(Relaxed)
}

/// Whether any signal has asked muvm to stop.
pub fn is_interrupted() -> bool {
    interrupts() > 0 || is_terminated()
}

/// Records a Ctrl-C that the line editor read as a key, so that no signal was sent.
pub fn interrupt() {
    IS_FROM_TERMINAL.store(true, Relaxed);
    INTERRUPTS.fetch_add(1, Relaxed);
}

/// Forgets Ctrl-C, but not a request to terminate. Gives whether there was one.
pub fn forget_interrupts() -> bool {
    IS_FROM_TERMINAL.store(false, Relaxed);
    INTERRUPTS.swap(0, Relaxed) > 0
}

/// Does work that may wait for input without end. A signal or a timeout meanwhile ends the process at once.
pub fn await_input<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(unix)]
    terminal_modes::remember();
    AWAITS_INPUT.store(true, Relaxed);
    let result = work();
    AWAITS_INPUT.store(false, Relaxed);
    result
}

pub fn awaits_input() -> bool {
    AWAITS_INPUT.load(Relaxed)
}

/// Ends the process. A shell leaves its loop at Ctrl-C only if the command dies by the signal, so then it does.
pub fn exit(is_done: bool) -> ! {
    #[cfg(unix)]
    if awaits_input() {
        terminal_modes::restore();
    }
    if cfg!(unix) && IS_FROM_TERMINAL.load(Relaxed) {
        let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    }
    std::process::exit(if is_interrupted() { INTERRUPTED } else { i32::from(!is_done) })
}

/// The line editor turns the terminal's echo off, and cannot turn it on again if the process ends meanwhile.
#[cfg(unix)]
#[allow(unsafe_code)]
mod terminal_modes {
    use std::sync::OnceLock;

    static MODES: OnceLock<Option<libc::termios>> = OnceLock::new();

    pub fn remember() {
        // SAFETY: zeros are a valid `termios`, and the call only fills it in.
        MODES.get_or_init(|| unsafe {
            let mut modes = std::mem::zeroed();
            (libc::tcgetattr(libc::STDIN_FILENO, &mut modes) == 0).then_some(modes)
        });
    }

    pub fn restore() {
        if let Some(Some(modes)) = MODES.get() {
            // SAFETY: the call only reads `modes`.
            unsafe { libc::tcsetattr(libc::STDIN_FILENO, libc::TCSANOW, modes) };
        }
    }
}
