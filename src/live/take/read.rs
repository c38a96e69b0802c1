//! Reads a take.

use std::str::FromStr;

use muvm_scores::midi::Parser;
use muvm_source::SourceFile;
use muvm_vm::limits::SAMPLE_RATES;

use super::words::{Header, MAGIC, VERSION, split};
use crate::diagnostic::RawDiagnostic;
use crate::live::command::Command;
use crate::load::Source;
use crate::options::Language;

/// Over thirty years at any rate, with room to add to it.
const LATEST_SAMPLE: u64 = 1 << 50;

#[derive(Debug)]
pub struct Entry {
    pub number: u64,
    pub sample: u64,
    pub horizon: u64,
    pub command: Command,
}

#[derive(Debug, Default)]
pub struct Take {
    pub header: Header,
    pub entries: Vec<Entry>,
    /// A request, the sample that it meant, and the one at which it took effect.
    pub delays: Vec<(u64, u64, u64)>,
    /// The frames that are known to have been played, and whether the performance ended there.
    pub frames: u64,
    pub is_whole: bool,
}

type Parsed<T> = Result<T, String>;

fn number<T: FromStr>(word: &str) -> Parsed<T> {
    word.parse().map_err(|_| format!("`{word}` is not a number that can stand here"))
}

fn sample(word: &str) -> Parsed<u64> {
    number(word).and_then(|sample| {
        if sample < LATEST_SAMPLE { Ok(sample) } else { Err(format!("{sample} is too large")) }
    })
}

fn numbers(words: &[&str]) -> Parsed<Vec<f64>> {
    words.iter().map(|word| number(word)).collect()
}

fn source(name: &str, path: &str, text: &str) -> Source {
    let source = Source::new(name, text).in_language(Language::Muscmp);
    if path.is_empty() { source } else { source.at(path) }
}

fn command(words: &[&str]) -> Parsed<Command> {
    Ok(match *words {
        ["note", instrument, length, ref fields @ ..] => Command::Note {
            instrument: instrument.into(),
            length: (length != "held").then(|| number(length)).transpose()?,
            fields: numbers(fields)?,
        },
        ["release", note] => Command::Release(number(note)?),
        ["fade", note] => Command::Fade(number(note)?),
        ["panic"] => Command::Panic,
        ["set", name, ref values @ ..] => Command::Set { name: name.into(), values: numbers(values)? },
        ["midi", port, ref bytes @ ..] => {
            let (mut parser, mut messages) = (Parser::default(), Vec::new());
            for byte in bytes {
                let byte = u8::from_str_radix(byte, 16)
                    .map_err(|_| format!("`{byte}` is not a byte in hexadecimal"))?;
                messages.extend(parser.push(byte));
            }
            let [message] =
                <[_; 1]>::try_from(messages).map_err(|_| "these bytes are not one MIDI message")?;
            Command::Midi { port: number(port)?, message }
        }
        ["orchestra"] => Command::Orchestra,
        ["run", name, path, text] => Command::Run(source(name, path, text)),
        ["swap", name, path, text] => Command::Swap(source(name, path, text)),
        _ => return Err("this is no event that a take can hold".into()),
    })
}

impl Take {
    /// Whether the bytes begin as a take does.
    pub fn is_in(bytes: &[u8]) -> bool {
        let start = muvm_source::decode(bytes[..bytes.len().min(64)].to_vec()).text;
        start
            .trim_start()
            .strip_prefix(MAGIC)
            .is_some_and(|rest| rest.trim_start().starts_with(|c: char| c.is_ascii_digit()))
    }

    pub fn read(file: &SourceFile) -> Result<Take, RawDiagnostic> {
        let (mut take, mut start, mut has_version) = (Take::default(), 0, false);
        for line in file.text.split_inclusive('\n') {
            let span = file.span(start, start + line.trim_end().len());
            start += line.len();
            // A performance that was killed may have written only part of its last line.
            if !line.ends_with('\n') && !line.starts_with("end ") || line.trim().is_empty() {
                continue;
            }
            let result = split(line).map_err(String::from).and_then(|words| {
                let words: Vec<&str> = words.iter().map(String::as_str).collect();
                if std::mem::replace(&mut has_version, true) {
                    take.add(&words)
                } else {
                    check_version(&words)
                }
            });
            result.map_err(|fault| RawDiagnostic::error(fault).at(span))?;
        }
        if take.header.rate == 0.0 {
            return Err(RawDiagnostic::error(format!("{} ends before it gives its rate", file.name)));
        }
        Ok(take)
    }

    fn add(&mut self, words: &[&str]) -> Parsed<()> {
        let header = &mut self.header;
        match *words {
            ["rate", rate] if SAMPLE_RATES.contains(&number(rate)?) => header.rate = number(rate)?,
            ["rate", rate] => return Err(format!("a sample rate of {rate} is not between 1000 and 768000")),
            ["period", period] => header.period = number::<u16>(period)?.into(),
            ["seed", seed] => header.seed = number(seed)?,
            ["length", length] => header.length = number(length)?,
            ["instrument", name] => header.instrument = Some(name.into()),
            ["soundfont", path] => header.soundfont = Some(path.into()),
            ["input", file, channels] => header.input = Some((file.into(), number::<u8>(channels)?.into())),
            ["source", name, path, text] => header.sources.push(source(name, path, text)),
            ["late", request, intended, actual] => {
                self.delays.push((number(request)?, sample(intended)?, sample(actual)?))
            }
            ["time", frames] => self.frames = sample(frames)?,
            ["end", frames] => (self.frames, self.is_whole) = (sample(frames)?, true),
            [first, at, horizon, ref rest @ ..] if first.starts_with(|c: char| c.is_ascii_digit()) => {
                self.entries.push(Entry {
                    number: sample(first)?,
                    sample: sample(at)?,
                    horizon: sample(horizon)?,
                    command: command(rest)?,
                })
            }
            _ => return Err("this is no line that a take can hold".into()),
        }
        Ok(())
    }
}

fn check_version(words: &[&str]) -> Parsed<()> {
    match words.split_last() {
        Some((version, magic)) if magic.join(" ") == MAGIC => match number::<u32>(version)? {
            VERSION => Ok(()),
            other => Err(format!("this take is of version {other}, and this muvm reads version {VERSION}")),
        },
        _ => Err(format!("a take begins with `{MAGIC} {VERSION}`")),
    }
}
