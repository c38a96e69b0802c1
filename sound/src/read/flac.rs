//! FLAC (RFC 9639). `flac-codec` decodes each frame; their order and the whole's checksum are checked here.

use std::io::{self, Read};

use flac_codec::decode::FlacSampleReader;
use flac_codec::stream::FrameHeader;
use md5::{Digest, Md5};

use super::decoder::{
    Block, DAMAGED, Decoder, Flaw, Header, NO_SOUND, Opened, call_codec, field, integer_format,
};
use super::input::Input;
use super::tags;
use crate::format::Spec;
use crate::layout::Layout;
use crate::pcm;

/// The marker and the STREAMINFO block.
const START_LEN: usize = 42;
const COMMENT_BLOCK: u8 = 4;

pub(super) enum FrameError {
    Incomplete,
    Damaged,
}

/// One stream's frames, wherever they are stored.
pub(super) struct FlacStream {
    pub header: Header,
    /// The stream's start with no length, no limit on block sizes and no further metadata. With one
    /// frame after it, it is a file that `flac-codec` reads.
    start: [u8; START_LEN],
    bits: u32,
    expected_digest: [u8; 16],
    digest: Md5,
    digest_input: Vec<u8>,
    frames: u64,
    /// The last frame's number and length. The first may have any number, as in a segment of a longer file.
    last: Option<(u64, u64)>,
    has_gap: bool,
}

impl FlacStream {
    pub fn new(bytes: &[u8]) -> Result<Self, String> {
        let mut start: [u8; START_LEN] = field(bytes, 0)?;
        // 20 bits of rate, 3 of channels, 5 of sample size and 36 of length.
        let fields = u64::from_be_bytes(field(&start, 18)?);
        let spec = Spec { rate: (fields >> 44) as u32, channels: (fields >> 41 & 7) as u16 + 1 }.check()?;
        let (bits, frames) = ((fields >> 36 & 31) as u32 + 1, fields & ((1 << 36) - 1));
        start[4..18].copy_from_slice(&[0x80, 0, 0, 34, 0, 16, 0xFF, 0xFF, 0, 0, 0, 0, 0, 0]);
        start[18..26].copy_from_slice(&(fields - frames).to_be_bytes());
        let (layout, format) = (Layout::usual(spec.channels), Some(integer_format(bits)));
        Ok(Self {
            header: Header { spec, layout, format, frames: (frames > 0).then_some(frames) },
            start,
            bits,
            expected_digest: field(&start, 26)?,
            digest: Md5::new(),
            digest_input: Vec::new(),
            frames: 0,
            last: None,
            has_gap: false,
        })
    }

    /// Takes the layout from a metadata block, if that is the list of comments and gives one.
    pub fn read_metadata(&mut self, block: &[u8]) {
        const MASK: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0X";
        fn next_text<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
            let len = u32::from_le_bytes(*rest.split_off(..4)?.first_chunk()?);
            rest.split_off(..len as usize)
        }
        let Some((&[kind, ..], mut rest)) = block.split_first_chunk::<4>() else { return };
        // The encoder's name and the count of comments come first.
        if kind & 0x7F != COMMENT_BLOCK || next_text(&mut rest).and_then(|_| rest.split_off(..4)).is_none() {
            return;
        }
        let Header { layout, spec: Spec { channels, .. }, .. } = &mut self.header;
        while let Some(text) = next_text(&mut rest) {
            let upper = String::from_utf8_lossy(&text[..text.len().min(64)]).to_ascii_uppercase();
            if let Some(mask) = upper.strip_prefix(MASK).and_then(|mask| u32::from_str_radix(mask, 16).ok()) {
                *layout = Layout::from_mask(mask, *channels);
            } else if let Some(comment) = text.strip_prefix(b"COMMENT=") {
                *layout = layout.with_comment(comment, *channels);
            }
        }
    }

    /// Appends the samples of the frame with which `bytes` start, and gives its length.
    pub fn decode_frame(&mut self, bytes: &[u8], block: &mut Block) -> Result<usize, FrameError> {
        let (start, mut rest) = (self.start, bytes);
        let decoded = call_codec(|| {
            let mut reader = FlacSampleReader::new(start.as_slice().chain(&mut rest))?;
            let header = FrameHeader::read(&mut &*bytes, reader.metadata().streaminfo())?;
            self.accept(header.frame_number.0, reader.fill_buf()?, block);
            Ok(())
        });
        match decoded {
            Some(Ok(())) => Ok(bytes.len() - rest.len()),
            Some(Err(flac_codec::Error::Io(cause))) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                Err(FrameError::Incomplete)
            }
            _ => Err(FrameError::Damaged),
        }
    }

    fn accept(&mut self, number: u64, samples: &[i32], block: &mut Block) {
        // Frames are numbered one by one, or by their first sample.
        if self.last.is_some_and(|(last, len)| number != last + 1 && number != last + len) {
            self.has_gap = true;
            block.flaws.push(Flaw::Gap);
        }
        let frames = (samples.len() / self.header.spec.width()) as u64;
        self.last = Some((number, frames));
        self.frames += frames;
        if self.expected_digest != [0; 16] {
            self.digest_input.clear();
            match self.bits {
                ..=8 => pcm::pack(samples, &mut self.digest_input, |sample| [sample as u8]),
                bits => pcm::pack_integers(samples, integer_format(bits), &mut self.digest_input),
            }
            self.digest.update(&self.digest_input);
        }
        let scale = 2f64.powi(1 - self.bits as i32);
        block.spec = Some(self.header.spec);
        block.samples.extend(samples.iter().map(|&sample| f64::from(sample) * scale));
    }

    /// Whether all the frames that the header gives have come.
    pub fn is_whole(&self) -> bool {
        self.header.frames.is_some_and(|promised| self.frames >= promised)
    }

    /// Checks the whole stream against its header.
    pub fn finish(&mut self, block: &mut Block) -> Result<(), String> {
        let is_checked = self.expected_digest != [0; 16] && !self.has_gap;
        match self.header.frames {
            Some(promised) if self.frames < promised => block.flaws.push(Flaw::CutShort),
            // Frames that were appended later are not in the checksum.
            Some(promised) if self.frames > promised => {}
            _ if is_checked && self.digest.finalize_reset()[..] != self.expected_digest => {
                return Err(format!("{DAMAGED}: its samples do not match its checksum"));
            }
            _ => {}
        }
        Ok(())
    }
}

