//! What controllers and system-exclusive messages do to a file's notes.

use muvm_scores::midi::{Follows, control};
use muvm_scores::{Note, Options, field, key_to_hertz};

use crate::midi_files::*;
use crate::support::*;

const A4: &str = "00904540 20804500";
const XG_ON: &str = "43104c 00007e00";

fn pitches(notes: &[Note]) -> Vec<f64> {
    notes.iter().map(|note| 69.0 + 12.0 * (note.hertz / 440.0).log2()).collect()
}

#[test]
fn each_standard_has_its_way_to_make_drums() {
    let bank = |channel: u8, bank: u8| format!("00b{channel}00{bank:02x} 00c{channel}00");
    let cases = [
        (gs("401115 01"), 0, true),
        (gs("401015 00"), 9, false),
        (gs("401a15 02"), 10, true),
        (gs("401115 01") + "00c005", 0, true),
        (gs("401115 01") + &gs("40007f 00"), 0, false),
        (sysex("41104212 401115 01 00"), 0, false),
        (sysex("43104c 080207 02"), 2, true),
        (sysex(XG_ON) + &bank(0, 127), 0, true),
        (sysex(XG_ON) + &bank(0, 126), 0, true),
        (sysex(XG_ON) + &bank(9, 0), 9, false),
        (sysex(XG_ON) + "00c900", 9, true),
        (sysex("7e7f0903") + &bank(0, 120), 0, true),
        (sysex("7e7f0903") + &bank(9, 121), 9, false),
        // Outside XG, bank 127 holds pitched sounds, and channel 10 ignores bank 0.
        (gs("40007f 00") + &bank(0, 127), 0, false),
        (bank(9, 0), 9, true),
        // A message may come in packets.
        ("00f004 41104212 00f706 40111501 19f7".to_owned(), 0, true),
    ];
    for (setup, channel, is_drum) in cases {
        let bytes = one_track(&format!("{setup} 009{channel:x}2640 208{channel:x}2600"));
        let performance = run_midi(&bytes, &Options { transpose: 1, ..Options::default() }).clean();
        for notes in [performance.notes(), read(&midi_of(&performance)).clean().notes()] {
            let found = (notes[0].number(field::PROGRAM) == Some(128.0), keys(&notes)[0]);
            assert_eq!(found, (is_drum, if is_drum { 38 } else { 39 }), "{setup}");
        }
    }
}

#[test]
fn every_kind_of_tuning_moves_the_pitch() {
    let scale = |a: &str, other: &str| other.repeat(9) + a + &other.repeat(2);
    let cases = [
        (sysex("7f7f0404 0042"), 71.0),
        (sysex("7f7f0403 0060"), 69.5),
        (gs("400000 00040f0a"), 69.25),
        (gs("400005 3f"), 68.0),
        (gs("401116 43"), 72.0),
        (gs(&format!("401140 {}", scale("0e", "40"))), 68.5),
        (sysex("43104c 000006 41"), 70.0),
        (sysex("43104c 08004a 54"), 69.2),
        (sysex(&format!("7e7f0808 000001 {}", scale("36", "40"))), 68.9),
        (sysex(&format!("7e7f0808 000002 {}", scale("36", "40"))), 69.0),
        (sysex(&format!("7f7f0809 000001 {}", scale("5000", "4000"))), 69.25),
        (sysex("7f7f0802 00 01 45 464000"), 70.5),
        (sysex("7f7f0802 05 01 45 464000") + "00b06500 00b06403 00b00605", 70.5),
        (sysex("7f7f0802 05 01 45 464000"), 69.0),
        ("00b06500 00b06402 00b00641 00b06000".to_owned(), 71.0),
    ];
    for (setup, pitch) in cases {
        assert!((pitches(&played(&format!("{setup} {A4}")))[0] - pitch).abs() < 1e-9, "{setup}");
    }
}

