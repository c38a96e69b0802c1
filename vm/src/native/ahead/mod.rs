//! Oscillators that hear nothing but other oscillators need nothing from the loop. Where the processor has wider
//! vectors than Cranelift can use, they are computed ahead, a row of samples at a time, and the loop reads the rows.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod choose;
mod heard;
mod sine;
mod wide;

use std::cell::{Cell, RefCell};
use std::ops::Range;

use muvm_ugens::phase::{self, Grid};
use muvm_ugens::{Reg, Table, Val, random};

pub use self::wide::widely;
use self::wide::{Join, Quad, Sweep, TableSweep};
use crate::score::Snapshot;
use crate::voice::Layout;
use crate::{Stage, Voice};

const MOST_ROWS: usize = 8;
/// The numbers in all of a call's rows, which should stay in the first cache beside the tables.
const CACHED: usize = 1024;
const SHORTEST_ROW: usize = 64;
/// The longest envelope that is recorded for other notes to use.
const LONGEST_RECORDED: u64 = 1 << 14;

/// With a vector to spare, which idle lanes may read.
#[repr(align(64))]
pub struct Room([Quad; CACHED / 4 + 2]);

thread_local! {
    pub static ROOM: RefCell<Box<Room>> = RefCell::new(Box::new(Room([[0.0; 4]; _])));
}

impl Room {
    pub fn address(&self) -> *const f64 {
        self.0.as_ptr().cast()
    }
}

/// An interpolating scan of a table that does not change.
#[derive(Clone, Copy)]
struct Wave {
    scan: u32,
    table: Table,
    grid: Grid,
    hold: bool,
}

#[derive(Clone, Copy)]
enum Source {
    One,
    /// An earlier row, by its result.
    Row(Reg),
    Slow(Wave),
    Steady(Wave),
    /// A steady one that needs no look-ups.
    Sine(Wave),
    /// Its increment is what the row holds, plus a fixed number.
    Modulated(Wave, Val),
    Noise {
        scan: u32,
        is_slow: bool,
    },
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

    /// How many samples are computed ahead.
    fn length(&self) -> usize {
        (CACHED / self.rows.len().max(1) / SHORTEST_ROW).max(1) * SHORTEST_ROW
    }

    /// The scans that need no look-ups.
    pub fn sines(&self) -> impl Iterator<Item = u32> {
        let terms = self.rows.iter().flat_map(|row| &row.terms);
        terms.filter_map(|term| if let Source::Sine(wave) = term.source { Some(wave.scan) } else { None })
    }

    /// The most samples that can be computed from this far into a note. Sines start afresh at whole lengths.
    pub fn room_after(&self, elapsed: u64) -> usize {
        self.length() - if self.sines().next().is_some() { self.since_fresh(elapsed) } else { 0 }
    }

    fn since_fresh(&self, elapsed: u64) -> usize {
        (elapsed % self.length() as u64) as usize
    }

    /// Where a row begins in the room, in numbers.
    pub fn place(&self, row: usize) -> usize {
        row * self.length()
    }

    /// Computes these samples of the piece, and moves the voice's scans past them.
    /// `bus` gives the same samples of a global that the graph adds to.
    pub fn fill<'a>(
        &self,
        stage: &Stage,
        voice: &mut Voice,
        samples: Range<u64>,
        room: &mut Room,
        bus: impl Fn(usize) -> &'a [Cell<f64>],
    ) {
        let (layout, count) = (stage.layout(&voice.note), (samples.end - samples.start) as usize);
        let (room, quads) = (&mut room.0, self.length() / 4);
        let first_quad = |reg: Reg| quads * self.index(reg).expect("a row that is read is kept");
        for (index, Row { terms, .. }) in self.rows.iter().enumerate() {
            let (earlier, rest) = room.split_at_mut(index * quads);
            let row = &mut rest[..count.div_ceil(4)];
            for term in terms {
                let (gain, join) = (fixed(layout, voice, term.gain), term.join);
                match term.source {
                    Source::One => wide::join_each(std::iter::repeat([1.0; 4]), gain, join, row),
                    Source::Row(reg) => {
                        wide::join_each(earlier[first_quad(reg)..].iter().copied(), gain, join, row)
                    }
                    Source::Slow(wave) | Source::Steady(wave) | Source::Modulated(wave, _) => {
                        scan(stage, voice, wave, term, &samples, row);
                    }
                    Source::Sine(wave) => {
                        let skipped = self.since_fresh(samples.start - voice.note.start);
                        sine(stage, voice, wave, term, skipped, &mut row.as_flattened_mut()[..count]);
                    }
                    Source::Noise { scan, is_slow } => {
                        let (sweep, row) = (noise(layout, voice, scan), &mut row.as_flattened_mut()[..count]);
                        voice.state[layout.position(scan)] = if is_slow {
                            sweep.follow(false, gain, join, row)
                        } else {
                            sweep.walk(gain, join, row)
                        };
                    }
                }
            }
        }
        for send in &self.sends {
            wide::send(
                room[first_quad(send.row)..].as_flattened(),
                fixed(layout, voice, send.gain),
                bus(send.bus),
            );
        }
    }
}

