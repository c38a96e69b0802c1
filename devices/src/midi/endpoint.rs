//! Finds a MIDI port by its name, and opens it by its kind.

use std::sync::Arc;

use rtrb::Consumer;

use super::jack;
use super::port::{InputQueue, OutputPort};
#[cfg(unix)]
use super::raw;
#[cfg(any(feature = "alsa", target_os = "macos", windows))]
use super::system;
use crate::config::{Port, PortKind};
use crate::error::DeviceError;
use crate::shared::{Handle, Shared, TimedBytes};

pub(crate) enum Endpoint {
    /// With the port to connect to, if any.
    Jack(Option<String>),
    #[cfg(unix)]
    Raw(std::path::PathBuf),
    #[cfg(any(feature = "alsa", target_os = "macos", windows))]
    System(String),
}

pub(crate) fn list() -> Vec<Port> {
    let kinds = [
        jack::list(),
        #[cfg(any(feature = "alsa", target_os = "macos", windows))]
        system::list(),
        #[cfg(unix)]
        raw::list(),
    ];
    kinds.concat()
}

fn find(name: &str, kind: PortKind) -> Result<Endpoint, DeviceError> {
    if name == jack::DRIVER {
        return Ok(Endpoint::Jack(None));
    }
    #[cfg(unix)]
    if let Some(path) = raw::path_for(name) {
        return Ok(Endpoint::Raw(path));
    }
    let port = kind.find(name, list())?;
    Ok(match port.driver {
        #[cfg(unix)]
        raw::DRIVER => Endpoint::Raw(port.name.into()),
        #[cfg(any(feature = "alsa", target_os = "macos", windows))]
        system::DRIVER => Endpoint::System(port.name),
        _ => Endpoint::Jack(Some(port.name)),
    })
}

pub(crate) fn find_input(name: &str) -> Result<Endpoint, DeviceError> {
    find(name, PortKind::MidiInput)
}

/// A failure of the input is told to `shared`.
pub(crate) fn open_input(
    endpoint: &Endpoint,
    shared: &Arc<Shared>,
) -> Result<(Handle, Consumer<TimedBytes>), DeviceError> {
    let (queue, consumer) = InputQueue::new();
    let handle = match endpoint {
        Endpoint::Jack(peer) => jack::open_input(peer.as_deref(), queue, shared),
        #[cfg(unix)]
        Endpoint::Raw(path) => raw::open_input(path, queue, shared),
        #[cfg(any(feature = "alsa", target_os = "macos", windows))]
        Endpoint::System(name) => system::open_input(name, queue, shared),
    };
    Ok((handle?, consumer))
}

pub(super) fn open_output(name: &str) -> Result<Box<dyn OutputPort>, DeviceError> {
    match find(name, PortKind::MidiOutput)? {
        Endpoint::Jack(peer) => jack::open_output(peer),
        #[cfg(unix)]
        Endpoint::Raw(path) => raw::open_output(&path),
        #[cfg(any(feature = "alsa", target_os = "macos", windows))]
        Endpoint::System(name) => system::open_output(&name),
    }
}
