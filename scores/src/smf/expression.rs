//! Swells as the volume controller, and vibrato as pitch bend.

use crate::midi::controller::{DATA, DATA_LOW, DEFAULT_VOLUME, REGISTERED, REGISTERED_LOW, VOLUME};
use crate::midi::{Control, MELODIC_CHANNELS, seven_bits};
use crate::performance::{Contour, Keystroke, curve_rate};

/// MUS's default volume. A channel that a swell has left below it would stifle the struck notes after it.
const LEAST_VOLUME_FOR_STRUCK_NOTES: u8 = 89;
const WIDEST_BEND_RANGE: f64 = 24.0;
/// Semitones of pitch bend either way until a file asks for another range.
pub const DEFAULT_BEND_RANGE: f64 = 2.0;

pub fn bend_value(semitones: f64, range: f64) -> i16 {
    (semitones / range * 8192.0).round().clamp(-8192.0, 8191.0) as i16
}

/// The controls for one channel's strokes, which are in order of time.
pub fn controls(strokes: &[&Keystroke]) -> Vec<(f64, Control)> {
    let mut controls = Vec::new();
    if strokes.iter().any(|stroke| stroke.sustained) {
        add_volumes(strokes, &mut controls);
    }
    if strokes.iter().any(|stroke| stroke.vibrato.is_some()) {
        add_bends(strokes, &mut controls);
    }
    controls
}

fn add_volumes(strokes: &[&Keystroke], controls: &mut Vec<(f64, Control)>) {
    let mut current = None;
    // A swell goes on through the gap that legato leaves, where the note is still dying away.
    let reach = |stroke: &Keystroke| {
        stroke.swell.as_ref().map_or(0.0, |swell| swell.0[swell.0.len() - 1].0).max(stroke.end)
    };
    let turns = foremost_notes(strokes, reach);
    let swelling = turns.iter().filter(|turn| turn.0.swell.is_some()).map(|(_, from, until)| until - from);
    let rate = curve_rate(swelling.sum::<f64>() * MELODIC_CHANNELS.len() as f64);
    for (stroke, from, until) in turns {
        let stifled = current.is_some_and(|volume| volume < LEAST_VOLUME_FOR_STRUCK_NOTES);
        let steady = match stroke.sustained {
            true => stroke.level,
            false if stifled => f64::from(DEFAULT_VOLUME) / 127.0,
            false => continue,
        };
        let swell = stroke.swell.as_ref().map(|swell| in_small_steps(swell, rate));
        for (time, level) in points(swell.as_ref(), steady, from, until) {
            let volume = seven_bits(level);
            if current.replace(volume) != Some(volume) {
                controls.push((time, Control::Controller(VOLUME, volume)));
            }
        }
    }
}

/// A controller holds its value, so a ramp needs a point for each value on the way.
fn in_small_steps(swell: &Contour, rate: f64) -> Contour {
    let steps = swell.0.iter().zip(&swell.0[1..]).flat_map(|(&(from, first), &(to, last))| {
        let count = ((last - first).abs() * 254.0).min((to - from) * rate).ceil();
        let point = move |part: f64| (from + (to - from) * part, first + (last - first) * part);
        (1..count as usize).map(move |step| point(step as f64 / count)).chain([(to, last)])
    });
    Contour([swell.0[0]].into_iter().chain(steps).collect())
}

fn add_bends(strokes: &[&Keystroke], controls: &mut Vec<(f64, Control)>) {
    let depths = strokes.iter().flat_map(|stroke| &stroke.vibrato).flat_map(|vibrato| &vibrato.0);
    let range =
        depths.map(|point| point.1.abs().ceil()).fold(DEFAULT_BEND_RANGE, f64::max).min(WIDEST_BEND_RANGE);
    if range > DEFAULT_BEND_RANGE {
        let request = [(REGISTERED, 0), (REGISTERED_LOW, 0), (DATA, range as u8), (DATA_LOW, 0)];
        controls.extend(request.map(|(number, value)| (0.0, Control::Controller(number, value))));
    }
    let mut current = 0;
    for (stroke, from, until) in foremost_notes(strokes, |stroke| stroke.end) {
        let at_rest = (until >= stroke.end).then_some((until, 0.0));
        for (time, semitones) in points(stroke.vibrato.as_deref(), 0.0, from, until).chain(at_rest) {
            let bend = bend_value(semitones, range);
            if std::mem::replace(&mut current, bend) != bend {
                controls.push((time, Control::Bend(bend)));
            }
        }
    }
}

fn points(contour: Option<&Contour>, steady: f64, from: f64, until: f64) -> impl Iterator<Item = (f64, f64)> {
    let all = contour.map_or(&[][..], |contour| &contour.0);
    let later = all[all.partition_point(|point| point.0 <= from)..].iter().copied();
    let first = (from, contour.map_or(steady, |contour| contour.at(from)));
    std::iter::once(first).chain(later.take_while(move |point| point.0 < until))
}

/// Which note the channel follows from when until when: the latest to start of those still sounding.
fn foremost_notes<'a>(
    strokes: &[&'a Keystroke],
    reach: impl Fn(&Keystroke) -> f64,
) -> Vec<(&'a Keystroke, f64, f64)> {
    let (mut turns, mut sounding) = (Vec::new(), Vec::new());
    for (index, &stroke) in strokes.iter().enumerate() {
        let next_start = strokes.get(index + 1).map_or(f64::INFINITY, |next| next.start);
        sounding.push(stroke);
        let mut now = stroke.start;
        while let Some(&leader) = sounding.last().filter(|_| now < next_start) {
            let until = reach(leader).min(next_start);
            if until > now {
                turns.push((leader, now, until));
                now = until;
            } else {
                sounding.pop();
            }
        }
    }
    turns
}
