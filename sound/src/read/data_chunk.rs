//! The samples of a WAV or AIFF file, which are stored in units of one size.

use audio_codec_algorithms::{AdpcmImaState, decode_adpcm_ima_ima4, decode_alaw, decode_ulaw};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};
use symphonia::default::codecs::AdpcmDecoder;

use super::chunks::ByteOrder;
use super::decoder::{Block, DAMAGED, Decoder, Flaw, Header, Opened, call_codec};
use super::input::Input;
use crate::format::{SampleFormat, Spec};
use crate::layout::Layout;
use crate::pcm::{self, unpack_with};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    /// One of the formats that we also write.
    Linear(SampleFormat),
    S8,
    U8,
    S64,
    /// 24 bits in the low bytes of four.
    S24In32,
    /// Cool Edit's floats, whose full scale is 32,768.
    ScaledF32,
    ALaw,
    MuLaw,
    /// WAV's two kinds of ADPCM, with the bytes in a block.
    MsAdpcm(usize),
    ImaAdpcm(usize),
    /// AIFF's ADPCM, with 64 samples of one channel in 34 bytes.
    Ima4,
}

impl Codec {
    pub fn signed(bits: u16) -> Option<Self> {
        Some(match bits.div_ceil(8) {
            1 => Self::S8,
            2 => Self::Linear(SampleFormat::S16),
            3 => Self::Linear(SampleFormat::S24),
            4 => Self::Linear(SampleFormat::S32),
            8 => Self::S64,
            _ => return None,
        })
    }

    fn format(self) -> SampleFormat {
        match self {
            Self::Linear(format) => format,
            Self::S64 => SampleFormat::F64,
            Self::S24In32 => SampleFormat::S24,
            Self::ScaledF32 => SampleFormat::F32,
            _ => SampleFormat::S16,
        }
    }

    /// The bytes in a unit: one frame, or one ADPCM block.
    pub fn unit_bytes(self, channels: usize) -> usize {
        match self {
            Self::Linear(format) => channels * format.bytes(),
            Self::S8 | Self::U8 | Self::ALaw | Self::MuLaw => channels,
            Self::S24In32 | Self::ScaledF32 => channels * 4,
            Self::S64 => channels * 8,
            Self::MsAdpcm(bytes) | Self::ImaAdpcm(bytes) => bytes,
            Self::Ima4 => channels * 34,
        }
    }

    /// The frames in a unit, or in the first bytes of one.
    fn frames_in(self, bytes: usize, channels: usize) -> usize {
        match self {
            Self::MsAdpcm(_) => (bytes / channels).checked_sub(7).map_or(0, |body| 2 + 2 * body),
            // Two channels take turns in groups of four bytes.
            Self::ImaAdpcm(_) if channels > 1 => (bytes / channels / 4 * 8).saturating_sub(7),
            Self::ImaAdpcm(_) => (2 * bytes).saturating_sub(7),
            _ if bytes < self.unit_bytes(channels) => 0,
            Self::Ima4 => 64,
            _ => 1,
        }
    }
}

/// How a file's samples are stored.
#[derive(Clone, Copy)]
pub(super) struct Storage {
    pub spec: Spec,
    pub layout: Layout,
    pub codec: Codec,
    pub order: ByteOrder,
}

struct DataChunk {
    storage: Storage,
    unit_bytes: usize,
    unit_frames: usize,
    /// The position at which the header says that the sound ends.
    end: Option<u64>,
    adpcm: Option<AdpcmDecoder>,
    ima4: Vec<AdpcmImaState>,
    copy: Vec<u8>,
}

/// Starts on the samples, which fill `size` bytes, or else the rest of the input.
pub(super) fn open(input: &mut Input, storage: Storage, size: Option<u64>) -> Opened {
    let Storage { spec, layout, codec, .. } = storage;
    let unit_bytes = codec.unit_bytes(spec.width());
    let unit_frames = codec.frames_in(unit_bytes, spec.width());
    if unit_frames == 0 {
        return Err(format!("{DAMAGED}: its blocks are too small to hold sound"));
    }
    let frames = size.map(|size| {
        let rest = codec.frames_in((size % unit_bytes as u64) as usize, spec.width());
        (size / unit_bytes as u64).saturating_mul(unit_frames as u64).saturating_add(rest as u64)
    });
    input.end_after(size.unwrap_or(u64::MAX));
    let chunk = DataChunk {
        storage,
        unit_bytes,
        unit_frames,
        end: size.map(|size| input.position().saturating_add(size)),
        adpcm: adpcm_decoder(storage, unit_frames as u64)?,
        ima4: (0..spec.channels).map(|_| AdpcmImaState::new()).collect(),
        copy: Vec::new(),
    };
    Ok((Header { spec, layout, format: Some(codec.format()), frames }, Box::new(chunk)))
}

