//! A synthesiser's side of MIDI: any number of ports, each with sixteen channels.

use std::collections::{BTreeMap, HashMap};

use super::action::Action;
use super::channel::{Channel, Emit};
use super::message::{Control, Message};
use super::settings::Master;
use super::sysex::{self, Command, PartCommand, Standard};
use crate::tuning::Tuning;

const SYSTEM_RESET: u8 = 0xFF;

struct Port {
    first_address: u32,
    master: Master,
    /// Each is made at its first message.
    channels: [Option<Box<Channel>>; 16],
    /// The pitches that the MIDI Tuning Standard has set, by stored tuning and key.
    pitches: HashMap<([u8; 2], u8), f64>,
}

/// Takes messages one at a time, and says what a synthesiser would do.
#[derive(Default)]
pub struct Receiver {
    ports: BTreeMap<u32, Port>,
    tuning: Option<Tuning>,
    notes: u64,
}

impl Receiver {
    /// Without a tuning, keys are equally tempered.
    pub fn new(tuning: Option<Tuning>) -> Receiver {
        Receiver { tuning, ..Receiver::default() }
    }

    pub fn receive(&mut self, port: u8, message: &Message, emit: &mut dyn FnMut(Action)) {
        let address = |channel: u8| u32::from(port) * 16 + u32::from(channel & 15);
        match *message {
            Message::NoteOn { channel, key, .. } | Message::NoteOff { channel, key } => {
                // A key that is struck again must have risen, so a lost note-off spoils one note only.
                if let Some(id) = self.pressed(address(channel), key) {
                    self.lift(address(channel), id, emit);
                }
                if let Message::NoteOn { velocity: velocity @ 1.., .. } = *message {
                    self.press(address(channel), key, velocity, emit);
                }
            }
            Message::Control { channel, control } => self.control(address(channel), control, emit),
            Message::SystemExclusive(ref bytes) => {
                let port = self.port(address(0));
                sysex::decode(bytes, &mut |command| port.obey(command, emit));
            }
            Message::System(SYSTEM_RESET, _) => {
                self.port(address(0)).obey(Command::Reset(Standard::default()), emit)
            }
            Message::System(..) => {}
        }
    }

    /// The note whose key is down.
    pub(crate) fn pressed(&self, address: u32, key: u8) -> Option<u64> {
        self.ports.get(&(address / 16))?.channels[address as usize % 16].as_ref()?.pressed(key)
    }

    /// Starts a note. Unlike a cable, a score may have several notes of one key down at once.
    pub(crate) fn press(&mut self, address: u32, key: u8, velocity: u8, emit: Emit) {
        let (id, in_scale) = (self.notes, self.tuning.as_ref().map_or(key.into(), |scale| scale.pitch(key)));
        self.notes += 1;
        let port = self.port(address);
        let tuning = port.channel(address, emit).0.tuning();
        let pitch = port.pitches.get(&(tuning, key)).copied().unwrap_or(in_scale);
        let (channel, master) = port.channel(address, emit);
        channel.press(id, key, velocity, pitch, master, emit);
    }

    pub(crate) fn lift(&mut self, address: u32, id: u64, emit: Emit) {
        self.port(address).channel(address, emit).0.lift(id, emit);
    }

    pub(crate) fn control(&mut self, address: u32, control: Control, emit: Emit) {
        self.port(address).obey(Command::Part((address % 16) as u8, PartCommand::Control(control)), emit);
    }

    fn port(&mut self, address: u32) -> &mut Port {
        self.ports.entry(address / 16).or_insert_with(|| Port {
            first_address: address / 16 * 16,
            master: Master::new(Standard::default()),
            channels: Default::default(),
            pitches: HashMap::new(),
        })
    }
}

impl Message {
    /// Whether it restores a whole device.
    pub fn is_reset(&self) -> bool {
        let mut is_reset = matches!(self, Message::System(SYSTEM_RESET, _));
        if let Message::SystemExclusive(bytes) = self {
            sysex::decode(bytes, &mut |command| is_reset |= matches!(command, Command::Reset(_)));
        }
        is_reset
    }
}

impl Port {
    fn channel(&mut self, address: u32, emit: Emit) -> (&mut Channel, &mut Master) {
        let channel = self.channels[address as usize % 16].get_or_insert_with(|| {
            let mut channel = Box::new(Channel::new(self.first_address + address % 16));
            channel.update(&self.master, emit);
            channel
        });
        (channel, &mut self.master)
    }

    fn obey(&mut self, command: Command, emit: Emit) {
        match command {
            Command::Part(number, command) => {
                let (channel, master) = self.channel(number.into(), emit);
                return channel.obey(command, master, emit);
            }
            Command::KeyTuning { tuning, key, pitch } => {
                self.pitches.insert((tuning, key), pitch);
                return;
            }
            Command::StoredScaleTuning { tuning, class, offset } => {
                let keys = (class..128).step_by(12);
                return self.pitches.extend(keys.map(|key| ((tuning, key), f64::from(key) + offset)));
            }
            Command::Reset(standard) => {
                (self.master, self.pitches) = (Master::new(standard), HashMap::new());
                return self.channels.iter_mut().flatten().for_each(|one| one.reset(&self.master, emit));
            }
            Command::MasterVolume(volume) => self.master.volume = volume,
            Command::MasterFineTuning(semitones) => self.master.fine_tuning = semitones,
            Command::MasterCoarseTuning(semitones) => self.master.coarse_tuning = semitones,
        }
        self.channels.iter_mut().flatten().for_each(|channel| channel.update(&self.master, emit));
    }
}
