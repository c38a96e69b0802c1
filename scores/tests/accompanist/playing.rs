//! When the accompaniment plays, waits and fills in.

use muvm_scores::accompanist::{Activity, Settings};
use muvm_scores::midi::{Control, Message};

use crate::support::*;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn each_note_is_played_once_and_with_the_soloist() {
    let piece = score(TUNE, QUAVERS);
    let notes = play(&piece, rubato);
    let outcome = rehearse(&piece, &sing(&notes, 1.0));
    assert_eq!(keys(&outcome.notes(2)), written_keys(&piece, 2));
    assert!(outcome.notes(2)[0].0 > notes[0].onset, "it must wait for the opening note");
    assert_eq!(outcome.activity_at(0.5), Activity::Waiting);
    assert!(outcome.asynchronies(&notes).iter().all(|seconds| seconds.abs() < 0.09));
    // The tempo bends, and never lurches: a quaver is written as 0.25 s and played as about 0.275.
    let gaps: Vec<f64> = outcome.notes(2).windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    assert!(gaps[4..].iter().all(|gap| (0.2..0.35).contains(gap)), "{gaps:?}");
    assert!(outcome.accompanist.is_finished() && outcome.notes(1).is_empty());
}

#[test]
fn beats_are_predicted_so_that_latency_costs_nothing() {
    let piece = score(TUNE, QUAVERS);
    let notes = play(&piece, |written| 1.0 + 1.2 * written);
    let outcome = rehearse_with(&piece, &sing(&notes, 0.0), Settings { latency: 0.12, ..microphone() }, None);
    let asynchronies = outcome.asynchronies(&notes);
    assert!(asynchronies[0] > 0.12, "the first note can only be answered");
    assert!(mean(&asynchronies[6..]).abs() < 0.04, "{asynchronies:?}");
}

#[test]
fn the_written_tempo_shapes_are_expected() {
    let piece = score_with("(s1 s s s s s s s)\\tempo(150~ 70~ 150)", TUNE, QUAVERS);
    let notes = play(&piece, |written| 1.0 + 0.9 * written);
    let outcome = rehearse_with(&piece, &sing(&notes, 0.0), Settings { latency: 0.12, ..microphone() }, None);
    assert!(outcome.asynchronies(&notes)[6..].iter().all(|seconds| seconds.abs() < 0.06));
}

#[test]
fn an_introduction_is_played_at_once_and_an_interlude_in_the_soloists_tempo() {
    let piece = score("r1 | 4g4 a b c | d c b a | r1 | r | g4 b d g", "$rep!24!<3g4 >;");
    let notes = play(&piece, |written| 2.0 + 1.3 * (written - 2.0));
    let outcome = rehearse(&piece, &sing(&notes, 0.0));
    let times: Vec<f64> = outcome.notes(2).iter().map(|note| note.0).collect();
    assert!((0..4).all(|beat| (times[beat] - beat as f64 * 0.5).abs() < 0.015), "{times:?}");
    assert!(times[12..20].windows(2).all(|pair| (pair[1] - pair[0] - 0.65).abs() < 0.03), "{times:?}");
    assert_eq!(outcome.share_found(&notes, 0.1), 1.0);
}

#[test]
fn a_fermata_lasts_as_long_as_the_soloist_holds_it_whether_written_or_not() {
    let (solo, chords) =
        ("4e4 f g e | d f e g | a g f d | e1", "z\\legato100 3c4 d e c | g b c e | f e d g | c1");
    for (conductor, written_end) in [("s1 s2 s4\\tempo60 s4\\tempo120", 4.0), ("s1", 3.5)] {
        let piece = score_with(conductor, solo, chords);
        let mut notes =
            play(&piece, |written| written + if written < written_end - 1e-6 { 0.5 } else { 3.5 });
        notes[6].end = notes[7].onset - 0.7;
        let outcome = rehearse(&piece, &sing(&notes, 0.5));
        assert_eq!(keys(&outcome.notes(2)), written_keys(&piece, 2));
        assert!((0.0..0.1).contains(&(outcome.notes(2)[7].0 - notes[7].onset)));
        assert_eq!(outcome.activity_at(notes[6].end - 0.3), Activity::Waiting);
        let mut releases =
            outcome.messages.iter().filter(|timed| matches!(timed.message, Message::NoteOff { .. }));
        assert!(
            (0.0..0.3).contains(&(releases.nth(6).unwrap().seconds - notes[6].end)),
            "released with the breath"
        );
        assert!(outcome.asynchronies(&notes)[8..].iter().all(|seconds| seconds.abs() < 0.08));
    }
}

