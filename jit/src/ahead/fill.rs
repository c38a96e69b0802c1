//! Computes the rows for one note.

use std::ops::Range;

use muvm_ugens::phase::{self, Grid};
use muvm_ugens::{Reg, Val, random};

use super::sine::{Chords, Sine};
use super::wide::{self, Join, Quad, Sweep};
use super::{CACHED, Room, Row, Rows, Source, Term, Wave};
use muvm_vm::voice::Layout;
use muvm_vm::{Stage, Voice};

/// The longest envelope that is recorded for other notes to use.
const LONGEST_RECORDED: u64 = 1 << 14;

/// Each method moves its scans past the samples.
struct Filler<'a> {
    stage: &'a Stage,
    layout: &'a Layout,
    voice: &'a mut Voice,
    /// The samples of the note before these.
    elapsed: u64,
    count: usize,
    since_fresh: usize,
}

impl Rows {
    /// Computes these samples of the piece. `bus` gives the same samples of a global that the graph adds to, and
    /// what it gave before is no longer in use when it is called.
    #[inline]
    pub fn fill<'a>(
        &self,
        stage: &Stage,
        voice: &mut Voice,
        samples: Range<u64>,
        Room { rows: room, spare }: &mut Room,
        bus: impl Fn(usize) -> &'a mut [f64],
    ) {
        let (elapsed, count) = (samples.start - voice.note.start, (samples.end - samples.start) as usize);
        let since_fresh = (samples.start - self.span_at(&voice.note, samples.start).start) as usize;
        let layout = stage.layout(&voice.note);
        let mut filler = Filler { stage, layout, voice, elapsed, count, since_fresh };
        if let ([Row { terms, .. }], [send]) = (&self.rows[..], &self.sends[..])
            && let [Term { gain, source: Source::Sine(wave, chords, window), .. }] = terms[..]
        {
            let gain = filler.fixed(gain) * filler.fixed(send.gain);
            return filler.sine(wave, chords, window, gain, &mut spare.0).join(Join::Add, bus(send.bus));
        }
        let (room, quads) = (&mut room.0, self.length / 4);
        let first_quad = |reg: Reg| quads * self.index(reg).expect("a row that is read is kept");
        for (index, Row { terms, .. }) in self.rows.iter().enumerate() {
            let (earlier, rest) = room.split_at_mut(index * quads);
            let row = &mut rest[..count.div_ceil(4)];
            for &Term { join, gain, source } in terms {
                let gain = filler.fixed(gain);
                match source {
                    Source::One => wide::join_each(std::iter::repeat([1.0; 4]), gain, join, row),
                    Source::Row(reg) => {
                        wide::join_each(earlier[first_quad(reg)..].iter().copied(), gain, join, row)
                    }
                    Source::Steady(wave) => {
                        if let Some(recorded) = filler.steady(wave, gain, join, row) {
                            wide::join_each(recorded.iter().copied(), gain, join, row);
                        }
                    }
                    Source::Sine(wave, chords, window) => {
                        let row = &mut row.as_flattened_mut()[..count];
                        filler.sine(wave, chords, window, gain, &mut spare.0).join(join, row);
                    }
                    Source::Noise(scan) => filler.noise(scan, gain, join, row, &mut spare.0),
                }
            }
        }
        for send in &self.sends {
            wide::send(room[first_quad(send.row)..].as_flattened(), filler.fixed(send.gain), bus(send.bus));
        }
    }
}

impl<'a> Filler<'a> {
    #[inline]
    fn fixed(&self, value: Val) -> f64 {
        match value {
            Val::Input(input) => f64::from_bits(self.voice.state[self.layout.input(input)]),
            _ => self.layout.fixed_value(value, &[]),
        }
    }

    /// Gives the position before the samples, and the step.
    #[inline]
    fn pass(&mut self, scan: u32) -> (u64, u64) {
        let step = self.voice.state[self.layout.step(scan)];
        let position = &mut self.voice.state[self.layout.position(scan)];
        (std::mem::replace(position, position.wrapping_add(step.wrapping_mul(self.count as u64))), step)
    }

    /// Short notes of one length scan their envelope alike, so the first leaves a recording. Gives the rest of
    /// that, or else joins the scan to the row.
    #[inline]
    fn steady(&mut self, wave: Wave, gain: f64, join: Join, row: &mut [Quad]) -> Option<&'a [Quad]> {
        let ((position, step), note) = (self.pass(wave.scan), &self.voice.note);
        let (snapshot, lifetime) = (self.stage.score.snapshot(note, wave.table)?, note.end - note.start);
        let sweep = Sweep { segments: snapshot.segments(), grid: wave.grid, position, step };
        let is_once_through = step.saturating_mul(lifetime - 1) <= wave.grid.cycle() as u64;
        if lifetime <= LONGEST_RECORDED && is_once_through && position == step * self.elapsed {
            let (recorded_step, values) = snapshot.recording.get_or_init(|| {
                // Rounding can make another note of the same length one sample longer.
                let mut quads = vec![[0.0; 4]; lifetime as usize / 4 + 2];
                Sweep { position: 0, ..sweep }.join(1.0, Join::Replace, &mut quads);
                (step, quads.into_flattened())
            });
            let rest = values.get(self.elapsed as usize..).unwrap_or_default().as_chunks().0;
            if *recorded_step == step && rest.len() >= row.len() {
                return Some(rest);
            }
        }
        sweep.join(gain, join, row);
        None
    }

    #[inline]
    fn sine<'b>(
        &mut self,
        wave: Wave,
        chords: Chords,
        window: Option<(Wave, Val)>,
        mut gain: f64,
        spare: &'b mut [Quad],
    ) -> Sine<'b>
    where
        'a: 'b,
    {
        let window = window.map(|(window, window_gain)| {
            gain *= self.fixed(window_gain);
            let spare = &mut spare[..self.count.div_ceil(4)];
            self.steady(window, 1.0, Join::Replace, spare).unwrap_or(spare).as_flattened()
        });
        let ((now, step), skipped) = (self.pass(wave.scan), self.since_fresh);
        let snapshot =
            self.stage.score.snapshot(&self.voice.note, wave.table).expect("it was found to be a sine");
        let position = now.wrapping_sub(step.wrapping_mul(skipped as u64));
        let sweep = Sweep { segments: &snapshot.elements[..], grid: wave.grid, position, step };
        Sine { sweep, chords, skipped, gain, window }
    }

    fn noise(&mut self, scan: u32, gain: f64, join: Join, row: &mut [Quad], spare: &mut [Quad]) {
        let ((position, step), stream) = (self.pass(scan), self.voice.state[self.layout.scan_stream(scan)]);
        let (grid, at) = (Grid::NOISE, move |index: u64| random::uniform(stream, index));
        let segment = move |index: u64| phase::segment(at(index % grid.length), at(index % grid.length + 1));
        let (first, within) = (position >> grid.fraction_bits, position % (1 << grid.fraction_bits));
        let last = within.saturating_add(step.saturating_mul(self.count as u64)) >> grid.fraction_bits;
        let table = &mut spare.as_flattened_mut()[..CACHED].as_chunks_mut().0;
        // A table pays if each segment is used a few times.
        if last < self.count as u64 / 2 {
            (first..=first + last).zip(table.iter_mut()).for_each(|(index, place)| *place = segment(index));
            return Sweep { segments: &table[..], grid, position: within, step }.join(gain, join, row);
        }
        let row = &mut row.as_flattened_mut()[..self.count];
        Sweep { segments: segment, grid, position, step }.walk(gain, join, row);
    }
}
