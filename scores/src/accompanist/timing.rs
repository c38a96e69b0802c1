//! Moves the accompaniment's place through the score so that it meets the soloist.

use super::follower::{Move, MoveKind};
use super::pauses::Approach;
use super::solo::{SoloPart, TOGETHER};
use super::tempo::TempoFilter;

/// The accompaniment aims this many seconds after the predicted onset. An early soloist is heard and
/// joined, but a chord that was struck early cannot be taken back.
const LAG: f64 = 0.015;
/// A difference from the soloist is made up by their next note, or within this many seconds.
const HORIZON: f64 = 0.7;
/// The greatest factor by which the tempo is raised to catch up with the soloist.
const MOST_BEND: f64 = 1.5;
/// After this many seconds in which no part has moved, the next note cannot be predicted.
const LONGEST_STILLNESS: f64 = 1.4;
/// The next note cannot be predicted while the pace's standard deviation is over this share of the pace.
const MOST_DOUBT: f64 = 0.2;
/// The accompanist stops waiting at cadences once the soloist has passed this many in tempo, and has held none.
const CADENCES_IN_TEMPO: usize = 6;
/// A note that lasts this many times its length was held.
const HELD: f64 = 1.5;
/// The written seconds by which the accompaniment may pass a note that the soloist has not reached.
const OVERRUN: f64 = 0.08;
/// Seconds of silence after which the soloist is absent at a pause.
const BREATH: f64 = 1.5;
/// Seconds after its time at which a note counts as overdue.
const OVERDUE_SECONDS: f64 = 0.7;
/// A soloist who sounds for this many seconds past a note's time is not holding a fermata, but lost.
const LONGEST_HOLD: f64 = 10.0;
/// If the soloist is this many seconds away, the accompaniment goes there as after a jump.
const JUMP_SECONDS: f64 = 1.5;

/// What the accompanist is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Following,
    /// It stands still until the soloist plays.
    Waiting,
    /// It carries on and plays the solo line too, since the soloist is absent or lost.
    FillingIn,
}

/// What the follower knows about the soloist now.
#[derive(Clone, Copy)]
pub struct Soloist {
    pub is_sounding: bool,
    pub last_sound: f64,
    pub is_lost: bool,
}

/// How the place has changed other than by running on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leap {
    /// A little forward, to where the soloist has arrived early.
    CatchUp,
    Jump,
}

pub struct Timing {
    approaches: Vec<Approach>,
    /// Whether to wait for an absent soloist, and never fill in.
    always_waits: bool,
    pub tempo: TempoFilter,
    pub place: f64,
    /// The first solo chord that has been neither heard nor filled in.
    pub next: usize,
    pub activity: Activity,
    /// Whether the music begins with the soloist's next chord, for which it waits however long it takes.
    pub awaits_opening: bool,
    /// Whether `tempo` last learnt from the chord before `next`.
    is_in_step: bool,
    cadences_in_tempo: usize,
    /// Whether the soloist has held a note that has no fermata, and whether one was on a weak beat.
    has_held: bool,
    has_held_weak_beat: bool,
}

impl Timing {
    pub fn new(approaches: Vec<Approach>, always_waits: bool) -> Timing {
        Timing {
            approaches,
            always_waits,
            tempo: TempoFilter::new(0.0, 0.0),
            place: 0.0,
            next: 0,
            activity: Activity::Following,
            awaits_opening: false,
            is_in_step: false,
            cadences_in_tempo: 0,
            has_held: false,
            has_held_weak_beat: false,
        }
    }

    /// Starts from a place, and waits there if the soloist is the first to play.
    pub fn start(&mut self, solo: &SoloPart, place: f64, now: f64) {
        self.go_on_from(solo, place, now);
        self.awaits_opening = solo
            .chords
            .get(self.next)
            .is_some_and(|chord| chord.start - self.approaches[self.next].stillness < place - TOGETHER);
        if self.awaits_opening {
            self.place = solo.chords[self.next].start - TOGETHER;
        }
    }

    fn go_on_from(&mut self, solo: &SoloPart, place: f64, now: f64) {
        self.tempo.restart(place, now);
        (self.place, self.next) = (place, solo.next_at(place));
        (self.activity, self.is_in_step, self.awaits_opening) = (Activity::Following, false, false);
    }

    /// Moves to the place that the user has tapped, which is being played now.
    pub fn mark(&mut self, solo: &SoloPart, place: f64, now: f64) {
        if self.awaits_opening {
            self.tempo.restart(place, now)
        } else {
            self.tempo.observe(place, now)
        }
        let activity = self.activity;
        self.go_on_from(solo, place.max(self.place), now);
        self.tempo.restart(place, now);
        self.next = solo.next_at(place + 2.0 * TOGETHER);
        if activity == Activity::FillingIn {
            self.activity = activity;
        }
    }

