//! One Vorbis stream. `lewton` decodes each packet; timing and the order of channels are seen to here.

use lewton::audio::{PreviousWindowRight, get_decoded_sample_count, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use symphonia::core::io::{BitReaderRtl, ReadBitsRtl};

use super::decoder::{Block, DAMAGED, Header, call_codec};
use crate::format::Spec;
use crate::layout::Layout;

pub(super) struct VorbisStream {
    pub header: Header,
    identification: IdentHeader,
    setup: Option<SetupHeader>,
    overlap: PreviousWindowRight,
    /// The last packet's block size.
    last_size: Option<usize>,
    /// A first packet, until the second has come.
    first_packet: Option<Vec<u8>>,
    /// `lewton` may run ahead of the stream's own count of samples, so its output waits here.
    decoded: Vec<f64>,
    /// The frames that this page's packets complete.
    page_frames: usize,
    /// The last page's granule position, which counts frames.
    granule: Option<u64>,
}

impl VorbisStream {
    pub fn new(packet: &[u8]) -> Result<Self, String> {
        let identification = call_codec(|| read_header_ident(packet)).and_then(Result::ok).ok_or(DAMAGED)?;
        let spec =
            Spec { rate: identification.audio_sample_rate, channels: identification.audio_channels.into() };
        Ok(Self {
            header: Header {
                spec: spec.check()?,
                layout: Layout::usual(spec.channels),
                format: None,
                frames: None,
            },
            identification,
            setup: None,
            overlap: PreviousWindowRight::new(),
            last_size: None,
            first_packet: None,
            decoded: Vec::new(),
            page_frames: 0,
            granule: None,
        })
    }

    pub fn has_headers(&self) -> bool {
        self.setup.is_some()
    }

    /// Forgets the past, after packets were lost.
    pub fn restart(&mut self) {
        (self.overlap, self.last_size, self.granule) = (PreviousWindowRight::new(), None, None);
        self.decoded.clear();
    }

    pub fn read_packet(&mut self, packet: &[u8]) -> Result<(), String> {
        let IdentHeader { audio_channels, blocksize_0, blocksize_1, .. } = self.identification;
        let done = match packet {
            [5, b'v', b'o', b'r', b'b', b'i', b's', books @ ..] if self.setup.is_none() => {
                let read = || read_header_setup(packet, audio_channels, (blocksize_0, blocksize_1)).ok();
                self.setup = check_codebooks(books).and_then(|()| call_codec(read)?);
                self.has_headers()
            }
            // Sound is in the packets of even type. The rest, and empty ones, are to be ignored.
            [kind, ..] if kind & 1 == 0 => call_codec(|| self.read_audio(packet)).flatten().is_some(),
            _ => true,
        };
        if done { Ok(()) } else { Err(DAMAGED.into()) }
    }

    fn read_audio(&mut self, packet: &[u8]) -> Option<()> {
        let [short, long] =
            [self.identification.blocksize_0, self.identification.blocksize_1].map(|bits| 1 << bits);
        let count = get_decoded_sample_count(&self.identification, self.setup.as_ref()?, packet).ok()?;
        let size: usize = if count == short / 2 { short } else { long };
        match self.last_size.replace(size) {
            None => self.first_packet = Some(packet.to_vec()),
            Some(last) => {
                // `lewton` gives nothing for a first packet, although a long one before a short one
                // ends in sound that overlaps nothing. Decoding it once more yields that sound.
                if let Some(first) = self.first_packet.take().filter(|_| last > size) {
                    self.decode(&first)?;
                    let kept = (last - size) / 4 * self.header.spec.width();
                    self.decoded.drain(..self.decoded.len().checked_sub(kept)?);
                }
                self.page_frames += (last + size) / 4;
            }
        }
        self.decode(packet)
    }

    fn decode(&mut self, packet: &[u8]) -> Option<()> {
        let planes: Vec<Vec<f32>> =
            read_audio_packet_generic(&self.identification, self.setup.as_ref()?, packet, &mut self.overlap)
                .ok()?;
        // Vorbis puts the centre second and the subwoofer last. These lists give WAV's order.
        let order: &[usize] = match planes.len() {
            3 | 5 => &[0, 2, 1],
            6 => &[0, 2, 1, 5, 3, 4],
            7 => &[0, 2, 1, 6, 5, 3, 4],
            8 => &[0, 2, 1, 7, 5, 6, 3, 4],
            _ => &[],
        };
        let start = self.decoded.len();
        self.decoded.resize(start + planes[0].len() * planes.len(), 0.0);
        for channel in 0..planes.len() {
            let slots = self.decoded[start..].iter_mut().skip(channel).step_by(planes.len());
            let plane = &planes[order.get(channel).copied().unwrap_or(channel)];
            slots.zip(plane).for_each(|(slot, &sample)| *slot = sample.into());
        }
        Some(())
    }

    /// Gives the page's sound. A first or last page whose granule position falls short is trimmed.
    pub fn end_page(&mut self, granule: Option<u64>, is_last: bool, block: &mut Block) {
        let channels = self.header.spec.width();
        let frames = std::mem::take(&mut self.page_frames).min(self.decoded.len() / channels);
        if frames == 0 {
            return;
        }
        let counted = granule.and_then(|granule| granule.checked_sub(self.granule.unwrap_or(0)));
        let kept = counted.map_or(frames, |counted| counted.min(frames as u64) as usize);
        let range = match self.granule {
            _ if is_last => 0..kept,
            None => frames - kept..frames,
            Some(_) => 0..frames,
        };
        self.granule = granule.or(Some(self.granule.unwrap_or(0).saturating_add(frames as u64)));
        block.spec = Some(self.header.spec);
        block.samples.extend_from_slice(&self.decoded[range.start * channels..range.end * channels]);
        self.decoded.drain(..frames * channels);
    }
}

/// Refuses a setup header whose codebooks are absurdly large. `lewton` allocates whatever they ask for.
fn check_codebooks(books: &[u8]) -> Option<()> {
    const MOST_ENTRIES: u64 = 1 << 20;
    const MOST_VALUES: u64 = 1 << 24;
    let mut reader = BitReaderRtl::new(books);
    let mut read = |bits: u32| reader.read_bits_leq32(bits).ok().map(u64::from);
    let (mut all_entries, mut all_values) = (0, 0);
    for _ in 0..=read(8)? {
        let (_sync, dimensions, entries) = (read(24)?, read(16)?, read(24)?);
        all_entries += entries;
        all_values += entries * dimensions;
        if all_entries > MOST_ENTRIES || all_values > MOST_VALUES {
            return None;
        }
        // The lengths of the codewords, as runs or one by one.
        if read(1)? == 1 {
            let (_first, mut left) = (read(5)?, entries);
            while left > 0 {
                left = left.checked_sub(read(left.ilog2() + 1)?)?;
            }
        } else {
            let is_sparse = read(1)? == 1;
            for _ in 0..entries {
                if !is_sparse || read(1)? == 1 {
                    read(5)?;
                }
            }
        }
        let values = match read(4)? {
            0 => continue,
            1 if dimensions > 0 => {
                let fits =
                    |base: &u64| base.checked_pow(dimensions as u32).is_some_and(|power| power <= entries);
                (1..).take_while(fits).count() as u64
            }
            2 => entries * dimensions,
            _ => return None,
        };
        let (_least, _step, bits, _is_sequence) = (read(32)?, read(32)?, read(4)? + 1, read(1)?);
        (0..values).try_for_each(|_| read(bits as u32).map(drop))?;
    }
    Some(())
}
