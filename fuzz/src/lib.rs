//! What the fuzz targets share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use muvm_jit::Cache;
use muvm_runtime::{Engine, Listener, Options, Renderer, Session, Workers, on_deep_stack};
use muvm_scores::{Input, LoadedScore, Note};
use muvm_source::{Diagnostic, SourceFile, Sources};
use muvm_vm::{Call, GlobalState, Host, Score, Settings};

/// A program may loop for ever, but must answer when it is asked to stop.
const PATIENCE: Duration = Duration::from_millis(100);

/// Decodes the bytes for `read`, and then renders every message, which checks their places.
pub fn with_source(bytes: &[u8], read: impl FnOnce(&[Arc<SourceFile>], &mut Sources, &mut Vec<Diagnostic>)) {
    let (mut sources, mut messages) = (Sources::default(), Vec::new());
    if let Ok(file) = sources.add_bytes("piece", None, bytes.into(), &mut messages) {
        read(&[file], &mut sources, &mut messages);
    }
    messages.iter().for_each(|message| drop(message.render(&sources, false)));
}

pub fn check_notes(notes: &[Note]) {
    for note in notes {
        let numbers = [note.start, note.duration, note.hertz, note.amplitude];
        assert!(numbers.iter().all(|number| number.is_finite()), "{numbers:?}");
        assert!(note.start >= 0.0 && note.duration >= 0.0, "{numbers:?}");
    }
}

/// Takes a MUS or MIDI score to notes and to MIDI.
pub fn perform(input: Input, sources: &mut Sources, messages: &mut Vec<Diagnostic>) {
    match muvm_scores::load(input, &Default::default(), sources, messages)
        .and_then(LoadedScore::into_performance)
    {
        Some(performance) => {
            check_notes(&performance.notes());
            drop(performance.midi(messages));
        }
        None => assert!(messages.iter().any(Diagnostic::is_error), "it failed in silence"),
    }
}

/// Ignores everything but sound, which must be finite.
pub struct FiniteCheck;

impl Listener for FiniteCheck {
    fn sound(&mut self, frames: &[f64]) -> Result<(), Diagnostic> {
        assert!(frames.iter().all(|sample| sample.is_finite()));
        Ok(())
    }
    fn print(&mut self, _: &str) {}
    fn warn(&mut self, _: Diagnostic) {}
}

pub fn advance(renderer: &mut Renderer, blocks: usize) -> Result<(), Diagnostic> {
    for _ in 0..blocks {
        if !renderer.is_finished() {
            renderer.advance(&Workers::new(1), &mut FiniteCheck)?;
        }
    }
    Ok(())
}

struct RenderingHost<F> {
    stop: Arc<AtomicBool>,
    render: F,
}

impl<F: FnMut(Renderer) -> Result<(), Diagnostic>> Host for RenderingHost<F> {
    fn print(&mut self, _: &str) {}
    fn end_line(&mut self) {}
    fn warn(&mut self, _: Diagnostic) {}
    fn ask(&mut self, _: &str) -> Option<String> {
        None
    }
    fn see(&mut self, _: &str, _: &[f64]) {}
    fn call(&mut self, _: &Call) {}
    fn perform(&mut self, score: Score) -> Result<Option<GlobalState>, Diagnostic> {
        let (heard, stop) = (0..u64::MAX, self.stop.clone());
        let options =
            Options { engine: Engine::EagerNative(usize::MAX), block: 61, heard, needs_peak: true, stop };
        (self.render)(Renderer::new(score, options, &mut Cache::default())?).map(|()| None)
    }
}

/// Runs a MUSCMP program, and hands each PLAY block's renderer to `render`.
pub fn run(bytes: &[u8], render: impl FnMut(Renderer) -> Result<(), Diagnostic> + Send) {
    let (stop, (done, is_done)) = (Arc::new(AtomicBool::new(false)), mpsc::channel::<()>());
    let watched = stop.clone();
    std::thread::spawn(move || {
        watched.store(is_done.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout), Relaxed)
    });
    let work = || {
        let mut session = Session::new(Settings { stop: stop.clone(), ..Settings::default() }, false);
        let Ok(file) = session.compiler.sources.add_bytes("piece", None, bytes.into(), &mut Vec::new())
        else {
            return;
        };
        session.compiler.compile(&file);
        let errors = session.run(&mut RenderingHost { stop, render }, true).err().unwrap_or_default();
        errors.iter().for_each(|error| drop(error.render(&session.compiler.sources, false)));
    };
    on_deep_stack(work).expect("a thread");
    drop(done);
}
