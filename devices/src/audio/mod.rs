//! Chooses an audio driver. Each one opens a device that runs [`Shared::process`] until it is dropped.

#[cfg(all(target_os = "linux", not(feature = "alsa")))]
mod alsa_pcm;
#[cfg(all(target_os = "linux", not(feature = "alsa")))]
#[path = "alsa.rs"]
mod card;
#[cfg(any(feature = "alsa", target_os = "macos", windows))]
#[path = "cpal.rs"]
mod card;
mod jack;
#[cfg(target_os = "linux")]
mod pulse;
#[cfg(target_os = "linux")]
mod pulse_connection;

use std::sync::Arc;

use crate::config::{Config, Driver, Port, PortKind, StreamOptions};
use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Shared};

pub(crate) fn list() -> Vec<Port> {
    let ports = |driver: &Driver| match driver {
        Driver::Jack => jack::list(),
        #[cfg(target_os = "linux")]
        Driver::Pulse => pulse::list(),
        _ => card::list(),
    };
    Driver::ALL.iter().flat_map(ports).collect()
}

type Opened = Result<(Config, Arc<Shared>, Handle), DeviceError>;

/// `jack_midi` has each JACK MIDI input's number, and the port to connect it to. Only JACK opens them.
pub(crate) fn open(options: &StreamOptions, jack_midi: &[(usize, Option<String>)]) -> Opened {
    let is_named = options.output.is_some() || options.input.is_some();
    match open_exactly(options, jack_midi) {
        // Some names that work, such as ALSA's, are not listed, so parts of names are tried only now.
        Err(error) if error.kind == ErrorKind::Missing && is_named => {
            let mut ports = list();
            ports.retain(|port| options.driver.is_none_or(|driver| driver.name() == port.driver));
            let complete = |kind: PortKind, name: &Option<String>| {
                name.as_ref().map(|name| kind.find(name, ports.clone()).map(|port| port.name)).transpose()
            };
            let output = complete(PortKind::AudioOutput, &options.output)?;
            let input = complete(PortKind::AudioInput, &options.input)?;
            open_exactly(&StreamOptions { output, input, ..options.clone() }, jack_midi)
        }
        opened => opened,
    }
}

fn open_exactly(options: &StreamOptions, jack_midi: &[(usize, Option<String>)]) -> Opened {
    let mut errors = Vec::new();
    for driver in Driver::ALL.iter().filter(|&&driver| options.driver.is_none_or(|wanted| wanted == driver)) {
        let shared = Arc::new(Shared::new());
        let opened = match driver {
            Driver::Jack => jack::open(options, jack_midi, &shared),
            #[cfg(target_os = "linux")]
            Driver::Pulse => pulse::open(options, &shared),
            _ => card::open(options, &shared),
        };
        match opened {
            Ok((config, handle)) => return Ok((config, shared, handle)),
            Err(error) if matches!(error.kind, ErrorKind::NoDriver | ErrorKind::Missing) => {
                errors.push(error)
            }
            Err(error) => return Err(error),
        }
    }
    let is_missing = errors.iter().any(|error| error.kind == ErrorKind::Missing);
    let mut reasons: Vec<_> = errors.iter().map(ToString::to_string).collect();
    reasons.dedup();
    Err(if is_missing { ErrorKind::Missing } else { ErrorKind::NoDriver }.error(reasons.join("; ")))
}
