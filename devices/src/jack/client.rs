//! A connection to a JACK server, with its ports.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{ptr, thread};

use super::library::{
    IS_INPUT, IS_OUTPUT, IS_PHYSICAL, Jack, NO_START_SERVER, Pointer, SERVER_NAME, jack, port_type,
};
use super::period::Period;
use crate::config::PortKind;
use crate::error::{DeviceError, ErrorKind};
use crate::shared::Shared;

type Process = Box<dyn FnMut(&mut Period) + Send>;

/// What JACK's threads see.
struct State {
    jack: &'static Jack,
    client: Pointer,
    ports: Vec<(Pointer, PortKind)>,
    process: Mutex<Option<Process>>,
    periods: AtomicU64,
    shared: Arc<Shared>,
}

// SAFETY: The pointers are libjack's handles, which any thread may use.
unsafe impl Send for State {}
// SAFETY: As above.
unsafe impl Sync for State {}

pub(crate) struct Client(Arc<State>);

/// Opening and closing clients changes libjack's global state.
static OPENING: Mutex<()> = Mutex::new(());

fn c_string(text: &str) -> CString {
    CString::new(text).unwrap_or_default()
}

impl Client {
    /// Connects to a running server, by default the one that the environment names. A client with
    /// ports is active, and silent, from the start. Xruns and the server's end are told to `shared`.
    pub fn open(
        name: &str,
        server: Option<&str>,
        ports: &[(String, PortKind)],
        shared: &Arc<Shared>,
    ) -> Result<Self, DeviceError> {
        let jack = jack().ok_or(ErrorKind::NoDriver.error("JACK is not installed"))?;
        let options = NO_START_SERVER | if server.is_some() { SERVER_NAME } else { 0 };
        let (name, server) = (c_string(name), c_string(server.unwrap_or_default()));
        let opening = OPENING.lock();
        // SAFETY: The strings outlive the call, and the last is read only with `SERVER_NAME`.
        let client = unsafe { (jack.jack_client_open)(name.as_ptr(), options, &mut 0, server.as_ptr()) };
        drop(opening);
        if client.is_null() {
            return Err(ErrorKind::NoDriver.error("no JACK server is running"));
        }
        let register = |(name, kind): &(String, PortKind)| {
            let (data, direction) = port_type(*kind);
            // SAFETY: The client is open, and JACK copies the strings.
            (
                unsafe {
                    (jack.jack_port_register)(client, c_string(name).as_ptr(), data.as_ptr(), direction, 0)
                },
                *kind,
            )
        };
        let ports: Vec<_> = ports.iter().map(register).collect();
        let state = State {
            jack,
            client,
            ports,
            process: Mutex::new(None),
            periods: 0.into(),
            shared: shared.clone(),
        };
        let opened = Self(Arc::new(state));
        let argument = Arc::as_ptr(&opened.0) as Pointer;
        // SAFETY: The state outlives the client, as `drop` sees to.
        let activate = || unsafe {
            (jack.jack_on_shutdown)(client, on_shutdown, argument);
            (jack.jack_set_xrun_callback)(client, on_xrun, argument);
            (jack.jack_set_process_callback)(client, on_process, argument) == 0
                && (jack.jack_activate)(client) == 0
        };
        let ports = &opened.0.ports;
        if ports.iter().any(|(port, _)| port.is_null()) || !(ports.is_empty() || activate()) {
            return Err(ErrorKind::Unsupported.error("the JACK server will take no more ports or clients"));
        }
        Ok(opened)
    }

