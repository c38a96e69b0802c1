//! Finds the files that a program reads, and opens those that are sounds.

use std::path::{Path, PathBuf};

use muvm_compiler::Want;
use muvm_compiler::predefined::slot;
use muvm_sound::{ChannelStream, SoundError};
use muvm_source::{Diagnostic, Span};

use super::builtins::number;
use super::error::{stopped, wrong_kind};
use super::{Machine, Surroundings, Value, VmResult, fault};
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
        if channel.fract() != 0.0 || !(0.0..=f64::from(u16::MAX)).contains(&channel) {
            return fault(
                format!("a sound file has no channel {}", plain(channel)),
                "channels count from 1, and 0 is their mix",
            );
        }
        ChannelStream::open(path, channel as usize, 0.0, self.number_in(slot::SRATE).round() as u32)
            .map_err(sound_fault)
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
        let (stream, length) = (self.open_channel(&path, channel)?, self.as_array(&args[0])?.len());
        let samples = stream.load(length, &|| self.is_stopped()).map_err(sound_fault)?;
        self.warn_of_damage(around, &stream, span);
        self.fill(around, &args[0], |elements| {
            elements[..samples.len()].copy_from_slice(&samples);
            elements[samples.len()..].fill(0.0);
        })?;
        Ok(samples.len() as f64)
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
