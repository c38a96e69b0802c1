//! What messages have set in a channel and in its port.

use super::action::Glide;
use super::controller::{self, *};
use super::message::DRUM_CHANNEL;
use super::sysex::Standard;

/// The registered parameters, each in two bytes: bend range, fine tuning, coarse tuning, and the program and
/// bank of a stored tuning.
const PARAMETERS: [[u8; 2]; 5] = [[2, 0], [64, 0], [64, 0], [0, 0], [0, 0]];
pub const NO_PARAMETER: [u8; 2] = [127, 127];

/// What the sixteen channels of a port share.
#[derive(Clone, Copy)]
pub struct Master {
    pub standard: Standard,
    pub volume: f64,
    pub fine_tuning: f64,
    pub coarse_tuning: f64,
    /// Once the low byte of a portamento time has been sent, such times are in milliseconds.
    pub has_fine_portamento: bool,
}

impl Master {
    pub fn new(standard: Standard) -> Master {
        Master { standard, volume: 1.0, fine_tuning: 0.0, coarse_tuning: 0.0, has_fine_portamento: false }
    }
}

/// All that a system reset restores.
pub struct Settings {
    pub controllers: [u8; 128],
    pub parameters: [[u8; 2]; 5],
    pub selected: [u8; 2],
    pub wheel: i16,
    pub pressure: u8,
    pub program: u8,
    pub bank: u8,
    /// A bank has been selected, and waits for the next program change.
    pub has_new_bank: bool,
    pub drums: bool,
    pub key_shift: f64,
    pub scale: [f64; 12],
    pub has_portamento_time: bool,
    pub portamento_key: Option<u8>,
    pub last_key: Option<u8>,
}

impl Settings {
    pub fn new(address: u32) -> Settings {
        Settings {
            controllers: std::array::from_fn(|number| controller::initial(number as u8)),
            parameters: PARAMETERS,
            selected: NO_PARAMETER,
            wheel: 0,
            pressure: 0,
            program: 0,
            bank: 0,
            has_new_bank: false,
            drums: address % 16 == DRUM_CHANNEL.into(),
            key_shift: 0.0,
            scale: [0.0; 12],
            has_portamento_time: false,
            portamento_key: None,
            last_key: None,
        }
    }

    pub fn controller(&self, number: u8) -> u8 {
        self.controllers[usize::from(number)]
    }

    pub fn is_on(&self, switch: u8) -> bool {
        self.controller(switch) >= 64
    }

    pub fn bend_range(&self) -> f64 {
        f64::from(self.parameters[0][0]) + f64::from(self.parameters[0][1]) / 100.0
    }

    pub fn select_program(&mut self, program: u8, standard: Standard) {
        self.program = program;
        if !std::mem::take(&mut self.has_new_bank) {
            return;
        }
        let (high, low) = (self.controller(BANK), self.controller(BANK_LOW));
        (self.drums, self.bank) = match (standard, high) {
            (Standard::Xg, 120 | 126 | 127) | (Standard::GeneralMidi, 120) => (true, 0),
            (Standard::Xg, _) | (Standard::GeneralMidi, 121) => (false, low),
            _ => (self.drums, high),
        };
    }

    pub fn enter_data(&mut self, number: u8, value: u8) {
        let [0, index @ 0..5] = self.selected else { return };
        let [high, low] = &mut self.parameters[usize::from(index)];
        // A step of bend range or fine tuning is one of the low byte.
        let stepped = if index < 2 { &mut *low } else { &mut *high };
        match number {
            DATA_INCREMENT => *stepped = (*stepped + 1).min(127),
            DATA_DECREMENT => *stepped = stepped.saturating_sub(1),
            DATA => (*high, *low) = (value, 0),
            _ => *low = value,
        }
    }

    pub fn glide(&mut self, key: u8, master: &Master) -> Option<Glide> {
        let last = self.last_key.replace(key).filter(|_| self.is_on(PORTAMENTO));
        let from = self.portamento_key.take().or(last).filter(|from| *from != key && !self.drums)?;
        let [high, low] = [PORTAMENTO_TIME, PORTAMENTO_TIME_LOW].map(|n| f32::from(self.controller(n)));
        // Files that send only the high byte were written for GS and XG devices, whose times rise steeply.
        let seconds = match master.has_fine_portamento {
            true => (high * 128.0 + low) / 1000.0,
            false => high / 80.0 * libm::exp2f(high / 48.0),
        };
        let seconds = self.has_portamento_time.then_some(seconds);
        (seconds != Some(0.0)).then_some(Glide { semitones: f32::from(from) - f32::from(key), seconds })
    }
}
