//! Runs the scripts in `corpus/`. Each says in comments what it must do:
//!
//! - `< prints: TEXT` is the next line of its output;
//! - `< OUTA: 1 2 3` is the next samples of that channel, where full scale is 2048;
//! - `< error: WORDS` and `< warning: WORDS` are a message about that very line. Each further
//!   part, after ` | `, must be in the message too.
//!
//! Anything else that it prints or is told is a failure. Files in `parts/` are only included.

use std::path::{Path, PathBuf};

use crate::{ENGINES, FULL_SCALE, files_in, including, render_on};

#[derive(Default)]
struct Expected {
    printed: Vec<String>,
    channels: [Vec<f64>; 4],
    messages: Vec<Message>,
}

struct Message {
    severity: String,
    place: String,
    words: Vec<String>,
}

impl Expected {
    fn read(&mut self, path: &Path, seen: &mut Vec<PathBuf>) {
        let Ok(text) = std::fs::read_to_string(path) else { return };
        let path = path.canonicalize().unwrap();
        if seen.contains(&path) {
            return;
        }
        seen.push(path.clone());
        for (line, number) in text.lines().zip(1..) {
            for (key, value) in line.split("< ").skip(1).filter_map(|comment| comment.split_once(':')) {
                self.note(key, value.trim(), format!("{}:{number}:", path.file_name().unwrap().display()));
            }
            if let Some(name) = line.strip_prefix("INCLUDE \"").and_then(|rest| rest.split('"').next()) {
                self.read(&path.with_file_name(name), seen);
            }
        }
    }

    fn note(&mut self, key: &str, value: &str, place: String) {
        if let Some(channel) = ["OUTA", "OUTB", "OUTC", "OUTD"].iter().position(|name| *name == key) {
            self.channels[channel].extend(value.split_whitespace().map(|x| x.parse::<f64>().unwrap()));
        } else if key == "prints" {
            self.printed.push(value.to_owned());
        } else if key == "error" || key == "warning" {
            let words = value.split(" | ").map(str::to_owned).collect();
            self.messages.push(Message { severity: key.to_owned(), place, words });
        }
    }

    fn has_messages(&self, messages: &[String]) -> bool {
        let fits = |wanted: &Message, text: &String| {
            // The quoted source holds the expectation itself, so only the message's own words count.
            let is_quoted = |line: &&str| line.trim_start().starts_with(|c: char| c.is_ascii_digit());
            let own: String = text.lines().filter(|line| !is_quoted(line)).collect();
            text.starts_with(&wanted.severity)
                && text
                    .lines()
                    .find(|line| line.contains("--> "))
                    .is_some_and(|at| at.contains(&wanted.place))
                && wanted.words.iter().all(|words| own.contains(words))
        };
        messages.len() == self.messages.len()
            && self.messages.iter().all(|wanted| messages.iter().any(|text| fits(wanted, text)))
    }

    fn check(&self, result: Result<muvm::Sound, String>) -> Result<(), String> {
        let sound = match result {
            Ok(sound) => sound,
            Err(errors) => {
                let marked = errors.replace("\nerror: ", "\0error: ");
                let each: Vec<String> = marked.split('\0').map(str::to_owned).collect();
                return if self.has_messages(&each) { Ok(()) } else { Err(errors) };
            }
        };
        if !self.has_messages(&sound.warnings) {
            return Err(format!("ran, with these warnings:\n{}", sound.warnings.join("\n")));
        } else if !sound.printed.lines().map(str::trim_end).eq(&self.printed) {
            return Err(format!("printed:\n{}", sound.printed));
        }
        let channels =
            self.channels.iter().rposition(|samples| !samples.is_empty()).map_or(0, |last| last + 1);
        if channels > 0 && channels != sound.channels {
            return Err(format!("made {} channels", sound.channels));
        }
        for (channel, wanted) in self.channels[..channels].iter().enumerate() {
            let heard: Vec<f64> =
                sound.samples.chunks(channels).map(|frame| frame[channel] * FULL_SCALE).collect();
            if heard.len() != wanted.len() || !heard.iter().zip(wanted).all(|(x, y)| (x - y).abs() < 1e-6) {
                return Err(format!("channel {} is {heard:?}", channel + 1));
            }
        }
        Ok(())
    }
}

fn run_folder(folder: &str) {
    let mut failures = Vec::new();
    for path in files_in(&format!("tests/language/corpus/{folder}"), "muscmp") {
        let mut expected = Expected::default();
        expected.read(&path, &mut Vec::new());
        let expectations = expected.printed.len() + expected.channels[0].len() + expected.messages.len();
        assert!(expectations > 0, "{path:?} expects nothing");
        failures.extend(ENGINES.into_iter().find_map(|engine| {
            let fault = expected.check(render_on(engine, &including(&path))).err()?;
            Some(format!("{} on {engine:?}: {fault}", path.display()))
        }));
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n\n"));
}

macro_rules! folders {
    ($($folder:ident)*) => {
        $(#[test]
        fn $folder() {
            run_folder(stringify!($folder));
        })*
    };
}

folders!(text values functions data rates play generators own_generators banks include names faults slips calls);
