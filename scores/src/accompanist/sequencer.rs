//! Starts and stops the accompaniment's notes as its place moves.

use super::levels::OwnSound;
use super::solo::TOGETHER;

/// A note that was passed over is still played if it has this many written seconds left.
const WORTH_PLAYING: f64 = 0.15;
/// The seconds for which a note is taken to ring in the room after its end.
const RINGING: f64 = 0.4;
/// The velocity of a filled-in solo line, as shares of the written one: at its first note, and at most. It rises by
/// `FILL_IN_GAIN` with each note.
const FILL_IN_LEVELS: (f64, f64) = (0.55, 0.85);
const FILL_IN_GAIN: f64 = 0.075;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CueKind {
    /// A note of the accompaniment or of the solo line, with its key.
    Note(u8),
    SoloNote(u8),
    Drum,
    /// A message that takes no time, such as a controller.
    Control,
}

/// Something that the accompanist may play.
#[derive(Clone, Copy, Debug)]
pub struct Cue {
    pub start: f64,
    pub end: f64,
    pub kind: CueKind,
}

impl Cue {
    fn pitch(&self) -> Option<u8> {
        match self.kind {
            CueKind::Note(key) | CueKind::SoloNote(key) => Some(key),
            CueKind::Drum | CueKind::Control => None,
        }
    }
}

/// What to do with a cue, which is given by its index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Start it, with its velocity multiplied by a factor.
    Start(usize, f64),
    Stop(usize),
    /// Restore the state that the controls before it would have left.
    Chase(usize),
}

/// How the place moves in one frame.
#[derive(Clone, Copy)]
pub struct Motion {
    pub time: f64,
    pub from: f64,
    pub to: f64,
    /// Written seconds in each real one.
    pub speed: f64,
}

impl Motion {
    fn time_of(&self, place: f64) -> f64 {
        self.time + (place.min(self.to) - self.from).max(0.0) / self.speed.max(1e-9)
    }
}

pub struct Sequencer {
    /// In order of their starts.
    cues: Vec<Cue>,
    /// For each cue, the latest end of it and of all before it.
    latest_ends: Vec<f64>,
    next: usize,
    sounding: Vec<usize>,
    fill_in_level: Option<f64>,
    /// When each pitch class was last sounding.
    last_played: [f64; 12],
    /// The actions that the caller has not yet taken, each with its time.
    pub actions: Vec<(f64, Action)>,
}

impl Sequencer {
    pub fn new(cues: Vec<Cue>) -> Sequencer {
        let latest_end = |latest: &mut f64, cue: &Cue| {
            *latest = latest.max(cue.end);
            Some(*latest)
        };
        Sequencer {
            latest_ends: cues.iter().scan(0.0, latest_end).collect(),
            cues,
            next: 0,
            sounding: Vec::new(),
            fill_in_level: None,
            last_played: [f64::NEG_INFINITY; 12],
            actions: Vec::new(),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.next == self.cues.len() && self.sounding.is_empty()
    }

    pub fn own_sound(&self, now: f64) -> OwnSound {
        let within = |seconds| (0..12).filter(move |class| now - self.last_played[*class] < seconds);
        let pitch_classes = within(RINGING).fold(0, |bits, class| bits | 1 << class);
        OwnSound { pitch_classes, is_sounding: within(0.1).next().is_some() }
    }

    /// Stops the sounding notes for which `when` gives a time.
    fn stop(&mut self, when: impl Fn(&Cue) -> Option<f64>) {
        self.sounding.retain(|index| {
            let time = when(&self.cues[*index]);
            self.actions.extend(time.map(|time| (time, Action::Stop(*index))));
            time.is_none()
        });
    }

    /// Stops every note that ends by a place.
    pub fn stop_until(&mut self, place: f64, now: f64) {
        self.stop(|cue| (cue.end <= place).then_some(now));
    }

    /// Brings the solo line in, or drops it.
    pub fn fill_in(&mut self, is_wanted: bool, now: f64) {
        if is_wanted {
            self.fill_in_level.get_or_insert(FILL_IN_LEVELS.0);
        } else if self.fill_in_level.take().is_some() {
            self.stop(|cue| matches!(cue.kind, CueKind::SoloNote(_)).then_some(now));
        }
    }

    fn start(&mut self, index: usize, time: f64) {
        let level = match (self.cues[index].kind, &mut self.fill_in_level) {
            (CueKind::Control, _) => return self.actions.push((time, Action::Start(index, 1.0))),
            (CueKind::SoloNote(_), None) => return,
            (CueKind::SoloNote(_), Some(level)) => {
                std::mem::replace(level, (*level + FILL_IN_GAIN).min(FILL_IN_LEVELS.1))
            }
            _ => 1.0,
        };
        self.sounding.push(index);
        self.actions.push((time, Action::Start(index, level)));
    }

    /// Goes straight on to a place. Of the notes on the way, only those that belong there are played.
    pub fn catch_up(&mut self, place: f64, now: f64) {
        self.stop_until(place + TOGETHER, now);
        while let Some(cue) = self.cues.get(self.next).filter(|cue| cue.start < place - TOGETHER) {
            if cue.kind == CueKind::Control || (cue.pitch().is_some() && cue.end > place + WORTH_PLAYING) {
                self.start(self.next, now);
            }
            self.next += 1;
        }
    }

    /// Goes to any place, and takes up the notes that are held there if `resumes`.
    pub fn jump(&mut self, place: f64, now: f64, resumes: bool) {
        self.stop_until(f64::INFINITY, now);
        self.next = self.cues.partition_point(|cue| cue.start < place - TOGETHER);
        self.actions.push((now, Action::Chase(self.next)));
        let first_held = self.latest_ends.partition_point(|end| *end <= place);
        for index in (first_held..self.next).filter(|_| resumes) {
            if self.cues[index].pitch().is_some() && self.cues[index].end > place + WORTH_PLAYING {
                self.start(index, now);
            }
        }
    }

    /// Sends the controls that come before the next note, so that a device is ready for it.
    pub fn prepare(&mut self, now: f64) {
        while self.cues.get(self.next).is_some_and(|cue| cue.kind == CueKind::Control) {
            self.start(self.next, now);
            self.next += 1;
        }
    }

    /// Plays one frame. Notes that end just before or at `held` are kept sounding.
    pub fn advance(&mut self, motion: Motion, held: Option<f64>) {
        let is_held = |cue: &Cue| {
            held.is_some_and(|end| cue.end <= end + TOGETHER && end - cue.end < 0.15 * (cue.end - cue.start))
        };
        let stop_before = |place: f64| {
            move |cue: &Cue| (cue.end <= place && !is_held(cue)).then(|| motion.time_of(cue.end))
        };
        while let Some(start) =
            self.cues.get(self.next).map(|cue| cue.start).filter(|start| *start < motion.to)
        {
            self.stop(stop_before(start));
            self.start(self.next, motion.time_of(start));
            self.next += 1;
        }
        self.stop(stop_before(motion.to));
        for key in self.sounding.iter().filter_map(|index| self.cues[*index].pitch()) {
            self.last_played[usize::from(key % 12)] = motion.time;
        }
    }
}
