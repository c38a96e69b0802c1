//! The user's options, applied to a performance.

use std::collections::HashSet;
use std::mem::discriminant;

use muvm_source::Diagnostic;

use super::model::{Mark, Performance, SHORTEST_NOTE, Timed, order};
use crate::midi::controller::{SOSTENUTO, SUSTAIN};
use crate::midi::{Chase, Control};
use crate::options::Options;

/// The seconds at which the chosen bars start and end.
#[derive(Clone, Copy)]
pub struct Excerpt {
    pub from: f64,
    pub to: f64,
    /// The same two places in crotchets.
    pub beats: (f64, f64),
}

pub fn no_such_bar(wanted: u32, bars: u64) -> Diagnostic {
    Diagnostic::error(format!("there is no bar {wanted}: the piece ends in bar {bars}"))
}

/// Absorbs rounding where a note and a barline are meant to coincide.
const INSTANT: f64 = 1e-9;

impl Performance {
    pub(crate) fn adjust(
        &mut self,
        options: &Options,
        excerpt: Option<Excerpt>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        if !(0.1..=100_000.0).contains(&options.tempo) {
            let error = Diagnostic::error(format!("cannot play at {} % of the tempo", options.tempo));
            return Err(error.help("100 is as written, 50 half as fast; the range is 0.1 to 100000"));
        }
        self.choose_parts(options)?;
        self.tuning.clone_from(&options.tuning);
        if let Some(excerpt) = excerpt {
            self.cut(excerpt);
        }
        self.retime(excerpt.map_or(0.0, |excerpt| excerpt.from), 100.0 / options.tempo);
        self.transpose(options.transpose, warnings);
        if self.written_notes().next().is_none() {
            warnings.push(Diagnostic::warning("there are no notes to play"));
        }
        Ok(())
    }

    fn choose_parts(&mut self, options: &Options) -> Result<(), Diagnostic> {
        let mut words = options.mute.iter().chain(&options.solo);
        if let Some(word) = words.find(|word| self.parts_called(word).is_empty()) {
            let parts: Vec<String> =
                self.parts().map(|(number, name)| format!("{number} ({name})")).collect();
            let error = Diagnostic::error(format!("there is no part `{word}`"));
            return Err(error.help(format!("the parts are {}", parts.join(", "))));
        }
        for part in &mut self.parts {
            let among = |words: &[String]| words.iter().any(|word| part.is_called(word));
            part.is_muted = among(&options.mute) || !(options.solo.is_empty() || among(&options.solo));
        }
        Ok(())
    }

    fn cut(&mut self, Excerpt { from, to, beats }: Excerpt) {
        for part in &mut self.parts {
            part.keystrokes.retain_mut(|stroke| {
                let (start, end) = stroke.written;
                let begun_before = start < beats.0 - INSTANT;
                let is_over = end < beats.0 + INSTANT || stroke.end < from + INSTANT;
                if start > beats.1 - INSTANT || (begun_before && is_over) {
                    return false;
                }
                if begun_before {
                    stroke.order.0 = order::KEY_DOWN;
                }
                stroke.start = stroke.start.max(from);
                if end > beats.1 + INSTANT {
                    (stroke.end, stroke.order.1) = (stroke.end.min(to), order::KEY_UP);
                }
                if stroke.end <= stroke.start {
                    stroke.end = stroke.start + SHORTEST_NOTE;
                }
                true
            });
        }
        for channel in &mut self.channels {
            let mut chase = Chase::default();
            retain_backwards(&mut channel.controls, |Timed { time, event, .. }| {
                *time < to - INSTANT && (*time > from - INSTANT || chase.is_in_force(*event))
            });
            for pedal in [SUSTAIN, SOSTENUTO] {
                let moves = |timed: &Timed<_>| matches!(timed.event, Control::Controller(n, _) if n == pedal);
                if to < self.length && channel.controls.iter().any(moves) {
                    channel.controls.push(Timed::new(to, Control::Controller(pedal, 0)));
                }
            }
        }
        self.system.retain(|timed| timed.time < to - INSTANT);
        let mut seen = HashSet::new();
        retain_backwards(&mut self.marks, |(time, mark)| {
            *time < to - INSTANT && (*time > from + INSTANT || seen.insert(discriminant(mark)))
        });
        self.length = self.length.min(to);
    }

    fn retime(&mut self, origin: f64, stretch: f64) {
        let moved = |time: f64| (time - origin) * stretch;
        for stroke in self.parts.iter_mut().flat_map(|part| &mut part.keystrokes) {
            (stroke.start, stroke.end) = (moved(stroke.start), moved(stroke.end));
            for contour in stroke.swell.iter_mut().chain(&mut stroke.vibrato) {
                contour.0.iter_mut().for_each(|point| point.0 = moved(point.0));
            }
        }
        let controls = self.channels.iter_mut().flat_map(|channel| &mut channel.controls);
        for time in
            controls.map(|timed| &mut timed.time).chain(self.system.iter_mut().map(|timed| &mut timed.time))
        {
            *time = moved(*time).max(0.0);
        }
        self.tempo_map.retime(origin, stretch);
        for (time, mark) in &mut self.marks {
            *time = moved(*time).max(0.0);
            if let Mark::Tempo(seconds) = mark {
                *seconds *= stretch;
            }
        }
        self.length = moved(self.length);
    }

    fn transpose(&mut self, semitones: i32, warnings: &mut Vec<Diagnostic>) {
        for part in &mut self.parts {
            let before = part.keystrokes.len();
            part.keystrokes.retain_mut(|stroke| {
                let shift = if stroke.drum { 0 } else { semitones };
                let key = shift.saturating_add(stroke.key.into());
                stroke.key = key as u8;
                (0..128).contains(&key)
            });
            if let (lost @ 1.., false) = (before - part.keystrokes.len(), part.is_muted) {
                warnings.push(Diagnostic::warning(format!(
                    "transposing takes {lost} of the notes of {} outside keys 0 to 127; they are left out",
                    part.title()
                )));
            }
        }
        for (_, mark) in &mut self.marks {
            if let Mark::Key(key) = mark {
                *key = key.transposed(semitones);
            }
        }
    }
}

fn retain_backwards<T>(events: &mut Vec<T>, keep: impl FnMut(&T) -> bool) {
    events.reverse();
    events.retain(keep);
    events.reverse();
}
