//! One open file that encoded sound is appended to, in large writes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::encoder::{Encoder, Encoding};
use crate::format::{Container, Spec};
use crate::layout::Layout;
use crate::pcm;

/// Large enough that system calls cost little. Linux gives larger writes larger pages, which a virtual machine must
/// often first get back from its host.
const WRITE_BYTES: usize = 64 << 10;
/// Disk space is reserved this far ahead, once a file is as long as a quarter of it.
const RESERVED_BYTES: u64 = 4 << 20;

/// A stretch of the file that has one number of channels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Section {
    pub channels: u16,
    pub frames: u64,
    pub bytes: Range<u64>,
}

pub(super) struct Sink {
    file: File,
    /// The sections before the one that the encoder is making.
    pub sections: Vec<Section>,
    pub encoder: Encoder,
    layout: Layout,
    buffer: Vec<u8>,
    flushed: u64,
    /// Where the disk space that has been asked for ends.
    reserved: u64,
    /// Of the flushed bytes after the header, which alone is ever written twice.
    checksum: crc32fast::Hasher,
    header_len: u64,
    /// Whether the header can be corrected at the end, as it cannot in a pipe.
    rewindable: bool,
}

impl Sink {
    pub fn new(file: File, encoding: Encoding, layout: Layout) -> io::Result<Self> {
        let found = file.metadata()?;
        let buffer = encoding.open_header(layout);
        Ok(Self {
            file,
            sections: Vec::new(),
            encoder: Encoder::new(encoding)?,
            layout,
            header_len: buffer.len() as u64,
            buffer,
            flushed: 0,
            reserved: 0,
            checksum: crc32fast::Hasher::new(),
            rewindable: found.is_file() && found.len() == 0,
        })
    }

