//! A score's time in beats and bars. A beat is a crotchet unless something says otherwise.

/// The length of a crotchet until a score sets the tempo.
pub const DEFAULT_BEAT_SECONDS: f64 = 0.5;
/// In crotchets or bars: far less than any note, and far more than rounding.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Tempo {
    beat: f64,
    seconds: f64,
    beat_seconds: f64,
}

/// Steady tempos, one after another. The first and the last go on for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct TempoMap(Vec<Tempo>);

impl Default for TempoMap {
    fn default() -> TempoMap {
        TempoMap(vec![Tempo { beat: 0.0, seconds: 0.0, beat_seconds: DEFAULT_BEAT_SECONDS }])
    }
}

impl TempoMap {
    /// From the second at which each tempo starts and its seconds a beat, in order of time.
    pub(crate) fn from_steps(steps: impl Iterator<Item = (f64, f64)>) -> TempoMap {
        let mut map = TempoMap::default();
        steps.for_each(|(seconds, beat_seconds)| map.push(map.beat(seconds), seconds, beat_seconds));
        map
    }

    /// Adds a tempo that starts no earlier than the last.
    pub(crate) fn push(&mut self, beat: f64, seconds: f64, beat_seconds: f64) {
        self.0.pop_if(|last| last.seconds == seconds);
        self.0.push(Tempo { beat, seconds, beat_seconds });
    }

    pub(crate) fn retime(&mut self, origin: f64, stretch: f64) {
        for tempo in &mut self.0 {
            tempo.seconds = (tempo.seconds - origin) * stretch;
            tempo.beat_seconds *= stretch;
        }
    }

    fn last_that(&self, has_begun: impl Fn(&Tempo) -> bool) -> Tempo {
        self.0[self.0.partition_point(has_begun).saturating_sub(1)]
    }

    pub fn seconds(&self, beat: f64) -> f64 {
        let tempo = self.last_that(|tempo| tempo.beat <= beat);
        tempo.seconds + (beat - tempo.beat) * tempo.beat_seconds
    }

    pub fn beat(&self, seconds: f64) -> f64 {
        let tempo = self.last_that(|tempo| tempo.seconds <= seconds);
        tempo.beat + (seconds - tempo.seconds) / tempo.beat_seconds
    }

    pub fn seconds_per_beat(&self, beat: f64) -> f64 {
        self.last_that(|tempo| tempo.beat <= beat).beat_seconds
    }
}

/// A run of bars with one time signature.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Section {
    first_bar: u64,
    start: f64,
    /// The crotchets in a bar, and in the note that the signature counts.
    bar_length: f64,
    unit: f64,
}

/// Where the barlines are. The last time signature goes on for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct BarMap {
    sections: Vec<Section>,
    end: f64,
}

/// A place as a musician counts it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    /// From 1.
    pub bar: u64,
    /// From 1, in the notes that the time signature counts: quavers in 6/8.
    pub beat: f64,
}

impl Default for BarMap {
    fn default() -> BarMap {
        BarMap { sections: vec![Section { first_bar: 1, start: 0.0, bar_length: 4.0, unit: 1.0 }], end: 0.0 }
    }
}

impl Section {
    /// The number of the first bar that starts at this beat or later.
    fn bar_from(self, beat: f64) -> u64 {
        self.first_bar.saturating_add(((beat - self.start) / self.bar_length - TOLERANCE).ceil() as u64)
    }
}

impl BarMap {
    /// Adds a time signature whose lower number is 2↑`power`. It starts a bar, even if the last is not full.
    pub(crate) fn push(&mut self, start: f64, beats: u8, power: u8) {
        let (first_bar, unit) = (self.section_at(start).bar_from(start), 4.0 / libm::exp2(power.into()));
        self.sections.pop_if(|last| last.first_bar == first_bar);
        self.sections.push(Section { first_bar, start, bar_length: f64::from(beats.max(1)) * unit, unit });
    }

    pub(crate) fn end_at(&mut self, beat: f64) {
        self.end = beat;
    }

    fn last_that(&self, has_begun: impl Fn(&Section) -> bool) -> Section {
        self.sections[self.sections.partition_point(has_begun).saturating_sub(1)]
    }

    fn section_at(&self, beat: f64) -> Section {
        self.last_that(|section| section.start <= beat + TOLERANCE)
    }

    pub fn position(&self, beat: f64) -> Position {
        let Section { first_bar, start, bar_length, unit } = self.section_at(beat);
        let bars = ((beat - start) / bar_length + TOLERANCE).floor().max(0.0);
        let within = (beat - start - bars * bar_length).max(0.0);
        Position { bar: first_bar.saturating_add(bars as u64), beat: 1.0 + within / unit }
    }

    /// The beat on which a bar starts.
    pub fn start(&self, bar: u64) -> f64 {
        let section = self.last_that(|section| section.first_bar <= bar);
        section.start + bar.saturating_sub(section.first_bar) as f64 * section.bar_length
    }

    /// The bar in which the whole score ends, or 0 if it has no length.
    pub fn last_bar(&self) -> u64 {
        self.section_at(self.end).bar_from(self.end) - 1
    }
}
