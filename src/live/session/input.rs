//! A sound file that stands for the audio input, and the file beside a take that keeps the input.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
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

/// A WAV file of 32-bit floats that is readable at every moment, since its header gives no length until it is finished.
pub struct InputFile {
    file: File,
    bytes: u64,
}

impl InputFile {
    const UNKNOWN_LENGTH: [u8; 4] = u32::MAX.to_le_bytes();
    const HEADER_BYTES: u64 = 44;

    pub fn create(path: &Path, channels: u16, rate: u32) -> io::Result<InputFile> {
        const FLOAT: u16 = 3;
        let (mut file, frame_bytes) = (File::create(path)?, 4 * channels);
        let header: [&[u8]; 12] = [
            b"RIFF",
            &Self::UNKNOWN_LENGTH,
            b"WAVEfmt ",
            &16_u32.to_le_bytes(),
            &FLOAT.to_le_bytes(),
            &channels.to_le_bytes(),
            &rate.to_le_bytes(),
            &(rate * u32::from(frame_bytes)).to_le_bytes(),
            &frame_bytes.to_le_bytes(),
            &32_u16.to_le_bytes(),
            b"data",
            &Self::UNKNOWN_LENGTH,
        ];
        file.write_all(&header.concat()).map(|()| InputFile { file, bytes: 0 })
    }

    pub fn write(&mut self, samples: &[f64]) -> io::Result<()> {
        self.bytes += 4 * samples.len() as u64;
        self.file.write_all(&Vec::from_iter(samples.iter().flat_map(|sample| (*sample as f32).to_le_bytes())))
    }

    /// A file too long for its header's lengths keeps them unknown.
    pub fn finish(mut self) -> io::Result<()> {
        if let Ok(whole) = u32::try_from(self.bytes + Self::HEADER_BYTES - 8) {
            for (place, length) in [(4, whole), (Self::HEADER_BYTES - 4, self.bytes as u32)] {
                self.file.seek(SeekFrom::Start(place))?;
                self.file.write_all(&length.to_le_bytes())?;
            }
        }
        self.file.sync_all()
    }
}