#[test]
fn master_volume_follows_the_law_of_volume() {
    let full = played(A4)[0].amplitude;
    for setup in [sysex("7f7f0401 0040"), gs("400004 40"), sysex("43104c 000004 40")] {
        assert_near(
            &column(&played(&format!("{setup} {A4}")), 4),
            &[full * (64.0_f64 / 127.0).powi(2)],
            1e-9,
        );
    }
}

#[test]
fn a_reset_restores_every_channel() {
    let changes = format!("00c013 00b00700 00b00a00 00e00000 00b0407f {}", sysex("7f7f0404 0042"));
    for reset in [sysex("7e7f0901"), sysex("7e100903"), gs("40007f 00"), gs("00007f 00"), sysex(XG_ON)] {
        assert_eq!(played(&format!("{changes} {reset} {A4} 20ff0100")), played(A4), "{reset}");
    }
}

#[test]
fn all_sound_off_overrides_the_pedal_and_stops_ringing() {
    let notes = played("00b0407f 00903c40 00914040 08814000 00903e40 08803c00 10b07800 20b04000");
    assert_times(&notes, &[0.0, 0.0, 0.25], &[1.0, 0.25, 0.75]);
    assert_eq!(notes.iter().map(|note| note.stop).collect::<Vec<_>>(), [Some(1.0), None, Some(1.0)]);
}

#[test]
fn portamento_has_a_time_and_a_starting_key() {
    // The semitones that are left at the note's start, and after 0.05 s and 0.25 s.
    let glide = |setup: &str| {
        let notes = played(&format!("00903940 20803900 {setup} {A4}"));
        let curve = notes[1].curve(field::PITCH).unwrap();
        [0, 10, 50].map(|step| curve.get(step).map_or(0.0, |ratio| 12.0 * ratio.log2()))
    };
    assert_near(&glide("00b0417f"), &[-12.0, -6.0, 0.0], 1e-9);
    assert_near(&glide("00b0417f 00b00500"), &[0.0; 3], 1e-9);
    assert_near(&glide("00b0417f 00b00503 00b02574"), &[-12.0, -10.8, -6.0], 1e-9);
    assert_near(&glide("00b0417f 00b00530"), &[-12.0, -11.5, -9.5], 1e-6);
    assert_near(&glide("00b05447"), &[2.0, 1.0, 0.0], 1e-9);
    assert_near(&glide("00b00530"), &[0.0; 3], 1e-9);
}

#[test]
fn pressure_gives_vibrato_as_the_wheel_does() {
    let [wheel, pressure] = ["00b0017f", "00d07f"].map(|setup| played(&format!("{setup} {A4}")));
    let highest = wheel[0].curve(field::PITCH).unwrap().iter().copied().fold(0.0, f64::max);
    assert_near(&[440.0 * highest], &[key_to_hertz(69.5)], 0.01);
    assert_eq!(wheel, pressure);
}

#[test]
fn what_an_instrument_reads_is_left_out_of_its_fields() {
    let performance = read(&one_track("00b00740 00b00b20 00e00060 0090457f 10a04540 10804500")).clean();
    let list = performance.note_list();
    let square = |value: f64| (value / 127.0).powi(2);
    let cases: [(&[usize], f64, f64); 4] = [
        (&[], 70.0, square(64.0) * square(32.0)),
        (&[128], 69.0, square(64.0) * square(32.0)),
        (&[7], 70.0, square(32.0)),
        (&[7, 11], 70.0, 1.0),
    ];
    for (reads, key, gain) in cases {
        let note = list.note(0, Follows::of(reads.iter().copied()));
        assert_near(&[note.hertz, note.amplitude], &[key_to_hertz(key), 512.0 * gain], 1e-9);
    }
    let changes = list.controls(|number| [control::BEND, control::PRESSURE].contains(&number));
    let changes: Vec<_> =
        changes.iter().map(|change| (change.seconds, change.number, change.value)).collect();
    assert_eq!(changes, [(0.0, 128, 1.0), (0.5, 129, 64.0 / 127.0), (1.0, 129, 0.0)]);
}
