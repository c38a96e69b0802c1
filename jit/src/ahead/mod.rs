//! Some oscillators are quicker in loops written for them: a steady sine, a short note's envelope, fast noise. They
//! are computed ahead, a row of samples at a time, and the instrument's own loop reads the rows.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod choose;
mod fill;
mod heard;
mod sine;
mod wide;

use std::cell::RefCell;
use std::ops::Range;

use muvm_ugens::phase::Grid;
use muvm_ugens::{Reg, Table, Val};

use self::sine::Chords;
pub use self::wide::widely;
use self::wide::{Join, Quad};
use muvm_vm::Note;

const MOST_ROWS: usize = 8;
/// The numbers in all of a call's rows, which should stay in the first cache beside the tables.
const CACHED: usize = 2048;

pub struct Room {
    rows: Cached,
    /// For a window that has no recording, or a table of noise.
    spare: Cached,
}

/// With a vector to spare, which idle lanes may read.
#[repr(align(64))]
struct Cached([Quad; CACHED / 4 + 2]);

thread_local! {
    pub static ROOM: RefCell<Box<Room>> = RefCell::new(Box::new(Room { rows: Cached([[0.0; 4]; _]), spare: Cached([[0.0; 4]; _]) }));
}

impl Room {
    pub fn address(&self) -> *const f64 {
        self.rows.0.as_ptr().cast()
    }
}

/// An interpolating scan of a table that does not change.
#[derive(Clone, Copy)]
struct Wave {
    scan: u32,
    table: Table,
    grid: Grid,
}

#[derive(Clone, Copy)]
enum Source {
    One,
    /// An earlier row, by its result.
    Row(Reg),
    Steady(Wave),
    /// A steady one that needs no look-ups, perhaps times a fixed gain times another.
    Sine(Wave, Chords, Option<(Wave, Val)>),
    Noise(u32),
}

/// Joins a fixed gain times its source to a row.
#[derive(Clone, Copy)]
struct Term {
    join: Join,
    gain: Val,
    source: Source,
}

struct Row {
    /// The registers that it stands for. It ends up holding the last.
    regs: Vec<Reg>,
    terms: Vec<Term>,
}

impl Row {
    fn result(&self) -> Reg {
        self.regs[self.regs.len() - 1]
    }
}

/// Adds a fixed gain times a row to one of the graph's globals.
struct Send {
    bus: usize,
    row: Reg,
    gain: Val,
}

#[derive(Default)]
pub struct Rows {
    rows: Vec<Row>,
    /// Empty unless they leave no work for a loop.
    sends: Vec<Send>,
    /// How many samples are computed ahead. It is a power of two.
    length: usize,
}

impl Rows {
    fn index(&self, reg: Reg) -> Option<usize> {
        self.rows.iter().position(|row| row.result() == reg)
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn do_everything(&self) -> bool {
        !self.sends.is_empty()
    }

    pub fn regs(&self) -> impl Iterator<Item = Reg> {
        self.rows.iter().flat_map(|row| &row.regs).copied()
    }

    /// The scans that need no look-ups.
    pub fn sines(&self) -> impl Iterator<Item = u32> {
        let terms = self.rows.iter().flat_map(|row| &row.terms);
        terms.filter_map(|term| if let Source::Sine(wave, ..) = term.source { Some(wave.scan) } else { None })
    }

    /// The samples that one filling of the rows could cover, around this one. Sines start afresh at the first.
    /// A long note's meet where blocks mostly do, since a filling that starts late must first catch up.
    #[inline]
    pub fn span_at(&self, note: &Note, sample: u64) -> Range<u64> {
        let length = self.length as u64;
        if note.end - note.start <= length {
            return note.start..note.end;
        }
        let first = sample & !(length - 1);
        first.max(note.start)..first + length
    }

    /// Where a row begins in the room, in numbers.
    pub fn place(&self, row: usize) -> usize {
        row * self.length
    }
}
