//! Finds the files that a program reads, and opens those that are sounds.

use std::path::{Path, PathBuf};

use muvm_compiler::Want;
use muvm_compiler::predefined::slot;
use muvm_sound::{ChannelStream, SoundError, SoundReader};
use muvm_source::{Diagnostic, Span};

use super::builtins::number;
use super::cache::{Recording, SoundKey};
use super::error::{stopped, wrong_kind};
use super::{Machine, Surroundings, Value, VmResult, fault};
use crate::array::Contents;
use crate::limits::MAX_NUMBERS;
use crate::number::plain;
use crate::score::SoundSource;

fn sound_fault(cause: SoundError) -> Box<Diagnostic> {
    match cause {
        SoundError::Stopped => stopped(),
        cause => Diagnostic::error(cause.to_string()).into(),
    }
}

impl Machine {
    /// A name counts from the folder of the source that holds it, or else from the current one.
    fn find_file(&mut self, around: &Surroundings, name: &str, span: Span) -> VmResult<PathBuf> {
        let call = self.calling.instrument.map(|_| self.calling.span);
        let folders = [Some(span), call]
            .into_iter()
            .filter_map(|span| around.sources.file_of(span?)?.path.as_deref()?.parent());
        let Some(path) =
            folders.chain([Path::new("")]).map(|folder| folder.join(name)).find(|path| path.is_file())
        else {
            return fault(
                format!("there is no file {name}"),
                "it is looked for beside the source and in the current folder",
            );
        };
        if !self.sound_files.contains(&path) {
            self.sound_files.push(path.clone());
        }
        Ok(path)
    }

    pub(super) fn named_file(
        &mut self,
        around: &Surroundings,
        name: &Value,
        span: Span,
    ) -> VmResult<PathBuf> {
        let Value::Text(name) = name else { return wrong_kind(name, Want::Text, "the file's name") };
        self.find_file(around, &around.program.names[*name], span)
    }

    fn open_channel(&self, path: &Path, channel: f64) -> VmResult<ChannelStream> {
        Self::open_at_rate(path, channel, self.number_in(slot::SRATE).round() as u32)
    }

    fn open_at_rate(path: &Path, channel: f64, rate: u32) -> VmResult<ChannelStream> {
        if channel.fract() != 0.0 || !(0.0..=f64::from(u16::MAX)).contains(&channel) {
            return fault(
                format!("a sound file has no channel {}", plain(channel)),
                "channels count from 1, and 0 is their mix",
            );
        }
        ChannelStream::open(path, channel as usize, 0.0, rate).map_err(sound_fault)
    }

    /// Passes on what is known so far to be wrong with a file, such as that it is cut short.
    pub(super) fn warn_of_damage(&mut self, around: &mut Surroundings, stream: &ChannelStream, span: Span) {
        if let Some(warning) = stream.warning() {
            self.warn_once(around, Diagnostic::warning(warning).at(span));
        }
    }

    pub(super) fn load_sound(
        &mut self,
        around: &mut Surroundings,
        args: &[Value],
        span: Span,
    ) -> VmResult<f64> {
        let (path, channel) =
            (self.named_file(around, &args[1], span)?, args.get(2).map_or(Ok(0.0), number)?);
        let array = self.as_array(&args[0])?;
        let key = (SoundKey::new(&path, channel), self.number_in(slot::SRATE).to_bits(), array.len());
        if let Some((contents, count)) = self.cache.loaded(&key) {
            self.note_change(around.program, &array, 0..array.len());
            array.adopt(contents);
            return Ok(count as f64);
        }
        let stream = self.open_channel(&path, channel)?;
        let samples = stream.load(array.len(), &|| self.is_stopped()).map_err(sound_fault)?;
        self.warn_of_damage(around, &stream, span);
        let count = self.fill_from(around, &Value::Array(array.clone()), &samples)?;
        self.cache.add_loaded(key, &array.freeze().contents, samples.len());
        Ok(count)
    }

    /// The whole of a channel of the file whose name has this number, for `SAMPLE`.
    pub(super) fn recording(
        &mut self,
        around: &mut Surroundings,
        (text, channel): (f64, f64),
        span: Span,
    ) -> VmResult<Option<Recording>> {
        let (place, Some(block)) = ((text as usize, channel.to_bits(), span), &self.block) else {
            return Ok(None);
        };
        let (None, Some(name)) =
            (block.recordings.get(&place), block.score.texts.get(text as usize).cloned())
        else {
            return Ok(block.recordings.get(&place).cloned());
        };
        let path = self.find_file(around, &name, span)?;
        let key = SoundKey::new(&path, channel);
        let recording = match self.cache.recordings.get(&key) {
            Some(known) => known.clone(),
            None => self.read_recording(around, &path, channel, span)?,
        };
        self.cache.recordings.insert(key, recording.clone());
        self.block.iter_mut().for_each(|block| _ = block.recordings.insert(place, recording.clone()));
        Ok(Some(recording))
    }

    fn read_recording(
        &mut self,
        around: &mut Surroundings,
        path: &Path,
        channel: f64,
        span: Span,
    ) -> VmResult<Recording> {
        // A file named `-` must not be taken for standard input.
        let rate = SoundReader::open(&Path::new(".").join(path)).map_err(sound_fault)?.spec().rate;
        let stream = Self::open_at_rate(path, channel, rate)?;
        let mut samples = stream.load(MAX_NUMBERS, &|| self.is_stopped()).map_err(sound_fault)?;
        self.warn_of_damage(around, &stream, span);
        let claim = self.cache.claim(&self.budget, samples.len(), self.spent()).map_err(|_| {
            Diagnostic::error(format!("there is no room for {}: the arrays and the files that SAMPLE plays can hold {MAX_NUMBERS} numbers", path.display()))
                .help("cut it into shorter files, or play it with SOUNDIN, which reads as it goes")
        })?;
        samples.shrink_to_fit();
        Ok(Recording { samples: Contents::new(samples, claim), rate: rate.into() })
    }

    /// Checks a `SOUNDIN`'s file at the call, and gives the number by which R-time code knows it.
    pub(super) fn open_sound(&mut self, around: &mut Surroundings, span: Span) -> VmResult {
        let (channel, text) = (self.pop_number()?, self.pop_number()?);
        let key = (text as usize, channel.to_bits(), span);
        let known = self.block.as_ref().and_then(|block| block.opened.get(&key).copied());
        let name = self.block.as_ref().and_then(|block| block.score.texts.get(text as usize).cloned());
        let mut number = known.unwrap_or(0);
        if let (None, Some(name)) = (known, name) {
            let path = self.find_file(around, &name, span)?;
            let stream = self.open_channel(&path, channel)?;
            self.warn_of_damage(around, &stream, span);
            if let Some(block) = &mut self.block {
                number = block.score.sounds.len();
                block.score.sounds.push(SoundSource {
                    path,
                    channel: channel as usize,
                    samples: Default::default(),
                });
                block.opened.insert(key, number);
                // A live performance has no end at which to look at them.
                block.streams.extend(self.live_origin.is_none().then_some((stream, span)));
            }
        }
        self.push_number(number as f64);
        Ok(())
    }

    pub(super) fn sound_length(
        &mut self,
        around: &mut Surroundings,
        name: &Value,
        span: Span,
    ) -> VmResult<f64> {
        let path = self.named_file(around, name, span)?;
        let stream = self.open_channel(&path, 0.0)?;
        let length = stream.length(&|| self.is_stopped()).map_err(sound_fault)?;
        self.warn_of_damage(around, &stream, span);
        Ok(length as f64)
    }
}
