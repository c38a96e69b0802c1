//! What playing a tape gives: notes, and typed text.

use crate::note::Note;

/// A tape that has been read, with the user's options applied.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Piece {
    /// The notes in order of time, each for one built-in instrument.
    ///
    /// `GIER_TONE` has P1 to P4. `GIER_TYPEWRITER`, `GIER_PUNCH` and `GIER_PRINTER` have 0 in P3
    /// and the character's Flexowriter code in P5.
    pub notes: Vec<Note>,
    /// The length in seconds, a closing pause included. A stroke at the very end sounds past it.
    pub length: f64,
    /// What the rhythm group writes, and at which second.
    pub typed: Vec<(f64, char)>,
}

impl Piece {
    /// The text for standard output. It is empty or ends with a new line, and holds no other
    /// control character but tab.
    pub fn text(&self) -> String {
        let mut text: String = self.typed.iter().map(|(_, character)| character).collect();
        if !text.is_empty() && !text.ends_with('\n') {
            text.push('\n');
        }
        text
    }
}
