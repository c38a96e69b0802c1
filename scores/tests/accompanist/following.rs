//! Finding the soloist's place from sound.

use muvm_scores::accompanist::{Accompanist, Activity};

use crate::support::*;

#[test]
fn every_note_is_found_at_once_from_half_to_double_tempo() {
    let piece = score(TUNE, QUAVERS);
    for pace in [0.5, 1.0, 2.0] {
        let notes = &play(&piece, |written| rubato(written) * pace / 1.1)[..21];
        let outcome = rehearse(&piece, &sing(notes, 0.0));
        let numbers: Vec<usize> = outcome.heard.iter().map(|heard| heard.note).collect();
        assert_eq!(numbers, Vec::from_iter(1..=notes.len()), "at pace {pace}");
        assert!(outcome.share_found(notes, 0.1) >= 0.95, "at pace {pace}: {:?}", outcome.heard);
        let errors =
            outcome.heard.iter().zip(notes).map(|(heard, played)| (heard.onset - played.onset).abs());
        assert!(errors.sum::<f64>() < 0.03 * notes.len() as f64);
        let tempo = outcome.heard[notes.len() - 1].tempo;
        assert!((tempo * pace / 120.0 - 1.0).abs() < 0.15, "{tempo} at pace {pace}");
        assert_eq!(outcome.accompanist.doubt(), None);
    }
}

#[test]
fn a_soloist_may_be_out_of_tune_or_an_octave_away() {
    let piece = score(TUNE, QUAVERS);
    for semitones in [0.4, -0.4, 12.0] {
        let mut notes = play(&piece, rubato)[..15].to_vec();
        notes.iter_mut().for_each(|note| note.pitch += semitones);
        let outcome = rehearse(&piece, &sing(&notes, 0.0));
        assert!(outcome.share_found(&notes, 0.15) >= 0.9, "{semitones}: {:?}", outcome.heard);
    }
}

#[test]
fn slurred_notes_need_no_attack() {
    let piece = score("z\\legato100 4c4 d e8 f g4 | a g8 f e4 d | g e c d | c1", QUAVERS);
    let notes = play(&piece, rubato);
    assert_eq!(rehearse(&piece, &sing(&notes, 0.0)).share_found(&notes, 0.1), 1.0);
}

#[test]
fn repeated_notes_are_counted_however_unevenly_they_come() {
    let piece = score("4g4 g g g | g g g g | a1", "3c1 | c | c");
    let onsets = [0.5, 1.0, 1.5, 2.0, 3.2, 3.7, 4.1, 4.6, 5.1, 6.0];
    let mut notes = play(&piece, |written| written);
    notes
        .iter_mut()
        .zip(onsets.windows(2))
        .for_each(|(note, at)| (note.onset, note.end) = (at[0], at[1] - 0.04));
    assert_eq!(rehearse(&piece, &sing(&notes, 0.0)).share_found(&notes, 0.1), 1.0);
}

#[test]
fn noise_and_our_own_loudspeaker_do_not_mislead() {
    let piece = score(TUNE, QUAVERS);
    let notes = play(&piece, rubato);
    let mut take = sing(&notes, 0.0);
    add_noise(&mut take, 12.0);
    let outcome = rehearse_with(&piece, &take, microphone(), Some(10.0));
    assert!(outcome.share_found(&notes, 0.15) >= 0.95, "{:?}", outcome.heard);
}

#[test]
fn our_own_playing_of_the_tune_is_not_taken_for_the_soloist() {
    let piece = score("r1 r 4g4 a b c | d e fis g | r1", "4g4 a b c | d e fis g | 3g1 | g | g");
    let mut take = vec![0.0; (11.0 * RATE) as usize];
    add_noise(&mut take, 50.0);
    let outcome = rehearse_with(&piece, &take, microphone(), Some(10.0));
    assert_eq!(outcome.heard, []);
    assert!(outcome.notes(1).len() >= 5 && outcome.accompanist.is_finished());
}

#[test]
fn wrong_missed_and_added_notes_lose_no_others() {
    let piece = score(TUNE, QUAVERS);
    let mut notes = play(&piece, rubato);
    for wrong in [6, 24] {
        notes[wrong] = Played { note: 0, pitch: notes[wrong].pitch + 1.0, ..notes[wrong] };
    }
    let middle = (notes[21].onset + notes[21].end) / 2.0;
    notes.push(Played { note: 0, onset: middle, pitch: 80.0, ..notes[21] });
    notes[21].end = middle;
    notes.remove(30);
    notes.remove(14);
    let outcome = rehearse(&piece, &sing(&notes, 0.0));
    assert_eq!(outcome.share_found(&notes, 0.15), 1.0, "{:?}", outcome.heard);
    assert!(outcome.heard.iter().all(|heard| heard.note != 15 && heard.note != 31));
    assert_eq!(keys(&outcome.notes(2)), written_keys(&piece, 2)[..outcome.notes(2).len()]);
    assert_eq!(outcome.notes(1), []);
}

