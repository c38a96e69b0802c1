//! Reading and writing a voice's arrays from Rust, and the work that both engines hand to Rust.

use muvm_compiler::FormalKind;
use muvm_compiler::graph::Effect;
use muvm_sound::ChannelStream;
use muvm_source::Diagnostic;
use muvm_ugens::{Line, MAX_SIGNALS, Table};

use super::{SoundCursor, Storage, Voice};
use crate::environment::{Printed, Printer};
use crate::external::Argument;
use crate::fault::Cause;
use crate::layout::TableWord;

impl Voice {
    /// `array` counts the voice's tables, then its lines.
    pub(crate) fn element(&self, array: usize, index: usize) -> f64 {
        let (score, note) = (&self.score, &self.note);
        match self.storage[array] {
            Storage::Frozen => {
                score.snapshot(note, Table(array as u32)).map_or(0.0, |table| table.elements[index])
            }
            Storage::Own(first) => self.own[first + index],
            Storage::Shared(table) => score.shared_array(note, table).map_or(0.0, |array| array.get(index)),
        }
    }

    pub(crate) fn set_element(&mut self, array: usize, index: usize, value: f64) {
        match self.storage[array] {
            Storage::Frozen => unreachable!("a table that is written is never frozen"),
            Storage::Own(first) => self.own[first + index] = value,
            Storage::Shared(table) => self
                .score
                .shared_array(&self.note, table)
                .into_iter()
                .for_each(|array| array.set(index, value)),
        }
    }

    /// The length of a table, or 0 if it is frozen.
    pub(super) fn writable_length(&self, table: usize) -> usize {
        let word = self.score.layout(&self.note).table(Table(table as u32), TableWord::Length);
        if self.storage[table] == Storage::Frozen { 0 } else { self.state[word] as usize }
    }

    pub(super) fn clear(&mut self, table: Table) {
        (0..self.writable_length(table.index()))
            .for_each(|index| self.set_element(table.index(), index, 0.0));
    }

    /// Carries out an effect at this sample. If it fails, so does the voice.
    pub fn effect(&mut self, effect: &Effect, args: &[f64], sample: u64, printer: &mut dyn Printer) -> f64 {
        let mut result = Ok(0.0);
        match effect {
            Effect::PrintNumber => printer.print(self.moment(sample), Printed::Number(args[0])),
            Effect::PrintText => {
                if let Some(text) = self.score.texts.get(args[0] as usize) {
                    printer.print(self.moment(sample), Printed::Text(text.clone()));
                }
            }
            Effect::Clear(table) => self.clear(*table),
            Effect::Refill(line) => result = self.refill(*line, args[0] as usize, args[1]).map(|()| 0.0),
            Effect::Process(line, table) => {
                let signals: [_; MAX_SIGNALS] =
                    std::array::from_fn(|index| args.get(index..=index).unwrap_or(&[]));
                let mut output = [0.0];
                self.process(*line, *table, &signals[..args.len()], &mut output);
                result = Ok(output[0]);
            }
            Effect::Frame(line, tables) => self.exchange(*line, tables, args[0] as usize),
            Effect::External(index, tables) => result = self.call_external(*index, tables, args),
        }
        result.unwrap_or_else(|cause| {
            self.fail(sample, cause);
            0.0
        })
    }

    fn call_external(&mut self, index: u32, tables: &[Table], args: &[f64]) -> Result<f64, Cause> {
        let function = self.score.externals[index as usize].as_ref().ok_or(Cause::UnboundExternal)?;
        let (mut numbers, mut tables, layout) =
            (args.iter().copied(), tables.iter(), self.score.layout(&self.note));
        let text = |number: f64| self.score.c_texts.get(number as usize).map_or(c"", |text| text);
        Ok(function.call(function.parameters().iter().filter_map(|kind| {
            match kind {
                FormalKind::Array => tables
                    .next()
                    .map(|table| Argument::Array(self.state[layout.table(*table, TableWord::Elements)] as _)),
                FormalKind::Text => numbers.next().map(|number| Argument::Text(text(number))),
                _ => numbers.next().map(Argument::Number),
            }
        })))
    }

    /// Fills a `SOUNDIN`'s line with the next samples of its sound.
    fn refill(&mut self, line: Line, sound: usize, start_seconds: f64) -> Result<(), Cause> {
        let Voice { note, score, state, own, storage, sounds, .. } = self;
        let length = state[score.layout(note).line_length(line)];
        let storage = storage[score.graph(note).tables.len() + line.index()];
        let (Storage::Own(first), Some(source)) = (storage, score.sounds.get(sound)) else { return Ok(()) };
        let index = sounds.iter().position(|cursor| cursor.line == line).unwrap_or_else(|| {
            sounds.push(SoundCursor { line, frames_read: 0, stream: None });
            sounds.len() - 1
        });
        let (cursor, buffer, rate) =
            (&mut sounds[index], &mut own[first..][..length as usize], score.rate.round());
        let done = cursor.frames_read;
        cursor.frames_read = done.saturating_add(length);
        if let Some(samples) = source.samples.get() {
            if !(0.0..f64::INFINITY).contains(&start_seconds) {
                return Err(Cause::SoundStart(start_seconds));
            }
            let from = ((start_seconds * rate).round() as u64).saturating_add(done);
            let mut rest = samples.get(from as usize..).unwrap_or_default().iter();
            buffer.fill_with(|| rest.next().copied().unwrap_or(0.0));
            return Ok(());
        }
        let failure =
            |cause: muvm_sound::SoundError| Cause::Other(Diagnostic::error(cause.to_string()).into());
        let stream = match &mut cursor.stream {
            Some(stream) => stream,
            unopened => {
                let stream = ChannelStream::open(&source.path, source.channel, start_seconds, rate as u32);
                let stream = unopened.insert(stream.map_err(failure)?);
                stream.skip(done);
                stream
            }
        };
        stream.read(buffer).map_err(failure)
    }
}
