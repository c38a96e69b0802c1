//! A connection to PulseAudio or PipeWire. The `pulseaudio` crate encodes the messages.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use pulseaudio::protocol::{self, Command, CommandReply, DESCRIPTOR_SIZE, ProtocolError};

use crate::error::{DeviceError, ErrorKind};

#[expect(clippy::large_enum_variant, reason = "a box would be allocated on the audio thread")]
pub(super) enum Message<'a> {
    Audio(&'a [u8]),
    /// The whole message, which only the asker can decode.
    Reply(&'a [u8]),
    Notice(Command),
}

pub(super) struct Connection {
    socket: UnixStream,
    pub version: u16,
    /// `incoming[unread]` has been received and not yet handed on.
    incoming: Vec<u8>,
    unread: Range<usize>,
    outgoing: Vec<u8>,
}

pub(super) fn server_gone() -> DeviceError {
    ErrorKind::Gone.error("the sound server has stopped")
}

/// Where libpulse would look. A server on another machine is not supported.
fn socket_paths() -> Vec<PathBuf> {
    if let Ok(servers) = env::var("PULSE_SERVER") {
        let addresses = servers.split_whitespace().filter_map(|server| server.rsplit('}').next());
        let paths = addresses.map(|address| address.trim_start_matches("unix:"));
        return paths.filter(|path| path.starts_with('/')).map(Into::into).collect();
    }
    let within = |variable, rest| env::var_os(variable).map(|folder| Path::new(&folder).join(rest));
    if let Some(path) = within("PULSE_RUNTIME_PATH", "native") {
        return vec![path];
    }
    // With no runtime folder, a server leaves a link to its own among its settings.
    let settings = within("HOME", ".config/pulse").and_then(|folder| fs::read_dir(folder).ok());
    let linked = settings.into_iter().flatten().flatten().map(|entry| entry.path().join("native"));
    within("XDG_RUNTIME_DIR", "pulse/native")
        .into_iter()
        .chain(linked)
        .chain(["/run/pulse/native".into()])
        .collect()
}

impl Connection {
    pub fn open() -> Result<Self, DeviceError> {
        const COOKIE_LEN: usize = 256;
        let socket = socket_paths().iter().find_map(|path| UnixStream::connect(path).ok());
        let socket =
            socket.ok_or(ErrorKind::NoDriver.error("no PulseAudio or PipeWire server is running"))?;
        let _ = socket.set_read_timeout(Some(Duration::from_millis(100)));
        let _ = socket.set_write_timeout(Some(Duration::from_secs(10)));
        let version = protocol::MAX_VERSION;
        let mut connection =
            Self { socket, version, incoming: vec![0; 256 << 10], unread: 0..0, outgoing: Vec::new() };

        // A server knows its own user without the cookie, but still wants one of the right length.
        let mut cookie =
            pulseaudio::cookie_path_from_env().and_then(|path| fs::read(path).ok()).unwrap_or_default();
        cookie.resize(COOKIE_LEN, 0);
        let greeting = protocol::AuthParams { version, supports_shm: false, supports_memfd: false, cookie };
        let mut properties = protocol::Props::new();
        properties.set(protocol::Prop::ApplicationName, c"muvm");
        let greet = || {
            connection.version =
                connection.ask::<protocol::AuthReply>(Command::Auth(greeting))?.version.min(version);
            connection.ask::<protocol::SetClientNameReply>(Command::SetClientName(properties))
        };
        greet().map_err(|cause| {
            ErrorKind::NoDriver.error(format!("the sound server will not serve us ({cause})"))
        })?;
        Ok(connection)
    }

    /// Sends a command and waits for its reply. Whatever comes meanwhile is dropped.
    pub fn ask<T: CommandReply>(&mut self, command: Command) -> Result<T, ProtocolError> {
        const MOST_WAITS: usize = 50;
        self.send(&command)?;
        let (version, mut waits) = (self.version, 0);
        while waits < MOST_WAITS {
            match self.receive()? {
                Some(Message::Reply(mut bytes)) => {
                    return Ok(protocol::read_reply_message(&mut bytes, version)?.1);
                }
                Some(Message::Notice(Command::Error(error))) => {
                    return Err(ProtocolError::ServerError(error));
                }
                Some(_) => {}
                None => waits += 1,
            }
        }
        Err(ProtocolError::Timeout)
    }

    pub fn send(&mut self, command: &Command) -> Result<(), ProtocolError> {
        self.outgoing.clear();
        protocol::encode_command_message(&mut self.outgoing, 0, command, self.version)?;
        Ok(self.socket.write_all(&self.outgoing)?)
    }

    pub fn send_audio(&mut self, channel: u32, samples: &[f32]) -> Result<(), ProtocolError> {
        let flags = protocol::DescriptorFlags::empty();
        let descriptor =
            protocol::Descriptor { length: size_of_val(samples) as u32, channel, offset: 0, flags };
        self.outgoing.clear();
        protocol::write_descriptor(&mut self.outgoing, &descriptor)?;
        self.outgoing.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
        Ok(self.socket.write_all(&self.outgoing)?)
    }

    /// The next message, or `None` if none has come within 0.1 s.
    pub fn receive(&mut self) -> Result<Option<Message<'_>>, ProtocolError> {
        const LONGEST: u32 = 16 << 20;
        if !self.fill(DESCRIPTOR_SIZE)? {
            return Ok(None);
        }
        let descriptor = protocol::read_descriptor(&mut &self.incoming[self.unread.clone()])?;
        if descriptor.length > LONGEST {
            return Err(ProtocolError::Invalid("a message is too long".into()));
        }
        let len = DESCRIPTOR_SIZE + descriptor.length as usize;
        if !self.fill(len)? {
            return Ok(None);
        }
        let bytes = &self.incoming[self.unread.start..][..len];
        self.unread.start += len;
        if descriptor.channel != u32::MAX {
            return Ok(Some(Message::Audio(&bytes[DESCRIPTOR_SIZE..])));
        }
        Ok(match protocol::read_command_message(&mut &*bytes, self.version) {
            Ok((_, Command::Reply)) => Some(Message::Reply(bytes)),
            Ok((_, notice)) => Some(Message::Notice(notice)),
            // A later server may have notices that the crate does not know.
            Err(_) => None,
        })
    }

    /// Gives false if `len` bytes have not come in time.
    fn fill(&mut self, len: usize) -> io::Result<bool> {
        use io::ErrorKind::{Interrupted, TimedOut, UnexpectedEof, WouldBlock};
        while self.unread.len() < len {
            self.incoming.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
            self.incoming.resize(self.incoming.len().max(len), 0);
            match self.socket.read(&mut self.incoming[self.unread.end..]) {
                Ok(0) => return Err(UnexpectedEof.into()),
                Ok(count) => self.unread.end += count,
                Err(cause) if matches!(cause.kind(), Interrupted | TimedOut | WouldBlock) => {
                    return Ok(false);
                }
                Err(cause) => return Err(cause),
            }
        }
        Ok(true)
    }
}