#[test]
fn a_soloist_who_jumps_is_found_within_three_notes() {
    let piece = score(TUNE, QUAVERS);
    let all = play(&piece, rubato);
    for (stop, resume, silence) in [(20, 4, 0.05), (20, 0, 1.0), (8, 26, 0.05), (8, 21, 4.0), (0, 21, 1.0)] {
        let before = &all[..stop];
        let after =
            starting_at(&all[resume..resume + 7], before.last().map_or(0.0, |last| last.end) + silence);
        let outcome = rehearse(&piece, &sing(&[before, &after].concat(), 0.0));
        assert_eq!(outcome.share_found(&after[2..], 0.15), 1.0, "{stop} to {resume}: {:?}", outcome.heard);
        let together = outcome.asynchronies(&after[3..]);
        assert!(together.iter().all(|seconds| seconds.abs() < 0.1), "{together:?}");
    }
}

#[test]
fn a_jump_is_found_among_ten_thousand_notes() {
    let mut random = fastrand::Rng::with_seed(3);
    let note = |_| format!("{}{}{} ", random.u8(4..6), random.char('a'..='g'), [4, 8][random.usize(..2)]);
    let piece = score(&(0..10_000).map(note).collect::<String>(), "3c1");
    let all = play(&piece, |written| written + 0.5);
    let after = starting_at(&all[7000..7012], all[9].end + 0.5);
    let outcome = rehearse(&piece, &sing(&[&all[..10], &after].concat(), 0.0));
    assert_eq!(outcome.share_found(&after[5..], 0.15), 1.0, "{:?}", outcome.heard);
}

#[test]
fn nothing_depends_on_later_input_or_on_the_size_of_its_pieces() {
    let piece = score(TUNE, QUAVERS);
    let take = sing(&play(&piece, rubato), 0.0);
    let whole = rehearse(&piece, &take);
    let mut random = fastrand::Rng::with_seed(1);
    for cut in [4.333, 9.87] {
        let (mut accompanist, mut rest) = (accompanist(&piece, microphone()), &take[..(cut * RATE) as usize]);
        while let Some(block) = rest.split_off(..random.usize(1..900).min(rest.len().max(1))) {
            accompanist.hear(block);
        }
        let (heard, messages) = (accompanist.take_heard(), accompanist.take_messages());
        assert!(heard.len() > 4 && messages.len() > 10);
        assert_eq!(heard, whole.heard[..whole.heard.partition_point(|heard| heard.decided <= cut)]);
        assert_eq!(messages, whole.messages[..messages.len()]);
        assert!(whole.messages[messages.len()].seconds >= cut);
    }
}

#[test]
fn silence_noise_and_another_piece_are_named() {
    let piece = score(TUNE, QUAVERS);
    let doubt = |take: &[f64]| rehearse(&piece, take).accompanist.doubt().unwrap().message;
    let mut take = vec![0.0; 3 * RATE as usize];
    assert!(doubt(&take).contains("silent"));
    take[5000..5003].copy_from_slice(&[f64::NAN, f64::INFINITY, 1e300]);
    add_noise(&mut take, 10.0);
    assert!(doubt(&take).contains("no notes"));

    let other = score("4g4 $rep!3!<4f8 aes des4 ees f, bes aes8 ges f4 des' >;", QUAVERS);
    let outcome = rehearse(&piece, &sing(&play(&other, rubato), 0.0));
    assert!(outcome.accompanist.doubt().unwrap().message.contains("does not seem to be this piece"));
    assert_eq!(outcome.activities.last(), Some(&Activity::FillingIn));
}

#[test]
fn a_score_must_have_a_soloist_with_notes() {
    let refusal = |parts: &str, soloist: &[String]| {
        let piece = performance(&format!("\\score \"t\" [ \\conductor (s1) {parts} ]"));
        let fault = Accompanist::new(&piece, soloist, microphone(), &mut Vec::new()).err().unwrap();
        format!("{}; {}", fault.message, fault.help.unwrap())
    };
    let parts = "\\part (\\name \"Oboe\" 4c1) \\part (r1)";
    assert!(refusal(parts, &[]).contains("no soloist to follow; name one with --soloist"));
    assert!(refusal(parts, &["tuba".into()]).contains("no part `tuba` to follow; the parts are 1 (Oboe), 2"));
    assert!(refusal(parts, &["2".into()]).contains("no notes to follow"));
}
