//! The system-exclusive messages of General MIDI 1 and 2, the MIDI Tuning Standard, Roland's GS and Yamaha's XG.

use super::controller::{BANK, BANK_LOW, CHORUS, PAN, REVERB, VOLUME};
use super::message::{Control, DRUM_CHANNEL};

/// Whose rules say what a bank number means.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Standard {
    #[default]
    GeneralMidi,
    Gs,
    Xg,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Reset(Standard),
    /// From 0 to 1.
    MasterVolume(f64),
    /// In semitones, as are all tunings here.
    MasterFineTuning(f64),
    MasterCoarseTuning(f64),
    /// A key's pitch in one of the stored tunings, which are named by bank and program.
    KeyTuning {
        tuning: [u8; 2],
        key: u8,
        pitch: f64,
    },
    /// An offset for one of the twelve pitch classes in a stored tuning.
    StoredScaleTuning {
        tuning: [u8; 2],
        class: u8,
        offset: f64,
    },
    /// For one channel, counted from 0.
    Part(u8, PartCommand),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PartCommand {
    Drums(bool),
    KeyShift(f64),
    /// A pitch class, counted from C, and its offset.
    ScaleTuning(u8, f64),
    Control(Control),
}

/// Passes on what the bytes between F0 and F7 ask for, whichever device they are addressed to.
pub fn decode(bytes: &[u8], obey: &mut impl FnMut(Command)) {
    match *bytes {
        [0x7E, _, 0x09, 0x01 | 0x03, ..] => obey(Command::Reset(Standard::GeneralMidi)),
        [0x7F, _, 0x04, 0x01, low, high, ..] => {
            // Most senders leave the low byte 0, and mean full volume by 127.
            obey(Command::MasterVolume((fourteen_bits(high, low) / (127.0 * 128.0)).min(1.0)))
        }
        [0x7F, _, 0x04, 0x03, low, high, ..] => obey(Command::MasterFineTuning(fine_tuning(high, low))),
        [0x7F, _, 0x04, 0x04, _, high, ..] => obey(Command::MasterCoarseTuning(centred(high))),
        [0x7E | 0x7F, _, 0x08, ref rest @ ..] => tuning_standard(rest, obey),
        // A GS device ignores a message whose checksum is wrong, so its author never heard it act.
        [0x41, _, 0x42, 0x12, high, middle, low, ref data @ .., _] if sums_to_zero(&bytes[4..]) => {
            suffixes(low, data).filter_map(|(low, data)| gs([high, middle, low], data)).for_each(obey)
        }
        [0x43, 0x10..=0x1F, 0x4C, high, middle, low, ref data @ ..] => {
            suffixes(low, data).filter_map(|(low, data)| xg([high, middle, low], data)).for_each(obey)
        }
        _ => {}
    }
}

fn sums_to_zero(bytes: &[u8]) -> bool {
    bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)).is_multiple_of(128)
}

/// One message may fill several addresses in a row. Gives each address with the data from there on.
fn suffixes(first: u8, data: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    (first..128).zip(0..data.len()).map(|(address, index)| (address, &data[index..]))
}

fn fourteen_bits(high: u8, low: u8) -> f64 {
    f64::from(high) * 128.0 + f64::from(low)
}

/// Up to a semitone either way.
pub fn fine_tuning(high: u8, low: u8) -> f64 {
    fourteen_bits(high, low) / 8192.0 - 1.0
}

fn centred(value: u8) -> f64 {
    f64::from(value) - 64.0
}

/// Four nibbles, in tenths of a cent from 0x400.
fn master_tune(data: &[u8]) -> Option<Command> {
    let value = data.get(..4)?.iter().fold(0, |value, nibble| value << 4 | i32::from(nibble & 15));
    Some(Command::MasterFineTuning((f64::from(value - 0x400) / 1000.0).clamp(-1.024, 1.024)))
}

fn controller(number: u8, value: u8) -> PartCommand {
    // In both standards a part's pan of 0 means a random place, not the left.
    let value = if number == PAN && value == 0 { 64 } else { value };
    PartCommand::Control(Control::Controller(number, value))
}

fn gs(address: [u8; 3], data: &[u8]) -> Option<Command> {
    let value = data[0];
    Some(match address {
        [0x40 | 0x00, 0x00, 0x7F] => Command::Reset(Standard::Gs),
        [0x40, 0x00, 0x00] => master_tune(data)?,
        [0x40, 0x00, 0x04] => Command::MasterVolume(f64::from(value) / 127.0),
        [0x40, 0x00, 0x05] => Command::MasterCoarseTuning(centred(value)),
        [0x40, block @ 0x10..=0x1F, parameter] => {
            // The first block is the drum part's, and the others follow in order.
            let channel = match block & 15 {
                0 => DRUM_CHANNEL,
                part @ 1..=9 => part - 1,
                part => part,
            };
            let command = match parameter {
                0x15 => PartCommand::Drums(value > 0),
                0x16 => PartCommand::KeyShift(centred(value)),
                0x19 => controller(VOLUME, value),
                0x1C => controller(PAN, value),
                0x21 => controller(CHORUS, value),
                0x22 => controller(REVERB, value),
                0x40..=0x4B => PartCommand::ScaleTuning(parameter - 0x40, centred(value) / 100.0),
                _ => return None,
            };
            Command::Part(channel, command)
        }
        _ => return None,
    })
}

