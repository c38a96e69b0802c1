//! Finds and opens the sound files that a program reads.

use std::path::{Path, PathBuf};

use muvm_compiler::Want;
use muvm_compiler::predefined::slot;
use muvm_sound::{ChannelStream, SoundReader};
use muvm_source::{Diagnostic, Span};

use super::builtins::number;
use super::execute::wrong_kind;
use super::{Machine, Surroundings, Value, VmResult, fault};
use crate::number::plain;
use crate::score::SoundSource;

fn sound_fault(cause: muvm_sound::SoundError) -> Box<Diagnostic> {
    Diagnostic::error(cause.to_string()).into()
}

impl Machine {
    /// A name counts from the folder of the source that holds it, or else from the current one.
    fn find_sound(&mut self, around: &Surroundings, name: &str, span: Span) -> VmResult<PathBuf> {
        let call = self.calling.instrument.map(|_| self.calling.span);
        let folders = [Some(span), call]
            .into_iter()
            .filter_map(|span| around.sources.file_of(span?)?.path.as_deref()?.parent());
        let Some(path) =
            folders.chain([Path::new("")]).map(|folder| folder.join(name)).find(|path| path.is_file())
        else {
            return fault(
                format!("there is no sound file {name}"),
                "it is looked for beside the source and in the current folder",
            );
        };
        if !self.sound_files.contains(&path) {
            self.sound_files.push(path.clone());
        }
        Ok(path)
    }

    fn sound_path(&mut self, around: &Surroundings, name: &Value, span: Span) -> VmResult<PathBuf> {
        let Value::Text(name) = name else { return wrong_kind(name, Want::Text, "the file's name") };
        self.find_sound(around, &around.program.names[*name], span)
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

    pub(super) fn load_sound(
        &mut self,
        around: &mut Surroundings,
        args: &[Value],
        span: Span,
    ) -> VmResult<f64> {
        let (path, channel) =
            (self.sound_path(around, &args[1], span)?, args.get(2).map_or(Ok(0.0), number)?);
        self.open_channel(&path, channel)?;
        let (rate, length) = (self.number_in(slot::SRATE).round() as u32, self.as_array(&args[0])?.len());
        let samples = muvm_sound::load_channel(&path, channel as usize, rate, length).map_err(sound_fault)?;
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
            let path = self.find_sound(around, &name, span)?;
            self.open_channel(&path, channel)?;
            if let Some(block) = &mut self.block {
                number = block.score.sounds.len();
                block.score.sounds.push(SoundSource {
                    path,
                    channel: channel as usize,
                    samples: Default::default(),
                });
                block.opened.insert(key, number);
            }
        }
        self.push_number(number as f64);
        Ok(())
    }

    pub(super) fn sound_length(&mut self, around: &Surroundings, name: &Value, span: Span) -> VmResult<f64> {
        let path = self.sound_path(around, name, span)?;
        let mut reader = SoundReader::open(&path).map_err(sound_fault)?;
        let (spec, mut samples) = (reader.spec(), 0);
        while let Some(block) = reader.next_block().map_err(sound_fault)? {
            samples += block.len();
        }
        let frames = (samples / usize::from(spec.channels)) as f64;
        Ok((frames * self.number_in(slot::SRATE).round() / f64::from(spec.rate)).ceil())
    }
}
