//! Audio through the desktop's sound server: PulseAudio, or PipeWire speaking its protocol.

use std::collections::VecDeque;
use std::env;
use std::ffi::CString;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    self, ChannelMap, ChannelPosition, Command, ProtocolError, PulseError, SampleSpec,
};

use super::pulse_connection::{Connection, Message, server_gone};
use crate::config::{Config, Driver, Port, PortKind, StreamOptions};
use crate::error::{DeviceError, ErrorKind};
use crate::shared::{Handle, Shared};
use crate::worker;

/// How many periods the server is asked to hold, in its queue and the card's together.
const PERIODS: usize = 4;

/// A sink or a source.
struct Endpoint {
    port: Port,
    is_default: bool,
    rate: u32,
    channels: ChannelMap,
}

fn endpoints(connection: &mut Connection) -> Result<Vec<Endpoint>, ProtocolError> {
    let server: protocol::ServerInfo = connection.ask(Command::GetServerInfo)?;
    let text = |text: Option<CString>| text.unwrap_or_default().to_string_lossy().into_owned();
    let default_sink = env::var("PULSE_SINK").unwrap_or(text(server.default_sink_name));
    let default_source = env::var("PULSE_SOURCE").unwrap_or(text(server.default_source_name));
    let endpoint = |kind, name, description, spec: SampleSpec, channels| {
        let port = Port {
            kind,
            driver: Driver::Pulse.name(),
            name: text(Some(name)),
            description: text(description),
        };
        let is_default =
            port.name == *if kind == PortKind::AudioOutput { &default_sink } else { &default_source };
        Endpoint { port, is_default, rate: spec.sample_rate, channels }
    };
    let sinks = connection.ask::<protocol::SinkInfoList>(Command::GetSinkInfoList)?.into_iter();
    let sources = connection.ask::<protocol::SourceInfoList>(Command::GetSourceInfoList)?.into_iter();
    let sinks = sinks
        .map(|it| endpoint(PortKind::AudioOutput, it.name, it.description, it.sample_spec, it.channel_map));
    let sources = sources
        .map(|it| endpoint(PortKind::AudioInput, it.name, it.description, it.sample_spec, it.channel_map));
    Ok(sinks.chain(sources).collect())
}

pub(super) fn list() -> Vec<Port> {
    let found = Connection::open().ok().and_then(|mut connection| endpoints(&mut connection).ok());
    found.into_iter().flatten().map(|endpoint| endpoint.port).collect()
}

impl Endpoint {
    /// The server mixes between named speakers. Numbered channels, as on a studio interface, are taken in order.
    fn channel_map(&self, wanted: u16) -> ChannelMap {
        use ChannelPosition::*;
        let own: Vec<ChannelPosition> = self.channels.into_iter().collect();
        let positions: &[ChannelPosition] = match wanted {
            1 => &[Mono],
            _ if wanted > 8 || !(own.contains(&FrontLeft) || own == [Mono]) => {
                &own[..own.len().min(wanted.into())]
            }
            4 => &[FrontLeft, FrontRight, RearLeft, RearRight],
            5 => &[FrontLeft, FrontRight, FrontCenter, RearLeft, RearRight],
            7 => &[FrontLeft, FrontRight, FrontCenter, Lfe, RearCenter, SideLeft, SideRight],
            _ => &[FrontLeft, FrontRight, FrontCenter, Lfe, RearLeft, RearRight, SideLeft, SideRight]
                [..wanted.into()],
        };
        ChannelMap::new(positions.iter().copied())
    }

    fn refusal(&self, cause: ProtocolError) -> DeviceError {
        match cause {
            ProtocolError::ServerError(PulseError::Busy) => DeviceError::busy(&self.port.name),
            cause => ErrorKind::Unsupported.error(format!("`{}` will not open ({cause})", self.port.name)),
        }
    }
}

