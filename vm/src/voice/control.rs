//! What the processor does to a voice from outside, between two blocks. None of it allocates.

use muvm_compiler::graph::{Home, Port};
use muvm_ugens::{Curve, Line, Var};

use super::{OPEN_END, Voice};
use crate::layout::Layout;

/// Whether a number is beyond a limit, or not a number at all.
#[inline]
fn is_beyond(number: f64, limit: f64) -> bool {
    number.is_nan() || number.abs() > limit
}

impl Voice {
    /// Sets each port for which `value` gives a number.
    fn set_ports(&mut self, value: impl Fn(Port, &Layout, &[f64]) -> Option<f64>) {
        let (score, note) = (&self.score, &self.note);
        let (layout, inputs) = (score.layout(note), score.inputs(note));
        for &(port, var) in &score.graph(note).ports {
            if let Some(value) = value(port, layout, inputs) {
                self.state[layout.var(var)] = value.to_bits();
            }
        }
    }

    /// Takes on its channel's controls, by their numbers.
    pub fn follow_controls(&mut self, controls: &[f64]) {
        self.set_ports(|port, layout, inputs| match port {
            Port::Control(number) => controls.get(layout.fixed_value(number, inputs) as usize).copied(),
            _ => None,
        });
    }

    /// Whether the note has ended itself.
    pub fn has_finished(&self) -> bool {
        let (ports, layout) = (&self.score.graph(&self.note).ports, self.score.layout(&self.note));
        ports.iter().any(|&(port, var)| port == Port::Finished && self.state[layout.var(var)] != 0)
    }

    /// Says for how many samples it sounds after a release. A held note has no end until then.
    pub fn allow_release(&mut self, tail: u64, is_held: bool) {
        self.tail = tail;
        if is_held {
            self.note.end = OPEN_END;
            self.set_ports(|port, _, _| (port == Port::Release).then_some(OPEN_END as f64));
        }
    }

    /// Lets go of the note at this sample, unless it would end sooner anyway.
    pub fn release(&mut self, sample: u64) {
        let sample = sample.max(self.note.start);
        if sample + self.tail < self.note.end {
            let held = (sample - self.note.start) as f64;
            self.note.end = sample + self.tail;
            self.set_ports(|port, _, _| (port == Port::Release).then_some(held));
        }
    }

    /// Fades what the note adds to globals from this sample, and ends it after so many more.
    pub fn fade_out(&mut self, sample: u64, samples: u64) {
        let end = sample.max(self.note.start) + samples;
        if end < self.note.end && self.fade == 0 {
            (self.note.end, self.fade) = (end, samples);
        }
    }

    #[inline]
    pub fn is_fading(&self) -> bool {
        self.fade > 0
    }

    /// The factor of a fading note's sends at this sample.
    pub fn gain(&self, sample: u64) -> f64 {
        (self.note.end.saturating_sub(sample) as f64 / self.fade as f64).min(1.0)
    }

    /// Moves a note that has come too late, so that it starts now and keeps its length.
    pub fn postpone(&mut self, now: u64) {
        let delay = now.saturating_sub(self.note.start);
        (self.note.start, self.note.end) = (self.note.start + delay, (self.note.end + delay).min(OPEN_END));
    }

    /// The sum of all that the note has sent, if that is beyond the limit or not a number.
    #[inline]
    pub fn sent_beyond(&self, limit: f64) -> Option<f64> {
        Some(f64::from_bits(self.state[Layout::WITNESS])).filter(|sent| is_beyond(*sent, limit))
    }

    /// Clears the variables and curves that are beyond the limit or not numbers, and each line or table that holds such a number.
    pub fn clear_beyond(&mut self, limit: f64) {
        let (graph, layout) = (self.score.graph(&self.note), self.score.layout(&self.note));
        let own = graph.vars.iter().zip((0..).map(Var)).filter(|(info, _)| matches!(info.home, Home::Own(_)));
        let own = own.map(|(_, var)| var).filter(|var| graph.ports.iter().all(|(_, port)| port != var));
        let levels = (0..graph.curves).map(|curve| layout.curve(Curve(curve)).level);
        for word in own.map(|var| layout.var(var)).chain(levels).chain([Layout::WITNESS]) {
            if is_beyond(f64::from_bits(self.state[word]), limit) {
                self.state[word] = 0;
            }
        }
        let (tables, lines) = (graph.tables.len(), graph.lines.len());
        for array in 0..tables + lines {
            let length = match array.checked_sub(tables) {
                Some(line) => {
                    self.state[self.score.layout(&self.note).line_length(Line(line as u32))] as usize
                }
                None => self.writable_length(array),
            };
            if (0..length).any(|index| is_beyond(self.element(array, index), limit)) {
                (0..length).for_each(|index| self.set_element(array, index, 0.0));
            }
        }
    }
}
