//! Reading MIDI files.

use muvm_scores::{Options, field, key_to_hertz};

use crate::midi_files::*;
use crate::support::*;

#[test]
fn running_status_and_velocity_zero() {
    let notes = played("00903c40 203c00 00457f 00ff010141 104500 00f00205f7");
    assert_times(&notes, &[0.0, 1.0], &[1.0, 0.5]);
    assert_near(&column(&notes, 3), &[261.625_565_3, 440.0], 1e-6);
    assert_eq!(column(&notes, field::VELOCITY), [64.0, 127.0]);
}

#[test]
fn the_tempo_map_rules_every_track() {
    let tracks =
        ["00ff51030f4240 20ff510303d090", "00903c40 10803c00 00903e40 20803e00", "30914040 10814000"];
    assert_times(&read(&file(1, [0, 16], &tracks)).clean().notes(), &[0.0, 1.0, 2.25], &[1.0, 1.25, 0.25]);
    assert_times(
        &read(&file(2, [0, 16], &["00903c40 20803c00"; 2])).clean().notes(),
        &[0.0, 1.0],
        &[1.0, 1.0],
    );
}

#[test]
fn smpte_time_ignores_the_tempo() {
    for (frames, rate) in [(24_u8, 24.0), (25, 25.0), (29, 30_000.0 / 1001.0), (30, 30.0)] {
        let bytes = file(0, [frames.wrapping_neg(), 4], &["00ff51030f4240 64903c40 32803c00"]);
        assert_times(&read(&bytes).clean().notes(), &[25.0 / rate], &[12.5 / rate]);
    }
}

#[test]
fn overlapping_notes_of_one_key_are_released_in_order() {
    assert_times(&played("00903c40 20903c40 20803c00 40803c00 00803c00"), &[0.0, 1.0], &[2.0, 3.0]);
    let legato = played("00903c40 40903c40 01803c00 3f903c40 01803c00 3f803c00");
    assert_times(&legato, &[0.0, 2.0, 4.0], &[2.03125, 2.03125, 2.0]);
}

#[test]
fn a_missing_note_off_spoils_only_its_own_note() {
    let with_stray_end = played("00903c40 20903c40 10803c00 50903c40 10803c00 50803c00");
    assert_times(&with_stray_end, &[0.0, 1.0, 4.0], &[1.0, 0.5, 0.5]);
    assert_times(&played("00903c40 20903c40 20803c00 20903c40 20803c00"), &[0.0, 1.0, 3.0], &[1.0; 3]);
    // Two parts in unison both sound, and a release just after the next stroke is the earlier note's.
    assert_times(&played("00903c40 00903c40 20803c00 20903c40 20803c00"), &[0.0, 0.0, 2.0], &[1.0; 3]);
    assert_times(&played("00903c40 20903c40 00803c00 20803c00"), &[0.0, 1.0], &[1.0; 2]);
}

#[test]
fn a_late_last_event_does_not_stretch_the_piece() {
    for last in ["ff0100", "b07b00"] {
        let file = one_track(&format!("00903c40 20903e40 20803e00 848000{last}"));
        let performance = read(&file).warned(&["nothing is played after 2.0 s", "1 of its notes never end"]);
        assert_times(&performance.notes(), &[0.0, 1.0], &[4.0, 1.0]);
        assert_eq!(performance.length(), 4.0);
    }
    assert_times(&played("00903c40 848000803c00"), &[0.0], &[2048.0]);
}

#[test]
fn events_of_one_tick_keep_their_order() {
    let (pedal, key_up) = ("b0407f", "803c00");
    for (first, second, length) in [(pedal, key_up, 2.0), (key_up, pedal, 1.0)] {
        let performance = read(&one_track(&format!("00903c40 20{first} 00{second} 20b04000"))).clean();
        assert_times(&performance.notes(), &[0.0], &[length]);
        assert_times(&read(&midi_of(&performance)).clean().notes(), &[0.0], &[length]);
    }
    assert_eq!(column(&played("00903c40 00c005 00903e40 20b07b00"), field::PROGRAM), [0.0, 5.0]);
}

#[test]
fn a_tracks_first_port_holds_for_all_of_it() {
    let track = |program, port| format!("00c0{program} 00ff2101{port} 00903c40 20803c00");
    let performance = read(&file(1, [0, 16], &[&track("49", "00"), &track("2a", "01")])).clean();
    assert_eq!(column(&performance.notes(), field::PROGRAM), [73.0, 42.0]);
    assert_eq!(column(&read(&midi_of(&performance)).clean().notes(), field::PROGRAM), [73.0, 42.0]);
}

#[test]
fn muting_a_part_leaves_the_other_notes_as_they_are() {
    let chord: String = (40..80).map(|key| format!("0091{key:02x}7f")).collect();
    // The first track also strikes the second's key, and so takes it from the pedal.
    let loud = format!("00b1077f {chord} 20b17b00 00905440 10805400");
    let bytes = file(1, [0, 16], &[&loud, "00b0407f 00905440 10805400 40b04000"]);
    let mix: Vec<_> = read(&bytes).clean().notes().into_iter().filter(|note| note.part == 3).collect();
    assert_times(&mix, &[0.0], &[1.0]);
    assert!(mix[0].amplitude < 0.5 * played("00905440 10805400")[0].amplitude);
    let solo = Options { solo: vec!["3".into()], ..Options::default() };
    let mute = Options { mute: vec!["1".into(), "2".into()], ..Options::default() };
    for options in [solo, mute] {
        assert_eq!(run_midi(&bytes, &options).clean().notes(), mix);
    }
}

