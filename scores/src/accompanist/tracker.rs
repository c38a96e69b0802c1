//! Follows a solo line frame by frame, with a hidden semi-Markov model of position and tempo.
//!
//! Each hypothesis says which chord is being played, since when, and at what tempo. At every frame it may
//! move on, with a probability that comes from the time that its tempo gives the chord. Hypotheses are then
//! weighed by the evidence, and only the likeliest are kept.

use super::evidence::{ATTACK_SECONDS, Evidence};
use super::running_mean::FRAME;
use super::solo::{Chord, SoloPart};
use super::tempo::TempoFilter;

const MOST_HYPOTHESES: usize = 80;
/// Hypotheses with less than this share of the probability are dropped.
const NEGLIGIBLE: f64 = 1e-8;
/// The log likelihood that one frame gives for each unit of fit.
const EVIDENCE_WEIGHT: f64 = 6.0;
/// The fit that a hypothesis of silence is given, and what one of a wrong note has taken off its fit.
const SILENT_FIT: f64 = 0.35;
const WRONG_PENALTY: f64 = 0.25;
/// The probabilities that the next note is played wrongly, left silent, or left out with its time.
const WRONG_NOTE: f64 = 0.01;
const MISSED_NOTE: f64 = 0.02;
const SKIPPED_NOTE: f64 = 0.002;
/// The probabilities in each frame that a sound stops, starts again, or changes to or from a wrong note.
const RELEASE: f64 = 0.03;
const RESUME: f64 = 0.001;
const SLIP: f64 = 0.0005;
/// A note sounds for at least this many seconds.
const SHORTEST_NOTE: f64 = 0.045;
/// The least probability in each frame that a silent soloist begins the next note, once it is nearly due.
const ENTRY: f64 = 0.03;
/// The share of notes whose length has little to do with the tempo: in general, and where a phrase may end.
const FREE_LENGTH: f64 = 0.05;
const FREE_AT_PAUSE: f64 = 0.4;
/// What is added to the scale of a length's distribution, for rubato.
const LENGTH_SLACK: f64 = 0.02;
/// A chord that comes within this share of the expected time is much too early.
const EARLY: f64 = 0.6;
/// The seconds for which an unexpected note must last to be believed, since attacks often have stray pitches.
const CONFIRMATION: f64 = 0.085;
/// The probability at which a move is decided.
const CONFIDENCE: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Right,
    Wrong,
    Silent,
}

#[derive(Clone, Copy)]
struct Hypothesis {
    /// The chord that comes next. The one before it, if any, is the current one.
    next: usize,
    state: State,
    /// When the current chord began, and when the one before it did if that was played.
    onset: f64,
    earlier_onset: Option<f64>,
    /// Whether any of the current chord has sounded.
    was_played: bool,
    /// Whether the current chord came out of turn, or much too early.
    is_surprising: bool,
    tempo: TempoFilter,
    /// The expected seconds from the onset to the next chord, and the scale of their logarithm's distribution.
    /// With no length, the next chord may come at any time.
    length: Option<(f64, f64)>,
    weight: f64,
}

impl Hypothesis {
    fn expect_next(mut self, solo: &SoloPart) -> Hypothesis {
        self.length = solo.chords.get(self.next).map(|next| {
            let seconds = (self.tempo.time_of(next.start) - self.onset).max(3.0 * FRAME);
            // A logistic distribution's standard deviation is 1.8 times its scale.
            (seconds, (self.tempo.deviation(next.start) / seconds).min(0.6) / 1.8 + LENGTH_SLACK)
        });
        self
    }

    /// The probability that the current chord's time ends in the frame before `now`, if it has lasted so far.
    fn hazard(&self, next: &Chord, now: f64) -> f64 {
        let Some((length, scale)) = self.length else { return ENTRY };
        let free = if next.may_be_delayed { FREE_AT_PAUSE } else { FREE_LENGTH };
        let survival = |seconds: f64| {
            let log = (seconds.max(1e-4) / length).ln();
            // A free length is most often about 1.6 times the written one, and seldom much shorter than that.
            let excess = log - 0.5;
            let free_scale = if excess < 0.0 { 0.25 } else { 0.4 };
            (1.0 - free) / (1.0 + (log / scale).exp()) + free / (1.0 + (excess / free_scale).exp())
        };
        1.0 - survival(now - self.onset) / survival(now - self.onset - FRAME)
    }