    /// Takes up a file whose bytes in `body` should have this checksum, and cuts off the rest.
    /// Gives `None`, and changes nothing, if they do not.
    pub fn reopen(
        mut file: File,
        encoder: Encoder,
        layout: Layout,
        body: Range<u64>,
        expected: u32,
    ) -> io::Result<Option<Self>> {
        let mut checksum = crc32fast::Hasher::new();
        let mut buffer = Vec::with_capacity(WRITE_BYTES);
        let mut stored = read_range(&file, body.clone())?;
        while stored.by_ref().take(WRITE_BYTES as u64).read_to_end(&mut buffer)? > 0 {
            checksum.update(&buffer);
            buffer.clear();
        }
        if checksum.clone().finalize() != expected {
            return Ok(None);
        }
        file.set_len(body.end)?;
        file.seek(SeekFrom::End(0))?;
        Ok(Some(Self {
            file,
            sections: Vec::new(),
            encoder,
            layout,
            buffer,
            flushed: body.end,
            reserved: 0,
            checksum,
            header_len: body.start,
            rewindable: true,
        }))
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn header_len(&self) -> u64 {
        self.header_len
    }

    pub fn len(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    pub fn frames(&self) -> u64 {
        self.sections.iter().map(|section| section.frames).sum::<u64>() + self.encoder.frames
    }

    pub fn checksum(&self) -> u32 {
        self.checksum.clone().finalize()
    }

    /// Whether a new header could still replace the first.
    pub fn is_untouched(&self) -> bool {
        self.flushed == 0 && self.len() == self.header_len && self.encoder.frames == 0
    }

    pub fn write(&mut self, samples: &[f64]) -> io::Result<()> {
        for batch in samples.chunks(self.encoder.batch_len()) {
            self.encoder.encode(batch, &mut self.buffer)?;
            // A file system takes whole, aligned pieces a third sooner.
            let aligned = (self.len() - self.len() % WRITE_BYTES as u64).saturating_sub(self.flushed);
            if aligned > 0 {
                self.flush_first(aligned as usize)?;
            }
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.flush_first(self.buffer.len())
    }

    fn flush_first(&mut self, bytes: usize) -> io::Result<()> {
        if self.rewindable && self.flushed >= self.reserved.max(RESERVED_BYTES / 4) {
            reserve(&self.file, self.flushed, RESERVED_BYTES);
            self.reserved = self.flushed + RESERVED_BYTES;
        }
        self.file.write_all(&self.buffer[..bytes])?;
        self.checksum.update(&self.buffer[self.header_len.saturating_sub(self.flushed) as usize..bytes]);
        self.flushed += bytes as u64;
        self.buffer.drain(..bytes);
        Ok(())
    }

    /// The section that is being written, as far as the encoder has turned it into bytes.
    pub fn last_section(&self) -> Section {
        let start = self.sections.last().map_or(self.header_len, |section| section.bytes.end);
        Section {
            channels: self.encoder.encoding.spec.channels,
            frames: self.encoder.frames,
            bytes: start..self.len(),
        }
    }

    /// Ends the section, and goes on with more channels.
    pub fn start_section(&mut self, encoding: Encoding, layout: Layout) -> io::Result<()> {
        self.encoder.end(&mut self.buffer)?;
        let first_frame = encoding.first_frame.wrapping_add(self.frames());
        self.sections.push(self.last_section());
        (self.encoder, self.layout) = (Encoder::new(Encoding { first_frame, ..encoding })?, layout);
        Ok(())
    }

    /// Gives `take` every frame so far, with the number of channels that it was written in.
    pub fn read_back(&mut self, mut take: impl FnMut(&mut [f64], usize) -> io::Result<()>) -> io::Result<()> {
        self.flush()?;
        let encoding = self.encoder.encoding;
        for section in
            self.sections.iter().chain([&self.last_section()]).filter(|section| !section.bytes.is_empty())
        {
            let spec = Spec { channels: section.channels, ..encoding.spec };
            let bytes = read_range(&self.file, section.bytes.clone())?;
            Encoding { spec, ..encoding }.decode(bytes, |samples| take(samples, spec.width()))?;
        }
        let full_scale = 2f64.powi(i32::from(encoding.format.bits()) - 1);
        let pending = self.encoder.pending().iter().map(|sample| f64::from(*sample) / full_scale);
        take(&mut pending.collect::<Vec<_>>(), encoding.spec.width())?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }

    /// Gives `take` every frame so far, multiplied by `gain`, with as many channels as the last.
    pub fn read_scaled(
        &mut self,
        gain: f64,
        mut take: impl FnMut(&[f64]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (mut padded, width) = (Vec::new(), self.encoder.encoding.spec.width());
        self.read_back(|samples, channels| {
            samples.iter_mut().for_each(|sample| *sample *= gain);
            padded.clear();
            pcm::pad_channels(samples, channels, width, &mut padded);
            take(&padded)
        })
    }

    /// Whether the file has one section, and room for just its final header. A resumed file may have
    /// been begun with another layout, or by a release whose header was shorter.
    pub fn can_finish_in_place(&self) -> bool {
        self.sections.is_empty() && self.encoder.final_header(self.layout).len() as u64 == self.header_len
    }

    /// Makes the file whole.
    pub fn finish(&mut self) -> io::Result<()> {
        self.encoder.end(&mut self.buffer)?;
        let header = self.encoder.final_header(self.layout);
        // A short sound is still all in memory, so even a pipe can be told its length.
        let header_is_buffered = self.flushed == 0;
        if header_is_buffered {
            self.buffer[..header.len()].copy_from_slice(&header);
        }
        let length_is_told = header_is_buffered || self.rewindable;
        if self.encoder.encoding.container == Container::Wav && length_is_told && self.len() % 2 == 1 {
            // RIFF pads each chunk to an even length.
            self.buffer.push(0);
        }
        self.flush()?;
        if self.reserved > self.flushed {
            // This gives back the space that was not needed.
            self.file.set_len(self.flushed)?;
        }
        if !header_is_buffered && self.rewindable {
            self.file.rewind()?;
            self.file.write_all(&header)?;
            // Standard output opened with `>>` has put that at the end instead.
            if self.file.stream_position()? != self.header_len {
                self.file.set_len(self.flushed)?;
            }
            self.file.seek(SeekFrom::End(0))?;
        }
        Ok(())
    }
}

/// Writing into reserved space takes a third less time on ext4. The file keeps its length, and a refusal does no harm.
#[cfg(target_os = "linux")]
fn reserve(file: &File, start: u64, bytes: u64) {
    let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, start, bytes);
}

#[cfg(not(target_os = "linux"))]
fn reserve(_: &File, _: u64, _: u64) {}

/// A reader of part of a file. It shares the file's position, so one may be used at a time.
pub(super) fn read_range(file: &File, range: Range<u64>) -> io::Result<io::Take<File>> {
    let mut file = file.try_clone()?;
    file.seek(SeekFrom::Start(range.start))?;
    Ok(file.take(range.end.saturating_sub(range.start)))
}
