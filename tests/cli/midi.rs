//! What a MIDI file's channels do to its sound.

use crate::checkpoints::kill;
use crate::support::*;

const RATE: f64 = 8000.0;

/// A file of one track, from each event's millisecond and its bytes in hexadecimal.
pub fn midi_file<T: AsRef<str>>(events: &[(u32, T)]) -> Vec<u8> {
    let (mut track, mut now) = (Vec::new(), 0);
    for (time, digits) in events {
        let delta = time - std::mem::replace(&mut now, *time);
        track.extend([(delta >> 14) as u8 | 0x80, (delta >> 7) as u8 | 0x80, delta as u8 & 0x7F]);
        let digits = digits.as_ref();
        track.extend(
            (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()),
        );
    }
    track.extend([0, 0xFF, 0x2F, 0]);
    [b"MThd\0\0\0\x06\0\0\0\x01\x01\xF4MTrk", &(track.len() as u32).to_be_bytes()[..], &track].concat()
}

struct Stereo([Vec<f32>; 2]);

impl Stereo {
    fn during(&self, side: usize, from: f64, to: f64) -> &[f32] {
        &self.0[side][(from * RATE) as usize..(to * RATE) as usize]
    }

    fn rms(&self, side: usize, from: f64, to: f64) -> f64 {
        let samples = self.during(side, from, to);
        (samples.iter().map(|sample| f64::from(*sample).powi(2)).sum::<f64>() / samples.len() as f64).sqrt()
    }
}

const DRY: &str = "INSTRUMENT GM_ROOM; END;";

/// Plays events after the user's instruments, and checks that the engines agree.
fn play(instruments: &str, events: &[(u32, &str)], flags: &str) -> Stereo {
    let folder = Folder::with(&[("mine.muscmp", instruments)]);
    folder.write("a.mid", midi_file(events));
    let [(spec, samples), (_, reference)] = ["jit", "vm"].map(|engine| {
        folder.run(&format!("run mine.muscmp a.mid -o a.wav --srate {RATE} --engine {engine} {flags}")).ok();
        folder.sound("a.wav")
    });
    assert!(
        samples.len() == reference.len() && samples.iter().zip(reference).all(|(a, b)| (a - b).abs() < 1e-7)
    );
    let channels = usize::from(spec.channels);
    Stereo([0, channels - 1].map(|side| samples.iter().skip(side).step_by(channels).copied().collect()))
}

#[test]
fn volume_expression_and_pan_act_while_a_note_rings() {
    for note in [50, 900].map(|length| [(0, "993164"), (length, "893100")]) {
        let with = |change: &'static str| {
            let mut events = [&note[..], &[(200, change), (1000, "ff0100")]].concat();
            events.sort_by_key(|event| event.0);
            play(DRY, &events, "")
        };
        let plain = with("ff0100");
        for (change, gain) in [("b90700", 0.0), ("b90732", 0.25), ("b90b40", (64.0_f64 / 127.0).powi(2))] {
            let changed = with(change);
            assert!((changed.rms(0, 0.0, 0.19) / plain.rms(0, 0.0, 0.19) - 1.0).abs() < 1e-6);
            assert!((changed.rms(0, 0.21, 0.6) / plain.rms(0, 0.21, 0.6) - gain).abs() < 1e-3, "{change}");
        }
        let right = with("b90a7f");
        assert!(right.rms(0, 0.21, 0.6) < 1e-9 && right.rms(1, 0.21, 0.6) > plain.rms(1, 0.21, 0.6));
    }
    let raised = play(DRY, &[(0, "b90700"), (0, "993164"), (50, "893100"), (200, "b90764")], "");
    assert!(raised.rms(0, 0.0, 0.2) == 0.0 && raised.rms(0, 0.21, 0.4) > 1e-3);
}

#[test]
fn bend_acts_while_a_note_rings() {
    let harp = play(DRY, &[(0, "c02e"), (0, "904564"), (50, "804500"), (300, "e00000")], "");
    let level = |hertz: f64, from, to| amplitude_at(hertz * 48_000.0 / RATE, harp.during(0, from, to));
    assert!(level(440.0, 0.05, 0.3) > 10.0 * level(392.0, 0.05, 0.3));
    assert!(level(392.0, 0.31, 0.56) > 10.0 * level(440.0, 0.31, 0.56));
}