#[test]
fn notes_have_beats_and_bars() {
    // An upbeat, then 6/8 at a crotchet a second.
    let conductor = "00ff580401021808 10ff580406031808 00ff51030f4240";
    let bytes = file(1, [0, 16], &[conductor, "00903c40 10803c00 38903e40 08803e00"]);
    let performance = run_midi(&bytes, &Options { tempo: 50.0, ..Options::default() }).clean();
    let notes: Vec<_> = performance.written_notes().map(|note| (note.beat, note.beats, note.start)).collect();
    assert_eq!(notes, [(0.0, 1.0, 0.0), (4.5, 0.5, 8.0)]);
    let (tempo, bars) = (performance.tempo_map(), performance.bars());
    assert_eq!([tempo.seconds(4.5), tempo.beat(3.0), tempo.seconds_per_beat(2.0)], [8.0, 2.0, 2.0]);
    let position = bars.position(4.5);
    assert_eq!((position.bar, position.beat, bars.start(3), bars.last_bar()), (3, 2.0, 4.0, 3));
}

#[test]
fn notes_that_are_never_ended() {
    let notes =
        read(&one_track("00903c40 00992440 60903e40 20803e00")).warned(&["1 of its notes never end"]).notes();
    assert_times(&notes, &[0.0, 0.0, 3.0], &[4.0, 0.5, 1.0]);
    assert_times(&played("00903c40 20b07b00 20b00764"), &[0.0], &[1.0]);
}

#[test]
fn pedals_hold_notes() {
    let sustained =
        played("00b0407f 00903c40 00903e40 10803c00 00803e00 10903c40 10803c00 30b04000 00904040 10804000");
    assert_times(&sustained, &[0.0, 0.0, 1.0, 3.0], &[1.0, 3.0, 2.0, 0.5]);
    let sostenuto = played("00903c40 10b0427f 10803c00 00903e40 10803e00 10b04200");
    assert_times(&sostenuto, &[0.0, 1.0], &[2.0, 0.5]);
}

#[test]
fn velocity_volume_and_expression_multiply() {
    let notes = played(
        "00b0077f 00903c7f 20803c00 00b00740 00b00b20 00903c10 20803c00 00b00b7f 00903c7f 10b00b40 10803c00",
    );
    let square = |value: f64| (value / 127.0).powi(2);
    assert_near(
        &column(&notes, 4),
        &[512.0, 512.0 * square(64.0) * square(32.0) * square(16.0), 512.0 * square(64.0)],
        1e-9,
    );
    let curve = notes[2].curve(field::GAIN).unwrap();
    assert_near(
        &[curve[0], curve[99], curve[101], curve[200]],
        &[1.0, 1.0, square(64.0), square(64.0)],
        1e-9,
    );
}

#[test]
fn pan_and_pitch_bend() {
    let note = "00904540 20804500";
    assert_eq!(
        column(&played(&format!("{note} 00b00a00 {note} 00b00a7f {note} 00b00a40 {note}")), field::PAN),
        [0.5, 0.0, 1.0, 0.5]
    );
    let bent = played(&format!("00e00060 {note} 00b06500 00b06400 00b0060c {note} 00b07900 {note}"));
    assert_near(&column(&bent, 3), &[70.0, 75.0, 69.0].map(key_to_hertz), 1e-9);
    let slid = &played("00e00000 00904540 08e00040 18804500")[0];
    let curve = slid.curve(field::PITCH).unwrap();
    assert_near(
        &[slid.hertz * curve[0], slid.hertz * curve[200], slid.hertz],
        &[key_to_hertz(67.0), 440.0, 440.0],
        1e-9,
    );
}

#[test]
fn programs_and_drums_name_instruments() {
    let notes = read(&band()).clean().notes();
    assert_eq!(column(&notes, field::PROGRAM), [40.0, 128.0, 73.0, 128.0]);
    assert_eq!(
        notes[0].instruments[..],
        ["LEAD", "PART_1", "VIOLIN", "STRINGS", "ANY_VOICE", "GM_VIOLIN", "GM_STRINGS"]
    );
    assert_eq!(notes[1].instruments[..], ["PART_2", "SNARE", "DRUMS", "GM_SNARE", "GM_DRUMS"]);
    assert_eq!(notes[3].instruments[..], ["PART_2", "DRUMS", "GM_DRUMS"]);
}

#[test]
fn options_apply_and_drums_keep_their_keys() {
    let options = Options { bars: "3".parse().ok(), tempo: 200.0, transpose: 3, ..Options::default() };
    let notes = run_midi(&band(), &options).clean().notes();
    assert_eq!((keys(&notes), column(&notes, field::PROGRAM)), (vec![65, 1], vec![73.0, 128.0]));
    assert_times(&notes, &[0.0, 0.0], &[0.5, 0.5]);
    assert_eq!(
        keys(
            &run_midi(&band(), &Options { mute: vec!["drums".into()], ..Options::default() }).clean().notes()
        ),
        [60, 62]
    );
    run_midi(&band(), &Options { bars: "5".parse().ok(), ..Options::default() }).refused(&["ends in bar 4"]);
}

#[test]
fn a_loud_chord_is_turned_down() {
    let chord: String = (40..80).map(|key| format!("0090{key:02x}7f")).collect();
    let amplitude = played(&format!("00b0077f {chord} 20b07b00"))[0].amplitude;
    assert_near(&[3.0 * amplitude * 40.0_f64.sqrt()], &[2048.0], 1e-6);
}
