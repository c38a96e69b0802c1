//! Finds a MIDI file's header and tracks, even where the lengths that it gives are wrong.

use std::ops::Range;

use muvm_source::Diagnostic;

use super::damage::{Damage, Kind};

const MACBINARY_HEADER: usize = 128;
const END_OF_TRACK: &[u8] = b"\xFF\x2F\0";

#[derive(Clone, Copy)]
pub enum Division {
    TicksPerBeat(f64),
    TicksPerSecond(f64),
}

pub struct Chunks {
    pub division: Division,
    /// Format 2, whose tracks are played one after another.
    pub is_sequential: bool,
    /// Where each track's events lie in the file.
    pub tracks: Vec<Range<usize>>,
}

/// Whether the bytes start as a MIDI file does, on its own or in a RIFF or MacBinary wrapper.
pub fn is_midi_file(bytes: &[u8]) -> bool {
    let has = |at: usize, text: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(text));
    has(0, b"MThd") || has(8, b"RMID") || (has(0, b"\0") && has(MACBINARY_HEADER, b"MThd"))
}

fn find(bytes: &[u8], from: usize, id: &[u8; 4]) -> Option<usize> {
    Some(from + memchr::memmem::find(bytes.get(from..)?, id)?)
}

/// The name of the chunk at a place, and where its data would lie.
fn chunk_at(bytes: &[u8], at: usize) -> Option<(&[u8; 4], Range<usize>)> {
    let (id, rest) = bytes.get(at..)?.split_first_chunk()?;
    let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
    Some((id, at + 8..(at + 8).saturating_add(length)))
}

/// The end of a whole chunk of another kind, such as Yamaha's `XFIH`.
fn end_of_other_chunk(bytes: &[u8], at: usize) -> Option<usize> {
    let (id, data) = chunk_at(bytes, at)?;
    let is_named = id.iter().all(|byte| (b' '..=b'~').contains(byte));
    (is_named && id != b"MTrk" && data.end <= bytes.len()).then_some(data.end)
}

pub fn split(name: &str, bytes: &[u8], damage: &mut Damage) -> Result<Chunks, Diagnostic> {
    let damaged = |cause: &str| Diagnostic::error(format!("{name} has a damaged MIDI header: {cause}"));
    let start = find(bytes, 0, b"MThd").ok_or_else(|| {
        Diagnostic::error(match bytes {
            [] => format!("{name} is empty"),
            _ => format!("{name} is not a MIDI file: it has no `MThd` header"),
        })
    })?;
    if !is_midi_file(bytes) {
        damage.add(Kind::Header, || format!("the {start} bytes before its header are left out"));
    }
    let Some(&[format_high, format, count_high, count, high, low]) = bytes.get(start + 8..start + 14) else {
        return Err(damaged("it is cut short"));
    };
    if format_high > 0 || format > 2 {
        let (given, taken) = (u16::from_be_bytes([format_high, format]), if format > 2 { 1 } else { format });
        damage.add(Kind::Header, || format!("there is no format {given}, so it is read as format {taken}"));
    }
    let division = match (high, low) {
        (0 | 0x80.., 0) => return Err(damaged("its time division is 0")),
        (..0x80, _) => Division::TicksPerBeat(u16::from_be_bytes([high, low]).into()),
        _ => match high.wrapping_neg() {
            29 => Division::TicksPerSecond(30_000.0 / 1001.0 * f64::from(low)),
            frames @ (24 | 25 | 30) => Division::TicksPerSecond(f64::from(frames) * f64::from(low)),
            frames => return Err(damaged(&format!("no SMPTE rate has {frames} frames"))),
        },
    };
    let tracks = find_tracks(bytes, start + 14, u16::from_be_bytes([count_high, count]), damage);
    if tracks.is_empty() {
        return Err(Diagnostic::error(format!("{name} has no tracks: it is cut short or damaged")));
    }
    Ok(Chunks { division, is_sequential: format == 2, tracks })
}

fn find_tracks(bytes: &[u8], mut at: usize, promised: u16, damage: &mut Damage) -> Vec<Range<usize>> {
    let next_track = |mut at: usize| {
        let first = at;
        while let Some(end) = end_of_other_chunk(bytes, at) {
            at = end;
        }
        let start = if bytes[at..].starts_with(b"MTrk") { at } else { find(bytes, first, b"MTrk")? };
        Some(chunk_at(bytes, start)?.1)
    };
    // Other players stop at the header's count, and what follows it is often left over from an older file.
    let most = usize::from(if promised == 0 { u16::MAX } else { promised });
    let mut tracks = Vec::new();
    while let Some(given) = next_track(at) {
        if tracks.len() == most {
            damage.add(Kind::TrackCount, || format!("the tracks after the header's {most} are left out"));
            return tracks;
        }
        at = track_end(bytes, &given, tracks.len() + 1, damage);
        tracks.push(given.start..at);
    }
    if tracks.len() != promised.into() {
        let count = tracks.len();
        damage.add(Kind::TrackCount, || {
            format!("the header promises {promised} tracks, but the file holds {count}")
        });
    }
    tracks
}

/// A track ends where its length says, if anything bears that out, and otherwise at the next track.
fn track_end(bytes: &[u8], given: &Range<usize>, number: usize, damage: &mut Damage) -> usize {
    let next = find(bytes, given.start, b"MTrk").unwrap_or(bytes.len());
    let is_closed_at = |end: usize| bytes[given.start..end].ends_with(END_OF_TRACK);
    if let Some(after) = bytes.get(given.end..) {
        let takes_in_a_track = next < given.end && is_closed_at(next);
        let is_followed =
            after.is_empty() || after.starts_with(b"MTrk") || end_of_other_chunk(bytes, given.end).is_some();
        if !takes_in_a_track && (is_followed || is_closed_at(given.end)) {
            return given.end;
        }
    }
    let (found, length) = (next - given.start, given.len());
    if next == bytes.len() && found < length && !is_closed_at(next) {
        damage.add(Kind::CutShort, || {
            format!("the file is cut short: track {number} has {found} of its {length} bytes")
        });
    } else {
        damage.add(Kind::TrackLength, || {
            format!("track {number} is said to have {length} bytes, but has {found}")
        });
    }
    next
}
