//! Following a MIDI keyboard.

use muvm_scores::Performance;
use muvm_scores::accompanist::Settings;
use muvm_scores::midi::Message;

use crate::support::*;

const CHORDS: &str = "[3c4 4e g] [3c 4e g] [2b 4d g] [(3c2) (4e8 f g4)] [3f4 4a 5c] [3g 4b 5d] [2g 4f 4b] | \
                      [3a 4e 5c] 4d8 e [3d4 4f 4a] [3e 4gis 4b] | [3f 4a 5d] [3fis 4a 5ees] [3g 4g 5e] [3c 4e 5c]";

fn rehearse_keys(piece: &Performance, notes: &[Played]) -> Outcome {
    let mut events = Vec::new();
    for note in notes {
        let key = note.pitch as u8;
        events.push((note.onset, Message::NoteOn { channel: 0, key, velocity: 80 }));
        events.push((note.end, Message::NoteOff { channel: 0, key }));
    }
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut accompanist = accompanist(piece, Settings::default());
    events.iter().for_each(|(seconds, message)| accompanist.receive(*seconds, message));
    accompanist.advance(events[events.len() - 1].0 + 1.0);
    Outcome {
        heard: accompanist.take_heard(),
        messages: accompanist.take_messages(),
        accompanist,
        activities: vec![],
    }
}

/// Each chord's notes come in any order, within 50 ms.
fn spread(piece: &Performance) -> Vec<Played> {
    let (mut notes, mut random) = (play(piece, rubato), fastrand::Rng::with_seed(5));
    notes.iter_mut().for_each(|note| note.onset += 0.05 * random.f64());
    notes
}

#[test]
fn spread_chords_are_followed_by_their_first_notes() {
    let piece = score(CHORDS, "$rep!32!<2c8 >;");
    let notes = spread(&piece);
    let outcome = rehearse_keys(&piece, &notes);
    assert_eq!(Vec::from_iter(outcome.heard.iter().map(|heard| heard.note)), Vec::from_iter(1..=notes.len()));
    assert_eq!(outcome.share_found(&notes, 0.055), 1.0);
    assert_eq!(outcome.notes(2).len(), 32);
    let asynchronies = outcome.asynchronies(&notes);
    assert!(asynchronies.iter().all(|seconds| seconds.abs() < 0.1), "{asynchronies:?}");
    assert_eq!(outcome.accompanist.doubt(), None);
}

#[test]
fn wrong_and_missing_keys_in_chords_do_not_matter() {
    let piece = score(CHORDS, "$rep!32!<2c8 >;");
    let mut notes = spread(&piece);
    for wrong in [4, 13, 26] {
        notes[wrong] = Played { note: 0, pitch: notes[wrong].pitch + 1.0, ..notes[wrong] };
    }
    notes.retain(|note| ![8, 17, 33, 34].contains(&note.note));
    let outcome = rehearse_keys(&piece, &notes);
    assert_eq!(outcome.share_found(&notes, 0.06), 1.0, "{:?}", outcome.heard);
    assert_eq!(outcome.notes(2).len(), 32);
}

#[test]
fn a_single_line_is_followed_through_mistakes_and_a_jump() {
    let piece = score(TUNE, QUAVERS);
    let mut all = play(&piece, rubato);
    all[6] = Played { note: 0, pitch: 70.0, ..all[6] };
    let mut before = all[..30].to_vec();
    before.remove(17);
    let after = starting_at(&all[13..], all[29].end + 0.6);
    let outcome = rehearse_keys(&piece, &[&before[..], &after].concat());
    assert_eq!(outcome.share_found(&before, 0.01), 1.0, "{:?}", outcome.heard);
    assert_eq!(outcome.share_found(&after[2..], 0.01), 1.0, "{:?}", outcome.heard);
}
