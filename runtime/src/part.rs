//! The sounding notes of one instrument.
//!
//! Independent notes are dealt into strands, each summed in its own buffers.
//! The dealing depends only on the score, so neither threads nor block size change the order of any sum.

use std::rc::Rc;

use muvm_jit::{Form, KernelTable};
use muvm_vm::{Note, Voice};

use crate::buffer::Buffer;
use crate::roles::Role;
use crate::seats::Seats;
use crate::strand::Strand;

/// Enough for many cores, without a buffer for every few of a thousand notes.
const MOST_STRANDS: usize = 32;

/// Those of one variant.
#[derive(Default)]
struct Seating {
    seats: Seats,
    strands: Vec<usize>,
}

pub struct Part {
    pub role: Rc<Role>,
    is_source: bool,
    /// Otherwise its notes run in the order of their calls, in one strand.
    pub is_independent: bool,
    pub strands: Vec<Strand>,
    /// The end of the notes that have started.
    pub busy_until: u64,
    /// For each variant, by its index in the repertoire.
    seats: Vec<(usize, Seating)>,
}

impl Part {
    pub fn new(role: Role, is_independent: bool) -> Part {
        let (is_source, strands) = (is_independent && role.only_sends(), vec![Strand::default()]);
        Part { role: role.into(), is_source, is_independent, strands, busy_until: 0, seats: Vec::new() }
    }

    /// Whether its sound follows from the score alone.
    pub fn is_source(&self) -> bool {
        self.is_source
    }

    /// Every note is seated, even one that is skipped, so that the others sit where they always do.
    pub fn seat(&mut self, note: &Note, repertoire: Option<&KernelTable>) -> usize {
        self.busy_until = self.busy_until.max(note.end);
        let Some(repertoire) = repertoire.filter(|_| self.is_independent) else { return 0 };
        let choice = repertoire.choice(note);
        let index = self.seats.iter().position(|(known, _)| *known == choice).unwrap_or_else(|| {
            self.seats.push((choice, Seating::default()));
            self.seats.len() - 1
        });
        let (Seating { seats, strands }, is_first) = (&mut self.seats[index].1, index == 0);
        let row = match (seats.take(note.start, note.end), repertoire.all()[choice].form()) {
            (seat, Form::Lanes(lanes)) => seat / lanes,
            // Smaller strands at first let a few notes use several cores.
            (seat @ 0..16, _) => seat / 4,
            (seat, _) => seat / 8 + 2,
        } % MOST_STRANDS;
        if row == strands.len() {
            if !is_first || row > 0 {
                self.strands.push(Strand::default());
            }
            strands.push(self.strands.len() - 1);
        }
        strands[row]
    }

    pub fn add(&mut self, strand: usize, voice: Box<Voice>) {
        let voices = &mut self.strands[strand].voices;
        let place = if self.is_independent {
            voices.len()
        } else {
            voices.partition_point(|other| other.note.call < voice.note.call)
        };
        voices.insert(place, voice);
    }

    pub fn voices(&self) -> impl Iterator<Item = &Voice> {
        self.strands.iter().flat_map(|strand| strand.ended.iter().chain(&strand.voices)).map(|voice| &**voice)
    }

    pub fn voices_mut(&mut self) -> impl Iterator<Item = &mut Voice> {
        let voices =
            self.strands.iter_mut().flat_map(|strand| strand.ended.iter_mut().chain(&mut strand.voices));
        voices.map(|voice| &mut **voice)
    }

    /// What the part has sent to its `index`th global.
    pub fn sent(&mut self, index: usize) -> impl Iterator<Item = &mut Buffer> {
        self.strands.iter_mut().filter(|strand| strand.is_used).map(move |strand| &mut strand.sends[index])
    }
}
