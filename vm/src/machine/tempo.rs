//! `TEMPO`: the list counts in beats, and its instruments see seconds.

use std::sync::Arc;

use super::builtins::number;
use super::{Machine, Value, VmResult, fault};
use crate::tempo::TempoCurve;

impl Machine {
    /// Multiplies the tempo of every PLAY list, whose seconds count as beats if it has no `TEMPO`.
    /// It must come before any code runs.
    pub fn set_speed(&mut self, speed: f64) {
        (self.speed, self.tempo) = (speed, TempoCurve::new(&[60.0], speed).ok().map(Arc::new));
    }

    pub(super) fn set_tempo(&mut self, args: &[Value]) -> VmResult {
        if self.calling.instrument.is_some() {
            return fault(
                "an instrument cannot set the TEMPO",
                "put TEMPO in the PLAY list, before the notes",
            );
        }
        let numbers: Vec<f64> = args.iter().map(number).collect::<VmResult<_>>()?;
        self.tempo = Some(Arc::new(TempoCurve::new(&numbers, self.speed)?));
        Ok(())
    }

    /// Turns P1 and P2 into seconds for one call.
    #[inline]
    pub(super) fn convert_beats(&mut self) {
        if let (Some(tempo), [_, Value::Number(start), Value::Number(length), ..]) =
            (&self.tempo, &mut self.fields[..])
        {
            self.calling.beats = Some([*start, *length]);
            let [first, last] = [*start, *start + *length].map(|beat| tempo.seconds(beat));
            (*start, *length) = (first, last - first);
        }
    }

    #[inline]
    pub(super) fn restore_beats(&mut self) {
        if let Some(beats) = self.calling.beats.take() {
            self.fields[1..3].clone_from_slice(&beats.map(Value::Number));
        }
    }
}
