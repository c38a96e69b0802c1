//! Audio through JACK, with MIDI input in the same cycle.

use std::sync::Arc;

use crate::config::{Config, Driver, Port, PortKind, StreamOptions};
use crate::cycle::MidiEvent;
use crate::error::{DeviceError, ErrorKind};
use crate::jack::Client;
use crate::shared::{Handle, Shared};

/// The longest period that JACK allows.
const MAX_PERIOD: usize = 8192;

/// Each other client that has audio ports counts as a device.
pub(super) fn list() -> Vec<Port> {
    let Ok(client) = Client::open("muvm-list", None, &[], &Arc::new(Shared::new())) else {
        return Vec::new();
    };
    let mut found: Vec<Port> = Vec::new();
    for kind in [PortKind::AudioOutput, PortKind::AudioInput] {
        let peers = client.peers(kind, false);
        for name in peers.iter().map(|peer| client_of(peer)) {
            if !found.iter().any(|port| port.kind == kind && port.name == name) {
                let channels = peers.iter().filter(|peer| client_of(peer) == name).count();
                let description = format!(
                    "{channels} channel{} at {} Hz",
                    if channels == 1 { "" } else { "s" },
                    client.rate()
                );
                found.push(Port { kind, driver: Driver::Jack.name(), name: name.into(), description });
            }
        }
    }
    found
}

fn client_of(port: &str) -> &str {
    port.split(':').next().unwrap_or(port)
}

/// The ports that a name stands for: a client's, a list with commas, `none`, or by default the sound card's.
fn peers(client: &Client, kind: PortKind, name: Option<&str>) -> Result<Vec<String>, DeviceError> {
    let all = client.peers(kind, name.is_none());
    let Some(name) = name else { return Ok(all) };
    let named = |part: &str| -> Vec<String> {
        all.iter().filter(|peer| *peer == part || client_of(peer) == part).cloned().collect()
    };
    let parts = if named(name).is_empty() { name.split(',').map(named).collect() } else { vec![named(name)] };
    match name {
        "none" => Ok(Vec::new()),
        _ if parts.iter().any(Vec::is_empty) => Err(kind.missing(name)),
        _ => Ok(parts.concat()),
    }
}

pub(super) fn open(
    options: &StreamOptions,
    midi: &[(usize, Option<String>)],
    shared: &Arc<Shared>,
) -> Result<(Config, Handle), DeviceError> {
    let (outputs, inputs) = (usize::from(options.outputs), usize::from(options.inputs));
    let midi_name = |n| if n == 1 { "midi_in".into() } else { format!("midi_in_{n}") };
    let ports: Vec<_> = (1..=outputs)
        .map(|n| (format!("out_{n}"), PortKind::AudioOutput))
        .chain((1..=inputs).map(|n| (format!("in_{n}"), PortKind::AudioInput)))
        .chain((1..=midi.len()).map(|n| (midi_name(n), PortKind::MidiInput)))
        .collect();
    let client = Client::open("muvm", None, &ports, shared)?;
    let mut speakers = peers(&client, PortKind::AudioOutput, options.output.as_deref())?;
    let microphones = peers(&client, PortKind::AudioInput, options.input.as_deref())?;
    if let Some(frames) = options.buffer.filter(|&frames| frames != client.period())
        && !(frames.is_power_of_two() && client.set_period(frames))
    {
        let refusal = format!(
            "the JACK server has a period of {} frames, and will not change to {frames}",
            client.period()
        );
        return Err(ErrorKind::Unsupported.error(refusal));
    }
    // A single output goes to both front speakers.
    speakers.truncate(if outputs == 1 { 2 } else { outputs });
    let connections = (speakers.iter().enumerate().map(|(n, peer)| (n % outputs, peer)))
        .chain((outputs..outputs + inputs).zip(&microphones))
        .chain((outputs + inputs..).zip(midi).filter_map(|(port, (_, peer))| Some((port, peer.as_ref()?))));
    for (port, peer) in connections {
        client.connect(port, peer)?;
    }

    let numbers: Vec<usize> = midi.iter().map(|(number, _)| *number).collect();
    let (mut input, mut output) = (vec![0.0; inputs * MAX_PERIOD], vec![0.0; outputs * MAX_PERIOD]);
    let shared = shared.clone();
    client.set_process(move |period| {
        let frames = period.frames().min(MAX_PERIOD);
        for channel in 0..inputs {
            let slots = input[channel..].iter_mut().step_by(inputs);
            slots.zip(period.audio_in(outputs + channel)).for_each(|(slot, &sample)| *slot = sample);
        }
        shared.process(
            frames,
            &input[..frames * inputs],
            &mut output[..frames * outputs],
            |range, events| {
                for (index, &port) in numbers.iter().enumerate() {
                    period.read_midi(outputs + inputs + index, |frame, bytes| {
                        if range.contains(&frame) {
                            events.push(MidiEvent { offset: frame - range.start, port, bytes });
                        }
                    });
                }
            },
        );
        for channel in 0..outputs {
            let samples = output[channel..].iter().step_by(outputs);
            period.audio_out(channel).iter_mut().zip(samples).for_each(|(slot, &sample)| *slot = sample);
        }
    });
    client.wait_for_periods();

    let config = Config {
        driver: Driver::Jack,
        name: speakers.first().or(microphones.first()).map_or("JACK", |peer| client_of(peer)).into(),
        rate: client.rate(),
        period: client.period() as usize,
        inputs: options.inputs,
        outputs: options.outputs,
        connected_outputs: if speakers.is_empty() { outputs } else { speakers.len().min(outputs) } as u16,
        input_latency: microphones.first().map_or(0, |peer| client.latency(peer, false)),
        output_latency: speakers.first().map_or(0, |peer| client.latency(peer, true)),
    };
    Ok((config, Box::new(client)))
}