/// A FLAC file, or several that were joined.
struct FlacFile {
    stream: FlacStream,
    /// How many bytes to offer the codec. It grows until the longest frame fits.
    window: usize,
}

pub(super) fn open(input: &mut Input, _: &mut Block) -> Opened {
    let stream = read_start(input)?;
    Ok((stream.header, Box::new(FlacFile { stream, window: 32 << 10 })))
}

/// Reads from the marker to the first frame.
fn read_start(input: &mut Input) -> Result<FlacStream, String> {
    let mut stream = FlacStream::new(input.peek(START_LEN))?;
    input.skip(4);
    let metadata = input.position();
    let is_whole = skip_metadata(input, &mut stream).is_some();
    if is_whole && (matches!(input.peek(2), [] | [0xFF] | [0xFF, 0xF8 | 0xF9]) || starts_stream(input)) {
        return Ok(stream);
    }
    // Some taggers leave a block's length wrong, so look for the frame whose number is 0.
    input.seek(metadata);
    let start = stream.start;
    let is_first_frame = |input: &mut Input| {
        matches!(input.peek(5), [0xFF, 0xF8 | 0xF9, _, _, 0])
            && FlacStream::new(&start)
                .is_ok_and(|mut trial| trial.decode_frame(input.peek(4 << 20), &mut Block::default()).is_ok())
    };
    match tags::scan(input, is_first_frame).found {
        true => Ok(stream),
        false => Err(if is_whole { DAMAGED } else { NO_SOUND }.into()),
    }
}

/// Gives `None` if the input ends within the metadata.
fn skip_metadata(input: &mut Input, stream: &mut FlacStream) -> Option<()> {
    // 0xFF begins a frame, and is met here if the last block was not marked as such.
    while !input.starts_with(&[0xFF]) {
        let word = u32::from_be_bytes(*input.peek(4).first_chunk()?);
        let (kind, len) = ((word >> 24) as u8, 4 + (word & 0xFF_FFFF) as usize);
        if kind & 0x7F == COMMENT_BLOCK {
            stream.read_metadata(input.peek(len));
        }
        input.skip(len as u64 - 1);
        input.take::<1>()?;
        if kind & 0x80 != 0 {
            break;
        }
    }
    Some(())
}

fn starts_stream(input: &mut Input) -> bool {
    matches!(input.peek(8), [b'f', b'L', b'a', b'C', 0 | 0x80, 0, 0, 34])
}

impl FlacFile {
    fn next_frame(&mut self, input: &mut Input, block: &mut Block) -> Result<(), FrameError> {
        const LONGEST_FRAME: usize = 16 << 20;
        if !matches!(input.peek(2), [0xFF] | [0xFF, 0xF8 | 0xF9]) {
            return Err(FrameError::Damaged);
        }
        loop {
            let bytes = input.peek(self.window);
            match self.stream.decode_frame(bytes, block) {
                Err(FrameError::Incomplete) if bytes.len() == LONGEST_FRAME => {
                    return Err(FrameError::Damaged);
                }
                Err(FrameError::Incomplete) if bytes.len() == self.window => self.window *= 2,
                result => return result.map(|len| input.skip(len as u64)),
            }
        }
    }
}

impl Decoder for FlacFile {
    fn decode(&mut self, input: &mut Input, block: &mut Block) -> Result<bool, String> {
        let is_frame = input.starts_with(&[0xFF]);
        match self.next_frame(input, block) {
            Ok(()) => return Ok(true),
            Err(_) if self.stream.is_whole() => {}
            Err(FrameError::Incomplete) => {
                block.flaws.push(Flaw::CutShort);
                return Ok(false);
            }
            Err(FrameError::Damaged) if is_frame => return Err(DAMAGED.into()),
            Err(FrameError::Damaged) => {}
        }
        // Tags, padding and another file may follow the last frame.
        let scan = tags::scan(input, starts_stream);
        if scan.junk > 0 && !self.stream.is_whole() {
            return Err(DAMAGED.into());
        }
        self.stream.finish(block)?;
        if scan.found {
            self.stream = read_start(input)?;
        }
        Ok(scan.found)
    }
}
