//! Finds the solo chords before which a soloist may take time, so that predicting them is unsafe.

use super::solo::{ScoreNote, SoloPart, TOGETHER};

/// A beat that is written this many times as long as those round it is under a fermata.
const FERMATA: f64 = 1.45;
/// The solo chords on each side with which a beat is compared.
const NEIGHBOURS: usize = 4;

/// What the score shows about the time just before a solo chord.
#[derive(Clone, Copy, Debug, Default)]
pub struct Approach {
    /// The written seconds since any part last began a note. At the very start this is infinite.
    pub stillness: f64,
    /// Whether the written tempo dips there.
    pub has_fermata: bool,
    /// Whether all parts rest on a triad in root position for a beat or more. Phrases end so, and
    /// players hold such a chord even where the score, being a MIDI file, has no fermata.
    pub is_cadence: bool,
    /// Whether that triad began on a strong beat.
    pub is_on_strong_beat: bool,
}

/// An approach for each of the solo part's chords. `others` are the other parts' notes.
pub fn approaches(solo: &SoloPart, others: &[ScoreNote]) -> Vec<Approach> {
    let mut notes: Vec<&ScoreNote> = solo.notes.iter().chain(others).collect();
    notes.sort_by(|a, b| a.start.total_cmp(&b.start));
    let beat_of = |chord: usize| solo.notes[solo.chords[chord].notes.start].beat;
    let beat_length = |chord: usize| {
        (solo.chords[chord].start - solo.chords[chord - 1].start)
            / (beat_of(chord) - beat_of(chord - 1)).max(1e-6)
    };
    let (mut begun, mut key_ends) = (0, [f64::NEG_INFINITY; 128]);
    let mut approaches = Vec::with_capacity(solo.chords.len());
    for (index, chord) in solo.chords.iter().enumerate() {
        while let Some(note) = notes.get(begun).filter(|note| note.start < chord.start - TOGETHER) {
            if !note.is_drum {
                key_ends[usize::from(note.key)] = key_ends[usize::from(note.key)].max(note.end);
            }
            begun += 1;
        }
        let Some(last) = begun.checked_sub(1).map(|last| notes[last]) else {
            approaches.push(Approach { stillness: f64::INFINITY, ..Approach::default() });
            continue;
        };
        let stillness = chord.start - last.start;
        let mut sounding = (0..128).filter(|key| key_ends[*key] > last.start + 0.25 * stillness);
        let is_triad = sounding
            .next()
            .is_none_or(|bass| sounding.all(|key| [0, 3, 4, 7].contains(&((key - bass) % 12))));
        let around = index.saturating_sub(NEIGHBOURS).max(1)..(index + NEIGHBOURS + 1).min(solo.chords.len());
        let mut lengths: Vec<f64> = around.map(beat_length).collect();
        lengths.sort_by(f64::total_cmp);
        approaches.push(Approach {
            stillness,
            has_fermata: index > 0 && beat_length(index) > FERMATA * lengths[(lengths.len() - 1) / 2],
            is_cadence: index > 0 && is_triad && beat_of(index) - last.beat > 0.9,
            is_on_strong_beat: last.is_on_strong_beat,
        });
    }
    approaches
}
