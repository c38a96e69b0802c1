//! A note's gain and pitch from its start to its release, as fields.

use std::f64::consts::TAU;

use super::replay::Played;
use super::timeline::Timeline;
use crate::midi::Follows;
use crate::midi::control::*;
use crate::midi::controller::{EXPRESSION, MODULATION, PAN, VOLUME};
use crate::midi::fields::{ChannelFields, Fields};
use crate::note::{Curve, flat_curve};

/// The built-in orchestra's wheel vibrato has the same rate.
const VIBRATO_HERTZ: f64 = 5.5;
/// No built-in voice rings for longer after its release.
pub const RINGING_SECONDS: f64 = 1.81;

/// One note on its channel.
pub struct Curves<'a> {
    pub note: &'a Played<'a>,
    pub timeline: &'a Timeline,
    /// Points a second.
    pub rate: f64,
}

fn curve(values: impl Iterator<Item = f64>) -> Curve {
    let curve: Curve = values.collect();
    if curve.iter().all(|value| (value - 1.0).abs() < 1e-14) { flat_curve() } else { curve }
}

impl Curves<'_> {
    /// The fields for an instrument, but for its program. `headroom` multiplies the gain.
    pub fn fields(&self, follows: Follows, program: Option<u8>, headroom: f64) -> Fields {
        let Played { stroke, soft, .. } = *self.note;
        let channel = (follows.channel && self.outlasts_its_curves()).then(|| self.channel_fields());
        let ((gain, gain_curve), bend, pitch_curve) = match &channel {
            Some(channel) => (self.gain(false, |_| channel.level), channel.pitch, self.pitch(false, |_| 0.0)),
            None => {
                let (bend, curve) = self.pitch_on_channel(follows);
                (self.gain_on_channel(follows), bend, curve)
            }
        };
        Fields {
            key: stroke.key,
            program,
            velocity: stroke.level,
            soft,
            pan: self.timeline.steps(PAN).at(stroke.start),
            pitch: self.note.pitch + bend,
            gain: gain * headroom,
            gain_curve,
            pitch_curve,
            channel,
        }
    }

    /// The gain and the pitch from the note's own swell, glide and vibrato, without its channel.
    pub fn own(&self) -> [Curve; 2] {
        [self.gain(false, |_| 1.0).1, self.pitch(false, |_| 0.0)]
    }

    /// Whether the channel does something to the note that P6, P9 and P10 cannot say.
    fn outlasts_its_curves(&self) -> bool {
        let Played { stroke, release, stop, .. } = *self.note;
        let (end, steps) = ((release + RINGING_SECONDS).min(stop), |number| self.timeline.steps(number));
        steps(PAN).changes_between(stroke.start, end)
            || [LEVEL, PITCH, VIBRATO].iter().any(|n| steps(*n).changes_between(release.next_down(), end))
            || [REVERB_SEND, CHORUS_SEND].iter().any(|number| steps(*number).is_used(stroke.start, end))
    }

    fn channel_fields(&self) -> ChannelFields {
        let [level, pitch, vibrato] = [LEVEL, PITCH, VIBRATO].map(|number| self.timeline.steps(number));
        let greatest = |number: u8| match self.timeline.steps(number) {
            steps if self.moves(number) => self.times().map(|time| steps.at(time)).fold(f64::MIN, f64::max),
            steps => steps.at(self.note.stroke.start),
        };
        let median = self.median(self.moves(PITCH), |time| pitch.at(time));
        // A note that is silent until its release may still be heard as it rings.
        let level = [greatest(LEVEL), level.at(self.note.release)].into_iter().find(|level| *level > 0.0);
        ChannelFields {
            level: level.unwrap_or(1.0),
            pitch: median,
            highest: greatest(PITCH) - median + greatest(VIBRATO),
            is_moving: self.moves(PITCH) || vibrato.is_used(self.note.stroke.start, self.note.release),
            curve_seconds: self.note.release - self.note.stroke.start,
        }
    }

    fn moves(&self, control: u8) -> bool {
        self.timeline.steps(control).changes_between(self.note.stroke.start, self.note.release)
    }

    fn times(&self) -> impl Iterator<Item = f64> + use<> {
        let (start, end) = (self.note.stroke.start, self.note.release);
        let steps = (((end - start) * self.rate).ceil() as usize).max(2);
        // A controller that moves just as the note ends acts only on its ringing.
        (0..=steps).map(move |step| (start + (end - start) * step as f64 / steps as f64).min(end.next_down()))
    }

    fn median(&self, moves: bool, value: impl Fn(f64) -> f64) -> f64 {
        if !moves {
            return value(self.note.stroke.start);
        }
        let mut values: Vec<f64> = self.times().map(value).collect();
        let middle = values.len() / 2;
        *values.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    /// The greatest gain in the note, and the gain through it as a fraction of that.
    pub fn gain_on_channel(&self, follows: Follows) -> (f64, Curve) {
        if follows.volume || follows.expression {
            let controls = [VOLUME, EXPRESSION, MASTER_VOLUME];
            let [volume, expression, master] = controls.map(|number| self.timeline.steps(number));
            let level = |time| follows.level(volume.at(time), expression.at(time), master.at(time));
            return self.gain(controls.iter().any(|number| self.moves(*number)), level);
        }
        let level = self.timeline.steps(LEVEL);
        self.gain(self.moves(LEVEL), |time| level.at(time))
    }

    /// The same for the note's own level times a factor.
    fn gain(&self, factor_moves: bool, factor: impl Fn(f64) -> f64) -> (f64, Curve) {
        let stroke = self.note.stroke;
        let at = |time| {
            loudness(stroke.swell.as_ref().map_or(stroke.level, |swell| swell.at(time))) * factor(time)
        };
        if stroke.swell.is_none() && !factor_moves {
            return (at(stroke.start), flat_curve());
        }
        let gains: Vec<f64> = self.times().map(at).collect();
        let peak = gains.iter().copied().fold(0.0, f64::max);
        (peak, curve(gains.iter().map(|gain| if peak > 0.0 { gain / peak } else { 1.0 })))
    }

    /// The note's median bend in semitones, and its pitch as a ratio to that. The median, so that a note
    /// which slides into tune is in tune on an instrument that ignores the curve.
    fn pitch_on_channel(&self, follows: Follows) -> (f64, Curve) {
        let [pitch, wheel, vibrato, modulation] =
            [PITCH, BEND, VIBRATO, MODULATION].map(|n| self.timeline.steps(n));
        let start = self.note.stroke.start;
        let bend = |time| pitch.at(time) - if follows.bend { wheel.at(time) } else { 0.0 };
        let depth = |time| {
            let from_wheel = || modulation.at(time) * VIBRATO_SEMITONES;
            match (follows.modulation, follows.pressure) {
                (false, false) => vibrato.at(time),
                (false, true) => from_wheel(),
                (true, false) => vibrato.at(time) - from_wheel(),
                (true, true) => 0.0,
            }
        };
        let median = self.median(self.moves(PITCH), bend);
        let offset =
            |time| bend(time) - median + depth(time) * libm::sin(TAU * VIBRATO_HERTZ * (time - start));
        (median, self.pitch(self.moves(PITCH) || vibrato.is_used(start, self.note.release), offset))
    }

    /// The note's own glide and vibrato plus an offset in semitones, as ratios.
    fn pitch(&self, offset_moves: bool, offset: impl Fn(f64) -> f64) -> Curve {
        let Played { stroke, release, glide, .. } = *self.note;
        if !offset_moves && glide.is_none() && stroke.vibrato.is_none() {
            return flat_curve();
        }
        let ratio = |time: f64| {
            let age = time - stroke.start;
            let semitones = offset(time)
                + glide.map_or(0.0, |glide| glide.offset(age / glide.duration(release - stroke.start)))
                + stroke.vibrato.as_ref().map_or(0.0, |vibrato| vibrato.at(time));
            libm::exp2(semitones / 12.0)
        };
        curve(self.times().map(ratio))
    }
}