#[test]
fn all_sound_off_stops_a_pedalled_note_and_its_ringing() {
    let events = [(0, "c059"), (0, "b0407f"), (0, "904564"), (400, "804500"), (500, "b07800"), (500, "c050")];
    let pad = play(DRY, &[&events[..], &[(700, "904564"), (900, "b04000"), (900, "804500")]].concat(), "");
    assert!(pad.rms(0, 0.45, 0.5) > 0.01 && pad.rms(0, 0.504, 0.7) == 0.0 && pad.rms(0, 0.75, 0.9) > 0.01);
}

#[test]
fn controllers_91_and_93_set_the_shares_of_the_room_and_the_chorus() {
    let with = |instruments, change| {
        play(instruments, &[(0, "c050"), (0, change), (0, "904564"), (500, "804500")], "")
    };
    let [none, usual, most] = ["b05b00", "b05b28", "b05b7f"].map(|change| with("", change).rms(0, 0.6, 1.0));
    assert!(none == 0.0 && usual > 1e-4 && (most / usual - 2.0).abs() < 1e-4);
    let [plain, chorus] = ["b05d00", "b05d7f"].map(|change| with(DRY, change));
    let added: Vec<f32> = chorus.0[0].iter().zip(&plain.0[0]).map(|(both, dry)| both - dry).collect();
    let added = Stereo([added, Vec::new()]);
    assert!(
        added.rms(0, 0.0, 0.012) < 1e-7
            && (added.rms(0, 0.1, 0.4) / plain.rms(0, 0.1, 0.4) - 0.7).abs() < 0.1
    );
}

#[test]
fn an_instrument_reads_its_channel_to_the_sample() {
    let events =
        [(0, "904564"), (100, "b00140"), (200, "e00060"), (300, "d020"), (400, "b1017f"), (500, "804500")];
    let cases = [
        ("CONTROL(1)", 100, 0.0, 64.0 / 127.0),
        ("CONTROL(P7-68)", 100, 0.0, 64.0 / 127.0),
        ("BEND/2", 200, 0.0, 0.5),
        ("PRESSURE", 300, 0.0, 32.0 / 127.0),
        ("CONTROL(7)", 100, 100.0 / 127.0, 100.0 / 127.0),
        ("P3*2↑(BEND/12)/880", 200, 0.5, 0.5 * 2_f32.powf(1.0 / 12.0)),
    ];
    for (value, time, before, after) in cases {
        let sound = play(&format!("INSTRUMENT PIANO; OUTA←OUTA+2048*{value}; END;"), &events, "");
        let (early, late) = sound.0[0].split_at(time * 8);
        let is_all = |samples: &[f32], value: f32| samples.iter().all(|sample| (sample - value).abs() < 1e-6);
        assert!(is_all(early, before) && is_all(late, after) && late.len() == (500 - time) * 8, "{value}");
    }
}

#[test]
fn the_solo_parts_add_up_to_the_mix() {
    let noise = "INSTRUMENT ANY; OUT2(RANDI(P4*RAND, 900*MAG), 1, 1); END;";
    let instruments = noise.replace("ANY", "PART_2") + &noise.replace("ANY", "PART_3");
    let chord: Vec<String> = (40..70).map(|key| format!("90{key:02x}7f")).collect();
    let mut events: Vec<(u32, &str)> = chord.iter().map(|note| (0, note.as_str())).collect();
    events.extend([(0, "914564"), (10, "924564"), (50, "b07b00"), (100, "814500"), (100, "824500")]);
    let mix = play(&instruments, &events, "");
    let solos = [1, 2, 3].map(|part| play(&instruments, &events, &format!("--solo {part}")));
    assert!(solos.iter().all(|solo| solo.rms(0, 0.02, 0.05) > 1e-4));
    for (index, sample) in mix.0[0].iter().enumerate() {
        let sum: f32 = solos.iter().filter_map(|solo| solo.0[0].get(index)).sum();
        assert!((sum - sample).abs() < 1e-6);
    }
}

