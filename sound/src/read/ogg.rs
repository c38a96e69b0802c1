//! The Ogg container (RFC 3533), holding Vorbis or FLAC. Chained streams are read one after another.

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use super::decoder::{Block, DAMAGED, Decoder, Flaw, Header, NO_SOUND, Opened};
use super::flac::FlacStream;
use super::input::Input;
use super::tags;
use super::vorbis::VorbisStream;

const HEADER_LEN: usize = 27;
const LONGEST_PAGE: usize = HEADER_LEN + 255 + 255 * 255;

struct Page<'a> {
    continues_packet: bool,
    is_first: bool,
    is_last: bool,
    granule: Option<u64>,
    serial: u32,
    sequence: u32,
    /// The lengths of the body's segments. One under 255 ends a packet.
    lacing: &'a [u8],
    body: &'a [u8],
}

enum PageError {
    Incomplete,
    Damaged,
}

impl<'a> Page<'a> {
    fn parse(bytes: &'a [u8]) -> Result<Self, PageError> {
        let (header, rest) = bytes.split_first_chunk::<HEADER_LEN>().ok_or(PageError::Incomplete)?;
        let (lacing, rest) = rest.split_at_checked(header[26].into()).ok_or(PageError::Incomplete)?;
        let body =
            rest.get(..lacing.iter().map(|&len| usize::from(len)).sum()).ok_or(PageError::Incomplete)?;
        let word =
            |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
        let mut checksum = Crc32::new(0);
        for part in [&header[..22], &[0; 4], &header[26..], lacing, body] {
            checksum.process_buf_bytes(part);
        }
        if checksum.crc() != word(22) {
            return Err(PageError::Damaged);
        }
        Ok(Self {
            continues_packet: header[5] & 1 != 0,
            is_first: header[5] & 2 != 0,
            is_last: header[5] & 4 != 0,
            granule: Some(u64::from(word(10)) << 32 | u64::from(word(6)))
                .filter(|&granule| granule >> 63 == 0),
            serial: word(14),
            sequence: word(18),
            lacing,
            body,
        })
    }

    fn len(&self) -> usize {
        HEADER_LEN + self.lacing.len() + self.body.len()
    }
}

enum Codec {
    Vorbis(Box<VorbisStream>),
    /// With whether its comments, which come first among the metadata, have been read.
    Flac(Box<FlacStream>, bool),
}

/// The logical stream that is being decoded.
struct Stream {
    serial: u32,
    sequence: u32,
    codec: Codec,
    /// The start of a packet that goes on in the next page.
    packet: Vec<u8>,
}

impl Stream {
    /// Starts on a stream's first page. Gives `None` for a codec that is not ours.
    fn start(page: &Page) -> Result<Option<Self>, String> {
        let codec = match page.body {
            [1, b'v', b'o', b'r', b'b', b'i', b's', ..] => {
                Codec::Vorbis(VorbisStream::new(page.body)?.into())
            }
            [0x7F, b'F', b'L', b'A', b'C', 1, _, _, _, start @ ..] => {
                Codec::Flac(FlacStream::new(start)?.into(), false)
            }
            _ => return Ok(None),
        };
        Ok(Some(Self {
            serial: page.serial,
            sequence: page.sequence.wrapping_sub(1),
            codec,
            packet: Vec::new(),
        }))
    }

    /// `None` until the header packets have been read.
    fn header(&self) -> Option<Header> {
        match &self.codec {
            Codec::Vorbis(vorbis) => vorbis.has_headers().then_some(vorbis.header),
            Codec::Flac(flac, has_comments) => has_comments.then_some(flac.header),
        }
    }

    fn read_page(&mut self, page: &Page, block: &mut Block) -> Result<(), String> {
        if !self.is_followed_by(page) {
            block.flaws.push(Flaw::Gap);
            self.packet.clear();
            if let Codec::Vorbis(vorbis) = &mut self.codec {
                vorbis.restart();
            }
        }
        self.sequence = page.sequence;
        let (mut lacks_start, mut body) = (page.continues_packet && self.packet.is_empty(), page.body);
        for &len in page.lacing {
            let segment;
            (segment, body) = body.split_at(len.into());
            if !lacks_start {
                self.packet.extend_from_slice(segment);
            }
            if len < 255 {
                self.read_packet(block)?;
                self.packet.clear();
                lacks_start = false;
            }
        }
        match &mut self.codec {
            Codec::Vorbis(vorbis) => vorbis.end_page(page.granule, page.is_last, block),
            Codec::Flac(flac, _) if page.is_last => flac.finish(block)?,
            Codec::Flac(..) => {}
        }
        Ok(())
    }

