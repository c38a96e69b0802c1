//! FLAC (RFC 9639) a block at a time. `flacenc` compresses the blocks; the stream around them is
//! made here, because its own holds the whole file in memory.

use std::io;

use flacenc::bitsink::MemSink;
use flacenc::component::{BitRepr, Frame, FrameHeader, FrameOffset, StreamInfo};
use flacenc::config;
use flacenc::error::{Verified, Verify};
use flacenc::source::{Fill, FrameBuf};
use md5::{Digest, Md5};

use crate::format::{SampleFormat, Spec};
use crate::layout::{AMBIX_COMMENT, Layout};
use crate::pcm;

pub(super) const MAX_CHANNELS: u16 = 8;
/// The highest rate that `flacenc` takes.
const MAX_ENCODER_RATE: u32 = 96_000;
const BLOCK_FRAMES: usize = 4096;

pub(super) struct FlacEncoder {
    spec: Spec,
    format: SampleFormat,
    config: Verified<config::Encoder>,
    /// Without fixed predictors. `flacenc` only guesses their cost, and for loud 24-bit noise
    /// chooses ones that take thousands of bits a sample.
    lpc_only_config: Verified<config::Encoder>,
    stream_info: StreamInfo,
    block: FrameBuf,
    blocks_done: usize,
    /// The samples of a block that is not yet full.
    pending: Vec<i32>,
    digest: Md5,
    digest_input: Vec<u8>,
    bits: MemSink<u64>,
}

fn encoder_error(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the FLAC encoder failed: {cause}"))
}

impl FlacEncoder {
    pub fn new(spec: Spec, format: SampleFormat) -> io::Result<Self> {
        // Given a rate that a frame's header has no code for, `flacenc` writes "as in the stream's
        // header" there, and that header is ours.
        const RATE_WITHOUT_CODE: u32 = 65_537;
        let rate = if spec.rate > MAX_ENCODER_RATE { RATE_WITHOUT_CODE } else { spec.rate };
        let config = |use_fixed| {
            let mut config = config::Encoder::default();
            config.subframe_coding.use_fixed = use_fixed;
            config.into_verified().map_err(|(_, cause)| encoder_error(cause))
        };
        Ok(Self {
            spec,
            format,
            config: config(true)?,
            lpc_only_config: config(false)?,
            stream_info: StreamInfo::new(rate as usize, spec.width(), format.bits().into())
                .map_err(encoder_error)?,
            block: FrameBuf::with_size(spec.width(), BLOCK_FRAMES).map_err(encoder_error)?,
            blocks_done: 0,
            pending: Vec::new(),
            digest: Md5::new(),
            digest_input: Vec::new(),
            bits: MemSink::new(),
        })
    }

    pub fn pending(&self) -> &[i32] {
        &self.pending
    }

    /// Takes samples, and appends each block that they complete to `bytes`. With no `bytes`, the
    /// blocks are taken to be in the file already, and only counted and digested.
    pub fn push(&mut self, mut samples: &[i32], mut bytes: Option<&mut Vec<u8>>) -> io::Result<()> {
        let block_len = BLOCK_FRAMES * self.spec.width();
        while !samples.is_empty() {
            let (now, later) = samples.split_at(samples.len().min(block_len - self.pending.len()));
            self.pending.extend_from_slice(now);
            samples = later;
            if self.pending.len() == block_len {
                self.end_block(bytes.as_deref_mut())?;
            }
        }
        Ok(())
    }

    /// Only the last block of a stream may be short.
    pub fn end_block(&mut self, bytes: Option<&mut Vec<u8>>) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        self.digest_input.clear();
        pcm::pack_integers(&self.pending, self.format, &mut self.digest_input);
        self.digest.update(&self.digest_input);
        if let Some(bytes) = bytes {
            self.block.fill_interleaved(&self.pending).map_err(encoder_error)?;
            let encode = |config| {
                flacenc::encode_fixed_size_frame(config, &self.block, self.blocks_done, &self.stream_info)
                    .map_err(encoder_error)
            };
            let mut frame = encode(&self.config)?;
            if frame.count_bits() > 8 * self.digest_input.len() {
                frame = encode(&self.lpc_only_config)?;
            }
            if self.spec.rate > MAX_ENCODER_RATE {
                frame = with_rate(frame, self.spec, self.format, self.blocks_done)?;
            }
            self.bits.clear();
            frame.write(&mut self.bits).map_err(encoder_error)?;
            let start = bytes.len();
            bytes.resize(start + self.bits.len() / 8, 0);
            self.bits.write_to_byte_slice(&mut bytes[start..]);
        }
        self.blocks_done += 1;
        self.pending.clear();
        Ok(())
    }

    pub fn digest(&self) -> [u8; 16] {
        self.digest.clone().finalize().into()
    }
}

/// Puts the true rate in a frame's header, if that has a code for it. Streamable FLAC must have it there.
fn with_rate(frame: Frame, spec: Spec, format: SampleFormat, number: usize) -> io::Result<Frame> {
    let (header, subframes) = frame.into_parts();
    let (size, channels) = (header.block_size(), header.channel_assignment().clone());
    let offset = FrameOffset::Frame(number as u32);
    let header =
        FrameHeader::new(size, channels, format.bits().into(), spec.rate as usize, offset).unwrap_or(header);
    Frame::new(header, subframes.into_iter()).map_err(encoder_error)
}

/// The marker and the metadata. Zeros stand for a length or a digest that is not known.
pub(super) fn header(
    spec: Spec,
    format: SampleFormat,
    layout: Layout,
    frames: u64,
    digest: [u8; 16],
) -> Vec<u8> {
    const UNKNOWN_FRAME_SIZES: [u8; 6] = [0; 6];
    const STREAMINFO: u8 = 0;
    const COMMENTS: u8 = 4;
    const LAST: u8 = 0x80;
    let block = (BLOCK_FRAMES as u16).to_be_bytes();
    let fields = u64::from(spec.rate) << 44
        | u64::from(spec.channels - 1) << 41
        | u64::from(format.bits() - 1) << 36
        | if frames < 1 << 36 { frames } else { 0 };
    let info = [&block[..], &block, &UNKNOWN_FRAME_SIZES, &fields.to_be_bytes(), &digest].concat();
    let metadata = |kind: u8, body: &[u8]| [&[kind, 0, 0, body.len() as u8], body].concat();
    if layout == Layout::usual(spec.channels) {
        [b"fLaC".to_vec(), metadata(LAST | STREAMINFO, &info)].concat()
    } else {
        [b"fLaC".to_vec(), metadata(STREAMINFO, &info), metadata(LAST | COMMENTS, &comments(layout))].concat()
    }
}

/// The encoder's name, and the comments that give a layout. They fill fewer than 256 bytes.
fn comments(layout: Layout) -> Vec<u8> {
    let mut comments = vec![format!("WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x{:04X}", layout.mask())];
    comments.extend((layout == Layout::Ambix).then(|| format!("COMMENT={AMBIX_COMMENT}")));
    let counted = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let mut bytes = counted("muvm");
    bytes.extend((comments.len() as u32).to_le_bytes());
    bytes.extend(comments.iter().flat_map(|comment| counted(comment)));
    bytes
}