    /// This hypothesis once a chord has begun, sounding or not.
    fn moved(mut self, solo: &SoloPart, chord: usize, now: f64) -> Hypothesis {
        self.is_surprising =
            chord != self.next || self.length.is_some_and(|(length, _)| now - self.onset < EARLY * length);
        match self.length {
            Some(_) if chord == self.next => self.tempo.observe(solo.chords[chord].start, now),
            _ => self.tempo.restart(solo.chords[chord].start, now),
        }
        self.earlier_onset = (self.was_played && chord == self.next).then_some(self.onset);
        Hypothesis { next: chord + 1, onset: now, was_played: false, ..self }.expect_next(solo)
    }
}

/// The likeliest hypothesis in which a chord is sounding.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub chord: usize,
    pub onset: f64,
    /// When the chord before it began, if that was played.
    pub earlier_onset: Option<f64>,
}

pub struct Tracker {
    /// The likeliest first. Their weights add up to 1.
    hypotheses: Vec<Hypothesis>,
    successors: Vec<Hypothesis>,
}

impl Tracker {
    /// A tracker that awaits the first chord at any time.
    pub fn new() -> Tracker {
        let start = Hypothesis {
            next: 0,
            state: State::Silent,
            onset: 0.0,
            earlier_onset: None,
            was_played: false,
            is_surprising: false,
            tempo: TempoFilter::new(0.0, 0.0),
            length: None,
            weight: 1.0,
        };
        Tracker { hypotheses: vec![start], successors: Vec::new() }
    }

    /// Adds a hypothesis with this probability: that the soloist is silent, and plays chord `next` when
    /// `tempo` expects it. With no tempo they may play it at any time.
    pub fn expect(
        &mut self,
        solo: &SoloPart,
        next: usize,
        now: f64,
        tempo: Option<TempoFilter>,
        weight: f64,
    ) {
        let best = self.hypotheses[0];
        let silent =
            Hypothesis { next, state: State::Silent, onset: now, was_played: false, length: None, ..best };
        self.add(tempo.map_or(silent, |tempo| Hypothesis { tempo, ..silent }.expect_next(solo)), weight);
    }

    /// Adds a likely hypothesis: that the soloist has jumped to a chord.
    pub fn relocate(&mut self, solo: &SoloPart, chord: usize, onset: f64, mut tempo: TempoFilter) {
        tempo.restart(solo.chords[chord].start, onset);
        let (next, state) = (chord + 1, State::Right);
        let jumped = Hypothesis {
            next,
            state,
            onset,
            earlier_onset: None,
            was_played: true,
            is_surprising: false,
            tempo,
            length: None,
            weight: 1.0,
        };
        self.add(jumped.expect_next(solo), 1.0);
    }

    fn add(&mut self, hypothesis: Hypothesis, weight: f64) {
        self.hypotheses.iter_mut().for_each(|other| other.weight *= 1.0 - weight);
        self.hypotheses.insert(0, Hypothesis { weight, ..hypothesis });
    }

