//! A compiler and a machine that belong together.

use muvm_compiler::limits::{MAX_ERRORS, STACK_BYTES};
use muvm_compiler::{Compiler, Options};
use muvm_source::Diagnostic;
use muvm_vm::{Host, Machine, Settings};

use crate::heap;

/// It must live on a thread from [`on_deep_stack`].
pub struct Session {
    pub compiler: Compiler,
    pub machine: Machine,
    settings: Settings,
}

/// Does the work on a thread with room for the most deeply nested program allowed.
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
            heap::widen();
            work()
        })?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

impl Session {
    pub fn new(settings: Settings, allow_redeclaration: bool) -> Session {
        let externals = settings.externals.clone();
        let options =
            Options { allow_redeclaration, has_external: Some(Box::new(move |name| externals.has(name))) };
        Session { compiler: Compiler::new(options), machine: Machine::new(settings.clone()), settings }
    }

    /// Runs whatever has been compiled since the last run, unless it has errors. Warnings go to the host.
    /// With `keep_going`, an I-time error ends only its own statement.
    pub fn run(&mut self, host: &mut dyn Host, keep_going: bool) -> Result<(), Vec<Diagnostic>> {
        let chunks = self.compiler.take_code();
        let (mut errors, warnings): (Vec<_>, Vec<_>) =
            self.compiler.diagnostics.drain(..).partition(Diagnostic::is_error);
        warnings.into_iter().for_each(|warning| host.warn(warning));
        if !errors.is_empty() {
            return Err(errors);
        }
        for code in chunks {
            let mut from = 0;
            while let Err(error) =
                self.machine.run(&self.compiler.program, &self.compiler.sources, &code, &mut from, host)
            {
                // One fault in an instrument would otherwise be reported for each of its notes.
                if !errors.iter().any(|known| known.span == error.span) {
                    errors.push(error);
                }
                if !keep_going
                    || errors.len() >= MAX_ERRORS
                    || self.settings.stop.load(std::sync::atomic::Ordering::Relaxed)
                {
                    self.machine.abandon_block();
                    return Err(errors);
                }
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}
