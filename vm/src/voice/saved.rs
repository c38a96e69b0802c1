//! Keeps a voice's state and puts it back: for a checkpoint, and to play a block again.

use muvm_ugens::Line;

use super::{SavedVoice, SoundCursor, Voice};
use crate::layout::Layout;

impl Voice {
    /// Keeps the state at the start of a block, for [`Voice::rewind`].
    #[inline]
    pub fn remember(&mut self) {
        self.earlier.clear();
        self.earlier.extend_from_slice(&self.state[..self.score.layout(&self.note).fixed]);
    }

    /// Goes back to the state that was last remembered, or else to the note's start. Its arrays do not.
    pub fn rewind(&mut self) {
        if self.earlier.is_empty() {
            let fault = self.fault.take();
            self.begin(&self.score.clone(), self.note);
            self.fault = fault;
        }
        self.state[..self.earlier.len()].copy_from_slice(&self.earlier);
        self.state[Layout::WITNESS] = 0;
        self.wrap_positions();
    }

    /// Native code lets some positions run on beyond their cycles.
    fn wrap_positions(&mut self) {
        let (score, note) = (&self.score, &self.note);
        for (info, scan) in score.graph(note).scans.iter().zip(0..) {
            let position = &mut self.state[score.layout(note).position(scan)];
            *position = (*position as i64).rem_euclid(score.grid(note, info.scan.source).cycle()) as u64;
        }
    }

    pub fn save(&self) -> SavedVoice {
        let sounds = self.sounds.iter().map(|cursor| (cursor.line.0, cursor.frames_read)).collect();
        let state = self.state[..self.score.layout(&self.note).fixed].to_vec();
        SavedVoice { state, own: self.own.to_vec(), sounds, end: self.note.end, fade: self.fade }
    }

    /// Gives false if the saved state cannot be this voice's.
    pub fn restore(&mut self, saved: &SavedVoice) -> bool {
        let (graph, layout) = (self.score.graph(&self.note), self.score.layout(&self.note));
        // Native code trusts positions to lie within their arrays.
        let line_fits =
            |line: Line| saved.state[layout.line_position(line)] < self.state[layout.line_length(line)];
        if saved.state.len() != layout.fixed
            || saved.own.len() != self.own.len()
            || !(0..graph.lines.len() as u32).map(Line).all(line_fits)
        {
            return false;
        }
        self.state[..layout.fixed].copy_from_slice(&saved.state);
        self.wrap_positions();
        (self.note.end, self.fade) = (saved.end.clamp(self.note.start, self.note.end), saved.fade);
        self.own.copy_from_slice(&saved.own);
        let cursor =
            |&(line, frames_read): &(u32, u64)| SoundCursor { line: Line(line), frames_read, stream: None };
        self.sounds.extend(saved.sounds.iter().map(cursor));
        true
    }
}
