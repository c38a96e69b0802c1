//! The song of the `midi` workload: piano, strings, guitar, bass, flute and drums, at 120 beats a minute.

const BARS: u32 = 20;
const SIXTEENTHS_IN_BAR: u32 = 16;
const TICKS_IN_SIXTEENTH: u32 = 24;
const DRUMS: u8 = 9;
/// Each channel's General MIDI program and its pan.
const PARTS: [(u8, u8); 5] = [(0, 50), (48, 80), (24, 30), (32, 64), (73, 90)];
const CHORDS: [[u8; 3]; 4] = [[60, 64, 67], [57, 60, 64], [57, 62, 65], [59, 62, 67]];

/// A file of format 0.
pub fn song() -> Vec<u8> {
    let mut events: Vec<(u32, Vec<u8>)> = Vec::new();
    for (channel, (program, pan)) in (0..).zip(PARTS) {
        events.extend([(0, vec![0xC0 | channel, program]), (0, vec![0xB0 | channel, 10, pan])]);
    }
    for step in 0..BARS * SIXTEENTHS_IN_BAR {
        let chord = CHORDS[(step / SIXTEENTHS_IN_BAR) as usize % CHORDS.len()];
        let tone = |turn: u32| chord[turn as usize % chord.len()];
        let mut play = |every: u32, offset: u32, channel: u8, keys: &[u8], sixteenths: u32| {
            for &key in keys.iter().filter(|_| step % every == offset) {
                let (start, velocity) = (step * TICKS_IN_SIXTEENTH, 70 + (step * 7 % 30) as u8);
                events.push((start, vec![0x90 | channel, key, velocity]));
                events.push((start + sixteenths * TICKS_IN_SIXTEENTH - 2, vec![0x80 | channel, key, 0]));
            }
        };
        play(4, 0, 0, &chord, 3);
        play(16, 0, 1, &[chord[0] - 12, chord[1], chord[2], chord[0] + 12], 16);
        play(1, 0, 2, &[tone(step)], 2);
        play(4, 0, 3, &[tone(step / 8 * 2) - 24], 4);
        play(2, 0, 4, &[tone(step / 2 + step / 6) + 12], 2);
        play(8, 0, DRUMS, &[36], 1);
        play(8, 4, DRUMS, &[38], 1);
        play(2, 0, DRUMS, &[42], 1);
    }
    events.sort_by_key(|event| event.0);

    let (mut track, mut now) = (Vec::new(), 0);
    for (tick, message) in events {
        // There is an event in every sixteenth, so a delta time fits in one byte.
        track.push((tick - now) as u8);
        track.extend(message);
        now = tick;
    }
    track.extend([0, 0xFF, 0x2F, 0]);
    let ticks_in_beat = [4 * TICKS_IN_SIXTEENTH as u8];
    [&b"MThd\0\0\0\x06\0\0\0\x01\0"[..], &ticks_in_beat, b"MTrk", &(track.len() as u32).to_be_bytes(), &track]
        .concat()
}
