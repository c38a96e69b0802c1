//! Child processes that end with the test, and the environment that keeps programs away from real devices.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, io, thread};

/// The environment in which a program finds no JACK server, no sound server and no ALSA device.
pub fn no_devices() -> Vec<(&'static str, OsString)> {
    let values = [
        ("JACK_DEFAULT_SERVER", "muvm-none"),
        ("PULSE_SERVER", "unix:/dev/null"),
        ("ALSA_CONFIG_PATH", "/dev/null"),
    ];
    values.map(|(name, value)| (name, value.into())).into()
}

/// Whether libasound is installed, as in CI it must be.
pub fn has_alsa() -> bool {
    // SAFETY: It is the system's own library.
    let is_found = unsafe { libloading::Library::new("libasound.so.2") }.is_ok();
    assert!(is_found || env::var_os("CI").is_none(), "libasound is not installed");
    is_found
}

/// Asks again and again until there is an answer. The patience suits a very busy machine.
#[track_caller]
pub fn wait_for<T>(what: &str, mut answer: impl FnMut() -> Option<T>) -> T {
    for _ in 0..12_000 {
        if let Some(answer) = answer() {
            return answer;
        }
        thread::sleep(Duration::from_millis(5));
    }
    panic!("gave up waiting for {what}")
}

pub(super) struct Process(pub Child);

impl Process {
    /// The program is also ended when the calling thread is, should the test be killed.
    pub fn spawn(command: &mut Command) -> Option<Self> {
        // SAFETY: `prctl` is safe to call between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM);
                Ok(())
            });
        }
        match command.stdin(Stdio::null()).stderr(Stdio::null()).spawn() {
            Ok(child) => Some(Self(child)),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && env::var_os("CI").is_none() => None,
            Err(cause) => panic!("{:?} will not start: {cause}", command.get_program()),
        }
    }

    pub fn is_running(&mut self) -> bool {
        matches!(self.0.try_wait(), Ok(None))
    }

    pub fn kill(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

impl Drop for Process {
    /// Lets the program tidy up, if it does so quickly.
    fn drop(&mut self) {
        if self.is_running() {
            // SAFETY: The child has not been waited for, so the number is still its own.
            unsafe { libc::kill(self.0.id() as libc::pid_t, libc::SIGTERM) };
        }
        (0..400).take_while(|_| self.is_running()).for_each(|_| thread::sleep(Duration::from_millis(5)));
        self.kill();
    }
}