fn choose<'a>(all: &'a [Endpoint], kind: PortKind, name: Option<&str>) -> Result<&'a Endpoint, DeviceError> {
    let fits = |endpoint: &&Endpoint| {
        endpoint.port.kind == kind && name.map_or(endpoint.is_default, |name| endpoint.port.name == name)
    };
    all.iter().find(fits).ok_or_else(|| match name {
        Some(name) => kind.missing(name),
        None => ErrorKind::Missing.error(format!("the sound server has no {kind}")),
    })
}

pub(super) fn open(options: &StreamOptions, shared: &Arc<Shared>) -> Result<(Config, Handle), DeviceError> {
    let mut connection = Connection::open()?;
    let all = endpoints(&mut connection)
        .map_err(|cause| ErrorKind::NoDriver.error(format!("the sound server lists no devices ({cause})")))?;
    let sink = (options.outputs > 0)
        .then(|| choose(&all, PortKind::AudioOutput, options.output.as_deref()))
        .transpose()?;
    let source = (options.inputs > 0)
        .then(|| choose(&all, PortKind::AudioInput, options.input.as_deref()))
        .transpose()?;
    let main = sink.or(source).ok_or_else(server_gone)?;
    let rate = options.rate.filter(|rate| (8000..=192_000).contains(rate)).unwrap_or(main.rate);
    let period = options.period() as usize;
    let mut config = Config {
        driver: Driver::Pulse,
        name: main.port.name.clone(),
        rate,
        period,
        inputs: 0,
        outputs: 0,
        connected_outputs: 0,
        input_latency: 0,
        output_latency: 0,
    };
    let sample_spec = |map: &ChannelMap| SampleSpec {
        format: protocol::SampleFormat::Float32Le,
        channels: map.num_channels(),
        sample_rate: rate,
    };
    // A stream on a named device ends with that device. Any other follows the desktop's choice.
    let flags = |name: &Option<String>| StreamFlags {
        adjust_latency: true,
        no_move: name.is_some(),
        ..Default::default()
    };
    let c_name =
        |name: &Option<String>, variable| CString::new(name.clone().or(env::var(variable).ok())?).ok();
    let mut props = protocol::Props::new();
    props.set(protocol::Prop::MediaName, c"muvm");

    if let Some(source) = source {
        let channel_map = source.channel_map(options.inputs);
        config.inputs = channel_map.num_channels().into();
        let fragment_size = 4 * period as u32 * u32::from(config.inputs);
        let request = Command::CreateRecordStream(protocol::RecordStreamParams {
            sample_spec: sample_spec(&channel_map),
            channel_map,
            source_name: c_name(&options.input, "PULSE_SOURCE"),
            buffer_attr: BufferAttr { fragment_size, ..Default::default() },
            flags: flags(&options.input),
            props: props.clone(),
            ..Default::default()
        });
        let reply: protocol::CreateRecordStreamReply =
            connection.ask(request).map_err(|cause| source.refusal(cause))?;
        config.input_latency = frames_in(reply.stream_latency, rate).max(period as u32);
    }
    let mut playback = None;
    if let Some(sink) = sink {
        let channel_map = sink.channel_map(options.outputs);
        config.outputs = channel_map.num_channels().into();
        let frame_bytes = 4 * u32::from(config.outputs);
        let bytes = period as u32 * frame_bytes;
        let request = Command::CreatePlaybackStream(protocol::PlaybackStreamParams {
            sample_spec: sample_spec(&channel_map),
            channel_map,
            sink_name: c_name(&options.output, "PULSE_SINK"),
            buffer_attr: BufferAttr {
                target_length: PERIODS as u32 * bytes,
                minimum_request_length: bytes,
                ..Default::default()
            },
            flags: flags(&options.output),
            props,
            ..Default::default()
        });
        let reply: protocol::CreatePlaybackStreamReply =
            connection.ask(request).map_err(|cause| sink.refusal(cause))?;
        config.connected_outputs = config.outputs;
        config.output_latency =
            reply.buffer_attr.target_length / frame_bytes + frames_in(reply.stream_latency, rate);
        playback = Some(Playback {
            channel: reply.channel,
            requested: reply.requested_bytes.into(),
            since_latency: usize::MAX,
        });
    }
    let (inputs, outputs) = (usize::from(config.inputs), usize::from(config.outputs));
    let mut transfer = Transfer {
        connection,
        config: config.clone(),
        source_name: source.map(|source| source.port.name.clone()).unwrap_or_default(),
        playback,
        captured: VecDeque::with_capacity(4 * inputs * rate as usize),
        input: vec![0.0; inputs * period],
        output: vec![0.0; outputs * period],
    };
    Ok((config, worker::spawn("audio", shared, move |shared| transfer.step(shared))?))
}

