//! Decides where the soloist is, from sound or from keys.

use super::evidence::Listener;
use super::levels::OwnSound;
use super::matcher::{Matcher, PlayedNote};
use super::running_mean::FRAME;
use super::solo::SoloPart;
use super::tempo::TempoFilter;
use super::tracker::Tracker;
use super::transcriber::Transcriber;

/// A place elsewhere must be this many times as likely as the present one for the follower to jump there.
const JUMP_ODDS: f64 = 3.0;
/// A soloist who has been silent for this many seconds has stopped, if only to breathe.
const STOPPED: f64 = 0.3;
/// After this many seconds of silence the soloist is no longer breathing, but absent.
const ABSENT: f64 = 1.0;
/// The share of a window that a new note must fill before it prevails.
const WINDOW_DELAY: f64 = 0.5;

/// The follower's move to a chord.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Move {
    pub chord: usize,
    pub onset: f64,
    pub kind: MoveKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MoveKind {
    /// The soloist has played on.
    Step,
    Jump,
    /// An earlier move came too soon, so this chord has been reported already.
    Correction,
}

/// The parts of the follower that only a microphone needs.
struct Hearing {
    listener: Listener,
    tracker: Tracker,
    transcriber: Transcriber,
    /// Seconds from a sound to the end of the first window in which it prevails.
    delay: f64,
}

pub struct Follower {
    hearing: Option<Hearing>,
    matcher: Matcher,
    /// The chord that the soloist is on.
    current: Option<usize>,
    /// When the soloist began that chord.
    current_onset: f64,
    /// The furthest chord that has been reported since the last jump.
    furthest: Option<usize>,
    keys_down: u128,
    pub is_pedal_down: bool,
    /// When the soloist was last sounding.
    pub last_sound: f64,
    /// When the soloist last began to play after stopping.
    resumed: f64,
    /// A bit for each recent note, the latest lowest, which is set if the score did not have it there.
    misfits: u32,
    pub is_lost: bool,
    /// The notes played, and how many of them the score had at the follower's place.
    pub notes: (usize, usize),
    /// The moves that the caller has not yet taken.
    pub moves: Vec<Move>,
}

impl Follower {
    /// A follower for sound at a sample rate, or without one for keys.
    pub fn new(solo: &SoloPart, rate: Option<f64>) -> Follower {
        let hearing = rate.map(|rate| {
            let listener = Listener::new(rate, solo);
            let delay = WINDOW_DELAY * listener.window_length() as f64 / rate;
            Hearing { listener, tracker: Tracker::new(), transcriber: Transcriber::default(), delay }
        });
        Follower {
            matcher: Matcher::new(solo, hearing.is_some()),
            hearing,
            current: None,
            current_onset: 0.0,
            furthest: None,
            keys_down: 0,
            is_pedal_down: false,
            last_sound: f64::NEG_INFINITY,
            resumed: f64::NEG_INFINITY,
            misfits: 0,
            is_lost: false,
            notes: (0, 0),
            moves: Vec::new(),
        }
    }

    /// The number of samples that [`Follower::hear`] takes.
    pub fn window_length(&self) -> usize {
        self.hearing.as_ref().map_or(0, |hearing| hearing.listener.window_length())
    }

    /// Forgets the soloist's place, and awaits chord `next` when `tempo` expects it, or at any time.
    pub fn restart(&mut self, solo: &SoloPart, next: usize, now: f64, tempo: Option<TempoFilter>) {
        (self.current, self.furthest) = (None, None);
        (self.misfits, self.is_lost) = (0, false);
        self.matcher.expect(next, true);
        if let Some(hearing) = &mut self.hearing {
            hearing.tracker.expect(solo, next, now, tempo, 1.0);
        }
    }

    /// Allows that a silent soloist may come back where the accompaniment is, before chord `next`.
    pub fn expect(&mut self, solo: &SoloPart, next: usize, now: f64, tempo: TempoFilter) {
        self.matcher.expect(next, false);
        if let Some(hearing) = &mut self.hearing {
            hearing.tracker.expect(solo, next, now, Some(tempo), 0.5);
        }
    }

    fn move_to(&mut self, chord: usize, onset: f64, is_jump: bool) {
        // A move to the furthest chord so far, or up to two before it, corrects moves that came too soon.
        let is_correction = self.furthest.is_some_and(|furthest| chord <= furthest && furthest - chord < 3);
        (self.current, self.current_onset) = (Some(chord), onset);
        let kind = match (is_correction, is_jump) {
            (true, _) => MoveKind::Correction,
            (_, true) => MoveKind::Jump,
            _ => MoveKind::Step,
        };
        if !is_correction {
            self.furthest = Some(chord);
        }
        self.moves.push(Move { chord, onset, kind });
    }

    fn note_sounding(&mut self, now: f64) {
        if now - self.last_sound > STOPPED {
            self.resumed = now;
        }
        self.last_sound = now;
    }