    /// Takes in the follower's move.
    pub fn follow(&mut self, solo: &SoloPart, heard: Move) -> Option<Leap> {
        let place = solo.chords[heard.chord].start;
        let is_far =
            heard.kind == MoveKind::Jump || (place - self.place).abs() * self.tempo.pace() > JUMP_SECONDS;
        let approach = self.approaches[heard.chord];
        if self.is_in_step && heard.kind == MoveKind::Step && heard.chord == self.next {
            let length = (place - solo.chords[heard.chord - 1].start) * self.tempo.pace();
            let is_held = heard.onset - self.tempo.time_of(place) > (HELD - 1.0) * length
                && self.tempo.pace_doubt() < MOST_DOUBT;
            if approach.is_cadence && !approach.has_fermata {
                self.has_held |= is_held;
                self.has_held_weak_beat |= is_held && !approach.is_on_strong_beat;
                self.cadences_in_tempo += usize::from(approach.is_on_strong_beat);
            }
            if approach.has_fermata {
                self.tempo.restart(place, heard.onset);
            } else {
                self.tempo.observe(place, heard.onset);
            }
        } else {
            self.tempo.restart(place, heard.onset);
        }
        (self.next, self.activity) = (heard.chord + 1, Activity::Following);
        (self.is_in_step, self.awaits_opening) = (true, false);
        let leap = if is_far { Some(Leap::Jump) } else { (place > self.place).then_some(Leap::CatchUp) };
        self.place = if leap.is_some() { place } else { self.place };
        leap
    }

    /// Whether a chord must be heard before the accompaniment plays with it.
    fn waits_for(&self, chord: usize) -> bool {
        let approach = self.approaches[chord];
        let may_be_held = (approach.is_on_strong_beat || self.has_held_weak_beat)
            && (self.has_held || self.cadences_in_tempo < CADENCES_IN_TEMPO);
        approach.has_fermata
            || approach.stillness * self.tempo.pace() > LONGEST_STILLNESS
            || (self.is_in_step && self.tempo.pace_doubt() > MOST_DOUBT)
            || (approach.is_cadence && may_be_held)
    }

    /// The end of the present chord, if it lasts for as long as the soloist holds it.
    pub fn held_chord(&self, solo: &SoloPart) -> Option<f64> {
        let current = &solo.chords[self.next.checked_sub(1).filter(|_| self.is_in_step)?];
        let end = solo.chords.get(self.next).map_or(current.end, |next| next.start);
        (self.next == solo.chords.len() || self.waits_for(self.next)).then_some(end)
    }

    /// The place that may not be passed until the soloist plays, and whether the soloist is now absent.
    fn limit(&self, solo: &SoloPart, soloist: Soloist, now: f64) -> (f64, bool) {
        let Some(next) = solo.chords.get(self.next) else { return (f64::INFINITY, false) };
        let due = self.tempo.time_of(next.start);
        let is_holding = soloist.last_sound > due + 0.15;
        let has_breathed =
            now - soloist.last_sound > BREATH * self.tempo.pace().max(1.0) && now > due + OVERDUE_SECONDS;
        let is_gone = has_breathed || now > due + LONGEST_HOLD;
        if self.awaits_opening {
            (next.start - TOGETHER, false)
        } else if self.waits_for(self.next) {
            (next.start - TOGETHER, is_gone)
        } else if soloist.is_sounding || is_holding || self.always_waits {
            let after = solo.chords.get(self.next + 1).map_or(f64::INFINITY, |after| after.start - TOGETHER);
            ((next.start + OVERRUN).min(after), is_gone)
        } else {
            // One missed note does not stop the music.
            let after = solo.chords.get(self.next + 1).map_or(f64::INFINITY, |after| after.start - TOGETHER);
            (after, now > due + OVERDUE_SECONDS)
        }
    }

    /// Runs on from `now` for some seconds, and gives the written seconds that pass in each real one.
    pub fn advance(&mut self, solo: &SoloPart, soloist: Soloist, now: f64, seconds: f64) -> f64 {
        let (mut limit, is_absent) = self.limit(solo, soloist, now);
        let goes_alone = (is_absent || soloist.is_lost) && !self.always_waits && !self.awaits_opening;
        if goes_alone && self.activity != Activity::FillingIn {
            self.tempo.restart(self.place, now);
            (self.activity, self.is_in_step) = (Activity::FillingIn, false);
        }
        let pace = self.tempo.pace();
        let mut target = self.place + HORIZON / pace;
        if self.activity == Activity::FillingIn {
            limit = f64::INFINITY;
        } else if let Some(next) = solo.chords.get(self.next).filter(|next| next.start > self.place) {
            target = target.min(next.start);
        }
        let lag = if self.is_in_step { LAG } else { 0.0 };
        let needed = (target - self.place) / (self.tempo.time_of(target) + lag - now).max(1e-6);
        let speed = needed.min(MOST_BEND / pace);
        let reached = (self.place + speed * seconds).min(limit.max(self.place));
        if self.activity == Activity::FillingIn {
            self.next = self.next.max(solo.chords.partition_point(|chord| chord.start <= reached));
        } else {
            let is_late =
                solo.chords.get(self.next).is_some_and(|next| now > self.tempo.time_of(next.start) + 0.25);
            let is_waiting = reached == self.place && (is_late || self.awaits_opening);
            self.activity = if is_waiting { Activity::Waiting } else { Activity::Following };
        }
        self.place = reached;
        speed
    }
}
