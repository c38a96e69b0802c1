//! A performance's notes as a SoundFont takes them.

use muvm_source::Span;

use super::note_list::NoteList;
use super::timeline::Timeline;
use crate::midi::seven_bits;
use crate::soundfont::{Controls, FontNote};

/// A channel from some second on.
struct ControlsFrom<'a>(&'a Timeline, f64);

impl Controls for ControlsFrom<'_> {
    fn value(&self, number: u8) -> f64 {
        self.0.steps(number).at(self.1)
    }

    fn may_change(&self, number: u8, seconds: f64) -> bool {
        self.0.steps(number).changes_between(self.1, self.1 + seconds)
    }
}

impl NoteList<'_> {
    /// A note's channel, and the second at which that is next silenced.
    pub fn channel(&self, index: usize) -> (u32, Option<f64>) {
        let note = self.played(index);
        (note.stroke.channel, note.stop.is_finite().then_some(note.stop))
    }

    pub fn part_number(&self, index: usize) -> usize {
        self.part(index).number
    }

    pub fn span(&self, index: usize) -> Option<Span> {
        self.played(index).stroke.span
    }

    /// The note, and the controls of its channel.
    pub fn font_note(&self, index: usize) -> (FontNote, impl Controls) {
        let (note, (bank, program)) = (self.played(index), self.patch(index));
        let (curves, length) = (self.curves(note), note.release - note.stroke.start);
        let [gain_curve, pitch_curve] = curves.own();
        let font_note = FontNote {
            bank,
            program,
            drums: note.drums,
            key: note.stroke.key,
            velocity: seven_bits(note.stroke.level),
            pitch: note.pitch,
            soft: note.soft,
            bend_range: note.bend_range.into(),
            length: Some(length),
            gain_curve,
            pitch_curve,
            curve_seconds: length,
        };
        (font_note, ControlsFrom(curves.timeline, note.stroke.start))
    }
}
