//! A font's samples, read or decoded when they are first asked for.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::chunks::{Chunks, long, name, word};

/// Points are whole numbers of 24 bits.
pub const FULL_POINT: f64 = (1 << 23) as f64;
/// Over twenty minutes at 48 kHz.
const MOST_POINTS: usize = 1 << 26;
/// The standard puts so many zeros after each sample. Some fonts count them in the last one, and leave them out.
const PADDING: u64 = 46;
const COMPRESSED: u16 = 0x10;
const IN_ROM: u16 = 0x8000;

/// Decodes one of an SF3's compressed samples, with full scale 1. It fails if there are more points than it is told.
pub type Decoder = fn(Vec<u8>, usize) -> Result<Vec<f64>, String>;

#[derive(Debug)]
pub struct Header {
    pub name: String,
    /// In the sample data: points, or bytes if it is compressed.
    place: Range<u64>,
    /// From its own first point.
    pub loop_start: i64,
    pub loop_end: i64,
    pub rate: f64,
    pub root_key: u8,
    /// In cents.
    pub correction: f64,
    kind: u16,
}

pub struct Samples {
    chunks: Chunks,
    decode: Decoder,
    pub headers: Vec<Header>,
    /// The upper 16 bits of each point, and the lowest 8 if the font has those.
    upper: Range<u64>,
    lower: Option<Range<u64>>,
    /// The points in each compressed sample that has been decoded.
    lengths: HashMap<usize, usize>,
    decoded: Arc<Decoded>,
}

/// The samples that were decoded ahead of need or to find their lengths, until their points are taken.
#[derive(Default)]
struct Decoded(Mutex<HashMap<usize, Vec<i32>>>);

impl Decoded {
    fn lock(&self) -> MutexGuard<'_, HashMap<usize, Vec<i32>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn decode_points(decode: Decoder, bytes: Vec<u8>) -> Result<Vec<i32>, String> {
    // Lossy coding can overshoot full scale a little.
    Ok(decode(bytes, MOST_POINTS)?
        .iter()
        .map(|point| (point.clamp(-1.99, 1.99) * FULL_POINT) as i32)
        .collect())
}

impl Header {
    fn read(record: &[u8; 46]) -> Header {
        let (place, kind) = (long(record, 20)..long(record, 24), word(record, 44));
        let origin = if kind & COMPRESSED == 0 { place.start as i64 } else { 0 };
        let [one, other] = [28, 32].map(|at| long(record, at) as i64 - origin);
        Header {
            name: name(record),
            place,
            loop_start: one.min(other),
            loop_end: one.max(other),
            rate: long(record, 36) as f64,
            // A sample with no pitch has a key of 255.
            root_key: if record[40] > 127 { 60 } else { record[40] },
            correction: f64::from(record[41] as i8),
            kind,
        }
    }

    /// Whether the font holds any of it. The sound cards of the 1990s kept some samples in their own memory.
    pub fn is_present(&self) -> bool {
        self.kind & IN_ROM == 0 && self.place.start != self.place.end
    }
}

impl Samples {
    pub fn new(mut chunks: Chunks, decode: Decoder) -> Result<Samples, String> {
        let mut headers: Vec<Header> = chunks.table::<46>(b"shdr")?.iter().map(Header::read).collect();
        headers.pop();
        let upper = chunks.place(b"smpl").ok_or("it has no `smpl` chunk, which holds the samples")?;
        let points = (upper.end - upper.start) / 2;
        let lower =
            chunks.place(b"sm24").filter(|lower| (points..=points + 1).contains(&(lower.end - lower.start)));
        Ok(Samples {
            chunks,
            decode,
            headers,
            upper,
            lower,
            lengths: HashMap::new(),
            decoded: Arc::default(),
        })
    }

    /// Fails if a sample that an instrument uses cannot be played.
    pub fn check(&self, index: usize) -> Result<(), String> {
        let header @ Header { name, place, .. } = &self.headers[index];
        let bytes = self.upper.end - self.upper.start;
        let (size, slack) = if header.kind & COMPRESSED == 0 { (bytes / 2, PADDING) } else { (bytes, 1) };
        match () {
            _ if !header.is_present() => Ok(()),
            _ if place.start > place.end => Err(format!("the sample `{name}` ends before it starts")),
            _ if place.start >= size || place.end > size + slack => {
                Err(format!("the sample `{name}` lies outside the sample data"))
            }
            _ if place.end - place.start > MOST_POINTS as u64 => {
                Err(format!("the sample `{name}` has over {MOST_POINTS} points"))
            }
            _ if header.rate == 0.0 => Err(format!("the sample `{name}` has a rate of 0")),
            _ => Ok(()),
        }
    }

    /// The number of points in a sample that has been checked.
    pub fn length(&mut self, index: usize) -> Result<usize, String> {
        let Header { place, kind, .. } = &self.headers[index];
        if kind & COMPRESSED == 0 {
            return Ok((place.end.min((self.upper.end - self.upper.start) / 2) - place.start) as usize);
        }
        if !self.lengths.contains_key(&index) {
            let points = self.points(index)?;
            self.lengths.insert(index, points.len());
            self.decoded.lock().insert(index, points);
        }
        Ok(self.lengths[&index])
    }

    /// The bytes of a sample in a chunk whose points are of this size.
    fn read(&mut self, index: usize, chunk: Range<u64>, size: u64) -> Result<Vec<u8>, String> {
        let place = &self.headers[index].place;
        self.chunks.read(chunk.start + size * place.start..chunk.end.min(chunk.start + size * place.end))
    }

    pub fn points(&mut self, index: usize) -> Result<Vec<i32>, String> {
        if let Some(points) = self.decoded.lock().remove(&index) {
            return Ok(points);
        }
        if self.headers[index].kind & COMPRESSED != 0 {
            return decode_points(self.decode, self.read(index, self.upper.clone(), 1)?).map_err(|cause| {
                format!("the sample `{}` cannot be decoded: {cause}", self.headers[index].name)
            });
        }
        let upper = self.read(index, self.upper.clone(), 2)?;
        let lower = self.lower.clone().map_or(Ok(Vec::new()), |lower| self.read(index, lower, 1))?;
        let point = |(at, upper): (usize, &[u8; 2])| {
            i32::from(i16::from_le_bytes(*upper)) << 8 | i32::from(lower.get(at).copied().unwrap_or(0))
        };
        Ok(upper.as_chunks().0.iter().enumerate().map(point).collect())
    }

    /// The work of decoding those of these samples that need it, if any do. A fault waits for the note that meets it.
    pub fn decoding(&mut self, mut indices: BTreeSet<usize>) -> Option<impl FnOnce() + Send + use<>> {
        indices.retain(|index| {
            let (header, is_known) = (&self.headers[*index], self.decoded.lock().contains_key(index));
            header.is_present()
                && header.kind & COMPRESSED != 0
                && !is_known
                && !self.lengths.contains_key(index)
        });
        let (decode, decoded) = (self.decode, Arc::downgrade(&self.decoded));
        let read = |index| Some((index, self.read(index, self.upper.clone(), 1).ok()?));
        let compressed: Vec<_> = indices.into_iter().filter_map(read).collect();
        (!compressed.is_empty()).then_some(move || {
            for (index, bytes) in compressed {
                let Some(decoded) = decoded.upgrade() else { return };
                let points = decode_points(decode, bytes);
                decoded.lock().extend(points.map(|points| (index, points)));
            }
        })
    }
}
