//! MP3, and MPEG audio of layers I and II. `symphonia` decodes each frame.
//!
//! A file may be several that were joined. Each of those parts loses its own encoder's delay and padding.

use symphonia::core::codecs::audio::well_known::{CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};
use symphonia::default::codecs::MpaDecoder;

use super::decoder::{Block, Decoder, Flaw, Header, NO_SOUND, Opened, call_codec};
use super::input::Input;
use super::mpeg_frame::{Frame, Summary};
use super::tags;
use crate::format::Spec;
use crate::layout::Layout;

/// Whether frames start here. One header turns up by chance in other data, so several must follow on,
/// unless the first holds a summary.
pub(super) fn starts(input: &mut Input) -> bool {
    const IN_A_ROW: usize = 5;
    let Some(first) = Frame::parse(input.peek(4)) else { return false };
    if Summary::parse(first, input.peek(first.bytes)).is_some() {
        return true;
    }
    let mut at = first.bytes;
    for count in 1..IN_A_ROW {
        let is_at_start = input.position() == 0;
        let rest = input.peek(at + 4).get(at..);
        match rest.and_then(Frame::parse) {
            Some(next) if next.kind.rate == first.kind.rate && next.kind.layer == first.kind.layer => {
                at += next.bytes;
            }
            // A very short file may end sooner.
            _ => {
                return match rest {
                    Some([] | [b'T', b'A', b'G', _] | [b'I', b'D', b'3', _] | b"APET") => {
                        count > 1 || is_at_start
                    }
                    Some([_, _, _, _]) => false,
                    _ => count > 2,
                };
            }
        }
    }
    true
}

/// The frames that one run of an encoder made.
struct Part {
    /// Its first frame.
    first: Frame,
    summary: Summary,
    codec: MpaDecoder,
    frames: u64,
    /// Samples that are padding, unless the part turns out longer than its summary says.
    held: Vec<f64>,
}

impl Part {
    fn start(input: &mut Input) -> Result<Self, String> {
        let first = Frame::parse(input.peek(4)).ok_or(NO_SOUND)?;
        let summary = Summary::parse(first, input.peek(first.bytes));
        if summary.is_some() {
            input.skip(first.bytes as u64);
        }
        let mut parameters = AudioCodecParameters::new();
        parameters.for_codec([CODEC_ID_MP1, CODEC_ID_MP2, CODEC_ID_MP3][usize::from(first.kind.layer) - 1]);
        let codec =
            MpaDecoder::try_new(&parameters, &Default::default()).map_err(|cause| cause.to_string())?;
        Ok(Self { first, summary: summary.unwrap_or_default(), codec, frames: 0, held: Vec::new() })
    }

    fn spec(&self) -> Spec {
        Spec { rate: self.first.kind.rate, channels: self.first.kind.channels }
    }

    /// Where the padding begins, among the decoded samples of a channel.
    fn end(&self) -> Option<u64> {
        Some((self.summary.frames? * self.first.samples).saturating_sub(self.summary.padding))
    }

    /// Some encoders count the summary's own frame.
    fn is_cut_short(&self) -> bool {
        self.summary.frames.is_some_and(|promised| self.frames + 1 < promised)
    }

    fn is_whole(&self) -> bool {
        self.summary.frames == Some(self.frames)
    }

    fn decode(&mut self, bytes: &[u8], block: &mut Block) {
        let (len, channels) = (self.first.samples, self.spec().width());
        block.spec = Some(self.spec());
        let (samples, codec) = (&mut block.samples, &mut self.codec);
        let packet = PacketRef::new(0, Timestamp::ZERO, Duration::new(len), bytes);
        let decoded =
            call_codec(|| codec.decode_ref(&packet).map(|sound| sound.copy_to_vec_interleaved(samples)));
        // Silence in place of a bad frame keeps all that follows in time.
        if !matches!(decoded, Some(Ok(()))) {
            block.flaws.push(Flaw::Gap);
        }
        samples.resize(len as usize * channels, 0.0);

        let position = self.frames * len;
        let index = |sample: u64| sample.saturating_sub(position).min(len) as usize * channels;
        self.frames += 1;
        if self.summary.frames.is_some_and(|promised| self.frames > promised) {
            samples.splice(..0, self.held.drain(..));
        } else {
            self.held.extend(samples.drain(index(self.end().unwrap_or(u64::MAX))..));
        }
        samples.drain(..index(self.summary.delay).min(samples.len()));
    }
}

struct MpegFile(Part);

pub(super) fn open(input: &mut Input, _: &mut Block) -> Opened {
    let part = Part::start(input)?;
    let (spec, frames) = (part.spec(), part.end().map(|end| end.saturating_sub(part.summary.delay)));
    Ok((
        Header { spec, layout: Layout::usual(spec.channels), format: None, frames },
        Box::new(MpegFile(part)),
    ))
}

impl Decoder for MpegFile {
    fn decode(&mut self, input: &mut Input, block: &mut Block) -> Result<bool, String> {
        let part = &mut self.0;
        let mut frame = Frame::parse(input.peek(4)).filter(|frame| frame.kind == part.first.kind);
        let is_interrupted = frame.is_none();
        if is_interrupted {
            let scan = tags::scan(input, starts);
            frame = Frame::parse(input.peek(4)).filter(|_| scan.found);
            let flaw = match frame {
                _ if part.is_whole() => None,
                // Zeros between frames are harmless, unless there are enough to have been a frame.
                Some(next) => (scan.junk > 0 || scan.zeros >= next.bytes as u64).then_some(Flaw::Gap),
                None if part.is_cut_short() => Some(Flaw::CutShort),
                None => (scan.junk > 0).then_some(Flaw::Surplus),
            };
            block.flaws.extend(flaw);
        }
        let Some(frame) = frame else { return Ok(false) };
        let bytes = input.peek(frame.bytes);
        if bytes.len() < frame.bytes {
            block.flaws.push(Flaw::CutShort);
            return Ok(false);
        }
        let is_new_part = frame.kind != part.first.kind
            || Summary::parse(frame, bytes).is_some()
            || (is_interrupted && part.is_whole());
        if is_new_part {
            block.flaws.extend(part.is_cut_short().then_some(Flaw::Gap));
            *part = Part::start(input)?;
        } else {
            part.decode(bytes, block);
            input.skip(frame.bytes as u64);
        }
        Ok(true)
    }
}
