//! A thread that compiles specialised kernels, so that a note need not wait for them.

use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use muvm_jit::VoiceCode;

/// Compiling a graph that is small enough to be specialised needs far less than this.
const STACK_BYTES: usize = 16 << 20;

/// The thread ends when this is dropped.
pub struct BackgroundCompiler(Sender<Arc<VoiceCode>>);

impl BackgroundCompiler {
    pub fn start() -> Option<BackgroundCompiler> {
        let (sender, receiver) = channel::<Arc<VoiceCode>>();
        // Code that cannot be compiled leaves its voices on their general code.
        let work = move || receiver.into_iter().for_each(|code| _ = code.prepare());
        let thread =
            std::thread::Builder::new().name("muvm-compiler".into()).stack_size(STACK_BYTES).spawn(work);
        thread.ok().map(|_| BackgroundCompiler(sender))
    }

    pub fn prepare(&self, code: &Arc<VoiceCode>) {
        let _ = self.0.send(code.clone());
    }
}