    /// Takes in one frame, whose sound is that of the time `now`.
    pub fn step(&mut self, solo: &SoloPart, evidence: &Evidence, now: f64) {
        let likelihood = |fit: f64| (EVIDENCE_WEIGHT * (fit - SILENT_FIT)).exp();
        let wrong = likelihood(evidence.best_fit() - WRONG_PENALTY);
        let wrong_start = evidence.attack_odds(evidence.best).min(1.0);
        let mut add = |hypothesis: Hypothesis, state: State, weight: f64| {
            if weight > NEGLIGIBLE {
                let was_played = hypothesis.was_played || state != State::Silent;
                self.successors.push(Hypothesis { state, weight, was_played, ..hypothesis });
            }
        };
        for &old in &self.hypotheses {
            let current = old.next.checked_sub(1).map(|chord| &solo.chords[chord]);
            let right = current.map_or(0.0, |chord| likelihood(evidence.fit_of(chord)));
            let hazard = solo.chords.get(old.next).map_or(0.0, |next| old.hazard(next, now));
            let stays = old.weight * (1.0 - hazard);
            let release = if now - old.onset < SHORTEST_NOTE { 0.0 } else { RELEASE };
            let (to_right, to_wrong, to_silent) = match old.state {
                State::Right => (1.0, SLIP * wrong_start, release),
                State::Wrong => (SLIP, 1.0, release),
                State::Silent => (RESUME, SLIP * wrong_start, 1.0),
            };
            add(old, State::Right, stays * to_right * right);
            add(old, State::Wrong, stays * to_wrong * wrong);
            add(old, State::Silent, stays * to_silent);

            let Some(next) = solo.chords.get(old.next) else { continue };
            let is_overdue =
                old.state == State::Silent && old.length.is_none_or(|(length, _)| now - old.onset > length);
            let moves = old.weight * if is_overdue { hazard.max(ENTRY) } else { hazard };
            if moves < NEGLIGIBLE {
                continue;
            }
            // A key that is already sounding needs an attack of its own to count as played again.
            let begins = |chord: &Chord| {
                let weigh = |key: u8| {
                    let fit = evidence.fit[usize::from(key)];
                    let odds = match current.filter(|current| current.has(key)) {
                        None => 1.0,
                        Some(_) if now - old.onset < ATTACK_SECONDS => evidence.attack_odds(key).min(0.1),
                        Some(_) if fit < SILENT_FIT || old.state == State::Silent => {
                            evidence.attack_odds(key).min(1.0)
                        }
                        Some(_) => evidence.attack_odds(key),
                    };
                    odds * likelihood(fit)
                };
                chord.keys().map(weigh).fold(0.0, f64::max)
            };
            let moved = old.moved(solo, old.next, now);
            add(moved, State::Right, moves * begins(next));
            if old.length.is_some() {
                add(moved, State::Wrong, moves * WRONG_NOTE * wrong_start * wrong);
            }
            // A silence after a note that was held past its time is a breath, and not a missed note.
            if old.length.is_some_and(|(length, _)| now - old.onset < 1.25 * length) {
                add(moved, State::Silent, old.weight * hazard * MISSED_NOTE);
            }
            if let Some(after) = solo.chords.get(old.next + 1).filter(|after| !after.has_same_keys(next)) {
                add(old.moved(solo, old.next + 1, now), State::Right, moves * SKIPPED_NOTE * begins(after));
            }
        }
        self.merge_and_prune();
    }

    fn merge_and_prune(&mut self) {
        let identity =
            |hypothesis: &Hypothesis| (hypothesis.next, hypothesis.state, hypothesis.onset.to_bits());
        self.successors
            .sort_unstable_by(|a, b| identity(a).cmp(&identity(b)).then(b.weight.total_cmp(&a.weight)));
        self.successors.dedup_by(|other, kept| {
            let is_same = identity(other) == identity(kept);
            kept.weight += if is_same { other.weight } else { 0.0 };
            is_same
        });
        self.successors.sort_unstable_by(|a, b| b.weight.total_cmp(&a.weight));
        self.successors.truncate(MOST_HYPOTHESES);
        let total: f64 = self.successors.iter().map(|hypothesis| hypothesis.weight).sum();
        self.successors.iter_mut().for_each(|hypothesis| hypothesis.weight /= total);
        std::mem::swap(&mut self.hypotheses, &mut self.successors);
        self.successors.clear();
    }

    fn probability(&self, test: impl Fn(&Hypothesis) -> bool) -> f64 {
        self.hypotheses.iter().filter(|hypothesis| test(hypothesis)).map(|hypothesis| hypothesis.weight).sum()
    }

    pub fn is_sounding(&self) -> bool {
        self.probability(|hypothesis| hypothesis.state != State::Silent) > 0.5
    }

    /// The chord that is sounding, if the tracker is sure that it is no longer `current`, which is a chord and its onset.
    pub fn moved_from(&self, current: Option<(usize, f64)>, now: f64) -> Option<Estimate> {
        let has_moved = |hypothesis: &Hypothesis| {
            hypothesis.state != State::Silent
                && hypothesis.next > 0
                && current.is_none_or(|(chord, onset)| {
                    hypothesis.next != chord + 1 || hypothesis.onset > onset + 0.15
                })
        };
        if self.probability(has_moved) < CONFIDENCE {
            return None;
        }
        let share = |next: usize| self.probability(|other| other.next == next && has_moved(other));
        let moved = self.hypotheses.iter().filter(|hypothesis| has_moved(hypothesis));
        let best = moved.rev().max_by(|a, b| share(a.next).total_cmp(&share(b.next)))?;
        let is_doubtful = best.is_surprising || best.state == State::Wrong;
        let estimate =
            Estimate { chord: best.next - 1, onset: best.onset, earlier_onset: best.earlier_onset };
        (!is_doubtful || now - best.onset > CONFIRMATION).then_some(estimate)
    }
}
