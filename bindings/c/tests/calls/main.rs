//! The C functions, called as a host calls them.
//!
//! Every pointer here is null or points to a live value of the size that its call needs.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod audio_thread;
mod mistakes;
mod sound;

use std::ffi::CStr;
use std::ptr::null_mut;

use muvm_c::Status::*;
use muvm_c::*;

/// Owns an engine.
struct Host(*mut Engine);

// The header lets any thread use an engine.
unsafe impl Sync for Host {}

/// What a message holds.
#[derive(Debug)]
struct Read {
    kind: MessageKind,
    summary: String,
    help: String,
    place: (String, usize, usize, usize),
}

impl Host {
    fn new(options: &[(EngineOption, f64)]) -> Host {
        let mut engine = null_mut();
        assert_eq!(unsafe { muvm_create(&mut engine) }, MUVM_OK);
        for &(option, value) in options {
            assert_eq!(unsafe { muvm_set_option(engine, option as u32, value) }, MUVM_OK);
        }
        Host(engine)
    }

    fn offline(source: &CStr) -> Host {
        let host = Host::new(&[(EngineOption::MUVM_OPTION_OFFLINE, 1.0)]);
        assert_eq!(host.compile(source), MUVM_OK, "{:?}", host.messages());
        host
    }

    fn compile(&self, source: &CStr) -> Status {
        unsafe { muvm_compile(self.0, c"piece".as_ptr(), source.as_ptr()) }
    }

    fn note(&self, frame: u64, instrument: &CStr, seconds: f64, fields: &[f64]) -> Status {
        unsafe { muvm_note(self.0, frame, instrument.as_ptr(), seconds, fields.as_ptr(), fields.len()) }
    }

    /// The next frames of an engine that has no input.
    fn process(&self, frames: usize) -> Vec<f64> {
        let mut format = Format::default();
        assert_eq!(unsafe { muvm_get_format(self.0, &mut format) }, MUVM_OK);
        let mut output = vec![f64::NAN; frames * format.channels];
        assert_eq!(unsafe { muvm_process_double(self.0, null_mut(), output.as_mut_ptr(), frames) }, MUVM_OK);
        output
    }

    fn messages(&self) -> Vec<Read> {
        let next = || unsafe {
            let (pointer, text) = (muvm_next_message(self.0), |text| CStr::from_ptr(text).to_str().unwrap());
            let message = pointer.as_ref()?;
            assert!(text(message.text).contains(text(message.summary)));
            let read = Read {
                kind: message.kind,
                summary: text(message.summary).into(),
                help: text(message.help).into(),
                place: (text(message.file).into(), message.line, message.column, message.end_column),
            };
            assert_eq!(muvm_free_message(pointer), MUVM_OK);
            Some(read)
        };
        std::iter::from_fn(next).collect()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        assert_eq!(unsafe { muvm_destroy(self.0) }, MUVM_OK);
    }
}
