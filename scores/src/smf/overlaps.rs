//! Tells notes of one key that overlap from notes whose note-offs are missing.
//!
//! A receiver must assume that a note-off is missing, or one lost message would make every later note hang. A file
//! shows what comes next: if as many note-offs follow as there were note-ons, each ends the oldest note.

use std::collections::HashMap;

/// A note-off this soon after a note-on is taken for the late end of the note before.
const LONGEST_LEGATO_OVERLAP: f64 = 0.1;
/// After any other note-off, a wait this long for the key's next note-on is taken for a rest.
const SHORTEST_REST: f64 = 1.0;

/// The notes of a key since it was struck while it was down, and the note-offs since then.
struct Run<Note, End> {
    notes: Vec<Note>,
    ends: Vec<End>,
    last_on: f64,
    last_off: f64,
}

/// The runs that are open, by channel and key.
pub struct Overlaps<Note, End>(HashMap<u32, HashMap<u8, Run<Note, End>>>);

impl<Note, End> Default for Overlaps<Note, End> {
    fn default() -> Self {
        Overlaps(HashMap::new())
    }
}

impl<Note, End> Overlaps<Note, End> {
    /// `down` is the note of that key which had not ended, if there was one.
    pub fn note_on(&mut self, (channel, key): (u32, u8), seconds: f64, note: Note, down: Option<Note>) {
        let runs = self.0.entry(channel).or_default();
        match (runs.get_mut(&key), down) {
            (Some(run), None)
                if run.last_off - run.last_on > LONGEST_LEGATO_OVERLAP
                    && seconds - run.last_off > SHORTEST_REST =>
            {
                runs.remove(&key);
            }
            (Some(run), _) => {
                run.notes.push(note);
                run.last_on = seconds;
            }
            (None, Some(down)) => {
                runs.insert(
                    key,
                    Run { notes: vec![down, note], ends: Vec::new(), last_on: seconds, last_off: seconds },
                );
            }
            (None, None) => {}
        }
    }

    /// If this note-off is the last that a run needs, gives each of its notes with its end.
    pub fn note_off(
        &mut self,
        (channel, key): (u32, u8),
        seconds: f64,
        end: End,
    ) -> Option<Vec<(Note, End)>> {
        let runs = self.0.get_mut(&channel)?;
        let run = runs.get_mut(&key)?;
        run.ends.push(end);
        run.last_off = seconds;
        let run = (run.ends.len() == run.notes.len()).then(|| runs.remove(&key))??;
        Some(run.notes.into_iter().zip(run.ends).collect())
    }

    /// All of the channel's notes have been ended by other means.
    pub fn forget(&mut self, channel: u32) {
        self.0.remove(&channel);
    }
}
