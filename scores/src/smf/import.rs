//! A MIDI file as a performance.

use muvm_source::{Diagnostic, decode};

use super::chunks::{self, Division};
use super::damage::{Damage, Kind};
use super::merge::{MergedTracks, TrackEvent};
use super::pairing::{Moment, Pairing};
use super::track::{Event, meta};
use crate::beats::DEFAULT_BEAT_SECONDS;
use crate::options::{Bars, Options};
use crate::performance::{Excerpt, Key, Mark, Performance, no_such_bar, order};

/// After the last note, a longer time without any event ends the piece.
const LONGEST_CLOSING_GAP: f64 = 30.0;
/// How much of such a gap is kept, so that notes which are still held can be heard.
const KEPT_OF_GAP: f64 = 2.0;

pub fn read(
    name: &str,
    bytes: &[u8],
    options: &Options,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Performance, Diagnostic> {
    if let Some(label) = &options.play {
        let error = Diagnostic::error(format!("{name} is a MIDI file, so it has no score `{label}` to play"));
        return Err(error.help("choose parts with --solo or --mute"));
    }
    let mut damage = Damage::default();
    let chunks = chunks::split(name, bytes, &mut damage)?;
    let mut import = Import {
        division: chunks.division,
        performance: Performance {
            marks: vec![(0.0, Mark::Tempo(DEFAULT_BEAT_SECONDS))],
            ..Default::default()
        },
        tempo: (0, Moment::default(), DEFAULT_BEAT_SECONDS),
        names: vec![None; chunks.tracks.len()],
        pairing: Pairing::default(),
        now: Moment { order: order::CONTROL, ..Moment::default() },
        closing_gap: None,
    };
    MergedTracks::new(name, bytes, &chunks, &mut damage)?.for_each(|event| import.add(event));
    let mut performance = import.finish(&mut damage);
    warnings.extend(damage.warnings(name));
    if performance.parts.is_empty() && !damage.is_empty() {
        return Err(Diagnostic::error(format!("{name} is damaged, and no note in it can be read")));
    } else if performance.parts.is_empty() && performance.length == 0.0 {
        return Err(Diagnostic::error(format!("{name} has no notes")));
    }
    let excerpt = options.bars.map(|bars| excerpt(&performance, bars)).transpose()?;
    performance.adjust(options, excerpt, warnings)?;
    Ok(performance)
}

struct Import {
    division: Division,
    performance: Performance,
    /// The tick and moment of the latest tempo, and its seconds a crotchet.
    tempo: (u64, Moment, f64),
    /// By track.
    names: Vec<Option<String>>,
    pairing: Pairing,
    /// That of the latest event.
    now: Moment,
    /// The event before the first long gap since anything was played.
    closing_gap: Option<Moment>,
}

fn text(bytes: &[u8]) -> String {
    decode(bytes.to_vec()).text.replace(char::is_control, " ").trim().to_owned()
}

impl Import {
    fn add(&mut self, TrackEvent { tick, track, port, event }: TrackEvent) {
        let (first_tick, since, beat_seconds) = self.tempo;
        let ticks = (tick - first_tick) as f64;
        let (seconds, beats) = match self.division {
            Division::TicksPerBeat(per_beat) => (ticks / per_beat * beat_seconds, ticks / per_beat),
            Division::TicksPerSecond(per_second) => (ticks / per_second, ticks / per_second / beat_seconds),
        };
        let now =
            Moment { seconds: since.seconds + seconds, beat: since.beat + beats, order: self.now.order + 1 };
        if now.seconds - self.now.seconds > LONGEST_CLOSING_GAP {
            self.closing_gap.get_or_insert(self.now);
        }
        self.now = now;
        match event {
            Event::Message(message) => self.pairing.add(now, track, port, message),
            Event::Meta(kind, data) => self.add_meta(tick, track, kind, data),
            Event::Other => {}
        }
        self.closing_gap.take_if(|gap| gap.order < self.pairing.last_played.order);
    }

    fn add_meta(&mut self, tick: u64, track: usize, kind: u8, data: &[u8]) {
        let Moment { seconds, beat, .. } = self.now;
        let mark = match (kind, data) {
            (meta::TEMPO, &[high, middle, low, ..]) if high | middle | low > 0 => {
                let beat_seconds = f64::from(u32::from_be_bytes([0, high, middle, low])) / 1e6;
                self.tempo = (tick, self.now, beat_seconds);
                self.performance.tempo_map.push(beat, seconds, beat_seconds);
                Mark::Tempo(beat_seconds)
            }
            (meta::TIME_SIGNATURE, &[beats @ 1..=255, power @ 0..8, ..]) => {
                self.performance.bars.push(beat, beats, power);
                Mark::Metre(beats, power)
            }
            (meta::KEY_SIGNATURE, &[sharps, minor, ..]) => {
                Mark::Key(Key { sharps: sharps as i8, minor: minor > 0 })
            }
            (meta::MARKER, _) => Mark::Label(text(data)),
            (meta::TRACK_NAME, _) if self.names[track].is_none() => {
                return self.names[track] = Some(text(data)).filter(|name| !name.is_empty());
            }
            _ => return,
        };
        self.performance.marks.push((seconds, mark));
    }

    fn finish(mut self, damage: &mut Damage) -> Performance {
        let (mut performance, mut end) = (self.performance, self.now);
        if let Some(gap) = self.closing_gap.filter(|_| self.pairing.last_played.order > 0) {
            let (written, seconds) = (end.seconds, gap.seconds + KEPT_OF_GAP);
            damage.add(Kind::LateEnd, || {
                format!(
                    "nothing is played after {:.1} s, so it ends there and not at {written:.1} s",
                    gap.seconds
                )
            });
            end = Moment { seconds, beat: performance.tempo_map.beat(seconds), ..gap };
            performance.marks.retain(|(time, _)| *time <= seconds);
        }
        performance.length = end.seconds;
        performance.bars.end_at(end.beat);
        if let unended @ 1.. = self.pairing.end_notes(&performance) {
            damage.add(Kind::UnendedNotes, || {
                format!("{unended} of its notes never end, so they last to the end of the piece")
            });
        }
        self.pairing.finish(&mut performance, self.names);
        performance
    }
}

fn excerpt(performance: &Performance, Bars { first, last }: Bars) -> Result<Excerpt, Diagnostic> {
    let Performance { bars, tempo_map, .. } = performance;
    if u64::from(first) > bars.last_bar() {
        return Err(no_such_bar(first, bars.last_bar()));
    }
    let next = last.map(u64::from).filter(|last| *last < bars.last_bar()).map(|last| bars.start(last + 1));
    let beats = (bars.start(first.into()), next.unwrap_or(f64::INFINITY));
    Ok(Excerpt { from: tempo_map.seconds(beats.0), to: tempo_map.seconds(beats.1), beats })
}
