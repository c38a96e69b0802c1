//! A performance as a MIDI file of format 1.

use muvm_source::Diagnostic;

use super::sequence::{Event, Sequence, TICKS_PER_BEAT, Track};
use super::track::{MAX_VARIABLE_LENGTH, meta};
use crate::midi::Message;
use crate::performance::Performance;

impl Performance {
    /// A MIDI file with a track for tempo and signatures, then a named track for each part.
    pub fn midi(&self, warnings: &mut Vec<Diagnostic>) -> Result<Vec<u8>, Diagnostic> {
        let Sequence { tracks, grid } = Sequence::new(self, warnings)?;
        let count = u16::try_from(tracks.len()).map_err(|_| does_not_fit("over 65,535 tracks"))?;
        let mut bytes = b"MThd\0\0\0\x06\0\x01".to_vec();
        bytes.extend([count, TICKS_PER_BEAT].map(u16::to_be_bytes).as_flattened());
        let names = [self.title.clone()].into_iter().chain(self.parts().map(|(_, name)| name));
        for (track, name) in tracks.into_iter().zip(names) {
            let body = track_bytes(track, &name, grid.tick(self.length))?;
            let length = u32::try_from(body.len()).map_err(|_| does_not_fit("a track of over 4 GB"))?;
            bytes.extend([&b"MTrk"[..], &length.to_be_bytes(), &body].concat());
        }
        Ok(bytes)
    }
}

fn does_not_fit(what: &str) -> Diagnostic {
    Diagnostic::error(format!("the piece has {what}, too long for a MIDI file"))
}

fn track_bytes(mut track: Track, name: &str, end: u64) -> Result<Vec<u8>, Diagnostic> {
    track.sort_by_key(|(tick, order, _)| (*tick, *order));
    let (mut bytes, mut now, mut running_status) = (Vec::new(), 0, None);
    if !name.is_empty() {
        bytes.push(0);
        add_meta(&mut bytes, meta::TRACK_NAME, name.as_bytes());
    }
    for (tick, _, event) in track {
        let gap = tick - std::mem::replace(&mut now, tick);
        if gap > MAX_VARIABLE_LENGTH {
            return Err(does_not_fit("a gap of over 279,000 beats"));
        }
        add_variable_length(&mut bytes, gap);
        let first = bytes.len();
        add_event(&mut bytes, event);
        let status = Some(bytes[first]).filter(|status| *status < 0xF0);
        if std::mem::replace(&mut running_status, status) == status && status.is_some() {
            bytes.remove(first);
        }
    }
    add_variable_length(&mut bytes, end.saturating_sub(now).min(MAX_VARIABLE_LENGTH));
    add_meta(&mut bytes, meta::END_OF_TRACK, &[]);
    Ok(bytes)
}

fn add_event(bytes: &mut Vec<u8>, event: Event) {
    match event {
        Event::Message(Message::SystemExclusive(data)) => {
            bytes.push(0xF0);
            add_variable_length(bytes, data.len() as u64 + 1);
            bytes.extend(data.iter().chain(&[0xF7]));
        }
        Event::Message(message) => message.write(bytes),
        Event::Tempo(microseconds) => add_meta(bytes, meta::TEMPO, &microseconds.to_be_bytes()[1..]),
        Event::Metre(beats, power) => {
            let is_compound = power >= 3 && beats > 3 && beats % 3 == 0;
            let clocks_per_click: u8 = (96 >> power) * if is_compound { 3 } else { 1 };
            add_meta(bytes, meta::TIME_SIGNATURE, &[beats, power, clocks_per_click.max(1), 8]);
        }
        Event::Key(key) => add_meta(bytes, meta::KEY_SIGNATURE, &[key.sharps as u8, key.minor.into()]),
        Event::Label(label) => add_meta(bytes, meta::MARKER, label.as_bytes()),
    }
}

fn add_meta(bytes: &mut Vec<u8>, kind: u8, data: &[u8]) {
    let data = &data[..data.len().min(MAX_VARIABLE_LENGTH as usize)];
    bytes.extend([0xFF, kind]);
    add_variable_length(bytes, data.len() as u64);
    bytes.extend(data);
}

fn add_variable_length(bytes: &mut Vec<u8>, value: u64) {
    let leading = [21, 14, 7].into_iter().filter(|shift| value >> shift > 0);
    bytes.extend(leading.map(|shift| (value >> shift) as u8 | 0x80));
    bytes.push(value as u8 & 0x7F);
}
