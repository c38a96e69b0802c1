//! What a `muvm_engine` holds, and the wrappers that every call goes through so that no panic reaches C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use muvm::{Controller, Diagnostic, Error, LiveEngine, Options, Processor, Source};

use crate::message::MessageQueue;
use crate::status::Status;

/// The host's samples are converted this many frames at a time.
pub(crate) const CHUNK_FRAMES: usize = 1024;

/// One engine. It shares no state with any other.
#[derive(Default)]
pub struct Engine {
    setup: Mutex<Setup>,
    running: OnceLock<Running>,
    pub(crate) messages: MessageQueue,
    has_panicked: AtomicBool,
}

/// The shape of an engine's sound, which its first `muvm_compile` fixes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Format {
    /// Frames a second.
    pub rate: f64,
    /// Channels of output.
    pub channels: usize,
    /// Channels of input.
    pub inputs: usize,
}

#[derive(Default)]
pub(crate) struct Setup {
    pub options: Options,
    pub is_offline: bool,
}

pub(crate) struct Running {
    pub controller: Controller,
    pub format: Format,
    /// It is only ever tried, so no thread waits for it.
    pub audio: Mutex<AudioSide>,
    /// A copy that can be read while another thread processes.
    pub position: AtomicU64,
}

pub(crate) struct AudioSide {
    pub mode: Mode,
    /// One chunk each, interleaved.
    pub input: Vec<f64>,
    pub output: Vec<f64>,
}

pub(crate) enum Mode {
    RealTime(Processor),
    Offline(LiveEngine),
}

/// Why a call failed. Only `Piece` owns memory, and no real-time call gives it.
pub(crate) enum Failure {
    Piece(Error),
    Invalid(&'static str),
    OutOfOrder(&'static str),
    Busy,
    Panicked,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Piece(error)
    }
}

impl Engine {
    pub(crate) fn running(&self) -> Result<&Running, Failure> {
        self.running.get().ok_or(Failure::OutOfOrder("nothing has been compiled yet"))
    }

    /// Gives nothing once the engine has started.
    pub(crate) fn setup(&self) -> Option<MutexGuard<'_, Setup>> {
        let setup = self.setup.lock().unwrap_or_else(PoisonError::into_inner);
        self.running.get().is_none().then_some(setup)
    }

    /// Starts the engine on its first source, and runs any later one.
    pub(crate) fn compile(&self, source: Source) -> Result<(), Failure> {
        let Some(setup) = self.setup() else {
            return Ok(self.running()?.controller.run(muvm::When::Now, source)?);
        };
        let (controller, inputs, mode) = if setup.is_offline {
            let engine = LiveEngine::new([source], &setup.options, self.messages.clone())?;
            (Controller::clone(&engine), engine.inputs(), Mode::Offline(engine))
        } else {
            let (controller, processor) =
                LiveEngine::real_time([source], &setup.options, self.messages.clone())?;
            (controller, processor.inputs(), Mode::RealTime(processor))
        };
        let format = Format { rate: controller.rate(), channels: controller.channels(), inputs };
        let [input, output] = [inputs, format.channels].map(|channels| vec![0.0; CHUNK_FRAMES * channels]);
        let audio = Mutex::new(AudioSide { mode, input, output });
        // On macOS a mutex allocates when it is first used.
        drop(audio.lock());
        self.running.get_or_init(|| Running { controller, format, audio, position: 0.into() });
        Ok(())
    }

    fn attempt(&self, work: impl FnOnce(&Engine) -> Result<(), Failure>) -> Result<(), Failure> {
        if self.has_panicked.load(Relaxed) {
            return Err(Failure::Panicked);
        }
        catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|_| {
            self.has_panicked.store(true, Relaxed);
            Err(Failure::Panicked)
        })
    }

    /// Queues the faults in the piece, if that is what failed.
    fn conclude(&self, result: Result<(), Failure>) -> Status {
        match result {
            Ok(()) => Status::MUVM_OK,
            Err(Failure::Piece(error)) => {
                error.diagnostics().iter().for_each(|fault| self.messages.push_diagnostic(fault));
                Status::MUVM_ERROR
            }
            Err(Failure::Invalid(_)) => Status::MUVM_INVALID,
            Err(Failure::OutOfOrder(_)) => Status::MUVM_OUT_OF_ORDER,
            Err(Failure::Busy) => Status::MUVM_BUSY,
            Err(Failure::Panicked) => Status::MUVM_INTERNAL_ERROR,
        }
    }
}

/// Does the work of a call that an audio thread may make. A wrong call leaves no message, since that would allocate.
///
/// # Safety
/// `engine` is null, or came from `muvm_create` and has not been destroyed.
pub(crate) unsafe fn audio_call(
    engine: *const Engine,
    work: impl FnOnce(&Engine) -> Result<(), Failure>,
) -> Status {
    // SAFETY: the caller's promise.
    let Some(engine) = (unsafe { engine.as_ref() }) else { return Status::MUVM_INVALID };
    let call = || engine.conclude(engine.attempt(work));
    catch_unwind(AssertUnwindSafe(call)).unwrap_or(Status::MUVM_INTERNAL_ERROR)
}

/// Does the work of any other call. A wrong call leaves a message that says what was wrong with it.
///
/// # Safety
/// As for [`audio_call`].
pub(crate) unsafe fn control_call(
    engine: *const Engine,
    work: impl FnOnce(&Engine) -> Result<(), Failure>,
) -> Status {
    let explained = |engine: &Engine| {
        work(engine).inspect_err(|failure| {
            if let Failure::Invalid(reason) | Failure::OutOfOrder(reason) = failure {
                engine.messages.push_diagnostic(&Diagnostic::error(*reason));
            }
        })
    };
    // SAFETY: the caller's promise.
    unsafe { audio_call(engine, explained) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{muvm_compile, muvm_process, muvm_silence};

    #[test]
    fn a_panic_ends_only_its_own_engine() {
        for call in [audio_call, control_call] {
            let mut engines = [Engine::default(), Engine::default()];
            let [broken, sound] = engines.each_mut().map(std::ptr::from_mut);
            let panics: fn(&Engine) -> Result<(), Failure> = |_| panic!("a bug");
            let mut output = [1.0];
            // SAFETY: every pointer is to a live value of its size.
            unsafe {
                for engine in [broken, sound] {
                    assert_eq!(muvm_compile(engine, c"a".as_ptr(), c"".as_ptr()), Status::MUVM_OK);
                }
                assert_eq!(call(broken, panics), Status::MUVM_INTERNAL_ERROR);
                assert_eq!(muvm_silence(broken, 0), Status::MUVM_INTERNAL_ERROR);
                let mut process = |engine| muvm_process(engine, std::ptr::null(), output.as_mut_ptr(), 1);
                assert_eq!(process(broken), Status::MUVM_INTERNAL_ERROR);
                assert_eq!(process(sound), Status::MUVM_OK);
            }
        }
    }

    #[test]
    fn a_second_thread_that_processes_does_not_wait() {
        let engine = Engine::default();
        assert!(engine.compile(Source::text("")).is_ok());
        let _first = engine.running.get().unwrap().audio.lock();
        // SAFETY: the engine lives, and the output has its one sample.
        let status =
            unsafe { muvm_process((&raw const engine).cast_mut(), std::ptr::null(), [0.0].as_mut_ptr(), 1) };
        assert_eq!(status, Status::MUVM_BUSY);
    }
}
