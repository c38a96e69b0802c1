//! Matches played notes against the whole solo part, with the Viterbi algorithm.
//!
//! It follows a MIDI keyboard by itself. For a microphone it finds the soloist again after a jump.

use std::ops::Range;

use super::solo::SoloPart;

// Likelihoods, as multiples of that of the right note at the right time.
const WRONG_KEY: f64 = 0.009;
const WRONG_OCTAVE: f64 = 0.1;
const ADDED_NOTE: f64 = 0.006;
const MISSED_CHORD: f64 = 0.015;
const WRONG_TIME: f64 = 0.08;
/// The likelihood of a late chord where a phrase may end.
const DELAYED: f64 = 0.5;
/// The likelihood that a repetition of a key goes unnoticed in sound, or that one note is heard as two.
const UNCLEAR_REPEAT: f64 = 0.15;
/// The likelihood of a jump to one chord nearby: in the middle of playing, and after a silence.
const JUMP: f64 = 0.0007;
const JUMP_AFTER_SILENCE: f64 = 0.003;
/// At this many chords away, a jump is half as likely as one nearby.
const JUMP_REACH: f64 = 30.0;
/// The standard deviation of the logarithm of the time between two notes.
const TIMING: f64 = 0.3;
/// The seconds over which a chord's notes may be spread.
const SPREAD: f64 = 0.12;
const NEGLIGIBLE: f64 = 1e-9;
/// The most chords that one note can pass without a jump.
const LONGEST_STEP: usize = 12;

/// A note that the soloist played.
#[derive(Clone, Copy)]
pub struct PlayedNote {
    pub key: u8,
    pub onset: f64,
    /// Whether the soloist had stopped before it.
    pub follows_silence: bool,
}

/// The best path that ends on a chord.
#[derive(Clone, Copy, Default)]
struct Path {
    likelihood: f64,
    /// When it reached the chord, if by a note that was played.
    onset: Option<f64>,
}

pub struct Matcher {
    /// The paths by the index of the chord that comes next. The likeliest has a likelihood of 1.
    paths: Vec<Path>,
    extended: Vec<Path>,
    last_struck: [f64; 128],
    /// Whether the notes are transcribed from sound, in which repetitions are unclear.
    from_sound: bool,
}

impl Matcher {
    pub fn new(solo: &SoloPart, from_sound: bool) -> Matcher {
        let paths = vec![Path::default(); solo.chords.len() + 1];
        let mut matcher =
            Matcher { extended: paths.clone(), paths, last_struck: [f64::NEG_INFINITY; 128], from_sound };
        matcher.expect(0, true);
        matcher
    }

    /// Makes it likely that chord `next` is played next, and with `only`, nothing else.
    pub fn expect(&mut self, next: usize, only: bool) {
        if only {
            self.paths.fill(Path::default());
        }
        self.paths[next] = Path { likelihood: 1.0, onset: None };
    }

    /// The likeliest of some chords to be the current one, and its likelihood. The earliest wins a tie.
    pub fn best_of(&self, chords: Range<usize>) -> Option<(usize, f64)> {
        let known = chords.start..chords.end.min(self.paths.len() - 1);
        known.rev().map(|chord| (chord, self.paths[chord + 1].likelihood)).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The likelihood that nothing of the part has been played yet.
    pub fn before_start(&self) -> f64 {
        self.paths[0].likelihood
    }

    /// Takes in a note. `near` is the chord from which a jump would be made.
    pub fn step(&mut self, solo: &SoloPart, note: PlayedNote, pace: f64, near: usize) {
        let PlayedNote { key, onset, follows_silence } = note;
        let jump = if follows_silence { JUMP_AFTER_SILENCE } else { JUMP };
        self.extended[0] = Path::default();
        for (index, (chord, path)) in solo.chords.iter().zip(&mut self.extended[1..]).enumerate() {
            let appeal = if index == 0 {
                4.0
            } else if chord.is_entry {
                2.0
            } else {
                1.0
            };
            let direction = if index <= near { 1.0 } else { 0.5 };
            let nearness = JUMP_REACH / (JUMP_REACH + index.abs_diff(near) as f64);
            let likelihood = if chord.has(key) { jump * appeal * direction * nearness } else { 0.0 };
            *path = Path { likelihood, onset: Some(onset) };
        }
        for next in 0..self.paths.len() {
            if self.paths[next].likelihood > NEGLIGIBLE {
                self.extend(solo, next, note, pace);
            }
        }
        let best = self.extended.iter().map(|path| path.likelihood).fold(0.0, f64::max);
        self.extended.iter_mut().for_each(|path| path.likelihood /= best);
        std::mem::swap(&mut self.paths, &mut self.extended);
        self.last_struck[usize::from(key)] = onset;
    }

    /// Offers every continuation of one path.
    fn extend(&mut self, solo: &SoloPart, next: usize, PlayedNote { key, onset, .. }: PlayedNote, pace: f64) {
        let path = self.paths[next];
        let mut offer = |next: usize, likelihood: f64, onset: Option<f64>| {
            if path.likelihood * likelihood > self.extended[next].likelihood {
                self.extended[next] = Path { likelihood: path.likelihood * likelihood, onset };
            }
        };
        let current = next.checked_sub(1).map(|chord| &solo.chords[chord]);
        let elapsed = path.onset.map(|began| (onset - began).max(1e-3));
        let in_chord = elapsed.map_or(0.0, |elapsed| (-(elapsed / SPREAD).powi(2)).exp());
        let is_unplayed = path.onset.is_none_or(|began| self.last_struck[usize::from(key)] < began);
        let stays = match current {
            Some(chord) if chord.has(key) && self.from_sound => UNCLEAR_REPEAT,
            Some(chord) if chord.has(key) && is_unplayed => in_chord.max(WRONG_TIME),
            // A wrong key among a chord's notes is likelier than one by itself.
            Some(chord) if chord.notes.len() > 1 => (in_chord * WRONG_TIME).max(ADDED_NOTE),
            _ => ADDED_NOTE,
        };
        offer(next, stays, path.onset);

        let (mut passed, mut previous) = (1.0, current);
        for (index, chord) in solo.chords.iter().enumerate().skip(next).take(LONGEST_STEP) {
            let timing = current.zip(elapsed).map_or(1.0, |(current, elapsed)| {
                let expected = (chord.start - current.start) * pace;
                let error = ((elapsed + 0.05) / (expected + 0.05)).ln() / TIMING;
                let least = if chord.may_be_delayed && error > 0.0 { DELAYED } else { WRONG_TIME };
                (-0.5 * error * error).exp().max(least * (1.0 - 0.9 * in_chord))
            });
            let in_octave = || chord.has(key.wrapping_add(12)) || chord.has(key.wrapping_sub(12));
            let pitch = if chord.has(key) {
                1.0
            } else if in_octave() {
                WRONG_OCTAVE
            } else {
                WRONG_KEY
            };
            offer(index + 1, passed * timing * pitch, Some(onset));
            let is_repeat = self.from_sound && previous.is_some_and(|previous| previous.has_same_keys(chord));
            passed *= if is_repeat { UNCLEAR_REPEAT } else { MISSED_CHORD };
            previous = Some(chord);
            if passed < JUMP {
                break;
            }
        }
    }
}