#[test]
fn the_solo_line_is_filled_in_gently_until_the_soloist_returns() {
    let piece = score(TUNE, QUAVERS);
    let all = play(&piece, |written| 1.0 + written);
    let outcome = rehearse(&piece, &sing(&[&all[..10], &all[26..]].concat(), 0.5));
    let filled = outcome.notes(1);
    assert!(filled.len() >= 12 && filled[0].0 < all[10].onset + 1.5, "{filled:?}");
    assert!(filled[0].2 < 55 && filled[0].2 < filled[5].2 && filled.iter().all(|note| note.2 < 89));
    assert!(filled[filled.len() - 1].0 < all[28].onset, "{filled:?}");
    assert_eq!(
        (outcome.activity_at(8.0), outcome.activity_at(14.5)),
        (Activity::FillingIn, Activity::Following)
    );
    assert_eq!(outcome.share_found(&all[28..], 0.1), 1.0);
}

#[test]
fn it_can_wait_in_place_of_filling_in() {
    let piece = score(TUNE, QUAVERS);
    let all = play(&piece, |written| 1.0 + written);
    let after = starting_at(&all[10..], 20.0);
    let take = sing(&[&all[..10], &after].concat(), 1.0);
    let outcome = rehearse_with(&piece, &take, Settings { waits: true, ..microphone() }, None);
    assert_eq!(outcome.notes(1), []);
    assert_eq!(keys(&outcome.notes(2)), written_keys(&piece, 2));
    assert!(outcome.notes(2).iter().all(|note| !(5.2..20.0).contains(&note.0)));
    assert_eq!(outcome.share_found(&after, 0.1), 1.0);
}

#[test]
fn notes_that_an_early_soloist_has_passed_are_dropped_and_not_rushed() {
    let piece = score("4c4 d e f | g1 | a4 b c2", "$rep!48!<3c16 >;");
    let notes = play(&piece, |written| written + if written < 3.9 { 1.0 } else { 0.3 });
    let mut sung = notes.clone();
    sung[4].end = notes[5].onset - 0.05;
    let outcome = rehearse(&piece, &sing(&sung, 0.5));
    let struck = outcome.notes(2);
    assert!((42..46).contains(&struck.len()), "{}", struck.len());
    assert!(struck.windows(3).all(|three| three[2].0 - three[0].0 > 0.09));
    assert!(outcome.asynchronies(&notes)[5..].iter().all(|seconds| seconds.abs() < 0.1));
}

#[test]
fn going_to_a_bar_restores_controllers_and_pausing_lifts_everything() {
    let piece = score("r1 r r r 4c1", "\\patch 5 \\pedon 3c1 | \\patch 9 d | e | f | g");
    let mut accompanist = accompanist(&piece, microphone());
    accompanist.hear(&[0.0; 8000]);
    accompanist.take_messages();
    accompanist.go_to_bar(3);
    accompanist.hear(&[0.0; 8000]);
    let messages: Vec<Message> = accompanist.take_messages().into_iter().map(|timed| timed.message).collect();
    let control = |control| Message::Control { channel: 1, control };
    assert_eq!(messages[0], Message::NoteOff { channel: 1, key: 48 });
    let expected = [control(Control::Controller(64, 127)), control(Control::Program(9))];
    assert_eq!(messages[messages.len() - 3..messages.len() - 1], expected);
    assert!(matches!(messages.last(), Some(Message::NoteOn { key: 52, .. })));
    assert_eq!(accompanist.status().position.bar, 3);

    accompanist.pause();
    accompanist.hear(&[0.0; 64_000]);
    let messages: Vec<Message> = accompanist.take_messages().into_iter().map(|timed| timed.message).collect();
    assert_eq!(
        messages[..2],
        [Message::NoteOff { channel: 1, key: 52 }, control(Control::Controller(64, 0))]
    );
    assert!(!messages.iter().any(|message| matches!(message, Message::NoteOn { .. })));
    accompanist.resume();
    accompanist.speed_up(2.0);
    accompanist.hear(&[0.0; 20_000]);
    let struck = note_ons(&accompanist.take_messages(), 2);
    assert_eq!(keys(&struck), [52, 53]);
    assert!((struck[1].0 - struck[0].0 - 1.0).abs() < 0.01);
}

#[test]
fn tapping_beats_or_barlines_sets_the_place_and_the_tempo() {
    let piece = score("r1 r r r r r 4c1", "$rep!28!<3c4 >;");
    for (beats, seconds) in [(1, 0.6), (4, 2.4)] {
        let mut accompanist = accompanist(&piece, microphone());
        for _ in 0..12 / beats {
            accompanist.hear(&vec![0.0; (seconds * RATE) as usize]);
            if beats == 1 { accompanist.mark_beat() } else { accompanist.mark_barline() }
        }
        accompanist.hear(&[0.0; 320]);
        let status = accompanist.status();
        assert!((status.tempo - 100.0).abs() < 3.0, "{status:?}");
        assert!(status.position.bar == 4 && status.position.beat < 1.3, "{status:?}");
        assert_eq!(note_ons(&accompanist.take_messages(), 2).len(), 13);
    }
}
