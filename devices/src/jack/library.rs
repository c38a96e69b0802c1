//! The part of libjack that we use.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_ulong, c_void};
use std::sync::OnceLock;

use crate::config::PortKind;
use crate::library::c_functions;

/// A client, a port or a port's buffer.
pub(super) type Pointer = *mut c_void;

pub(super) const NO_START_SERVER: c_int = 1;
pub(super) const SERVER_NAME: c_int = 4;
pub(super) const IS_INPUT: c_ulong = 1;
pub(super) const IS_OUTPUT: c_ulong = 2;
pub(super) const IS_PHYSICAL: c_ulong = 4;

/// The type of a port of ours of this kind, and its direction.
pub(super) fn port_type(kind: PortKind) -> (&'static CStr, c_ulong) {
    const AUDIO: &CStr = c"32 bit float mono audio";
    const MIDI: &CStr = c"8 bit raw midi";
    match kind {
        PortKind::AudioOutput => (AUDIO, IS_OUTPUT),
        PortKind::AudioInput => (AUDIO, IS_INPUT),
        PortKind::MidiOutput => (MIDI, IS_OUTPUT),
        PortKind::MidiInput => (MIDI, IS_INPUT),
    }
}

#[repr(C)]
pub(super) struct RawMidiEvent {
    pub time: u32,
    pub size: usize,
    pub buffer: *const u8,
}

c_functions!(Jack {
    jack_set_error_function: fn(extern "C" fn(*const c_char)),
    jack_set_info_function: fn(extern "C" fn(*const c_char)),
    jack_client_open: fn(*const c_char, c_int, *mut c_int, ...) -> Pointer,
    jack_client_close: fn(Pointer) -> c_int,
    jack_activate: fn(Pointer) -> c_int,
    jack_set_process_callback: fn(Pointer, unsafe extern "C" fn(u32, Pointer) -> c_int, Pointer) -> c_int,
    jack_set_xrun_callback: fn(Pointer, unsafe extern "C" fn(Pointer) -> c_int, Pointer) -> c_int,
    jack_on_shutdown: fn(Pointer, unsafe extern "C" fn(Pointer), Pointer),
    jack_get_sample_rate: fn(Pointer) -> u32,
    jack_get_buffer_size: fn(Pointer) -> u32,
    jack_set_buffer_size: fn(Pointer, u32) -> c_int,
    jack_frame_time: fn(Pointer) -> u32,
    jack_last_frame_time: fn(Pointer) -> u32,
    jack_port_register: fn(Pointer, *const c_char, *const c_char, c_ulong, c_ulong) -> Pointer,
    jack_port_name: fn(Pointer) -> *const c_char,
    jack_port_by_name: fn(Pointer, *const c_char) -> Pointer,
    jack_port_get_buffer: fn(Pointer, u32) -> Pointer,
    jack_port_get_latency_range: fn(Pointer, c_int, *mut [u32; 2]),
    jack_get_ports: fn(Pointer, *const c_char, *const c_char, c_ulong) -> *mut *const c_char,
    jack_free: fn(Pointer),
    jack_connect: fn(Pointer, *const c_char, *const c_char) -> c_int,
    jack_midi_get_event_count: fn(Pointer) -> u32,
    jack_midi_event_get: fn(*mut RawMidiEvent, Pointer, u32) -> c_int,
    jack_midi_clear_buffer: fn(Pointer),
    jack_midi_event_write: fn(Pointer, u32, *const u8, usize) -> c_int,
});

/// `None` if JACK is not installed.
pub(super) fn jack() -> Option<&'static Jack> {
    const FILES: &[&str] = if cfg!(target_os = "macos") {
        &["/usr/local/lib/libjack.0.dylib", "/opt/homebrew/lib/libjack.0.dylib"]
    } else if cfg!(windows) {
        &[r"C:\Windows\libjack64.dll"]
    } else {
        &["libjack.so.0"]
    };
    extern "C" fn ignore(_message: *const c_char) {}
    static JACK: OnceLock<Option<Jack>> = OnceLock::new();
    let load = || {
        // SAFETY: `ignore` has the type that both take. Without it libjack writes to standard error.
        Jack::load(FILES).inspect(|jack| unsafe {
            (jack.jack_set_error_function)(ignore);
            (jack.jack_set_info_function)(ignore);
        })
    };
    JACK.get_or_init(load).as_ref()
}
