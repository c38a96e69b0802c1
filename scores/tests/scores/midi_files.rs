//! MIDI files, spelt out byte by byte.

use muvm_scores::{Note, Options};

use crate::support::{Run, run_midi};

/// Tracks are given in hexadecimal, without their end.
pub fn file(format: u8, division: [u8; 2], tracks: &[&str]) -> Vec<u8> {
    let mut bytes = [&b"MThd\0\0\0\x06\0"[..], &[format, 0, tracks.len() as u8], &division].concat();
    for track in tracks {
        let body = hex(&format!("{track} 00ff2f00"));
        bytes.extend(b"MTrk".iter().copied().chain((body.len() as u32).to_be_bytes()).chain(body));
    }
    bytes
}

/// 16 ticks a crotchet, so that at the default tempo `20` is a second.
pub fn one_track(track: &str) -> Vec<u8> {
    file(0, [0, 16], &[track])
}

pub fn read(bytes: &[u8]) -> Run {
    run_midi(bytes, &Options::default())
}

#[track_caller]
pub fn played(track: &str) -> Vec<Note> {
    read(&one_track(track)).clean().notes()
}

pub fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace([' ', '\n'], "");
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

/// A GS message at no delay, from its address and data.
pub fn gs(body: &str) -> String {
    let sum = hex(body).iter().fold(0_u8, |sum, byte| sum.wrapping_sub(*byte)) % 128;
    sysex(&format!("41104212 {body} {sum:02x}"))
}

/// A system-exclusive message at no delay.
pub fn sysex(body: &str) -> String {
    format!("00f0{:02x} {body} f7", hex(body).len() + 1)
}

pub fn band() -> Vec<u8> {
    let lead = "00ff03044c656164 00c028 00903c40 40803c00 00c049 00903e40 40803e00";
    file(1, [0, 16], &["00ff580402021808", lead, "00992640 20892600 20990140 20890100"])
}
