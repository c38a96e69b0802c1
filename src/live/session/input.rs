//! A sound file that stands for the audio input.

use std::path::Path;

use muvm_sound::{ChannelStream, SoundError};
use rtrb::Producer;

/// Reads ahead of the audio thread. After the file's end it gives silence.
pub struct FileInput {
    channels: Vec<ChannelStream>,
    queue: Producer<f64>,
}

impl FileInput {
    pub fn open(
        path: &Path,
        channels: usize,
        rate: u32,
        queue: Producer<f64>,
    ) -> Result<FileInput, SoundError> {
        let channels = (1..=channels).map(|channel| ChannelStream::open(path, channel, 0.0, rate));
        let mut input = FileInput { channels: channels.collect::<Result<_, _>>()?, queue };
        input.top_up().map(|()| input)
    }

    pub fn top_up(&mut self) -> Result<(), SoundError> {
        let frames = self.queue.slots() / self.channels.len();
        let mut samples = vec![vec![0.0; frames]; self.channels.len()];
        self.channels.iter_mut().zip(&mut samples).try_for_each(|(stream, samples)| stream.read(samples))?;
        (0..frames).for_each(|frame| samples.iter().for_each(|channel| _ = self.queue.push(channel[frame])));
        Ok(())
    }
}