    /// Counts a note. The soloist is lost while most recent notes are not the score's, until three in a row are.
    fn count(&mut self, fits: bool) {
        self.notes = (self.notes.0 + 1, self.notes.1 + usize::from(fits));
        self.misfits = self.misfits << 1 | u32::from(!fits);
        self.is_lost =
            self.misfits & 0b111 != 0 && (self.is_lost || (self.misfits & 0x3ff).count_ones() >= 7);
    }

    /// The chord that the matcher prefers to all of those `nearby` by a clear margin, if there is one.
    fn jump_target(&self, solo: &SoloPart, nearby: f64) -> Option<usize> {
        let (best, likelihood) = self.matcher.best_of(0..solo.chords.len())?;
        (likelihood > JUMP_ODDS * nearby).then_some(best)
    }

    /// Takes in the window of sound that ends at `now`.
    pub fn hear(&mut self, solo: &SoloPart, window: &[f64], now: f64, own: OwnSound, tempo: TempoFilter) {
        let Some(Hearing { listener, tracker, transcriber, delay }) = &mut self.hearing else { return };
        let time = (now - *delay).max(0.0);
        listener.listen(window, own, now - self.last_sound > ABSENT);
        tracker.step(solo, &listener.evidence, time);
        let (is_sounding, estimate) =
            (tracker.is_sounding(), tracker.moved_from(self.current.zip(Some(self.current_onset)), time));
        let played = transcriber.step(&listener.evidence, time);
        match self.current {
            Some(chord) if is_sounding => {
                listener.learn_soloist(&solo.chords[chord], time - self.current_onset)
            }
            _ if !is_sounding && now - self.last_sound > STOPPED => listener.levels.learn_leak(),
            _ => {}
        }
        if is_sounding {
            self.note_sounding(now);
        }
        if let Some(estimate) = estimate {
            let passed =
                self.current.map(|current| current + 1).filter(|passed| passed + 1 == estimate.chord);
            if let Some((chord, onset)) = passed.zip(estimate.earlier_onset) {
                self.move_to(chord, onset, false);
            }
            self.move_to(estimate.chord, estimate.onset, false);
        }
        if let Some((key, onset)) = played {
            let follows_silence = (self.resumed - onset).abs() < STOPPED;
            self.check_place(solo, PlayedNote { key, onset, follows_silence }, tempo);
        }
    }

    /// Compares a transcribed note with the tracker's place, and moves the tracker if the soloist has jumped.
    fn check_place(&mut self, solo: &SoloPart, note: PlayedNote, tempo: TempoFilter) {
        let current = self.current.unwrap_or(0);
        self.matcher.step(solo, note, tempo.pace(), current);
        self.count(solo.chords[current].keys().any(|key| key % 12 == note.key % 12));
        // The matcher cannot count repetitions of one key, so a whole run of them counts as the present place.
        let is_other = |chord: &usize| !solo.chords[*chord].has_same_keys(&solo.chords[current]);
        let first = (0..current).rev().find(is_other).map_or(0, |other| other + 1);
        let end = (current..solo.chords.len()).find(is_other).unwrap_or(solo.chords.len());
        let nearby = self.matcher.best_of(first..end + 1).map_or(0.0, |best| best.1);
        if let Some(chord) = self.jump_target(solo, nearby.max(self.matcher.before_start()))
            && self.misfits & 0xff != 0
            && let Some(hearing) = &mut self.hearing
        {
            hearing.tracker.relocate(solo, chord, note.onset, tempo);
            self.move_to(chord, note.onset, true);
        }
    }

    /// Takes in a key that goes down at `now`.
    pub fn press(&mut self, solo: &SoloPart, key: u8, now: f64, pace: f64) {
        let follows_silence = self.keys_down == 0 && now - self.last_sound > STOPPED;
        self.keys_down |= 1 << key;
        self.note_sounding(now);
        let current = self.current.unwrap_or(0);
        self.matcher.step(solo, PlayedNote { key, onset: now, follows_silence }, pace, current);
        let nearby = self.matcher.best_of(current.saturating_sub(1)..current + 4).unwrap_or_default();
        let jump = self.jump_target(solo, nearby.1.max(self.matcher.before_start()));
        let chord = jump.or((nearby.1 > self.matcher.before_start()).then_some(nearby.0));
        self.count(jump.is_none() && chord.is_some_and(|chord| solo.chords[chord].has(key)));
        if let Some(chord) = chord.filter(|chord| self.current != Some(*chord)) {
            self.move_to(chord, now, jump.is_some());
        }
    }

    pub fn release(&mut self, key: u8) {
        self.keys_down &= !(1 << key);
    }

    /// Lets a frame's time pass at a keyboard.
    pub fn wait(&mut self, now: f64) {
        if self.keys_down != 0 || self.is_pedal_down {
            self.note_sounding(now);
        }
    }

    pub fn is_sounding(&self, now: f64) -> bool {
        now - self.last_sound < 8.0 * FRAME
    }
}
