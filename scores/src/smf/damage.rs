//! What is wrong with a MIDI file that can still be played.

use muvm_source::Diagnostic;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Header,
    TrackCount,
    TrackLength,
    CutShort,
    DataByte,
    SystemMessage,
    Unreadable,
    AfterEnd,
    UnendedNotes,
    LateEnd,
}

/// For each kind, a description of its first case and the number of the others.
#[derive(Default)]
pub struct Damage(Vec<(Kind, String, usize)>);

impl Damage {
    pub fn add(&mut self, kind: Kind, describe: impl FnOnce() -> String) {
        match self.0.iter_mut().find(|known| known.0 == kind) {
            Some(known) => known.2 += 1,
            None => self.0.push((kind, describe(), 0)),
        }
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.0.iter().any(|known| known.0 == kind)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn warnings(&self, file: &str) -> impl Iterator<Item = Diagnostic> {
        self.0.iter().map(move |(_, first, others)| {
            Diagnostic::warning(match others {
                0 => format!("{file}: {first}"),
                _ => format!("{file}: {first} (and {others} more like it)"),
            })
        })
    }
}
