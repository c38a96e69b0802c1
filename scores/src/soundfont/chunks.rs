//! Finds the chunks of a font's RIFF file, without reading its samples.

use std::collections::HashMap;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

/// A table's records are numbered in 16 bits, so a real one is far smaller.
const LARGEST_TABLE: u64 = 1 << 24;
/// A real font has about twenty.
const MOST_CHUNKS: usize = 1000;

/// Where a font's bytes are kept.
pub trait Storage: Read + Seek + Send {}

impl<T: Read + Seek + Send> Storage for T {}

type Id = [u8; 4];

pub struct Chunks {
    storage: Box<dyn Storage>,
    /// The bytes of each chunk in a list, by its name.
    places: HashMap<Id, Range<u64>>,
}

pub fn word(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

pub fn long(bytes: &[u8], at: usize) -> u64 {
    u64::from(word(bytes, at)) | u64::from(word(bytes, at + 2)) << 16
}

/// The name with which a record begins, safe to show at a terminal.
pub fn name(record: &[u8]) -> String {
    let bytes = record[..20].split(|byte| *byte == 0).next().unwrap_or_default();
    bytes.trim_ascii().escape_ascii().to_string()
}

impl Chunks {
    pub fn find(mut storage: Box<dyn Storage>) -> Result<Chunks, String> {
        let length = storage.seek(SeekFrom::End(0)).map_err(|cause| cause.to_string())?;
        let mut chunks = Chunks { storage, places: HashMap::new() };
        let head = chunks.read(0..length.min(12))?;
        match (head.get(..4), head.get(8..)) {
            (Some(b"RIFF"), Some(b"sfbk")) => {}
            (Some(b"RIFF"), Some(b"DLS ")) => return Err("it is a DLS bank, not an SF2 or SF3 font".into()),
            (None, _) => return Err("it is empty".into()),
            _ => return Err("it is not an SF2 or SF3 font".into()),
        }
        let promised = long(&head, 4) + 8;
        let lists = chunks.list(12..length.min(promised)).map_err(|cause| match promised > length {
            true => format!("it is cut short, at {length} of its {promised} bytes"),
            false => cause,
        })?;
        for (_, list) in lists.into_iter().filter(|(id, list)| id == b"LIST" && list.end - list.start >= 4) {
            match chunks.list(list.start + 4..list.end) {
                Ok(inner) => chunks.places.extend(inner),
                // Nothing that is heard depends on a font's title and comments.
                Err(_) if chunks.read(list.start..list.start + 4)? == b"INFO" => {}
                Err(cause) => return Err(cause),
            }
        }
        if let Some(place) = chunks.place(b"ifil").filter(|place| place.end - place.start == 4) {
            let version = word(&chunks.read(place)?, 0);
            if version < 2 {
                return Err(format!(
                    "it is a SoundFont of version {version}, and only SF2 and SF3 can be read"
                ));
            }
        }
        if promised > length && chunks.place(b"shdr").is_none() {
            return Err(format!("it is cut short, at {length} of its {promised} bytes"));
        }
        Ok(chunks)
    }

    /// The chunks that lie one after another in these bytes.
    fn list(&mut self, Range { mut start, end }: Range<u64>) -> Result<Vec<(Id, Range<u64>)>, String> {
        let mut found = Vec::new();
        while start + 8 <= end {
            let head = self.read(start..start + 8)?;
            let (id, place) = ([head[0], head[1], head[2], head[3]], start + 8..start + 8 + long(&head, 4));
            if place.end > end {
                return Err(format!(
                    "the `{}` chunk at byte {start} is longer than what holds it",
                    id.escape_ascii()
                ));
            } else if found.len() >= MOST_CHUNKS {
                return Err(format!("it has over {MOST_CHUNKS} chunks in one list"));
            }
            // RIFF pads a chunk of odd length, but MuseScore's SF3 files do not.
            let is_padded = (place.end - place.start) % 2 == 1
                && place.end < end
                && self.read(place.end..place.end + 1)? == [0];
            start = place.end + u64::from(is_padded);
            found.push((id, place));
        }
        Ok(found)
    }

    pub fn place(&self, id: &Id) -> Option<Range<u64>> {
        self.places.get(id).cloned()
    }

    pub fn read(&mut self, place: Range<u64>) -> Result<Vec<u8>, String> {
        let mut bytes = vec![0; (place.end - place.start) as usize];
        let read =
            self.storage.seek(SeekFrom::Start(place.start)).and_then(|_| self.storage.read_exact(&mut bytes));
        read.map(|()| bytes).map_err(|cause| format!("byte {} cannot be read: {cause}", place.start))
    }

    /// The records of a table, each of `SIZE` bytes.
    pub fn table<const SIZE: usize>(&mut self, id: &Id) -> Result<Vec<[u8; SIZE]>, String> {
        let name = id.escape_ascii();
        let place = self.place(id).ok_or_else(|| format!("it has no `{name}` chunk"))?;
        match place.end - place.start {
            size if size > LARGEST_TABLE => {
                Err(format!("its `{name}` chunk has {size} bytes, which is too many"))
            }
            size if size % SIZE as u64 != 0 => {
                Err(format!("its `{name}` chunk has {size} bytes, which is not a multiple of {SIZE}"))
            }
            _ => Ok(self.read(place)?.as_chunks().0.to_vec()),
        }
    }
}
