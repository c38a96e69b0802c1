//! MIDI files that break the rules.

use muvm_scores::Options;

use crate::midi_files::*;
use crate::support::*;

const TWO_NOTES: &str = "00903c40 20803c00 00904040 20804000";

#[test]
fn a_file_with_nothing_to_play_is_refused() {
    read(b"").refused(&["test.mid is empty"]);
    read(b"RIFF\0\0\0\0WAVEfmt ").refused(&["not a MIDI file"]);
    read(b"MThd\0\0").refused(&["damaged MIDI header"]);
    read(&file(0, [0, 0], &[""])).refused(&["time division is 0"]);
    // SMPTE has 24, 25, 29 or 30 frames a second.
    for frames in (1..=128_u8).filter(|frames| ![24, 25, 29, 30].contains(frames)) {
        read(&file(0, [frames.wrapping_neg(), 40], &[""])).refused(&["damaged MIDI header"]);
    }
    read(&band()[..14]).refused(&["no tracks"]);
    read(&one_track("")).refused(&["has no notes"]);
    read(&one_track("20ff0100 003c40")).refused(&["damaged at byte 26", "no note in it can be read"]);
    read(&one_track("20ff0100")).warned(&["no notes"]);
}

#[test]
fn a_damaged_track_plays_as_far_as_it_can_be_read() {
    let whole = band();
    let cut = read(&whole[..whole.len() - 10]);
    assert_eq!(cut.messages.matches("warning").count(), 1);
    assert_eq!(cut.warned(&["cut short: track 3 has 10 of its 20 bytes"]).notes().len(), 3);
    assert_eq!(read(&whole[..whole.len() - 28]).warned(&["promises 3 tracks"]).notes().len(), 2);
    for (rest, warning) in [("00f4", "track 1 is damaged at byte 30"), ("00ff2f00", "goes on after its end")]
    {
        let file = one_track(&format!("00903c40 20803c00 {rest} 00903e40"));
        assert_eq!(keys(&read(&file).warned(&[warning]).notes()), [60]);
    }
}

#[test]
fn stray_bytes_get_one_warning_for_each_kind() {
    let run = read(&one_track(&format!("00b00780 00b00aff 00f8 00f20101 {TWO_NOTES}")));
    assert_eq!(run.messages.matches("warning").count(), 2);
    let notes = run.warned(&["data byte of 128", "system message", "1 more like it"]).notes();
    assert_eq!(notes, played(&format!("00b0077f 00b00a7f {TWO_NOTES}")));
}

#[test]
fn tracks_are_found_whatever_their_lengths_say() {
    let whole = file(1, [0, 16], &[TWO_NOTES, "40914340 20814300"]);
    for (place, length) in [(21, 20), (49, 12)] {
        for wrong in (0..=255).filter(|wrong| *wrong != length) {
            let mut bytes = whole.clone();
            assert_eq!(std::mem::replace(&mut bytes[place], wrong), length);
            assert_eq!(keys(&read(&bytes).warned(&["is said to have"]).notes()), [60, 64, 67], "{wrong}");
        }
    }
    let mut undercounted = whole;
    undercounted[11] = 1;
    assert_eq!(keys(&read(&undercounted).warned(&["after the header's 1"]).notes()), [60, 64]);
}

#[test]
fn wrappers_and_other_chunks_are_passed_over() {
    let whole = band();
    let notes = read(&whole).clean().notes();
    let riff = [b"RIFF\0\0\0\0RMIDdata\0\0\0\0", &whole[..], b"LIST\x04\0\0\0INFO"].concat();
    let macbinary = [&[0; 128], &whole[..], &[0; 50]].concat();
    let other_chunk = [&whole[..14], b"XFIH\0\0\0\x04MTrk", &whole[14..], &[0x1A; 3]].concat();
    for bytes in [riff, macbinary, other_chunk] {
        assert!(muvm_scores::is_midi_file(&bytes));
        assert_eq!(read(&bytes).clean().notes(), notes);
    }
    assert_eq!(read(&[b"junk", &whole[..]].concat()).warned(&["4 bytes before"]).notes(), notes);
    let mut high_byte = whole;
    high_byte[8] = 1;
    assert_eq!(read(&high_byte).warned(&["no format 257"]).notes(), notes);
}

#[test]
fn too_many_events_are_refused() {
    let track = [&hex("00c000")[..], &vec![0; 20_000_000]].concat();
    let bytes = [&one_track("")[..18], &(track.len() as u32).to_be_bytes(), &track].concat();
    read(&bytes).refused(&["more than 10000000 MIDI events"]);
}

#[test]
fn no_damage_gives_a_panic_or_a_note_without_a_length() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut readable = 0;
    for _ in 0..5000 {
        let mut bytes = band();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            bytes[at] = random.u8(..);
        }
        bytes.truncate(random.usize(..8 * bytes.len()));
        let options = Options { bars: random.bool().then(|| "2..3".parse().unwrap()), ..Options::default() };
        let Some(performance) = run_midi(&bytes, &options).performance else { continue };
        let notes = performance.notes();
        assert!(
            notes.iter().all(|note| note.start >= 0.0 && note.duration > 0.0 && note.hertz.is_finite()),
            "{bytes:02x?}"
        );
        assert_eq!(rows(&midi_of(&performance), "off").len(), notes.len());
        readable += 1;
    }
    assert!(readable > 2500);
}