fn xg(address: [u8; 3], data: &[u8]) -> Option<Command> {
    let value = data[0];
    Some(match address {
        [0x00, 0x00, 0x7E | 0x7F] => Command::Reset(Standard::Xg),
        [0x00, 0x00, 0x00] => master_tune(data)?,
        [0x00, 0x00, 0x04] => Command::MasterVolume(f64::from(value) / 127.0),
        [0x00, 0x00, 0x06] => Command::MasterCoarseTuning(centred(value)),
        [0x08, channel @ 0..16, parameter] => {
            let command = match parameter {
                0x01 => controller(BANK, value),
                0x02 => controller(BANK_LOW, value),
                0x03 => PartCommand::Control(Control::Program(value)),
                0x07 => PartCommand::Drums(value > 0),
                0x08 => PartCommand::KeyShift(centred(value)),
                0x0B => controller(VOLUME, value),
                0x0E => controller(PAN, value),
                0x12 => controller(CHORUS, value),
                0x13 => controller(REVERB, value),
                0x41..=0x4C => PartCommand::ScaleTuning(parameter - 0x41, centred(value) / 100.0),
                _ => return None,
            };
            Command::Part(channel, command)
        }
        _ => return None,
    })
}

fn tuning_standard(bytes: &[u8], obey: &mut impl FnMut(Command)) {
    /// A dump has its name before its data.
    const NAME: usize = 16;
    let after_name = |rest| <[u8]>::get(rest, NAME..).unwrap_or_default();
    match *bytes {
        [0x01, program, ref rest @ ..] => key_dump([0, program], after_name(rest), obey),
        [0x04, bank, program, ref rest @ ..] => key_dump([bank, program], after_name(rest), obey),
        [0x02, program, count, ref rest @ ..] => key_changes([0, program], count, rest, obey),
        [0x07, bank, program, count, ref rest @ ..] => key_changes([bank, program], count, rest, obey),
        [kind @ (0x05 | 0x06), bank, program, ref rest @ ..] => {
            for (class, offset) in scale(after_name(rest), kind == 0x06) {
                obey(Command::StoredScaleTuning { tuning: [bank, program], class, offset });
            }
        }
        [kind @ (0x08 | 0x09), high, middle, low, ref rest @ ..] => {
            let channels = u32::from(high) << 14 | u32::from(middle) << 7 | u32::from(low);
            for channel in (0..16).filter(|channel| channels >> channel & 1 == 1) {
                for (class, offset) in scale(rest, kind == 0x09) {
                    obey(Command::Part(channel, PartCommand::ScaleTuning(class, offset)));
                }
            }
        }
        _ => {}
    }
}

/// Twelve offsets, each in one byte of cents or, if `is_fine`, in two bytes.
fn scale(data: &[u8], is_fine: bool) -> impl Iterator<Item = (u8, f64)> {
    let offsets = data.chunks_exact(1 + usize::from(is_fine)).map(|bytes| match *bytes {
        [high, low] => fine_tuning(high, low),
        _ => centred(bytes[0]) / 100.0,
    });
    (0..12).zip(offsets)
}

fn key_dump(tuning: [u8; 2], data: &[u8], obey: &mut impl FnMut(Command)) {
    (0..128)
        .zip(data.as_chunks().0)
        .filter_map(|(key, pitch)| key_tuning(tuning, key, *pitch))
        .for_each(obey);
}

fn key_changes(tuning: [u8; 2], count: u8, data: &[u8], obey: &mut impl FnMut(Command)) {
    let changes = data.as_chunks::<4>().0.iter().take(count.into());
    changes.filter_map(|[key, pitch @ ..]| key_tuning(tuning, *key, *pitch)).for_each(obey);
}

fn key_tuning(tuning: [u8; 2], key: u8, bytes: [u8; 3]) -> Option<Command> {
    const UNCHANGED: [u8; 3] = [0x7F; 3];
    let pitch = f64::from(bytes[0]) + fourteen_bits(bytes[1], bytes[2]) / 16384.0;
    (bytes != UNCHANGED).then_some(Command::KeyTuning { tuning, key, pitch })
}