#[test]
fn a_scala_file_tunes_a_score() {
    let folder = Folder::with(&[
        ("fifths.scl", "! fifths\nTwo steps\n2\n3/2\n1200.0\n"),
        ("bad.scl", "Bad\n2\n3/2\nx\n"),
    ]);
    folder.write("a.mid", midi_file(&[(0, "903d64"), (100, "903e64"), (200, "b07b00")]));
    assert_eq!(
        folder.run("events a.mid --tuning fifths.scl").ok().column(3),
        ["392.438347951", "523.251130601"]
    );
    folder.run("events a.mid --tuning bad.scl").fails("bad.scl:4");
    folder.run("events a.mid --tuning lost.scl").fails("cannot read lost.scl");
}

#[test]
fn a_written_file_keeps_tempo_as_its_tempo_map() {
    let piece =
        "VARIABLE I; PLAY; TEMPO(0, 60, 4, 120); FOR I←0 STEP 1 UNTIL 5 DO SIMP I, 1, 440, 500; FINISH;";
    let folder = Folder::with(&[("a.muscmp", piece)]);
    folder.run("run a.muscmp -o a.mid").ok();
    let (bytes, mut tick, mut presses) = (folder.read("a.mid"), 0, Vec::new());
    for event in &midly::Smf::parse(&bytes).unwrap().tracks[1] {
        tick += event.delta.as_int();
        if let midly::TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { .. }, .. } = event.kind {
            presses.push(tick);
        }
    }
    assert_eq!(presses, [0, 1, 2, 3, 4, 5].map(|beat| 960 * beat));
    // The integral of 60 / (60 + 15 beat), and then half a second a beat.
    let expected = [1.0, 1.25, 1.5, 1.75, 2.0, 2.0 * 0.125_f64.exp()].map(|ratio: f64| 4.0 * ratio.ln());
    let events = folder.run("events a.mid").ok();
    let starts: Vec<f64> = events.column(0).iter().map(|start| start.parse().unwrap()).collect();
    assert!(
        starts.len() == 6 && starts.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4),
        "{starts:?}"
    );
}

#[test]
fn a_score_too_large_to_hold_is_played_in_instalments() {
    // Each note keeps 600 numbers, so that 4,000 notes make two instalments. It adds its key for 30 ms.
    let terms: String = (0..600).map(|n| format!("OUTA←OUTA+(P7+{n})*X;")).collect();
    let instrument = format!(
        "INSTRUMENT PIANO; VARIABLE /X; X←CONTROL(1); OUTA←OUTA+P7+X*127; IF P7=0 THEN BEGIN {terms} END; END;"
    );
    let key = |note: u32| 30 + note % 61;
    let mut events: Vec<(u32, String)> = Vec::new();
    for note in 0..4000 {
        events.extend([
            (note * 10, format!("b001{:02x}", note % 7)),
            (note * 10, format!("90{:02x}40", key(note))),
        ]);
        events.push((note * 10 + 30, format!("80{:02x}00", key(note))));
    }
    events.sort_by_key(|event| event.0);
    let folder = Folder::with(&[("mine.muscmp", &instrument)]);
    folder.write("a.mid", midi_file(&events));
    let run = "run mine.muscmp a.mid --srate 1000 -o a.wav";
    folder.run(run).ok();
    let whole = folder.samples("a.wav");
    assert_eq!(whole.len(), 40_020);
    for (sample, now) in whole.iter().zip(0_u32..) {
        let (latest, sounding) = ((now / 10).min(3999), (now / 10).saturating_sub(2)..=(now / 10).min(3999));
        assert_eq!(sample * 2048.0, sounding.map(|note| key(note) + latest % 7).sum::<u32>() as f32, "{now}");
    }
    // The first instalment ends at about 34 s.
    let run = &format!("{run} --from 33 --to 38");
    folder.run(run).ok();
    let bytes = folder.read("a.wav");
    assert!(folder.samples("a.wav") == whole[33_000..38_000]);
    folder.run("check mine.muscmp a.mid").ok().says("4000 notes in 40.02 s");
    kill(&folder, run, "a.wav", 10_000);
    folder.run(&format!("{run} --resume")).ok().says("going on from");
    assert!(folder.read("a.wav") == bytes);
}
