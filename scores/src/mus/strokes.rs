//! A part's notes as strokes, with their swells and vibrato.

use std::f64::consts::TAU;

use muvm_source::Diagnostic;

use super::envelope::{Envelope, stretches};
use super::layout::{Line, PlacedNote, PlacedSetting};
use super::scope::Scope;
use super::traced::Expanded;
use super::tree::{Label, Quality, Setting, Time};
use crate::general_midi::program_named;
use crate::performance::{Contour, Keystroke, NamedInstrument, Part, SHORTEST_NOTE, curve_rate};

/// A ramp is bent by tempo ramps, adjustments and the volume map, so it is drawn in several lines.
const LINES_PER_RAMP: u32 = 8;
const VIBRATO_POINTS_PER_SECOND: f64 = 100.0;

pub struct Player<'a> {
    pub text: &'a Expanded,
    pub line: &'a Line<'a>,
    pub scopes: &'a [Scope],
    /// The second and the crotchet at which the score starts.
    pub origin: f64,
    pub first_beat: f64,
    pub channel: usize,
    /// The number of parts in the file, which share the memory for vibrato.
    pub parts: usize,
}

/// The settings that carry on in text order.
#[derive(Default)]
struct PartSettings {
    sustained: bool,
    volume_map: Option<Envelope>,
    instrument: Option<usize>,
    /// The last instrument that we know, and where it was named.
    known: Option<(Time, u8)>,
}

impl PartSettings {
    fn follow(&mut self, placed: &PlacedSetting, instruments: &mut Vec<NamedInstrument>) {
        match placed.setting {
            Setting::Sustained(sustained) => self.sustained = *sustained,
            Setting::VolumeMap(points) if points.is_empty() => self.volume_map = None,
            Setting::VolumeMap(points) => {
                self.volume_map = Some(Envelope::new(points.iter().copied(), 0.0, 100.0, |volume| volume));
            }
            Setting::Text(Label::Instrument, name) => {
                // In `$violin; \instrumentname "Vln I"` the second name describes the same instrument.
                let named = program_named(name).map(|program| (placed.at, program));
                self.known = named.or(self.known.filter(|known| known.0 == placed.at));
                let instrument =
                    NamedInstrument { name: name.to_string(), program: self.known.map(|known| known.1) };
                let recent =
                    instruments.iter().enumerate().rev().take(64).find(|(_, other)| **other == instrument);
                self.instrument = Some(recent.map(|(index, _)| index).unwrap_or_else(|| {
                    instruments.push(instrument);
                    instruments.len() - 1
                }));
            }
            _ => {}
        }
    }

    fn level(&self, volume: f64) -> f64 {
        let volume = volume.clamp(0.0, 100.0);
        self.volume_map.as_ref().map_or(volume, |map| map.at(volume)).clamp(0.0, 100.0) / 100.0
    }
}

