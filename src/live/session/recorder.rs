//! Records a performance as sound files, MIDI files and takes.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use muvm_sound::{Container, Destination, SoundWriter, Spec, WriteOptions};
use rtrb::Consumer;

use super::input_recording::InputRecording;
use super::midi_file::MidiRecording;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::command::{Command, Journal};
use crate::live::take::{Header, TakeWriter};
use crate::options::Language;
use crate::text::clock;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Sound,
    Midi,
    Take,
}

impl Kind {
    pub fn of(path: &Path) -> Result<Kind, Error> {
        if Container::from_ending(path).is_some() {
            Ok(Kind::Sound)
        } else if Language::from_ending(path) == Some(Language::Midi) {
            Ok(Kind::Midi)
        } else if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("take")) {
            Ok(Kind::Take)
        } else {
            let fault = RawDiagnostic::error(format!("cannot record to {}", path.display()));
            Err(fault.help("end its name with .wav, .flac, .mid or .take").into())
        }
    }
}

/// What the control thread writes.
#[derive(Default)]
struct Events {
    rate: f64,
    takes: Vec<(PathBuf, TakeWriter)>,
    midi: Option<MidiRecording>,
}

#[derive(Clone, Default)]
pub struct SharedEvents(Arc<Mutex<Events>>);

impl SharedEvents {
    fn lock(&self) -> MutexGuard<'_, Events> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Journal for SharedEvents {
    fn command(&mut self, number: u64, horizon: u64, sample: u64, command: &Command) {
        let events = &mut *self.lock();
        events.takes.iter_mut().for_each(|(_, take)| take.command(number, horizon, sample, command));
        if let (Some(midi), Command::Midi { port, message }) = (&mut events.midi, command) {
            midi.add_message(sample as f64 / events.rate, *port, message);
        }
    }

    fn late(&mut self, request: u64, intended: u64, actual: u64) {
        self.lock().takes.iter_mut().for_each(|(_, take)| take.late(request, intended, actual));
    }

    fn note(&mut self, start: f64, duration: f64, [hertz, amplitude]: [f64; 2]) {
        self.lock().midi.iter_mut().for_each(|midi| midi.add_note(start, duration, hertz, amplitude));
    }
}

#[derive(Default)]
pub struct Recorder {
    pub events: SharedEvents,
    paths: Vec<(PathBuf, Kind)>,
    sounds: Vec<SoundWriter>,
    inputs: Vec<(PathBuf, InputRecording)>,
    pub output_queue: Option<Consumer<f64>>,
    pub input_queue: Option<Consumer<f64>>,
    /// The frame of the last `time` line that was written to the takes.
    marked: u64,
}

fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    Error::cannot(&format!("write {}", path.display()), cause)
}

/// The first of `a.1.wav`, `a.2.wav` and so on that does not exist.
fn unused(path: &Path, ending: &str) -> PathBuf {
    let mut names = (1_u64..).map(|count| path.with_extension(format!("{count}.{ending}")));
    names.find(|name| !name.exists()).unwrap_or_default()
}

/// A performance cannot be made again, so an earlier one keeps its contents under another name.
fn set_aside(path: &Path, inform: &mut dyn FnMut(String)) -> Result<(), Error> {
    if path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0) {
        let name = unused(path, &path.extension().unwrap_or_default().to_string_lossy());
        fs::rename(path, &name).map_err(|cause| cannot_write(path, &cause))?;
        inform(format!("the earlier {} is now {}", path.display(), name.display()));
    }
    Ok(())
}

