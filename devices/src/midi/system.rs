//! The system's MIDI ports through `midir`: Core MIDI, Windows, or ALSA's sequencer under the `alsa` feature.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use midir::{MidiIO, MidiInput, MidiOutput, MidiOutputConnection};

use super::port::{InputQueue, OutputPort};
use crate::config::{Port, PortKind};
use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Shared};

pub(super) const DRIVER: &str = "system";
const CLIENT: &str = "muvm";

pub(super) fn list() -> Vec<Port> {
    fn ports(client: Option<impl MidiIO>, kind: PortKind) -> Vec<Port> {
        let names = client
            .iter()
            .flat_map(|client| client.ports().into_iter().flat_map(|port| client.port_name(&port)));
        names.map(|name| Port { kind, driver: DRIVER, name, description: String::new() }).collect()
    }
    // libasound complains on standard error when there is no sequencer.
    if cfg!(target_os = "linux") && !std::path::Path::new("/dev/snd/seq").exists() {
        return Vec::new();
    }
    [
        ports(MidiOutput::new(CLIENT).ok(), PortKind::MidiOutput),
        ports(MidiInput::new(CLIENT).ok(), PortKind::MidiInput),
    ]
    .concat()
}

fn find<T: MidiIO>(client: &T, name: &str) -> Option<T::Port> {
    client.ports().into_iter().find(|port| client.port_name(port).is_ok_and(|found| found == name))
}

fn no_midi(cause: midir::InitError) -> DeviceError {
    ErrorKind::NoDriver.error(cause.to_string())
}

fn refusal(name: &str, cause: impl std::fmt::Display) -> DeviceError {
    ErrorKind::Busy.error(format!("`{name}` will not open ({cause}); another program may be using it"))
}

pub(super) fn open_input(
    name: &str,
    mut queue: InputQueue,
    shared: &Arc<Shared>,
) -> Result<Handle, DeviceError> {
    let (client, watcher) =
        (MidiInput::new(CLIENT).map_err(no_midi)?, MidiInput::new(CLIENT).map_err(no_midi)?);
    let port = find(&client, name).ok_or_else(|| PortKind::MidiInput.missing(name))?;
    let receive = move |_, message: &[u8], _: &mut ()| queue.push(Instant::now(), message);
    let connection = client.connect(&port, "input", receive, ()).map_err(|cause| refusal(name, cause))?;
    // `midir` does not say when a port goes, so a thread looks for it until the handle is dropped.
    let ((handle, dropped), shared, name) = (mpsc::channel::<()>(), shared.clone(), name.to_owned());
    thread::spawn(move || {
        while dropped.recv_timeout(Duration::from_millis(500)) == Err(RecvTimeoutError::Timeout) {
            if find(&watcher, &name).is_none() {
                return shared.fail(DeviceError::unplugged(&name));
            }
        }
    });
    Ok(Box::new((handle, std::sync::Mutex::new(connection))))
}

struct Output {
    connection: MidiOutputConnection,
    name: String,
}

pub(super) fn open_output(name: &str) -> Result<Box<dyn OutputPort>, DeviceError> {
    let client = MidiOutput::new(CLIENT).map_err(no_midi)?;
    let port = find(&client, name).ok_or_else(|| PortKind::MidiOutput.missing(name))?;
    let connection = client.connect(&port, "output").map_err(|cause| refusal(name, cause))?;
    Ok(Box::new(Output { connection, name: name.into() }))
}

impl OutputPort for Output {
    fn send(&mut self, _: Instant, message: &[u8]) -> Result<(), DeviceError> {
        self.connection.send(message).map_err(|cause| match cause {
            midir::SendError::InvalidData(why) => {
                ErrorKind::Unsupported.error(format!("`{}` refuses a message: {why}", self.name))
            }
            _ => DeviceError::unplugged(&self.name),
        })
    }
}
