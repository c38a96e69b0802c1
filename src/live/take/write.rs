//! Appends to a take as the performance goes. Each line is written at once, so it survives the death of the process.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use super::words::{Header, MAGIC, VERSION, quoted};
use crate::live::command::Command;
use crate::load::Source;

pub struct TakeWriter {
    file: File,
    /// After a failure nothing more is written, since a gap would be misread.
    pub failure: Option<io::Error>,
}

/// Its name, where it was read from, and its text.
fn source_words(source: &Source) -> String {
    let path = source.path.as_ref().map(|path| std::path::absolute(path).unwrap_or_else(|_| path.clone()));
    let text = muvm_source::decode(source.bytes.clone()).text;
    [&source.name, &*path.unwrap_or_default().to_string_lossy(), &text].map(quoted).join(" ")
}

/// Each after a space, with as many digits as give the same number back.
fn numbers(values: &[f64]) -> String {
    values.iter().map(|value| format!(" {value:?}")).collect()
}

impl TakeWriter {
    pub fn create(path: &Path, header: &Header) -> io::Result<TakeWriter> {
        let Header { rate, period, seed, length, instrument, soundfont, input, sources } = header;
        let mut text =
            format!("{MAGIC} {VERSION}\nrate {rate}\nperiod {period}\nseed {seed}\nlength {length:?}\n");
        text.extend(instrument.iter().map(|name| format!("instrument {}\n", quoted(name))));
        text.extend(soundfont.iter().map(|path| format!("soundfont {}\n", quoted(&path.to_string_lossy()))));
        text.extend(
            input
                .iter()
                .map(|(file, channels)| format!("input {} {channels}\n", quoted(&file.to_string_lossy()))),
        );
        text.extend(sources.iter().map(|source| format!("source {}\n", source_words(source))));
        let mut file = File::create(path)?;
        file.write_all(text.as_bytes()).map(|()| TakeWriter { file, failure: None })
    }

    fn line(&mut self, line: String) {
        if self.failure.is_none() {
            self.failure = self.file.write_all((line + "\n").as_bytes()).err();
        }
    }

    pub fn command(&mut self, number: u64, horizon: u64, sample: u64, command: &Command) {
        let words = match command {
            Command::Note { instrument, length, fields } => {
                let length = length.map_or("held".to_owned(), |length| format!("{length:?}"));
                format!("note {} {length}{}", quoted(instrument), numbers(fields))
            }
            Command::Release(note) => format!("release {note}"),
            Command::Fade(note) => format!("fade {note}"),
            Command::Panic => "panic".to_owned(),
            Command::Set { name, values } => format!("set {}{}", quoted(name), numbers(values)),
            Command::Midi { port, message } => {
                let (mut words, mut bytes) = (format!("midi {port}"), Vec::new());
                message.write(&mut bytes);
                bytes.iter().for_each(|byte| _ = write!(words, " {byte:02x}"));
                words
            }
            Command::Orchestra => "orchestra".to_owned(),
            Command::Run(source) => format!("run {}", source_words(source)),
            Command::Swap(source) => format!("swap {}", source_words(source)),
        };
        self.line(format!("{number} {sample} {horizon} {words}"));
    }

    pub fn late(&mut self, request: u64, intended: u64, actual: u64) {
        self.line(format!("late {request} {intended} {actual}"));
    }

    /// Says how far the performance has come, in case it never gets to say that it has ended.
    pub fn time(&mut self, frames: u64) {
        self.line(format!("time {frames}"));
    }

    pub fn end(&mut self, frames: u64) {
        self.line(format!("end {frames}"));
        self.failure = self.failure.take().or(self.file.sync_all().err());
    }
}