fn frames_in(microseconds: u64, rate: u32) -> u32 {
    (microseconds as f64 * f64::from(rate) / 1e6) as u32
}

struct Playback {
    channel: u32,
    /// Bytes that the server has asked for and not had. It is negative when we are ahead.
    requested: i64,
    /// Frames since the latency was last asked for.
    since_latency: usize,
}

struct Transfer {
    connection: Connection,
    config: Config,
    source_name: String,
    playback: Option<Playback>,
    captured: VecDeque<u8>,
    input: Vec<f32>,
    output: Vec<f32>,
}

impl Transfer {
    /// The input sets the pace if there is one, so that none of it is lost. Otherwise the server's requests do.
    fn step(&mut self, shared: &Shared) -> Result<(), DeviceError> {
        let is_due = match &self.playback {
            Some(playback) if self.input.is_empty() => playback.requested > 0,
            _ => self.captured.len() >= size_of_val(&*self.input),
        };
        if is_due { self.run_cycle(shared).map_err(|_| server_gone()) } else { self.receive(shared) }
    }

    fn run_cycle(&mut self, shared: &Shared) -> Result<(), ProtocolError> {
        let Config { period, rate, .. } = self.config;
        for sample in &mut self.input {
            *sample = f32::from_le_bytes([(); 4].map(|()| self.captured.pop_front().unwrap_or(0)));
        }
        shared.process(period, &self.input, &mut self.output, |_, _| {});
        let Some(playback) = &mut self.playback else { return Ok(()) };
        let bytes = size_of_val(&*self.output) as i64;
        // After a break, or if the input's clock is the faster, the delay would grow for good.
        if playback.requested < -2 * PERIODS as i64 * bytes {
            shared.count_xrun();
            return Ok(());
        }
        playback.requested -= bytes;
        self.connection.send_audio(playback.channel, &self.output)?;
        playback.since_latency = playback.since_latency.saturating_add(period);
        if playback.since_latency > rate as usize / 4 {
            playback.since_latency = 0;
            let question = protocol::LatencyParams { channel: playback.channel, now: SystemTime::now() };
            self.connection.send(&Command::GetPlaybackLatency(question))?;
        }
        Ok(())
    }

    fn receive(&mut self, shared: &Shared) -> Result<(), DeviceError> {
        let version = self.connection.version;
        match (self.connection.receive().map_err(|_| server_gone())?, &mut self.playback) {
            (Some(Message::Audio(bytes)), _) => self.captured.extend(bytes),
            (Some(Message::Reply(mut bytes)), _) => {
                if let Ok((_, latency)) =
                    protocol::read_reply_message::<protocol::PlaybackLatency>(&mut bytes, version)
                {
                    let queued = (latency.write_offset - latency.read_offset).max(0)
                        / (4 * i64::from(self.config.outputs));
                    let frames = frames_in(latency.sink_usec, self.config.rate).saturating_add(queued as u32);
                    shared.measured_latency.store(frames, Relaxed);
                }
            }
            (Some(Message::Notice(Command::Request(request))), Some(playback)) => {
                playback.requested += i64::from(request.length)
            }
            (Some(Message::Notice(notice)), _) => match notice {
                Command::Underflow(_) => shared.count_xrun(),
                Command::PlaybackStreamKilled(_) => return Err(DeviceError::unplugged(&self.config.name)),
                Command::RecordStreamKilled(_) => return Err(DeviceError::unplugged(&self.source_name)),
                _ => {}
            },
            (None, _) => {}
        }
        Ok(())
    }
}
