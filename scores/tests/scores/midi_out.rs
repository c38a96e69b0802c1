//! Writing MIDI files, from scores and from plain notes.

use midly::{Format, MetaMessage, Smf, TrackEventKind};
use muvm_scores::{Options, PlainNote, field, key_to_hertz, midi_from_notes};

use crate::support::*;

fn written(conductor: &str, parts: &[&str]) -> Vec<u8> {
    midi_of(&run(&score(conductor, parts)).clean())
}

/// What `pick` finds among the meta events, each with its crotchet.
fn metas<T>(bytes: &[u8], pick: impl Fn(MetaMessage) -> Option<T>) -> Vec<(f64, T)> {
    let picked = |event: Event| match event.kind {
        TrackEventKind::Meta(message) => Some((event.beat, pick(message)?)),
        _ => None,
    };
    events(bytes).into_iter().filter_map(picked).collect()
}

fn track_names(bytes: &[u8]) -> Vec<(usize, String)> {
    let named = |event: Event| match event.kind {
        TrackEventKind::Meta(MetaMessage::TrackName(name)) => {
            Some((event.track, String::from_utf8_lossy(name).into()))
        }
        _ => None,
    };
    events(bytes).into_iter().filter_map(named).collect()
}

fn metres(bytes: &[u8]) -> Vec<(f64, (u8, u8))> {
    metas(bytes, |meta| {
        if let MetaMessage::TimeSignature(beats, power, ..) = meta { Some((beats, 1 << power)) } else { None }
    })
}

#[test]
fn a_notation_program_finds_tracks_bars_and_keys() {
    let conductor = "\\keysig(g\\minor) \\timesig(6 8) s8 | s2. | \\barlabel \"B\" \\keysig(e\\major) \\timesig(2 2) s1 | s2 ||";
    let bytes = written(conductor, &["\\name \"Top\" c", "$horn; c", "c"]);
    assert_eq!(Smf::parse(&bytes).unwrap().header.format, Format::Parallel);
    assert_eq!(
        track_names(&bytes),
        [(0, "test".into()), (1, "Top".into()), (2, "horn".into()), (3, "Part 3".into())]
    );
    assert_eq!(metres(&bytes), [(0.0, (1, 8)), (0.5, (6, 8)), (3.5, (2, 2))]);
    let keys = |bytes| {
        metas(bytes, |meta| {
            if let MetaMessage::KeySignature(sharps, minor) = meta { Some((sharps, minor)) } else { None }
        })
    };
    assert_eq!(keys(&bytes), [(0.0, (-2, true)), (3.5, (4, false))]);
    assert_eq!(metas(&bytes, |meta| (meta == MetaMessage::Marker(b"B")).then_some(())), [(3.5, ())]);

    let unmarked = written("s2. | s2. | s2 s8 | s1 |", &["\\keysig(d\\major) \\transposition(bes) c"]);
    assert_eq!(metres(&unmarked), [(0.0, (3, 4)), (6.0, (5, 8)), (8.5, (4, 4))]);
    assert_eq!(keys(&unmarked), [(0.0, (0, false))]);
}

#[test]
fn notes_stay_on_their_beats_through_a_tempo_ramp() {
    let performance = run(&score("($rep!25!s1 |;)\\t(40~ 200~ 55)", &["$rep!100!c4 ;"])).clean();
    let bytes = midi_of(&performance);
    let is_press = |event: &Event| {
        matches!(event.kind, TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { .. }, .. })
    };
    let presses: Vec<Event> = events(&bytes).into_iter().filter(is_press).collect();
    assert!(presses.iter().map(|press| press.beat).eq((0..100).map(f64::from)));
    assert_near(
        &presses.iter().map(|press| press.seconds).collect::<Vec<_>>(),
        &column(&performance.notes(), 1),
        1e-4,
    );
}

