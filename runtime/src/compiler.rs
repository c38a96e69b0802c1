//! A thread that compiles kernels, so that a note need not wait for them.

use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use muvm_jit::VoiceCode;

use crate::heap;

/// Compiling a graph that is small enough to be specialised needs far less than this.
const STACK_BYTES: usize = 16 << 20;

/// The thread ends when this is dropped.
pub struct BackgroundCompiler(Sender<(Arc<VoiceCode>, Option<usize>)>);

impl BackgroundCompiler {
    pub fn start() -> Option<BackgroundCompiler> {
        let (sender, receiver) = channel::<(Arc<VoiceCode>, Option<usize>)>();
        // Code that cannot be compiled leaves live voices on their general code, and fails a file render when it is run.
        let work = move || {
            heap::widen();
            for (code, notes) in receiver {
                let _ = notes.map_or_else(|| code.prepare().map(drop), |notes| code.prepare_for(notes));
            }
        };
        let thread =
            std::thread::Builder::new().name("muvm-compiler".into()).stack_size(STACK_BYTES).spawn(work);
        thread.ok().map(|_| BackgroundCompiler(sender))
    }

    /// Compiles the kernels for up to so many notes at once, or else every kernel.
    pub fn prepare(&self, code: &Arc<VoiceCode>, notes: Option<usize>) {
        let _ = self.0.send((code.clone(), notes));
    }
}