impl Player<'_> {
    /// Adds the strokes to a part. `points_left` bounds the memory that swells take.
    pub fn play(&self, part: &mut Part, points_left: &mut usize) -> Result<(), Diagnostic> {
        let (mut settings, mut followed) = (PartSettings::default(), 0);
        let mut with_vibrato = Vec::new();
        for note in self.line.notes.iter().filter(|note| !note.is_tie_continuation) {
            for placed in &self.line.settings[std::mem::replace(&mut followed, note.settings)..note.settings]
            {
                settings.follow(placed, &mut part.instruments);
            }
            let stroke = self.stroke(note, &settings, points_left)?;
            if self.chain(note).any(|note| self.has_vibrato(note)) {
                with_vibrato.push((part.keystrokes.len(), note));
            }
            part.keystrokes.push(stroke);
        }
        let length = |stroke: &Keystroke| stroke.end - stroke.start;
        let seconds: f64 = with_vibrato.iter().map(|(index, _)| length(&part.keystrokes[*index])).sum();
        let rate = curve_rate(seconds * self.parts as f64).min(VIBRATO_POINTS_PER_SECOND);
        for (index, note) in with_vibrato {
            part.keystrokes[index].vibrato = self.vibrato(note, &part.keystrokes[index], rate).map(Box::new);
        }
        Ok(())
    }

    fn chain<'a>(&'a self, first: &'a PlacedNote) -> impl Iterator<Item = &'a PlacedNote> {
        std::iter::successors(Some(first), |note| note.next.map(|next| &self.line.notes[next]))
    }

    fn seconds(&self, note: &PlacedNote, place: f64) -> f64 {
        (self.origin + self.scopes[note.block].seconds(place)).max(0.0)
    }

    /// Where a note stops sounding. Legato shortens only the last of a tied chain.
    fn release(&self, note: &PlacedNote) -> f64 {
        let legato = self.scopes[note.block].value(Quality::Legato, note.start).max(0.0);
        if note.next.is_some() || legato == 100.0 {
            note.end
        } else {
            note.start + (note.end - note.start) * legato / 100.0
        }
    }

    fn stroke(
        &self,
        first: &PlacedNote,
        settings: &PartSettings,
        points_left: &mut usize,
    ) -> Result<Keystroke, Diagnostic> {
        let last = self.chain(first).last().unwrap_or(first);
        let (start, end) = (self.seconds(first, first.start), self.seconds(last, self.release(last)));
        let end = if end > start { end } else { start + SHORTEST_NOTE };
        let level = settings.level(self.scopes[first.block].value(Quality::Volume, first.start));
        let swell = if settings.sustained { self.swell(first, settings, points_left)? } else { None };
        let peak = swell.iter().flat_map(|swell| &swell.0).map(|point| point.1).fold(level, f64::max);
        Ok(Keystroke {
            written: (self.first_beat + first.start, self.first_beat + last.end),
            sustained: settings.sustained,
            swell: swell.map(Box::new),
            instrument: settings.instrument.map(|index| index as u32),
            span: Some(self.text.span(first.extent)),
            ..Keystroke::new(start, end, first.key, peak, self.channel)
        })
    }

    /// The volume through a note, if it changes. It runs to the written end even where legato leaves a gap,
    /// in which the sound is still dying away.
    fn swell(
        &self,
        first: &PlacedNote,
        settings: &PartSettings,
        points_left: &mut usize,
    ) -> Result<Option<Contour>, Diagnostic> {
        let mut points: Vec<(f64, f64)> = Vec::new();
        for note in self.chain(first) {
            let volume = self.scopes[note.block].envelopes(Quality::Volume);
            for stretch in stretches(volume, note.start, note.end.max(self.release(note))) {
                let lines = if stretch.is_level() { 1 } else { LINES_PER_RAMP };
                *points_left = points_left.checked_sub(lines as usize).ok_or_else(|| {
                    self.text.error(first.extent, "the notes have too many changes of volume inside them")
                })?;
                for line in 0..=lines {
                    let place = stretch.start()
                        + (stretch.end - stretch.start()) * f64::from(line) / f64::from(lines);
                    let time = self.seconds(note, place).max(points.last().map_or(0.0, |last| last.0));
                    points.push((time, settings.level(stretch.at(place))));
                }
            }
        }
        Ok(points.iter().any(|point| point.1 != points[0].1).then_some(Contour(points)))
    }

    fn has_vibrato(&self, note: &PlacedNote) -> bool {
        let vibrato = &self.scopes[note.block].vibrato;
        vibrato.at(note.start) > 0.0 || vibrato.next_corner(note.start) < note.end
    }

    fn vibrato(&self, first: &PlacedNote, stroke: &Keystroke, rate: f64) -> Option<Contour> {
        let (mut points, mut from, mut cycles) = (vec![(stroke.start, 0.0)], stroke.start, 0.0);
        for note in self.chain(first) {
            let (scope, release) = (&self.scopes[note.block], self.release(note));
            let to = if note.next.is_some() {
                self.seconds(note, release).min(stroke.end).max(from)
            } else {
                stroke.end
            };
            let steps = ((to - from) * rate).ceil();
            for step in 1..=steps as usize {
                let middle = note.start + (release - note.start) * (step as f64 - 0.5) / steps;
                cycles += scope.value(Quality::VibratoRate, middle) * (to - from) / steps;
                let depth = scope.vibrato.at(middle) * scope.value(Quality::VibratoDepth, middle) / 100.0;
                points.push((
                    from + (to - from) * step as f64 / steps,
                    depth.clamp(-24.0, 24.0) * libm::sin(TAU * cycles),
                ));
            }
            from = to;
        }
        points.iter().any(|point| point.1 != 0.0).then_some(Contour(points))
    }
}