fn scan(stage: &Stage, voice: &mut Voice, wave: Wave, term: &Term, samples: &Range<u64>, row: &mut [Quad]) {
    let (layout, count) = (stage.layout(&voice.note), (samples.end - samples.start) as usize);
    let Some(snapshot) = stage.score.snapshot(&voice.note, wave.table) else { return };
    let (position, step) = (voice.state[layout.position(wave.scan)], voice.state[layout.step(wave.scan)]);
    let segments = snapshot.segments();
    let sweep = Sweep { segments, grid: wave.grid, position, step };
    let (gain, join) = (fixed(layout, voice, term.gain), term.join);
    voice.state[layout.position(wave.scan)] = match term.source {
        Source::Modulated(_, base) => sweep.modulate(fixed(layout, voice, base), gain, row, count),
        Source::Slow(_) => {
            Sweep { segments: |index: usize| segments[index], grid: wave.grid, position, step }.follow(
                wave.hold,
                gain,
                join,
                &mut row.as_flattened_mut()[..count],
            )
        }
        _ => {
            let (elapsed, lifetime) = (samples.start - voice.note.start, voice.note.end - voice.note.start);
            match recorded(snapshot, sweep, elapsed, lifetime).map(|rest| rest.as_chunks().0) {
                Some(quads) if quads.len() >= row.len() => {
                    wide::join_each(quads.iter().copied(), gain, join, row)
                }
                _ => sweep.join(gain, join, row),
            }
            position.wrapping_add(step.wrapping_mul(count as u64))
        }
    };
}

fn sine(stage: &Stage, voice: &mut Voice, wave: Wave, term: &Term, skipped: usize, row: &mut [f64]) {
    let layout = stage.layout(&voice.note);
    let Some(snapshot) = stage.score.snapshot(&voice.note, wave.table) else { return };
    let (now, step) = (voice.state[layout.position(wave.scan)], voice.state[layout.step(wave.scan)]);
    let position = now.wrapping_sub(step.wrapping_mul(skipped as u64));
    let sweep = Sweep { segments: &snapshot.elements[..], grid: wave.grid, position, step };
    sine::rotate(sweep, skipped, fixed(layout, voice, term.gain), term.join, row);
    voice.state[layout.position(wave.scan)] = now.wrapping_add(step.wrapping_mul(row.len() as u64));
}

#[inline(always)]
fn noise(layout: &Layout, voice: &Voice, scan: u32) -> Sweep<impl Fn(usize) -> [f64; 2] + use<>> {
    let [stream, position, step] =
        [layout.scan_stream(scan), layout.position(scan), layout.step(scan)].map(|word| voice.state[word]);
    let at = move |index: usize| random::uniform(stream, index as u64);
    Sweep {
        segments: move |index| phase::segment(at(index), at(index + 1)),
        grid: Grid::NOISE,
        position,
        step,
    }
}

fn fixed(layout: &Layout, voice: &Voice, value: Val) -> f64 {
    match value {
        Val::Input(input) => f64::from_bits(voice.state[layout.input(input)]),
        _ => layout.fixed_value(value, &[]),
    }
}

/// Short notes of one length scan their envelope alike, so the first leaves a recording. Gives the rest of it.
fn recorded<'a>(snapshot: &'a Snapshot, sweep: TableSweep, elapsed: u64, lifetime: u64) -> Option<&'a [f64]> {
    let is_once_through = sweep.step.saturating_mul(lifetime - 1) <= sweep.grid.cycle() as u64;
    if lifetime > LONGEST_RECORDED || !is_once_through || sweep.position != sweep.step * elapsed {
        return None;
    }
    let (step, values) = snapshot.recording.get_or_init(|| {
        // Rounding can make another note of the same length one sample longer.
        let mut quads = vec![[0.0; 4]; lifetime as usize / 4 + 2];
        Sweep { position: 0, ..sweep }.join(1.0, Join::Replace, &mut quads);
        (sweep.step, quads.into_flattened())
    });
    values.get(elapsed as usize..).filter(|_| *step == sweep.step)
}