impl Recorder {
    /// `spec` is that of the output, and `inputs` counts the input's channels.
    pub fn create(
        paths: &[PathBuf],
        mut header: Header,
        (spec, inputs): (Spec, usize),
        inform: &mut dyn FnMut(String),
    ) -> Result<Recorder, Error> {
        let mut recorder = Recorder::default();
        recorder.events.lock().rate = header.rate;
        for path in paths {
            if recorder.paths.iter().any(|(known, _)| known == path) {
                continue;
            }
            let kind = Kind::of(path)?;
            set_aside(path, inform)?;
            match kind {
                Kind::Sound => recorder.sounds.push(SoundWriter::create(
                    &Destination::File(path.clone()),
                    spec,
                    &WriteOptions::default(),
                )?),
                Kind::Midi => {
                    // Writing an empty file now reports a bad path before the performance, and not after it.
                    fs::write(path, MidiRecording::default().to_bytes(0.0))
                        .map_err(|cause| cannot_write(path, &cause))?;
                    recorder.events.lock().midi.get_or_insert_default();
                }
                Kind::Take => {
                    if inputs > 0 {
                        let beside = Some(path.with_extension("input.wav")).filter(|name| !name.exists());
                        let beside = beside.unwrap_or_else(|| unused(path, "input.wav"));
                        let file = InputRecording::create(&beside, Spec { channels: inputs as u16, ..spec });
                        header.input = Some((beside.file_name().unwrap_or_default().into(), inputs));
                        recorder
                            .inputs
                            .push((beside.clone(), file.map_err(|cause| cannot_write(&beside, &cause))?));
                    }
                    let take =
                        TakeWriter::create(path, &header).map_err(|cause| cannot_write(path, &cause))?;
                    recorder.events.lock().takes.push((path.clone(), take));
                }
            }
            recorder.paths.push((path.clone(), kind));
        }
        Ok(recorder)
    }

    pub fn wants_output(&self) -> bool {
        !self.sounds.is_empty()
    }

    pub fn wants_input(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// Writes what has been played so far. A file that fails is given up, and the others go on.
    pub fn write(&mut self, frames: u64) -> Vec<Error> {
        let drain = |queue: &mut Option<Consumer<f64>>| -> Vec<f64> {
            queue.iter_mut().flat_map(|queue| queue.read_chunk(queue.slots())).flatten().collect()
        };
        let (output, input, mut faults) =
            (drain(&mut self.output_queue), drain(&mut self.input_queue), Vec::new());
        self.sounds
            .retain_mut(|sound| sound.write(&output).map_err(|cause| faults.push(cause.into())).is_ok());
        self.inputs.retain_mut(|(path, file)| {
            file.write(&input).map_err(|cause| faults.push(cannot_write(path, &cause))).is_ok()
        });
        let events = &mut *self.events.lock();
        if (frames - self.marked) as f64 >= events.rate {
            self.marked = frames;
            events.takes.iter_mut().for_each(|(_, take)| take.time(frames));
        }
        events.takes.retain(|(path, take)| {
            take.failure.as_ref().map(|cause| faults.push(cannot_write(path, cause))).is_none()
        });
        faults
    }

    /// Gives a line about each file.
    pub fn finish(mut self, frames: u64) -> Result<Vec<String>, Error> {
        let mut results: Vec<Result<(), Error>> = self.write(frames).into_iter().map(Err).collect();
        let events = &mut *self.events.lock();
        for (path, mut take) in events.takes.drain(..) {
            take.end(frames);
            results.extend(take.failure.map(|cause| Err(cannot_write(&path, &cause))));
        }
        let seconds = frames as f64 / events.rate;
        let midi = events.midi.take().map(|midi| midi.to_bytes(seconds)).unwrap_or_default();
        for (path, _) in self.paths.iter().filter(|(_, kind)| *kind == Kind::Midi) {
            results.push(fs::write(path, &midi).map_err(|cause| cannot_write(path, &cause)));
        }
        results.extend(
            self.inputs
                .into_iter()
                .map(|(path, file)| file.finish().map_err(|cause| cannot_write(&path, &cause))),
        );
        results.extend(self.sounds.into_iter().map(|sound| Ok(sound.finish()?)));
        Error::gather(results)?;
        Ok(self
            .paths
            .iter()
            .map(|(path, _)| format!("{}: {} recorded", path.display(), clock(seconds)))
            .collect())
    }
}