#[test]
fn an_earlier_end_does_not_cut_off_a_later_note() {
    let order = |part| -> Vec<_> {
        let rows = rows(&written("z\\t60\\l100", &[part]), "on off");
        rows.into_iter().map(|row| (row.kind, (row.seconds * 10.0).round())).collect()
    };
    let expected = |end: f64| {
        [("on", 0.0), ("off", 10.0), ("on", 10.0), ("off", end)].map(|(kind, time)| (kind.to_owned(), time))
    };
    assert_eq!(order("c4\\l150 c"), expected(25.0));
    assert_eq!(order("[c1 (r4 c r2)]"), expected(40.0));
}

#[test]
fn more_than_fifteen_parts_share_channels_or_are_refused() {
    let run_parts = |part: fn(usize) -> String| {
        let parts: Vec<String> = (0..20).map(part).collect();
        run(&score("s1", &parts.iter().map(String::as_str).collect::<Vec<_>>())).clean()
    };
    let presses = rows(&midi_of(&run_parts(|index| format!("\\patch {} 4c", index / 2))), "on");
    assert!(presses.len() == 20 && presses.iter().all(|press| press.channel != 9));
    let mut warnings = Vec::new();
    run_parts(|_| "$violin; 4c\\v(20~ 80)".into()).midi(&mut warnings).unwrap();
    assert_contains(&warnings[0].message, &["share MIDI channel"]);
    let all_different = run_parts(|index| format!("\\patch {index} 4c"));
    assert_eq!(all_different.notes().len(), 20);
    assert_contains(&all_different.midi(&mut warnings).unwrap_err().message, &["20 parts do not fit"]);
}

#[test]
fn a_written_file_reads_back_as_the_same_notes() {
    let performance =
        run(&score("s1\\t(60~ 90)", &["$piano; \\pedon 4c4\\v30 e \\pedoff s2\\tup(g a b)", "$oboe; 5c2 d"]))
            .clean();
    let (before, after) =
        (performance.notes(), run_midi(&midi_of(&performance), &Options::default()).clean().notes());
    for p in [1, 2, 3, field::PROGRAM] {
        assert_near(&column(&after, p), &column(&before, p), 0.002);
    }
}

fn plain(start: f64, key: f64, amplitude: f64, instrument: &str) -> PlainNote<'_> {
    PlainNote { start, duration: 1.0, hertz: key_to_hertz(key), amplitude, instrument }
}

#[test]
fn plain_notes_keep_their_times_and_their_tuning() {
    let notes = [
        plain(0.0, 60.0, 2048.0, "FLUTE"),
        plain(0.25, 64.3, 512.0, "FLUTE"),
        plain(2.0, 66.6, 512.0, "SIMP"),
    ];
    let mut warnings = Vec::new();
    let bytes = midi_from_notes(&notes, &[], 2048.0, &mut warnings).unwrap();
    assert_eq!((warnings, track_names(&bytes)), (vec![], vec![(1, "FLUTE".into()), (2, "SIMP".into())]));
    let read = run_midi(&bytes, &Options::default()).clean().notes();
    assert_times(&read, &[0.0, 0.25, 2.0], &[1.0; 3]);
    assert_near(&column(&read, 3), &notes.map(|note| note.hertz), 0.01);
    assert_eq!(
        [field::VELOCITY, field::PROGRAM].map(|p| column(&read, p)),
        [[127.0, 64.0, 64.0], [73.0, 73.0, 0.0]]
    );
}

#[test]
fn plain_notes_that_midi_cannot_hold_are_counted() {
    let notes = [
        plain(0.0, 60.0, 9999.0, "A"),
        plain(1.0, 200.0, 1.0, "A"),
        plain(2.0, f64::NAN, 1.0, "A"),
        plain(3.0, 60.0, 0.0, "B"),
    ];
    let mut warnings = Vec::new();
    assert_eq!(rows(&midi_from_notes(&notes, &[], 2048.0, &mut warnings).unwrap(), "on").len(), 1);
    let messages: String = warnings.iter().map(|warning| warning.message.as_str()).collect();
    assert_contains(
        &messages,
        &["2 notes are left out because P3", "B at 3.000 s is left out because P4", "louder than full scale"],
    );
    let far = midi_from_notes(&[plain(1e15, 60.0, 1.0, "A")], &[], 2048.0, &mut warnings);
    assert_contains(&far.unwrap_err().message, &["too long for a MIDI file"]);
}
