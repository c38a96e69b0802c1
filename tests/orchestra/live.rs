//! The voices as a keyboard plays them.

use muvm::{LiveEngine, Options, Piece, Source, When};

use crate::measure::Take;
use crate::playing::{assert_no_faults, every_voice};

const RATE: f64 = 4000.0;
const DRY: &str = "INSTRUMENT GM_ROOM; OUTB←OUTB; END;";
const REVERSE_CYMBAL: u8 = 119;

fn options() -> Options {
    let mut options = Options::default();
    options.sample_rate = Some(RATE);
    options
}

/// Plays messages, each at its millisecond. Also gives how many notes are left at the end.
fn live(messages: &[(u32, Vec<u8>)], seconds: f64) -> (Take, usize) {
    let mut engine = LiveEngine::new([Source::text(DRY)], &options(), ()).unwrap();
    for (time, bytes) in messages {
        engine.midi(When::Frame((f64::from(*time) * RATE / 1000.0) as u64), bytes).unwrap();
    }
    let mut samples = vec![0.0; 2 * (seconds * RATE) as usize];
    engine.process(&[], &mut samples).unwrap();
    (Take::new(samples.as_chunks().0, RATE), engine.note_count())
}

fn from_file(messages: &[(u32, Vec<u8>)]) -> Take {
    let (mut track, mut now) = (Vec::new(), 0);
    for (time, bytes) in messages {
        let delta = time - std::mem::replace(&mut now, *time);
        track.extend([(delta >> 7) as u8 | 0x80, delta as u8 & 0x7F].iter().chain(bytes));
    }
    let file = [b"MThd\0\0\0\x06\0\0\0\x01\x01\xF4MTrk", &(track.len() as u32).to_be_bytes()[..], &track];
    let sources = [Source::text(DRY), Source::new("a.mid", file.concat())];
    Take::new(Piece::new(sources, &options()).render(&mut ()).unwrap().samples.as_chunks().0, RATE)
}

#[test]
fn every_voice_is_held_and_rings_on_as_in_a_file() {
    // A file shortens an attack to fit its note, and the reverse cymbal's takes 4 s.
    let voices: Vec<_> = every_voice(57).filter(|note| note.program != REVERSE_CYMBAL).collect();
    let mut messages = Vec::new();
    for (note, start) in voices.iter().zip((0..).step_by(3500)) {
        let channel = if note.program == 128 { 9 } else { 0 };
        messages.push((start, vec![0xC0 + channel, note.program % 128]));
        messages.push((start, vec![0x90 + channel, note.key, 90]));
        messages.push((start + 1500, vec![0x80 + channel, note.key, 0]));
    }
    let ((played, left), written) = (live(&messages, 3.5 * voices.len() as f64), from_file(&messages));
    assert_eq!(left, 2, "only the room and the chorus go on");
    assert_no_faults(voices.iter().zip(0..).map(|(note, index)| {
        let seconds = 3.5 * f64::from(index)..3.5 * f64::from(index) + 3.4;
        let (played, written) = (played.during(seconds.clone()), written.during(seconds));
        let distance = played.distance(&written) / written.peak();
        (distance.is_nan() || distance > 1e-6).then(|| format!("{note}: {distance}"))
    }));
}

#[test]
fn each_control_acts_at_once_on_a_held_note() {
    // A square lead, and a vibraphone for the other kind of voice.
    for program in [80, 11] {
        let with = |change: &[u8]| {
            let messages = [(0, vec![0xC0, program]), (0, vec![0x90, 69, 90]), (200, change.to_vec())];
            live(&messages, 0.5).0
        };
        let after = |take: &Take| take.during(0.205..0.5);
        let plain = with(&[0xB0, 3, 0]);
        for (change, gain) in [([0xB0, 7, 50], 0.25), ([0xB0, 11, 0], 0.0)] {
            let changed = with(&change);
            assert_eq!(changed.during(0.0..0.2).distance(&plain.during(0.0..0.2)), 0.0);
            let level = |take: &Take| after(take).spectrum().harmonic(1, 440.0).sqrt();
            assert!((level(&changed) / level(&plain) - gain).abs() < 1e-3);
        }
        let left = after(&with(&[0xB0, 10, 0]));
        assert!(left.right.iter().all(|sample| sample.abs() < 1e-12) && left.peak() > after(&plain).peak());
        assert!(after(&with(&[0xE0, 0, 0x60])).spectrum().cents_from(466.164).abs() < 3.0);
        for vibrato in [&[0xB0, 1, 127][..], &[0xD0, 127]] {
            // At 5.5 Hz from the note's start, it is highest at 1.25 cycles and lowest at 1.75.
            for (cycles, cents) in [(1.25, 50.0), (1.75, -50.0)] {
                let moment = with(vibrato).during(cycles / 5.5 - 0.015..cycles / 5.5 + 0.015);
                assert!((moment.spectrum().cents_from(440.0) - cents).abs() < 8.0);
            }
        }
    }
}
