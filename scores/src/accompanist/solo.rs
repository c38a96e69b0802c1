//! The solo part as the follower sees it.
//!
//! A *place* is a time in the score as written, in seconds, so the score's own tempo shapes are part of it.

/// Notes that start within this many written seconds of each other are struck together.
pub const TOGETHER: f64 = 0.035;

/// A note of any part.
#[derive(Clone, Copy, Debug)]
pub struct ScoreNote {
    pub start: f64,
    pub end: f64,
    pub key: u8,
    pub is_drum: bool,
    /// Its start in crotchets from the start of the score.
    pub beat: f64,
    pub bar: u64,
    /// Whether it starts a bar or the second half of one.
    pub is_on_strong_beat: bool,
    /// The written tempo there, in crotchets a minute.
    pub tempo: f64,
}

/// One solo note, or several that start together.
#[derive(Clone, Debug)]
pub struct Chord {
    pub start: f64,
    /// Where its longest note ends.
    pub end: f64,
    /// Its notes, as indexes into the solo part's.
    pub notes: std::ops::Range<usize>,
    keys: u128,
    /// Whether it starts a bar or follows a rest, which is where people begin again in practice.
    pub is_entry: bool,
    /// Whether the score suggests that the soloist may take time before it.
    pub may_be_delayed: bool,
}

impl Chord {
    pub fn has(&self, key: u8) -> bool {
        key < 128 && self.keys >> key & 1 == 1
    }

    pub fn has_same_keys(&self, other: &Chord) -> bool {
        self.keys == other.keys
    }

    pub fn keys(&self) -> impl Iterator<Item = u8> {
        let rest = std::iter::successors(Some(self.keys), |keys| Some(keys & keys.wrapping_sub(1)));
        rest.take_while(|keys| *keys != 0).map(|keys| keys.trailing_zeros() as u8)
    }
}

pub struct SoloPart {
    /// The notes in order of place, and then of key.
    pub notes: Vec<ScoreNote>,
    pub chords: Vec<Chord>,
}

impl SoloPart {
    pub fn new(mut notes: Vec<ScoreNote>) -> SoloPart {
        notes.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.key.cmp(&b.key)));
        let mut chords: Vec<Chord> = Vec::new();
        for (index, note) in notes.iter().enumerate() {
            match chords.last_mut() {
                Some(chord) if note.start - chord.start < TOGETHER => {
                    chord.notes.end += 1;
                    chord.keys |= 1 << note.key;
                    chord.end = chord.end.max(note.end);
                }
                last => {
                    let is_entry = last.is_none_or(|last| {
                        notes[last.notes.start].bar != note.bar || note.start - last.end > 0.25
                    });
                    let (start, end, keys) = (note.start, note.end, 1 << note.key);
                    chords.push(Chord {
                        start,
                        end,
                        notes: index..index + 1,
                        keys,
                        is_entry,
                        may_be_delayed: false,
                    });
                }
            }
        }
        SoloPart { notes, chords }
    }

    /// The first chord that starts at a place or after it.
    pub fn next_at(&self, place: f64) -> usize {
        self.chords.partition_point(|chord| chord.start < place - TOGETHER)
    }
}
