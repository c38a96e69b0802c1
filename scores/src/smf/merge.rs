//! The events of all of a file's tracks, in order of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use muvm_source::Diagnostic;

use super::chunks::Chunks;
use super::damage::Damage;
use super::track::{Event, TrackReader, meta};

/// Enough for five million notes, and few enough to read in under 2 GB.
const MAX_EVENTS: usize = 10_000_000;

pub struct TrackEvent<'a> {
    pub tick: u64,
    /// Counted from 0.
    pub track: usize,
    pub port: u8,
    pub event: Event<'a>,
}

struct Track<'a> {
    reader: TrackReader<'a>,
    next: Option<Event<'a>>,
    port: u8,
}

/// On one tick, an earlier track's events come first, and a track's own keep their order.
pub struct MergedTracks<'a> {
    tracks: Vec<Track<'a>>,
    /// The tick of each track's next event.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    /// The damage that a second reading finds again.
    repeated: Damage,
}

impl<'a> MergedTracks<'a> {
    /// Reads every track once without keeping anything, to find its damage, its port and its size.
    pub fn new(
        name: &str,
        bytes: &'a [u8],
        chunks: &Chunks,
        damage: &mut Damage,
    ) -> Result<Self, Diagnostic> {
        let mut merged =
            MergedTracks { tracks: Vec::new(), queue: BinaryHeap::new(), repeated: Damage::default() };
        let (mut events, mut first_tick) = (0, 0);
        for (index, range) in chunks.tracks.iter().enumerate() {
            let [mut survey, reader] =
                [(); 2].map(|()| TrackReader::new(bytes, range, index + 1, first_tick));
            // A track's first port holds from its start: exporters put it after the program change.
            let mut port = None;
            while let Some(event) = survey.next(damage) {
                if let Event::Meta(meta::PORT, [number, ..]) = event {
                    port.get_or_insert(*number);
                }
                events += 1;
                if events > MAX_EVENTS {
                    let error = Diagnostic::error(format!("{name} has more than {MAX_EVENTS} MIDI events"));
                    return Err(error.help("a note takes two; split the file, or thin out its controllers"));
                }
            }
            if chunks.is_sequential {
                first_tick = survey.tick;
            }
            merged.tracks.push(Track { reader, next: None, port: port.unwrap_or(0) });
            merged.read_ahead(index);
        }
        Ok(merged)
    }

    fn read_ahead(&mut self, index: usize) {
        let track = &mut self.tracks[index];
        track.next = track.reader.next(&mut self.repeated);
        self.queue.extend(track.next.is_some().then_some(Reverse((track.reader.tick, index))));
    }
}

impl<'a> Iterator for MergedTracks<'a> {
    type Item = TrackEvent<'a>;

    fn next(&mut self) -> Option<TrackEvent<'a>> {
        let Reverse((tick, track)) = self.queue.pop()?;
        let event = self.tracks[track].next.take()?;
        if let Event::Meta(meta::PORT, [number, ..]) = event {
            self.tracks[track].port = *number;
        }
        self.read_ahead(track);
        Some(TrackEvent { tick, track, port: self.tracks[track].port, event })
    }
}