    pub fn set_process(&self, process: impl FnMut(&mut Period) + Send + 'static) {
        *self.0.process.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(process));
    }

    pub fn rate(&self) -> u32 {
        // SAFETY: The client is open.
        unsafe { (self.0.jack.jack_get_sample_rate)(self.0.client) }
    }

    pub fn period(&self) -> u32 {
        // SAFETY: The client is open.
        unsafe { (self.0.jack.jack_get_buffer_size)(self.0.client) }
    }

    /// Changes the period of the whole server, and says whether it could.
    pub fn set_period(&self, frames: u32) -> bool {
        // SAFETY: The client is open.
        unsafe { (self.0.jack.jack_set_buffer_size)(self.0.client, frames) == 0 }
    }

    /// The server's count of frames at this moment, which wraps.
    pub fn time(&self) -> u32 {
        // SAFETY: The client is open.
        unsafe { (self.0.jack.jack_frame_time)(self.0.client) }
    }

    /// The full names of the ports that one of ours of this kind can be connected to.
    pub fn peers(&self, kind: PortKind, only_physical: bool) -> Vec<String> {
        let (data, direction) = port_type(kind);
        let flags = (direction ^ IS_INPUT ^ IS_OUTPUT) | if only_physical { IS_PHYSICAL } else { 0 };
        let mut names = Vec::new();
        // SAFETY: JACK gives null, or a list of strings that ends with null and is ours to free.
        unsafe {
            let list = (self.0.jack.jack_get_ports)(self.0.client, ptr::null(), data.as_ptr(), flags);
            if !list.is_null() {
                while !(*list.add(names.len())).is_null() {
                    names.push(CStr::from_ptr(*list.add(names.len())).to_string_lossy().into_owned());
                }
                (self.0.jack.jack_free)(list.cast());
            }
        }
        names
    }

    fn find_port(&self, name: &str) -> Option<Pointer> {
        // SAFETY: The client is open, and the string outlives the call.
        Some(unsafe { (self.0.jack.jack_port_by_name)(self.0.client, c_string(name).as_ptr()) })
            .filter(|port| !port.is_null())
    }

    pub fn has_port(&self, name: &str) -> bool {
        self.find_port(name).is_some()
    }

    /// The most frames between another client's port and the loudspeakers, or the microphone and it.
    pub fn latency(&self, peer: &str, is_playback: bool) -> u32 {
        let mut range = [0; 2];
        if let Some(port) = self.find_port(peer) {
            // SAFETY: The range is two 32-bit counts. The mode is 0 for capture and 1 for playback.
            unsafe { (self.0.jack.jack_port_get_latency_range)(port, is_playback.into(), &mut range) }
        }
        range[1]
    }

    /// Connects one of our ports, by its number, with another client's.
    pub fn connect(&self, port: usize, peer: &str) -> Result<(), DeviceError> {
        let (port, kind) = self.0.ports[port];
        // SAFETY: The port is registered, so it has a name.
        let own = unsafe { CStr::from_ptr((self.0.jack.jack_port_name)(port)) }.to_string_lossy();
        let is_output = port_type(kind).1 == IS_OUTPUT;
        let is_connected =
            if is_output { self.connect_names(&own, peer) } else { self.connect_names(peer, &own) };
        if is_connected {
            Ok(())
        } else {
            Err(ErrorKind::Unsupported.error(format!("JACK will not connect `{peer}`")))
        }
    }

    pub fn connect_names(&self, from: &str, to: &str) -> bool {
        const ALREADY_CONNECTED: c_int = 17;
        // SAFETY: The client is open, and the strings outlive the call.
        let status = unsafe {
            (self.0.jack.jack_connect)(self.0.client, c_string(from).as_ptr(), c_string(to).as_ptr())
        };
        status == 0 || status == ALREADY_CONNECTED
    }

    /// Waits, for some seconds at most, until new connections are in force and what was sent has arrived.
    pub fn wait_for_periods(&self) {
        let end = self.0.periods.load(Relaxed) + 3;
        for _ in 0..5000 {
            if self.0.periods.load(Relaxed) >= end || self.0.shared.failure.get().is_some() {
                break;
            }
            thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // libjack cancels its thread, which must not be within our code then.
        *self.0.process.lock().unwrap_or_else(PoisonError::into_inner) = None;
        if self.0.shared.failure.get().is_some() {
            // Closing could wait for ever for a server that has hung, so the client and its state are left.
            return std::mem::forget(self.0.clone());
        }
        let _opening = OPENING.lock();
        // SAFETY: The client is open, and no callback runs once this returns.
        unsafe { (self.0.jack.jack_client_close)(self.0.client) };
    }
}

unsafe extern "C" fn on_process(frames: u32, state: Pointer) -> c_int {
    // SAFETY: The argument is the client's state, and this is its process callback.
    let (state, mut period) = unsafe {
        let state = &*state.cast::<State>();
        (
            state,
            Period::new(state.jack, &state.ports, frames, (state.jack.jack_last_frame_time)(state.client)),
        )
    };
    if let Ok(mut slot) = state.process.try_lock()
        && let Some(process) = slot.as_mut()
        && catch_unwind(AssertUnwindSafe(|| process(&mut period))).is_err()
    {
        *slot = None;
    }
    state.periods.fetch_add(1, Relaxed);
    0
}

unsafe extern "C" fn on_xrun(state: Pointer) -> c_int {
    // SAFETY: The argument is the client's state.
    unsafe { &*state.cast::<State>() }.shared.count_xrun();
    0
}

unsafe extern "C" fn on_shutdown(state: Pointer) {
    // SAFETY: The argument is the client's state.
    unsafe { &*state.cast::<State>() }.shared.fail(ErrorKind::Gone.error("the JACK server has stopped"));
}
