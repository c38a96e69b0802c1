//! A thread that serves a device until it is dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Shared};

struct Worker {
    is_stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

/// Calls `step` again and again until it fails. It must not wait for more than about 0.1 s at a time.
pub(crate) fn spawn(
    name: &str,
    shared: &Arc<Shared>,
    mut step: impl FnMut(&Shared) -> Result<(), DeviceError> + Send + 'static,
) -> Result<Handle, DeviceError> {
    let is_stopped = Arc::new(AtomicBool::new(false));
    let (shared, stop) = (shared.clone(), is_stopped.clone());
    let serve = move || {
        ask_for_real_time();
        while !stop.load(Relaxed) {
            if let Err(error) = step(&shared) {
                return shared.fail(error);
            }
        }
    };
    let thread = thread::Builder::new().name(name.into()).spawn(serve);
    let thread =
        thread.map_err(|cause| ErrorKind::Unsupported.error(format!("a thread will not start: {cause}")))?;
    Ok(Box::new(Worker { is_stopped, thread: Some(thread) }))
}

/// Puts this thread ahead of ordinary ones, if the user is allowed to, but behind sound servers.
#[allow(unsafe_code)]
fn ask_for_real_time() {
    #[cfg(target_os = "linux")]
    // SAFETY: Zeros are a valid `sched_param`, and the call only reads it.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = 4;
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters);
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.is_stopped.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}