fn adpcm_decoder(Storage { spec, codec, .. }: Storage, frames: u64) -> Result<Option<AdpcmDecoder>, String> {
    let mut parameters = AudioCodecParameters::new();
    match codec {
        Codec::MsAdpcm(_) => parameters.for_codec(CODEC_ID_ADPCM_MS),
        Codec::ImaAdpcm(_) => parameters.for_codec(CODEC_ID_ADPCM_IMA_WAV),
        _ => return Ok(None),
    };
    parameters.with_sample_rate(spec.rate).with_channels(Channels::Discrete(spec.channels));
    parameters.with_frames_per_block(frames).with_max_frames_per_packet(frames);
    let decoder = AdpcmDecoder::try_new(&parameters, &Default::default());
    decoder.map(Some).map_err(|_| "ADPCM with more than two channels cannot be read".into())
}

impl Decoder for DataChunk {
    fn decode(&mut self, input: &mut Input, block: &mut Block) -> Result<bool, String> {
        let units = if self.adpcm.is_some() { 1 } else { 4096 / self.unit_frames };
        let bytes = input.peek(units * self.unit_bytes);
        let (len, stray) = (bytes.len(), bytes.len() % self.unit_bytes);
        if self.adpcm.is_some() {
            self.decode_adpcm(bytes, &mut block.samples).ok_or(DAMAGED)?;
        } else {
            self.unpack(&bytes[..len - stray], &mut block.samples);
        }
        input.skip(len as u64);
        if len == units * self.unit_bytes {
            return Ok(true);
        }
        // One byte may be the padding of a chunk of odd size.
        let is_short = match self.end {
            Some(end) => {
                end - input.position() + stray as u64 >= self.unit_bytes as u64 || self.is_within_block(input)
            }
            None => stray > 1,
        };
        block.flaws.extend(is_short.then_some(Flaw::CutShort));
        Ok(false)
    }

    fn skip(&mut self, input: &mut Input, frames: u64) -> Option<u64> {
        let end = input.file_len().filter(|_| self.unit_frames == 1 && self.adpcm.is_none())?;
        let stored = end.min(self.end.unwrap_or(end)).saturating_sub(input.position());
        let frames = frames.min(stored / self.unit_bytes as u64);
        input.skip(frames * self.unit_bytes as u64);
        Some(frames)
    }
}

impl DataChunk {
    /// Whether the input has ended inside a last ADPCM block, which unlike a frame may be short.
    fn is_within_block(&self, input: &Input) -> bool {
        self.adpcm.is_some() && self.end.is_some_and(|end| input.position() + 1 < end)
    }

    fn unpack<'a>(&'a mut self, mut bytes: &'a [u8], samples: &mut Vec<f64>) {
        let Storage { spec, codec, order, .. } = self.storage;
        if order == ByteOrder::Big && codec != Codec::Ima4 {
            self.copy.clear();
            self.copy.extend_from_slice(bytes);
            self.copy.chunks_exact_mut(codec.unit_bytes(1)).for_each(<[u8]>::reverse);
            bytes = &self.copy;
        }
        let short = |sample: i16| f64::from(sample) / 32_768.0;
        match codec {
            Codec::Linear(format) => pcm::unpack(bytes, format, samples),
            Codec::S8 => unpack_with(bytes, samples, |[byte]| f64::from(byte as i8) / 128.0),
            Codec::U8 => unpack_with(bytes, samples, |[byte]| f64::from(byte) / 128.0 - 1.0),
            Codec::S64 => unpack_with(bytes, samples, |word| i64::from_le_bytes(word) as f64 / 2f64.powi(63)),
            Codec::S24In32 => {
                unpack_with(bytes, samples, |word| f64::from(i32::from_le_bytes(word) << 8) / 2f64.powi(31));
            }
            Codec::ScaledF32 => {
                unpack_with(bytes, samples, |word| f64::from(f32::from_le_bytes(word)) / 32_768.0)
            }
            Codec::ALaw => unpack_with(bytes, samples, |[byte]| short(decode_alaw(byte))),
            Codec::MuLaw => unpack_with(bytes, samples, |[byte]| short(decode_ulaw(byte))),
            Codec::Ima4 => {
                let (channels, mut decoded) = (spec.width(), [0; 64]);
                samples.resize(bytes.len() / 34 * 64, 0.0);
                for (index, packet) in bytes.as_chunks().0.iter().enumerate() {
                    let channel = index % channels;
                    decode_adpcm_ima_ima4(packet, &mut self.ima4[channel], &mut decoded);
                    let slots = samples[(index - channel) * 64 + channel..].iter_mut().step_by(channels);
                    slots.zip(decoded).for_each(|(slot, sample)| *slot = short(sample));
                }
            }
            Codec::MsAdpcm(_) | Codec::ImaAdpcm(_) => unreachable!("these are decoded a block at a time"),
        }
    }

    fn decode_adpcm(&mut self, bytes: &[u8], samples: &mut Vec<f64>) -> Option<()> {
        let channels = self.storage.spec.width();
        let frames = self.storage.codec.frames_in(bytes.len(), channels);
        // The codec takes only whole blocks.
        self.copy.clear();
        self.copy.extend_from_slice(bytes);
        self.copy.resize(self.unit_bytes, 0);
        let packet = PacketRef::new(0, Timestamp::ZERO, Duration::new(self.unit_frames as u64), &self.copy);
        let decoder = self.adpcm.as_mut()?;
        call_codec(|| decoder.decode_ref(&packet).map(|sound| sound.copy_to_vec_interleaved(samples)))?
            .ok()?;
        samples.truncate(frames * channels);
        Some(())
    }
}