    fn is_followed_by(&self, page: &Page) -> bool {
        page.sequence == self.sequence.wrapping_add(1)
    }

    fn read_packet(&mut self, block: &mut Block) -> Result<(), String> {
        match (&mut self.codec, self.packet.first()) {
            (Codec::Vorbis(vorbis), _) => vorbis.read_packet(&self.packet)?,
            (Codec::Flac(..), None | Some(0x7F)) => {}
            (Codec::Flac(flac, has_comments), Some(&kind)) => {
                *has_comments = true;
                if kind == 0xFF {
                    flac.decode_frame(&self.packet, block).map_err(|_| DAMAGED)?;
                } else {
                    flac.read_metadata(&self.packet);
                }
            }
        }
        Ok(())
    }
}

/// A chain of links. Each starts with the first pages of all its streams, of which we read one.
#[derive(Default)]
struct OggFile {
    /// That of the first link.
    header: Option<Header>,
    /// `None` once the link's stream has ended.
    stream: Option<Stream>,
    link_has_sound: bool,
    is_past_first_pages: bool,
    /// Pages that failed their checksum, or other bytes, were passed over since the stream's last page.
    has_skipped: bool,
    /// How many of those were whole pages.
    bad_pages: u32,
    /// A page claimed more bytes than the file has left.
    is_within_page: bool,
}

pub(super) fn open(input: &mut Input, block: &mut Block) -> Opened {
    let mut file = OggFile::default();
    while file.header.is_none() && file.decode(input, block)? {}
    let header = file.header.ok_or(NO_SOUND)?;
    Ok((Header { frames: header.frames.or_else(|| last_granule(input)), ..header }, Box::new(file)))
}

/// The granule position of a file's last page, which is its length unless it is a chain.
fn last_granule(input: &mut Input) -> Option<u64> {
    let position = input.position();
    input.seek(input.file_len()?.saturating_sub(LONGEST_PAGE as u64));
    let tail = input.peek(LONGEST_PAGE);
    let last = tail.windows(4).rposition(|bytes| bytes == b"OggS");
    let granule = last.and_then(|at| Page::parse(&tail[at..]).ok()?.granule);
    input.seek(position);
    granule
}

impl OggFile {
    fn read_page(&mut self, page: &Page, block: &mut Block) -> Result<(), String> {
        if page.is_first && self.is_past_first_pages {
            block.flaws.extend((self.stream.take().is_some() && self.has_skipped).then_some(Flaw::Gap));
            self.link_has_sound = false;
        }
        self.is_past_first_pages = !page.is_first;
        if page.is_first && !self.link_has_sound {
            self.stream = Stream::start(page)?;
            self.link_has_sound = self.stream.is_some();
        }
        match &mut self.stream {
            Some(stream) if stream.serial == page.serial => {
                if self.has_skipped && !stream.is_followed_by(page) {
                    return Err(DAMAGED.into());
                }
                stream.read_page(page, block)?;
                (self.has_skipped, self.bad_pages) = (false, 0);
                self.header = self.header.or(stream.header());
                self.stream.take_if(|_| page.is_last);
            }
            // The first page of a link was lost.
            None if self.has_skipped && !page.is_first => return Err(DAMAGED.into()),
            None if !self.link_has_sound && !page.is_first => {
                return Err("its Ogg stream is not Vorbis or FLAC; convert it with FFmpeg".into());
            }
            _ => {}
        }
        Ok(())
    }
}

impl Decoder for OggFile {
    fn decode(&mut self, input: &mut Input, block: &mut Block) -> Result<bool, String> {
        const MOST_BAD_PAGES: u32 = 100;
        let scan = tags::scan(input, |input| input.starts_with(b"OggS"));
        self.has_skipped |= scan.junk + scan.zeros > 0;
        if !scan.found {
            if self.bad_pages > 0 {
                return Err(DAMAGED.into());
            }
            block.flaws.extend((self.stream.is_some() || self.is_within_page).then_some(Flaw::CutShort));
            return Ok(false);
        }
        let len = match Page::parse(input.peek(LONGEST_PAGE)) {
            Ok(page) => self.read_page(&page, block).map(|()| page.len())?,
            Err(PageError::Damaged) if self.bad_pages == MOST_BAD_PAGES => return Err(DAMAGED.into()),
            Err(error) => {
                match error {
                    PageError::Damaged => self.bad_pages += 1,
                    PageError::Incomplete => self.is_within_page = true,
                }
                self.has_skipped = true;
                1
            }
        };
        input.skip(len as u64);
        Ok(true)
    }
}
