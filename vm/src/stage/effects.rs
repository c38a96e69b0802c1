//! Reading and writing a voice's arrays from Rust, and the work that both engines hand to Rust.

use std::sync::atomic::Ordering::Relaxed;

use muvm_compiler::FormalKind;
use muvm_compiler::graph::Effect;
use muvm_sound::{ChannelStream, SoundError};
use muvm_source::Diagnostic;
use muvm_ugens::{Line, Table};

use super::Stage;
use crate::external::Argument;
use crate::voice::{Sound, Storage, TableWord};
use crate::{Report, Voice, format_number};

impl Stage {
    /// `array` counts the voice's tables, then its lines.
    pub fn element(&self, voice: &Voice, array: usize, index: usize) -> f64 {
        match voice.storage[array] {
            Storage::Frozen => self
                .score
                .snapshot(&voice.note, Table(array as u32))
                .map_or(0.0, |snapshot| snapshot.elements[index]),
            Storage::Own(first) => voice.own[first + index],
            Storage::Shared(shared) => f64::from_bits(self.shared[shared as usize][index].load(Relaxed)),
        }
    }

    pub fn set_element(&self, voice: &mut Voice, array: usize, index: usize, value: f64) {
        match voice.storage[array] {
            Storage::Frozen => unreachable!("a table that is written is never frozen"),
            Storage::Own(first) => voice.own[first + index] = value,
            Storage::Shared(shared) => self.shared[shared as usize][index].store(value.to_bits(), Relaxed),
        }
    }

    pub(super) fn clear(&self, voice: &mut Voice, table: Table) {
        let length = voice.state[self.layout(&voice.note).table(table, TableWord::Length)];
        (0..length as usize).for_each(|index| self.set_element(voice, table.index(), index, 0.0));
    }

    pub fn effect(
        &self,
        voice: &mut Voice,
        effect: &Effect,
        args: &[f64],
        sample: u64,
        report: &mut Report,
    ) -> f64 {
        let text = |number: f64| self.score.texts.get(number as usize).map_or("", |text| text);
        match effect {
            Effect::PrintNumber => report.print(voice, sample, format_number(args[0]) + " "),
            Effect::PrintText => report.print(voice, sample, text(args[0]).to_owned()),
            Effect::Clear(table) => self.clear(voice, *table),
            Effect::Refill(line) => {
                if let Err(cause) = self.refill(voice, *line, args[0] as usize, args[1]) {
                    report.fail(self, voice, sample, Diagnostic::error(cause.to_string()));
                }
            }
            Effect::External(index, tables) => {
                let Some(function) = &self.score.externals[*index as usize] else {
                    report.fail(
                        self,
                        voice,
                        sample,
                        Diagnostic::error("an external function could not be called"),
                    );
                    return 0.0;
                };
                let (mut numbers, mut tables, layout) =
                    (args.iter().copied(), tables.iter(), self.layout(&voice.note));
                let argument = |kind: &FormalKind| match kind {
                    FormalKind::Array => tables.next().map(|table| {
                        Argument::Array(voice.state[layout.table(*table, TableWord::Elements)] as *mut f64)
                    }),
                    FormalKind::Text => numbers.next().map(|number| Argument::Text(text(number))),
                    _ => numbers.next().map(Argument::Number),
                };
                return function.call(&function.parameters().iter().filter_map(argument).collect::<Vec<_>>());
            }
        }
        0.0
    }

    fn refill(
        &self,
        voice: &mut Voice,
        line: Line,
        file: usize,
        start_seconds: f64,
    ) -> Result<(), SoundError> {
        let length = voice.state[self.layout(&voice.note).line_length(line)];
        let storage = voice.storage[self.instrument(voice).graph.tables.len() + line.index()];
        let (Storage::Own(first), Some((path, channel))) = (storage, self.score.sounds.get(file)) else {
            return Ok(());
        };
        let index = voice.sounds.iter().position(|sound| sound.line == line).unwrap_or_else(|| {
            voice.sounds.push(Sound { line, frames_read: 0, stream: None });
            voice.sounds.len() - 1
        });
        let sound = &mut voice.sounds[index];
        let stream = match &mut sound.stream {
            Some(stream) => stream,
            unopened => {
                let stream = unopened.insert(ChannelStream::open(
                    path,
                    *channel,
                    start_seconds,
                    self.score.rate.round() as u32,
                )?);
                stream.skip(sound.frames_read);
                stream
            }
        };
        sound.frames_read = sound.frames_read.saturating_add(length);
        stream.read(&mut voice.own[first..][..length as usize])
    }
}
